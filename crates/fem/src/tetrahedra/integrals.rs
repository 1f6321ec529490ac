//! The matrices and the internal loads of a tetrahedron.
//!
//! With the Jacobian `J` of its map, an edge function is `J⁻ᵀ ŵ`, and its curl is `J curl ŵ / det J`. So both matrices are sums of
//! `v̂ᵀ G v̂` over the points of a rule, where `v̂` is the curl or the value of the reference functions:
//!
//! ```text
//! stiffness: G = Jᵀ ν J / |det J|        mass: G = σ J⁻¹ J⁻ᵀ |det J|
//! ```

use crate::saturation::{PointGrid, Quadrature};
use cotree_linalg::dense;
use cotree_linalg::lanes::VectorField;
use cotree_linalg::pattern::{PatchMatrix, Pattern};
use cotree_linalg::small::Panels;
use cotree_linalg::symmetric::{Symmetric, TensorField};
use cotree_spline::simplex::{self, Barycentric, CubicMap, TERMS};
use cotree_support::Vec3;
use faer::Mat;
use std::sync::Arc;

/// The components xx, yy, zz, xy, xz and yz of `G`.
type Metric = [f64; 6];

/// The rows and the columns of those.
const COMPONENTS: [[usize; 2]; 6] = [[0, 0], [1, 1], [2, 2], [0, 1], [0, 2], [1, 2]];

fn determinant([u, v, w]: [Vec3; 3]) -> f64 {
    u.cross(v).dot(w)
}

pub(super) fn stiffness_metric(tangents: [Vec3; 3], reluctivity: Symmetric) -> Metric {
    reluctivity.between(tangents, determinant(tangents).abs().recip())
}

pub(super) fn mass_metric(tangents @ [u, v, w]: [Vec3; 3], conductivity: f64) -> Metric {
    let cofactors = [v.cross(w), w.cross(u), u.cross(v)];
    Symmetric::isotropic(conductivity).between(cofactors, determinant(tangents).abs().recip())
}

/// The columns of `L` with `L Lᵀ = G`. Rounding may leave a pivot of a flat tetrahedron below zero, which then counts as zero.
fn cholesky([xx, yy, zz, xy, xz, yz]: Metric) -> [[f64; 3]; 3] {
    let over = |entry: f64, pivot: f64| if pivot > 0.0 { entry / pivot } else { 0.0 };
    let first = xx.sqrt();
    let (yx, zx) = (over(xy, first), over(xz, first));
    let second = (yy - yx * yx).max(0.0).sqrt();
    let zy = over(yz - zx * yx, second);
    [[first, yx, zx], [0.0, second, zy], [0.0, 0.0, (zz - zx * zx - zy * zy).max(0.0).sqrt()]]
}

/// The lower triangle of `A Aᵀ`, row by row.
fn gram(factor: &Mat<f64>) -> Vec<f64> {
    let size = factor.nrows();
    let mut lower = Mat::zeros(size, size);
    dense::add_gram(lower.as_mut(), factor.as_ref());
    let mut values = vec![0.0; size * (size + 1) / 2];
    for column in 0..size {
        for (row, &value) in lower.col_as_slice(column).iter().enumerate().skip(column) {
            values[row * (row + 1) / 2 + column] = value;
        }
    }
    values
}

/// A rule, with some functions at its points.
pub(super) struct Tabulated {
    weights: Vec<f64>,
    terms: Vec<[f64; TERMS]>,
    term_gradients: Vec<[Vec3; TERMS]>,
    /// `v̂`: a row for each function, and three columns for each point.
    table: Mat<f64>,
    /// The same and its transpose, for products.
    for_products: [Panels; 2],
    /// The matrix of a straight tetrahedron is the product of this with its `G`.
    for_straight: Panels,
    pattern: Arc<Pattern>,
}

impl Tabulated {
    /// The rule has `count³` points.
    pub(super) fn new(count: usize, tabulate: impl FnOnce(&[Barycentric]) -> Mat<f64>) -> Self {
        let (points, weights): (Vec<Barycentric>, Vec<f64>) = simplex::rule(count).into_iter().unzip();
        let table = tabulate(&points);
        let (size, columns) = table.shape();
        let pattern = Arc::new(Pattern::dense(size));

        let of_component = |component: usize| {
            Mat::from_fn(size, points.len(), |row, point| weights[point].sqrt() * table[(row, 3 * point + component)])
        };
        let components = [0, 1, 2].map(of_component);
        let products = COMPONENTS.map(|[a, b]| dense::product(components[a].as_ref(), components[b].transpose()));
        let entries: Vec<[usize; 2]> = (0..size).flat_map(|row| (0..=row).map(move |column| [row, column])).collect();
        let share = |entry: usize, component: usize| {
            let [row, column] = entries[entry];
            let [a, b] = COMPONENTS[component];
            products[component][(row, column)] + if a == b { 0.0 } else { products[component][(column, row)] }
        };
        Self {
            terms: points.iter().map(|&point| simplex::terms(point)).collect(),
            term_gradients: points.iter().map(|&point| simplex::term_gradients(point)).collect(),
            for_products: [
                Panels::from_fn(size, columns, |row, column| table[(row, column)]),
                Panels::from_fn(columns, size, |column, row| table[(row, column)]),
            ],
            for_straight: Panels::from_fn(entries.len(), COMPONENTS.len(), share),
            weights,
            table,
            pattern,
        }
    }

