//! The state that repeats, against the harmonic solver and ordinary differential equations.

use crate::accuracy::{assert_honest, solved};
use crate::circuits::{AREA_OF_CORE, INDUCTANCE_IN_AIR, TURNS_PER_METRE, solenoid};
use crate::eddy::RING;
use crate::shell::*;
use std::f64::consts::TAU;

#[test]
fn a_linear_case_has_the_means_of_its_phasors() {
    for (feed, of_time) in [
        ("current = 1.5", "current = '1.5 * cos(1000 * pi * t)'"),
        ("voltage = 2\nresistance = 0.01", "voltage = '2 * cos(1000 * pi * t)'\nresistance = 0.01"),
    ] {
        let phasors = solved(&RING.replace("current = 1.5", feed), "--set harmonic.frequency=500 --accuracy 0.001");
        let periodic = solved(&RING.replace("current = 1.5", of_time), "--set periodic.frequency=500");
        for pointer in ["/losses/ring", "/forces/ring", "/energy"] {
            assert_honest(&periodic, pointer, &numbers(phasors.pointer(pointer).unwrap()), 0.01);
        }
    }
}

#[test]
fn a_square_wave_heats_a_coil_as_its_exponentials_say_though_its_edges_lie_between_the_points() {
    let circuit = "[circuit]\nnetlist = 'V1 b 0 PULSE(0 10 37u 0 0 30u 100u)'\n[periodic]\nfrequency = 1e4";
    let report = solved(&solenoid("nodes = ['b', 0]\nresistance = 2", "", circuit), "");
    let tau = INDUCTANCE_IN_AIR / 2.0;
    let [on, off] = [30e-6, 70e-6].map(|time: f64| (-time / tau).exp());
    let lowest = 5.0 * (1.0 - on) * off / (1.0 - on * off);
    // All that the source gives while it is on becomes heat.
    let charge = 5.0 * 30e-6 - (5.0 - lowest) * tau * (1.0 - on);
    assert_honest(&report, "/losses/main", &[10.0 * charge * 1e4], 0.01);
}

#[test]
fn a_wave_that_the_points_cannot_follow_gets_a_warning() {
    // At all 24 points, a sine of 24 half waves has one size.
    for feed in ["voltage = '10 * sin(1200 * pi * t)'\nresistance = 2", "current = 'cos(1200 * pi * t)'"] {
        let case = solenoid(feed, "", "[periodic]\nfrequency = 50");
        let report = Shell::new().write("c.toml", &case).json("cotree c.toml --format json");
        assert!(report["warnings"].to_string().contains("raise `periodic.points`"), "{feed}");
    }
}

/// Fröhlich's curve, `B = μ₀ H + 2 H / (H + 800)`.
fn flux_density(h: f64) -> f64 {
    MU_0 * h + 2.0 * h / (h.abs() + 800.0)
}

/// The mean of `i²` in the periodic state of `L(i) di/dt = v − R i`, by bisection for the current at the start.
fn mean_square(voltage: impl Fn(f64) -> f64, resistance: f64) -> f64 {
    const STEPS: u32 = 20_000;
    let length = 0.02 / f64::from(STEPS);
    let inductance = |current: f64| {
        INDUCTANCE_IN_AIR
            + 100.0 * AREA_OF_CORE * TURNS_PER_METRE * 1600.0 / (TURNS_PER_METRE * current.abs() + 800.0).powi(2)
    };
    let rate = |time: f64, current: f64| (voltage(time) - resistance * current) / inductance(current);
    let period = |start: f64| {
        (0..STEPS).map(|step| f64::from(step) * length).fold([start, 0.0], |[current, squares], time| {
            let middle = current + 0.5 * length * rate(time, current);
            [current + length * rate(time + 0.5 * length, middle), squares + middle * middle / f64::from(STEPS)]
        })
    };
    let [low, _] = (0..40).fold([-20.0, 20.0], |[low, high], _| {
        let middle = 0.5 * (low + high);
        if period(middle)[0] > middle { [middle, high] } else { [low, middle] }
    });
    period(low)[1]
}

#[test]
fn a_saturating_choke_whose_time_constant_is_a_hundred_periods_takes_fewer_than_ten() {
    const RESISTANCE: f64 = 0.01;
    let rows = Vec::from_iter((0..120).map(|row| 1.1_f64.powi(row)).map(|h| [flux_density(h), h]));
    // Without a mean, and with one that holds the core at its knee.
    for mean in [0.0, 0.008] {
        let feed = format!("voltage = '{mean} + 9 * sin(100 * pi * t)'\nresistance = {RESISTANCE}");
        let report = solved(&solenoid(&feed, &format!("bh_curve = {rows:?}"), "[periodic]\nfrequency = 50"), "");
        let exact = mean_square(|time| mean + 9.0 * (TAU * 50.0 * time).sin(), RESISTANCE);
        assert_honest(&report, "/currents_rms/main", &[exact.sqrt()], 0.01);
        assert!(number(&report["periods"]) < 10.0, "{mean}: {}", report["periods"]);
    }
}
