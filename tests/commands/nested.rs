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
    for (example, key) in [("team20", "forces"), ("team7", "losses")] {
        let shell = Shell::new();
        shell.stages("a", &format!("examples/{example}.toml --degree 1 --subdivisions 2 --subdomains patches"), "");
        let expected = shell.json("postproc a.mesh a.solution --format json");
        let (found, _) = nested(&shell, "--adaptive on");
        assert_close(&numbers(&found[key]), &numbers(&expected[key]), 1e-6);
    }
}
