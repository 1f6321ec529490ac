//! A flat spiral of Archimedes, in metres. A straight lead below it runs from its outer end back to its inner one.

use crate::meshing::HIGHEST_LEVEL;
use crate::rigid::Rigid;
use cotree_support::Vec3;
use std::f64::consts::TAU;

/// Of one turn, at level 2 or without a level.
pub const USUAL_CHORDS: f64 = 32.0;
/// The factor on that from one level to the next. The error falls with its square, so by more than half.
const CHORD_RATE: f64 = 1.5;

#[derive(Clone, Debug)]
pub struct Spiral {
    /// In its own frame it starts on the x axis, and winds anticlockwise about z.
    pub seat: Rigid,
    /// Of the wire's centre line, at its start and at its end.
    pub radii: [f64; 2],
    pub turns: f64,
    /// How far below it the lead runs.
    pub drop: f64,
}

impl Spiral {
    /// The ends of the chords lie a little outside the curve, so that they enclose its area.
    pub fn corners(&self, level: Option<usize>) -> Vec<Vec3> {
        let per_turn = USUAL_CHORDS * CHORD_RATE.powi(level.map_or(0, |level| level.min(HIGHEST_LEVEL) as i32 - 2));
        let chords = (per_turn * self.turns).ceil() as usize;
        let step = TAU * self.turns / chords as f64;
        let widening = (step / step.sin()).sqrt();
        let point = |chord: usize| {
            let radius = self.radii[0] + (self.radii[1] - self.radii[0]) * chord as f64 / chords as f64;
            let (sin, cos) = (step * chord as f64).sin_cos();
            Vec3([cos, sin, 0.0]) * (radius * widening)
        };
        let lead = [chords, 0].map(|end| point(end) - Vec3::axis(2) * self.drop);
        (0..=chords).map(point).chain(lead).map(|point| self.seat.point(point)).collect()
    }
}
