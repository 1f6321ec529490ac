//! One time step, and an estimate of its error.
//!
//! With the *history* `V = u + Δt Σ aᵢⱼ U̇ⱼ` of the earlier stages and the shift `s = 1 / (γ Δt)`, a stage solves
//!
//! ```text
//! h(U) + s M U = f + s M V        U̇ = s (U − V)
//! ```
//!
//! `h` is the internal load, which is `K U` unless steel saturates.
//! The stage starts from a guess, and solves only for what that lacks. So a loose tolerance will do.
//!
//! A circuit takes the same steps. Its diodes and switches are free to change in a step that begins at a kink. In any other they are held, and the
//! step is cut short at the first [event](cotree_circuit::events).

use super::control::ROUNDING;
use super::lumped::Lumped;
use super::tableau::{GAMMA, GOING_ON, STAGES, STARTING};
use super::unknowns::{Cubic, Unknowns, ValuesAndRate};
use crate::discretisation::{PatchValues, VaryingSources};
use crate::drivers::coupled_circuit::CoupledCircuit;
use crate::drivers::newton::{LOOSEST_TOLERANCE, Newton};
use crate::drivers::start::Start;
use crate::settings::Settings;
use cotree_circuit::step_error::{Filter, RelativeErrors};
use cotree_circuit::{CircuitState, Network, Readings, Stage};
use cotree_model::Instant;
use cotree_support::Result;
use faer::Mat;

/// The error that a solve may leave, as a share of what a step may.
const SHARE_OF_A_SOLVE: f64 = 0.2;
/// The same with a circuit, whose voltages are differences of flux linkages.
const SHARE_OF_A_SOLVE_WITH_A_CIRCUIT: f64 = 0.05;
/// Where a conductor follows its sources without lag, the error of its current is this many times the estimate.
const UNDERESTIMATE: f64 = 10.0;

/// The sizes are norms of the eddy currents, `√(vᵀ M v)` for a rate `v`.
pub(super) struct TimeStep {
    /// After a kink, its first rate is that of a parabola.
    pub course: Cubic,
    /// Of the rate.
    pub error: f64,
    /// Of the rate at the end, or at the start if that is larger.
    pub current: f64,
    /// That of a rate which changes the unknowns by their whole size in this step.
    pub whole: f64,
    /// Estimates of the error in what the circuit stores, of which the largest counts.
    pub circuit_errors: Vec<Vec<f64>>,
    /// The circuit at the start and in each stage, by rising shares of the step.
    pub stages: Vec<(f64, CircuitState)>,
}

impl TimeStep {
    /// Whether a diode or a switch has changed within it.
    pub(super) fn has_switched(&self) -> bool {
        self.stages.iter().any(|(_, circuit)| circuit.is_closed != self.stages[0].1.is_closed)
    }
}

pub(super) struct Stepper<'e, 'a> {
    pub newton: Newton<'e, 'a>,
    sources: VaryingSources<'a>,
    /// Of a step.
    pub tolerance: f64,
    /// Of the solution of a stage.
    stage_tolerance: f64,
    /// Of each linear solve.
    linear_tolerance: f64,
    /// While there is one, it stands for the field.
    pub lumped: Option<Lumped>,
    /// Of the last step.
    shift: f64,
}

/// `s`
pub(super) fn shift_for(length: f64) -> f64 {
    1.0 / (GAMMA * length)
}

/// An error in what a circuit stores, from how far the rate in one stage is off the step's cubic. Where a step passes the knee of a
/// BH curve, the embedded estimate can vanish by chance, but not all of these.
fn departure(course: &Cubic, share: f64, rate: &CircuitState) -> Vec<f64> {
    /// About the share of a step that one stage stands for.
    const WEIGHT: f64 = 0.2;
    let on_cubic = course.circuit_rate_at(share).stored;
    rate.stored.iter().zip(on_cubic).map(|(own, on_cubic)| WEIGHT * course.length * (own - on_cubic)).collect()
}

impl<'e, 'a> Stepper<'e, 'a> {
    pub(super) fn new(
        mut newton: Newton<'e, 'a>,
        sources: VaryingSources<'a>,
        tolerance: f64,
        settings: &Settings<'_>,
    ) -> Result<Self> {
        let problem = newton.discretisation.partition.problem;
        let stage_tolerance = tolerance
            * if problem.model.circuit.is_some() { SHARE_OF_A_SOLVE_WITH_A_CIRCUIT } else { SHARE_OF_A_SOLVE };
        if problem.conducts() || problem.model.circuit.is_some() {
            newton.discretisation.statistics.residual = stage_tolerance;
        }
        let linear_tolerance =
            settings.inexact_tolerance(if problem.is_nonlinear() { LOOSEST_TOLERANCE } else { stage_tolerance });
        newton.circuit = CoupledCircuit::new(newton.discretisation, linear_tolerance.min(stage_tolerance), settings)?;
        let shift = newton.discretisation.equations.shift.rate;
        Ok(Self { newton, sources, tolerance, stage_tolerance, linear_tolerance, lumped: None, shift })
    }

