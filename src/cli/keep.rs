//! The folder of `--keep`: the stage files of the last level, and a script that remakes them and the report.

use cotree_analysis::refinement::{Outcome, SolvedLevel};
use cotree_analysis::stages;
use cotree_case::Document;
use cotree_ieti::comm::Alone;
use cotree_io::formats::header::Parent;
use cotree_io::formats::{self, Input, Kind, Output, Wanted};
use cotree_model::{GeometrySource, HIGHEST_LEVEL, Model};
use cotree_report::tables::write_json;
use cotree_support::escape::shell_word;
use cotree_support::os::atomic::write_below;
use cotree_support::text::exact;
use cotree_support::{Error, Reporter, Result, Vec3};
use std::path::{Path, PathBuf};

const CASE: &str = "kept.toml";
const SCRIPT: &str = "commands.sh";
const REPORT: &str = "report.json";
const STAGE_FILES: [(Kind, &str); 5] = [
    (Kind::Mesh, "kept.mesh"),
    (Kind::System, "kept.system"),
    (Kind::Tree, "kept.tree"),
    (Kind::Primal, "kept.primal"),
    (Kind::Solution, "kept.solution"),
];

fn level_file(level: usize) -> String {
    format!("level-{level}.json")
}

/// All that may be written into a folder.
pub(crate) fn files_in(folder: &Path) -> Vec<PathBuf> {
    let fixed = [CASE, SCRIPT, REPORT].into_iter().chain(STAGE_FILES.map(|(_, name)| name)).map(str::to_owned);
    fixed.chain((1..=HIGHEST_LEVEL).map(level_file)).map(|name| folder.join(name)).collect()
}

/// With its BH tables in it, and the path of its geometry made absolute.
fn portable_text(case: &Model) -> Result<String> {
    let mut document = Document::of(case)?;
    let geometry = &case.geometry;
    let drawings =
        geometry.part_files().map(|(number, key, file)| (format!("geometry.parts.{number}.{key}.file"), file));
    let is_a_list = matches!(geometry.source, Some(GeometrySource::Files(_)));
    let key_of = |place: usize| if is_a_list { format!("geometry.file.{place}") } else { "geometry.file".to_owned() };
    let files = geometry.patch_files().iter().enumerate().map(|(place, file)| (key_of(place), file));
    for (key, file) in files.chain(drawings) {
        let path = std::path::absolute(file).map_err(|cause| Error::reading(file, &cause))?;
        document.flag("--keep", &key, path.display().to_string().into())?;
    }
    Ok(document.to_stored())
}

fn script(case: &Model, accuracy: f64, probes: &[Vec3], outcome: &Outcome) -> String {
    // The kept case has the settings in it already. They are given again so that the report names them.
    // Those that name a file are left out, since their paths start elsewhere.
    let names_a_file = |text: &str| text.contains("file") || text.contains("bh_curve");
    let settings = case.origin.settings().iter().filter(|(key, value)| !names_a_file(key) && !names_a_file(value));
    let settings: String =
        settings.map(|(key, value)| format!(" --set {}", shell_word(&format!("{key}={value}")))).collect();
    let probes: String = probes.iter().map(|probe| format!(" --probe {}", probe.0.map(exact).join(","))).collect();
    let symmetry = if case.meshing.find_symmetry.is_none() { " --find-symmetry" } else { "" };
    let mesh_gen = |level: usize| format!("mesh-gen {CASE} --level {level}{symmetry}{settings}");
    let solve = |level: usize| {
        format!("ieti-solve --adaptive on --tol {:e}", cotree_analysis::refinement::tolerance(case, level, accuracy))
    };

    let mut script = format!(
        "#!/bin/sh\n# Remakes the files of this folder, and {REPORT} last.\nset -e\ncd \"$(dirname \"$0\")\"\n\n"
    );
    let mut against = String::new();
    for level in outcome.level - outcome.below.len()..outcome.level {
        let file = level_file(level);
        script += &format!("{} | assemble | tree-gauge | select-primal | {} \\\n", mesh_gen(level), solve(level));
        script += &format!("  | postproc{probes} --format json -o {file}\n");
        against += &format!(" --against {file}");
    }
    script += &format!(
        "\n{} -o kept.mesh\n\
         assemble kept.mesh -o kept.system\n\
         tree-gauge kept.mesh -o kept.tree\n\
         select-primal kept.mesh kept.tree -o kept.primal\n\
         {} kept.mesh kept.system kept.primal -o kept.solution\n\
         postproc kept.mesh kept.solution{probes}{against} --format json -o {REPORT}\n",
        mesh_gen(outcome.level),
        solve(outcome.level)
    );
    script
}

/// The case, the script and the reports. These are small. `probes` are those of the command line, in the case's unit.
pub(crate) fn write_recipe(
    folder: &Path,
    case: &Model,
    accuracy: f64,
    probes: &[Vec3],
    outcome: &Outcome,
) -> Result<()> {
    let text = portable_text(case)?;
    write_below(folder, CASE, |out| out.write_all(text.as_bytes()))?;
    write_below(folder, SCRIPT, |out| out.write_all(script(case, accuracy, probes, outcome).as_bytes()))?;
    for (level, other) in (outcome.level - outcome.below.len()..).zip(&outcome.below) {
        write_below(folder, &level_file(level), |out| write_json(out, other))?;
    }
    write_below(folder, REPORT, |out| write_json(out, &outcome.finest.report))
}

/// Writes one stage file, and returns what the files that are made from it must name.
fn write_stage(folder: &Path, kind: Kind, write: impl FnOnce(Output) -> Result<()>) -> Result<Parent> {
    let (_, name) = STAGE_FILES.iter().find(|(known, _)| *known == kind).expect("each stage has a file");
    let path = folder.join(name);
    write(Output::open(Some(&path))?)?;
    Ok(Input::read(&[path], Wanted::only(&[kind]), None)?.get(kind)?.as_parent())
}

/// The folder must exist. The system is assembled once more, since the solve never holds all of it.
pub(crate) fn write_stage_files(folder: &Path, finest: &SolvedLevel, reporter: &Reporter) -> Result<()> {
    let SolvedLevel { mesh, gauge, solution, .. } = finest;
    let reporter = reporter.for_a_trial(None);
    let mut assembler = stages::assemble(mesh, &mesh.case, false, &reporter)?;
    // As the command that remakes the file decides it.
    assembler.has_matrices = stages::matrices_are_worth_writing(&assembler);
    let of_mesh = write_stage(folder, Kind::Mesh, |output| formats::mesh::write(output, mesh))?;
    let of_system = write_stage(folder, Kind::System, |output| {
        formats::system::write(&Alone, Some(output), &[of_mesh], mesh, &assembler, &reporter)
    })?;
    let (tree, tearing) = gauge.tree_and_tearing(&reporter)?;
    let of_tree = write_stage(folder, Kind::Tree, |output| formats::tree::write(output, &[of_mesh], tree))?;
    let of_primal =
        write_stage(folder, Kind::Primal, |output| formats::primal::write(output, &[of_mesh, of_tree], tearing))?;
    write_stage(folder, Kind::Solution, |output| {
        formats::solution::write(output, &[of_mesh, of_system, of_primal], solution)
    })?;
    Ok(())
}
