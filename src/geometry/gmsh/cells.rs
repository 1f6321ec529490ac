//! Gmsh's element types, and the Bézier patch through the nodes of a hexahedron or quadrangle.

use crate::geometry::model::patch_from_file;
use crate::spline::knots::Knots;
use crate::spline::nurbs::{Nurbs, homogeneous};
use crate::spline::{flat, indices, volume};
use crate::{Result, Vec3};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    /// A point, line, quadrangle or hexahedron of order 3 at most.
    Brick,
    HighBrick,
    Simplex,
    Mixed,
}

#[derive(Clone, Copy, Debug)]
pub struct Kind {
    pub family: Family,
    pub dimension: usize,
    pub nodes: usize,
}

impl Kind {
    pub fn from_code(code: i64) -> Option<Self> {
        type Row = (Family, usize, &'static [(i64, usize)]);
        const TYPES: [Row; 9] = [
            (Family::Brick, 0, &[(15, 1)]),
            (Family::Brick, 1, &[(1, 2), (8, 3), (26, 4), (27, 5), (28, 6)]),
            (Family::Brick, 2, &[(3, 4), (16, 8), (10, 9), (39, 12), (36, 16)]),
            (Family::Brick, 3, &[(5, 8), (17, 20), (12, 27), (99, 32), (92, 64)]),
            (Family::HighBrick, 2, &[(37, 25), (38, 36), (40, 16), (41, 20)]),
            (Family::HighBrick, 3, &[(93, 125), (94, 216), (100, 44), (101, 56)]),
            (Family::Simplex, 2, &[(2, 3), (9, 6), (20, 9), (21, 10), (22, 12), (23, 15), (24, 15), (25, 21)]),
            (Family::Simplex, 3, &[(4, 4), (11, 10), (29, 20), (30, 35), (31, 56), (137, 16)]),
            (Family::Mixed, 3, &[(6, 6), (13, 18), (18, 15), (90, 40), (7, 5), (14, 14), (19, 13), (118, 30)]),
        ];
        TYPES.iter().find_map(|&(family, dimension, codes)| {
            codes.iter().find(|known| known.0 == code).map(|&(_, nodes)| Self { family, dimension, nodes })
        })
    }

    pub fn plural(self) -> &'static str {
        match (self.family, self.dimension) {
            (Family::Simplex, 3) => "tetrahedra",
            (Family::Simplex, _) => "triangles and no volume",
            (Family::Mixed, _) => "prisms or pyramids",
            _ => "elements above order 3",
        }
    }
}

const CORNERS: [[usize; 3]; 8] =
    [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]];
const HEXAHEDRON_EDGES: [[usize; 2]; 12] =
    [[0, 1], [0, 3], [0, 4], [1, 2], [1, 5], [2, 3], [2, 6], [3, 7], [4, 5], [4, 7], [5, 6], [6, 7]];
const HEXAHEDRON_FACES: [[usize; 4]; 6] =
    [[0, 3, 2, 1], [0, 1, 5, 4], [0, 4, 7, 3], [1, 2, 6, 5], [2, 3, 7, 6], [4, 5, 6, 7]];
const QUADRANGLE_EDGES: [[usize; 2]; 4] = [[0, 1], [1, 2], [2, 3], [3, 0]];

pub fn corner_node(corner: [usize; 3]) -> usize {
    CORNERS.iter().position(|known| *known == corner).unwrap_or(0)
}

/// The lattice point of each node. Gmsh lists corners, edges, faces and the inside; up to order 3 the nodes
/// within each of them follow the order of its corners.
fn lattice(dimension: usize, order: usize) -> Vec<[usize; 3]> {
    let mut entities: Vec<&[usize]> = Vec::new();
    if dimension == 3 {
        entities
            .extend(HEXAHEDRON_EDGES.iter().map(|edge| &edge[..]).chain(HEXAHEDRON_FACES.iter().map(|face| &face[..])));
    } else {
        entities.extend(QUADRANGLE_EDGES.iter().map(|edge| &edge[..]));
    }
    entities.push(&[0, 1, 2, 3, 4, 5, 6, 7][..1 << dimension]);
    let mut points: Vec<[usize; 3]> =
        CORNERS[..1 << dimension].iter().map(|corner| corner.map(|c| c * order)).collect();
    for corners in entities.into_iter().filter(|_| order > 1) {
        let spans = |d: usize| corners.iter().any(|&corner| CORNERS[corner][d] != CORNERS[corners[0]][d]);
        let inward = |&corner: &usize| {
            std::array::from_fn(|d| {
                (CORNERS[corner][d] * order).clamp(usize::from(spans(d)), order - usize::from(spans(d)))
            })
        };
        points.extend(corners.iter().take(if order == 2 { 1 } else { 8 }).map(inward));
    }
    points
}

/// Where an incomplete element has no node, transfinite interpolation of its edges stands in.
fn from_edges(net: &[Vec3], dims: [usize; 3], dimension: usize, index: [usize; 3]) -> Vec3 {
    let order = dims[0] - 1;
    let blend = |kept: Option<usize>| {
        let blended = |d: usize| d < dimension && Some(d) != kept;
        let term = |corner: [usize; 3]| {
            let share = |d: usize| if corner[d] == 1 { index[d] } else { order - index[d] } as f64 / order as f64;
            let source = std::array::from_fn(|d| if blended(d) { corner[d] * order } else { index[d] });
            net[flat(dims, source)] * (0..3).filter(|&d| blended(d)).map(share).product::<f64>()
        };
        indices(std::array::from_fn(|d| 1 + usize::from(blended(d)))).map(term).sum::<Vec3>()
    };
    (0..dimension).map(|d| blend(Some(d))).sum::<Vec3>() - blend(None) * (dimension - 1) as f64
}

pub fn patch(kind: Kind, nodes: &[Vec3]) -> Result<Nurbs> {
    /// Bézier coefficients from the values at equal steps, for orders 1 to 3.
    const TO_BEZIER: [&[&[f64]]; 3] = [
        &[&[1.0, 0.0], &[0.0, 1.0]],
        &[&[1.0, 0.0, 0.0], &[-0.5, 2.0, -0.5], &[0.0, 0.0, 1.0]],
        &[
            &[1.0, 0.0, 0.0, 0.0],
            &[-5.0 / 6.0, 3.0, -1.5, 1.0 / 3.0],
            &[1.0 / 3.0, -1.5, 3.0, -5.0 / 6.0],
            &[0.0, 0.0, 0.0, 1.0],
        ],
    ];
    let dimension = kind.dimension;
    let order = (1..3).find(|order: &usize| nodes.len() <= (order + 1).pow(dimension as u32)).unwrap_or(3);
    let dims = std::array::from_fn(|d| if d < dimension { order + 1 } else { 1 });
    let mut net = vec![Vec3::ZERO; volume(dims)];
    for (node, index) in lattice(dimension, order).into_iter().enumerate() {
        net[flat(dims, index)] = nodes.get(node).copied().unwrap_or_else(|| from_edges(&net, dims, dimension, index));
    }
    for d in 0..dimension {
        let convert = |index: [usize; 3]| {
            let value = |k: usize| net[flat(dims, std::array::from_fn(|axis| if axis == d { k } else { index[axis] }))];
            TO_BEZIER[order - 1][index[d]].iter().enumerate().map(|(k, &weight)| value(k) * weight).sum()
        };
        net = indices(dims).map(convert).collect();
    }
    patch_from_file(
        vec![(order, Knots::bezier(order).values().to_vec()); dimension],
        net.into_iter().map(|point| homogeneous(point, 1.0)).collect(),
    )
}
