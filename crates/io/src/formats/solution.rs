//! The solution section.

use super::case::StoredSystemHead;
use super::extensions::Extensions;
use super::{Kind, Output, Parent, Section, vectors};
use cotree_circuit::CircuitSolution;
use cotree_fem::Problem;
use cotree_fem::solution::{Counts, PeriodMeans, Snapshot, Solution, Statistics, Varying};
use cotree_linalg::all_finite;
use cotree_mesh::{Mesh, PatchVectors};
use cotree_support::{PatchId, Reporter, Result};
use serde::{Deserialize, Serialize};
use std::ops::Range;

const CIRCUIT: &str = "circuit";
const MEANS: &str = "means of a period";

/// A solution without its coefficients.
#[derive(Serialize, Deserialize)]
pub(crate) struct Head {
    pub system: StoredSystemHead,
    pub counts: Counts,
    pub statistics: Statistics,
    /// These two are extensions in a stage file, and files of their own in a folder.
    #[serde(skip)]
    pub circuit: Option<CircuitSolution>,
    #[serde(skip)]
    pub means: Option<PeriodMeans>,
}

impl Head {
    pub(crate) fn new(solution: &Solution) -> Self {
        let system = StoredSystemHead::new(&solution.system);
        let Solution { counts, statistics, circuit, means, .. } = solution;
        Self { system, counts: *counts, statistics: statistics.clone(), circuit: circuit.clone(), means: means.clone() }
    }

    fn to_record(&self) -> Vec<u8> {
        let mut extensions = Extensions::default();
        extensions.add_required(CIRCUIT, self.circuit.as_ref());
        extensions.add_required(MEANS, self.means.as_ref());
        extensions.after(self)
    }

    pub(crate) fn open(self, coefficients: PatchVectors) -> Result<Solution> {
        let Self { system, counts, statistics, circuit, means } = self;
        Ok(Solution {
            system: system.open()?,
            counts,
            statistics,
            coefficients,
            responses: Vec::new(),
            varying: None,
            circuit,
            means,
        })
    }
}

pub fn write(output: Output, parents: &[Parent], solution: &Solution) -> Result<()> {
    if let Some(varying) = &solution.varying {
        let mut writer = output.begin(Kind::Solution, parents, 2)?;
        writer.record(&Head::new(solution).to_record())?;
        writer.value(varying)?;
        return writer.finish();
    }
    let sets: Vec<&PatchVectors> = std::iter::once(&solution.coefficients).chain(&solution.responses).collect();
    vectors::write(output, Kind::Solution, parents, &Head::new(solution).to_record(), &sets)
}

pub(crate) fn read_head(section: &Section) -> Result<Head> {
    let (head, extensions): (Head, _) = Extensions::read(section, &[CIRCUIT, MEANS])?;
    Ok(Head { circuit: extensions.get(CIRCUIT, section)?, means: extensions.get(MEANS, section)?, ..head })
}

/// A solution without its fields.
fn open_head(section: &Section, mesh: &Mesh) -> Result<Solution> {
    let solution = read_head(section)?.open(mesh.patches.map(|_| Vec::new()))?;
    section.require(solution.has_circuit_and_means_for(mesh), "has currents or means that do not fit its case")?;
    Ok(solution)
}

/// Whether it has finite numbers, as many as the problem calls for.
pub(crate) fn fits(snapshot: &Snapshot, problem: &Problem<'_>) -> bool {
    let patches = &problem.mesh.patches;
    let has = |values: &[f64], count: usize| values.len() == count && all_finite(values);
    let fits_patch = |id: PatchId| {
        let edges = patches[id].space.edge_count();
        has(&snapshot.potential[id], edges)
            && has(&snapshot.electric[id], if problem.material_of(id).conducts() { edges } else { 0 })
    };
    [snapshot.potential.len(), snapshot.electric.len()] == [patches.len(); 2]
        && patches.ids().all(fits_patch)
        && has(&snapshot.flux_linkage, problem.coils.len())
}

fn read_varying(section: &Section, mesh: &Mesh, solution: Solution) -> Result<Solution> {
    let model = &solution.system.model;
    let problem = Problem::new(mesh, model, false, &Reporter::quiet())?;
    let varying: Varying = section.decode(1)?;
    let has_impedances = varying.has_impedances(&solution.statistics, problem.coils.len());
    let has_snapshots = varying.snapshots.len() == model.analysis.instants().len()
        && varying.snapshots.iter().chain(&varying.responses).all(|snapshot| fits(snapshot, &problem));
    section.require(
        section.record_count() == 2 && has_impedances && has_snapshots,
        "has fields that do not fit its mesh and case",
    )?;
    let coefficients = varying.snapshots[varying.main(model)].potential.clone();
    Ok(Solution { coefficients, varying: Some(varying), ..solution })
}

pub fn read(section: &Section, mesh: &Mesh) -> Result<Solution> {
    let solution = open_head(section, mesh)?;
    if solution.system.varies() {
        return read_varying(section, mesh, solution);
    }
    let has_responses = section.record_count() > 1 + mesh.patches.len();
    let response_count = if has_responses { solution.statistics.inductance.len() } else { 0 };
    let mut sets = vectors::read(section, mesh, 1 + response_count)?;
    Ok(Solution { coefficients: sets.remove(0), responses: sets, ..solution })
}

/// Without the responses, and with no coefficients but those of some patches.
pub fn read_part(section: &Section, mesh: &Mesh, patches: Range<usize>) -> Result<Solution> {
    let mut solution = open_head(section, mesh)?;
    if !solution.system.varies() {
        for patch in patches.map(PatchId::new) {
            solution.coefficients[patch] =
                section.numbers(1 + patch.index(), mesh.patches[patch].space.edge_count())?;
        }
    }
    Ok(solution)
}
