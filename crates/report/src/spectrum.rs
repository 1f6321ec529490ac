//! The spectrum of a curve over a rotor's angle, by the discrete Fourier transform.

use crate::chart::{Series, Style};
use std::f64::consts::TAU;

/// As a share of a step.
const UNEVEN: f64 = 1e-6;
/// A curve is back at its start if it misses that by less than this share of its range, beside its uncertainty.
const CLOSED: f64 = 0.02;

/// The values of one period, without its last end. Nothing, unless the steps are even and the curve ends as it began, or would one step later.
fn one_period(curve: &Series) -> Option<(&[[f64; 2]], f64)> {
    const LEAST_POINTS: usize = 4;
    let points = &curve.points[..];
    let step = points.get(LEAST_POINTS)?[0] - points[LEAST_POINTS - 1][0];
    let is_even = points.windows(2).all(|pair| ((pair[1][0] - pair[0][0]) / step - 1.0).abs() < UNEVEN);
    let values = || points.iter().map(|[_, y]| *y);
    let range = values().fold(f64::NEG_INFINITY, f64::max) - values().fold(f64::INFINITY, f64::min);
    let slack = CLOSED * range + 2.0 * curve.errors.iter().copied().fold(0.0, f64::max);
    let [first, second, last_but_one, last] = [0, 1, points.len() - 2, points.len() - 1].map(|place| points[place][1]);
    let largest_rise = points.windows(2).map(|pair| (pair[1][1] - pair[0][1]).abs()).fold(0.0, f64::max);
    // At the end of half a sine it has the value of its start too, but the opposite slope.
    let goes_on_as_it_began = |rise: f64| (rise - (second - first)).abs() <= largest_rise + slack;
    let ends_at_its_start = (last - first).abs() <= slack && goes_on_as_it_began(last - last_but_one);
    let one_step_later = 2.0 * last - last_but_one;
    let heads_for_its_start = (one_step_later - first).abs() <= 0.5 * largest_rise && goes_on_as_it_began(first - last);
    let period = if ends_at_its_start { &points[..points.len() - 1] } else { heads_for_its_start.then_some(points)? };
    is_even.then_some((period, step.abs() * period.len() as f64))
}

/// The amplitude of each order, in cycles per turn, of a curve over degrees. The mean is left out.
pub fn of(curve: &Series) -> Option<Series> {
    let (points, degrees) = one_period(curve)?;
    let count = points.len();
    let harmonic = |cycles: usize| {
        let [mut cosines, mut sines] = [0.0; 2];
        for (place, [_, y]) in points.iter().enumerate() {
            let (sin, cos) = (TAU * (cycles * place) as f64 / count as f64).sin_cos();
            cosines += y * cos;
            sines += y * sin;
        }
        [cycles as f64 * 360.0 / degrees, 2.0 * f64::hypot(cosines, sines) / count as f64]
    };
    Some(Series::new(curve.name.clone(), (1..count.div_ceil(2)).map(harmonic).collect(), Style::Stems, 0))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn wave(steps: usize) -> Series {
        let point = |step: usize| {
            [
                step as f64,
                5.0 + 2.0 * (12.0 * step as f64 + 20.0).to_radians().sin()
                    + 0.5 * (36.0 * step as f64).to_radians().cos(),
            ]
        };
        Series::new("", (0..steps).map(point).collect(), Style::Line, 0)
    }

    #[test]
    fn a_period_has_its_harmonics_with_or_without_its_last_end() {
        for steps in [30, 31] {
            for [order, amplitude] in of(&wave(steps)).unwrap().points {
                let expected = 2.0 * f64::from(order == 12.0) + 0.5 * f64::from(order == 36.0);
                assert!((amplitude - expected).abs() < 1e-12, "{steps} {order}");
            }
        }
    }

    #[test]
    fn a_part_of_a_period_has_no_spectrum() {
        assert!(of(&wave(22)).is_none());
    }
}
