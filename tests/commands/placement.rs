//! Parts and coils in any position, as far as they need no Gmsh. `tests/test_solids.py` has the rest.

use crate::accuracy::{assert_honest, solved};
use crate::shell::*;
use std::f64::consts::PI;

const OPEN: &str = "[geometry]\nunit = 'mm'\nair = 'open'\n";
/// So that a run which turns to Gmsh fails.
const WITHOUT_GMSH: &str = "PATH=${PATH%%:*}";

fn solved_without_gmsh(case: &str) -> serde_json::Value {
    Shell::new().write("c.toml", case).json(&format!("{WITHOUT_GMSH} cotree c.toml --format json"))
}

/// On the axis of a cylinder of 1 T, at this distance from its near face.
fn field_of_cylinder(radius: f64, length: f64, distance: f64) -> f64 {
    let cosine = |distance: f64| distance / distance.hypot(radius);
    0.5 * (cosine(distance + length) - cosine(distance))
}

#[test]
fn a_cylinder_has_the_same_field_along_any_axis() {
    for axis in [[1.0, 0.0, 0.0], [0.0, -1.0, 0.0], [2.0 / 7.0, 3.0 / 7.0, 6.0 / 7.0]] {
        let point = |along: f64| format!("{:?}", axis.map(|share| 1.0 + along * share));
        let case = format!(
            "{OPEN}parts = [{{ region = 'rod', cylinder = {{ from = {}, to = {}, radius = 3 }} }}]
             [regions.rod]\nremanence = {axis:?}\n[outputs]\nprobes = [{}]",
            point(0.0),
            point(8.0),
            point(10.0)
        );
        let expected = axis.map(|share| share * field_of_cylinder(3.0, 8.0, 2.0));
        assert_honest(&solved_without_gmsh(&case), "/probes/0/b", &expected, 0.01);
    }
}

#[test]
fn a_magnet_and_its_plate_that_are_turned_as_one_give_the_turned_force() {
    let force = |rotate: &str| {
        let case = format!(
            "{OPEN}parts = [
               {{ region = 'plate', box = {{ min = [-15, -10, -3], max = [15, 10, 0] }}, rotate = {rotate} }},
               {{ region = 'disc', cylinder = {{ from = [2, 0, 2], to = [2, 0, 6], radius = 4 }}, rotate = {rotate} }},
             ]
             [regions]\nplate.mu_r = 500\ndisc = {{ material = 'N42', direction = [0, 0, 1], frame = 'part' }}
             [outputs]\nforces = ['disc']"
        );
        numbers(&solved_without_gmsh(&case)["forces"]["disc"])
    };
    let upright = force("0");
    // A third of a turn about the diagonal takes x to y, y to z and z to x.
    let turned = force("{ axis = [1, 1, 1], angle = 120, about = [5, 0, 1] }");
    assert_close(&turned, &[upright[2], upright[0], upright[1]], 0.01);
}

#[test]
fn round_parts_have_their_volumes_and_may_stand_beside_rings() {
    let case = format!(
        "{OPEN}rings = [{{ region = 'ring', radius = [1, 2], z = [-9, -8] }}]
         parts = [
           {{ region = 'ball', sphere = {{ radius = 3 }} }},
           {{ region = 'cone', cone = {{ from = [0, 0, 9], to = [0, 0, 5], radius = [1, 3] }} }},
           {{ region = 'broken', cylinder = {{ from = [0, 0, 10], to = [0, 0, 14], radius = 3 }}, chamfer = 1 }},
           {{ region = 'rounded', cylinder = {{ from = [0, 0, 15], to = [0, 0, 21], radius = 3 }}, fillet = 3 }},
         ]
         [regions.default]\nremanence = [0, 0, 1]"
    );
    let report = solved_without_gmsh(&case);
    // By Pappus, each chamfer takes a triangle of the area 1/2 round a circle of the radius 8/3.
    let broken = 36.0 - 2.0 * 8.0 / 3.0;
    for (region, over_pi) in
        [("ring", 3.0), ("ball", 36.0), ("cone", 52.0 / 3.0), ("broken", broken), ("rounded", 36.0)]
    {
        assert_near(&report["volumes"][region], over_pi * PI * 1e-9, 1e-5);
    }
}

#[test]
fn a_mirror_image_has_the_mirrored_remanence() {
    let case = format!(
        "{OPEN}parts = [{{ region = 'rod', cylinder = {{ from = [0, 0, 2], to = [0, 0, 7], radius = 3 }}, repeat.mirror = 'z' }}]
         [regions.rod]\nremanence = [0, 0, 1]\nframe = 'part'\n[outputs]\nprobes = [[0, 0, 1]]"
    );
    let expected = field_of_cylinder(3.0, 5.0, 1.0) - field_of_cylinder(3.0, 5.0, 3.0);
    assert_honest(&solved_without_gmsh(&case), "/probes/0/b", &[0.0, 0.0, expected], 0.01);
}

