"""NGSolve on a case of boxes, full rings and coils about z, in millimetres. It prints a report as JSON.

    device_peer.py CASE ORDER EDGE [GAP]

The elements at a part's edges are EDGE times its thickness. Those at the edges that face another part across less than
that part's thickness are at most GAP times the distance. Meshing and start-up are not in `seconds`.
"""

import json
import math
import sys
import time
import tomllib
from pathlib import Path
from typing import Any

import ngsolve as ng
from netgen import occ
from peer_fields import VectorProblem, on_all_threads
from peer_shapes import Table, box, cylinder, within


def shape_of(part: Table) -> Any:
    if "min" in part:
        return box(part)
    inner, outer = part["radius"] if isinstance(part["radius"], list) else [0, part["radius"]]
    low, high = part["z"]
    return cylinder({"from": (0, 0, low), "to": (0, 0, high), "radius": outer, "inner_radius": inner})


def thickness(shape: Any) -> float:
    """Three times the volume over the surface, which is 1.5 walls of a plate and half the side of a cube."""
    return float(3 * sum(solid.mass for solid in shape.solids) / sum(face.mass for face in shape.faces))


def parts_of(case: Table) -> dict[str, Any]:
    geometry = case["geometry"]
    parts: dict[str, Any] = {}
    for part in geometry.get("boxes", []) + geometry.get("rings", []):
        shape, name = shape_of(part), part["region"]
        parts = {other: known if other == name else known - shape for other, known in parts.items()}
        if name != "air":
            parts[name] = (parts[name] + shape) if name in parts else shape
    return parts


def make_mesh(case: Table, order: int, edge_share: float, gap_share: float) -> Any:
    air = shape_of(case["geometry"]["air"])
    air.faces.name = "wall"
    if case.get("boundary", {}).get("zmin") == "neumann":
        air.faces.Min(occ.Z).name = "mirror"
    air.solids.name = "air"
    shapes = parts_of(case)
    solids = [solid for shape in shapes.values() for solid in shape.solids]
    bores = []
    for name, coil in case.get("coils", {}).items():
        bores.append(within(coil, coil["inner_radius"]) * air)
        bores[-1].solids.name = "air"
        shapes[name] = (within(coil, coil["outer_radius"]) - within(coil, coil["inner_radius"])) * air
    for name, shape in shapes.items():
        shape.solids.name = name
        shape.edges.maxh = edge_share * thickness(shape)
    for solid in solids:
        for edge in solid.edges:
            gaps = [edge.Distance(other) for other in solids]
            gap = min((gap for gap in gaps if 1e-6 < gap < thickness(solid)), default=math.inf)
            edge.maxh = min(edge.maxh, gap_share * gap)
    # The first name wins where two solids overlap.
    glued = occ.Glue([*shapes.values(), *bores, air])
    mesh = ng.Mesh(occ.OCCGeometry(glued).GenerateMesh(grading=0.7, curvaturesafety=1.2, segmentsperedge=0.3))
    mesh.Curve(max(order, 2))
    return mesh


def main(path: str, order: str, edge: str, gap: str = "inf") -> Table:
    case = tomllib.loads(Path(path).read_text())
    with on_all_threads():
        mesh = make_mesh(case, int(order), float(edge), float(gap))
        start = time.perf_counter()
        problem = VectorProblem(case, mesh, int(order))
        steps = problem.solve()
        report = problem.report() | {"inductance": problem.inductances() if case["outputs"].get("inductance") else []}
    return report | {"steps": steps, "seconds": time.perf_counter() - start}


if __name__ == "__main__":
    print(json.dumps(main(*sys.argv[1:])))
