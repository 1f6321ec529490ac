//! One time step, and an estimate of its error.
//!
//! With the *history* `H = u + h Σ aᵢⱼ U̇ⱼ` of the earlier stages and the shift `s = 1 / (γ h)`, a stage solves
//!
//! ```text
//! h(U) + s M U = f + s M H        U̇ = s (U − H)
//! ```
//!
//! It starts from a guess, and solves only for what that lacks. So a loose tolerance will do.

use super::control::ROUNDING;
use super::sources::Sources;
use super::tableau::{GAMMA, GOING_ON, STAGES, STARTING};
use crate::Result;
use crate::case::Moment;
use crate::solve::equations::{add_vectors, scale_vectors};
use crate::solve::holding::Vectors;
use crate::solve::newton::{Newton, converge};
use crate::solve::settings::Settings;
use crate::solve::start::Origin;

/// The error that a solve may leave, as a share of what a step may.
const SHARE_OF_A_SOLVE: f64 = 0.2;
/// A stage that takes more is better solved with a shorter step.
const MOST_NEWTON_STEPS: usize = 20;
/// Where a conductor follows its sources without lag, the error of its current is this many times the estimate.
const UNDERESTIMATE: f64 = 10.0;

/// The unknowns and their rate of change.
#[derive(Clone)]
pub struct State {
    pub values: Vectors,
    /// It is not known at the start, nor after a kink.
    pub rate: Option<Vectors>,
}

/// The sizes are norms of the current, `√(vᵀ M v)` for a rate `v`.
pub struct Step {
    pub end: State,
    /// Of the rate.
    pub error: f64,
    /// Of the rate at the end, or at the start if that is larger.
    pub current: f64,
    /// That of a rate which changes the unknowns by their whole size in this step.
    pub whole: f64,
}

pub struct Stepper<'e, 'a> {
    pub newton: Newton<'e, 'a>,
    pub sources: Sources<'a>,
    pub tolerance: f64,
}

/// `s`
pub fn shift_for(length: f64) -> f64 {
    1.0 / (GAMMA * length)
}

impl Stepper<'_, '_> {
    fn size_of(&self, rate: &Vectors) -> f64 {
        let equations = &self.newton.equations;
        (equations.dot(rate, &equations.mass_products(rate)) / equations.shift.rate).max(0.0).sqrt()
    }

    /// Solves for the sources of a moment, from the present potential. Says whether that has converged.
    fn solve_stage(&mut self, time: f64, history: &Vectors, start: &Vectors) -> Result<bool> {
        let newton = &mut self.newton;
        newton.loads = self.sources.set(newton.equations, Moment::Time(time))?;
        add_vectors(&mut newton.loads, 1.0, &newton.equations.mass_products(history));
        let tolerance = SHARE_OF_A_SOLVE * self.tolerance;
        newton.equations.statistics.residual = tolerance;
        if newton.equations.holding.problem.is_nonlinear() {
            newton.follow(start, tolerance, MOST_NEWTON_STEPS)
        } else {
            newton.correct(tolerance).map(|()| true)
        }
    }

    /// Nothing, if Newton's method does not converge in some stage.
    pub fn step(&mut self, start: &State, [from, to]: [f64; 2]) -> Result<Option<Step>> {
        let length = to - from;
        let shift = shift_for(length);
        self.newton.potential.clone_from(&start.values);
        if (shift / self.newton.equations.shift.rate - 1.0).abs() > ROUNDING {
            self.newton.linearise(Some(shift))?;
        }

        let tableau = if start.rate.is_some() { &GOING_ON } else { &STARTING };
        let mut rates = vec![start.rate.clone().unwrap_or_else(|| self.newton.equations.holding.zeros())];
        for (stage, row) in (1..).zip(tableau.rows) {
            let mut history = start.values.clone();
            for (weight, rate) in row.iter().zip(&rates) {
                add_vectors(&mut history, length * weight, rate);
            }
            // The guess goes on from the last stage. After a jump, that stage's rate would lead it far astray.
            let share = tableau.share_of_step(stage);
            if start.rate.is_some() {
                let way = length * (share - tableau.share_of_step(stage - 1));
                add_vectors(&mut self.newton.potential, way, &rates[stage - 1]);
            }
            let time = if stage == STAGES { to } else { from + share * length };
            if !self.solve_stage(time, &history, &start.values)? {
                return Ok(None);
            }
            let mut rate = self.newton.potential.clone();
            add_vectors(&mut rate, -1.0, &history);
            scale_vectors(&mut rate, shift);
            rates.push(rate);
        }

        let mut difference = self.newton.equations.holding.zeros();
        for (stage, rate) in rates.iter().enumerate() {
            add_vectors(&mut difference, tableau.error_weight(stage), rate);
        }
        Ok(Some(Step {
            // Of a starting step, only the field lasts: the next one soon forgets its rate.
            error: if start.rate.is_some() { UNDERESTIMATE } else { 1.0 } * self.size_of(&difference),
            current: self.size_of(&rates[0]).max(self.size_of(&rates[STAGES])),
            whole: self.size_of(&self.newton.potential) / length,
            end: State { values: self.newton.potential.clone(), rate: rates.pop() },
        }))
    }

    /// The field that the sources of a moment would leave, if they stood still for as long as the shift says.
    pub fn settle(&mut self, moment: Moment, settings: &Settings<'_>) -> Result<State> {
        let newton = &mut self.newton;
        newton.loads = self.sources.set(newton.equations, moment)?;
        // Newton's error is relative, so only from zero would it settle on a field of zero.
        newton.potential = newton.equations.holding.zeros();
        if newton.equations.holding.problem.is_nonlinear() {
            newton.linearise(None)?;
            converge(newton, &Origin::Zero, settings)?;
        } else {
            newton.correct(settings.tolerance)?;
        }
        Ok(State { values: newton.potential.clone(), rate: None })
    }
}
