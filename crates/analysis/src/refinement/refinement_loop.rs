//! Solves a case on one [level](cotree_geometry::level) after another, until its answers are accurate enough.
//!
//! Each level's report is [compared](cotree_results::uncertainty) with the two before it.

use super::level::{self, LevelCache, LevelTask, SolvedLevel};
use super::schedule::{self, Effort, Schedule};
use crate::settings::Device;
use crate::stages;
use cotree_fem::checks::checked_problem;
use cotree_fem::solution::Solution;
use cotree_mesh::{MeshedCase, generate};
use cotree_model::{HIGHEST_LEVEL, Model};
use cotree_results::answers::{Answer, Convergence, Path};
use cotree_results::{ModelFacts, Reference, Report};
use cotree_support::error::Kind;
use cotree_support::reporter::Interrupt;
use cotree_support::text::percent;
use cotree_support::{Reporter, Result, Vec3};
use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// There is no uncertainty without a second level. So that is solved whatever the time limit, unless the first had more
/// unknowns than this, as a fine mesh from a file has.
const MOST_UNKNOWNS_OF_A_QUICK_LEVEL: usize = 1_000_000;
/// Two levels alone may agree by chance. They end the loop only if they agree this many times better than is asked.
const MARGIN_FOR_A_PAIR: f64 = 10.0;
/// The same where the mesh adds only a small correction to an answer, or for an integral from degree 2 on.
const MARGIN_FOR_A_SAFE_PAIR: f64 = 2.0;

#[derive(Clone, Debug)]
pub struct Goal {
    /// A share of each answer.
    pub accuracy: f64,
    pub time_limit: Duration,
}

impl Goal {
    pub const DEFAULT: Self = Self { accuracy: 0.01, time_limit: Duration::from_secs(100) };
}

pub struct Outcome {
    /// The finest that was solved. Its report has the uncertainties.
    pub finest: SolvedLevel,
    pub level: usize,
    /// The reports of the levels just below, the lowest first.
    pub below: Vec<Report>,
    /// The field of the level just below.
    pub coarser: Option<(Arc<MeshedCase>, Solution)>,
    pub is_accurate: bool,
    /// Whether the user has ended the run before it was.
    pub is_interrupted: bool,
}

impl Outcome {
    fn new(finest: SolvedLevel, level: usize, below: Vec<Report>) -> Self {
        Self { finest, level, below, coarser: None, is_accurate: false, is_interrupted: false }
    }

    /// Says the warnings of the level that counts, and adds to its report those of reading the case.
    pub fn pass_on_warnings(&mut self, reporter: &Reporter) {
        for warning in &self.finest.report.warnings {
            reporter.warn(warning);
        }
        self.finest.report.warnings = reporter.warnings();
    }
}

pub struct RefinementLoop {
    goal: Goal,
    interrupt: Interrupt,
    device: Device,
    /// By level.
    caches: Vec<Option<LevelCache>>,
    is_for_a_sweep: bool,
    always_meshes: bool,
    /// Dropping the caches has once not been enough.
    is_short_of_memory_anyway: bool,
    /// Along a curve over the rotor's angle: the largest that each answer has been so far, by its path.
    peaks: Option<HashMap<Path, f64>>,
}

/// A level that is about to be solved.
struct NextLevel<'a> {
    level: usize,
    probes: &'a [Vec3],
    facts: &'a ModelFacts,
    below: Option<(&'a SolvedLevel, Effort)>,
    /// Whether it is solved whatever the time limit.
    is_of_first_estimate: bool,
}

/// The answers that an accuracy applies to, with their relative uncertainties. If all that is asked for is zero or
/// infinite, the energy stands in.
fn shares(report: &Report) -> Vec<(&Answer, f64)> {
    let mut shares: Vec<_> =
        report.answers.iter().filter_map(|answer| Some((answer, answer.relative_uncertainty()?))).collect();
    if shares.is_empty()
        && let Some(energy) = report.answers.last().filter(|energy| energy.remark.is_none())
    {
        shares.push((energy, energy.uncertainty.unwrap_or(f64::INFINITY) / energy.scale));
    }
    shares
}

/// The relative uncertainty that no mesh brings an answer below.
fn lowest_share(answer: &Answer) -> f64 {
    /// An uncertainty at its floor must count as below this, whatever the rounding.
    const SLACK: f64 = 1.01;
    SLACK * answer.least_uncertainty() / answer.scale
}

impl RefinementLoop {
    pub fn new(goal: Goal, is_for_a_sweep: bool, interrupt: Interrupt) -> Self {
        Self {
            goal,
            interrupt,
            device: Device::Auto,
            caches: (0..=HIGHEST_LEVEL).map(|_| None).collect(),
            is_for_a_sweep,
            always_meshes: false,
            is_short_of_memory_anyway: false,
            peaks: None,
        }
    }

    pub fn on(self, device: Device) -> Self {
        Self { device, ..self }
    }

    /// So that the six stages can repeat each level, even where the air needs no mesh.
    pub fn always_meshing(self, always_meshes: bool) -> Self {
        Self { always_meshes, ..self }
    }

