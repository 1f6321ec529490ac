"""NGSolve on the cross-section of a linear machine in millimetres, meshed anew at each angle. It prints JSON.

    motor_peer.py CASE ORDER SIZE ANGLE..

SIZE is that of the elements in the gap. The currents are zero, so the torque is the cogging. `seconds` holds the
meshing, but not the start-up.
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

Table = dict[str, Any]
MU0 = 4e-7 * math.pi
THREADS = 2
Z_AXIS = occ.Axis((0, 0, 0), occ.Z)
# The stress is averaged over a ring of this width in the gap.
RING = 0.34


def disc(radius: float) -> Any:
    return occ.Circle((0, 0), radius).Face()


def polygon(corners: list[list[float]]) -> Any:
    twice_area = sum(a[0] * b[1] - a[1] * b[0] for a, b in zip(corners, corners[1:] + corners[:1], strict=True))
    first, *rest = corners if twice_area > 0 else corners[::-1]
    plane = occ.WorkPlane().MoveTo(*first)
    for corner in rest:
        plane.LineTo(*corner)
    return plane.Close().Face()


def outline(part: Table) -> Any:
    if "polygon" in part:
        return polygon(part["polygon"])
    if "rectangle" in part:
        (left, bottom), (right, top) = part["rectangle"]["min"], part["rectangle"]["max"]
        return polygon([[left, bottom], [right, bottom], [right, top], [left, top]])
    inner, outer = part["sector"]["radius"]
    ring = disc(outer) - disc(inner)
    if "angle" not in part["sector"]:
        return ring
    ends = [math.radians(end) for end in part["sector"]["angle"]]
    return ring * polygon([[0, 0], *([2 * outer * math.cos(end), 2 * outer * math.sin(end)] for end in ends)])


class Machine:
    """Its parts are drawn once. Each name of a face is a place in the lists of materials."""

    def __init__(self, case: Table) -> None:
        self.case, self.radius = case, case["motion"]["radius"]
        self.faces: list[tuple[Any, bool]] = []
        self.materials: list[tuple[Table, float]] = []
        for part in case["geometry"]["parts"]:
            # A slot without a current is air.
            if part["region"] not in case["regions"]:
                continue
            face, repeat = outline(part), part.get("repeat", {"count": 1, "turn": 0})
            turns = max(math.hypot(vertex.p.x, vertex.p.y) for vertex in face.vertices) < self.radius
            for copy in range(repeat["count"]):
                rotation = part.get("rotate", 0) + copy * repeat["turn"]
                self.faces.append((face.Rotate(Z_AXIS, rotation), turns))
                self.materials.append((case["regions"][part["region"]], rotation + copy * repeat.get("spin", 0)))

    def mesh(self, angle: float, order: int, size: float) -> Any:
        faces = [face.Rotate(Z_AXIS, angle if turns else 0) for face, turns in self.faces]
        for number, face in enumerate(faces):
            face.faces.name = str(number)
        ring = disc(self.radius + RING / 2) - disc(self.radius - RING / 2)
        ring.faces.name, ring.faces.maxh = "ring", size
        air = disc(self.case["geometry"]["air"]["radius"])
        air.faces.name, air.edges.name = "air", "wall"
        mesh = ng.Mesh(occ.OCCGeometry(occ.Glue([ring, *faces, air]), dim=2).GenerateMesh(grading=0.7))
        mesh.Curve(order)
        return mesh

    def torque(self, angle: float, order: int, size: float) -> float:
        mesh = self.mesh(angle, order, size)
        reluctivities, remanences = {}, {}
        for number, (keys, frame) in enumerate(self.materials):
            reluctivities[str(number)] = 1 / keys["mu_r"]
            strength, direction = keys.get("remanence", [0])[0], math.radians(frame + angle)
            remanences[str(number)] = (strength * math.cos(direction), strength * math.sin(direction))
        reluctivity, remanence = mesh.MaterialCF(reluctivities, default=1), mesh.MaterialCF(remanences, default=(0, 0))
        space = ng.H1(mesh, order=order, dirichlet="wall")
        (u, v), potential = space.TnT(), ng.GridFunction(space)
        form = ng.BilinearForm(reluctivity * ng.grad(u) * ng.grad(v) * ng.dx, symmetric=True).Assemble()
        load = ng.LinearForm(reluctivity * remanence * ng.CF((ng.grad(v)[1], -ng.grad(v)[0])) * ng.dx).Assemble()
        potential.vec.data = form.mat.Inverse(space.FreeDofs(), inverse="sparsecholesky") * load.vec
        bx, by = ng.grad(potential)[1], -ng.grad(potential)[0]
        # Arkkio: r B_r B_φ, averaged across the ring.
        stress = (ng.x * bx + ng.y * by) * (ng.x * by - ng.y * bx) / ng.sqrt(ng.x**2 + ng.y**2)
        low, high = self.case["geometry"]["air"]["z"]
        integral = ng.Integrate(stress, mesh, order=2 * order + 2, definedon=mesh.Materials("ring"))
        return float(integral * (high - low) * 1e-9 / (MU0 * RING))


def main(path: str, order: str, size: str, *angles: str) -> Table:
    ng.SetNumThreads(THREADS)
    start = time.perf_counter()
    with ng.TaskManager():
        machine = Machine(tomllib.loads(Path(path).read_text()))
        torques = [machine.torque(float(angle), int(order), float(size)) for angle in angles]
    return {"torques": torques, "seconds": time.perf_counter() - start}


if __name__ == "__main__":
    print(json.dumps(main(*sys.argv[1:])))
