//! The system section. A matrix is stored as bare values, since its pattern follows from the mesh, and only once
//! for all the patches that have it.

use super::output::Writer;
use super::section::all_finite;
use super::{Kind, Output, Parent, Section, StoredCase};
use crate::assembly::{PatchSystem, Problem, Sources};
use crate::linalg::pattern::PatchMatrix;
use crate::mesh::Mesh;
use crate::support::binary::encode;
use crate::{PatchId, Result};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SystemHead {
    pub case: StoredCase,
    pub manufactured: bool,
    /// Per source, the relative size of the correction that made its load compatible.
    pub corrections: Vec<(String, f64)>,
}

#[derive(Serialize, Deserialize)]
pub struct FirstRecord {
    pub head: SystemHead,
    /// Per patch, the patch whose record holds its matrix.
    pub holders: Vec<u32>,
}

#[derive(Serialize, Deserialize)]
struct StoredVectors {
    coefficient: f64,
    loads: Vec<Vec<f64>>,
    dirichlet: Vec<f64>,
}

/// The two records of one patch.
pub struct PatchRecords(Vec<u8>, Option<Arc<PatchMatrix>>);

impl PatchRecords {
    /// Only a holder has a matrix.
    pub fn new(Sources { coefficient, loads, dirichlet }: Sources, matrix: Option<Arc<PatchMatrix>>) -> Self {
        Self(encode(&StoredVectors { coefficient, loads, dirichlet }), matrix)
    }

    pub fn payloads(&self) -> [&[u8]; 2] {
        [&self.0, self.1.as_ref().map_or(&[], |matrix| bytemuck::cast_slice(&matrix.values))]
    }
}

/// Writes the first record. The patches' records must follow in order.
pub fn begin(output: Output, parents: &[Parent], head: SystemHead, holders: &[PatchId]) -> Result<Writer> {
    let mut writer = output.begin(Kind::System, parents, 1 + 2 * holders.len())?;
    writer.value(&FirstRecord { head, holders: holders.iter().map(|holder| holder.0).collect() }).map(|()| writer)
}

/// A system whose patches are read one at a time, each once.
pub struct StoredSystem<'a> {
    section: &'a Section,
    pub head: SystemHead,
    pub holders: Vec<PatchId>,
}

impl<'a> StoredSystem<'a> {
    pub fn open(section: &'a Section, mesh: &Mesh) -> Result<Self> {
        section.require_patches(mesh.patches.len(), 2)?;
        let FirstRecord { head, holders } = section.decode(0)?;
        let holders: Vec<PatchId> = holders.into_iter().map(PatchId).collect();
        let fits = |id: PatchId| {
            let holder = holders[id];
            holder == id
                || (holder < id
                    && holders[holder] == holder
                    && mesh.patches[holder].space.shape() == mesh.patches[id].space.shape())
        };
        section.require(
            holders.len() == mesh.patches.len() && mesh.ids().all(fits),
            "shares a matrix between unlike patches",
        )?;
        Ok(Self { section, head, holders })
    }

    pub fn sources(&self, problem: &Problem<'_>, id: PatchId) -> Result<Sources> {
        let size = problem.mesh.patches[id].space.edge_count();
        let StoredVectors { coefficient, loads, dirichlet } = self.section.decode(1 + 2 * id.index())?;
        let fits = |vector: &Vec<f64>| vector.is_empty() || (vector.len() == size && all_finite(vector));
        let sound = coefficient > 0.0
            && coefficient.is_finite()
            && loads.len() == 1 + problem.coils.len()
            && loads.iter().all(fits)
            && fits(&dirichlet);
        self.section.require(sound, format_args!("has vectors that do not fit patch {id}"))?;
        if self.holders[id] != id {
            self.section.numbers(2 + 2 * id.index(), 0)?;
        }
        Ok(Sources { coefficient, loads, dirichlet })
    }

    pub fn matrix(&self, mesh: &Mesh, holder: PatchId) -> Result<Arc<PatchMatrix>> {
        let pattern = mesh.patches[holder].space.pattern();
        Ok(Arc::new(PatchMatrix { values: self.section.numbers(2 + 2 * holder.index(), pattern.entries())?, pattern }))
    }

    pub fn all(&self, problem: &Problem<'_>) -> Result<Vec<PatchSystem>> {
        let mut patches: Vec<PatchSystem> = Vec::new();
        for (id, &holder) in problem.mesh.ids().zip(&self.holders) {
            let matrix = if holder == id { self.matrix(problem.mesh, id)? } else { patches[holder].matrix.clone() };
            patches.push(PatchSystem { matrix, sources: self.sources(problem, id)? });
        }
        Ok(patches)
    }
}
