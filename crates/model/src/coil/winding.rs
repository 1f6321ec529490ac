//! The shape of a circular or racetrack coil, in metres.
//!
//! With `ρ` the distance across the axis from the coil's core, `a` and `b` its radii and `h` its height, one
//! ampere-turn has the current density `J = grad s × grad ψ`, where
//!
//! ```text
//! s  falls evenly from 1 at ρ = a to 0 at ρ = b        ψ  rises evenly by 1 from one end to the other
//! ```
//!
//! and both are constant beyond.

use crate::rigid::Rigid;
use cotree_support::{Bounds, Vec3};
use std::f64::consts::PI;

/// A range counts as at least this share of what it is compared with, so that a single point has a share too.
const LEAST_REACH: f64 = 1e-12;

/// All points between two distances from a rectangle, the *core*, which for a circular coil is a point.
#[derive(Clone, Debug, PartialEq)]
pub struct Winding {
    pub center: Vec3,
    /// The directions of the two straights, and the axis.
    pub frame: [Vec3; 3],
    /// Half the sides of the core.
    pub half_straight: [f64; 2],
    /// The inner and the outer one.
    pub radii: [f64; 2],
    pub height: f64,
}

/// Where a point lies with respect to a winding.
#[derive(Clone, Copy, Debug)]
pub struct Location {
    /// `ρ`
    pub distance: f64,
    /// The unit vector along which `ρ` grows, or zero over the core.
    pub outward: Vec3,
    /// Along the axis, from the center.
    pub level: f64,
}

/// The range `middle ± reach`.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub middle: f64,
    pub reach: f64,
}

impl Span {
    /// The share of it that lies between two limits.
    #[inline]
    fn share_between(self, low: f64, high: f64) -> f64 {
        let reach = self.reach.max(LEAST_REACH * (high - low));
        let start = (low - self.middle).max(-reach);
        let end = (high - self.middle).min(reach);
        ((end - start) / (2.0 * reach)).max(0.0)
    }
}

impl Winding {
    /// The current keeps its way round the winding as that is moved, so a reflection reverses the axis.
    pub fn moved(&self, motion: &Rigid) -> Self {
        let [first, second, _] = self.frame.map(|direction| motion.vector(direction));
        Self { center: motion.point(self.center), frame: [first, second, first.cross(second)], ..self.clone() }
    }

    #[inline]
    pub fn axis(&self) -> Vec3 {
        self.frame[2]
    }

    #[inline]
    pub fn inner_radius(&self) -> f64 {
        self.radii[0]
    }

    #[inline]
    pub fn outer_radius(&self) -> f64 {
        self.radii[1]
    }

    #[inline]
    pub fn thickness(&self) -> f64 {
        self.outer_radius() - self.inner_radius()
    }

    /// The area that the turns pass through.
    #[inline]
    pub fn cross_section(&self) -> f64 {
        self.thickness() * self.height
    }

    /// The length of the middle turn: a circle of the mean radius, and four straights.
    pub fn mean_turn(&self) -> f64 {
        let [first, second] = self.half_straight;
        PI * (self.inner_radius() + self.outer_radius()) + 4.0 * (first + second)
    }

    #[inline]
    pub fn locate(&self, point: Vec3) -> Location {
        let offset = point - self.center;
        let away = self.beyond_core(offset, 0) + self.beyond_core(offset, 1);
        let distance = away.norm();
        let outward = if distance > 0.0 { away / distance } else { Vec3::ZERO };
        Location { distance, outward, level: offset.dot(self.axis()) }
    }

    /// Zero within the winding.
    pub fn distance_to(&self, point: Vec3) -> f64 {
        let Location { distance, level, .. } = self.locate(point);
        let across = (self.inner_radius() - distance).max(distance - self.outer_radius()).max(0.0);
        across.hypot((level.abs() - 0.5 * self.height).max(0.0))
    }

    /// The part of an offset from the center that goes past the end of one straight.
    #[inline]
    fn beyond_core(&self, offset: Vec3, straight: usize) -> Vec3 {
        let direction = self.frame[straight];
        let half_length = self.half_straight[straight];
        let along = offset.dot(direction);
        direction * (along - along.clamp(-half_length, half_length))
    }

