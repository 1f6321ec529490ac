//! The state that repeats, by shooting: a start `x` is sought from which one period ends in `g(x) = x`.
//!
//! What dies down quickly is right after one period. A slow time constant would take hundreds, but only a few modes are slow, and
//! [Anderson's acceleration](super::anderson) removes each with about one more period.
//!
//! A circuit that drives a coil first gets a start from its [lumped](super::lumped) form, whose periods cost nothing. Steel that saturates
//! is linearised for that about the mean currents.

use super::anderson;
use super::means::Means;
use super::time_loop::TimeLoop;
use super::unknowns::Unknowns;
use cotree_linalg::dot;
use cotree_model::Instant;
use cotree_support::Result;
use cotree_support::text::percent;

const MOST_PERIODS: usize = 60;
/// Each keeps two fields.
const MOST_REMEMBERED: usize = 8;
/// What the runs so far do not explain of a residual is taken to be this much larger in the start, at least and at most.
const GAINS: [f64; 2] = [10.0, 100.0];
/// A result changes by at most this many times the share by which the start does.
const MOST_SENSITIVITY: f64 = 100.0;
/// A residual below this share of the tolerance needs no second period.
const NEGLIGIBLE: f64 = 1e-4;

struct Run {
    end: Unknowns,
    /// `g(x) − x`
    residual: Unknowns,
}

/// The inner products of some changes of the state. Currents and voltages count as shares of their peaks in the last period, and a field
/// with eddy currents by its energy.
fn gram(time_loop: &mut TimeLoop<'_, '_>, changes: &[&Unknowns]) -> Result<Vec<Vec<f64>>> {
    let TimeLoop { stepper, state, peaks, peak_energy, .. } = time_loop;
    let of_change = |change: &&Unknowns| {
        Ok(stepper.relative_errors(&change.circuit.stored, &state.values.circuit, peaks)?.differential)
    };
    let shares: Vec<Vec<f64>> = changes.iter().map(of_change).collect::<Result<_>>()?;
    let mut gram =
        Vec::from_iter(shares.iter().map(|first| Vec::from_iter(shares.iter().map(|second| dot(first, second)))));
    if stepper.has_eddy_currents() && *peak_energy > 0.0 {
        let equations = &stepper.newton.discretisation.equations;
        for (row, first) in gram.iter_mut().zip(changes) {
            let product = equations.stiffness_product(&first.field);
            row.iter_mut()
                .zip(changes)
                .for_each(|(entry, second)| *entry += equations.dot(&product, &second.field) / *peak_energy);
        }
    }
    Ok(gram)
}

/// The largest relative change of the [heat](Means::heat) between two runs, for each relative change of their start. It is large
/// behind a rectifier, whose current follows a small difference of voltages.
fn sensitivity(before: &[f64], after: &[f64], change_of_start: f64) -> f64 {
    let changes = before.iter().zip(after).map(|(before, after)| (after - before).abs() / before.max(*after));
    (changes.fold(0.0, f64::max) / change_of_start.max(f64::MIN_POSITIVE)).clamp(1.0, MOST_SENSITIVITY)
}

/// Runs periods until the results of the last are within the tolerance. Returns their relative error, and how many it has run.
fn shoot(time_loop: &mut TimeLoop<'_, '_>, mut start: Unknowns, tolerance: f64) -> Result<(f64, usize)> {
    let mut runs: Vec<Run> = Vec::new();
    let mut gain = GAINS[0];
    let mut error = f64::INFINITY;
    let mut last_heat = Vec::new();
    let mut last_correction = f64::INFINITY;
    for period in 1..=MOST_PERIODS {
        time_loop.start_from(start);
        let from = time_loop.state.values.clone();
        time_loop.run()?;
        let end = time_loop.state.values.clone();
        runs.drain(..runs.len().saturating_sub(MOST_REMEMBERED - 1));
        runs.push(Run { residual: Unknowns::combination([(1.0, &end), (-1.0, &from)]), end });

        let products = gram(time_loop, &Vec::from_iter(runs.iter().map(|run| &run.residual)))?;
        let weights = anderson::weights(&products);
        start = Unknowns::combination(weights.iter().copied().zip(runs.iter().map(|run| &run.end)).rev());
        let correction =
            gram(time_loop, &[&Unknowns::combination([(1.0, &start), (-1.0, &from)])])?[0][0].max(0.0).sqrt();
        let residual = products[runs.len() - 1][runs.len() - 1].max(0.0).sqrt();
        let unexplained = anderson::product(&products, &weights, &weights).max(0.0).sqrt();
        gain = gain.max(correction / residual).min(GAINS[1]);
        let heat = time_loop.means.as_ref().map_or_else(Vec::new, Means::heat);
        error = sensitivity(&last_heat, &heat, last_correction) * (correction + gain * unexplained);
        last_heat = heat;
        last_correction = correction;
        let reporter = time_loop.stepper.newton.discretisation.reporter;
        reporter.detail(format!(
            "period {period}: residual {residual:.2e}, correction {correction:.2e}, error {error:.2e}"
        ));
        if residual <= NEGLIGIBLE * tolerance || (period > 1 && error <= tolerance) {
            return Ok((error, period));
        }
    }
    Ok((error, MOST_PERIODS))
}

/// The periodic state of the field as it is lumped about some currents, and the mean currents in that state.
fn lumped_guess(time_loop: &mut TimeLoop<'_, '_>, about: &[f64], period: f64) -> Result<(Unknowns, Vec<f64>)> {
    time_loop.stepper.lump(Instant::Time(period), about, &time_loop.settings)?;
    shoot(time_loop, time_loop.state.values.clone(), time_loop.stepper.tolerance)?;
    let end = &time_loop.state.values;
    let guess = Unknowns { field: time_loop.stepper.field_of(end), circuit: end.circuit.clone() };
    time_loop.stepper.lumped = None;
    Ok((guess, time_loop.means.as_ref().map_or_else(Vec::new, |means| means.currents.clone())))
}

fn first_guess(time_loop: &mut TimeLoop<'_, '_>, period: f64) -> Result<Unknowns> {
    let problem = time_loop.partition.problem;
    let driving =
        problem.model.circuit.as_ref().filter(|circuit| circuit.drives_a_coil() && time_loop.stepper.lumped.is_none());
    let Some(circuit) = driving else { return Ok(time_loop.state.values.clone()) };
    let (guess, mean_currents) = lumped_guess(time_loop, &vec![0.0; circuit.coils().len()], period)?;
    let guess = if problem.is_nonlinear() { lumped_guess(time_loop, &mean_currents, period)?.0 } else { guess };
    time_loop.clock.steps = 0;
    Ok(guess)
}

/// Leaves the last period in the time loop, which stands at rest. Returns the relative error of that period's start.
pub(super) fn find(time_loop: &mut TimeLoop<'_, '_>, period: f64) -> Result<f64> {
    time_loop.means = Some(Means::new(time_loop.partition, period)?);
    let tolerance = time_loop.stepper.tolerance;
    let start = first_guess(time_loop, period)?;
    let (error, periods) = shoot(time_loop, start, tolerance)?;
    if error > tolerance {
        time_loop.stepper.newton.discretisation.reporter.warn(format!(
            "after {periods} periods, the state still repeats only to {} %; if it has no such period, use `[transient]`",
            percent(error)
        ));
    }
    time_loop.means.iter_mut().for_each(|means| means.kept.periods = periods as u64);
    Ok(error)
}
