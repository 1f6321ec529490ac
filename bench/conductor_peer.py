"""NGSolve in 2D on a harmonic case of rings or boxes with solid conductors. It prints their losses as a report would.

    conductor_peer.py CASE ORDER EDGE GRADING

EDGE is the length of the elements along the outlines of the conductors, in the case's unit. The unknown is the
potential along the current, and each solid conductor adds its voltage as one more. Meshing is part of the time.
"""

import cmath
import json
import math
import sys
import time
import tomllib
from pathlib import Path
from typing import Any

import ngsolve as ng
from netgen import occ

Table = dict[str, Any]
MU0 = 4e-7 * math.pi
MILLIMETRE = 1e-3


def rectangle(low: list[float], high: list[float], name: str) -> Any:
    face = occ.MoveTo(low[0], low[1]).Rectangle(high[0] - low[0], high[1] - low[1]).Face()
    face.name = name
    return face


def outline(part: Table, name: str) -> Any:
    if "min" in part:
        return rectangle(part["min"], part["max"], name)
    inner, outer = part["radius"] if isinstance(part["radius"], list) else (0, part["radius"])
    return rectangle([inner, part["z"][0]], [outer, part["z"][1]], name)


def make_mesh(case: Table, edge: float, grading: float) -> Any:
    """In millimetres. A later part wins."""
    geometry = case["geometry"]
    faces = [outline(geometry["air"], "air")]
    for part in geometry.get("rings", []) + geometry.get("boxes", []):
        face = outline(part, part["region"])
        if "conductivity" in case["regions"].get(part["region"], {}):
            face.edges.maxh = edge
        faces = [earlier - face for earlier in faces] + [face]
    whole = occ.Glue(faces)
    left = [side for side in whole.edges if side.center.x < whole.bounding_box[0][0] + 1e-3]
    for side in (*left, whole.edges.Max(occ.X), whole.edges.Max(occ.Y), whole.edges.Min(occ.Y)):
        side.name = "wall"
    return ng.Mesh(occ.OCCGeometry(whole, dim=2).GenerateMesh(grading=grading))


def losses(case: Table, mesh: Any, order: int) -> dict[str, float]:
    regions, air = case["regions"], case["geometry"]["air"]
    is_round = "rings" in case["geometry"]
    length = 2 * math.pi * ng.x * MILLIMETRE if is_round else (air["max"][2] - air["min"][2]) * MILLIMETRE
    reluctivity = mesh.MaterialCF({name: 1 / MU0 / keys.get("mu_r", 1) for name, keys in regions.items()}, 1 / MU0)
    rate = 2j * math.pi * case["harmonic"]["frequency"]
    currents = {
        name: cmath.rect(coil["current"], math.radians(coil.get("phase", 0)))
        for coil in case["coils"].values()
        for name in coil["regions"]
    }
    numbers = [ng.NumberSpace(mesh, definedon=name, complex=True) for name in currents]
    space = ng.FESpace([ng.H1(mesh, order=order, complex=True, dirichlet="wall"), *numbers])

    def curl(potential: Any) -> Any:
        slope = ng.grad(potential)
        return ng.CF((slope[0] + potential / ng.x, slope[1])) if is_round else slope

    def whole_potential(parts: Any, name: str) -> Any:
        """With the time integral of the conductor's voltage."""
        return parts[0] + parts[1 + list(currents).index(name)] / length if name in currents else parts[0]

    trial, test = space.TnT()
    conductors = {
        name: keys["conductivity"] * MILLIMETRE**2 for name, keys in regions.items() if "conductivity" in keys
    }
    form = ng.BilinearForm(space, symmetric=True)
    form += reluctivity * curl(trial[0]) * curl(test[0]) * length * ng.dx
    for name, conductivity in conductors.items():
        form += rate * conductivity * whole_potential(trial, name) * whole_potential(test, name) * length * ng.dx(name)
    field = ng.GridFunction(space)
    load = field.vec.CreateVector()
    load[:] = 0
    for place, current in enumerate(currents.values(), start=1):
        load[space.Range(place).start] = -current
    field.vec.data = form.Assemble().mat.Inverse(space.FreeDofs(), inverse="sparsecholesky") * load

    def loss(name: str) -> float:
        density = 0.5 * conductors[name] * ng.Norm(rate * whole_potential(field.components, name)) ** 2
        return float(ng.Integrate(density * length, mesh, definedon=mesh.Materials(name), order=2 * order + 1).real)

    return {name: loss(name) for name in conductors}


def main(path: str, order: str, edge: str, grading: str) -> Table:
    case = tomllib.loads(Path(path).read_text())
    start = time.perf_counter()
    found = losses(case, make_mesh(case, float(edge), float(grading)), int(order))
    return {"losses": found, "seconds": time.perf_counter() - start}


if __name__ == "__main__":
    print(json.dumps(main(*sys.argv[1:])))
