//! Whether parts that share an axis are solved sooner as tetrahedra.
//!
//! The built-in mesher extrudes one drawing of all outlines, so the fine cells round each disc run through every layer, and through
//! the air above and below. Tetrahedra are fine only at the disc.

use crate::drawn::jumps;
use crate::gmsh;
use cotree_model::{Form, Model, Profile};
use cotree_support::Vec3;

/// With three discs on an iron board the two meshers take about the same time. With six, tetrahedra take a third of it.
const LEAST_AXES: usize = 6;

/// The axis of each extruded disc or ring, by its point that is nearest to the origin, and its radius.
fn axes_of_discs(model: &Model) -> impl Iterator<Item = (Vec3, f64)> + '_ {
    let discs = model.geometry.parts.iter().filter_map(|part| match part.form {
        Form::Extruded { profile: Profile::Circle { center: [x, y], radius }, .. } => {
            Some((part, Vec3([x, y, 0.0]), radius))
        }
        Form::Extruded { profile: Profile::Sector { radius: [_, radius], angle: None }, .. } => {
            Some((part, Vec3::ZERO, radius))
        }
        _ => None,
    });
    discs.flat_map(|(part, center, radius)| {
        part.poses().map(move |pose| {
            let (point, direction) = (pose.motion.point(center), pose.motion.vector(Vec3::axis(2)));
            (point - direction * point.dot(direction), radius)
        })
    })
}

fn has_many_axes(model: &Model) -> bool {
    let mut apart: Vec<Vec3> = Vec::new();
    axes_of_discs(model).any(|(axis, radius)| {
        if apart.iter().all(|&known| (known - axis).norm() > radius) {
            apart.push(axis);
        }
        apart.len() >= LEAST_AXES
    })
}

/// At a level. Without iron the mesh hardly matters. Skins, machines and walls that make a model plane all suit the built-in mesher.
pub(crate) fn prefers_gmsh(model: &Model) -> bool {
    let is_plain = model.geometry.is_open() && !model.analysis.induces() && !model.turns_or_repeats();
    let leaves_the_mesh_to_us = model.meshing.subdomains.is_none() && !jumps::may_exist(model);
    model.has_iron() && is_plain && leaves_the_mesh_to_us && has_many_axes(model) && gmsh::is_installed()
}
