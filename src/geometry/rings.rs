//! Ring sectors about the z axis in a cylinder of air, as exact NURBS.
//!
//! A polar grid would collapse on the axis. So the innermost disc is a core of kites, one for each sector,
//! which two ruled patches each join to the first circle.

use super::boxes::assign_parts;
use super::grading::{Axis, Feature, Grading, Spacing, coil_feature};
use super::model::group_named;
use super::sweep::arc;
use super::{Model, check_patch_count};
use crate::case::keys::{Air, Ring};
use crate::case::{Case, coil};
use crate::spline::knots::Knots;
use crate::spline::nurbs::{Nurbs, homogeneous};
use crate::spline::quadrature::subdivide;
use crate::spline::{Side, indices};
use crate::{Bounds, Result, Vec3};

/// A planar patch of the cross-section, with its second direction round the axis.
struct Tile {
    /// Two points across for each of two or three along.
    net: Vec<([f64; 2], f64)>,
    spacing: Spacing,
    /// A radius and an angle that lie in the same parts as the tile.
    polar: [f64; 2],
    outer_sides: Vec<(&'static str, Side)>,
}

fn polar_point(radius: f64, degrees: f64) -> [f64; 2] {
    [radius * degrees.to_radians().cos(), radius * degrees.to_radians().sin()]
}

/// The tiles between two angles. `ends` says which of the two lie on the boundary.
fn sector(radial: &Axis, [from, to]: [f64; 2], ends: [bool; 2]) -> Vec<Tile> {
    let (angles, first) = ([from, 0.5 * (from + to), to], radial.planes[1]);
    let (sin, cos) = (0.5 * (to - from)).to_radians().sin_cos();
    // The kite has a right angle at its far corner.
    let rim = [0, 1, 2].map(|k| polar_point(0.45 * first * if k == 1 { cos + sin } else { 1.0 }, angles[k]));
    let cuts = |sides: [Option<Side>; 2]| {
        (0..2).filter(|&k| ends[k]).filter_map(|k| Some((["start", "end"][k], sides[k]?))).collect::<Vec<_>>()
    };
    let mut tiles = vec![Tile {
        net: [[0.0; 2], rim[0], rim[2], rim[1]].map(|point| (point, 1.0)).to_vec(),
        spacing: Spacing::default(),
        polar: [0.5 * first, angles[1]],
        outer_sides: cuts([Some(Side::new(1, false)), Some(Side::new(0, false))]),
    }];
    for [half, layer, _] in indices([2, radial.spacings.len(), 1]) {
        let (circle, radii) = (arc(angles[half], angles[half + 1]), &radial.planes[layer..]);
        let on_circle = |j: usize, radius: f64| (circle[j].0.map(|c| c * radius), circle[j].1);
        let on_rim =
            |j: usize| ([0, 1].map(|c| rim[half][c] + 0.5 * j as f64 * (rim[half + 1][c] - rim[half][c])), 1.0);
        let mut outer_sides = cuts([0, 1].map(|k| (k == half).then_some(Side::new(1, k == 1))));
        outer_sides.extend((radii.len() == 2).then_some(("outer", Side::new(0, true))));
        tiles.push(Tile {
            net: (0..3)
                .flat_map(|j| [if layer == 0 { on_rim(j) } else { on_circle(j, radii[0]) }, on_circle(j, radii[1])])
                .collect(),
            spacing: if layer == 0 { radial.spacings[0].part(0.5, 1.0) } else { radial.spacings[layer] },
            polar: [0.5 * (radii[0] + radii[1]), angles[1]],
            outer_sides,
        });
    }
    tiles
}

fn check_ranges(case: &Case, ring: &Ring, path: &[&str]) -> Result<()> {
    let rises = |[low, high]: [f64; 2]| (1e-30..1e30).contains(&(high - low));
    case.require(rises(ring.radius) && ring.radius[0] >= 0.0, path, "`radius` must rise, from 0 or more")?;
    case.require(rises(ring.z), path, "`z` must rise")?;
    let turn = |[from, to]: [f64; 2]| (1e-3..=360.0).contains(&(to - from)) && from.abs() <= 720.0;
    case.require(ring.angle.is_none_or(turn), path, "`angle` must rise, by at most 360 degrees")
}

/// The angles between sectors, none of which is wider than 90 degrees.
fn sector_angles(rings: &[Ring], [from, to]: [f64; 2]) -> Vec<f64> {
    let ends =
        rings.iter().filter_map(|ring| ring.angle).flatten().map(|angle| from + (angle - from).rem_euclid(360.0));
    let mut angles: Vec<f64> = ends.filter(|&angle| angle < to - 1e-6).chain([from, to]).collect();
    angles.sort_by(f64::total_cmp);
    angles.dedup_by(|later, earlier| *later - *earlier < 1e-6);
    subdivide(&angles, |width| (width / 90.0 - 1e-9).ceil() as usize)
}

/// The radial and the axial planes.
fn axes(case: &Case, air: &Ring) -> Result<[Axis; 2]> {
    let rings = &case.keys.geometry.rings;
    let grading = Grading::new(case, rings.len())?;
    let outline = |ring: &Ring| {
        let inner = if ring.radius[0] == 0.0 { -ring.radius[1] } else { ring.radius[0] };
        Bounds { min: Vec3([inner, 0.0, ring.z[0]]), max: Vec3([ring.radius[1], 0.0, ring.z[1]]) }
    };
    let sizes = grading.sizes(&rings.iter().map(outline).collect::<Vec<_>>(), &[0, 2]);
    let mut features = [Vec::new(), Vec::new()];
    for (ring, &size) in rings.iter().zip(&sizes) {
        for (list, faces) in features.iter_mut().zip([ring.radius, ring.z]) {
            list.extend(faces.map(|position| Feature { position, size, slack: 0.0 }));
        }
    }
    for coil in coil::coils(case)? {
        if let coil::Path::Wound(winding) = &coil.path {
            let ([inner, outer], unit) = (winding.radii.map(|radius| winding.bounds(radius)), case.unit());
            let reach =
                |b: Bounds| [b.min[0], b.min[1], b.max[0], b.max[1]].into_iter().map(f64::abs).fold(0.0, f64::max);
            for (list, faces) in features.iter_mut().zip([[reach(inner), reach(outer)], [outer.min[2], outer.max[2]]]) {
                list.extend(faces.map(|at| coil_feature(at / unit, winding.thickness() / unit, winding.height / unit)));
            }
        }
    }
    Ok([grading.axis(air.radius, &features[0]), grading.axis(air.z, &features[1])])
}

pub fn build(air: &Air, case: &Case) -> Result<Model> {
    let (Some(radius), Some(z), None, None) = (air.radius, air.z, air.min, air.max) else {
        return Err(case.refusal(
            &["geometry", "air"],
            "a cylinder of air has `radius`, `z` and perhaps `angle`, and no `min` or `max`",
        ));
    };
    let (air, rings) =
        (Ring { region: String::new(), radius: [0.0, radius], z, angle: air.angle }, &case.keys.geometry.rings);
    check_ranges(case, &air, &["geometry", "air"])?;
    for (number, ring) in rings.iter().enumerate() {
        let path = ["geometry", "rings", &number.to_string()];
        check_ranges(case, ring, &path)?;
        case.require(
            ring.radius[0] < radius && ring.z[0] < z[1] && ring.z[1] > z[0],
            &path,
            "this ring has no volume within the air",
        )?;
    }
    let start = rings.iter().find_map(|ring| ring.angle).map_or(0.0, |angle| angle[0]);
    let turn = air.angle.unwrap_or([start, start + 360.0]);
    let (angles, [radial, axial], open) =
        (sector_angles(rings, turn), axes(case, &air)?, turn[1] - turn[0] < 360.0 - 1e-9);
    let count = angles.len() as f64 * 2.0 * radial.planes.len() as f64 * axial.spacings.len() as f64;
    check_patch_count(count).map_err(|error| case.refusal(&["geometry"], error))?;
    let of_sector =
        |k: usize| sector(&radial, [angles[k], angles[k + 1]], [open && k == 0, open && k + 2 == angles.len()]);
    let tiles: Vec<Tile> = (0..angles.len() - 1).flat_map(of_sector).collect();
    let (mut model, mut middles) = (Model::default(), Vec::new());
    for name in ["outer", "zmin", "zmax"] {
        group_named(&mut model.boundaries, name);
    }
    for (layer, levels) in axial.planes.windows(2).enumerate() {
        for tile in &tiles {
            let points = levels
                .iter()
                .flat_map(|&z| tile.net.iter().map(move |&([x, y], weight)| homogeneous(Vec3([x, y, z]), weight)));
            let patch = model
                .push(Nurbs { knots: [1, tile.net.len() / 2 - 1, 1].map(Knots::bezier), points: points.collect() });
            model.patches[patch].spacing = [tile.spacing, Spacing::default(), axial.spacings[layer]];
            let lids = [
                (layer == 0).then_some(("zmin", Side::new(2, false))),
                (levels[1] == z[1]).then_some(("zmax", Side::new(2, true))),
            ];
            for (name, side) in tile.outer_sides.iter().copied().chain(lids.into_iter().flatten()) {
                model.add_to_boundary(name, patch, side);
            }
            middles.push([tile.polar[0], tile.polar[1], 0.5 * (levels[0] + levels[1])]);
        }
    }
    let holds = |ring: &Ring, [radius, angle, z]: [f64; 3]| {
        let within = |[low, high]: [f64; 2], value: f64| low < value && value < high;
        within(ring.radius, radius)
            && within(ring.z, z)
            && ring.angle.is_none_or(|[from, to]| (angle - from).rem_euclid(360.0) < to - from)
    };
    let regions: Vec<&str> = rings.iter().map(|ring| ring.region.as_str()).collect();
    assign_parts(&mut model, case, "rings", &regions, |part, patch| holds(&rings[part], middles[patch]));
    Ok(model)
}
