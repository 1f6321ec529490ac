"""The voltage-fed machine and the slitted plate of docs/validation.md: TEAM problems 24 and 21a."""

from pipeline import ROOT, Checks, command, driven, fill, plot, quoted, read_csv, report, table

PAGE = ROOT / "docs/validation.md"
EXAMPLES = ROOT / "examples"
OUT = ROOT / "out/validation"

# At any measured time, as shares of the final values.
CURRENT_LIMIT = 0.03
TORQUE_LIMIT = 0.06
# In watts, by the number of slits.
MEASURED_LOSSES = {0: 9.17, 1: 3.40, 2: 1.68}
LOSS_LIMIT = 0.05


def team24(checks: Checks) -> None:
    """At level 2, with the uncertainty that level 1 gives it. Level 3 would take several times as long."""
    case = f"{quoted(EXAMPLES / 'team24.toml')} --set mesh.find_symmetry=true"
    coarse = quoted(OUT / "team24-coarse.json")
    report(f"{command(f'{case} --level 1')} | tee {coarse}")
    ours = report(command(f"{case} --level 2", post=f"--against {coarse}"))
    measured = read_csv(EXAMPLES / "validation/team24.csv")
    points = [{"time in s": row["time"]} for row in measured]
    rows = []
    for name, unit, limit in [("current", "A", CURRENT_LIMIT), ("torque", "N m", TORQUE_LIMIT)]:
        is_current = name == "current"
        found = [at["currents"]["main"] if is_current else at["torques"]["rotor"][2] for at in ours["series"]]
        doubts = [
            at["currents"]["main"] if is_current else at["torques"]["rotor"] for at in ours["uncertainty"]["series"]
        ]
        expected = [float(row[name]) for row in measured]
        distances = [abs(value - reading) / expected[-1] for value, reading in zip(found, expected, strict=True)]
        checks.require(max(distances) <= limit, f"TEAM 24's {name} deviates by {max(distances):.1%}")
        shares = [sum(distances) / len(distances), max(distances), max(doubts) / expected[-1]]
        rows.append([f"The {name}", f"{found[-1]:.2f} ({expected[-1]}) {unit}", *(f"{share:.1%}" for share in shares)])
        for point, value, reading in zip(points, found, expected, strict=True):
            point |= {name: str(value), f"{name}, measured": str(reading)}
    options = "-x 'time in s' -y current -y torque --points 'current, measured' --points 'torque, measured'"
    plot(
        points,
        OUT / "team24.csv",
        ROOT / "docs/figures/team24.svg",
        f"{options} --y-label 'A, and N m' --title 'TEAM 24'",
    )
    header = ["", "At the end (measured)", "Mean distance", "Largest distance", "cotree's largest uncertainty"]
    fill(PAGE, "team24", table(header, rows))


def team21a(checks: Checks) -> None:
    rows = []
    for slits, measured in MEASURED_LOSSES.items():
        ours = driven(EXAMPLES / "team21a.toml", f"--set parameters.slits={slits}")
        watts = ours["losses"]["plate"]
        checks.close(watts, measured, LOSS_LIMIT, f"TEAM 21a's losses with {slits} slits")
        doubt = ours["uncertainty"]["losses"]["plate"]
        rows.append([slits, f"{watts:.3f} ± {doubt:.3f}", f"{measured:.2f}", f"{watts / measured - 1:+.1%}"])
    fill(PAGE, "team21a", table(["Slits", "Losses in W", "Measured", "Deviation"], rows))
