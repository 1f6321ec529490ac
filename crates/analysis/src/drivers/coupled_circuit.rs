//! The circuit within a step of [Newton's method](super::newton), so that field and circuit are solved together.
//!
//! Each driven coil adds one unknown and one dense row to the field's equations. With their matrix `P`, both are eliminated by the coil's
//! *response* `w = P⁻¹ c`:
//!
//! 1. The field's own step `v` leaves the currents as they are.
//! 2. The circuit is solved with the flux linkages `λ = Cᵀ (u + v) + Cᵀ W Δi`.
//! 3. The step becomes `v + W Δi`.
//!
//! The responses take one solve for each driven coil, after each factorisation.

use super::missed_inductance::MissedInductance;
use crate::discretisation::{Discretisation, PatchValues, Residual, State, add_values, scale_values};
use crate::settings::Settings;
use cotree_circuit::{CircuitState, Linkages, Network, Stage};
use cotree_linalg::dot;
use cotree_model::coil::in_series;
use cotree_results::missed_inductance::can_be_integrated;
use cotree_support::Result;
use faer::Mat;

/// Of the named coils under one factorisation. Those that were not asked for have an empty field, and no column.
pub(super) struct Responses {
    pub fields: Vec<Option<PatchValues>>,
    /// `Cᵀ W` of the whole device.
    on_mesh: Mat<f64>,
    /// With what the mesh misses.
    pub inductances: Mat<f64>,
}

impl Responses {
    pub(super) fn new(
        discretisation: &mut Discretisation<'_>,
        is_wanted: impl Fn(usize) -> bool,
        missed: &Mat<f64>,
        tolerance: f64,
    ) -> Result<Self> {
        let mut fields = Vec::new();
        let mut on_mesh = Mat::zeros(missed.nrows(), missed.nrows());
        for (coil, copies) in in_series(&discretisation.partition.problem.coils).into_iter().enumerate() {
            let field = is_wanted(coil)
                .then(|| discretisation.solve_homogeneous(discretisation.equations.unit_load(copies), tolerance))
                .transpose()?;
            for (linked, linkage) in
                field.iter().flat_map(|field| discretisation.equations.linkages_in_series(field)).enumerate()
            {
                on_mesh[(linked, coil)] = linkage;
            }
            fields.push(field);
        }
        let inductances =
            Mat::from_fn(missed.nrows(), missed.nrows(), |row, column| on_mesh[(row, column)] + missed[(row, column)]);
        Ok(Self { fields, on_mesh, inductances })
    }

    /// `field += W currents`
    pub(super) fn add_to(&self, field: &mut PatchValues, currents: &[f64]) {
        for (response, &current) in self.fields.iter().zip(currents) {
            response.iter().for_each(|response| add_values(field, current, response));
        }
    }

    /// Through a field's linkages on the mesh, and the currents that it has.
    pub(super) fn linkages_through(&self, on_mesh: &[f64], currents: &[f64]) -> Linkages<f64> {
        Linkages { inductances: self.inductances.clone(), ..Linkages::through(on_mesh, currents, &self.on_mesh) }
    }
}

pub(super) struct CoupledCircuit<'a> {
    pub network: Network<'a>,
    pub missed: MissedInductance,
    /// The share of a driven coil's inductance that may still be missing.
    pub inductance_error: f64,
    /// Without one, the circuit stands aside, and all currents are as the state has them.
    pub stage: Option<Stage>,
    pub values: CircuitState,
    /// Of the driven coils, while the factors last.
    responses: Option<Responses>,
    /// Of their solves.
    tolerance: f64,
}

