"""The time to an answer: the whole of `cotree CASE` against a peer that is told its best setting.

    races.py [DEVICE..]    looks for those settings anew, for the devices of these numbers

The right answers come from cotree, one level above that at which it stops. The peer must meet them too,
which checks them.
"""

import json
import math
import os
import shlex
import statistics
import sys
import tempfile
import tomllib
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from devices import DEVICES, Device, Table, toml
from measure import Run, best, peer, run
from pipeline import ROOT, quoted, table

PEER = f"{shlex.quote(sys.executable)} {quoted(ROOT / 'bench/device_peer.py')}"
MOTOR_PEER = f"{shlex.quote(sys.executable)} {quoted(ROOT / 'bench/motor_peer.py')} case.toml 6 2"
ACCURACY = 0.01
ROUNDS = 3
# None that we tried gets the peer to the accuracy in two minutes. This comes nearest, and gives a lower bound.
TEAM_13_SETTING = "4 2 5"
TEAM_7_PEER = f"{shlex.quote(sys.executable)} {quoted(ROOT / 'bench/team7_peer.py')}"
TEAM_7_ACCURACY = 0.005
# By frequency: the order, and the size in the plate.
TEAM_7_SETTINGS = {50: "3 60", 200: "4 60"}
TEAM_20_CURRENTS = [round(1000 + 4000 * step / 19) for step in range(20)]


def at_path(report: Any, path: str) -> list[float]:
    for step in path.split("."):
        report = report[int(step) if isinstance(report, list) else step]
    return report if isinstance(report, list) else [report]


def largest_error(report: Table, right: Table, paths: Sequence[str]) -> float:
    return max(
        math.dist(at_path(report, path), at_path(right, path)) / math.hypot(*at_path(right, path)) for path in paths
    )


def cotree(flags: str = "") -> Run:
    return run(f"cotree case.toml --strict --time-limit 3000 --format json {flags}")


def right_answers(device: Device) -> Table:
    """It also writes the case for the runs that follow. A level has the number of its degree."""
    Path("case.toml").write_text(toml(device.case))
    level = json.loads(cotree().stdout)["degree"] + 1
    stages = "assemble | tree-gauge | select-primal | ieti-solve | postproc --format json"
    report: Table = json.loads(run(f"mesh-gen case.toml --find-symmetry --level {level} | {stages}").stdout)
    return report


def checked_error(device: Device, side: Run, right: Table) -> str:
    error = largest_error(json.loads(side.stdout), right, device.results)
    if error > ACCURACY:
        raise SystemExit(f"{device.name}: one side is off by {error:.2%}")
    return f"{100 * error:.2g} %"


def devices() -> str:
    rows, ratios = [], []
    for device in DEVICES:
        right = right_answers(device)
        sides: list[Callable[[], Run]] = [
            cotree,
            partial(cotree, "--set mesh.find_symmetry=false"),
            partial(peer, f"{PEER} case.toml {device.setting}"),
        ]
        ours, whole, theirs = best(*sides, rounds=ROUNDS)
        ratios.append((device.has_iron(), theirs.seconds / ours.seconds, theirs.seconds / whole.seconds))
        errors = ", ".join(checked_error(device, side, right) for side in (ours, theirs))
        memory = f"{ours.megabytes[0]:.0f}, {theirs.megabytes[0]:.0f}"
        times = [f"{ours.seconds:.2f}", f"{theirs.seconds:.2f}", f"**{ratios[-1][1]:.1f}**", f"{ratios[-1][2]:.1f}"]
        rows.append([device.name, *times, errors, memory])
    for name, kinds in [("Without iron", [False]), ("With iron", [True]), ("All", [False, True])]:
        chosen = [ratio for ratio in ratios if ratio[0] in kinds]
        means = [statistics.geometric_mean(ratio[side] for ratio in chosen) for side in (1, 2)]
        rows.append([f"{name}: geometric mean", "", "", f"**{means[0]:.1f}**", f"{means[1]:.1f}", "", ""])
    return table(["E", "cotree, s", "Peer, s", "Ratio", "Without symmetry", "Largest errors", "Peak MB"], rows)


def team13_device() -> Device:
    case = tomllib.loads((ROOT / "examples/team13.toml").read_text())
    del case["outputs"]["lines"]
    sections = [f"sections.{number}.mean_b" for number in range(len(case["outputs"]["sections"]))]
    return Device("TEAM 13", case, sections, TEAM_13_SETTING)


def team13() -> str:
    device = team13_device()
    right = right_answers(device)
    [ours] = best(cotree, rounds=2)
    theirs = peer(f"{PEER} case.toml {device.setting}")
    their_error = largest_error(json.loads(theirs.stdout), right, device.results)
    ratio = f"{'over ' if their_error > ACCURACY else ''}**{theirs.seconds / ours.seconds:.1f}**"
    rows = [
        ["cotree", f"{ours.seconds:.1f}", round(ours.megabytes[0]), checked_error(device, ours, right), ratio],
        ["Peer", f"{theirs.seconds:.1f}", round(theirs.megabytes[0]), f"{100 * their_error:.2f} %", ""],
    ]
    return table(["F", "Seconds", "Peak MB", "Largest error", "Ratio"], rows)


