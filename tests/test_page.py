"""The HTML pages, in Chromium."""

import math
import re
import shutil
from pathlib import Path

import meshio
import numpy as np
import pytest
from playwright.sync_api import sync_playwright

NAME = "</script><b>&x"
CASE = f"""
title = "{NAME}"
[geometry]
unit = "mm"
air = "open"
rings = [
  {{ region = "{NAME}", radius = [0, 5], z = [1, 4] }},
  {{ region = "plate", radius = [0, 12], z = [-2, 0] }},
]
[regions."{NAME}"]
material = "N42"
direction = [0, 0, 1]
[regions.plate]
material = "team20-steel"
[outputs]
forces = ["{NAME}"]
lines = [{{ name = "{NAME}", from = [-20, 0, 6], to = [20, 0, 6], points = 21 }}]
"""
# Else Chromium looks for its maker's servers.
OFFLINE = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"


@pytest.fixture
def visit():
    """Opens a file, which may load nothing else and raise no error."""
    faults = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE.split())
        page = browser.new_page()
        page.on("pageerror", faults.append)

        def go(name):
            address = Path(name).resolve().as_uri()
            page.on("request", lambda sent: sent.url.startswith((address, "data:")) or faults.append(sent.url))
            page.goto(address)
            page.wait_for_function("!document.querySelector('#model:not([data-ready]), .slice:not([data-zoom])')")
            return page

        yield go
    assert faults == []


def painted(page):
    """How many pixels of the model's view are covered."""
    return page.evaluate(
        """() => {
        const view = document.getElementById("model");
        const bytes = view.getContext("2d").getImageData(0, 0, view.width, view.height).data;
        return bytes.filter((byte, place) => place % 4 == 3 && byte > 0).length;
    }"""
    )


def test_the_report_shows_its_pictures_and_the_model_turns(sh, visit):
    Path("c.toml").write_text(CASE)
    sh("cotree c.toml --accuracy 0.2 --html page.html")
    page = visit("page.html")

    first_row = page.locator("tr").first.inner_text()
    assert first_row.startswith(f"force on {NAME}") and "±" in first_row
    assert page.locator("b").count() == 0
    assert page.title() == NAME and page.locator(".slice").count() == 1
    for words in ("x in mm", "|B| in T", f"line {NAME}", "steel of plate"):
        assert page.locator("svg text", has_text=words).count() > 0
    for words in ("N42", "c.toml"):
        assert page.locator("td", has_text=words).count() == 1

    # Seen from above, the plate fills a circle whose diameter is 24 of the 34.5 mm that span the view's height.
    view = page.locator("#model")
    view.hover()
    page.mouse.down()
    box = view.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] - 10, steps=5)
    page.mouse.up()
    per_square_millimetre = (560 / (24**2 + 24**2 + 6**2) ** 0.5) ** 2
    assert painted(page) == pytest.approx(3.1416 * 12**2 * per_square_millimetre, rel=0.02)
    page.get_by_label("plate").uncheck()
    assert painted(page) == pytest.approx(3.1416 * 5**2 * per_square_millimetre, rel=0.04)


BALL = """
geometry = { unit = "mm", air = "open", parts = [{ region = "ball", sphere = { radius = 10 } }] }
regions.ball.remanence = [0, 0, 1.2]
outputs.probes = [[0, 0, 0], [9, 0, 9]]
"""


def under_pointer(page, right, down):
    """x and z in mm, the region, and |B| with its components in T. The pointer stands at shares of the first slice."""
    box = page.locator(".slice canvas").first.bounding_box()
    page.mouse.move(box["x"] + right * box["width"], box["y"] + down * box["height"])
    text = page.locator("output").first.inner_text()
    x, z, region, size, prefix, vector = re.fullmatch(
        r"x = (.*), z = (.*) mm, in (.*): \|B\| = (\S*) (m?)T, along x, y, z \((.*)\) m?T", text
    ).groups()
    unit = 1e-3 if prefix else 1
    return float(x), float(z), region, unit * float(size), [unit * float(part) for part in vector.split(",")]


