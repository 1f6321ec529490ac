//! Cuts tetrahedra, prisms and triangles into one brick at each corner.
//!
//! The middles of an element's edges and faces, and its own, are the other corners of these bricks. An element of order 2 is
//! quadratic along any line, so its bricks are exact at degree 2. Bricks in the same mesh are halved, to meet them.

use super::cells::{Lattice, corners_on};
use super::file::{Element, MeshFile};
use super::kinds::{Family, Kind};
use crate::multipatch::sides_in;
use cotree_spline::nurbs::Nurbs;
use cotree_spline::{Side, indices};
use cotree_support::{Parallel, Reporter, Result, Vec3, refuse};
use std::collections::HashMap;

/// The ends of the edge that each node beyond the corners lies on, in Gmsh's order.
pub(super) const TETRAHEDRON_EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [2, 0], [3, 0], [3, 2], [3, 1]];
const PRISM_EDGES: [[usize; 2]; 9] = [[0, 1], [0, 2], [0, 3], [1, 2], [1, 4], [2, 5], [3, 4], [3, 5], [4, 5]];
/// The lower edge of each of the prism's quadrangles, which may have a node in its middle.
const PRISM_FACES: [[usize; 2]; 3] = [[0, 1], [0, 2], [1, 2]];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Shape {
    Triangle,
    Tetrahedron,
    Prism,
}

/// A point of an element: its barycentric coordinates, and in a prism its height from 0 to 1.
#[derive(Clone, Copy)]
struct Place {
    weights: [f64; 4],
    height: f64,
}

/// One of the bricks of an element.
pub(crate) struct Brick {
    pub map: Nurbs,
    /// Its sides that lie in a facet of the element, each with the places of that facet's corners.
    pub facets: Vec<(Side, Vec<usize>)>,
}

impl Shape {
    pub(crate) fn of(kind: Kind) -> Option<Self> {
        match (kind.family, kind.dimension, kind.nodes) {
            (Family::Simplex, 2, 3 | 6) => Some(Self::Triangle),
            (Family::Simplex, 3, 4 | 10) => Some(Self::Tetrahedron),
            (Family::Mixed, 3, 6 | 15 | 18) => Some(Self::Prism),
            _ => None,
        }
    }

    pub(crate) fn corners(self) -> usize {
        match self {
            Self::Triangle => 3,
            Self::Tetrahedron => 4,
            Self::Prism => 6,
        }
    }

    /// Of its simplex, which in a prism is the triangle.
    fn vertices(self) -> usize {
        if self == Self::Tetrahedron { 4 } else { 3 }
    }

    /// A point of the brick at a corner. Direction `d` leads to the vertex `d + 1` places on, or along a prism.
    /// Each corner of the brick is the mean of the vertex and of those that its directions have led to, and the brick is
    /// trilinear between these.
    fn place(self, corner: usize, parameters: [f64; 3]) -> Place {
        let vertices = self.vertices();
        let mut weights = [0.0; 4];
        for far in indices([2, 2, vertices - 2]) {
            let blend: f64 =
                (0..vertices - 1).map(|d| if far[d] == 1 { parameters[d] } else { 1.0 - parameters[d] }).product();
            let members = 1 + far.iter().sum::<usize>();
            for step in (0..vertices).filter(|&step| step == 0 || far[step - 1] == 1) {
                weights[(corner + step) % vertices] += blend / members as f64;
            }
        }
        let rise = if self == Self::Prism { 0.5 * parameters[2] } else { 0.0 };
        Place { weights, height: if corner < vertices { rise } else { 1.0 - rise } }
    }

    /// The weight of a corner in the straight element.
    fn linear(self, corner: usize, Place { weights, height }: Place) -> f64 {
        let vertices = self.vertices();
        weights[corner % vertices] * if corner < vertices { 1.0 - height } else { height }
    }

    /// The function that is 1 in the middle of an edge, and 0 at the corners and on the other edges.
    fn bubble(self, [from, to]: [usize; 2], place: Place) -> f64 {
        let [first, second] = [from, to].map(|corner| corner % self.vertices());
        if first == second {
            place.weights[first] * 4.0 * place.height * (1.0 - place.height)
        } else {
            4.0 * self.linear(from, place) * place.weights[second]
        }
    }

