//! One patch, factorised.
//!
//! Eliminating the interior leaves a dense `S` on the shared unknowns, in the directions of the graph's edges.
//! One factor `S_ΔΔ = L Lᵀ` serves the operator, by solves, and the Dirichlet preconditioner, by products.

use super::dissection::PatchPlan;
use crate::gauge::PatchDofs;
use crate::gauge::primal::Shared;
use crate::linalg::dense::{self, Lower, NotPositive};
use crate::linalg::multifrontal::{Factor, Plan, parallelism};
use crate::linalg::pattern::PatchMatrix;
use crate::linalg::trapezoid::Trapezoid;
use faer::linalg::triangular_solve::solve_upper_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Mat, Par};
use indexmap::IndexSet;
use rayon::prelude::*;
use std::sync::Arc;

pub struct FactoredPatch {
    pub matrix: Arc<PatchMatrix>,
    pub plan: Arc<PatchPlan>,
    interior: Arc<Factor>,
    shared: Vec<Shared>,
    /// `L`
    pub dual: Trapezoid,
    /// `E = −S_ΔΔ⁻¹ S_ΔΠ`: the dual values of least energy for each primal one.
    pub extension: Mat<f64>,
    /// `S_ΠΠ + S_ΠΔ E`
    pub coarse: Mat<f64>,
}

/// The shared edges of a patch, and how many of them are dual.
pub type Rim = (Vec<Shared>, usize);

/// The distinct rims of some patches, and which of them each has.
pub fn rims(family: &[&PatchDofs]) -> (IndexSet<Rim>, Vec<usize>) {
    let mut rims = IndexSet::new();
    let numbers = family.iter().map(|dofs| rims.insert_full((dofs.shared().collect(), dofs.dual_count())).0).collect();
    (rims, numbers)
}

/// The rows and columns of the last front that belong to some kept edges.
fn extract(last: &Lower, plan: &Plan, shared: &[Shared]) -> Lower {
    let (mut part, start) = (Lower::zeros(shared.len()), plan.order.len() - last.size());
    let rows: Vec<usize> = shared.iter().map(|own| plan.position[own.edge] as usize - start).collect();
    for (j, &column) in rows.iter().enumerate() {
        part.column_mut(j)[j..]
            .iter_mut()
            .zip(&rows[j..])
            .for_each(|(value, &row)| *value = last.column(row.min(column))[row.max(column)]);
    }
    part
}

impl FactoredPatch {
    /// Factorises patches that have one matrix and one interior. Those with one rim share everything.
    pub fn family(
        matrix: Arc<PatchMatrix>,
        plan: Arc<PatchPlan>,
        family: &[&PatchDofs],
        threaded: bool,
    ) -> Result<Vec<Arc<Self>>, NotPositive> {
        let (interior, last) = plan.plan.factor(&|front, target| plan.fill(&matrix, front, target), threaded)?;
        let (interior, (rims, numbers)) = (Arc::new(interior), rims(family));
        // The Schur complement on the rim is the trailing block of `block`.
        let finish = |(shared, duals): &Rim, mut block: Lower, threaded: bool| {
            let (size, skipped) = (shared.len(), block.size() - shared.len());
            if shared.iter().any(|edge| edge.reversed) {
                for (j, own) in shared.iter().enumerate() {
                    let column = &mut block.column_mut(skipped + j)[skipped + j..];
                    column.iter_mut().zip(&shared[j..]).for_each(|(value, other)| *value *= own.sign() * other.sign());
                }
            }
            let mut schur = block.view().submatrix_mut(skipped, skipped, size, size);
            dense::eliminate(schur.rb_mut(), *duals, parallelism(threaded, size))?;
            let (factor, _, below, coarse) = schur.rb().split_at(*duals, *duals);
            let mut extension = Mat::from_fn(*duals, size - duals, |i, j| -below[(j, i)]);
            solve_upper_triangular_in_place(factor.transpose(), extension.as_mut(), Par::Seq);
            let (dual, coarse, shared) = (Trapezoid::pack(factor), dense::symmetric(coarse), shared.clone());
            Ok(Arc::new(Self {
                matrix: matrix.clone(),
                plan: plan.clone(),
                interior: interior.clone(),
                shared,
                dual,
                extension,
                coarse,
            }))
        };
        let distinct: Vec<Arc<Self>> = match rims.len() {
            1 => vec![finish(&rims[0], last, threaded)?],
            count => (0..count)
                .into_par_iter()
                .map(|k| finish(&rims[k], extract(&last, &plan.plan, &rims[k].0), false))
                .collect::<Result<_, _>>()?,
        };
        Ok(numbers.into_iter().map(|number| distinct[number].clone()).collect())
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
