//! A patch's part in `S̃⁻¹`, with constraints `Cᵀ u_Δ` as coarse unknowns beside the primal ones.
//!
//! Constraints are a change of low rank, so the patch's factor stays. With `Z = S_ΔΔ⁻¹ C`, `Cᵀ Z = R Rᵀ`,
//! `Y = Z R⁻ᵀ` and `D = R⁻¹ [−Cᵀ E, I]`, the coarse matrix gains `Dᵀ D`, and for coarse values `x` and a load `r`
//!
//! ```text
//! u_Δ = S_ΔΔ⁻¹ r + E x_Π + Y (D x − Yᵀ r)
//! ```

use super::local::FactoredPatch;
use crate::linalg::dense::{self, NotPositive};
use crate::linalg::{add_scaled, dot};
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Mat, Par};

pub struct Constrained {
    y: Mat<f64>,
    /// `Dᵀ`
    d: Mat<f64>,
}

/// What the first half of a solve leaves for the second.
pub struct Pending {
    pub coarse_load: Vec<f64>,
    /// `Yᵀ r`
    along: Vec<f64>,
}

fn transposed_product(matrix: &Mat<f64>, x: &[f64]) -> Vec<f64> {
    (0..matrix.ncols()).map(|j| dot(matrix.col_as_slice(j), x)).collect()
}

fn add_product(y: &mut [f64], matrix: &Mat<f64>, x: &[f64]) {
    (0..matrix.ncols()).for_each(|j| add_scaled(y, x[j], matrix.col_as_slice(j)));
}

impl Constrained {
    pub fn new(patch: &FactoredPatch, constraints: &Mat<f64>) -> Result<Self, NotPositive> {
        let (count, primals) = (constraints.ncols(), patch.coarse.nrows());
        if count == 0 {
            return Ok(Self { y: Mat::zeros(patch.duals(), 0), d: Mat::zeros(primals, 0) });
        }
        let (factor, mut half) = (patch.dual.unpack(), constraints.clone());
        solve_lower_triangular_in_place(factor.as_ref(), half.as_mut(), Par::Seq);
        // `L⁻¹ C = Q Rᵀ` gives `R` without squaring the condition.
        let qr = half.qr();
        let (mut y, r) = (qr.compute_thin_Q(), qr.thin_R().transpose());
        solve_upper_triangular_in_place(factor.transpose(), y.as_mut(), Par::Seq);
        let moved = constraints.transpose() * &patch.extension;
        let mut d = Mat::from_fn(count, primals + count, |i, j| {
            if j < primals { -moved[(i, j)] } else { f64::from(j - primals == i) }
        });
        solve_lower_triangular_in_place(r, d.as_mut(), Par::Seq);
        if d.is_all_finite() { Ok(Self { y, d: d.transpose().to_owned() }) } else { Err(NotPositive) }
    }

    /// The lower triangle of the patch's coarse matrix.
    pub fn coarse_matrix(&self, patch: &FactoredPatch) -> Mat<f64> {
        let mut matrix = patch.coarse.clone();
        matrix.resize_with(self.d.nrows(), self.d.nrows(), |_, _| 0.0);
        dense::add_gram(matrix.as_mut(), 1.0, self.d.as_ref(), Par::Seq);
        matrix
    }

    /// Turns the dual load into `S_ΔΔ⁻¹ r`.
    pub fn begin(&self, patch: &FactoredPatch, dual: &mut [f64]) -> Pending {
        let (mut coarse_load, along) = (transposed_product(&patch.extension, dual), transposed_product(&self.y, dual));
        coarse_load.resize(self.d.nrows(), 0.0);
        add_product(&mut coarse_load, &self.d, &along);
        patch.solve_dual(dual);
        Pending { coarse_load, along }
    }

    pub fn finish(&self, patch: &FactoredPatch, pending: &Pending, coarse: &[f64], dual: &mut [f64]) {
        let mut excess = transposed_product(&self.d, coarse);
        add_scaled(&mut excess, -1.0, &pending.along);
        add_product(dual, &patch.extension, coarse);
        add_product(dual, &self.y, &excess);
    }
}
