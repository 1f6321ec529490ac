//! Integrals over a circular or racetrack coil, which cuts through the elements as it likes.
//!
//! Its current density `J = grad s × grad ψ` is the curl of a field `T`, so its load is
//!
//! ```text
//! (J, w) = (T, curl w) + ∮ (n × T) · w
//! ```
//!
//! The plain choice `T = s grad ψ` jumps where the coil's ends cross its bore. No quadrature gets that right, and its
//! error is a false current, which steel in the bore answers with many tesla. So we take
//!
//! ```text
//! T = s grad ψₕ − (ψ − ψₕ) grad s
//! ```
//!
//! which has the same curl for any continuous `ψₕ`. Ours is the spline whose coefficients are `ψ` at the vertices. In
//! the bore `T` is then a gradient of the discrete space: its integrals are exact, and leave no load there at all.
//!
//! The quadrature is refined to a third of the winding's thickness. Each point stands for a cell as large as its
//! weight, and a jump counts by the share of that cell on its inner side.

use crate::loads;
use cotree_linalg::lanes::{VectorField, pointwise};
use cotree_linalg::{add_scaled, norm};
use cotree_mesh::{Border, Patch};
use cotree_model::coil::{Location, Span, Winding};
use cotree_spline::nurbs::{MapPoint, MapValues, cartesian};
use cotree_spline::quadrature::{Grid, Rule, Share, subdivide};
use cotree_spline::tensor::{Basis, ValuesAndSlopes};
use cotree_spline::{Side, indices};
use cotree_support::Vec3;

/// How many intervals of the quadrature lie across the winding's thickness, and across half its height.
const INTERVALS_PER_FEATURE: f64 = 3.0;

/// A patch is surveyed at the ends of this many steps along each direction. No patch bends so much that it needs more.
const STEPS_OF_A_SURVEY: usize = 4;

/// The most quadrature points per direction that refinement may bring a patch to.
const MOST_POINTS: usize = 120;

/// The most intervals per element and direction: an element cannot follow a source much finer than itself.
const MOST_INTERVALS: usize = 8;

/// Keeps a count that is whole but for rounding from being rounded up.
const COUNT_SLACK: f64 = 1e-6;

/// A patch that passes a face of the coil by less than this share of the coil's size only touches it.
const TOUCHING: f64 = 1e-9;

/// A sheet below this share of its magnitude is rounding: `T` crosses the side at right angles.
const NO_SHEET: f64 = 1e-12;

/// Whether `T` may be other than zero in the patch: it must not lie wholly beyond an end, nor outside the tube that
/// continues the winding along its axis.
fn reaches(patch: &Patch, winding: &Winding) -> bool {
    let margin = TOUCHING * winding.thickness();
    let levels = patch.map.points.iter().map(|&point| winding.locate(cartesian(point)).level);
    let lowest = levels.clone().fold(f64::INFINITY, f64::min);
    let highest = levels.fold(f64::NEG_INFINITY, f64::max);
    if lowest >= 0.5 * winding.height - margin || highest <= margin - 0.5 * winding.height {
        return false;
    }
    let center = winding.center + winding.axis() * (0.5 * (lowest + highest));
    let tube = Winding { center, height: highest - lowest, ..winding.clone() };
    patch.map.bounds().meets(&tube.bounds(winding.outer_radius()).grown(-margin))
}

/// Whether a patch reaches between the two radii, as far as its quadrature can tell.
fn meets_tube(patch: &Patch, winding: &Winding, grid: &Grid) -> bool {
    let mut is_within_outer = false;
    let mut is_beyond_inner = false;
    for slab in grid.slabs() {
        let map = patch.map.on(&slab);
        for point in 0..map.size() {
            let distance = winding.locate(map.positions.at(point)).distance;
            is_within_outer |= distance < winding.outer_radius();
            is_beyond_inner |= distance > winding.inner_radius();
        }
        if is_within_outer && is_beyond_inner {
            return true;
        }
    }
    false
}

/// The coefficients of `ψₕ`. Glued patches have their common vertices in one place, so it is continuous.
fn spline_of_passed_share(patch: &Patch, winding: &Winding) -> Vec<f64> {
    let vertices = patch.map.on(&patch.space.greville_grid());
    (0..vertices.size())
        .map(|vertex| winding.passed_share(winding.locate(vertices.positions.at(vertex)).level))
        .collect()
}

