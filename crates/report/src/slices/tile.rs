//! Triangles that cover a part of a slice, and the copies of them that the device's symmetry makes.

use super::rectangle::Place;
use cotree_support::{RegionId, Vec3};

#[derive(Clone, Copy)]
pub(crate) struct Vertex {
    pub place: Place,
    /// Of the first part of the field, as it is in the mesh.
    pub vector: Vec3,
    /// Over all parts. It is not a number where there is nothing to show.
    pub amplitude: f64,
    /// Its contours are the flux lines of a plane or round model.
    pub flux_function: f64,
    pub region: RegionId,
}

pub(crate) struct TileCopy {
    /// As SVG has it: `(x, y) ↦ (a x + c y + e, b x + d y + f)`.
    pub matrix: [f64; 6],
    /// What it makes of a field along x, y and z.
    pub fields: [Vec3; 3],
}

impl TileCopy {
    pub(crate) fn identity() -> Self {
        Self { matrix: [1.0, 0.0, 0.0, 1.0, 0.0, 0.0], fields: std::array::from_fn(Vec3::axis) }
    }

    pub(crate) fn place(&self, [x, y]: Place) -> Place {
        let [a, b, c, d, e, f] = self.matrix;
        [a * x + c * y + e, b * x + d * y + f]
    }

    pub(crate) fn field(&self, vector: Vec3) -> Vec3 {
        (0..3).map(|axis| self.fields[axis] * vector[axis]).sum()
    }
}

pub(crate) type Segment = [Place; 2];

#[derive(Default)]
pub(crate) struct Tile {
    pub vertices: Vec<Vertex>,
    pub triangles: Vec<[usize; 3]>,
    /// The borders of the regions.
    pub outlines: Vec<Segment>,
    pub copies: Vec<TileCopy>,
}

impl Tile {
    pub(crate) fn append(&mut self, other: Self) {
        let first = self.vertices.len();
        self.vertices.extend(other.vertices);
        self.triangles.extend(other.triangles.into_iter().map(|corners| corners.map(|corner| first + corner)));
        self.outlines.extend(other.outlines);
    }

    pub(crate) fn corners(&self) -> impl Iterator<Item = [Vertex; 3]> + '_ {
        self.triangles.iter().map(|corners| corners.map(|corner| self.vertices[corner]))
    }
}

/// Twice the signed area of a triangle.
pub(crate) fn doubled_area([a, b, c]: [Place; 3]) -> f64 {
    (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
}
