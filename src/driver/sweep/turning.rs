//! What a sweep over the rotor's angle says as a whole: the mean torque, its ripple, and each coil's back EMF.
//!
//! A *curve* is a run of points along one of the sweeps, on which the angle rises or falls throughout.
//!
//! ```text
//! mean = ∫ T dα / ∫ dα        ripple = max T − min T        EMF / speed = dλ / dα
//! ```

use super::grid::Grid;
use super::row::{Plotted, Row};
use crate::post::answers::{Number, Path, Step};
use crate::post::rows::with_uncertainty;
use crate::post::tables::Entry;
use crate::support::text::exact;

/// A slope comes from the polynomial through so many points. Its error is held to be what two fewer would change.
const POINTS_OF_A_SLOPE: usize = 5;

/// A value with its uncertainty.
#[derive(Clone, Copy, Debug)]
struct Estimate {
    value: f64,
    uncertainty: f64,
}

/// The trapezoidal rule, which is the best there is over a whole period.
fn mean_of(angles: &[f64], values: &[f64]) -> f64 {
    let area: f64 = angles.windows(2).zip(values.windows(2)).map(|(x, y)| 0.5 * (y[0] + y[1]) * (x[1] - x[0])).sum();
    area / (angles[angles.len() - 1] - angles[0])
}

/// Every second point, and the last.
fn thinned(values: &[f64]) -> Vec<f64> {
    let is_kept = |place: usize| place.is_multiple_of(2) || place + 1 == values.len();
    (0..values.len()).filter(|&place| is_kept(place)).map(|place| values[place]).collect()
}

fn mean(angles: &[f64], values: &[f64], uncertainties: &[f64]) -> Estimate {
    let value = mean_of(angles, values);
    let of_sampling = (value - mean_of(&thinned(angles), &thinned(values))).abs();
    Estimate { value, uncertainty: of_sampling + mean_of(angles, uncertainties) }
}

/// The extremes may lie between two points. A parabola says that they are missed by up to an eighth of the second difference.
fn ripple(values: &[f64], uncertainties: &[f64]) -> Estimate {
    let by_value = |&a: &usize, &b: &usize| values[a].total_cmp(&values[b]);
    let [lowest, highest] =
        [(0..values.len()).min_by(by_value), (0..values.len()).max_by(by_value)].map(Option::unwrap_or_default);
    let doubt = |place: usize| {
        let middle = place.clamp(1, values.len() - 2);
        uncertainties[place] + (values[middle - 1] - 2.0 * values[middle] + values[middle + 1]).abs() / 8.0
    };
    Estimate { value: values[highest] - values[lowest], uncertainty: doubt(lowest) + doubt(highest) }
}

/// At one point, of the polynomial through the `count` nearest: `Σⱼ (yⱼ − yᵢ) / (xⱼ − xᵢ) Πₖ (xᵢ − xₖ) / (xⱼ − xₖ)`.
fn slope_of(angles: &[f64], values: &[f64], own: usize, count: usize) -> f64 {
    let first = own.saturating_sub(count / 2).min(angles.len() - count);
    let others = || (first..first + count).filter(move |&other| other != own);
    let term = |j: usize| {
        let weight: f64 =
            others().filter(|&k| k != j).map(|k| (angles[own] - angles[k]) / (angles[j] - angles[k])).product();
        (values[j] - values[own]) / (angles[j] - angles[own]) * weight
    };
    others().map(term).sum()
}

/// The error of a mesh changes with the angle as smoothly as the value does. So it is the same share of the slope.
fn slopes(angles: &[f64], values: &[f64], uncertainties: &[f64]) -> Vec<Estimate> {
    let largest = |values: &[f64]| values.iter().fold(f64::MIN_POSITIVE, |largest, value| value.abs().max(largest));
    let count = POINTS_OF_A_SLOPE.min(angles.len());
    let best: Vec<f64> = (0..angles.len()).map(|own| slope_of(angles, values, own, count)).collect();
    let of_mesh = largest(uncertainties) / largest(values) * largest(&best);
    let estimate = |(own, &value): (usize, &f64)| {
        let rougher = slope_of(angles, values, own, (count - 2).max(2));
        Estimate { value, uncertainty: of_mesh + (value - rougher).abs() }
    };
    best.iter().enumerate().map(estimate).collect()
}

/// One more result of a point.
struct Addition<'a> {
    path: Path,
    column: String,
    label: String,
    unit: &'a str,
}

