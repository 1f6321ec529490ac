//! The report of a periodic state: the [series](crate::series) of one period, and its means.
//!
//! | Result | Its mean is |
//! |---|---|
//! | Losses, and a circuit's voltages and squared currents | Integrated over the time steps, by the solve |
//! | Forces, torques and the energy | That of the reported times, which is exact for a wave of fewer harmonics. That of every second time checks it |
//!
//! Both sets of times can miss a short pulse or a fast ripple. So the mean squares of the currents at those times are also held against their integrals.
//! The demagnetisation is the worst of the reported times. The report's other results are those at the end of the period.

use crate::answers::Step::{Key, Name};
use crate::answers::{Answer, Number, Path};
use crate::report::Report;
use crate::series::{self, LEAST_SHARE_OF_PEAK};
use cotree_fem::Problem;
use cotree_fem::solution::PeriodMeans;
use cotree_model::circuit::{Branch, Circuit, Element};
use cotree_model::coil::in_series;
use cotree_model::signals::Signals;
use cotree_support::text::percent;
use cotree_support::{Reporter, Result, Vec3};
use std::collections::HashMap;

/// A mean that every second time misses by more than this share gets a warning.
const ROUGH: f64 = 0.01;
/// A smaller share of what cancels in a mean is rounding.
const ROUNDING: f64 = 1e-6;
/// For times that see nothing at all.
const MOST_ALIASING: f64 = 1e6;

/// In watts.
fn mean_loss(name: &str, problem: &Problem<'_>, means: &PeriodMeans) -> f64 {
    let coils = problem.model.circuit.iter().flat_map(|circuit| circuit.coils()).zip(&means.squared_currents);
    let in_wires: f64 =
        coils.filter(|(coil, _)| coil.name == name).map(|(coil, square)| coil.resistance * square).sum();
    in_wires
        + problem.symmetry.images.len() as f64
            * problem.mesh.mean_over_sectors(name, |region| means.losses[region.index()])
}

/// `Σ N² i²` over the coils: its mean at the reported times, and over the time steps.
fn squared_ampere_turns(series: &[Report], problem: &Problem<'_>, means: &PeriodMeans) -> [f64; 2] {
    let mut sums = [0.0; 2];
    for (copies, integrated) in in_series(&problem.coils).into_iter().zip(&means.squared_currents) {
        let coil = &problem.coils[copies.start];
        let sampled: f64 = series.iter().map(|report| report.currents[&coil.name].powi(2)).sum();
        sums[0] += coil.turns.powi(2) * sampled / series.len() as f64;
        sums[1] += coil.turns.powi(2) * integrated;
    }
    sums
}

/// By how much the reported times miss the mean square of what drives the field, as a share of the smaller value.
fn aliasing(series: &[Report], problem: &Problem<'_>, means: &PeriodMeans) -> Result<f64> {
    let mut mean_squares = Signals::new(problem.model, &|region| problem.bounds(region))?.mean_squares()?;
    mean_squares.push(squared_ampere_turns(series, problem, means));
    let share = |[sampled, whole]: [f64; 2]| (sampled - whole).abs() / sampled.min(whole);
    Ok(mean_squares.into_iter().map(share).fold(0.0, f64::max).min(MOST_ALIASING))
}

/// Of one answer at all times. Its floor is how far every second time is from it, or what the [`aliasing`] makes of it.
fn mean_of(course: &[&Answer], aliasing: f64) -> Answer {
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
        floor: largest(|answer| answer.floor).max((mean(2) - mean(1)).norm()).max(aliasing * value.size()),
        ..(*strongest).clone()
    }
}

