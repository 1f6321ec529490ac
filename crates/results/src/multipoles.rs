//! The harmonics of `∫ B dl` along the lines of a cylinder, as accelerator magnets are specified.
//!
//! The lines stand at even angles, which is the best rule for a smooth periodic function. Their number is doubled until they predict a few
//! further lines that lie between them. What they then miss estimates the error of each harmonic. The orders from half
//! their number on are below that, and are given as zero.

use crate::circles::{FourierSeries, Harmonic};
use crate::line_integral::{ACCURACY, LineIntegral};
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
    /// Whether the field of all lines is an integral over the sources.
    pub is_of_sources: bool,
}

/// The trigonometric polynomial through an even number of values at even angles, by Henrici's barycentric formula.
fn interpolated(values: &[LineIntegral], angle: f64) -> Vec3 {
    let weight = |line: usize| {
        let sign = if line.is_multiple_of(2) { 1.0 } else { -1.0 };
        sign / (0.5 * (angle - TAU * line as f64 / values.len() as f64)).tan()
    };
    let sum: Vec3 = values.iter().enumerate().map(|(line, integral)| integral.value * weight(line)).sum();
    sum / (0..values.len()).map(weight).sum::<f64>()
}

/// `integral_at` gives the integral along the line at an angle, in polar components.
pub(crate) fn of(integral_at: &(dyn Fn(f64) -> Result<LineIntegral> + Sync)) -> Result<Multipoles> {
    let at_angles = |count: usize, offset: f64| -> Result<Vec<LineIntegral>> {
        (0..count).map_on_threads(|line| integral_at(TAU * (line as f64 + offset) / count as f64)).collect()
    };
    let checks: Vec<LineIntegral> = CHECKS.iter().map_on_threads(|&angle| integral_at(angle)).collect::<Result<_>>()?;
    let miss = |lines: &[LineIntegral]| {
        CHECKS
            .iter()
            .zip(&checks)
            .map(|(&angle, check)| (interpolated(lines, angle) - check.value).norm())
            .fold(0.0, f64::max)
    };
    let mut lines = at_angles(FIRST_LINES, 0.0)?;
    let largest = lines.iter().chain(&checks).map(|line| line.gross).fold(0.0, f64::max);
    // More lines would not lessen the error of each.
    let of_each = lines.iter().map(|line| line.unresolved).fold(0.0, f64::max);
    while miss(&lines) > f64::max(TOLERANCE * largest, of_each) && lines.len() < MOST_LINES {
        let between = at_angles(lines.len(), 0.5)?;
        lines = lines.into_iter().zip(between).flat_map(<[LineIntegral; 2]>::from).collect();
    }
    let mut series = FourierSeries::ZERO;
    let step = TAU / lines.len() as f64;
    for (number, line) in lines.iter().enumerate() {
        series.add(step * number as f64, step, line.value, lines.len() / 2 - 1);
    }
    let of_lines = lines.iter().map(|line| line.unresolved).sum::<f64>() / lines.len() as f64 + ACCURACY * largest;
    Ok(Multipoles {
        harmonics: series.harmonics(),
        // Three checks hardly hit the worst place.
        error: f64::max(2.0 * miss(&lines), of_lines),
        is_of_sources: lines.iter().all(|line| line.is_of_sources),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lone_high_harmonic_is_not_taken_for_a_low_one() {
        let wave = |angle: f64| {
            let value = Vec3::axis(0) * (angle.sin() + 0.01 * (33.0 * angle).cos());
            Ok(LineIntegral { value, gross: 1.0, unresolved: 0.0, is_of_sources: true })
        };
        for Harmonic { order, normal, skew, .. } in of(&wave).unwrap().harmonics {
            assert!(
                (normal - f64::from(order == 1)).abs() + (skew - 0.01 * f64::from(order == 33)).abs() < 1e-12,
                "{order}"
            );
        }
    }
}
