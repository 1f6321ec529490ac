//! What is drawn from the field round a circle: its harmonics, and the integral of `H`.
//!
//! The circle is cut where it passes from one region into another, since the field jumps there. On each arc the field is
//! a quadratic through three points, and arcs are halved until that is accurate. The circle's own `points` play no part.

use crate::probes::{Effort, Prober};
use cotree_model::outputs::ProbeCircle;
use cotree_spline::quadrature::{Rule, subdivide};
use cotree_support::{Parallel, Result, Vec3};
use serde::Serialize;
use std::f64::consts::{PI, TAU};

/// Enough for the slot harmonics of most machines.
const HIGHEST_ORDER: usize = 72;

/// No arc is longer than this share of the circle.
const LONGEST_ARC: f64 = 1.0 / 24.0;
/// An arc is halved until its quadratic is off by less than this share of the largest `B`, over the length of the longest.
const TOLERANCE: f64 = 3e-4;
/// What that leaves in an integral, as a share of what it would be if nothing cancelled.
pub(crate) const ACCURACY: f64 = 1e-4;
/// The mesh's own field jumps between patches, which no halving would end.
const MOST_HALVINGS: usize = 8;
/// In radians. A border is found this closely.
const RESOLUTION: f64 = 1e-7;
/// The Gauss points of an arc, which keep clear of its ends.
const NODES: [f64; 3] = [0.112_701_665_379_258_3, 0.5, 0.887_298_334_620_741_7];

/// The part `amplitude · cos(order · angle − phase)` of each component of `B`. Phases are in degrees. Order 0 is the mean,
/// with its sign.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Harmonic {
    pub order: usize,
    pub radial: f64,
    pub radial_phase: f64,
    pub tangential: f64,
    pub tangential_phase: f64,
    pub axial: f64,
    pub axial_phase: f64,
    /// The radial part again, as `normal · sin(order · angle) + skew · cos(order · angle)`.
    pub normal: f64,
    pub skew: f64,
}

/// A Fourier series of polar components, up to [`HIGHEST_ORDER`].
pub(crate) struct FourierSeries {
    cosines: [Vec3; HIGHEST_ORDER + 1],
    sines: [Vec3; HIGHEST_ORDER + 1],
}

impl FourierSeries {
    pub(crate) const ZERO: Self =
        Self { cosines: [Vec3::ZERO; HIGHEST_ORDER + 1], sines: [Vec3::ZERO; HIGHEST_ORDER + 1] };

    /// Adds one point of a quadrature round the circle, to the orders that this resolves.
    pub(crate) fn add(&mut self, angle: f64, weight: f64, value: Vec3, highest_order: usize) {
        for order in 0..=highest_order.min(HIGHEST_ORDER) {
            let (sin, cos) = (order as f64 * angle).sin_cos();
            let factor = weight / if order == 0 { TAU } else { PI };
            self.cosines[order] += value * (factor * cos);
            self.sines[order] += value * (factor * sin);
        }
    }

