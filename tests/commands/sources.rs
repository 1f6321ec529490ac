//! Materials and sources against closed forms, and what must not change the field.

use crate::shell::*;
use std::f64::consts::PI;

const ONE_MAGNET: &str = "examples/magnets.toml --set 'geometry.boxes=[{region=\"lower\",min=[-10,-5,-2.5],max=[10,5,2.5]}]' \
    --set 'regions={lower={remanence=[0,0,1.2]}}' --set 'outputs.forces=[]'";

/// A copper ring with a cut-out bore, and a bar from the bottom of the air to its top.
const CONDUCTORS: &str = "
[geometry]
air = { min = [-3, -3, -2], max = [3, 3, 2] }
boxes = [
  { region = 'ring', min = [-2, -2, -0.5], max = [2, 2, 0.5] },
  { region = 'air', min = [-1, -1, -0.5], max = [1, 1, 0.5] },
  { region = 'bar', min = [-0.5, -0.5, -2], max = [0.5, 0.5, 2] },
]
[mesh]
subdivisions = 2
[outputs]
probes = [[0.7, 0.2, 0.1], [2.5, 0.3, 1.1], [1.5, -0.2, 0.2]]
";

fn conductors(extra: &str) -> Shell {
    let shell = Shell::new();
    shell.write("c.toml", format!("{CONDUCTORS}{extra}"));
    shell
}

#[test]
fn a_magnet_has_the_field_that_magpylib_gives() {
    let report = Shell::new().solve(ONE_MAGNET, PLAIN);
    for (k, b) in [[0.0, 0.0, 0.397400], [0.0, 0.0, 0.225673], [0.080480, 0.027345, 0.021349]].iter().enumerate() {
        assert_close(&numbers(&report["probes"][k]["b"]), b, 0.01);
    }
    assert_near(&report["probes"][0]["h"][2], (0.3974 - 1.2) / MU_0, 0.01);
}

#[test]
fn two_magnets_have_the_force_that_magpylib_gives() {
    let report = Shell::new().solve("examples/magnets.toml --degree 2", PLAIN);
    assert_close(&numbers(&report["forces"]["upper"]), &[-4.410, 0.0, -15.33], 0.02);
    assert_close(&numbers(&report["forces"]["lower"]), &[4.410, 0.0, 15.33], 0.02);
}

#[test]
fn a_magnet_in_a_uniform_field_feels_the_torque_of_its_moment() {
    let report = Shell::new().solve(
        &format!("{ONE_MAGNET} --degree 2"),
        Flags { assemble: "--set 'sources.applied_field=[0.1,0,0]' --set 'outputs.forces=[\"lower\"]'", ..PLAIN },
    );
    assert_close(&numbers(&report["torques"]["lower"]), &[0.0, 1.2 / MU_0 * 1e-6 * 0.1, 0.0], 0.005);
}

#[test]
fn coils_have_maxwells_inductances_and_the_field_on_their_axis() {
    let report = Shell::new().solve("examples/coils.toml", PLAIN);
    for (k, b) in [3.93817e-3, 2.66326e-3, 0.929254e-3].into_iter().enumerate() {
        assert_close(&numbers(&report["probes"][k]["b"]), &[0.0, 0.0, b], 0.01);
    }
    for (found, expected) in
        numbers(&report["inductance"]).into_iter().zip([325.14e-6, 21.6382e-6, 21.6382e-6, 114.21e-6])
    {
        assert_close(&[found], &[expected], 0.01);
    }
    assert_near(&report["energy"], 0.5 * 325.14e-6 * 4.0, 0.01);
    assert_close(&numbers(&report["flux_linkage"]), &[2.0 * 325.14e-6, 2.0 * 21.6382e-6], 0.01);
}

#[test]
fn a_coil_along_any_axis_has_the_same_inductance() {
    let flags = Flags { assemble: "--set 'coils.first.axis=[1,2,2]'", ..PLAIN };
    let mesh = "examples/coils.toml --degree 2 --set 'coils.first.axis=[1,2,2]' --set 'coils.second.center=[0,0,0]'";
    assert_near(&Shell::new().solve(mesh, flags)["inductance"][0][0], 325.14e-6, 0.02);
}

