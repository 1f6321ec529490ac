"""Solves the cases of docs/validation.md, rewrites its tables and figures, and fails if a result is off."""

import itertools
import math
import shlex
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import mean

import validate_circuits
import validate_eddy
from pipeline import ROOT, Checks, Row, command, driven, fill, inline, plot, quoted, read_csv, report, table

PAGE = ROOT / "docs/validation.md"
FIGURES = ROOT / "docs/figures"
EXAMPLES = ROOT / "examples"
REFERENCES = EXAMPLES / "validation"
OUT = ROOT / "out/validation"

# The shares by which results may be off. The page gives them too.
CLOSED_FORM_LIMIT = 0.001
TEAM_13_LIMIT = 0.025
TEAM_20_LIMIT = 0.05
# By how much an order of convergence, measured between two finite meshes, may fall short of the degree.
ORDER_SLACK = 0.1
# These two have no outside reference, and only catch a solver that has become slower.
MOST_ITERATIONS = 60
MOST_NEWTON_STEPS = 20

# Magpylib's closed forms: B in T at the probes of magnets.toml with its lower magnet alone, and the force in N.
MAGNET_FIELDS = {"0, 0, 0": [0, 0, 0.397400], "0, 0, 5": [0, 0, 0.225673], "12, 3, 6": [0.080480, 0.027345, 0.021349]}
MAGNET_FORCE = [-4.410, 0, -15.33]
# Bz in mT at each height in mm on the axis of coils.toml, and the inductances in uH of each pair of its coils.
COIL_FIELDS = {0: 3.93817, 20: 2.66326, 40: 0.929254}
COIL_INDUCTANCES = {(0, 0): 325.14, (1, 1): 114.21, (0, 1): 21.6382}

checks = Checks()


def solve(case: Path, mesh: str = "", assemble: str = "") -> Row:
    return report(command(f"{quoted(case)} {mesh}", assemble))


def shown(vector: Sequence[float]) -> str:
    """Components that are zero by symmetry read as 0."""
    noise = 1e-6
    return ", ".join(f"{value:.5g}" if abs(value) > noise else "0" for value in vector)


def compared(quantity: str, ours: Sequence[float], exact: Sequence[float]) -> list[str]:
    """Checks one vector against its closed form, and gives its row of the table."""
    deviation = math.dist(ours, exact) / math.hypot(*exact)
    checks.require(deviation <= CLOSED_FORM_LIMIT, f"{quantity}: {ours}, not {exact}")
    return [quantity, shown(ours), shown(exact), f"{deviation:.3%}"]


def magnet_rows() -> list[list[str]]:
    lower_alone = (
        """--set 'geometry.boxes=[{region="lower",min=[-10,-5,-2.5],max=[10,5,2.5]}]'"""
        " --set 'regions={lower={remanence=[0,0,1.2]}}' --set 'outputs.forces=[]'"
    )
    probes = driven(EXAMPLES / "magnets.toml", lower_alone)["probes"]
    rows = []
    for probe, (place, exact) in zip(probes, MAGNET_FIELDS.items(), strict=True):
        rows.append(compared(f"One magnet: B in T at ({place}) mm", probe["b"], exact))
    force = driven(EXAMPLES / "magnets.toml")["forces"]["upper"]
    rows.append(compared("Two magnets: force in N", force, MAGNET_FORCE))
    return rows


def coil_rows() -> list[list[str]]:
    ours = driven(EXAMPLES / "coils.toml")
    rows = []
    for probe, (height, exact) in zip(ours["probes"], COIL_FIELDS.items(), strict=True):
        millitesla = 1e3 * probe["b"][2]
        rows.append(compared(f"Coil: Bz in mT at z = {height} mm", [millitesla], [exact]))
    for (first, linked), exact in COIL_INDUCTANCES.items():
        microhenry = 1e6 * ours["inductance"][first][linked]
        quantity = f"Coils: inductance {first + 1}, {linked + 1} in uH"
        rows.append(compared(quantity, [microhenry], [exact]))
    return rows


def closed_forms() -> None:
    fill(PAGE, "closed forms", table(["Quantity", "cotree", "Exact", "Deviation"], magnet_rows() + coil_rows()))


def cubic_steel() -> str:
    """The settings that give the ring H = 200 B + 300 B^3, and its exact field.

    With H = I / (2 pi r) that is B^3 + (2/3) B = 2 q, where q = I / (1200 pi r). By Cardano's formula,
    B = (s + q)^(1/3) - (s - q)^(1/3) with s = sqrt(q^2 + (2/9)^3).
    """
    curve = OUT / "cubic.csv"
    tesla = [millitesla / 1e3 for millitesla in range(1, 2001)]
    curve.write_text("B,H\n" + "".join(f"{b},{200 * b + 300 * b**3}\n" for b in tesla))
    q = "current/(1200*pi*hypot(x,y))"
    s = f"sqrt(({q})^2+(2/9)^3)"
    b_over_r = f"(({s}+{q})^(1/3)-({s}-{q})^(1/3))/hypot(x,y)"
    exact = f"""'outputs.exact_b=["-y*{b_over_r}","x*{b_over_r}",0]'"""
    return f"--set regions.default.bh_curve={quoted(curve)} --set {exact}"


