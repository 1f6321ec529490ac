//! What models of boxes and of rings have in common: parts that fill regions, and coils that the grid follows.

use super::grading::Feature;
use super::model::group_named;
use super::{Model, ROUNDING, shell};
use crate::case::Case;
use crate::case::coil::{self, Path, Toroid};
use crate::{Bounds, Notes, PatchId, Result, Vec3};

/// The region of whatever lies in no part.
const AIR: &str = "air";

/// Gives each patch to the last part that holds it, or else to the air, and returns the parts that get none.
/// `regions` has the region of each part.
pub fn assign<Holds: Fn(usize, PatchId) -> bool>(
    model: &mut Model,
    regions: &[&str],
    holds: Holds,
) -> impl Iterator<Item = usize> + use<Holds> {
    group_named(&mut model.regions, AIR);
    for name in regions {
        group_named(&mut model.regions, name);
    }
    let mut has_patches = vec![false; regions.len()];
    for patch in model.patches.ids() {
        let mut region = AIR;
        if let Some(part) = (0..regions.len()).rfind(|&part| holds(part, patch)) {
            has_patches[part] = true;
            region = regions[part];
        }
        group_named(&mut model.regions, region).members.push(patch);
    }
    (0..regions.len()).filter(move |&part| !has_patches[part])
}

/// The parts are those of the list `key` of the case.
pub fn warn_of_covered(parts: impl Iterator<Item = usize>, key: &str, case: &Case, notes: &Notes) {
    for part in parts {
        let place = case.document.place(&["geometry", key, &part.to_string()]);
        notes.warn(format!("{place}: later parts cover all of this one"));
    }
}

/// Whether open air round nothing but coils is best a cylinder. That has no sides across x or y.
pub fn suits_a_cylinder(case: &Case) -> Result<bool> {
    let needs_a_box = ["xmin", "xmax", "ymin", "ymax"].iter().any(|side| shell::is_named(case, side));
    Ok(!needs_a_box && CoilOutline::all(case)?.iter().all(|coil| coil.is_coaxial))
}

/// Whether the far air is a [shell]. Without a level, air within walls is all one grid.
pub fn has_shell(case: &Case) -> bool {
    case.keys.geometry.is_open() || case.keys.mesh.level.is_some()
}

/// The box round some boxes, if there are any.
pub fn hull(boxes: impl Iterator<Item = Bounds>) -> Option<Bounds> {
    boxes.reduce(|first, second| Bounds::around([first.min, first.max, second.min, second.max]))
}

/// A wound coil as the grid sees it, in the case's unit.
pub struct CoilOutline {
    /// Round the inner wall of the winding.
    pub inner: Bounds,
    /// Round its outer wall.
    pub outer: Bounds,
    /// Whether it is a ring about the z axis.
    pub is_coaxial: bool,
    /// Of its two walls, if its axis is z and its straights run along x and y.
    pub radii_about_z: Option<[f64; 2]>,
    inner_radius: f64,
    thickness: f64,
    height: f64,
}

impl CoilOutline {
    /// Of a wire that winds through a box, in a way that no mesh follows.
    fn of_box(bounds: Bounds) -> Self {
        const SIZE_PER_DIAGONAL: f64 = 0.15;
        let size = SIZE_PER_DIAGONAL * bounds.diagonal();
        // Within a flat box there would be slivers.
        let bounds = bounds.grown(0.5 * size);
        Self {
            inner: bounds,
            outer: bounds,
            is_coaxial: false,
            radii_about_z: None,
            inner_radius: 0.0,
            thickness: size,
            height: size,
        }
    }

    /// A toroid counts as its inner and its outer wall.
    fn of_ring(radii: [f64; 2], [low, high]: [f64; 2]) -> Self {
        let [inner, outer] =
            radii.map(|radius| Bounds { min: Vec3([-radius, -radius, low]), max: Vec3([radius, radius, high]) });
        Self {
            inner,
            outer,
            is_coaxial: true,
            radii_about_z: Some(radii),
            inner_radius: radii[0],
            thickness: high - low,
            height: high - low,
        }
    }

    pub fn all(case: &Case) -> Result<Vec<Self>> {
        let unit = case.unit();
        let in_unit = |point: Vec3| point / unit;
        let mut outlines = Vec::new();
        for coil in coil::coils(case)? {
            let winding = match &coil.path {
                Path::Wound(winding) => winding,
                Path::Polygon(polygon) => {
                    let Bounds { min, max } = polygon.bounds();
                    outlines.push(Self::of_box(Bounds { min: in_unit(min), max: in_unit(max) }));
                    continue;
                }
                Path::Toroid(Toroid { radii: [inner, outer], z: [low, high], thickness }) => {
                    outlines.push(Self::of_ring([(inner - thickness) / unit, inner / unit], [low / unit, high / unit]));
                    outlines.push(Self::of_ring(
                        [outer / unit, (outer + thickness) / unit],
                        [(low - thickness) / unit, (high + thickness) / unit],
                    ));
                    continue;
                }
                Path::Open { .. } | Path::Closed { .. } | Path::Slots(_) => continue,
            };
            let walls = winding.radii.map(|radius| winding.bounds(radius));
            let [inner, outer] = walls.map(|wall| Bounds { min: in_unit(wall.min), max: in_unit(wall.max) });
            let off_axis = winding.center[0].hypot(winding.center[1]) / winding.outer_radius();
            let tilt = winding.axis().cross(Vec3::axis(2)).norm();
            let is_coaxial = winding.half_straight == [0.0; 2] && off_axis.max(tilt) < ROUNDING;
            outlines.push(Self {
                inner,
                outer,
                is_coaxial,
                radii_about_z: (tilt < ROUNDING && (winding.frame[0][0] * winding.frame[0][1]).abs() < ROUNDING)
                    .then(|| winding.radii.map(|radius| radius / unit)),
                inner_radius: winding.inner_radius() / unit,
                thickness: winding.thickness() / unit,
                height: winding.height / unit,
            });
        }
        Ok(outlines)
    }

    /// The same for a grid of boxes, which cannot follow the winding round its bends.
    pub fn feature_among_boxes(&self, position: f64) -> Feature {
        /// No cell need be smaller than this share of the bend's radius.
        const LEAST_SIZE_PER_RADIUS: f64 = 0.25;
        /// A winding is slender if its section is below this share of that size.
        const SLENDER: f64 = 0.3;
        let size = LEAST_SIZE_PER_RADIUS * self.inner_radius;
        if self.thickness.min(self.height) < SLENDER * size {
            Feature::of_slender_coil(position, size)
        } else {
            self.feature_at(position)
        }
    }

    /// The length on which the field varies beside it.
    pub fn size(&self) -> f64 {
        self.thickness.min(self.height)
    }

    pub fn feature_at(&self, position: f64) -> Feature {
        Feature::of_coil(position, self.thickness, self.height)
    }
}
