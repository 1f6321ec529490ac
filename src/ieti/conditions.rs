//! Condition numbers, by Lanczos from seeded random vectors: a symmetric load would hide most eigenvalues.

use super::local::FactoredPatch;
use super::pcg::Iteration;
use super::solver::{Solver, Torn};
use crate::gauge::{EdgeClass, PatchDofs};
use crate::linalg::lanczos::largest_eigenvalue;
use rayon::prelude::*;

/// The largest eigenvalues of one patch's `K_rr` and of its inverse.
fn remaining_extremes(patch: &FactoredPatch, dofs: &PatchDofs) -> [f64; 2] {
    let is_remaining = |class: &EdgeClass| matches!(class, EdgeClass::Dual | EdgeClass::Interior);
    let masked = |x: &[f64]| -> Vec<f64> {
        x.iter().zip(&dofs.classes).map(|(x, class)| x * f64::from(is_remaining(class))).collect()
    };
    let inverse = |load: &[f64]| {
        let mut shared = patch.condense(load);
        shared.truncate(patch.duals());
        patch.solve_dual(&mut shared);
        patch.recover(load, &shared)
    };
    let size = patch.matrix.size();
    [largest_eigenvalue(size, |x| masked(&patch.matrix.apply(&masked(x)))), largest_eigenvalue(size, inverse)]
}

impl Solver<'_> {
    /// Of the preconditioned interface operator.
    pub fn condition(&self) -> f64 {
        const LOOK_EVERY: usize = 15;
        const MOST_LOOKS: usize = 100;
        let random = |(patch, id): (usize, &crate::PatchId)| {
            let mut random = fastrand::Rng::with_seed(u64::from(id.0) + 1);
            self.layout.values_of(patch).map(move |_| random.f64() - 0.5)
        };
        let dual = self.layout.own.iter().enumerate().flat_map(random).collect();
        let mut iteration = Iteration::new(self, Torn { dual, coarse: vec![0.0; self.coarse.size] });
        let (floor, mut estimate) = (1e-40 * iteration.residual_norm, 1.0);
        for _ in 0..MOST_LOOKS {
            let mut next = || {
                let before = iteration.residual_norm;
                // A residual that falls to rounding in one step has used up its Krylov space.
                before > floor && iteration.step() && iteration.residual_norm > 1e-12 * before
            };
            let goes_on = (0..LOOK_EVERY).all(|_| next());
            let (smallest, largest) = iteration.lanczos.extremes();
            let before = std::mem::replace(&mut estimate, (largest / smallest).max(1.0));
            if !goes_on || estimate < 1.001 * before {
                break;
            }
        }
        estimate
    }

    /// Of the block diagonal `K_rr`. Only the first rank gets it.
    pub fn remaining_condition(&self) -> f64 {
        let of_patch = |(patch, &id): (&std::sync::Arc<FactoredPatch>, &crate::PatchId)| {
            remaining_extremes(patch, &self.layout.tearing.patches[id])
        };
        let larger = |a: [f64; 2], b: [f64; 2]| [a[0].max(b[0]), a[1].max(b[1])];
        let own = self.patches.par_iter().zip(&self.layout.own).map(of_patch).reduce(|| [0.0; 2], larger);
        self.layout.comm.gather(own).into_iter().fold([0.0; 2], larger).iter().product()
    }

    /// Of the coarse matrix `F`.
    pub fn coarse_condition(&self) -> f64 {
        let (comm, size, elements) = (self.layout.comm, self.coarse.size, self.coarse_elements());
        let product = |x: &[f64]| {
            let mut y = vec![0.0; size];
            for element in &elements {
                for (i, j, value) in element.entries() {
                    let [row, column] = [i, j].map(|k| element.numbers[k] as usize);
                    y[row] += value * x[column];
                    y[column] += f64::from(i != j) * value * x[row];
                }
            }
            comm.sum(&mut y);
            y
        };
        let inverse = |x: &[f64]| {
            let mut y = if comm.is_first() { x.to_vec() } else { vec![0.0; size] };
            self.coarse.solve(comm, &mut y);
            y
        };
        (largest_eigenvalue(size, product) * largest_eigenvalue(size, inverse)).max(1.0)
    }
}