def steel_ring() -> None:
    settings = cubic_steel()
    rows = []
    for degree in (1, 2, 3):
        errors = []
        for subdivisions in (4, 8, 16):
            mesh = f"--degree {degree} --subdivisions {subdivisions},{subdivisions},1"
            errors.append(solve(EXAMPLES / "steel-ring.toml", mesh, settings)["error_b"])
        order = math.log2(errors[-2] / errors[-1])
        checks.require(order > degree - ORDER_SLACK, f"the ring at degree {degree} has order {order}")
        rows.append([degree, *(f"{error:.2e}" for error in errors), f"{order:.2f}"])
    fill(PAGE, "ring", table(["Degree", "4 subdivisions", "8", "16", "Order"], rows))


@dataclass
class Reference:
    force: float
    uncertainty: float


def c_core_reference(runs: Sequence[dict[str, str]]) -> Reference:
    """Tabulates NGSolve's runs with linear steel, and gives what their finest pair says."""
    by_vector = [run for run in runs if run["steel"] == "linear" and run["potential"] == "vector"]
    by_scalar = [run for run in runs if run["steel"] == "linear" and run["potential"] == "scalar"]
    rows = []
    for vector, scalar in zip(by_vector, by_scalar, strict=True):
        cells = [f"{run['force']} ({int(run['unknowns']):,})" for run in (vector, scalar)]
        rows.append([vector["order"], vector["gap_size"], *cells])
    header = ["Degree of B", "Elements at the gap, in mm", "Vector potential: N (unknowns)", "Scalar potential"]
    fill(PAGE, "c-core reference", table(header, rows))
    stiff = float(by_vector[-1]["force"])
    soft = float(by_scalar[-1]["force"])
    return Reference(force=(stiff + soft) / 2, uncertainty=abs(stiff - soft) / 2)


def tutorial_file(name: str) -> Path:
    """Saves a file as a reader of the tutorial would, from the blocks that carry its name."""
    content = ""
    for block in (ROOT / "docs/tutorial.md").read_text().split("```")[1::2]:
        info, text = block.split("\n", 1)
        if info.endswith(f" {name}"):
            content += text
    (OUT / name).write_text(content)
    return OUT / name


def armature_force(flags: str) -> Reference:
    """On a quarter of the tutorial's model, which gives the force of the whole in a quarter of the time."""
    quarter = (
        """--set 'geometry.air.min=[0,0,-120]' --set boundary.xmin=neumann --set 'symmetry.mirrors=["xmin","ymin"]'"""
    )
    ours = driven(tutorial_file("c-core.toml"), f"{quarter} {flags}")
    return Reference(ours["forces"]["armature"][2], ours["uncertainty"]["forces"]["armature"])


def linear_c_core(reference: Reference) -> None:
    rows = []
    for accuracy in (0.03, 0.01, 0.001):
        ours = armature_force(f"--accuracy {accuracy}")
        error = abs(ours.force - reference.force)
        checks.require(error <= ours.uncertainty + reference.uncertainty, f"the C-core gives {ours}, not {reference}")
        rows.append([accuracy, f"{ours.force:.3f} ± {ours.uncertainty:.3f}", f"{error:.3f}"])
    rows.append(["The reference", f"{reference.force:.3f} ± {reference.uncertainty:.3f}", ""])
    fill(PAGE, "c-core", table(["Accuracy", "Force in N", "Distance from the reference"], rows))


def saturating_c_core(runs: Sequence[dict[str, str]]) -> None:
    steel = tutorial_file("steel.csv")
    settings = "--set coils.main.current=8"
    for region in ("core", "armature"):
        settings += f""" --set 'regions.{region}={{bh_curve="{steel}"}}'"""
    ours = armature_force(settings)
    theirs = [float(run["force"]) for run in runs if run["steel"] == "saturating"][-1]
    sentence = (
        f"With saturating steel at 8 A, NGSolve's vector potential gives {theirs:.2f} N,"
        f" and cotree {ours.force:.2f} ± {ours.uncertainty:.2f} N.\n"
    )
    fill(PAGE, "c-core saturating", sentence)


def c_core() -> None:
    runs = read_csv(REFERENCES / "c-core.csv")
    linear_c_core(c_core_reference(runs))
    saturating_c_core(runs)


def mean_fields(ours: Row) -> list[float]:
    """The measurements have no sign."""
    return [abs(section["mean_b"]) for section in ours["sections"]]


