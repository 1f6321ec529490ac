//! The mesh and the field on cells, for ParaView.
//!
//! Each patch is sampled on a lattice of nodes, of which a quadratic cell takes three in each direction. Patches share no nodes,
//! so fields can jump between them.

mod cells;
mod field;
mod layer;
mod nodes;

use crate::vtu;
use cells::{Lattice, Owners, add_to_legend, repeat};
use cotree_geometry::Face;
use cotree_mesh::{Border, Mesh};
use cotree_support::{PatchId, Table};
pub use field::Detail;
pub(crate) use field::of_field;
use nodes::Resolution;

/// In the columns `boundary` and `condition`, for a cell that has none.
const NONE: i32 = 0;
const DIRICHLET: i32 = 1;
const NEUMANN: i32 = 2;

/// The elements with patch and region, and then the outer faces, which have a boundary and a condition too.
pub fn of_mesh(mesh: &Mesh) -> vtu::Grid {
    let mut grid = vtu::Grid::default();
    let mut owners = Owners::default();
    let mut lattices: Table<PatchId, Lattice> = Table::new();
    for (id, patch) in mesh.patches.entries() {
        let nodes = Resolution::of_every_element(1).nodes(patch);
        let lattice = Lattice::add_to(&mut grid, nodes.dims(), &patch.map.on(&nodes).positions);
        owners.add(mesh, id, lattice.add_hexahedra(&mut grid, patch.map.handedness()));
        lattices.push(lattice);
    }

    let mut boundaries = vec![NONE; grid.cell_count()];
    let mut conditions = vec![NONE; grid.cell_count()];
    for face in Face::all(mesh.patches.len()) {
        let condition = match mesh.border(face) {
            Border::Dirichlet => DIRICHLET,
            Border::Neumann => NEUMANN,
            Border::Interface(_) => continue,
        };
        let cells = lattices[face.patch].add_quadrangles(&mut grid, face);
        owners.add(mesh, face.patch, cells);
        repeat(&mut boundaries, mesh.boundary_of(face).map_or(NONE, |boundary| boundary.number as i32), cells);
        repeat(&mut conditions, condition, cells);
    }

    grid.cell_data = owners.into_cell_data();
    grid.cell_data.extend([("boundary", boundaries), ("condition", conditions)]);
    add_to_legend(&mut grid, "region", &mesh.regions);
    add_to_legend(&mut grid, "boundary", &mesh.boundaries);
    grid.legend.extend([("condition dirichlet".into(), DIRICHLET), ("condition neumann".into(), NEUMANN)]);
    grid
}

#[cfg(test)]
mod tests {
    use super::cells::HEXAHEDRON;
    use super::*;
    use cotree_mesh::samples::Blocks;
    use cotree_results::samples::{assert_near, warped_mesh, with_uniform_field};
    use cotree_support::Vec3;

    #[test]
    fn every_cell_of_turned_patches_is_right_handed_and_together_they_fill_the_box() {
        let grid = of_mesh(&Blocks::filled([3, 2, 1]).turned(5).mesh(1, 2));
        let mut filled = 0.0;
        let mut covered = 0.0;
        for cell in grid.cells() {
            // In VTK's order, corners 1, 3 and 4 are the neighbours of corner 0.
            let edge_to = |corner: usize| cell[corner] - cell[0];
            let base = edge_to(1).cross(edge_to(3));
            if cell.len() == HEXAHEDRON.len() {
                filled += base.dot(edge_to(4));
            } else {
                covered += base.norm();
            }
        }
        assert!((filled - 6.0).abs() < 1e-12 && (covered - 22.0).abs() < 1e-12, "{filled}, {covered}");
        assert!(grid.cell_data.iter().all(|(_, column)| column.len() == grid.cell_count()));
    }

    #[test]
    fn a_uniform_field_is_the_same_at_every_node() {
        let uniform = Vec3([0.6, 0.0, -0.8]);
        let grid = with_uniform_field(&warped_mesh(Default::default()), uniform, |field| {
            of_field(std::slice::from_ref(field), &[], Detail::Full)
        })
        .unwrap();
        let (name, values) = &grid.point_vectors[0];
        assert_eq!((*name, values.len()), ("B", grid.points.len()));
        for &b in values {
            assert_near(b, uniform, 1e-12);
        }
    }
}
