//! The coarse problem, torn again on clusters of subdomains.

use crate::shell::*;

/// The report, and the most iterations in one coarse solve.
fn nested(shell: &Shell, flags: &str) -> (serde_json::Value, usize) {
    let said = shell.ok(&format!("ieti-solve a.mesh a.system a.primal --coarse nested {flags} --verbose -o b")).stderr;
    assert!(!said.contains("factorised whole"), "{said}");
    let steps = said.lines().filter_map(|line| line.split_once("steps on the clusters: ")?.1.parse().ok());
    (shell.json("postproc a.mesh b --format json"), steps.max().unwrap())
}

/// Only the first mesh is large enough for its tree to follow the clusters.
#[test]
fn the_outer_iteration_cannot_tell_it_from_the_whole_factorisation() {
    for mesh in ["cube --patches 13 --dirichlet none", "cube --patches 9", "hollow-cylinder --split 5 --dirichlet none"]
    {
        let shell = Shell::new();
        shell.stages("a", &format!("{mesh} --degree 1 --subdivisions 2"), "--manufactured");
        let expected = shell.json("postproc a.mesh a.solution --format json");
        let (found, steps) = nested(&shell, "");
        assert_near(&found["energy"], number(&expected["energy"]), 1e-9);
        assert_eq!(found["iterations"], expected["iterations"]);
        assert!(steps < 45, "{mesh}: {steps}");
    }
}

#[test]
fn saturating_steel_thin_gaps_and_eddy_currents_keep_their_results() {
    for (example, mesh, key) in
        [("team20", "--split 2 --subdivisions 1", "forces"), ("team7", "--subdivisions 2", "losses")]
    {
        let shell = Shell::new();
        shell.stages("a", &format!("examples/{example}.toml --degree 1 {mesh} --subdomains patches"), "");
        let expected = shell.json("postproc a.mesh a.solution --format json");
        let (found, _) = nested(&shell, "--adaptive on");
        assert_close(&numbers(&found[key]), &numbers(&expected[key]), 1e-6);
    }
}

/// With 1,386 subdomains the tree ignores the clusters. Beside steel, rounding may then force the whole factorisation.
#[test]
fn steel_under_a_tree_that_ignores_the_clusters_keeps_its_force() {
    let mesh = "examples/team20.toml --degree 1 --subdivisions 2 --subdomains patches";
    let [found, expected] =
        ["--coarse nested", "--coarse direct"].map(|solve| Shell::new().solve(mesh, Flags { solve, ..PLAIN }));
    assert_close(&numbers(&found["forces"]), &numbers(&expected["forces"]), 1e-6);
}
