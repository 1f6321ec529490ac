//! Answers against time or against a swept key, as charts.
//!
//! What is zero within its uncertainty, or constant, gets no curve. Like results of several coils or regions share a chart.

use crate::chart::{Axis, Chart, Series, Style, largest};
use cotree_results::Report;
use cotree_results::answers::{AXES, Number, Remark};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

/// A legend of more series could not be read.
const MOST_SERIES: usize = 21;
/// A component that stays below this share of a vector would be a flat line.
const VISIBLE_COMPONENT: f64 = 1e-3;
/// The results that have one entry for each coil or region.
const FAMILIES: [&str; 4] = ["flux_linkage", "flux_linkage_imag", "back_emf", "losses"];
/// Two of a family share a chart if neither is more than this many times the other, as the phases of a winding are.
const LARGEST_RATIO: f64 = 5.0;

/// An answer, as far as a plot needs it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Plotted {
    /// The same at every point, though the label may name a place that moves.
    pub path: String,
    pub label: String,
    pub unit: String,
    pub value: Number,
    pub uncertainty: f64,
    pub is_zero: bool,
}

impl Plotted {
    /// Those that the case asks for.
    pub fn all_of(report: &Report) -> Vec<Self> {
        let finite = report
            .answers
            .iter()
            .filter(|answer| answer.is_asked_for && matches!(answer.remark, None | Some(Remark::Zero)));
        let plotted = finite.filter_map(|answer| {
            Some(Self {
                path: answer.path.to_string(),
                label: answer.label.clone()?,
                unit: answer.unit.to_owned(),
                value: answer.value,
                uncertainty: answer.uncertainty.unwrap_or(0.0),
                is_zero: answer.remark == Some(Remark::Zero),
            })
        });
        plotted.collect()
    }

    fn is_a_value(&self) -> bool {
        self.path.contains("values.")
    }

    /// Whether it is an entry of a symmetric matrix that repeats an earlier one.
    fn is_below_the_diagonal(&self) -> bool {
        let ["inductance" | "resistance", row, column] = Vec::from_iter(self.path.split('.'))[..] else { return false };
        row.parse::<usize>().ok() > column.parse().ok()
    }

    /// Its label as what is measured and where: `force` and `plate` of `force on plate`.
    fn quantity_and_place(&self) -> (&str, &str) {
        const JOINTS: [&str; 7] = [" along ", " round ", " on ", " at ", " through ", " of ", " in "];
        let first_joint = JOINTS.iter().filter(|_| !self.is_a_value()).find_map(|joint| self.label.split_once(joint));
        first_joint.unwrap_or((&self.label, ""))
    }

    fn family(&self) -> Option<&str> {
        let (family, _) = self.path.rsplit_once('.')?;
        FAMILIES.iter().any(|known| family.rsplit('.').next() == Some(known)).then_some(family)
    }
}

/// An answer at one point.
pub struct Sample<'a> {
    pub x: f64,
    /// The settings of the other sweeps, which tell its curve.
    pub settings: String,
    pub answer: &'a Plotted,
}

/// The curves of one chart, in SI units.
pub struct Curves<'a> {
    /// Their first answer.
    pub answer: &'a Plotted,
    pub title: String,
    pub series: Vec<Series>,
}

/// Whether one number lies within a small share of the uncertainty of every point.
fn is_constant(series: &[&Series]) -> bool {
    /// As a share of the value.
    const ROUNDING: f64 = 1e-9;
    /// The error of a mesh changes little from point to point, so a curve shows changes well below it.
    const SHARE_OF_UNCERTAINTY: f64 = 0.1;
    let points = || series.iter().flat_map(|series| series.points.iter().zip(&series.errors));
    let reach = |y: f64, error: f64| SHARE_OF_UNCERTAINTY * error + ROUNDING * y.abs();
    let highest_floor = points().map(|(&[_, y], &error)| y - reach(y, error)).fold(f64::NEG_INFINITY, f64::max);
    points().all(|(&[_, y], &error)| y + reach(y, error) >= highest_floor)
}

/// One series for each component that varies, and for each value of the other sweeps.
fn series_of(samples: &[&Sample<'_>]) -> Vec<Series> {
    let size = samples.iter().map(|sample| sample.answer.value.size()).fold(0.0, f64::max);
    let count = samples[0].answer.value.components().len();
    let mut all = Vec::new();
    for (axis, letter) in AXES.into_iter().enumerate().take(count) {
        let mut by_settings: IndexMap<&str, Series> = IndexMap::new();
        for Sample { x, settings, answer } in samples {
            let words = [if count > 1 { letter } else { "" }, settings].into_iter().filter(|word| !word.is_empty());
            let series = by_settings
                .entry(settings)
                .or_insert_with(|| Series::new(Vec::from_iter(words).join(", "), Vec::new(), Style::Line, 0));
            series.points.push([*x, answer.value.components()[axis]]);
            series.errors.push(answer.uncertainty);
        }
        let stands_out = |sample: &&Sample<'_>| {
            let component = sample.answer.value.components()[axis].abs();
            !sample.answer.is_zero && component > sample.answer.uncertainty.max(VISIBLE_COMPONENT * size)
        };
        if samples.iter().any(stands_out) && !is_constant(&Vec::from_iter(by_settings.values())) {
            all.extend(by_settings.into_values());
        }
    }
    all
}

