//! Patches that a rotation, reflection or shift turns into each other, parameter for parameter.
//!
//! They have the same `Jᵀ J`, and so the same matrix.

use super::{Mesh, Patch};
use crate::spline::nurbs::cartesian;
use crate::{PatchId, Vec3};
use rayon::prelude::*;
use std::collections::HashMap;

/// Beside a patch's own extent in each direction, this much is the rounding of its coordinates.
const ROUNDING: f64 = 1e-11;

/// Numbers near 1 that fix a patch up to congruence: its knots, and its control points in a frame of its own.
fn invariants(patch: &Patch) -> Vec<f64> {
    let (middle, mut axes) = (patch.map.at([0.5; 3]), Vec::<(Vec3, f64)>::new());
    for tangent in middle.tangents {
        let across = axes.iter().fold(tangent, |rest, &(axis, _)| rest - axis * axis.dot(rest));
        axes.push((across.unit(), across.norm()));
    }
    let points = patch.map.points.iter().flat_map(|&point| {
        let [x, y, z] = [0, 1, 2].map(|d| axes[d].0.dot(cartesian(point) - middle.position) / axes[d].1);
        [x, y, z, point[3] / patch.map.points[0][3]]
    });
    let knots = patch.map.knots.iter().chain(&patch.space.knots).flat_map(|knots| knots.values().iter().copied());
    axes.iter().map(|axis| axis.1.ln()).chain(knots).chain(points).collect()
}

/// For each patch, the first one that is congruent to it and has the same `kind`. Most often that is itself.
pub fn first_twins(mesh: &Mesh, kind: impl Fn(PatchId) -> u64 + Sync) -> Vec<PatchId> {
    // The offset keeps round numbers away from the borders of the cells.
    let describe = |(index, patch): (usize, &Patch)| {
        let cells: Vec<i64> = invariants(patch).iter().map(|value| (value * 1e7 + 0.2917).floor() as i64).collect();
        (kind(PatchId::new(index)), xxhash_rust::xxh3::xxh3_64(bytemuck::cast_slice(&cells)))
    };
    let (keys, mut firsts): (Vec<(u64, u64)>, _) =
        (mesh.patches.par_iter().enumerate().map(describe).collect(), HashMap::new());
    let candidates: Vec<PatchId> = mesh.ids().zip(keys).map(|(id, key)| *firsts.entry(key).or_insert(id)).collect();
    let confirm = |(index, first): (usize, PatchId)| {
        let [own, other] = [&mesh.patches[index], &mesh.patches[first]];
        let agree = || invariants(own).iter().zip(invariants(other)).all(|(a, b)| (a - b).abs() <= ROUNDING);
        let is_twin = index != first.index()
            && own.map.dims() == other.map.dims()
            && own.space.shape() == other.space.shape()
            && agree();
        if is_twin { first } else { PatchId::new(index) }
    };
    candidates.into_par_iter().enumerate().map(confirm).collect()
}