/// The RMS current of each branch, and the mean voltage on each resistor and capacitor. Only those of coils are refined for.
fn add_means_of_circuit(report: &mut Report, series: &[Report], circuit: &Circuit, means: &PeriodMeans) -> Vec<Answer> {
    let mut answers = Vec::new();
    let largest = means.squared_currents.iter().copied().fold(0.0, f64::max).sqrt();
    for (place, Branch { name, element, .. }) in circuit.branches.iter().enumerate() {
        let answer = |key: &'static str, value: f64, unit: &'static str| Answer {
            is_refined_for: matches!(element, Element::Coil(_)),
            ..Answer::new(Path(vec![Key(key), Name(name.clone())]), Number::Scalar(value), unit)
        };
        let amperes = means.squared_currents[place].sqrt();
        report.currents_rms.insert(name.clone(), amperes);
        answers
            .push(answer("currents_rms", amperes, "A").with_gross(largest).labelled(format!("RMS current in {name}")));
        if matches!(element, Element::Resistor | Element::Capacitor { .. }) {
            let volts = means.voltages[place];
            let peak = series.iter().map(|report| report.voltages[name].abs()).fold(volts.abs(), f64::max);
            report.voltages_mean.insert(name.clone(), volts);
            let mean = answer("voltages_mean", volts, "V").with_gross(peak).labelled(format!("mean voltage on {name}"));
            answers.push(Answer { scale: peak, floor: report.solver_error * peak, ..mean });
        }
    }
    answers
}

/// A magnet is weakened by the worst of all times. Nothing, for any other result.
fn add_worst(report: &mut Report, course: &[&Answer]) -> Option<Answer> {
    let [Key("demagnetisation"), Name(name), Key(key)] = &course[0].path.0[..] else { return None };
    let size = |answer: &&Answer| answer.value.size();
    let (place, worst) = course.iter().enumerate().max_by(|a, b| size(a.1).total_cmp(&size(b.1)))?;
    let margin = report.demagnetisation.get_mut(name)?;
    *(if *key == "worst" { &mut margin.worst } else { &mut margin.share }) = size(worst);
    // A parabola through it and its neighbours rises above it by at most an eighth of their two falls.
    let fall = |step: usize| size(worst) - size(&course[(place + step) % course.len()]);
    let floor = worst.floor.max((fall(1) + fall(course.len() - 1)) / 8.0);
    Some(Answer { floor, label: worst.label.as_ref().map(|label| format!("highest {label}")), ..(*worst).clone() })
}

/// Puts the mean of one result into the report. Nothing, if that is of a kind that has none.
fn add_mean(report: &mut Report, mut mean: Answer, problem: &Problem<'_>, means: &PeriodMeans) -> Option<Answer> {
    match &mean.path.0.clone()[..] {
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
) -> Result<Report> {
    let mut report = series::join(at_each_time, 1.0);
    let series = std::mem::take(&mut report.series);
    let aliasing = aliasing(&series, problem, means)?;
    if aliasing > ROUGH {
        reporter.warn(format!(
            "the {} times of the period do not follow the currents, so the mean forces and energy are rough; raise `periodic.points`",
            series.len()
        ));
    }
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
    if let Some(circuit) = &problem.model.circuit {
        answers.extend(add_means_of_circuit(&mut report, &series, circuit, means));
    }
    for last in &series[series.len() - 1].answers {
        let mean = add_mean(&mut report, mean_of(&courses[&last.path], aliasing), problem, means);
        if let Some(rough) = mean.as_ref().filter(|mean| {
            aliasing <= ROUGH && mean.is_refined_for && mean.floor > (ROUGH * mean.scale).max(ROUNDING * mean.gross)
        }) {
            let (name, share) = (rough.name(), percent(rough.floor / rough.scale));
            reporter.warn(format!(
                "the {} times of the period give `{name}` only to {share} %; raise `periodic.points`",
                series.len()
            ));
        }
        let of_period = mean.or_else(|| add_worst(&mut report, &courses[&last.path]));
        answers.push(of_period.unwrap_or_else(|| Answer { label: None, ..last.clone().incidental() }));
    }
    Ok(Report {
        answers,
        series,
        periods: Some(means.periods),
        frequency: problem.model.analysis.period().map(f64::recip),
        ..report
    })
}