    fn mesh_at(&self, model: &Model, level: usize, reporter: &Reporter) -> Result<MeshedCase> {
        let model = model.at_level(level)?;
        if let Some(meshed) = self.caches[level].as_ref().and_then(|earlier| earlier.mesh_for(&model)) {
            reporter.inherit(&meshed.warnings);
            checked_problem(&meshed, &meshed.case, false, reporter)?;
            return Ok(meshed);
        }
        let without_air = if self.always_meshes { None } else { generate::without_air(&model, reporter)? };
        match without_air {
            Some(mesh) => stages::check_physics(MeshedCase { mesh, case: model }, reporter),
            None => stages::mesh_gen(model, reporter),
        }
    }

    /// Fails once the user has ended the run.
    pub fn check_interrupt(&self) -> Result<()> {
        self.interrupt.check()
    }

    /// A curve passes through zero, where no accuracy could be a share of the value. So from now on it is a share of the
    /// largest value so far.
    pub fn follow_a_curve(&mut self) {
        self.peaks = Some(HashMap::new());
    }

    fn widen_scales(&self, report: &mut Report) {
        for answer in &mut report.answers {
            let peak = self.peaks.as_ref().and_then(|peaks| peaks.get(&answer.path));
            answer.scale = answer.scale.max(peak.copied().unwrap_or(0.0)).max(answer.tolerance / self.goal.accuracy);
        }
    }

    fn solve(&mut self, mesh: MeshedCase, next: &NextLevel<'_>, reporter: &Reporter) -> Result<SolvedLevel> {
        let &NextLevel { level, probes, facts, below, .. } = next;
        let kept_for_others = !self.is_short_of_memory_anyway && self.caches.iter().any(Option::is_some);
        let spare = kept_for_others.then(|| mesh.case.clone());
        let tolerance = level::tolerance(&mesh.case, level, self.goal.accuracy);
        let task = LevelTask {
            probes,
            facts,
            tolerance,
            below: below.map(|(solved, _)| solved),
            will_be_repeated: self.is_for_a_sweep,
            device: self.device,
        };
        match (level::solve(mesh, task, &mut self.caches[level], reporter), spare) {
            // What is kept for later points may have taken the memory that this one needs.
            (Err(error), Some(model)) if error.kind == Kind::LackOfMemory => {
                self.caches.fill_with(|| None);
                let outcome = level::solve(
                    stages::mesh_gen(model, reporter)?,
                    LevelTask { will_be_repeated: false, ..task },
                    &mut None,
                    reporter,
                );
                self.is_short_of_memory_anyway = outcome.is_err();
                outcome
            }
            (outcome, _) => outcome,
        }
    }

    /// One more level, unless it could not be done in time.
    fn mesh_and_solve(
        &mut self,
        model: &Model,
        next: NextLevel<'_>,
        schedule: &Schedule<'_>,
        reporter: &Reporter,
    ) -> Result<(SolvedLevel, Effort)> {
        let NextLevel { level, below, is_of_first_estimate, .. } = next;
        let start = Instant::now();
        let reporter =
            reporter.for_a_trial(schedule.deadline().filter(|_| !is_of_first_estimate)).heeding(&self.interrupt);
        let heed_forecast = |seconds: f64| {
            if !is_of_first_estimate {
                return schedule.admit(seconds);
            }
            schedule.expect_first_estimate_in(seconds);
            Ok(())
        };
        let last = below.map(|(_, effort)| effort);
        let guess = |unknowns: f64| schedule::guess_seconds(model, unknowns);

        heed_forecast(last.map_or_else(|| guess(schedule::guess_unknowns(model)), Effort::least_seconds_of_next))?;
        reporter.detail(format!("level {level}"));
        // Ctrl-C also ends Gmsh, whose failure is then not the cause.
        let mesh = self.mesh_at(model, level, &reporter);
        let mesh = self.interrupt.check().and(mesh)?;
        let unknowns = mesh.solved_dofs();
        let whole = last.map_or_else(|| guess(unknowns as f64), |last| last.seconds_for(unknowns));
        heed_forecast(whole - start.elapsed().as_secs_f64())?;

        let solved = self.solve(mesh, &next, &reporter)?;
        let growth = last.map(|last| unknowns as f64 / last.unknowns as f64);
        Ok((solved, Effort { unknowns, seconds: start.elapsed().as_secs_f64(), growth }))
    }

    fn solve_in_time(
        &mut self,
        model: &Model,
        next: NextLevel<'_>,
        schedule: &Schedule<'_>,
        reporter: &Reporter,
    ) -> Result<(SolvedLevel, Effort)> {
        if next.is_of_first_estimate {
            schedule.overrunning(|| self.mesh_and_solve(model, next, schedule, reporter))
        } else {
            self.mesh_and_solve(model, next, schedule, reporter)
        }
    }

