"""Seeded devices whose parts share no axis, on which the uncertainties on tetrahedra are fitted and checked.

Each seed gives one device. The kinds take turns.
"""

import math
from collections.abc import Callable
from typing import Any

from pipeline import inline
from random_devices import Dice, Point, Table, in_open_air, racetrack, ring_coil


def block(region: str, low: Point, high: Point, **more: Any) -> Table:
    return {"region": region, "box": {"min": low, "max": high}, **more}


def rod(region: str, start: Point, end: Point, radius: float, **more: Any) -> Table:
    return {"region": region, "cylinder": {"from": start, "to": end, "radius": radius}, **more}


def tilt(dice: Dice, most: float, about: Point = (0, 0, 0)) -> Table:
    """About a level axis."""
    bearing = dice.uniform(0, 2 * math.pi)
    return {"axis": [math.cos(bearing), math.sin(bearing), 0], "angle": dice.uniform(0.2, 1) * most, "about": about}


def magnet(direction: Point = (0, 0, 1)) -> Table:
    return {"material": "N42", "direction": direction, "frame": "part"}


def tilted_magnet(dice: Dice) -> Table:
    """A disc or a block leans over a plate."""
    half, height, gap, plate = dice.length(3, 8), dice.length(2, 8), dice.length(0.3, 5), dice.length(1, 6)
    lift = gap + half * math.sqrt(2) * math.sin(math.radians(15))
    place = {"rotate": tilt(dice, 15), "move": [dice.uniform(0, 10), dice.uniform(0, 5), lift]}
    disc = rod("magnet", [0, 0, 0], [0, 0, height], half, **place)
    shape = disc if dice.random() < 0.5 else block("magnet", [-half, -half, 0], [half, half, height], **place)
    return {
        "geometry": in_open_air(parts=[block("plate", [-18, -14, -plate], [18, 14, 0]), shape]),
        "regions": {"plate": dice.iron(), "magnet": magnet()},
        "outputs": {"forces": [dice.choice(["magnet", "plate"])], "probes": [[0, 0, -plate - 2]]},
    }


def clapper(dice: Dice) -> Table:
    """A U-core with one round leg pulls a hinged armature."""
    radius, span, height, gap = dice.length(2.5, 5), dice.length(14, 24), dice.length(12, 22), dice.length(0.15, 1)
    half, top = radius + 2, height + gap
    hinge = {"axis": [0, 1, 0], "angle": dice.length(0.5, 6), "about": [span + 3, 0, top]}
    parts = [
        block("yoke", [-half, -half, -3], [span + 3, half, 0]),
        block("yoke", [span, -half, 0], [span + 3, half, height]),
        rod("yoke", [0, 0, 0], [0, 0, height], radius),
        block("armature", [-half, -half, top], [span + 3, half, top + dice.length(1.5, 4)], rotate=hinge),
    ]
    coil = ring_coil([0, 0, height / 2], [radius + 1, radius + 5], 0.8 * height, dice.length(1, 10))
    return {
        "geometry": in_open_air(parts=parts),
        "regions": {"yoke": dice.iron(), "armature": dice.iron()},
        "coils": {"main": coil},
        "outputs": {"forces": ["armature"], "inductance": True},
    }


def gapped_core(dice: Dice) -> Table:
    """A C-core with rounded edges or a hole, and a wedge of air."""
    leg, window, half, gap = dice.length(5, 12), dice.length(12, 24), dice.length(3, 8), dice.length(0.3, 3)
    width = 2 * leg + window
    finish = dice.choice([{}, {"fillet": 0.2 * half}, {"chamfer": 0.2 * half}])
    wedge = {"axis": [0, 1, 0], "angle": dice.uniform(-20, 20), "about": [width - leg / 2, 0, 0]}
    parts = [
        block("core", [0, -half, -width / 2], [width, half, width / 2], **finish),
        block("air", [leg, -2 * half, -window / 2], [leg + window, 2 * half, window / 2]),
        block("air", [width - leg - 3, -2 * half, -gap / 2], [width + 3, 2 * half, gap / 2], rotate=wedge),
        rod("air", [width / 2, 0, 0], [width / 2, 0, width], 0.3 * half),
    ]
    coil = racetrack([leg / 2, 0, 0], [leg, 2 * half], [1, 0.4 * window], 0.7 * window, dice.length(2, 30))
    return {
        "geometry": in_open_air(parts=parts),
        "regions": {"core": dice.iron()},
        "coils": {"main": coil},
        "outputs": {"probes": [[width - leg / 2, 0, 0], [leg / 2, 0, 0]], "inductance": True},
    }


