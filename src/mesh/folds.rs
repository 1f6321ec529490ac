//! Whether a single patch is sound: no collapsed face, and a Jacobian of one sign.

use crate::geometry::{Face, Model};
use crate::spline::nurbs::Nurbs;
use crate::spline::quadrature::{Grid, Rule};
use crate::spline::{Side, flat, indices};
use crate::support::notes;
use crate::support::text::triple;
use crate::{PatchId, Result, Vec3, refuse};
use rayon::prelude::*;

/// Beside the patch's mean Jacobian, this much is the rounding of a file's digits.
const ZERO: f64 = 1e-6;

/// A trilinear Jacobian is a mean of the triple products of the edges, so it has their sign if they agree.
fn is_plainly_sound(map: &Nurbs) -> bool {
    if map.points.len() != 8 || map.is_rational() {
        return false;
    }
    let edge = |d: usize, k: usize| {
        let [start, end] = [false, true]
            .map(|high| map.corner(Side::new(d, high).point((k % 2) as f64, (k / 2) as f64).map(|c| c as usize)));
        end - start
    };
    let edges: [[Vec3; 4]; 3] = std::array::from_fn(|d| std::array::from_fn(|k| edge(d, k)));
    let scale = map.handedness()
        * edges.iter().map(|four| four.iter().fold(0.0, |longest, edge| edge.norm().max(longest))).product::<f64>();
    indices([4; 3]).all(|[i, j, k]| edges[0][i].dot(edges[1][j].cross(edges[2][k])) / scale > 1e-4)
}

/// Points in each knot span, from just inside one end to just inside the other.
fn samples(map: &Nurbs) -> Grid {
    Grid(map.knots.each_ref().map(|knots| {
        let breaks = knots.breaks();
        let steps = (3 * knots.degree()).max(12 / breaks.len());
        let within = |span: &[f64]| {
            let (start, length) = (span[0], span[1] - span[0]);
            (0..=steps).map(move |k| start + length * (k as f64 / steps as f64).clamp(1e-10, 1.0 - 1e-10))
        };
        Rule::at(breaks.windows(2).flat_map(within).collect())
    }))
}

/// Walks downhill from a sample, in ever smaller steps.
fn descend(value: impl Fn([f64; 3]) -> f64, mut at: [f64; 3], mut steps: [f64; 3]) -> (f64, [f64; 3]) {
    let mut lowest = value(at);
    for _ in 0..16 {
        let center = at;
        for offset in indices([3; 3]) {
            let trial = std::array::from_fn(|d| (center[d] + steps[d] * (offset[d] as f64 - 1.0)).clamp(0.0, 1.0));
            let found = value(trial);
            if found < lowest {
                (lowest, at) = (found, trial);
            }
        }
        steps = steps.map(|step| step * if at == center { 0.4 } else { 0.8 });
    }
    (lowest, at)
}

/// The least Jacobian over its mean, and where it is. Thin folds hide between samples, so every low
/// hollow among them is followed to its bottom.
fn least_jacobian(map: &Nurbs, grid: &Grid) -> (f64, [f64; 3]) {
    let (dims, mut values) = (grid.dims(), Vec::with_capacity(grid.size()));
    grid.slabs().for_each(|slab| values.extend_from_slice(&map.on(&slab).determinants));
    let mean = values.iter().map(|value| value.abs()).sum::<f64>().copysign(values.iter().sum()) / values.len() as f64;
    if !mean.is_normal() || mean.abs() <= 1e-12 * map.extents().iter().product::<f64>() {
        return (f64::NAN, [0.5; 3]);
    }
    let relative = |index| values[flat(dims, index)] / mean;
    let beside = |mut index: [usize; 3], d: usize, steps: isize| {
        index[d] = index[d].saturating_add_signed(steps).min(dims[d] - 1);
        index
    };
    let is_hollow = |&index: &[usize; 3]| {
        relative(index) < 0.5 && (0..6).all(|k| relative(index) <= relative(beside(index, k / 2, [-1, 1][k % 2])))
    };
    let mut hollows: Vec<[usize; 3]> = indices(dims).filter(is_hollow).collect();
    hollows.sort_by(|&a, &b| relative(a).total_cmp(&relative(b)));
    let follow = |&index: &[usize; 3]| {
        let steps = std::array::from_fn(|d| {
            0.4 * (grid.parameters(beside(index, d, 1))[d] - grid.parameters(beside(index, d, -1))[d])
        });
        descend(|at| map.at(at).determinant() / mean, grid.parameters(index), steps)
    };
    hollows.iter().take(24).map(follow).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((1.0, [0.5; 3]))
}

/// Refuses the patch, or returns a warning about it.
fn check_patch(model: &Model, patch: PatchId) -> Result<Option<String>> {
    let map = &model.patches[patch].map;
    if is_plainly_sound(map) {
        return Ok(None);
    }
    let (grid, extents) = (samples(map), map.extents());
    for side in Side::ALL {
        let (values, [a, b]) = (map.on(&grid.clone().on_side(side)), side.tangents());
        if (0..values.size())
            .all(|point| values.at(point).cofactor(side.normal()).norm() <= ZERO * extents[a] * extents[b])
        {
            let face = Face { patch, side };
            refuse!(
                "{} is collapsed to a line or a point near {}; give the shape patches with six true faces",
                model.describe_face(face),
                model.face_position(face)
            );
        }
    }
    let (least, at) = least_jacobian(map, &grid);
    let distance = |side: &Side| (at[side.normal()] - f64::from(side.is_high())).abs();
    let side = Side::ALL.into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(Side::ALL[0]);
    let (name, place) = (model.describe(patch), format!("{}, towards side {side}", triple(map.at(at).position, 4)));
    match least {
        _ if least.is_nan() => refuse!("{name} is collapsed: it has no volume near {place}"),
        _ if least < -ZERO => {
            refuse!("{name} is folded near {place}: its Jacobian changes sign; move the control points there")
        }
        _ => Ok((least < ZERO)
            .then(|| format!("the Jacobian of {name} vanishes near {place}, so fields right there are unreliable"))),
    }
}

pub fn check(model: &Model) -> Result<()> {
    let verdicts: Vec<_> =
        (0..model.patches.len()).into_par_iter().map(|patch| check_patch(model, PatchId::new(patch))).collect();
    notes::warn_of_each(verdicts.into_iter().filter_map(Result::transpose).collect::<Result<_>>()?);
    Ok(())
}
