//! Exported files, perhaps edited or made by another program, as a stage's value again. Nothing is taken on trust.

use super::complex::ComplexSystem;
use super::folder::{self, read_json, solution_file};
use super::gauged::Gauged;
use super::import_graph::require_same_shape;
pub use super::import_graph::{tearing, tree};
use super::{import_system, invariants, market};
use crate::formats::{self, Kind};
use cotree_fem::checks::checked_problem;
use cotree_fem::solution::{Counts, Solution, Statistics, Varying};
use cotree_fem::system::flux_linkages;
use cotree_fem::{HeldSystem, Problem};
use cotree_mesh::graph::ControlGraph;
use cotree_mesh::{MeshedCase, PatchVectors};
use cotree_support::{PatchId, Reporter, Result, refuse};
use std::path::Path;

/// What an import may read at the top of its folder.
pub const FILES: [&str; 7] = [
    folder::VARYING,
    folder::VERTICES,
    folder::SYSTEM,
    folder::TREE,
    folder::CLASSES,
    folder::SOLUTION,
    folder::GAUGED_SOLUTION,
];

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub enum Importable {
    /// From system.json and system/
    System,
    /// From tree.csv
    Tree,
    /// From classes.csv
    Primal,
    /// From gauged.solution.mtx, or else from solution.json and solution/
    Solution,
}

impl Importable {
    const ALL: [Self; 4] = [Self::System, Self::Tree, Self::Primal, Self::Solution];

    pub fn section(self) -> Kind {
        match self {
            Self::System => Kind::System,
            Self::Tree => Kind::Tree,
            Self::Primal => Kind::Primal,
            Self::Solution => Kind::Solution,
        }
    }

    fn file(self) -> &'static str {
        match self {
            Self::System => folder::SYSTEM,
            Self::Tree => folder::TREE,
            Self::Primal => folder::CLASSES,
            Self::Solution => folder::SOLUTION,
        }
    }

    /// The kind that the output's extension names, or else the only one that the folder can mean.
    pub fn guess(folder: &Path, output: Option<&Path>) -> Result<Self> {
        let extension = output.and_then(Path::extension).unwrap_or_default();
        if let Some(kind) = Self::ALL.into_iter().find(|kind| extension == kind.section().name()) {
            return Ok(kind);
        }
        if folder.join(folder::GAUGED_SOLUTION).exists() {
            return Ok(Self::Solution);
        }
        let present: Vec<Self> = Self::ALL.into_iter().filter(|kind| folder.join(kind.file()).exists()).collect();
        let name = folder.display();
        match present[..] {
            [kind] => Ok(kind),
            [] => refuse!(
                "{name} has none of {}; name a folder that `export` wrote",
                Self::ALL.map(Self::file).join(", ")
            ),
            _ => refuse!("{name} holds several kinds of section; choose one with --kind"),
        }
    }
}

pub fn system(folder: &Path, mesh: &MeshedCase, reporter: &Reporter) -> Result<HeldSystem> {
    let graph = ControlGraph::new(mesh);
    require_same_shape(folder, &graph)?;
    let system = import_system::read(folder, mesh, &graph)?;
    if Problem::new(mesh, &system.head.model, system.head.manufactured, &Reporter::quiet())?.is_nonlinear() {
        reporter.warn("the steel saturates, so ieti-solve uses its imported matrices only in the first Newton step");
    }
    Ok(system)
}

/// A solution that fails the folder's system is taken, since another solver's may be inexact, but its report says so.
pub fn solution(folder: &Path, mesh: &MeshedCase, reporter: &Reporter) -> Result<Solution> {
    let graph = ControlGraph::new(mesh);
    require_same_shape(folder, &graph)?;
    let is_gauged = folder.join(folder::GAUGED_SOLUTION).exists();
    if !is_gauged && !folder.join(folder::SYSTEM).exists() {
        return patchwise_solution(folder, mesh, &graph);
    }
    let system = import_system::read(folder, mesh, &graph)?;
    let mut solution =
        if is_gauged { gauged_solution(folder, &graph, &system)? } else { patchwise_solution(folder, mesh, &graph)? };

    let linkages = |potential: &PatchVectors| {
        flux_linkages(
            system.head.coil_count(),
            system.patches.entries().map(|(id, patch)| (&patch.sources, &potential[id][..])),
        )
    };
    solution.statistics.flux_linkage = linkages(&solution.coefficients);
    for snapshot in solution.varying.iter_mut().flat_map(|varying| &mut varying.snapshots) {
        snapshot.flux_linkage = linkages(&snapshot.potential);
    }

    reporter.inherit(&solution.system.warnings);
    let problem = Problem::new(mesh, &system.head.model, system.head.manufactured, &Reporter::quiet())?;
    if problem.model.outputs.inductance && solution.statistics.inductance.is_empty() {
        reporter
            .warn("the imported solution has no inductances or resistances, since each coil takes a solve of its own");
    }
    if let Err(error) = invariants::equations_hold(&graph, &problem, &system, &solution) {
        reporter.warn(format!("the imported solution does not solve its system: {error}"));
    }
    solution.system.warnings = reporter.warnings();
    Ok(solution)
}

