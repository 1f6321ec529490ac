//! The transient problem `M u̇ + h(u) = f(t)`, from rest.
//!
//! | Part | Module |
//! |---|---|
//! | The methods | [`tableau`] |
//! | One step of them, by Newton's method where steel saturates | [`step`] |
//! | How long a step is, and where it must end | [`control`] |
//! | `f(t)` | [`VaryingSources`] |
//!
//! The error of a step is measured in the current, which is the rate of `u` and so the hardest to get right. The field's
//! error is its integral over the time.

mod control;
mod step;
mod tableau;

use super::newton::Newton;
use crate::checkpoint::{Clock, Progress, on_all_ranks};
use crate::discretisation::{Discretisation, Partition, VaryingSources};
use crate::settings::Settings;
use control::Landmark;
use cotree_fem::Problem;
use cotree_fem::solution::{Snapshot, Varying};
use cotree_mesh::PatchVectors;
use cotree_model::signals::Signals;
use cotree_model::{Instant, Model};
use cotree_support::{Error, Result, refuse};
use std::time::Instant as WallTime;
use step::{FieldAndRate, Stepper, TimeStep};

/// The relative error that the steps may leave, on a mesh that is no level.
const PLAIN_TOLERANCE: f64 = 1e-3;
/// That of level 1, and its factor from one level to the next. A comparison of levels then shows the steps' error too.
const FIRST_TOLERANCE: f64 = 1e-2;
const TOLERANCE_RATE: f64 = 0.4;
/// After a kink, the first step tried is this share of the way to the next landmark.
const FIRST_STEP: f64 = 0.1;
/// A current that has died down, or hardly begun, is held to this share of its peak.
const LEAST_SHARE_OF_PEAK: f64 = 1e-3;
/// A smaller share of the unknowns is the error of earlier solves, and no change.
const NOISE: f64 = 1e-7;
/// Within a step, a source may depart from a cubic by this many tolerances of its variation.
const ROUGHNESS: f64 = 3.0;
/// As a share of the time. A shorter step would be lost in its rounding.
const SHORTEST_STEP: f64 = 1e-13;
/// The magnets' field is found as if they had stood there for this many times as long as the transient lasts.
const AGE_OF_MAGNETS: f64 = 1e12;
/// The checkpoint is not written again before this many times as long has passed as the last writing took.
const PATIENCE: u32 = 10;

/// By the model, since a formula may be zero at one time and not at rest.
fn has_magnets(problem: &Problem<'_>) -> bool {
    problem.model.regions.values().any(|region| region.remanence.is_some())
}

/// The shift with which the solve begins.
pub(crate) fn first_shift(problem: &Problem<'_>) -> f64 {
    let times = problem.model.analysis.times();
    if has_magnets(problem) {
        return 1.0 / (AGE_OF_MAGNETS * times[times.len() - 1]);
    }
    step::shift_for(FIRST_STEP * times.iter().copied().find(|&time| time > 0.0).unwrap_or(1.0))
}

fn tolerance(model: &Model, settings: &Settings<'_>) -> f64 {
    let of_level = |level: usize| FIRST_TOLERANCE * TOLERANCE_RATE.powi(level as i32 - 1);
    settings.time_tolerance.or(model.meshing.level.map(of_level)).unwrap_or(PLAIN_TOLERANCE)
}

struct TimeLoop<'e, 'a> {
    partition: &'a Partition<'a>,
    stepper: Stepper<'e, 'a>,
    signals: Signals<'a>,
    settings: Settings<'e>,
    clock: Clock,
    state: FieldAndRate,
    snapshots: Vec<Snapshot>,
    next_saving: WallTime,
}

