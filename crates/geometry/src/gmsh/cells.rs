//! The Bézier patch through the nodes of a hexahedron or quadrangle.
//!
//! The nodes of an element of order `p` are its values on a lattice of `p + 1` equal steps per direction. Along each
//! direction in turn, the inverse of the Bernstein matrix `B_j(i / p)` turns values into control points.

use super::kinds::Kind;
use crate::file_patch::check_control_points;
use cotree_spline::knots::Knots;
use cotree_spline::nurbs::{Homogeneous, Nurbs, homogeneous};
use cotree_spline::{Side, flat, indices, volume};
use cotree_support::{Result, Vec3};

/// In Gmsh's order. A quadrangle has the first four.
const CORNERS: [[usize; 3]; 8] =
    [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]];

/// The corners of each edge, each face and the inside, in Gmsh's order.
#[rustfmt::skip]
const HEXAHEDRON_PARTS: &[&[usize]] = &[
    &[0, 1], &[0, 3], &[0, 4], &[1, 2], &[1, 5], &[2, 3], &[2, 6], &[3, 7], &[4, 5], &[4, 7], &[5, 6], &[6, 7],
    &[0, 3, 2, 1], &[0, 1, 5, 4], &[0, 4, 7, 3], &[1, 2, 6, 5], &[2, 3, 7, 6], &[4, 5, 6, 7],
    &[0, 1, 2, 3, 4, 5, 6, 7],
];
const QUADRANGLE_PARTS: &[&[usize]] = &[&[0, 1], &[1, 2], &[2, 3], &[3, 0], &[0, 1, 2, 3]];

const HIGHEST_ORDER: usize = 3;

/// The inverse of the Bernstein matrix for each order from 1.
const TO_BEZIER: [&[&[f64]]; HIGHEST_ORDER] = [
    &[&[1.0, 0.0], &[0.0, 1.0]],
    &[&[1.0, 0.0, 0.0], &[-0.5, 2.0, -0.5], &[0.0, 0.0, 1.0]],
    &[
        &[1.0, 0.0, 0.0, 0.0],
        &[-5.0 / 6.0, 3.0, -1.5, 1.0 / 3.0],
        &[1.0 / 3.0, -1.5, 3.0, -5.0 / 6.0],
        &[0.0, 0.0, 0.0, 1.0],
    ],
];

/// The places among an element's nodes of the corners on one of its sides.
pub(crate) fn corners_on(side: Side, dimension: usize) -> Vec<usize> {
    let end = usize::from(side.is_high());
    (0..1 << dimension).filter(|&node| CORNERS[node][side.normal()] == end).collect()
}

/// What all elements of one kind have in common.
pub(crate) struct Lattice {
    kind: Kind,
    order: usize,
    dims: [usize; 3],
    /// The lattice point of each node of a complete element. An incomplete one has only the first of them.
    points: Vec<[usize; 3]>,
    knots: [Knots; 3],
}

impl Lattice {
    pub(crate) fn new(kind: Kind) -> Self {
        let is_enough = |order: &usize| (order + 1).pow(kind.dimension as u32) >= kind.nodes;
        let order = (1..HIGHEST_ORDER).find(is_enough).unwrap_or(HIGHEST_ORDER);
        let is_planar = kind.dimension == 2;
        let layers = if is_planar { 1 } else { order + 1 };
        let degree_across = if is_planar { 1 } else { order };
        Self {
            kind,
            order,
            dims: [order + 1, order + 1, layers],
            points: lattice_points(kind.dimension, order),
            knots: [order, order, degree_across].map(Knots::bezier),
        }
    }

    /// Of a complete brick.
    pub(crate) fn of_order(order: usize, dimension: usize) -> Self {
        Self::new(Kind { family: super::kinds::Family::Brick, dimension, nodes: (order + 1).pow(dimension as u32) })
    }

