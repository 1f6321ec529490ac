//! Boxes in air, as a conforming grid of patches.

use super::grading::{Feature, Grading, coil_feature};
use super::model::group_named;
use super::{Model, check_patch_count, shapes};
use crate::case::keys::Air;
use crate::case::{Case, coil};
use crate::spline::indices;
use crate::support::notes;
use crate::{Bounds, PatchId, Result, Vec3};

pub fn check_box(case: &Case, min: Vec3, max: Vec3, path: &[&str]) -> Result<Bounds> {
    let sound = (0..3).all(|d| (1e-30..1e30).contains(&(max[d] - min[d])));
    case.require(sound, path, "`max` must exceed `min` along every axis").map(|()| Bounds { min, max })
}

/// Gives each patch to the last part that holds it, or else to the air, and warns of parts that get none.
pub fn assign_parts(
    model: &mut Model,
    case: &Case,
    key: &str,
    regions: &[&str],
    holds: impl Fn(usize, PatchId) -> bool,
) {
    for name in ["air"].iter().chain(regions) {
        group_named(&mut model.regions, name);
    }
    let mut used = vec![false; regions.len()];
    for patch in PatchId::all(model.patches.len()) {
        let part = (0..regions.len()).rfind(|&part| holds(part, patch)).inspect(|&part| used[part] = true);
        group_named(&mut model.regions, part.map_or("air", |part| regions[part])).members.push(patch);
    }
    for part in (0..regions.len()).filter(|&part| !used[part]) {
        notes::warn(format!(
            "{}: later parts cover all of this one",
            case.document.place(&["geometry", key, &part.to_string()])
        ));
    }
}

pub fn build(air: &Air, case: &Case) -> Result<Model> {
    let (Some(min), Some(max), None, None) = (air.min, air.max, air.z, air.angle) else {
        return Err(
            case.refusal(&["geometry", "air"], "give `min` and `max` for a box, or `radius` and `z` for a cylinder")
        );
    };
    let (air, boxes) = (check_box(case, min, max, &["geometry", "air"])?, &case.keys.geometry.boxes);
    let grading = Grading::new(case, boxes.len())?;
    let mut parts = Vec::new();
    for (number, part) in boxes.iter().enumerate() {
        let path = ["geometry", "boxes", &number.to_string()];
        let bounds = check_box(case, part.min, part.max, &path)?;
        let inside = (0..3)
            .all(|d| bounds.max[d].min(air.max[d]) - bounds.min[d].max(air.min[d]) > 2e-9 * (air.max[d] - air.min[d]));
        case.require(inside, &path, "this box has no volume within the air")?;
        parts.push(bounds);
    }
    let (sizes, coils) = (grading.sizes(&parts, &[0, 1, 2]), coil::coils(case)?);
    let axes = [0, 1, 2].map(|d| {
        let faces = parts.iter().zip(&sizes).flat_map(|(part, &size)| {
            [part.min[d], part.max[d]].map(|position| Feature { position, size, slack: 0.0 })
        });
        let mut features: Vec<Feature> = faces.collect();
        for coil in &coils {
            if let coil::Path::Wound(winding) = &coil.path {
                let faces = [1, 0]
                    .map(|wall| winding.bounds(winding.radii[wall]))
                    .into_iter()
                    .flat_map(|b| [b.min[d], b.max[d]]);
                features.extend(faces.map(|at| {
                    coil_feature(at / case.unit(), winding.thickness() / case.unit(), winding.height / case.unit())
                }));
            }
        }
        grading.axis([air.min[d], air.max[d]], &features)
    });
    let dims = axes.each_ref().map(|axis| axis.spacings.len());
    check_patch_count(dims.iter().map(|&count| count as f64).product())
        .map_err(|error| case.refusal(&["geometry"], error))?;
    notes::detail(format!("the grid has {} x {} x {} patches", dims[0], dims[1], dims[2]));
    let mut model = shapes::grid(axes.each_ref().map(|axis| &axis.planes[..]));
    for (patch, cell) in model.patches.iter_mut().zip(indices(dims)) {
        patch.spacing = std::array::from_fn(|d| axes[d].spacings[cell[d]]);
    }
    let centers: Vec<Vec3> = model.patches.iter().map(|patch| patch.map.bounds().center()).collect();
    let regions: Vec<&str> = boxes.iter().map(|part| part.region.as_str()).collect();
    assign_parts(&mut model, case, "boxes", &regions, |part, patch| parts[part].contains(centers[patch]));
    Ok(model)
}
