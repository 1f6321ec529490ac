"""Ten devices with iron whose parts share no axis, and the race of `cotree` against NGSolve on them.

A reference value is the mean of NGSolve's vector and scalar potential on one fine mesh: the first is too stiff and the
second too soft. The mean on a coarser mesh agrees with it within 0.25 %.
"""

import json
import math
import shlex
import statistics
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from devices import Table, toml
from measure import Run, peer
from pipeline import ROOT, quoted, table
from races import ACCURACY, ROUNDS, at_path, cotree
from random_devices import Point, in_open_air, racetrack, ring_coil
from random_solids import block, rod

PEER = f"{shlex.quote(sys.executable)} {quoted(ROOT / 'bench/solid_peer.py')} case.toml"
REFERENCE_ERROR = 0.002
# A run that takes longer is not repeated.
QUICK_SECONDS = 3
MU0 = 4e-7 * math.pi


@dataclass
class Device:
    name: str
    case: Table
    # By their paths in a report.
    references: dict[str, list[float]]
    # The quickest known ORDER EDGE [CURVATURE] that gets the peer to the accuracy, with each potential.
    vector_setting: str
    scalar_setting: str

    def largest_error(self, side: Run) -> float:
        report = json.loads(side.stdout)
        return max(
            math.dist(at_path(report, path), right) / math.hypot(*right) for path, right in self.references.items()
        )


def arctangent_steel(mu_r: float = 1500, saturation: float = 1.9) -> Table:
    """B = mu0 H + J atan((mu_r - 1) mu0 H / J), where J is 2 / pi times the polarisation at saturation."""
    scale = 2 * saturation / math.pi
    strengths = [round(30 * 1.25**step) for step in range(52)]
    return {"bh_curve": [[round(MU0 * h + scale * math.atan((mu_r - 1) * MU0 * h / scale), 6), h] for h in strengths]}


def neodymium(remanence: Point, **more: str) -> Table:
    return {"remanence": remanence, "mu_r": 1.05, **more}


def wound(coil: Table, axis: Point = (0, 0, 1)) -> Table:
    """The coils of a device: one, of 400 turns."""
    return {"main": coil | {"axis": axis, "turns": 400}}


def tilted() -> Device:
    """A block magnet leans over the edge of a plate."""
    place = {"rotate": {"axis": [1, 2.2, 0], "angle": 18.9}, "move": [0, 0, 6]}
    parts = [block("plate", [-20, -15, -3.8], [9.6, 15, 0]), block("magnet", [-5.9, -4, -2], [5.9, 4, 2], **place)]
    case = {
        "geometry": in_open_air(parts=parts),
        "regions": {"magnet": neodymium([0, 0, 1.25], frame="part"), "plate": {"mu_r": 1000}},
        "outputs": {"forces": ["magnet"], "torque_center": [0, 0, 6]},
    }
    references = {"forces.magnet": [-0.04167, 0.0045991, -1.9952], "torques.magnet": [1.6405e-4, 1.5698e-3, -4.5863e-5]}
    return Device("Tilted magnet", case, references, "4 0.3", "4 0.15")


def sensor() -> Device:
    """A screw disturbs the field of a diametral magnet that is slightly askew."""
    parts = [
        rod("magnet", [0, 0, 0], [0, 0, 2.5], 3, rotate={"axis": [1, 1, 0], "angle": 2.0}),
        rod("screw", [-6, 7.1, -1.5], [6.3, 7.1, -1.5], 1.5),
        rod("screw", [-8, 7.1, -1.5], [-6, 7.1, -1.5], 2.7),
    ]
    case = {
        "geometry": in_open_air(parts=parts),
        "regions": {"magnet": neodymium([0.9, 0.6, 0], frame="part"), "screw": {"mu_r": 500}},
        "outputs": {"forces": ["screw"], "probes": [[0.2, 0.1, -2], [0, 3.5, -3]]},
    }
    references = {
        "forces.screw": [-2.1622e-4, -0.036294, 0.018152],
        "probes.0.b": [-0.060043, -0.039505, -0.0077208],
        "probes.1.b": [-0.019743, 0.0017614, -0.019876],
    }
    return Device("Angle sensor", case, references, "4 0.15", "4 0.15")


def board() -> Device:
    """Three rows of four discs, magnetised like a chessboard, stand between two plates."""
    # The x, y and radius of each disc.
    rows = [
        [(-25.1, -17.1, 4.0), (-8.2, -16.8, 4.2), (6.1, -14.6, 4.8), (24.2, -15.4, 4.4)],
        [(-25.3, 2.0, 4.2), (-6.6, -1.5, 4.5), (7.3, 0.9, 4.7), (24.8, 1.7, 4.7)],
        [(-24.3, 17.3, 4.4), (-7.3, 15.2, 4.4), (8.4, 17.5, 4.5), (25.4, 16.0, 4.8)],
    ]
    discs = [
        rod("south" if (row + column) % 2 else "north", [x, y, 0], [x, y, 3 + column % 2], radius)
        for row, members in enumerate(rows)
        for column, (x, y, radius) in enumerate(members)
    ]
    parts = [block("board", [-35, -27, -4], [35, 27, 0]), *discs, block("lid", [-30, -22, 6.4], [26, 25, 10.4])]
    magnets = {"north": neodymium([0, 0, 1.3]), "south": neodymium([0, 0, -1.3])}
    case = {
        "geometry": in_open_air(parts=parts),
        "regions": {"board": {"mu_r": 2000}, "lid": {"mu_r": 1000}, **magnets},
        "outputs": {"forces": ["lid"]},
    }
    return Device("Twelve magnets", case, {"forces.lid": [3.2341, -0.075617, -53.915]}, "3 0.5", "4 0.5")


