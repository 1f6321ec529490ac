//! Laminations, core and wire losses, temperature and demagnetisation, against closed forms and against the same parts drawn in full.

use crate::accuracy::{assert_honest, solved};
use crate::shell::*;
use std::f64::consts::{PI, TAU};

/// A ring from 8 to 12 mm, 5 mm high, with 20 turns. Its `parts` and the coil's feed are left open.
fn toroid(parts: &str, core: &str, feed: &str) -> String {
    format!(
        "geometry = {{ unit = 'mm', air = 'open', rings = [{parts}] }}
        [regions.core]
        {core}
        [coils.main]
        shape = 'toroidal'
        radius = [8, 12]
        z = [0, 5]
        thickness = 1
        turns = 20
        {feed}"
    )
}

const WHOLE: &str = "{ region = 'core', radius = [8, 12], z = [0, 5] }";

/// `∫ B^exponent` over that ring, with `mu_r = 2000` and one ampere.
fn integral_of_b(exponent: f64) -> f64 {
    let radial = (0.012_f64.powf(2.0 - exponent) - 0.008_f64.powf(2.0 - exponent)) / (2.0 - exponent);
    (2000.0 * MU_0 * 20.0 / TAU).powf(exponent) * TAU * 0.005 * if exponent == 2.0 { 1.5_f64.ln() } else { radial }
}

#[test]
fn a_saturating_stack_has_the_flux_and_the_loss_of_its_sheets() {
    let sheet = |number: u32| format!("{{ region = 'core', radius = [8, 12], z = [{number}.05, {number}.95] }}");
    let sheets = Vec::from_iter((0..5).map(sheet)).join(", ");
    let feed = "current = '4 * sin(100 * pi * t)'\n[periodic]\nfrequency = 50\npoints = 96";
    let drawn = solved(&toroid(&sheets, "material = 'M400-50A'", feed), "--set 'outputs.refine_for=[\"core_losses\"]'");
    let stack = solved(&toroid(WHOLE, "material = 'M400-50A'\nstacking = 0.9", feed), "");
    for pointer in ["/series/23/flux_linkage/0", "/core_losses/core", "/masses/core"] {
        assert_near(stack.pointer(pointer).unwrap(), number(drawn.pointer(pointer).unwrap()), 2e-3);
    }
}

#[test]
fn a_ball_of_slanting_sheets_has_the_field_of_its_mixture() {
    // Along the sheets, B + 2 μ₀ H = 3 B₀. The steel has 1.5 T at 20 kA/m.
    let b = 0.9 * 1.5 + 0.1 * MU_0 * 2e4;
    let applied = [0.0, 0.8, -0.6].map(|share| share * (b + 2.0 * MU_0 * 2e4) / 3.0);
    let case = format!(
        "geometry = {{ unit = 'mm', air = 'open', section = 'rz', parts = [{{ region = 'ball', circle = {{ radius = 5 }} }}] }}
        regions.ball = {{ bh_curve = [[1, 2e3], [1.5, 2e4], [1.9, 2e5]], stacking = 0.9, stacking_axis = [0, 3, 4] }}
        sources.applied_field = {applied:?}
        outputs.probes = [[1, 0.5, 0]]"
    );
    assert_honest(&solved(&case, "--accuracy 0.03"), "/probes/0/b", &[0.0, 0.8 * b, -0.6 * b], 0.03);
}

#[test]
fn the_loss_of_a_ferrite_enters_the_resistance_and_another_law_needs_no_new_solve() {
    let core = "mu_r = 2000\ncore_loss = { k = 2, alpha = 1.4, beta = 2.5 }";
    let case = toroid(WHOLE, core, "current = 0.2\n[harmonic]\nfrequency = 1e5\n[outputs]\ninductance = true");
    let watts = 2.0 * 1e5_f64.powf(1.4) * 0.2_f64.powf(2.5) * integral_of_b(2.5);
    let report = solved(&case, "");
    assert_honest(&report, "/core_losses/core", &[watts], 0.01);
    assert_honest(&report, "/resistance/0/0", &[2.0 * watts / 0.04], 0.01);

    let shell = Shell::new();
    shell.write("c.toml", &case).ok("cotree c.toml --keep kept --html page.html --vtk field.vtu");
    shell.ok("grep -q 'Core loss' page.html && grep -aq core_loss field.vtu");
    let again = shell.json(
        "postproc kept/kept.mesh kept/kept.solution --format json --set 'regions.core.core_loss={eddy=0.5,per=\"m^3\"}'",
    );
    assert_near(&again["core_losses"]["core"], 0.5 * 1e10 * 0.04 * integral_of_b(2.0), 1e-3);
}

