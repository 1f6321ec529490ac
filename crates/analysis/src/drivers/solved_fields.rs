//! What an analysis has found.

use crate::discretisation::Discretisation;
use cotree_circuit::CircuitSolution;
use cotree_fem::solution::{PeriodMeans, Varying};
use cotree_mesh::PatchVectors;

/// Only the first rank gets the vectors.
pub(crate) struct SolvedFields {
    pub coefficients: PatchVectors,
    /// Of each coil to one ampere, if the results need them.
    pub responses: Vec<PatchVectors>,
    pub varying: Option<Varying>,
    pub circuit: Option<CircuitSolution>,
    pub means: Option<PeriodMeans>,
}

impl SolvedFields {
    /// Its main snapshot stands for the solution, in the statistics too.
    pub(super) fn of_varying(
        discretisation: &mut Discretisation<'_>,
        varying: Varying,
        circuit: Option<CircuitSolution>,
    ) -> Self {
        let main = &varying.snapshots[varying.main(discretisation.partition.problem.model)];
        discretisation.statistics.flux_linkage.clone_from(&main.flux_linkage);
        Self {
            coefficients: main.potential.clone(),
            responses: Vec::new(),
            varying: Some(varying),
            circuit,
            means: None,
        }
    }
}
