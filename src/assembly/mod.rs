//! Matrices, loads and Dirichlet values, patch by patch.
//!
//! The loads are kept apart: the first holds every source but the coils, and each coil has one more, for one
//! ampere. Flux linkages and inductances then need no second assembly.

mod compatible;
mod conduction;
mod dirichlet;
mod loads;
pub mod manufactured;
pub mod matrix;
mod outputs;
mod plausible;
pub mod problem;
pub mod saturation;
mod sources;
pub mod winding;

use crate::case::coil::Path;
use crate::linalg::lanes::{VectorField, fields};
use crate::linalg::pattern::PatchMatrix;
use crate::mesh::graph::ControlGraph;
use crate::mesh::{Patch, congruence};
use crate::spline::tensor::Basis;
use crate::support::notes::timed;
use crate::{PatchId, Result};
pub use problem::Problem;
use std::collections::BTreeMap;
use std::sync::Arc;

/// Vectors on the edges of some of the patches.
pub type PatchVectors = BTreeMap<PatchId, Vec<f64>>;

/// One patch's equations, but for the matrix. An empty vector stands for zeros.
#[derive(Clone, Debug)]
pub struct Sources {
    /// A typical reluctivity, for the preconditioner's scaling.
    pub coefficient: f64,
    pub loads: Vec<Vec<f64>>,
    pub dirichlet: Vec<f64>,
}

impl Sources {
    /// The sum of the loads, each with a factor: 1 for the first, and the coils' currents.
    pub fn total_load(&self, size: usize, currents: &[f64]) -> Vec<f64> {
        let mut total = vec![0.0; size];
        self.loads
            .iter()
            .zip([1.0].iter().chain(currents))
            .for_each(|(load, &factor)| crate::linalg::add_scaled(&mut total, factor, load));
        total
    }
}

pub struct PatchSystem {
    pub matrix: Arc<PatchMatrix>,
    pub sources: Sources,
}

/// Holds what must be worked out for all patches together, and then assembles any one alone.
pub struct Assembler<'a> {
    problem: &'a Problem<'a>,
    dirichlet: PatchVectors,
    /// Per load, the part that is not of the form `(T, curl w)`, made compatible.
    corrected: Vec<PatchVectors>,
    /// Per source that needed it, the relative size of that correction.
    pub corrections: Vec<(String, f64)>,
}

impl<'a> Assembler<'a> {
    pub fn new(problem: &'a Problem<'a>) -> Result<Self> {
        let graph = ControlGraph::new(problem.mesh);
        let dirichlet = timed("Dirichlet data", || dirichlet::project(problem, &graph))?;
        let mut corrections = Vec::new();
        let corrected = timed("compatible loads", || sources::corrected_loads(problem, &graph, &mut corrections))?;
        Ok(Self { problem, dirichlet, corrected, corrections })
    }

    /// Magnets and the manufactured solution load the curls: `(ν B_r, curl w)` and `(B, curl w)`.
    fn add_curl_load(&self, patch: &Patch, load: &mut Vec<f64>) -> Result<()> {
        let material = &self.problem.materials[patch.region];
        if !self.problem.manufactured && material.remanence.is_none() {
            return Ok(());
        }
        let (mut sum, reluctivity) = (loads::CurlLoad::new(patch), self.reluctivity(patch));
        for slab in patch.grid(0).slabs() {
            let map = patch.map.on(&slab);
            let field = match &material.remanence {
                Some(remanence) => {
                    let b = remanence.on(&map.positions)?;
                    VectorField(fields(map.size(), |i| (b.lane(i) * crate::linalg::lanes::Lane::splat(reluctivity)).0))
                }
                None => manufactured::flux_density(&map.positions),
            };
            sum.add(&Basis::new(&patch.space.knots, &slab), &map, &field);
        }
        sum.finish(load);
        Ok(())
    }

    fn loads(&self, id: PatchId) -> Result<Vec<Vec<f64>>> {
        let patch = &self.problem.mesh.patches[id];
        let mut loads: Vec<Vec<f64>> =
            self.corrected.iter().map(|load| load.get(&id).cloned().unwrap_or_default()).collect();
        self.add_curl_load(patch, &mut loads[0])?;
        for (coil, load) in self.problem.coils.iter().zip(&mut loads[1..]) {
            if let Path::Wound(winding) = &coil.path {
                winding::add_load(patch, winding, coil.turns, load);
            }
        }
        Ok(loads)
    }

    /// Saturating steel starts from its reluctivity at zero field.
    fn reluctivity(&self, patch: &Patch) -> f64 {
        self.problem.materials[patch.region].law.at(0.0).reluctivity
    }

    pub fn sources(&self, id: PatchId) -> Result<Sources> {
        let dirichlet = self.dirichlet.get(&id).cloned().unwrap_or_default();
        Ok(Sources { coefficient: self.reluctivity(&self.problem.mesh.patches[id]), loads: self.loads(id)?, dirichlet })
    }

    pub fn matrix(&self, id: PatchId) -> PatchMatrix {
        let patch = &self.problem.mesh.patches[id];
        matrix::linear(patch, self.reluctivity(patch))
    }

    /// For each patch, the first that has the same matrix.
    pub fn holders(&self) -> Vec<PatchId> {
        congruence::first_twins(self.problem.mesh, |id| self.reluctivity(&self.problem.mesh.patches[id]).to_bits())
    }
}
