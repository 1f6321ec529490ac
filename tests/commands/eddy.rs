//! Harmonic eddy currents, against closed forms and against each other.

use crate::accuracy::{assert_honest, solved};
use crate::shell::*;
use faer::c64;
use serde_json::Value;
use std::f64::consts::{PI, TAU};

/// A slab 10 mm thick lies between two sheets of current, with air on one side. Its own current runs from one Dirichlet
/// wall to another, and so is free to have a net part, which Ampère's law forbids.
pub(crate) const SLAB: &str = "[geometry]
    unit = 'mm'
    air = { min = [-12, 0, 0], max = [5, 4, 4] }
    boxes = [{ region = 'slab', min = [-5, 0, 0], max = [5, 4, 4] }]
    [boundary]
    xmin = { kind = 'neumann', field = [0, 0, 1000] }
    xmax = { kind = 'neumann', field = [0, 0, 1000] }
    zmin = 'neumann'
    zmax = 'neumann'
    [regions.slab]
    mu_r = 20
    conductivity = 5e6
    [outputs]
    probes = [[4.9, 1, 1], [-4.95, 2, 3]]\n";

/// A coil off the middle of a plate with a hole. A bar of steel stands on the plate, and has a cavity.
pub(crate) const PLATE: &str = "[geometry]
    unit = 'mm'
    air = { min = [-60, -60, -50], max = [60, 60, 60] }
    boxes = [
      { region = 'plate', min = [-20, -20, -4], max = [20, 20, 0] },
      { region = 'air', min = [-12, -12, -4], max = [0, 0, 0] },
      { region = 'bar', min = [0, 0, 0], max = [20, 20, 12] },
      { region = 'air', min = [5, 5, 4], max = [15, 15, 8] },
    ]
    [mesh]
    subdivisions = 1
    grading = 100
    [regions.plate]
    conductivity = 3e7
    [regions.bar]
    mu_r = 30
    conductivity = 1e6
    [coils.main]
    shape = 'circular'
    center = [0, 0, 24]
    inner_radius = 15
    outer_radius = 20
    height = 8
    turns = 100
    current = 2
    [outputs]
    probes = [[-6, -6, -2], [-15, 8, -1], [10, 10, 6], [2, 9, 3]]\n";
pub(crate) const AT_200_HZ: &str = "--set harmonic.frequency=200";

/// A copper ring round a core, under a coil.
pub(crate) const RING: &str = "[geometry]
    unit = 'mm'
    air = { radius = 100, z = [-100, 100] }
    rings = [{ region = 'core', radius = [0, 6], z = [-20, 20] }, { region = 'ring', radius = [9, 14], z = [4, 10] }]
    [regions.core]
    mu_r = 100
    [regions.ring]
    conductivity = 5.8e7
    [coils.main]
    shape = 'circular'
    center = [0, 0, -8]
    inner_radius = 9
    outer_radius = 14
    height = 12
    turns = 100
    current = 1.5
    [outputs]
    probes = [[0, 3, 7], [11, 0, 6]]
    forces = ['ring', 'main']\n";

/// The slab's `H` in A/m and `J` in A/m² at `x` in metres: `H = H₀ cosh(k x) / cosh(k a)` and `J = −dH / dx`.
fn in_slab(frequency: f64, x: f64) -> [c64; 2] {
    let k = (c64::I * TAU * frequency * 20.0 * MU_0 * 5e6).sqrt();
    [(k * x).cosh(), -k * (k * x).sinh()].map(|value| 1000.0 * value / (k * 5e-3).cosh())
}

/// All that the probes give of some keys.
pub(crate) fn at_probes(report: &Value, keys: &[&str]) -> Vec<f64> {
    let probes = report["probes"].as_array().unwrap();
    probes.iter().flat_map(|probe| keys.iter().flat_map(|&key| numbers(&probe[key]))).collect()
}

#[track_caller]
fn assert_same_currents(found: &Value, expected: &Value, share: f64) {
    for key in ["b", "b_imag", "j", "j_imag"] {
        assert_close(&at_probes(found, &[key]), &at_probes(expected, &[key]), share);
    }
    assert_close(&numbers(&found["losses"]), &numbers(&expected["losses"]), share);
}

