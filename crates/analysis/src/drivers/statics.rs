//! The static problem `h(u) = f + C i`, and the inductances at its solution. At DC, a circuit gives the currents before any field is known.

use super::newton::Newton;
use super::solved_fields::SolvedFields;
use super::start::Start;
use crate::discretisation::{Discretisation, PatchValues};
use crate::settings::Settings;
use cotree_circuit::CircuitSolution;
use cotree_mesh::PatchVectors;
use cotree_support::Result;

pub(crate) fn solve(
    discretisation: &mut Discretisation<'_>,
    start: Start,
    settings: &Settings<'_>,
) -> Result<SolvedFields> {
    let problem = discretisation.partition.problem;
    let wants_inductances = problem.model.outputs.inductance;
    let readings = problem.network()?.map(|network| network.solve_direct()).transpose()?;
    let currents =
        readings.as_ref().map_or_else(|| problem.currents(), |readings| problem.currents_from(&readings.currents));
    let field = if problem.is_nonlinear() {
        let mut newton = Newton::new(discretisation);
        newton.state.currents.clone_from(&currents);
        newton.converge(start, settings)?;
        // Differential inductances need the tangent at the solution.
        if wants_inductances {
            newton.linearise(None)?;
        }
        newton.state.field
    } else {
        let field = discretisation.solve_linear(&currents, settings.tolerance)?;
        discretisation.statistics.residual = discretisation.statistics.residuals[0].last().copied().unwrap_or(0.0);
        field
    };
    discretisation.statistics.flux_linkage = discretisation.equations.flux_linkages(&field);
    let responses = if wants_inductances {
        find_inductances(discretisation, &field, &currents, settings.tolerance)?
    } else {
        Vec::new()
    };
    let circuit = readings.map(|readings| CircuitSolution { readings: vec![readings], inductance_error: 0.0 });
    Ok(SolvedFields {
        coefficients: discretisation.partition.gather(field),
        responses,
        varying: None,
        circuit,
        means: None,
    })
}

/// Fills in `L = Cᵀ K⁻¹ C`, and returns the columns of `K⁻¹ C` if the results can use them. Each row comes from a solve of its own,
/// so the matrix is symmetric only as far as those are accurate.
fn find_inductances(
    discretisation: &mut Discretisation<'_>,
    field: &PatchValues,
    currents: &[f64],
    tolerance: f64,
) -> Result<Vec<PatchVectors>> {
    let problem = discretisation.partition.problem;
    let mut responses = Vec::new();
    for coil in 0..problem.coils.len() {
        let response = if discretisation.equations.is_sole_source(coil, currents) {
            field.par_map(|_, values| values.iter().map(|value| value / currents[coil]).collect())
        } else {
            discretisation.solve_homogeneous(discretisation.equations.unit_load(coil..coil + 1), tolerance)?
        };
        discretisation.statistics.inductance.push(discretisation.equations.flux_linkages(&response));
        if problem.has_only_wound_currents() && !problem.is_nonlinear() {
            responses.push(discretisation.partition.gather(response));
        }
    }
    Ok(responses)
}
