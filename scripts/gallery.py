"""Solves the devices of examples/gallery, rewrites docs/gallery.md with their pictures, and fails if one is off."""

import math
import shutil
from dataclasses import dataclass
from typing import Any

from pipeline import ROOT, Checks, driven, fill, quoted, shell
from playwright.sync_api import Page, sync_playwright

PAGE = ROOT / "docs/gallery.md"
OUT = ROOT / "out/gallery"
# The references' own error: their five digits, their quadrature, or the air that a textbook leaves out.
SLACK = 3e-4
# Else Chromium looks for its maker's servers.
OFFLINE = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"


@dataclass
class Device:
    name: str
    quantity: str
    # The steps to it in the report.
    path: list[str | int]
    reference: list[float]
    source: str
    # The reference's own error, as a share of it.
    slack: float = SLACK


FIRST_PROBE: list[str | int] = ["probes", 0, "b"]
# The mean of `bench/solid_peer.py` with the vector and the scalar potential, at order 5 and with EDGE from 0.08 to 0.2.
# The slack is at least half of their difference.
PEER = "NGSolve"
DEVICES = [
    Device("halbach", "B in T", FIRST_PROBE, [0.35003, 0, 0], "Magpylib"),
    Device("discs", "Force in N", ["forces", "upper"], [-2.2337, 0, -2.077], "Magpylib"),
    Device("coupling", "Torque in N m", ["torques", "follower"], [0, 0, 0.0073563], "Magpylib"),
    Device("horseshoe", "B in T", FIRST_PROBE, [0, -0.014936, 0.11331], "Magpylib"),
    Device("cone", "B in T", FIRST_PROBE, [0, 0, 0.58359], "The integral over its rings of current"),
    Device("shield", "B in T", FIRST_PROBE, [0, 0, 2.3963e-07], "The textbook's formula"),
    Device("toroid", "Inductance in H", ["inductance", 0, 0], [0.0062145], "mu N^2 h ln(b / a) / (2 pi)"),
    Device("saddle", "B in T", FIRST_PROBE, [0, -0.00033016, 0.0023547], "Magpylib"),
    Device("latch", "Force in N", ["forces", "magnet"], [-0.0032, 0, -2.379], PEER, 5e-4),
    Device("ball", "Force in N", ["forces", "ball"], [-0.2711, 0, -1.098], PEER, 5e-4),
    Device("screw", "B in T", FIRST_PROBE, [0, 0.1117, 0.072], PEER),
    Device("relay", "Force in N", ["forces", "armature"], [-0.007, 0, -0.414], PEER, 5.3e-3),
]

checks = Checks()


def found(tree: Any, path: list[str | int]) -> list[float]:
    for step in path:
        tree = tree[step]
    return tree if isinstance(tree, list) else [tree]


def shown(vector: list[float], noise: float) -> str:
    return ", ".join(f"{value:.5g}" if abs(value) > noise else "0" for value in vector)


def entry(device: Device, browser: Page) -> str:
    case = ROOT / f"examples/gallery/{device.name}.toml"
    model = OUT / f"{device.name}.html"
    shell(f"mesh-gen {quoted(case)} --html {quoted(model)} -o /dev/null").check_returncode()
    browser.goto(model.as_uri())
    browser.locator("#model[data-ready]").screenshot(path=ROOT / f"docs/figures/gallery-{device.name}.png")

    report = driven(case)
    ours = found(report, device.path)
    [uncertainty] = found(report["uncertainty"], device.path)
    allowed = uncertainty + device.slack * math.hypot(*device.reference)
    checks.require(math.dist(ours, device.reference) <= allowed, f"{device.name}: {ours}, not {device.reference}")

    title, keys = case.read_text().removeprefix("# ").split("\n\n", 1)
    return (
        f"## {title}\n\n![{title}](figures/gallery-{device.name}.png)\n\n```toml\n{keys}```\n\n"
        f"{device.quantity}: {shown(ours, uncertainty)} ± {uncertainty:.1g}."
        f" {device.source} gives {shown(device.reference, 0)}.\n"
    )


if __name__ == "__main__":
    OUT.mkdir(parents=True, exist_ok=True)
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE.split())
        browser = chromium.new_page(device_scale_factor=0.5)
        fill(PAGE, "devices", "\n".join(entry(device, browser) for device in DEVICES))
    checks.finish()
