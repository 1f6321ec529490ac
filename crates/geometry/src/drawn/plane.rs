//! Straight and circular edges in the plane z = 0, and the outlines that they close.

use crate::box_tree::BoxTree;
use crate::limits::PLACE_DIGITS;
use cotree_spline::nurbs::{Homogeneous, homogeneous};
use cotree_support::text::rounded;
use cotree_support::{Bounds, Vec3};
use std::f64::consts::{PI, TAU};

/// In radians. The centre of a flatter arc would be lost in rounding, so it is a line.
const LEAST_SWEEP: f64 = 1e-6;

pub(crate) fn point([x, y]: [f64; 2]) -> Vec3 {
    Vec3([x, y, 0.0])
}

/// From one direction to another, anticlockwise, between `−π` and `π`.
pub(crate) fn angle_between(first: Vec3, second: Vec3) -> f64 {
    first.cross(second)[2].atan2(first.dot(second))
}

fn to_the_left(direction: Vec3) -> Vec3 {
    Vec3::axis(2).cross(direction)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Edge {
    pub from: Vec3,
    pub to: Vec3,
    /// By how many radians it bends, anticlockwise.
    pub sweep: f64,
}

struct Circle {
    center: Vec3,
    radius: f64,
}

impl Edge {
    pub(crate) fn new(from: Vec3, to: Vec3, sweep: f64) -> Self {
        Self { from, to, sweep: if sweep.abs() < LEAST_SWEEP { 0.0 } else { sweep } }
    }

    pub(crate) fn line(from: Vec3, to: Vec3) -> Self {
        Self::new(from, to, 0.0)
    }

    /// The arc bends twice as much as the two chords do.
    pub(crate) fn through(from: Vec3, middle: Vec3, to: Vec3) -> Self {
        Self::new(from, to, 2.0 * angle_between(middle - from, to - middle))
    }

    pub(crate) fn reversed(self) -> Self {
        Self { from: self.to, to: self.from, sweep: -self.sweep }
    }

    pub(crate) fn is_curved(&self) -> bool {
        self.sweep != 0.0
    }

    fn circle(&self) -> Option<Circle> {
        let chord = self.to - self.from;
        let center = (self.from + self.to + to_the_left(chord) / (0.5 * self.sweep).tan()) * 0.5;
        self.is_curved().then(|| Circle { center, radius: (self.from - center).norm() })
    }

    pub(crate) fn center(&self) -> Option<Vec3> {
        self.circle().map(|circle| circle.center)
    }

    pub(crate) fn length(&self) -> f64 {
        let chord = (self.to - self.from).norm();
        if self.is_curved() { chord * 0.5 * self.sweep / (0.5 * self.sweep).sin() } else { chord }
    }

    /// The point after this share of its length. The chord to it is shorter than the whole one, and turned against it.
    pub(crate) fn at(&self, share: f64) -> Vec3 {
        let chord = self.to - self.from;
        if !self.is_curved() {
            return self.from + chord * share;
        }
        let half = 0.5 * self.sweep;
        self.from + chord.turned_about_z((half * (share - 1.0)).to_degrees()) * ((half * share).sin() / half.sin())
    }

    pub(crate) fn start_direction(&self) -> Vec3 {
        (self.to - self.from).turned_about_z((-0.5 * self.sweep).to_degrees())
    }

    /// Of unit length, where it comes nearest to a point.
    pub(crate) fn direction_near(&self, point: Vec3) -> Vec3 {
        self.start_direction().unit().turned_about_z((self.sweep * self.share_nearest(point)).to_degrees())
    }

    /// The share at which it comes nearest to a point.
    pub(crate) fn share_nearest(&self, point: Vec3) -> f64 {
        let chord = self.to - self.from;
        let share = match self.center() {
            Some(center) => 0.5 + angle_between(self.at(0.5) - center, point - center) / self.sweep,
            None => (point - self.from).dot(chord) / chord.dot(chord),
        };
        share.clamp(0.0, 1.0)
    }

    pub(crate) fn distance_to(&self, point: Vec3) -> f64 {
        (self.at(self.share_nearest(point)) - point).norm()
    }

    pub(crate) fn bounds(&self) -> Bounds {
        let mut points = vec![self.from, self.to];
        if let Some(Circle { center, radius }) = self.circle() {
            let extreme = |quarter: u8| center + Vec3::axis(0).turned_about_z(90.0 * f64::from(quarter)) * radius;
            points.extend((0..4).map(|quarter| self.at(self.share_nearest(extreme(quarter)))));
        }
        Bounds::around(points)
    }

    /// Its middle control point as a rational quadratic: where the end tangents meet, with the weight `cos(sweep / 2)`.
    pub(crate) fn control_point(&self) -> Homogeneous {
        let weight = (0.5 * self.sweep).cos();
        homogeneous(self.from + self.start_direction() * (0.5 / weight), weight)
    }

    /// Where the lines or circles of two edges meet. Two that pass each other within the tolerance touch in one point.
    fn meetings_of_carriers(&self, other: &Self, tolerance: f64) -> Vec<Vec3> {
        let either_side = |foot: Vec3, along: Vec3, radius: f64, distance: f64| {
            let reach = (radius * radius - distance * distance).max(0.0).sqrt();
            if radius - distance < tolerance { vec![foot] } else { vec![foot - along * reach, foot + along * reach] }
        };
        let direction = (self.to - self.from).unit();
        match (self.circle(), other.circle()) {
            (None, None) => {
                let chord = other.to - other.from;
                vec![self.from + direction * ((other.from - self.from).cross(chord)[2] / direction.cross(chord)[2])]
            }
            (None, Some(Circle { center, radius })) => {
                let foot = self.from + direction * (center - self.from).dot(direction);
                either_side(foot, direction, radius, (foot - center).norm())
            }
            (Some(_), None) => other.meetings_of_carriers(self, tolerance),
            (Some(ours), Some(theirs)) => {
                let apart = (theirs.center - ours.center).norm();
                let towards = (theirs.center - ours.center) / apart;
                // Both points lie on the radical line.
                let along =
                    (apart * apart + (ours.radius - theirs.radius) * (ours.radius + theirs.radius)) / (2.0 * apart);
                let overlap =
                    f64::min(ours.radius + theirs.radius - apart, apart - (ours.radius - theirs.radius).abs());
                match overlap {
                    _ if apart < tolerance => Vec::new(),
                    _ if overlap < tolerance => vec![ours.center + towards * ours.radius.copysign(along)],
                    _ => either_side(ours.center + towards * along, to_the_left(towards), ours.radius, along.abs()),
                }
            }
        }
    }

    /// Where two edges cross or touch. Where they run together, their ends say so instead.
    pub(crate) fn meetings(&self, other: &Self, tolerance: f64) -> Vec<Vec3> {
        let mut points = self.meetings_of_carriers(other, tolerance);
        points.retain(|&point| point.is_finite() && self.distance_to(point).max(other.distance_to(point)) <= tolerance);
        points
    }

    /// The angle under which a point sees it.
    fn angle_from(&self, point: Vec3) -> f64 {
        let of_chord = angle_between(self.from - point, self.to - point);
        let is_within = self.circle().is_some_and(|circle| (point - circle.center).norm() < circle.radius);
        if is_within && of_chord * self.sweep < 0.0 { of_chord + TAU.copysign(self.sweep) } else { of_chord }
    }

    /// Its share of `∮ x × dx / 2`: that of the chord, and the segment of the circle.
    pub(crate) fn area_share(&self) -> f64 {
        let segment = self.circle().map_or(0.0, |circle| circle.radius.powi(2) * (self.sweep - self.sweep.sin()));
        0.5 * (self.from.cross(self.to)[2] + segment)
    }
}

/// Closed loops of edges. A point lies within if an odd number of them go round it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Outline {
    pub loops: Vec<Vec<Edge>>,
}

