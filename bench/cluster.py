"""The benchmarks under MPI. With more ranks than cores, each rank's own processor time stands in for wall time."""

import math
import os
import re
from pathlib import Path

from measure import ROUNDS, Run, best, run
from models import WORK_A, prepare, warped, work_a
from pipeline import quoted, table

MPIRUN = "mpirun --oversubscribe --bind-to none --mca pml ob1 --mca btl self,vader"
# Each patch is a subdomain of eight elements.
SMALL = "--degree 1 --subdivisions 2 --subdomains patches --dirichlet none"
# So little that no patch of a large block folds.
SHIFT = 0.16


def solve_among(count: int, flags: str = "") -> Run:
    Path("x").unlink(missing_ok=True)
    solve = f"{quoted(Path(os.environ['MPI_BIN']))}/ieti-solve m s p --threads 1 --verbose {flags} -o x"
    return run(solve, launcher=f"{MPIRUN} -n {count}")


def energy() -> float:
    return run("postproc m x --format json").value("energy")


def ranks() -> str:
    def among(count: int) -> Run:
        folder, launcher = quoted(Path(os.environ["MPI_BIN"])), f"{MPIRUN} -n {count}"
        # A file that replaces another is flushed to the disk, which is no part of the work.
        for name in "sx":
            Path(name).unlink(missing_ok=True)
        assembly = run(f"{folder}/assemble m --manufactured --threads 1 --verbose -o s", launcher=launcher)
        solve = run(f"{folder}/ieti-solve m s p --threads 1 --verbose -o x", launcher=launcher)
        work[count].append(assembly.said("in all") + solve.said("in all"))
        return Run(assembly.seconds + solve.seconds, assembly.megabytes + solve.megabytes, "", solve.stderr)

    prepare(work_a())
    work: dict[int, list[float]] = {1: [], 2: [], 4: [], 8: []}
    # More ranks than cores say nothing about time.
    runs = [*best(lambda: among(1), lambda: among(2), rounds=4 * ROUNDS), among(4), among(8)]
    speed = [
        [name, f"{one:.2f}", f"{two:.2f}", f"**{one / two:.2f}**"]
        for name, one, two in [
            ("With mpirun's start and end", runs[0].seconds, runs[1].seconds),
            ("Without", min(work[1]), min(work[2])),
        ]
    ]
    sizes = [
        [count, round(max(own.megabytes)), f"{max(own.megabytes) / max(runs[0].megabytes):.0%}"]
        + [
            f"{own.said(words):,.0f}" if count > 1 else ""
            for words in [": busiest rank:", "messages with", "to neighbours,"]
        ]
        for count, own in zip(work, runs, strict=True)
    ]
    return "\n".join(
        [
            table(["`assemble` and `ieti-solve` on A", "Seconds, 1 rank", "2 ranks", "Speed-up"], speed),
            table(["Ranks", "Peak MB of a rank", "Share", "Messages", "Bytes", "Collectives"], sizes),
        ]
    )


def families() -> str:
    """The ball's patches are congruent in a few families, whose factors a rank makes once."""

    def row(solver: str) -> list[str]:
        flags = f"--local-solver {solver}"
        one, two = best(lambda: solve_among(1, flags), lambda: solve_among(2, flags))
        return [f"`{solver}`", f"{one.seconds:.2f}", f"{two.seconds:.2f}", f"**{one.seconds / two.seconds:.2f}**"]

    ball = "ball --degree 3 --subdivisions 14 --split 2"
    prepare(ball)
    rows = [row("auto")]
    prepare(ball, "--matrices all")
    return table(["The ball, with `--local-solver`", "Seconds, 1 rank", "2 ranks", "Speed-up"], [*rows, row("direct")])


def coarse() -> str:
    ways = [(1, "direct"), (1, "nested"), (8, "nested"), (64, "nested")]
    sides = [8, 16, 25, 40]
    works: list[list[float]] = []
    for side in sides:
        prepare(f"{warped(side, side, side, shift=SHIFT)} {SMALL}")
        works.append([])
        energies = []
        for count, way in ways:
            runs = [solve_among(count, f"--coarse {way}") for _ in range(ROUNDS if count == 1 else 1)]
            works[-1].append(min(own.said("coarse work on the busiest rank:") for own in runs))
            energies.append(energy())
        if max(energies) / min(energies) > 1 + 1e-9:
            raise SystemExit(f"coarse: the energies {energies} do not agree")
    rows = [[f"{side**3:,}", *(f"{seconds:.3f}" for seconds in own)] for side, own in zip(sides, works, strict=True)]
    growth = (sides[-1] / sides[0]) ** 3
    powers = [f"**N^{math.log(last / first, growth):.2f}**" for first, last in zip(works[0], works[-1], strict=True)]
    header = ["Subdomains", *(f"`{way}`, {count} rank{'s' * (count > 1)}" for count, way in ways)]
    return table(header, [*rows, ["Growth", *powers]])


def weak() -> str:
    """Each rank has 125 of A's patches, and assembles them itself."""
    rows = []
    for side in [2, 3, 4]:
        prepare(f"{warped(*[5 * side] * 3, shift=SHIFT)} {WORK_A} --subdomains patches", "--matrices none")
        solve = solve_among(side**3, "--coarse nested")
        report = run("postproc m x --format json")
        neighbours, collectives = re.findall(r"with (\d+) bytes", solve.stderr)
        rows.append(
            [
                side**3,
                f"{report.value('edges'):,.0f}",
                int(report.value("iterations")),
                f"{solve.said('work of the busiest rank:'):.2f}",
                f"{solve.said('work of the median rank:'):.2f}",
                f"{solve.said('coarse work on the busiest rank:'):.3f}",
                round(max(solve.megabytes)),
                round(sorted(solve.megabytes)[len(solve.megabytes) // 2]),
                f"{solve.said(': busiest rank:'):,.0f}",
                f"{int(neighbours) / 1e6:.1f}",
                f"{solve.said('to neighbours,'):,.0f}",
                f"{int(collectives) / 1e6:.1f}",
            ]
        )
    header = ["Ranks", "Edges", "Iterations", "Work, s", "Median", "Coarse", "Peak MB", "Median"]
    return table([*header, "Messages", "MB", "Collectives", "MB"], rows)
