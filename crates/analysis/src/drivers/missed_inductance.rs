//! What the mesh [misses](cotree_results::missed_inductance) of the coils' inductances, on all ranks.

use crate::discretisation::Discretisation;
use crate::settings::Settings;
use cotree_circuit::Network;
use cotree_fem::solution::Snapshot;
use cotree_fem::{Problem, partial_inductance};
use cotree_model::coil::in_series;
use cotree_results::{ModelFacts, missed_inductance};
use cotree_support::Result;
use faer::Mat;

pub(super) struct MissedInductance {
    /// Between the named coils.
    pub matrix: Mat<f64>,
    /// For each of them, what may still be missing.
    bounds: Vec<f64>,
}

fn of_open_conductors(problem: &Problem<'_>) -> Mat<f64> {
    let named = in_series(&problem.coils);
    let mut matrix = Mat::zeros(named.len(), named.len());
    for (coils, henries) in partial_inductance::entries(problem) {
        let [row, column] = coils.map(|coil| named.partition_point(|copies| copies.start < coil));
        matrix[(row, column)] = henries;
    }
    matrix
}

impl MissedInductance {
    /// `responses` has the field of one ampere in each named coil, or is empty if nothing can be integrated.
    pub(super) fn new(
        discretisation: &Discretisation<'_>,
        responses: &[Snapshot],
        settings: &Settings<'_>,
    ) -> Result<Self> {
        let Discretisation { partition, reporter, .. } = *discretisation;
        let count = partition.problem.model.circuit.as_ref().map_or(0, |circuit| circuit.coils().len());
        // They stay NaN if the integrals do not suit the model.
        let mut entries = vec![f64::NAN; count * count];
        if partition.comm().is_first() && !responses.is_empty() {
            let own_facts = ModelFacts::default();
            let integrate = || {
                missed_inductance::integrated(
                    partition.problem,
                    responses,
                    settings.facts.unwrap_or(&own_facts),
                    reporter,
                )
            };
            if let Some(matrix) = reporter.timed("missed inductance", integrate) {
                entries = matrix.row_iter().flat_map(|row| row.iter().copied()).collect();
            }
        }
        partition.comm().agree(reporter.check_deadline())?;
        partition.comm().broadcast(&mut entries);
        // The integrals are Neumann's, so they hold the term of open conductors already.
        Ok(if cotree_linalg::all_finite(&entries) {
            Self {
                matrix: Mat::from_fn(count, count, |row, column| entries[row * count + column]),
                bounds: vec![0.0; count],
            }
        } else {
            Self { matrix: of_open_conductors(partition.problem), bounds: missed_inductance::bounds(partition.problem) }
        })
    }

    /// The largest share of a driven coil's inductance that may still be missing.
    pub(super) fn error(&self, network: &Network<'_>, on_mesh: impl Fn(usize) -> f64) -> f64 {
        let driven = (0..self.bounds.len()).filter(|&coil| network.circuit.branches[coil].is_solved_for());
        driven.map(|coil| self.bounds[coil] / (self.bounds[coil] + on_mesh(coil).abs())).fold(0.0, f64::max)
    }
}
