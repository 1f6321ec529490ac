"""Holds the uncertainties of random 3D devices against their errors, which a far finer level shows.

The estimates were fitted on the seeds below 288, and with --solids on those below 18.
Flags that the script does not know go to cotree.
"""

import argparse
import json
import math
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import random_devices
import random_solids
from pipeline import table

ACCURACY = 0.01
# Its error is about a tenth of that of level 3.
REFERENCE_LEVEL = 5
KINDS = ["forces", "torques", "losses", "flux_linkage", "inductance", "resistance", "sections", "peaks", "probes"]
# Neither is refined for, and H is B again.
LEFT_OUT = {"h", "h_imag"}
# A smaller share of a result is the error of the reference.
NOISE = 2e-4


class Result(NamedTuple):
    """The error and the uncertainty are shares of its size."""

    name: str
    error: float
    uncertainty: float


class Solved(NamedTuple):
    level: int
    results: list[Result]


def results(name: str, stated: Any, value: Any, right: Any) -> Iterator[Result]:
    """The uncertainties mirror the results, but have one number for a vector."""
    if isinstance(stated, dict):
        for key in stated.keys() - LEFT_OUT:
            yield from results(f"{name}.{key}", stated[key], value[key], right[key])
    elif isinstance(stated, list):
        for place, members in enumerate(zip(stated, value, right, strict=True)):
            yield from results(f"{name}.{place}", *members)
    else:
        value, right = ([number] if isinstance(number, float) else number for number in (value, right))
        size = math.hypot(*right)
        # A result that may be zero has no size to be a share of.
        if size > stated:
            yield Result(name, math.dist(value, right) / size, stated / size)


def solve(seed: int, text: str, flags: list[str]) -> Solved:
    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder) / "case.toml"
        case.write_text(text)

        def report(*more: str) -> Any:
            command = ["cotree", str(case), "--format", "json", "--time-limit", "3000", *flags, *more]
            return json.loads(subprocess.run(command, capture_output=True, text=True, check=True).stdout)

        found = report()
        if found["degree"] >= REFERENCE_LEVEL:
            return Solved(found["degree"], [])
        # So loose an accuracy ends the loop after its first two levels.
        right = report("--set", f"mesh.level={REFERENCE_LEVEL - 1}", "--accuracy", "0.5")
    if right["degree"] < REFERENCE_LEVEL:
        raise SystemExit(f"seed {seed} has no reference: {right['warnings']}")
    kinds = [kind for kind in [*KINDS, "lines"] if kind in found["uncertainty"]]
    every = [each for kind in kinds for each in results(kind, found["uncertainty"][kind], found[kind], right[kind])]
    for result in every:
        if result.error > max(result.uncertainty, NOISE):
            shares = f"off by {result.error:.2%}, and uncertain by {result.uncertainty:.2%}"
            print(f"seed {seed}, level {found['degree']}: {result.name} is {shares}", file=sys.stderr)
    return Solved(found["degree"], every)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("first_seed", type=int)
    parser.add_argument("count", type=int)
    parser.add_argument("--at-once", type=int, default=1, help="how many devices are solved side by side")
    parser.add_argument("--solids", action="store_true", help="take devices whose parts share no axis")
    options, flags = parser.parse_known_args()
    device = random_solids.device if options.solids else random_devices.device
    seeds = range(options.first_seed, options.first_seed + options.count)
    with ThreadPoolExecutor(options.at_once) as pool:
        devices = list(pool.map(lambda seed: solve(seed, device(seed)[1], flags), seeds))
    rows = []
    for level in sorted({solved.level for solved in devices}):
        chosen = [solved for solved in devices if solved.level == level]
        every = [result for solved in chosen for result in solved.results]
        ratios = [result.error / result.uncertainty for result in every if result.error > NOISE]
        accurate = [result.error for result in every if result.uncertainty <= ACCURACY]
        figures = ["", "", "", "", ""]
        if ratios:
            figures = [str(len(every)), str(sum(ratio > 1 for ratio in ratios)), f"{statistics.median(ratios):.2f}"]
            figures += [f"{max(ratios):.1f}", f"{100 * max(accurate, default=0):.2f} %"]
        rows.append([str(level), str(len(chosen)), *figures])
    header = ["Last level", "Devices", "Results", "Beyond their uncertainty", "Error over uncertainty: median", "Worst"]
    print(table([*header, "Largest error of a result that claims 1 %"], rows))


if __name__ == "__main__":
    main()
