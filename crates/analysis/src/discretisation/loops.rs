//! The unknowns that hold [net eddy currents](cotree_fem::net_currents) at zero. Each is the strength of a curl-free field `z`.
//!
//! There are few of them, and each may reach across many subdomains. So they stay outside the solver. With `P` for the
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
use cotree_fem::net_currents;
use cotree_mesh::graph::ControlGraph;
use cotree_support::Result;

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
    pub(crate) fn find(partition: &Partition<'_>) -> Result<Self> {
        let fields = net_currents::fields(partition.problem, &ControlGraph::new(partition.problem.mesh))?;
        Ok(Self {
            gauged: fields.iter().map(|field| partition.as_scalar_potential(field)).collect(),
            orthogonal: Vec::new(),
        })
    }

    /// Makes each `z̃` for the present matrix. It is also orthogonal to those before it.
    pub(crate) fn orthogonalise(&mut self, equations: &Equations<'_>, inverse: &mut Inverse<'_>) -> Result<()> {
        self.orthogonal.clear();
        for gauged in &self.gauged {
            let mut field = equations.partition.combination(&[(1.0, gauged)]);
            let load = equations.partition.combination(&[(1.0, &equations.shifted_mass_product(&field))]);
            add_values(&mut field, -1.0, &self.solve(equations, inverse, load, TOLERANCE)?);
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
