//! The functions of a tetrahedron as splines on its four bricks: the matrix `E`.
//!
//! A brick's splines of degree `p` do not quite hold the functions of order `p + 1`. So these are projected, one direction after the other:
//!
//! - where the splines have the degree `p − 1`, by the moments against all such polynomials;
//! - where they have the degree `p`, by the values at both ends and the moments up to the degree `p − 2`.
//!
//! The derivative of the second projection is the first projection of the derivative. So `E` commutes with gradient and curl: the fluxes
//! are kept, a continuous field stays so, and a compatible load `f` gives a compatible `Eᵀ f`.

use super::basis::{Basis, Quantity};
use cotree_linalg::small::Panels;
use cotree_linalg::{add_scaled, dense};
use cotree_spline::quadrature::Rule;
use cotree_spline::simplex::{brick_tangents, in_brick};
use cotree_spline::{flat, indices, volume};
use cotree_support::{Parallel, Vec3};
use faer::Mat;

fn bernstein(degree: usize, index: usize, t: f64) -> f64 {
    let binomial: f64 = (0..index).map(|step| (degree - step) as f64 / (step + 1) as f64).product();
    binomial * t.powi(index as i32) * (1.0 - t).powi((degree - index) as i32)
}

/// The projections along one direction. Each has a row for each spline, and a column for each of the points.
struct Projections {
    /// Both ends, and Gauss points between them.
    points: Vec<f64>,
    of_values: Mat<f64>,
    of_derivatives: Mat<f64>,
}

impl Projections {
    fn new(degree: usize) -> Self {
        // On a brick, the functions have at most the degree p + 2 along each direction.
        let gauss = Rule::gauss(&[0.0, 1.0], degree + 1);
        let points = [&[0.0], &gauss.points[..], &[1.0]].concat();
        let weights = [&[0.0], &gauss.weights[..], &[0.0]].concat();
        let moment =
            |of_degree: usize, index: usize, point: usize| weights[point] * bernstein(of_degree, index, points[point]);
        let project = |functionals: Mat<f64>, spline: &dyn Fn(usize, f64) -> f64| {
            let splines = Mat::from_fn(points.len(), functionals.nrows(), |point, index| spline(index, points[point]));
            dense::least_squares(dense::product(functionals.as_ref(), splines.as_ref()).as_ref(), functionals.as_ref())
        };
        let for_values = Mat::from_fn(degree + 1, points.len(), |row, point| match row {
            0 => f64::from(point == 0),
            1 => f64::from(point == points.len() - 1),
            _ => moment(degree - 2, row - 2, point),
        });
        let for_derivatives = Mat::from_fn(degree, points.len(), |row, point| moment(degree - 1, row, point));
        Self {
            of_values: project(for_values, &|index, t| bernstein(degree, index, t)),
            // Each of these splines has the integral 1.
            of_derivatives: project(for_derivatives, &|index, t| degree as f64 * bernstein(degree - 1, index, t)),
            points,
        }
    }

    /// From a column for each point of the cube to one for each spline. These have the lower degree along `direction`.
    fn apply(&self, mut samples: Mat<f64>, direction: Option<usize>) -> Mat<f64> {
        let mut dims = [self.points.len(); 3];
        for along in 0..3 {
            let projection = if Some(along) == direction { &self.of_derivatives } else { &self.of_values };
            let mut new_dims = dims;
            new_dims[along] = projection.nrows();
            let mut projected = Mat::zeros(samples.nrows(), volume(new_dims));
            for (column, mut index) in indices(new_dims).enumerate() {
                let spline = index[along];
                for point in 0..dims[along] {
                    index[along] = point;
                    let sample = samples.col_as_slice(flat(dims, index));
                    add_scaled(projected.col_as_slice_mut(column), projection[(spline, point)], sample);
                }
            }
            (samples, dims) = (projected, new_dims);
        }
        samples
    }
}

/// Where the splines of a brick lie.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Carrier {
    Edges,
    Vertices,
}

impl Carrier {
    /// The direction of each kind of spline, in the order of a patch's vector.
    fn directions(self) -> &'static [Option<usize>] {
        match self {
            Self::Edges => &[Some(0), Some(1), Some(2)],
            Self::Vertices => &[None],
        }
    }

    /// For each spline of a brick, its place in a brick whose direction `axes[d]` is the first one's direction `d`.
    fn places(self, degree: usize, axes: [usize; 3]) -> Vec<u32> {
        let dims = |direction: Option<usize>| [0, 1, 2].map(|along| degree + usize::from(Some(along) != direction));
        let mut places = Vec::new();
        for &direction in self.directions() {
            let turned = direction.map(|direction| axes[direction]);
            let first = turned.unwrap_or(0) * volume(dims(turned));
            for index in indices(dims(direction)) {
                let mut moved = index;
                for along in 0..3 {
                    moved[axes[along]] = index[along];
                }
                places.push((first + flat(dims(turned), moved)) as u32);
            }
        }
        places
    }
}

