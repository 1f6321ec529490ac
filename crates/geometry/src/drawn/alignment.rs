//! Whether the parts of a model share an axis, along which all are extruded or about which all are revolved.

use crate::limits::ROUNDING;
use cotree_model::{Form, Part, Pose, Profile, Rigid, Section};
use cotree_support::Vec3;
use std::borrow::Cow;

const Z: usize = 2;

/// The same solid as other forms, each with the motion that lays it on the given one. A box is extruded along any of its sides, and a
/// tube is both extruded and revolved.
fn other_forms(form: &Form) -> Vec<(Form, Rigid)> {
    let revolved = |[inner, outer]: [f64; 2], [low, high]: [f64; 2], angle, [x, y]: [f64; 2]| {
        let profile = Profile::Rectangle { min: [inner, low], max: [outer, high] };
        vec![(Form::Revolved { profile, angle }, Rigid::shift(Vec3([x, y, 0.0])))]
    };
    match *form {
        Form::Extruded { profile: Profile::Rectangle { min, max }, z } => {
            let ends = [[min[0], max[0]], [min[1], max[1]], z];
            let along = |axis: usize| {
                let [first, second] = [1, 2].map(|step| ends[(axis + step) % 3]);
                let profile = Profile::Rectangle { min: [first[0], second[0]], max: [first[1], second[1]] };
                (Form::Extruded { profile, z: ends[axis] }, Rigid::along(Vec3::axis(axis), Vec3::ZERO))
            };
            vec![along(0), along(1)]
        }
        Form::Extruded { profile: Profile::Circle { center, radius }, z } => revolved([0.0, radius], z, None, center),
        Form::Extruded { profile: Profile::Sector { radius, angle }, z } => revolved(radius, z, angle, [0.0; 2]),
        Form::Revolved { profile: Profile::Rectangle { min, max }, angle } if min[0] >= 0.0 => {
            vec![(
                Form::Extruded { profile: Profile::Sector { radius: [min[0], max[0]], angle }, z: [min[1], max[1]] },
                Rigid::IDENTITY,
            )]
        }
        Form::Extruded { .. } | Form::Revolved { .. } | Form::Step(_) => Vec::new(),
    }
}

/// Each form that a copy of a part has, with its motion.
fn forms<'a>(part: &'a Part, pose: &Pose) -> Vec<(Cow<'a, Form>, Rigid)> {
    if part.finish.is_some() {
        return Vec::new();
    }
    let mut forms = vec![(Cow::Borrowed(&part.form), pose.motion)];
    if pose.in_section == [0.0; 2] {
        forms.extend(
            other_forms(&part.form).into_iter().map(|(form, seat)| (Cow::Owned(form), pose.motion.after(&seat))),
        );
    }
    forms
}

fn section_of(form: &Form) -> Option<Section> {
    match form {
        Form::Extruded { .. } => Some(Section::Xy),
        Form::Revolved { .. } => Some(Section::Rz),
        Form::Step(_) => None,
    }
}

/// A copy of a part as a form that is extruded along z or revolved about z, as the section says.
pub(crate) fn in_section<'a>(part: &'a Part, pose: &Pose, section: Section) -> Option<(Cow<'a, Form>, Rigid)> {
    let scale = pose.motion.origin.norm() + part.placement.view.origin.norm();
    let is_on_z = |motion: &Rigid| motion.origin[0].hypot(motion.origin[1]) <= ROUNDING * scale;
    forms(part, pose).into_iter().find(|(form, motion)| {
        section_of(form) == Some(section)
            && motion.aligned_with(Z) == Some(Z)
            && (section == Section::Xy || is_on_z(motion))
    })
}

/// The frames whose z might be the common axis, each with its section. They are those of the first part.
pub(crate) fn candidates(parts: &[Part]) -> Vec<(Rigid, Section)> {
    let of_form = |(form, motion): (Cow<'_, Form>, Rigid)| {
        let section = section_of(&form)?;
        let origin = if section == Section::Rz { motion.origin } else { Vec3::ZERO };
        let frame = match motion.aligned_with(Z) {
            Some(axis) => Rigid::along(Vec3::axis(axis), origin - Vec3::axis(axis) * origin[axis]),
            None => Rigid { axes: [motion.axes[0], motion.axes[Z].cross(motion.axes[0]), motion.axes[Z]], origin },
        };
        Some((frame, section))
    };
    let first = parts.first().and_then(|part| Some(forms(part, &part.poses().next()?)));
    let mut candidates: Vec<(Rigid, Section)> = first.into_iter().flatten().filter_map(of_form).collect();
    // A body of revolution has fewer patches when it is revolved.
    candidates.sort_by_key(|&(_, section)| section == Section::Xy);
    candidates
}

pub(crate) fn are_in_section(parts: &[Part], section: Section) -> bool {
    parts.iter().all(|part| part.poses().all(|pose| in_section(part, &pose, section).is_some()))
}
