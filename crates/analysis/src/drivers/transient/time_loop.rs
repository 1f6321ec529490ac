//! Steps from one landmark to the next, and keeps the fields at the reported times.
//!
//! The error of a step is measured in the eddy currents, which are the rate of `u` and so the hardest to get right. The field's
//! error is its integral over the time. A circuit has [errors of its own](cotree_circuit::step_error).

use super::control::{self, Landmark};
use super::means::Means;
use super::step::{Stepper, TimeStep};
use super::unknowns::{Unknowns, ValuesAndRate};
use crate::checkpoint::{CircuitProgress, Clock, Progress};
use crate::discretisation::{Partition, PatchValues};
use crate::settings::Settings;
use cotree_circuit::{Readings, events, step_error};
use cotree_fem::solution::{Snapshot, Waypoint};
use cotree_mesh::PatchVectors;
use cotree_model::Instant;
use cotree_model::signals::Signals;
use cotree_support::{Error, Result, refuse};
use std::time::Instant as WallTime;

/// After a kink, the first step tried is this share of the way to the next landmark.
pub(super) const FIRST_STEP: f64 = 0.1;
/// A current that has died down, or hardly begun, is held to this share of its peak.
const LEAST_SHARE_OF_PEAK: f64 = 1e-3;
/// A smaller share of the unknowns is the error of earlier solves, and no change.
const NOISE: f64 = 1e-7;
/// Within a step, a source may depart from a cubic by this many tolerances of its variation.
const ROUGHNESS: f64 = 3.0;
/// As a share of the time. A shorter step would be lost in its rounding.
const SHORTEST_STEP: f64 = 1e-13;
/// The checkpoint is not written again before this many times as long has passed as the last writing took.
const PATIENCE: u32 = 10;

/// The errors in what a circuit stores add up from step to step. So they may be only this share of the tolerance.
const SHARE_OF_A_CIRCUIT: f64 = 0.3;
/// The same where steps cost next to nothing.
const SHARE_OF_A_LUMPED_CIRCUIT: f64 = 0.01;
/// If a diode or a switch changes within a step, the error can be this many times its estimate.
const UNDERESTIMATE_OF_SWITCHING: f64 = 40.0;
/// As a share of the period. Each waypoint holds a whole field.
const SPACING_OF_WAYPOINTS: f64 = 0.002;

pub(super) struct TimeLoop<'e, 'a> {
    pub partition: &'a Partition<'a>,
    pub stepper: Stepper<'e, 'a>,
    signals: Signals<'a>,
    pub settings: Settings<'e>,
    pub clock: Clock,
    pub state: ValuesAndRate,
    /// The largest currents and voltages of the circuit so far.
    pub peaks: Readings,
    /// The largest `uᵀ K u` at the reported times of a period.
    pub peak_energy: f64,
    /// At each reported time so far.
    pub snapshots: Vec<Snapshot>,
    pub readings: Vec<Readings>,
    /// Only a periodic case has them.
    pub means: Option<Means>,
    next_saving: WallTime,
}

fn largest(errors: &[f64]) -> f64 {
    errors.iter().map(|error| error.abs()).fold(0.0, f64::max)
}

impl<'e, 'a> TimeLoop<'e, 'a> {
    pub(super) fn new(stepper: Stepper<'e, 'a>, signals: Signals<'a>, settings: Settings<'e>) -> Self {
        let partition = stepper.newton.discretisation.partition;
        let circuit = stepper.newton.circuit.as_ref().map(|circuit| circuit.values.clone()).unwrap_or_default();
        let mut time_loop = Self {
            partition,
            stepper,
            signals,
            settings,
            clock: Clock { time: 0.0, steps: 0, last_kink: 0.0, wanted: 0.0, peak_current: 0.0 },
            state: ValuesAndRate {
                values: Unknowns { field: PatchValues::new(), circuit: circuit.clone() },
                rate: None,
            },
            peaks: Readings::default(),
            peak_energy: 0.0,
            snapshots: Vec::new(),
            readings: Vec::new(),
            means: None,
            next_saving: WallTime::now(),
        };
        time_loop.start_from(Unknowns { field: partition.zeros(), circuit });
        time_loop
    }

