//! The report of a transient: one of results for each of its times.
//!
//! The report's own results are those of the last time. Its answers are those of all times in turn, each under
//! `series`, and then those of the last time once more, without labels.

use crate::answers::{Answer, Path, Step};
use crate::report::Report;
use cotree_support::text::rounded;
use std::collections::HashMap;

/// A result may start from zero, or die down to it. So its accuracy is a share of no less than this much of its peak.
pub(crate) const LEAST_SHARE_OF_PEAK: f64 = 0.03;
/// Of a time in a label.
const DIGITS: usize = 9;

fn answers_of(series: &[Report], share_of_peak: f64) -> Vec<Answer> {
    let mut peaks: HashMap<&Path, f64> = HashMap::new();
    for answer in series.iter().flat_map(|report| &report.answers) {
        let peak = peaks.entry(&answer.path).or_default();
        *peak = peak.max(answer.scale);
    }
    let mut answers = Vec::new();
    for (place, report) in series.iter().enumerate() {
        let time = rounded(report.time.unwrap_or(0.0), DIGITS);
        for answer in &report.answers {
            answers.push(Answer {
                path: Path([&[Step::Key("series"), Step::Index(place)], &answer.path.0[..]].concat()),
                label: answer.label.as_ref().map(|label| format!("t = {time} s: {label}")),
                column: answer.column.as_ref().map(|column| format!("series.{place}.{column}")),
                scale: answer.scale.max(share_of_peak * peaks[&answer.path]),
                ..answer.clone()
            });
        }
    }
    answers
}

/// Of the reports at each time, in order. The accuracy of each result is a share of no less than `share_of_peak` of its peak.
pub(crate) fn join(mut series: Vec<Report>, share_of_peak: f64) -> Report {
    // The volumes are the same at all times, and are listed once.
    let mut volumes = Vec::new();
    for report in &mut series {
        volumes = report.answers.extract_if(.., |answer| answer.is_a_volume()).collect();
    }
    let mut report = series[series.len() - 1].clone();
    let of_last_time =
        report.answers.iter().map(|answer| Answer { label: None, column: None, ..answer.clone().incidental() });
    report.answers = answers_of(&series, share_of_peak).into_iter().chain(volumes).chain(of_last_time).collect();
    Report { has_fronts: series.iter().any(|report| report.has_fronts), series, ..report }
}