#[test]
fn a_triangle_has_bertottis_terms_in_time() {
    // The current rises by 0.4 A in 3 µs, and falls in 7.
    let core = "mu_r = 2000\ncore_loss = { hysteresis = 300, eddy = 0.004 }";
    let feed = "current = '0.4 * min(t / 3e-6, (1e-5 - t) / 7e-6)'\n[periodic]\nfrequency = 1e5";
    let squared_slope = 0.16 / 1e-5 * (1.0 / 3e-6 + 1.0 / 7e-6);
    let watts = (300.0 * 1e5 * 0.04 + 0.004 / (2.0 * PI * PI) * squared_slope) * integral_of_b(2.0);
    assert_honest(&solved(&toroid(WHOLE, core, feed), "--set periodic.points=48"), "/core_losses/core", &[watts], 0.01);
}

#[test]
fn the_course_follows_a_ripple_that_the_reported_times_hide_and_the_kinks_of_an_arcsine() {
    let core = "mu_r = 2000\ncore_loss = { eddy = 0.5 }";
    for (current, of_slopes) in [
        ("0.1 * sin(100 * pi * t) + 0.002 * sin(2400 * pi * t)", 0.01 + 0.048_f64.powi(2)),
        ("0.1 * asin(sin(100 * pi * t))", 0.02),
    ] {
        let case = toroid(WHOLE, core, &format!("current = '{current}'\n[periodic]\nfrequency = 50"));
        let report = Shell::new().write("c.toml", &case).json("cotree c.toml --format json");
        assert_honest(&report, "/core_losses/core", &[0.5 * 2500.0 * of_slopes * integral_of_b(2.0)], 0.02);
    }
}

const WINDING: &str = "geometry = { unit = 'mm', air = 'open' }
    [coils.main]
    shape = 'circular'
    inner_radius = 10
    outer_radius = 14
    height = 6
    turns = 24
    wire = { diameter = 0.6, conductivity = 5.8e7 }
    ";

#[test]
fn the_wire_formula_gives_the_losses_of_the_same_turns_as_solid_rings() {
    let column = |radius: f64| {
        format!(
            "{{ region = 'turns', circle = {{ center = [{radius}, -2.5], radius = 0.3 }}, repeat = {{ count = 6, step = [0, 1] }} }}"
        )
    };
    let rings = format!(
        "geometry = {{ unit = 'mm', air = 'open', section = 'rz', parts = [{}] }}
        regions.turns.conductivity = 5.8e7
        coils.main = {{ shape = 'solid', regions = ['turns'], current = 1 }}",
        [10.5, 11.5, 12.5, 13.5].map(column).join(", ")
    );
    let flags = "--set harmonic.frequency=4e4 --set outputs.inductance=true";
    let solid = solved(&rings, flags);
    let wire = solved(&format!("{WINDING}current = 1"), flags);
    let at_dc = 24.0 * TAU * 0.012 / (5.8e7 * PI * 0.09e-6);
    assert!(number(&solid["resistance"][0][0]) > 1.3 * at_dc);
    // A smeared winding has each wire's own share in its field, which is about one part in the number of turns.
    assert_near(&wire["resistance"][0][0], number(&solid["resistance"][0][0]), 1.0 / 24.0);
    assert_near(&wire["losses"]["main"], 0.5 * number(&wire["resistance"][0][0]), 1e-9);
    assert_near(&wire["voltages"]["main"], number(&wire["resistance"][0][0]), 1e-9);
}

#[test]
fn two_sines_heat_a_wire_as_each_would_alone_and_a_warm_one_has_more_resistance() {
    let alone = |amperes: f64, hertz: f64| {
        let flags = format!("--set harmonic.frequency={hertz} --accuracy 0.002");
        number(&solved(&format!("{WINDING}current = {amperes}"), &flags)["losses"]["main"])
    };
    let both = format!(
        "{WINDING}current = 'sin(2e4 * pi * t) + 0.5 * cos(6e4 * pi * t)'\n[periodic]\nfrequency = 1e4\npoints = 48"
    );
    assert_honest(&solved(&both, ""), "/losses/main", &[alone(1.0, 1e4) + alone(0.5, 3e4)], 0.01);

    let warm = solved(&format!("{WINDING}current = 2\ntemperature = 120"), "");
    assert_near(&warm["voltages"]["main"], 2.0 * 1.393 * 24.0 * TAU * 0.012 / (5.8e7 * PI * 0.09e-6), 1e-9);
    let shell = Shell::new();
    shell.write("c.toml", format!("{WINDING}current = 1"));
    shell.fails("cotree c.toml --set coils.main.wire.diameter=1.1", 2, &["coils.main.wire", "does not fit", "95 %"]);
}

