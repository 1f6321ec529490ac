//! The pictures of a solution.

use crate::grids::{self, Detail};
use crate::html::{ShownFields, Views};
use crate::slices::Picture;
use crate::vtu;
use cotree_fem::Problem;
use cotree_fem::solution::Solution;
use cotree_mesh::Mesh;
use cotree_results::maps;
use cotree_results::{Field, Report, instants};
use cotree_support::{Reporter, Result, Vec3};

/// Which pictures are wanted of a solution.
#[derive(Clone, Default)]
pub struct WantedPictures<'a> {
    pub grid: Option<Detail>,
    pub wants_slices: bool,
    /// All that a page shows of the field.
    pub wants_views: bool,
    /// Where the slices meet, in metres, unless they are to be chosen.
    pub slice_center: Option<Vec3>,
    /// Which time of a transient is shown, if not the last.
    pub time: Option<f64>,
    /// The same case on a coarser mesh, which the page compares the field with.
    pub coarser: Option<(&'a Mesh, &'a Solution)>,
}

#[derive(Default)]
pub struct Pictures {
    /// The field, for ParaView.
    pub grid: Option<vtu::Grid>,
    /// The field on up to three planes, as SVG.
    pub slices: Option<String>,
    pub views: Option<Views>,
}

fn with_shown_fields<T>(
    (mesh, solution): (&Mesh, &Solution),
    time: Option<f64>,
    work: impl FnOnce(&[Field<'_>]) -> Result<T>,
) -> Result<T> {
    let problem = Problem::new(mesh, &solution.system.model, solution.system.manufactured, &Reporter::quiet())?;
    instants::with_shown_fields(&problem, solution, time, work)
}

pub fn draw(
    mesh: &Mesh,
    solution: &Solution,
    report: &Report,
    wanted: &WantedPictures<'_>,
    reporter: &Reporter,
) -> Result<Pictures> {
    if !(wanted.grid.is_some() || wanted.wants_slices || wanted.wants_views) {
        return Ok(Pictures::default());
    }
    with_shown_fields((mesh, solution), wanted.time, |parts| {
        let maps = &maps::all(parts[0].problem, solution, &parts[0])?;
        let grid =
            wanted.grid.map(|detail| reporter.timed("VTK", || grids::of_field(parts, maps, detail))).transpose()?;
        if !(wanted.wants_slices || wanted.wants_views) {
            return Ok(Pictures { grid, ..Pictures::default() });
        }
        let center = wanted.slice_center;
        let slices = reporter.timed("slices", || Picture::of_flux_density(parts, center));
        let views = |coarser: Option<&[Field<'_>]>| {
            Ok(reporter.timed("views", || Views::new(ShownFields { parts, coarser, maps, center }, &slices, report)))
        };
        let views = wanted.wants_views.then(|| match wanted.coarser {
            Some(coarser) => with_shown_fields(coarser, wanted.time, |coarser| views(Some(coarser))),
            None => views(None),
        });
        Ok(Pictures { grid, slices: wanted.wants_slices.then(|| slices.to_svg()), views: views.transpose()? })
    })
}