/// Whether a wall of the winding runs through a patch, which the points of `map` survey. `T` is smooth in any other patch.
fn is_cut_by_a_wall(patch: &Patch, map: &MapValues, winding: &Winding) -> bool {
    /// Between two points that are further apart than this share of its radius, a wall could bulge far into the patch.
    const WIDEST_STEP: f64 = 0.25;
    /// As a share of the thickness. A face that is this near to a wall follows it.
    const FOLLOWING: f64 = 1e-3;

    let distances = (0..map.size()).map(|point| winding.locate(map.positions.at(point)).distance);
    let nearest = distances.clone().fold(f64::INFINITY, f64::min) + FOLLOWING * winding.thickness();
    let farthest = distances.fold(0.0, f64::max) - FOLLOWING * winding.thickness();
    let tangents = patch.map.at([0.5; 3]).tangents;
    let across_the_axis = |direction: usize| tangents[direction].unit().cross(winding.axis()).norm();
    let extents = patch.map.extents();
    let step = (0..3).map(|direction| extents[direction] * across_the_axis(direction)).fold(0.0, f64::max)
        / STEPS_OF_A_SURVEY as f64;
    winding.radii.iter().any(|&radius| step > WIDEST_STEP * radius || (nearest < radius && radius < farthest))
}

/// For each direction of a patch, how many intervals its quadrature needs from one side to the other.
fn intervals_needed(patch: &Patch, winding: &Winding) -> [f64; 3] {
    // The patch lies within the hull of its control points. `T` is a spline in the bore.
    let half_height = 0.5 * winding.height;
    let hull: Vec<Location> = patch.map.points.iter().map(|&point| winding.locate(cartesian(point))).collect();
    if hull.iter().all(|point| point.distance <= winding.inner_radius() * (1.0 + TOUCHING)) {
        return [0.0; 3];
    }
    let is_between_ends = hull.iter().all(|point| point.level.abs() <= half_height * (1.0 + TOUCHING));
    let steps = Rule::at((0..=STEPS_OF_A_SURVEY).map(|step| step as f64 / STEPS_OF_A_SURVEY as f64).collect());
    let map = patch.map.on(&Grid([steps.clone(), steps.clone(), steps]));

    // Features per metre, along the axis and across it.
    let axial_rate = if is_between_ends { 0.0 } else { 1.0 / half_height };
    let radial_rate = if is_cut_by_a_wall(patch, &map, winding) { 1.0 / winding.thickness() } else { 0.0 };

    // Each direction meets them as fast as it does at the worst of the points.
    let mut rates = [0.0_f64; 3];
    for here in (0..map.size()).map(|point| map.at(point)) {
        let outward = winding.locate(here.position).outward;
        for (rate, tangent) in rates.iter_mut().zip(here.tangents) {
            *rate =
                rate.max(tangent.dot(winding.axis()).abs() * axial_rate).max(tangent.dot(outward).abs() * radial_rate);
        }
    }
    rates.map(|rate| INTERVALS_PER_FEATURE * rate)
}

/// Gauss points on elements that are cut into intervals.
fn refined_grid(patch: &Patch, winding: &Winding) -> Grid {
    // A mesh of tetrahedra is made about as fine as the windings in it, and each level has more points.
    let needed = if patch.is_of_a_tetrahedron { [0.0; 3] } else { intervals_needed(patch, winding) };
    Grid([0, 1, 2].map(|direction| {
        let order = patch.gauss_order(direction);
        if patch.space.is_invariant_along(direction) {
            return Rule::gauss(&[0.0, 1.0], order);
        }
        let intervals = needed[direction].min((MOST_POINTS / order) as f64);
        let per_element = |length: f64| ((intervals * length - COUNT_SLACK).ceil() as usize).clamp(1, MOST_INTERVALS);
        Rule::gauss(&subdivide(&patch.space.knots[direction].breaks(), per_element), order)
    }))
}

