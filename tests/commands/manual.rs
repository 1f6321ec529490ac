//! The manual's commands run as written, and its pages are current.
//!
//! A page shows what cotree printed, so agreeing with it validates nothing. Only the test of the C-core against NGSolve
//! has an expected value from outside.

use crate::shell::*;

const COMMANDS: [&str; 8] =
    ["cotree", "mesh-gen", "assemble", "tree-gauge", "select-primal", "ieti-solve", "postproc", "ieti-inspect"];
const TUTORIAL: &str = "docs/tutorial.md";

fn page(name: &str) -> String {
    std::fs::read_to_string(format!("{ROOT}/{name}")).unwrap()
}

/// A fenced block of a page.
struct Block {
    /// The language, and after a space the file that the text belongs in, if any.
    info: String,
    text: String,
}

impl Block {
    fn all_of(name: &str) -> Vec<Self> {
        let mut blocks = Vec::new();
        for fenced in page(name).split("```").skip(1).step_by(2) {
            let (info, text) = fenced.split_once('\n').unwrap();
            blocks.push(Self { info: info.into(), text: text.into() });
        }
        blocks
    }

    /// Appends the text to the file that the block names, if it names one.
    fn save(&self, shell: &Shell) {
        if let Some((_, file)) = self.info.split_once(' ') {
            let before = std::fs::read_to_string(shell.path(file)).unwrap_or_default();
            shell.write(file, before + &self.text);
        }
    }

    /// What builds or installs the project cannot run within its tests, so it must be a line of the CI script.
    fn run(&self, shell: &Shell) -> String {
        let mut script = Vec::new();
        for line in self.text.lines() {
            if line.starts_with("make ") && !line.contains("-f ") {
                let command = line.split('#').next().unwrap().trim();
                assert!(page(".ci/run").contains(command), "nothing runs `{command}`");
            } else {
                script.push(line);
            }
        }
        shell.ok(&script.join("\n")).stdout
    }
}

/// Saves a page's files and runs its `sh` blocks in one folder, and returns what they print.
fn follow(name: &str) -> String {
    let shell = Shell::new();
    let mut printed = String::new();
    for block in Block::all_of(name) {
        block.save(&shell);
        if block.info == "sh" {
            printed += &block.run(&shell);
        }
    }
    assert!(!printed.is_empty(), "{name} has no commands");
    printed
}

#[test]
fn the_readme_runs() {
    assert!(follow("README.md").contains("error_b"));
}

#[test]
fn the_page_on_machines_runs() {
    assert!(follow("docs/machines.md").contains("back EMF of w"));
}

/// The last component of each line such as `force on armature  (0, 0, -1.5) N`.
fn armature_forces(text: &str) -> Vec<f64> {
    let mut forces = Vec::new();
    for line in text.lines().filter(|line| line.starts_with("force on armature")) {
        let (components, _) = line.split_once(')').unwrap();
        let (_, along_z) = components.rsplit_once(' ').unwrap();
        forces.push(along_z.parse().unwrap());
    }
    forces
}

#[test]
fn the_tutorial_is_current_with_the_forces_that_its_commands_print() {
    assert_close(&armature_forces(&follow(TUTORIAL)), &armature_forces(&page(TUTORIAL)), 1e-3);
}

/// NGSolve's force on its finest mesh, with linear steel and one of its two potentials.
fn ngsolve_force(potential: &str) -> f64 {
    let runs = table("validation/c-core.csv");
    let finest = runs.iter().rfind(|run| run["steel"] == "linear" && run["potential"] == potential).unwrap();
    finest["force"].parse().unwrap()
}

#[test]
fn the_force_of_the_tutorials_c_core_is_that_of_ngsolve_within_its_uncertainty() {
    const QUARTER: &str = r#"c-core.toml --set 'geometry.air.min=[0,0,-120]' --set boundary.xmin=neumann \
                             --set 'symmetry.mirrors=["xmin","ymin"]'"#;
    let shell = Shell::new();
    for block in Block::all_of(TUTORIAL) {
        block.save(&shell);
    }
    let report = shell.json(&format!("cotree {QUARTER} --format json"));
    // The two potentials close in on the force from both sides.
    let reference = (ngsolve_force("vector") + ngsolve_force("scalar")) / 2.0;
    let stated = number(&report["uncertainty"]["forces"]["armature"]) / reference.abs();
    assert!(stated < 0.01);
    assert_near(&report["forces"]["armature"][2], reference, stated);
}

#[test]
fn the_reference_pages_run() {
    for name in [
        "docs/accuracy.md",
        "docs/circuits.md",
        "docs/drawing.md",
        "docs/eddy.md",
        "docs/geometry.md",
        "docs/commands.md",
        "docs/inspect.md",
        "docs/materials.md",
        "docs/results.md",
    ] {
        follow(name);
    }
}

#[test]
fn every_command_has_help_a_manual_page_and_completions() {
    let shell = Shell::new();
    let manual = page("docs/commands.md");
    shell.ok("ieti-inspect manuals --to share");
    for command in COMMANDS {
        assert!(shell.ok(&format!("{command} --version")).stdout.contains(env!("CARGO_PKG_VERSION")));
        shell.ok(&format!("grep -q verbose share/man/man1/{command}.1"));
        shell.ok(&format!("bash -n share/bash-completion/completions/{command}"));

        let help = shell.ok(&format!("{command} --help")).stdout;
        assert!(help.contains("Example"));
        for word in help.split_whitespace().filter(|word| word.starts_with("--")) {
            let flag = word.trim_end_matches([',', ';']);
            assert!(manual.contains(flag), "the manual lacks {command} {flag}");
        }
    }
}
