//! What models of boxes and of rings have in common: parts that fill regions, and coils that the grid follows.

use crate::grading::Feature;
use crate::limits::{ROUNDING, VALID_LENGTHS};
use crate::multipatch::{AIR, group_named};
use crate::{Group, Multipatch, shell};
use cotree_model::coil::{Path, Toroid};
use cotree_model::{Air, Frame, Model, Part, Rigid};
use cotree_support::{Bounds, Error, PatchId, Reporter, Result, Vec3};
use indexmap::IndexSet;

/// Some of the case's parts, each with its place in the case's list.
pub(crate) struct Listed<T> {
    pub numbers: Vec<usize>,
    pub parts: Vec<T>,
}

impl<T> FromIterator<(usize, T)> for Listed<T> {
    fn from_iter<I: IntoIterator<Item = (usize, T)>>(entries: I) -> Self {
        let (numbers, parts) = entries.into_iter().unzip();
        Self { numbers, parts }
    }
}

impl<T> Listed<T> {
    pub(crate) fn entries(&self) -> impl Iterator<Item = (usize, &T)> {
        self.numbers.iter().copied().zip(&self.parts)
    }
}

/// The key of the first list of parts that a case has.
pub(crate) fn list_key(model: &Model) -> &'static str {
    model.geometry.list_of(0).0
}

/// Where the user gave one of all parts, or a key of it.
pub(crate) fn place(model: &Model, part: usize, key: Option<&str>) -> String {
    let (list, number) = model.geometry.list_of(part);
    let number = number.to_string();
    model.place(&Vec::from_iter(["geometry", list, &number].into_iter().chain(key)))
}

pub(crate) fn refusal(model: &Model, part: usize, key: Option<&str>, message: impl std::fmt::Display) -> Error {
    Error::refused(format!("in this part of `{}`, {message}", regions(model)[part])).at(place(model, part, key))
}

/// The frame that the sources of a region are turned by, in a copy of a part that has this frame.
pub(crate) fn frame_of_sources(region: &str, frame: Rigid, model: &Model) -> Rigid {
    if region != AIR && model.frame_of(region) == Frame::Part { frame } else { Rigid::IDENTITY }
}

/// The regions of a model of parts. The air comes first. A region whose remanence turns with its parts is one region for each of their
/// frames. That of a part which was left out is there too, so that the case may name it.
pub(crate) struct Regions<'a> {
    model: &'a Model,
    keys: IndexSet<(String, [[i64; 3]; 3])>,
}

impl<'a> Regions<'a> {
    pub(crate) fn new(model: &'a Model) -> Self {
        let mut regions = Self { model, keys: IndexSet::new() };
        regions.place_of(AIR, Rigid::IDENTITY);
        for part in model.geometry.all_parts() {
            for pose in part.poses() {
                regions.place_of(&part.region, pose.frame);
            }
        }
        regions
    }

    pub(crate) fn place_of(&mut self, region: &str, frame: Rigid) -> usize {
        self.keys.insert_full((region.to_owned(), frame_of_sources(region, frame, self.model).orientation())).0
    }

    /// Without their patches.
    pub(crate) fn groups(&self) -> Vec<Group<PatchId>> {
        self.keys
            .iter()
            .zip(1..)
            .map(|((name, _), number)| Group { name: name.clone(), number, members: Vec::new() })
            .collect()
    }
}

pub(crate) fn warn_of_idle_spins(model: &Model, reporter: &Reporter) {
    let is_idle = |part: &Part| part.placement.repeat.spin.is_some() && model.frame_of(&part.region) != Frame::Part;
    let all = model.geometry.all_parts();
    let idle = all.iter().enumerate().filter(|(_, part)| is_idle(part));
    let warning = |part: &Part| format!("`spin` does nothing unless region `{}` has `frame = \"part\"`", part.region);
    warn_of_each(idle.map(|(number, part)| (number, warning(part))), model, reporter);
}

/// The region of each of all parts.
pub(crate) fn regions(model: &Model) -> Vec<&str> {
    let geometry = &model.geometry;
    let of_boxes = geometry.boxes.iter().map(|part| part.region.as_str());
    let of_rings = geometry.rings.iter().map(|ring| ring.region.as_str());
    of_boxes.chain(of_rings).chain(geometry.parts.iter().map(|part| part.region.as_str())).collect()
}

