//! The paper's tables and its singular cases. `make paper` adds the finest meshes.

use crate::shell::*;

#[test]
fn the_cube_has_the_reference_counts_conditions_and_errors() {
    for row in table("paper/cube.csv") {
        let value = |key: &str| row[key].parse::<f64>().unwrap();
        let mesh = format!(
            "cube --dirichlet ymin,ymax --patches {} --subdivisions {} --degree {}",
            row["patches"], row["subdivisions"], row["degree"]
        );
        let report = Shell::new().solve(&mesh, Flags { solve: "--condition --tol 1e-6", ..MANUFACTURED });
        for key in ["local_dofs", "remaining_dofs", "primal_dofs", "multipliers"] {
            assert_eq!(report[key], value(key), "{mesh}: {key}");
        }
        assert_near(&report["condition"], value("condition"), 0.02);
        assert_near(&report["error_b"], value("error_b"), 0.002);
        assert!(
            row["published_iterations"].is_empty()
                || number(&report["iterations"]) <= value("published_iterations") + 2.0,
            "{mesh}"
        );
    }
}

#[test]
fn the_wire_basket_has_the_appendix_count_of_cotree_edges() {
    for side in [1, 2, 3, 5] {
        let said = Shell::new()
            .ok(&format!("mesh-gen cube --patches {side} --dirichlet ymin,ymax | tree-gauge --verbose -o t"))
            .stderr;
        assert!(said.contains(&format!("wire-basket cotree edges: {}\n", (2 * side + 3) * side * side)), "{said}");
    }
}

#[test]
fn the_ball_and_the_cylinder_have_the_published_errors() {
    for row in table("paper/errors.csv") {
        let mesh =
            format!("{} --dirichlet {} --degree {} --subdivisions 8", row["shape"], row["dirichlet"], row["degree"]);
        assert_near(&Shell::new().solve(&mesh, MANUFACTURED)["error_b"], row["8"].parse().unwrap(), 0.01);
    }
}

#[test]
fn the_cylinder_has_the_published_counts() {
    for row in table("paper/cylinder.csv") {
        let mesh =
            format!("hollow-cylinder --subdivisions 8 --patches {} --dirichlet {}", row["patches"], row["dirichlet"]);
        let report = Shell::new().solve(&mesh, MANUFACTURED);
        for key in ["belts", "remaining_dofs", "primal_dofs", "multipliers"] {
            assert_eq!(report[key].to_string(), row[key], "{mesh}: {key}");
        }
        assert_near(&report["error_b"], row["error_b"].parse().unwrap(), 0.003);
    }
}

#[test]
fn a_ring_without_its_belt_is_diagnosed() {
    for (patches, cause) in [(3, "singular matrix"), (6, "coarse problem")] {
        let script = format!(
            "mesh-gen hollow-cylinder --patches {patches} --dirichlet none | tree-gauge --no-belts | select-primal -o p"
        );
        Shell::new().fails(&script, 2, &[cause, "hole", "--no-belts"]);
    }
}

#[test]
fn cross_edges_alone_leave_a_flat_model_singular() {
    let at = |i: usize, j: usize| brick([i as f64, j as f64, 0.0], [i as f64 + 1.0, j as f64 + 1.0, 1.0]);
    let shell = Shell::new();
    shell.write("flat.txt", hexahedra(&(0..9).map(|k| at(k % 3, k / 3)).collect::<Vec<_>>()));
    shell.fails(
        "mesh-gen flat.txt --dirichlet xmin | tree-gauge | select-primal --strategy cross-edges -o p",
        2,
        &["patch", "singular", "cross-edges"],
    );
    assert!(number(&shell.solve("flat.txt --dirichlet xmin", MANUFACTURED)["error_b"]) < 0.02);
}

#[test]
fn the_problem_spelt_out_in_a_case_has_the_manufactured_error() {
    let [spelt_out, built_in] =
        [PLAIN, MANUFACTURED].map(|flags| Shell::new().solve("examples/manufactured.toml --subdivisions 6", flags));
    assert_near(&spelt_out["error_b"], number(&built_in["error_b"]), 1e-4);
}

#[test]
fn every_preconditioner_and_scaling_gives_the_same_field() {
    let solve = |solve| {
        Shell::new().solve("ball --subdivisions 3", Flags { solve, post: "--probe 0.3,-1,0.7", ..MANUFACTURED })
    };
    let expected = solve("");
    for flags in [
        "--preconditioner lumped",
        "--preconditioner none",
        "--scaling none",
        "--adaptive on --threshold 1.5",
        "--threads 1",
    ] {
        assert_same_field(&solve(flags), &expected, 1e-6);
    }
}

#[test]
fn every_degree_holds_its_harmonic_polynomial_exactly() {
    let shell = Shell::new();
    for degree in 1..=8 {
        // A is the real part of (x + iy)^p along z.
        let [sin, cos] = ["sin", "cos"].map(|wave| format!("-p*hypot(x,y)^(p-1)*{wave}((p-1)*atan2(y,x))"));
        shell.write("h.toml", format!(
            "parameters.p = {degree}\ngeometry = {{ shape = 'cube', scale = 0.25 }}\noutputs.exact_b = ['{sin}', '{cos}', 0]
             boundary.default = {{ kind = 'dirichlet', potential = [0, 0, 'hypot(x,y)^p*cos(p*atan2(y,x))'] }}"
        ));
        let report = shell
            .solve(&format!("h.toml --degree {degree} --subdivisions 2,2,1"), Flags { solve: "--tol 1e-11", ..PLAIN });
        assert!(number(&report["error_b"]) < 1e-8, "degree {degree}: {}", report["error_b"]);
    }
}

#[test]
fn coefficient_scaling_hides_a_chequerboard_of_jumps() {
    let black: Vec<usize> = (0..27).filter(|k| k % 2 == 0).map(|k| k + 1).collect();
    let shell = Shell::new();
    shell.write(
        "c.toml",
        format!(
            "geometry = {{ shape = 'cube', patches = 3, regions = [{{ name = 'iron', patches = {black:?} }}] }}
         regions.iron.mu_r = 1e6\nsources.applied_field = [0.3, 0.2, 1]"
        ),
    );
    let condition = |solve| number(&shell.solve("c.toml", Flags { solve, ..PLAIN })["condition"]);
    assert!(condition("--condition") < 1.1 && condition("--condition --scaling none") > 10.0);
}

#[test]
fn not_converging_is_a_failure_with_the_residual() {
    let shell = Shell::new();
    shell.stages("a", "ball", "--manufactured").fails(
        "ieti-solve a.mesh a.system a.primal --max-iterations 2 -o b",
        3,
        &["residual is", "2 iterations"],
    );
    shell.stages("a", "examples/steel-ring.toml", "").fails(
        "ieti-solve a.mesh a.system a.primal --max-newton-steps 1 -o b",
        3,
        &["residual is", "Newton"],
    );
    assert!(!shell.path("b").exists());
}
