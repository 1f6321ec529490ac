//! Boxes in air, as a conforming grid of patches.

use crate::flat::{self, Extents};
use crate::grading::{Axis, Feature, Grading};
use crate::limits::{check_patch_count, wide_product};
use crate::merged::{self, End};
use crate::parts::{self, CoilOutline, Listed, MUST_RISE, walls};
use crate::reduction::{Figure, Reduction};
use crate::shell::{self, Nest};
use crate::{Multipatch, shapes};
use cotree_model::{Cuboid, Model};
use cotree_spline::{Side, indices};
use cotree_support::{Bounds, Error, PatchId, Reporter, Result};

const AXES: [usize; 3] = [0, 1, 2];

pub(crate) fn build(
    listed: &Listed<Bounds>,
    model: &Model,
    reduction: &Reduction,
    reporter: &Reporter,
) -> Result<Multipatch> {
    let walls = walls(model)?;
    let grading = Grading::new(model, listed.parts.len())?;
    let boxes = &listed.parts;
    let coils = CoilOutline::all(model);
    let device = parts::hull(boxes.iter().copied().chain(coils.iter().map(|coil| coil.outer)));
    let sides = Side::ALL.map(|side| (shapes::BOX_SIDES[side.index()], side));
    let air = walls.map_or_else(|| shell::open_air(device, &sides, model), Ok)?;
    check_are_in_air(listed, &air, model)?;
    if parts::has_shell(model) && are_scattered(boxes) {
        return crate::drawn::build(model, reduction, reporter);
    }
    flat::warn_of_left_out(listed.numbers.iter().copied(), model, reporter);
    let air = reduction.of_box(air);
    let nest = match device {
        Some(device) if parts::has_shell(model) => Nest::round(device, air, &[], model),
        _ => Nest::without_shell(air),
    };
    let axes = axes(&nest.core, boxes, &coils, &grading);

    let layers = axes.each_ref().map(Axis::layers);
    check_patch_count(wide_product(layers)).map_err(|error| model.refusal(&["geometry"], error))?;
    reporter.detail(format!("the grid has {} x {} x {} patches", layers[0], layers[1], layers[2]));
    let mut multipatch = shapes::grid(axes.each_ref().map(|axis| axis.planes.as_slice()));
    for (patch, cell) in multipatch.patches.iter_mut().zip(indices(layers)) {
        patch.spacing = AXES.map(|axis| axes[axis].spacings[cell[axis]]);
    }

    let centers = multipatch.patches.map(|patch| patch.map.bounds().center());
    nest.add_shell(&mut multipatch, &sides);
    let holds = |part: &Bounds, patch: PatchId| centers.get(patch).is_some_and(|&center| part.contains(center));
    let mut covered = parts::assign(&mut multipatch, listed, holds, model, reporter)?;
    for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
        let ends = listed.entries().flat_map(|(number, part)| End::both(number, [part.min[axis], part.max[axis]]));
        let vanished = merged::warn(name, &axes[axis].planes, ends, model, reporter);
        covered.retain(|number| !vanished.contains(number));
    }
    let meshed = listed.entries().filter(|(_, part)| !reduction.leaves_out(part)).map(|(number, _)| number);
    parts::warn_of_covered(meshed.filter(|number| covered.contains(number)), model, reporter);
    Ok(multipatch)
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

fn extents_of(part: &Cuboid) -> (Extents, [[f64; 2]; 3]) {
    (Extents::among(part.min.0.into_iter().chain(part.max.0)), AXES.map(|axis| [part.min[axis], part.max[axis]]))
}

fn is_flat(part: &Cuboid) -> bool {
    let (extents, ends) = extents_of(part);
    ends.into_iter().any(|ends| extents.is_zero(ends))
}

/// Those that have a thickness.
pub(crate) fn checked(model: &Model) -> Result<Listed<Bounds>> {
    let all = model.geometry.boxes.iter().enumerate();
    for (number, part) in all.clone() {
        let (extents, ends) = extents_of(part);
        let is_valid = ends.into_iter().all(|ends| extents.is_valid(ends));
        model.require(is_valid, &["geometry", "boxes", &number.to_string()], MUST_RISE)?;
    }
    Ok(all
        .filter(|(_, part)| !is_flat(part))
        .map(|(number, part)| (number, Bounds { min: part.min, max: part.max }))
        .collect())
}

pub(crate) fn figures(listed: &Listed<Bounds>, model: &Model) -> Vec<Figure> {
    let regions = parts::regions(model);
    listed.entries().map(|(number, &bounds)| Figure::of_box(regions[number], bounds)).collect()
}

fn check_are_in_air(boxes: &Listed<Bounds>, air: &Bounds, model: &Model) -> Result<()> {
    for (number, bounds) in boxes.entries() {
        let within = bounds.intersection(air);
        let is_in_air = AXES.iter().all(|&axis| within.min[axis] < within.max[axis]);
        if !is_in_air {
            return Err(Error::refused("this box has no volume within the air").at(parts::place(model, number, None)));
        }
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
    use crate::load;
    use crate::samples::region_volume;
    use cotree_case::samples::model;
    use cotree_support::Reporter;

    #[test]
    fn a_later_box_wins_and_the_air_cuts_what_reaches_beyond_it() {
        let model = model(
            "[geometry]
             air = { min = [0, 0, 0], max = [10, 10, 10] }
             boxes = [
                 { region = 'first', min = [1, 1, 1], max = [4, 4, 4] },
                 { region = 'second', min = [3, 3, 3], max = [5, 5, 20] },
             ]",
        );
        let multipatch = load(&model, &Reporter::quiet()).unwrap();
        for (region, volume) in [("first", 27.0 - 1.0), ("second", 2.0 * 2.0 * 7.0), ("air", 1000.0 - 26.0 - 28.0)] {
            assert!((region_volume(&multipatch, region) - volume).abs() < 1e-10, "{region}");
        }
    }
}
