//! What the refinement loop refines for, and where it ends.

use crate::accuracy::{assert_honest, solved};
use crate::shell::*;
use std::f64::consts::PI;

/// The field in the plate converges far more slowly than the force.
const HOLDER: &str = "[geometry]
    unit = 'mm'
    air = 'open'
    rings = [{ region = 'magnet', radius = [0, 8], z = [0.6, 7] }, { region = 'plate', radius = [0, 27], z = [-4, 0] }]
    [regions]
    magnet = { remanence = [0, 0, 1.3] }
    plate = { mu_r = 1500 }
    [outputs]
    forces = ['magnet']
    probes = [[26.9, 0, -0.1]]
    lines = [{ name = 'axis', from = [0, 0, 9], to = [0, 0, 20], points = 3 }]\n";

fn relative_uncertainty(report: &serde_json::Value, pointer: &str) -> f64 {
    let size = numbers(report.pointer(pointer).unwrap()).into_iter().fold(0.0, f64::hypot);
    number(report["uncertainty"].pointer(pointer).unwrap()) / size
}

#[test]
fn only_the_results_that_are_named_hold_the_run_up() {
    for name in ["forces", "forces.magnet", "forces.magnet.x", "forces.magnet.z", "lines.axis"] {
        let report = solved(&format!("{HOLDER}refine_for = ['{name}']"), "");
        assert_eq!(report["degree"], 3, "{name}");
        assert_eq!(report["remarks"]["torques.magnet"], "zero");
        assert!(relative_uncertainty(&report, "/probes/0/b") > 0.01, "{name}");
    }
    for outputs in ["", "refine_for = ['probes.0']"] {
        let report = solved(&format!("{HOLDER}{outputs}"), "");
        assert!(relative_uncertainty(&report, "/probes/0/b") <= 0.01, "{outputs}");
    }
}

#[test]
fn a_component_that_is_named_is_held_to_its_own_size() {
    let case = HOLDER.replace("[26.9, 0, -0.1]", "[1, 0, 9]") + "refine_for = ['probes.0.b.x']";
    let report = solved(&case, "--accuracy 0.003");
    assert!(number(&report["uncertainty"]["probes"][0]["b"]) <= 0.003 * number(&report["probes"][0]["b"][0]).abs());
}

#[test]
fn a_vector_is_not_called_zero_because_its_named_component_is() {
    let case =
        "geometry = { unit = 'mm', air = 'open', boxes = [{ region = 'cube', min = [0, 0, 0], max = [4, 4, 4] }] }
        regions.cube.remanence = [0, 0, 1]
        outputs = { probes = [[2.000001, 3, 5]], refine_for = ['probes.0.b.x'] }";
    let report = Shell::new().write("c.toml", case).ok("cotree c.toml --time-limit 0.001").stdout;
    assert!(report.lines().any(|line| line.starts_with("B at") && !line.contains("zero")), "{report}");
}

#[test]
fn naming_a_result_that_dies_down_does_not_make_a_transient_finer() {
    let case = "geometry = { unit = 'mm', air = 'open', rings = [{ region = 'disc', radius = [0, 9], z = [-2, 0] }] }
        regions.disc.conductivity = 3e7
        coils.drive = { shape = 'circular', center = [0, 0, 3], inner_radius = 4, outer_radius = 8, height = 4, current = 1 }
        transient.times = [1e-4, 1.5e-3]\n";
    let level = |outputs: &str| number(&solved(&format!("{case}{outputs}"), "")["degree"]);
    let unnamed = level("");
    for name in ["losses.disc", "series.1.losses"] {
        assert!(level(&format!("outputs.refine_for = ['{name}']")) <= unnamed, "{name}");
    }
}

#[test]
fn a_name_that_no_result_has_is_refused_with_its_line() {
    let shell = Shell::new();
    for (names, words) in [
        ("['forces.magnit']", ["c.toml", "no result `forces.magnit`", "`forces.magnet`"]),
        ("['forces.magnet.w']", ["c.toml", "no result", "refine_for"]),
        ("['nothing']", ["c.toml", "`forces.magnet`, `torques.magnet`", "`lines.axis`"]),
        ("[]", ["c.toml", "refine_for", "at least one"]),
    ] {
        shell.write("c.toml", format!("{HOLDER}refine_for = {names}")).fails("cotree c.toml", 2, &words);
    }
}

#[test]
fn a_small_torque_sets_the_cost_only_if_the_case_asks_for_it() {
    let case = "[geometry]
        unit = 'mm'
        air = 'open'
        boxes = [{ region = 'magnet', min = [-4, -4, 1], max = [4, 4, 4] }, { region = 'plate', min = [-9, -9, -3], max = [9.5, 9, 0] }]
        [regions]
        magnet = { remanence = [0, 0, 1.3] }
        plate = { mu_r = 1000 }
        [outputs]
        forces = ['magnet']\n";
    let report = solved(case, "");
    assert!(relative_uncertainty(&report, "/torques/magnet") > 0.01);
    let shell = Shell::new();
    let text = shell.write("c.toml", case).ok("cotree c.toml").stdout;
    assert!(text.lines().any(|line| line.starts_with("torque") && line.contains('±')), "{text}");
    shell.write("c.toml", format!("{case}torque_center = [0, 0, 0]"));
    let progress = shell.ok("cotree c.toml --verbose --accuracy 0.2").stderr;
    assert!(progress.contains("`torque on magnet` is uncertain"), "{progress}");
}

