//! Integrals over a circular or racetrack coil, which cuts through the elements as it likes.
//!
//! The quadrature is refined to a third of the winding's thickness. Each point stands for a cell as large as its
//! weight, and a jump counts by the share of that cell on its inner side.

use super::loads;
use crate::Vec3;
use crate::case::coil::Winding;
use crate::linalg::lanes::VectorField;
use crate::mesh::Patch;
use crate::spline::nurbs::{MapValues, cartesian};
use crate::spline::quadrature::{Grid, Rule, subdivide};
use crate::spline::tensor::Basis;
use crate::spline::{Side, indices};

/// The most quadrature points per direction that refinement may bring a patch to.
const MOST_POINTS: usize = 120;
/// The most cells per element and direction: an element cannot follow a source much finer than itself.
const MOST_CELLS: f64 = 8.0;

/// Whether the patch reaches into the coil or its bore.
fn reaches(patch: &Patch, winding: &Winding) -> bool {
    patch.map.bounds().meets(&winding.bounds(winding.radii[1]).grown(-1e-9 * winding.thickness()))
}

fn grid(patch: &Patch, winding: &Winding) -> Grid {
    let places: Vec<_> = patch.map.points.iter().map(|&point| winding.locate(cartesian(point))).collect();
    let in_bore = places.iter().all(|place| place.0 <= winding.radii[0] * (1.0 + 1e-9));
    let between_ends = places.iter().all(|place| place.2.abs() <= 0.5 * winding.height * (1.0 + 1e-9));
    let (extents, middle, affine) = (patch.map.extents(), patch.map.at([0.5; 3]), patch.map.is_affine());
    Grid(std::array::from_fn(|d| {
        let along = middle.tangents[d].unit().dot(winding.axis()).abs();
        let (axial, radial) = if affine { (along, (1.0 - along * along).max(0.0).sqrt()) } else { (1.0, 1.0) };
        let rate = f64::max(
            if between_ends { 0.0 } else { 2.0 * axial / winding.height },
            if in_bore { 0.0 } else { radial / winding.thickness() },
        );
        let order = patch.gauss_order(d);
        let cells = (3.0 * rate * extents[d]).min((MOST_POINTS / order) as f64);
        Rule::gauss(
            &subdivide(&patch.space.knots[d].breaks(), |length| {
                (cells * length - 1e-6).ceil().clamp(1.0, MOST_CELLS) as usize
            }),
            order,
        )
    }))
}

/// `T` and the current density, per ampere-turn.
pub struct Sample {
    pub field: VectorField,
    pub density: VectorField,
}

/// Calls `visit` for each slab of a fine grid over the patch or one of its sides.
pub fn sample(patch: &Patch, side: Option<Side>, winding: &Winding, mut visit: impl FnMut(&Grid, &MapValues, &Sample)) {
    if !reaches(patch, winding) {
        return;
    }
    let mut grid = grid(patch, winding);
    // From each point to the middle of its cell, and half the cell's width.
    let mut cells = grid.0.each_ref().map(|rule| {
        let cell = |start: &mut f64, (point, weight): (&f64, &f64)| {
            Some([std::mem::replace(start, *start + weight) + 0.5 * weight - point, 0.5 * weight])
        };
        rule.points.iter().zip(&rule.weights).scan(0.0, cell).collect::<Vec<[f64; 2]>>()
    });
    if let Some(side) = side {
        (grid, cells[side.normal()]) = (grid.on_side(side), vec![[0.0; 2]]);
    }
    let mut first_layer = 0;
    for slab in grid.slabs() {
        let (map, mut points) = (patch.map.on(&slab), indices(slab.dims()));
        let [x, y, z, u, v, w] = crate::linalg::lanes::pointwise(map.size(), |point| {
            let ([i, j, k], here) = (points.next().unwrap_or_default(), map.at(point));
            let cell = [cells[0][i], cells[1][j], cells[2][first_layer + k]];
            let (distance, away, level) = winding.locate(here.position);
            let across = |normal: Vec3| {
                (0..3)
                    .map(|d| (here.tangents[d].dot(normal), cell[d]))
                    .fold((0.0, 0.0), |sum, (rate, [shift, half])| (sum.0 + rate * shift, (rate * half).hypot(sum.1)))
            };
            let (shift, reach) = across(winding.axis());
            let (share, outward) = (
                winding.share_of_height(level + shift, reach),
                if distance > 0.0 { away / distance } else { Vec3::ZERO },
            );
            let (shift, reach) = across(outward);
            let field = winding.axis() * (share * winding.strength(distance));
            let density = winding.axis().cross(outward)
                * (share * winding.share_of_thickness(distance + shift, reach)
                    / (winding.thickness() * winding.height));
            [field[0], field[1], field[2], density[0], density[1], density[2]]
        });
        visit(&slab, &map, &Sample { field: VectorField([x, y, z]), density: VectorField([u, v, w]) });
        first_layer += slab.dims()[2];
    }
}

/// Adds `(T, curl w)` for one ampere.
pub fn add_load(patch: &Patch, winding: &Winding, turns: f64, load: &mut Vec<f64>) {
    if reaches(patch, winding) {
        let (mut sum, mut own) = (loads::CurlLoad::new(patch), Vec::new());
        sample(patch, None, winding, |slab, map, sample| {
            sum.add(&Basis::new(&patch.space.knots, slab), map, &sample.field)
        });
        sum.finish(&mut own);
        load.resize(own.len(), 0.0);
        crate::linalg::add_scaled(load, turns, &own);
    }
}

/// `∫ (n × T) · w` over a side for one ampere, and its magnitude, unless it vanishes.
pub fn sheet(patch: &Patch, side: Side, winding: &Winding, turns: f64) -> Option<[Vec<f64>; 2]> {
    let (mut load, mut magnitude) = (Vec::new(), Vec::new());
    sample(patch, Some(side), winding, |slab, map, sample| {
        let field = VectorField::from_fn(map.size(), |point| sample.field.at(point) * -turns);
        loads::add_sheet(patch, side, &Basis::new(&patch.space.knots, slab), map, &field, [&mut load, &mut magnitude]);
    });
    (crate::linalg::norm(&load) > 1e-12 * crate::linalg::norm(&magnitude)).then_some([load, magnitude])
}
