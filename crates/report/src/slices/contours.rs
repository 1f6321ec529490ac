//! The flux lines of a plane or round model: contours of its flux function, with the same flux between any two.

use super::tile::{Segment, Tile};

/// Over the range of the flux function.
const LINES: f64 = 18.0;

/// The flux between two lines. They lie at the odd multiples of half of it, so an image of the opposite sign has the same ones.
pub(crate) fn spacing(tiles: &[Tile]) -> f64 {
    let values = || tiles.iter().flat_map(|tile| &tile.vertices).map(|vertex| vertex.flux_function);
    let range = values().fold(f64::NEG_INFINITY, f64::max) - values().fold(f64::INFINITY, f64::min);
    range / LINES
}

pub(crate) fn of(tile: &Tile, spacing: f64) -> Vec<Segment> {
    let mut segments = Vec::new();
    for mut corners in tile.corners().filter(|_| spacing.is_normal()) {
        corners.sort_by(|a, b| a.flux_function.total_cmp(&b.flux_function));
        let [low, middle, high] = corners.map(|corner| corner.flux_function / spacing - 0.5);
        for line in (low.floor() as i64 + 1..=high.floor() as i64).map(|line| line as f64) {
            let between = |[from, to]: [usize; 2]| {
                let levels = [low, middle, high];
                let share = (line - levels[from]) / (levels[to] - levels[from]);
                [0, 1].map(|axis| {
                    corners[from].place[axis] + share * (corners[to].place[axis] - corners[from].place[axis])
                })
            };
            segments.push([between([0, 2]), between(if line <= middle { [0, 1] } else { [1, 2] })]);
        }
    }
    segments
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::slices::tile::Vertex;
    use cotree_support::Vec3;

    #[test]
    fn the_contours_of_a_linear_function_are_even_lines() {
        let vertex = |[x, y]: [f64; 2]| Vertex {
            place: [x, y],
            vector: Vec3::ZERO,
            amplitude: 0.0,
            flux_function: x,
            region: Default::default(),
        };
        let tile = Tile {
            vertices: [[0.0, 0.0], [4.0, 0.0], [2.0, 2.0]].map(vertex).into(),
            triangles: vec![[0, 1, 2]],
            ..Tile::default()
        };
        assert_eq!(of(&tile, 2.0), [[[1.0, 0.0], [1.0, 1.0]], [[3.0, 0.0], [3.0, 1.0]]]);
    }
}
