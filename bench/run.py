"""Runs cotree and its peers in turn on the same two cores, and prints ratios and peak memory as Markdown.

    run.py [WORK..]

The works are a to m, stages, threads, scaling, gluing, cells and patch, and under MPI ranks, families, coarse
and weak; the default is all.
Each time is the best of several rounds, in which the two sides alternate.
"""

import math
import os
import shlex
import sys
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import cluster
import conductors
import races
import real_jobs
import solids
from measure import ROUNDS, Run, best, peer, run
from models import WORK_A, pipeline, prepare, warped, work_a
from pipeline import ROOT, quoted, table

PEER = f"{shlex.quote(sys.executable)} {quoted(ROOT / 'bench/peers.py')}"
DEBIAN_PEER = f"/usr/bin/python3 {quoted(ROOT / 'bench/peers.py')}"
AMS_OPTIONS = "-pc_hypre_ams_cycle_type 14"


def compare(work: str, ours: Run, theirs: Run, errors: Sequence[float], limit: float | None = None) -> str:
    """Both sides reach the same error, or both stay below a limit."""
    if max(errors) > (limit or 1.001 * min(errors)):
        raise SystemExit(f"{work}: the errors {errors} do not agree")
    return table(
        [work, "Seconds", "Peak MB", "`error_b`", "Ratio"],
        [
            [
                "cotree",
                f"{ours.seconds:.2f}",
                round(sum(ours.megabytes)),
                f"{errors[0]:.4g}",
                f"**{theirs.seconds / ours.seconds:.1f}**",
            ],
            ["peer", f"{theirs.seconds:.2f}", round(max(theirs.megabytes)), f"{errors[1]:.4g}", ""],
        ],
    )


def a() -> str:
    def theirs() -> Run:
        assembly, solve = peer(f"{PEER} assemble ."), peer(f"{DEBIAN_PEER} ams . {AMS_OPTIONS}")
        # AMS runs on one core, and is counted as if it scaled perfectly to two.
        return Run(assembly.seconds + solve.seconds / 2, assembly.megabytes + solve.megabytes, solve.stdout, "")

    ours, other = best(lambda: pipeline(work_a()), theirs)
    return compare("A", ours, other, [ours.value("error_b"), other.value("error_b")])


def rate_share(solve: Run) -> str:
    dense = run(f"cargo bench --quiet --manifest-path {quoted(ROOT / 'Cargo.toml')} --bench dense")
    rate = solve.said("in the factorisation:") / solve.said("time: factorisation") / 2
    peak = float(dense.stdout)
    return f"\nThe factorisation runs at {rate / 1e9:.0f} GFlop/s a core, {rate / peak:.0%} of faer's dense product.\n"


def b() -> str:
    prepare(f"{warped(4, 4, 4)} --degree 3 --subdivisions 6 --dirichlet none")
    run("assemble m --manufactured --matrices all -o matrices")
    run("ieti-inspect export m s p --whole --to exported")
    ours, direct, other = best(
        lambda: run("ieti-solve m s p -o x"),
        lambda: run("ieti-solve m matrices p --verbose -o y"),
        lambda: peer(f"{PEER} pardiso exported"),
    )
    errors = [run(f"postproc m {solution} --format json").value("error_b") for solution in "xy"]
    return "\n".join(
        [
            compare("B", ours, other, [errors[0], other.value("error_b")]),
            compare("B, with `--matrices all`", direct, other, [errors[1], other.value("error_b")]),
            rate_share(direct),
        ]
    )


def patch() -> str:
    """One large patch, and the same elements in 64 patches. It is a cube, with one corner pulled out or not."""
    rows = []
    for name, pull in [("A cube", 0.0), ("With a corner pulled out", 1.0)]:
        corners = [[math.pi * (corner >> axis & 1) + pull * (corner == 7) for corner in range(8)] for axis in range(3)]
        lines = ["3 3 1 0 0", "PATCH", "1 1 1", "2 2 2", *["0 0 1 1"] * 3]
        Path("one.txt").write_text("\n".join([*lines, *(" ".join(map(str, row)) for row in [*corners, [1.0] * 8]), ""]))
        whole, split = (
            f"one.txt --degree 3 --dirichlet none {cut}" for cut in ["--subdivisions 32", "--split 4 --subdivisions 8"]
        )
        runs = best(
            partial(pipeline, whole),
            partial(pipeline, split),
            partial(pipeline, split, assemble="--manufactured --matrices all"),
        )
        rows.append([name, *(f"{own.seconds:.2f} s, {sum(own.megabytes):.0f} MB" for own in runs)])
    return table(["32 x 32 x 32 elements of degree 3", "One patch", "`--split 4`", "The same, factorised"], rows)


def ball(work: str, limit: str, setting: str) -> str:
    case = quoted(ROOT / f"examples/ball-{limit}.toml")
    ours, other = best(lambda: pipeline(case), lambda: peer(f"{PEER} ball {setting}"))
    return compare(work, ours, other, [ours.value("error_b"), other.value("error_b")], float(limit))


