"""Parts that share no axis, as tetrahedra from an installed Gmsh."""

import cmath
import json
import math
import random
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.stats import qmc
from step_writer import Step

MU_0 = 4e-7 * math.pi
OPEN = 'geometry.unit = "mm"\ngeometry.air = "open"\n'
PIPE = "assemble | tree-gauge | select-primal | ieti-solve | postproc --format json"
# With these two, a ball at the origin shares no axis. They are too small to change its field.
SPECKS = '{ region = "speck", sphere = { center = [9, 6, 3], radius = 0.2 }, repeat.mirror = "y" }'
BALL = f'{OPEN}geometry.parts = [{{ region = "ball", sphere.radius = 5 }}, {SPECKS}]\nregions.speck.mu_r = 2\n'


def solved(sh, case, flags=""):
    Path("c.toml").write_text(case)
    report = json.loads(sh(f"cotree c.toml --format json {flags}").stdout)
    assert report["tetrahedra"] > 0
    return report


def volumes(sh, case):
    """In mm^3."""
    Path("c.toml").write_text(case + "\nregions.default.mu_r = 2\nmesh.level = 3")
    report = json.loads(sh(f"mesh-gen c.toml | {PIPE}").stdout)
    return {name: volume * 1e9 for name, volume in report["volumes"].items()}


def assert_honest(found, stated, exact):
    assert math.dist(found, exact) <= stated <= 0.0101 * math.hypot(*exact)


def leaning_magnet(whole=None, plate="mu_r = 500"):
    """A block leans over a plate. Both may be turned as a whole."""
    whole = Rotation.identity() if whole is None else whole

    def place(own, shift):
        turn = (whole * Rotation.from_rotvec(own, degrees=True)).as_rotvec(degrees=True)
        axis = turn.tolist() if turn.any() else [0, 0, 1]
        return f"rotate = {{ axis = {axis}, angle = {np.linalg.norm(turn)} }}, move = {whole.apply(shift).tolist()}"

    return f"""{OPEN}geometry.parts = [
        {{ region = "plate", box = {{ min = [-9, -8, -3], max = [9, 8, 0] }}, {place([0, 0, 0], [0, 0, 0])} }},
        {{ region = "magnet", box = {{ min = [-3, -3, 0], max = [3, 3, 4] }}, {place([9, 5, 0], [5, 1, 2])} }},
    ]
    regions.plate = {{ {plate} }}
    regions.magnet = {{ material = "N42", direction = [0, 0, 1], frame = "part" }}
    outputs.forces = ["magnet", "plate"]
    """


def test_an_iron_ball_triples_a_field_though_a_mirror_cuts_it(sh):
    report = solved(sh, BALL + "regions.ball.mu_r = 500\nsources.applied_field = [0, 0, 0.1]", "--probe 1,1,1")
    assert_honest(report["probes"][0]["b"], report["uncertainty"]["probes"][0]["b"], [0, 0, 0.3 * 500 / 502])


def test_a_saturated_ball_lies_where_its_curve_meets_the_load_line(sh):
    # B + 2 mu0 H = 3 B0 in a ball, and the curve runs through its rows.
    curve = "regions.ball.bh_curve = [[0.8, 500], [1.4, 3000], [1.8, 30000], [2.0, 120000]]"
    applied = (1.8 + 2 * MU_0 * 30000) / 3
    report = solved(sh, f"{BALL}{curve}\nsources.applied_field = [0, 0, {applied}]", "--probe 1,1,1")
    assert report["newton_steps"] > 1
    assert_honest(report["probes"][0]["b"], report["uncertainty"]["probes"][0]["b"], [0, 0, 1.8])


def test_a_copper_ball_has_the_loss_of_its_induced_dipole(sh):
    sigma, omega, radius, field = 5.8e7, 2 * math.pi * 1500, 5e-3, 1e-3
    x = cmath.sqrt(-1j * omega * MU_0 * sigma) * radius
    moment = -2 * math.pi * radius**3 * field / MU_0 * (1 - 3 / x**2 + 3 / (x * cmath.tan(x)))
    keys = f"regions.ball.conductivity = {sigma}\nharmonic.frequency = 1500\nsources.applied_field = [0, 0, {field}]"
    report = solved(sh, BALL + keys)
    exact = -0.5 * omega * field * moment.imag
    assert_honest([report["losses"]["ball"]], report["uncertainty"]["losses"]["ball"], [exact])


@pytest.mark.parametrize("seed", range(2))
def test_a_device_that_is_turned_as_a_whole_gives_the_turned_force(sh, seed):
    turn = Rotation.random(random_state=seed)
    upright, turned = solved(sh, leaning_magnet()), solved(sh, leaning_magnet(turn))
    stated = sum(report["uncertainty"]["forces"]["magnet"] for report in (upright, turned))
    assert math.dist(turned["forces"]["magnet"], turn.apply(upright["forces"]["magnet"])) < stated
    stated = sum(turned["uncertainty"]["forces"].values())
    assert np.linalg.norm(np.add(turned["forces"]["magnet"], turned["forces"]["plate"])) < stated


