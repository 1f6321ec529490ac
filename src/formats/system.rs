//! The system section. A matrix is stored as bare values, since its pattern follows from the mesh.

use super::output::Writer;
use super::section::all_finite;
use super::{Kind, Output, Parent, Section, StoredCase};
use crate::assembly::{PatchSystem, Problem};
use crate::linalg::pattern::PatchMatrix;
use crate::mesh::Mesh;
use crate::support::binary::encode;
use crate::{PatchId, Result};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SystemHead {
    pub case: StoredCase,
    pub manufactured: bool,
    /// Per source, the relative size of the correction that made its load compatible.
    pub corrections: Vec<(String, f64)>,
}

#[derive(Serialize, Deserialize)]
struct StoredVectors {
    coefficient: f64,
    loads: Vec<Vec<f64>>,
    dirichlet: Vec<f64>,
}

/// The two records of one patch.
pub struct PatchRecords(Vec<u8>, Vec<f64>);

impl PatchRecords {
    pub fn new(PatchSystem { matrix, coefficient, loads, dirichlet }: PatchSystem) -> Self {
        Self(encode(&StoredVectors { coefficient, loads, dirichlet }), matrix.values)
    }

    pub fn payloads(&self) -> [&[u8]; 2] {
        [&self.0, bytemuck::cast_slice(&self.1)]
    }
}

/// Writes the first record. The patches' records must follow in order.
pub fn begin(output: Output, parents: &[Parent], mesh: &Mesh, head: &SystemHead) -> Result<Writer> {
    let mut writer = output.begin(Kind::System, parents, 1 + 2 * mesh.patches.len())?;
    writer.value(head).map(|()| writer)
}

pub fn read_head(section: &Section, mesh: &Mesh) -> Result<SystemHead> {
    section.require_patches(mesh.patches.len(), 2)?;
    section.decode(0)
}

pub fn read_patch(section: &Section, problem: &Problem<'_>, id: PatchId) -> Result<PatchSystem> {
    let pattern = problem.mesh.patches[id].space.pattern();
    let StoredVectors { coefficient, loads, dirichlet } = section.decode(1 + 2 * id.index())?;
    let fits = |vector: &Vec<f64>| vector.is_empty() || (vector.len() == pattern.size() && all_finite(vector));
    let sound = coefficient > 0.0
        && coefficient.is_finite()
        && loads.len() == 1 + problem.coils.len()
        && loads.iter().all(fits)
        && fits(&dirichlet);
    section.require(sound, format_args!("has vectors that do not fit patch {id}"))?;
    let values = section.numbers(2 + 2 * id.index(), pattern.entries())?;
    Ok(PatchSystem { matrix: PatchMatrix { pattern, values }, coefficient, loads, dirichlet })
}
