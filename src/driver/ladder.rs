//! Solves a case on one [level](crate::geometry::level) after another, until its answers are accurate enough.
//!
//! Each level's report is [compared](crate::post::uncertainty) with the two before it.

use super::rung::{self, Reusable, Rung, Task};
use crate::case::Case;
use crate::geometry::level::Level;
use crate::mesh::Mesh;
use crate::post::Report;
use crate::post::answers::Answer;
use crate::post::uncertainty::{ComparedReport, FLOOR};
use crate::support::error::Kind;
use crate::support::text::{percent, rounded};
use crate::{Error, Notes, Result, Vec3, stages};
use std::collections::HashMap;
use std::time::{Duration, Instant};

/// There is no uncertainty without a second level. So that is solved whatever the time limit, unless the first had more
/// unknowns than this, as a fine mesh from a file has.
const MOST_UNKNOWNS_OF_A_QUICK_LEVEL: usize = 1_000_000;
/// Two levels alone may agree by chance. They end the climb only if they agree this many times better than is asked.
const MARGIN_FOR_A_PAIR: f64 = 10.0;
/// The same where the mesh adds only a small correction to an answer.
const MARGIN_IF_NEARLY_KNOWN: f64 = 2.0;
/// No uncertainty falls below the floor.
const LOWEST_LIMIT: f64 = 1.01 * FLOOR;
/// The time of a solve grows with at least this power of its unknowns.
const COST_EXPONENT: f64 = 1.2;

#[derive(Clone, Debug)]
pub struct Goal {
    /// A share of each answer.
    pub accuracy: f64,
    pub time_limit: Duration,
    /// Beside those of the case, in its unit.
    pub probes: Vec<Vec3>,
}

pub struct Outcome {
    /// The finest that was solved. Its report has the uncertainties.
    pub rung: Rung,
    pub level: usize,
    /// The reports of the levels just below, the lowest first.
    pub below: Vec<ComparedReport>,
    pub is_accurate: bool,
}

pub struct Ladder {
    goal: Goal,
    /// By level.
    reusables: Vec<Option<Reusable>>,
    is_for_a_sweep: bool,
    /// Dropping the reusables has once not been enough.
    is_short_of_memory_anyway: bool,
    /// Along a curve over the rotor's angle: the largest that each answer has been so far, by its path.
    peaks: Option<HashMap<String, f64>>,
}

/// What a level took.
struct Effort {
    unknowns: usize,
    seconds: f64,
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

fn mesh_at(case: &Case, level: usize, earlier: Option<&Reusable>, notes: &Notes) -> Result<Mesh> {
    let mut document = case.document.clone();
    if case.keys.mesh.find_symmetry.is_none() {
        document.flag("--find-symmetry", "mesh.find_symmetry", true.into())?;
    }
    document.flag("--level", "mesh.level", (level as i64).into())?;
    let case = document.check(notes)?;
    earlier.and_then(|earlier| earlier.mesh_for(&case)).map_or_else(|| stages::mesh_gen(case, notes), Ok)
}

impl Ladder {
    pub fn new(goal: Goal, is_for_a_sweep: bool) -> Self {
        Self {
            goal,
            reusables: (0..=Level::HIGHEST).map(|_| None).collect(),
            is_for_a_sweep,
            is_short_of_memory_anyway: false,
            peaks: None,
        }
    }

    /// A curve passes through zero, where no accuracy could be a share of the value. So from now on it is a share of the
    /// largest value so far.
    pub fn follow_a_curve(&mut self) {
        self.peaks = Some(HashMap::new());
    }

    fn widen_scales(&self, report: &mut Report) {
        for answer in &mut report.answers {
            let peak = self.peaks.as_ref().and_then(|peaks| peaks.get(&answer.path.to_string()));
            answer.scale = answer.scale.max(peak.copied().unwrap_or(0.0));
        }
    }

    fn solve(&mut self, mesh: Mesh, level: usize, below: Option<&Rung>, notes: &Notes) -> Result<Rung> {
        let kept_for_others = !self.is_short_of_memory_anyway && self.reusables.iter().any(Option::is_some);
        let spare = kept_for_others.then(|| mesh.case.clone());
        let tolerance = rung::tolerance(&mesh.case, level, self.goal.accuracy);
        let task = Task { probes: &self.goal.probes, tolerance, below, will_be_repeated: self.is_for_a_sweep };
        match (rung::solve(mesh, task, &mut self.reusables[level], notes), spare) {
            // What is kept for later points may have taken the memory that this one needs.
            (Err(error), Some(case)) if error.kind == Kind::LackOfMemory => {
                self.reusables.fill_with(|| None);
                let outcome = rung::solve(
                    stages::mesh_gen(case, notes)?,
                    Task { will_be_repeated: false, ..task },
                    &mut None,
                    notes,
                );
                self.is_short_of_memory_anyway = outcome.is_err();
                outcome
            }
            (outcome, _) => outcome,
        }
    }

