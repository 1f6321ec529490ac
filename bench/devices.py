"""Twelve everyday devices, two of each of six kinds, with the fastest setting of the peer that gets each to 1 %."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pipeline import inline

Table = dict[str, Any]
Triple = tuple[float, float, float]


@dataclass
class Device:
    name: str
    case: Table
    # The paths of the results that both sides must get right.
    results: list[str]
    # The order, and the elements at edges as a share of a part's thickness; then those at a gap, if they are finer.
    setting: str

    def has_iron(self) -> bool:
        return any(region.get("mu_r", 1) > 2 for region in self.case.get("regions", {}).values())


def toml(case: Table) -> str:
    return "".join(f"{key} = {inline(table)}\n" for key, table in case.items())


def block(region: str, center: Triple, size: Triple) -> Table:
    low = [middle - length / 2 for middle, length in zip(center, size, strict=True)]
    high = [middle + length / 2 for middle, length in zip(center, size, strict=True)]
    return {"region": region, "min": low, "max": high}


def in_a_cube(half_width: float, *boxes: Table) -> Table:
    return {"unit": "mm", "air": {"min": [-half_width] * 3, "max": [half_width] * 3}, "boxes": boxes}


def in_a_cylinder(radius: float, *rings: tuple[str, float, float, float, float]) -> Table:
    tables = [{"region": name, "radius": [inner, outer], "z": [low, high]} for name, inner, outer, low, high in rings]
    return {"unit": "mm", "air": {"radius": radius, "z": [-radius, radius]}, "rings": tables}


def coil(level: float, radii: tuple[float, float], height: float, turns: int, current: float = 1) -> Table:
    shape = {"shape": "circular", "center": [0, 0, level], "inner_radius": radii[0], "outer_radius": radii[1]}
    return shape | {"height": height, "turns": turns, "current": current}


def all_probes(points: Sequence[Triple]) -> list[str]:
    return [f"probes.{number}.b" for number in range(len(points))]


def magnets(size: Triple, remanence: Triple, center: Triple, other: Triple, setting: str) -> Device:
    x, y, z = size
    probes = [
        (0.11 * x, 0.11 * y, 0.11 * z),
        (0.2 * x, 0.1 * y, -z / 2 - 1.1),
        (x / 2 + 3.3, 0.3 * y, 0.2),
        (31, 17, -23),
    ]
    case = {
        "geometry": in_a_cube(700, block("fixed", (0, 0, 0), size), block("free", center, other)),
        "regions": {"fixed": {"remanence": remanence}, "free": {"remanence": [-0.884, 0, -0.884]}},
        "outputs": {"forces": ["free"], "torque_center": center, "probes": probes},
    }
    return Device("Two magnets", case, [*all_probes(probes), "forces.free", "torques.free"], setting)


def magnet_and_coil(center: Triple, side: float, remanence: Triple, winding: Table, setting: str) -> Device:
    case = {
        "geometry": in_a_cube(600, block("cube", center, (side, side, side))),
        "regions": {"cube": {"remanence": remanence}},
        "coils": {"drive": winding},
        "outputs": {"forces": ["cube", "drive"], "torque_center": center},
    }
    # The peer would take far longer over the force on the cube, and need not: it is the reaction to that on the coil.
    return Device("Magnet and coil", case, ["torques.cube", "forces.drive"], setting)


def compass(size: Triple, field: float, setting: str) -> Device:
    case = {
        "geometry": in_a_cube(300, block("needle", (0, 0, 0), size)),
        "regions": {"needle": {"remanence": [0.85, 0.3, 0.85]}},
        "sources": {"applied_field": [field, 0, 0]},
        "outputs": {"forces": ["needle"]},
    }
    return Device("Compass", case, ["torques.needle"], setting)


def holding_magnet(radius: float, height: float, gap: float, plate: tuple[float, float], setting: str) -> Device:
    reach, thickness = plate
    probes = [(0.41 * radius, 0, 0.47 * gap), (1.33 * radius, 0, -0.43 * thickness), (0.1, 0, -thickness - 3.1)]
    case = {
        "geometry": in_a_cylinder(400, ("disc", 0, radius, gap, gap + height), ("plate", 0, reach, -thickness, 0)),
        "regions": {"disc": {"remanence": [0, 0, 1.3], "mu_r": 1.05}, "plate": {"mu_r": 1500}},
        "outputs": {"forces": ["disc"], "probes": probes},
    }
    return Device("Holding magnet", case, [*all_probes(probes), "forces.disc"], setting)


def pot_core(window: tuple[float, float], depth: float, gap: float, setting: str) -> Device:
    inner, outer = window
    rim = outer + 2.5
    lid = ("lid", 0, rim, depth + gap, depth + gap + 3)
    probes = [(0.37 * inner, 0, depth + 0.45 * gap), (0.4 * inner, 0, 0.45 * depth)]
    case = {
        "geometry": in_a_cylinder(300, ("pot", 0, rim, -3, depth), ("air", inner, outer, 0, depth), lid),
        "regions": {"pot": {"mu_r": 2000}, "lid": {"mu_r": 2000}},
        "coils": {"drive": coil(depth / 2, (inner + 1, outer - 1), depth - 2, 200)},
        "outputs": {"forces": ["lid"], "inductance": True, "probes": probes},
    }
    return Device("Pot core", case, [*all_probes(probes), "forces.lid", "inductance.0.0"], setting)


def coil_pair(radii: tuple[float, float], height: float, level: float, setting: str) -> Device:
    probes = [(0.1, 0, 0.3), (0.52 * radii[0], 0, 0.7 * level), (2.1 * radii[0], 0, 1.9 * level)]
    case = {
        "geometry": in_a_cube(1500),
        "coils": {"upper": coil(level, radii, height, 80), "lower": coil(-level, radii, height, 80)},
        "outputs": {"forces": ["upper"], "inductance": True, "probes": probes},
    }
    results = [*all_probes(probes), "forces.upper", "inductance.0.0", "inductance.0.1"]
    return Device("Two coils", case, results, setting)


DEVICES = [
    magnets((5.5, 10.5, 6.5), (-1.25, 0, 0), (4, 2, 6.5), (7.5, 7.5, 4.5), "4 0.5"),
    magnets((10.5, 9.5, 3.5), (0, 1.25, 0), (6, 0, 10.65), (19, 11, 2), "4 0.5"),
    magnet_and_coil((8, 0, 10.5), 5.5, (0.833, 0.833, 0.417), coil(0, (12.5, 18), 7.5, 100, 1.1), "3 0.3"),
    magnet_and_coil((4, 0, 14), 6, (-0.884, -0.884, 0), coil(0, (14.5, 18), 11, 100, 0.29), "4 0.2"),
    compass((22.5, 4.5, 2.5), 0.00022, "3 0.12"),
    compass((12, 2, 1.5), 0.00045, "4 0.3"),
    coil_pair((21.5, 23.9), 16, 16.7, "3 1.3"),
    coil_pair((22.5, 27.8), 13, 11.2, "4 1.3"),
    holding_magnet(4.5, 3, 1.6, (28, 5), "4 0.2"),
    holding_magnet(8.5, 7, 0.62, (27.5, 4.5), "4 1.3 4"),
    pot_core((4.5, 12), 10.5, 0.29, "4 2 4"),
    pot_core((6, 11.5), 15.5, 0.57, "4 2 2"),
]
