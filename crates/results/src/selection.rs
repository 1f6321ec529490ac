//! Which results the refinement loop refines for. All others still get their uncertainties.
//!
//! `outputs.refine_for` names them. Without it, they are all that the case asks for. A *by-product*, such as the torque that comes
//! with each force, counts only unless it is small beside its natural scale.

use crate::answers::{AXES, Answer, Number, Step};
use crate::report::Report;
use cotree_model::Model;
use cotree_support::Result;
use cotree_support::text::suggest;
use indexmap::IndexSet;

/// A by-product below this share of its natural scale would take a far finer mesh than what was asked for.
pub(crate) const SMALL_SHARE: f64 = 0.2;

/// A component below this share of its vector is zero but for rounding.
const ROUNDING: f64 = 1e-12;

impl Answer {
    /// What the accuracy applies to, for a message.
    pub fn subject(&self) -> String {
        let is_held_to_a_component = self.scale < (1.0 - ROUNDING) * self.value.size();
        format!("{}`{}`", if is_held_to_a_component { "the named component of " } else { "" }, self.name())
    }

    /// As a result that the case has not asked for.
    pub(crate) fn into_by_product(self) -> Self {
        Self { is_refined_for: self.scale >= SMALL_SHARE * self.natural_scale, ..self }
    }
}

/// The names of an answer: its column in CSV, and its path in JSON, in which a line or circle may go by its name too.
fn names_of(answer: &Answer, report: &Report) -> Vec<String> {
    let is_a_copy_of_the_last_instant =
        !report.series.is_empty() && answer.instant().is_none() && answer.column.is_none();
    if is_a_copy_of_the_last_instant {
        return Vec::new();
    }
    let mut names = report.names_of(answer);
    // An instant's path begins with `series` and its place.
    let (prefix, steps) = match answer.instant() {
        Some(place) => (format!("series.{place}."), &answer.path.0[2..]),
        None => (String::new(), &answer.path.0[..]),
    };
    let curve = match *steps {
        [Step::Key("lines"), Step::Index(line), ..] => Some(("lines", &report.lines[line].name)),
        [Step::Key("circles"), Step::Index(circle), ..] => Some(("circles", &report.circles[circle].name)),
        _ => None,
    };
    names.extend(curve.map(|(key, name)| format!("{prefix}{key}.{name}")).filter(|_| answer.is_asked_for));
    // Without its instant, a name stands for all instants.
    if !prefix.is_empty() {
        let timeless: Vec<String> = names.iter().filter_map(|name| Some(name.strip_prefix(&prefix)?.into())).collect();
        names.extend(timeless);
    }
    names
}

/// The reference size of this answer, if `wanted` names it. The beginning of a name means all that users ask for below it.
fn scale_if_meant(wanted: &str, answer: &Answer, names: &[String]) -> Option<f64> {
    names.iter().find_map(|name| {
        let is_below = name.strip_prefix(wanted).is_some_and(|rest| rest.starts_with('.') && answer.is_asked_for);
        if name == wanted || is_below {
            return Some(answer.scale);
        }
        let Number::Vector(vector) = answer.value else { return None };
        let letter = wanted.strip_prefix(name.as_str())?.strip_prefix('.')?;
        let component = vector[AXES.iter().position(|&axis| axis == letter)?].abs();
        // One that symmetry forbids has no size of its own. Any widening of the vector's scale holds for the others too.
        Some(if component <= ROUNDING * vector.norm() {
            answer.scale
        } else {
            component * answer.scale / vector.norm()
        })
    })
}

/// The names to offer for a wrong one: one for each result that users ask for, and one for a whole line or circle.
fn usual_names<'a>(report: &Report, names: &'a [Vec<String>]) -> IndexSet<&'a str> {
    let asked_for = report.answers.iter().zip(names).filter(|(answer, _)| answer.is_asked_for);
    let usual = |(answer, names): (&Answer, &'a Vec<String>)| {
        // The last name of a point is that of its line or circle, and the last in a transient is without its instant.
        let is_plain = answer.label.is_some() && answer.instant().is_none();
        if is_plain { names.first() } else { names.last() }
    };
    asked_for.filter_map(usual).map(String::as_str).collect()
}

/// Applies `outputs.refine_for`, and refuses a name that no result has.
pub(crate) fn select(report: &mut Report, model: &Model) -> Result<()> {
    let wanted = &model.outputs.refine_for;
    if wanted.is_empty() {
        return Ok(());
    }
    let names: Vec<Vec<String>> = report.answers.iter().map(|answer| names_of(answer, report)).collect();
    let mut scales = vec![None::<f64>; names.len()];
    for (number, wanted) in wanted.iter().enumerate() {
        let meant = report.answers.iter().zip(&names).map(|(answer, names)| scale_if_meant(wanted, answer, names));
        let meant: Vec<Option<f64>> = meant.collect();
        if meant.iter().all(Option::is_none) {
            let advice = suggest(wanted, usual_names(report, &names));
            let message = format!("the case has no result `{wanted}`; {advice}");
            return Err(model.refusal(&["outputs", "refine_for", &number.to_string()], message));
        }
        for (scale, meant) in scales.iter_mut().zip(meant) {
            *scale = scale.iter().copied().chain(meant).reduce(f64::min);
        }
    }
    for (answer, scale) in report.answers.iter_mut().zip(scales) {
        answer.is_refined_for = scale.is_some();
        answer.is_asked_for |= answer.is_refined_for;
        answer.scale = scale.unwrap_or(answer.scale);
    }
    Ok(())
}
