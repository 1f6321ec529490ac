//! Linear algebra that knows nothing of magnetics.

pub mod dense;
pub mod lanczos;
pub mod lanes;
pub mod multifrontal;
pub mod pattern;
pub mod sparse;
pub mod trapezoid;

use rayon::prelude::*;

/// The inner product, with independent partial sums so that it vectorises.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_chunks, a_rest), (b_chunks, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for lane in 0..8 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

pub fn norm(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

/// `y += factor x`
pub fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
}

/// Long enough to be worth a thread, and fixed, so that sums do not depend on how many there are.
const SHARE: usize = 1 << 14;

pub fn par_dot(a: &[f64], b: &[f64]) -> f64 {
    a.par_chunks(SHARE).zip(b.par_chunks(SHARE)).map(|(a, b)| dot(a, b)).collect::<Vec<f64>>().iter().sum()
}

pub fn par_add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    y.par_chunks_mut(SHARE).zip(x.par_chunks(SHARE)).for_each(|(y, x)| add_scaled(y, factor, x));
}
