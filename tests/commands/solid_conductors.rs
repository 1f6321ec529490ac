//! Solid and insulated conductors, against closed forms and against each other.

use crate::accuracy::{assert_honest, solved};
use crate::eddy::RING;
use crate::shell::*;
use faer::c64;
use std::f64::consts::{PI, TAU};

const COPPER: f64 = 5.8e7;

/// `J₀(x)` or `J₁(x)`, by its power series.
fn bessel(order: i32, x: c64) -> c64 {
    let terms = (1..60).scan((x * 0.5).powi(order), |term, k| {
        Some(std::mem::replace(term, -*term * x * x / f64::from(4 * k * (k + order))))
    });
    terms.sum()
}

#[test]
fn a_round_wire_between_walls_has_the_impedance_of_bessels_functions() {
    let case = "[geometry]
        unit = 'mm'
        air = { radius = 9, z = [0, 100] }
        rings = [{ region = 'wire', radius = [0, 1], z = [0, 100] }]
        [regions.wire]
        conductivity = 5.8e7
        [coils.main]
        shape = 'solid'
        regions = ['wire']
        terminals = ['zmin', 'zmax']
        voltage = 0.01
        [harmonic]
        frequency = 5e4
        [outputs]
        inductance = true";
    let omega = TAU * 5e4;
    let k = c64::new(0.0, -omega * MU_0 * COPPER).sqrt();
    let inner = k * bessel(0, k * 1e-3) / (bessel(1, k * 1e-3) * TAU * 1e-3 * COPPER);
    let impedance = (inner + c64::new(0.0, omega * MU_0 / TAU * 9_f64.ln())) * 0.1;
    let report = solved(case, "");
    assert_honest(&report, "/resistance/0/0", &[impedance.re], 0.01);
    assert_honest(&report, "/inductance/0/0", &[impedance.im / omega], 0.01);
    assert_honest(&report, "/losses/wire", &[0.5e-4 * impedance.inv().re], 0.01);
    assert_eq!(number(&report["symmetry_factor"]), 4.0);
}

const WASHERS: &str = "[geometry]
    unit = 'mm'
    air = 'open'
    rings = [{ region = 'turns', radius = [5, 15], z = [1, 2] }, { region = 'turns', radius = [5, 15], z = [-2, -1] }]
    [regions.turns]
    conductivity = 5.8e7
    [coils.main]
    shape = 'solid'
    regions = ['turns']
    voltage = 0.1
    [outputs]
    probes = [[10, 0, 1.5], [0, 0, 0]]\n";

#[test]
fn direct_current_crowds_to_the_inside_of_rings_in_series_with_and_without_symmetry() {
    let resistance = 2.0 * TAU / (COPPER * 1e-3 * 3_f64.ln());
    let density_times_radius = COPPER * 0.05 / TAU;
    // ∬ μ₀ J r² / (2 (r² + z²)^(3/2)) dr dz, for both rings.
    let primitive = |radius: f64| (1.0 / radius).asinh() - (2.0 / radius).asinh();
    let at_center = MU_0 * density_times_radius * (primitive(15.0) - primitive(5.0));
    for flags in ["", "--set mesh.find_symmetry=false"] {
        let report = solved(WASHERS, flags);
        assert_honest(&report, "/currents/main", &[0.1 / resistance], 0.01);
        assert_honest(&report, "/losses/turns", &[0.01 / resistance], 0.01);
        assert_honest(&report, "/probes/0/j", &[0.0, density_times_radius / 0.01, 0.0], 0.01);
        assert_honest(&report, "/probes/1/b", &[0.0, 0.0, at_center], 0.01);
    }
}

#[test]
fn a_solid_ring_without_voltage_is_a_shorted_turn_and_without_current_an_open_one() {
    let with_feed = |feed: &str| {
        solved(
            &format!("{RING}[coils.turn]\nshape = 'solid'\nregions = ['ring']\n{feed}"),
            "--set harmonic.frequency=300",
        )
    };
    let plain = solved(RING, "--set harmonic.frequency=300 --accuracy 0.001");
    let shorted = with_feed("voltage = 0");
    for pointer in ["/losses/ring", "/forces/ring", "/probes/1/j"] {
        assert_honest(&shorted, pointer, &numbers(plain.pointer(pointer).unwrap()), 0.01);
    }
    assert!(number(&with_feed("current = 0")["losses"]["ring"]) < 0.5 * number(&plain["losses"]["ring"]));
}

#[test]
fn a_square_ring_has_one_impedance_whole_and_cut_by_mirrors() {
    let shell = Shell::new();
    let square = "boxes = [{ region = 'turns', min = [-9, -9, -1], max = [9, 9, 1] }, { region = 'air', min = [-5, -5, -1], max = [5, 5, 1] }]\n#";
    shell.write("c.toml", WASHERS.replace("rings =", square) + "inductance = true\n[harmonic]\nfrequency = 2000");
    let [whole, cut] = [false, true]
        .map(|finds| shell.solve(&format!("c.toml --level 2 --set mesh.find_symmetry={finds}"), Flags::default()));
    assert_eq!([number(&whole["symmetry_factor"]), number(&cut["symmetry_factor"])], [1.0, 8.0]);
    for key in ["resistance", "inductance"] {
        assert_near(&cut[key][0][0], number(&whole[key][0][0]), 0.01);
    }
    assert_close(&numbers(&cut["probes"][1]["b"]), &numbers(&whole["probes"][1]["b"]), 0.01);
}

