//! The fields of a solution, each in the problem of its own [instant](cotree_model::Instant).

use crate::field::Field;
use cotree_fem::Problem;
use cotree_fem::solution::Solution;
use cotree_model::Model;
use cotree_support::{Result, refuse};
use std::ops::Range;

/// Hands `work` the fields of some instants, by their places. A static solution has only the first.
pub(super) fn with_fields<T>(
    problem: &Problem<'_>,
    solution: &Solution,
    places: Range<usize>,
    work: impl FnOnce(&[Field<'_>]) -> Result<T>,
) -> Result<T> {
    let problems: Vec<Problem<'_>> =
        places.clone().map(|place| solution.problem_at(problem, place)).collect::<Result<_>>()?;
    let field_at = |(problem, place): (_, usize)| match &solution.varying {
        Some(varying) => Field::of_snapshot(problem, &varying.snapshots[place]),
        None => Field::new(problem, &solution.coefficients),
    };
    work(&Vec::from_iter(problems.iter().zip(places).map(field_at)))
}

/// The place among a transient's times of the one that `--at-time` names.
pub fn place_of_time(model: &Model, time: f64) -> Result<usize> {
    /// The digits that a person would type.
    const ROUNDING: f64 = 1e-6;
    let times = model.analysis.times();
    if times.is_empty() {
        refuse!("--at-time applies only to a case with `[transient]` or `[periodic]`");
    }
    let distance = |place: &usize| (times[*place] - time).abs();
    let nearest = (0..times.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)));
    match nearest.filter(|place| distance(place) <= ROUNDING * time) {
        Some(place) => Ok(place),
        None => refuse!(
            "--at-time {time}: the field is kept only at the case's `transient.times`, or at the `periodic.points`"
        ),
    }
}

/// Hands `work` what a picture shows: the static field, both parts of a harmonic one, or a transient at one time.
pub fn with_shown_fields<T>(
    problem: &Problem<'_>,
    solution: &Solution,
    time: Option<f64>,
    work: impl FnOnce(&[Field<'_>]) -> Result<T>,
) -> Result<T> {
    let Some(varying) = &solution.varying else { return with_fields(problem, solution, 0..1, work) };
    let model = problem.model;
    let first = time.map_or(Ok(varying.main(model)), |time| place_of_time(model, time))?;
    let shown = first..first + if model.analysis.is_harmonic() { 2 } else { 1 };
    with_fields(problem, solution, shown, work)
}
