//! Picks the cheapest mesher that fits a model of boxes, rings or drawn parts, and the symmetry that goes with it.
//!
//! | Mesher | Takes |
//! |---|---|
//! | [`boxes`] | Boxes, and drawn ones in open air if there are eddy currents |
//! | [`rings`] | Rings, and drawn discs and rings about z that can be meshed as one wedge |
//! | [`drawn`] | Drawn parts, machines, and boxes or rings with a formula whose jumps their grid cannot follow |
//! | [`solids`] | Parts that share no [axis](View::along_common_axis), and [scattered] discs with iron, as tetrahedra from Gmsh |
//!
//! Tetrahedra leave here as four patches each. `cotree_mesh::generate` decides whether they are to be elements of their own, and
//! `cotree_analysis::solve` whether its flags allow that.

use crate::gmsh::solids;
use crate::parts::{self, Listed};
use crate::reduction::{Figure, Reduction};
use crate::view::View;
use crate::{Multipatch, boxes, drawn, rings, scattered, shell};
use cotree_model::invariance::Isometry;
use cotree_model::{Air, Model, Ring, Section};
use cotree_support::error::Kind;
use cotree_support::{Bounds, Reporter, Result};

enum Mesher {
    Boxes(Listed<Bounds>),
    Rings(Listed<Ring>),
    Drawn,
}

/// Whether the air is that of a model of rings. Open air takes the form of the parts, or else of the coils.
fn has_a_cylinder_of_air(model: &Model) -> bool {
    let geometry = &model.geometry;
    match geometry.air() {
        Some(Air::Cylinder { .. }) => true,
        Some(Air::Open) if geometry.has_parts() || (geometry.boxes.is_empty() && geometry.rings.is_empty()) => {
            parts::suits_a_cylinder(model)
        }
        Some(Air::Open) => geometry.boxes.is_empty(),
        Some(Air::Box(_)) | None => false,
    }
}

fn as_rings(rings: Listed<Ring>, view: &View<'_>, reporter: &Reporter) -> Result<(Mesher, Reduction)> {
    let figures = || Ok(rings.parts.iter().map(Figure::of_ring).collect());
    let reduction = Reduction::find(view, true, figures, reporter)?;
    Ok((Mesher::Rings(rings), reduction))
}

fn as_boxes(boxes: Listed<Bounds>, view: &View<'_>, reporter: &Reporter) -> Result<(Mesher, Reduction)> {
    let model = &*view.model;
    let reduction = Reduction::find(view, false, || Ok(boxes::figures(&boxes, model)), reporter)?;
    Ok((Mesher::Boxes(boxes), reduction))
}

/// Drawn parts as the boxes of a grid, if that is cheaper. A level grades towards each skin, and a grid then has long cells along a
/// straight rim, where the quarters of a drawing shrink in both directions.
fn as_a_grid(view: &View<'_>, reporter: &Reporter) -> Result<Option<(Mesher, Reduction)>> {
    let model = &*view.model;
    let has_skins = model.meshing.level.is_some() && model.analysis.induces();
    if !(has_skins && model.geometry.is_open() && model.geometry.section != Section::Rz) {
        return Ok(None);
    }
    drawn::upright_boxes(model, reporter)?.map(|boxes| as_boxes(boxes, view, reporter)).transpose()
}

fn as_drawn(view: &View<'_>, reporter: &Reporter) -> Result<(Mesher, Reduction)> {
    let model = &*view.model;
    let geometry = &model.geometry;
    let is_in_a_cylinder = if geometry.is_open() {
        geometry.section == Section::Rz || model.turns_or_repeats()
    } else {
        has_a_cylinder_of_air(model)
    };
    Ok((Mesher::Drawn, Reduction::find(view, is_in_a_cylinder, || drawn::figures(model, reporter), reporter)?))
}

/// Drawn parts as the rings of one wedge, if they can be.
fn as_a_wedge(view: &View<'_>, reporter: &Reporter) -> Result<Option<(Mesher, Reduction)>> {
    let model = &*view.model;
    let is_extruded = model.geometry.section != Section::Rz;
    // Open air round drawn parts has the sides of a box, which the case may name.
    let may_be_round = model.meshing.find_symmetry == Some(true) && has_a_cylinder_of_air(model);
    if !(is_extruded && may_be_round && view.keeps_sources(Isometry::Turn)) {
        return Ok(None);
    }
    let Some(rings) = drawn::concentric_rings(model, reporter)? else { return Ok(None) };
    Ok(Some(as_rings(rings, view, reporter)?).filter(|(_, reduction)| reduction.is_round))
}

fn choose(view: &View<'_>, reporter: &Reporter) -> Result<(Mesher, Reduction)> {
    let model = &*view.model;
    if model.turns_or_repeats() {
        return as_drawn(view, reporter);
    }
    if model.geometry.has_parts() {
        let cheaper = as_a_wedge(view, reporter).transpose().or_else(|| as_a_grid(view, reporter).transpose());
        return cheaper.unwrap_or_else(|| as_drawn(view, reporter));
    }
    let grid = if has_a_cylinder_of_air(model) {
        as_rings(rings::checked(model)?, view, reporter)?
    } else {
        as_boxes(boxes::checked(model)?, view, reporter)?
    };
    let needs_a_cylinder = grid.1.is_round || (model.geometry.is_open() && shell::is_named(model, "outer"));
    if !needs_a_cylinder && drawn::has_jumps_off_the_grid(model, reporter)? {
        as_drawn(view, reporter)
    } else {
        Ok(grid)
    }
}

/// Nothing, if the model can be meshed only with tetrahedra.
fn view_for(model: &Model) -> Option<View<'_>> {
    if !model.geometry.has_parts() || drawn::outline::check_count(model).is_err() {
        return Some(View::of_unmoved(model));
    }
    View::along_common_axis(model)
}

/// Whether a model of parts is meshed with tetrahedra, once it has a level.
pub(crate) fn takes_gmsh(model: &Model) -> bool {
    view_for(model).is_none() || (drawn::outline::check_count(model).is_ok() && scattered::prefers_gmsh(model))
}

pub(crate) fn build(model: &Model, reporter: &Reporter) -> Result<Multipatch> {
    drawn::outline::check_count(model)?;
    let Some(view) = view_for(model) else { return solids::mesh(model, reporter) };
    if model.meshing.level.is_some() && scattered::prefers_gmsh(model) {
        match solids::mesh(model, reporter) {
            Err(error) if error.kind == Kind::Refused => reporter.detail(format!("no tetrahedra: {error}")),
            outcome => return outcome,
        }
    }
    build_in(&view, reporter)
}

fn build_in(view: &View<'_>, reporter: &Reporter) -> Result<Multipatch> {
    let model = &*view.model;
    let (mesher, reduction) = choose(view, reporter)?;
    let mut multipatch = match mesher {
        Mesher::Boxes(listed) => boxes::build(&listed, model, &reduction, reporter),
        Mesher::Rings(listed) => rings::build(&listed, model, &reduction, reporter),
        Mesher::Drawn => drawn::build(model, &reduction, reporter),
    }?;
    reduction.name_boundaries(&mut multipatch);
    view.restore(&mut multipatch);
    Ok(multipatch)
}
