//! Fronts of saturation in a conductor. No mesh follows them, so one level need not be better than the last.
//!
//! Behind a front the steel is saturated, and ahead of it there is no field yet. So nearly all eddy currents flow in saturated steel.
//! Where only the corners of a part saturate, few do.

use crate::Field;
use cotree_model::material::bh_curve::BhCurve;
use cotree_support::{Parallel, PatchId};

/// Steel is saturated where `dH / dB` is this many times its least value. The skin is then over three times as deep.
const STIFFENING: f64 = 10.0;
/// A region has a front if more than this share of its losses lies in saturated steel.
const SHARE_OF_LOSSES: f64 = 0.1;

/// `∫ |J|²` over all of a patch, and over its saturated part.
fn squared_currents(field: &Field<'_>, id: PatchId, curve: &BhCurve) -> [f64; 2] {
    let patch = &field.mesh.patches[id];
    let saturated_slope = STIFFENING * curve.least_slope();
    let mut sums = [0.0; 2];
    for slab in patch.grid(0).slabs() {
        let map = patch.map.on(&slab);
        let Some(j) = field.j_on(id, &slab, &map) else { break };
        let b = field.b_on(id, &slab, &map);
        for point in 0..map.size() {
            let square = j.at(point).dot(j.at(point)) * map.volume_at(point);
            sums[0] += square;
            sums[1] += if curve.at(b.at(point).norm()).slope > saturated_slope { square } else { 0.0 };
        }
    }
    sums
}

pub(crate) fn exist(field: &Field<'_>) -> bool {
    field.mesh.regions.entries().any(|(id, region)| {
        let Some(curve) = field.problem.materials[id].curve() else { return false };
        let sums: Vec<[f64; 2]> =
            region.members.iter().map_on_threads(|&patch| squared_currents(field, patch, curve)).collect();
        let [all, saturated] = [0, 1].map(|part| sums.iter().map(|sums| sums[part]).sum::<f64>());
        saturated > SHARE_OF_LOSSES * all
    })
}
