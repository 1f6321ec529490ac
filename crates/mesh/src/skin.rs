//! Grades the cells of a [level](cotree_geometry::level) towards the surface of each conductor, to its
//! [skin depth](cotree_model::skin).

use crate::conditions::Conditions;
use crate::entries;
use crate::frame::Links;
use crate::refine::common_spacing;
use crate::sheets::sheets;
use crate::split::{self, Counts};
use cotree_geometry::grading::Spacing;
use cotree_geometry::level::Level;
use cotree_geometry::reduction::Found;
use cotree_geometry::{Face, Multipatch};
use cotree_model::{Model, Region, skin};
use cotree_spline::Side;
use cotree_support::{Bounds, PatchId, Result, Table};
use std::collections::HashSet;

/// At level 1, the size function at the surface is this many skin depths.
const FIRST_SHARE: f64 = 1.0;
/// The factor on that from one level to the next. The field in a skin is smooth, so the rising degree does most.
const RATE: f64 = 0.8;
/// Outside, the field varies so quickly only at a conductor's edges. The cells there may be this many times as large.
const RELIEF_OUTSIDE: f64 = 4.0;
/// A conductor gets this share more cells in all directions. Its current follows the coils more closely than a
/// magnetisation does.
const SURPLUS: f64 = 0.5;
/// But not along a direction in which a patch is this many depths long. The grading towards the skin gives that enough.
const LONG: f64 = 30.0;
/// The surplus across a skin, in a conductor of more than [`THICK`] depths. Smooth splines follow a decay only on cells
/// that grow slowly. Each level after the third adds as much again.
const SURPLUS_ACROSS_A_SKIN: f64 = 0.3;
const THICK: f64 = 4.0;
/// The least surplus from the rim of a plate inwards. The grading towards the rim would leave too few cells under a coil.
const SURPLUS_ALONG_A_PLATE: f64 = 1.0;
/// A patch is a plate in a direction in which it is this many times as long as it is thick.
const SLENDER: f64 = 2.0;
/// The surplus across a skin where the model has no variation along one direction, and cells are cheap; and what each level adds to that.
const SURPLUS_IF_FLAT: f64 = 1.0;
const MORE_IF_FLAT: f64 = 0.4;
/// In depths: how far in the field is still worth following.
const REACH: f64 = 10.0;
/// A patch is cut once it has this many times as many cells as the level gives others.
const WIDEST: f64 = 1.5;
/// Of a patch. Thinner cells would make its matrix singular to rounding.
const THINNEST: f64 = 1e-5;
/// In depths. If most patches of a conductor are thicker, they need grading.
const THICKEST_UNGRADED: f64 = 1.5;

/// For each patch, its skin depth in the case's unit. It is infinite in one that does not conduct.
fn depths(multipatch: &Multipatch, model: &Model) -> Result<Table<PatchId, f64>> {
    let corners = multipatch.patches.iter().flat_map(|patch| patch.map.bounds().corners());
    let extent = Bounds::around(corners);
    let time_scale = skin::time_scale(model, &|_| extent)?;
    let depth_of = |entry: &Option<&Region>| {
        entry.map_or(f64::INFINITY, |entry| skin::depth_in(entry, time_scale)) / model.unit.metres()
    };
    Ok(entries::of_patches(multipatch, model).map(depth_of))
}

/// Whether the patches of the conductors are so small that a rising degree alone resolves the skins.
pub(crate) fn is_resolved_without_grading(multipatch: &Multipatch, model: &Model) -> Result<bool> {
    if !model.analysis.induces() {
        return Ok(true);
    }
    let depths = depths(multipatch, model)?;
    let is_thin = |&&patch: &&PatchId| {
        multipatch.patches[patch].map.extents().into_iter().fold(f64::INFINITY, f64::min)
            <= THICKEST_UNGRADED * depths[patch]
    };
    Ok(multipatch
        .regions
        .iter()
        .all(|region| 2 * region.members.iter().filter(is_thin).count() >= region.members.len()))
}

/// Cuts each sheet that has become too wide for one patch, and returns the new links.
fn split_wide_sheets(
    multipatch: &mut Multipatch,
    links: &Table<PatchId, Links>,
    level: Level,
) -> Result<Table<PatchId, Links>> {
    let mut counts = Counts::filled(links.len(), [1; 3]);
    for sheet in sheets(links).into_iter().filter(|sheet| !sheet.is_twisted) {
        let spacing = common_spacing(multipatch, &sheet);
        let has_knots = sheet
            .members
            .iter()
            .any(|member| multipatch.patches[member.patch].map.knots[member.direction].element_count() > 1);
        if spacing.surplus == 0.0 || has_knots {
            continue;
        }
        let count = (spacing.demand() / (WIDEST * level.growth_per_patch().ln())).ceil().max(1.0) as usize;
        for member in &sheet.members {
            multipatch.patches[member.patch].spacing[member.direction] =
                if member.is_reversed { spacing.reversed() } else { spacing };
            counts[member.patch][member.direction] = count;
        }
    }
    split::split(multipatch, links, &counts)
}