#[test]
fn a_repeated_loop_is_a_helmholtz_pair_in_series() {
    let case = format!(
        "{OPEN}[coils.pair]\nshape = 'circular'\ninner_radius = 49.99\nouter_radius = 50.01\nheight = 0.02\naxis = [1, 0, 0]
         current = 2\nrepeat = {{ count = 2, step = [50, 0, 0] }}\n[outputs]\ninductance = true"
    );
    let report = solved(&case, "--probe 25,0,0");
    assert_honest(&report, "/probes/0/b", &[0.8_f64.powf(1.5) * MU_0 * 2.0 / 0.05, 0.0, 0.0], 0.01);
    // The geometric mean distance of a square is 0.44705 of its side. Maxwell's formula gives the mutual part for k² = 0.8,
    // where K = 2.2572053 and E = 1.1784899.
    let own = (8.0 * 50.0 / (0.44705 * 0.02_f64)).ln() - 2.0;
    let mutual = (1.2 * 2.257_205_3 - 2.0 * 1.178_489_9) / 0.8_f64.sqrt();
    assert_near(&report["inductance"][0][0], 2.0 * MU_0 * 0.05 * (own + mutual), 1e-3);
}

#[test]
fn a_spiral_has_the_field_of_its_turns_at_its_centre() {
    let case = format!(
        "{OPEN}[coils.flat]\nshape = 'spiral'\ninner_radius = 5\nouter_radius = 15\nturns = 8\nwire_radius = 0.05\ncurrent = 1
         center = [1, 2, 3]\naxis = [0, -1, 0]"
    );
    // dB = μ₀ I dφ / (4 π r) along the axis, and the lead is radial.
    let expected = MU_0 * 8.0 / (2.0 * 0.01) * 3.0_f64.ln();
    assert_near(&solved(&case, "--probe 1,2,3")["probes"][0]["b"][1], -expected, 3e-3);
}

#[test]
fn a_disc_that_reaches_over_the_edge_of_a_lid_is_meshed() {
    let case = format!(
        "{OPEN}parts = [
           {{ region = 'disc', circle = {{ center = [24.8, 1.7], radius = 4.7 }}, z = [0, 4] }},
           {{ region = 'lid', rectangle = {{ min = [-30, -22], max = [26, 25] }}, z = [6.4, 10.4] }},
         ]
         [regions.default]\nmu_r = 100\n[mesh]\nlevel = 1"
    );
    let report = Shell::new().write("c.toml", case).solve("c.toml", PLAIN);
    assert_near(&report["volumes"]["disc"], PI * 4.7 * 4.7 * 4e-9, 1e-4);
}

#[test]
fn a_bad_part_is_refused_by_its_place() {
    const BOX: &str = "box = { min = [0, 0, 0], max = [4, 4, 2] }";
    let rod = |more: &str| format!("cylinder = {{ from = [0, 0, 0], to = [1, 1, 1], {more}");
    for (keys, words) in [
        ("box = { min = [0, 0, 0], max = [1, -1, 1] }".to_owned(), "must exceed"),
        ("sphere.radius = -1".to_owned(), "negative"),
        ("sphere.radius = 1, fillet = 0.1".to_owned(), "no edges"),
        (rod("radius = 1, inner_radius = 2 }"), "inner_radius"),
        (rod("radius = 1 }, fillet = 0.9"), "fillet does not fit"),
        (format!("{BOX}, chamfer = 1.5"), "chamfer does not fit"),
        (format!("{BOX}, rotate = {{ axis = [0, 0, 0], angle = 5 }}"), "has no length"),
        (format!("{BOX}, move = [1]"), "two or three numbers"),
        (format!("{BOX}, repeat = {{ count = 3 }}"), "`turn` or a `step`"),
        (format!("{BOX}, rotate = {{ axis = [1, 1, 0], angle = 5 }}"), "gmsh"),
    ] {
        let case = format!(
            "{OPEN}parts = [{{ region = 'a', box = {{ min = [-9, -9, -9], max = [9, 9, -5] }} }},\n{{ region = 'b', {keys} }}]
             [regions.default]\nmu_r = 10"
        );
        let place = if words == "gmsh" { "install" } else { "parts.1" };
        Shell::new().write("c.toml", case).fails(&format!("{WITHOUT_GMSH} mesh-gen c.toml -o m"), 2, &[place, words]);
    }
}