    /// Of its nodes.
    pub(crate) fn parameters(&self) -> impl Iterator<Item = [f64; 3]> + '_ {
        self.points.iter().map(|point| point.map(|step| step as f64 / self.order as f64))
    }

    /// The patch that has the values of a map at its nodes.
    pub(crate) fn patch_through(&self, map: impl Fn([f64; 3]) -> Vec3) -> Result<Nurbs> {
        self.patch(&self.parameters().map(map).collect::<Vec<Vec3>>())
    }

    /// Of the patch through these nodes.
    pub(crate) fn control_points(&self, nodes: &[Vec3]) -> Vec<Vec3> {
        assert_eq!(nodes.len(), self.kind.nodes);
        let mut net = vec![Vec3::ZERO; volume(self.dims)];
        let (given, missing) = self.points.split_at(nodes.len());
        for (&point, &node) in given.iter().zip(nodes) {
            // Adding zero turns −0 into 0, as the sums for higher orders do.
            net[flat(self.dims, point)] = node + Vec3::ZERO;
        }
        for &point in missing {
            net[flat(self.dims, point)] = self.between_edges(&net, point);
        }
        if self.order > 1 {
            for direction in 0..self.kind.dimension {
                net = indices(self.dims).map(|point| self.control_point(&net, direction, point)).collect();
            }
        }
        net
    }

    /// A quadrangle gets two equal layers of control points.
    pub(crate) fn patch(&self, nodes: &[Vec3]) -> Result<Nurbs> {
        let mut points: Vec<Homogeneous> =
            self.control_points(nodes).into_iter().map(|point| homogeneous(point, 1.0)).collect();
        check_control_points(&points)?;
        if self.kind.dimension == 2 {
            points.extend_from_within(..);
        }
        Ok(Nurbs { knots: self.knots.clone(), points })
    }

    /// One control point along a direction, from the values along it.
    fn control_point(&self, net: &[Vec3], direction: usize, mut point: [usize; 3]) -> Vec3 {
        let weights = TO_BEZIER[self.order - 1][point[direction]];
        let mut sum = Vec3::ZERO;
        for (step, &weight) in weights.iter().enumerate() {
            point[direction] = step;
            sum += net[flat(self.dims, point)] * weight;
        }
        sum
    }

    /// Where an incomplete element has no node, the transfinite interpolation of its edges stands in.
    ///
    /// In dimension `n` it is `Σ_d E_d − (n − 1) C`. `E_d` blends the edges along `d`, and `C` blends the corners.
    fn between_edges(&self, net: &[Vec3], point: [usize; 3]) -> Vec3 {
        let dimension = self.kind.dimension;
        let of_edges: Vec3 = (0..dimension).map(|along| self.blend(net, point, Some(along))).sum();
        of_edges - self.blend(net, point, None) * (dimension - 1) as f64
    }

    /// Interpolates linearly between the two ends of every direction but the one that is kept.
    fn blend(&self, net: &[Vec3], point: [usize; 3], kept: Option<usize>) -> Vec3 {
        let is_blended = [0, 1, 2].map(|direction| direction < self.kind.dimension && Some(direction) != kept);
        let mut sum = Vec3::ZERO;
        for ends in indices(is_blended.map(|is_blended| if is_blended { 2 } else { 1 })) {
            let mut source = point;
            let mut weight = 1.0;
            for direction in (0..3).filter(|&direction| is_blended[direction]) {
                source[direction] = ends[direction] * self.order;
                let steps_away = source[direction].abs_diff(point[direction]);
                weight *= (self.order - steps_away) as f64 / self.order as f64;
            }
            sum += net[flat(self.dims, source)] * weight;
        }
        sum
    }
}

/// Gmsh lists the corners, and then the nodes within each edge, each face and the inside. At order 2 each of these
/// parts has one node. At order 3 it has one beside each of its corners, in their order.
fn lattice_points(dimension: usize, order: usize) -> Vec<[usize; 3]> {
    let corners = &CORNERS[..1 << dimension];
    let mut points: Vec<[usize; 3]> = corners.iter().map(|corner| corner.map(|digit| digit * order)).collect();
    for part in if dimension == 3 { HEXAHEDRON_PARTS } else { QUADRANGLE_PARTS } {
        let inner_nodes = match order {
            1 => 0,
            2 => 1,
            _ => part.len(),
        };
        points.extend(part[..inner_nodes].iter().map(|&corner| beside_corner(part, corner, order)));
    }
    points
}

/// The lattice point one step from a corner into a part, along each direction that the part spans.
fn beside_corner(part: &[usize], corner: usize, order: usize) -> [usize; 3] {
    let digits = CORNERS[corner];
    let mut point = digits.map(|digit| digit * order);
    for direction in 0..3 {
        let is_spanned = part.iter().any(|&member| CORNERS[member][direction] != digits[direction]);
        if is_spanned {
            point[direction] = point[direction].clamp(1, order - 1);
        }
    }
    point
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nodes_fill_the_lattice() {
        for dimension in [2, 3] {
            for order in 1..=HIGHEST_ORDER {
                let mut points = lattice_points(dimension, order);
                points.sort_by_key(|&[i, j, k]| [k, j, i]);
                let layers = if dimension == 3 { order + 1 } else { 1 };
                assert!(points.into_iter().eq(indices([order + 1, order + 1, layers])));
            }
        }
    }

    /// Each term is of higher degree in one parameter only, so incomplete elements hold it too.
    #[test]
    fn an_element_reproduces_polynomials_of_its_order() {
        for code in [3, 16, 10, 39, 36, 5, 17, 12, 99, 92] {
            let kind = Kind::from_code(code).unwrap();
            let lattice = Lattice::new(kind);
            let power = |t: f64| t.powi(lattice.order as i32);
            let polynomial = |[u, v, w]: [f64; 3]| Vec3([u + power(v) * w, v + power(u) * v, w + power(w) * u * v]);
            let node_at = |point: &[usize; 3]| polynomial(point.map(|step| step as f64 / lattice.order as f64));
            let nodes: Vec<Vec3> = lattice.points[..kind.nodes].iter().map(node_at).collect();
            let at = [0.15, 0.8, if kind.dimension == 3 { 0.55 } else { 0.0 }];
            assert!((lattice.patch(&nodes).unwrap().at(at).position - polynomial(at)).norm() < 1e-13, "type {code}");
        }
    }
}
