//! Newton's method for saturating steel.
//!
//! The solution minimises the convex energy `W(u) = ∫ ∫ H dB − (f + C i) · u`, whose gradient is the negative of the residual `r(u)`.
//! Each step solves `K v = r(u)` with the tangent `K`, and then goes along `v` to where the slope of `W` is nearly zero.
//!
//! In a step of a [transient](super::transient), the mass matrices add a quadratic term to `W`, and so does a [circuit](super::coupled_circuit).

use super::coupled_circuit::CoupledCircuit;
use super::line_search::near_root;
use super::start::Start;
use crate::discretisation::{Discretisation, PatchValues, State, SteelFields, add_values};
use crate::settings::Settings;
use cotree_ieti::Preconditioner;
use cotree_support::{Error, Result};

/// The tolerance of a linear solve far from the solution.
pub(crate) const LOOSEST_TOLERANCE: f64 = 1e-2;

/// That of the first solve from an estimate. Its error is a share of the whole solution, and must be below the estimate's.
const TOLERANCE_FROM_AN_ESTIMATE: f64 = 1e-3;

/// After a smaller step the last tangent still serves, and only slows the convergence to a rate of about its root.
const LARGEST_STEP_OF_ONE_TANGENT: f64 = 1e-2;

/// A change of the boundary values below this share of the potential is rounding.
const BOUNDARY_ROUNDING: f64 = 1e-14;

/// The size of a step that sets the boundary values, or starts from an estimate: it may be all of the solution.
const UNMEASURED: f64 = 1.0;
/// Along a smaller step the slope of the energy is lost in rounding, and the full step is right.
const SMALLEST_SEARCHED_STEP: f64 = 1e-6;
/// Steps that shrink more slowly are not yet those of Newton's method near its root.
const STALLING_RATE: f64 = 0.5;

pub(crate) struct Newton<'d, 'a> {
    pub discretisation: &'d mut Discretisation<'a>,
    pub state: State,
    /// A load beside those of the sources. A time step has one, from the field's past.
    pub history_load: Option<PatchValues>,
    pub(super) circuit: Option<CoupledCircuit<'a>>,
}

/// A step that was taken.
struct NewtonStep {
    /// `h(u) · u` before it.
    energy: f64,
    /// Of `v`, relative to the solution, in the energy norm.
    size: f64,
    /// The multiple of `v` that was added.
    length: f64,
}

/// The relative error that a step leaves. It is a share of the step: as much as the steps have been shrinking, but no
/// less than what the linear solve left, or than the step's length differed from Newton's.
fn error_left(step: &NewtonStep, size_before: f64, least_share: f64) -> f64 {
    let share = (step.size / size_before).max(least_share).max((step.length - 1.0).abs());
    step.size * share.min(1.0)
}

impl<'d, 'a> Newton<'d, 'a> {
    /// It stands at zero.
    pub(crate) fn new(discretisation: &'d mut Discretisation<'a>) -> Self {
        Self { state: discretisation.zero_state(), discretisation, history_load: None, circuit: None }
    }

    /// Factorises the tangent at the present field, perhaps under a new shift.
    pub(crate) fn linearise(&mut self, new_shift: Option<f64>) -> Result<()> {
        self.circuit.iter_mut().for_each(CoupledCircuit::forget_responses);
        self.discretisation.linearise(&self.state.field, new_shift)
    }

    /// How far to go along a step on which the energy starts to fall at the rate `descent`.
    fn step_length(&self, direction: &PatchValues, descent: f64) -> Result<f64> {
        let slope_gain = self.discretisation.slope_gain_along(&self.state.field, direction);
        let of_circuit =
            self.circuit.as_ref().map_or(Ok(0.0), |circuit| circuit.curvature(self.discretisation, direction))?;
        // W'(length) / W'(0)
        Ok(near_root(|length| (slope_gain(length) + length * of_circuit) / (descent + of_circuit) - 1.0))
    }

