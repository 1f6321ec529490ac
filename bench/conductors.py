"""The race of `cotree` against NGSolve in 2D, on solid conductors."""

import json
import shlex
import sys
from functools import partial

from measure import Run, best, peer, run
from pipeline import ROOT, quoted, table
from races import ACCURACY

PEER = f"{shlex.quote(sys.executable)} {quoted(ROOT / 'bench/conductor_peer.py')}"
# For each job: the quickest ORDER EDGE GRADING that we found to get all the peer's losses to the accuracy,
# and one for a reference.
SETTINGS = {"solid-turns": ("4 2 0.9", "5 0.1 0.3"), "busbars": ("3 60 0.5", "5 1.5 0.3")}


def largest_error(side: Run, reference: Run) -> float:
    found, right = (json.loads(own.stdout)["losses"] for own in (side, reference))
    return float(max(abs(found[region] / watts - 1) for region, watts in right.items()))


def race() -> str:
    rows = []
    for name, (quickest, fine) in SETTINGS.items():
        case = quoted(ROOT / f"bench/jobs/{name}.toml")
        reference = peer(f"{PEER} {case} {fine}")
        ours, theirs = best(
            partial(run, f"cotree {case} --strict --format json"), partial(peer, f"{PEER} {case} {quickest}")
        )
        errors = [largest_error(side, reference) for side in (ours, theirs)]
        if max(errors) > ACCURACY:
            raise SystemExit(f"{name}: the errors {errors} are too large")
        times = [f"{ours.seconds:.3f}", f"{errors[0]:.2%}", f"{theirs.seconds:.3f}", f"{errors[1]:.2%}"]
        rows.append([f"`{name}`", *times, f"**{theirs.seconds / ours.seconds:.2f}**"])
    return table(["M", "cotree, s", "Largest error", "NGSolve, s", "Largest error", "Ratio"], rows)
