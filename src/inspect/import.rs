//! Exported files, perhaps edited or made by another program, as a section again. Nothing is taken on trust.

use super::export::{SystemNotes, solution_file, system_file};
use super::gauged::Gauged;
use super::{System, equations, import_graph, market};
use crate::assembly::{PatchSystem, Problem, Sources};
use crate::formats::gauge::{self, PrimalHead};
use crate::formats::solution::{self, Solution, SolutionHead, Statistics};
use crate::formats::system::{self, PatchRecords};
use crate::formats::{Input, Kind, Output, StoredCase};
use crate::linalg::dot;
use crate::linalg::pattern::PatchMatrix;
use crate::mesh::congruence;
use crate::mesh::graph::ControlGraph;
use crate::spline::space::Space;
use crate::support::notes;
use crate::support::text::read_text;
use crate::{Error, PatchId, Result, refuse};
use rayon::prelude::*;
use std::path::Path;

const GAUGED_SOLUTION: &str = "gauged.solution.mtx";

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
        [Kind::System, Kind::Tree, Kind::Primal, Kind::Solution][self as usize]
    }

    fn file(self) -> &'static str {
        ["system.json", "tree.csv", "classes.csv", "solution.json"][self as usize]
    }

    pub fn guess(folder: &Path, output: Option<&Path>) -> Result<Self> {
        let named = Self::ALL
            .into_iter()
            .find(|kind| output.and_then(Path::extension).is_some_and(|ending| ending == kind.section().name()));
        let present: Vec<Self> = Self::ALL.into_iter().filter(|kind| folder.join(kind.file()).exists()).collect();
        match (named, &present[..]) {
            (Some(kind), _) => Ok(kind),
            _ if folder.join(GAUGED_SOLUTION).exists() => Ok(Self::Solution),
            (_, &[kind]) => Ok(kind),
            (_, []) => refuse!(
                "{} has none of {}; name a folder that `export` wrote",
                folder.display(),
                Self::ALL.map(Self::file).join(", ")
            ),
            _ => refuse!("{} holds several kinds of section; choose one with --kind", folder.display()),
        }
    }
}

fn read_json<T: serde::de::DeserializeOwned>(path: &Path) -> Result<T> {
    serde_json::from_str(&read_text(path, 1 << 30)?)
        .map_err(|error| Error::refused(format!("{}: {error}", path.display())))
}

fn read_matrix(path: &Path, space: &Space) -> Result<PatchMatrix> {
    let (pattern, name) = (space.pattern(), path.display());
    let mut triangles = [0; 2].map(|_| PatchMatrix { pattern: pattern.clone(), values: vec![0.0; pattern.entries()] });
    for (i, j, value) in market::read(path, [pattern.size(); 2])?.into_iter().filter(|entry| entry.2 != 0.0) {
        let Some(place) = pattern.find(i.max(j), i.min(j)) else {
            refuse!("{name}: the entry in row {} and column {} joins two edges that share no element", i + 1, j + 1);
        };
        triangles
            .iter_mut()
            .zip([i >= j, i <= j])
            .filter(|own| own.1)
            .for_each(|(triangle, _)| triangle.values[place] += value);
    }
    let [lower, upper] = triangles;
    if let Some(row) = (0..lower.size()).find(|&row| lower.diagonal(row) <= 0.0) {
        refuse!("{name}: the diagonal is not positive in row {}", row + 1);
    }
    let differs = |&((i, j, value), other): &(market::Entry, &f64)| {
        (value - other).abs() > 1e-10 * (lower.diagonal(i) * lower.diagonal(j)).sqrt()
    };
    if let Some(((i, j, _), _)) = lower.triplets().zip(&upper.values).find(differs) {
        refuse!("{name}: the matrix is not symmetric in row {} and column {}", i + 1, j + 1);
    }
    Ok(lower)
}

fn read_patch(
    folder: &Path,
    graph: &ControlGraph<'_>,
    problem: &Problem<'_>,
    id: PatchId,
    coefficient: f64,
) -> Result<PatchSystem> {
    let (space, path) = (&graph.mesh.patches[id].space, |part| folder.join(system_file(id, part)));
    let compact = |values: Vec<f64>| if values.iter().all(|&value| value == 0.0) { Vec::new() } else { values };
    let dirichlet = market::read_vector(&path("dirichlet"), space.edge_count())?;
    let fixed = graph.map_edges(id, |_, entity| graph.touches[entity].dirichlet);
    if let Some(row) = (0..fixed.len()).find(|&row| !fixed[row] && dirichlet[row] != 0.0) {
        refuse!(
            "{}: row {} is not on the Dirichlet boundary, so it must be zero",
            path("dirichlet").display(),
            row + 1
        );
    }
    let loads = market::read_columns(&path("loads"), space.edge_count(), 1 + problem.coils.len())?
        .into_iter()
        .map(compact)
        .collect();
    Ok(PatchSystem {
        matrix: read_matrix(&path("matrix"), space)?.into(),
        sources: Sources { coefficient, loads, dirichlet: compact(dirichlet) },
    })
}