def team13() -> None:
    measured = [(float(row["wide_gap"]) + float(row["narrow_gap"])) / 2 for row in read_csv(REFERENCES / "team13.csv")]
    ours = driven(EXAMPLES / "team13.toml", "--set 'outputs.lines=[]'")
    fields = mean_fields(ours)
    deviations = [abs(field / exact - 1) for field, exact in zip(fields, measured, strict=True)]
    shares = [stated["mean_b"] / field for stated, field in zip(ours["uncertainty"]["sections"], fields, strict=True)]
    checks.require(mean(deviations) <= TEAM_13_LIMIT, f"TEAM 13 deviates by {mean(deviations)}")
    is_quick = ours["iterations"] <= MOST_ITERATIONS and ours["newton_steps"] <= MOST_NEWTON_STEPS
    checks.require(is_quick, "TEAM 13 converges too slowly")
    rows = [
        [name, f"{mean(values):.2%}", f"{max(values):.2%}"]
        for name, values in (("cotree's uncertainty", shares), ("Distance from the measurement", deviations))
    ]
    fill(PAGE, "team13", table(["Over the sections", "Mean", "Largest"], rows))

    points = []
    for section, (field, exact) in enumerate(zip(fields, measured, strict=True), start=1):
        points.append({"section": section, "cotree": field, "measured": exact})
    options = "-x section -y cotree --points measured --y-label 'mean B in T' --title 'TEAM 13'"
    plot(points, OUT / "team13.csv", FIGURES / "team13.svg", options)


def team20() -> None:
    # The columns of team20.csv, in the order of the case's probes and then its sections.
    field_headings = {
        "middle": "Bz under the middle",
        "corner": "Bz under the corner",
        "pole": "Mean in the pole",
        "leg": "Mean in a leg",
    }
    points = []
    rows = []
    for measured in read_csv(REFERENCES / "team20.csv"):
        ampere_turns = measured["ampere_turns"]
        ours = driven(EXAMPLES / "team20.toml", f"--set coils.main.current={ampere_turns}")
        pull = -ours["forces"]["pole"][2]
        checks.close(pull, float(measured["force"]), TEAM_20_LIMIT, f"TEAM 20 at {ampere_turns} ampere-turns")
        points.append({"ampere-turns": ampere_turns, "cotree": pull, "measured": measured["force"]})

        row = [
            ampere_turns,
            f"{pull:.2f} ± {ours['uncertainty']['forces']['pole']:.2g} ({measured['force']})",
            f"{pull / float(measured['force']) - 1:+.1%}",
        ]
        fields = [probe["b"][2] for probe in ours["probes"]] + mean_fields(ours)
        for field, column in zip(fields, field_headings, strict=True):
            row.append(f"{field:.2f} ({measured[column]})")
        rows.append(row)
    fill(PAGE, "team20", table(["Ampere-turns", "Force in N", "Deviation", *field_headings.values()], rows))
    options = "-x ampere-turns -y cotree --points measured --y-label 'force in N' --title 'TEAM 20'"
    plot(points, OUT / "team20.csv", FIGURES / "team20.svg", options)


def motor_lengths() -> None:
    """The three steps of the skew are half at the angle plus the skew, and half at the angle minus it."""
    case = EXAMPLES / "motor-3d.toml"
    whole = tomllib.loads(case.read_text())
    parts = [part for part in whole["geometry"]["parts"] if part["region"] != "ends"]
    stator = [part for part in parts if part["region"] != "poles"]
    poles = next(part for part in parts if part["region"] == "poles") | {"z": ["-half", "half"]}
    flags = "--set parameters.beyond=0 " + " ".join(f"--set 'coils.{coil}.ends=[]'" for coil in whole["coils"])

    def plane_torque(rotation: str) -> float:
        drawing = shlex.quote(f"geometry.parts={inline([*stator, poles | {'rotate': rotation}])}")
        return float(driven(case, f"{flags} --set {drawing} --accuracy 0.002")["torques"]["rotor"][2])

    plane = (plane_torque("skew") + plane_torque("-skew")) / 2 / (2e-3 * whole["parameters"]["half"])
    rows, shortfalls = [], []
    for length in (15, 30, 60, 120):
        ours = driven(case, f"--set parameters.half={length / 2} --accuracy 0.02")
        per_length = ours["torques"]["rotor"][2] / (1e-3 * length)
        shortfalls.append(1 - per_length / plane)
        doubt = ours["uncertainty"]["torques"]["rotor"] / (1e-3 * length)
        rows.append([length, f"{per_length:.2f} ± {doubt:.2f}", f"{-shortfalls[-1]:+.1%}"])
    approaches = all(abs(later) < 0.75 * abs(earlier) for earlier, later in itertools.pairwise(shortfalls))
    checks.require(approaches, f"the motor's torque does not approach the plane value: {shortfalls}")
    header = ["Stack in mm", "Torque in N m per metre", "From the plane value"]
    fill(ROOT / "docs/machines.md", "lengths", table(header, [*rows, ["Plane", f"{plane:.2f}", ""]]))


def readme_picture() -> None:
    driven(EXAMPLES / "pot-core.toml", f"--svg {quoted(FIGURES / 'field.svg')}")


if __name__ == "__main__":
    OUT.mkdir(parents=True, exist_ok=True)
    closed_forms()
    steel_ring()
    c_core()
    team13()
    team20()
    validate_eddy.team7(checks)
    validate_circuits.team21a(checks)
    validate_circuits.team24(checks)
    validate_eddy.iterations(checks)
    motor_lengths()
    readme_picture()
    checks.finish()