impl<'a> CoupledCircuit<'a> {
    /// Nothing, if the model has no circuit. Any steel must still have its tangent at zero field.
    pub(super) fn new(
        discretisation: &mut Discretisation<'a>,
        tolerance: f64,
        settings: &Settings<'_>,
    ) -> Result<Option<Self>> {
        /// The integrals over the sources are of the first order in the error of a response.
        const TOLERANCE_FOR_INTEGRALS: f64 = 1e-5;
        let problem = discretisation.partition.problem;
        let Some(network) = problem.network()? else { return Ok(None) };
        let count = network.circuit.coils().len();
        let is_integrated = can_be_integrated(problem);
        let is_wanted = |coil: usize| is_integrated || network.circuit.branches[coil].is_solved_for();
        let first = Responses::new(
            discretisation,
            is_wanted,
            &Mat::zeros(count, count),
            tolerance.min(TOLERANCE_FOR_INTEGRALS),
        )?;
        let equations = &discretisation.equations;
        let snapshot_of = |field: &PatchValues| {
            let mut rate = field.clone();
            scale_values(&mut rate, equations.shift.rate);
            equations.snapshot(field, &rate)
        };
        let snapshots = Vec::from_iter(first.fields.iter().flatten().filter(|_| is_integrated).map(snapshot_of));
        let missed = MissedInductance::new(discretisation, &snapshots, settings)?;
        let inductance_error = missed.error(&network, |coil| first.on_mesh[(coil, coil)]);
        let values = network.at_rest(&vec![0.0; count]);
        Ok(Some(Self { network, missed, inductance_error, stage: None, values, responses: None, tolerance }))
    }

    /// After a new factorisation.
    pub(super) fn forget_responses(&mut self) {
        self.responses = None;
    }

    pub(super) fn responses(&mut self, discretisation: &mut Discretisation<'_>) -> Result<&Responses> {
        let is_driven = |coil: usize| self.network.circuit.branches[coil].is_solved_for();
        let responses = match self.responses.take() {
            Some(known) => known,
            None => Responses::new(discretisation, is_driven, &self.missed.matrix, self.tolerance)?,
        };
        Ok(self.responses.insert(responses))
    }

    /// Gives the driven coils the currents that the circuit has.
    pub(super) fn pass_currents(&self, discretisation: &Discretisation<'_>, state: &mut State) {
        for (coil, copies) in in_series(&discretisation.partition.problem.coils).into_iter().enumerate() {
            if self.network.circuit.branches[coil].is_solved_for() {
                state.currents[copies].fill(self.values.readings.currents[coil]);
            }
        }
    }

    /// Steps 2 and 3. The state and the residual are then those under the new currents, so the step still solves the field's equations.
    pub(super) fn answer(
        &mut self,
        discretisation: &mut Discretisation<'_>,
        state: &mut State,
        step: &mut PatchValues,
        residual: &mut Residual,
    ) -> Result<()> {
        let Some(stage) = self.stage.clone() else { return Ok(()) };
        let problem = discretisation.partition.problem;
        let before = Vec::from_iter(in_series(&problem.coils).into_iter().map(|copies| state.currents[copies.start]));
        let [now, added] = [&state.field, &*step].map(|field| discretisation.equations.linkages_in_series(field));
        let on_mesh = Vec::from_iter(now.iter().zip(added).map(|(now, added)| now + added));
        let linkages = self.responses(discretisation)?.linkages_through(&on_mesh, &before);
        self.values = self.network.solve(&stage, &linkages, &self.values)?;

        let changes =
            Vec::from_iter(before.iter().zip(&self.values.readings.currents).map(|(before, after)| after - before));
        self.responses(discretisation)?.add_to(step, &changes);
        add_values(&mut residual.values, 1.0, &discretisation.equations.coil_load(&problem.currents_from(&changes)));
        self.pass_currents(discretisation, state);
        Ok(())
    }

    /// The circuit's share in the curvature of the energy along a step: `−Δi · Δλ`, where `Δi` is its answer to the step's `Δλ`.
    pub(super) fn curvature(&self, discretisation: &Discretisation<'_>, step: &PatchValues) -> Result<f64> {
        /// Of a coil's inductance. A voltage without a resistance would otherwise answer without bound.
        const KEPT_SHARE: f64 = 1e-3;
        let (Some(stage), Some(responses)) = (&self.stage, &self.responses) else { return Ok(0.0) };
        let linkages = discretisation.equations.linkages_in_series(step);
        let count = linkages.len();
        let kept = Mat::from_fn(count, count, |row, column| {
            self.missed.matrix[(row, column)] + KEPT_SHARE * responses.on_mesh[(row, column)]
        });
        let mut history = linkages.clone();
        history.resize(stage.history.len(), 0.0);
        let answer = self.network.response(&self.values, stage.shift, &kept, &history)?;
        Ok(dot(&answer.currents[..count], &linkages).max(0.0)
            / discretisation.partition.problem.symmetry.images.len() as f64)
    }
}
