//! The report of a harmonic solution, from the results of its real and its imaginary part.
//!
//! | A result that is | Such as | Is reported as |
//! |---|---|---|
//! | Linear in the field | `B`, a flux | Both parts; the second has `_imag` after its key |
//! | Quadratic | A force, the energy, the losses | The mean of the two, which is the mean over a period |
//! | Neither | The peaks of a region | That of the [amplitude](crate::field::amplitude) |

use crate::answers::{Answer, Path, Step};
use crate::report::{Probe, Report};
use std::collections::HashMap;

/// The keys of the linear results, each with that of its imaginary part.
const LINEAR_KEYS: [(&str, &str); 11] = [
    ("b", "b_imag"),
    ("b_integral", "b_integral_imag"),
    ("h", "h_imag"),
    ("j", "j_imag"),
    ("flux", "flux_imag"),
    ("mean_b", "mean_b_imag"),
    ("h_integral", "h_integral_imag"),
    ("harmonics", "harmonics_imag"),
    ("flux_linkage", "flux_linkage_imag"),
    ("currents", "currents_imag"),
    ("voltages", "voltages_imag"),
];
/// One part may pass through zero. So its accuracy is a share of no less than this much of the whole, unless that part
/// is as small everywhere, as it is at a low frequency.
const LEAST_SHARE_OF_WHOLE: f64 = 0.03;

/// An answer of the imaginary part under its own names, if it is linear.
fn as_imaginary(mut answer: Answer) -> Option<Answer> {
    let place_of = |key: &'static str| answer.path.0.iter().position(|step| *step == Step::Key(key));
    let (place, key, new_key) =
        LINEAR_KEYS.into_iter().find_map(|(key, new_key)| Some((place_of(key)?, key, new_key)))?;
    answer.path.0[place] = Step::Key(new_key);
    if let Some(column) = &mut answer.column {
        // A user's name may hold the key too. It stands after the first step, and before any other.
        let start = if place == 0 { 0 } else { column.rfind(key)? };
        column.replace_range(start..start + key.len(), new_key);
    }
    answer.label = answer.label.map(|label| label + ", imaginary");
    Some(answer)
}

/// The largest size of the answers in each unit.
fn largest_by_unit(answers: &[Answer]) -> HashMap<&'static str, f64> {
    let mut largest = HashMap::new();
    for answer in answers {
        let known = largest.entry(answer.unit).or_insert(0.0);
        *known = answer.value.size().max(*known);
    }
    largest
}

/// Puts the imaginary part of each linear answer after its real one.
fn interleaved(real: Vec<Answer>, imaginary: Vec<Answer>) -> Vec<Answer> {
    let largest = [&real, &imaginary].map(|answers| largest_by_unit(answers));
    let mut by_path: HashMap<Path, Answer> =
        imaginary.into_iter().map(|answer| (answer.path.clone(), answer)).collect();
    let mut answers = Vec::new();
    for mut answer in real {
        let Some(partner) = by_path.remove(&answer.path).and_then(as_imaginary) else {
            answers.push(answer);
            continue;
        };
        answer.label = answer.label.map(|label| label + ", real");
        let whole = answer.value.size().hypot(partner.value.size());
        for (mut part, largest) in [answer, partner].into_iter().zip(&largest) {
            part.scale = part.scale.max(LEAST_SHARE_OF_WHOLE * whole.min(largest[part.unit]));
            answers.push(part);
        }
    }
    answers
}

fn add_to_probes(real: &mut [Probe], imaginary: Vec<Probe>) {
    for (probe, Probe { b, h, j, .. }) in real.iter_mut().zip(imaginary) {
        probe.b_imag = Some(b);
        probe.h_imag = Some(h);
        probe.j_imag = j;
    }
}

impl Report {
    /// `imaginary` has only the linear results.
    pub(crate) fn add_imaginary_part(&mut self, imaginary: Self) {
        add_to_probes(&mut self.probes, imaginary.probes);
        for (line, other) in self.lines.iter_mut().zip(imaginary.lines) {
            add_to_probes(&mut line.points, other.points);
            line.b_integral_imag = Some(other.b_integral);
        }
        for (circle, other) in self.circles.iter_mut().zip(imaginary.circles) {
            add_to_probes(&mut circle.points, other.points);
            circle.h_integral_imag = Some(other.h_integral);
            circle.harmonics_imag = other.harmonics;
        }
        for (section, other) in self.sections.iter_mut().zip(imaginary.sections) {
            section.flux_imag = Some(other.flux);
            section.mean_b_imag = Some(other.mean_b);
        }
        self.flux_linkage_imag = Some(imaginary.flux_linkage);
        self.currents_imag = imaginary.currents;
        self.voltages_imag = imaginary.voltages;
        self.answers = interleaved(std::mem::take(&mut self.answers), imaginary.answers);
    }
}
