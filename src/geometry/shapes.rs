//! The three shapes of the paper, with the dimensions that its figures belong to.

use super::sweep::arc;
use super::{Model, check_patch_count};
use crate::case::Case;
use crate::case::keys::Shape;
use crate::spline::knots::Knots;
use crate::spline::nurbs::{Homogeneous, Nurbs, homogeneous};
use crate::spline::{Side, indices};
use crate::{Result, Vec3};
use std::f64::consts::{PI, SQRT_2};

pub const BOX_SIDES: [&str; 6] = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"];

pub fn build(shape: Shape, case: &Case) -> Result<Model> {
    let (keys, place) = (&case.keys.geometry, ["geometry", "patches"]);
    match (shape, keys.patches) {
        (Shape::Cube, count) => {
            let count = count.unwrap_or(2);
            case.require(count > 0, &place, "the cube needs at least 1 patch per side")?;
            check_patch_count((count as f64).powi(3)).map_err(|error| case.refusal(&place, error))?;
            let planes: Vec<f64> = (0..=count).map(|k| PI * k as f64 / count as f64).collect();
            Ok(grid([&planes; 3]))
        }
        (Shape::Ball, None | Some(7)) => Ok(ball(1.0, 1.0)),
        (Shape::Ball, Some(32)) => Ok(ball_of_octants()),
        (Shape::Ball, _) => Err(case.refusal(&place, "the ball has 7 or 32 patches; --split cuts them")),
        (Shape::HollowCylinder, Some(3)) => Ok(hollow_cylinder(1)),
        (Shape::HollowCylinder, None | Some(6)) => Ok(hollow_cylinder(2)),
        (Shape::HollowCylinder, _) => Err(case.refusal(&place, "the hollow cylinder has 3 or 6 patches")),
    }
}

/// The boxes between planes along each axis, with the six sides named.
pub fn grid(planes: [&[f64]; 3]) -> Model {
    let (mut model, dims) = (Model::default(), planes.map(|along| along.len() - 1));
    for name in BOX_SIDES {
        super::model::group_named(&mut model.boundaries, name);
    }
    for cell in indices(dims) {
        let patch = model.push(Nurbs::trilinear(|corner| Vec3::from_fn(|d| planes[d][cell[d] + corner[d]])));
        for side in Side::ALL {
            if cell[side.normal()] == if side.is_high() { dims[side.normal()] - 1 } else { 0 } {
                model.add_to_boundary(BOX_SIDES[side.index()], patch, side);
            }
        }
    }
    model
}

/// Radii `1/√3` and `2/√3`, height 2, in arcs of 120 degrees from 30 degrees on.
fn hollow_cylinder(layers: usize) -> Model {
    let mut model = Model::default();
    for name in ["inner", "outer", "bottom", "top"] {
        super::model::group_named(&mut model.boundaries, name);
    }
    for [third, layer, _] in indices([3, layers, 1]) {
        let directions = arc(30.0 + 120.0 * third as f64, 150.0 + 120.0 * third as f64);
        let point = |[i, j, k]: [usize; 3]| {
            let (radius, ([x, y], weight)) = ((1.0 + (layer + i) as f64 / layers as f64) / 3_f64.sqrt(), directions[j]);
            homogeneous(Vec3([radius * x, radius * y, 2.0 * k as f64]), weight)
        };
        let patch =
            model.push(Nurbs { knots: [1, 2, 1].map(Knots::bezier), points: indices([2, 3, 2]).map(point).collect() });
        let walls =
            [("inner", layer == 0, 0), ("outer", layer + 1 == layers, 1), ("bottom", true, 4), ("top", true, 5)];
        walls.iter().filter(|wall| wall.1).for_each(|wall| model.add_to_boundary(wall.0, patch, Side::ALL[wall.2]));
    }
    model
}

