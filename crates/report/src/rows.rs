//! The report for people: answers first, with the digits that their uncertainties support.

use crate::entry::Entry;
use crate::prefixes::{Prefixed, prefixed};
use crate::scalars::{DIGITS, scalars, setting_entries};
use cotree_results::Report;
use cotree_results::answers::{Answer, Number, Remark};
use cotree_results::field::amplitude;
use cotree_results::report::Probe;
use cotree_support::text::{percent, rounded, triple};
use std::ops::Range;

/// A source's correction below this share is rounding, and not worth a row.
const NEGLIGIBLE_CORRECTION: f64 = 1e-9;
/// A value below this share of its uncertainty shows no digit.
const NO_DIGIT: f64 = 0.1;
/// The sizes that read well without an exponent.
const PLAIN: Range<f64> = 1e-4..1e6;

/// The power of ten of the last digit that is worth showing: the uncertainty's first, or its second after a 1.
fn last_place(uncertainty: f64) -> i32 {
    (uncertainty / 2.0).log10().floor() as i32
}

/// A whole multiple of `10^place`.
fn in_steps(steps: f64, place: i32, is_plain: bool) -> String {
    let value = steps * 10_f64.powi(place);
    if steps == 0.0 {
        "0".to_owned()
    } else if is_plain {
        format!("{value:.*}", (-place).max(0) as usize)
    } else {
        format!("{value:.*e}", steps.abs().log10().floor() as usize)
    }
}

/// Such as `(0, 0, -41.2) N  ± 0.3`. The uncertainty is in the same unit, and is rounded up.
pub fn with_uncertainty(value: Number, unit: &str, uncertainty: Option<f64>) -> String {
    /// Rounding must not turn 0.3 into 0.4.
    const SLACK: f64 = 1e-9;

    let uncertainty = uncertainty.filter(|uncertainty| uncertainty.is_normal());
    let Prefixed { symbol, size } = prefixed(unit, value.size().max(uncertainty.unwrap_or(0.0)));
    let unit = if symbol.is_empty() { symbol } else { format!(" {symbol}") };
    let value = match value {
        Number::Scalar(value) => Number::Scalar(value / size),
        Number::Vector(vector) => Number::Vector(vector / size),
    };
    let Some(uncertainty) = uncertainty.map(|uncertainty| uncertainty / size) else {
        return match value {
            Number::Scalar(value) => format!("{}{unit}", rounded(value, DIGITS)),
            Number::Vector(vector) => format!("{}{unit}", triple(vector, DIGITS)),
        };
    };
    let place = last_place(uncertainty);
    let step = 10_f64.powi(place);
    let is_plain = PLAIN.contains(&value.size().max(uncertainty));
    let components: Vec<String> =
        value.components().iter().map(|part| in_steps((part / step).round(), place, is_plain)).collect();
    let number = if let [scalar] = &components[..] { scalar.clone() } else { format!("({})", components.join(", ")) };
    format!("{number}{unit}  ± {}", in_steps((uncertainty / step - SLACK).ceil(), place, is_plain))
}

fn text_of(answer: &Answer) -> String {
    let text = with_uncertainty(answer.value, answer.unit, answer.uncertainty);
    match answer.remark {
        Some(Remark::Undefined) => "not finite".to_owned(),
        None => text,
        Some(Remark::Zero) if answer.uncertainty == Some(0.0) => text,
        Some(Remark::Zero)
            if answer.is_a_value()
                || ["A", "V"].contains(&answer.unit)
                || answer.value.size() > NO_DIGIT * answer.uncertainty.unwrap_or(0.0) =>
        {
            text + "  zero within its uncertainty"
        }
        Some(Remark::Zero) => text + "  zero, as by symmetry",
        Some(Remark::Infinite) if answer.unit == "J" => "infinite, since an applied field fills open air".to_owned(),
        Some(Remark::Infinite) => {
            format!(
                "may be infinite on this edge of a part; the mesh gives {}",
                with_uncertainty(answer.value, answer.unit, None)
            )
        }
    }
}

fn line_rows(report: &Report) -> impl Iterator<Item = Entry> {
    report.lines.iter().enumerate().map(|(number, line)| {
        let finite = || report.b_along("lines", number).filter(|answer| answer.remark != Some(Remark::Infinite));
        let amplitude = |(answer, probe): (&Answer, &Probe)| {
            let is_finite = answer.remark != Some(Remark::Infinite);
            is_finite.then(|| amplitude([probe.b].into_iter().chain(probe.b_imag)))
        };
        let largest = report.b_along("lines", number).zip(&line.points).filter_map(amplitude).fold(0.0, f64::max);
        let uncertainty = finite().filter_map(|answer| answer.uncertainty).reduce(f64::max);
        let b = with_uncertainty(Number::Scalar(largest), "T", uncertainty);
        Entry::new(format!("line {}", line.name), format!("{} points, |B| up to {b}", line.points.len()))
    })
}

/// The settings, the answers and the warnings.
pub fn answer_rows(report: &Report) -> Vec<Entry> {
    let mut rows = setting_entries(report);
    rows.extend(report.answers.iter().filter_map(|answer| Some(Entry::new(answer.label.clone()?, text_of(answer)))));
    rows.extend(line_rows(report));
    for (region, fit) in &report.core_loss_fits {
        let errors = format!("{} % RMS and {} % at worst, before its correction", percent(fit.rms), percent(fit.worst));
        rows.push(Entry::new(format!("fit to the loss table of {region}"), errors));
    }
    if report.uncertainty.is_null() {
        rows.push(Entry::new(
            "uncertainty",
            "not estimated from one mesh; `cotree` and `postproc --against` compare several",
        ));
    }
    rows.extend(report.warnings.iter().map(|warning| Entry::new("warning", warning)));
    rows
}

/// The sizes of the mesh and of its regions, and how the solve went.
pub(crate) fn solver_rows(report: &Report) -> Vec<Entry> {
    let shown = scalars(report).filter(|scalar| !scalar.is_usual() && scalar.key != "energy");
    let mut rows: Vec<Entry> = shown.map(|scalar| Entry::new(scalar.key, scalar.for_people())).collect();
    for (region, &volume) in &report.volumes {
        rows.push(Entry::new(format!("volume of {region}"), with_uncertainty(Number::Scalar(volume), "m^3", None)));
    }
    for (source, &share) in report.corrections.iter().filter(|&(_, &share)| share > NEGLIGIBLE_CORRECTION) {
        rows.push(Entry::new(format!("correction of {source}"), percent(share) + " %"));
    }
    rows
}

#[cfg(test)]
mod tests {
    use super::*;
    use cotree_support::Vec3;

    #[test]
    fn a_value_is_rounded_to_the_place_of_its_uncertainty() {
        let force = Number::Vector(Vec3([1e-9, -0.02, -41.2345]));
        assert_eq!(with_uncertainty(force, "N", Some(0.3)), "(0, 0, -41.2) N  ± 0.3");
        for (value, uncertainty, expected) in [
            (0.61, 0.00131, "0.6100 T  ± 0.0014"),
            (12345.6, 71.0, "12.35 kT  ± 0.08"),
            (-1.23456e-5, 3.2e-8, "-12.35 uT  ± 0.04"),
            (9.9996e-5, 3e-8, "100.00 uT  ± 0.03"),
            (1e-12, 2.5e-9, "0 nT  ± 3"),
            (1.23456e-15, 3.2e-18, "1.235e-15 T  ± 4e-18"),
            (0.0, 0.0, "0 T"),
        ] {
            assert_eq!(with_uncertainty(Number::Scalar(value), "T", Some(uncertainty)), expected);
        }
    }
}
