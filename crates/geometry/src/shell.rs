//! Far air as one shell of patches round a core.
//!
//! The planes of a grid would carry the fine cells of the parts out to the wall. So the grid ends at a *core*, a little
//! beyond the parts. Each of its outer faces is joined by straight lines to its image on the wall, under a stretch along
//! the axes that takes the core to the whole air. The cells then grow with the distance in all three directions.
//!
//! The field of a device is a series in `1 / r`. So on a level, each line from the core to the wall is a rational map of `t` with
//!
//! ```text
//! 1 / r(t) = (1 − t) / r₀ + t / r₁
//! ```
//!
//! where `r₀ / r₁` is taken as the ratio of the diagonals of the core and the air. That ratio is the NURBS weight of the wall. We call such
//! a map a *perspective*, since even steps in `t` are spaced as in one. Two elements then do the work of twice as many graded ones.

use crate::grading::Spacing;
use crate::{Face, Multipatch};
use cotree_model::Model;
use cotree_spline::knots::Knots;
use cotree_spline::nurbs::{Nurbs, WEIGHT, cartesian, homogeneous};
use cotree_spline::{Side, indices};
use cotree_support::{Bounds, PatchId, Result, Vec3};
use rstar::RTree;
use rstar::primitives::GeomWithData;

/// The air within the core, on each side of the parts, as a share of their longest extent.
const MARGIN: f64 = 0.35;
/// A perspective can begin this close. This and its first size gave the least time to 1 % on 3D devices with iron.
const MARGIN_OF_A_PERSPECTIVE: f64 = 0.1;
/// The first elements of the shell are about this share of the core's diagonal.
const FIRST_SIZE: f64 = 0.5;
/// The same in a perspective, as a share of its parameter's range.
const FIRST_SIZE_OF_A_PERSPECTIVE: f64 = 0.12;

/// Open air ends this many times as far out as the device and its outputs reach. What the wall changes falls with the
/// cube of that.
const FAR: f64 = 100.0;

/// A shell that is thinner than this many margins saves nothing.
const THINNEST: f64 = 2.0;
/// Beside a side that is this many times as thick, a side of the shell would be badly sheared.
const MOST_UNEVEN: f64 = 4.0;

/// The boxes of a model's whole air and of its core. Where a side of both is the same, there is no shell.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Nest {
    pub air: Bounds,
    pub core: Bounds,
    has_perspective: bool,
}

/// Whether the case names a side as a mirror or gives it a kind. In open air that side is the plane through the origin.
pub(crate) fn is_named(model: &Model, side: &str) -> bool {
    let mut names = model.symmetry.mirrors.iter().chain(model.boundaries.keys());
    names.any(|name| name.trim().eq_ignore_ascii_case(side))
}

/// The box that stands for open air round a device. `sides` names those of its sides that may be mirrors.
pub(crate) fn open_air(device: Option<Bounds>, sides: &[(&str, Side)], model: &Model) -> Result<Bounds> {
    let path = ["geometry", "air"];
    let Some(device) = device else {
        return Err(model.refusal(&path, "open air needs a part or a wound coil to surround"));
    };
    let reach = model
        .outputs
        .spanning_points()
        .into_iter()
        .map(|point| point / model.unit.metres())
        .map(|point| (point - device.center()).norm());
    let mut air = device.grown(FAR * reach.fold(0.5 * device.diagonal(), f64::max));
    for &(name, side) in sides.iter().filter(|(name, _)| is_named(model, name)) {
        let axis = side.normal();
        let keeps_some = if side.is_high() { device.min[axis] < 0.0 } else { device.max[axis] > 0.0 };
        let rule = format!("in open air, `{name}` is the plane through the origin, and all parts lie beyond it");
        model.require(keeps_some, &path, rule)?;
        *(if side.is_high() { &mut air.max[axis] } else { &mut air.min[axis] }) = 0.0;
    }
    Ok(air)
}