#[test]
fn a_slab_has_its_skin_from_a_millihertz_to_a_depth_of_a_hundredth() {
    for frequency in [0.001, 300.0, 2.6e5] {
        let report = solved(SLAB, &format!("--set harmonic.frequency={frequency} --accuracy 0.002"));
        for (probe, x) in [4.9e-3, -4.95e-3].into_iter().enumerate() {
            let [h, j] = in_slab(frequency, x);
            let b = h * 20.0 * MU_0;
            assert_honest(&report, &format!("/probes/{probe}/b"), &[0.0, 0.0, b.re], 0.002);
            assert_honest(&report, &format!("/probes/{probe}/b_imag"), &[0.0, 0.0, b.im], 0.002);
            assert_honest(&report, &format!("/probes/{probe}/j"), &[0.0, j.re, 0.0], 0.002);
            assert_honest(&report, &format!("/probes/{probe}/j_imag"), &[0.0, j.im, 0.0], 0.002);
        }
        // Poynting's vector, through two faces of 16 mm².
        let [h, j] = in_slab(frequency, 5e-3);
        assert_honest(&report, "/losses/slab", &[-(j * h.conj()).re / 5e6 * 16e-6], 0.002);
    }
}

#[test]
fn a_sphere_in_an_applied_field_has_the_dipole_and_the_losses_of_the_textbook_as_a_wedge_and_in_space() {
    let case = "[geometry]
        unit = 'mm'
        air = 'open'
        section = 'rz'
        parts = [{ region = 'ball', circle = { radius = 10 } }]
        [regions.ball]
        conductivity = 3e7
        [sources]
        applied_field = [0, 0, 0.01]
        [harmonic]
        frequency = 1000
        [outputs]
        probes = [[0, 0, 15]]\n";
    let omega = TAU * 1000.0;
    let ka = (c64::I * omega * MU_0 * 3e7).sqrt() * 0.01;
    let dipole = -0.5 * (1.0 - 3.0 / (ka * ka.tanh()) + 3.0 / (ka * ka));
    let watts = -0.5 * omega * dipole.im * 4.0 * PI * 1e-6 * 1e-4 / MU_0;

    let round = solved(case, "--accuracy 0.001");
    let on_axis = 0.01 * (1.0 + 2.0 * dipole / 1.5_f64.powi(3));
    assert_honest(&round, "/probes/0/b", &[0.0, 0.0, on_axis.re], 0.001);
    assert_honest(&round, "/probes/0/b_imag", &[0.0, 0.0, on_axis.im], 0.001);
    assert_honest(&round, "/losses/ball", &[watts], 0.001);

    // Across z, the field leaves three mirrors, and the currents cross two of them.
    let across = Shell::new()
        .write("c.toml", case)
        .solve("c.toml --level 3 --find-symmetry --set sources.applied_field=[0.01,0,0]", PLAIN);
    assert_eq!(across["symmetry_factor"], 8);
    assert_near(&across["losses"]["ball"], watts, 0.005);
    let beside = 0.01 * (1.0 - dipole / 1.5_f64.powi(3));
    assert_close(&at_probes(&across, &["b_imag"]), &[beside.im, 0.0, 0.0], 0.005);
}

#[test]
fn a_square_bar_at_a_low_frequency_has_the_losses_that_its_torsion_constant_gives() {
    let shell = Shell::new();
    shell.write(
        "c.toml",
        "[geometry]
        air = { min = [-3, -2, 0], max = [2, 4, 1] }
        boxes = [{ region = 'bar', min = [0, 0, 0], max = [1, 1, 1] }]
        [mesh]
        degree = 3
        subdivisions = [3, 3, 1]
        [boundary]
        zmin = 'neumann'
        zmax = 'neumann'
        [regions.bar]
        conductivity = 1000
        [sources]
        applied_field = [0, 0, 1]
        [outputs]
        probes = [[0.2, 0.3, 0.5]]",
    );
    let at = |frequency: f64| shell.solve(&format!("c.toml --set harmonic.frequency={frequency}"), PLAIN);
    let [slow, slower] = [0.1, 0.001].map(at);
    // Saint-Venant's constant of the unit square.
    assert_near(&slower["losses"]["bar"], 0.5 * 1000.0 * (TAU * 0.001).powi(2) * 0.140577 / 4.0, 1e-3);
    for (key, power) in [("b", 0), ("b_imag", 1), ("j_imag", 1), ("j", 2)] {
        let scaled: Vec<f64> = at_probes(&slower, &[key]).iter().map(|value| value * 100_f64.powi(power)).collect();
        assert_close(&scaled, &at_probes(&slow, &[key]), 1e-4);
    }
}

