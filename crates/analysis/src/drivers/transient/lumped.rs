//! A field that is a fixed one plus the coils' responses, `u = u₀ + W i`. Its time steps need no solve on the mesh.
//!
//! That is exact without steel that saturates and without eddy currents. Otherwise it gives a [periodic](super::periodic) case its first guess.

use crate::discretisation::{Discretisation, PatchValues};
use crate::drivers::coupled_circuit::{CoupledCircuit, Responses};
use cotree_circuit::Linkages;
use cotree_support::Result;

pub(super) struct Lumped {
    /// `u₀`
    without_currents: PatchValues,
    responses: Responses,
    pub linkages: Linkages<f64>,
}

impl Lumped {
    /// By the present tangent, about a field that has these currents in the named coils.
    pub(super) fn about(
        mut field: PatchValues,
        currents: &[f64],
        circuit: &CoupledCircuit<'_>,
        discretisation: &mut Discretisation<'_>,
        tolerance: f64,
    ) -> Result<Self> {
        let responses = Responses::new(discretisation, |_| true, &circuit.missed.matrix, tolerance)?;
        let linkages = responses.linkages_through(&discretisation.equations.linkages_in_series(&field), currents);
        responses.add_to(&mut field, &Vec::from_iter(currents.iter().map(|current| -current)));
        Ok(Self { without_currents: field, responses, linkages })
    }

    pub(super) fn field(&self, currents: &[f64]) -> PatchValues {
        let mut field = self.without_currents.clone();
        self.responses.add_to(&mut field, currents);
        field
    }
}