def ball_and_screw(dice: Dice) -> Table:
    """Both lie beside a magnet."""
    radius, ball, gap, shank = dice.length(3, 7), dice.length(2, 6), dice.length(0.3, 3), dice.length(1, 2.5)
    beside = radius + 2 * shank + dice.length(1, 5)
    parts = [
        rod("magnet", [0, 0, -dice.length(2, 6)], [0, 0, 0], radius),
        {"region": "ball", "sphere": {"center": [dice.uniform(0, radius), 0, ball + gap], "radius": ball}},
        rod("screw", [-8, beside, -3], [9, beside, -2], shank),
        {
            "region": "screw",
            "cone": {"from": [-7, beside, -3], "to": [-10, beside, -3.2], "radius": [shank / 2, 2 * shank]},
        },
    ]
    return {
        "geometry": in_open_air(parts=parts),
        "regions": {"ball": dice.iron(), "screw": dice.iron(), "magnet": magnet(dice.choice([(0, 0, 1), (1, 1, 0)]))},
        "outputs": {"forces": ["ball", "screw"], "probes": [[0, -radius - 2, 0]]},
    }


def leaning_conductor(dice: Dice) -> Table:
    """A plate with a hole leans over a coil."""
    half, thickness, lift = dice.length(12, 25), dice.length(2, 6), dice.length(2, 6)
    place = {"rotate": tilt(dice, 8), "move": [0, 0, lift + 0.2 * half]}
    parts = [
        block("plate", [-half, -half, 0], [half, half, thickness], **place),
        {"region": "air", "sphere": {"center": [0.3 * half, 0, thickness], "radius": 0.3 * half}, **place},
    ]
    return {
        "geometry": in_open_air(parts=parts),
        "regions": {"plate": {"conductivity": dice.length(1e7, 5.8e7)}},
        "coils": {"main": ring_coil([0, 0, -3], [0.3 * half, 0.7 * half], 6, 1)},
        "harmonic": {"frequency": dice.length(50, 3000)},
        "outputs": {"forces": ["plate"], "inductance": True},
    }


def open_shield(dice: Dice) -> Table:
    """A cup with a hole in its side, round a magnet."""
    radius, wall, height = dice.length(8, 14), dice.length(0.8, 3), dice.length(10, 20)
    parts = [
        rod("cup", [0, 0, -wall], [0, 0, height], radius + wall),
        rod("air", [0, 0, 0], [0, 0, height + 1], radius),
        rod("air", [0, 0, height / 2], [2 * radius, 0, height / 2], 0.2 * height),
        block("magnet", [-2, -2, -2], [2, 2, 2], rotate=tilt(dice, 80), move=[0, 1, 0.4 * height]),
    ]
    return {
        "geometry": in_open_air(parts=parts),
        "regions": {"cup": dice.iron(), "magnet": magnet()},
        "outputs": {"forces": ["magnet"], "probes": [[1.5 * radius + wall, 0, height / 2], [0, 0, 1.3 * height]]},
    }


KINDS: list[Callable[[Dice], Table]] = [
    tilted_magnet,
    clapper,
    gapped_core,
    ball_and_screw,
    leaning_conductor,
    open_shield,
]


def device(seed: int) -> tuple[str, str]:
    """Its name, and the text of its case."""
    kind = KINDS[seed % len(KINDS)]
    return f"{kind.__name__}-{seed}", "".join(f"{key} = {inline(table)}\n" for key, table in kind(Dice(seed)).items())