    /// Solves the problem whose steel is linearised about an estimate of `B`.
    fn step_from_estimate(&mut self, estimates: &SteelFields, tolerance: f64) -> Result<NewtonStep> {
        let Discretisation { equations, steel, .. } = &*self.discretisation;
        let mut load = equations.load(&self.state.currents);
        add_values(&mut load, -1.0, &steel.intercept_load(estimates));
        let boundary_values = equations.boundary_change(&self.state.field);
        self.state.field = self.discretisation.solve_tangent(load, &boundary_values, tolerance)?;
        Ok(NewtonStep { energy: 0.0, size: UNMEASURED, length: 1.0 })
    }

    /// The first step also brings the field to its Dirichlet values. A step below `least_searched` is taken in full.
    fn take_step(&mut self, is_first: bool, tolerance: f64, least_searched: f64) -> Result<NewtonStep> {
        let partition = self.discretisation.partition;
        let field = &self.state.field;

        // K v = r(u)
        let mut residual = self.discretisation.residual(&self.state);
        if let Some(history_load) = &self.history_load {
            add_values(&mut residual.values, 1.0, history_load);
        }
        let boundary_change =
            if is_first { self.discretisation.equations.boundary_change(field) } else { partition.zeros() };
        let mut direction = self.discretisation.solve_tangent(residual.values.clone(), &boundary_change, tolerance)?;
        if let Some(circuit) = &mut self.circuit {
            circuit.answer(self.discretisation, &mut self.state, &mut direction, &mut residual)?;
        }
        let field = &self.state.field;

        // Until the boundary values hold, the energy says nothing about a step.
        let Discretisation { equations, reporter, .. } = &*self.discretisation;
        let rounding = BOUNDARY_ROUNDING * BOUNDARY_ROUNDING * equations.dot(field, field);
        let energy = equations.dot(&residual.internal_load, field);
        let step = if equations.dot(&boundary_change, &boundary_change) > rounding {
            NewtonStep { energy, size: UNMEASURED, length: 1.0 }
        } else {
            // vᵀ K v, beside h(u) · u
            let descent = self.discretisation.curvature(&residual, &direction);
            let energy = energy.max(descent.abs()).max(f64::MIN_POSITIVE);
            let size = (descent.abs() / energy).sqrt();
            let is_searched = partition.problem.is_nonlinear() && descent > 0.0 && size >= least_searched;
            let search = || reporter.timed("line search", || self.step_length(&direction, descent));
            NewtonStep { energy, size, length: if is_searched { search()? } else { 1.0 } }
        };
        add_values(&mut self.state.field, step.length, &direction);
        Ok(step)
    }

    /// One step, which is all that a linear problem needs. Its error is this share of what the potential lacked.
    pub(crate) fn correct(&mut self, tolerance: f64) -> Result<()> {
        self.take_step(true, tolerance, SMALLEST_SEARCHED_STEP).map(drop)
    }

    /// Steps until the error is this share of the distance from an earlier solution. The tangent is kept while the steps
    /// shrink quickly. Says whether it has come that far.
    pub(crate) fn follow(&mut self, earlier: &PatchValues, tolerance: f64, linear_tolerance: f64) -> Result<bool> {
        /// A stage that takes more is better solved with a shorter time step.
        const MOST_STEPS: usize = 20;
        /// A new tangent costs about as much as the steps that a slower rate would add.
        const SLOWEST_RATE: f64 = 0.25;
        /// Of the solution. A smaller error is rounding.
        const ROUNDING: f64 = 1e-10;
        /// While the steps shrink quickly, a smaller one has nearly the right length, and a search would double its cost.
        const SMALL_STEP: f64 = 1e-2;

        let mut before = self.take_step(true, linear_tolerance, SMALL_STEP)?;
        let equations = &self.discretisation.equations;
        let mut change = self.state.field.clone();
        add_values(&mut change, -1.0, earlier);
        let distance = (equations.squared_norm(&change) / before.energy.max(f64::MIN_POSITIVE)).sqrt();
        let is_measured = before.size != UNMEASURED;
        let allowed = (tolerance * distance.min(1.0)).max(ROUNDING);

        let mut is_slow = (before.length - 1.0).abs() > SLOWEST_RATE;
        let mut error = before.size;
        for number in 1..MOST_STEPS {
            self.discretisation.statistics.newton_steps.push(before.size);
            if error <= allowed {
                return Ok(true);
            }
            if is_slow {
                self.linearise(None)?;
            }
            let step =
                self.take_step(false, linear_tolerance, if is_slow { SMALLEST_SEARCHED_STEP } else { SMALL_STEP })?;
            let shows_a_rate = is_measured || number > 1;
            error = if shows_a_rate { error_left(&step, before.size, linear_tolerance) } else { step.size };
            is_slow = shows_a_rate && error > SLOWEST_RATE * step.size;
            before = step;
        }
        Ok(false)
    }

