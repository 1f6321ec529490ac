//! Values, integrals along lines, multipoles, couplings and masses.

use crate::accuracy::{assert_honest, solved};
use crate::shell::*;
use serde_json::Value;
use std::f64::consts::PI;

const MU_0: f64 = 4e-7 * PI;
const OPEN: &str = "[geometry]\nunit = 'mm'\nair = 'open'\n";

/// Two long coaxial windings fill the height of a window between ideal yokes, so their leakage field is axial and one-dimensional.
const TRANSFORMER: &str = "[geometry]
    unit = 'mm'
    air = 'open'
    rings = [
      { region = 'core', radius = [0, 20], z = [-15, 15] },
      { region = 'air', radius = [6, 16], z = [-10, 10] },
    ]
    [regions]
    core = { mu_r = 20000, density = 7650 }
    [coils]
    p = { shape = 'circular', inner_radius = 7, outer_radius = 9, height = 20, turns = 30, current = 1 }
    s = { shape = 'circular', inner_radius = 11, outer_radius = 13, height = 20, turns = 30, current = 0 }
    [outputs]
    inductance = true
    [outputs.values]
    sigma = '1 - values.k^2'
    k = 'inductance.p.s / sqrt(inductance.p.p * inductance.s.s)'
    leakage = 'inductance.p.p - inductance.p.s^2 / inductance.s.s'\n";

#[test]
fn a_leakage_is_known_far_better_than_the_inductances_that_it_comes_from() {
    let report = solved(TRANSFORMER, "");
    // L = μ₀ N² / h ∫ f(r)² 2 π r dr, where f rises across the inner winding and falls across the outer one.
    let area = 2.0 * PI * ((7.0 * 2.0 / 3.0 + 4.0 / 4.0) + 20.0 + (13.0 * 2.0 / 3.0 - 4.0 / 4.0)) * 1e-6;
    assert_honest(&report, "/values/leakage", &[MU_0 * 900.0 * area / 0.02], 0.01);
    let uncertainty = |pointer: &str| number(report["uncertainty"].pointer(pointer).unwrap());
    assert!(uncertainty("/values/leakage") < 0.01 * uncertainty("/inductance/0/0"));
    assert_eq!(report["coupling"][0][1], report["values"]["k"]);
    assert_near(
        &report["values"]["sigma"],
        number(&report["values"]["leakage"]) / number(&report["inductance"][0][0]),
        1e-6,
    );
    assert_near(&report["masses"]["core"], 7650.0 * PI * (400.0 * 30.0 - 220.0 * 20.0) * 1e-9, 1e-7);
}

#[test]
fn values_are_rows_with_their_units_and_columns_of_a_sweep() {
    let shell = Shell::new();
    shell.write(
        "c.toml",
        format!(
            "parameters.n = {{ value = 30, unit = 'turns' }}\n{}",
            TRANSFORMER.replace("30, current = 1", "'n', current = 1")
        ),
    );
    let text = shell.ok("cotree c.toml").stdout;
    assert!(text.lines().any(|line| line.starts_with("leakage") && line.contains(" uH  ± ")), "{text}");
    shell.ok("cotree c.toml --sweep parameters.n=10,20 --format csv -o s.csv --html s.html");
    let leakages = table(&shell.path("s.csv").display().to_string())
        .iter()
        .map(|row| row["values.leakage"].parse().unwrap())
        .collect::<Vec<f64>>();
    assert_close(&[leakages[1]], &[4.0 * leakages[0]], 0.01);
    assert!(shell.text("s.html").contains("n in turns") && shell.text("s.html").contains("leakage in uH"));
}

#[test]
fn a_wrong_value_says_what_is_wrong_and_an_undefined_one_loses_nothing() {
    let shell = Shell::new();
    shell.write("c.toml", TRANSFORMER);
    let with = |formula: &str| {
        format!("cotree c.toml --format json --set outputs.forces=\"['p']\" --set \"outputs.values.bad='{formula}'\"")
    };
    shell.fails(&with("inductance.p.q"), 2, &["outputs.values.bad", "no result `inductance.p.q`", "`inductance.p.p`"]);
    shell.fails(&with("forces.p"), 2, &["is a vector", "abs(forces.p)"]);
    shell.fails(&with("2 * values.bad"), 2, &["in a circle"]);
    shell.fails(&with("energy +"), 2, &["missing at the end"]);
    shell.fails(&with("2 * k"), 2, &["write `values.k`"]);
    shell.fails(&with("inductance.2.0"), 2, &["`inductance` counts from 0 to 1"]);
    assert_warns(&shell.json(&with("energy / forces.p.x")), "`forces.p.x` is 0");
    let report = shell.json(&with("sqrt(-energy)"));
    assert!(report["values"]["bad"].is_null() && report["values"]["k"].is_number());
    assert_warns(&report, "`bad` is not finite, as its formula takes `sqrt` of -");
}

