//! What a sweep over the rotor's angle says as a whole: the mean torque, its ripple, each coil's back EMF, the core losses, and the worst demagnetisation.
//!
//! A *curve* is a run of points along one of the sweeps. Its samples cannot show what lies between them: steps of one slot
//! pitch all give the same cogging. So one more angle is solved, off their grid. By as much as the curve misses that, its
//! summaries are uncertain too.

use super::core_loss::SweptCores;
use super::grid::Grid;
use super::row::Row;
use super::samples::{self, Uncertain};
use cotree_case::Document;
use cotree_report::curves::Plotted;
use cotree_report::entry::Entry;
use cotree_report::rows::with_uncertainty;
use cotree_results::answers::{Number, Path, Step};
use cotree_results::heat::turning::TurningLoss;
use cotree_support::Reporter;
use cotree_support::text::{exact, percent};
use serde_json::Value;
use std::f64::consts::PI;

/// Where in a step the check lies. The golden section is far from all simple fractions, so no harmonic repeats there.
const SHARE_OF_THE_CHECK: f64 = 0.381_966_011_250_105;
/// One check hardly hits the worst place.
const SAFETY_FACTOR: f64 = 2.0;
/// A curve that misses the check by more than this share of its range gets a warning.
const LARGEST_MISS: f64 = 0.1;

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

    fn add_to(&self, row: &mut Row, Uncertain { value, uncertainty }: Uncertain) {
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

/// The sweep that turns the rotor, by its own key or through a parameter.
pub(crate) fn find_sweep(document: &Document, grid: &Grid, reporter: &Reporter) -> Option<usize> {
    let angle_at = |point: usize| {
        let case = document.clone().with(&grid.settings_at(point)).ok()?.check(&reporter.for_a_trial(None)).ok()?;
        Some(case.rotor?.angle)
    };
    let first = angle_at(0)?;
    let turns_it = |&sweep: &usize| {
        grid.sweeps[sweep].values.len() > 2 && angle_at(grid.stride(sweep)).is_some_and(|angle| angle != first)
    };
    (0..grid.sweeps.len()).rev().find(turns_it)
}

/// One result along a curve.
struct Series {
    values: Vec<f64>,
    uncertainties: Vec<f64>,
    /// By how much it may be off between its points.
    miss: f64,
}

pub(crate) struct Curve {
    sweep: usize,
    /// Those that did not fail.
    points: Vec<usize>,
    /// In radians.
    angles: Vec<f64>,
    /// Without them, a mean or a ripple would be that of another interval.
    has_its_ends: bool,
    warnings: Vec<String>,
}

fn number_at(report: &Value, pointer: &str) -> Option<f64> {
    report.pointer(pointer)?.as_f64()
}

impl Curve {
    /// All along one of the sweeps that have three points or more.
    pub(crate) fn all(rows: &[Row], grid: &Grid, sweep: usize) -> Vec<Self> {
        let stride = grid.stride(sweep);
        let length = grid.sweeps[sweep].values.len();
        let mut curves = Vec::new();
        for first in (0..rows.len()).filter(|point| (point / stride).is_multiple_of(length)) {
            let last = first + (length - 1) * stride;
            let with_angle = |point: usize| Some((point, number_at(&rows[point].json, "/angle")?.to_radians()));
            let (points, angles): (Vec<usize>, Vec<f64>) =
                (first..=last).step_by(stride).filter_map(with_angle).unzip();
            if points.len() >= 3 {
                let has_its_ends = points[0] == first && points[points.len() - 1] == last;
                curves.push(Self { sweep, points, angles, has_its_ends, warnings: Vec::new() });
            }
        }
        curves
    }

    fn is_monotone(&self) -> bool {
        self.angles.windows(2).all(|pair| pair[0] < pair[1]) || self.angles.windows(2).all(|pair| pair[0] > pair[1])
    }

    /// The place of the point that begins the longest step, and that step. Of equal ones it is the most central.
    fn longest_step(&self) -> (usize, f64) {
        let step_at = |place: usize| (self.angles[place + 1] - self.angles[place]).abs();
        let mut longest = (self.angles.len() - 1) / 2;
        for place in 0..self.angles.len() - 1 {
            if step_at(place) > 1.01 * step_at(longest) {
                longest = place;
            }
        }
        (longest, step_at(longest))
    }

    /// The settings of the check, if the swept values are numbers.
    pub(crate) fn settings_of_check(&self, grid: &Grid) -> Option<Vec<String>> {
        let (place, _) = self.longest_step();
        let value_at = |point: usize| grid.settings_at(point)[self.sweep].split_once('=')?.1.parse::<f64>().ok();
        let (from, to) = (value_at(self.points[place])?, value_at(self.points[place + 1])?);
        let mut settings = grid.settings_at(self.points[place]);
        settings[self.sweep] = format!("{}={:?}", grid.sweeps[self.sweep].key, from + SHARE_OF_THE_CHECK * (to - from));
        self.is_monotone().then_some(settings)
    }

    fn column(&self, rows: &[Row], pointer: &str) -> Option<Vec<f64>> {
        self.points.iter().map(|&point| number_at(&rows[point].json, pointer)).collect()
    }

    /// `pointer` leads to a result, and `component` to one number in it.
    fn series(
        &mut self,
        rows: &[Row],
        check: Option<&Value>,
        name: &str,
        pointer: &str,
        component: &str,
    ) -> Option<Series> {
        let [to_value, to_uncertainty] = [format!("{pointer}{component}"), format!("/uncertainty{pointer}")];
        let mut series = Series {
            values: self.column(rows, &to_value)?,
            uncertainties: self.column(rows, &to_uncertainty)?,
            miss: 0.0,
        };
        let Some(check) = check else { return Some(series) };

        let checked = number_at(check, &to_value)?;
        let predicted = samples::interpolate(&self.angles, &series.values, number_at(check, "/angle")?.to_radians());
        let of_mesh = series
            .uncertainties
            .iter()
            .fold(number_at(check, &to_uncertainty).unwrap_or(0.0), |most, &one| most.max(one));
        let miss = ((checked - predicted).abs() - of_mesh).max(0.0);
        let (least, most) =
            series.values.iter().fold((checked, checked), |(least, most), &value| (least.min(value), most.max(value)));
        series.miss = SAFETY_FACTOR * miss;
        if miss > LARGEST_MISS * (most - least) {
            // Its shape is then not known at all.
            series.miss = series.miss.max(most - least);
            self.warnings.push(format!(
                "the steps of the angle are too long: between two of them, {name} leaves its curve by {} % of its range",
                percent(miss / (most - least))
            ));
        }
        Some(series)
    }

    fn add_torque(&mut self, rows: &mut [Row], check: Option<&Value>) -> Option<()> {
        let torque = self.series(rows, check, "the torque", "/torques/rotor", "/2")?;
        let mut mean = samples::mean(&self.angles, &torque.values, &torque.uncertainties);
        mean.uncertainty = mean.uncertainty.max(torque.miss);
        // Both extremes may be missed.
        let mut ripple = samples::ripple(&torque.values, &torque.uncertainties);
        ripple.uncertainty = ripple.uncertainty.max(2.0 * torque.miss);
        for &point in &self.points {
            Addition::of_curve("mean_torque", "mean torque of the sweep").add_to(&mut rows[point], mean);
            Addition::of_curve("torque_ripple", "torque ripple, peak to peak").add_to(&mut rows[point], ripple);
        }
        Some(())
    }

    fn add_back_emfs(&mut self, rows: &mut [Row], check: Option<&Value>) -> Option<()> {
        let coils: Vec<String> = serde_json::from_value(rows[self.points[0]].json["coils"].clone()).ok()?;
        let meshes = self.column(rows, "/edges")?;
        for (number, coil) in coils.iter().enumerate() {
            let name = format!("the flux linkage of `{coil}`");
            let linkage = self.series(rows, check, &name, &format!("/flux_linkage/{number}"), "")?;
            // The longest wave that the steps hide is a half wave in each.
            let of_miss = linkage.miss * PI / self.longest_step().1;
            let addition = Addition {
                path: Path(vec![Step::Key("back_emf"), Step::Index(number)]),
                column: format!("back_emf.{coil}"),
                label: format!("back EMF of {coil}"),
                unit: "V s/rad",
            };
            let slopes = samples::slopes(&self.angles, &linkage.values, &linkage.uncertainties, &meshes);
            for (&point, slope) in self.points.iter().zip(slopes) {
                addition.add_to(&mut rows[point], Uncertain { uncertainty: slope.uncertainty.max(of_miss), ..slope });
            }
        }
        Some(())
    }

    /// The highest of each magnet.
    fn add_demagnetisation(&mut self, rows: &mut [Row], check: Option<&Value>) -> Option<()> {
        let magnets = Vec::from_iter(rows[self.points[0]].json["demagnetisation"].as_object()?.keys().cloned());
        for magnet in magnets {
            let pointer = format!("/demagnetisation/{}/worst", magnet.replace('~', "~0").replace('/', "~1"));
            let series = self.series(rows, check, &format!("the demagnetisation of `{magnet}`"), &pointer, "")?;
            let pairs = series.values.iter().zip(&series.uncertainties);
            let (&value, &uncertainty) = pairs.max_by(|a, b| a.0.total_cmp(b.0))?;
            let addition = Addition {
                path: Path(vec![Step::Key("demagnetisation"), Step::Name(magnet.clone()), Step::Key("worst_of_sweep")]),
                column: format!("demagnetisation.{magnet}.worst_of_sweep"),
                label: format!("demagnetisation of {magnet} at the worst angle"),
                unit: "",
            };
            let worst = Uncertain { value, uncertainty: uncertainty.max(series.miss) };
            self.points.iter().for_each(|&point| addition.add_to(&mut rows[point], worst));
        }
        Some(())
    }

    fn add_core_losses(&mut self, rows: &mut [Row], cores: &mut SweptCores) {
        for TurningLoss { region, watts, warnings } in cores.take(self.points[0]) {
            self.warnings.extend(warnings);
            let Some([value, uncertainty]) = watts else { continue };
            let addition = Addition {
                path: Path(vec![Step::Key("core_losses"), Step::Name(region.clone())]),
                column: format!("core_losses.{region}"),
                label: format!("core loss in {region} over the sweep"),
                unit: "W",
            };
            self.points.iter().for_each(|&point| addition.add_to(&mut rows[point], Uncertain { value, uncertainty }));
        }
    }

    /// Gives each of its rows the results of the curve. `check` is the report of [`Self::settings_of_check`].
    pub(crate) fn annotate(
        mut self,
        rows: &mut [Row],
        check: Option<&Value>,
        cores: &mut SweptCores,
        reporter: &Reporter,
    ) {
        if !self.is_monotone() {
            self.warnings.push(
                "the angles neither rise nor fall throughout, so there is no mean torque, ripple or back EMF".into(),
            );
        } else {
            if self.has_its_ends {
                self.add_torque(rows, check);
                self.add_core_losses(rows, cores);
            }
            self.add_back_emfs(rows, check);
            self.add_demagnetisation(rows, check);
        }
        for warning in &self.warnings {
            reporter.warn_in_passing(&cotree_support::escape::printable(warning));
            for &point in &self.points {
                rows[point].add_warning(warning);
            }
        }
    }
}