impl TimeLoop<'_, '_> {
    /// The error of a step, as a multiple of what it may be:
    ///
    /// ```text
    /// allowed = tolerance · max(current, a share of the peak) · (t_report − t_kink) / (t_end − t_kink) + noise
    /// ```
    ///
    /// `t_end` is the end of the step, `t_kink` the last kink of the sources, and `t_report` the next reported time. Just after a kink,
    /// the current changes on the scale `t_end − t_kink`, and what a step misses then has spread out by the report.
    fn excess(&self, step: &TimeStep, end: f64, next_report: f64) -> f64 {
        let Clock { last_kink, peak_current, .. } = self.clock;
        let share_reached = self.signals.share_reached(end);
        if step.current == 0.0 || share_reached == 0.0 {
            return 0.0;
        }
        // Sources that have hardly begun will drive far more.
        let peak = peak_current.max(step.current / share_reached);
        let current = step.current.max(LEAST_SHARE_OF_PEAK * peak);
        let dilution = (next_report - last_kink) / (end - last_kink);
        step.error / (self.stepper.tolerance * current * dilution + NOISE * step.whole)
    }

    /// The end of the next step, which is short enough for the sources.
    fn end_of_step(&mut self, landmark: f64) -> Result<f64> {
        let time = self.clock.time;
        loop {
            if self.clock.wanted < SHORTEST_STEP * if time > 0.0 { time } else { landmark } {
                return Err(Error::solve_failed(format!(
                    "no convergence: the time steps shrink to nothing at t = {time:.6e}; check the sources there, or raise --time-tol"
                )));
            }
            let length = control::fitted(self.clock.wanted, landmark - time);
            let end = if time + 1.5 * length > landmark { landmark } else { time + length };
            if self.signals.roughness([time, end])? <= ROUGHNESS * self.stepper.tolerance {
                return Ok(end);
            }
            self.clock.wanted = 0.5 * length;
        }
    }

    /// Takes a step if its error is small enough, and chooses the length of the next.
    fn try_a_step(&mut self, landmark: f64, next_report: f64) -> Result<()> {
        let time = self.clock.time;
        let end = self.end_of_step(landmark)?;
        let step = self.stepper.step(&self.state, [time, end])?;
        let excess = step.as_ref().map_or(f64::INFINITY, |step| self.excess(step, end, next_report));
        self.stepper
            .newton
            .discretisation
            .reporter
            .detail(format!("time step from {time:.4e} to {end:.4e}: {excess:.2} of the error allowed"));
        self.clock.wanted = control::next_length(end - time, self.clock.wanted, excess, self.state.is_at_a_kink());
        if let Some(step) = step.filter(|_| excess <= 1.0) {
            self.clock.time = end;
            self.clock.steps += 1;
            self.clock.peak_current = self.clock.peak_current.max(step.current);
            self.state = step.end;
        }
        Ok(())
    }

    fn take_snapshot(&mut self) {
        let zeros = self.partition.zeros();
        let rate = self.state.rate.as_ref().unwrap_or(&zeros);
        self.snapshots.push(self.stepper.newton.discretisation.equations.snapshot(&self.state.values, rate));
    }

    fn go_to(&mut self, landmark: Landmark, next_report: f64) -> Result<()> {
        if self.signals.is_idle() {
            self.clock.time = landmark.time;
        } else if self.partition.problem.conducts() {
            if self.state.is_at_a_kink() {
                self.clock.wanted = self.clock.wanted.min(FIRST_STEP * (next_report - self.clock.time));
            }
            self.try_a_step(landmark.time, next_report)?;
            while self.clock.time < landmark.time {
                self.save()?;
                self.try_a_step(landmark.time, next_report)?;
            }
        } else if landmark.is_reported {
            // The field has no memory, so each time is a static problem.
            self.state = self.stepper.settle(Instant::Time(landmark.time), &self.settings)?;
            self.clock.time = landmark.time;
        }
        if landmark.is_reported {
            self.take_snapshot();
        }
        if landmark.is_a_kink {
            self.state.rate = None;
            self.clock.last_kink = landmark.time;
        }
        self.save()
    }

    fn begin_at_rest(&mut self) -> Result<()> {
        if has_magnets(self.partition.problem) {
            // What this solve left would be taken for a change.
            let settings =
                Settings { tolerance: self.settings.tolerance.min(Settings::DEFAULT.tolerance), ..self.settings };
            self.state = self.stepper.settle(Instant::Rest, &settings)?;
        }
        if self.partition.problem.model.analysis.times()[0] == 0.0 {
            self.take_snapshot();
        }
        Ok(())
    }

