"""Holds mesh-gen and the solver against a corpus of other projects' geometry files.

    conformance.py CORPUS

CORPUS/manifest.csv has a row per file: `file`, `verdict`, `dim`, `volume_or_area` and `b1`. If there is a
CORPUS/../reference/geopdes.csv, with GeoPDEs' results for some of the files, those are compared too.
"""

import sys
from pathlib import Path

from pipeline import Checks, command, quoted, read_csv, report, shell

# For each reason in the manifest, the words with which cotree gives it.
REASONS = {
    "collapsed": "is collapsed",
    "Jacobian changes sign": "is folded",
    "do not coincide": "do not coincide",
    "no volume": "holds no volume",
    "tetrahedra": "tetrahedra",
}


def check_file(checks: Checks, corpus: Path, row: dict[str, str]) -> None:
    name, verdict = row["file"], row["verdict"]
    if verdict.startswith("must be refused"):
        done = shell(f"mesh-gen {quoted(corpus / name)} -o /dev/null")
        is_named = any(reason in verdict and words in done.stderr for reason, words in REASONS.items())
        checks.require(done.returncode == 2 and is_named, f"{name} {verdict}, but mesh-gen says: {done.stderr}")
        print(f"refused  {done.stderr.strip()}")
        return
    # A plane figure is extruded by the side of a square of its area.
    size = float(row["volume_or_area"])
    height = size**0.5 if row["dim"] == "2" else None
    extrude = f"--extrude {height}" if height else ""
    mesh = f"{quoted(corpus / name)} {extrude} --degree 2 --subdivisions 1 --dirichlet none"
    plain, shuffled = (report(command(mesh, "--manufactured", tree)) for tree in ("", "--seed 1"))
    checks.close(plain["volume"], size * (height or 1), 1e-7, f"{name}, volume")
    checks.close(plain["belts"], int(row["b1"]), 0, f"{name}, belts")
    checks.close(shuffled["energy"], plain["energy"], 1e-6, f"{name}, energy with another tree")
    checks.require("after repair" not in verdict or plain["warnings"], f"{name} is repaired without a warning")
    print(f"solved   {name}: {plain['patches']} patches, {plain['belts']} belts, {len(plain['warnings'])} warnings")


def check_result(checks: Checks, corpus: Path, row: dict[str, str]) -> None:
    options = " ".join(f"--{key} {row[key]}" for key in ("scale", "dirichlet", "degree", "subdivisions"))
    ours, name = (
        report(command(f"{quoted(corpus / row['file'])} {options}", "--manufactured")),
        f"{row['file']} {options}",
    )
    checks.close(ours["edges"], int(row["edges"]), 0, f"{name}, edges")
    checks.close(ours["error_b"], float(row["error_b"]), 0.005, f"{name}, error_b")
    checks.close(ours["energy"], float(row["energy"]), 0.005, f"{name}, energy")


def main(corpus: Path) -> None:
    checks, results = Checks(), corpus.parent / "reference" / "geopdes.csv"
    for row in read_csv(corpus / "manifest.csv"):
        check_file(checks, corpus, row)
    for row in read_csv(results) if results.exists() else []:
        check_result(checks, corpus, row)
    checks.finish()


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