    /// The relative uncertainty of an answer that ends the loop.
    fn limit(&self, outcome: &Outcome, answer: &Answer) -> f64 {
        let is_an_integral_past_degree_1 = answer.convergence == Convergence::Regular && outcome.level > 2;
        let margin = match (outcome.below.len(), answer.is_nearly_known || is_an_integral_past_degree_1) {
            (2.., _) => 1.0,
            _ if outcome.finest.report.needs_no_rate => 1.0,
            (_, true) => MARGIN_FOR_A_SAFE_PAIR,
            (_, false) => MARGIN_FOR_A_PAIR,
        };
        self.goal.accuracy.min((self.goal.accuracy / margin).max(lowest_share(answer)))
    }

    /// The answers that are less certain than their limit, with their relative uncertainties.
    fn misses<'a>(&self, outcome: &'a Outcome) -> Vec<(&'a Answer, f64)> {
        let mut shares = shares(&outcome.finest.report);
        shares.retain(|&(answer, share)| share > self.limit(outcome, answer));
        shares
    }

    /// Warns if the accuracy is missed, for the reason given.
    fn conclude(&mut self, mut outcome: Outcome, reason: &str) -> Outcome {
        if let Some(peaks) = &mut self.peaks {
            peaks.extend(outcome.finest.report.answers.iter().map(|answer| (answer.path.clone(), answer.scale)));
        }
        let accuracy = self.goal.accuracy;
        // The share of an answer that may be zero tells nothing, so any other is named first.
        let misses = self.misses(&outcome).into_iter();
        let missed = misses.max_by(|a, b| b.0.may_be_zero().cmp(&a.0.may_be_zero()).then(a.1.total_cmp(&b.1)));
        let warning = missed.map(|(answer, share)| {
            let state = match share {
                _ if answer.uncertainty.is_none() => "has no estimate".to_owned(),
                _ if answer.may_be_zero() => "cannot be told from zero".to_owned(),
                _ if share <= accuracy => "rests on only two meshes".to_owned(),
                _ => format!("is uncertain by {} %", percent(share)),
            };
            format!("the accuracy of {} % is not reached, as {} {state}: {reason}", percent(accuracy), answer.subject())
        });
        outcome.is_accurate = warning.is_none();
        outcome.finest.report.warnings.extend(warning);
        outcome
    }

    /// The best answer that the goal's limits allow. Only a failure of the first level is an error. `probes` are in
    /// metres, and come after those of the model.
    pub fn run(&mut self, model: &Model, probes: &[Vec3], reporter: &Reporter) -> Result<Outcome> {
        let schedule = Schedule::starting_now(self.goal.time_limit, reporter);
        let lowest = cotree_geometry::lowest_level(model);
        let bar = reporter.progress("refining", HIGHEST_LEVEL);
        let facts = &ModelFacts::default();
        let first = NextLevel { level: lowest, probes, facts, below: None, is_of_first_estimate: true };
        let (solved, mut effort) = self.solve_in_time(model, first, &schedule, reporter)?;
        let mut outcome = Outcome::new(solved, lowest, Vec::new());
        for level in lowest + 1..=HIGHEST_LEVEL {
            bar.set_position(level as u64 - 1);
            let is_of_first_estimate = level == lowest + 1 && effort.unknowns <= MOST_UNKNOWNS_OF_A_QUICK_LEVEL;
            let next = NextLevel { level, probes, facts, below: Some((&outcome.finest, effort)), is_of_first_estimate };
            let mut solved;
            (solved, effort) = match self.solve_in_time(model, next, &schedule, reporter) {
                Ok(done) => done,
                Err(error) if error.kind == Kind::LackOfMemory => {
                    let advice = match self.device {
                        Device::Gpu => "use mirrors, or --device cpu",
                        Device::Auto | Device::Cpu => "use mirrors, or a larger machine",
                    };
                    return Ok(self.conclude(outcome, &format!("the next level would not fit into memory; {advice}")));
                }
                Err(error) => {
                    outcome.is_interrupted = matches!(error.kind, Kind::Interrupted(_));
                    return Ok(self.conclude(outcome, &error.message));
                }
            };
            let mut below: Vec<Report> = outcome.below.pop().into_iter().collect();
            below.push(outcome.finest.report);
            let references = (level - below.len()..)
                .zip(&below)
                .map(|(level, report)| Reference::of(format!("level {level}"), report));
            solved.report.compare_with(references.collect())?;
            self.widen_scales(&mut solved.report);
            let coarser = Some((outcome.finest.mesh, outcome.finest.solution));
            outcome = Outcome { coarser, ..Outcome::new(solved, level, below) };
            if let Some((answer, share)) = shares(&outcome.finest.report).into_iter().max_by(|a, b| a.1.total_cmp(&b.1))
            {
                let state = format!("{} is uncertain by {} %", answer.subject(), percent(share));
                reporter.detail(format!("at level {level}, {state}"));
                bar.set_message(cotree_support::escape::printable(&state));
            }
            if self.misses(&outcome).into_iter().all(|(answer, share)| share <= lowest_share(answer)) {
                return Ok(self.conclude(
                    outcome,
                    "rounding and the fixed approximations of the integrals over the sources allow no better on any mesh",
                ));
            }
        }
        Ok(self.conclude(outcome, "there is no higher level"))
    }
}
