//! What `cotree` does round its solves: limits, kept files and sweeps.

use crate::shell::*;
use serde_json::{Value, json};

/// A quarter of an iron bar in a coil. It takes several levels, and little time.
const BAR: &str = "parameters.length = 10
    [geometry]
    unit = 'mm'
    air = { radius = 60, z = [0, 60], angle = [0, 90] }
    rings = [{ region = 'bar', radius = [0, 4], z = [0, 'length'] }]
    [boundary]
    zmin = 'neumann'
    [symmetry]
    mirrors = ['start', 'end', 'zmin']
    [regions.bar]
    mu_r = 100
    [coils.main]
    shape = 'circular'
    inner_radius = 5
    outer_radius = 8
    height = 10
    turns = 100
    current = 1
    [outputs]
    probes = [[0, 0, 0]]\n";

fn with_bar() -> Shell {
    let shell = Shell::new();
    shell.write("c.toml", BAR);
    shell
}

fn linkage(report: &Value) -> f64 {
    number(&report["flux_linkage"][0])
}

#[test]
fn the_kept_files_and_their_script_give_the_same_report() {
    let shell = with_bar();
    let name = r#"'outputs.sections=[{name="it'"'"'s $(touch run)",min=[0,0,1],max=[2,2,1]}]'"#;
    let report = shell
        .json(&format!("cotree c.toml --set coils.main.current=2 --set {name} --probe -1,0,12 --keep k --format json"));
    assert!(report["uncertainty"]["sections"][0]["flux"].is_number());
    shell.ok("ieti-inspect check k/kept.{mesh,system,tree,primal,solution}");
    let against = "$(for level in k/level-*.json; do echo --against $level; done)";
    assert_eq!(
        shell.json(&format!("postproc k/kept.mesh k/kept.solution --probe -1,0,12 {against} --format json")),
        report
    );
    assert_eq!(
        shell.json("mv k moved; rm c.toml moved/*.json moved/kept.[msp]*; sh moved/commands.sh; cat moved/report.json"),
        report
    );
    assert!(!shell.path("moved/run").exists());
}

#[test]
fn a_pipe_has_an_uncertainty_only_against_another_mesh_of_the_same_case() {
    let shell = with_bar();
    shell.stages("a", "c.toml --level 2", "").stages("b", "c.toml --level 3", "").stages(
        "c",
        "c.toml --level 3",
        "--set coils.main.current=2",
    );
    let coarse =
        shell.json("for n in a b c; do postproc $n.mesh $n.solution --format json -o $n.json; done; cat a.json");
    assert_eq!(coarse["uncertainty"], Value::Null);
    assert!(shell.ok("postproc a.mesh a.solution").stdout.contains("not estimated"));

    let fine = shell.json("postproc b.mesh b.solution --against a.json --format json");
    assert_near(&fine["uncertainty"]["flux_linkage"][0], 2.0 * (linkage(&fine) - linkage(&coarse)).abs(), 1e-9);
    shell.fails("postproc b.mesh b.solution --against b.json", 2, &["b.json", "same mesh"]);
    shell.fails("postproc a.mesh a.solution --against c.json", 2, &["c.json", "coils.main.current"]);
    shell.fails("postproc b.mesh b.solution --against a.json --set outputs.probes=[[1,1,1]]", 2, &["a.json", "probes"]);
    shell.fails("postproc b.mesh b.solution --against a.json --against a.json", 2, &["same mesh"]);
    assert_eq!(
        shell.json("postproc b.mesh b.solution --against a.json --probe 1,1,1 --format json")["uncertainty"],
        fine["uncertainty"]
    );
    shell.fails("postproc b.mesh b.solution --against c.toml", 2, &["c.toml", "JSON"]);
    shell.fails("postproc b.mesh b.solution --against a.json -o a.json", 2, &["both an input"]);
}

#[test]
fn an_accuracy_out_of_reach_ends_with_the_best_answer_and_a_warning() {
    let shell = with_bar();
    let command = "cotree c.toml --accuracy 1e-9 --time-limit 1e-6 --format json";
    let best = shell.json(command);
    assert_warns(&best, "--time-limit");
    let settled = shell.json("cotree c.toml --accuracy 0.002 --format json");
    assert!((linkage(&best) - linkage(&settled)).abs() < number(&best["uncertainty"]["flux_linkage"][0]));

    let strict = shell.run(&format!("{command} --strict"));
    assert_eq!(
        (strict.status, serde_json::from_str::<Value>(&strict.stdout).unwrap()["energy"].clone()),
        (3, best["energy"].clone())
    );
    assert_warns(
        &shell.json("ulimit -d 400000; cotree examples/pot-core.toml --set mesh.find_symmetry=false --threads 2 --accuracy 1e-9 --format json"),
        "memory",
    );
}

