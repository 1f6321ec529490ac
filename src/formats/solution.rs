//! The solution section, and the state section of a checkpoint.

use super::gauge::PrimalHead;
use super::system::SystemHead;
use super::{Kind, Output, Parent, Section};
use crate::Result;
use crate::mesh::Mesh;
use serde::{Deserialize, Serialize};

/// How the solve went, and the results that need the system.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Statistics {
    pub ranks: u64,
    pub adaptive_constraints: u64,
    pub residual: f64,
    pub condition: Option<f64>,
    /// Per linear solve, the relative residual at the start and after each iteration.
    pub residuals: Vec<Vec<f64>>,
    /// Per Newton step, its size relative to the solution, in the energy norm.
    pub newton_steps: Vec<f64>,
    pub flux_linkage: Vec<f64>,
    /// By rows, or empty if the case does not ask for it.
    pub inductance: Vec<Vec<f64>>,
}

impl Statistics {
    /// The largest count of any linear solve.
    pub fn iterations(&self) -> usize {
        self.residuals.iter().map(|history| history.len().saturating_sub(1)).max().unwrap_or(0)
    }
}

#[derive(Serialize, Deserialize)]
pub struct SolutionHead {
    pub system: SystemHead,
    pub counts: PrimalHead,
    pub statistics: Statistics,
}

pub struct Solution {
    pub head: SolutionHead,
    /// Per patch, the potential along each of its edges.
    pub coefficients: Vec<Vec<f64>>,
}

fn write_vectors(
    output: Output,
    kind: Kind,
    parents: &[Parent],
    head: &impl Serialize,
    vectors: &[Vec<f64>],
) -> Result<()> {
    let mut writer = output.begin(kind, parents, 1 + vectors.len())?;
    writer.value(head)?;
    vectors.iter().try_for_each(|values| writer.record(bytemuck::cast_slice(values)))?;
    writer.finish()
}

fn read_vectors(section: &Section, mesh: &Mesh) -> Result<Vec<Vec<f64>>> {
    section.require_patches(mesh.patches.len(), 1)?;
    (1..).zip(&mesh.patches).map(|(record, patch)| section.numbers(record, patch.space.edge_count())).collect()
}

pub fn write(output: Output, parents: &[Parent], solution: &Solution) -> Result<()> {
    write_vectors(output, Kind::Solution, parents, &solution.head, &solution.coefficients)
}

pub fn read(section: &Section, mesh: &Mesh) -> Result<Solution> {
    Ok(Solution { coefficients: read_vectors(section, mesh)?, head: section.decode(0)? })
}

#[derive(Serialize, Deserialize)]
pub struct StateHead {
    /// The content hash of the primal section, which meshes of one layout share.
    pub layout: u64,
    pub newton_steps: u64,
}

pub fn write_state(output: Output, head: &StateHead, coefficients: &[Vec<f64>]) -> Result<()> {
    write_vectors(output, Kind::State, &[], head, coefficients)
}

/// The coefficients, unless they belong to another layout.
pub fn read_state(section: &Section, mesh: &Mesh, layout: u64) -> Result<Option<Vec<Vec<f64>>>> {
    (section.decode::<StateHead>(0)?.layout == layout).then(|| read_vectors(section, mesh)).transpose()
}
