//! VTK's cells on a lattice of nodes, and the numbers that go with them.

use crate::vtu::{self, Shape};
use cotree_geometry::{Face, Group};
use cotree_linalg::lanes::VectorField;
use cotree_mesh::Mesh;
use cotree_spline::{flat, indices, volume};
use cotree_support::PatchId;

/// VTK's order of the nodes of a triquadratic hexahedron.
#[rustfmt::skip]
pub(super) const HEXAHEDRON: [[usize; 3]; 27] = [
    // The corners, below and above.
    [0, 0, 0], [2, 0, 0], [2, 2, 0], [0, 2, 0],
    [0, 0, 2], [2, 0, 2], [2, 2, 2], [0, 2, 2],
    // The middles of the edges: below, above and upright.
    [1, 0, 0], [2, 1, 0], [1, 2, 0], [0, 1, 0],
    [1, 0, 2], [2, 1, 2], [1, 2, 2], [0, 1, 2],
    [0, 0, 1], [2, 0, 1], [2, 2, 1], [0, 2, 1],
    // The middles of the faces, and of the cell.
    [0, 1, 1], [2, 1, 1], [1, 0, 1], [1, 2, 1], [1, 1, 0], [1, 1, 2],
    [1, 1, 1],
];
/// The same for a biquadratic quadrangle: the corners, the middles of the edges, and the middle.
const QUADRANGLE: [[usize; 2]; 9] = [[0, 0], [2, 0], [2, 2], [0, 2], [1, 0], [2, 1], [1, 2], [0, 1], [1, 1]];

/// The nodes of one patch among the points of the file.
pub(super) struct Lattice {
    first_point: usize,
    dims: [usize; 3],
}

impl Lattice {
    pub(super) fn add_to(grid: &mut vtu::Grid, dims: [usize; 3], positions: &VectorField) -> Self {
        let first_point = grid.points.len();
        grid.points.extend((0..volume(dims)).map(|node| positions.at(node)));
        Self { first_point, dims }
    }

    fn point(&self, node: [usize; 3]) -> usize {
        self.first_point + flat(self.dims, node)
    }

    /// Adds the cells that fill the patch, and returns how many.
    pub(super) fn add_hexahedra(&self, grid: &mut vtu::Grid, handedness: f64) -> usize {
        let mut offsets = HEXAHEDRON;
        // VTK's cells must be right-handed, or their volume is negative.
        if handedness < 0.0 {
            offsets = offsets.map(|[i, j, k]| [2 - i, j, k]);
        }
        let cells = self.dims.map(|nodes| nodes / 2);
        for cell in indices(cells) {
            let points = offsets.map(|[i, j, k]| self.point([2 * cell[0] + i, 2 * cell[1] + j, 2 * cell[2] + k]));
            grid.add_cell(Shape::TriquadraticHexahedron, points);
        }
        volume(cells)
    }

    /// The same with linear cells, which take two nodes in each direction.
    pub(super) fn add_linear_hexahedra(&self, grid: &mut vtu::Grid, handedness: f64) -> usize {
        let corner = |&[i, j, k]: &[usize; 3]| [if handedness < 0.0 { 1 - i / 2 } else { i / 2 }, j / 2, k / 2];
        let cells = self.dims.map(|nodes| nodes - 1);
        for cell in indices(cells) {
            let points =
                HEXAHEDRON[..8].iter().map(corner).map(|[i, j, k]| self.point([cell[0] + i, cell[1] + j, cell[2] + k]));
            grid.add_cell(Shape::Hexahedron, points);
        }
        volume(cells)
    }

    /// Adds the cells that cover one face of the patch, and returns how many.
    pub(super) fn add_quadrangles(&self, grid: &mut vtu::Grid, face: Face) -> usize {
        let [first, second] = face.side.tangents();
        let level = if face.side.is_high() { self.dims[face.side.normal()] - 1 } else { 0 };
        let cells = [self.dims[first] / 2, self.dims[second] / 2, 1];
        for cell in indices(cells) {
            let points = QUADRANGLE.map(|[i, j]| {
                let mut node = [level; 3];
                node[first] = 2 * cell[0] + i;
                node[second] = 2 * cell[1] + j;
                self.point(node)
            });
            grid.add_cell(Shape::BiquadraticQuad, points);
        }
        volume(cells)
    }
}

pub(super) fn repeat(column: &mut Vec<i32>, value: i32, cells: usize) {
    column.extend(std::iter::repeat_n(value, cells));
}

/// For each cell, the numbers by which users know its patch, region and subdomain.
#[derive(Default)]
pub(super) struct Owners {
    patches: Vec<i32>,
    regions: Vec<i32>,
    subdomains: Vec<i32>,
}

impl Owners {
    pub(super) fn add(&mut self, mesh: &Mesh, patch: PatchId, cells: usize) {
        repeat(&mut self.patches, patch.index() as i32 + 1, cells);
        repeat(&mut self.regions, mesh.regions[mesh.patches[patch].region].number as i32, cells);
        repeat(&mut self.subdomains, mesh.subdomains.of(patch).index() as i32 + 1, cells);
    }

    pub(super) fn into_cell_data(self) -> Vec<(&'static str, Vec<i32>)> {
        vec![("patch", self.patches), ("region", self.regions), ("subdomain", self.subdomains)]
    }
}

pub(super) fn add_to_legend<T>(grid: &mut vtu::Grid, column: &str, groups: &[Group<T>]) {
    for group in groups {
        grid.legend.push((format!("{column} {}", group.name), group.number as i32));
    }
}
