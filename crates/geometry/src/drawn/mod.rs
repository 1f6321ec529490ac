//! Parts that are drawn in a plane, and then extruded or revolved.
//!
//! ```text
//! parts → pieces → arrangement → cells → section → extrude or revolve → shell
//! ```
//!
//! The plane is meshed once, without structure, so the count of patches grows in proportion to the parts.
//!
//! | Word | Meaning |
//! |---|---|
//! | part, piece | An entry of the case, and one copy of it in its place |
//! | edge, border | A line or arc of an outline, and a stretch of one between two nodes, after all have been cut |
//! | cell, quarter | A triangle or quadrilateral between nodes, and the base of the patches at one of its corners |
//! | guide | An outline that bounds no part, but that the mesh follows, as that of a coil |
//! | core, wall | The air that is meshed in this way, within the [shell](crate::shell), and its boundary |

pub(crate) mod alignment;
mod arrangement;
mod cell;
mod cells;
mod concentric;
mod dxf;
mod extrude;
pub(crate) mod jumps;
pub(crate) mod lookup;
mod machine;
pub(crate) mod outline;
mod pieces;
pub(crate) mod plane;
mod renamed;
mod repeats;
mod revolve;
mod section;
mod slivers;
mod solid;
mod upright;

use crate::grading::{Grading, MAX_PARTS};
use crate::parts::{self, CoilOutline, Listed, Regions};
use crate::reduction::{Figure, Reduction};
use crate::{Multipatch, flat};
use cotree_model::{Model, Ring, Section};
use cotree_support::{Bounds, Reporter, Result, Vec3};
use indexmap::IndexSet;
use pieces::Piece;
use solid::Solid;

fn assign_regions(solid: Solid, pieces: &[Piece], model: &Model) -> Multipatch {
    let Solid { mut multipatch, piece_of_patch, .. } = solid;
    let mut regions = Regions::new(model);
    let region_of_piece: Vec<usize> = pieces.iter().map(|piece| regions.place_of(&piece.region, piece.frame)).collect();
    multipatch.regions = regions.groups();
    for patch in multipatch.patches.ids() {
        let region = piece_of_patch.get(patch).copied().flatten().map_or(0, |piece| region_of_piece[piece]);
        multipatch.regions[region].members.push(patch);
    }
    multipatch
}

fn warn_of_covered(solid: &Solid, pieces: &[Piece], model: &Model, reduction: &Reduction, reporter: &Reporter) {
    let mut is_accounted_for = vec![model.sectors() > 1; pieces.last().map_or(0, |piece| piece.part + 1)];
    let with_patches = solid.piece_of_patch.iter().flatten().map(|&piece| pieces[piece].part);
    for part in with_patches.chain(solid.too_thin.iter().copied()) {
        is_accounted_for[part] = true;
    }
    for piece in pieces {
        let figure = figure_of(piece, model);
        is_accounted_for[piece.part] |=
            reduction.leaves_out(&figure.bounds) || (reduction.is_a_sector() && !figure.goes_all_round);
    }
    let covered: IndexSet<usize> =
        pieces.iter().map(|piece| piece.part).filter(|&part| !is_accounted_for[part]).collect();
    let warning = "nothing is left of this part; it lies outside the air or beyond the axis, or later parts cover it";
    parts::warn_of_each(covered.into_iter().map(|part| (part, warning.to_owned())), model, reporter);
}

fn figure_of(piece: &Piece, model: &Model) -> Figure {
    let in_plane = piece.outline.edges().flat_map(|edge| [edge.from, edge.at(0.5)]);
    let frame = parts::frame_of_sources(&piece.region, piece.frame, model);
    if model.geometry.section == Section::Rz {
        let section: Vec<[f64; 2]> = in_plane.map(|point| [point[0], point[1]]).collect();
        return Figure { frame, ..Figure::revolved(&piece.region, &section, piece.range) };
    }
    let bounds = pieces::box_of(piece);
    let landmarks =
        in_plane.flat_map(|point| [bounds.min[2], bounds.max[2]].map(|z| point + Vec3::axis(2) * z)).collect();
    Figure { region: piece.region.clone(), bounds, landmarks, goes_all_round: false, frame, finish: None }
}

/// One for each copy of each part.
pub(crate) fn figures(model: &Model, reporter: &Reporter) -> Result<Vec<Figure>> {
    Ok(pieces::of(model, reporter)?.iter().map(|piece| figure_of(piece, model)).collect())
}

/// The parts as rings, if each is a disc or a ring about z.
pub(crate) fn concentric_rings(model: &Model, reporter: &Reporter) -> Result<Option<Listed<Ring>>> {
    Ok(concentric::rings(&pieces::of(model, reporter)?).filter(|rings| rings.parts.len() <= MAX_PARTS))
}

/// The parts as boxes, if each is one.
pub(crate) fn upright_boxes(model: &Model, reporter: &Reporter) -> Result<Option<Listed<Bounds>>> {
    let boxes = upright::boxes(&pieces::of(model, reporter)?);
    Ok(boxes.filter(|boxes| (1..=MAX_PARTS).contains(&boxes.parts.len()) && !jumps::may_exist(model)))
}

/// Whether a formula in the case's boxes or rings jumps on lines or circles that only this mesher can follow.
pub(crate) fn has_jumps_off_the_grid(model: &Model, reporter: &Reporter) -> Result<bool> {
    if !jumps::may_exist(model) {
        return Ok(false);
    }
    let pieces = pieces::of(model, reporter)?;
    let suits_the_grid = |edge: &plane::Edge, piece: usize| match model.geometry.rings.get(pieces[piece].part) {
        Some(ring) => jumps::suits_rings(edge, ring.radius[0]),
        None => jumps::suits_boxes(edge),
    };
    let guides = jumps::guides(&pieces, Section::Xy, model, reporter)?;
    Ok(guides.iter().any(|(guide, piece)| guide.edges().any(|edge| !suits_the_grid(edge, *piece))))
}

pub(crate) fn build(model: &Model, reduction: &Reduction, reporter: &Reporter) -> Result<Multipatch> {
    model.require(!parts::regions(model).is_empty(), &["geometry"], "a machine needs parts")?;
    let pieces = pieces::of(model, reporter)?;
    flat::warn_of_left_out(pieces.iter().map(|piece| piece.part), model, reporter);
    repeats::check(&pieces, model, reporter)?;
    let coils = CoilOutline::all(model);
    let is_empty = pieces.is_empty() && coils.is_empty();
    model.require(
        !is_empty,
        &["geometry", parts::list_key(model)],
        "no part has a thickness, so there is nothing to mesh",
    )?;
    let grading = Grading::new(model, 0)?;
    let solid = match model.geometry.section {
        Section::Xy => extrude::build(&pieces, &coils, &grading, reduction, model, reporter),
        Section::Rz => revolve::build(&pieces, &coils, &grading, reduction, model, reporter),
    }?;
    warn_of_covered(&solid, &pieces, model, reduction, reporter);
    parts::warn_of_idle_spins(model, reporter);
    let mut multipatch = assign_regions(solid, &pieces, model);
    multipatch.renamed_images = renamed::find(&multipatch, &pieces, model);
    Ok(multipatch)
}

/// Refuses a drawn machine that is not as symmetric as its `sectors` say.
pub fn check_sectors(model: &Model, reporter: &Reporter) -> Result<()> {
    repeats::check(&pieces::of(model, reporter)?, model, reporter)
}
