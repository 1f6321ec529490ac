//! The manual's commands run as written.

use crate::shell::*;

const COMMANDS: [&str; 7] =
    ["mesh-gen", "assemble", "tree-gauge", "select-primal", "ieti-solve", "postproc", "ieti-inspect"];

fn page(name: &str) -> String {
    std::fs::read_to_string(format!("{ROOT}/{name}")).unwrap()
}

/// Runs each `sh` block in one folder. A block whose info string names a file is appended to that file.
/// What builds or installs the project cannot run within its tests, so it must be a line of the CI script.
fn follow(name: &str) -> (Shell, String) {
    let (shell, text, mut printed) = (Shell::new(), page(name), String::new());
    for (info, block) in text.split("```").skip(1).step_by(2).map(|fenced| fenced.split_once('\n').unwrap()) {
        if let Some((_, file)) = info.split_once(' ') {
            let before = std::fs::read_to_string(shell.path(file)).unwrap_or_default();
            shell.write(file, before + block);
        } else if info == "sh" {
            let builds = |line: &&str| line.starts_with("make ") && !line.contains("-f ");
            for line in block.lines().filter(builds).map(|line| line.split('#').next().unwrap().trim()) {
                assert!(page(".ci/run").contains(line), "nothing runs `{line}`");
            }
            printed += &shell.ok(&block.lines().filter(|line| !builds(line)).collect::<Vec<_>>().join("\n")).stdout;
        }
    }
    assert!(!printed.is_empty(), "{name} has no commands");
    (shell, printed)
}

#[test]
fn the_readme_runs() {
    assert!(follow("README.md").1.contains("error_b"));
}

#[test]
fn the_tutorial_ends_in_the_force_that_it_shows() {
    let (_, printed) = follow("docs/tutorial.md");
    let rounded = |text: &str| {
        text.split("force on armature")
            .skip(1)
            .map(|rest| rest.split(')').next().unwrap().rsplit(' ').next().unwrap().parse().unwrap())
            .collect::<Vec<f64>>()
    };
    assert_close(&rounded(&printed), &rounded(&page("docs/tutorial.md")), 1e-3);
}

#[test]
fn the_reference_pages_run() {
    for name in ["docs/geometry.md", "docs/commands.md", "docs/inspect.md"] {
        follow(name);
    }
}

#[test]
fn every_command_has_help_a_manual_page_and_completions() {
    let shell = Shell::new();
    shell.ok("ieti-inspect manuals --to share");
    for command in COMMANDS {
        let help = shell.ok(&format!("{command} --help")).stdout;
        assert!(
            help.contains("Example:")
                && shell.ok(&format!("{command} --version")).stdout.contains(env!("CARGO_PKG_VERSION"))
        );
        shell.ok(&format!(
            "grep -q verbose share/man/man1/{command}.1; bash -n share/bash-completion/completions/{command}"
        ));
        for flag in
            help.split_whitespace().map(|word| word.trim_end_matches([',', ';'])).filter(|word| word.starts_with("--"))
        {
            assert!(page("docs/commands.md").contains(flag), "the manual lacks {command} {flag}");
        }
    }
}
