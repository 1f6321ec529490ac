//! The harmonics of `∫ B dl` along the lines of a cylinder, as accelerator magnets are specified.
//!
//! The lines stand at even angles, which is the best rule for a smooth periodic function. Their number is doubled until they predict a few
//! further lines that lie between them. What they then miss bounds the error of each harmonic.

use crate::circles::{FourierSeries, Harmonic};
use cotree_support::{Parallel, Result, Vec3};
use std::f64::consts::TAU;

const FIRST_LINES: usize = 16;
const MOST_LINES: usize = 256;
/// As a share of the largest integral.
const TOLERANCE: f64 = 3e-5;
/// In radians. No harmonic has a node at all of them.
const CHECKS: [f64; 3] = [0.47, 2.03, 4.31];

pub(crate) struct Multipoles {
    pub harmonics: Vec<Harmonic>,
    /// What each may be off by.
    pub error: f64,
}

/// The trigonometric polynomial through an even number of values at even angles, by Henrici's barycentric formula.
fn interpolated(values: &[Vec3], angle: f64) -> Vec3 {
    let weight = |line: usize| {
        let sign = if line.is_multiple_of(2) { 1.0 } else { -1.0 };
        sign / (0.5 * (angle - TAU * line as f64 / values.len() as f64)).tan()
    };
    let sum: Vec3 = values.iter().enumerate().map(|(line, &value)| value * weight(line)).sum();
    sum / (0..values.len()).map(weight).sum::<f64>()
}

/// `integral_at` gives the polar components of the integral along the line at an angle.
pub(crate) fn of(integral_at: &(dyn Fn(f64) -> Result<Vec3> + Sync)) -> Result<Multipoles> {
    let at_angles = |count: usize, offset: f64| -> Result<Vec<Vec3>> {
        (0..count).map_on_threads(|line| integral_at(TAU * (line as f64 + offset) / count as f64)).collect()
    };
    let checks: Vec<Vec3> = CHECKS.iter().map_on_threads(|&angle| integral_at(angle)).collect::<Result<_>>()?;
    let miss = |values: &[Vec3]| {
        CHECKS
            .iter()
            .zip(&checks)
            .map(|(&angle, &check)| (interpolated(values, angle) - check).norm())
            .fold(0.0, f64::max)
    };
    let mut values = at_angles(FIRST_LINES, 0.0)?;
    let largest = values.iter().chain(&checks).map(|value| value.norm()).fold(0.0, f64::max);
    while miss(&values) > TOLERANCE * largest && values.len() < MOST_LINES {
        let between = at_angles(values.len(), 0.5)?;
        values = values.into_iter().zip(between).flat_map(<[Vec3; 2]>::from).collect();
    }
    let mut series = FourierSeries::ZERO;
    let step = TAU / values.len() as f64;
    for (line, &value) in values.iter().enumerate() {
        series.add(step * line as f64, step, value, values.len() / 2 - 1);
    }
    // Three checks hardly hit the worst place.
    Ok(Multipoles { harmonics: series.harmonics(), error: 2.0 * miss(&values) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lone_high_harmonic_is_not_taken_for_a_low_one() {
        let wave = |angle: f64| Ok(Vec3::axis(0) * (angle.sin() + 0.01 * (33.0 * angle).cos()));
        let Multipoles { harmonics, error } = of(&wave).unwrap();
        assert!(error < 1e-12);
        for Harmonic { order, normal, skew, .. } in harmonics {
            assert!(
                (normal - f64::from(order == 1)).abs() + (skew - 0.01 * f64::from(order == 33)).abs() < 1e-12,
                "{order}"
            );
        }
    }
}