    pub(super) fn network(&self) -> Option<&Network<'a>> {
        self.newton.circuit.as_ref().map(|circuit| &circuit.network)
    }

    /// Whether eddy currents are among the unknowns.
    pub(super) fn has_eddy_currents(&self) -> bool {
        self.lumped.is_none() && self.newton.discretisation.partition.problem.conducts()
    }

    pub(super) fn field_of(&self, unknowns: &Unknowns) -> PatchValues {
        self.lumped
            .as_ref()
            .map_or_else(|| unknowns.field.clone(), |lumped| lumped.field(&unknowns.circuit.readings.currents))
    }

    fn size_of(&self, rate: &Unknowns) -> f64 {
        if !self.has_eddy_currents() {
            return 0.0;
        }
        let equations = &self.newton.discretisation.equations;
        (equations.dot(&rate.field, &equations.shifted_mass_product(&rate.field)) / equations.shift.rate)
            .max(0.0)
            .sqrt()
    }

    /// Those that the circuit sees under the present factors.
    fn inductances(&mut self) -> Result<Mat<f64>> {
        Ok(match (&self.lumped, &mut self.newton.circuit) {
            (Some(lumped), _) => lumped.linkages.inductances.clone(),
            (None, Some(circuit)) => circuit.responses(self.newton.discretisation)?.inductances.clone(),
            (None, None) => Mat::new(),
        })
    }

    /// Of an error in what the circuit stores, at the end of the last step.
    pub(super) fn relative_errors(
        &mut self,
        error: &[f64],
        state: &CircuitState,
        sizes: &Readings,
    ) -> Result<RelativeErrors> {
        let inductances = &self.inductances()?;
        let filter = self.network().map(|network| Filter { network, state, shift: self.shift, inductances });
        filter.map_or(Ok(RelativeErrors::default()), |filter| filter.relative_errors(error, sizes))
    }

    fn set_sources(&mut self, instant: Instant) -> Result<()> {
        let Newton { discretisation, state, .. } = &mut self.newton;
        state.currents = self.sources.set(&mut discretisation.equations, instant, discretisation.reporter)?;
        Ok(())
    }

    /// Nothing, if Newton's method does not converge.
    fn solve_stage(
        &mut self,
        time: f64,
        history: &Unknowns,
        guess: Unknowns,
        start: &Unknowns,
        is_held: bool,
    ) -> Result<Option<Unknowns>> {
        let held_from = is_held.then(|| start.circuit.readings.currents.clone());
        let stage = Stage {
            instant: Some(Instant::Time(time)),
            shift: self.shift,
            history: history.circuit.stored.clone(),
            held_from,
        };
        if let (Some(lumped), Some(network)) = (&self.lumped, self.network()) {
            return Ok(Some(Unknowns { circuit: network.solve(&stage, &lumped.linkages, &guess.circuit)?, ..guess }));
        }
        self.set_sources(Instant::Time(time))?;
        let newton = &mut self.newton;
        newton.state.field = guess.field;
        newton.history_load = Some(newton.discretisation.equations.shifted_mass_product(&history.field));
        if let Some(circuit) = &mut newton.circuit {
            circuit.stage = Some(stage);
            circuit.values = guess.circuit;
            circuit.pass_currents(newton.discretisation, &mut newton.state);
        }
        let has_converged = if newton.discretisation.partition.problem.is_nonlinear() {
            newton.follow(&start.field, self.stage_tolerance, self.linear_tolerance)?
        } else {
            newton.correct(self.linear_tolerance).map(|()| true)?
        };
        let circuit = newton.circuit.as_ref().map(|circuit| circuit.values.clone()).unwrap_or_default();
        Ok(has_converged.then(|| Unknowns { field: newton.state.field.clone(), circuit }))
    }

    /// Gives the factors the shift of a step, and returns the values from which that starts.
    fn prepare(&mut self, start: &ValuesAndRate, [from, to]: [f64; 2]) -> Result<Unknowns> {
        self.shift = shift_for(to - from);
        if self.has_eddy_currents()
            && (self.shift / self.newton.discretisation.equations.shift.rate - 1.0).abs() > ROUNDING
        {
            self.newton.state.field.clone_from(&start.values.field);
            self.newton.linearise(Some(self.shift))?;
        }
        let mut values = start.values.clone();
        let inductances = self.inductances()?;
        if let Some(network) = self.network().filter(|_| start.is_at_a_kink()) {
            values.circuit = network.after_kink(&values.circuit, from, self.shift, &inductances)?;
        }
        Ok(values)
    }

    /// Nothing, if Newton's method does not converge in some stage.
    pub(super) fn step(&mut self, start: &ValuesAndRate, [from, to]: [f64; 2]) -> Result<Option<TimeStep>> {
        let length = to - from;
        let first = self.prepare(start, [from, to])?;
        let tableau = if start.is_at_a_kink() { &STARTING } else { &GOING_ON };
        let mut rates = vec![start.rate.clone().unwrap_or_else(|| first.clone().scaled(0.0))];
        let mut stages = vec![(0.0, first.circuit.clone())];
        let mut latest = first.clone();
        for (stage, row) in (1..).zip(tableau.rows) {
            let history = Unknowns::combination(
                [(1.0, &first)].into_iter().chain(row.iter().map(|weight| length * weight).zip(&rates)),
            );
            // The guess goes on from the last stage. After a jump, that stage's rate would lead it far astray.
            let share = tableau.share_of_step(stage);
            if !start.is_at_a_kink() {
                latest.add(length * (share - tableau.share_of_step(stage - 1)), &rates[stage - 1]);
            }
            let time = if stage == STAGES { to } else { from + share * length };
            let Some(solved) = self.solve_stage(time, &history, latest, &first, !start.is_at_a_kink())? else {
                return Ok(None);
            };
            latest = solved;
            rates.push(Unknowns::combination([(self.shift, &latest), (-self.shift, &history)]));
            stages.push((share, latest.circuit.clone()));
        }
        stages.sort_by(|a, b| a.0.total_cmp(&b.0));

        let difference =
            Unknowns::combination((0..).map(|stage| tableau.error_weight(stage)).take(rates.len()).zip(&rates));
        let last_rate = rates.swap_remove(STAGES);
        let current = self.size_of(&rates[0]).max(self.size_of(&last_rate));
        let whole = self.size_of(&latest) / length;
        let of_parabola =
            || Unknowns::combination([(2.0 / length, &latest), (-2.0 / length, &first), (-1.0, &last_rate)]);
        let first_rate = start.rate.clone().unwrap_or_else(of_parabola);
        let course = Cubic { length, values: [first, latest], rates: [first_rate, last_rate] };
        let mut circuit_errors = vec![difference.circuit.stored.iter().map(|rate| length * rate).collect()];
        if !start.is_at_a_kink() {
            circuit_errors.extend(
                (1..STAGES).map(|stage| departure(&course, tableau.share_of_step(stage), &rates[stage].circuit)),
            );
        }
        // Of a starting step, only the field lasts: the next one soon forgets its rate.
        let error = if start.is_at_a_kink() { 1.0 } else { UNDERESTIMATE } * self.size_of(&difference);
        Ok(Some(TimeStep { course, error, current, whole, circuit_errors, stages }))
    }

    /// The field that the sources of an instant would leave, if they stood still for as long as the shift says. The circuit stands aside.
    /// `currents` may take the place of the coils' own.
    pub(super) fn settle(
        &mut self,
        instant: Instant,
        currents: Option<Vec<f64>>,
        settings: &Settings<'_>,
    ) -> Result<PatchValues> {
        self.set_sources(instant)?;
        let newton = &mut self.newton;
        newton.history_load = None;
        newton.circuit.iter_mut().for_each(|circuit| circuit.stage = None);
        if let Some(currents) = currents {
            newton.state.currents = currents;
        }
        // Newton's error is relative, so only from zero would it settle on a field of zero.
        newton.state.field = newton.discretisation.partition.zeros();
        if newton.discretisation.partition.problem.is_nonlinear() {
            newton.linearise(None)?;
            newton.converge(Start::Zero, settings)?;
        } else {
            newton.correct(settings.tolerance)?;
        }
        Ok(newton.state.field.clone())
    }

    /// Lets the field be [`Lumped`] about its static state under these currents in the named coils.
    pub(super) fn lump(&mut self, instant: Instant, currents: &[f64], settings: &Settings<'_>) -> Result<()> {
        let problem = self.newton.discretisation.partition.problem;
        let field = self.settle(instant, Some(problem.currents_from(currents)), settings)?;
        if problem.is_nonlinear() {
            self.newton.linearise(None)?;
        }
        let Newton { circuit, discretisation, .. } = &mut self.newton;
        self.lumped = circuit
            .as_ref()
            .map(|circuit| Lumped::about(field, currents, circuit, discretisation, settings.tolerance))
            .transpose()?;
        Ok(())
    }
}
