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

/// Two balls that share no axis, each of which has the field of a dipole outside itself.
fn two_balls(material: &str, outputs: &str) -> String {
    format!(
        "{OPEN}parts = [
           {{ region = 'first', sphere = {{ center = [1, 2, 0], radius = 2 }} }},
           {{ region = 'second', sphere = {{ center = [31, 2, 0], radius = 1 }} }},
         ]
         [regions]\nfirst = {{ remanence = [1, 0, 0], {material} }}\nsecond.remanence = [1, 0, 0]\n[outputs]\n{outputs}"
    )
}

#[test]
fn magnets_that_share_no_axis_need_no_gmsh_and_pull_as_dipoles_do() {
    let outputs = "forces = ['second']\nprobes = [[1, 2, 0], [6, 2, 0]]";
    for mu_r in [1.0, 1.3] {
        let report = solved_without_gmsh(&two_balls(&format!("mu_r = {mu_r}"), outputs));
        // The polarisation of a ball is 3 B_r / (μ_r + 2), and the second adds 2 / (3 · 30³) T to its field.
        let polarisation = 3.0 / (mu_r + 2.0);
        assert_honest(&report, "/probes/0/b", &[2.0 / 3.0 * polarisation + 2.0 / 81e3, 0.0, 0.0], 0.01);
        let outside = 2.0 / 3.0 * (polarisation * 0.4_f64.powi(3) + 25_f64.powi(-3));
        assert_honest(&report, "/probes/1/b", &[outside, 0.0, 0.0], 0.01);
        // F = 3 μ₀ m₁ m₂ / (2 π d⁴), with m = J V / μ₀.
        let volumes = (4.0 / 3.0 * PI).powi(2) * 8e-18;
        let pull = 3.0 * polarisation * volumes / (2.0 * PI * 4e-7 * PI * 0.03_f64.powi(4));
        assert_honest(&report, "/forces/second", &[-pull, 0.0, 0.0], 0.01);
    }
}

#[test]
fn a_ball_without_a_mesh_of_the_air_has_its_energy_and_sends_its_flux_through_a_loop() {
    let coil = "[coils.loop]\nshape = 'circular'\ncenter = [1, 2, 0]\naxis = [1, 0, 0]
                inner_radius = 3.98\nouter_radius = 4.02\nheight = 0.04\nturns = 1\ncurrent = 0";
    let report = solved_without_gmsh(&two_balls("mu_r = 1", &format!("peaks = ['first']\n{coil}")));
    // Φ = J V R² / (2 (R² + d²)^(3/2)) from each dipole.
    let flux = |volume: f64, distance: f64| volume * 16.0 / (2.0 * 4_f64.hypot(distance).powi(3)) * 1e-6;
    assert_honest(&report, "/flux_linkage/0", &[flux(32.0 / 3.0 * PI, 0.0) + flux(4.0 / 3.0 * PI, 30.0)], 0.01);
    assert_close(&numbers(&report["peaks"]["first"]["mean_b"]), &[2.0 / 3.0], 0.002);
    // ½ ∫ B² / μ₀ over all space is B_r² V / (3 μ₀).
    assert_close(&numbers(&report["energy"]), &[12.0 * PI * 1e-9 / (3.0 * 4e-7 * PI)], 0.002);
}

#[test]
fn magnets_that_cut_each_other_are_not_summed_as_if_they_were_whole() {
    let case = two_balls("mu_r = 1", "").replace("[31, 2, 0]", "[3.9, 2, 0]");
    let shell = Shell::new();
    shell.write("c.toml", &case).fails(&format!("{WITHOUT_GMSH} cotree c.toml"), 2, &["gmsh"]);
}
