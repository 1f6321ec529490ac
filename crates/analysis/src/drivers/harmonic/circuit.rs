//! The circuit of a harmonic case. The field is linear, so the flux linkages are
//!
//! ```text
//! λ = λ₀ + L i
//! ```
//!
//! `λ₀` is of the sources that are given. Each column of the complex `L` is of one ampere in a driven coil.

use super::subspace::{Excitation, Phasor, Subspace, snapshots};
use crate::drivers::missed_inductance::MissedInductance;
use crate::settings::Settings;
use cotree_circuit::{CircuitSolution, Linkages, Network};
use cotree_model::coil::in_series;
use cotree_results::missed_inductance::can_be_integrated;
use cotree_support::Result;
use faer::{Mat, c64};

/// Of the named coils, in the best field that the subspace holds.
fn linkages_under(subspace: &Subspace<'_, '_>, excitation: &Excitation) -> Vec<c64> {
    let [real, imaginary] =
        subspace.field_of(excitation).map(|part| subspace.discretisation.equations.linkages_in_series(&part));
    real.into_iter().zip(imaginary).map(|(real, imaginary)| c64::new(real, imaginary)).collect()
}

fn linkages(
    subspace: &Subspace<'_, '_>,
    network: &Network<'_>,
    given: &Excitation,
    missed: &MissedInductance,
) -> Linkages<c64> {
    let equations = &subspace.discretisation.equations;
    let named = in_series(&equations.partition.problem.coils);
    let mut inductances = Mat::from_fn(named.len(), named.len(), |row, column| c64::from(missed.matrix[(row, column)]));
    for (driven, copies) in
        named.into_iter().enumerate().filter(|(coil, _)| network.circuit.branches[*coil].is_solved_for())
    {
        for (linked, linkage) in
            linkages_under(subspace, &Excitation::of_one_ampere(equations, copies)).into_iter().enumerate()
        {
            inductances[(linked, driven)] += linkage;
        }
    }
    Linkages { offsets: linkages_under(subspace, given), inductances }
}

/// `currents` has those that are given, whose field the subspace holds. Both gain those that are solved for.
pub(super) fn solve(
    subspace: &mut Subspace<'_, '_>,
    network: &Network<'_>,
    currents: &mut Phasor<Vec<f64>>,
    settings: &Settings<'_>,
) -> Result<CircuitSolution> {
    let problem = subspace.discretisation.partition.problem;
    let tolerances = [settings.tolerance; 2];
    let is_integrated = can_be_integrated(problem);
    let mut responses = Vec::new();
    for (coil, copies) in network.circuit.coils().iter().zip(in_series(&problem.coils)) {
        let excitation = Excitation::of_one_ampere(&subspace.discretisation.equations, copies);
        if is_integrated || coil.is_solved_for() {
            subspace.capture(&excitation, tolerances)?;
        }
        if is_integrated {
            let [real, _] = snapshots(&subspace.discretisation.equations, &subspace.field_of(&excitation));
            responses.push(real);
        }
    }
    let missed = MissedInductance::new(subspace.discretisation, &responses, settings)?;

    let given = Excitation::of_all(&subspace.discretisation.equations, currents);
    let omega = problem.model.analysis.angular_frequency();
    let mut solve_in = |subspace: &Subspace<'_, '_>| -> Result<(CircuitSolution, Excitation)> {
        let linkages = linkages(subspace, network, &given, &missed);
        let readings = network.solve_phasors(omega, &linkages)?;
        *currents = readings.each_ref().map(|part| problem.currents_from(&part.currents));
        let inductance_error = missed.error(network, |coil| linkages.inductances[(coil, coil)].re);
        Ok((
            CircuitSolution { readings: readings.into(), inductance_error },
            Excitation::of_all(&subspace.discretisation.equations, currents),
        ))
    };
    let (solution, whole) = solve_in(subspace)?;
    if !network.circuit.drives_a_coil() {
        return Ok(solution);
    }
    // The fields of the coils may all but cancel, as under a shorted secondary.
    subspace.discretisation.statistics.residual = subspace.capture(&whole, tolerances)?;
    solve_in(subspace).map(|(solution, _)| solution)
}
