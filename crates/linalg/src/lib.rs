//! Linear algebra that knows nothing of magnetics.
//!
//! Vectors are plain slices. Where two of them meet, their lengths must be equal.

pub mod dense;
pub mod krylov;
pub mod lanczos;
pub mod lanes;
pub mod lower;
pub mod multifrontal;
pub mod pattern;
pub mod small;
pub mod sparse;
pub mod symmetric;
pub mod trapezoid;

use lanes::WIDTH;

/// The values at zero of the Lagrange polynomials of some nodes: `Π xⱼ / (xⱼ − xᵢ)`.
pub fn lagrange_at_zero(nodes: &[f64]) -> Vec<f64> {
    let others = |chosen: usize| nodes.iter().enumerate().filter(move |&(other, _)| other != chosen);
    (0..nodes.len()).map(|chosen| others(chosen).map(|(_, node)| node / (node - nodes[chosen])).product()).collect()
}

/// `aᵀ b`, with independent partial sums so that it vectorises.
#[track_caller]
#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    let (a_chunks, a_rest) = a.as_chunks::<WIDTH>();
    let (b_chunks, b_rest) = b.as_chunks::<WIDTH>();
    let mut sums = [0.0; WIDTH];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for lane in 0..WIDTH {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    sums.iter().sum::<f64>() + rest
}

#[inline]
pub fn norm(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

/// `y += factor x`
#[track_caller]
#[inline]
pub fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    assert_eq!(y.len(), x.len());
    for (y, x) in y.iter_mut().zip(x) {
        *y += factor * x;
    }
}

#[inline]
pub fn is_zero(vector: &[f64]) -> bool {
    vector.iter().all(|&value| value == 0.0)
}

/// It does not stop at the first fault, so that it vectorises.
#[inline]
pub fn all_finite(values: &[f64]) -> bool {
    values.iter().fold(true, |finite, value| finite & value.is_finite())
}

/// A vector that need not be stored if it is zero, as most loads are on most patches.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(transparent)]
pub struct MaybeZero(Vec<f64>);

impl MaybeZero {
    pub const ZERO: Self = Self(Vec::new());

    /// No values at all stand for zeros.
    pub fn new(values: Vec<f64>) -> Self {
        Self(values)
    }

    #[inline]
    pub fn stored(&self) -> Option<&[f64]> {
        if self.0.is_empty() { None } else { Some(&self.0) }
    }

    #[inline]
    pub fn at(&self, place: usize) -> f64 {
        self.stored().map_or(0.0, |values| values[place])
    }

    #[inline]
    pub fn dot(&self, other: &[f64]) -> f64 {
        self.stored().map_or(0.0, |values| dot(values, other))
    }

    /// `sum += factor self`
    pub fn add_to(&self, sum: &mut [f64], factor: f64) {
        if let Some(values) = self.stored() {
            add_scaled(sum, factor, values);
        }
    }

    pub fn to_vec(&self, length: usize) -> Vec<f64> {
        let mut values = vec![0.0; length];
        self.add_to(&mut values, 1.0);
        values
    }

    pub fn is_finite(&self) -> bool {
        all_finite(&self.0)
    }
}
