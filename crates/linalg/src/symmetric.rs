//! Symmetric tensors of 3 x 3: one, or one for each point of a grid.

use crate::lanes::{Field, Lane, pointwise};
use cotree_support::Vec3;
use cotree_support::vec3::Scalar;

/// The row and the column of each stored component.
const COMPONENTS: [[usize; 2]; 6] = [[0, 0], [1, 1], [2, 2], [0, 1], [0, 2], [1, 2]];

/// For each row and column, its place in [`COMPONENTS`].
const PLACES: [[usize; 3]; 3] = [[0, 3, 4], [3, 1, 5], [4, 5, 2]];

/// A symmetric tensor, of plain numbers or of lanes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Symmetric<T = f64> {
    components: [T; 6],
}

impl Symmetric {
    /// `entry(row, column)` is asked only for the upper triangle.
    #[inline]
    pub fn from_fn(entry: impl Fn(usize, usize) -> f64) -> Self {
        Self { components: std::array::from_fn(|place| entry(COMPONENTS[place][0], COMPONENTS[place][1])) }
    }

    pub fn diagonal([xx, yy, zz]: [f64; 3]) -> Self {
        Self { components: [xx, yy, zz, 0.0, 0.0, 0.0] }
    }

    pub fn isotropic(value: f64) -> Self {
        Self::diagonal([value; 3])
    }
}

impl<T: Scalar> Symmetric<T> {
    #[inline(always)]
    pub fn times(&self, vector: Vec3<T>) -> Vec3<T> {
        let [xx, yy, zz, xy, xz, yz] = self.components;
        Vec3([Vec3([xx, xy, xz]).dot(vector), Vec3([xy, yy, yz]).dot(vector), Vec3([xz, yz, zz]).dot(vector)])
    }

    /// The components of `scale Vᵀ S V`, where `S` is this tensor and `V` has these columns.
    #[inline(always)]
    pub fn between(&self, [u, v, w]: [Vec3<T>; 3], scale: T) -> [T; 6] {
        let s_u = self.times(u) * scale;
        let s_v = self.times(v) * scale;
        let s_w = self.times(w) * scale;
        [u.dot(s_u), v.dot(s_v), w.dot(s_w), u.dot(s_v), u.dot(s_w), v.dot(s_w)]
    }
}

/// One symmetric tensor per point.
pub struct TensorField {
    components: [Field; 6],
}

impl TensorField {
    pub fn from_fn(len: usize, mut tensor: impl FnMut(usize) -> Symmetric) -> Self {
        Self { components: pointwise(len, |point| tensor(point).components) }
    }

    pub fn from_components(components: [Field; 6]) -> Self {
        Self { components }
    }

    #[inline(always)]
    pub fn lane(&self, index: usize) -> Symmetric<Lane> {
        let [xx, yy, zz, xy, xz, yz] = &self.components;
        let components =
            [xx.lane(index), yy.lane(index), zz.lane(index), xy.lane(index), xz.lane(index), yz.lane(index)];
        Symmetric { components }
    }

    #[inline]
    pub fn at(&self, point: usize) -> Symmetric {
        Symmetric { components: std::array::from_fn(|place| self.components[place][point]) }
    }

    #[inline]
    pub fn component(&self, row: usize, column: usize) -> &Field {
        &self.components[PLACES[row][column]]
    }
}

/// A material's tensor on one patch, in the axes of space.
#[derive(Clone, Copy)]
pub enum Coefficient<'a> {
    Constant(Symmetric),
    /// At the points of `patch.grid(0)`.
    PerPoint(&'a TensorField),
}

impl From<Symmetric> for Coefficient<'_> {
    fn from(tensor: Symmetric) -> Self {
        Self::Constant(tensor)
    }
}

impl<'a> From<&'a TensorField> for Coefficient<'a> {
    fn from(tensors: &'a TensorField) -> Self {
        Self::PerPoint(tensors)
    }
}

impl Coefficient<'_> {
    pub fn is_constant(&self) -> bool {
        matches!(self, Self::Constant(_))
    }

    pub fn assert_fits(&self, point_count: usize) {
        if let Self::PerPoint(tensors) = self {
            assert_eq!(tensors.component(0, 0).len(), point_count);
        }
    }

    #[inline(always)]
    pub fn lane(&self, index: usize) -> Symmetric<Lane> {
        match self {
            Self::Constant(tensor) => {
                let mut components = [Lane::splat(0.0); 6];
                for (component, &value) in components.iter_mut().zip(&tensor.components) {
                    *component = Lane::splat(value);
                }
                Symmetric { components }
            }
            Self::PerPoint(tensors) => tensors.lane(index),
        }
    }
}