/// The values that a function with this value and gradient takes on a point's cell. The three widths add in
/// squares, which gives the range the right variance.
#[inline]
fn span_on_cell(value: f64, gradient: Vec3, here: &MapPoint, cell: &[Share; 3]) -> Span {
    let rates = Vec3(here.tangents.map(|tangent| tangent.dot(gradient)));
    let shift = rates.dot(Vec3(cell.map(|range| range.shift)));
    let reaches = Vec3::from_fn(|direction| rates[direction] * cell[direction].half_width);
    Span { middle: value + shift, reach: reaches.norm() }
}

/// Per ampere-turn, at each point of a slab.
pub struct Sample {
    /// `T`
    pub field: VectorField,
    /// `J`
    pub density: VectorField,
}

impl Sample {
    /// The cells are those of the slab's points, direction by direction.
    fn new(
        winding: &Winding,
        map: &MapValues,
        spline: &ValuesAndSlopes,
        may_hold_wire: bool,
        cells: [&[Share]; 3],
    ) -> Self {
        let mut grid_indices = indices(cells.map(<[Share]>::len));
        let [tx, ty, tz, jx, jy, jz] = pointwise(map.size(), |point| {
            let [i, j, k] = grid_indices.next().expect("each point has a cell");
            let cell = [cells[0][i], cells[1][j], cells[2][k]];
            let here = map.at(point);
            let Location { distance, outward, level } = winding.locate(here.position);
            let between_ends = winding.share_of_height(span_on_cell(level, winding.axis(), &here, &cell));
            let between_radii = winding.share_of_thickness(span_on_cell(distance, outward, &here, &cell));

            // T = s grad ψₕ − (ψ − ψₕ) grad s
            let spline_gradient = here.gradient(Vec3(spline.slopes.each_ref().map(|slopes| slopes[point])));
            let shortfall = winding.passed_share(level) - spline.values[point];
            // A cell may overreach its patch. A point of a part beside the winding must not get a share by that.
            let in_tube = if may_hold_wire { between_radii } else { 0.0 };
            let enclosed_gradient = outward * (-in_tube / winding.thickness());
            let field = spline_gradient * winding.enclosed_share(distance) - enclosed_gradient * shortfall;
            // J = axis × outward / (thickness × height) within the winding.
            let density = winding.axis().cross(outward) * (between_ends * between_radii / winding.cross_section());
            [field[0], field[1], field[2], density[0], density[1], density[2]]
        });
        Self { field: VectorField([tx, ty, tz]), density: VectorField([jx, jy, jz]) }
    }
}

/// Calls `visit` for each slab of a fine grid over the patch or one of its sides, unless the coil is far from it.
pub fn sample(patch: &Patch, side: Option<Side>, winding: &Winding, mut visit: impl FnMut(&Grid, &MapValues, &Sample)) {
    if !reaches(patch, winding) {
        return;
    }
    let mut grid = refined_grid(patch, winding);
    let mut cells = grid.0.each_ref().map(Rule::shares);
    if let Some(side) = side {
        grid = grid.on_side(side);
        cells[side.normal()] = vec![Share::default()];
    }
    let may_hold_wire = meets_tube(patch, winding, &grid);
    let coefficients = spline_of_passed_share(patch, winding);
    // The slabs are layers across the last direction.
    let mut layers_left = cells[2].as_slice();
    for slab in grid.slabs() {
        let (layers, later_layers) = layers_left.split_at(slab.dims()[2]);
        let map = patch.map.on(&slab);
        let spline = Basis::new(&patch.space.knots, &slab).evaluate_with_slopes(&coefficients);
        visit(&slab, &map, &Sample::new(winding, &map, &spline, may_hold_wire, [&cells[0], &cells[1], layers]));
        layers_left = later_layers;
    }
}

/// Adds `(T, curl w)` for one ampere. An empty load stands for zeros, and stays empty if the coil is far away.
pub fn add_load(patch: &Patch, winding: &Winding, turns: f64, load: &mut Vec<f64>) {
    if !reaches(patch, winding) {
        return;
    }
    let mut integrals = loads::CurlLoad::new(patch);
    sample(patch, None, winding, |slab, map, sample| {
        integrals.add(&Basis::new(&patch.space.knots, slab), map, &sample.field);
    });
    let mut per_turn = Vec::new();
    integrals.finish(&mut per_turn);
    load.resize(per_turn.len(), 0.0);
    add_scaled(load, turns, &per_turn);

    // The solve never sees the load on these edges, but the flux linkage of given values there does.
    for side in patch.sides(Border::Dirichlet) {
        if let Some(sheet) = sheet(patch, side, winding, turns) {
            add_scaled(load, 1.0, &sheet.load);
        }
    }
}