def relay() -> Device:
    """The armature stands open by 4.6 degrees."""
    hinge = [21.6, 0, 20.4]
    parts = [
        block("yoke", [-7, -7, -3], [21.6, 7, 0]),
        block("yoke", [18.6, -7, 0], [21.6, 7, 20.1]),
        rod("yoke", [0, 0, 0], [0, 0, 20.1], 3.5),
        block("armature", [-6, -6, 20.4], [21.6, 6, 22.9], rotate={"axis": [0, 1, 0], "angle": 4.6, "about": hinge}),
    ]
    case = {
        "geometry": in_open_air(parts=parts),
        "regions": {"yoke": {"mu_r": 1000}, "armature": {"mu_r": 2000}},
        "coils": wound(ring_coil([0, 0, 9.55], [5.5, 10], 16.1, 0.5)),
        "outputs": {"forces": ["armature"], "torque_center": hinge},
    }
    references = {
        "forces.armature": [-0.011902, 4.0533e-6, -0.46046],
        "torques.armature": [-4.9255e-9, -0.0041234, 9.8185e-8],
        "flux_linkage.0": [0.0055619],
    }
    return Device("Relay", case, references, "5 0.15", "5 0.15")


def crossed() -> Device:
    """An electromagnet along x lifts a ring about z."""
    ring = {"from": [0, 0, -7.7], "to": [0, 0, -4.7], "radius": 17.5, "inner_radius": 12.5}
    case = {
        "geometry": in_open_air(
            parts=[{"region": "ring", "cylinder": ring}, rod("rod", [-20.5, 2, 0], [18.5, 2, 0], 3)]
        ),
        "regions": {"ring": {"mu_r": 1000}, "rod": {"mu_r": 500}},
        "coils": wound(ring_coil([-1, 2, 0], [3.6, 6], 12, 1.5), axis=[1, 0, 0]),
        "outputs": {"forces": ["ring"], "probes": [[0, 21.5, 0]]},
    }
    references = {
        "forces.ring": [-0.038752, -0.02131, 1.1324],
        "probes.0.b": [-0.0023106, 3.5998e-4, -1.2508e-4],
        "flux_linkage.0": [0.013838],
    }
    return Device("Rod across a ring", case, references, "3 0.25", "4 0.5")


def ball() -> Device:
    """A disc magnet pulls a ball that is off its axis."""
    sphere = {"region": "ball", "sphere": {"center": [3.5, 1.3, 6.2], "radius": 4.7}}
    case = {
        "geometry": in_open_air(parts=[rod("magnet", [0, 0, -4], [0, 0, 0], 6.4), sphere]),
        "regions": {"magnet": neodymium([0, 0, 1.3]), "ball": {"mu_r": 1000}},
        "outputs": {"forces": ["ball"]},
    }
    return Device("Ball", case, {"forces.ball": [-0.54247, -0.2012, -2.5595]}, "4 0.3", "4 0.3")


def bracket() -> Device:
    """Each leg of an angle has a hole, and a slanted magnet beside it."""
    parts = [
        block("bracket", [-15, -8, 0], [15, 8, 5]),
        block("bracket", [10, -8, 5], [15, 8, 20]),
        rod("air", [-5, 0, -1], [-5, 0, 6], 2.2),
        rod("air", [9, 0, 13], [16, 0, 13], 2.2),
        rod("one", [-8, 1, -5], [-7, 0, -2], 4),
        block("two", [17, -4, 4], [21, 4, 12], rotate={"axis": [0, 0, 1], "angle": 9.4, "about": [19, 0, 0]}),
    ]
    magnets = {"one": neodymium([0, 0, 1.3]), "two": neodymium([1.3, 0, 0], frame="part")}
    case = {
        "geometry": in_open_air(parts=parts),
        "regions": {"bracket": {"mu_r": 2000}, **magnets},
        "outputs": {"forces": ["bracket", "two"]},
    }
    references = {"forces.bracket": [4.0085, -0.03357, -3.825], "forces.two": [-3.9297, -0.016075, -0.071815]}
    return Device("Bracket", case, references, "3 0.5", "3 0.25")


