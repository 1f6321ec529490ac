//! Small things that a large face has overlooked.
//!
//! Gmsh asks for the size only at a few points of a triangle. So it may leave one far larger than a magnet or a coil just above it.
//! No rising order mends that, and the levels would agree on a wrong field.

use super::CurvedMesh;
use crate::box_tree::BoxTree;
use cotree_spline::simplex::{EDGES, FACES};
use cotree_support::{Bounds, Parallel, Vec3};
use std::collections::{BTreeMap, BTreeSet};

/// An edge has overlooked a point if it is this many times as long as the point's size allows in the edge's middle.
const TOO_LONG_FOR_ITS_MIDDLE: f64 = 2.0;
/// Or this many times as long as that allows at one of its ends.
const TOO_LONG_FOR_AN_END: f64 = 8.0;
/// The size at a node, as a share of its longest edge on a border. The shorter ones may run across something thin.
const SIZE_PER_LONGEST_EDGE: f64 = 0.7;

impl CurvedMesh {
    /// With the positions of their ends.
    fn edges_of_borders(&self) -> BTreeMap<[u32; 2], [Vec3; 2]> {
        let of_cell = |place: usize| {
            let cell = &self.cells[place];
            let borders: Vec<usize> = (0..FACES.len()).filter(|&face| self.is_a_border(place, face)).collect();
            let edges = EDGES.into_iter().filter(move |edge| borders.iter().any(|face| !edge.contains(face)));
            edges.map(move |mut edge| {
                edge.sort_by_key(|&corner| cell.nodes[corner]);
                (edge.map(|corner| cell.nodes[corner]), edge.map(|corner| cell.map.0[corner]))
            })
        };
        (0..self.cells.len()).flat_map(of_cell).collect()
    }

    /// Those of the nodes on borders, and of some further points, that a border has overlooked. Each comes with its size, which
    /// is meant to grow by `growth` times the distance.
    pub(crate) fn overlooked(&self, further: Vec<(Vec3, f64)>, growth: f64) -> Vec<(Vec3, f64)> {
        let edges = self.edges_of_borders();
        let mut of_nodes: BTreeMap<u32, (Vec3, f64)> = BTreeMap::new();
        for (nodes, ends) in &edges {
            for (&node, &position) in nodes.iter().zip(ends) {
                let (_, size) = of_nodes.entry(node).or_insert((position, 0.0));
                *size = size.max(SIZE_PER_LONGEST_EDGE * (ends[1] - ends[0]).norm());
            }
        }
        let spots: Vec<(Vec3, f64)> = of_nodes.into_values().chain(further).collect();
        let tree = BoxTree::numbered(spots.iter().map(|&(point, _)| Bounds::around([point])));
        let needing_less = |point: Vec3, size: f64| {
            let mut near = tree.meeting(Bounds::around([point]).grown(size / growth));
            near.retain(|&spot| spots[spot].1 + growth * (spots[spot].0 - point).norm() < size);
            near
        };
        let overlooked_by = |&[start, end]: &[Vec3; 2]| {
            let length = (end - start).norm();
            let at_ends = [start, end].map(|point| needing_less(point, length / TOO_LONG_FOR_AN_END));
            [needing_less((start + end) * 0.5, length / TOO_LONG_FOR_ITS_MIDDLE), at_ends.concat()].concat()
        };
        let found: BTreeSet<usize> = edges.values().flat_map_on_threads(overlooked_by).collect();
        found.into_iter().map(|spot| spots[spot]).collect()
    }
}