#[test]
fn inductance_ignores_the_current_and_a_reversal_flips_only_mutual_terms() {
    let inductance = |assemble: &str| {
        numbers(
            &Shell::new().solve("examples/coils.toml --degree 2 --subdivisions 1", Flags { assemble, ..PLAIN })["inductance"],
        )
    };
    let expected = inductance("--set coils.first.current=1");
    assert_eq!(expected[1], expected[2]);
    for current in [2, -3] {
        assert_close(&inductance(&format!("--set coils.first.current={current}")), &expected, 1e-7);
    }
    assert_close(
        &inductance("--set 'coils.second.axis=[0,0,-1]'"),
        &[expected[0], -expected[1], -expected[2], expected[3]],
        1e-7,
    );
}

#[test]
fn the_force_between_coils_is_the_slope_of_their_mutual_inductance() {
    let solve = |z: f64| {
        Shell::new().solve(&format!("examples/coils.toml --subdivisions 2 --set coils.second.current=3 --set 'coils.second.center=[0,0,{z}]' --set 'outputs.forces=[\"second\"]'"), PLAIN)
    };
    let slope = (number(&solve(52.0)["inductance"][0][1]) - number(&solve(48.0)["inductance"][0][1])) / 4e-3;
    assert_close(&numbers(&solve(50.0)["forces"]["second"]), &[0.0, 0.0, 6.0 * slope], 0.03);
}

