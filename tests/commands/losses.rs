//! No file is lost, and the commands behave as other Unix tools do.

use crate::shell::*;

const CASE: &str = "
    geometry.file = 'bar.txt'
    mesh = { degree = 1, subdivisions = 1 }
    regions.default.bh_curve = 'steel.csv'
    sources.applied_field = [0, 0, 1]";

fn small_run() -> Shell {
    let shell = Shell::new();
    shell.write("case.toml", CASE).write("steel.csv", "B,H\n1,250\n2,50000\n");
    shell.write("bar.txt", hexahedra(&[brick([0.0; 3], [1.0; 3])])).stages("a", "case.toml", "");
    shell
}

#[test]
fn no_output_replaces_an_input_under_any_name() {
    let shell = small_run();
    shell.ok("mkdir kept; cp case.toml steel.csv bar.txt a.* kept; ln -s steel.csv soft; ln a.mesh hard");
    for (script, words) in [
        ("mesh-gen case.toml -o soft", "BH table"),
        ("mesh-gen case.toml -o x --geopdes ./bar.txt", "both an input"),
        ("tree-gauge a.mesh -o bar.txt", "both an input"),
        ("tree-gauge a.mesh -o hard", "both an input"),
        ("tree-gauge -o a.mesh < a.mesh", "both an input"),
        ("tree-gauge a.mesh >> a.mesh", "both an input"),
        ("cat a.mesh | select-primal - a.tree -o case.toml", "case file"),
        ("postproc a.mesh a.solution --svg steel.csv", "BH table"),
        ("postproc a.mesh a.solution --svg x --html kept/../x", "two of the outputs"),
        ("postproc a.mesh a.solution --svg y > y", "two of the outputs"),
        ("ieti-solve a.mesh a.system a.primal --checkpoint x -o x", "two of the outputs"),
    ] {
        shell.fails(script, 2, &[words]);
    }
    shell.ok("for file in kept/*; do cmp $file ${file#kept/}; done; test ! -e x");
}

#[test]
fn links_descriptors_and_devices_are_written_through() {
    let shell = small_run();
    let done = shell.ok("
        report() { postproc a.mesh a.solution \"$@\"; }
        report > expected
        mkdir inner; ln -s ../target inner/link; report -o inner/link; test -L inner/link; cmp target expected
        echo old > log; report -o /dev/fd/3 3>> log; (echo old; cat expected) | cmp - log
        report -o /dev/null --svg /dev/null
        ln target twin; report -o target");
    assert!(done.stderr.contains("target has other hard links"), "{}", done.stderr);
}

#[test]
fn a_case_or_a_geometry_may_come_through_a_pipe() {
    let shell = small_run();
    for script in ["mesh-gen <(cat case.toml)", "cat case.toml | mesh-gen -", "mesh-gen /dev/stdin < case.toml"] {
        shell.ok(&format!("{script} | cmp - a.mesh"));
    }
    assert_eq!(shell.json("cat bar.txt | mesh-gen - | ieti-inspect show --format json")[0]["patches"], 1);
}

#[test]
fn a_pipe_tells_only_the_cause_of_its_failure() {
    let shell = small_run();
    let rest = "tree-gauge | select-primal | ieti-solve | postproc";
    shell.fails(&format!("mesh-gen cube --degree 9 | assemble | {rest}"), 2, &["mesh-gen", "degree"]);
    let midway = "assemble --set 'regions.domain.remanence=[\"sqrt(2-z)\",0,0]'";
    shell.fails(&format!("mesh-gen cube | {midway} | {rest}"), 2, &["assemble", "no finite value"]);
    assert_eq!(shell.run("mesh-gen cube --degree 9 | wc -c").stdout.trim(), "0");
}

#[test]
fn a_command_typed_in_a_slurm_shell_runs_alone() {
    let shell = small_run();
    shell.ok("SLURM_STEP_NUM_TASKS=8 SLURM_PROCID=0 SLURM_PTY_PORT=1 tree-gauge a.mesh -o b; cmp b a.tree");
    shell.fails("SLURM_STEP_NUM_TASKS=8 SLURM_PROCID=0 tree-gauge a.mesh -o b", 2, &["8 ranks"]);
}

#[test]
fn a_refusal_for_memory_can_be_overridden() {
    let shell = Shell::new();
    shell.ok(
        "mesh-gen cube --subdivisions 18 | assemble --manufactured --matrices all | tree-gauge | select-primal > all",
    );
    let solve = "timeout 60 ieti-solve all --threads 1 -o x";
    shell.fails(&format!("ulimit -v 200000; {solve}"), 3, &["needs about", "COTREE_IGNORE_MEMORY"]);
    shell.fails(&format!("ulimit -v 200000; COTREE_IGNORE_MEMORY=1 {solve}"), 3, &["out of memory"]);
}