/// The outer faces through which a field comes in.
fn fed_faces(multipatch: &Multipatch, model: &Model) -> Result<HashSet<Face>> {
    let conditions = Conditions::new(model, &multipatch.boundaries)?;
    let mut faces = HashSet::new();
    for boundary in multipatch.boundaries.iter().filter(|boundary| Found::by_name(&boundary.name, model).is_none()) {
        let has_applied_field = model.applied_field.is_some() && !model.symmetry.mirrors.contains(&boundary.name);
        let has_data = |face: Face| conditions.entry(face).is_some_and(|entry| model.boundaries[entry].data.is_some());
        faces.extend(boundary.members.iter().filter(|&&face| has_applied_field || has_data(face)));
    }
    Ok(faces)
}

/// Lets the cells of a patch shrink to a size towards one of its faces.
fn grade_towards(multipatch: &mut Multipatch, face: Face, size: f64) {
    let patch = &mut multipatch.patches[face.patch];
    let direction = face.side.normal();
    if size.is_finite() && !patch.spacing[direction].is_invariant {
        let size_function = Spacing::between((size / patch.map.extents()[direction]).max(THINNEST), f64::INFINITY);
        patch.spacing[direction] =
            patch.spacing[direction].merged(if face.side.is_high() { size_function.reversed() } else { size_function });
    }
}

/// Gives more cells to the patches that lie one behind the other from a face of a conductor, as far as its skin goes.
fn follow_inwards(
    multipatch: &mut Multipatch,
    links: &Table<PatchId, Links>,
    depths: &Table<PatchId, f64>,
    surface: Face,
    level: Level,
) {
    let depth = depths[surface.patch];
    let mut row = Vec::new();
    let mut distance = 0.0;
    let mut next = Some(surface);
    while let Some(face) =
        next.filter(|face| depths[face.patch] == depth && distance < REACH * depth && !row.contains(face))
    {
        row.push(face);
        distance += multipatch.patches[face.patch].map.extents()[face.side.normal()];
        let far_side = Side::new(face.side.normal(), !face.side.is_high());
        next = links[face.patch][far_side.index()].map(|link| link.face(far_side));
    }
    for face in row {
        let extents = multipatch.patches[face.patch].map.extents();
        let thickness = extents.into_iter().fold(f64::INFINITY, f64::min);
        let is_along_a_plate = (SLENDER * thickness..LONG * depth).contains(&extents[face.side.normal()]);
        let spacing = &mut multipatch.patches[face.patch].spacing;
        let is_flat = spacing.iter().any(|spacing| spacing.is_invariant);
        let across = &mut spacing[face.side.normal()].surplus;
        if is_flat && distance > depth {
            *across = across.max(SURPLUS_IF_FLAT + MORE_IF_FLAT * level.degree() as f64);
        } else if distance > THICK * depth {
            let for_the_skin = SURPLUS_ACROSS_A_SKIN * level.number().saturating_sub(2).max(1) as f64;
            let for_a_coil = if is_along_a_plate { SURPLUS_ALONG_A_PLATE } else { 0.0 };
            *across = across.max(for_the_skin).max(for_a_coil);
        }
    }
}

/// Returns the links, since patches may be cut.
pub(crate) fn grade(
    multipatch: &mut Multipatch,
    links: Table<PatchId, Links>,
    model: &Model,
    level: Level,
) -> Result<Table<PatchId, Links>> {
    if !model.analysis.induces() {
        return Ok(links);
    }
    let depths = depths(multipatch, model)?;
    let share = FIRST_SHARE * RATE.powi(level.degree() as i32 - 1);
    let fed = fed_faces(multipatch, model)?;
    for patch in depths.ids_where(|depth| depth.is_finite()) {
        let extents = multipatch.patches[patch].map.extents();
        let spacing = &mut multipatch.patches[patch].spacing;
        let is_flat = spacing.iter().any(|spacing| spacing.is_invariant);
        for (spacing, extent) in spacing.iter_mut().zip(extents) {
            spacing.surplus = if is_flat || extent < LONG * depths[patch] { SURPLUS } else { 0.0 };
        }
    }
    for face in Face::all(links.len()) {
        let depth_here = depths[face.patch];
        let beyond = match links[face.patch][face.side.index()] {
            Some(link) if depths[link.patch] != depth_here => depths[link.patch],
            None if fed.contains(&face) => f64::INFINITY,
            Some(_) | None => continue,
        };
        grade_towards(multipatch, face, share * depth_here.min(RELIEF_OUTSIDE * beyond));
        if depth_here.is_finite() {
            follow_inwards(multipatch, &links, &depths, face, level);
        }
    }
    split_wide_sheets(multipatch, &links, level)
}
