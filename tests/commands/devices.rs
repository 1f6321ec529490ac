//! Coarse versions of the validation, and long runs.
//!
//! Only the first two tests hold cotree against the outside world. The others compare it with itself, or check how it
//! behaves, and say nothing about whether a field is right.

use crate::shell::*;
use serde_json::Value;
use std::collections::HashMap;

type Row = HashMap<String, String>;

fn cell(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

fn newton_steps(report: &Value) -> f64 {
    number(&report["newton_steps"])
}

fn iterations(report: &Value) -> f64 {
    number(&report["iterations"])
}

#[test]
fn a_coarse_team_13_follows_the_measurement() {
    let report = Shell::new().solve("examples/team13.toml --degree 2 --subdivisions 1", PLAIN);
    let sections = report["sections"].as_array().unwrap();
    let measurements = table("validation/team13.csv");
    assert_eq!(sections.len(), measurements.len());

    let mut mean_deviation = 0.0;
    for (section, row) in sections.iter().zip(&measurements) {
        let measured = (cell(row, "wide_gap") + cell(row, "narrow_gap")) / 2.0;
        mean_deviation += (number(&section["mean_b"]).abs() / measured - 1.0).abs() / sections.len() as f64;
    }
    assert!(mean_deviation < 0.04, "{mean_deviation}");
    // These limits come from our own runs, and only catch a solver that has become slower.
    assert!(iterations(&report) <= 60.0);
    assert!(newton_steps(&report) <= 20.0);
}

#[test]
fn a_coarse_team_20_has_the_measured_forces() {
    for row in table("validation/team20.csv") {
        let assemble = &format!("--set coils.main.current={}", row["ampere_turns"]);
        let report = Shell::new().solve("examples/team20.toml --subdivisions 2", Flags { assemble, ..PLAIN });
        assert_close(&numbers(&report["forces"]["pole"]), &[0.0, 0.0, -cell(&row, "force")], 0.05);
    }
}

/// Two of our own solves must agree. The limits on their iterations come from our own runs.
#[test]
fn adaptive_constraints_rescue_thin_patches() {
    let mesh = "examples/team20.toml --subdivisions 2 --set 'regions.default={mu_r=1000}'";
    let adapted = Shell::new().solve(mesh, Flags { solve: "--condition", ..PLAIN });
    let plain = Shell::new().solve(mesh, Flags { solve: "--adaptive off", ..PLAIN });
    assert_same_field(&adapted, &plain, 1e-6);
    assert!(number(&adapted["condition"]) < 20.0);
    assert!(iterations(&adapted) <= 40.0);
    assert!(iterations(&plain) > 100.0);
}

fn solve_ring(shell: &Shell, mesh_flags: &str, solve: &str) -> Value {
    let flags = Flags { solve, post: "--probe 0.7,0.1,1", ..PLAIN };
    shell.solve(&format!("examples/steel-ring.toml {mesh_flags}"), flags)
}

/// The expected fields are our own, from solves without a checkpoint.
#[test]
fn newton_goes_on_from_a_checkpoint() {
    let shell = Shell::new();
    let uninterrupted = solve_ring(&shell, "", "");
    shell.stages("a", "examples/steel-ring.toml", "");
    shell.fails("ieti-solve a.* --checkpoint state --max-newton-steps 3 -o b", 3, &["Newton"]);
    let resumed = solve_ring(&shell, "", "--checkpoint state");
    assert_same_field(&resumed, &uninterrupted, 1e-7);
    assert!(newton_steps(&resumed) <= newton_steps(&uninterrupted) - 2.0);

    let nearby_current = "--set parameters.current=4100";
    let cold = solve_ring(&shell, nearby_current, "");
    let warm = solve_ring(&shell, nearby_current, "--checkpoint state");
    assert_same_field(&warm, &cold, 1e-7);
    assert!(newton_steps(&warm) < newton_steps(&cold));

    assert_warns(&solve_ring(&shell, "--subdivisions 3", "--checkpoint state"), "another mesh");
}

#[test]
fn a_checkpoint_does_not_replace_a_file_of_another_kind() {
    let shell = Shell::new();
    shell.stages("a", "examples/steel-ring.toml", "");
    shell.write("notes", "precious");
    shell.fails("ieti-solve a.* --checkpoint notes -o b", 2, &["not a cotree stage file"]);
    assert_eq!(shell.text("notes"), "precious");
}

#[test]
fn a_solve_that_cannot_fit_says_so_before_it_starts() {
    let shell = Shell::new();
    shell.ok("mesh-gen cube --degree 1 --subdivisions 24 -o m");
    shell.ok("assemble m --manufactured --matrices all -o s; tree-gauge m | select-primal -o p");
    shell.fails("ulimit -d 400000; ieti-solve m s p --threads 2 -o x", 3, &["needs about", "ulimit -d", "--split"]);
}

#[test]
fn a_lack_of_memory_that_no_estimate_foresaw_ends_in_a_sentence() {
    let shell = Shell::new();
    shell.stages("a", "cube --patches 16 --degree 1", "");
    shell.fails("ulimit -d 200000; postproc a.mesh a.solution --threads 1 --vtk x --vtk-full", 3, &["out of memory"]);
}

#[test]
fn a_sweep_shares_its_meshes_and_ends_in_one_table_and_one_plot() {
    let shell = Shell::new();
    let make = "make -j3 -f examples/sweep/Makefile GAPS='1 2' CURRENTS='0.1 0.2' MESH_FLAGS='--subdivisions 1'";
    let commands = shell.ok(make).stdout;
    for (stage, runs) in [("mesh-gen", 2), ("tree-gauge", 2), ("select-primal", 2), ("ieti-solve", 4)] {
        assert_eq!(commands.matches(stage).count(), runs, "{stage}");
    }

    let mut reader = csv::Reader::from_path(shell.path("out/sweep.csv")).unwrap();
    let rows: Vec<HashMap<String, f64>> = reader.deserialize().map(Result::unwrap).collect();
    let settings: Vec<[f64; 2]> = rows.iter().map(|row| [row["parameters.gap"], row["coils.main.current"]]).collect();
    assert_eq!(settings, [[1.0, 0.1], [1.0, 0.2], [2.0, 0.1], [2.0, 0.2]]);
    // Far from saturation the force goes with the square of the current. That checks a ratio, and neither force.
    assert_close(&[rows[1]["forces.armature.z"]], &[4.0 * rows[0]["forces.armature.z"]], 0.02);
    assert!(shell.text("out/sweep.svg").contains("parameters.gap = 2"));

    let commands = shell.ok(&format!("rm out/gap2/0.1.*; {make}")).stdout;
    assert_eq!(commands.matches("mesh-gen").count(), 0);
    assert_eq!(commands.matches("ieti-solve").count(), 1);
}

#[test]
fn the_rules_for_make_lead_from_a_case_to_its_report() {
    Shell::new()
        .ok("cp examples/manufactured.toml run.toml; make -f examples/stages.mk run.json; grep error_b run.json");
}
