//! Where patches come from: built-in shapes, box and ring models, and other programs' files.
//!
//! Everything here is in the case's unit of length.

pub mod assign;
pub mod boxes;
pub mod geopdes;
pub mod gismo;
pub mod gmsh;
pub mod grading;
pub mod locate;
pub mod model;
pub mod rings;
pub mod shapes;
pub mod sweep;

use crate::case::Case;
use crate::case::keys::PlanarAxis;
use crate::support::text::{decode, excerpt, read_bytes};
use crate::{Result, refuse};
pub use model::{Face, Group, Model};
use std::path::Path;

pub const MAX_FILE_BYTES: u64 = 2 << 30;
pub const MAX_PATCHES: usize = 4_000_000;

/// Refuses a count of patches past the limit. It is a float, so that no product of counts can overflow.
pub fn check_patch_count(count: f64) -> Result<()> {
    if count > MAX_PATCHES as f64 {
        refuse!("{count:.0} patches are more than the limit of {MAX_PATCHES}");
    }
    Ok(())
}

/// Reads a geometry in any known format, which its content tells.
pub fn parse(bytes: &[u8]) -> Result<Model> {
    if gmsh::is_binary(bytes) {
        return gmsh::parse(bytes);
    }
    if bytes.starts_with(&[0x1f, 0x8b]) {
        refuse!("the file is compressed; unpack it with gunzip");
    }
    let text = decode(bytes);
    let mut records = text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    match records.next() {
        None => refuse!("the file holds no geometry; it is empty, or has only comments"),
        Some(first) if first.starts_with('<') => gismo::parse(&text),
        Some(first) if first.starts_with('$') => gmsh::parse(text.as_bytes()),
        Some(first) if first.starts_with(|c: char| c.is_ascii_digit()) => geopdes::parse(&text),
        Some(first) => refuse!("`{}` begins neither a GeoPDEs, G+Smo or Gmsh geometry nor a case file", excerpt(first)),
    }
}

/// The model that a case describes, as volumes with their regions and boundaries.
pub fn load(case: &Case) -> Result<Model> {
    let keys = &case.keys.geometry;
    let only_for = |key: &str, given: bool, applies: bool, whom: &str| {
        case.require(applies || !given, &["geometry", key], format!("this applies only to {whom}"))
    };
    let round = keys.air.as_ref().is_some_and(|air| air.radius.is_some());
    only_for("boxes", !keys.boxes.is_empty(), keys.air.is_some() && !round, "air given by `min` and `max`")?;
    only_for("rings", !keys.rings.is_empty(), round, "air given by `radius` and `z`")?;
    only_for("patches", keys.patches.is_some(), keys.shape.is_some(), "the built-in shapes; --split cuts any model")?;
    only_for("scale", keys.scale.is_some(), keys.air.is_none(), "shapes and files; a model of parts has its `unit`")?;
    only_for("revolve_axis", keys.revolve_axis.is_some(), keys.revolve.is_some(), "a revolved geometry")?;
    for (key, given) in [("grading", case.keys.mesh.grading), ("corner_size", case.keys.mesh.corner_size)] {
        case.require(
            given.is_none() || keys.air.is_some(),
            &["mesh", key],
            "this applies only to models of boxes or rings",
        )?;
    }
    let mut model = match (keys.shape, &keys.file, &keys.air) {
        (Some(shape), None, None) => shapes::build(shape, case)?,
        (None, Some(file), None) => {
            parse(&read_bytes(Path::new(file), MAX_FILE_BYTES)?).map_err(|error| error.at(file))?
        }
        (None, None, Some(air)) if round => rings::build(air, case)?,
        (None, None, Some(air)) => boxes::build(air, case)?,
        _ => return Err(case.refusal(&["geometry"], "give exactly one of `shape`, `file` and `air`")),
    };
    let scale = keys.scale.unwrap_or(1.0);
    case.require(
        (1e-12..=1e12).contains(&scale),
        &["geometry", "scale"],
        "the factor must be positive, from 1e-12 to 1e12",
    )?;
    model.patches.iter_mut().for_each(|patch| patch.map.scale(scale));
    only_for("extrude", keys.extrude.is_some(), model.planar, "planar geometries, and this one has volume")?;
    only_for("revolve", keys.revolve.is_some(), model.planar, "planar geometries, and this one has volume")?;
    let swept = |key, result: Result<Model>| result.map_err(|error| error.at(case.document.place(&["geometry", key])));
    let mut model = match (model.planar, keys.extrude, keys.revolve) {
        (false, ..) => model,
        (_, Some(length), None) => swept("extrude", sweep::extrude(model, length))?,
        (_, None, Some(degrees)) => {
            swept("revolve", sweep::revolve(model, degrees, keys.revolve_axis.unwrap_or(PlanarAxis::Y)))?
        }
        _ => refuse!(
            "{} holds no volume, only planar patches; give one of --extrude LENGTH and --revolve DEGREES",
            keys.file.as_deref().unwrap_or("")
        ),
    };
    assign::regions(&mut model, case)?;
    Ok(model)
}
