"""The other side of each benchmark. Each prints one JSON object; meshing and start-up are not in its `seconds`.

peers.py ball ORDER SIZE    NGSolve with BDDC, on tetrahedra
peers.py assemble DIR       NGSolve's lowest-order matrix of the warped cube
peers.py ams DIR            hypre's AMS on that matrix, on one core; this needs Debian's python3
peers.py pardiso DIR        MKL PARDISO on a system that `ieti-inspect export --whole` wrote
"""

import json
import math
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io, sparse
from warped import corner

Result = dict[str, Any]
THREADS = 2
# The squared norm of the exact B on (0, pi)^3. Less the work of the load, it is a Galerkin solution's squared error.
SQUARED_NORM = 2.25 * math.pi**3


def exact_b(ng: Any) -> Any:
    return (3 * ng.sin(ng.y) * ng.CF((-ng.cos(ng.x) * ng.sin(ng.z), 0, ng.sin(ng.x) * ng.cos(ng.z)))).Compile()


def ball(order: str, size: str) -> Result:
    import ngsolve as ng
    from netgen.occ import OCCGeometry, Sphere

    ng.SetNumThreads(THREADS)
    ng.SetHeapSize(200_000_000)
    with ng.TaskManager():
        mesh, b = ng.Mesh(OCCGeometry(Sphere((0, 0, 0), 2)).GenerateMesh(maxh=float(size))), exact_b(ng)
        mesh.Curve(int(order))
        start = time.perf_counter()
        space = ng.HCurl(mesh, order=int(order), nograds=True)
        trial, test = space.TnT()
        # A little mass stands in for a gauge.
        integrand = ng.curl(trial) * ng.curl(test) + 1e-6 * trial * test
        form = ng.BilinearForm(integrand * ng.dx, symmetric=True, condense=True)
        bddc = ng.Preconditioner(form, "bddc", inverse="sparsecholesky")
        form.Assemble()
        load = ng.LinearForm(b * ng.curl(test) * ng.dx(bonus_intorder=2)).Assemble().vec
        load.data += form.harmonic_extension_trans * load
        field = ng.GridFunction(space)
        field.vec.data = ng.krylovspace.CGSolver(form.mat, bddc.mat, tol=1e-8, maxiter=5000) * load
        field.vec.data += form.harmonic_extension * field.vec
        field.vec.data += form.inner_solve * load
        miss = ng.curl(field) - b
        error = ng.Integrate(miss * miss, mesh, order=2 * int(order) + 4) ** 0.5
    return {"seconds": time.perf_counter() - start, "error_b": error}


def assemble(folder: str) -> Result:
    import ngsolve as ng
    from ngsolve.meshes import MakeStructured3DMesh
    from scipy.interpolate import RegularGridInterpolator

    coarse = np.array([corner(index, [8] * 3) for index in np.ndindex(9, 9, 9)]).reshape(9, 9, 9, 3)
    fine = RegularGridInterpolator([np.arange(9) * 8] * 3, coarse)(np.indices([65] * 3).transpose(1, 2, 3, 0))
    mesh = MakeStructured3DMesh(hexes=True, nx=64, mapping=lambda *at: tuple(fine[tuple(round(64 * t) for t in at)]))
    ng.SetNumThreads(THREADS)
    b, start = exact_b(ng), time.perf_counter()
    with ng.TaskManager():
        space = ng.HCurl(mesh, order=0)
        trial, test = space.TnT()
        matrix = ng.BilinearForm(ng.curl(trial) * ng.curl(test) * ng.dx).Assemble().mat
        load = ng.LinearForm(b * ng.curl(test) * ng.dx(bonus_intorder=2)).Assemble().vec
    seconds = time.perf_counter() - start
    arrays = {"load": load.FV().NumPy(), "points": mesh.ngmesh.Coordinates()}
    for name, operator in {"curl": matrix, "gradient": space.CreateGradient()[0]}.items():
        arrays |= {f"{name}{part}": np.array(array) for part, array in enumerate(operator.CSR())}
    np.savez(Path(folder) / "ams.npz", **arrays)
    return {"seconds": seconds}


def ams(folder: str, *options: str) -> Result:
    sys.path += map(str, Path("/usr/lib/petscdir").glob("*/*-real/lib/python3/dist-packages"))
    from petsc4py import PETSc

    def operator(name: str) -> Any:
        rows = sparse.csr_matrix(tuple(arrays[f"{name}{part}"] for part in range(3)))
        return PETSc.Mat().createAIJ(rows.shape, csr=(rows.indptr, rows.indices, rows.data))

    arrays = dict(np.load(Path(folder) / "ams.npz"))
    curl, gradient, load = operator("curl"), operator("gradient"), PETSc.Vec().createWithArray(arrays["load"])
    PETSc.Options().insertString("-ksp_type cg -ksp_rtol 1e-8 -ksp_max_it 200 " + " ".join(options))
    field, solver, start = load.duplicate(), PETSc.KSP().create(), time.perf_counter()
    solver.setOperators(curl)
    solver.pc.setType("hypre")
    solver.pc.setHYPREType("ams")
    solver.pc.setHYPREDiscreteGradient(gradient)
    solver.pc.setCoordinates(arrays["points"])
    solver.pc.setHYPRESetBetaPoissonMatrix(None)
    solver.setFromOptions()
    solver.solve(load, field)
    seconds = time.perf_counter() - start
    if solver.reason <= 0:
        raise SystemExit("AMS did not converge")
    return {"seconds": seconds, "error_b": math.sqrt(SQUARED_NORM - field.dot(load)), "iterations": solver.its}


def pardiso(folder: str) -> Result:
    from pypardiso import PyPardisoSolver

    upper = sparse.triu(io.mmread(Path(folder) / "gauged.matrix.mtx"), format="csr")
    load = io.mmread(Path(folder) / "gauged.load.mtx").ravel()
    solver, start = PyPardisoSolver(mtype=2), time.perf_counter()
    field = solver.solve(upper, load)
    return {"seconds": time.perf_counter() - start, "error_b": math.sqrt(SQUARED_NORM - field @ load)}


if __name__ == "__main__":
    works: dict[str, Callable[..., Result]] = {"ball": ball, "assemble": assemble, "ams": ams, "pardiso": pardiso}
    print(json.dumps(works[sys.argv[1]](*sys.argv[2:])))
