//! One page that loads nothing: the answers, the field, the model, plots, what was solved, and how the solve went.

mod description;
pub mod markup;
mod model;
mod packed;
mod palette;
mod plots;
mod tracing;
mod zoom;

use crate::entry::Entry;
use crate::rows::{answer_rows, solver_rows};
use crate::slices::Picture;
use cotree_fem::Problem;
use cotree_fem::solution::Statistics;
use cotree_model::{Instant, Model};
use cotree_results::maps::ScalarMap;
use cotree_results::{Field, Report};
use cotree_support::{PatchId, Vec3};
pub use description::{summary, title};
use markup::{entries, folded, page, section, warning};

/// The parts of a page that need the field, as HTML.
pub struct Views {
    /// The slice that shows most.
    pub main: String,
    /// The model, the eddy currents and the other slices.
    pub further: String,
    /// Parts, coils and files.
    pub description: String,
    working_points: String,
    /// From the level before, if there is one.
    change: String,
}

/// The fields that a page shows. Each is one field, or the two parts of a harmonic one.
#[derive(Clone, Copy)]
pub(crate) struct ShownFields<'a> {
    pub parts: &'a [Field<'a>],
    pub coarser: Option<&'a [Field<'a>]>,
    pub maps: &'a [ScalarMap<'a>],
    /// Where the slices meet, if the user has said so.
    pub center: Option<Vec3>,
}

impl Views {
    pub(crate) fn new(
        ShownFields { parts, coarser, maps, center }: ShownFields<'_>,
        slices: &Picture,
        report: &Report,
    ) -> Self {
        let field = &parts[0];
        let instant = match field.problem.instant {
            Some(Instant::Time(time)) => format!(" at t = {time} s"),
            Some(Instant::Rest) => " at rest".to_owned(),
            _ => String::new(),
        };
        let figures = zoom::figures(slices, "b", field.mesh);
        let currents =
            Picture::of_currents(parts, center).map_or(Vec::new(), |picture| zoom::figures(&picture, "j", field.mesh));
        // The slice of a plane or round model has all its lines.
        let is_spatial = !field.mesh.patches[PatchId(0)].space.is_invariant_along(2);
        let flux_lines = if is_spatial { tracing::flux_lines(field) } else { Vec::new() };
        let of_map = |map: &ScalarMap<'_>| {
            section(map.title, &zoom::figures(&slices.of_map(parts, map), map.key, field.mesh).concat())
        };
        let further = [
            maps.iter().map(of_map).collect(),
            section("Model", &model::view(field.problem, &flux_lines)),
            section(&format!("Eddy currents{instant}"), &currents.concat()),
            section(&format!("Further slices of the flux density{instant}"), &figures[1..].concat()),
        ];
        let change = coarser.filter(|_| !field.mesh.is_without_air).map_or(String::new(), |coarser| {
            let change = slices.change(parts, coarser);
            let key = "<p>The change of B from the level before. It is mostly that level's error, and far above the uncertainties.</p>";
            key.to_owned() + &change.panels[0].to_svg("change", &change.scale, change.unit)
        });
        Self {
            main: section(&format!("Flux density{instant}"), &figures[0]),
            further: further.concat(),
            description: section("What was solved", &description::tables(field.problem, Some(report))),
            working_points: plots::working_points(field),
            change,
        }
    }
}

/// A transient shows its last time, and has the others folded.
fn answers(report: &Report) -> String {
    let mut rows = answer_rows(report);
    rows.truncate(rows.len() - report.warnings.len());
    let time_of =
        |row: &Entry| row.label.split_once(": ").filter(|_| !report.series.is_empty()).map(|(time, _)| time.to_owned());
    let last_time = rows.iter().rev().filter_map(time_of).find(|time| time.starts_with("t = "));
    let (shown, earlier): (Vec<Entry>, Vec<Entry>) =
        rows.into_iter().partition(|row| time_of(row).is_none() || time_of(row) == last_time);
    entries(&shown) + &folded("At the earlier times", &entries(&earlier))
}

/// The page of one solution. `accuracy` is the one that was asked for, and whether it was reached.
pub fn of_solution(
    model: &Model,
    report: &Report,
    statistics: &Statistics,
    views: &Views,
    accuracy: Option<(f64, bool)>,
) -> String {
    let body = [
        report.warnings.iter().map(|text| warning(text)).collect(),
        section("Results", &answers(report)),
        views.main.clone(),
        section("Over time", &plots::over_time(report)),
        section("Lines and circles", &plots::lines_and_circles(report, model)),
        views.further.clone(),
        section("Working points", &views.working_points),
        views.description.clone(),
        folded("Where the error lies", &views.change),
        folded("Mesh and solver", &(entries(&solver_rows(report)) + &plots::convergence(statistics))),
    ];
    page(title(model), &summary(model, accuracy), &body.concat())
}

/// The page of a model that is not yet solved.
pub fn of_model(problem: &Problem<'_>) -> String {
    let body = [
        problem.mesh.warnings.iter().map(|text| warning(text)).collect(),
        section("Model", &model::view(problem, &[])),
        section("Parts and coils", &description::tables(problem, None)),
    ];
    page(
        title(problem.model),
        &format!("The model as cotree {} has read it.", env!("CARGO_PKG_VERSION")),
        &body.concat(),
    )
}
