//! Showing, checking, exporting, importing and plotting.

use crate::shell::*;

fn exported(mesh: &str, assemble: &str) -> Shell {
    let shell = Shell::new();
    shell.stages("a", mesh, assemble).ok("ieti-inspect export a.* --whole --to d");
    shell
}

fn edit(shell: &Shell, file: &str, change: impl FnOnce(&mut Vec<String>)) {
    let mut lines: Vec<String> = shell.text(file).lines().map(String::from).collect();
    change(&mut lines);
    shell.write(file, lines.join("\n"));
}

#[test]
fn show_says_what_a_section_was_made_from() {
    let shown = exported("hollow-cylinder --dirichlet none", "--manufactured")
        .json("cat a.tree a.mesh a.primal | ieti-inspect show --format json");
    assert_eq!(
        (&shown[0]["made_from"]["mesh"], &shown[2]["made_from"]["tree"]),
        (&shown[1]["fingerprint"], &shown[0]["fingerprint"])
    );
    assert_eq!(
        (number(&shown[0]["tree_edges"]) + 1.0, number(&shown[0]["belts"])),
        (number(&shown[1]["vertices"]), 1.0)
    );
}

#[test]
fn export_then_import_changes_no_result() {
    for (mesh, assemble) in [
        ("hollow-cylinder --subdivisions 2 --dirichlet none", "--manufactured"),
        ("formats/v1/case.toml", "--set coils.loop.current=300"),
        ("hollow-cylinder --split 2 --subdivisions 1 --dirichlet inner --subdomains 5", "--manufactured"),
    ] {
        let shell = exported(mesh, assemble);
        shell.ok("for kind in system tree primal solution; do ieti-inspect import a.mesh --from d -o b.$kind; done; ieti-inspect check a.mesh b.*");
        let report = |script: &str| shell.json(&format!("{script} | postproc --format json --probe 0.7,0.4,1"));
        let expected = report("cat a.mesh a.solution");
        for script in [
            "ieti-solve a.mesh b.system a.primal",
            "select-primal a.mesh a.system b.tree | ieti-solve",
            "ieti-inspect import a.mesh a.system --from d --kind primal | ieti-solve",
            "cat a.mesh b.solution",
        ] {
            let found = report(script);
            for key in ["energy", "probes", "iterations", "belts", "multipliers", "inductance", "settings"] {
                assert_eq!(found[key], expected[key], "{script}: {key}");
            }
        }
    }
}

#[test]
fn a_wrong_tree_is_refused_with_the_loop_or_the_patch() {
    let (shell, import) = (
        exported("cube --degree 1 --subdivisions 2 --dirichlet none", ""),
        "ieti-inspect import a.mesh --from d -o b.tree",
    );
    let edges: Vec<Vec<String>> =
        shell.text("d/edges.csv").lines().skip(1).map(|line| line.split(',').map(String::from).collect()).collect();
    let tree = shell.text("d/tree.csv");
    let spare = edges.iter().find(|edge| !tree.contains(&format!("\n{},", edge[0]))).unwrap();
    shell.write("d/tree.csv", format!("{tree}{},tree\n", spare[0])).fails(import, 2, &["loop of the edges", &spare[0]]);
    shell.write("d/tree.csv", tree.trim_end().rsplit_once('\n').unwrap().0).fails(
        import,
        2,
        &["does not span", "patch"],
    );
    shell.write("d/tree.csv", format!("{tree}9999,tree")).fails(import, 2, &["line 126", "no edge 9999"]);
    // A spanning tree that ignores the weights.
    let (mut joined, mut order) = (petgraph::unionfind::UnionFind::<usize>::new(126), edges.clone());
    order.sort_by(|a, b| b[4].cmp(&a[4]));
    order.retain(|edge| joined.union(edge[1].parse().unwrap(), edge[2].parse().unwrap()));
    shell.write("d/tree.csv", order.iter().fold("edge".to_owned(), |text, edge| text + "\n" + &edge[0])).fails(
        import,
        2,
        &["patch", "not connected"],
    );
    assert!(!shell.path("b.tree").exists());
}

#[test]
fn a_wrong_system_primal_or_solution_is_refused_with_its_place() {
    let shell = exported("cube --degree 1 --subdivisions 2 --dirichlet xmin", "--manufactured");
    let refused = |file: &str, kind: &str, change: &dyn Fn(&mut Vec<String>), words: &[&str]| {
        let before = shell.bytes(file);
        edit(&shell, file, change);
        shell.fails(&format!("ieti-inspect import a.mesh --from d -o b.{kind}"), 2, words);
        shell.write(file, before);
    };
    refused(
        "d/system/patch-2.matrix.mtx",
        "system",
        &|lines| lines[2] = "1 1 99".into(),
        &["patch 2", "annihilate gradients"],
    );
    refused(
        "d/system/patch-2.matrix.mtx",
        "system",
        &|lines| lines[0] = lines[0].replace("symmetric", "general"),
        &["not symmetric in row"],
    );
    refused("d/system/patch-2.loads.mtx", "system", &|lines| lines[5] = "7".into(), &["current that ends at vertex"]);
    refused("d/solution/patch-2.mtx", "solution", &|lines| lines[2..].fill("7".into()), &["jumps", "patch"]);
    refused(
        "d/classes.csv",
        "primal",
        &|lines| lines.iter_mut().for_each(|line| *line = line.replace("primal", "dual")),
        &["cannot be dual"],
    );
    shell.ok("cp d/gauged.load.mtx d/gauged.solution.mtx; ieti-inspect import a.mesh --from d -o b.solution");
    assert_warns(&shell.json("postproc a.mesh b.solution --format json"), "does not solve its system");
    shell.fails("ieti-inspect check a.mesh a.system b.solution", 2, &["equations do not hold", "patch"]);
}

