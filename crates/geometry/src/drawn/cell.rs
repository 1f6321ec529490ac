//! A triangle or quadrilateral with straight or circular edges, and the quadrilaterals that it is cut into.
//!
//! In homogeneous coordinates each edge is a quadratic, and the cell is a quadratic Bézier triangle or a Coons patch. The
//! middles of its edges and its centre cut it into one *quarter* for each corner. A quarter is the cell's map after a
//! bilinear one, so it is biquadratic, and its edges are exact.

use super::plane::{Edge, angle_between};
use cotree_spline::nurbs::{Homogeneous, cartesian, homogeneous};
use cotree_support::Vec3;
use std::collections::HashMap;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// In radians. Even a cusp has this angle, so that rounding cannot fold it.
pub(crate) const LEAST_ANGLE: f64 = 1e-6;

#[derive(Clone, Debug)]
pub(crate) struct Cell {
    /// Anticlockwise. Each edge starts at the node of the same place.
    pub nodes: Vec<usize>,
    pub edges: Vec<Edge>,
    /// The middle control point of each edge.
    controls: Vec<Homogeneous>,
}

#[inline(always)]
fn combination<const N: usize>(terms: [(f64, Homogeneous); N]) -> Homogeneous {
    let mut sum = [0.0; 4];
    for (factor, [x, y, z, w]) in terms {
        sum = [sum[0] + factor * x, sum[1] + factor * y, sum[2] + factor * z, sum[3] + factor * w];
    }
    sum
}

#[inline(always)]
fn on_edge(edge: &Edge, control: Homogeneous, t: f64) -> Homogeneous {
    let [from, to] = [homogeneous(edge.from, 1.0), homogeneous(edge.to, 1.0)];
    combination([((1.0 - t) * (1.0 - t), from), (2.0 * t * (1.0 - t), control), (t * t, to)])
}

impl Cell {
    pub(crate) fn new(nodes: Vec<usize>, edges: Vec<Edge>) -> Self {
        Self { nodes, controls: edges.iter().map(Edge::control_point).collect(), edges }
    }

    /// The edge that comes so many places after a corner.
    pub(crate) fn edge(&self, corner: usize, later: usize) -> &Edge {
        &self.edges[(corner + later) % self.edges.len()]
    }

    pub(crate) fn before(&self, corner: usize) -> usize {
        (corner + self.edges.len() - 1) % self.edges.len()
    }

    pub(crate) fn is_curved(&self) -> bool {
        self.edges.iter().any(Edge::is_curved)
    }

    /// Between the tangents. It is negative where two arcs overlap.
    pub(crate) fn angle_at(&self, corner: usize) -> f64 {
        let angle = angle_between(
            self.edges[corner].start_direction(),
            self.edges[self.before(corner)].reversed().start_direction(),
        );
        if angle < -FRAC_PI_2 { angle + TAU } else { angle }
    }

    /// A point of a corner's quarter, whose `u` runs along the edge after the corner and whose `v` along the one before.
    fn at(&self, corner: usize, [u, v]: [f64; 2]) -> Homogeneous {
        let edge = |later: usize| self.edge(corner, later);
        let start = |later: usize| homogeneous(edge(later).from, 1.0);
        let control = |later: usize| self.controls[(corner + later) % self.edges.len()];
        if self.edges.len() == 3 {
            let b = u * (1.0 - v) / 2.0 + u * v / 3.0;
            let c = v * (1.0 - u) / 2.0 + u * v / 3.0;
            let a = 1.0 - b - c;
            let [ab, bc, ca] = [control(0), control(1), control(2)];
            return combination([
                (a * a, start(0)),
                (b * b, start(1)),
                (c * c, start(2)),
                (2.0 * a * b, ab),
                (2.0 * b * c, bc),
                (2.0 * c * a, ca),
            ]);
        }
        let [s, t] = [u / 2.0, v / 2.0];
        let of_edges = [
            (1.0 - t, on_edge(edge(0), control(0), s)),
            (s, on_edge(edge(1), control(1), t)),
            (t, on_edge(edge(2), control(2), 1.0 - s)),
            (1.0 - s, on_edge(edge(3), control(3), 1.0 - t)),
        ];
        let of_corners = [
            ((1.0 - s) * (1.0 - t), start(0)),
            (s * (1.0 - t), start(1)),
            (s * t, start(2)),
            ((1.0 - s) * t, start(3)),
        ];
        combination([(1.0, combination(of_edges)), (-1.0, combination(of_corners))])
    }

