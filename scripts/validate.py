"""Solves the closed forms and TEAM problems 13 and 20, puts them into docs/validation.md, and fails if one is off."""

import math
from collections.abc import Sequence
from statistics import mean

from pipeline import ROOT, Checks, Row, command, fill, plot, quoted, read_csv, report, table

PAGE, OUT, EXAMPLES = ROOT / "docs/validation.md", ROOT / "out/validation", ROOT / "examples"
checks = Checks()


def solve(case: str, mesh: str = "", assemble: str = "") -> Row:
    return report(command(f"{quoted(EXAMPLES / case)} {mesh}", assemble))


def closed_forms() -> None:
    rows = []

    def compare(what: str, ours: Sequence[float], exact: Sequence[float], unit: float, limit: float) -> None:
        scaled = [value / unit for value in ours]
        gap = math.dist(scaled, exact) / math.hypot(*exact)
        checks.require(gap <= limit, f"{what}: {scaled}, not {exact}")
        shown = [
            ", ".join(f"{value * (abs(value) > 1e-6):.5g}".replace("-0,", "0,") for value in vector)
            for vector in (scaled, exact)
        ]
        rows.append([what, *shown, f"{gap:.2%}"])

    lower = """--set 'geometry.boxes=[{region="lower",min=[-10,-5,-2.5],max=[10,5,2.5]}]'"""
    alone = solve("magnets.toml", lower + " --set 'regions={lower={remanence=[0,0,1.2]}}' --set 'outputs.forces=[]'")
    fields = {"0, 0, 0": [0, 0, 0.397400], "0, 0, 5": [0, 0, 0.225673], "12, 3, 6": [0.080480, 0.027345, 0.021349]}
    for probe, (place, exact) in zip(alone["probes"], fields.items(), strict=True):
        compare(f"One magnet: B in T at ({place}) mm", probe["b"], exact, 1, 0.01)
    compare("Two magnets: force in N", solve("magnets.toml")["forces"]["upper"], [-4.410, 0, -15.33], 1, 0.02)
    coils = solve("coils.toml")
    for probe, (z, bz) in zip(coils["probes"], {0: 3.93817, 20: 2.66326, 40: 0.929254}.items(), strict=True):
        compare(f"Coil: Bz in mT at z = {z} mm", probe["b"][2:], [bz], 1e-3, 0.01)
    for (i, j), henry in {(0, 0): 325.14, (1, 1): 114.21, (0, 1): 21.6382}.items():
        compare(f"Coils: inductance {i + 1}, {j + 1} in uH", [coils["inductance"][i][j]], [henry], 1e-6, 0.01)
    fill(PAGE, "closed forms", table(["Quantity", "cotree", "Exact", "Deviation"], rows))


def steel_ring() -> None:
    """With H = 200 B + 300 B^3, Cardano's formula gives B from H = I / (2 pi r)."""
    curve = OUT / "cubic.csv"
    curve.write_text("B,H\n" + "".join(f"{k / 1e3},{0.2 * k + 3e-7 * k**3}\n" for k in range(1, 2001)))
    half = "current/(1200*pi*hypot(x,y))"
    root = f"sqrt(({half})^2+(2/9)^3)"
    b = f"(({root}+{half})^(1/3)-({root}-{half})^(1/3))/hypot(x,y)"
    settings = f"""--set regions.default.bh_curve={quoted(curve)} --set 'outputs.exact_b=["-y*{b}","x*{b}",0]'"""
    rows = []
    for degree in (1, 2, 3):
        errors = [
            solve("steel-ring.toml", f"--degree {degree} --subdivisions {n},{n},1", settings)["error_b"]
            for n in (4, 8, 16)
        ]
        order = math.log2(errors[1] / errors[2])
        checks.require(order > degree - 0.1, f"the ring at degree {degree} has order {order}")
        rows.append([degree, *(f"{error:.2e}" for error in errors), f"{order:.2f}"])
    fill(PAGE, "ring", table(["Degree", "4 subdivisions", "8", "16", "Order"], rows))


def team13() -> None:
    measured = [
        (float(row["wide_gap"]) + float(row["narrow_gap"])) / 2 for row in read_csv(EXAMPLES / "validation/team13.csv")
    ]
    rows = []
    for name, mesh in {"The example: 2": "", "1": "--subdivisions 1", "3": "--subdivisions 3"}.items():
        ours = solve("team13.toml", mesh)
        fields = [abs(section["mean_b"]) for section in ours["sections"]]
        gaps = [b / exact - 1 for b, exact in zip(fields, measured, strict=True)]
        deviation, spread = mean(map(abs, gaps)), f"{min(gaps):+.1%} to {max(gaps):+.1%}"
        checks.require(deviation <= 0.025, f"TEAM 13 {mesh} deviates by {deviation}")
        checks.require(ours["iterations"] <= 60 and ours["newton_steps"] <= 20, f"TEAM 13 {mesh} converges too slowly")
        rows.append([name, f"{ours['edges']:,}", f"{deviation:.2%}", spread, ours["newton_steps"], ours["iterations"]])
        if not mesh:
            points = [{"section": k + 1, "cotree": fields[k], "measured": measured[k]} for k in range(len(fields))]
            options = "-x section -y cotree --points measured --y-label 'mean B in T' --title 'TEAM 13'"
            plot(points, OUT / "team13.csv", ROOT / "docs/figures/team13.svg", options)
    header = ["Subdivisions", "Edges", "Mean deviation", "Range", "Newton steps", "Most iterations in one"]
    fill(PAGE, "team13", table(header, rows))


def team20() -> None:
    points, rows = [], []
    for row in read_csv(EXAMPLES / "validation/team20.csv"):
        ours = solve("team20.toml", assemble=f"--set coils.main.current={row['ampere_turns']}")
        force = -ours["forces"]["pole"][2]
        checks.close(force, float(row["force"]), 0.05, f"TEAM 20 at {row['ampere_turns']} ampere-turns")
        points.append({"ampere-turns": row["ampere_turns"], "cotree": force, "measured": row["force"]})
        fields = [probe["b"][2] for probe in ours["probes"]] + [abs(section["mean_b"]) for section in ours["sections"]]
        cells = [f"{b:.2f} ({row[key]})" for b, key in zip(fields, ["middle", "corner", "pole", "leg"], strict=True)]
        rows.append(
            [row["ampere_turns"], f"{force:.2f} ({row['force']})", f"{force / float(row['force']) - 1:+.1%}", *cells]
        )
    options = "-x ampere-turns -y cotree --points measured --y-label 'force in N' --title 'TEAM 20'"
    plot(points, OUT / "team20.csv", ROOT / "docs/figures/team20.svg", options)
    header = [
        "Ampere-turns",
        "Force in N",
        "Deviation",
        "Bz under the middle",
        "Bz under the corner",
        "Mean in the pole",
        "Mean in a leg",
    ]
    fill(PAGE, "team20", table(header, rows))


if __name__ == "__main__":
    OUT.mkdir(parents=True, exist_ok=True)
    closed_forms()
    steel_ring()
    team13()
    team20()
    report(
        command(
            quoted(EXAMPLES / "team20.toml"),
            "--set coils.main.current=3000",
            post=f"--svg {quoted(ROOT / 'docs/figures/field.svg')}",
        )
    )
    checks.finish()
