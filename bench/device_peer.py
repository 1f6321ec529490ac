"""NGSolve on a case of boxes, full rings and coils about z, in millimetres. It prints a report as JSON.

    device_peer.py CASE ORDER EDGE [GAP]

The elements at a part's edges are EDGE times its thickness. Those at the edges that face another part across less than
that part's thickness are at most GAP times the distance. Meshing and start-up are not in `seconds`.

Lengths stay in millimetres, and H is times mu0, so that both it and the curl of the potential are in tesla.
"""

import json
import math
import sys
import time
import tomllib
from pathlib import Path
from typing import Any

import ngsolve as ng
import numpy as np
from netgen import occ
from scipy.interpolate import PchipInterpolator

Table = dict[str, Any]
MU0 = 4e-7 * math.pi
MM = 1e-3
THREADS = 2
# Each is as loose as leaves the results within a tenth of the accuracy.
LINEAR_TOLERANCE = 1e-6
NEWTON_TOLERANCE = 3e-3
STEP_TOLERANCE = 3e-2


def disc(radius: float, low: float, high: float) -> Any:
    return occ.Cylinder((0, 0, low), occ.Z, r=radius, h=high - low)


def shape_of(part: Table) -> Any:
    if "min" in part:
        return occ.Box(tuple(part["min"]), tuple(part["max"]))
    radii = part["radius"] if isinstance(part["radius"], list) else [0, part["radius"]]
    whole = disc(radii[1], *part["z"])
    return whole - disc(radii[0], *part["z"]) if radii[0] else whole


def within(coil: Table, radius: float) -> Any:
    """All between a coil's ends that is within a radius of its core."""
    low = coil["center"][2] - coil["height"] / 2
    if "straight" not in coil:
        return disc(radius, low, low + coil["height"])
    plane = occ.WorkPlane(occ.Axes((0, 0, low), n=occ.Z, h=occ.X))
    return plane.RectangleC(*coil["straight"]).Offset(radius).Face().Extrude(coil["height"])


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


def clamped(value: Any, low: float, high: float) -> Any:
    return ng.IfPos(value - high, high, ng.IfPos(value - low, value, low))


class Winding:
    """For one ampere: the current density in A/m², and the field along z in A/m whose curl it is."""

    def __init__(self, coil: Table) -> None:
        length, width = coil.get("straight", (0, 0))
        x, y = ng.x - clamped(ng.x, -length / 2, length / 2), ng.y - clamped(ng.y, -width / 2, width / 2)
        radius = ng.sqrt(x * x + y * y + 1e-24)
        build = coil["outer_radius"] - coil["inner_radius"]
        in_bore = coil["turns"] / (coil["height"] * MM)
        is_between_ends = (coil["height"] / 2) ** 2 - (ng.z - coil["center"][2]) ** 2
        share = clamped((coil["outer_radius"] - radius) / build, 0, 1)
        self.field = ng.IfPos(is_between_ends, in_bore * share, 0).Compile()
        self.density = (ng.CF((-y, x, 0)) * (in_bore / (build * MM) / radius)).Compile()
        self.current = coil["current"]


