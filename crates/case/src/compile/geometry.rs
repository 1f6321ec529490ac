//! `[geometry]`. Whether an extent is negative, zero or too small to be meshed is for the mesher to say.

use super::compiler::Compiler;
use super::part;
use crate::alternatives::ShortOr;
use crate::keys::{AirKeys, GeometryKeys, Open};
use cotree_model::{Air, Geometry, GeometrySource, PlanarAxis, Sweep};
use cotree_support::{Bounds, Result};
use std::ops::RangeInclusive;

/// Wide enough for any change of unit.
const SCALES: RangeInclusive<f64> = 1e-12..=1e12;

fn air(case: &Compiler<'_>, keys: &ShortOr<Open, AirKeys>) -> Result<Air> {
    let rule = match *keys {
        ShortOr::Short(Open::Open) => return Ok(Air::Open),
        ShortOr::Long(AirKeys { min: Some(min), max: Some(max), radius: None, z: None, angle: None }) => {
            return Ok(Air::Box(Bounds { min, max }));
        }
        ShortOr::Long(AirKeys { radius: Some(radius), z: Some(z), angle, min: None, max: None }) => {
            return Ok(Air::Cylinder { radius, z, angle });
        }
        ShortOr::Long(AirKeys { radius: None, .. }) => {
            "give `min` and `max` for a box, or `radius` and `z` for a cylinder"
        }
        ShortOr::Long(_) => "a cylinder of air has `radius`, `z` and perhaps `angle`, and no `min` or `max`",
    };
    Err(case.refusal(&["geometry", "air"], rule))
}

fn source(case: &Compiler<'_>) -> Result<Option<GeometrySource>> {
    let keys = &case.keys.geometry;
    Ok(Some(match (keys.shape, &keys.file, &keys.air) {
        (None, None, None) => return Ok(None),
        (Some(shape), None, None) => GeometrySource::BuiltIn { shape, patches: keys.patches },
        (None, Some(ShortOr::Short(file)), None) => GeometrySource::File(file.clone()),
        (None, Some(ShortOr::Long(files)), None) => {
            case.require(!files.is_empty(), &["geometry", "file"], "name at least one file")?;
            GeometrySource::Files(files.clone())
        }
        (None, None, Some(keys)) => GeometrySource::Bodies(air(case, keys)?),
        _ => return Err(case.refusal(&["geometry"], "give exactly one of `shape`, `file` and `air`")),
    }))
}

/// Refuses a key that is given where it would do nothing.
fn check_keys_apply(case: &Compiler<'_>, air: Option<Air>) -> Result<()> {
    let keys = &case.keys.geometry;
    let only = |key, is_given: bool, applies: bool, to: &str| {
        case.require(applies || !is_given, &["geometry", key], format_args!("this applies only to {to}"))
    };
    let [has_boxes, has_rings, has_parts] =
        [keys.boxes.len(), keys.rings.len(), keys.parts.len()].map(|count| count > 0);
    let is_mixed = has_parts || (has_boxes && has_rings);
    let takes_boxes = matches!(air, Some(Air::Open | Air::Box(_))) || (is_mixed && air.is_some());
    let takes_rings = matches!(air, Some(Air::Open | Air::Cylinder { .. })) || (is_mixed && air.is_some());
    only("boxes", has_boxes, takes_boxes, "air given by `min` and `max`, and to open air")?;
    only("rings", has_rings, takes_rings, "air given by `radius` and `z`, and to open air")?;
    only("parts", has_parts, air.is_some(), "a model with `air`, which may be \"open\"")?;
    only("section", keys.section.is_some(), has_parts, "models of `parts`")?;
    only("patches", keys.patches.is_some(), keys.shape.is_some(), "the built-in shapes; --split cuts any model")?;
    only("scale", keys.scale.is_some(), air.is_none(), "shapes and files; a model of parts has its `unit`")?;
    only("revolve_axis", keys.revolve_axis.is_some(), keys.revolve.is_some(), "a revolved geometry")
}

fn sweep(case: &Compiler<'_>) -> Result<Option<Sweep>> {
    let GeometryKeys { extrude, revolve, revolve_axis, .. } = case.keys.geometry;
    let rule = "give one of --extrude LENGTH and --revolve DEGREES";
    case.require(extrude.is_none() || revolve.is_none(), &["geometry", "revolve"], rule)?;
    let revolution = revolve.map(|degrees| Sweep::Revolution { degrees, axis: revolve_axis.unwrap_or(PlanarAxis::Y) });
    Ok(extrude.map(|length| Sweep::Extrusion { length }).or(revolution))
}

pub(crate) fn compile(case: &Compiler<'_>) -> Result<Geometry> {
    let keys = &case.keys.geometry;
    let is_in_range = keys.scale.is_none_or(|factor| SCALES.contains(&factor));
    case.require(is_in_range, &["geometry", "scale"], "the factor must be positive, from 1e-12 to 1e12")?;
    let mut geometry = Geometry {
        source: source(case)?,
        boxes: keys.boxes.clone(),
        rings: keys.rings.clone(),
        parts: Vec::new(),
        section: keys.section.unwrap_or_default(),
        scale: keys.scale,
        sweep: sweep(case)?,
        tolerance: keys.tolerance,
        regions: keys.regions.clone(),
        boundaries: keys.boundaries.clone(),
        gap_radius: case.keys.motion.map(|rotor| rotor.radius),
        has_stated_size: keys.unit.is_some() || keys.scale.is_some() || keys.shape.is_some(),
    };
    check_keys_apply(case, geometry.air())?;
    for (number, part) in keys.parts.iter().enumerate() {
        geometry.parts.push(part::compile(case, number, part, geometry.section)?);
    }
    Ok(geometry)
}
