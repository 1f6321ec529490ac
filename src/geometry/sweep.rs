//! Volumes from planar patches: extruded along z, or revolved about an axis of their plane.

use super::model::{Declared, ModelPatch};
use super::{Face, Model, check_patch_count};
use crate::case::keys::PlanarAxis;
use crate::spline::Side;
use crate::spline::knots::Knots;
use crate::spline::nurbs::{Nurbs, cartesian};
use crate::support::text::triple;
use crate::{Bounds, PatchId, Result, refuse};

/// The control points and weights of an arc of the unit circle below 180 degrees.
pub fn arc(from: f64, to: f64) -> [([f64; 2], f64); 3] {
    let weight = (0.5 * (to - from)).to_radians().cos();
    let at = |degrees: f64, radius: f64| [degrees.to_radians().cos() * radius, degrees.to_radians().sin() * radius];
    [(at(from, 1.0), 1.0), (at(0.5 * (from + to), 1.0 / weight), weight), (at(to, 1.0), 1.0)]
}

fn bounds_in_plane(model: &Model) -> Result<Bounds> {
    let bounds =
        Bounds::around(model.patches.iter().flat_map(|patch| &patch.map.points).map(|&point| cartesian(point)));
    if bounds.max[2] - bounds.min[2] > 1e-9 * bounds.diagonal() {
        refuse!("the patches do not lie in one plane across z, so they cannot be swept");
    }
    Ok(bounds)
}

fn name_ends(model: &mut Model, names: [&str; 2], layers: usize) {
    for (name, high) in names.into_iter().zip([false, true]) {
        for first in (0..model.patches.len()).step_by(layers) {
            model.add_to_boundary(name, PatchId::new(first + if high { layers - 1 } else { 0 }), Side::new(2, high));
        }
    }
}

pub fn extrude(mut model: Model, length: f64) -> Result<Model> {
    if !(1e-30..1e30).contains(&length) {
        refuse!("the length must be positive");
    }
    bounds_in_plane(&model)?;
    for patch in &mut model.patches {
        let layer = patch.map.points.len() / 2;
        patch.map.points[layer..].iter_mut().for_each(|point| point[2] += length * point[3]);
    }
    name_ends(&mut model, ["bottom", "top"], 1);
    Ok(Model { planar: false, ..model })
}

/// Turns anticlockwise about the axis, in arcs of at most 90 degrees.
pub fn revolve(mut model: Model, degrees: f64, axis: PlanarAxis) -> Result<Model> {
    if !(1e-6..=360.0).contains(&degrees) {
        refuse!("the angle must be above 0 and at most 360 degrees");
    }
    let (bounds, arcs) = (bounds_in_plane(&model)?, (degrees / 90.0).ceil() as usize);
    check_patch_count((model.patches.len() * arcs) as f64)?;
    let (radial, sense) = if axis == PlanarAxis::Y { (0, -1.0) } else { (1, 1.0) };
    let side_of_axis = bounds.center()[radial].signum();
    for (id, patch) in PatchId::all(model.patches.len()).zip(&model.patches) {
        let greville = patch.map.knots.each_ref().map(Knots::greville);
        let points =
            greville[0].iter().flat_map(|&u| greville[1].iter().map(move |&v| patch.map.at([u, v, 0.0]).position));
        if let Some(point) = points.into_iter().find(|point| point[radial] * side_of_axis <= 1e-9 * bounds.diagonal()) {
            refuse!(
                "{} reaches the axis near {}, where it would collapse; keep clear of the axis, or use a model of rings",
                model.describe(id),
                triple(point, 4)
            );
        }
    }
    let piece = |patch: &ModelPatch, number: usize| {
        let layer = &patch.map.points[..patch.map.points.len() / 2];
        let turn = |([cos, sin], weight): ([f64; 2], f64)| {
            layer.iter().map(move |&(mut point)| {
                (point[radial], point[2]) = (point[radial] * cos, point[2] + sense * point[radial] * sin);
                point.map(|c| c * weight)
            })
        };
        let step = degrees / arcs as f64;
        let points = arc(step * number as f64, step * (number + 1) as f64).into_iter().flat_map(turn).collect();
        let [u, v, _] = patch.map.knots.clone();
        ModelPatch {
            map: Nurbs { knots: [u, v, Knots::bezier(2)], points },
            origin: patch.origin,
            spacing: patch.spacing,
        }
    };
    let pieces = model.patches.iter().map(|patch| (0..arcs).map(|number| piece(patch, number)).collect()).collect();
    model.replace_patches(pieces, |_| (0..arcs).collect());
    let first_piece = |face: Face| Face { patch: PatchId::new(face.patch.index() * arcs), ..face };
    model.declared.iter_mut().for_each(|Declared { faces, .. }| *faces = faces.map(first_piece));
    if degrees < 360.0 {
        name_ends(&mut model, ["start", "end"], arcs);
    }
    Ok(Model { planar: false, ..model })
}
