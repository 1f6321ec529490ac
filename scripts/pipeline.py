"""Runs cotree's pipeline, whose commands must be on the PATH, and writes tables."""

import csv
import json
import shlex
import subprocess
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
Row = dict[str, Any]


def command(mesh: str, assemble: str = "", tree: str = "", solve: str = "", post: str = "") -> str:
    return (
        f"mesh-gen {mesh} | assemble {assemble} | tree-gauge {tree} | select-primal"
        f" | ieti-solve {solve} | postproc --format json {post}"
    )


def shell(line: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run(["bash", "-o", "pipefail", "-c", line], capture_output=True, text=True, check=False)


def report(line: str) -> Row:
    """The JSON that a command line prints, with what it said on standard error as `stderr`."""
    done = shell(line)
    if done.returncode:
        raise SystemExit(f"{line}\nfailed with status {done.returncode}:\n{done.stderr}")
    return {**json.loads(done.stdout), "stderr": done.stderr}


def driven(case: Path, flags: str = "") -> Row:
    """The report of `cotree`, which must reach its accuracy."""
    return report(f"cotree {quoted(case)} --strict --time-limit 3000 --format json {flags}")


def quoted(path: Path) -> str:
    return shlex.quote(str(path))


def inline(value: Any) -> str:
    """A value as TOML, on one line."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {inline(member)}" for key, member in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(inline, value)) + "]"
    return json.dumps(value)


def read_csv(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(line for line in file if not line.startswith("#")))


def write_csv(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def plot(rows: Sequence[Mapping[str, Any]], data: Path, picture: Path, options: str) -> None:
    write_csv(data, rows)
    done = shell(f"ieti-inspect plot {quoted(data)} {options} -o {quoted(picture)}")
    if done.returncode:
        raise SystemExit(done.stderr)


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)


def fill(page: Path, name: str, text: str) -> None:
    """Replaces what stands between two `<!-- name -->` marks of a manual page."""
    mark = f"<!-- {name} -->\n"
    before, _, after = page.read_text().split(mark)
    page.write_text(f"{before}{mark}\n{text}\n{mark}{after}")


class Checks:
    """Collects failures, so that one run shows them all."""

    def __init__(self) -> None:
        self.count = 0
        self.failures: list[str] = []

    def require(self, holds: bool, what: str) -> None:
        self.count += 1
        if not holds:
            print(f"FAILED: {what}", flush=True)
            self.failures.append(what)

    def close(self, found: float, expected: float, tolerance: float, what: str) -> None:
        self.require(abs(found - expected) <= tolerance * abs(expected), f"{what}: {found}, not {expected}")

    def finish(self) -> None:
        print(f"{self.count - len(self.failures)} of {self.count} checks hold")
        raise SystemExit(1 if self.failures else 0)
