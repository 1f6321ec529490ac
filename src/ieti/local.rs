//! One patch, factorised.
//!
//! Eliminating the interior leaves a dense `S` on the shared unknowns, in the directions of the graph's edges.
//! One factor `S_ΔΔ = L Lᵀ` serves the operator, by solves, and the Dirichlet preconditioner, by products.

use super::dissection::PatchPlan;
use crate::gauge::PatchDofs;
use crate::gauge::primal::Shared;
use crate::linalg::dense::{self, NotPositive};
use crate::linalg::multifrontal::{Factor, parallelism};
use crate::linalg::pattern::PatchMatrix;
use crate::linalg::trapezoid::Trapezoid;
use faer::linalg::triangular_solve::solve_upper_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Mat, Par};
use std::sync::Arc;

pub struct FactoredPatch {
    pub matrix: PatchMatrix,
    /// A typical reluctivity.
    pub coefficient: f64,
    pub plan: Arc<PatchPlan>,
    interior: Factor,
    shared: Vec<Shared>,
    /// `L`
    pub dual: Trapezoid,
    /// `E = −S_ΔΔ⁻¹ S_ΔΠ`: the dual values of least energy for each primal one.
    pub extension: Mat<f64>,
    /// `S_ΠΠ + S_ΠΔ E`
    pub coarse: Mat<f64>,
}

impl FactoredPatch {
    pub fn new(
        matrix: PatchMatrix,
        coefficient: f64,
        dofs: &PatchDofs,
        plan: Arc<PatchPlan>,
        threaded: bool,
    ) -> Result<Self, NotPositive> {
        let (interior, mut last) = plan.plan.factor(&|front, target| plan.fill(&matrix, front, target), threaded)?;
        let (shared, duals): (Vec<Shared>, usize) = (dofs.shared().collect(), dofs.dual_count());
        let (size, skipped) = (shared.len(), last.nrows() - shared.len());
        if shared.iter().any(|edge| edge.reversed) {
            for (j, own) in shared.iter().enumerate() {
                let column = &mut last.col_as_slice_mut(skipped + j)[skipped + j..];
                column.iter_mut().zip(&shared[j..]).for_each(|(value, other)| *value *= own.sign() * other.sign());
            }
        }
        let mut schur = last.submatrix_mut(skipped, skipped, size, size);
        dense::eliminate(schur.rb_mut(), duals, parallelism(threaded, size))?;
        let (factor, _, below, coarse) = schur.rb().split_at(duals, duals);
        let mut extension = Mat::from_fn(duals, size - duals, |i, j| -below[(j, i)]);
        solve_upper_triangular_in_place(factor.transpose(), extension.as_mut(), Par::Seq);
        let (dual, coarse) = (Trapezoid::pack(factor), dense::symmetric(coarse));
        Ok(Self { matrix, coefficient, plan, interior, shared, dual, extension, coarse })
    }

    pub fn duals(&self) -> usize {
        self.dual.rows()
    }

    /// The diagonal of the patch's matrix at its primal unknowns.
    pub fn primal_diagonal(&self) -> impl Iterator<Item = f64> + '_ {
        self.shared[self.duals()..].iter().map(|shared| self.matrix.diagonal(shared.edge.index()))
    }

    /// Sets the interior of `values` to `K_II⁻¹ load`.
    fn solve_interior(&self, load: impl Fn(usize) -> f64, values: &mut [f64]) {
        let plan = &self.plan.plan;
        let edges = &plan.order[..plan.eliminated];
        let mut x: Vec<f64> = edges.iter().map(|&edge| load(edge as usize)).collect();
        if x.iter().any(|&value| value != 0.0) {
            plan.solve(&self.interior, &mut x);
        }
        edges.iter().zip(x).for_each(|(&edge, value)| values[edge as usize] = value);
    }

    /// A vector on all edges, with these first shared values and zeros.
    fn spread(&self, shared: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; self.matrix.size()];
        self.shared.iter().zip(shared).for_each(|(own, value)| values[own.edge] = own.sign() * value);
        values
    }

    /// The load on the shared unknowns once the interior is eliminated.
    pub fn condense(&self, load: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; load.len()];
        self.solve_interior(|edge| load[edge], &mut values);
        let reaction = self.matrix.apply(&values);
        self.shared.iter().map(|own| own.sign() * (load[own.edge] - reaction[own.edge])).collect()
    }

    /// The values on all edges, from the shared ones. Fixed edges are zero.
    pub fn recover(&self, load: &[f64], shared: &[f64]) -> Vec<f64> {
        let mut values = self.spread(shared);
        let reaction = self.matrix.apply(&values);
        self.solve_interior(|edge| load[edge] - reaction[edge], &mut values);
        values
    }

    /// `x ← S_ΔΔ⁻¹ x`
    pub fn solve_dual(&self, x: &mut [f64]) {
        self.dual.forward(x);
        self.dual.backward(x);
    }

    /// `y = K_ΔΔ x`
    pub fn lumped_product(&self, x: &[f64], y: &mut [f64]) {
        let product = self.matrix.apply(&self.spread(x));
        y.iter_mut().zip(&self.shared).for_each(|(y, own)| *y = own.sign() * product[own.edge]);
    }
}