/// The part of a coil's load that lies on one side of a patch, for one ampere.
pub(crate) struct Sheet {
    /// `∫ (n × T) · w`
    pub load: Vec<f64>,
    /// What that could be if `T` lay along the side.
    pub magnitude: Vec<f64>,
}

/// Nothing, if the load vanishes.
pub(crate) fn sheet(patch: &Patch, side: Side, winding: &Winding, turns: f64) -> Option<Sheet> {
    let mut load = Vec::new();
    let mut magnitude = Vec::new();
    sample(patch, Some(side), winding, |slab, map, sample| {
        // n × T = (−T) × n
        let field = VectorField::from_fn(map.size(), |point| sample.field.at(point) * -turns);
        let basis = Basis::new(&patch.space.knots, slab);
        loads::add_sheet(patch, side, &basis, map, &field, [&mut load, &mut magnitude]);
    });
    (norm(&load) > NO_SHEET * norm(&magnitude)).then_some(Sheet { load, magnitude })
}

#[cfg(test)]
mod tests {
    use super::*;
    use cotree_linalg::dot;
    use cotree_mesh::samples::Blocks;
    use std::f64::consts::PI;

    /// Oblique, and well within a box of 2 x 2 x 2.
    fn oblique_coil() -> Winding {
        let frame = [[2.0, 1.0, -2.0], [-2.0, 2.0, -1.0], [1.0, 2.0, 2.0]].map(|vector| Vec3(vector) / 3.0);
        Winding { center: Vec3([1.0, 0.95, 1.05]), frame, half_straight: [0.0; 2], radii: [0.3, 0.6], height: 0.5 }
    }

    /// Of one ampere-turn: the mean area of a turn, along the axis.
    fn magnetic_moment(winding: &Winding) -> Vec3 {
        let [inner, outer] = winding.radii;
        winding.axis() * (PI * (inner * inner + inner * outer + outer * outer) / 3.0)
    }

    #[test]
    fn the_samples_have_the_length_and_the_moment_of_a_turn() {
        let winding = oblique_coil();
        let mut length = 0.0;
        let mut moment_of_current = Vec3::ZERO;
        let mut integral_of_field = Vec3::ZERO;
        for patch in &Blocks::filled([2; 3]).warped().turned(1).mesh(2, 2).patches {
            sample(patch, None, &winding, |_, map, sample| {
                for point in 0..map.size() {
                    let current = sample.density.at(point) * map.volume_at(point);
                    length += current.norm();
                    moment_of_current += (map.positions.at(point) - winding.center).cross(current) * 0.5;
                    integral_of_field += sample.field.at(point) * map.volume_at(point);
                }
            });
        }
        let moment = magnetic_moment(&winding);
        assert!((length / (0.9 * PI) - 1.0).abs() < 2e-3);
        assert!((moment_of_current - moment).norm() < 2e-3 * moment.norm());
        assert!((integral_of_field - moment).norm() < 2e-3 * moment.norm());
    }

    #[test]
    fn the_flux_linkage_in_a_uniform_field_is_its_product_with_the_moment() {
        let winding = oblique_coil();
        let b = Vec3([0.3, -1.0, 2.0]);
        let mut linkage = 0.0;
        for patch in &Blocks::filled([2; 3]).turned(2).mesh(1, 3).patches {
            // At degree 1, an unknown is the circulation of `B × r / 2` along its edge.
            let vertices = patch.map.on(&patch.space.greville_grid()).positions;
            let circulation = |[from, to]: [usize; 2]| 0.5 * b.dot(vertices.at(from).cross(vertices.at(to)));
            let potential: Vec<f64> = patch.space.edge_ends().map(circulation).collect();
            let mut load = vec![0.0; potential.len()];
            add_load(patch, &winding, 7.0, &mut load);
            linkage += dot(&load, &potential);
        }
        assert!((linkage / (7.0 * b.dot(magnetic_moment(&winding))) - 1.0).abs() < 2e-3);
    }
}
