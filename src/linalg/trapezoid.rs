//! The leading columns of a Cholesky factor, packed without their upper zeros.
//!
//! Solves are bound by memory traffic, so they read each number once and in order.

use faer::MatRef;
use pulp::Simd;

/// Column `j` holds rows `j..rows`.
#[derive(Clone, Debug, Default)]
pub struct Trapezoid {
    rows: usize,
    columns: usize,
    packed: Vec<f64>,
}

impl Trapezoid {
    /// Packs the lower part of a matrix with contiguous columns.
    pub fn pack(factor: MatRef<'_, f64>) -> Self {
        let (rows, columns) = factor.shape();
        let mut packed = Vec::with_capacity(Self::entries(rows, columns));
        for j in 0..columns {
            packed.extend_from_slice(&super::dense::column(factor, j)[j..]);
        }
        Self { rows, columns, packed }
    }

    pub fn entries(rows: usize, columns: usize) -> usize {
        rows * columns - columns * columns.saturating_sub(1) / 2
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn unpack(&self) -> faer::Mat<f64> {
        let mut factor = faer::Mat::zeros(self.rows, self.columns);
        for j in 0..self.columns {
            factor.col_as_slice_mut(j)[j..].copy_from_slice(self.column(j));
        }
        factor
    }

    #[inline(always)]
    fn column(&self, j: usize) -> &[f64] {
        &self.packed[Self::entries(self.rows, j)..][..self.rows - j]
    }

    /// Forward substitution: solves for the leading entries of `x`, and updates the others.
    pub fn forward(&self, x: &mut [f64]) {
        forward(self, x);
    }

    /// Back substitution with the transpose, given the trailing entries of `x`.
    pub fn backward(&self, x: &mut [f64]) {
        backward(self, x);
    }

    /// `y += L Lᵀ x`
    pub fn add_gram_product(&self, x: &[f64], y: &mut [f64]) {
        gram(self, x, y);
    }
}

#[inline(always)]
fn dot<S: Simd>(simd: S, a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (S::as_simd_f64s(a), S::as_simd_f64s(b));
    let mut even = simd.mul_f64s(simd.partial_load_f64s(a_rest), simd.partial_load_f64s(b_rest));
    let mut odd = simd.splat_f64s(0.0);
    for (&a, &b) in a.iter().zip(b) {
        (even, odd) = (odd, simd.mul_add_e_f64s(a, b, even));
    }
    simd.reduce_sum_f64s(simd.add_f64s(even, odd))
}

/// `y += factor x`, in vectors counted from the end: shrinking columns then store and load the same
/// vectors of `y`, which the processor forwards without waiting for the cache.
#[inline(always)]
fn add_scaled<S: Simd>(simd: S, y: &mut [f64], factor: f64, x: &[f64]) {
    let ((y_head, y), (x_head, x)) = (S::as_mut_rsimd_f64s(y), S::as_rsimd_f64s(x));
    for (y, x) in y_head.iter_mut().zip(x_head) {
        *y += factor * x;
    }
    let factor = simd.splat_f64s(factor);
    for (y, &x) in y.iter_mut().zip(x) {
        *y = simd.mul_add_e_f64s(factor, x, *y);
    }
}

#[pulp::with_simd(forward = pulp::Arch::new())]
#[inline(always)]
fn forward_with<S: Simd>(simd: S, factor: &Trapezoid, x: &mut [f64]) {
    for j in 0..factor.columns {
        let column = factor.column(j);
        let solved = x[j] * column[0].recip();
        x[j] = solved;
        add_scaled(simd, &mut x[j + 1..factor.rows], -solved, &column[1..]);
    }
}

#[pulp::with_simd(backward = pulp::Arch::new())]
#[inline(always)]
fn backward_with<S: Simd>(simd: S, factor: &Trapezoid, x: &mut [f64]) {
    for j in (0..factor.columns).rev() {
        let column = factor.column(j);
        x[j] = (x[j] - dot(simd, &column[1..], &x[j + 1..factor.rows])) * column[0].recip();
    }
}

#[pulp::with_simd(gram = pulp::Arch::new())]
#[inline(always)]
fn gram_with<S: Simd>(simd: S, factor: &Trapezoid, x: &[f64], y: &mut [f64]) {
    for j in 0..factor.columns {
        let column = factor.column(j);
        let along = dot(simd, column, &x[j..factor.rows]);
        add_scaled(simd, &mut y[j..factor.rows], along, column);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_solves_undo_the_product() {
        for n in [1, 7, 8, 9, 37] {
            let entry = |i: usize, j: usize| if i == j { 3.0 } else { ((i * 7 + j * 3) as f64).sin() / 4.0 };
            let factor = Trapezoid::pack(faer::Mat::from_fn(n, n, entry).as_ref());
            let x: Vec<f64> = (0..n).map(|i| (i as f64).cos()).collect();
            let mut y = vec![0.0; n];
            factor.add_gram_product(&x, &mut y);
            assert!((y[0] - 3.0 * (0..n).map(|i| entry(i, 0) * x[i]).sum::<f64>()).abs() < 1e-12);
            factor.forward(&mut y);
            factor.backward(&mut y);
            assert!(x.iter().zip(&y).all(|(x, y)| (x - y).abs() < 1e-12));
        }
    }
}