class Problem:
    def __init__(self, case: Table, mesh: Any, order: int) -> None:
        self.case, self.mesh, self.order = case, mesh, order
        regions = case.get("regions", {})
        self.windings = {name: Winding(coil) for name, coil in case.get("coils", {}).items()}
        self.space = ng.HCurl(mesh, order=order, nograds=True, dirichlet="wall")
        self.potential = ng.GridFunction(self.space)
        self.b = ng.curl(self.potential) + ng.CF(tuple(case.get("sources", {}).get("applied_field", (0, 0, 0))))
        u, v = self.space.TnT()

        reluctivity = mesh.MaterialCF({name: 1 / keys.get("mu_r", 1) for name, keys in regions.items()}, default=1)
        remanences = {name: tuple(keys["remanence"]) for name, keys in regions.items() if "remanence" in keys}
        remanence = mesh.MaterialCF(remanences, default=(0, 0, 0))
        steels = {name: keys["bh_curve"] for name, keys in regions.items() if "bh_curve" in keys}
        self.saturates = bool(steels)
        linear = ng.dx(definedon=~mesh.Materials("|".join(steels))) if steels else ng.dx
        # A little mass stands in for a gauge.
        stiffness = reluctivity * ng.curl(u) * ng.curl(v) * linear + 1e-12 * u * v * ng.dx
        internal = (reluctivity * (self.b - remanence) * ng.curl(v)).Compile() * linear
        for name, rows in steels.items():
            size = ng.sqrt(self.b * self.b + 1e-12)
            curve = reluctivity_curve(rows)
            along = curve.Differentiate()(size) / size * (self.b * ng.curl(u)) * (self.b * ng.curl(v))
            stiffness += (curve(size) * ng.curl(u) * ng.curl(v) + along).Compile() * ng.dx(name)
            internal += (curve(size) * self.b * ng.curl(v)).Compile() * ng.dx(name)
        self.form = ng.BilinearForm(stiffness, symmetric=True, condense=True)
        self.bddc = ng.Preconditioner(self.form, "bddc", inverse="sparsecholesky")
        self.internal = ng.LinearForm(internal)
        self.loads = [
            ng.LinearForm(MU0 * winding.field * ng.curl(v)[2] * ng.dx(bonus_intorder=1)).Assemble().vec
            for winding in self.windings.values()
        ]

    def residual(self) -> Any:
        residual = (-self.internal.Assemble().vec).Evaluate()
        for winding, load in zip(self.windings.values(), self.loads, strict=True):
            residual.data += winding.current * load
        return residual

    def response(self, load: Any, tolerance: float) -> Any:
        condensed = (load + self.form.harmonic_extension_trans * load).Evaluate()
        field = ng.krylovspace.CGSolver(self.form.mat, self.bddc.mat, tol=tolerance, maxiter=2000).Solve(condensed)
        field.data += self.form.harmonic_extension * field
        field.data += self.form.inner_solve * load
        return field

    def solve(self) -> int:
        """Newton's method, in which a step that goes far past the least energy is halved. It returns their count."""
        residual, energy = self.residual(), 0.0
        for steps in range(1, 60):
            self.form.Assemble()
            step = self.response(residual, STEP_TOLERANCE if self.saturates else LINEAR_TOLERANCE)
            descent, length = ng.InnerProduct(residual, step), 1.0
            self.potential.vec.data += step
            if not self.saturates or descent < NEWTON_TOLERANCE**2 * energy:
                return steps
            while ng.InnerProduct(residual := self.residual(), step) < -0.5 * descent:
                length /= 2
                self.potential.vec.data -= length * step
            energy = ng.InnerProduct(self.internal.vec, self.potential.vec)
        raise SystemExit("Newton's method did not converge")

    def wrench(self, name: str) -> Any:
        """Force and torque: of the current in a coil, and else of the stress under a harmonic weight in the air."""
        mesh, b = self.mesh, self.b
        if name in self.windings:
            density, region = ng.Cross(self.windings[name].density, b) * self.windings[name].current * MM**3, name
        else:
            hats = ng.H1(mesh, order=1, dirichlet="wall")
            weight, free = ng.GridFunction(hats), hats.FreeDofs() & ~hats.GetDofs(~mesh.Materials("air"))
            weight.vec[hats.GetDofs(mesh.Materials(name))] = 1
            laplacian = ng.BilinearForm(ng.grad(hats.TrialFunction()) * ng.grad(hats.TestFunction()) * ng.dx)
            matrix = laplacian.Assemble().mat
            weight.vec.data -= matrix.Inverse(free, inverse="sparsecholesky") * (matrix * weight.vec)
            slope = ng.grad(weight)
            density, region = (b * b / 2 * slope - (b * slope) * b) * MM**2 / MU0, "air"
        arm = (ng.CF((ng.x, ng.y, ng.z)) - ng.CF(tuple(self.case["outputs"].get("torque_center", (0, 0, 0))))) * MM
        both = ng.CF((density, ng.Cross(arm, density))).Compile()
        return np.reshape(ng.Integrate(both, mesh, order=2 * self.order, definedon=mesh.Materials(region)), (2, 3))

    def mean_b(self, section: Table) -> float:
        nodes, weights = np.polynomial.legendre.leggauss(12)
        ends = list(zip(section["min"], section["max"], strict=True))
        normal = next(axis for axis, (low, high) in enumerate(ends) if low == high)
        axes = [[low + 1e-9] if low == high else low + (high - low) * (nodes + 1) / 2 for low, high in ends]
        values = self.b(self.mesh(*(grid.ravel() for grid in np.meshgrid(*axes))))[:, normal]
        return float(values @ np.outer(weights, weights).ravel() / 4)

    def report(self) -> Table:
        outputs = self.case["outputs"]
        wrenches = {name: self.wrench(name) for name in outputs.get("forces", [])}
        inductances = []
        for driven in self.loads if outputs.get("inductance") else []:
            is_the_solution = len(self.loads) == 1 and [winding.current for winding in self.windings.values()] == [1]
            field = self.potential.vec if is_the_solution else self.response(driven, LINEAR_TOLERANCE)
            inductances.append([ng.InnerProduct(linked, field) * MM**3 / MU0 for linked in self.loads])
        return {
            "probes": [{"b": self.b(self.mesh(*point))} for point in outputs.get("probes", [])],
            "sections": [{"mean_b": self.mean_b(section)} for section in outputs.get("sections", [])],
            "forces": {name: list(wrench[0]) for name, wrench in wrenches.items()},
            "torques": {name: list(wrench[1]) for name, wrench in wrenches.items()},
            "inductance": inductances,
        }


def reluctivity_curve(rows: list[list[float]]) -> Any:
    """mu0 H / B, as a fine polygon through the monotone cubic of a BH table."""
    flux, strength = np.transpose([[0, 0], *rows])
    knots = np.linspace(1e-4, flux[-1], 2000)
    return ng.BSpline(2, [0, *knots, 1e3], [*(PchipInterpolator(flux, MU0 * strength)(knots) / knots), 1.0])


def main(path: str, order: str, edge: str, gap: str = "inf") -> Table:
    case = tomllib.loads(Path(path).read_text())
    ng.SetNumThreads(THREADS)
    ng.SetHeapSize(100_000_000)
    with ng.TaskManager():
        mesh = make_mesh(case, int(order), float(edge), float(gap))
        start = time.perf_counter()
        problem = Problem(case, mesh, int(order))
        if problem.saturates:
            # Newton's method starts from the lowest order, whose unknowns come first.
            lowest = Problem(case, mesh, 0)
            lowest.solve()
            problem.potential.vec[: lowest.space.ndof] = lowest.potential.vec
        steps = problem.solve()
        report = problem.report()
    return report | {"unknowns": problem.space.ndof, "steps": steps, "seconds": time.perf_counter() - start}


if __name__ == "__main__":
    print(json.dumps(main(*sys.argv[1:])))
