//! The transient problem `M u̇ + h(u) = f(t) + C i`, from rest or as a state that repeats.
//!
//! | Part | Module |
//! |---|---|
//! | The methods | [`tableau`] |
//! | One step of them, by Newton's method where steel saturates | [`step`] |
//! | The same without solves on the mesh, where only a circuit has a memory | [`lumped`] |
//! | How long a step is, and where it must end | [`control`] |
//! | The steps of one run | [`time_loop`] |
//! | The start from which a run ends as it began, and its [`means`] | [`periodic`] |
//! | `f(t)` | [`VaryingSources`] |

mod anderson;
mod control;
mod lumped;
mod means;
mod periodic;
mod step;
mod tableau;
mod time_loop;
mod unknowns;

use super::newton::Newton;
use super::solved_fields::SolvedFields;
use crate::checkpoint::on_all_ranks;
use crate::discretisation::{Discretisation, PatchValues, VaryingSources};
use crate::settings::Settings;
use cotree_circuit::CircuitSolution;
use cotree_fem::Problem;
use cotree_fem::solution::Varying;
use cotree_model::signals::Signals;
use cotree_model::{Instant, Model};
use cotree_support::{Reporter, Result};
use step::Stepper;
use time_loop::{FIRST_STEP, TimeLoop};
use unknowns::Unknowns;

/// The relative error that the steps may leave, on a mesh that is no level.
const PLAIN_TOLERANCE: f64 = 1e-3;
/// That of level 1, and its factor from one level to the next. A comparison of levels then shows the steps' error too.
const FIRST_TOLERANCE: f64 = 1e-2;
const TOLERANCE_RATE: f64 = 0.4;
/// A static field is found as if its sources had stood there for this many times as long as the transient lasts.
const AGE_OF_STATIC_SOURCES: f64 = 1e12;

/// By the model, since a formula may be zero at one time and not at rest.
fn has_magnets(problem: &Problem<'_>) -> bool {
    problem.model.regions.values().any(|region| region.remanence.is_some())
}

/// The shift with which the solve begins.
pub(crate) fn first_shift(problem: &Problem<'_>) -> f64 {
    let times = problem.model.analysis.times();
    if has_magnets(problem) || (problem.model.analysis.period().is_some() && problem.model.drives_a_coil()) {
        return 1.0 / (AGE_OF_STATIC_SOURCES * times[times.len() - 1]);
    }
    step::shift_for(FIRST_STEP * times.iter().copied().find(|&time| time > 0.0).unwrap_or(1.0))
}

fn tolerance(model: &Model, settings: &Settings<'_>) -> f64 {
    let of_level = |level: usize| FIRST_TOLERANCE * TOLERANCE_RATE.powi(level as i32 - 1);
    settings.time_tolerance.or(model.meshing.level.map(of_level)).unwrap_or(PLAIN_TOLERANCE)
}

fn warn_of_idle_sources(signals: &Signals<'_>, reporter: &Reporter) {
    for place in signals.unseen() {
        reporter.warn(format!("{place}: the formula is zero wherever it was looked at, so a short pulse of it can be missed; list a time within each"));
    }
    if signals.is_idle() {
        reporter.warn(
            "no source is on after t = 0, and before it all is at rest; to switch off at a time T, write step(T - t)",
        );
    }
}

/// Only the magnets have a field then.
fn at_rest(time_loop: &mut TimeLoop<'_, '_>) -> Result<Unknowns> {
    let TimeLoop { stepper, partition, settings, .. } = time_loop;
    // What this solve left would be taken for a change.
    let settings = Settings { tolerance: settings.tolerance.min(Settings::DEFAULT.tolerance), ..*settings };
    let field = if has_magnets(partition.problem) {
        stepper.settle(Instant::Rest, None, &settings)?
    } else {
        partition.zeros()
    };
    let linkages = stepper.newton.discretisation.equations.linkages_in_series(&field);
    Ok(Unknowns { field, circuit: stepper.network().map(|network| network.at_rest(&linkages)).unwrap_or_default() })
}

pub(crate) fn solve(discretisation: &mut Discretisation<'_>, settings: &Settings<'_>) -> Result<SolvedFields> {
    let Discretisation { partition, reporter, .. } = *discretisation;
    let problem = partition.problem;
    let model = problem.model;
    let times = model.analysis.times();
    let signals = Signals::new(model, &|region| problem.bounds(region))?;
    warn_of_idle_sources(&signals, reporter);
    let can_be_lumped = !(problem.conducts() || problem.is_nonlinear() || signals.has_varying_fields());
    let sources = VaryingSources::new(&discretisation.equations, signals.has_varying_fields());
    let stepper = Stepper::new(Newton::new(discretisation), sources, tolerance(model, settings), settings)?;
    let transient_checkpoint = settings.transient_checkpoint.filter(|_| model.analysis.period().is_none());
    let mut time_loop =
        TimeLoop::new(stepper, signals, Settings { checkpoint: None, transient_checkpoint, ..*settings });

    let saved =
        transient_checkpoint.map_or(Ok(None), |checkpoint| on_all_ranks(partition.comm(), checkpoint.load()))?;
    if saved.is_none() {
        let start = at_rest(&mut time_loop)?;
        time_loop.start_from(start);
        if times[0] == 0.0 {
            time_loop.take_snapshot();
        }
    }
    if let Some(circuit) = model.circuit.as_ref().filter(|_| can_be_lumped) {
        time_loop.stepper.lump(
            Instant::Time(times[times.len() - 1]),
            &vec![0.0; circuit.coils().len()],
            &time_loop.settings,
        )?;
        time_loop.state.values.field = PatchValues::new();
    }
    if let Some(progress) = saved {
        time_loop.resume(progress)?;
    }
    let error_of_start = match model.analysis.period() {
        Some(period) => periodic::find(&mut time_loop, period)?,
        None => time_loop.run().map(|()| 0.0)?,
    };

    let time_tolerance = if time_loop.has_memory() { time_loop.stepper.tolerance.max(error_of_start) } else { 0.0 };
    let TimeLoop { stepper, snapshots, readings, means, clock, .. } = time_loop;
    let circuit =
        stepper.newton.circuit.map(|circuit| CircuitSolution { readings, inductance_error: circuit.inductance_error });
    let varying = Varying { snapshots, time_steps: clock.steps, time_tolerance, ..Varying::default() };
    Ok(SolvedFields {
        means: means.map(|means| means.kept),
        ..SolvedFields::of_varying(discretisation, varying, circuit)
    })
}
