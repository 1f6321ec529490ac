//! The field of far sources within a small box, from its values at a few Chebyshev points.
//!
//! The wall has thousands of particles, and a force asks for its field at thousands of points. But over a
//! body that is small beside its distance, that field is all but a polynomial.

use super::Source;
use super::proxies::Nodes;
use crate::Field;
use cotree_spline::indices;
use cotree_support::{Bounds, Parallel, Vec3};

/// With more points than this along a side, the sources are too near to gain by it.
const MOST_POINTS: usize = 7;

pub(crate) struct Distant {
    nodes: [Nodes; 3],
    values: Vec<Vec3>,
}

/// From the middle of a box to the nearest face of some sources, or to an image of one.
fn clearance(field: &Field<'_>, sources: &[&Source<'_>], center: Vec3) -> f64 {
    let mut least = f64::INFINITY;
    for place in sources.iter().flat_map(|source| &source.places) {
        let map = &field.mesh.patches[place.patch].map;
        let bounds = place.side.map_or_else(|| map.bounds(), |side| map.bounds_of_side(side));
        for image in &field.problem.symmetry.images {
            least = least.min(bounds.distance_to(image.origin(center)));
        }
    }
    least
}

impl Distant {
    /// Of the sources and all their images. Nothing, if they are too near.
    pub(super) fn new(field: &Field<'_>, sources: &[&Source<'_>], bounds: Bounds) -> Option<Self> {
        let distance = clearance(field, sources, bounds.center()) - 0.5 * bounds.diagonal();
        if !(distance > bounds.diagonal() && distance.is_finite()) {
            return None;
        }
        let nodes = [0, 1, 2].map(|axis| Nodes::new(bounds.min[axis], bounds.max[axis], distance));
        let dims = nodes.each_ref().map(|nodes| nodes.points.len());
        if dims.iter().any(|&count| count > MOST_POINTS) {
            return None;
        }
        let value_at = |index: [usize; 3]| {
            let point = Vec3::from_fn(|axis| nodes[axis].points[index[axis]]);
            sources.iter().map(|source| source.field_of_all_images(field, point.into())).sum()
        };
        let values = Vec::from_iter(indices(dims)).into_iter().map_on_threads(value_at).collect();
        Some(Self { nodes, values })
    }

    pub(crate) fn at(&self, point: Vec3) -> Vec3 {
        let mut factors = [0; 3].map(|_| Vec::with_capacity(MOST_POINTS));
        for axis in 0..3 {
            self.nodes[axis].lagrange(point[axis], &mut factors[axis]);
        }
        let term = |([i, j, k], &value): ([usize; 3], &Vec3)| value * (factors[0][i] * factors[1][j] * factors[2][k]);
        indices(factors.each_ref().map(Vec::len)).zip(&self.values).map(term).sum()
    }
}
