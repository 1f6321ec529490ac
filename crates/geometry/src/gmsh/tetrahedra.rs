//! From the tetrahedra of a file to [curved ones](crate::tetrahedra), and from those to their bricks.

use super::cells::Lattice;
use super::corners::TETRAHEDRON_EDGES;
use super::file::{Element, MeshFile};
use super::kinds::{Family, Kind};
use crate::Multipatch;
use crate::file_patch::check_control_points;
use crate::limits::PLACE_DIGITS;
use crate::multipatch::{Alias, CutTetrahedra};
use crate::tetrahedra::{Cell, CurvedMesh};
use cotree_spline::knots::Knots;
use cotree_spline::nurbs::{Nurbs, homogeneous};
use cotree_spline::simplex::{self, Barycentric, CubicMap, EDGES, FIRST_BEND, TERMS};
use cotree_support::text::triple;
use cotree_support::{Parallel, Reporter, Result, Vec3, refuse};
use std::collections::HashMap;
use std::sync::OnceLock;

/// Of order 1, 2 or 3.
pub(super) fn is_a_tetrahedron(kind: Kind) -> bool {
    kind.family == Family::Simplex && kind.dimension == 3 && matches!(kind.nodes, 4 | 10 | 20)
}

/// Of a point among the nodes of order 3. Gmsh lists the corners, two nodes along each edge, and the faces opposite the corners 3 to 0.
fn place_of(point: Barycentric) -> usize {
    let corner_with = |is_wanted: fn(f64) -> bool| point.iter().position(|&share| is_wanted(share));
    match (corner_with(|share| share > 0.5), corner_with(|share| 0.0 < share && share < 0.5)) {
        (Some(corner), None) => corner,
        (Some(near), Some(far)) => {
            let directed = TETRAHEDRON_EDGES.iter().flat_map(|&[from, to]| [[from, to], [to, from]]);
            4 + directed.take_while(|&ends| ends != [near, far]).count()
        }
        (None, _) => TERMS - 1 - corner_with(|share| share == 0.0).unwrap_or(0),
    }
}

fn map_through(nodes: &[Vec3]) -> CubicMap {
    if nodes.len() == TERMS {
        return CubicMap::through(|point| nodes[place_of(point)]);
    }
    let mut map = CubicMap::straight([nodes[0], nodes[1], nodes[2], nodes[3]]);
    for (&[from, to], &middle) in TETRAHEDRON_EDGES.iter().zip(&nodes[4..]) {
        let edge = EDGES.iter().take_while(|&&ends| ends != [from.min(to), from.max(to)]).count();
        map.0[FIRST_BEND + edge] = (middle - (nodes[from] + nodes[to]) * 0.5) * 4.0;
    }
    map
}

/// The file's lengths are `scale` times the case's.
pub(super) fn read(file: &MeshFile, elements: &[&Element], scale: f64) -> Result<CurvedMesh> {
    let mut numbers: HashMap<u64, u32> = HashMap::new();
    let mut number_of = |tag: u64| {
        let next = numbers.len() as u32;
        *numbers.entry(tag).or_insert(next)
    };
    let corners: Vec<[u32; 4]> = elements
        .iter()
        .map(|element| std::array::from_fn(|corner| number_of(file.nodes_of(element)[corner])))
        .collect();
    let cell = |(place, (element, nodes)): (usize, (&&Element, [u32; 4]))| {
        let mut positions = Vec::with_capacity(element.kind.nodes);
        for &tag in file.nodes_of(element) {
            let Some(position) = file.nodes.position(tag) else {
                refuse!("element {}: there is no node {tag}", element.tag)
            };
            positions.push(position / scale);
        }
        Ok(Cell::new(nodes, map_through(&positions), element.owner, place))
    };
    let cells = elements.iter().zip(corners).enumerate().map_on_threads(cell).collect::<Result<_>>()?;
    let mut tetrahedra = CurvedMesh::new(cells, numbers.len());
    tetrahedra.drop_needless_bulges();
    Ok(tetrahedra)
}

/// The last cure of folded cells, with a warning.
pub(super) fn straighten(tetrahedra: &mut CurvedMesh, reporter: &Reporter) -> Result<()> {
    let moved = tetrahedra.straighten_folded();
    if let Some(corner) = tetrahedra.corner_of_an_inverted_cell() {
        let place = triple(corner, PLACE_DIGITS);
        refuse!(
            "a tetrahedron near {place} is turned inside out; look there for faces that nearly coincide or only just touch"
        );
    }
    if moved > 0 {
        super::corners::warn_of_straightening(moved, reporter);
    }
    Ok(())
}

/// For the brick at each corner and each of its control points, the share of each term of a map of this degree.
fn control_shares(degree: usize) -> &'static [Vec<[f64; TERMS]>; 4] {
    static SHARES: [OnceLock<[Vec<[f64; TERMS]>; 4]>; 3] = [const { OnceLock::new() }; 3];
    SHARES[degree - 1].get_or_init(|| {
        let lattice = Lattice::of_order(degree, 3);
        std::array::from_fn(|corner| {
            let nodes: Vec<[f64; TERMS]> =
                lattice.parameters().map(|at| simplex::terms(simplex::in_brick(corner, at))).collect();
            let mut shares = vec![[0.0; TERMS]; nodes.len()];
            for term in 0..TERMS {
                let values: Vec<Vec3> = nodes.iter().map(|terms| Vec3([terms[term], 0.0, 0.0])).collect();
                for (shares, point) in shares.iter_mut().zip(lattice.control_points(&values)) {
                    shares[term] = point[0];
                }
            }
            shares
        })
    })
}

/// Adds the four bricks of each cell. They are exact at the degree of its map. A user's mesh comes with its `elements`, and is still to be checked.
pub(super) fn cut(tetrahedra: &CurvedMesh, elements: Option<&[&Element]>, multipatch: &mut Multipatch) -> Result<()> {
    let knots = [1, 2, 3].map(Knots::bezier);
    let bricks_of = |cell: &Cell| {
        let degree = cell.map.degree();
        let brick = |shares: &Vec<[f64; TERMS]>| {
            let points: Vec<_> = shares.iter().map(|shares| homogeneous(cell.map.combination(shares), 1.0)).collect();
            check_control_points(&points)?;
            Ok(Nurbs { knots: std::array::from_fn(|_| knots[degree - 1].clone()), points })
        };
        control_shares(degree).iter().map(brick).collect::<Result<Vec<Nurbs>>>()
    };
    for (cell, bricks) in tetrahedra.cells.iter().zip(tetrahedra.cells.iter().map_on_threads(bricks_of)) {
        for map in bricks? {
            multipatch.push_aliased(map, elements.map(|elements| Alias::GmshElement(elements[cell.element].tag)));
        }
    }
    multipatch.tetrahedra = Some(CutTetrahedra {
        nodes: tetrahedra.cells.iter().map(|cell| cell.nodes).collect(),
        are_valid: elements.is_none(),
    });
    Ok(())
}
