"""NGSolve on a case of `geometry.parts` and coils in open air, in millimetres. It prints a report as JSON.

    solid_peer.py CASE vector|scalar ORDER EDGE [CURVATURE]

B has the degree ORDER - 1. The elements at a part's edges are EDGE times the middle one of its three dimensions, and
CURVATURE is the number of elements to a radius of a curved face. Meshing is in `seconds`; start-up is not.
"""

import json
import sys
import time
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import ngsolve as ng
import numpy as np
from netgen import meshing, occ
from peer_fields import ScalarProblem, VectorProblem, on_all_threads
from peer_shapes import Table, bounds, placed, unplaced, within
from scipy.spatial.transform import Rotation

POTENTIALS: dict[str, type[VectorProblem | ScalarProblem]] = {"vector": VectorProblem, "scalar": ScalarProblem}
# In diagonals of the device. The wall's effect falls with the cube of this, and the elements grow quickly towards it.
AIR_RADIUS = 15
# How much larger the elements on a part's faces may be than those at its edges.
FACE_TO_EDGE = 4


@dataclass
class Body:
    region: str
    shape: Any
    middle_dimension: float


def overlap(one: Any, other: Any) -> bool:
    (low, high), (other_low, other_high) = bounds(one), bounds(other)
    return bool(all(low < other_high) and all(other_low < high) and (one * other).solids)


def bodies_of(parts: list[Table]) -> list[Body]:
    """Each part is cut out of those before it."""
    bodies: list[Body] = []
    for part in parts:
        shape = unplaced(part)
        low, high = bounds(shape)
        shape = placed(shape, part)
        for earlier in bodies:
            if overlap(earlier.shape, shape):
                earlier.shape -= shape
        if part["region"] != "air":
            bodies.append(Body(part["region"], shape, float(np.median(high - low))))
    return bodies


def air_round(device: Any) -> Any:
    low, high = bounds(device)
    air = occ.Sphere(tuple((low + high) / 2), AIR_RADIUS * np.linalg.norm(high - low))
    air.faces.name, air.solids.name = "wall", "air"
    return air - device


def make_mesh(case: Table, order: int, edge_share: float, curvature: float) -> Any:
    bodies = bodies_of(case["geometry"]["parts"])
    for body in bodies:
        body.shape.solids.name = body.region
        body.shape.edges.maxh = edge_share * body.middle_dimension
        body.shape.faces.maxh = FACE_TO_EDGE * edge_share * body.middle_dimension
    shapes = [body.shape for body in bodies]
    for name, coil in case.get("coils", {}).items():
        bore = within(coil, coil["inner_radius"])
        winding = within(coil, coil["outer_radius"]) - bore
        winding.solids.name, bore.solids.name = name, "air"
        shapes += [winding, bore]
    settings = meshing.MeshingParameters(grading=0.6, curvaturesafety=curvature, segmentsperedge=0.5, optsteps3d=2)
    at_probes = edge_share * min(body.middle_dimension for body in bodies)
    for x, y, z in case["outputs"].get("probes", []):
        settings.RestrictH(x, y, z, at_probes)
    # Gluing splits the iron at the ends of a bore. The first name wins where two solids overlap.
    device = occ.Glue(shapes)
    mesh = ng.Mesh(occ.OCCGeometry(occ.Glue([air_round(device), device])).GenerateMesh(mp=settings))
    mesh.Curve(max(order, 2))
    return mesh


def in_the_global_frame(name: str, region: Table, parts: list[Table]) -> Table:
    """A region whose remanence, if it is given in the frame of its parts, has turned with them."""
    if region.get("frame") != "part":
        return region
    turn, *others = (part.get("rotate") for part in parts if part["region"] == name)
    if any(other != turn for other in others):
        raise SystemExit(f"the parts of {name} are turned differently: give each a region of its own")
    if turn is None:
        return region
    rotation = Rotation.from_rotvec(turn["angle"] / np.linalg.norm(turn["axis"]) * np.array(turn["axis"]), degrees=True)
    return region | {"remanence": rotation.apply(region["remanence"]).tolist()}


def main(path: str, potential: str, order: str, edge: str, curvature: str = "1.5") -> Table:
    case = tomllib.loads(Path(path).read_text())
    parts = case["geometry"]["parts"]
    case["regions"] = {name: in_the_global_frame(name, region, parts) for name, region in case["regions"].items()}
    start = time.perf_counter()
    with on_all_threads():
        mesh = make_mesh(case, int(order), float(edge), float(curvature))
        meshing_seconds = time.perf_counter() - start
        problem = POTENTIALS[potential](case, mesh, int(order))
        steps = problem.solve()
        report = problem.report()
    return report | {"steps": steps, "meshing_seconds": meshing_seconds, "seconds": time.perf_counter() - start}


if __name__ == "__main__":
    print(json.dumps(main(*sys.argv[1:])))