impl Addition<'_> {
    fn of_curve(key: &'static str, label: &str) -> Self {
        Self { path: Path(vec![Step::Key(key)]), column: key.to_owned(), label: label.to_owned(), unit: "N m" }
    }

    fn add_to(&self, row: &mut Row, Estimate { value, uncertainty }: Estimate) {
        self.path.insert(&mut row.json, value.into());
        self.path.insert(&mut row.json["uncertainty"], uncertainty.into());
        row.columns.push(Entry::new(&self.column, exact(value)));
        row.columns.push(Entry::new(format!("uncertainty.{}", self.column), exact(uncertainty)));
        let value = Number::Scalar(value);
        row.text.push(Entry::new(&self.label, with_uncertainty(value, self.unit, Some(uncertainty))));
        let (path, label, unit) = (self.path.to_string(), self.label.clone(), self.unit.to_owned());
        row.plotted.push(Plotted { path, label, unit, value, uncertainty, is_zero: false });
    }
}

fn annotate_curve(rows: &mut [Row], points: &[usize]) -> Option<()> {
    let column = |rows: &[Row], pointer: &str| {
        points.iter().map(|&point| rows[point].json.pointer(pointer)?.as_f64()).collect::<Option<Vec<f64>>>()
    };
    let uncertainties = |rows: &[Row], pointer: &str| column(rows, &format!("/uncertainty{pointer}"));
    let angles: Vec<f64> = column(rows, "/angle")?.into_iter().map(f64::to_radians).collect();
    let is_monotone =
        angles.windows(2).all(|pair| pair[0] < pair[1]) || angles.windows(2).all(|pair| pair[0] > pair[1]);
    if angles.len() < 3 || !is_monotone {
        return None;
    }
    if let (Some(torques), Some(doubts)) = (column(rows, "/torques/rotor/2"), uncertainties(rows, "/torques/rotor")) {
        for &point in points {
            Addition::of_curve("mean_torque", "mean torque of the sweep")
                .add_to(&mut rows[point], mean(&angles, &torques, &doubts));
            Addition::of_curve("torque_ripple", "torque ripple, peak to peak")
                .add_to(&mut rows[point], ripple(&torques, &doubts));
        }
    }
    let coils: Vec<String> = serde_json::from_value(rows[points[0]].json["coils"].clone()).ok()?;
    for (number, coil) in coils.iter().enumerate() {
        let pointer = format!("/flux_linkage/{number}");
        let addition = Addition {
            path: Path(vec![Step::Key("back_emf"), Step::Index(number)]),
            column: format!("back_emf.{coil}"),
            label: format!("back EMF of {coil}"),
            unit: "V s/rad",
        };
        for (&point, slope) in
            points.iter().zip(slopes(&angles, &column(rows, &pointer)?, &uncertainties(rows, &pointer)?))
        {
            addition.add_to(&mut rows[point], slope);
        }
    }
    Some(())
}

/// Gives each row the results of its curve along one of the sweeps. Points that failed are left out.
pub fn annotate(rows: &mut [Row], grid: &Grid, sweep: usize) {
    let stride = grid.stride(sweep);
    let length = grid.sweeps[sweep].values.len();
    for first in (0..rows.len()).filter(|point| (point / stride).is_multiple_of(length)) {
        let all = (first..rows.len()).step_by(stride).take(length);
        let points: Vec<usize> = all.filter(|&point| rows[point].error.is_none()).collect();
        annotate_curve(rows, &points);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::TAU;

    #[test]
    fn a_wave_has_its_mean_its_ripple_and_its_slope_within_their_uncertainties() {
        let angles: Vec<f64> = (0..=24).map(|step| TAU * f64::from(step) / 24.0).collect();
        let values: Vec<f64> = angles.iter().map(|angle| 3.0 + (angle + 0.1).sin()).collect();
        let exact = vec![0.0; angles.len()];
        let covers = |estimate: Estimate, right: f64, most: f64| {
            (estimate.value - right).abs() <= estimate.uncertainty + 1e-12 && estimate.uncertainty < most
        };
        assert!(covers(mean(&angles, &values, &exact), 3.0, 1e-12));
        assert!(covers(ripple(&values, &exact), 2.0, 0.02));
        let all = slopes(&angles, &values, &exact);
        let worst = all.iter().map(|slope| slope.uncertainty).fold(0.0, f64::max);
        for (slope, angle) in all.iter().zip(&angles) {
            assert!((slope.value - (angle + 0.1).cos()).abs() <= worst.min(2e-3));
        }
    }
}
