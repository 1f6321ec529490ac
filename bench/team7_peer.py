"""TEAM problem 7 in NGSolve, on curved tetrahedra with BDDC. It prints one JSON object.

    team7_peer.py HERTZ ORDER SIZE    SIZE is that of the tetrahedra in the plate, in mm

Meshing and start-up are not in its `seconds`.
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

CASE = tomllib.loads((Path(__file__).resolve().parent.parent / "examples/team7.toml").read_text())
COIL = CASE["coils"]["main"]
RELUCTIVITY = 1 / (4e-7 * math.pi)
# The mesh is in mm, like the case. In those units the conductivity and the losses take these factors.
METRES = 1e-3
# Outside the plate, this share of the stiffness stands in for a gauge.
REGULARISATION = 1e-10
THREADS = 2


def brick(keys: dict[str, Any]) -> Any:
    return occ.Box(tuple(keys["min"]), tuple(keys["max"]))


def within_coil(radius: float) -> Any:
    reach = [straight / 2 + radius for straight in COIL["straight"]] + [COIL["height"] / 2]
    low, high = ([middle + way * half for middle, half in zip(COIL["center"], reach, strict=True)] for way in (-1, 1))
    block = brick({"min": low, "max": high})
    return block.MakeFillet([edge for edge in block.edges if edge.start[2] != edge.end[2]], radius)


def mesh_of(size: float, order: int) -> Any:
    whole, hole = map(brick, CASE["geometry"]["boxes"])
    plate, room = whole - hole, brick(CASE["geometry"]["air"])
    bore, coil = within_coil(COIL["inner_radius"]), within_coil(COIL["outer_radius"])
    room.faces.name = "wall"
    plate.solids.maxh = size
    parts = {"plate": plate, "coil": coil - bore, "bore": bore, "air": room - coil - plate}
    for name, part in parts.items():
        part.solids.name = name
    shape = occ.OCCGeometry(occ.Glue(list(parts.values())))
    mesh = ng.Mesh(shape.GenerateMesh(maxh=500, grading=0.6, curvaturesafety=1))
    mesh.Curve(max(order, 2))
    return mesh


def field_of_coil() -> Any:
    """T in A/m, along z: constant in the bore, and falling to zero across the winding."""
    squares = 0
    for coordinate, middle, straight in zip((ng.x, ng.y), COIL["center"], COIL["straight"], strict=False):
        past = ng.sqrt((coordinate - middle) ** 2) - straight / 2
        squares += ng.IfPos(past, past * past, 0)
    share = (COIL["outer_radius"] - ng.sqrt(squares)) / (COIL["outer_radius"] - COIL["inner_radius"])
    return COIL["turns"] * COIL["current"] / (COIL["height"] * METRES) * ng.IfPos(share - 1, 1, share)


def solve(hertz: float, order: int, size: float) -> dict[str, Any]:
    mesh = mesh_of(size, order)
    start = time.perf_counter()
    omega, conductivity = 2 * math.pi * hertz, CASE["regions"]["plate"]["conductivity"]
    with_gradients = [int(name == "plate") for name in mesh.GetMaterials()]
    space = ng.HCurl(mesh, order=order, complex=True, dirichlet="wall", gradientdomains=with_gradients)
    trial, test = space.TnT()
    shift = mesh.MaterialCF({"plate": omega * conductivity * METRES**2 / RELUCTIVITY}, default=REGULARISATION)
    integrand = ng.curl(trial) * ng.curl(test) + 1j * shift * trial * test
    form = ng.BilinearForm(integrand * ng.dx, symmetric=True, condense=True)
    bddc = ng.Preconditioner(form, "bddc", inverse="sparsecholesky")
    form.Assemble()
    source = field_of_coil() / RELUCTIVITY * ng.curl(test)[2]
    load = ng.LinearForm(source * ng.dx("coil|bore", bonus_intorder=2)).Assemble().vec
    load.data += form.harmonic_extension_trans * load
    # In T mm.
    field = ng.GridFunction(space)
    field.vec.data = ng.krylovspace.CGSolver(form.mat, bddc.mat, tol=1e-4, maxiter=2000, conjugate=False) * load
    field.vec.data += form.harmonic_extension * field.vec
    field.vec.data += form.inner_solve * load
    squared = ng.Integrate(ng.Norm(field) ** 2, mesh, definedon=mesh.Materials("plate"), order=2 * order + 2)
    watts = 0.5 * conductivity * omega**2 * squared.real * METRES**5
    return {"seconds": time.perf_counter() - start, "losses": {"plate": watts}, "unknowns": space.ndof}


if __name__ == "__main__":
    ng.SetNumThreads(THREADS)
    ng.SetHeapSize(200_000_000)
    with ng.TaskManager():
        print(json.dumps(solve(float(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3]))))