    fn edges(self) -> &'static [[usize; 2]] {
        match self {
            Self::Triangle => &TETRAHEDRON_EDGES[..3],
            Self::Tetrahedron => &TETRAHEDRON_EDGES,
            Self::Prism => &PRISM_EDGES,
        }
    }

    /// The corners of the facet in which the brick at a corner has its low side across a direction.
    fn facet(self, corner: usize, direction: usize) -> Vec<usize> {
        let vertices = self.vertices();
        let in_simplex = (0..vertices).filter(|&step| step != direction + 1).map(|step| (corner + step) % vertices);
        match self {
            Self::Prism if direction < 2 => in_simplex.flat_map(|vertex| [vertex, vertex + vertices]).collect(),
            _ => in_simplex.map(|vertex| vertex + corner / vertices * vertices).collect(),
        }
    }
}

/// An element with the positions of its corners, and the offsets of its other nodes from the straight element.
struct Placed {
    shape: Shape,
    corners: Vec<Vec3>,
    offsets: Vec<Vec3>,
}

/// For the nodes that have been moved towards their straight edges, the share of their offsets that is left.
pub(crate) type Curvatures = HashMap<u64, f64>;

impl Placed {
    fn new(file: &MeshFile, element: &Element, shape: Shape, curvatures: &Curvatures) -> Result<Self> {
        /// Beside its edge, a smaller offset is the rounding of the file.
        const STRAIGHT: f64 = 1e-9;
        let tags = file.nodes_of(element);
        let mut positions = Vec::with_capacity(tags.len());
        for &tag in tags {
            let Some(position) = file.nodes.position(tag) else {
                refuse!("element {}: there is no node {tag}", element.tag)
            };
            positions.push(position);
        }
        let further = positions.split_off(shape.corners());
        let mut placed = Self { shape, corners: positions, offsets: Vec::new() };
        let mut offsets = Vec::new();
        for (number, node) in further.into_iter().enumerate() {
            // The nodes of faces come last, and are offset from the element whose edges are curved already.
            if number == shape.edges().len() {
                placed.offsets.clone_from(&offsets);
            }
            offsets.push(match shape.edges().get(number) {
                Some(&[from, to]) => node - (placed.corners[from] + placed.corners[to]) * 0.5,
                None => {
                    let ends = PRISM_FACES[number - PRISM_EDGES.len()];
                    node - placed.at(Place {
                        weights: std::array::from_fn(|vertex| 0.5 * f64::from(ends.contains(&vertex))),
                        height: 0.5,
                    })
                }
            });
        }
        placed.offsets = offsets
            .into_iter()
            .zip(&tags[shape.corners()..])
            .map(|(offset, tag)| offset * *curvatures.get(tag).unwrap_or(&1.0))
            .collect();
        let size = (placed.corners[1] - placed.corners[0]).norm();
        if placed.offsets.iter().all(|offset| offset.norm() <= STRAIGHT * size) {
            placed.offsets.clear();
        }
        Ok(placed)
    }

    fn straight_at(&self, place: Place) -> Vec3 {
        self.corners.iter().enumerate().map(|(corner, &position)| position * self.shape.linear(corner, place)).sum()
    }

    fn at(&self, place: Place) -> Vec3 {
        let edges = self.shape.edges();
        let of_edges = edges.iter().map(|&edge| self.shape.bubble(edge, place));
        let of_faces = PRISM_FACES
            .iter()
            .map(|&[from, to]| 16.0 * place.weights[from] * place.weights[to] * place.height * (1.0 - place.height));
        self.straight_at(place)
            + self.offsets.iter().zip(of_edges.chain(of_faces)).map(|(&offset, bubble)| offset * bubble).sum()
    }