def test_the_pointer_reads_the_field_of_a_ball_at_any_zoom(sh, visit):
    Path("c.toml").write_text(BALL)
    sh("cotree c.toml --set mesh.level=3 --html page.html")
    page = visit("page.html")
    page.locator(".slice canvas").scroll_into_view_if_needed()
    assert under_pointer(page, 0.4, 0.6)[2:4] == ("ball", pytest.approx(0.8, rel=0.01))

    # Outside, it is a dipole. The lower left is an image of the mesh.
    x, z, region, _, vector = under_pointer(page, 0.2, 0.8)
    r = math.hypot(x, z)
    dipole = [0.4 * (10 / r) ** 3 * part for part in (3 * x * z / r**2, 0, 3 * z**2 / r**2 - 1)]
    assert region == "air" and vector == pytest.approx(dipole, abs=0.005)

    page.mouse.wheel(0, -1000)
    page.wait_for_function("document.querySelector('.slice').dataset.zoom > 15")
    assert under_pointer(page, 0.2, 0.8)[:2] == pytest.approx((x, z), abs=0.06)
    assert 0 < under_pointer(page, 0.9, 0.8)[0] - x < 1.5
    assert page.locator(".ticks text").first.text_content().startswith("-8")


def test_the_flux_lines_of_a_ball_enclose_equal_fluxes(sh, visit):
    Path("c.toml").write_text(BALL)
    sh("cotree c.toml --set mesh.level=3 --html page.html")
    page = visit("page.html")
    width = page.evaluate("dataOf(document.querySelector('.slice')).width")
    pitch = page.evaluate("dataOf(document.querySelector('.slice')).pitch")
    path = page.locator(".flux-lines path").first.get_attribute("d")
    places = np.reshape([float(number) for number in path.replace("M", " ").split()], (-1, 2))
    x, z = (pitch * (places - width / 2)).T
    # The flux through a circle about the axis is that of a uniform field within, and that of a dipole outside.
    flux = x**2 * np.minimum(1, 10 / np.hypot(x, z)) ** 3
    lines = flux / np.median(flux[flux < 2 * flux.min()])
    assert lines.max() > 20 and np.abs(lines - (2 * np.floor(lines / 2) + 1)).max() < 0.2


def test_a_motors_page_and_field_are_small_and_its_sweep_has_spectra(sh, visit):
    sh("cotree examples/motor.toml --html page.html --vtk field.vtu")
    assert Path("page.html").stat().st_size < 3e6 and Path("field.vtu").stat().st_size < 30e6
    assert np.allclose(np.unique(meshio.read("field.vtu").points[:, 2].round(7)), [-0.015, 0, 0.015])
    sh("cotree examples/motor.toml --accuracy 0.1 --sweep parameters.angle=0:90:25 --html page.html")
    titles = visit("page.html").locator(".charts svg text").all_text_contents()
    titles = [title.strip() for title in titles]
    assert titles.count("back EMF") == 1 and titles.count("spectrum of the back EMF of u") == 1
    assert "rotor angle in degrees" in titles and "force on rotor" not in titles


def test_a_sweep_is_plotted_with_error_bars(sh, visit):
    Path("c.toml").write_text(CASE)
    sh("cotree c.toml --set 'regions.plate={mu_r=99}' --accuracy 0.2 --sweep regions.plate.mu_r=2,5,9 --html page.html")
    page = visit("page.html")
    assert page.locator("svg text", has_text=f"force on {NAME}").count() == 1
    # Each bar is a stem with two caps, in the colour of its series.
    assert page.locator(".charts svg", has_text="force on").locator("line[stroke='#0072B2']").count() == 3 * 3
    assert page.locator(".charts svg", has_text="force on").locator("text", has_text="mu_r of plate").count() == 1
    assert page.locator(".wide tbody tr").count() == 3


def test_a_model_is_shown_before_it_is_solved(sh, visit):
    sh("mesh-gen examples/gallery/halbach.toml --html model.html -o /dev/null")
    page = visit("model.html")
    assert page.evaluate("model.bodies[0].arrows.length") == 8
    assert page.locator("td", has_text="remanence (1.3, 0, 0) T").count() == 1
    assert painted(page) > 10_000
