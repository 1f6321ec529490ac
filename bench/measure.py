"""Times commands, and notes their peak memory."""

import json
import re
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

ROUNDS = 5


@dataclass
class Run:
    seconds: float
    # Of each process.
    megabytes: list[float]
    stdout: str
    stderr: str

    def value(self, key: str) -> float:
        return float(json.loads(self.stdout.splitlines()[-1] if self.stdout[-3:] != "\n}\n" else self.stdout)[key])

    def said(self, before: str) -> float:
        return float(re.findall(re.escape(before) + r" ([0-9.e+]+)", self.stderr)[0])


def run(*stages: str, launcher: str = "") -> Run:
    """Runs a pipe of commands, each under GNU time."""
    line = " | ".join(f"{launcher} /usr/bin/time -a -o peaks -f %M {stage}" for stage in stages)
    Path("peaks").write_text("")
    start = time.perf_counter()
    done = subprocess.run(["bash", "-o", "pipefail", "-c", line], capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - start
    if done.returncode:
        raise SystemExit(f"{line}\n{done.stderr}")
    return Run(seconds, [int(peak) * 1.024e-3 for peak in Path("peaks").read_text().split()], done.stdout, done.stderr)


def peer(line: str) -> Run:
    done = run(line)
    done.seconds = done.value("seconds")
    return done


def best(*sides: Callable[[], Run], rounds: int = ROUNDS) -> list[Run]:
    runs = [[side() for side in sides] for _ in range(rounds)]
    return [min(own, key=lambda run: run.seconds) for own in zip(*runs, strict=True)]
