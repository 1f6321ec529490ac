//! Finds the sharp edges of solids that face a surface across a gap, or across a wall, that is thin beside their elements.
//!
//! The field fringes there on the length of the gap. Elements that are far larger converge so slowly that a comparison of orders
//! would miss most of their error.

use super::{Cell, CurvedMesh};
use crate::box_tree::BoxTree;
use cotree_spline::simplex::{self, Barycentric, EDGES, FACES, GRADIENTS};
use cotree_support::{Bounds, Parallel, Vec3};
use std::collections::BTreeMap;

/// The sine of the least angle between two faces that makes a sharp edge.
const SHARP: f64 = 0.3;
/// The cosine of the largest angle to its normal under which a surface faces a point.
const FACING: f64 = 0.8;
/// Of an edge's length. A face at right angles to the edge is half that length from its middle, and must not count.
const WIDEST_GAP: f64 = 0.4;

/// An edge of the mesh along a sharp edge of a solid.
pub(crate) struct Rim {
    cell: usize,
    ends: [usize; 2],
    pub length: f64,
    pub gap: f64,
}

/// A quarter of a curved face.
struct Triangle {
    nodes: [u32; 3],
    corners: [Vec3; 3],
    /// An outer face may be a mirror, with an image as far beyond it.
    is_outer: bool,
}

fn between([from, to]: [usize; 2], share: f64) -> Barycentric {
    let mut point = [0.0; 4];
    point[from] += 1.0 - share;
    point[to] += share;
    point
}

impl Triangle {
    /// Nothing, unless it faces the point.
    fn gap_to(&self, point: Vec3) -> Option<f64> {
        let [a, b, c] = self.corners;
        let normal = (b - a).cross(c - a).unit();
        let height = (point - a).dot(normal).abs();
        let sides = [[a, b], [b, c], [c, a]];
        let to_side = |[from, to]: [Vec3; 2]| {
            let share = ((point - from).dot(to - from) / (to - from).dot(to - from)).clamp(0.0, 1.0);
            (from + (to - from) * share - point).norm()
        };
        let is_above = sides.iter().all(|&[from, to]| (to - from).cross(point - from).dot(normal) >= 0.0);
        let distance = if is_above { height } else { sides.map(to_side).into_iter().fold(f64::INFINITY, f64::min) };
        (height > FACING * distance).then_some(if self.is_outer { 2.0 * distance } else { distance })
    }
}

impl CurvedMesh {
    /// Of the face opposite a corner, at a point of it.
    fn normal_at(&self, cell: usize, opposite: usize, point: Barycentric) -> Vec3 {
        let [u, v, w] = self.cells[cell].map.tangents(&simplex::term_gradients(point));
        let Vec3([x, y, z]) = GRADIENTS[opposite];
        (v.cross(w) * x + w.cross(u) * y + u.cross(v) * z).unit()
    }

    /// Only the borders of the cells that `counts` names are looked at, and the outer faces.
    pub(crate) fn rims_of_thin_gaps(&self, counts: &dyn Fn(&Cell) -> bool) -> Vec<Rim> {
        let mut triangles = Vec::new();
        // The faces at each edge, as cell, edge and opposite corner.
        let mut faces_at: BTreeMap<[u32; 2], Vec<[usize; 3]>> = BTreeMap::new();
        for (place, cell) in self.cells.iter().enumerate() {
            for (opposite, [i, j, k]) in FACES.into_iter().enumerate() {
                let beyond = self.beyond(place, opposite);
                if beyond.is_some_and(|(other, _)| !counts(cell) || self.cells[other].owner == cell.owner) {
                    continue;
                }
                let [a, b, c, ab, bc, ca] =
                    [[i, i], [j, j], [k, k], [i, j], [j, k], [k, i]].map(|ends| cell.map.at(between(ends, 0.5)));
                let nodes = [i, j, k].map(|corner| cell.nodes[corner]);
                let quarters = [[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]];
                triangles.extend(quarters.map(|corners| Triangle { nodes, corners, is_outer: beyond.is_none() }));
                for (edge, [from, to]) in
                    EDGES.into_iter().enumerate().filter(|(_, ends)| beyond.is_some() && !ends.contains(&opposite))
                {
                    let key = [cell.nodes[from].min(cell.nodes[to]), cell.nodes[from].max(cell.nodes[to])];
                    faces_at.entry(key).or_default().push([place, edge, opposite]);
                }
            }
        }
        let tree = BoxTree::numbered(triangles.iter().map(|triangle| Bounds::around(triangle.corners)));
        let rim = |(nodes, faces): ([u32; 2], Vec<[usize; 3]>)| {
            let normal =
                |&[cell, edge, opposite]: &[usize; 3]| self.normal_at(cell, opposite, between(EDGES[edge], 0.5));
            let [cell, edge, _] = faces[0];
            faces.iter().find(|face| normal(face).cross(normal(&faces[0])).norm() > SHARP)?;
            let ends = EDGES[edge];
            let map = &self.cells[cell].map;
            let (middle, length) = (map.at(between(ends, 0.5)), (map.0[ends[1]] - map.0[ends[0]]).norm());
            let near = tree
                .meeting(Bounds::around([middle]).grown(WIDEST_GAP * length))
                .into_iter()
                .map(|place| &triangles[place]);
            let apart = near.filter(|triangle| !nodes.iter().any(|node| triangle.nodes.contains(node)));
            let gap = apart.filter_map(|triangle| triangle.gap_to(middle)).fold(f64::INFINITY, f64::min);
            (gap < WIDEST_GAP * length).then_some(Rim { cell, ends, length, gap })
        };
        faces_at.into_iter().flat_map_on_threads(rim).collect()
    }

    /// At most this far apart.
    pub(crate) fn points_along(&self, rim: &Rim, spacing: f64) -> Vec<Vec3> {
        let steps = (rim.length / spacing).ceil() as usize;
        (0..steps)
            .map(|step| self.cells[rim.cell].map.at(between(rim.ends, (step as f64 + 0.5) / steps as f64)))
            .collect()
    }
}
