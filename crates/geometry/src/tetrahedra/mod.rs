//! A mesh of curved tetrahedra, before it is cut into bricks.

pub(crate) mod gaps;
mod overlooked;
mod split;
#[cfg(test)]
mod tests;
mod untangle;

use cotree_spline::simplex::{self, CubicMap, EDGES, FACES, FIRST_BEND, FIRST_BULGE, FIRST_SKEW};
use cotree_support::{Parallel, Vec3};
use std::collections::{BTreeSet, HashMap};

/// Beside the length of an edge, a smaller offset from the straight line is rounding.
const STRAIGHT: f64 = 1e-9;

/// A cell whose `det J` is below this share of the cube of its longest edge is a *sliver*. It is unfolded as if it had that much.
const SLIVER: f64 = 1e-3;

#[derive(Clone)]
pub(crate) struct Cell {
    pub nodes: [u32; 4],
    pub map: CubicMap,
    /// The faces between cells that differ in this are borders, and give the shape.
    pub owner: i64,
    /// The place of the element of the file that it is, or was split from.
    pub element: usize,
    /// What its `det J` is held against: that of the straight element, or its share of that.
    reference: f64,
}

fn determinant([u, v, w]: [Vec3; 3]) -> f64 {
    u.cross(v).dot(w)
}

impl Cell {
    pub(crate) fn new(nodes: [u32; 4], mut map: CubicMap, owner: i64, element: usize) -> Self {
        let corners = map.0;
        let length = |from: usize, to: usize| (corners[to] - corners[from]).norm();
        let of_edges = EDGES
            .into_iter()
            .enumerate()
            .flat_map(|(edge, [i, j])| [FIRST_BEND, FIRST_SKEW].map(|first| (first + edge, length(i, j))));
        let of_faces = FACES
            .into_iter()
            .enumerate()
            .map(|(face, [i, j, k])| (FIRST_BULGE + face, length(i, j) + length(j, k) + length(k, i)));
        for (term, size) in of_edges.chain(of_faces) {
            if map.0[term].norm() <= STRAIGHT * size {
                map.0[term] = Vec3::ZERO;
            }
        }
        let longest = EDGES.into_iter().map(|[i, j]| length(i, j)).fold(0.0, f64::max);
        let straight = determinant(map.chords()) / longest.powi(3);
        // Where rounding has lost the sign, it is the one that Gmsh gives all elements.
        let sign = if straight < -STRAIGHT { -1.0 } else { 1.0 };
        Self { nodes, map, owner, element, reference: sign * straight.abs().max(SLIVER) * longest.powi(3) }
    }

    fn corner_of(&self, node: u32) -> Option<usize> {
        self.nodes.iter().position(|&own| own == node)
    }

    /// Its place among [`EDGES`].
    fn edge_of(&self, [first, second]: [u32; 2]) -> Option<usize> {
        let [first, second] = [self.corner_of(first)?, self.corner_of(second)?];
        EDGES.iter().position(|&ends| ends == [first.min(second), first.max(second)])
    }

    /// The normal of the face opposite a corner, if that face lies in a plane.
    fn normal_if_flat(&self, opposite: usize) -> Option<Vec3> {
        /// Of an edge's length.
        const FLAT: f64 = 1e-7;
        let [a, b, c] = FACES[opposite].map(|corner| self.map.0[corner]);
        let normal = (b - a).cross(c - a).unit();
        let edges = (0..EDGES.len()).filter(|&edge| !EDGES[edge].contains(&opposite));
        let mut terms = edges.flat_map(|edge| [FIRST_BEND + edge, FIRST_SKEW + edge]).chain([FIRST_BULGE + opposite]);
        terms.all(|term| self.map.0[term].dot(normal).abs() <= FLAT * (b - a).norm()).then_some(normal)
    }
}

#[derive(Clone)]
pub(crate) struct CurvedMesh {
    pub cells: Vec<Cell>,
    /// The cells at each node.
    around: Vec<Vec<usize>>,
}

impl CurvedMesh {
    pub(crate) fn new(cells: Vec<Cell>, node_count: usize) -> Self {
        let mut around = vec![Vec::new(); node_count];
        for (place, cell) in cells.iter().enumerate() {
            for node in cell.nodes {
                around[node as usize].push(place);
            }
        }
        Self { cells, around }
    }

    fn edges_of(&self, cells: &[usize]) -> BTreeSet<[u32; 2]> {
        let of_cell = |nodes: [u32; 4]| EDGES.map(|[i, j]| [nodes[i].min(nodes[j]), nodes[i].max(nodes[j])]);
        cells.iter().flat_map(|&cell| of_cell(self.cells[cell].nodes)).collect()
    }

    /// The cells round an edge, each with the place that the edge has in it.
    fn ring(&self, edge: [u32; 2]) -> Vec<(usize, usize)> {
        self.around[edge[0] as usize].iter().filter_map(|&cell| Some((cell, self.cells[cell].edge_of(edge)?))).collect()
    }

    /// The cell across the face opposite a corner, and its own corner opposite that face.
    pub(crate) fn beyond(&self, cell: usize, opposite: usize) -> Option<(usize, usize)> {
        let face = FACES[opposite].map(|corner| self.cells[cell].nodes[corner]);
        let has_the_face =
            |other: usize| other != cell && face.iter().all(|node| self.cells[other].nodes.contains(node));
        let other = self.around[face[0] as usize].iter().copied().find(|&other| has_the_face(other))?;
        Some((other, self.cells[other].nodes.iter().position(|node| !face.contains(node))?))
    }

    fn is_a_border(&self, cell: usize, opposite: usize) -> bool {
        self.beyond(cell, opposite).is_none_or(|(other, _)| self.cells[other].owner != self.cells[cell].owner)
    }

    /// Of the cells of each owner.
    pub(crate) fn volumes(&self) -> HashMap<i64, f64> {
        /// A side. `det J` has the degree 6.
        const POINTS: usize = 4;
        let rule: Vec<_> =
            simplex::rule(POINTS).into_iter().map(|(point, weight)| (simplex::term_gradients(point), weight)).collect();
        let volume = |cell: &Cell| match cell.map.degree() {
            1 => determinant(cell.map.chords()) / 6.0,
            _ => rule.iter().map(|(gradients, weight)| weight * determinant(cell.map.tangents(gradients))).sum(),
        };
        let mut volumes = HashMap::new();
        for (cell, volume) in self.cells.iter().zip(self.cells.iter().map_on_threads(volume)) {
            *volumes.entry(cell.owner).or_default() += f64::abs(volume);
        }
        volumes
    }

    /// Leaves each edge a parabola through its middle.
    pub(crate) fn make_quadratic(&mut self) {
        for cell in &mut self.cells {
            cell.map.0[FIRST_SKEW..].fill(Vec3::ZERO);
        }
    }

    /// Lets the middle of each face follow its edges, unless that would change the shape.
    pub(crate) fn drop_needless_bulges(&mut self) {
        for cell in 0..self.cells.len() {
            for face in 0..FACES.len() {
                let bulges = self.cells[cell].map.0[FIRST_BULGE + face] != Vec3::ZERO;
                if bulges && (!self.is_a_border(cell, face) || self.cells[cell].normal_if_flat(face).is_some()) {
                    for (cell, face) in self.beyond(cell, face).into_iter().chain([(cell, face)]) {
                        self.cells[cell].map.0[FIRST_BULGE + face] = Vec3::ZERO;
                    }
                }
            }
        }
    }
}