/// A control point of the quartic that covers the sixth of the unit sphere about +z (J. E. Cobb, 1988).
fn cobb(i: usize, j: usize) -> Homogeneous {
    let (r2, r3) = (SQRT_2, 3_f64.sqrt());
    let (a, b) = (i.abs_diff(2), j.abs_diff(2));
    let [far, near, z, weight] = match (a.max(b), a.min(b)) {
        (2, 2) => [4.0 * (r3 - 1.0), 4.0 * (r3 - 1.0), 4.0 * (r3 - 1.0), 4.0 * (3.0 - r3)],
        (2, 1) => [r2 * (4.0 - r3), r2, r2 * (4.0 - r3), r2 * (3.0 * r3 - 2.0)],
        (2, _) => [4.0 * (2.0 * r3 - 1.0) / 3.0, 0.0, 4.0 * (2.0 * r3 - 1.0) / 3.0, 4.0 * (5.0 - r3) / 3.0],
        (1, 1) => [1.5 * r3 - 1.0, 1.5 * r3 - 1.0, 0.5 * r3 + 3.0, 0.5 * r3 + 3.0],
        (1, _) => [r2 * (7.0 - 2.0 * r3) / 3.0, 0.0, 5.0 * r2 * r3 / 3.0, r2 * (r3 + 6.0) / 3.0],
        _ => [0.0, 0.0, 4.0 * (5.0 - r3) / 3.0, 4.0 * (5.0 * r3 - 1.0) / 9.0],
    };
    let (x, y) = if a >= b { (far, near) } else { (near, far) };
    [x.copysign(i as f64 - 2.0), y.copysign(j as f64 - 2.0), z, weight]
}

/// Radius 2: a cube of side `core`, and six shells ruled in homogeneous coordinates.
/// The sphere's weights are divided by `heaviness`.
fn ball(core: f64, heaviness: f64) -> Model {
    let mut model = Model::default();
    model.push(Nurbs::trilinear(|corner| Vec3::from_fn(|d| core * (corner[d] as f64 - 0.5))));
    for side in Side::ALL {
        let point = |[layer, i, j]: [usize; 3]| {
            let [x, y, z, weight] = match layer {
                0 => [core * (i as f64 / 4.0 - 0.5), core * (j as f64 / 4.0 - 0.5), 0.5 * core, 1.0],
                _ => std::array::from_fn(|c| cobb(i, j)[c] / heaviness * if c < 3 { 2.0 } else { 1.0 }),
            };
            let (mut turned, [first, second]) = ([weight; 4], side.tangents());
            (turned[first], turned[second], turned[side.normal()]) = (x, y, z * side.outward());
            turned
        };
        let patch =
            model.push(Nurbs { knots: [1, 4, 4].map(Knots::bezier), points: indices([2, 5, 5]).map(point).collect() });
        model.add_to_boundary("outer", patch, Side::new(0, true));
    }
    model
}

/// The same ball for high degrees: in each octant a cube and three shells, all mirror images of the first two.
/// The paper's sphere weighs four times as much as its cube, which crowds the elements outwards; here they weigh alike.
fn ball_of_octants() -> Model {
    let (whole, mut model) = (ball(1.6, cobb(0, 2)[3]), Model::default());
    let half = |map: Nurbs, d: usize| map.part(d, 0.5, 1.0);
    let (cube, shell) =
        ((0..3).fold(whole.patches[0].map.clone(), half), (1..3).fold(whole.patches[2].map.clone(), half));
    for octant in indices([2; 3]) {
        for (map, turn) in [(&cube, 0), (&shell, 0), (&shell, 1), (&shell, 2)] {
            let place = |point: &Homogeneous| {
                std::array::from_fn(|c| {
                    if c < 3 { point[(c + turn) % 3] * (2.0 * octant[c] as f64 - 1.0) } else { point[3] }
                })
            };
            let patch = model.push(Nurbs { knots: map.knots.clone(), points: map.points.iter().map(place).collect() });
            if *map == shell {
                model.add_to_boundary("outer", patch, Side::new(0, true));
            }
        }
    }
    model
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_round_shapes_are_exact() {
        let volume = |model: Model| model.patches.iter().map(|patch| patch.map.volume()).sum::<f64>();
        assert!((volume(ball(1.0, 1.0)) / (32.0 / 3.0 * PI) - 1.0).abs() < 1e-8);
        assert!((volume(ball_of_octants()) / (32.0 / 3.0 * PI) - 1.0).abs() < 1e-8);
        assert!((volume(hollow_cylinder(2)) / (2.0 * PI) - 1.0).abs() < 1e-8);
        assert!((ball(1.0, 1.0).patches[3].map.at([1.0, 0.3, 0.85]).position.norm() - 2.0).abs() < 1e-14);
    }
}