#[test]
fn no_net_current_circles_a_hole_of_the_domain_whose_walls_have_one_field() {
    let shell = Shell::new();
    let case = "hollow-cylinder --dirichlet none --degree 3 --set regions.default.conductivity=1000 \
        --set sources.applied_field=[0,0,1] --set harmonic.frequency=0.001";
    for tree in ["", "--seed 3"] {
        let report = shell.solve(case, Flags { tree, post: "--probe 0.8,0,1", ..PLAIN });
        // E = −j ω B (r / 2 − c / r), with the c for which it sums to nothing over the wall, from r = 1 / √3 to twice that.
        let c = 1.0 / (4.0 * 2_f64.ln());
        assert_close(&at_probes(&report, &["j_imag"]), &[0.0, -1000.0 * TAU * 0.001 * (0.4 - c / 0.8), 0.0], 2e-3);
    }
}

#[test]
fn currents_depend_neither_on_the_tree_nor_on_the_subdomains() {
    let shell = Shell::new();
    shell.write("c.toml", PLATE);
    let case = format!("c.toml {AT_200_HZ}");
    let first = shell.solve(&case, PLAIN);
    for (mesh, tree, primal) in [
        ("--subdomains patches", "--seed 1", ""),
        ("--subdomains 1", "--seed 2", ""),
        ("--subdomains 3", "", ""),
        ("--subdomains 20", "--seed 3", ""),
        ("--subdomains 20", "", "--strategy all-interface"),
    ] {
        let report = shell.solve(&format!("{case} {mesh}"), Flags { tree, primal, ..PLAIN });
        assert_same_currents(&report, &first, 1e-6);
        assert!(number(&report["iterations"]) < 60.0);
    }
}

#[test]
fn a_poor_conductor_on_a_good_one_has_a_current_in_proportion_to_its_conductivity() {
    let shell = Shell::new();
    shell.write("c.toml", PLATE);
    let current_for = |conductivity: f64| -> Vec<f64> {
        let report = shell.solve(&format!("c.toml {AT_200_HZ} --set regions.bar.conductivity={conductivity}"), PLAIN);
        [&report["probes"][3]["j"], &report["probes"][3]["j_imag"]]
            .into_iter()
            .flat_map(numbers)
            .map(|j| j / conductivity)
            .collect()
    };
    assert_close(&current_for(1e-3), &current_for(10.0), 1e-4);
}

#[test]
fn the_power_that_two_coils_deliver_is_the_losses() {
    let shell = Shell::new();
    let second = "[coils.side]
        shape = 'circular'
        center = [-30, 0, 0]
        axis = [1, 0, 0]
        inner_radius = 8
        outer_radius = 12
        height = 6
        turns = 50
        current = 3
        phase = 60\n";
    shell.write("c.toml", format!("{PLATE}inductance = true\n{second}"));
    let report = shell.solve(&format!("c.toml {AT_200_HZ}"), PLAIN);
    let [own, mutual, back, other] = numbers(&report["resistance"])[..] else { panic!("{}", report["resistance"]) };
    assert_close(&[mutual], &[back], 1e-6);
    let watts: f64 = numbers(&report["losses"]).iter().sum();
    assert_close(&[0.5 * (4.0 * own + 9.0 * other) + 6.0 * mutual * 60_f64.to_radians().cos()], &[watts], 1e-7);
}

#[test]
fn a_falling_frequency_leads_into_the_static_solution_which_ignores_the_conductivity() {
    let shell = Shell::new();
    shell.write("c.toml", format!("{RING}inductance = true"));
    let at = |flags: &str| shell.solve(&format!("c.toml --level 4 --find-symmetry {flags}"), PLAIN);
    let steady = at("");
    assert_eq!(steady["warnings"], serde_json::json!([]));
    assert!(steady.get("losses").is_none());
    for (frequency, share) in [(0.0, 1e-7), (0.001, 2e-3)] {
        let report = at(&format!("--set harmonic.frequency={frequency}"));
        assert_close(&at_probes(&report, &["b"]), &at_probes(&steady, &["b"]), share);
        assert_close(&numbers(&report["inductance"]), &numbers(&steady["inductance"]), share);
        assert_near(&report["energy"], 0.5 * number(&steady["energy"]), share);
        assert_eq!(number(&report["losses"]["ring"]) > 0.0, frequency > 0.0);
    }
}

