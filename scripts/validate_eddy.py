"""The eddy currents of docs/validation.md: TEAM problem 7, and how the iterations grow."""

import math

from pipeline import ROOT, Checks, Row, command, driven, fill, plot, quoted, read_csv, report, table

PAGE = ROOT / "docs/validation.md"
CASE = ROOT / "examples/team7.toml"
OUT = ROOT / "out/validation"

# By frequency: the share of a line's largest reading by which Bz may be off, as a root mean square.
TEAM_7_LIMITS = {50: 0.025, 200: 0.045}
# NGSolve's, from `bench/team7_peer.py 50 4 30` and `200 5 25`, and the share by which ours may differ.
PEER_LOSSES = {50: 4.65, 200: 9.53}
LOSS_LIMIT = 0.003
MOST_ITERATIONS = 60
# A row of the table of iterations may have this many times the total of the first.
MOST_GROWTH = 2.5


def deviations(ours: Row, frequency: int) -> list[float]:
    """For each line, of the real and of the imaginary part."""
    pairs = list(zip(read_csv(ROOT / "examples/validation/team7.csv"), ours["probes"], strict=True))
    shares = []
    for line in ("A1-B1", "A2-B2"):
        on_line = [(row, probe) for row, probe in pairs if row["line"] == line]
        columns = {"b": f"real_{frequency}", "b_imag": f"imaginary_{frequency}"}
        largest = max(abs(float(row[column])) for row, _ in on_line for column in columns.values())
        for key, column in columns.items():
            misses = [1e3 * probe[key][2] - float(row[column]) for row, probe in on_line]
            shares.append(math.hypot(*misses) / math.sqrt(len(misses)) / largest)
    return shares


def draw(ours: Row) -> None:
    points = []
    for row, probe in zip(read_csv(ROOT / "examples/validation/team7.csv"), ours["probes"], strict=True):
        if row["line"] == "A1-B1":
            computed = {"x in mm": row["x"], "real": 1e3 * probe["b"][2], "imaginary": 1e3 * probe["b_imag"][2]}
            points.append(computed | {"real, measured": row["real_50"], "imaginary, measured": row["imaginary_50"]})
    options = "-x 'x in mm' -y real -y imaginary --points 'real, measured' --points 'imaginary, measured'"
    options += " --y-label 'Bz in mT' --title 'TEAM 7 at 50 Hz, along A1-B1'"
    plot(points, OUT / "team7.csv", ROOT / "docs/figures/team7.svg", options)


def team7(checks: Checks) -> None:
    rows = []
    for frequency, limit in TEAM_7_LIMITS.items():
        ours = driven(CASE, f"--set harmonic.frequency={frequency}")
        shares = deviations(ours, frequency)
        checks.require(max(shares) <= limit, f"TEAM 7 at {frequency} Hz deviates by {shares}")
        watts = ours["losses"]["plate"]
        checks.close(watts, PEER_LOSSES[frequency], LOSS_LIMIT, f"TEAM 7's losses at {frequency} Hz")
        losses = f"{watts:.3f} ± {ours['uncertainty']['losses']['plate']:.3f} ({PEER_LOSSES[frequency]})"
        rows.append([frequency, *(f"{share:.1%}" for share in shares), losses])
        if frequency == 50:
            draw(ours)
    header = ["Hz", "A1-B1, real", "imaginary", "A2-B2, real", "imaginary", "Losses in W (NGSolve's)"]
    fill(PAGE, "team7", table(header, rows))


def iterations(checks: Checks) -> None:
    """The plug fills the plate's hole with another conductor."""
    plug = "--set geometry.boxes.1.region=plug --set regions.plug.conductivity="
    variants = {
        "As it is": "",
        "`--split 2`": "--split 2",
        "`--split 3`": "--split 3",
        **{f"{hertz:g} Hz": f"--set harmonic.frequency={hertz}" for hertz in (0.001, 1, 1e3, 1e5)},
        **{f"A plug of {siemens:g} S/m": f"{plug}{siemens}" for siemens in (1, 1e4, 1e10)},
    }
    rows = []
    totals: list[int] = []
    for name, flags in variants.items():
        ours = report(command(f"{quoted(CASE)} --subdivisions 2 --subdomains patches {flags}", solve="--adaptive on"))
        rows.append([name, f"{ours['subdomains']:,}", ours["iterations"], ours["solves"], ours["total_iterations"]])
        totals.append(ours["total_iterations"])
        is_bounded = ours["iterations"] < MOST_ITERATIONS and totals[-1] <= MOST_GROWTH * totals[0]
        checks.require(is_bounded, f"the iterations grow: {rows[-1]}")
    header = ["TEAM 7", "Subdomains", "Most iterations in a solve", "Solves", "Iterations in all"]
    fill(PAGE, "eddy iterations", table(header, rows))
