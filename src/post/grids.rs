//! The mesh and the field on curved cells, for ParaView. Patches share no points, so fields can jump between them.

use super::Field;
use super::vtu::{self, Shape};
use crate::geometry::{Face, Group};
use crate::linalg::lanes::VectorField;
use crate::mesh::{Border, Mesh, Patch};
use crate::spline::quadrature::{Grid, Rule, subdivide};
use crate::spline::{flat, indices};
use crate::{PatchId, Result, Vec3};
use rayon::prelude::*;

/// VTK's order of the nodes of a quadratic hexahedron, with one digit per direction.
const HEXAHEDRON: [usize; 27] = [
    0, 200, 220, 20, 2, 202, 222, 22, 100, 210, 120, 10, 102, 212, 122, 12, 1, 201, 221, 21, 11, 211, 101, 121, 110,
    112, 111,
];
const QUADRANGLE: [[usize; 2]; 9] = [[0, 0], [2, 0], [2, 2], [0, 2], [1, 0], [2, 1], [1, 2], [0, 1], [1, 1]];

/// The nodes of quadratic cells, of which an element has enough for the solution's degree and the map's.
fn nodes(patch: &Patch, degree: usize) -> Grid {
    Grid(std::array::from_fn(|d| {
        let map = &patch.map.knots[d];
        let per_unit = if map.degree() > 1 { 2.0 * (map.degree() * (map.interior().count() + 1)) as f64 } else { 0.0 };
        Rule::at(subdivide(&patch.space.knots[d].breaks(), |length| {
            2 * degree.div_ceil(2).max((per_unit * length - 1e-9).ceil() as usize)
        }))
    }))
}

fn vectors(field: &VectorField) -> impl Iterator<Item = Vec3> + '_ {
    (0..field.0[0].len()).map(|point| field.at(point))
}

fn legend<'a, T>(what: &'a str, groups: &'a [Group<T>]) -> impl Iterator<Item = (String, i32)> + 'a {
    groups.iter().map(move |group| (format!("{what} {}", group.name), group.number as i32))
}

/// Adds a patch's cells, and returns how many.
fn add_hexahedra(grid: &mut vtu::Grid, patch: &Patch, dims: [usize; 3], first: usize) -> usize {
    let is_left_handed = patch.map.handedness() < 0.0;
    let node = |cell: [usize; 3], digits: usize| {
        let along = if is_left_handed { 2 - digits / 100 } else { digits / 100 };
        first + flat(dims, [2 * cell[0] + along, 2 * cell[1] + digits / 10 % 10, 2 * cell[2] + digits % 10])
    };
    let cells = indices(dims.map(|count| count / 2));
    cells.map(|cell| grid.add_cell(Shape::TriquadraticHexahedron, HEXAHEDRON.map(|digits| node(cell, digits)))).count()
}

fn label<const N: usize>(columns: &mut [Vec<i32>; N], values: [u32; N], cells: usize) {
    columns.iter_mut().zip(values).for_each(|(column, value)| column.extend(std::iter::repeat_n(value as i32, cells)));
}

/// The elements with patch and region, and the outer faces with boundary and condition.
pub fn of_mesh(mesh: &Mesh) -> vtu::Grid {
    let (mut grid, mut columns, mut starts) = (vtu::Grid::default(), [const { Vec::new() }; 4], Vec::new());
    for (id, patch) in mesh.ids().zip(&mesh.patches) {
        let (nodes, first) = (nodes(patch, 1), grid.points.len());
        grid.points.extend(vectors(&patch.map.on(&nodes).positions));
        label(
            &mut columns,
            [id.0 + 1, mesh.regions[patch.region].number, 0, 0],
            add_hexahedra(&mut grid, patch, nodes.dims(), first),
        );
        starts.push((first, nodes.dims()));
    }
    for face in Face::all(starts.len()).filter(|&face| mesh.border(face).link().is_none()) {
        let ((first, dims), [a, b]) = (starts[face.patch], face.side.tangents());
        let node = |[i, j, _]: [usize; 3], [s, t]: [usize; 2]| {
            let mut index = dims.map(|count| if face.side.is_high() { count - 1 } else { 0 });
            (index[a], index[b]) = (2 * i + s, 2 * j + t);
            first + flat(dims, index)
        };
        let cells = indices([dims[a] / 2, dims[b] / 2, 1])
            .map(|cell| grid.add_cell(Shape::BiquadraticQuad, QUADRANGLE.map(|offset| node(cell, offset))));
        let (region, boundary) = (
            mesh.regions[mesh.patches[face.patch].region].number,
            mesh.boundary_of(face).map_or(0, |group| group.number),
        );
        label(
            &mut columns,
            [face.patch.0 + 1, region, boundary, if mesh.border(face) == Border::Dirichlet { 1 } else { 2 }],
            cells.count(),
        );
    }
    grid.cell_data = ["patch", "region", "boundary", "condition"].into_iter().zip(columns).collect();
    grid.legend = legend("region", &mesh.regions).chain(legend("boundary", &mesh.boundaries)).collect();
    grid.legend.extend([("condition dirichlet".into(), 1), ("condition neumann".into(), 2)]);
    grid
}

/// Positions, `B` and `H` at the nodes of a patch.
fn values(field: &Field<'_>, id: PatchId) -> Result<([usize; 3], [VectorField; 3])> {
    let patch = &field.mesh.patches[id];
    let nodes = nodes(patch, patch.space.degree());
    let map = patch.map.on(&nodes);
    let (b, mut points) = (field.b_on(id, &nodes, &map), indices(nodes.dims()));
    let b = VectorField::from_fn(map.size(), |k| {
        let index = points.next().unwrap_or_default();
        if map.at(k).is_singular() { field.b_within(id, nodes.parameters(index)) } else { b.at(k) }
    });
    let h = field.h_from(id, &b, &map.positions)?;
    Ok((nodes.dims(), [map.positions, b, h]))
}

pub fn of_field(field: &Field<'_>) -> Result<vtu::Grid> {
    let (mesh, mut grid, mut columns) = (field.mesh, vtu::Grid::default(), [const { Vec::new() }; 2]);
    let all: Vec<_> = (0..mesh.patches.len())
        .into_par_iter()
        .map(|index| values(field, PatchId::new(index)))
        .collect::<Result<_>>()?;
    let [mut all_b, mut all_h, mut magnitudes] = [const { Vec::new() }; 3];
    for ((id, patch), (dims, [positions, b, h])) in mesh.ids().zip(&mesh.patches).zip(all) {
        let first = grid.points.len();
        label(
            &mut columns,
            [id.0 + 1, mesh.regions[patch.region].number],
            add_hexahedra(&mut grid, patch, dims, first),
        );
        grid.points.extend(vectors(&positions));
        all_b.extend(vectors(&b).flat_map(|b| b.0));
        all_h.extend(vectors(&h).flat_map(|h| h.0));
        magnitudes.extend(vectors(&b).map(Vec3::norm));
    }
    grid.point_data = vec![("B", all_b), ("H", all_h), ("|B|", magnitudes)];
    grid.cell_data = ["patch", "region"].into_iter().zip(columns).collect();
    grid.legend = legend("region", &mesh.regions).collect();
    Ok(grid)
}