impl Outline {
    /// Each corner comes with the sweep of the edge to the next.
    pub(crate) fn polygon(corners: &[(Vec3, f64)]) -> Self {
        let next = corners.iter().cycle().skip(1);
        Self {
            loops: vec![
                corners.iter().zip(next).map(|(&(from, sweep), &(to, _))| Edge::new(from, to, sweep)).collect(),
            ],
        }
    }

    pub(crate) fn rectangle(Bounds { min, max }: Bounds) -> Self {
        Self::polygon(
            &[[min[0], min[1]], [max[0], min[1]], [max[0], max[1]], [min[0], max[1]]]
                .map(|corner| (point(corner), 0.0)),
        )
    }

    pub(crate) fn circle(center: Vec3, radius: f64) -> Self {
        Self::polygon(&[radius, -radius].map(|x| (center + point([x, 0.0]), PI)))
    }

    /// About the origin. Without an angle it is a ring, and without an inner radius it has no hole.
    pub(crate) fn sector([inner, outer]: [f64; 2], angle: Option<[f64; 2]>) -> Self {
        let Some([from, to]) = angle.filter(|[from, to]| to - from < 360.0) else {
            let circles = [outer, inner].into_iter().filter(|&radius| radius > 0.0);
            return Self { loops: circles.flat_map(|radius| Self::circle(Vec3::ZERO, radius).loops).collect() };
        };
        let polar = |radius: f64, degrees: f64| point([radius, 0.0]).turned_about_z(degrees);
        let sweep = (to - from).to_radians();
        let mut corners = vec![(polar(inner, from), 0.0), (polar(outer, from), sweep), (polar(outer, to), 0.0)];
        corners.extend((inner > 0.0).then(|| (polar(inner, to), -sweep)));
        Self::polygon(&corners)
    }

