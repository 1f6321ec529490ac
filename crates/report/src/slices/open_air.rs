//! The air of a slice, where that has no mesh. It lies under the tiles of the magnets.

use super::rectangle::Rectangle;
use super::tile::{Tile, TileCopy, Vertex};
use cotree_results::Field;
use cotree_results::free_space::AnyPoint;
use cotree_spline::indices;
use cotree_support::{Parallel, RegionId, Vec3};

/// In pixels.
const STEP: usize = 7;

pub(crate) fn tile(field: &Field<'_>, anywhere: &AnyPoint<'_>, rectangle: &Rectangle) -> Tile {
    let [columns, rows] = [rectangle.columns, rectangle.rows].map(|pixels| pixels.div_ceil(STEP) + 1);
    let place = |column: usize, row: usize| [column, row].map(|steps| (STEP * steps) as f64);
    let in_air = |[column, row, _]: [usize; 3]| {
        let point = rectangle.point(place(column, row));
        let is_in_a_magnet = field.locations(point).next().is_some();
        if is_in_a_magnet { None } else { anywhere.b_at(point).filter(|b| b.is_finite()) }
    };
    let values: Vec<Option<Vec3>> = indices([columns, rows, 1]).map_on_threads(in_air).collect();
    // A node within a magnet takes the field of the air beside it, since its triangles show only outside.
    let vertex = |[column, row, _]: [usize; 3]| {
        let near =
            indices([3, 3, 1]).map(|[i, j, _]| [(column + i).clamp(1, columns) - 1, (row + j).clamp(1, rows) - 1]);
        let beside: Vec<Vec3> = near.filter_map(|[column, row]| values[column + columns * row]).collect();
        let mean = beside.iter().copied().sum::<Vec3>() / beside.len().max(1) as f64;
        let vector = values[column + columns * row].unwrap_or(mean);
        Vertex {
            place: place(column, row),
            vector,
            amplitude: vector.norm(),
            flux_function: 0.0,
            region: RegionId::default(),
        }
    };
    let halves = |[column, row, _]: [usize; 3]| {
        let first = column + columns * row;
        [[first, first + 1, first + columns + 1], [first, first + columns + 1, first + columns]]
    };
    Tile {
        vertices: indices([columns, rows, 1]).map(vertex).collect(),
        triangles: indices([columns - 1, rows - 1, 1]).flat_map(halves).collect(),
        outlines: Vec::new(),
        copies: vec![TileCopy::identity()],
    }
}