const BAR: &str = "[geometry]
    unit = 'mm'
    air = 'open'
    boxes = [{ region = 'bar', min = [0, -1, -1], max = [60, 1, 1] }]
    [regions.bar]
    conductivity = 5.8e7
    [coils.main]
    shape = 'solid'
    regions = ['bar']
    terminals = ['xmin', 'xmax']
    current = 100
    [outputs]
    inductance = true
    probes = [[30, 0, 40]]\n";

#[test]
fn a_bar_in_the_air_has_its_partial_inductance_and_the_field_of_biot_and_savart() {
    // Rosa's: μ₀ l / 2π (ln(2 l / g) − 1 + a / l), with the geometric and the arithmetic mean distance within a square.
    let inductance = MU_0 * 0.06 / TAU * ((120.0 / (2.0 * 0.447_05_f64)).ln() - 1.0 + 2.0 * 0.5214 / 60.0);
    for flags in ["", "--set 'coils.main.terminals=[[0,0,0],[60,0,0]]'"] {
        let report = solved(BAR, flags);
        assert_honest(&report, "/inductance/0/0", &[inductance], 0.01);
        assert_honest(&report, "/resistance/0/0", &[0.06 / (COPPER * 4e-6)], 0.01);
        assert_near(&report["probes"][0]["b"][1], -MU_0 * 100.0 / (4.0 * PI * 0.04) * 1.2, 1e-3);
    }
}

#[test]
fn a_slanting_rod_has_the_energy_of_its_far_field() {
    let case = "[geometry]
        unit = 'mm'
        air = 'open'
        parts = [{ region = 'rod', cylinder = { from = [0, 0, 0], to = [20, 30, 60], radius = 2 } }]
        [regions.rod]
        conductivity = 5.8e7
        [coils.main]
        shape = 'solid'
        regions = ['rod']
        terminals = [[0, 0, 0], [20, 30, 60]]
        current = 1
        [outputs]
        inductance = true";
    // The mean distances within a circle are exp(−1/4) and 128 / 45π of its radius.
    let inductance = MU_0 * 0.07 / TAU * (70_f64.ln() + 0.25 - 1.0 + 2.0 * 128.0 / (45.0 * PI) / 70.0);
    assert_honest(&solved(case, ""), "/inductance/0/0", &[inductance], 0.01);
}

#[test]
fn insulated_strips_between_walls_have_only_the_losses_of_their_own_width() {
    let case = "[geometry]
        unit = 'mm'
        air = { min = [-10, -5, 0], max = [10, 5, 100] }
        boxes = [{ region = 'strips', min = [-8, -1, 0], max = [-2, 1, 100] }, { region = 'strips', min = [3, -1, 0], max = [9, 1, 100] }]
        [regions.strips]
        conductivity = 7e5
        insulated = true
        [boundary]
        default = { kind = 'dirichlet', potential = [0, 0, '-1e-4 * x'] }
        [harmonic]
        frequency = 1";
    // σ ω² B² w² / 24 for each volume.
    let loss = 7e5 * (TAU * 0.1 * 6e-3).powi(2) / 24.0 * 2.0 * 1.2e-6;
    assert_honest(&solved(case, ""), "/losses/strips", &[loss], 0.01);
}

#[test]
fn a_conductor_that_gives_its_current_no_one_way_is_refused_by_name() {
    let other = "--set 'regions.lid.conductivity=1e6' --set 'geometry.rings=[{region=\"lid\",radius=[0,1],z=[1,2]}]'";
    for (flags, words) in [
        ("--set regions.bar.conductivity=0", "needs a `conductivity`"),
        ("--set 'coils.main.terminals=[[0,0,0],[90,0,0]]'", "(90, 0, 0) lies on no flat face"),
        ("--set 'coils.main.terminals=[[0,0,1],[60,0,0]]'", "as near to two of its faces"),
        ("--set 'coils.main.terminals=[\"xmin\",\"zmax\"]'", "terminals are one face, or touch"),
        (
            "--set 'geometry.air={min=[0,-50,-50],max=[70,50,50]}'",
            "both lie on Dirichlet boundaries, or both within the air",
        ),
        ("--set 'geometry.air={min=[-9,-50,-1],max=[70,50,50]}'", "`zmin`, which would short it"),
        (other, "touches the conductor `lid`"),
    ] {
        Shell::new().write("c.toml", BAR).fails(&format!("cotree c.toml {flags}"), 2, &["coils.main", words]);
    }
    Shell::new().write("c.toml", BAR.replace("terminals", "#")).fails(
        "cotree c.toml",
        2,
        &["0 loops, where a ring has one"],
    );
}
