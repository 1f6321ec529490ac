//! Anderson's acceleration of an iteration `x ← g(x)`.
//!
//! The next `x` is `Σ αⱼ g(xⱼ)`, where the weights add up to 1 and make `|Σ αⱼ rⱼ|` least, with the residuals `rⱼ = g(xⱼ) − xⱼ`. For one
//! unknown that is the secant method, and for a linear `g` it is GMRES.

use cotree_linalg::{add_scaled, dot};

/// A difference of residuals is left out if less than this share of it is new. In a nonlinear iteration, later ones are the better.
const LEAST_NEW_SHARE: f64 = 1e-2;

/// `aᵀ G b`
pub(super) fn product(gram: &[Vec<f64>], a: &[f64], b: &[f64]) -> f64 {
    gram.iter().zip(a).map(|(row, factor)| factor * dot(row, b)).sum()
}

/// `α`, from the inner products of the residuals, of which the latest is the last.
pub(super) fn weights(gram: &[Vec<f64>]) -> Vec<f64> {
    let unit = |place: usize| Vec::from_iter((0..gram.len()).map(|other| f64::from(other == place)));
    let mut weights = unit(gram.len() - 1);
    // Gram-Schmidt on the differences, from the latest back.
    let mut directions: Vec<Vec<f64>> = Vec::new();
    for later in (1..gram.len()).rev() {
        let mut direction = unit(later);
        direction[later - 1] = -1.0;
        let whole = product(gram, &direction, &direction);
        for known in &directions {
            let share = product(gram, &direction, known);
            add_scaled(&mut direction, -share, known);
        }
        let new = product(gram, &direction, &direction);
        if new > LEAST_NEW_SHARE.powi(2) * whole {
            direction.iter_mut().for_each(|entry| *entry /= new.sqrt());
            let share = product(gram, &weights, &direction);
            add_scaled(&mut weights, -share, &direction);
            directions.push(direction);
        }
    }
    weights
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_runs_find_the_fixed_point_of_a_slow_and_a_quick_mode() {
        let step = |x: [f64; 2]| [0.99 * x[0] + 0.01, 0.5 * x[1] + 1.0];
        let points = Vec::from_iter(std::iter::successors(Some([-5000.0, 0.0]), |&x| Some(step(x))).take(4));
        let residuals =
            Vec::from_iter(points.windows(2).map(|pair| [pair[1][0] - pair[0][0], pair[1][1] - pair[0][1]]));
        let gram = Vec::from_iter(residuals.iter().map(|a| Vec::from_iter(residuals.iter().map(|b| dot(a, b)))));
        for (axis, fixed) in [1.0, 2.0].into_iter().enumerate() {
            let found: f64 = weights(&gram).iter().zip(&points[1..]).map(|(weight, point)| weight * point[axis]).sum();
            assert!((found - fixed).abs() < 1e-6, "{found}");
        }
    }
}