/// Reads and checks the folder's system.
fn with_system<T>(folder: &Path, graph: &ControlGraph<'_>, work: impl FnOnce(System<'_>) -> Result<T>) -> Result<T> {
    let (mesh, path) = (graph.mesh, folder.join(Importable::System.file()));
    let SystemNotes { head, coefficients } = read_json(&path)?;
    if coefficients.len() != mesh.patches.len() || coefficients.iter().any(|&value| value <= 0.0) {
        refuse!(
            "{}: `coefficients` must be {} positive numbers, one for each patch of this mesh",
            path.display(),
            mesh.patches.len()
        );
    }
    let case = head.case.open(&[]).map_err(|error| error.at(path.display()))?;
    let problem = Problem::new(mesh, &case, head.manufactured)
        .map_err(|_| Error::refused(format!("{} was exported with another mesh", path.display())))?;
    let read = |(index, coefficient)| read_patch(folder, graph, &problem, PatchId::new(index), coefficient);
    let patches = coefficients
        .into_par_iter()
        .enumerate()
        .map(read)
        .collect::<Vec<_>>()
        .into_iter()
        .collect::<Result<Vec<_>>>()?;
    let sound = equations::annihilates_gradients(mesh, &patches).and(equations::is_compatible(graph, &patches));
    sound.and(equations::dirichlet_values_agree(graph, &patches)).map_err(|error| error.at(folder.display()))?;
    work(System { head, problem: &problem, patches })
}

/// The solution of the whole gauged system, which needs the system and the classes beside it.
fn gauged_solution(folder: &Path, graph: &ControlGraph<'_>, system: &System<'_>) -> Result<Solution> {
    let tearing = import_graph::tearing(&folder.join(Importable::Primal.file()), graph)?;
    let gauged = Gauged::new(graph, &tearing.global_classes(graph));
    let coefficients = gauged.spread(system, &market::read_vector(&folder.join(GAUGED_SOLUTION), gauged.size)?);
    let statistics = Statistics { ranks: 1, ..Statistics::default() };
    Ok(Solution {
        head: SolutionHead { system: system.head.clone(), counts: PrimalHead::new(&tearing), statistics },
        coefficients,
    })
}

fn patchwise_solution(folder: &Path, graph: &ControlGraph<'_>) -> Result<Solution> {
    let read =
        |id: PatchId| market::read_vector(&folder.join(solution_file(id)), graph.mesh.patches[id].space.edge_count());
    let head: SolutionHead = read_json(&folder.join(Importable::Solution.file()))?;
    let coefficients: Vec<Vec<f64>> = graph.mesh.ids().map(read).collect::<Result<_>>()?;
    Problem::new(graph.mesh, &head.system.case.open(&[])?, head.system.manufactured)
        .and(equations::is_continuous(graph, &coefficients))
        .map_err(|error| error.at(folder.display()))?;
    Ok(Solution { head, coefficients })
}

/// A solution that fails the folder's system is taken, since another solver's may be rough, but its report says so.
fn read_solution(folder: &Path, graph: &ControlGraph<'_>) -> Result<Solution> {
    let is_gauged = folder.join(GAUGED_SOLUTION).exists();
    if !is_gauged && !folder.join(Importable::System.file()).exists() {
        return patchwise_solution(folder, graph);
    }
    with_system(folder, graph, |system| {
        let mut solution =
            if is_gauged { gauged_solution(folder, graph, &system)? } else { patchwise_solution(folder, graph)? };
        let linkage = |coil: usize| {
            system
                .patches
                .iter()
                .zip(&solution.coefficients)
                .map(|(patch, values)| dot(&patch.sources.loads[coil], values))
                .sum()
        };
        solution.head.statistics.flux_linkage = (1..=system.problem.coils.len()).map(linkage).collect();
        if let Err(error) = equations::hold(graph, &system, &solution) {
            notes::warn(format!("the imported solution does not solve its system: {error}"));
        }
        let StoredCase { warnings, .. } = &mut solution.head.system.case;
        *warnings = notes::warnings_after(warnings);
        Ok(solution)
    })
}

pub fn import(input: &Input, folder: &Path, kind: Importable, output: Output) -> Result<()> {
    let (mesh, parents, path) = (input.mesh()?, input.parents(&[Kind::Mesh]), folder.join(kind.file()));
    let graph = ControlGraph::new(&mesh);
    match kind {
        Importable::Tree => gauge::write_tree(output, &parents, &import_graph::tree(&path, &graph)?),
        Importable::Primal => gauge::write_primal(output, &parents, &import_graph::tearing(&path, &graph)?),
        Importable::Solution => solution::write(output, &parents, &read_solution(folder, &graph)?),
        Importable::System => with_system(folder, &graph, |System { head, problem, patches }| {
            if problem.is_nonlinear() {
                notes::warn(
                    "the steel saturates, so ieti-solve uses its imported matrices only in the first Newton step"
                        .into(),
                );
            }
            let mut holders = congruence::first_twins(&mesh, |id| patches[id].sources.coefficient.to_bits());
            mesh.ids()
                .zip(&mut holders)
                .filter(|(id, holder)| patches[*id].matrix.values != patches[**holder].matrix.values)
                .for_each(|(id, holder)| *holder = id);
            let mut writer = system::begin(output, &parents, head, &holders)?;
            for (id, PatchSystem { matrix, sources }) in mesh.ids().zip(patches) {
                let records = PatchRecords::new(sources, (holders[id] == id).then_some(matrix));
                records.payloads().into_iter().try_for_each(|payload| writer.record(payload))?;
            }
            writer.finish()
        }),
    }
}
