//! Extreme eigenvalues from the Lanczos tridiagonal matrix.

use super::{add_scaled, dot, norm};

#[derive(Clone, Debug, Default)]
pub struct Tridiagonal {
    diagonal: Vec<f64>,
    /// The square of the entry that joins each row to the one before.
    coupling: Vec<f64>,
}

impl Tridiagonal {
    pub fn push(&mut self, diagonal: f64, coupling_squared: f64) {
        self.diagonal.push(diagonal);
        self.coupling.push(coupling_squared);
    }

    /// How many eigenvalues lie below `shift`, by Sturm's sequence.
    fn count_below(&self, shift: f64) -> usize {
        let mut pivot = 1.0_f64;
        let rows = self.diagonal.iter().zip(&self.coupling);
        rows.filter(|&(diagonal, coupling)| {
            pivot = diagonal - shift - coupling / if pivot == 0.0 { f64::MIN_POSITIVE } else { pivot };
            pivot < 0.0
        })
        .count()
    }

    pub fn has_eigenvalue_above(&self, bound: f64) -> bool {
        self.count_below(bound) < self.diagonal.len()
    }

    /// The smallest and the largest eigenvalue of a positive definite matrix.
    pub fn extremes(&self) -> (f64, f64) {
        let trace: f64 = self.diagonal.iter().sum();
        let eigenvalue = |number: usize| {
            let (mut low, mut high) = (0.0, 2.0 * trace);
            for _ in 0..100 {
                let middle = 0.5 * (low + high);
                *(if self.count_below(middle) >= number { &mut high } else { &mut low }) = middle;
            }
            high
        };
        (eigenvalue(1), eigenvalue(self.diagonal.len()))
    }
}

/// Estimates the largest eigenvalue of a symmetric positive operator, from a seeded random vector.
pub fn largest_eigenvalue(size: usize, mut apply: impl FnMut(&[f64]) -> Vec<f64>) -> f64 {
    const STEPS: usize = 20;
    let mut random = fastrand::Rng::with_seed(1);
    let mut next: Vec<f64> = (0..size).map(|_| random.f64() - 0.5).collect();
    let (mut matrix, mut last, mut coupling) = (Tridiagonal::default(), vec![0.0; size], 0.0);
    for _ in 0..STEPS.min(size) {
        let length = norm(&next);
        let current: Vec<f64> = next.iter().map(|value| value / length).collect();
        next = apply(&current);
        let diagonal = dot(&next, &current);
        matrix.push(diagonal, coupling * coupling);
        add_scaled(&mut next, -diagonal, &current);
        add_scaled(&mut next, -coupling, &last);
        (coupling, last) = (norm(&next), current);
        if coupling <= 1e-12 * diagonal {
            break;
        }
    }
    matrix.extremes().1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_second_difference_has_its_known_eigenvalues() {
        let mut matrix = Tridiagonal::default();
        (0..9).for_each(|row| matrix.push(2.0, f64::from(row > 0)));
        let shift = 2.0 * (std::f64::consts::PI / 10.0).cos();
        let (smallest, largest) = matrix.extremes();
        assert!((smallest - (2.0 - shift)).abs() < 1e-12 && (largest - (2.0 + shift)).abs() < 1e-12);
        let scaled = largest_eigenvalue(6, |x| x.iter().zip(1..).map(|(x, i)| x * f64::from(i)).collect());
        assert!((scaled - 6.0).abs() < 1e-9);
    }
}
