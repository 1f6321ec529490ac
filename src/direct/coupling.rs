//! All that a solve needs of a small patch's matrix, once that is factorised: the block `K_IΓ`.
//!
//! At a high degree nearly all edges of a patch are coupled, and few are interior. The block is then dense, and far
//! smaller than the matrix.

use super::local::LocalMatrix;
use crate::linalg::multifrontal::{ABSENT, Plan};
use crate::linalg::pattern::PatchMatrix;
use crate::linalg::{add_scaled, dot};
use std::sync::Arc;

pub struct DenseCoupling {
    /// Its eliminated unknowns are `I`, and its kept ones `Γ`.
    plan: Arc<Plan>,
    /// Row by row.
    block: Vec<f64>,
    /// Of `K_ΓΓ`.
    diagonal: Vec<f64>,
}

impl DenseCoupling {
    /// The numbers in the block, if it is the smaller of it and a matrix with so many entries.
    pub fn size_if_smaller(plan: &Plan, matrix_entries: usize) -> Option<usize> {
        Some(plan.eliminated * plan.kept().len()).filter(|&size| size < matrix_entries)
    }

    pub fn new(plan: Arc<Plan>, matrix: &PatchMatrix) -> Self {
        let interior = plan.eliminated as u32;
        let width = plan.kept().len();
        let mut block = vec![0.0; plan.eliminated * width];
        for (edge, &own) in plan.position.iter().enumerate().filter(|&(_, &position)| position != ABSENT) {
            for (partners, values) in matrix.row(edge) {
                for (&partner, &value) in plan.position[partners].iter().zip(values) {
                    let row = own.min(partner);
                    let column = own.max(partner);
                    if row < interior && column >= interior && column != ABSENT {
                        block[row as usize * width + (column - interior) as usize] = value;
                    }
                }
            }
        }
        let diagonal = plan.kept().iter().map(|&edge| matrix.diagonal(edge as usize)).collect();
        Self { plan, block, diagonal }
    }
}

impl LocalMatrix for DenseCoupling {
    /// `y_I = K_IΓ x_Γ` and `y_Γ = K_ΓI x_I`
    fn apply(&self, x: &[f64]) -> Vec<f64> {
        let kept = self.plan.kept();
        let shared: Vec<f64> = kept.iter().map(|&edge| x[edge as usize]).collect();
        let mut on_shared = vec![0.0; kept.len()];
        let mut y = vec![0.0; x.len()];
        for (&edge, row) in self.plan.order.iter().zip(self.block.chunks_exact(kept.len().max(1))) {
            y[edge as usize] = dot(row, &shared);
            add_scaled(&mut on_shared, x[edge as usize], row);
        }
        for (&edge, value) in kept.iter().zip(on_shared) {
            y[edge as usize] = value;
        }
        y
    }

    fn diagonal(&self, edge: usize) -> f64 {
        self.diagonal[self.plan.position[edge] as usize - self.plan.eliminated]
    }
}