/// Warns of the first few of some parts by their place, and counts the rest.
pub(crate) fn warn_of_each(warnings: impl IntoIterator<Item = (usize, String)>, model: &Model, reporter: &Reporter) {
    /// More than are shown. Each place takes a pass over the case file.
    const MOST_PLACED: usize = 10;
    let placed = |(rank, (part, warning)): (usize, (usize, String))| {
        if rank < MOST_PLACED { format!("{}: {warning}", place(model, part, None)) } else { warning }
    };
    reporter.warn_of_each(warnings.into_iter().enumerate().map(placed).collect());
}

/// Gives each patch to the last of the parts that holds it, or else to the air. Returns the numbers of those that get none.
/// The region of a part that was left out is there too, so that the case may name it.
pub(crate) fn assign<T>(
    multipatch: &mut Multipatch,
    listed: &Listed<T>,
    holds: impl Fn(&T, PatchId) -> bool,
    model: &Model,
    reporter: &Reporter,
) -> Result<IndexSet<usize>> {
    let regions = regions(model);
    for name in [AIR].iter().chain(&regions) {
        group_named(&mut multipatch.regions, name);
    }
    let mut without_patches: IndexSet<usize> = listed.numbers.iter().copied().collect();
    for patch in multipatch.patches.ids() {
        reporter.check_deadline()?;
        let mut region = AIR;
        if let Some(place) = listed.parts.iter().rposition(|part| holds(part, patch)) {
            without_patches.shift_remove(&listed.numbers[place]);
            region = regions[listed.numbers[place]];
        }
        group_named(&mut multipatch.regions, region).members.push(patch);
    }
    Ok(without_patches)
}

pub(crate) fn warn_of_covered(parts: impl IntoIterator<Item = usize>, model: &Model, reporter: &Reporter) {
    warn_of_each(parts.into_iter().map(|part| (part, "later parts cover all of this one".to_owned())), model, reporter);
}

/// Whether open air round nothing but coils is best a cylinder. That has no sides across x or y.
pub(crate) fn suits_a_cylinder(model: &Model) -> bool {
    let needs_a_box = ["xmin", "xmax", "ymin", "ymax"].iter().any(|side| shell::is_named(model, side));
    !needs_a_box && CoilOutline::all(model).iter().all(|coil| coil.is_coaxial)
}

/// Whether the far air is a [shell]. Without a level, air within walls is all one grid.
pub(crate) fn has_shell(model: &Model) -> bool {
    model.geometry.is_open() || model.meshing.level.is_some()
}

/// The box round some boxes, if there are any.
pub(crate) fn hull(boxes: impl Iterator<Item = Bounds>) -> Option<Bounds> {
    boxes.reduce(|first, second| Bounds::around([first.min, first.max, second.min, second.max]))
}

/// A wound coil as the grid sees it, in the case's unit.
pub(crate) struct CoilOutline {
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

    pub(crate) fn all(model: &Model) -> Vec<Self> {
        let unit = model.unit.metres();
        let in_unit = |point: Vec3| point / unit;
        let mut outlines = Vec::new();
        for coil in &model.coils {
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
                Path::Open { .. } | Path::Closed { .. } | Path::Slots(_) | Path::Solid(_) => continue,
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
        outlines
    }

    /// The same for a grid of boxes, which cannot follow the winding round its bends.
    pub(crate) fn feature_among_boxes(&self, position: f64) -> Feature {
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
    pub(crate) fn size(&self) -> f64 {
        self.thickness.min(self.height)
    }

    pub(crate) fn feature_at(&self, position: f64) -> Feature {
        Feature::of_coil(position, self.thickness, self.height)
    }
}

pub(crate) const MUST_RISE: &str = "`max` must exceed `min` along every axis";

/// The box of the air, if it is given as one.
pub(crate) fn walls(model: &Model) -> Result<Option<Bounds>> {
    let Some(Air::Box(air)) = model.geometry.air() else { return Ok(None) };
    let rises = (air.max - air.min).0.iter().all(|extent| VALID_LENGTHS.contains(extent));
    model.require(rises, &["geometry", "air"], MUST_RISE)?;
    Ok(Some(air))
}