#[test]
fn a_unit_that_the_number_is_not_in_gets_a_warning() {
    let case = TRANSFORMER.replace("7650", "7.65") + "own = { formula = 'inductance.p.p', unit = 'mH' }";
    let report = Shell::new().write("c.toml", case).json("cotree c.toml --format json");
    assert_warns(&report, "converts no number to mH");
    assert_warns(&report, "not in g/cm^3");
}

#[test]
fn the_field_on_the_axis_of_a_wedge_is_bounded_at_degree_1() {
    let shell = Shell::new();
    let magnet = "rings = [{ region = 'm', radius = [0, 5], z = [0, 3] }]\n[regions]\nm.remanence = [0, 0, 1]";
    shell.write("c.toml", format!("{OPEN}{magnet}\n[outputs]\nprobes = [[0, 0, 3]]"));
    shell.stages("a", "c.toml --level 1 --find-symmetry", "");
    let b = number(&shell.json("postproc a.mesh a.solution --format json")["probes"][0]["b"][2]);
    assert!(0.0 < b && b < 1.0, "{b}");
}

#[test]
fn a_coil_that_is_called_by_a_number_is_not_taken_for_the_one_in_that_place() {
    let case = TRANSFORMER[..TRANSFORMER.find("sigma").unwrap()]
        .replace("    p = ", "    1 = ")
        .replace("    s = ", "    2 = ");
    let report = solved(&(case + "first = 'inductance.1.1'"), "");
    assert_eq!(report["values"]["first"], report["inductance"][0][0]);
}

#[test]
fn a_value_is_worked_out_at_each_time_unless_it_names_times() {
    let case = TRANSFORMER
        .replace("current = 1 ", "current = '2 * t' ")
        .replace("inductance = true", "")
        .replace("[outputs.values]", "[transient]\ntimes = [1, 3]\n");
    let case = case[..case.find("sigma").unwrap()].to_owned()
        + "[outputs.values]\nrate = 'flux_linkage.s / t'\ngrowth = 'series.1.flux_linkage.s / series.0.flux_linkage.s'";
    let report = solved(&case, "");
    assert_near(&report["series"][1]["values"]["rate"], number(&report["series"][0]["values"]["rate"]), 1e-4);
    assert_honest(&report, "/values/growth", &[3.0], 0.01);
}

#[test]
fn the_integral_through_a_ring_of_current_follows_ampere() {
    let case = format!(
        "{OPEN}[coils.ring]\nshape = 'circular'\naxis = [0, 3, 4]\ninner_radius = 4.99\nouter_radius = 5.01\nheight = 0.02\nturns = 7\ncurrent = 2
         [outputs]\nlines = [{{ name = 'axis', from = [0, -30, -40], to = [0, 600, 800], points = 2 }}]"
    );
    let integral = 0.5 * MU_0 * 14.0 * (50.0 / 50_f64.hypot(5.0) + 1000.0 / 1000_f64.hypot(5.0));
    assert_honest(&solved(&case, ""), "/lines/0/b_integral", &[0.0, 0.6 * integral, 0.8 * integral], 1e-3);
}

/// The normal and the skew part of each order are within their uncertainties, and those within a share of the main one.
fn assert_multipoles(report: &Value, main: f64, share: f64, exact: impl Fn(usize) -> [f64; 2]) {
    for order in 1..=20 {
        for (key, exact) in ["normal", "skew"].into_iter().zip(exact(order)) {
            let pointer = format!("/circles/0/harmonics/{order}/{key}");
            let [found, stated] = [report, &report["uncertainty"]].map(|tree| number(tree.pointer(&pointer).unwrap()));
            assert!(
                (found - exact).abs() <= stated && stated <= share * main,
                "{pointer}: {found} ± {stated}, not {exact}"
            );
        }
    }
}

