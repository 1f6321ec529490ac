//! A model as the built-in meshers want it: moved so that the axis which its parts share is z.

use crate::drawn::alignment::{are_in_section, candidates};
use crate::drawn::jumps;
use crate::shapes::BOX_SIDES;
use crate::{Multipatch, shell};
use cotree_model::invariance::{Isometry, Plane};
use cotree_model::outputs::Outputs;
use cotree_model::{Air, GeometrySource, Model, Part, Placement, Rigid, Section};
use cotree_spline::nurbs::{WEIGHT, cartesian, homogeneous};
use cotree_support::{Bounds, Vec3};
use std::borrow::Cow;

pub(crate) struct View<'a> {
    /// Its parts, coils, walls and probes are moved. Its materials and fields are not.
    pub model: Cow<'a, Model>,
    original: &'a Model,
    /// From the view to the original.
    frame: Rigid,
}

/// The side of a box that a motion takes a side to. Any other name stays, as do all under a motion that leaves the axes.
fn moved_side(name: &str, motion: &Rigid) -> String {
    let moved = |side: usize| {
        let axis = motion.aligned_with(side / 2).filter(|_| permutes_axes(motion))?;
        Some(BOX_SIDES[2 * axis + side % 2])
    };
    let side = BOX_SIDES.iter().position(|side| name.trim().eq_ignore_ascii_case(side));
    side.and_then(moved).unwrap_or(name).to_owned()
}

fn permutes_axes(motion: &Rigid) -> bool {
    (0..3).all(|axis| motion.aligned_with(axis).is_some())
}

fn moved_outputs(outputs: &Outputs, motion: &Rigid) -> Outputs {
    let probes = outputs.spanning_points().into_iter().map(|point| motion.point(point)).collect();
    let mut sections = outputs.sections.clone();
    sections.iter_mut().for_each(|section| section.bounds = motion.bounds(section.bounds));
    Outputs { probes, sections, lines: Vec::new(), circles: Vec::new(), ..outputs.clone() }
}

/// Nothing, if something in it is tied to the axes.
fn moved(model: &Model, motion: Rigid, section: Section) -> Option<Model> {
    let keeps_walls = permutes_axes(&motion) && section == Section::Xy;
    let names_a_side = BOX_SIDES.iter().any(|side| shell::is_named(model, side));
    let air = match model.geometry.air()? {
        Air::Open if keeps_walls || !names_a_side => Air::Open,
        Air::Box(Bounds { min, max }) if keeps_walls => {
            Air::Box(Bounds { min: motion.point(min), max: motion.point(max) })
        }
        Air::Open | Air::Box(_) | Air::Cylinder { .. } => return None,
    };
    if model.is_a_machine() || jumps::may_exist(model) {
        return None;
    }
    let in_metres = Rigid { origin: motion.origin * model.unit.metres(), ..motion };
    let mut copy = model.clone();
    let geometry = &mut copy.geometry;
    let in_view = |part: Part| Part { placement: Placement { view: motion, ..part.placement }, ..part };
    geometry.parts = geometry.all_parts().into_iter().map(in_view).collect();
    geometry.boxes.clear();
    geometry.rings.clear();
    geometry.source = Some(GeometrySource::Bodies(air));
    geometry.section = section;
    let with_a_shape = model.coils.iter().filter(|coil| coil.path.regions().is_empty());
    copy.coils = with_a_shape.map(|coil| coil.moved(&in_metres)).collect::<Option<_>>()?;
    // The meshers ask of these only whether they are open.
    copy.coils.extend(model.coils.iter().filter(|coil| coil.path.solid().is_some()).cloned());
    copy.outputs = moved_outputs(&model.outputs, &in_metres);
    copy.boundaries = model.boundaries.iter().map(|(name, entry)| (moved_side(name, &motion), entry.clone())).collect();
    copy.symmetry.mirrors = model.symmetry.mirrors.iter().map(|name| moved_side(name, &motion)).collect();
    Some(copy)
}

impl<'a> View<'a> {
    pub(crate) fn of_unmoved(model: &'a Model) -> Self {
        Self { model: Cow::Borrowed(model), original: model, frame: Rigid::IDENTITY }
    }

    /// Nothing, if the parts share no axis.
    pub(crate) fn along_common_axis(model: &'a Model) -> Option<Self> {
        let parts = model.geometry.all_parts();
        if are_in_section(&parts, model.geometry.section) || model.turns_or_repeats() {
            return Some(Self::of_unmoved(model));
        }
        let has_flat_walls = matches!(model.geometry.air(), Some(Air::Box(_)))
            || BOX_SIDES[..4].iter().any(|side| shell::is_named(model, side));
        let other_section = if model.geometry.section == Section::Xy { Section::Rz } else { Section::Xy };
        if are_in_section(&parts, other_section) && !(has_flat_walls && other_section == Section::Rz) {
            let mut view = Self::of_unmoved(model);
            view.model.to_mut().geometry.section = other_section;
            return Some(view);
        }
        // The places of the parts in messages must stay.
        let has_one_list = parts.len() == model.geometry.parts.len();
        candidates(&parts).into_iter().filter(|_| has_one_list).find_map(|(frame, section)| {
            let copy =
                moved(model, frame.inverse(), section).filter(|copy| are_in_section(&copy.geometry.parts, section))?;
            Some(Self { model: Cow::Owned(copy), original: model, frame })
        })
    }

    fn is_moved(&self) -> bool {
        self.frame != Rigid::IDENTITY
    }

    /// Whether the materials and the sources stay as they are under an isometry of the view.
    pub(crate) fn keeps_sources(&self, isometry: Isometry) -> bool {
        let in_original = match isometry {
            Isometry::Reflection(Plane { axis, position }, kind) => self.frame.aligned_with(axis).map(|theirs| {
                let position = self.frame.point(Vec3::axis(axis) * position)[theirs];
                Isometry::Reflection(Plane { axis: theirs, position }, kind)
            }),
            Isometry::Turn | Isometry::Shift => (!self.is_moved()).then_some(isometry),
        };
        in_original.is_some_and(|isometry| isometry.keeps_sources(self.original))
    }

    /// Takes what was meshed in the view back to the original.
    pub(crate) fn restore(&self, multipatch: &mut Multipatch) {
        if !self.is_moved() {
            return;
        }
        for point in multipatch.patches.iter_mut().flat_map(|patch| &mut patch.map.points) {
            *point = homogeneous(self.frame.point(cartesian(*point)), point[WEIGHT]);
        }
        for boundary in &mut multipatch.boundaries {
            let start_of_side = boundary.name.rfind(' ').map_or(0, |space| space + 1);
            let side = moved_side(&boundary.name.split_off(start_of_side), &self.frame);
            boundary.name += &side;
        }
    }
}