    fn save(&self, settings: &Settings<'_>, newton_steps: usize) -> Result<()> {
        let Some(checkpoint) = settings.checkpoint else { return Ok(()) };
        let partition = self.discretisation.partition;
        let whole = partition.gather(self.state.field.clone());
        partition.comm().agree(if partition.comm().is_first() { checkpoint.save(newton_steps, &whole) } else { Ok(()) })
    }

    /// Takes steps until the error is below the tolerance of the settings. The tangent at the start is factorised already.
    pub(crate) fn converge(&mut self, start: Start, settings: &Settings<'_>) -> Result<()> {
        let reporter = self.discretisation.reporter;
        let mut estimates = None;
        match start {
            Start::Zero => {}
            Start::Checkpoint(field) => self.state.field = field,
            Start::Estimate(fields) => estimates = Some(fields),
        }
        // Only under the Dirichlet preconditioner does a loose solve still give a direction of descent.
        let loosest =
            if settings.options.preconditioner == Preconditioner::Dirichlet { LOOSEST_TOLERANCE } else { 0.0 };
        let bar = reporter.convergence("Newton", settings.tolerance);
        let mut size_before = UNMEASURED;
        let mut needs_tangent = false;
        let mut least_searched = SMALLEST_SEARCHED_STEP;
        for number in 1..=settings.max_newton_steps {
            // A solve as tight as the last step was small keeps the convergence quadratic.
            let tolerance = size_before.min(loosest).max(settings.tolerance);
            if needs_tangent {
                self.linearise(None)?;
            }
            let step = match &estimates {
                Some(estimates) if number == 1 => {
                    self.step_from_estimate(estimates, tolerance.min(TOLERANCE_FROM_AN_ESTIMATE))?
                }
                _ => self.take_step(number == 1, tolerance, least_searched)?,
            };
            // Before any rate is seen, the order 1.5 is assumed. BH curves are too rough for the order 2.
            let has_seen_a_rate = size_before != UNMEASURED;
            let least_share = if has_seen_a_rate { tolerance } else { step.size.sqrt().max(tolerance) };
            let error = error_left(&step, size_before, least_share);
            let has_new_tangent = number == 1 || needs_tangent;
            let next_step_is_the_last = error * step.size.sqrt() < settings.tolerance;
            let can_keep_tangent = has_new_tangent && step.size < LARGEST_STEP_OF_ONE_TANGENT && next_step_is_the_last;
            needs_tangent = !can_keep_tangent;
            // Full steps can cycle across a bend of the curve. An applied field makes even those small beside the whole energy.
            if has_seen_a_rate && step.size > STALLING_RATE * size_before {
                least_searched = least_searched.min(settings.tolerance);
            }
            size_before = step.size;

            self.discretisation.statistics.residual = error;
            self.discretisation.statistics.newton_steps.push(step.size);
            reporter.detail(format!("Newton step {number}: size {:.2e}, length {:.3}", step.size, step.length));
            bar.show(error);
            self.save(settings, number)?;

            if error <= settings.tolerance {
                return Ok(());
            }
        }
        Err(Error::solve_failed(format!(
            "no convergence: the residual is {:.2e} after {} Newton steps; raise --max-newton-steps or --tol, or check \
             the BH curve for kinks",
            self.discretisation.statistics.residual, settings.max_newton_steps
        )))
    }
}