def stages() -> str:
    lines = [
        f"mesh-gen {work_a()} -o m",
        "assemble m --manufactured -o s",
        "tree-gauge m -o t",
        "select-primal m t -o p",
        "ieti-solve m s p --verbose -o x",
        "postproc m x",
    ]
    # The rate of the factorisation is taken apart from the assembly.
    with_matrices = ["assemble m --manufactured --matrices all -o all", "ieti-solve m all p --verbose -o y"]
    *runs, _, factorised = best(*(lambda line=line: run(line) for line in [*lines, *with_matrices]))
    rows = [
        [f"`{line.split()[0]}`", f"{own.seconds:.2f}", round(own.megabytes[0])]
        for line, own in zip(lines, runs, strict=True)
    ]
    phases = ["factorisation", "condensing", "iteration", "recovery"]
    rows[5:5] = [[f"of which {phase}", f"{runs[4].said(f'time: {phase}'):.2f}", ""] for phase in phases]
    return table(["Stage of A, through files", "Seconds", "Peak MB"], rows) + rate_share(factorised)


def growth(title: str, names: Sequence[str], runs: Sequence[Run]) -> str:
    first = runs[0]
    return table(
        [title, "Seconds", "Peak MB", "Time ratio", "Memory ratio"],
        [
            [
                name,
                f"{own.seconds:.2f}",
                round(sum(own.megabytes)),
                f"{own.seconds / first.seconds:.2f}",
                f"{sum(own.megabytes) / sum(first.megabytes):.2f}",
            ]
            for name, own in zip(names, runs, strict=True)
        ],
    )


def threads() -> str:
    runs = best(lambda: pipeline(work_a()), lambda: pipeline(work_a(), "--threads 1"), rounds=3 * ROUNDS)
    return growth("Threads on A", ["2", "1"], runs)


def scaling() -> str:
    small, large = (f"{warped(*counts, shift=0.16)} {WORK_A}" for counts in [(8, 8, 8), (16, 16, 20)])
    runs = best(lambda: pipeline(small, "--verbose"), lambda: pipeline(large, "--verbose"))
    coarse = [
        [
            int(own.value("patches")),
            *(f"{own.said(words):.7g}" for words in ["coarse problem:", "unknowns,", "coarse factorisation"]),
            int(own.value("iterations")),
        ]
        for own in runs
    ]
    header = ["Patches", "Coarse unknowns", "Numbers in the coarse factor", "Seconds to factorise it", "Iterations"]
    return growth("Edges", [f"{own.value('edges'):,.0f}" for own in runs], runs) + "\n" + table(header, coarse)


def gluing() -> str:
    small, large = (f"mesh-gen {warped(*counts, shift=0.16)} -o m" for counts in [(25, 20, 20), (50, 50, 40)])
    return growth("Patches read and glued", ["10,000", "100,000"], best(lambda: run(small), lambda: run(large)))


def grouping(title: str, mesh: str, assemble: str) -> str:
    alone, grouped = best(
        lambda: pipeline(f"{mesh} --subdivisions 1 --subdomains patches", assemble=assemble),
        lambda: pipeline(f"{mesh} --subdivisions 1", assemble=assemble),
    )
    if abs(grouped.value("energy") / alone.value("energy") - 1) > 1e-7:
        raise SystemExit(f"{title}: the energies do not agree")
    names = [f"{own.value('subdomains'):,.0f}, in {own.value('iterations'):.0f} iterations" for own in (alone, grouped)]
    return growth(f"Subdomains of {title}", names, [alone, grouped])


def cells() -> str:
    run(f"gmsh -3 {quoted(ROOT / 'bench/sphere.geo')} -o sphere.msh")
    sphere = "sphere.msh --set regions.iron.mu_r=1000 --set 'sources.applied_field=[0,0,1]'"
    block = warped(40, 30, 20, shift=0.16)
    return grouping("the sphere", sphere, "") + "\n" + grouping("the warped block", block, "--manufactured")


WORKS: dict[str, Callable[[], str]] = {
    "a": a,
    "b": b,
    "c": lambda: ball("C", "1e-3", "6 0.8"),
    "d": lambda: ball("D", "1e-5", "7 0.6"),
    **{work.__name__: work for work in [stages, threads, scaling, gluing, cells, patch]},
    **{work.__name__: work for work in [cluster.ranks, cluster.families, cluster.coarse, cluster.weak]},
    "e": races.devices,
    "f": races.team13,
    "g": races.sweep,
    "h": races.motor,
    "i": races.motor_3d,
    "j": races.team7,
    "k": real_jobs.jobs,
    "l": solids.race,
    "m": conductors.race,
}

if __name__ == "__main__":
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    os.environ.update(OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1")
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for name in sys.argv[1:] or WORKS:
            print(WORKS[name](), flush=True)