/// The demagnetising factor of a sphere is a third.
#[test]
fn a_magnet_with_iron_in_it_ends_at_level_three_in_space_and_is_as_near_as_it_says() {
    let case = "[geometry]
        unit = 'mm'
        air = 'open'
        section = 'rz'
        parts = [{ region = 'ball', circle = { radius = 10 } }]
        [mesh]
        find_symmetry = false
        [regions.ball]
        mu_r = 4
        remanence = [0, 0, 1.2]";
    let report = solved(case, "--probe 2,1,3 --probe 0,0,300");
    assert_eq!(report["degree"], 3);
    let within = 1.2 * 2.0 / (4.0 + 2.0);
    assert_honest(&report, "/probes/0/b", &[0.0, 0.0, within], 0.01);
    assert_honest(&report, "/probes/1/b", &[0.0, 0.0, within / 30_f64.powi(3)], 0.01);
}

const CUBE: &str = "[geometry]
    unit = 'm'
    air = { min = [-90, -90, -90], max = [90, 90, 90] }
    boxes = [{ region = 'cube', min = [-0.5, -0.5, -0.5], max = [0.5, 0.5, 0.5] }]
    [regions.cube]
    remanence = [0, 0, 1]\n";

#[test]
fn the_far_air_of_a_level_has_its_volume_and_holds_points_out_to_the_wall() {
    let flags = Flags { post: "--probe 89.9,89.9,89.9", ..PLAIN };
    let report = Shell::new().write("c.toml", CUBE).solve("c.toml --level 2 --find-symmetry", flags);
    assert_near(&report["volumes"]["air"], 180_f64.powi(3) - 1.0, 1e-12);
}

#[test]
fn the_flux_far_from_a_magnet_is_that_of_a_dipole() {
    let section = "[outputs]\nsections = [{ name = 'far', min = [-1, -1, 9], max = [1, 1, 9] }]";
    let report = solved(&format!("{CUBE}{section}"), "");
    // The flux of a dipole m through a square of the side 2 a at the distance z is 2 m a² / (π (a² + z²) √(2 a² + z²)).
    assert_honest(&report, "/sections/0/flux", &[2.0 / (PI * 82.0 * 83_f64.sqrt())], 0.01);
}

#[test]
fn a_probe_in_iron_gets_more_elements_and_one_in_air_does_not() {
    let edges = |probe: &str| {
        let case = HOLDER.replace("[26.9, 0, -0.1]", probe);
        number(&Shell::new().write("c.toml", case).solve("c.toml --level 2", PLAIN)["edges"])
    };
    assert!(edges("[12, 0, -2]") > edges("[12, 0, 2]"));
    assert_eq!(edges("[12, 0, 2]"), edges("[3, 0, -6]"));
}

#[test]
fn drawn_rectangles_with_eddy_currents_get_the_grid_of_their_boxes() {
    let losses = |parts: &str| {
        let case = format!(
            "geometry = {{ unit = 'mm', air = 'open', {parts} }}
             regions.plate.conductivity = 3e7
             harmonic.frequency = 2000
             coils.drive = {{ shape = 'circular', center = [3, 0, 6], inner_radius = 4, outer_radius = 8, height = 4, turns = 9, current = 1 }}"
        );
        Shell::new().write("c.toml", case).solve("c.toml --level 1", PLAIN)["losses"].clone()
    };
    let drawn =
        "parts = [{ region = 'plate', rectangle = { min = [-20, -15], max = [10, 15] }, z = [-3, 0], move = [5, 0] }]";
    assert_eq!(losses(drawn), losses("boxes = [{ region = 'plate', min = [-15, -15, -3], max = [15, 15, 0] }]"));
}

#[test]
fn steel_that_conducts_ends_early_unless_a_front_of_saturation_runs_through_it() {
    let level_for = |amperes: f64| {
        let case = format!(
            "geometry = {{ unit = 'mm', air = 'open', rings = [{{ region = 'rod', radius = [0, 4], z = [-10, 10] }}] }}
             regions.rod = {{ conductivity = 2e6, bh_curve = [[1, 1000], [1.5, 2000], [1.7, 20000], [1.8, 95000]] }}
             coils.drive = {{ shape = 'circular', inner_radius = 5, outer_radius = 8, height = 20, turns = 100, current = '{amperes} * t / 1e-3' }}
             transient.times = [1e-3]"
        );
        number(&solved(&case, "--accuracy 0.03")["degree"])
    };
    assert_eq!(level_for(0.1), 3.0);
    assert!(level_for(30.0) > 3.0);
}

#[test]
fn the_page_shows_the_change_from_the_level_before() {
    let shell = Shell::new();
    shell.write("c.toml", HOLDER).ok("cotree c.toml --html page.html");
    let page = shell.text("page.html");
    let picture = page.split_once("Where the error lies").unwrap().1;
    assert!(picture.contains("|ΔB| in ") && picture.matches("<image").count() == 1);
}