#[test]
fn a_meshed_ring_is_the_same_coil_as_a_circular_one() {
    let shell = Shell::new();
    shell.write("r.toml", "
        geometry = { unit = 'mm', air = { radius = 500, z = [-500, 500] }, rings = [{ region = 'copper', radius = [20, 30], z = [-20, 20] }] }
        mesh = { degree = 3, subdivisions = 2 }
        coils.main = { region = 'copper', axis = [0, 0, 1], turns = 100, current = 2 }
        outputs = { inductance = true, probes = [[0, 0, 0]] }");
    let report = shell.solve("r.toml", PLAIN);
    assert_near(&report["inductance"][0][0], 325.14e-6, 0.01);
    assert_close(&numbers(&report["probes"][0]["b"]), &[0.0, 0.0, 3.93817e-3], 0.01);
}

#[test]
fn a_conductor_between_terminals_has_amperes_field() {
    let shell = Shell::new();
    shell.write("r.toml", "
        geometry = { air = { radius = 3, z = [0, 1] }, rings = [{ region = 'wire', radius = [0, 1], z = [0, 1] }] }
        mesh = { degree = 3, subdivisions = 3 }
        coils.main = { region = 'wire', terminals = ['zmin', 'zmax'], current = 5 }
        outputs = { inductance = true, probes = [[2, 0, 0.5]], sections = [{ name = 'out', min = [1, 0, 0], max = [3, 0, 1] }] }");
    let (report, scale) = (shell.solve("r.toml", PLAIN), MU_0 / (2.0 * PI));
    assert_close(&numbers(&report["probes"][0]["b"]), &[0.0, scale * 2.5, 0.0], 0.003);
    assert_near(&report["inductance"][0][0], scale * (0.25 + 3_f64.ln()), 0.001);
    assert_near(&report["sections"][0]["flux"], scale * 5.0 * 3_f64.ln(), 0.001);
    assert_near(&report["sections"][0]["mean_b"], scale * 2.5 * 3_f64.ln(), 0.001);
    let quarter = shell.solve("r.toml --set 'geometry.air.angle=[0,90]' --dirichlet outer,zmin,zmax --set 'symmetry.mirrors=[\"start\",\"end\"]'", PLAIN);
    assert_same_field(&quarter, &report, 1e-3);
    assert_near(&quarter["inductance"][0][0], number(&report["inductance"][0][0]), 1e-3);
}

#[test]
fn no_kind_of_source_feels_the_tree() {
    for source in [
        "[regions.ring]\nremanence = ['y', 0.3, 1]\nmu_r = 1.05",
        "[regions.bar]\nmu_r = 1e6\n[sources]\napplied_field = [0.1, 0, 1]\n[boundary]\nxmin = 'neumann'",
        "[regions.bar]\ncurrent_density = [0, 0, '1 + x*y']",
        "[coils.a]\nshape = 'circular'\ninner_radius = 1.1\nouter_radius = 1.6\nheight = 1\naxis = [1, 1, 4]\ncurrent = 3",
        "[coils.a]\nshape = 'racetrack'\ncenter = [0, 0, -2]\nstraight = [1, 2]\ninner_radius = 0.3\nouter_radius = 0.8\nheight = 1\ncurrent = 3\n[boundary]\nzmin = 'neumann'",
        "[coils.a]\nregion = 'ring'\ncurrent = 3\n[boundary]\ndefault = 'neumann'",
        "[coils.a]\nregion = 'bar'\nterminals = ['zmin', 'zmax']\ncurrent = 3",
        "[coils.a]\nregion = 'bar'\nterminals = ['zmin', 'zmax']\ncurrent = 3e4\n[regions.ring]\nbh_curve = [[1, 200], [1.6, 3000], [2, 4e4]]",
        "[boundary]\ndefault = { kind = 'neumann', field = ['y', 'x', 1] }",
        "[boundary]\ndefault = { kind = 'dirichlet', potential = ['-y*z', 'x', 0] }",
    ] {
        let shell = conductors(source);
        let [plain, shuffled] =
            ["", "--seed 3"].map(|tree| shell.solve("c.toml", Flags { tree, solve: "--tol 1e-10", ..PLAIN }));
        assert!(number(&plain["energy"]) > 0.0, "{source}");
        assert_same_field(&shuffled, &plain, 1e-6);
        shell.stages("a", "c.toml", "").ok("ieti-inspect check a.*");
    }
}

#[test]
fn a_current_without_a_way_back_is_refused_by_name() {
    for (source, words) in [
        ("[regions.ring]\ncurrent_density = [1, 0, 0]", &["region `ring`", "open path"][..]),
        ("[coils.a]\nregion = 'bar'\ncurrent = 1", &["coil `a`", "open path"]),
        ("[coils.a]\nregion = 'ring'\nterminals = ['zmin', 'zmax']\ncurrent = 1", &["coil `a`", "terminal"]),
        (
            "[regions.bar]\ncurrent_density = [0, 0, 1]\n[boundary]\ndefault = 'neumann'\nzmin = 'dirichlet'\nzmax = 'dirichlet'",
            &["region `bar`", "contradicts the boundary data"],
        ),
        (
            "[coils.a]\nregion = 'bar'\nterminals = ['zmin', 'zmax']\ncurrent = 1\n[boundary]\ndefault = 'neumann'\nzmin = 'dirichlet'\nzmax = 'dirichlet'",
            &["coil `a`", "contradicts the boundary data"],
        ),
        (
            "[coils.a]\nshape = 'circular'\ncenter = [50, 0, 0]\ninner_radius = 1\nouter_radius = 2\nheight = 1\ncurrent = 1",
            &["coil `a`", "outside the mesh"],
        ),
    ] {
        conductors(source).fails("mesh-gen c.toml | assemble -o s", 2, words);
    }
}

#[test]
fn a_slightly_leaking_current_is_corrected_and_reported() {
    let report = conductors("[regions.bar]\ncurrent_density = ['0.03*x', 0, 1]").solve("c.toml", PLAIN);
    // The leaking part has a norm of 0.03 / sqrt(12) beside the rest.
    assert_near(&report["corrections"]["region `bar`"], 0.03 / 12_f64.sqrt(), 0.2);
}

#[test]
fn a_saturating_ring_converges_at_the_optimal_order() {
    let shell = Shell::new();
    // H = 200 B + 300 B^3, whose inverse Cardano's formula gives.
    let rows: String =
        (1..=2000).map(|k| f64::from(k) * 1e-3).map(|b| format!("{b},{}\n", 200.0 * b + 300.0 * b.powi(3))).collect();
    let half = "(current/(2*pi*hypot(x,y))/600)";
    let b = format!("((sqrt({half}^2+(2/9)^3)+{half})^(1/3)-(sqrt({half}^2+(2/9)^3)-{half})^(1/3))/hypot(x,y)");
    let assemble = format!("--set regions.default.bh_curve=cubic.csv --set 'outputs.exact_b=[\"-y*{b}\",\"x*{b}\",0]'");
    shell.write("cubic.csv", format!("B,H\n{rows}"));
    for degree in 1..=3 {
        let error = |count: usize| {
            let report = shell.solve(
                &format!("examples/steel-ring.toml --degree {degree} --subdivisions {count},{count},1"),
                Flags { assemble: &assemble, ..PLAIN },
            );
            assert!(number(&report["newton_steps"]) <= 10.0);
            number(&report["error_b"])
        };
        let order = (error(6) / error(12)).log2();
        assert!(order > f64::from(degree) - 0.15, "degree {degree}: order {order}");
    }
}

#[test]
fn saturated_steel_has_its_differential_inductance() {
    let shell = conductors(
        "inductance = true\n[coils.a]\nregion = 'bar'\nterminals = ['zmin', 'zmax']\ncurrent = 0\n[regions.ring]\nbh_curve = [[1, 200], [1.6, 3000], [2, 4e4]]",
    );
    let at =
        |current: f64| shell.solve("c.toml", Flags { assemble: &format!("--set coils.a.current={current}"), ..PLAIN });
    let (report, slope) =
        (at(1e4), (number(&at(10_010.0)["flux_linkage"][0]) - number(&at(9_990.0)["flux_linkage"][0])) / 20.0);
    assert_near(&report["inductance"][0][0], slope, 1e-4);
    assert_eq!(report["inductance_kind"], "differential");
    assert_eq!(at(0.0)["energy"], 0.0);
}

#[test]
fn millimetres_and_metres_give_the_same_report() {
    let shell = Shell::new();
    let report = |unit: &str, k: f64| {
        shell.write("u.toml", format!("
            parameters.k = {k}
            mesh.subdivisions = 2
            geometry = {{ unit = '{unit}', air = {{ min = ['-50*k', '-50*k', '-50*k'], max = ['50*k', '50*k', '60*k'] }}, boxes = [{{ region = 'core', min = ['-5*k', '-5*k', 0], max = ['5*k', '6*k', '20*k'] }}] }}
            regions.core = {{ mu_r = 100, remanence = ['0.001*z/k', 0, 0] }}
            coils.a = {{ shape = 'circular', inner_radius = '10*k', outer_radius = '15*k', height = '10*k', turns = 90, current = 2 }}
            outputs = {{ inductance = true, forces = ['core'], probes = [['k', '2*k', '30*k']], sections = [{{ name = 's', min = ['-9*k', 0, '7*k'], max = ['9*k', '9*k', '7*k'] }}] }}"));
        shell.solve("u.toml", Flags { solve: "--tol 1e-11", ..PLAIN })
    };
    let (millimetres, metres) = (report("mm", 1.0), report("m", 1e-3));
    for key in [
        "patches",
        "edges",
        "volume",
        "energy",
        "probes",
        "sections",
        "forces",
        "torques",
        "flux_linkage",
        "inductance",
    ] {
        assert_close(&numbers(&millimetres[key]), &numbers(&metres[key]), 1e-7);
    }
}

#[test]
fn a_symmetric_part_reports_the_whole_device() {
    let shell = Shell::new();
    shell.write("s.toml", "
        mesh = { degree = 3, subdivisions = 2 }
        geometry = { air = { min = [-4, -4, -4], max = [4, 4, 4] }, boxes = [{ region = 'upper', min = [-1, -1, 1], max = [1, 1, 2] }, { region = 'lower', min = [-1, -1, -2], max = [1, 1, -1] }] }
        regions.default.mu_r = 50
        coils.a = { shape = 'circular', inner_radius = 1.5, outer_radius = 2.5, height = 2, turns = 10, current = 100 }
        outputs = { inductance = true, forces = ['upper'], torque_center = [1, 0, 0], probes = [[-0.5, 0.3, -0.4]], sections = [{ name = 's', min = [-1, -1, -1.5], max = [1, 0.5, -1.5] }] }");
    let whole = shell.solve("s.toml", PLAIN);
    let part = shell.solve("s.toml --set 'geometry.air.min=[0,0,0]' --set 'geometry.boxes.1={region=\"upper\",min=[0,0,1],max=[1,1,2]}' --set boundary.zmin=neumann --set 'symmetry.mirrors=[\"xmin\",\"ymin\",\"zmin\"]'", PLAIN);
    assert_eq!(part["symmetry_factor"], 8);
    for key in ["energy", "probes", "sections", "forces", "torques", "flux_linkage", "inductance"] {
        assert_close(&numbers(&part[key]), &numbers(&whole[key]), 0.02);
    }
}

#[test]
fn a_doubtful_result_carries_a_warning() {
    let shell = conductors(
        "forces = ['bar']\nsections = [{ name = 'wide', min = [0, 0, 0], max = [6, 3, 0] }]\n[regions.bar]\nmu_r = 9\n[sources]\napplied_field = [0, 0, 1]",
    );
    let report = shell.solve("c.toml", Flags { post: "--probe 0.5,0,0", ..PLAIN });
    ["reaches boundary `zmin`", "only 50 % of section `wide`", "lies between `air` and `bar`"]
        .iter()
        .for_each(|words| assert_warns(&report, words));
}

#[test]
fn a_source_that_contradicts_its_mirror_is_refused() {
    let coil = "[coils.a]\nshape = 'circular'\ncenter = [0, 0, -2]\ninner_radius = 1\nouter_radius = 2\nheight = 1\ncurrent = 1";
    for (source, words) in [
        ("[sources]\napplied_field = [0, 0, 1]", "no flux can cross"),
        ("[sources]\napplied_field = [1, 0, 1]\n[boundary]\nzmin = 'neumann'", "right angles"),
        (coil, "coils.a"),
    ] {
        conductors(&format!("[symmetry]\nmirrors = ['zmin']\n{source}")).fails(
            "mesh-gen c.toml -o m",
            2,
            &["contradicts the mirror `zmin`", words],
        );
    }
    conductors("[regions.bar]\nbh_curve = [[5000, 100], [15000, 1500]]").fails(
        "mesh-gen c.toml -o m",
        2,
        &["fit no magnetic material"],
    );
}

#[test]
fn an_unlikely_source_carries_a_warning() {
    let coil = |keys: &str| format!("[coils.a]\nshape = 'circular'\ncurrent = 1\ninner_radius = 1.5\n{keys}");
    for (source, words) in [
        ("[regions.bar]\nremanence = [0, 0, 1]\n[symmetry]\nmirrors = ['zmin']".into(), "magnetised otherwise"),
        ("[regions.ring]\nremanence = [0, 0, 9e5]".into(), "must be in tesla"),
        ("[regions.bar]\nmu_r = 9\n[sources]\napplied_field = [0, 0, 1]".into(), "as if it were air"),
        (coil("outer_radius = 1.51\nheight = 0.01"), "too low"),
        (coil("outer_radius = 2.5\nheight = 1\n[regions.ring]\nmu_r = 9"), "runs through region `ring`"),
        (
            coil("outer_radius = 2.5\nheight = 1\ncenter = [0, 0, 2]\n[symmetry]\nmirrors = ['xmin']"),
            "only 50 % of coil `a`",
        ),
    ] {
        assert_warns(&conductors(&source).solve("c.toml", PLAIN), words);
    }
}

#[test]
fn a_force_below_the_noise_of_the_mesh_carries_a_warning() {
    let solve = |magnets: &str| {
        Shell::new().solve(&format!("examples/magnets.toml --degree 2 --subdivisions 2 {magnets}"), PLAIN)
    };
    assert_eq!(solve("")["warnings"].to_string(), "[]");
    assert_warns(&solve("--set 'regions.upper={}'"), "force on region `lower` is uncertain");
}