    pub(crate) fn center(&self) -> Vec3 {
        cartesian(self.at(0, [1.0, 1.0]))
    }

    /// The control points of a quarter, row by row: 2 x 2, or 3 x 3 in a curved cell.
    pub(crate) fn net_of_quarter(&self, corner: usize) -> Vec<Homogeneous> {
        if !self.is_curved() {
            return [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]]
                .map(|at| homogeneous(cartesian(self.at(corner, at)), 1.0))
                .into();
        }
        // A quadratic with the values a, m and b has the control points a, 2 m − (a + b) / 2 and b.
        let to_bezier = |[a, m, b]: [Homogeneous; 3]| [a, combination([(2.0, m), (-0.5, a), (-0.5, b)]), b];
        let rows = [0.0, 0.5, 1.0].map(|v| to_bezier([0.0, 0.5, 1.0].map(|u| self.at(corner, [u, v]))));
        let columns = [0, 1, 2].map(|column| to_bezier(rows.map(|row| row[column])));
        (0..9).map(|place| columns[place % 3][place / 3]).collect()
    }

    fn jacobian(&self, corner: usize, [u, v]: [f64; 2]) -> f64 {
        const STEP: f64 = 1e-4;
        let slope = |ahead: [f64; 2], behind: [f64; 2]| {
            (cartesian(self.at(corner, ahead)) - cartesian(self.at(corner, behind))) / (2.0 * STEP)
        };
        slope([u + STEP, v], [u - STEP, v]).cross(slope([u, v + STEP], [u, v - STEP]))[2]
    }

    /// Whether its arcs leave it well short of a fold. Only where two outlines touch may a corner be a cusp.
    fn is_valid(&self) -> bool {
        /// Of the Jacobian that the cell would have with straight edges.
        const LEAST_SHARE: f64 = 0.03;
        /// Towards a corner without an angle the Jacobian falls to zero. Within this reach of a corner it may.
        const NEAR_A_CORNER: f64 = 0.2;
        const SAMPLES: [f64; 9] = [0.0, 0.01, 0.05, 0.15, 0.3, 0.45, 0.6, 0.8, 1.0];

        let straight = Self::new(Vec::new(), self.edges.iter().map(|edge| Edge::line(edge.from, edge.to)).collect());
        // A straight quarter has a bilinear map, whose Jacobian is linear.
        let of_straight = |corner: usize| [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]].map(|at| straight.jacobian(corner, at));
        let of_straight: Vec<[f64; 3]> = (0..self.edges.len()).map(of_straight).collect();
        let holds_at = |corner: usize, at: [f64; 2]| {
            if at == [0.0; 2] {
                return (LEAST_ANGLE..PI - LEAST_ANGLE).contains(&self.angle_at(corner));
            }
            let least = LEAST_SHARE * ((at[0] + at[1]) / NEAR_A_CORNER).min(1.0);
            let [at_corner, after, before] = of_straight[corner];
            let straight_jacobian = at_corner + at[0] * (after - at_corner) + at[1] * (before - at_corner);
            self.jacobian(corner, at) > least * straight_jacobian.abs()
        };
        (0..self.edges.len()).all(|corner| SAMPLES.iter().all(|&u| SAMPLES.iter().all(|&v| holds_at(corner, [u, v]))))
    }
}

/// Remembers which cells are valid. That is slow to tell of a curved one, and most come up in each round of mending.
#[derive(Default)]
pub(crate) struct Validity(HashMap<Vec<[u64; 3]>, bool>);

impl Validity {
    pub(crate) fn of(&mut self, cell: &Cell) -> bool {
        let key = || cell.edges.iter().map(|edge| [edge.from[0], edge.from[1], edge.sweep].map(f64::to_bits)).collect();
        !cell.is_curved() || *self.0.entry(key()).or_insert_with(|| cell.is_valid())
    }
}
