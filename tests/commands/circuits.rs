//! Coils on a voltage or in a circuit, against closed forms and the balance of power.

use crate::accuracy::{assert_honest, solved};
use crate::eddy::RING;
use crate::shell::*;
use faer::c64;
use serde_json::Value;
use std::f64::consts::{PI, TAU};

/// A slice of an endless solenoid of 100 turns round a core. Its coil lacks a feed.
pub(crate) const SOLENOID: &str = "[geometry]
    unit = 'mm'
    air = { radius = 14, z = [0, 50] }
    rings = [{ region = 'core', radius = [0, 8], z = [0, 50] }, { region = 'wires', radius = [10, 12], z = [0, 50] }]
    [boundary]
    default = 'neumann'
    [coils.main]
    shape = 'circular'
    center = [0, 0, 25]
    inner_radius = 10
    outer_radius = 12
    height = 50
    turns = 100\n";
pub(crate) const TURNS_PER_METRE: f64 = 2000.0;
pub(crate) const AREA_OF_CORE: f64 = PI * 64e-6;

/// Of that solenoid, without what its core's material adds: `μ₀ n² l π (a² + 2 a d / 3 + d² / 6)`.
pub(crate) const INDUCTANCE_IN_AIR: f64 = MU_0 * TURNS_PER_METRE * 100.0 * PI * (100.0 + 40.0 / 3.0 + 4.0 / 6.0) * 1e-6;

pub(crate) fn solenoid(feed: &str, core: &str, more: &str) -> String {
    format!("{SOLENOID}{feed}\n[regions.wires]\n[regions.core]\n{core}\n{more}")
}

/// With `mu_r = 101`.
const INDUCTANCE: f64 = INDUCTANCE_IN_AIR + 100.0 * MU_0 * TURNS_PER_METRE * 100.0 * AREA_OF_CORE;

fn phasor(report: &Value, key: &str, name: &str) -> c64 {
    c64::new(number(&report[key][name]), number(&report[format!("{key}_imag")][name]))
}

#[test]
fn a_voltage_drives_ohms_current_at_dc_and_that_of_the_impedance_as_a_sine() {
    let case = solenoid("voltage = 6\nresistance = 2", "mu_r = 101", "");
    let direct = solved(&case, "");
    assert_honest(&direct, "/flux_linkage/0", &[3.0 * INDUCTANCE], 0.01);
    assert_near(&direct["losses"]["main"], 18.0, 1e-12);

    let sine = solved(&case, "--set harmonic.frequency=100 --set coils.main.phase=90");
    let current = c64::new(0.0, 6.0) / c64::new(2.0, TAU * 100.0 * INDUCTANCE);
    assert_honest(&sine, "/currents/main", &[current.re], 0.01);
    assert_honest(&sine, "/currents_imag/main", &[current.im], 0.01);
}

#[test]
fn a_given_current_needs_the_voltage_of_its_resistance_and_of_its_rate() {
    let case =
        solenoid("current = '3 * sin(700 * t)'\nresistance = 2", "mu_r = 101", "[transient]\ntimes = [0.001, 0.005]");
    let report = solved(&case, "");
    for (place, time) in [0.001_f64, 0.005].into_iter().enumerate() {
        let voltage = 6.0 * (700.0 * time).sin() + 2100.0 * INDUCTANCE * (700.0 * time).cos();
        assert_honest(&report, &format!("/series/{place}/voltages/main"), &[voltage], 0.01);
    }
}

/// The conductivity is too small to matter, but has each step solved on the mesh.
const CORES: [&str; 2] = ["mu_r = 101", "mu_r = 101\nconductivity = 1e-3"];

#[test]
fn a_capacitor_rings_once_through_a_diode_and_keeps_what_is_left() {
    let circuit = "[circuit]\nnetlist = '''\nC1 a 0 10u IC=100\nD1 a b ideal\n.model ideal D(Ron=1 Vfwd=0.7)'''\n[transient]\ntimes = [3e-4, 3e-3]";
    let damping = 3.0 / (2.0 * INDUCTANCE);
    let omega = (1.0 / (INDUCTANCE * 10e-6) - damping * damping).sqrt();
    for core in CORES {
        let report = solved(&solenoid("nodes = ['b', 0]\nresistance = 2", core, circuit), "");
        let current = 99.3 / (omega * INDUCTANCE) * (-damping * 3e-4).exp() * (omega * 3e-4).sin();
        assert_honest(&report, "/series/0/currents/main", &[current], 0.01);
        assert_honest(&report, "/series/1/voltages/C1", &[0.7 - 99.3 * (-damping * PI / omega).exp()], 0.01);
    }
}

