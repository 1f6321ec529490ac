"""Magnetostatics in NGSolve, by the vector or the scalar potential, on a mesh whose outer faces are named "wall".

A coil enters as a field T along its axis whose curl is its current density. With the vector potential, B = curl A and
the integral of (H - T) . curl v vanishes for all v. With the scalar one, H = T + grad phi and that of B . grad v does.
T jumps at the ends of a coil's bore, so the mesh must have faces there, within iron too.

Lengths stay in millimetres, and H is times mu0, so that both it and B are in tesla.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import ngsolve as ng
import numpy as np
from peer_shapes import Table, coil_axes
from scipy.interpolate import PchipInterpolator

MU0 = 4e-7 * math.pi
MM = 1e-3
THREADS = 2
# Each is as loose as leaves the results within a tenth of the accuracy.
LINEAR_TOLERANCE = 1e-6
NEWTON_TOLERANCE = 3e-3
STEP_TOLERANCE = 3e-2
# Of a solution of the lowest order, whose own error is larger.
GUESS_TOLERANCE = 3e-2


@contextmanager
def on_all_threads() -> Iterator[None]:
    ng.SetNumThreads(THREADS)
    ng.SetHeapSize(100_000_000)
    with ng.TaskManager():
        yield


def clamped(value: Any, low: float, high: float) -> Any:
    return ng.IfPos(value - high, high, ng.IfPos(value - low, value, low))


class Winding:
    """For one ampere: the current density in A/m², and the field T in A/m whose curl it is."""

    def __init__(self, coil: Table) -> None:
        first, second, axis = (ng.CF(tuple(direction)) for direction in coil_axes(coil))
        offset = ng.CF((ng.x, ng.y, ng.z)) - ng.CF(tuple(coil["center"]))
        length, width = coil.get("straight", (0, 0))
        x, y, z = offset * first, offset * second, offset * axis
        x, y = x - clamped(x, -length / 2, length / 2), y - clamped(y, -width / 2, width / 2)
        radius = ng.sqrt(x * x + y * y + 1e-24)
        build = coil["outer_radius"] - coil["inner_radius"]
        in_bore = coil["turns"] / (coil["height"] * MM)
        is_between_ends = (coil["height"] / 2) ** 2 - z * z
        share = clamped((coil["outer_radius"] - radius) / build, 0, 1)
        self.field = (ng.IfPos(is_between_ends, in_bore * share, 0) * axis).Compile()
        self.density = ((x * second - y * first) * (in_bore / (build * MM) / radius)).Compile()
        self.current = coil["current"]


def bh_polygon(rows: list[list[float]]) -> tuple[Any, Any]:
    """B and mu0 H at many points of the monotone cubic through a BH table."""
    flux, strength = np.transpose([[0, 0], *rows])
    knots = np.linspace(1e-4, flux[-1], 2000)
    return knots, PchipInterpolator(flux, MU0 * strength)(knots)


def material_curve(given: Any, resulting: Any) -> Any:
    """The size of one field as a function of that of the other. Beyond the table it has the slope of a vacuum."""
    return ng.BSpline(2, [0, 0, *given, given[-1] + 1e3], [0, *resulting, resulting[-1] + 1e3])


def size_of(field: Any) -> Any:
    """Never quite 0, so that it may divide."""
    return ng.sqrt(field * field + 1e-18)


class Problem(ABC):
    """What both potentials share: the materials, Newton's method and the results."""

    b: Any

    def __init__(self, case: Table, mesh: Any, order: int, space: Any) -> None:
        self.case, self.mesh, self.order, self.space = case, mesh, order, space
        self.potential = ng.GridFunction(space)
        self.windings = {name: Winding(coil) for name, coil in case.get("coils", {}).items()}
        self.applied = ng.CF(tuple(case.get("sources", {}).get("applied_field", (0, 0, 0))))
        regions = case.get("regions", {})
        self.permeabilities = {name: keys.get("mu_r", 1) for name, keys in regions.items()}
        remanences = {name: tuple(keys["remanence"]) for name, keys in regions.items() if "remanence" in keys}
        self.remanence = mesh.MaterialCF(remanences, default=(0, 0, 0))
        self.steels = {name: bh_polygon(keys["bh_curve"]) for name, keys in regions.items() if "bh_curve" in keys}
        self.linear = ng.dx(definedon=~mesh.Materials("|".join(self.steels))) if self.steels else ng.dx

    def set_forms(
        self, stiffness: Any, internal: Any, field: Any, derivative: Callable[[Any], Any], curves: Table
    ) -> None:
        """Adds the steels to the terms of the linear regions. In each, the other field has the size curve(|field|)."""
        du, dv = map(derivative, self.space.TnT())
        size = size_of(field)
        for name, curve in curves.items():
            secant = curve(size) / size
            along = (curve.Differentiate()(size) - secant) / (size * size) * (field * du) * (field * dv)
            # With one rule for both, the tangent is the exact derivative of the residual.
            steel = ng.dx(name, intrules={ng.TET: ng.IntegrationRule(ng.TET, max(2 * self.order - 2, 0))})
            stiffness += (secant * du * dv + along).Compile() * steel
            internal += (secant * field * dv).Compile() * steel
        self.form = ng.BilinearForm(stiffness, symmetric=True, condense=True)
        self.bddc = ng.Preconditioner(self.form, "bddc", inverse="sparsecholesky")
        self.internal = ng.LinearForm(internal)

    @abstractmethod
    def energy(self) -> float:
        """The integral of B . H, just after `residual`."""

    @abstractmethod
    def flux_linkages(self) -> list[float]:
        """The integral of B . T for each coil, in webers."""

    def residual(self) -> Any:
        return (-self.internal.Assemble().vec).Evaluate()

    def response(self, load: Any, tolerance: float) -> Any:
        condensed = (load + self.form.harmonic_extension_trans * load).Evaluate()
        field = ng.krylovspace.CGSolver(self.form.mat, self.bddc.mat, tol=tolerance, maxiter=2000).Solve(condensed)
        field.data += self.form.harmonic_extension * field
        field.data += self.form.inner_solve * load
        return field

    @abstractmethod
    def guess(self) -> None:
        """Sets the potential from which Newton's method starts."""

    def solve(self, tolerance: float = NEWTON_TOLERANCE) -> int:
        """Newton's method, in which a step that goes far past the least energy is halved. It returns their count."""
        if self.steels:
            self.guess()
        residual, energy = self.residual(), 0.0
        for steps in range(1, 60):
            self.form.Assemble()
            step = self.response(residual, STEP_TOLERANCE if self.steels else LINEAR_TOLERANCE)
            descent, length = ng.InnerProduct(residual, step), 1.0
            self.potential.vec.data += step
            if not self.steels or descent < tolerance**2 * energy:
                return steps
            while ng.InnerProduct(residual := self.residual(), step) < -0.5 * descent:
                length /= 2
                self.potential.vec.data -= length * step
            energy = self.energy()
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
        return {
            "probes": [{"b": self.b(self.mesh(*point))} for point in outputs.get("probes", [])],
            "sections": [{"mean_b": self.mean_b(section)} for section in outputs.get("sections", [])],
            "forces": {name: list(wrench[0]) for name, wrench in wrenches.items()},
            "torques": {name: list(wrench[1]) for name, wrench in wrenches.items()},
            "flux_linkage": self.flux_linkages(),
            "unknowns": self.space.ndof,
        }


