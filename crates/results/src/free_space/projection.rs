//! The potential on one element whose curl is nearest to a given `B`.
//!
//! Each component of `b̂ = det J · J⁻¹ B` is projected on its polynomials, which gives fluxes `f`. Those have a small divergence, which
//! would act as a magnetic charge. The potential `a` that minimises `|curl a − f|` has none.

use cotree_linalg::add_scaled;
use cotree_linalg::small::Square;
use cotree_mesh::Patch;
use cotree_spline::indices;
use cotree_spline::knots::Factor;
use cotree_spline::quadrature::{Grid, Rule};
use cotree_spline::space::{Space, face_factors};
use cotree_support::Vec3;

/// No eigenvalue of `curlᵀ curl` on a grid exceeds this.
const LARGEST_EIGENVALUE: f64 = 12.0;
/// Richardson's iteration gains six digits in this many steps, times the square of the degree plus one.
const STEPS: usize = 9;

pub(super) struct Projection {
    grid: Grid,
    /// For [`Factor::Value`] and [`Factor::Lower`]: the share of each Gauss point in the coefficient of each function.
    of_value: Vec<Vec<f64>>,
    of_lower: Vec<Vec<f64>>,
}

/// `M⁻¹ Nᵀ W`, with the functions `N` at the points, the weights `W`, and `M = Nᵀ W N`.
fn shares(space: &Space, rule: &Rule, factor: Factor) -> Vec<Vec<f64>> {
    let values: Vec<Vec<f64>> = rule.points.iter().map(|&point| space.knots[0].at(point).of(factor).to_vec()).collect();
    let count = values[0].len();
    let weighted = || values.iter().zip(&rule.weights);
    let mut mass = Square::from_fn(count, |i, j| weighted().map(|(at, weight)| at[i] * at[j] * weight).sum());
    assert!(mass.sweep(count).is_ok(), "a mass matrix is positive definite");
    let of_function = |i: usize| {
        weighted().map(|(at, weight)| -weight * (0..count).map(|j| mass.at(i, j) * at[j]).sum::<f64>()).collect()
    };
    (0..count).map(of_function).collect()
}

impl Projection {
    /// For a space of one element, with the same degree in all directions.
    pub(super) fn new(space: &Space) -> Self {
        let rule = Rule::gauss(&[0.0, 1.0], space.degree() + 1);
        let [of_value, of_lower] = [Factor::Value, Factor::Lower].map(|factor| shares(space, &rule, factor));
        Self { grid: Grid(std::array::from_fn(|_| rule.clone())), of_value, of_lower }
    }

    fn fluxes(&self, patch: &Patch, b_at: impl Fn(Vec3) -> Vec3) -> [Vec<f64>; 3] {
        let map = patch.map.on(&self.grid);
        let pulled_back = |point: usize| {
            let here = map.at(point);
            let b = b_at(here.position);
            Vec3::from_fn(|direction| here.cofactor(direction).dot(b))
        };
        let values: Vec<Vec3> = (0..map.size()).map(pulled_back).collect();
        [0, 1, 2].map(|normal| {
            let [u, v, w] = face_factors(normal)
                .map(|factor| if factor == Factor::Value { &self.of_value } else { &self.of_lower });
            let coefficient = |[i, j, k]: [usize; 3]| {
                let points = indices(self.grid.dims()).zip(&values);
                points.map(|([p, q, r], value)| u[i][p] * v[j][q] * w[k][r] * value[normal]).sum()
            };
            indices(patch.space.face_dims(normal)).map(coefficient).collect()
        })
    }

    pub(super) fn potential(&self, patch: &Patch, b_at: impl Fn(Vec3) -> Vec3) -> Vec<f64> {
        let space = &patch.space;
        let fluxes = self.fluxes(patch, b_at);
        let mut potential = vec![0.0; space.edge_count()];
        // a ← a + curlᵀ (f − curl a) / λ
        for _ in 0..STEPS * (space.degree() + 1).pow(2) {
            let mut residuals = space.curl(&potential);
            for (residual, given) in residuals.iter_mut().zip(&fluxes) {
                add_scaled(residual, -1.0, given);
                residual.iter_mut().for_each(|flux| *flux /= -LARGEST_EIGENVALUE);
            }
            space.add_transposed_curl(&residuals, &mut potential);
        }
        potential
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use cotree_mesh::Border;
    use cotree_spline::knots::Knots;
    use cotree_spline::nurbs::Nurbs;

    #[test]
    fn a_linear_field_without_divergence_is_met_on_a_slanted_box() {
        let map = Nurbs::trilinear(|[i, j, k]| Vec3([2.0 * i as f64 + 0.3 * k as f64, j as f64, 0.5 * k as f64]));
        let space = Space::new(std::array::from_fn(|_| Knots::bezier(2)));
        let patch = Patch {
            map,
            space,
            borders: [Border::Dirichlet; 6],
            region: Default::default(),
            is_of_a_tetrahedron: false,
        };
        let b = |Vec3([x, y, z]): Vec3| Vec3([x + y, 1.0 - 3.0 * y + z, 2.0 * z - x]);
        let fluxes = patch.space.curl(&Projection::new(&patch.space).potential(&patch, b));
        let here = patch.map.at([0.9, 0.2, 1.0]);
        let expected = Vec3::from_fn(|direction| here.cofactor(direction).dot(b(here.position)));
        assert!((patch.space.flux_at(&fluxes, [0.9, 0.2, 1.0]) - expected).norm() < 1e-5);
    }
}
