//! The solve without matrices.

use crate::shell::*;

const FREE: Flags<'_> = Flags { assemble: "--matrices none", solve: "--local-solver matrix-free", ..PLAIN };
const FREE_MANUFACTURED: Flags<'_> = Flags { assemble: "--matrices none --manufactured", ..FREE };

#[test]
fn it_gives_the_field_of_the_factorisation_on_curved_patches_round_holes_and_under_any_tree() {
    for (mesh, tree) in [
        ("ball --degree 4 --subdivisions 2 --dirichlet none", ""),
        ("ball --degree 1 --subdivisions 5", "--seed 3"),
        ("hollow-cylinder --degree 3 --dirichlet none", ""),
        ("hollow-cylinder --patches 3 --dirichlet inner", "--seed 1"),
        ("cube --patches 1 --degree 3 --dirichlet ymin,ymax", ""),
        ("cube --patches 3 --degree 1 --subdivisions 1", ""),
    ] {
        let post = "--probe 0.7,0.5,0.9";
        let expected = Shell::new().solve(mesh, Flags { assemble: "--manufactured --matrices all", post, ..PLAIN });
        let found = Shell::new().solve(mesh, Flags { tree, post, ..FREE_MANUFACTURED });
        assert_same_field(&found, &expected, 1e-6);
        assert_near(&found["error_b"], number(&expected["error_b"]), 1e-5);
        assert!(number(&found["iterations"]) < 45.0, "{mesh}: {}", found["iterations"]);
    }
}

#[test]
fn it_gives_the_forces_and_inductances_of_devices_with_thin_patches() {
    for example in ["pot-core", "coils", "magnets"] {
        let mesh = format!("examples/{example}.toml --subdomains patches --degree 2 --subdivisions 1");
        let expected = Shell::new().solve(&mesh, PLAIN);
        let found = Shell::new().solve(&mesh, FREE);
        for key in ["energy", "forces", "inductance"] {
            let [found, expected] = [&found, &expected].map(|report| [numbers(&report[key]), vec![1e-30]].concat());
            assert_close(&found, &expected, 1e-5);
        }
    }
}

/// Between walls that no flux crosses, a magnet that fills the domain has none. Its patches' loads cancel at every interface.
#[test]
fn loads_that_cancel_give_no_field() {
    let mesh = "ball --degree 3 --set 'regions.domain.remanence=[0,0,1]'";
    let report = Shell::new().solve(mesh, Flags { post: "--probe 0.3,0.2,1", ..FREE });
    assert!(numbers(&report["probes"][0]["b"]).iter().all(|component| component.abs() < 1e-7), "{}", report["probes"]);
}

#[test]
fn an_energy_that_overflows_is_no_success() {
    let stages =
        "mesh-gen ball --dirichlet none | assemble --matrices none --set 'regions.domain.remanence=[0,0,1e160]'";
    let solve = "tree-gauge | select-primal | ieti-solve --local-solver matrix-free -o x";
    Shell::new().fails(&format!("{stages} | {solve}"), 3, &["overflows"]);
}

#[test]
fn thin_patches_keep_their_matrices_by_default() {
    let shell = Shell::new();
    for (thickness, has_matrices) in [(1.0, false), (1e-2, true)] {
        shell.write(
            "two.txt",
            hexahedra(&[brick([0.0; 3], [1.0; 3]), brick([0.0, 0.0, 1.0], [1.0, 1.0, 1.0 + thickness])]),
        );
        shell.ok("mesh-gen two.txt --degree 4 --subdivisions 7 | assemble --manufactured -o system");
        assert_eq!(shell.bytes("system").len() > 1_000_000, has_matrices);
    }
}

#[test]
fn a_solve_that_fails_without_matrices_is_factorised_after_all() {
    let stages = "mesh-gen ball --degree 8 --subdivisions 2 | assemble --manufactured | tree-gauge | select-primal";
    let done = Shell::new().ok(&format!("{stages} | ieti-solve --max-iterations 18 | postproc --format json"));
    assert!(done.stderr.contains("the subdomains are factorised"), "{}", done.stderr);
    assert!(number(&serde_json::from_str::<serde_json::Value>(&done.stdout).unwrap()["residual"]) < 1e-8);
}