    /// Whether its Jacobian stays well above zero, beside that of the straight element.
    fn is_valid(&self) -> bool {
        const LEAST_SHARE: f64 = 0.05;
        const STEP: f64 = 1e-4;
        const STEPS: usize = 3;

        let is_planar = self.shape == Shape::Triangle;
        let jacobian = |position: &dyn Fn(Place) -> Vec3, corner: usize, parameters: [f64; 3]| {
            let [u, v, w] = [0, 1, 2].map(|direction| {
                let mut ahead = parameters;
                ahead[direction] += STEP;
                position(self.shape.place(corner, ahead)) - position(self.shape.place(corner, parameters))
            });
            u.cross(v).dot(if is_planar { Vec3::axis(2) } else { w })
        };
        let holds = |corner: usize, index: [usize; 3]| {
            let parameters = index.map(|step| step as f64 / STEPS as f64);
            jacobian(&|place| self.at(place), corner, parameters)
                / jacobian(&|place| self.straight_at(place), corner, parameters)
                > LEAST_SHARE
        };
        self.offsets.is_empty()
            || (0..self.shape.corners()).all(|corner| indices([STEPS + 1; 3]).all(|index| holds(corner, index)))
    }
}

/// Gmsh puts the nodes of order 2 on the true surface, even if that folds an element. Such nodes are moved back towards
/// their straight edges, in all elements that share them.
pub(crate) fn untangle(file: &MeshFile, elements: &[&Element]) -> Result<Curvatures> {
    /// From this round on, what is left of an offset goes. That may fold a neighbour, so as many rounds follow.
    const ROUNDS: usize = 8;
    const KEPT_SHARE: f64 = 0.6;

    let mut curvatures = Curvatures::new();
    for round in 1..=2 * ROUNDS {
        let nodes_if_folded = |element: &&Element| -> Result<&[u64]> {
            let Some(shape) = Shape::of(element.kind).filter(|shape| element.kind.nodes > shape.corners()) else {
                return Ok(&[]);
            };
            let further = &file.nodes_of(element)[shape.corners()..];
            let is_settled = round > 1 && further.iter().all(|tag| !curvatures.contains_key(tag));
            Ok(if is_settled || Placed::new(file, element, shape, &curvatures)?.is_valid() { &[] } else { further })
        };
        let folded: Vec<Result<&[u64]>> = elements.iter().map_on_threads(nodes_if_folded).collect();
        let nodes: std::collections::HashSet<u64> =
            folded.into_iter().collect::<Result<Vec<_>>>()?.concat().into_iter().collect();
        if nodes.is_empty() {
            break;
        }
        for tag in nodes {
            *curvatures.entry(tag).or_insert(1.0) *= if round < ROUNDS { KEPT_SHARE } else { 0.0 };
        }
    }
    Ok(curvatures)
}

pub(crate) fn warn_of_straightening(nodes: usize, reporter: &Reporter) {
    reporter.warn(format!(
        "some curved elements were folded, so {nodes} nodes are moved towards their straight edges, which changes the shape a little; \
         mesh curved faces more finely"
    ));
}

/// `lattices` are those of a brick of order 1 and of order 2.
pub(crate) fn bricks_at_corners(
    file: &MeshFile,
    element: &Element,
    shape: Shape,
    curvatures: &Curvatures,
    lattices: &[Lattice; 2],
) -> Result<Vec<Brick>> {
    let placed = Placed::new(file, element, shape, curvatures)?;
    let lattice = &lattices[usize::from(!placed.offsets.is_empty())];
    let brick = |corner: usize| {
        let map = lattice.patch_through(|parameters| placed.at(shape.place(corner, parameters)))?;
        let facets =
            (0..element.kind.dimension).map(|direction| (Side::new(direction, false), shape.facet(corner, direction)));
        Ok(Brick { map, facets: facets.collect() })
    };
    (0..shape.corners()).map(brick).collect()
}

/// The halves of a brick, along each of its directions.
pub(crate) fn halved(whole: &Nurbs, dimension: usize) -> Vec<Brick> {
    let brick = |half: [usize; 3]| {
        let part = |map: Nurbs, direction: usize| {
            map.part(direction, 0.5 * half[direction] as f64, 0.5 * (half[direction] + 1) as f64)
        };
        let outer_sides = sides_in(dimension).filter(|side| usize::from(side.is_high()) == half[side.normal()]);
        Brick {
            map: (0..dimension).fold(whole.clone(), part),
            facets: outer_sides.map(|side| (side, corners_on(side, dimension))).collect(),
        }
    };
    indices([2, 2, dimension - 1]).map(brick).collect()
}