    /// `s`
    #[inline]
    pub fn enclosed_share(&self, distance: f64) -> f64 {
        ((self.outer_radius() - distance) / self.thickness()).clamp(0.0, 1.0)
    }

    /// `ψ`
    #[inline]
    pub fn passed_share(&self, level: f64) -> f64 {
        (level / self.height).clamp(-0.5, 0.5)
    }

    /// The share of a range of levels that lies between the ends.
    #[inline]
    pub fn share_of_height(&self, levels: Span) -> f64 {
        levels.share_between(-0.5 * self.height, 0.5 * self.height)
    }

    /// The share of a range of distances that lies in the winding.
    #[inline]
    pub fn share_of_thickness(&self, distances: Span) -> f64 {
        distances.share_between(self.inner_radius(), self.outer_radius())
    }

    /// The least and the greatest distance from the z axis of the winding with its bore, as samples of its ends tell.
    pub fn reach_from_z_axis(&self) -> [f64; 2] {
        const SAMPLES: usize = 360;
        let [first, second, axis] = self.frame;
        let mut nearest = f64::INFINITY;
        let mut farthest: f64 = 0.0;
        for step in 0..SAMPLES {
            let (sin, cos) = (2.0 * PI * (step as f64 + 0.5) / SAMPLES as f64).sin_cos();
            let on_rim = first * (self.half_straight[0].copysign(cos) + self.outer_radius() * cos)
                + second * (self.half_straight[1].copysign(sin) + self.outer_radius() * sin);
            for offset in [on_rim, Vec3::ZERO] {
                for level in [-0.5, 0.0, 0.5] {
                    let Vec3([x, y, _]) = self.center + offset + axis * (level * self.height);
                    nearest = nearest.min(x.hypot(y));
                    farthest = farthest.max(x.hypot(y));
                }
            }
        }
        [nearest, farthest]
    }

    /// The box around everything between the ends that is within `radius` of the core.
    pub fn bounds(&self, radius: f64) -> Bounds {
        let reach = Vec3::from_fn(|direction| {
            let [first, second, axial] = self.frame.map(|vector| vector[direction].abs());
            let core = first * self.half_straight[0] + second * self.half_straight[1];
            core + first.hypot(second) * radius + 0.5 * axial * self.height
        });
        Bounds { min: self.center - reach, max: self.center + reach }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// About x, with straights of 2 along y and 4 along z.
    fn racetrack() -> Winding {
        let frame = [1, 2, 0].map(Vec3::axis);
        Winding { center: Vec3([10.0, 0.0, 0.0]), frame, half_straight: [1.0, 2.0], radii: [1.0, 3.0], height: 4.0 }
    }

    #[test]
    fn distances_are_taken_from_the_nearest_point_of_the_core() {
        let past_a_corner = racetrack().locate(Vec3([11.0, 4.0, -6.0]));
        assert_eq!(past_a_corner.distance, 5.0);
        assert_eq!(past_a_corner.outward, Vec3([0.0, 0.6, -0.8]));
        assert_eq!(past_a_corner.level, 1.0);
        assert_eq!(racetrack().locate(Vec3([0.0, 0.5, 1.5])).outward, Vec3::ZERO);
    }

    #[test]
    fn the_field_falls_by_one_ampere_turn_across_the_winding() {
        assert_eq!(
            [0.0, 1.0, 2.0, 3.0, 9.0].map(|distance| racetrack().enclosed_share(distance)),
            [1.0, 1.0, 0.5, 0.0, 0.0]
        );
    }

    #[test]
    fn a_range_counts_by_its_share_within_the_winding() {
        assert_eq!(racetrack().share_of_height(Span { middle: 2.5, reach: 1.0 }), 0.25);
        assert_eq!(racetrack().share_of_thickness(Span { middle: 2.0, reach: 5.0 }), 0.2);
        let points = [0.5, 1.0, 2.0].map(|middle| racetrack().share_of_thickness(Span { middle, reach: 0.0 }));
        assert_eq!(points, [0.0, 0.5, 1.0]);
    }

    #[test]
    fn the_bounds_touch_the_straights_and_the_ends() {
        assert_eq!(racetrack().bounds(3.0), Bounds { min: Vec3([8.0, -4.0, -5.0]), max: Vec3([12.0, 4.0, 5.0]) });
    }
}
