//! From a solution to its report.
//!
//! | Analysis | Fields | Their results are joined by |
//! |---|---|---|
//! | Static | One | |
//! | Harmonic | The real and the imaginary part | [`phasors`](crate::phasors) |
//! | Transient | One for each time | [`series`] |
//! | Periodic | The same | [`periodic`] |

use crate::coils::Solved;
use crate::instants::with_fields;
use crate::outputs::{Evaluator, Request};
use crate::{Field, ModelFacts, Report, diagnostics, fronts, heat, periodic, selection, series, values};
use cotree_fem::Problem;
use cotree_fem::solution::{Snapshot, Solution, Statistics, Varying};
use cotree_model::{Analysis, Model};
use cotree_support::{Reporter, Result, Vec3, refuse};

/// `probes` are in metres, and come after those of the model.
pub fn report(
    problem: &Problem<'_>,
    solution: &Solution,
    probes: &[Vec3],
    facts: &ModelFacts,
    reporter: &Reporter,
) -> Result<Report> {
    let Some(varying) = &solution.varying else {
        return with_fields(problem, solution, 0..1, |fields| {
            static_report(&fields[0], solution, probes, facts, reporter)
        });
    };
    let request = Request::new(problem, probes, facts, reporter);
    let mut report = match problem.model.analysis {
        Analysis::Harmonic { .. } => harmonic_report(problem, solution, varying, &request, reporter)?,
        Analysis::Transient { .. } => transient_report(problem, solution, &varying.snapshots, &request, reporter)?,
        Analysis::Static => refuse!("the solution varies in time, but its case is static"),
    };
    reporter.timed("core and wire losses", || heat::add_to(&mut report, problem, solution, reporter))?;
    finished(report, problem.model, reporter)
}

/// The same for a caller who has the field of a static solution already.
pub fn static_report(
    field: &Field<'_>,
    solution: &Solution,
    probes: &[Vec3],
    facts: &ModelFacts,
    reporter: &Reporter,
) -> Result<Report> {
    let request = Request::new(field.problem, probes, facts, reporter);
    let solved = Solved { statistics: &solution.statistics, responses: &solution.responses, varying: None };
    let evaluators = [request.evaluator(field, solved, reporter)?];
    let report = request.fill(Report::without_results(field.problem, solution), &evaluators)?;
    reporter.timed("diagnostics", || diagnostics::warn(field, reporter))?;
    finished(report, field.problem.model, reporter)
}

fn finished(mut report: Report, model: &Model, reporter: &Reporter) -> Result<Report> {
    values::add_to(&mut report, model, reporter)?;
    selection::select(&mut report, model)?;
    report.list_remarks();
    Ok(Report { warnings: reporter.warnings(), ..report })
}

/// Of a field that has flux linkages, but no impedances.
fn evaluator_of_snapshot<'a>(
    request: &'a Request<'a>,
    field: &'a Field<'a>,
    snapshot: &Snapshot,
    reporter: &'a Reporter,
) -> Result<Evaluator<'a>> {
    let statistics = Statistics { flux_linkage: snapshot.flux_linkage.clone(), ..Statistics::default() };
    request.evaluator(field, Solved { statistics: &statistics, responses: &[], varying: None }, reporter)
}

fn harmonic_report(
    problem: &Problem<'_>,
    solution: &Solution,
    varying: &Varying,
    request: &Request<'_>,
    reporter: &Reporter,
) -> Result<Report> {
    let snapshots = &varying.snapshots;
    with_fields(problem, solution, 0..2, |fields| {
        // The real part has the impedances.
        let flux_linkage = snapshots[0].flux_linkage.clone();
        let statistics =
            Statistics { flux_linkage, inductance: solution.statistics.inductance.clone(), ..Statistics::default() };
        let solved = Solved { statistics: &statistics, responses: &[], varying: Some(varying) };
        let real = request.evaluator(&fields[0], solved, reporter)?;
        let evaluators = [real, evaluator_of_snapshot(request, &fields[1], &snapshots[1], reporter)?];

        let mut report = request.fill(Report::without_results(problem, solution), &evaluators)?;
        report.add_imaginary_part(request.linear_results(&evaluators[1])?);
        reporter.timed("diagnostics", || diagnostics::warn(&fields[0], reporter))?;
        Ok(report)
    })
}

fn transient_report(
    problem: &Problem<'_>,
    solution: &Solution,
    snapshots: &[Snapshot],
    request: &Request<'_>,
    reporter: &Reporter,
) -> Result<Report> {
    let analysis = &problem.model.analysis;
    let mut series = Vec::new();
    for (place, (&time, snapshot)) in analysis.times().iter().zip(snapshots).enumerate() {
        reporter.check_deadline()?;
        let problem = solution.problem_at(problem, place)?;
        let field = Field::of_snapshot(&problem, snapshot);
        let evaluators = [evaluator_of_snapshot(request, &field, snapshot, reporter)?];
        let has_fronts = fronts::exist(&field);
        let report = Report { time: Some(time), has_fronts, ..Report::without_results(&problem, solution) };
        let mut report = request.fill(report, &evaluators)?;
        values::add_to(&mut report, problem.model, reporter)?;
        series.push(report);
    }

    // The diagnostics tell most where the field is strongest, and would else be told once for each time.
    let strongest = (0..series.len()).max_by(|&a, &b| series[a].energy.total_cmp(&series[b].energy)).unwrap_or(0);
    with_fields(problem, solution, strongest..strongest + 1, |fields| diagnostics::warn(&fields[0], reporter))?;
    Ok(match &solution.means {
        Some(means) => periodic::join(series, problem, means, reporter)?,
        None => series::join(series, series::LEAST_SHARE_OF_PEAK),
    })
}