/// A perspective suits a level whose field comes from the device alone. It gets right what the far air does to the device, but has
/// too few elements for the weak field that is far out. So no result may be read from the mesh beyond `near`.
fn suits_a_perspective(model: &Model, near: &Bounds) -> bool {
    let is_of_the_air = |name: &str| name.trim().eq_ignore_ascii_case(crate::multipatch::AIR);
    let air_has_sources =
        model.regions.iter().any(|(name, region)| is_of_the_air(name) && region.sources().count() > 0);
    // In open air, the field at a point is an integral over the sources.
    let read_from_the_mesh = if model.geometry.is_open() {
        model.outputs.sections.iter().flat_map(|section| [section.bounds.min, section.bounds.max]).collect()
    } else {
        model.outputs.spanning_points()
    };
    let is_read_far_out = read_from_the_mesh.into_iter().any(|point| !near.contains(point / model.unit.metres()));
    // The flux of an open current grows as `log r`, which no polynomial in `1 / r` follows.
    model.meshing.level.is_some()
        && !model.has_an_open_current()
        && !model.has_outer_field()
        && !air_has_sources
        && !is_read_far_out
}

impl Nest {
    pub(crate) fn without_shell(air: Bounds) -> Self {
        Self { air, core: air, has_perspective: false }
    }

    /// Along the axes `of_a_drawing`, the core keeps a wide margin, since a narrow one would fill with small cells.
    pub(crate) fn round(device: Bounds, air: Bounds, of_a_drawing: &[usize], model: &Model) -> Self {
        let whole_device = device;
        let device = device.intersection(&air);
        let extent = (device.max - device.min).0.into_iter().fold(0.0, f64::max);
        let has_perspective = suits_a_perspective(model, &whole_device.grown(extent));
        let is_close = |axis: usize| has_perspective && !of_a_drawing.contains(&axis);
        let margins = Vec3::from_fn(|axis| extent * if is_close(axis) { MARGIN_OF_A_PERSPECTIVE } else { MARGIN });
        let mut core = Bounds { min: device.min - margins, max: device.max + margins };
        let gaps_below = core.min - air.min;
        let gaps_above = air.max - core.max;
        let widest = gaps_below.0.into_iter().chain(gaps_above.0).fold(0.0, f64::max);
        let least = f64::max(THINNEST * MARGIN * extent, widest / MOST_UNEVEN);
        for axis in 0..3 {
            if gaps_below[axis] < least || extent <= 0.0 {
                core.min[axis] = air.min[axis];
            }
            if gaps_above[axis] < least || extent <= 0.0 {
                core.max[axis] = air.max[axis];
            }
        }
        Self { air, core, has_perspective }
    }

    /// The cylinder in a machine's gap runs from wall to wall, and a shell beyond its ends would widen it.
    pub(crate) fn without_ends_if(mut self, has_a_gap: bool) -> Self {
        if has_a_gap {
            self.core.min[2] = self.air.min[2];
            self.core.max[2] = self.air.max[2];
        }
        self
    }

    pub(crate) fn has_shell_on(&self, side: Side) -> bool {
        let axis = side.normal();
        if side.is_high() {
            self.core.max[axis] != self.air.max[axis]
        } else {
            self.core.min[axis] != self.air.min[axis]
        }
    }

    /// Takes the core to the air.
    fn stretched(&self, point: Vec3) -> Vec3 {
        let Self { air, core, .. } = self;
        Vec3::from_fn(|axis| {
            let share = (point[axis] - core.min[axis]) / (core.max[axis] - core.min[axis]);
            air.min[axis] * (1.0 - share) + air.max[axis] * share
        })
    }