def sweep() -> str:
    Path("case.toml").write_text((ROOT / "examples/team20.toml").read_text())
    swept = cotree(f"--sweep coils.main.current={','.join(map(str, TEAM_20_CURRENTS))}")
    singles = [cotree(f"--set coils.main.current={current}") for current in TEAM_20_CURRENTS]
    pairs = zip(json.loads(swept.stdout), singles, strict=True)
    difference = max(largest_error(point, json.loads(single.stdout), ["forces.pole"]) for point, single in pairs)
    if difference > ACCURACY / 10:
        raise SystemExit(f"G: the sweep's forces are {difference:.2%} from those of single runs")
    seconds = sum(single.seconds for single in singles)
    rows = [
        ["`--sweep`", f"{swept.seconds:.1f}", round(swept.megabytes[0]), f"**{seconds / swept.seconds:.1f}**"],
        ["Single runs", f"{seconds:.1f}", round(max(single.megabytes[0] for single in singles)), ""],
    ]
    return table(["G", "Seconds", "Peak MB", "Ratio"], rows)


def motor() -> str:
    """Over one period of the cogging. The errors are shares of its peak."""
    Path("case.toml").write_text((ROOT / "examples/motor.toml").read_text())
    angles = [f"{0.25 + 0.5 * step}" for step in range(30)]
    flags = f"--sweep parameters.angle={','.join(angles)}"
    right = [row["torques"]["rotor"][2] for row in json.loads(cotree(f"{flags} --accuracy 1e-3").stdout)]
    ours, theirs = best(lambda: cotree(flags), lambda: peer(f"{MOTOR_PEER} {' '.join(angles)}"), rounds=ROUNDS)
    curves = [[row["torques"]["rotor"][2] for row in json.loads(ours.stdout)], json.loads(theirs.stdout)["torques"]]
    errors = [max(abs(a - b) for a, b in zip(curve, right, strict=True)) / max(right) for curve in curves]
    if max(errors) > ACCURACY:
        raise SystemExit(f"the cogging torques are off by {errors}")
    rows = [
        ["cotree", f"{ours.seconds:.1f}", f"{errors[0]:.2%}", f"**{theirs.seconds / ours.seconds:.1f}**"],
        ["peer", f"{theirs.seconds:.1f}", f"{errors[1]:.2%}", ""],
    ]
    return table(["H. 30 angles of the plane motor", "Seconds", "Largest error", "Ratio"], rows)


def motor_3d() -> str:
    Path("case.toml").write_text((ROOT / "examples/motor-3d.toml").read_text())
    [one] = best(cotree, rounds=2)
    thirty = cotree("--sweep parameters.angle=0:29:30")
    rows = [
        [name, f"{side.seconds:.1f}", round(side.megabytes[0]), f"{side.seconds / one.seconds:.1f}"]
        for name, side in [("One angle", one), ("30 angles", thirty)]
    ]
    return table(["I. The 3D motor", "Seconds", "Peak MB", "Multiple"], rows)


def team7() -> str:
    """Each side has its fastest setting that gets the losses within the accuracy. For cotree that is one level."""
    case = quoted(ROOT / "examples/team7.toml")

    def ours(hertz: int, level: int, tolerance: float) -> Run:
        mesh = f"mesh-gen {case} --level {level} --set harmonic.frequency={hertz} --set outputs.probes=[]"
        solve = f"ieti-solve --adaptive on --tol {tolerance}"
        return run(mesh, "assemble", "tree-gauge", "select-primal", solve, "postproc --format json")

    rows = []
    for hertz, setting in TEAM_7_SETTINGS.items():
        right = json.loads(ours(hertz, 4, 1e-4).stdout)
        sides = best(partial(ours, hertz, 2, 0.03), partial(peer, f"{TEAM_7_PEER} {hertz} {setting}"))
        errors = [largest_error(json.loads(side.stdout), right, ["losses.plate"]) for side in sides]
        if max(errors) > TEAM_7_ACCURACY:
            raise SystemExit(f"TEAM 7's losses at {hertz} Hz are off by {errors}")
        whole = run(f"cotree {case} --set harmonic.frequency={hertz} --strict")
        times = [f"{side.seconds:.2f}" for side in sides] + [f"**{sides[1].seconds / sides[0].seconds:.1f}**"]
        rows.append([f"{hertz} Hz", *times, ", ".join(f"{error:.2%}" for error in errors), f"{whole.seconds:.1f}"])
    return table(["J. TEAM 7", "cotree, s", "Peer, s", "Ratio", "Errors", "`cotree` with all probes, s"], rows)


def fastest_setting(device: Device) -> str:
    """For each order and each size at gaps, the edges are refined until the peer is right, or slower than its best."""
    right = right_answers(device)
    fastest, least_seconds = "none", 40.0
    for order in [4, 5, 3, 6]:
        for gap in ["", " 4", " 2"] if device.has_iron() else [""]:
            for edge in [2, 1.3, 0.8, 0.5, 0.3, 0.2, 0.12]:
                setting = f"{order} {edge}{gap}"
                side = peer(f"{PEER} case.toml {setting}")
                error = largest_error(json.loads(side.stdout), right, device.results)
                print(f"{device.name}, {setting}: {error:.2%} in {side.seconds:.2f} s", file=sys.stderr, flush=True)
                if error <= ACCURACY and side.seconds < least_seconds:
                    fastest, least_seconds = setting, side.seconds
                if side.seconds > 0.8 * least_seconds:
                    break
    return fastest


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for number in map(int, sys.argv[1:]) if sys.argv[1:] else range(len(DEVICES)):
            print(number, fastest_setting(DEVICES[number]), flush=True)