def inductor() -> Device:
    """The middle leg of a ferrite core is round, and has a gap of 0.7 mm."""
    parts = [
        block("core", [-17, -6, -17], [17, 6, 17]),
        block("air", [-13, -7, -12], [13, 7, 12]),
        rod("core", [0, 0, -12], [0, 0, 12], 5.3),
        block("air", [-6, -6, 1], [6, 6, 1.7]),
    ]
    case = {
        "geometry": in_open_air(parts=parts),
        "regions": {"core": {"mu_r": 2200}},
        "coils": wound(ring_coil([0, 0, 0], [7, 10.4], 20, 0.3)),
        "outputs": {"probes": [[1, 1, 1.35]]},
    }
    references = {"probes.0.b": [2.1563e-7, 2.9118e-7, 0.20377], "flux_linkage.0": [0.0096094]}
    return Device("Inductor", case, references, "4 0.5", "4 0.5")


def dipole() -> Device:
    """A C-magnet has chamfered poles, and a slanted hole in its return leg."""
    upper = [(-30, 50), (-30, 11.3), (-24.3, 5.6), (24.3, 5.6), (30, 11.3), (30, 50)]
    upright = {"region": "yoke", "z": [-20, 20], "rotate": {"axis": [1, 0, 0], "angle": 90}}
    parts = [
        block("yoke", [-30, -20, -80], [30, 90, 80]),
        block("air", [-31, -21, -50], [31, 60, 50]),
        *(upright | {"polygon": [[x, side * y] for x, y in upper]} for side in (1, -1)),
        rod("air", [1.8, 55, 3], [0, 95, 3], 7),
    ]
    case = {
        "geometry": in_open_air(parts=parts),
        "regions": {"yoke": arctangent_steel()},
        "coils": wound(racetrack([0, 0, 32], [60, 40], [6, 26], 28, 25.9)),
        "outputs": {"probes": [[0, 0, 0], [17.9, 5, 0], [45, 0, 0]]},
    }
    references = {"probes.0.b": [-1.1173e-5, -1.452e-4, 0.82774], "flux_linkage.0": [1.7446]}
    return Device("Saturating dipole", case, references, "2 0.25 3", "3 0.25 3")


def plunger() -> Device:
    """The tapered plunger of a solenoid is 0.19 mm off its axis."""
    parts = [
        rod("frame", [0, 0, -3], [0, 0, 27], 13),
        rod("air", [0, 0, 0], [0, 0, 24], 11),
        rod("air", [0, 0, 24], [0, 0, 27], 4.6),
        rod("frame", [0, 0, 0], [0, 0, 8], 4),
        rod("plunger", [0.19, 0, 13], [0.19, 0, 34], 4),
        {"region": "plunger", "cone": {"from": [0.19, 0, 13], "to": [0.19, 0, 10], "radius": [4, 2]}},
    ]
    case = {
        "geometry": in_open_air(parts=parts),
        "regions": {"frame": arctangent_steel(), "plunger": arctangent_steel()},
        "coils": wound(ring_coil([0, 0, 12], [5.5, 10], 22, 3.5)),
        "outputs": {"forces": ["plunger"]},
    }
    references = {"forces.plunger": [1.7752, -1.6144e-4, -9.1655], "flux_linkage.0": [0.023257]}
    return Device("Saturating plunger", case, references, "3 0.25 3", "3 0.25 3")


DEVICES = [make() for make in [tilted, sensor, board, relay, crossed, ball, bracket, inductor, dipole, plunger]]


def quickest(sides: Sequence[Callable[[], Run]]) -> list[Run]:
    """The sides take turns, and a slow one has only the first."""
    runs = [side() for side in sides]
    for _ in range(ROUNDS - 1):
        for number, side in enumerate(sides):
            if runs[number].seconds < QUICK_SECONDS:
                runs[number] = min(runs[number], side(), key=lambda run: run.seconds)
    return runs


def race(devices: Sequence[Device] = DEVICES) -> str:
    """Meshing counts on both sides. The scalar potential's error is shown, but does not stop the race."""
    rows, ratios = [], []
    for device in devices:
        Path("case.toml").write_text(toml(device.case))
        lines = [f"{PEER} vector {device.vector_setting}", f"{PEER} scalar {device.scalar_setting}"]
        ours, *peers = quickest([cotree, *(partial(peer, line) for line in lines)])
        errors = [device.largest_error(side) for side in (ours, *peers)]
        for name, error in [("cotree", errors[0]), ("NGSolve's vector potential", errors[1])]:
            if not error <= ACCURACY + REFERENCE_ERROR:
                raise SystemExit(f"{device.name}: {name} is off by {error:.2%}")
        ratios.append([side.seconds / ours.seconds for side in peers])
        shares = [f"{100 * error:.2f} %" for error in errors]
        row = [device.name, f"{ours.seconds:.2f}", f"{ours.megabytes[0]:.0f}", shares[0]]
        for side, ratio in zip(peers, ratios[-1], strict=True):
            row += [f"{side.seconds:.2f}", f"**{ratio:.1f}**"]
        rows.append([*row, ", ".join(shares[1:])])
    vector, scalar = (f"**{statistics.geometric_mean(column):.1f}**" for column in zip(*ratios, strict=True))
    rows.append(["Geometric mean", "", "", "", "", vector, "", scalar, ""])
    peer_columns = ["Vector potential, s", "Ratio", "Scalar potential, s", "Ratio", "Their largest errors"]
    return table(["L", "cotree, s", "Peak MB", "Largest error", *peer_columns], rows)
