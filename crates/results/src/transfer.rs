//! A field at the points of a grid in another mesh of the same model, for the warm start of Newton's method.
//!
//! The patches of two levels mostly have parallel parameter lines. The grid then falls into a few blocks, each of which is a grid in one of the field's
//! patches too. So only the points along three edges of a block need to be located.

use crate::Field;
use cotree_fem::saturation::PointGrid;
use cotree_linalg::lanes::VectorField;
use cotree_mesh::tetrahedra;
use cotree_spline::quadrature::{Grid, Rule};
use cotree_spline::{flat, indices};
use cotree_support::{PatchId, Vec3};
use std::ops::Range;

/// Two parameters are the same if they differ by less. It is far above the error of locating a point.
const SAME_PARAMETER: f64 = 1e-6;

/// The indices of some points along each direction.
type Block = [Range<usize>; 3];

impl Field<'_> {
    /// The parameters along a direction of the points that follow a block's first, as long as those differ in no other.
    fn parameters_along(
        &self,
        points: PointGrid<'_>,
        block: &Block,
        (patch, first): (PatchId, [f64; 3]),
        direction: usize,
    ) -> Vec<f64> {
        let mut index = block.each_ref().map(|range| range.start);
        let mut last = first;
        let mut parameters = vec![first[direction]];
        for place in block[direction].clone().skip(1) {
            index[direction] = place;
            let runs_alike = |next: &[f64; 3]| {
                let stays = |other: usize| other == direction || (next[other] - first[other]).abs() < SAME_PARAMETER;
                next[direction] > last[direction] && (0..3).all(stays)
            };
            let position = points.positions.at(flat(points.dims, index));
            let Some(next) = self.locator().within_from(patch, last, position).filter(runs_alike) else { break };
            parameters.push(next[direction]);
            last = next;
        }
        parameters
    }

    /// Fills in `B` at some of a block's points from the first on, and returns how many those are along each direction.
    fn fill_start_of(
        &self,
        points: PointGrid<'_>,
        block: &Block,
        location: (PatchId, [f64; 3]),
        b: &mut [Vec3],
    ) -> [usize; 3] {
        let (patch, first) = location;
        // The points of a tetrahedron form no grid in a brick.
        if self.mesh.has_tetrahedra() {
            b[flat(points.dims, block.each_ref().map(|range| range.start))] = self.b_within(patch, first);
            return [1; 3];
        }
        let grid = Grid([0, 1, 2].map(|direction| Rule::at(self.parameters_along(points, block, location, direction))));
        let place_of =
            |index: [usize; 3]| flat(points.dims, [0, 1, 2].map(|direction| block[direction].start + index[direction]));
        let map = self.mesh.patches[patch].map.on(&grid);
        let slack = SAME_PARAMETER * self.mesh.patches[patch].map.bounds().diagonal();
        let is_met = |(point, index)| (map.positions.at(point) - points.positions.at(place_of(index))).norm() < slack;
        if grid.size() == 1 || !indices(grid.dims()).enumerate().all(is_met) {
            b[place_of([0; 3])] = self.b_within(patch, first);
            return [1; 3];
        }
        let values = self.b_on(patch, &grid, &map);
        indices(grid.dims()).enumerate().for_each(|(point, index)| b[place_of(index)] = values.at(point));
        grid.dims()
    }

    /// Looks first where the last point lay: in its patch, or in the bricks of its tetrahedron.
    fn locate_after(&self, last: Option<(PatchId, [f64; 3])>, point: Vec3) -> Option<(PatchId, [f64; 3])> {
        let locator = self.locator();
        let near_the_last = |(patch, start)| {
            if !self.mesh.has_tetrahedra() {
                return Some((patch, locator.within_from(patch, start, point)?));
            }
            let mut bricks = tetrahedra::bricks_beside(patch);
            bricks.find_map(|brick| Some((brick, locator.within(brick, point)?)))
        };
        last.and_then(near_the_last).or_else(|| locator.all(point).next())
    }

    /// `B` at points within the patches of another mesh. It is zero outside this one.
    pub fn b_at_points(&self, points: PointGrid<'_>) -> VectorField {
        let mut b = vec![Vec3::ZERO; points.positions.size()];
        let mut blocks: Vec<Block> = vec![points.dims.map(|count| 0..count)];
        let mut location: Option<(PatchId, [f64; 3])> = None;
        while let Some(mut block) = blocks.pop() {
            let first = points.positions.at(flat(points.dims, block.each_ref().map(|range| range.start)));
            location = self.locate_after(location, first);
            let done = location.map_or([1; 3], |location| self.fill_start_of(points, &block, location, &mut b));
            // What is left are up to three blocks.
            for direction in (0..3).rev() {
                let cut = block[direction].start + done[direction];
                let mut rest = block.clone();
                rest[direction].start = cut;
                block[direction].end = cut;
                blocks.extend((!rest[direction].is_empty()).then_some(rest));
            }
        }
        VectorField::from_fn(b.len(), |point| b[point])
    }
}