    pub(crate) fn harmonics(&self) -> Vec<Harmonic> {
        let of_order = |order: usize| {
            let [cosines, sines] = [self.cosines[order], self.sines[order]];
            let amplitude = |axis: usize| if order == 0 { cosines[axis] } else { cosines[axis].hypot(sines[axis]) };
            let phase = |axis: usize| if order == 0 { 0.0 } else { sines[axis].atan2(cosines[axis]).to_degrees() };
            let [radial, tangential, axial] = [0, 1, 2].map(amplitude);
            let [radial_phase, tangential_phase, axial_phase] = [0, 1, 2].map(phase);
            let [normal, skew] = [sines[0], cosines[0]];
            Harmonic { order, radial, radial_phase, tangential, tangential_phase, axial, axial_phase, normal, skew }
        };
        (0..=HIGHEST_ORDER).map(of_order).collect()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Round {
    /// `∮ H · dl`, anticlockwise.
    pub amperes: f64,
    /// `∮ |H| dl`
    pub gross: f64,
    pub harmonics: Vec<Harmonic>,
}

/// `B` and `H` in polar components.
type Fields = [Vec3; 2];

struct Arc {
    ends: [f64; 2],
    /// At its [`NODES`].
    values: [Fields; 3],
}

impl Arc {
    fn new(ends: [f64; 2], fields_at: &impl Fn(f64) -> Result<Fields>) -> Result<Self> {
        let [first, second, third] = NODES.map(|share| fields_at(ends[0] + (ends[1] - ends[0]) * share));
        Ok(Self { ends, values: [first?, second?, third?] })
    }

    /// By Lagrange's formula.
    fn at(&self, angle: f64) -> Fields {
        let share = (angle - self.ends[0]) / (self.ends[1] - self.ends[0]);
        let weight = |node: usize| -> f64 {
            (0..3)
                .filter(|&other| other != node)
                .map(|other| (share - NODES[other]) / (NODES[node] - NODES[other]))
                .product()
        };
        [0, 1].map(|field| (0..3).map(|node| self.values[node][field] * weight(node)).sum())
    }

    /// `allowed` bounds the error of `B` times the arc's length.
    fn refined(self, fields_at: &impl Fn(f64) -> Result<Fields>, allowed: f64, halvings: usize) -> Result<Vec<Self>> {
        let [from, to] = self.ends;
        let middle = 0.5 * (from + to);
        let halves = [Self::new([from, middle], fields_at)?, Self::new([middle, to], fields_at)?];
        let error_at = |half: &Self, angle: f64| (half.at(angle)[0] - self.at(angle)[0]).norm();
        let error = halves.iter().map(|half| error_at(half, 0.5 * (half.ends[0] + half.ends[1]))).fold(0.0, f64::max);
        if halvings == MOST_HALVINGS || error * (to - from) <= allowed {
            return Ok(halves.into());
        }
        let mut arcs = Vec::new();
        for half in halves {
            arcs.extend(half.refined(fields_at, allowed, halvings + 1)?);
        }
        Ok(arcs)
    }
}

/// `breaks` run from 0 to `2 π`, and the field is smooth between them.
fn round_of(breaks: &[f64], radius: f64, fields_at: impl Fn(f64) -> Result<Fields> + Sync) -> Result<Round> {
    /// On each half wave of the highest order.
    const GAUSS_POINTS: usize = 5;

    let longest = LONGEST_ARC * TAU;
    let cuts = subdivide(breaks, |length| (length / longest).ceil() as usize);
    let coarse: Vec<Arc> =
        cuts.windows(2).map_on_threads(|ends| Arc::new([ends[0], ends[1]], &fields_at)).collect::<Result<_>>()?;
    let largest = coarse.iter().flat_map(|arc| arc.values).map(|[b, _]| b.norm()).fold(0.0, f64::max);
    let fine: Vec<Vec<Arc>> = coarse
        .into_iter()
        .map_on_threads(|arc| arc.refined(&fields_at, TOLERANCE * largest * longest, 0))
        .collect::<Result<_>>()?;

    let mut round = Round { amperes: 0.0, gross: 0.0, harmonics: Vec::new() };
    let mut series = FourierSeries::ZERO;
    for arc in fine.iter().flatten() {
        let rule = Rule::gauss(
            &subdivide(&arc.ends, |length| (2.0 * HIGHEST_ORDER as f64 * length / TAU).ceil() as usize),
            GAUSS_POINTS,
        );
        for (&angle, &weight) in rule.points.iter().zip(&rule.weights) {
            let [b, h] = arc.at(angle);
            round.amperes += h[1] * radius * weight;
            round.gross += h.norm() * radius * weight;
            series.add(angle, weight, b, HIGHEST_ORDER);
        }
    }
    Ok(Round { harmonics: series.harmonics(), ..round })
}

pub fn round(prober: &Prober<'_>, circle: &ProbeCircle) -> Result<Round> {
    /// The search for borders starts from so many steps.
    const STEPS: usize = 360;
    /// In radians. A narrower arc lies within the rounding of its borders.
    const LEAST_ARC: f64 = 1e-5;

    let point_at = |angle: f64| circle.point(angle, 0.0);
    let steps = subdivide(&[0.0, TAU], |_| STEPS);
    let borders: Vec<f64> = steps
        .windows(2)
        .flat_map_on_threads(|ends| prober.field().borders_along(&point_at, [ends[0], ends[1]], RESOLUTION))
        .collect();
    let mut breaks = vec![0.0];
    breaks.extend(borders.into_iter().filter(|&angle| angle < TAU - LEAST_ARC).chain([TAU]));
    breaks.dedup_by(|later, earlier| *later - *earlier < LEAST_ARC);
    round_of(&breaks, circle.radius, |angle| {
        let reading = prober.read(point_at(angle), Effort::FOR_ONE_POINT)?;
        Ok([reading.b, reading.h].map(|field| circle.polar_components(field, angle)))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_uniform_field_is_a_first_harmonic_across_the_axis_and_a_mean_along_it() {
        let uniform = |angle: f64| Ok([Vec3([0.0, 3.0, -2.0]).turned_about_z(-angle.to_degrees()); 2]);
        let round = round_of(&[0.0, TAU], 2.0, uniform).unwrap();
        assert!(round.amperes.abs() < ACCURACY * round.gross);
        for harmonic in round.harmonics {
            let across = if harmonic.order == 1 { 3.0 } else { 0.0 };
            let along = if harmonic.order == 0 { -2.0 } else { 0.0 };
            assert!(
                (Vec3([harmonic.radial, harmonic.tangential, harmonic.axial]) - Vec3([across, across, along])).norm()
                    < 3.0 * ACCURACY
            );
            assert!((harmonic.normal - across).abs() + harmonic.skew.abs() < 3.0 * ACCURACY);
            assert!(harmonic.order != 1 || (harmonic.radial_phase - 90.0).abs() < 1e-3);
        }
    }

    #[test]
    fn a_narrow_pulse_has_the_harmonics_of_a_sinc() {
        let pulse = |angle: f64| Ok([Vec3::axis(1) * f64::from((1.0..1.01).contains(&angle)); 2]);
        let round = round_of(&[0.0, 1.0, 1.01, TAU], 2.0, pulse).unwrap();
        assert!((round.amperes - 0.02).abs() < 1e-12);
        assert!((round.harmonics[72].tangential - 2.0 * 0.36_f64.sin() / (72.0 * PI)).abs() < 1e-9);
    }
}