class VectorProblem(Problem):
    def __init__(self, case: Table, mesh: Any, order: int) -> None:
        super().__init__(case, mesh, order, ng.HCurl(mesh, order=order, nograds=True, dirichlet="wall"))
        self.b = ng.curl(self.potential) + self.applied
        u, v = self.space.TnT()
        reluctivity = mesh.MaterialCF({name: 1 / mu_r for name, mu_r in self.permeabilities.items()}, default=1)
        # A little mass stands in for a gauge.
        stiffness = reluctivity * ng.curl(u) * ng.curl(v) * self.linear + 1e-12 * u * v * ng.dx
        internal = (reluctivity * (self.b - self.remanence) * ng.curl(v)).Compile() * self.linear
        curves = {name: material_curve(flux, strength) for name, (flux, strength) in self.steels.items()}
        self.set_forms(stiffness, internal, self.b, ng.curl, curves)
        self.loads = [
            ng.LinearForm(MU0 * winding.field * ng.curl(v) * ng.dx(bonus_intorder=1)).Assemble().vec
            for winding in self.windings.values()
        ]

    def guess(self) -> None:
        """The solution of the lowest order, whose unknowns come first."""
        if self.order:
            lowest = VectorProblem(self.case, self.mesh, 0)
            lowest.solve(GUESS_TOLERANCE)
            self.potential.vec[: lowest.space.ndof] = lowest.potential.vec

    def residual(self) -> Any:
        residual = super().residual()
        for winding, load in zip(self.windings.values(), self.loads, strict=True):
            residual.data += winding.current * load
        return residual

    def energy(self) -> float:
        return float(ng.InnerProduct(self.internal.vec, self.potential.vec))

    def linkages_of(self, potential: Any) -> list[float]:
        return [ng.InnerProduct(load, potential) * MM**3 / MU0 for load in self.loads]

    def flux_linkages(self) -> list[float]:
        """Without that of an applied field."""
        return self.linkages_of(self.potential.vec)

    def inductances(self) -> list[list[float]]:
        if [winding.current for winding in self.windings.values()] == [1]:
            return [self.flux_linkages()]
        return [self.linkages_of(self.response(load, LINEAR_TOLERANCE)) for load in self.loads]


class ScalarProblem(Problem):
    def __init__(self, case: Table, mesh: Any, order: int) -> None:
        super().__init__(case, mesh, order, ng.H1(mesh, order=order, dirichlet="wall"))
        sources = (MU0 * winding.current * winding.field for winding in self.windings.values())
        self.h = sum(sources, ng.grad(self.potential) + self.applied)
        u, v = self.space.TnT()
        curves = {name: material_curve(strength, flux) for name, (flux, strength) in self.steels.items()}
        size = size_of(self.h)
        secants = {name: curve(size) / size for name, curve in curves.items()}
        self.b = (mesh.MaterialCF(self.permeabilities | secants, default=1) * self.h + self.remanence).Compile()
        permeability = mesh.MaterialCF(self.permeabilities, default=1)
        stiffness = permeability * ng.grad(u) * ng.grad(v) * self.linear
        internal = ((permeability * self.h + self.remanence) * ng.grad(v)).Compile() * self.linear
        self.set_forms(stiffness, internal, self.h, ng.grad, curves)

    def guess(self) -> None:
        """The solution with each steel's initial permeability. At phi = 0, T would saturate all steel in a bore."""
        initial = {name: {"mu_r": flux[0] / strength[0]} for name, (flux, strength) in self.steels.items()}
        linear = ScalarProblem(self.case | {"regions": self.case["regions"] | initial}, self.mesh, self.order)
        linear.solve()
        self.potential.vec.data = linear.potential.vec

    def energy(self) -> float:
        return float(ng.Integrate((self.b * self.h).Compile(), self.mesh, order=2))

    def flux_linkages(self) -> list[float]:
        densities = ((winding.field * self.b).Compile() for winding in self.windings.values())
        return [ng.Integrate(density, self.mesh, order=2 * self.order) * MM**3 for density in densities]