/// The samples of each answer. The user's own values come first.
fn by_answer<'s, 'a>(samples: &'s [Sample<'a>]) -> Vec<Vec<&'s Sample<'a>>> {
    let mut by_path: IndexMap<&str, Vec<&Sample<'a>>> = IndexMap::new();
    for sample in samples {
        by_path.entry(&sample.answer.path).or_default().push(sample);
    }
    let mut all = Vec::from_iter(by_path.into_values());
    all.sort_by_key(|samples| !samples[0].answer.is_a_value());
    all
}

/// Of the answers that are zero or constant.
pub fn labels_without_a_curve<'a>(samples: &[Sample<'a>]) -> Vec<&'a str> {
    let flat = by_answer(samples).into_iter().filter(|samples| series_of(samples).is_empty());
    flat.map(|samples| samples[0].answer.label.as_str()).collect()
}

impl<'a> Curves<'a> {
    pub fn of(samples: &[Sample<'a>]) -> Vec<Self> {
        let mut all: Vec<Self> = Vec::new();
        for samples in by_answer(samples).iter().filter(|samples| !samples[0].answer.is_below_the_diagonal()) {
            let answer = samples[0].answer;
            let mut curves = Self { answer, title: answer.label.clone(), series: series_of(samples) };
            if answer.family().is_some() {
                let (_, place) = answer.quantity_and_place();
                for series in &mut curves.series {
                    series.name = format!("{place}, {}", series.name).trim_end_matches(", ").to_owned();
                }
            }
            match all.iter_mut().find(|earlier| earlier.has_room_for(&curves)) {
                Some(earlier) => {
                    earlier.title = answer.quantity_and_place().0.to_owned();
                    earlier.series.extend(curves.series);
                }
                None => all.extend((!curves.series.is_empty()).then_some(curves)),
            }
        }
        all
    }

    fn has_room_for(&self, other: &Self) -> bool {
        let ratio = largest(&self.series) / largest(&other.series);
        self.answer.family().is_some()
            && self.answer.family() == other.answer.family()
            && (1.0 / LARGEST_RATIO..LARGEST_RATIO).contains(&ratio)
            && self.series.len() + other.series.len() <= MOST_SERIES
    }

    /// Too many series for one chart get several.
    pub fn into_svg(mut self, x: &Axis) -> String {
        let mut svg = String::new();
        while !self.series.is_empty() {
            let some = self.series.drain(..self.series.len().min(MOST_SERIES));
            let series = some.enumerate().map(|(colour, series)| Series { colour, ..series }).collect();
            let y = Axis::linear(self.answer.quantity_and_place().0);
            svg += &Chart { title: self.title.clone(), x: x.clone(), y, series }.in_unit(&self.answer.unit).to_svg();
        }
        svg
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use cotree_support::Vec3;

    #[test]
    fn phases_share_a_chart_and_neither_a_zero_nor_a_constant_has_one() {
        let answer = |path: &str, label: &str, value: Number| Plotted {
            path: path.into(),
            label: label.into(),
            unit: "Wb".into(),
            value,
            uncertainty: 1e-3,
            is_zero: false,
        };
        let at = |x: f64| {
            [
                answer("flux_linkage.0", "flux linkage of u", Number::Scalar(x.sin())),
                answer("flux_linkage.1", "flux linkage of v", Number::Scalar(x.cos())),
                answer("forces.a", "force on a", Number::Vector(Vec3([1e-4 * x, 0.01, 0.01 * x]))),
                answer("energy", "energy", Number::Scalar(3.0)),
            ]
            .map(|answer| (x, answer))
        };
        let points = [0.0, 1.0, 2.0].map(at);
        let samples = points.iter().flatten().map(|(x, answer)| Sample { x: *x, settings: String::new(), answer });
        let names = |curves: &Curves<'_>| {
            format!("{}: {}", curves.title, Vec::from_iter(curves.series.iter().map(|series| &*series.name)).join(" "))
        };
        assert_eq!(
            Vec::from_iter(Curves::of(&Vec::from_iter(samples)).iter().map(names)),
            ["flux linkage: u v", "force on a: z"]
        );
    }
}