#[test]
fn a_switch_opens_where_its_slow_control_passes_the_threshold() {
    let circuit = "[circuit]\nnetlist = '''
        V1 a 0 10\nC1 a 0 1u\nVg g 0 PWL(0 1 10m 0)\nS1 a b g 0 relay\nR1 b 0 3\n.model relay SW(VT=0.8 VH=0.03 RON=1n)'''
        [transient]\ntimes = [3e-3]";
    let at_opening = 5.0 * (1.0 - (-2.3e-3 * 2.0 / INDUCTANCE).exp());
    for core in CORES {
        let report = solved(&solenoid("nodes = ['b', 0]\nresistance = 2", core, circuit), "");
        assert_honest(&report, "/currents/main", &[at_opening * (-0.7e-3 * 5.0 / INDUCTANCE).exp()], 0.01);
    }
}

#[test]
fn a_voltage_without_resistance_gives_saturating_steel_its_flux() {
    // It ends on a row of the table, where no interpolation matters.
    let core = "bh_curve = [[0.5, 100], [1.2, 400], [1.5, 2000], [1.8, 20000], [2.0, 100000]]";
    let current = 20000.0 / TURNS_PER_METRE;
    let linkage = INDUCTANCE_IN_AIR * current + 100.0 * AREA_OF_CORE * (1.8 - MU_0 * 20000.0);
    let report = solved(&solenoid("voltage = 10", core, &format!("[transient]\ntimes = [{}]", linkage / 10.0)), "");
    assert_honest(&report, "/currents/main", &[current], 0.01);
}

#[test]
fn a_thin_wire_that_no_mesh_follows_has_its_whole_inductance_in_a_circuit() {
    let case = "geometry = { unit = 'mm', air = 'open' }
        harmonic.frequency = 1e6
        [coils.main]
        shape = 'path'
        points = [[0, 0, 0], [100, 0, 0], [100, 100, 0], [0, 100, 0]]
        wire_radius = 0.1
        voltage = 1";
    // Grover's square of round wire: 2 μ₀ a / π (ln(a / r) − 0.77401 + 1/4), to the order of r / a.
    let inductance = 2.0 * MU_0 * 0.1 / PI * (1000_f64.ln() - 0.52401);
    assert_near(&solved(case, "")["currents_imag"]["main"], -1.0 / (TAU * 1e6 * inductance), 2e-3);
}

fn ring_in_a_circuit(netlist: &str) -> String {
    RING.replace("current = 1.5", "nodes = ['b', 0]\nresistance = 0.4")
        + &format!("[circuit]\nnetlist = '''\n{netlist}'''\n")
}

#[test]
fn the_source_of_a_sine_delivers_just_the_losses() {
    let report = solved(&ring_in_a_circuit("V1 a 0 AC 5 30\nC1 a b 100u\nR1 b 0 20"), "--set harmonic.frequency=500");
    let power = |name: &str| 0.5 * (phasor(&report, "voltages", name) * phasor(&report, "currents", name).conj()).re;
    let losses = number(&report["losses"]["ring"]) + number(&report["losses"]["main"]) + power("R1");
    assert_close(&[-power("V1")], &[losses], 1e-4);
}

#[test]
fn the_work_of_a_source_is_the_heat_and_the_stored_energy_also_in_saturating_steel() {
    const TIMES: usize = 40;
    let case = ring_in_a_circuit("V1 a 0 SIN(0 150 250)\nC1 a b 2m").replace("mu_r = 100", "material = 'team13-steel'");
    let times = Vec::from_iter((0..=TIMES).map(|step| 2e-3 * step as f64 / TIMES as f64));
    let shell = Shell::new();
    shell.write("c.toml", case + &format!("[transient]\ntimes = {times:?}"));
    let report = shell.solve("c.toml --level 2 --set mesh.find_symmetry=true", Flags::default());
    let series = report["series"].as_array().unwrap();
    let left_over = |at: &Value| {
        -number(&at["voltages"]["V1"]) * number(&at["currents"]["V1"])
            - number(&at["losses"]["ring"])
            - number(&at["losses"]["main"])
    };
    let simpson: f64 = series
        .windows(3)
        .step_by(2)
        .map(|three| left_over(&three[0]) + 4.0 * left_over(&three[1]) + left_over(&three[2]))
        .sum();
    let stored = number(&report["energy"]) + 1e-3 * number(&report["voltages"]["C1"]).powi(2);
    assert_close(&[simpson * times[1] / 3.0], &[stored], 2e-3);
}

#[test]
fn circuits_pass_through_the_stage_files_their_checks_and_a_folder() {
    for (netlist, analysis) in [
        ("V1 b 0 2", ""),
        ("V1 b 0 AC 2", "harmonic.frequency = 500"),
        ("V1 a 0 SIN(0 5 500)\nD1 a b", "transient.times = [0, 5e-4, 1.9e-3]"),
        ("V1 b 0 SIN(1 5 500)", "periodic = { frequency = 500, points = 8 }"),
    ] {
        let shell = Shell::new();
        let solid = "[coils.turn]\nshape = 'solid'\nregions = ['ring']\nvoltage = 0\nresistance = 1e-4";
        shell.write("c.toml", format!("{analysis}\n{}{solid}", ring_in_a_circuit(netlist)));
        shell.stages("a", "c.toml --level 2 --set mesh.find_symmetry=true", "");
        shell.ok("ieti-inspect check a.mesh a.system a.tree a.primal a.solution && ieti-inspect show a.solution");
        shell.ok("ieti-inspect export a.mesh a.system a.tree a.primal a.solution --to folder && ieti-inspect import a.mesh --from folder --kind solution -o b.solution");
        let [stored, imported] = ["a", "b"]
            .map(|name| shell.json(&format!("postproc a.mesh {name}.solution --format json --html page.html")));
        assert_eq!([&stored["currents"], &stored["losses"]], [&imported["currents"], &imported["losses"]]);
        assert!(shell.text("page.html").contains("current in main"));
        shell.fails(
            "rm folder/circuit.json; ieti-inspect import a.mesh --from folder --kind solution -o c.solution",
            2,
            &["circuit.json"],
        );
    }
}

#[test]
fn a_finished_checkpoint_gives_the_circuit_again() {
    for core in CORES {
        let shell = Shell::new();
        shell.write("c.toml", solenoid("voltage = 6\nresistance = 2", core, "[transient]\ntimes = [1e-3, 2e-3]"));
        shell.stages("a", "c.toml --level 1 --set mesh.find_symmetry=true", "");
        let [first, again] = [(); 2].map(|()| {
            shell.json("ieti-solve a.mesh a.system a.primal --checkpoint state | postproc a.mesh - --format json")
        });
        assert_eq!(first["series"], again["series"]);
        assert!(number(&again["solves"]) <= 3.0);
    }
}

#[test]
fn a_netlist_in_a_file_is_read_beside_its_case_and_never_overwritten() {
    let shell = Shell::new();
    shell.ok("mkdir job");
    shell.write("job/c.toml", solenoid("nodes = ['b', 0]\nresistance = 2", "", "[circuit]\nnetlist = 'my drive.cir'"));
    let utf_16 = "\u{feff}The drive\r\nV1 b 0 6\r\n.end\r\n".encode_utf16().flat_map(u16::to_le_bytes);
    shell.write("job/my drive.cir", Vec::from_iter(utf_16));
    assert_near(&shell.json("cotree job/c.toml --format json")["currents"]["main"], 3.0, 1e-12);
    shell.fails("cotree job/c.toml --spice 'job/my drive.cir'", 2, &["my drive.cir"]);
    shell.write("job/my drive.cir", "* drive\nV1 b 0 6\nX1 b 0 opamp");
    shell.fails("cotree job/c.toml", 2, &["my drive.cir, line 3", "`X1` is unknown"]);
}

#[test]
fn a_coil_with_a_wrong_feed_is_refused_with_its_line() {
    for (feed, words) in [
        ("current = 1\nvoltage = 2", ["line 15, coils.main.voltage", "only one of"]),
        ("voltage = 2", ["line 14, coils.main.voltage", "give it a `resistance`"]),
        ("nodes = ['a', 0]", ["line 14, coils.main.nodes", "node `a` of `main` floats"]),
        ("current = 1\nresistance = -1", ["line 15", "must not be negative"]),
    ] {
        Shell::new().write("c.toml", solenoid(feed, "", "")).fails("cotree c.toml", 2, &words);
    }
}
