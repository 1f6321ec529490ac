//! Eddy currents in time, against closed forms and against the harmonic and the static solution.

use crate::accuracy::{assert_honest, solved};
use crate::eddy::{PLATE, RING, SLAB, at_probes};
use crate::shell::*;
use serde_json::Value;
use std::f64::consts::PI;

const STEEL: &str =
    "--set 'regions.core={bh_curve=[[0.5,100],[1.2,400],[1.5,2000],[1.8,20000],[2.1,2e5]],conductivity=2e6}'";
const COARSE_RING: &str = "c.toml --level 3 --find-symmetry";

/// The slab's `B` and `J` at `x`, a time after its field was switched on.
fn after_switching(x: f64, time: f64) -> [f64; 2] {
    let [mut h, mut j] = [1.0, 0.0];
    for n in 0..2000 {
        let k = (f64::from(n) + 0.5) * PI / 5e-3;
        let amplitude = 2.0 * (-1_f64).powi(n) / (k * 5e-3) * (-k * k * time / (20.0 * MU_0 * 5e6)).exp();
        h -= amplitude * (k * x).cos();
        j -= amplitude * k * (k * x).sin();
    }
    if time > 0.0 { [1000.0 * 20.0 * MU_0 * h, 1000.0 * j] } else { [0.0; 2] }
}

fn slab_with(field: &str, times: &[f64]) -> String {
    let sources =
        SLAB.replace("1000]", &format!("'{field}']")).replace("[[4.9, 1, 1], [-4.95, 2, 3]]", "[[4.5, 1, 1]]");
    format!("{sources}[transient]\ntimes = {times:?}")
}

#[test]
fn a_field_that_is_switched_on_and_off_soaks_into_a_slab_as_fourier_says() {
    let times = [2e-5, 4e-4, 1e-3, 1.1e-3, 3e-3];
    let report = solved(&slab_with("1000 * step(0.001 - t)", &times), "--accuracy 0.003");
    for (place, time) in times.into_iter().enumerate() {
        let [on, off] = [time, time - 1e-3].map(|age| after_switching(4.5e-3, age));
        assert_eq!(report["series"][place]["time"], time);
        assert_honest(&report, &format!("/series/{place}/probes/0/b"), &[0.0, 0.0, on[0] - off[0]], 0.02);
        assert_honest(&report, &format!("/series/{place}/probes/0/j"), &[0.0, on[1] - off[1], 0.0], 0.02);
    }
}

#[test]
fn the_error_of_the_steps_follows_their_tolerance() {
    let shell = Shell::new();
    shell.write("c.toml", slab_with("1000", &[5e-4]));
    let [b, j] = after_switching(4.5e-3, 5e-4);
    for tolerance in [1e-2, 1e-3, 1e-5] {
        let solve = &format!("--time-tol {tolerance}");
        let report = shell.solve("c.toml --degree 4 --subdivisions 16,1,1", Flags { solve, ..PLAIN });
        assert_close(&at_probes(&report, &["b"]), &[0.0, 0.0, b], tolerance);
        assert_close(&at_probes(&report, &["j"]), &[0.0, j, 0.0], tolerance);
    }
}

#[test]
fn a_short_smooth_pulse_is_not_stepped_over() {
    let shell = Shell::new();
    shell.write("c.toml", slab_with("1000 * exp(-((t - 0.0007) / 2e-6)^2)", &[0.002]));
    let report = shell.solve("c.toml --degree 4 --subdivisions 8,1,1", PLAIN);
    // It acts as its area times the rate of the response to a step.
    let [later, earlier] = [1e-6, -1e-6].map(|shift| after_switching(4.5e-3, 0.0013 + shift)[0]);
    assert_close(&at_probes(&report, &["b"]), &[0.0, 0.0, 2e-6 * PI.sqrt() * (later - earlier) / 2e-6], 5e-3);
}

