//! Currents that no potential `φ` can drive.
//!
//! A [curl-free field](cotree_mesh::gauge::loops) `z` that the tree has gauged may be a net current in a conductor. It must
//! then be an unknown again. A bar between two separate Dirichlet plates is the simplest case: the tree fixes the voltage
//! between the plates, which is in truth free.
//!
//! There are few of them, and each reaches across many subdomains. So they stay outside the solver. With `P` for the
//! matrix and `P₀⁻¹` for the solver's inverse of it, each is made orthogonal to all the solver's unknowns:
//!
//! ```text
//! z̃ = z − P₀⁻¹ P z        P⁻¹ = P₀⁻¹ + Σ z̃ z̃ᵀ / (z̃ᵀ P z̃)
//! ```
//!
//! That takes one tight solve for each, after each factorisation. A conductor with a hole in the air needs none of this. The cotree has an edge for its current.

use super::equations::Equations;
use super::partition::Partition;
use super::state::{PatchValues, add_values, scale_values};
use cotree_mesh::gauge::loops;
use cotree_mesh::graph::ControlGraph;
use cotree_spline::volume;
use cotree_support::{PatchId, Result};
use std::iter::repeat_n;

/// The error of `z̃` must be far below what is left of it.
const TOLERANCE: f64 = 1e-10;

/// `P₀⁻¹` of a load, to a tolerance.
pub(crate) type Inverse<'a> = dyn FnMut(PatchValues, f64) -> Result<PatchValues> + 'a;

#[derive(Default)]
pub(crate) struct Loops {
    /// Each `z`. Within one patch it is a gradient, and so stands in the place of `φ`.
    gauged: Vec<PatchValues>,
    /// Each `z̃`, with the energy 1.
    orthogonal: Vec<PatchValues>,
}

impl Loops {
    /// They serve once they are [orthogonalised](Self::orthogonalise).
    pub(crate) fn find(partition: &Partition<'_>) -> Self {
        let graph = ControlGraph::new(partition.problem.mesh);
        let mut gauged = Vec::new();
        for cocycle in loops::in_conductors(&graph, &partition.problem.conductivities()) {
            let mut field = partition.zeros();
            for patch in partition.patches.ids().filter(|&patch| partition.conducts(patch)) {
                let on_patch = |id: PatchId| {
                    let space = &partition.problem.mesh.patches[id].space;
                    let potential =
                        graph.local_potential(&cocycle, id).unwrap_or_else(|| vec![0.0; volume(space.vertex_dims())]);
                    // The patches of an element must agree, and they meet in the last vertex of each.
                    let last = potential[potential.len() - 1];
                    repeat_n(0.0, space.edge_count()).chain(potential.into_iter().map(|value| value - last)).collect()
                };
                field[patch] = partition
                    .elements
                    .fit(partition.patches[patch], partition.patches_of(patch).map(on_patch).collect());
            }
            gauged.push(field);
        }
        Self { gauged, orthogonal: Vec::new() }
    }

    /// Makes each `z̃` for the present matrix. It is also orthogonal to those before it.
    pub(crate) fn orthogonalise(&mut self, equations: &Equations<'_>, inverse: &mut Inverse<'_>) -> Result<()> {
        self.orthogonal.clear();
        for gauged in &self.gauged {
            let mut field = gauged.clone();
            add_values(&mut field, -1.0, &self.solve(equations, inverse, equations.product(gauged), TOLERANCE)?);
            let norm = equations.squared_norm(&field).sqrt();
            scale_values(&mut field, norm.recip());
            self.orthogonal.push(field);
        }
        Ok(())
    }

    /// `P⁻¹` of a load.
    pub(crate) fn solve(
        &self,
        equations: &Equations<'_>,
        inverse: &mut Inverse<'_>,
        load: PatchValues,
        tolerance: f64,
    ) -> Result<PatchValues> {
        let strengths: Vec<f64> = self.orthogonal.iter().map(|field| equations.dot(&load, field)).collect();
        let mut solution = inverse(load, tolerance)?;
        for (field, strength) in self.orthogonal.iter().zip(strengths) {
            add_values(&mut solution, strength, field);
        }
        Ok(solution)
    }
}