#[test]
fn a_sweep_that_reuses_its_work_gives_what_single_runs_give() {
    let shell = with_bar();
    let steel = "--set 'regions.bar={material=\"team20-steel\"}'";
    for (flags, sweep, last) in [
        ("", "regions.bar.mu_r=20,100 --sweep coils.main.current=1,3", "coils.main.current=3"),
        ("", "parameters.length=8:12:2", "parameters.length=12"),
        (steel, "coils.main.current=40,-20", "coils.main.current=-20"),
    ] {
        let command = format!("cotree c.toml --accuracy 0.05 --format json {flags}");
        let swept = shell.json(&format!("{command} --sweep {sweep}"));
        let single = shell.json(&format!("{command} --set {last}"));
        let swept = swept.as_array().unwrap().last().unwrap();
        if flags == steel {
            // Newton's method starts elsewhere, and stops once its error is a small part of the uncertainty.
            assert!(
                (linkage(swept) - linkage(&single)).abs() < 0.01 * number(&single["uncertainty"]["flux_linkage"][0])
            );
        } else {
            assert_same_field(swept, &single, 1e-6);
        }
    }
    assert!(shell.ok("cotree c.toml --accuracy 0.5 --sweep coils.main.current=1,2 -v").stderr.contains("used again"));
}

#[test]
fn a_point_that_fails_is_marked_and_the_rest_go_on() {
    let shell = with_bar();
    let command = "cotree c.toml --accuracy 0.1 --sweep parameters.length=-1,10,=x";
    let done = shell.run(&format!("{command} --format csv"));
    assert!(
        done.status == 3 && done.stderr.contains("point 2 of 3") && done.stderr.contains("2 of 3 points failed"),
        "{}",
        done.stderr
    );
    let rows: Vec<std::collections::HashMap<String, String>> =
        csv::Reader::from_reader(done.stdout.as_bytes()).deserialize().map(Result::unwrap).collect();
    let column = |name: &str| rows.iter().map(|row| row[name].as_str()).collect::<Vec<&str>>();
    assert_eq!(column("parameters.length"), ["-1", "10", "'=x"]);
    assert_eq!(column("error").iter().map(|error| error.is_empty()).collect::<Vec<bool>>(), [false, true, false]);
    assert!(column("uncertainty.flux_linkage.main")[1].parse::<f64>().unwrap() > 0.0);

    let list = shell.json(&format!("{command} --format json -o list.json --html page.html || cat list.json"));
    assert_eq!(list[0]["settings"], json!({"parameters.length": -1}));
    assert!(list[0]["error"].as_str().unwrap().contains("must rise") && list[1]["error"].is_null());
}

#[test]
fn a_sweep_writes_all_its_rows_into_a_named_pipe() {
    let script = "mkfifo p; cat p > rows.json & timeout 60 cotree c.toml --accuracy 0.5 --sweep coils.main.current=1,0,2 --format json -o p; wait; cat rows.json";
    assert_eq!(with_bar().json(script).as_array().unwrap().len(), 3);
}

#[test]
fn a_killed_sweep_leaves_a_whole_file_and_resumes() {
    let shell = with_bar();
    let command = "cotree c.toml --accuracy 0.1 --sweep parameters.length=8:12:9 --keep k --format json";
    let partial = shell.json(&format!("{command} -o rows.json & while [ ! -s rows.json ]; do sleep 0.01; done; kill -9 $! || true; wait; cat rows.json"));
    let resumed = shell.ok(command);
    let whole: Value = serde_json::from_str(&resumed.stdout).unwrap();
    assert!(resumed.stderr.contains("point 1 is kept"));
    assert_eq!((&whole[0], whole.as_array().unwrap().len()), (&partial[0], 9));
    assert_eq!(shell.json("sh k/point-9/commands.sh; cat k/point-9/report.json"), whole[8]);

    let changed = shell.json(&format!("sed -i 's/current = 1/current = 2/' c.toml; {command}"));
    assert_near(&changed[0]["flux_linkage"][0], 2.0 * linkage(&whole[0]), 1e-6);
}

#[test]
fn slips_are_refused_before_any_solve() {
    let shell = with_bar();
    shell.ok("cp c.toml kept.toml");
    for (flags, words) in [
        ("c.toml --sweep parameters.length=1:2:1e12", "limit of 100000"),
        ("c.toml --sweep parameters.length=1:2:999 --sweep coils.main.current=1:2:999", "limit of 100000"),
        ("c.toml --sweep parameters.lenght=1,2", "`length`"),
        ("c.toml --sweep coils.main.curent=1,2", "`current`"),
        ("c.toml --sweep mesh.degree=2,3", "chooses"),
        ("c.toml --sweep regions.bar.bh_curve=examples/sweep/steel.csv,kept.toml --svg kept.toml", "both an input"),
        ("c.toml --accuracy 1", "0.01"),
        ("c.toml --html c.toml", "both an input"),
        ("kept.toml --keep .", "both an input"),
        ("c.toml --keep . -o report.json", "two of the outputs"),
        ("c.toml --set 'regions.bar={material=\"N24\"}'", "N42"),
        ("c.toml --set mesh.level=9", "from 1 to 8"),
    ] {
        shell.fails(&format!("cotree {flags}"), 2, &[words]);
    }
    shell.fails("cotree c.toml --accuracy 1e-9 --html nowhere/page.html", 1, &["nowhere/page.html"]);
    shell.fails("echo 'geometry.air = \"open\"' | cotree -", 2, &["needs a part"]);
}
