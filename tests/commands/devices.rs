//! Coarse versions of the validation, and long runs.

use crate::shell::*;

#[test]
fn a_coarse_team_13_follows_the_measurement() {
    let report = Shell::new().solve("examples/team13.toml --degree 2 --subdivisions 1", PLAIN);
    let deviation = |(row, section): (&std::collections::HashMap<String, String>, &serde_json::Value)| {
        let measured: f64 = ["wide_gap", "narrow_gap"].iter().map(|key| row[*key].parse::<f64>().unwrap() / 2.0).sum();
        (number(&section["mean_b"]).abs() / measured - 1.0).abs()
    };
    let mean =
        table("validation/team13.csv").iter().zip(report["sections"].as_array().unwrap()).map(deviation).sum::<f64>()
            / 25.0;
    assert!(mean < 0.04, "{mean}");
    assert!(number(&report["iterations"]) <= 60.0 && number(&report["newton_steps"]) <= 20.0);
}

#[test]
fn a_coarse_team_20_has_the_measured_forces() {
    for row in table("validation/team20.csv") {
        let assemble = format!("--set coils.main.current={}", row["ampere_turns"]);
        let report =
            Shell::new().solve("examples/team20.toml --subdivisions 2", Flags { assemble: &assemble, ..PLAIN });
        assert_close(&numbers(&report["forces"]["pole"]), &[0.0, 0.0, -row["force"].parse::<f64>().unwrap()], 0.05);
    }
}

#[test]
fn adaptive_constraints_rescue_thin_patches() {
    let mesh = "examples/team20.toml --subdivisions 2 --set 'regions.default={mu_r=1000}'";
    let [adapted, plain] =
        ["--condition", "--adaptive off"].map(|solve| Shell::new().solve(mesh, Flags { solve, ..PLAIN }));
    assert_same_field(&adapted, &plain, 1e-6);
    assert!(
        number(&adapted["condition"]) < 20.0
            && number(&adapted["iterations"]) <= 40.0
            && number(&plain["iterations"]) > 100.0
    );
}

#[test]
fn newton_goes_on_from_a_checkpoint() {
    let shell = Shell::new();
    let solve = |mesh: &str, solve: &str| {
        shell.solve(&format!("examples/steel-ring.toml {mesh}"), Flags { solve, post: "--probe 0.7,0.1,1", ..PLAIN })
    };
    let steps = |report: &serde_json::Value| number(&report["newton_steps"]);
    let whole = solve("", "");
    shell.stages("a", "examples/steel-ring.toml", "").fails(
        "ieti-solve a.* --checkpoint state --max-newton-steps 3 -o b",
        3,
        &["Newton"],
    );
    let resumed = solve("", "--checkpoint state");
    assert_same_field(&resumed, &whole, 1e-7);
    assert!(steps(&resumed) <= steps(&whole) - 2.0);
    let [cold, warm] = ["", "--checkpoint state"].map(|flags| solve("--set parameters.current=4100", flags));
    assert_same_field(&warm, &cold, 1e-7);
    assert!(steps(&warm) < steps(&cold));
    assert_warns(&solve("--subdivisions 3", "--checkpoint state"), "another mesh");
    shell.write("notes", "precious").fails("ieti-solve a.* --checkpoint notes -o b", 2, &["not a cotree stage file"]);
    assert_eq!(shell.text("notes"), "precious");
}

#[test]
fn a_solve_that_cannot_fit_says_so_before_it_starts() {
    let shell = Shell::new();
    shell.ok("mesh-gen cube --degree 1 --subdivisions 24 -o m; assemble m --manufactured -o s; tree-gauge m | select-primal -o p");
    shell.fails("ulimit -d 400000; ieti-solve m s p --threads 2 -o x", 3, &["needs about", "ulimit -d", "--split"]);
    // What no estimate foresaw still ends in a sentence.
    shell.stages("a", "cube --patches 16 --degree 1", "").fails(
        "ulimit -d 200000; postproc a.mesh a.solution --threads 1 --vtk x",
        3,
        &["out of memory"],
    );
}

#[test]
fn a_sweep_shares_its_meshes_and_ends_in_one_table_and_one_plot() {
    let shell = Shell::new();
    let make = "make -j3 -f examples/sweep/Makefile GAPS='1 2' CURRENTS='0.1 0.2' MESH_FLAGS='--subdivisions 1'";
    let said = shell.ok(make).stdout;
    assert_eq!(
        ["mesh-gen", "tree-gauge", "select-primal", "ieti-solve"].map(|stage| said.matches(stage).count()),
        [2, 2, 2, 4]
    );
    let rows: Vec<std::collections::HashMap<String, f64>> =
        csv::Reader::from_path(shell.path("out/sweep.csv")).unwrap().deserialize().map(Result::unwrap).collect();
    assert_eq!(
        rows.iter().map(|row| [row["parameters.gap"], row["coils.main.current"]]).collect::<Vec<_>>(),
        [[1.0, 0.1], [1.0, 0.2], [2.0, 0.1], [2.0, 0.2]]
    );
    // Far from saturation the force goes with the square of the current.
    assert_close(&[rows[1]["forces.armature.z"]], &[4.0 * rows[0]["forces.armature.z"]], 0.02);
    assert!(shell.text("out/sweep.svg").contains("parameters.gap = 2"));
    let again = shell.ok(&format!("rm out/gap2/0.1.*; {make}")).stdout;
    assert_eq!(["mesh-gen", "ieti-solve"].map(|stage| again.matches(stage).count()), [0, 1]);
    shell.ok("cp examples/manufactured.toml run.toml; make -f examples/stages.mk run.json; grep error_b run.json");
}
