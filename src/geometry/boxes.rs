//! Boxes in air, as a conforming grid of patches.

use super::grading::{Axis, Feature, Grading};
use super::parts::{self, CoilOutline};
use super::reduction::Reduction;
use super::shell::{self, Nest};
use super::{Model, ROUNDING, SOUND_LENGTHS, check_patch_count, shapes, wide_product};
use crate::case::Case;
use crate::case::keys::Air;
use crate::spline::{Side, indices};
use crate::{Bounds, Notes, PatchId, Result};

const AXES: [usize; 3] = [0, 1, 2];

pub fn build(case: &Case, reduction: &Reduction, notes: &Notes) -> Result<Model> {
    let walls = case.keys.geometry.walled_air().map(|air| air_box(air, case)).transpose()?;
    let grading = Grading::new(case, case.keys.geometry.boxes.len())?;
    let boxes = checked_boxes(case)?;
    let coils = CoilOutline::all(case)?;
    let device = parts::hull(boxes.iter().copied().chain(coils.iter().map(|coil| coil.outer)));
    let sides = Side::ALL.map(|side| (shapes::BOX_SIDES[side.index()], side));
    let air = walls.map_or_else(|| shell::open_air(device, &sides, case), Ok)?;
    check_are_in_air(&boxes, &air, case)?;
    if parts::has_shell(case) && are_scattered(&boxes) {
        return super::drawn::build(case, reduction, notes);
    }
    let air = reduction.of_box(air);
    let nest = match device {
        Some(device) if parts::has_shell(case) => Nest::round(device, air),
        _ => Nest::without_shell(air),
    };
    let axes = axes(&nest.core, &boxes, &coils, &grading);

    let layers = axes.each_ref().map(Axis::layers);
    check_patch_count(wide_product(layers)).map_err(|error| case.refusal(&["geometry"], error))?;
    notes.detail(format!("the grid has {} x {} x {} patches", layers[0], layers[1], layers[2]));
    let mut model = shapes::grid(axes.each_ref().map(|axis| axis.planes.as_slice()));
    for (patch, cell) in model.patches.iter_mut().zip(indices(layers)) {
        patch.spacing = AXES.map(|axis| axes[axis].spacings[cell[axis]]);
    }

    let centers = model.patches.map(|patch| patch.map.bounds().center());
    nest.add_shell(&mut model, &sides);
    let regions: Vec<&str> = case.keys.geometry.boxes.iter().map(|part| part.region.as_str()).collect();
    let holds = |part: usize, patch: PatchId| centers.get(patch).is_some_and(|&center| boxes[part].contains(center));
    let covered = parts::assign(&mut model, &regions, holds);
    parts::warn_of_covered(covered.filter(|&part| !reduction.leaves_out(&boxes[part])), "boxes", case, notes);
    Ok(model)
}

/// Whether a grid would have far more columns than an unstructured mesh of the same plan.
fn are_scattered(boxes: &[Bounds]) -> bool {
    /// About twice what a box takes in such a mesh, whose patches are less well shaped.
    const COLUMNS_PER_BOX: usize = 60;
    let planes = |axis: usize| {
        boxes
            .iter()
            .flat_map(|part| [part.min[axis], part.max[axis]])
            .map(f64::to_bits)
            .collect::<std::collections::HashSet<u64>>()
    };
    planes(0).len() * planes(1).len() > COLUMNS_PER_BOX * boxes.len()
}

fn check_has_volume(bounds: &Bounds, case: &Case, path: &[&str]) -> Result<()> {
    let has_volume = AXES.iter().all(|&axis| SOUND_LENGTHS.contains(&(bounds.max[axis] - bounds.min[axis])));
    case.require(has_volume, path, "`max` must exceed `min` along every axis")
}

pub fn air_box(air: &Air, case: &Case) -> Result<Bounds> {
    let path = ["geometry", "air"];
    let Air { min: Some(min), max: Some(max), z: None, angle: None, .. } = *air else {
        return Err(case.refusal(&path, "give `min` and `max` for a box, or `radius` and `z` for a cylinder"));
    };
    let bounds = Bounds { min, max };
    check_has_volume(&bounds, case, &path)?;
    Ok(bounds)
}

/// Whether more of a box lies in the air than the rounding of its two faces.
fn reaches_into(air: &Bounds, part: &Bounds, axis: usize) -> bool {
    let overlap = part.max[axis].min(air.max[axis]) - part.min[axis].max(air.min[axis]);
    overlap > 2.0 * ROUNDING * (air.max[axis] - air.min[axis])
}

fn checked_boxes(case: &Case) -> Result<Vec<Bounds>> {
    let mut boxes = Vec::new();
    for (number, part) in case.keys.geometry.boxes.iter().enumerate() {
        let path = ["geometry", "boxes", &number.to_string()];
        let bounds = Bounds { min: part.min, max: part.max };
        check_has_volume(&bounds, case, &path)?;
        boxes.push(bounds);
    }
    Ok(boxes)
}

fn check_are_in_air(boxes: &[Bounds], air: &Bounds, case: &Case) -> Result<()> {
    for (number, bounds) in boxes.iter().enumerate() {
        let is_in_air = AXES.iter().all(|&axis| reaches_into(air, bounds, axis));
        case.require(is_in_air, &["geometry", "boxes", &number.to_string()], "this box has no volume within the air")?;
    }
    Ok(())
}

/// The planes along x, y and z.
fn axes(air: &Bounds, boxes: &[Bounds], coils: &[CoilOutline], grading: &Grading) -> [Axis; 3] {
    let ends = |bounds: &Bounds, axis: usize| [bounds.min[axis], bounds.max[axis]];
    let mut features = AXES.map(|_| Vec::new());
    for part in boxes {
        let size = grading.size_of(part, boxes, &AXES);
        for axis in AXES {
            features[axis].extend(ends(part, axis).map(|position| Feature::of_part(position, size)));
        }
    }
    for coil in coils {
        for wall in [&coil.outer, &coil.inner] {
            for axis in AXES {
                features[axis].extend(ends(wall, axis).map(|position| coil.feature_among_boxes(position)));
            }
        }
    }
    AXES.map(|axis| grading.axis(ends(air, axis), &features[axis]))
}

#[cfg(test)]
mod tests {
    use crate::Notes;
    use crate::geometry::load;
    use crate::geometry::samples::region_volume;
    use crate::mesh::samples::case;

    #[test]
    fn a_later_box_wins_and_the_air_cuts_what_reaches_beyond_it() {
        let case = case(
            "[geometry]
             air = { min = [0, 0, 0], max = [10, 10, 10] }
             boxes = [
                 { region = 'first', min = [1, 1, 1], max = [4, 4, 4] },
                 { region = 'second', min = [3, 3, 3], max = [5, 5, 20] },
             ]",
        );
        let model = load(&case, &Notes::quiet()).unwrap();
        for (region, volume) in [("first", 27.0 - 1.0), ("second", 2.0 * 2.0 * 7.0), ("air", 1000.0 - 26.0 - 28.0)] {
            assert!((region_volume(&model, region) - volume).abs() < 1e-10, "{region}");
        }
    }
}