    pub(crate) fn edges(&self) -> impl Iterator<Item = &Edge> {
        self.loops.iter().flatten()
    }

    /// Under a map that keeps angles, or reverses them all.
    pub(crate) fn placed(&self, place: impl Fn(Vec3) -> Vec3) -> Self {
        let [x, y] = [0, 1].map(|axis| place(Vec3::axis(axis)) - place(Vec3::ZERO));
        let sense = x.cross(y)[2].signum();
        let placed = |edge: &Edge| Edge::new(place(edge.from), place(edge.to), sense * edge.sweep);
        Self { loops: self.loops.iter().map(|edges| edges.iter().map(placed).collect()).collect() }
    }

    pub(crate) fn bounds(&self) -> Bounds {
        Bounds::around(self.edges().map(Edge::bounds).flat_map(|bounds| [bounds.min, bounds.max]))
    }

    pub(crate) fn contains(&self, point: Vec3) -> bool {
        let turns = self.edges().map(|edge| edge.angle_from(point)).sum::<f64>() / TAU;
        turns.round() % 2.0 != 0.0
    }

    /// Three times the area over the perimeter, which is 1.5 widths of a strip and 0.75 diameters of a disc.
    pub(crate) fn thickness(&self) -> f64 {
        let mut area = 0.0;
        let loops: Vec<Self> = self.loops.iter().map(|edges| Self { loops: vec![edges.clone()] }).collect();
        let boxes = BoxTree::numbered(loops.iter().map(Self::bounds));
        for (number, edges) in self.loops.iter().enumerate() {
            let Some(point) = edges.first().map(|edge| edge.at(0.5)) else { continue };
            let others = boxes.meeting(Bounds::around([point])).into_iter().filter(|&other| other != number);
            let depth = others.filter(|&other| loops[other].contains(point)).count();
            // About a point of the loop, so that a small one far from the origin keeps its digits.
            let near = |edge: &Edge| Edge { from: edge.from - point, to: edge.to - point, ..*edge };
            let enclosed = edges.iter().map(|edge| near(edge).area_share()).sum::<f64>().abs();
            area += if depth % 2 == 0 { enclosed } else { -enclosed };
        }
        3.0 * area.abs() / self.edges().map(Edge::length).sum::<f64>()
    }
}

/// In all pieces together.
pub(crate) const MAX_EDGES: usize = 100_000;

pub(crate) fn place_of(point: Vec3) -> String {
    format!("({}, {})", rounded(point[0], PLACE_DIGITS), rounded(point[1], PLACE_DIGITS))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_positive_sweep_runs_anticlockwise_round_its_centre() {
        let arc = Edge::new(point([2.0, 0.0]), point([0.0, -2.0]), 1.5 * PI);
        assert!(arc.center().unwrap().norm() < 1e-14);
        assert!((arc.at(1.0 / 3.0) - point([0.0, 2.0])).norm() < 1e-14);
        assert!((arc.length() - 3.0 * PI).abs() < 1e-14);
        assert!((arc.share_nearest(point([-5.0, 0.0])) - 2.0 / 3.0).abs() < 1e-14);
    }

    #[test]
    fn a_ring_holds_what_lies_between_its_circles_even_on_their_chords() {
        let ring = Outline::sector([1.0, 2.0], None);
        assert_eq!(
            [0.0, 0.5, 1.5, -1.5, 2.5].map(|x| ring.contains(point([x, 0.0]))),
            [false, false, true, true, false]
        );
        assert!((ring.thickness() - 1.5).abs() < 1e-14);
    }

    #[test]
    fn circles_meet_twice_or_touch_once() {
        let upper_half = |x: f64| Edge::new(point([x + 5.0, 0.0]), point([x - 5.0, 0.0]), PI);
        assert!((upper_half(0.0).meetings(&upper_half(6.0), 1e-9)[0] - point([3.0, 4.0])).norm() < 1e-13);
        let roof = Edge::line(point([-9.0, 5.0 - 1e-12]), point([9.0, 5.0]));
        assert_eq!(upper_half(0.0).meetings(&roof, 1e-9).len(), 1);
    }
}