/// The rows of `E` for one brick, as columns.
fn on_brick(basis: &Basis, carrier: Carrier, projections: &Projections, corner: usize) -> Vec<Mat<f64>> {
    let parameters: Vec<[f64; 3]> =
        indices([projections.points.len(); 3]).map(|index| index.map(|point| projections.points[point])).collect();
    let points: Vec<_> = parameters.iter().map(|&parameters| in_brick(corner, parameters)).collect();
    let tangents: Vec<_> = parameters.iter().map(|&parameters| brick_tangents(corner, parameters)).collect();
    let table = basis.table(&points, Quantity::Value);
    let along = |&direction: &Option<usize>| {
        // The component of an edge function along a direction of the brick, or the value of a scalar function.
        let mut samples = Mat::zeros(table.nrows(), points.len());
        for (point, tangents) in tangents.iter().enumerate() {
            let Vec3(shares) = direction.map_or(Vec3::axis(0), |direction| tangents[direction]);
            for (component, share) in shares.into_iter().enumerate() {
                add_scaled(samples.col_as_slice_mut(point), share, table.col_as_slice(3 * point + component));
            }
        }
        projections.apply(samples, direction)
    };
    carrier.directions().iter().map(along).collect()
}

/// For one potential.
pub(super) struct Embedding {
    /// `E` for the brick at each corner, and its transpose.
    bricks: Vec<[Panels; 2]>,
    /// By the first two of the `axes`, as `3 axes[0] + axes[1]`.
    places: [Vec<u32>; 9],
}

impl Embedding {
    pub(super) fn new(basis: &Basis, carrier: Carrier, degree: usize) -> Self {
        let projections = Projections::new(degree);
        let of_brick = |corner: usize| {
            let kinds = on_brick(basis, carrier, &projections, corner);
            let per_kind = kinds[0].ncols();
            let splines = kinds.len() * per_kind;
            let entry = |spline: usize, function: usize| kinds[spline / per_kind][(function, spline % per_kind)];
            let transposed = Panels::from_fn(basis.size(), splines, |function, spline| entry(spline, function));
            [Panels::from_fn(splines, basis.size(), entry), transposed]
        };
        let places = std::array::from_fn(|key| match (key / 3, key % 3) {
            (first, second) if first != second => carrier.places(degree, [first, second, 3 - first - second]),
            _ => Vec::new(),
        });
        Self { bricks: (0..4).map_on_threads(of_brick).collect(), places }
    }

    fn places(&self, axes: [usize; 3]) -> &[u32] {
        &self.places[3 * axes[0] + axes[1]]
    }

    pub(super) fn entry(&self, corner: usize, spline: usize, function: usize) -> f64 {
        self.bricks[corner][0].at(spline, function)
    }

    /// A patch's vector in the order of the reference brick, whose directions it has as its `axes`.
    pub(super) fn in_reference_order(&self, axes: [usize; 3], values: &[f64]) -> Vec<f64> {
        self.places(axes).iter().map(|&place| values[place as usize]).collect()
    }

    /// `E u`, on the patch at a corner.
    pub(super) fn on_patch(&self, corner: usize, axes: [usize; 3], values: &[f64]) -> Vec<f64> {
        let on_brick = self.bricks[corner][0].times(values);
        let mut on_patch = vec![0.0; on_brick.len()];
        for (&place, value) in self.places(axes).iter().zip(on_brick) {
            on_patch[place as usize] = value;
        }
        on_patch
    }

    /// Adds `Eᵀ f`, for the load on the patch at a corner.
    pub(super) fn add_load(&self, corner: usize, axes: [usize; 3], on_patch: &[f64], load: &mut [f64]) {
        self.bricks[corner][1].add_product(1.0, &self.in_reference_order(axes, on_patch), load);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use cotree_spline::knots::Knots;
    use cotree_spline::simplex::EDGES;
    use cotree_spline::space::Space;

    #[test]
    fn a_gradient_has_no_curl_on_any_brick_however_that_is_turned() {
        let at_vertices = [0.3, -1.0, 2.0, 0.7];
        for degree in 1..=3 {
            let basis = Basis::of_vector_potential(degree + 1);
            let embedding = Embedding::new(&basis, Carrier::Edges, degree);
            let space = Space::new(std::array::from_fn(|_| Knots::bezier(degree)));
            let mut gradient = EDGES.map(|[from, to]| at_vertices[to] - at_vertices[from]).to_vec();
            gradient.resize(basis.size(), 0.0);
            for (corner, axes) in [[0, 1, 2], [1, 0, 2], [2, 0, 1], [0, 2, 1]].into_iter().enumerate() {
                let on_patch = embedding.on_patch(corner, axes, &gradient);
                assert!(on_patch.iter().any(|value| value.abs() > 0.01));
                assert!(space.curl(&on_patch).iter().flatten().all(|flux| flux.abs() < 1e-12));
            }
        }
    }
}