#[test]
fn a_sine_settles_on_the_harmonic_answer_however_slow_it_is() {
    let shell = Shell::new();
    shell.write("c.toml", PLATE);
    for (frequency, periods) in [(200.0, 2.0), (0.01, 1.0)] {
        let harmonic = shell.solve(&format!("c.toml --degree 1 --set harmonic.frequency={frequency}"), PLAIN);
        let times = [periods + 0.75, periods + 1.0].map(|periods: f64| periods / frequency);
        let sine = format!("--set 'coils.main.current=2*cos(2*pi*{frequency}*t)' --set 'transient.times={times:?}'");
        let series = &shell.solve(&format!("c.toml --degree 1 {sine}"), PLAIN)["series"];
        for [real, imaginary] in [["b", "b_imag"], ["j", "j_imag"]] {
            let found = [at_probes(&series[1], &[real]), at_probes(&series[0], &[real])].concat();
            assert_close(&found, &[at_probes(&harmonic, &[real]), at_probes(&harmonic, &[imaginary])].concat(), 2e-3);
        }
        let mean = |time: &Value| 0.5 * number(&time["losses"]["plate"]);
        assert_near(&harmonic["losses"]["plate"], mean(&series[0]) + mean(&series[1]), 2e-3);
    }
}

#[test]
fn saturating_steel_ends_at_its_static_field_and_its_losses_are_the_energy_that_is_not_stored() {
    let shell = Shell::new();
    shell.write("c.toml", RING);
    let times: Vec<f64> = (1..=100).map(|step| f64::from(step) * 1e-4).chain([1.0]).collect();
    let ramp = format!("--set 'coils.main.current=60*sin(50*pi*min(t,0.01))^2' --set 'transient.times={times:?}'");
    let report = shell.solve(&format!("{COARSE_RING} {STEEL} {ramp} --set outputs.forces=[]"), PLAIN);
    let steady = shell.solve(&format!("{COARSE_RING} {STEEL} --set coils.main.current=60"), PLAIN);
    assert!(number(&steady["probes"][0]["b"][2]) > 0.8);
    assert_close(&at_probes(&report, &["b"]), &at_probes(&steady, &["b"]), 0.01);

    // ∫ I dλ = W + ∫ P dt, by the trapezoidal rule.
    let [mut work, mut heat] = [0.0; 2];
    let mut before = [0.0; 3];
    for (time, results) in times.iter().zip(report["series"].as_array().unwrap()).take(100) {
        let now = [
            60.0 * (50.0 * PI * time).sin().powi(2),
            number(&results["flux_linkage"][0]),
            numbers(&results["losses"]).iter().sum(),
        ];
        work += 0.5 * (now[0] + before[0]) * (now[1] - before[1]);
        heat += 0.5 * (now[2] + before[2]) * 1e-4;
        before = now;
    }
    assert_close(&[work - number(&report["series"][99]["energy"])], &[heat], 5e-3);
}

#[test]
fn a_magnet_is_there_before_the_start_and_induces_nothing() {
    let shell = Shell::new();
    shell
        .write("c.toml", RING.replace("mu_r = 100", "remanence = [0, 0, 1.2]").replace("current = 1.5", "current = 0"));
    let report = shell.solve(&format!("{COARSE_RING} --set transient.times=[0,0.001]"), PLAIN);
    let steady = shell.solve(COARSE_RING, PLAIN);
    for results in report["series"].as_array().unwrap() {
        assert_close(&at_probes(results, &["b"]), &at_probes(&steady, &["b"]), 0.01);
        assert!(number(&results["losses"]["ring"]) < 1e-9);
    }
}

#[test]
fn a_field_that_turns_away_from_the_axis_takes_the_symmetry_away() {
    let shell = Shell::new();
    let empty =
        "geometry = { air = { radius = 2, z = [-2, 2] }, rings = [{ region = 'gap', radius = [0, 1], z = [-1, 1] }] }";
    shell.write("c.toml", format!("{empty}\nsources.applied_field = ['t - 1', 0, 1]\ntransient.times = [1, 3]"));
    let report = shell.solve("c.toml --level 3 --find-symmetry", Flags { post: "--probe 0.2,0.3,0.4", ..PLAIN });
    assert_close(&at_probes(&report["series"][1], &["b"]), &[2.0, 0.0, 1.0], 1e-3);
}

#[test]
fn a_killed_run_goes_on_from_its_checkpoint_and_another_case_does_not() {
    let shell = Shell::new();
    let sine = "--set 'coils.main.current=sin(2000*t)' --set transient.times=[0.0005,0.03]";
    shell.write("c.toml", RING).stages("run", &format!("{COARSE_RING} {sine}"), "");
    let solve = "ieti-solve run.mesh run.system run.primal --checkpoint state";
    shell.ok(&format!(
        "{solve} -o killed.solution & for _ in $(seq 2000); do test -s state && break; sleep 0.01; done; kill -9 $! || true; wait"
));
    let steps_before = number(&shell.json("ieti-inspect show state --format json")[0]["time_steps"]);
    let [resumed, whole] = [&format!("{solve} | postproc"), "postproc run.mesh run.solution"]
        .map(|start| shell.json(&format!("{start} --format json")));
    assert_close(&numbers(&resumed["series"]), &numbers(&whole["series"]), 1e-3);
    assert!(number(&resumed["solves"]) <= number(&whole["solves"]) - 4.0 * steps_before);

    let other = "assemble run.mesh run.primal --set transient.times=[0.0001] | ieti-solve --checkpoint state | postproc --format json";
    assert_warns(&shell.json(other), "starts from rest");
}