    fn tangents(&self, map: &CubicMap) -> Vec<[Vec3; 3]> {
        if map.degree() == 1 {
            return vec![map.chords(); self.weights.len()];
        }
        self.term_gradients.iter().map(|gradients| map.tangents(gradients)).collect()
    }

    /// With a `G` for each point.
    fn varying_matrix(&self, metric_at: impl Fn(usize) -> Metric) -> PatchMatrix {
        let mut factor = Mat::zeros(self.table.nrows(), self.table.ncols());
        for (point, weight) in self.weights.iter().enumerate() {
            let [x, y, z] = [0, 1, 2].map(|component| self.table.col_as_slice(3 * point + component));
            for (column, shares) in cholesky(metric_at(point).map(|entry| weight * entry)).into_iter().enumerate() {
                for (((sum, x), y), z) in factor.col_as_slice_mut(3 * point + column).iter_mut().zip(x).zip(y).zip(z) {
                    *sum = shares[0] * x + shares[1] * y + shares[2] * z;
                }
            }
        }
        PatchMatrix { pattern: self.pattern.clone(), values: gram(&factor) }
    }

    /// Of a uniform material, whose `G` follows from the tangents.
    pub(super) fn matrix(&self, map: &CubicMap, metric: impl Fn([Vec3; 3]) -> Metric) -> PatchMatrix {
        if map.degree() == 1 {
            return PatchMatrix {
                pattern: self.pattern.clone(),
                values: self.for_straight.times(&metric(map.chords())),
            };
        }
        let tangents = self.tangents(map);
        self.varying_matrix(|point| metric(tangents[point]))
    }
}

/// A tetrahedron at the points of a rule whose table has the curls.
pub(super) struct OnTetrahedron<'a> {
    curls: &'a Tabulated,
    positions: VectorField,
    tangents: Vec<[Vec3; 3]>,
}

impl<'a> OnTetrahedron<'a> {
    pub(super) fn new(curls: &'a Tabulated, map: &CubicMap) -> Self {
        let positions = VectorField::from_fn(curls.terms.len(), |point| map.combination(&curls.terms[point]));
        Self { curls, positions, tangents: curls.tangents(map) }
    }
}

impl Quadrature for OnTetrahedron<'_> {
    fn points(&self) -> PointGrid<'_> {
        PointGrid { dims: [self.tangents.len(), 1, 1], positions: &self.positions }
    }

    fn volume_at(&self, point: usize) -> f64 {
        self.curls.weights[point] * determinant(self.tangents[point]).abs()
    }

    fn flux_density(&self, potential: &[f64]) -> VectorField {
        let reference = self.curls.for_products[1].times(potential);
        VectorField::from_fn(self.tangents.len(), |point| {
            let tangents @ [u, v, w] = self.tangents[point];
            let curl = &reference[3 * point..][..3];
            (u * curl[0] + v * curl[1] + w * curl[2]) / determinant(tangents)
        })
    }

    fn load(&self, h: &VectorField) -> Vec<f64> {
        let pulled_back = |(point, &tangents): (usize, &[Vec3; 3])| {
            let weighted = h.at(point) * self.curls.weights[point].copysign(determinant(tangents));
            tangents.map(|tangent| tangent.dot(weighted))
        };
        self.curls.for_products[0].times(&self.tangents.iter().enumerate().flat_map(pulled_back).collect::<Vec<f64>>())
    }

    fn matrix(&self, reluctivities: &TensorField) -> PatchMatrix {
        self.curls.varying_matrix(|point| stiffness_metric(self.tangents[point], reluctivities.at(point)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tetrahedra::basis::{Basis, Quantity};

    fn curls() -> Tabulated {
        Tabulated::new(3, |points| Basis::of_vector_potential(3).table(points, Quantity::Derivative))
    }

    #[test]
    fn whitneys_function_has_the_energy_of_its_uniform_curl() {
        let tangents = [0, 1, 2].map(|axis| Vec3::axis(axis) * (axis as f64 + 2.0));
        let matrix = curls().for_straight.times(&stiffness_metric(tangents, Symmetric::isotropic(5.0)));
        // curl w₀₁ = 2 grad λ₀ × grad λ₁ = (0, −1/4, 1/3), and the volume is 4.
        assert!((matrix[0] - 5.0 * 4.0 * (1.0 / 16.0 + 1.0 / 9.0)).abs() < 1e-12);
    }

    #[test]
    fn the_sum_over_points_gives_the_matrix_of_a_straight_tetrahedron() {
        let tangents = [[1.0, 0.2, 0.0], [0.3, 2.0, -0.4], [0.1, 0.5, 0.7]].map(Vec3);
        let metric = stiffness_metric(tangents, Symmetric::isotropic(2.0));
        let curls = curls();
        let pairs = curls.varying_matrix(|_| metric).values.into_iter().zip(curls.for_straight.times(&metric));
        assert!(pairs.map(|(summed, straight)| (summed - straight).abs()).fold(0.0, f64::max) < 1e-12);
    }
}
