//! Vectors in space, of plain numbers or of SIMD lanes, and boxes along the axes.
//!
//! What works on lanes is `#[inline(always)]` and has no closures, or it would be compiled without the vector
//! instructions that `linalg::lanes` chooses at run time.

use std::ops::{Add, AddAssign, Div, Index, IndexMut, Mul, Neg, Sub};

#[derive(
    Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize, bytemuck::Pod, bytemuck::Zeroable,
)]
#[repr(transparent)]
pub struct Vec3<T = f64>(pub [T; 3]);

/// What the components must be able to do.
pub trait Scalar: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> {}
impl<T: Copy + Add<Output = T> + Sub<Output = T> + Mul<Output = T>> Scalar for T {}

impl<T: Scalar> Vec3<T> {
    #[inline(always)]
    pub fn dot(self, other: Self) -> T {
        self[0] * other[0] + self[1] * other[1] + self[2] * other[2]
    }

    #[inline(always)]
    pub fn cross(self, other: Self) -> Self {
        let x = self[1] * other[2] - self[2] * other[1];
        let y = self[2] * other[0] - self[0] * other[2];
        let z = self[0] * other[1] - self[1] * other[0];
        Self([x, y, z])
    }
}

impl Vec3 {
    pub const ZERO: Self = Self([0.0; 3]);

    #[inline]
    pub fn from_fn(mut component: impl FnMut(usize) -> f64) -> Self {
        // Written out, since `array::from_fn` is not inlined in the crates that are optimised for size.
        Self([component(0), component(1), component(2)])
    }

    /// The unit vector along x, y or z.
    #[inline]
    pub fn axis(direction: usize) -> Self {
        Self::from_fn(|component| f64::from(component == direction))
    }

    #[inline]
    pub fn norm(self) -> f64 {
        self.dot(self).sqrt()
    }

    /// The zero vector has none, and gives NaN.
    #[inline]
    pub fn unit(self) -> Self {
        self / self.norm()
    }

    /// Anticlockwise. Right angles are exact.
    #[inline]
    pub fn turned_about_z(self, degrees: f64) -> Self {
        let (sin, cos) = degrees.to_radians().sin_cos();
        let [sin, cos] = if degrees % 90.0 == 0.0 { [sin.round(), cos.round()] } else { [sin, cos] };
        Self([cos * self[0] - sin * self[1], sin * self[0] + cos * self[1], self[2]])
    }

    #[inline]
    pub fn is_finite(self) -> bool {
        self.0.into_iter().all(f64::is_finite)
    }

    /// With zero for each component that is smaller than `noise`.
    #[inline]
    pub fn without_noise(self, noise: f64) -> Self {
        Self(self.0.map(|component| if component.abs() < noise { 0.0 } else { component }))
    }

    /// The smaller component in each direction.
    #[inline]
    fn lowest(self, other: Self) -> Self {
        Self::from_fn(|direction| self[direction].min(other[direction]))
    }

    /// The larger component in each direction.
    #[inline]
    fn highest(self, other: Self) -> Self {
        Self::from_fn(|direction| self[direction].max(other[direction]))
    }

    /// Whether no component exceeds that of `other`.
    #[inline]
    fn is_below(self, other: Self) -> bool {
        (0..3).all(|direction| self[direction] <= other[direction])
    }
}

impl<T: Scalar> Add for Vec3<T> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self([self[0] + other[0], self[1] + other[1], self[2] + other[2]])
    }
}

impl<T: Scalar> Sub for Vec3<T> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self([self[0] - other[0], self[1] - other[1], self[2] - other[2]])
    }
}

impl<T: Scalar> Mul<T> for Vec3<T> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: T) -> Self {
        Self([self[0] * factor, self[1] * factor, self[2] * factor])
    }
}

impl Div<f64> for Vec3 {
    type Output = Self;
    #[inline]
    fn div(self, divisor: f64) -> Self {
        Self([self[0] / divisor, self[1] / divisor, self[2] / divisor])
    }
}

impl Neg for Vec3 {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        self * -1.0
    }
}

impl AddAssign for Vec3 {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl std::iter::Sum for Vec3 {
    #[inline]
    fn sum<I: Iterator<Item = Self>>(vectors: I) -> Self {
        vectors.fold(Self::ZERO, Add::add)
    }
}

impl<T> Index<usize> for Vec3<T> {
    type Output = T;
    #[inline(always)]
    fn index(&self, direction: usize) -> &T {
        &self.0[direction]
    }
}

impl<T> IndexMut<usize> for Vec3<T> {
    #[inline]
    fn index_mut(&mut self, direction: usize) -> &mut T {
        &mut self.0[direction]
    }
}

/// A box with faces parallel to the axes. Its surface belongs to it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub min: Vec3,
    pub max: Vec3,
}

impl Bounds {
    /// The smallest box that holds the points. Without any, it holds nothing.
    #[inline]
    pub fn around(points: impl IntoIterator<Item = Vec3>) -> Self {
        let mut min = Vec3([f64::INFINITY; 3]);
        let mut max = Vec3([f64::NEG_INFINITY; 3]);
        for point in points {
            min = min.lowest(point);
            max = max.highest(point);
        }
        Self { min, max }
    }

    #[inline]
    pub fn diagonal(&self) -> f64 {
        (self.max - self.min).norm()
    }

    #[inline]
    pub fn center(&self) -> Vec3 {
        (self.min + self.max) * 0.5
    }

    #[inline]
    pub fn corners(&self) -> [Vec3; 8] {
        let ends = [self.min, self.max];
        std::array::from_fn(|corner| Vec3::from_fn(|direction| ends[(corner >> direction) & 1][direction]))
    }

    /// With each face moved outwards by `margin`.
    #[inline]
    pub fn grown(&self, margin: f64) -> Self {
        Self { min: self.min - Vec3([margin; 3]), max: self.max + Vec3([margin; 3]) }
    }

    #[inline]
    pub fn contains(&self, point: Vec3) -> bool {
        self.min.is_below(point) && point.is_below(self.max)
    }

    /// Zero within the box.
    #[inline]
    pub fn distance_to(&self, point: Vec3) -> f64 {
        (point - point.highest(self.min).lowest(self.max)).norm()
    }

    #[inline]
    pub fn meets(&self, other: &Self) -> bool {
        self.min.is_below(other.max) && other.min.is_below(self.max)
    }

    #[inline]
    pub fn intersection(&self, other: &Self) -> Self {
        Self { min: self.min.highest(other.min), max: self.max.lowest(other.max) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_axes_are_right_handed() {
        for first in 0..3 {
            let [a, b, c] = [0, 1, 2].map(|step| Vec3::axis((first + step) % 3));
            assert_eq!(a.cross(b), c);
            assert_eq!(b.cross(a), -c);
        }
    }

    #[test]
    fn a_box_is_the_box_around_its_corners_and_meets_what_it_touches() {
        let bounds = Bounds { min: Vec3([0.0, 1.0, 2.0]), max: Vec3([2.0, 4.0, 8.0]) };
        assert_eq!(Bounds::around(bounds.corners()), bounds);
        assert_eq!(bounds.diagonal(), 7.0);
        assert!(bounds.contains(bounds.max) && !Bounds::around([]).contains(Vec3::ZERO));

        let touching = Bounds { min: bounds.max, max: Vec3([9.0; 3]) };
        assert!(bounds.meets(&touching) && !bounds.meets(&touching.grown(-0.1)));
        assert_eq!(bounds.intersection(&touching), Bounds::around([bounds.max]));
    }
}
