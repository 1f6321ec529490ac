//! The report of a periodic state: the [series](crate::series) of one period, and its means.
//!
//! | Result | Its mean is |
//! |---|---|
//! | Losses, and the squares of the coils' currents | Integrated over the time steps, by the solve |
//! | Forces, torques and the energy | That of the reported times, which is exact for a wave of fewer harmonics. That of every second time checks it |
//!
//! The report's other results are those at the end of the period.

use crate::answers::Step::{Key, Name};
use crate::answers::{Answer, Number, Path};
use crate::report::Report;
use crate::series::{self, LEAST_SHARE_OF_PEAK};
use cotree_fem::Problem;
use cotree_fem::solution::PeriodMeans;
use cotree_support::text::percent;
use cotree_support::{Reporter, Vec3};
use std::collections::HashMap;

/// A mean that every second time misses by more than this share gets a warning.
const ROUGH: f64 = 0.01;
/// A smaller share of what cancels in a mean is rounding.
const ROUNDING: f64 = 1e-6;

/// In watts.
fn mean_loss(name: &str, problem: &Problem<'_>, means: &PeriodMeans) -> f64 {
    let coils = problem.model.circuit.iter().flat_map(|circuit| circuit.coils()).zip(&means.squared_currents);
    let in_wires: f64 =
        coils.filter(|(coil, _)| coil.name == name).map(|(coil, square)| coil.resistance * square).sum();
    in_wires
        + problem.symmetry.images.len() as f64
            * problem.mesh.mean_over_sectors(name, |region| means.losses[region.index()])
}

/// Of one answer at all times. How far every second time is from it is its floor.
fn mean_of(course: &[&Answer]) -> Answer {
    let mean = |stride: usize| {
        course.iter().step_by(stride).map(|answer| answer.value.as_vector()).sum::<Vec3>()
            * (stride as f64 / course.len() as f64)
    };
    let largest = |of: fn(&Answer) -> f64| course.iter().map(|answer| of(answer)).fold(0.0, f64::max);
    let value = match course[0].value {
        Number::Scalar(_) => Number::Scalar(mean(1)[0]),
        Number::Vector(_) => Number::Vector(mean(1)),
    };
    let strongest = course.iter().max_by(|a, b| a.scale.total_cmp(&b.scale)).unwrap_or(&course[0]);
    Answer {
        value,
        scale: value.size().max(LEAST_SHARE_OF_PEAK * strongest.scale),
        gross: largest(|answer| answer.gross),
        floor: largest(|answer| answer.floor).max((mean(2) - mean(1)).norm()),
        ..(*strongest).clone()
    }
}

fn add_effective_currents(report: &mut Report, problem: &Problem<'_>, means: &PeriodMeans) -> Vec<Answer> {
    let coils = problem.model.circuit.iter().flat_map(|circuit| circuit.coils()).zip(&means.squared_currents);
    report.currents_rms = coils.map(|(coil, square)| (coil.name.clone(), square.sqrt())).collect();
    let answer = |(name, &amperes): (&String, &f64)| {
        Answer::new(Path(vec![Key("currents_rms"), Name(name.clone())]), Number::Scalar(amperes), "A")
            .labelled(format!("RMS current in {name}"))
    };
    report.currents_rms.iter().map(answer).collect()
}

/// Puts the mean of one result into the report. Nothing, if that is of a kind that has none.
fn add_mean(report: &mut Report, course: &[&Answer], problem: &Problem<'_>, means: &PeriodMeans) -> Option<Answer> {
    let mut mean = mean_of(course);
    match &course[0].path.0[..] {
        [Key("losses"), Name(name)] => {
            let watts = mean_loss(name, problem, means);
            report.losses.get_or_insert_default().insert(name.clone(), watts);
            mean = Answer { value: Number::Scalar(watts), scale: watts, floor: 0.0, ..mean };
        }
        [Key("forces"), Name(name)] => drop(report.forces.insert(name.clone(), mean.value.as_vector())),
        [Key("torques"), Name(name)] => drop(report.torques.insert(name.clone(), mean.value.as_vector())),
        [Key("energy")] => report.energy = mean.value.size(),
        _ => return None,
    }
    Some(Answer { label: mean.label.as_ref().map(|label| format!("mean {label}")), ..mean })
}

/// Of the reports at each time, in order.
pub(crate) fn join(
    at_each_time: Vec<Report>,
    problem: &Problem<'_>,
    means: &PeriodMeans,
    reporter: &Reporter,
) -> Report {
    let mut report = series::join(at_each_time, 1.0);
    let series = std::mem::take(&mut report.series);
    let mut courses: HashMap<&Path, Vec<&Answer>> = HashMap::new();
    for answer in series.iter().flat_map(|report| &report.answers) {
        courses.entry(&answer.path).or_default().push(answer);
    }

    // People are shown the means and the last time.
    let mut answers = std::mem::take(&mut report.answers);
    answers.retain(|answer| answer.instant().is_some() || answer.is_a_volume());
    for answer in answers.iter_mut().filter(|answer| answer.instant().is_some_and(|place| place + 1 < series.len())) {
        answer.label = None;
    }
    answers.extend(add_effective_currents(&mut report, problem, means));
    for last in &series[series.len() - 1].answers {
        let mean = add_mean(&mut report, &courses[&last.path], problem, means);
        if let Some(rough) = mean
            .as_ref()
            .filter(|mean| mean.is_refined_for && mean.floor > (ROUGH * mean.scale).max(ROUNDING * mean.gross))
        {
            let (name, share) = (rough.name(), percent(rough.floor / rough.scale));
            reporter.warn(format!(
                "the {} times of the period give `{name}` only to {share} %; raise `periodic.points`",
                series.len()
            ));
        }
        answers.push(mean.unwrap_or_else(|| Answer { label: None, ..last.clone().incidental() }));
    }
    Report {
        answers,
        series,
        periods: Some(means.periods),
        frequency: problem.model.analysis.period().map(f64::recip),
        ..report
    }
}