    fn resume(&mut self, progress: Progress) -> Result<()> {
        let partition = self.partition;
        let fits = |all: &PatchVectors| partition.fits(all);
        let reports_so_far =
            partition.problem.model.analysis.times().iter().filter(|&&time| time <= progress.clock.time).count();
        let is_valid =
            fits(&progress.values) && progress.rate.iter().all(fits) && progress.snapshots.len() == reports_so_far;
        if partition.comm().any(!is_valid) {
            refuse!("the checkpoint does not fit this transient; remove it");
        }
        self.clock = progress.clock;
        self.state = FieldAndRate {
            values: partition.pick(&progress.values),
            rate: progress.rate.map(|rate| partition.pick(&rate)),
        };
        self.snapshots = progress.snapshots;
        Ok(())
    }

    fn save(&mut self) -> Result<()> {
        let Some(checkpoint) = self.settings.transient_checkpoint else { return Ok(()) };
        let comm = self.partition.comm();
        let start = WallTime::now();
        if comm.any(start < self.next_saving) {
            return Ok(());
        }
        let progress = Progress {
            clock: self.clock,
            values: self.partition.gather(self.state.values.clone()),
            rate: self.state.rate.clone().map(|rate| self.partition.gather(rate)),
            snapshots: std::mem::take(&mut self.snapshots),
        };
        comm.agree(if comm.is_first() { checkpoint.save(&progress) } else { Ok(()) })?;
        self.snapshots = progress.snapshots;
        self.next_saving = start + PATIENCE * start.elapsed();
        Ok(())
    }
}

pub(crate) fn solve(discretisation: &mut Discretisation<'_>, settings: &Settings<'_>) -> Result<Varying> {
    let partition = discretisation.partition;
    let reporter = discretisation.reporter;
    let model = partition.problem.model;
    let times = model.analysis.times();
    let signals = Signals::new(model, &|region| partition.problem.bounds(region))?;
    for place in signals.unseen() {
        reporter.warn(format!("{place}: the formula is zero wherever it was looked at, so a short pulse of it can be missed; list a time within each"));
    }
    if signals.is_idle() {
        reporter.warn(
            "no source is on after t = 0, and before it all is at rest; to switch off at a time T, write step(T - t)",
        );
    }
    let landmarks = control::landmarks(times, &signals.kinks);
    let sources = VaryingSources::new(&discretisation.equations, signals.has_varying_fields());
    let mut time_loop = TimeLoop {
        partition,
        stepper: Stepper::new(Newton::new(discretisation), sources, tolerance(model, settings), settings),
        signals,
        settings: Settings { checkpoint: None, ..*settings },
        clock: Clock { time: 0.0, steps: 0, last_kink: 0.0, wanted: times[times.len() - 1], peak_current: 0.0 },
        state: FieldAndRate { values: partition.zeros(), rate: None },
        snapshots: Vec::new(),
        next_saving: WallTime::now(),
    };
    match settings
        .transient_checkpoint
        .map_or(Ok(None), |checkpoint| on_all_ranks(partition.comm(), checkpoint.load()))?
    {
        Some(progress) => time_loop.resume(progress)?,
        None => time_loop.begin_at_rest()?,
    }

    let bar = reporter.progress("stepping", landmarks.len());
    for landmark in landmarks {
        if landmark.time > time_loop.clock.time {
            let next_report = times[times.partition_point(|&time| time < landmark.time)];
            time_loop.go_to(landmark, next_report)?;
        }
        bar.inc(1);
    }
    time_loop.next_saving = WallTime::now();
    time_loop.save()?;
    let time_tolerance = if partition.problem.conducts() { time_loop.stepper.tolerance } else { 0.0 };
    Ok(Varying {
        snapshots: time_loop.snapshots,
        time_steps: time_loop.clock.steps,
        time_tolerance,
        ..Varying::default()
    })
}