    /// The patch from a side of a map out to the wall.
    fn map_beyond(&self, map: &Nurbs, side: Side, wall_weight: f64) -> Nurbs {
        let normal = side.normal();
        let dims = map.dims();
        let mut knots = map.knots.clone();
        knots[normal] = Knots::bezier(1);
        let mut points = Vec::with_capacity(map.points.len());
        for mut index in indices(knots.each_ref().map(|knots| knots.count())) {
            let is_on_the_wall = index[normal] == 1;
            index[normal] = if side.is_high() { dims[normal] - 1 } else { 0 };
            let point = map.points[index[0] + dims[0] * (index[1] + dims[1] * index[2])];
            points.push(if is_on_the_wall {
                homogeneous(self.stretched(cartesian(point)), wall_weight * point[WEIGHT])
            } else {
                point
            });
        }
        Nurbs { knots, points }
    }

    fn add_patch_beyond(&self, multipatch: &mut Multipatch, face: Face) -> PatchId {
        let within = multipatch.patches[face.patch].clone();
        let (wall_weight, spacing) = if self.has_perspective {
            (self.core.diagonal() / self.air.diagonal(), Spacing::between(FIRST_SIZE_OF_A_PERSPECTIVE, f64::INFINITY))
        } else {
            let middle = within.map.at(face.side.point(0.5, 0.5)).position;
            let length = (self.stretched(middle) - middle).norm();
            (1.0, Spacing::fading(FIRST_SIZE * self.core.diagonal() / length))
        };
        let patch = multipatch.push(self.map_beyond(&within.map, face.side, wall_weight));
        multipatch.patches[patch].spacing = within.spacing;
        multipatch.patches[patch].spacing[face.side.normal()] = spacing;
        patch
    }

    /// Adds the shell to a model of the core, and moves its boundaries out to the wall. `sides` has the side of the nest
    /// that each boundary lies on. Any other boundary must be a plane that the stretch keeps.
    pub(crate) fn add_shell(&self, multipatch: &mut Multipatch, sides: &[(&str, Side)]) {
        let is_covered = |name: &str| sides.iter().any(|&(known, side)| known == name && self.has_shell_on(side));
        let (covered, kept): (Vec<usize>, Vec<usize>) =
            (0..multipatch.boundaries.len()).partition(|&boundary| is_covered(&multipatch.boundaries[boundary].name));
        /// Of the core: far above rounding, and below any element.
        const SAME_EDGE: f64 = 1e-12;
        let kept_edges = edges_of(multipatch, &kept);
        let rounding = SAME_EDGE * self.core.diagonal();
        for boundary in covered {
            for face in std::mem::take(&mut multipatch.boundaries[boundary].members) {
                let patch = self.add_patch_beyond(multipatch, face);
                multipatch.boundaries[boundary].members.push(Face { patch, side: Side::new(face.side.normal(), true) });
                // A flank continues the boundary that ends in its edge, though that may be a face of another patch.
                for (flank, middle) in edge_middles(multipatch, face) {
                    if let Some(edge) = kept_edges.locate_within_distance(middle.0, rounding * rounding).next() {
                        multipatch.boundaries[edge.data].members.push(Face { patch, side: flank });
                    }
                }
            }
        }
    }
}

/// The middle of each edge of a face, with the other side of its patch that meets it there.
fn edge_middles(multipatch: &Multipatch, face: Face) -> Vec<(Side, Vec3)> {
    let middle = |flank: Side| {
        let mut parameters = face.side.point(0.5, 0.5);
        parameters[flank.normal()] = f64::from(flank.is_high());
        (flank, multipatch.patches[face.patch].map.at(parameters).position)
    };
    Side::ALL.into_iter().filter(|flank| flank.normal() != face.side.normal()).map(middle).collect()
}

/// The middles of the edges of some boundaries' faces, each with its boundary.
fn edges_of(multipatch: &Multipatch, boundaries: &[usize]) -> RTree<GeomWithData<[f64; 3], usize>> {
    let mut edges = Vec::new();
    for &boundary in boundaries {
        let middles = multipatch.boundaries[boundary].members.iter().flat_map(|&face| edge_middles(multipatch, face));
        edges.extend(middles.map(|(_, middle)| GeomWithData::new(middle.0, boundary)));
    }
    RTree::bulk_load(edges)
}