#[test]
fn a_hot_ball_is_demagnetised_by_a_third_of_its_own_field() {
    let case = "geometry = { unit = 'mm', air = 'open', section = 'rz', parts = [{ region = 'ball', circle = { radius = 5 } }] }
        regions.ball = { material = 'N42', direction = [0, 0, 1], temperature = 70 }
        outputs.demagnetisation = ['ball']";
    let opposing = 1.3 * (1.0 - 50.0 * 0.0012) / (MU_0 * (2.0 + 1.05));
    let report = solved(case, "");
    assert_honest(&report, "/demagnetisation/ball/worst", &[opposing / (955e3 * (1.0 - 50.0 * 0.0076))], 0.01);
    assert_eq!(report["demagnetisation"]["ball"]["share"], 0.0);
    let shell = Shell::new();
    let too_hot = shell
        .write("c.toml", case)
        .json("cotree c.toml --set regions.ball.temperature=110 --format json --html p.html");
    assert_near(&too_hot["demagnetisation"]["ball"]["share"], 1.0, 1e-3);
    assert!(
        ["beyond its knee", "hold only from -40 to 80 C"]
            .iter()
            .all(|words| too_hot["warnings"].to_string().contains(words))
    );
    shell.ok("grep -q Demagnetisation p.html");

    // An applied field adds 3 B₀ to the remanence, in the same formula.
    let swinging = format!("{case}\nsources.applied_field = [0, 0, '0.02 * sin(2 * pi * t)']\nperiodic.frequency = 1");
    let worst = (1.3 * (1.0 - 50.0 * 0.0012) + 0.06) / (MU_0 * (2.0 + 1.05) * 955e3 * (1.0 - 50.0 * 0.0076));
    assert_honest(&solved(&swinging, ""), "/demagnetisation/ball/worst", &[worst], 0.01);
}

#[test]
fn a_turning_dipole_heats_its_yoke_by_the_closed_form() {
    let case = "[geometry]
        unit = 'mm'
        air = { radius = 30, z = [0, 100] }
        parts = [{ region = 'magnet', circle = { radius = 10 }, z = [0, 100] }, { region = 'yoke', sector = { radius = [20, 30] }, z = [0, 100] }]
        [regions]
        magnet = { remanence = [1, 0, 0], intrinsic_coercivity = 1e6 }
        yoke = { mu_r = 1e6, core_loss = { eddy = 0.5 } }
        [motion]
        radius = 15
        rpm = 3000
        [outputs]
        demagnetisation = ['magnet']";
    // In the yoke, A = c (r₂² / r − r) sin φ.
    let [inner, outer] = [0.02_f64, 0.03].map(|radius| radius * radius);
    let c = 1e-4 / (outer - inner);
    let watts = 0.5 * 2500.0 * 0.1 * TAU * c * c * (outer * outer / inner - inner);
    let shell = Shell::new();
    shell.write("c.toml", case);
    assert_honest(
        &shell.json("cotree c.toml --sweep motion.angle=0:180:25 --format json")[0],
        "/core_losses/yoke",
        &[watts],
        0.02,
    );
    let short = shell.json("cotree c.toml --sweep motion.angle=0:60:4 --format json");
    // Within iron, μ₀ H = −B_r (1 − a² / r₁²) / 2.
    assert_honest(&short[0], "/demagnetisation/magnet/worst_of_sweep", &[0.375 / (MU_0 * 1e6)], 0.01);
    assert!(
        short[0]["core_losses"].is_null() && short[0]["warnings"].to_string().contains("half an electrical period")
    );
}

#[test]
fn a_file_of_materials_brings_its_tables_and_use_beyond_them_is_told() {
    let shell = Shell::new();
    shell.ok("mkdir lib");
    shell.write("lib/mine.toml", "[ferrite]\nmu_r = 2000\ncore_loss.table = 'loss.csv'");
    // 1e-5 f² B², in kW/m³.
    shell.write("lib/loss.csv", "B (mT);10 kHz;20 kHz\n;kW/m^3;kW/m^3\n50;2,5;10\n100;10;40\n300;90;360\n");
    let case = toroid(WHOLE, "material = 'ferrite'", "current = 0.2\n[harmonic]\nfrequency = 15e3");
    shell.write("c.toml", format!("materials = 'lib/mine.toml'\n{case}"));
    let report = shell.json("cotree c.toml --format json");
    assert_honest(&report, "/core_losses/core", &[1e-2 * 15e3 * 15e3 * 0.04 * integral_of_b(2.0)], 0.01);
    assert_eq!(report["warnings"], serde_json::json!([]));
    let beyond = shell.json("cotree c.toml --format json --set harmonic.frequency=1e5 --set coils.main.current=0.4");
    assert!(
        ["extrapolated to 100000 Hz", "above 0.3 T"].iter().all(|words| beyond["warnings"].to_string().contains(words))
    );
    shell.fails("cotree c.toml --set regions.core.material=M400-50", 2, &["unknown material", "M400-50A"]);
    shell.fails("cotree c.toml -o lib/mine.toml", 2, &["lib/mine.toml"]);
    assert!(shell.ok("cotree --materials").stdout.contains("pyleecan"));
}
