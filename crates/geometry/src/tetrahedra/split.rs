//! Halves an edge, and with it all cells round it. The mesh stays conforming, and keeps its shape.

use super::{Cell, CurvedMesh};
use crate::box_tree::BoxTree;
use cotree_spline::simplex::{Barycentric, CubicMap, EDGES};
use cotree_support::{Bounds, Parallel, Vec3};

/// The half of a cell in which the middle of an edge takes the place of the corner `lost`.
fn half(cell: &Cell, [kept, lost]: [usize; 2], middle: u32) -> Cell {
    let in_whole = |mut point: Barycentric| {
        point[lost] *= 0.5;
        point[kept] += point[lost];
        point
    };
    let map = if cell.map.degree() == 1 {
        let mut map = cell.map;
        map.0[lost] = (map.0[lost] + map.0[kept]) * 0.5;
        map
    } else {
        CubicMap::through(|point| cell.map.at(in_whole(point)))
    };
    let mut nodes = cell.nodes;
    nodes[lost] = middle;
    Cell { reference: 0.5 * cell.reference, ..Cell::new(nodes, map, cell.owner, cell.element) }
}

impl CurvedMesh {
    /// Returns the new node.
    pub(super) fn split(&mut self, edge: [u32; 2]) -> u32 {
        let middle = self.around.len() as u32;
        self.around.push(Vec::new());
        for (place, own_edge) in self.ring(edge) {
            let [start, end] = EDGES[own_edge];
            let added = self.cells.len();
            let [first, second] = [[start, end], [end, start]].map(|ends| half(&self.cells[place], ends, middle));
            self.around[second.nodes[end] as usize].retain(|&cell| cell != place);
            self.around[middle as usize].push(place);
            for node in second.nodes {
                self.around[node as usize].push(added);
            }
            self.cells[place] = first;
            self.cells.push(second);
        }
        middle
    }

    /// Halves edges, the longest first, until none is longer than the sizes of some points allow. The size that a point allows
    /// grows by `growth` times the distance from it.
    pub(crate) fn refine_towards(&mut self, spots: &[(Vec3, f64)], growth: f64) {
        /// An edge of this many sizes is as near to its size as its halves would be.
        const LONGEST: f64 = std::f64::consts::SQRT_2;
        let tree = BoxTree::numbered(spots.iter().map(|&(point, _)| Bounds::around([point])));
        let mut fresh: Vec<usize> = if spots.is_empty() { Vec::new() } else { (0..self.cells.len()).collect() };
        while !fresh.is_empty() {
            let if_too_long = |edge: [u32; 2]| {
                let &(cell, own) = self.ring(edge).first()?;
                let [start, end] = EDGES[own].map(|corner| self.cells[cell].map.0[corner]);
                let (middle, length) = ((start + end) * 0.5, (end - start).norm());
                let needs_less =
                    |spot: usize| length > LONGEST * (spots[spot].1 + growth * (spots[spot].0 - middle).norm());
                let near = tree.meeting(Bounds::around([middle]).grown(length / (LONGEST * growth)));
                near.into_iter().any(needs_less).then_some((edge, length))
            };
            let mut long: Vec<([u32; 2], f64)> =
                self.edges_of(&fresh).into_iter().flat_map_on_threads(if_too_long).collect();
            long.sort_by(|a, b| b.1.total_cmp(&a.1));
            let nodes: Vec<u32> = long.into_iter().map(|(edge, _)| self.split(edge)).collect();
            fresh = nodes.into_iter().flat_map(|node| self.around[node as usize].iter().copied()).collect();
        }
    }
}