#[test]
fn a_tolerance_below_rounding_still_ends() {
    let solve = "--local-solver matrix-free --tol 1e-16";
    let report = Shell::new().solve("ball --degree 8 --subdivisions 1", Flags { solve, ..FREE_MANUFACTURED });
    let residual = number(&report["residual"]);
    assert!(0.0 < residual && residual < 1e-10, "{residual}");
}

#[test]
fn the_balls_of_the_examples_have_seven_patches_and_no_matrices() {
    for limit in ["1e-3", "1e-5"] {
        let shell = Shell::new();
        shell.stages("a", &format!("examples/ball-{limit}.toml"), "--manufactured");
        let report = shell.json("postproc a.mesh a.solution --format json");
        assert!(report["patches"] == 7 && number(&report["error_b"]) < limit.parse().unwrap(), "{report}");
        assert!((shell.bytes("a.system").len() as f64) < 10.0 * number(&report["local_dofs"]));
    }
}

#[test]
fn over_64_megabytes_of_matrices_are_left_to_the_solve_which_has_the_same_answer() {
    // Each patch has 17,000 entries. Anisotropy lets none share them, and grouped patches must be factorised.
    let shell = Shell::new();
    let cube = |patches: usize| {
        format!(
            "cube --patches {patches} --subdomains 100 --degree 2 --subdivisions 3 --set 'regions.domain.mu_r=[1,2,3]'"
        )
    };
    let source = "--set 'regions.domain.remanence=[0,\"x\",0]'";
    shell.ok(&format!("mesh-gen {} | assemble {source} -o few.system", cube(6)));
    assert!(shell.bytes("few.system").len() > 29_000_000);

    shell.stages("auto", &cube(8), source);
    shell.stages("all", &cube(8), &format!("{source} --matrices all"));
    assert!(shell.bytes("auto.system").len() < 2_000_000 && shell.bytes("all.system").len() > 64_000_000);
    let [auto, all] =
        ["auto", "all"].map(|name| shell.json(&format!("postproc {name}.mesh {name}.solution --format json")));
    shell.ok("ieti-inspect show auto.system | grep 'matrices.written.*false'");
    shell.ok("ieti-inspect show all.system | grep 'matrices.written.*true'");
    assert!(number(&all["energy"]) > 0.0);
    assert_eq!([&auto["energy"], &auto["iterations"]], [&all["energy"], &all["iterations"]]);
}

#[test]
fn a_system_without_matrices_is_exported_checked_and_factorised_as_one_with_them() {
    let shell = Shell::new();
    for matrices in ["all", "none"] {
        shell.stages(matrices, "examples/team7.toml --degree 1 --subdivisions 1", &format!("--matrices {matrices}"));
        shell.ok(&format!("n={matrices}; ieti-inspect export $n.mesh $n.system --to $n; ieti-inspect check $n.*"));
    }
    assert!(shell.bytes("none.system").len() < shell.bytes("all.system").len() / 2);
    shell.ok("diff -r all none");
    let [all, none] =
        ["all", "none"].map(|name| shell.json(&format!("postproc {name}.mesh {name}.solution --format json")));
    assert_near(&none["losses"]["plate"], number(&all["losses"]["plate"]), 1e-7);
}

#[test]
fn what_needs_matrices_is_refused_with_its_reason() {
    let shell = Shell::new();
    for (mesh, matrices, primal, solve, words) in [
        ("cube", "all", "", "", "--matrices none"),
        ("cube", "none", "", "--condition", "--condition"),
        ("cube --subdivisions 8", "none", "--strategy all-interface", "", "--strategy paper"),
        ("cube --patches 3 --subdomains 2", "none", "", "", "several patches"),
        ("examples/steel-ring.toml --subdivisions 1", "none", "", "", "saturates"),
    ] {
        let stages = format!("mesh-gen {mesh} | assemble --matrices {matrices} | tree-gauge | select-primal {primal}");
        shell.fails(&format!("{stages} | ieti-solve --local-solver matrix-free {solve} -o x"), 2, &[words]);
    }
}