    /// One more level, unless it could not be done in time.
    fn step(
        &mut self,
        case: &Case,
        level: usize,
        last: Option<(&Rung, &Effort)>,
        deadline: Option<Instant>,
        notes: &Notes,
    ) -> Result<(Rung, Effort)> {
        let start = Instant::now();
        let notes = notes.for_a_trial(deadline);
        notes.detail(format!("level {level}"));
        let mesh = mesh_at(case, level, self.reusables[level].as_ref(), &notes)?;
        let unknowns = mesh.local_dofs();
        if let (Some((_, last)), Some(deadline)) = (last, deadline) {
            let seconds = last.seconds * (unknowns as f64 / last.unknowns as f64).powf(COST_EXPONENT);
            if seconds > deadline.saturating_duration_since(start).as_secs_f64() {
                let advice = format!("the next level would take over {} s; raise --time-limit", rounded(seconds, 2));
                return Err(Error::solve_failed(advice));
            }
        }
        let rung = self.solve(mesh, level, last.map(|(below, _)| below), &notes)?;
        Ok((rung, Effort { unknowns, seconds: start.elapsed().as_secs_f64() }))
    }

    /// The relative uncertainty of an answer that ends the climb.
    fn limit(&self, outcome: &Outcome, answer: &Answer) -> f64 {
        let margin = match (outcome.below.len(), answer.is_nearly_known) {
            (2.., _) => 1.0,
            (_, true) => MARGIN_IF_NEARLY_KNOWN,
            (_, false) => MARGIN_FOR_A_PAIR,
        };
        self.goal.accuracy.min((self.goal.accuracy / margin).max(LOWEST_LIMIT))
    }

    /// Of the answers that are less certain than `least` and their limit, the worst.
    fn worst_miss<'a>(&self, outcome: &'a Outcome, least: f64) -> Option<(&'a Answer, f64)> {
        let misses = shares(&outcome.rung.report)
            .into_iter()
            .filter(|&(answer, share)| share > self.limit(outcome, answer).max(least));
        misses.max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Warns if the accuracy is missed, for the reason given.
    fn conclude(&mut self, mut outcome: Outcome, reason: &str) -> Outcome {
        if let Some(peaks) = &mut self.peaks {
            peaks.extend(outcome.rung.report.answers.iter().map(|answer| (answer.path.to_string(), answer.scale)));
        }
        let accuracy = self.goal.accuracy;
        let missed = self.worst_miss(&outcome, 0.0);
        let warning = missed.map(|(answer, share)| {
            let state = match share {
                _ if answer.uncertainty.is_none() => "has no estimate".to_owned(),
                _ if share <= accuracy => "rests on only two meshes".to_owned(),
                _ => format!("is uncertain by {} %", percent(share)),
            };
            format!("the accuracy of {} % is not reached, as `{}` {state}: {reason}", percent(accuracy), answer.name())
        });
        outcome.is_accurate = warning.is_none();
        outcome.rung.report.warnings.extend(warning);
        outcome
    }

    /// The best answer that the goal's limits allow. Only a failure of the first level is an error.
    pub fn climb(&mut self, case: &Case, notes: &Notes) -> Result<Outcome> {
        let deadline = Instant::now().checked_add(self.goal.time_limit);
        let lowest = Level::lowest_for(case)?;
        let bar = notes.progress("refining", Level::HIGHEST);
        let (rung, mut effort) = self.step(case, lowest, None, None, notes)?;
        let mut outcome = Outcome { rung, level: lowest, below: Vec::new(), is_accurate: false };
        for level in lowest + 1..=Level::HIGHEST {
            bar.set_position(level as u64 - 1);
            let deadline = deadline.filter(|_| level > lowest + 1 || effort.unknowns > MOST_UNKNOWNS_OF_A_QUICK_LEVEL);
            let mut rung;
            (rung, effort) = match self.step(case, level, Some((&outcome.rung, &effort)), deadline, notes) {
                Ok(solved) => solved,
                Err(error) if error.kind == Kind::LackOfMemory => {
                    return Ok(self.conclude(
                        outcome,
                        "the next level would not fit into memory; use mirrors, or a larger machine",
                    ));
                }
                Err(error) => return Ok(self.conclude(outcome, &error.message)),
            };
            let mut below: Vec<ComparedReport> = outcome.below.pop().into_iter().collect();
            below.push(ComparedReport::new(format!("level {}", outcome.level), outcome.rung.report.to_json())?);
            rung.report.compare_with(&below)?;
            self.widen_scales(&mut rung.report);
            outcome = Outcome { rung, level, below, is_accurate: false };
            if let Some((answer, share)) = shares(&outcome.rung.report).into_iter().max_by(|a, b| a.1.total_cmp(&b.1)) {
                let state = format!("`{}` is uncertain by {} %", answer.name(), percent(share));
                notes.detail(format!("at level {level}, {state}"));
                bar.set_message(crate::support::escape::printable(&state));
            }
            if self.worst_miss(&outcome, LOWEST_LIMIT).is_none() {
                return Ok(self.conclude(outcome, "rounding and quadrature allow no better"));
            }
        }
        Ok(self.conclude(outcome, "there is no higher level"))
    }
}