#[test]
fn the_integrated_multipoles_of_a_loop_are_those_of_its_two_long_wires() {
    // Along x. The circle's own x and y are then y and z.
    let wires = [([30.0, 10.0], 1.0), ([-20.0, 25.0], -1.0)];
    let case = format!(
        "{OPEN}[coils.loop]\nshape = 'path'\nwire_radius = 0.1\ncurrent = 100
         points = [[-100, 30, 10], [100, 30, 10], [100, -20, 25], [-100, -20, 25]]
         [outputs]\ncircles = [{{ name = 'c', axis = [1, 0, 0], radius = 15, length = [-20000, 20000] }}]"
    );
    // B_n + i A_n = −μ₀ I L / (2 π) · rⁿ⁻¹ / aⁿ, for a wire at the complex place a. The short sides add nothing across the axis.
    let exact = |order: usize| {
        let term = |([x, y], sign): ([f64; 2], f64), part: fn(f64) -> f64| {
            let size = sign * 2e-7 * 100.0 * 200.0 / 15.0 * (15.0 / f64::hypot(x, y)).powi(order as i32);
            -size * part(-(order as f64) * y.atan2(x))
        };
        [f64::cos, f64::sin].map(|part| wires.iter().map(|&wire| term(wire, part)).sum::<f64>())
    };
    assert_multipoles(&solved(&case, ""), exact(1)[0].abs(), 2e-4, exact);
}

#[test]
fn the_integrated_multipoles_of_a_halbach_ring_are_those_of_an_endless_one() {
    const SEGMENTS: usize = 8;
    let case = format!(
        "{OPEN}parts = [{{ region = 'ring', sector = {{ radius = [20, 30], angle = [67.5, 112.5] }}, z = [-15, 15], repeat = {{ count = 8, turn = 45, spin = 45 }} }}]
         [regions.ring]\nremanence = [0, -1.2, 0]\nframe = 'part'
         [outputs]\ncircles = [{{ name = 'c', radius = 14, length = [-3000, 3000] }}]"
    );
    // Halbach (1980), for the orders n = 1 + ν M.
    let exact = |order: usize| {
        let n = order as f64;
        let of_segments = (n + 1.0) * PI / SEGMENTS as f64;
        let radial = if order == 1 {
            1.5_f64.ln()
        } else {
            n / (n - 1.0) * (1.0 - 1.5_f64.powf(1.0 - n)) * 0.7_f64.powf(n - 1.0)
        };
        [if order % SEGMENTS == 1 { -1.2 * 0.03 * radial * of_segments.sin() / of_segments } else { 0.0 }, 0.0]
    };
    assert_multipoles(&solved(&case, ""), exact(1)[0].abs(), 2e-4, exact);
}

#[test]
fn the_integral_between_wide_poles_is_even_to_a_unit() {
    let case = format!(
        "{OPEN}boxes = [
           {{ region = 'iron', min = [-200, -200, -100], max = [200, 200, 100] }},
           {{ region = 'air', min = [-150, -201, -60], max = [150, 201, 60] }},
           {{ region = 'iron', min = [-70, -200, 10], max = [70, 200, 60] }},
           {{ region = 'iron', min = [-70, -200, -60], max = [70, 200, -10] }},
         ]
         regions.iron.mu_r = 1e5
         [coils.main]\nshape = 'racetrack'\ncenter = [0, 0, 40]\nstraight = [140, 400]\ninner_radius = 10\nouter_radius = 40\nheight = 30
         turns = 100\ncurrent = 10\nrepeat = {{ count = 2, step = [0, 0, -80] }}
         [outputs]\nlines = [{{ name = 'c', from = [0, 0, 0], to = [0, 120, 0] }}, {{ name = 'off', from = [20, 0, 0], to = [20, 120, 0] }}]
         values.h = {{ formula = 'lines.off.b_integral.z / lines.c.b_integral.z - 1', tolerance = 1e-4 }}"
    )
    .replace("regions.iron.mu_r = 1e5", "[regions.iron]\nmu_r = 1e5");
    // What the rim of a pole does to the field dies as exp(−2 π d / gap), which is 2e-7 here.
    let report = solved(&case, "");
    let [found, stated] = [&report, &report["uncertainty"]].map(|tree| number(&tree["values"]["h"]));
    assert!(found.abs() <= stated && stated <= 1e-4, "{found} ± {stated}");
}