/// The solution of the whole gauged system, which needs the system and the classes beside it.
fn gauged_solution(folder: &Path, graph: &ControlGraph<'_>, system: &HeldSystem) -> Result<Solution> {
    let tearing = tearing(folder, graph.mesh)?;
    let classes = tearing.global_classes(graph);
    let path = folder.join(folder::GAUGED_SOLUTION);
    let problem = Problem::new(graph.mesh, &system.head.model, system.head.manufactured, &Reporter::quiet())?;
    let (coefficients, varying) = if !problem.varies() {
        let gauged = Gauged::new(graph, system, &classes);
        (gauged.spread(&market::read_vector(&path, gauged.size())?), None)
    } else if problem.model.analysis.is_harmonic() {
        let complex = ComplexSystem::new(graph, &problem, system, &classes)?;
        let snapshots = complex.spread(&market::read_complex_vector(&path, complex.size)?);
        (snapshots[0].potential.clone(), Some(Varying { snapshots, ..Varying::default() }))
    } else {
        refuse!(
            "{}: a transient is no one system; remove this file, and give the fields patch by patch",
            path.display()
        );
    };
    let solution = Solution {
        system: system.head.clone(),
        counts: Counts::of(&tearing),
        statistics: Statistics { ranks: 1, ..Statistics::default() },
        coefficients,
        responses: Vec::new(),
        varying,
        circuit: None,
        means: None,
    };
    with_circuit_and_means(solution, folder, graph.mesh)
}

fn read_if_there<T: serde::de::DeserializeOwned>(path: &Path) -> Result<Option<T>> {
    path.exists().then(|| read_json(path)).transpose()
}

fn with_circuit_and_means(mut solution: Solution, folder: &Path, mesh: &cotree_mesh::Mesh) -> Result<Solution> {
    solution.circuit = read_if_there(&folder.join(folder::CIRCUIT))?;
    solution.means = read_if_there(&folder.join(folder::MEANS))?;
    if !solution.has_circuit_and_means_for(mesh) {
        refuse!(
            "{}: `{}` or `{}` is missing, or does not fit the case",
            folder.display(),
            folder::CIRCUIT,
            folder::MEANS
        );
    }
    Ok(solution)
}

fn patchwise_solution(folder: &Path, mesh: &MeshedCase, graph: &ControlGraph<'_>) -> Result<Solution> {
    let head: formats::solution::Head = read_json(&folder.join(folder::SOLUTION))?;
    let at_folder = |error: cotree_support::Error| error.at(folder.display());
    let mut solution = head.open(PatchVectors::new()).map_err(at_folder)?;
    let problem = checked_problem(mesh, &solution.system.model, solution.system.manufactured, &Reporter::quiet())
        .map_err(at_folder)?;
    if problem.varies() {
        let varying = super::snapshots::import(&problem, folder)?;
        if !varying.has_impedances(&solution.statistics, problem.coils.len()) {
            refuse!("{}: `resistance` and `inductance` must have a row and a column for each coil", folder.display());
        }
        solution.coefficients = varying.snapshots[varying.main(problem.model)].potential.clone();
        solution.varying = Some(varying);
    } else {
        let read =
            |id: PatchId| market::read_vector(&folder.join(solution_file(id)), mesh.patches[id].space.edge_count());
        solution.coefficients = mesh.ids().map(read).collect::<Result<_>>()?;
    }
    invariants::all_are_continuous(graph, &solution).map_err(at_folder)?;
    with_circuit_and_means(solution, folder, mesh)
}