#[test]
fn an_export_fits_its_mesh_under_any_grouping_but_not_in_another_shape() {
    let shell = Shell::new();
    let bar = |length: f64| hexahedra(&[brick([0.0; 3], [1.0; 3]), brick([1.0, 0.0, 0.0], [length, 1.0, 1.0])]);
    shell.write("bar.txt", bar(2.0)).stages("a", "bar.txt", "--manufactured").ok("ieti-inspect export a.* --to d");
    let regrouped = shell.json(
        "mesh-gen bar.txt --subdomains 1 | ieti-inspect import --from d --kind system | tree-gauge | select-primal |
         ieti-solve | postproc --format json",
    );
    assert_near(&regrouped["energy"], number(&shell.json("postproc a.mesh a.solution --format json")["energy"]), 1e-7);

    shell.write("bar.txt", bar(2.01)).ok("mesh-gen bar.txt -o b.mesh");
    for kind in ["system", "solution"] {
        let import = format!("ieti-inspect import b.mesh --from d -o b.{kind}");
        shell.fails(&import, 2, &["vertices.csv, line", "another mesh"]);
    }
}

#[test]
fn check_gives_each_invariant_a_verdict() {
    let shell = exported("hollow-cylinder --subdivisions 2 --dirichlet none", "--manufactured");
    let verdicts = shell.json("ieti-inspect check a.* --format json");
    assert!(verdicts.as_array().unwrap().iter().filter(|own| own["verdict"] == "ok").count() == 11, "{verdicts}");
    let done = shell.run("tree-gauge a.mesh --no-belts | ieti-inspect check");
    assert!(
        done.status == 2
            && done.stdout.contains("ok      the tree spans")
            && done.stdout.contains("FAILED  the kernel is gone"),
        "{}",
        done.stdout
    );
}

/// The text within an XML document, and its attributes' values.
fn words_of(xml: &str) -> String {
    let document = roxmltree::Document::parse(xml).unwrap();
    assert!(!document.descendants().any(|node| node.has_tag_name("b")));
    document
        .descendants()
        .flat_map(|node| node.attributes().map(|attribute| attribute.value()).chain(node.text()))
        .collect()
}

#[test]
fn a_hostile_name_stays_text_in_every_file() {
    const NAME: &str = "<b>&\"=1+1";
    let shell = Shell::new();
    shell.write("n.toml", format!("
        mesh = {{ degree = 1, subdivisions = 2 }}
        geometry = {{ shape = 'cube', patches = 3, regions = [{{ name = '{NAME}', patches = [14] }}, {{ name = '=1+1', patches = [1] }}] }}
        sources.applied_field = [0, 0, 1]
        regions.'{NAME}'.mu_r = 5
        outputs = {{ forces = ['{NAME}'], lines = [{{ name = '=1+1', from = [0, 0, 0], to = [1, 1, 1] }}] }}"));
    shell.stages("a", "n.toml --vtk mesh.vtu", "");
    shell.ok("postproc a.mesh a.solution --vtk field.vtu --html page.html --svg slices.svg --lines lines.csv --format csv -o report.csv
        ieti-inspect export a.mesh --to d; ieti-inspect plot d/patches.csv --x patch --y dofs --group region -o plot.svg");
    for file in ["mesh.vtu", "field.vtu", "plot.svg"] {
        assert!(words_of(&shell.text(file)).contains(NAME), "{file}");
    }
    let page = shell.text("page.html");
    assert!(page.contains("force on &lt;b&gt;&amp;&quot;=1+1") && !page.contains("<b>") && !page.contains("src="));
    assert!(shell.text("d/graph.dot").contains("tooltip=\"<b>&amp;\\\"=1+1\""));
    assert!(shell.text("report.csv").contains("\"forces.<b>&\"\"=1+1.x\""));
    assert!(shell.text("d/patches.csv").contains("1,'=1+1,") && shell.text("lines.csv").contains("\n'=1+1,"));
}

#[test]
fn a_plot_on_log_axes_gives_the_slope() {
    let shell = Shell::new();
    shell.write("t.csv", "h;error;p\n1;3;a\n2;0,75;a\n4;0,1875;a\n1;1;b\n10;1000;b\n");
    let svg = words_of(&shell.ok("ieti-inspect plot --x h --y error --group p --log xy < t.csv").stdout);
    assert!(svg.contains("p = a, slope -2.00") && svg.contains("p = b, slope 3.00"), "{svg}");
    shell.fails("ieti-inspect plot t.csv --x h --y eror", 2, &["nearest is `error`"]);
    shell.fails("ieti-inspect plot t.csv --x h --y p", 2, &["line 2", "not a number"]);
}
