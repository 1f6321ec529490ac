//! The analyses. Each is a driver over a [`Discretisation`], which hides the subdomains and their factors.

mod coupled_circuit;
mod harmonic;
mod line_search;
mod missed_inductance;
pub(crate) mod newton;
mod solved_fields;
mod start;
mod statics;
mod transient;

use crate::discretisation::Discretisation;
use crate::settings::Settings;
use cotree_fem::Problem;
use cotree_model::Analysis;
use cotree_support::Result;
pub(crate) use solved_fields::SolvedFields;
pub(crate) use start::Start;

/// The shift `s` with which the matrices are first factorised.
pub(crate) fn first_shift(problem: &Problem<'_>) -> f64 {
    let analysis = &problem.model.analysis;
    if analysis.is_transient() { transient::first_shift(problem) } else { analysis.angular_frequency() }
}

pub(crate) fn run(
    discretisation: &mut Discretisation<'_>,
    start: Start,
    settings: &Settings<'_>,
) -> Result<SolvedFields> {
    let problem = discretisation.partition.problem;
    match problem.model.analysis {
        Analysis::Harmonic { .. } if problem.varies() => harmonic::solve(discretisation, settings),
        Analysis::Transient { .. } if problem.varies() => transient::solve(discretisation, settings),
        // The manufactured solution is static under any analysis.
        Analysis::Static | Analysis::Harmonic { .. } | Analysis::Transient { .. } => {
            statics::solve(discretisation, start, settings)
        }
    }
}