#[test]
fn a_transient_passes_its_checks_and_has_a_row_and_a_picture_for_each_time() {
    let shell = Shell::new();
    let pulse = "--set 'coils.main.current=step(0.002-t)' --set transient.times=[0,0.001,0.003]";
    shell.write("c.toml", RING).stages("run", &format!("{COARSE_RING} {pulse}"), "");
    shell.ok("ieti-inspect check run.*; ieti-inspect show run.*; ieti-inspect export run.* --to out");
    let first = shell.json("postproc run.mesh run.solution --format json");
    let again = shell.json("ieti-inspect import run.mesh --from out --kind solution | postproc --format json");
    assert_close(&numbers(&again["series"]), &numbers(&first["series"]), 1e-12);
    assert_eq!(again["warnings"], serde_json::json!([]));

    assert_eq!(
        shell.ok("postproc run.mesh run.solution --format csv --at-time 0.001 --html f.html").stdout.lines().count(),
        4
    );
    for words in ["Eddy currents at t = 0.001 s", "losses in ring", "time in ms"] {
        assert!(shell.text("f.html").contains(words), "{words}");
    }
}

#[test]
fn a_magnet_that_is_switched_off_was_there_at_rest_whatever_the_times() {
    let shell = Shell::new();
    shell.write(
        "c.toml",
        RING.replace("mu_r = 100", "remanence = [0, 0, 'step(-t)']").replace("current = 1.5", "current = 0"),
    );
    let losses = |flags: &str| {
        number(&shell.solve(&format!("{COARSE_RING} --set transient.times=[1e-4] {flags}"), PLAIN)["losses"]["ring"])
    };
    let switched_on = losses("--set 'regions.core.remanence.2=step(t)'");
    assert!(switched_on > 1.0);
    assert_close(&[losses("")], &[switched_on], 1e-3);
}

#[test]
fn times_may_lie_many_decades_apart() {
    let shell = Shell::new();
    shell.write("c.toml", slab_with("1000", &[1e-9, 1e5]));
    assert_close(&at_probes(&shell.solve("c.toml --subdivisions 4,1,1", PLAIN), &["b"]), &[0.0, 0.0, 2e4 * MU_0], 1e-6);
}

#[test]
fn steel_in_a_rising_applied_field_has_one_answer_under_any_tolerance_and_preconditioner() {
    let shell = Shell::new();
    shell.write("c.toml", RING.replace("current = 1.5", "current = 0"));
    let case = format!(
        "c.toml --level 2 --find-symmetry {STEEL} --set 'sources.applied_field=[0,0,\"50*t\"]' --set transient.times=[0.004]"
    );
    let with = |solve: &str| shell.solve(&case, Flags { solve, ..PLAIN });
    let tight = with("--time-tol 1e-5");
    for flags in ["--time-tol 1e-3", "--time-tol 1e-3 --preconditioner lumped"] {
        let report = with(flags);
        assert_close(&at_probes(&report, &["b"]), &at_probes(&tight, &["b"]), 1e-3);
        assert_close(&numbers(&report["losses"]), &numbers(&tight["losses"]), 2e-3);
    }
}

#[test]
fn a_source_that_is_never_on_gets_a_warning_and_another_time_is_not_compared() {
    let shell = Shell::new();
    shell.write("c.toml", format!("{RING}[transient]\ntimes = [0.001]"));
    assert_warns(&shell.solve(&format!("{COARSE_RING} --set 'coils.main.current=step(-t)'"), PLAIN), "no source is on");
    shell.write("other.json", shell.solve("c.toml --level 2 --find-symmetry", PLAIN).to_string());
    shell.write("c.toml", format!("{RING}[transient]\ntimes = [0.002]")).stages("run", COARSE_RING, "");
    shell.fails("postproc run.mesh run.solution --against other.json", 2, &["other times"]);
}
