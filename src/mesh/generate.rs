//! From a case to its mesh.

use super::conditions::Conditions;
use super::frame::Links;
use super::glue::{DEFAULT_TOLERANCE, Survey, outer_faces};
use super::refine::{self, Resolution};
use super::{Border, MAX_DEGREE, Mesh, Patch, contacts, folds, split};
use crate::case::Case;
use crate::case::keys::{Kind, ShortOr};
use crate::geometry::{self, Face, Model, assign};
use crate::spline::Side;
use crate::support::notes::{self, timed};
use crate::{PatchId, Result};

pub use super::glue::reachable;

fn resolution(case: &Case) -> Result<Resolution> {
    let keys = &case.keys.mesh;
    let subdivisions = match keys.subdivisions {
        Some(ShortOr::Short(count)) => [count; 3],
        Some(ShortOr::Long(counts)) => counts,
        None => [if keys.max_size.is_some() { 1 } else { 4 }; 3],
    };
    let degree = keys.degree.unwrap_or(2);
    case.require(
        (1..=MAX_DEGREE).contains(&degree),
        &["mesh", "degree"],
        format!("the degree must be from 1 to {MAX_DEGREE}"),
    )?;
    case.require(!subdivisions.contains(&0), &["mesh", "subdivisions"], "there must be at least 1 subdivision")?;
    case.require(keys.max_size.is_none_or(|size| size > 0.0), &["mesh", "max_size"], "the size must be positive")?;
    case.require(keys.split != Some(0), &["mesh", "split"], "a patch must be cut into at least 1 piece")?;
    Ok(Resolution { degree, subdivisions, max_size: keys.max_size })
}

/// Takes interior faces out of the boundaries, unless the case puts a condition on one.
fn drop_interior_faces(model: &mut Model, case: &Case, links: &[Links]) -> Result<()> {
    let (conditions, mut warnings) = (Conditions::new(case, &model.boundaries)?, Vec::new());
    let is_interior = |face: &Face| links[face.patch][face.side.index()].is_some();
    for boundary in &model.boundaries {
        let Some(&face) = boundary.members.iter().find(|face| is_interior(face)) else { continue };
        let place = format!(
            "`{}` holds an interior face, {} near {}",
            boundary.name,
            model.describe_face(face),
            model.face_position(face)
        );
        if let Some((name, _)) = conditions.named_entry(face).and_then(|entry| case.keys.boundary.get_index(entry)) {
            return Err(case.refusal(
                &["boundary", name],
                format!("{place}, and a boundary condition can stand only on the outside"),
            ));
        }
        warnings.push(format!("the boundary {place}; the patches are glued there, and no condition applies"));
    }
    // A lone patch has a boundary for each side whether its file names them or not.
    if model.patches.len() > 1 {
        notes::warn_of_each(warnings);
    }
    model.boundaries.iter_mut().for_each(|boundary| boundary.members.retain(|face| !is_interior(face)));
    Ok(())
}

/// Checks the patches, glues them, and names the outer faces.
fn join(model: &mut Model, case: &Case) -> Result<Vec<Links>> {
    /// Boxes and rings fit to rounding, and a wedge among them can be far thinner than the default allows.
    const EXACT: f64 = 1e-7;
    let tolerance = case.keys.geometry.tolerance.unwrap_or(if case.keys.geometry.air.is_some() {
        EXACT
    } else {
        DEFAULT_TOLERANCE
    });
    case.require(
        (1e-12..=0.2).contains(&tolerance),
        &["geometry", "tolerance"],
        "the tolerance is a share of a patch's thickness, from 1e-12 to 0.2",
    )?;
    let check = || {
        timed("folds", || folds::check(model))?;
        let survey = Survey::new(model, tolerance);
        let links = timed("gluing", || survey.glue())?;
        let outer = outer_faces(&links);
        timed("contacts", || contacts::check(&survey, &links, &outer)).map(|()| (links, outer))
    };
    let (links, outer) = check().map_err(|error| match &case.keys.geometry.file {
        Some(file) => error.at(file),
        None => error,
    })?;
    assign::boundaries(model, case, &outer)?;
    drop_interior_faces(model, case, &links)?;
    Ok(links)
}

pub fn generate(case: Case) -> Result<Mesh> {
    let model = timed("geometry", || geometry::load(&case))?;
    from_model(model, case)
}

/// The mesh of a model in which every patch has a region.
pub fn from_model(mut model: Model, case: Case) -> Result<Mesh> {
    let resolution = resolution(&case)?;
    let mut links = join(&mut model, &case)?;
    if let Some(pieces) = case.keys.mesh.split.filter(|&pieces| pieces > 1) {
        let counts = vec![[pieces; 3]; links.len()];
        links = split::split(&mut model, &links, &counts).map_err(|error| case.refusal(&["mesh", "split"], error))?;
    }
    let links = split::separate(&mut model, links)?;
    let spaces = refine::spaces(&model, &links, &resolution)?;

    let Model { patches, regions, mut boundaries, .. } = model;
    for boundary in &mut boundaries {
        boundary.members.sort();
        boundary.members.dedup();
    }
    let conditions = Conditions::new(&case, &boundaries)?;
    let border = |face: Face| match links[face.patch][face.side.index()] {
        Some(link) => Border::Interface(link),
        None if conditions.kind(face) == Kind::Dirichlet => Border::Dirichlet,
        None => Border::Neumann,
    };
    let mut finished = Vec::with_capacity(patches.len());
    for ((patch, source), space) in PatchId::all(links.len()).zip(patches).zip(spaces) {
        let mut map = source.map;
        map.scale(case.unit());
        finished.push(Patch { map, space, borders: Side::ALL.map(|side| border(Face { patch, side })), region: 0 });
    }
    for (at, region) in regions.iter().enumerate() {
        region.members.iter().for_each(|&patch| finished[patch].region = at);
    }
    Ok(Mesh { patches: finished, regions, boundaries, case, warnings: notes::warnings_after(&[]) })
}
