//! Flux linkages and inductances of the whole device, from those that the solve found on the mesh.

use crate::source_integral::{Linkage, Linkages, is_stout};
use crate::{Field, ModelFacts};
use cotree_fem::solution::{Statistics, Varying};
use cotree_fem::wire_resolution::unresolved_inductance;
use cotree_fem::{Problem, partial_inductance};
use cotree_mesh::PatchVectors;
use cotree_support::Reporter;
use std::sync::OnceLock;

/// What the coils do in empty space. All fields of one solution share it, and the first that needs it works it out.
pub(crate) struct FreeCoils<'a> {
    facts: &'a ModelFacts,
    linkages: OnceLock<Option<Linkages>>,
    /// For each coil, what the mesh may lack of its own inductance.
    unresolved: OnceLock<Vec<f64>>,
}

impl<'a> FreeCoils<'a> {
    pub(crate) fn new(facts: &'a ModelFacts) -> Self {
        Self { facts, linkages: OnceLock::new(), unresolved: OnceLock::new() }
    }
}

/// What the solve hands on beside the potential, for the meshed part.
#[derive(Clone, Copy)]
pub(crate) struct Solved<'a> {
    /// Linkages and inductances need the loads and the factors, so the solve works them out.
    pub statistics: &'a Statistics,
    pub responses: &'a [PatchVectors],
    /// Of a harmonic solve.
    pub varying: Option<&'a Varying>,
}

/// Of the whole device.
#[derive(Default)]
pub(crate) struct CoilResults {
    pub linkages: Vec<Linkage>,
    pub inductances: Vec<Vec<Linkage>>,
    pub resistances: Vec<Vec<f64>>,
    /// What the mesh has missed of the coils' energy.
    pub missed_energy: f64,
    /// For each coil, what its own inductance may still lack, since the mesh cannot follow its wire.
    pub unresolved: Vec<f64>,
}

/// For each coil, what the mesh may lack of its own inductance. The levels follow a stout winding, so their comparison shows its error.
pub(crate) fn unresolved(problem: &Problem<'_>) -> Vec<f64> {
    let copies = problem.symmetry.images.len() as f64;
    problem
        .coils
        .iter()
        .map(|coil| if is_stout(coil) { 0.0 } else { copies * unresolved_inductance(problem, coil) })
        .collect()
}

impl CoilResults {
    pub(crate) fn new(field: &Field<'_>, solved: Solved<'_>, free_coils: &FreeCoils<'_>, reporter: &Reporter) -> Self {
        let problem = field.problem;
        let copies = problem.symmetry.images.len() as f64;
        let of_device = |row: &Vec<f64>| -> Vec<f64> { row.iter().map(|entry| entry * copies).collect() };
        let as_linkages = |row: &Vec<f64>| of_device(row).into_iter().map(Linkage::from).collect();
        let mut results = Self {
            linkages: as_linkages(&solved.statistics.flux_linkage),
            inductances: solved.statistics.inductance.iter().map(as_linkages).collect(),
            resistances: solved.varying.iter().flat_map(|varying| &varying.resistance).map(of_device).collect(),
            missed_energy: 0.0,
            unresolved: vec![0.0; problem.coils.len()],
        };
        let coils = problem.coils.len();
        for direct in problem.known_direct_currents().iter().filter(|_| !results.inductances.is_empty()) {
            results.resistances.resize(coils, vec![0.0; coils]);
            results.resistances[direct.coil][direct.coil] += copies * direct.resistance;
        }
        let has_linkages = results.linkages.len() == coils;
        for ([driven, linked], henries) in partial_inductance::entries(problem).into_iter().filter(|_| has_linkages) {
            results.linkages[linked].value += henries * problem.coils[driven].current;
            results.missed_energy += 0.5 * henries * problem.coils[driven].current * problem.coils[linked].current;
            results.inductances.get_mut(driven).into_iter().for_each(|row| row[linked].value += henries);
        }
        let is_whole = |linkages: &Vec<Linkage>| linkages.len() == coils;
        let are_whole = coils > 0 && is_whole(&results.linkages) && results.inductances.iter().all(is_whole);
        let can_be_integrated = are_whole && Linkages::suit(problem);
        let linkages = can_be_integrated
            .then(|| free_coils.linkages.get_or_init(|| Linkages::new(field, free_coils.facts, reporter)));
        let Some(Some(source_integral)) = linkages else {
            results.unresolved.clone_from(free_coils.unresolved.get_or_init(|| unresolved(problem)));
            return results;
        };

        let improved = source_integral.of_solution(field, &results.linkages, reporter);
        if !problem.is_nonlinear() {
            // W = Σ I λ / 2 + the share of the other sources.
            let missed =
                |coil: usize| 0.5 * problem.coils[coil].current * (improved[coil].value - results.linkages[coil].value);
            results.missed_energy = (0..coils).map(missed).sum();
        }
        results.linkages = improved;
        let of_statics = solved.responses.iter().map(|response| Field::new(problem, response));
        let of_harmonics = solved
            .varying
            .iter()
            .flat_map(|varying| &varying.responses)
            .map(|response| Field::of_snapshot(problem, response));
        for (driven, response) in of_statics.chain(of_harmonics).enumerate().take(coils) {
            let row = &mut results.inductances[driven];
            *row = source_integral.of_response(&response, driven..driven + 1, row, reporter);
        }
        results
    }
}
