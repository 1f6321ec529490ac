//! Quadrature points of a winding, for means over its wire.

use super::{Path, Polygon, Toroid, Winding, polygon};
use cotree_spline::quadrature::Rule;
use cotree_support::Vec3;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// In each piece of a range.
const GAUSS_POINTS: usize = 2;

/// A point of a winding.
#[derive(Clone, Copy, Debug)]
pub struct WireSample {
    pub position: Vec3,
    /// Of the wire there, and of unit length.
    pub direction: Vec3,
    /// The length of wire that it stands for, in any unit that all points share.
    pub weight: f64,
}

/// The points of a range in so many even pieces, each with its weight.
fn gauss([from, to]: [f64; 2], pieces: usize) -> Vec<(f64, f64)> {
    let breaks = Vec::from_iter((0..=pieces).map(|piece| from + (to - from) * piece as f64 / pieces as f64));
    let rule = Rule::gauss(&breaks, GAUSS_POINTS);
    rule.points.iter().copied().zip(rule.weights.iter().copied()).collect()
}

/// One turn at a distance round a rectangle in the (x, y) plane, with so many pieces on each side and each corner.
fn round_a_rectangle(half_sides: [f64; 2], distance: f64, pieces: usize) -> Vec<WireSample> {
    let mut samples = Vec::new();
    for quarter in 0..4 {
        let [out, along] = [half_sides[quarter % 2], half_sides[1 - quarter % 2]];
        let mut add = |position: Vec3, direction: Vec3, weight: f64| {
            let [position, direction] =
                [position, direction].map(|vector| vector.turned_about_z(90.0 * quarter as f64));
            samples.push(WireSample { position, direction, weight });
        };
        for (y, length) in if along > 0.0 { gauss([-along, along], pieces) } else { Vec::new() } {
            add(Vec3([out + distance, y, 0.0]), Vec3::axis(1), length);
        }
        for (angle, sweep) in gauss([0.0, FRAC_PI_2], pieces) {
            let (sin, cos) = angle.sin_cos();
            add(Vec3([out + distance * cos, along + distance * sin, 0.0]), Vec3([-sin, cos, 0.0]), distance * sweep);
        }
    }
    samples
}

fn of_winding(winding: &Winding, pieces: usize, is_round: bool) -> Vec<WireSample> {
    let in_frame = |vector: Vec3| (0..3).map(|axis| winding.frame[axis] * vector[axis]).sum::<Vec3>();
    let mut samples = Vec::new();
    for (distance, width) in gauss(winding.radii, pieces) {
        let mut turn = round_a_rectangle(winding.half_straight, distance, pieces.div_ceil(4));
        turn.truncate(if is_round { 1 } else { turn.len() });
        for (level, height) in gauss([-0.5 * winding.height, 0.5 * winding.height], 2 * pieces) {
            samples.extend(turn.iter().map(|sample| WireSample {
                position: winding.center + in_frame(sample.position) + winding.axis() * level,
                direction: in_frame(sample.direction),
                weight: sample.weight * width * height,
            }));
        }
    }
    samples
}

fn of_toroid(toroid: &Toroid, pieces: usize) -> Vec<WireSample> {
    let half_sides = [toroid.radii, toroid.z].map(|[from, to]| 0.5 * (to - from));
    let middle = Vec3([toroid.radii[0] + half_sides[0], 0.0, toroid.z[0] + half_sides[1]]);
    let upright = |Vec3([x, y, _]): Vec3| Vec3([x, 0.0, y]);
    let mut samples = Vec::new();
    for (distance, width) in gauss([0.0, toroid.thickness], pieces.div_ceil(4)) {
        let turn = round_a_rectangle(half_sides, distance, pieces.div_ceil(4));
        for (degrees, sweep) in gauss([0.0, 360.0], 2 * pieces) {
            samples.extend(turn.iter().map(|sample| WireSample {
                position: (middle + upright(sample.position)).turned_about_z(degrees),
                direction: upright(sample.direction).turned_about_z(degrees),
                weight: sample.weight * width * sweep,
            }));
        }
    }
    samples
}

/// Along its middle line.
fn of_polygon(path: &Polygon, pieces: usize) -> Vec<WireSample> {
    let longest = path.length() / (TAU * pieces as f64);
    let of_side = |[from, to]: [Vec3; 2]| {
        let length = (to - from).norm();
        let direction = (to - from) / length;
        let points = gauss([0.0, length], (length / longest).ceil() as usize).into_iter();
        points.map(move |(along, weight)| WireSample { position: from + direction * along, direction, weight })
    };
    polygon::sides(&path.corners).flat_map(of_side).collect()
}

impl Path {
    /// The mean length of a turn, and the area that all turns pass through. Nothing, for a coil that follows regions.
    pub fn turn_and_window(&self) -> Option<[f64; 2]> {
        match self {
            Self::Wound(winding) => Some([winding.mean_turn(), winding.cross_section()]),
            Self::Polygon(polygon) => Some([polygon.length(), polygon.section.area()]),
            &Self::Toroid(Toroid { radii: [inner, outer], z: [low, high], thickness }) => {
                Some([2.0 * (outer - inner + high - low) + PI * thickness, PI * thickness * (2.0 * inner - thickness)])
            }
            Self::Open { .. } | Self::Closed { .. } | Self::Slots(_) | Self::Solid(_) => None,
        }
    }

    /// With so many `pieces` across a winding. If the field `is_round` about its axis, one point stands for a whole turn.
    pub fn wire_samples(&self, pieces: usize, is_round: bool) -> Vec<WireSample> {
        match self {
            Self::Wound(winding) => of_winding(winding, pieces, is_round),
            Self::Polygon(polygon) => of_polygon(polygon, pieces),
            Self::Toroid(toroid) => of_toroid(toroid, pieces),
            Self::Open { .. } | Self::Closed { .. } | Self::Slots(_) | Self::Solid(_) => Vec::new(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_turn_round_a_rectangle_has_its_length_and_encloses_its_area() {
        let turn = round_a_rectangle([2.0, 1.0], 0.5, 4);
        let area: f64 = turn.iter().map(|at| 0.5 * at.weight * at.position.cross(at.direction)[2]).sum();
        assert!((turn.iter().map(|sample| sample.weight).sum::<f64>() - (12.0 + PI)).abs() < 1e-12);
        assert!((area - (8.0 + 6.0 + 0.25 * PI)).abs() < 1e-4);
    }
}