    /// At the time 0, with nothing reported yet.
    pub(super) fn start_from(&mut self, values: Unknowns) {
        let times = self.partition.problem.model.analysis.times();
        self.clock =
            Clock { time: 0.0, last_kink: 0.0, wanted: times[times.len() - 1], peak_current: 0.0, ..self.clock };
        self.peaks = Readings::zeros(values.circuit.stored.len());
        self.state = ValuesAndRate { values: self.as_stepped(values), rate: None };
        self.peak_energy = 0.0;
        self.snapshots.clear();
        self.readings.clear();
        self.means.iter_mut().for_each(Means::begin_a_period);
    }

    fn as_stepped(&self, values: Unknowns) -> Unknowns {
        if self.stepper.lumped.is_some() { Unknowns { field: PatchValues::new(), ..values } } else { values }
    }

    /// Whether the past has a say in the field.
    pub(super) fn has_memory(&self) -> bool {
        self.partition.problem.conducts() || self.stepper.network().is_some()
    }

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

    /// The same for the circuit. A coil's voltage is diluted as the eddy currents are, and not known in the step after a kink.
    fn excess_of_circuit(&mut self, step: &TimeStep, end: f64, next_report: f64) -> Result<f64> {
        // The values at a kink need not fit together.
        let first = &step.stages[usize::from(self.state.is_at_a_kink())].1;
        let last = &step.course.values[1].circuit;
        let sizes = step_error::sizes_in_step(&self.peaks, [first, last]);
        let of_estimate = |error: &Vec<f64>| self.stepper.relative_errors(error, last, &sizes);
        let errors: Vec<_> = step.circuit_errors.iter().map(of_estimate).collect::<Result<_>>()?;
        let differential = errors.iter().map(|errors| largest(&errors.differential)).fold(0.0, f64::max);
        let differential = differential * if step.has_switched() { UNDERESTIMATE_OF_SWITCHING } else { 1.0 };
        let dilution = (next_report - self.clock.last_kink) / (end - self.clock.last_kink);
        let algebraic = if self.state.is_at_a_kink() { 0.0 } else { largest(&errors[0].algebraic) / dilution };
        let share = if self.stepper.lumped.is_some() { SHARE_OF_A_LUMPED_CIRCUIT } else { SHARE_OF_A_CIRCUIT };
        Ok(differential.max(algebraic) / (share * self.stepper.tolerance))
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
            let length = control::fitted(self.clock.wanted.min(self.signals.longest_step()), landmark - time);
            let end = if time + 1.5 * length > landmark { landmark } else { time + length };
            if self.signals.roughness([time, end])? <= ROUGHNESS * self.stepper.tolerance {
                return Ok(end);
            }
            self.clock.wanted = 0.5 * length;
        }
    }

    /// Moves on to the end of a step, or to its first event. Says whether a diode or a switch makes a kink there.
    fn accept(&mut self, step: TimeStep, end: f64) -> bool {
        let is_after_a_kink = self.state.is_at_a_kink();
        let held = self.stepper.network().filter(|_| !is_after_a_kink);
        let event =
            held.and_then(|network| events::first(network, &step.stages, |share| step.course.circuit_at(share)));
        let ends_in_a_kink = event.is_some() || step.has_switched();
        let (course, time) = match event.filter(|&share| share < 1.0 - control::ROUNDING.sqrt()) {
            Some(share) => (step.course.cut_at(share), self.clock.time + share * (end - self.clock.time)),
            None => (step.course, end),
        };
        if let Some(means) = self.means.as_mut().filter(|_| course.length > 0.0) {
            means.add(&course, step.stages.get(1).filter(|_| is_after_a_kink), &self.stepper);
        }
        let ([_, values], [_, rate]) = (course.values, course.rates);
        step_error::raise_peaks(&mut self.peaks, &values.circuit.readings, !is_after_a_kink && event.is_none());
        self.clock.time = time;
        self.clock.steps += 1;
        self.clock.peak_current = self.clock.peak_current.max(step.current);
        self.state = ValuesAndRate { values, rate: Some(rate) };
        ends_in_a_kink
    }

    /// Takes a step if its error is small enough, and chooses the length of the next. Says whether it has ended in a kink.
    fn try_a_step(&mut self, landmark: f64, next_report: f64) -> Result<bool> {
        let reporter = self.stepper.newton.discretisation.reporter;
        self.partition.comm().agree(reporter.check_deadline())?;
        let time = self.clock.time;
        if self.state.is_at_a_kink() {
            self.clock.wanted = self.clock.wanted.min(FIRST_STEP * (next_report - time));
        }
        let end = self.end_of_step(landmark)?;
        let step = self.stepper.step(&self.state, [time, end])?;
        let excess = match &step {
            Some(step) => self.excess(step, end, next_report).max(self.excess_of_circuit(step, end, next_report)?),
            None => f64::INFINITY,
        };
        reporter.detail(format!("time step from {time:.4e} to {end:.4e}: {excess:.2} of the error allowed"));
        self.clock.wanted = control::next_length(end - time, self.clock.wanted, excess, self.state.is_at_a_kink());
        Ok(step.filter(|_| excess <= 1.0).is_some_and(|step| self.accept(step, end)))
    }

    fn snapshot_of(&self, field: &PatchValues) -> Snapshot {
        let zeros = self.partition.zeros();
        let rate =
            self.state.rate.as_ref().filter(|_| self.stepper.has_eddy_currents()).map_or(&zeros, |rate| &rate.field);
        self.stepper.newton.discretisation.equations.snapshot(field, rate)
    }

    pub(super) fn take_snapshot(&mut self) {
        let equations = &self.stepper.newton.discretisation.equations;
        let field = self.stepper.field_of(&self.state.values);
        if self.means.is_some() && self.stepper.has_eddy_currents() {
            self.peak_energy = self.peak_energy.max(equations.dot(&field, &equations.stiffness_product(&field)));
        }
        self.snapshots.push(self.snapshot_of(&field));
        self.readings.push(self.state.values.circuit.readings.clone());
    }

    /// Whether the losses need the field at more than the reported times.
    fn keeps_the_course(&self) -> bool {
        self.means.is_some() && self.partition.problem.model.has_core_or_wire_losses()
    }

    /// The ends of steps are kept if they lie at least `spacing` of the period after the last that was.
    fn keep_waypoint(&mut self, is_a_kink: bool, spacing: f64) {
        let time = self.clock.time;
        let period = self.partition.problem.model.analysis.period().filter(|_| self.keeps_the_course());
        let last = self.means.as_ref().and_then(|means| means.kept.course.last()).map_or(0.0, |last| last.time);
        if period.is_some_and(|period| time > last + if is_a_kink { 0.0 } else { spacing * period }) {
            let snapshot = self.snapshot_of(&self.stepper.field_of(&self.state.values));
            let waypoint = Waypoint { time, is_a_kink, snapshot, readings: self.state.values.circuit.readings.clone() };
            self.means.iter_mut().zip([waypoint]).for_each(|(means, waypoint)| means.kept.course.push(waypoint));
        }
    }

    fn pass_a_kink(&mut self) {
        self.state.rate = None;
        self.clock.last_kink = self.clock.time;
    }

    /// Without a memory, each time is a static problem.
    fn settle_at(&mut self, time: f64) -> Result<()> {
        self.state.values.field = self.stepper.settle(Instant::Time(time), None, &self.settings)?;
        self.clock.time = time;
        Ok(())
    }

    /// Settles at as many times as it takes for cubics through them to follow the sources.
    fn follow_the_sources(&mut self, landmark: f64) -> Result<()> {
        /// A cubic spans so many intervals. Its error grows with the fourth power of that span.
        const INTERVALS: u32 = 3;
        while self.clock.time < landmark {
            let start = self.clock.time;
            let end = self.end_of_step(landmark)?;
            let of_longer_span = self.signals.roughness([start, end])? * f64::from(INTERVALS.pow(4));
            let pieces = if of_longer_span > ROUGHNESS * self.stepper.tolerance { INTERVALS } else { 1 };
            for left in (0..pieces).rev() {
                self.keep_waypoint(false, SPACING_OF_WAYPOINTS);
                self.settle_at(end - (end - start) * f64::from(left) / f64::from(pieces))?;
            }
            self.clock.wanted = self.clock.wanted.max(2.0 * (end - start));
        }
        Ok(())
    }

    fn go_to(&mut self, landmark: Landmark, next_report: f64) -> Result<()> {
        let mut is_at_an_event = false;
        if self.signals.is_idle() {
            self.clock.time = landmark.time;
        } else if self.has_memory() {
            is_at_an_event = self.try_a_step(landmark.time, next_report)?;
            while self.clock.time < landmark.time {
                self.keep_waypoint(is_at_an_event, SPACING_OF_WAYPOINTS);
                if is_at_an_event {
                    self.pass_a_kink();
                }
                self.save()?;
                is_at_an_event = self.try_a_step(landmark.time, next_report)?;
            }
        } else if self.keeps_the_course() {
            self.follow_the_sources(landmark.time)?;
        } else if landmark.is_reported {
            self.settle_at(landmark.time)?;
        }
        if landmark.is_reported {
            self.take_snapshot();
        }
        self.keep_waypoint(landmark.is_a_kink || is_at_an_event, 0.0);
        if landmark.is_a_kink || is_at_an_event {
            self.pass_a_kink();
        }
        self.save()
    }

    /// To the last of the times.
    pub(super) fn run(&mut self) -> Result<()> {
        let times = self.partition.problem.model.analysis.times();
        let landmarks = control::landmarks(times, &self.signals.kinks);
        let bar = self.stepper.newton.discretisation.reporter.progress("stepping", landmarks.len());
        for landmark in landmarks {
            if landmark.time > self.clock.time {
                self.go_to(landmark, times[times.partition_point(|&time| time < landmark.time)])?;
            }
            bar.inc(1);
        }
        self.next_saving = WallTime::now();
        self.save()
    }

    pub(super) fn resume(&mut self, progress: Progress) -> Result<()> {
        let partition = self.partition;
        let model = partition.problem.model;
        let fits = |all: &PatchVectors| partition.fits(all);
        let reports_so_far = model.analysis.times().iter().filter(|&&time| time <= progress.clock.time).count();
        let has_its_circuit = match (&progress.circuit, &model.circuit) {
            (Some(saved), Some(circuit)) => {
                saved.fits(circuit, reports_so_far) && saved.rate.is_some() == progress.rate.is_some()
            }
            (saved, circuit) => saved.is_none() && circuit.is_none(),
        };
        let is_valid = fits(&progress.values)
            && progress.rate.iter().all(fits)
            && progress.snapshots.len() == reports_so_far
            && has_its_circuit;
        if partition.comm().any(!is_valid) {
            refuse!("the checkpoint does not fit this transient; remove it");
        }
        let CircuitProgress { values, rate, peaks, readings } = progress.circuit.unwrap_or_default();
        let unknowns =
            |field: &PatchVectors, circuit| self.as_stepped(Unknowns { field: partition.pick(field), circuit });
        self.state = ValuesAndRate {
            values: unknowns(&progress.values, values),
            rate: progress.rate.map(|field| unknowns(&field, rate.unwrap_or_default())),
        };
        self.clock = progress.clock;
        self.peaks = peaks;
        self.snapshots = progress.snapshots;
        self.readings = readings;
        Ok(())
    }

    fn save(&mut self) -> Result<()> {
        let Some(checkpoint) = self.settings.transient_checkpoint else { return Ok(()) };
        let comm = self.partition.comm();
        let start = WallTime::now();
        if comm.any(start < self.next_saving) {
            return Ok(());
        }
        let ValuesAndRate { values, rate } = &self.state;
        let circuit = self.stepper.network().map(|_| CircuitProgress {
            values: values.circuit.clone(),
            rate: rate.as_ref().map(|rate| rate.circuit.clone()),
            peaks: self.peaks.clone(),
            readings: self.readings.clone(),
        });
        let progress = Progress {
            clock: self.clock,
            values: self.partition.gather(self.stepper.field_of(values)),
            rate: rate.as_ref().map(|rate| self.partition.gather(self.stepper.field_of(rate))),
            snapshots: std::mem::take(&mut self.snapshots),
            circuit,
        };
        comm.agree(if comm.is_first() { checkpoint.save(&progress) } else { Ok(()) })?;
        self.snapshots = progress.snapshots;
        self.next_saving = start + PATIENCE * start.elapsed();
        Ok(())
    }
}
