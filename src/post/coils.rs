//! Flux linkages and inductances of the whole device, from those that the solve found on the mesh.

use super::Field;
use super::summed::Linkages;
use crate::mesh::PatchVectors;
use crate::solve::solution::Statistics;

/// What the solve hands on beside the potential, for the meshed part.
#[derive(Clone, Copy)]
pub struct Solved<'a> {
    /// Linkages and inductances need the loads and the factors, so the solve works them out.
    pub statistics: &'a Statistics,
    pub responses: &'a [PatchVectors],
}

/// Of the whole device.
#[derive(Default)]
pub struct CoilResults {
    pub linkages: Vec<f64>,
    pub inductances: Vec<Vec<f64>>,
    /// What the mesh has missed of the coils' energy.
    pub missed_energy: f64,
}

impl CoilResults {
    pub fn new(field: &Field<'_>, solved: Solved<'_>) -> Self {
        let problem = field.problem;
        let copies = problem.symmetry.images.len() as f64;
        let of_device = |linkages: &Vec<f64>| linkages.iter().map(|linkage| linkage * copies).collect();
        let mut results = Self {
            linkages: of_device(&solved.statistics.flux_linkage),
            inductances: solved.statistics.inductance.iter().map(of_device).collect(),
            missed_energy: 0.0,
        };
        let coils = problem.coils.len();
        let is_whole = |linkages: &Vec<f64>| linkages.len() == coils;
        let are_whole = coils > 0 && is_whole(&results.linkages) && results.inductances.iter().all(is_whole);
        let Some(summed) = are_whole.then(|| Linkages::new(field)).flatten() else { return results };

        let improved = summed.of_solution(field, &results.linkages);
        if !problem.is_nonlinear() {
            // W = Σ I λ / 2 + the share of the other sources.
            let missed = |coil: usize| 0.5 * problem.coils[coil].current * (improved[coil] - results.linkages[coil]);
            results.missed_energy = (0..coils).map(missed).sum();
        }
        results.linkages = improved;
        for (driven, response) in solved.responses.iter().enumerate().take(coils) {
            let row = &mut results.inductances[driven];
            *row = summed.of_response(&Field::new(problem, response), driven, row);
        }
        results
    }
}