#[test]
fn a_coil_and_a_plate_push_each_other_apart_alike() {
    let case = RING.replace("mu_r = 100", "mu_r = 1").replace("{ radius = 100, z = [-100, 100] }", "'open'");
    let report = solved(&case, "--set harmonic.frequency=2000 --accuracy 0.001");
    let on_ring = number(&report["forces"]["ring"][2]);
    assert!(on_ring > 0.0);
    assert_near(&report["forces"]["main"][2], -on_ring, 0.002);
}

#[test]
fn a_sector_has_the_currents_of_the_whole_machine() {
    let shell = Shell::new();
    shell.write(
        "c.toml",
        "[geometry]
        unit = 'mm'
        air = { radius = 30, z = [-12, 12] }
        parts = [
          { region = 'sleeve', sector = { radius = [5, 8] }, z = [-5, 5] },
          { region = 'go', sector = { radius = [14, 20], angle = [60, 120] }, z = [-12, 12] },
          { region = 'return', sector = { radius = [14, 20], angle = [240, 300] }, z = [-12, 12] },
        ]
        [regions.sleeve]
        conductivity = 3e7
        [coils.main]
        shape = 'slots'
        forward = ['go']
        back = ['return']
        current = 100
        [motion]
        radius = 11
        angle = 20
        [harmonic]
        frequency = 500
        [outputs]
        probes = [[-3, -6, 2]]",
    );
    let whole = shell.solve("c.toml", PLAIN);
    let half = shell.solve("c.toml --set symmetry.sectors=2 --set symmetry.antiperiodic=true", PLAIN);
    assert_same_currents(&half, &whole, 0.03);
    assert_close(&numbers(&half["losses"]), &numbers(&whole["losses"]), 2e-3);
}

#[test]
fn a_harmonic_run_passes_its_checks_and_comes_back_from_its_exported_files() {
    let shell = Shell::new();
    shell.write("c.toml", SLAB).stages("run", &format!("c.toml {AT_200_HZ} --subdivisions 2"), "");
    shell.ok("ieti-inspect check run.*; ieti-inspect show run.*; ieti-inspect export run.* --whole --to out");
    assert!(shell.text("out/gauged.matrix.mtx").starts_with("%%MatrixMarket matrix coordinate complex symmetric"));
    let first = shell.json("postproc run.mesh run.solution --format json");
    for middle in ["--kind solution", "--kind system | ieti-solve"] {
        let again = shell
            .json(&format!("ieti-inspect import run.mesh run.primal --from out {middle} | postproc --format json"));
        assert_same_currents(&again, &first, 1e-9);
        assert_eq!(again["warnings"], first["warnings"]);
    }

    // A solution for another conductivity is none of this system.
    shell.ok("assemble run.mesh --set regions.slab.conductivity=6e6 -o other.system; ieti-inspect export run.mesh other.system --to out");
    assert_warns(
        &shell.json("ieti-inspect import run.mesh --from out --kind solution | postproc --format json"),
        "does not solve",
    );
}

#[test]
fn the_files_and_pages_show_the_currents_and_a_sweep_the_impedance() {
    let shell = Shell::new();
    shell.write(
        "c.toml",
        format!(
            "{RING}inductance = true\nlines = [{{ name = 'across', from = [0, 1, 7], to = [20, 1, 7], points = 5 }}]"
        ),
    );
    let csv = shell
        .ok(&format!("cotree c.toml {AT_200_HZ} --accuracy 0.1 --format csv --vtk f.vtu --html f.html --lines f.csv"));
    for column in ["probes.1.j_imag.y", "losses.ring", "resistance.main.main", "uncertainty.flux_linkage_imag.main"] {
        assert!(csv.stdout.contains(column), "{column}");
    }
    assert!(String::from_utf8_lossy(&shell.bytes("f.vtu")).contains("J_imag"));
    assert!(shell.text("f.html").contains("|J| in "));
    assert!(shell.text("f.csv").contains("jy_imag_A_per_m2"));
    shell.ok("cotree c.toml --sweep harmonic.frequency=0,10,1000 --accuracy 0.1 --html sweep.html");
    assert!(shell.text("sweep.html").contains("impedance angle of main"));
}