def test_a_small_magnet_over_a_huge_block_is_pulled_by_its_image(sh):
    case = f"""{OPEN}geometry.parts = [
        {{ region = "block", box = {{ min = [-400, -400, -200], max = [400, 400, 0] }} }},
        {{ region = "magnet", sphere = {{ center = [37, -61, 6], radius = 3 }} }},
    ]
    regions = {{ block.mu_r = 1e4, magnet.remanence = [0.6, 0.6, 0.9] }}
    outputs.forces = ["magnet"]"""
    report = solved(sh, case)
    # The ball is a dipole, and its image has the same normal moment and the opposite tangential one.
    per_tesla = 4 / 3 * math.pi * 3e-3**3 / MU_0
    exact = -3 * MU_0 * per_tesla**2 * (2 * 0.9**2 + 2 * 0.6**2) / (4 * math.pi * 12e-3**4) * 9999 / 10001
    assert_honest(report["forces"]["magnet"], report["uncertainty"]["forces"]["magnet"], [0, 0, exact])


def random_solid(dice):
    """Its keys, and which of some points it holds. The lengths are whole, so that solids often touch."""
    size, length = dice.randint(2, 4), dice.randint(2, 6)
    corner = [size, 4, length]
    ends = f"from = [0, 0, 0], to = [0, 0, {length}]"

    def in_slab(p):
        return (p[:, 2] > 0) & (p[:, 2] < length)

    def radius(p):
        return np.hypot(p[:, 0], p[:, 1])

    shapes = {
        f"box = {{ min = [0, 0, 0], max = {corner} }}": lambda p: ((p > 0) & (p < corner)).all(1),
        f"sphere.radius = {size}": lambda p: np.linalg.norm(p, axis=1) < size,
        f"cylinder = {{ {ends}, radius = {size} }}": lambda p: in_slab(p) & (radius(p) < size),
        f"cone = {{ {ends}, radius = [{size}, 0] }}": lambda p: in_slab(p) & (radius(p) / size < 1 - p[:, 2] / length),
    }
    keys, holds = dice.choice(list(shapes.items()))
    axis = dice.choice([[1, 0, 0], [0, 1, 0], [dice.uniform(-1, 1) for _ in range(3)]])
    angle, shift = dice.choice([0, 90, dice.uniform(0, 360)]), [dice.randint(-3, 3) for _ in range(3)]
    back = Rotation.from_rotvec(np.array(axis) / np.linalg.norm(axis) * -angle, degrees=True)
    return f"{keys}, rotate = {{ axis = {axis}, angle = {angle} }}, move = {shift}", lambda p: holds(
        back.apply(p - shift)
    )


@pytest.mark.parametrize("seed", range(16))
def test_random_solids_have_the_volumes_that_sampling_finds_or_are_refused_by_name(sh, seed):
    dice = random.Random(seed)
    solids = [(region, *random_solid(dice)) for region in ("a", "b", dice.choice(["a", "c", "air"]))]
    points = 24 * qmc.Sobol(3, seed=0).random_base2(20) - 12
    owners = np.full(len(points), "air")
    for region, _, holds in solids:
        owners[holds(points)] = region
    parts = ", ".join(f'{{ region = "{region}", {keys} }}' for region, keys, _ in solids)
    case = f"{OPEN}geometry.parts = [{parts}]"
    Path("c.toml").write_text(case + "\nmesh.level = 3")
    refusal = sh("mesh-gen c.toml -o m || echo refused")
    if refusal.stdout:
        assert "part " in refusal.stderr
        pytest.skip(refusal.stderr)
    found = volumes(sh, case)
    for region in "abc":
        assert found.get(region, 0) == pytest.approx(np.mean(owners == region) * 24**3, rel=0.01, abs=0.3)


def test_a_box_loses_its_edges_to_a_fillet(sh):
    found = volumes(
        sh, OPEN + 'geometry.parts = [{ region = "a", box = { min = [0, 0, 0], max = [9, 7, 5] }, fillet = 1 }]'
    )
    # Steiner's formula for the box of 7 x 5 x 3, grown by 1.
    assert found["a"] == pytest.approx(105 + 2 * (35 + 21 + 15) + math.pi * 15 + 4 * math.pi / 3, rel=1e-3)


def test_a_solid_of_a_step_file_is_a_part_like_any_other(sh):
    step = Step()
    step.assembly("all", [("", step.part("bar", (0, 0, 0), (8, 2, 2))), ("", step.part("other", (0, 5, 0), (1, 6, 1)))])
    step.write("a.step")
    bar = 'step = { file = "a.step", solid = "bar" }, rotate = { axis = [0, 1, 0], angle = -90 }, move = [0, 0, -3]'
    name = 'x"); System("touch b"); //'
    plate = f"{{ region = '{name}', box = {{ min = [-5, -5, -1], max = [5, 5, 0] }} }}"
    found = volumes(sh, f'{OPEN}geometry.parts = [{plate}, {{ region = "pin", {bar} }}]')
    assert (found[name], found["pin"]) == pytest.approx((96, 32))
    assert "other" not in found


def test_the_pipe_the_kept_files_and_the_page_agree_with_cotree(sh):
    report = solved(sh, leaning_magnet(), "--keep kept --html a.html")
    piped = json.loads(sh(f"mesh-gen c.toml --set mesh.level={report['degree']} | {PIPE}").stdout)
    assert piped["forces"]["magnet"] == pytest.approx(report["forces"]["magnet"], rel=1e-3, abs=1e-4)
    sh("ieti-inspect check kept/*.mesh kept/*.tree kept/*.primal kept/*.solution")
    assert "magnet" in Path("a.html").read_text()


def test_a_slip_in_a_name_is_told_before_gmsh_runs(sh):
    Path("c.toml").write_text(leaning_magnet().replace('["magnet", ', '["magnte", '))
    assert "magnte" in sh("PATH=${PATH%%:*} cotree c.toml", status=2).stderr