#[test]
fn slips_are_refused_by_their_key() {
    let shell = Shell::new();
    shell.write("c.toml", RING);
    let times = "--set transient.times=[1]";
    for (flags, words) in [
        ("--set regions.ring.conductivity=-1", ["regions.ring.conductivity", "negative"]),
        ("--set harmonic.frequency=-50", ["harmonic.frequency", "negative"]),
        ("--set harmonic.frequency=50Hz", ["harmonic.frequency", "without `Hz`"]),
        (&format!("{AT_200_HZ} {times}"), ["transient", "only one of"]),
        ("--set 'coils.main.current=sin(t)'", ["coils.main.current", "[transient]"]),
        (&format!("{AT_200_HZ} --set 'regions.core.current_density=[0,0,\"t\"]'"), ["current_density", "[transient]"]),
        (&format!("{times} --set regions.core.mu_r=t"), ["regions.core.mu_r", "only in the sources"]),
        (&format!("{times} --set 'coils.main.current=sqrt(t-0.5)'"), ["coils.main.current", "no finite value"]),
        ("--set transient.times=[2,1]", ["transient.times", "must rise"]),
        ("--set transient.times=[-1,1]", ["transient.times", "negative"]),
        ("--set transient.times=[]", ["transient.times", "at least one"]),
        (&format!("{times} --set outputs.inductance=true"), ["outputs.inductance", "[harmonic]"]),
        (&format!("{AT_200_HZ} --set 'regions.core={{bh_curve=[[1,200],[2,9000]]}}'"), ["regions.core", "[transient]"]),
        (&format!("{times} --at-time 0.5"), ["--at-time", "transient.times"]),
    ] {
        shell.fails(&format!("cotree c.toml {flags}"), 2, &words);
    }
}

#[test]
fn a_skin_that_the_plain_mesh_cannot_resolve_is_named() {
    let shell = Shell::new();
    shell.write("c.toml", SLAB);
    assert_eq!(shell.solve("c.toml --set harmonic.frequency=50", PLAIN)["warnings"], serde_json::json!([]));
    assert_warns(&shell.solve("c.toml --set harmonic.frequency=1e5", PLAIN), "skin depth of region `slab`");
}

#[test]
fn the_field_on_the_axis_of_a_rod_of_seven_depths_is_bessels() {
    let case = "[geometry]
        unit = 'mm'
        air = { radius = 30, z = [0, 10] }
        rings = [{ region = 'rod', radius = [0, 10], z = [0, 10] }]
        [boundary]
        default = 'neumann'
        [regions.rod]
        conductivity = 5.8e7
        [sources]
        applied_field = [0, 0, 1]
        [harmonic]
        frequency = 2000
        [outputs]
        probes = [[0, 0, 5]]";
    // B = B₀ / I₀(k a), by the series of I₀.
    let quarter_square = c64::I * TAU * 2000.0 * MU_0 * 5.8e7 * 1e-4 / 4.0;
    let mut term = c64::ONE;
    let mut bessel = term;
    for n in 1..40 {
        term *= quarter_square / f64::from(n * n);
        bessel += term;
    }
    let report = Shell::new().write("c.toml", case).json("cotree c.toml --strict --format json");
    assert_honest(&report, "/probes/0/b", &[0.0, 0.0, bessel.inv().re], 0.01);
    assert_honest(&report, "/probes/0/b_imag", &[0.0, 0.0, bessel.inv().im], 0.01);
}

#[test]
fn an_idle_coil_between_shields_has_the_inductances_of_its_driven_mirror_image() {
    let coil = |name: &str, z: f64, current: f64| {
        format!(
            "[coils.{name}]\nshape = 'circular'\ncenter = [0, 0, {z}]\ninner_radius = 20\nouter_radius = 45\nheight = 2
             turns = 10\ncurrent = {current}\n"
        )
    };
    let shields = "[geometry]
        unit = 'mm'
        air = 'open'
        rings = [
          { region = 'ferrite', radius = [0, 50], z = [17, 20] }, { region = 'lid', radius = [0, 60], z = [21, 22] },
          { region = 'ferrite', radius = [0, 50], z = [-20, -17] }, { region = 'lid', radius = [0, 60], z = [-22, -21] },
        ]
        [regions]
        ferrite = { mu_r = 2000 }
        lid = { conductivity = 3.5e7 }
        [harmonic]
        frequency = 2e5
        [outputs]
        inductance = true\n";
    let report = solved(&format!("{shields}{}{}", coil("driven", 14.0, 5.0), coil("idle", -14.0, 0.0)), "");
    for (entry, image) in [("1/0", "0/1"), ("1/1", "0/0")] {
        let of_image = numbers(report.pointer(&format!("/inductance/{image}")).unwrap());
        assert_honest(&report, &format!("/inductance/{entry}"), &of_image, 0.01);
    }
}
