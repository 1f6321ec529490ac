//! The NURBS map of a patch, from the unit cube into space.
//!
//! With control points `Pᵢ` and weights `wᵢ`, it is the quotient `x = X / W` of the splines `X = Σ wᵢ Pᵢ Nᵢ` and
//! `W = Σ wᵢ Nᵢ`. Its derivatives are `x' = (X' − x W') / W`.

use crate::knots::{Factor, Knots, Local};
pub use crate::map_values::{MapPoint, MapValues};
use crate::quadrature::Grid;
use crate::restriction::Restriction;
use crate::tensor::{Basis, ValuesAndSlopes};
use crate::{Side, flat, indices, strides, volume};
use cotree_linalg::lanes::{Field, Lane, fields, totals};
use cotree_support::{Bounds, Vec3};

/// A control point as `(w x, w y, w z, w)`.
pub type Homogeneous = [f64; 4];

/// The place of `w` in a [`Homogeneous`].
pub const WEIGHT: usize = 3;

#[inline]
pub fn homogeneous(point: Vec3, weight: f64) -> Homogeneous {
    [point[0] * weight, point[1] * weight, point[2] * weight, weight]
}

#[inline]
pub fn cartesian(point: Homogeneous) -> Vec3 {
    numerator(point) / point[WEIGHT]
}

#[inline]
fn numerator([x, y, z, _]: Homogeneous) -> Vec3 {
    Vec3([x, y, z])
}

/// `sum += factor point`
#[inline(always)]
fn add_point(sum: &mut Homogeneous, factor: f64, point: &Homogeneous) {
    for (sum, coordinate) in sum.iter_mut().zip(point) {
        *sum += factor * coordinate;
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Nurbs {
    pub knots: [Knots; 3],
    pub points: Vec<Homogeneous>,
}

/// The splines of one direction that do not vanish at a point, from number `first` on.
struct Active<'a> {
    first: usize,
    values: &'a [f64],
    slopes: &'a [f64],
}

impl<'a> Active<'a> {
    #[inline]
    fn of(local: &'a Local) -> Self {
        Self { first: local.first, values: local.of(Factor::Value), slopes: local.of(Factor::Slope) }
    }

    #[inline(always)]
    fn linear(values: &'a [f64; 2]) -> Self {
        Self { first: 0, values, slopes: &[-1.0, 1.0] }
    }
}

/// The splines of one linear or quadratic element, which is all that the patches of drawn parts have.
struct Bernstein {
    count: usize,
    values: [f64; 3],
    slopes: [f64; 3],
}

impl Bernstein {
    #[inline(always)]
    fn new(count: usize, t: f64) -> Self {
        let s = 1.0 - t;
        match count {
            2 => Self { count, values: [s, t, 0.0], slopes: [-1.0, 1.0, 0.0] },
            _ => Self { count, values: [s * s, 2.0 * s * t, t * t], slopes: [-2.0 * s, 2.0 * (s - t), 2.0 * t] },
        }
    }

    #[inline(always)]
    fn active(&self) -> Active<'_> {
        Active { first: 0, values: &self.values[..self.count], slopes: &self.slopes[..self.count] }
    }
}

impl Nurbs {
    /// The trilinear map with these corners.
    pub fn trilinear(corner: impl Fn([usize; 3]) -> Vec3) -> Self {
        let linear = Knots::bezier(1);
        let points = indices([2; 3]).map(|index| homogeneous(corner(index), 1.0)).collect();
        Self { knots: [linear.clone(), linear.clone(), linear], points }
    }

    /// How many control points there are in each direction.
    #[inline]
    pub fn dims(&self) -> [usize; 3] {
        self.knots.each_ref().map(|knots| knots.count())
    }

    /// A box that holds the whole patch, since it holds the control points.
    pub fn bounds(&self) -> Bounds {
        Bounds::around(self.points.iter().map(|&point| cartesian(point)))
    }

    /// The same for one side.
    pub fn bounds_of_side(&self, side: Side) -> Bounds {
        Bounds::around(self.net_on(side).into_iter().map(cartesian))
    }

    /// The control points of one side, in storage order.
    pub(crate) fn net_on(&self, side: Side) -> Vec<Homogeneous> {
        let dims = self.dims();
        let layer = if side.is_high() { dims[side.normal()] - 1 } else { 0 };
        indices(dims)
            .filter(|index| index[side.normal()] == layer)
            .map(|index| self.points[flat(dims, index)])
            .collect()
    }

    /// The digits of a corner are 0 at the low end of a direction, and 1 at the high end.
    #[inline]
    pub fn corner(&self, corner: [usize; 3]) -> Vec3 {
        let dims = self.dims();
        let index = [0, 1, 2].map(|direction| corner[direction] * (dims[direction] - 1));
        cartesian(self.points[flat(dims, index)])
    }

    /// Whether the weights differ by more than their rounding.
    #[inline]
    pub fn is_rational(&self) -> bool {
        const ROUNDING: f64 = 1e-14;
        self.points.iter().any(|point| (point[WEIGHT] - self.points[0][WEIGHT]).abs() > ROUNDING * point[WEIGHT])
    }

    /// Whether the weights vary along a direction.
    pub fn is_rational_along(&self, direction: usize) -> bool {
        let dims = self.dims();
        let step = strides(dims)[direction];
        let differs = |place: usize| self.points[place][WEIGHT] != self.points[place + step][WEIGHT];
        indices(dims).enumerate().any(|(place, index)| index[direction] + 1 < dims[direction] && differs(place))
    }

    /// Whether the Jacobian is the same everywhere. The control points then lie at the images of their Greville points.
    pub fn is_affine(&self) -> bool {
        /// Beside the shortest edge, this much is the rounding of the coordinates.
        const ROUNDING: f64 = 1e-11;

        if self.is_rational() {
            return false;
        }
        let origin = self.corner([0; 3]);
        let edges = [[1, 0, 0], [0, 1, 0], [0, 0, 1]].map(|corner| self.corner(corner) - origin);
        let shortest = edges.map(Vec3::norm).into_iter().fold(f64::INFINITY, f64::min);
        indices(self.dims()).zip(&self.points).all(|(index, &point)| {
            let offset: Vec3 = (0..3).map(|d| edges[d] * self.knots[d].greville_point(index[d])).sum();
            (origin + offset - cartesian(point)).norm() <= ROUNDING * shortest
        })
    }

    /// Stretches the patch about the origin.
    pub fn scale(&mut self, factor: f64) {
        for point in &mut self.points {
            for coordinate in &mut point[..WEIGHT] {
                *coordinate *= factor;
            }
        }
    }

    pub fn at(&self, parameters: [f64; 3]) -> MapPoint {
        // Meshes of very many patches are mostly trilinear, and those splines need no recursion.
        if self.dims() == [2; 3] {
            let [u, v, w] = parameters.map(|t| [1.0 - t, t]);
            return self.blend([2; 3], [Active::linear(&u), Active::linear(&v), Active::linear(&w)]);
        }
        if self.knots.iter().all(|knots| knots.degree() <= 2 && knots.element_count() == 1) {
            let dims = self.dims();
            let [u, v, w] = [0, 1, 2].map(|direction| Bernstein::new(dims[direction], parameters[direction]));
            return self.blend(dims, [u.active(), v.active(), w.active()]);
        }
        let u = self.knots[0].at(parameters[0]);
        let v = self.knots[1].at(parameters[1]);
        let w = self.knots[2].at(parameters[2]);
        self.blend(self.dims(), [Active::of(&u), Active::of(&v), Active::of(&w)])
    }

    /// The map at a point at which the splines have these values.
    #[inline(always)]
    fn blend(&self, dims: [usize; 3], [u, v, w]: [Active<'_>; 3]) -> MapPoint {
        let mut value = [0.0; 4];
        let mut slopes = [[0.0; 4]; 3];
        for k in 0..w.values.len() {
            for j in 0..v.values.len() {
                let row = &self.points[flat(dims, [u.first, v.first + j, w.first + k])..][..u.values.len()];
                let mut row_value = [0.0; 4];
                let mut row_slope = [0.0; 4];
                for (i, point) in row.iter().enumerate() {
                    add_point(&mut row_value, u.values[i], point);
                    add_point(&mut row_slope, u.slopes[i], point);
                }
                add_point(&mut value, v.values[j] * w.values[k], &row_value);
                add_point(&mut slopes[0], v.values[j] * w.values[k], &row_slope);
                add_point(&mut slopes[1], v.slopes[j] * w.values[k], &row_value);
                add_point(&mut slopes[2], v.values[j] * w.slopes[k], &row_value);
            }
        }
        let position = cartesian(value);
        let tangent = |slope: Homogeneous| (numerator(slope) - position * slope[WEIGHT]) / value[WEIGHT];
        MapPoint { position, tangents: [tangent(slopes[0]), tangent(slopes[1]), tangent(slopes[2])] }
    }

    /// 1 for a right-handed patch, −1 for a left-handed one.
    pub fn handedness(&self) -> f64 {
        /// Beside the middle, where a symmetric patch may have a knot or a singular point.
        const ORDINARY_POINT: [f64; 3] = [0.47, 0.53, 0.49];
        self.at(ORDINARY_POINT).determinant().signum()
    }

    pub fn center(&self) -> Vec3 {
        self.at([0.5; 3]).position
    }

    pub fn on(&self, grid: &Grid) -> MapValues {
        let basis = Basis::new(&self.knots, grid);
        let coordinates = if self.is_rational() {
            let denominator = self.spline_on(&basis, |point| point[WEIGHT]);
            [0, 1, 2].map(|axis| quotient(&self.spline_on(&basis, |point| point[axis]), &denominator))
        } else {
            [0, 1, 2].map(|axis| self.spline_on(&basis, |point| point[axis] / point[WEIGHT]))
        };
        MapValues::new(coordinates, grid.weights())
    }

    /// The scalar spline that has one coefficient from each control point.
    fn spline_on(&self, basis: &Basis, coefficient: impl Fn(&Homogeneous) -> f64) -> ValuesAndSlopes {
        let mut coefficients = Field::scratch(self.points.len());
        for (slot, point) in coefficients.iter_mut().zip(&self.points) {
            *slot = coefficient(point);
        }
        basis.evaluate_with_slopes(&coefficients)
    }

    /// A straight direction whose far weights are all one multiple of the near ones, and that multiple. The map then runs along the
    /// same lines as without it, but its steps grow as those of a perspective do.
    pub fn perspective(&self) -> Option<(usize, f64)> {
        /// Of a weight.
        const ROUNDING: f64 = 1e-12;
        let dims = self.dims();
        (0..3).filter(|&direction| dims[direction] == 2).find_map(|direction| {
            let step = strides(dims)[direction];
            let factor_at = |place: usize| self.points[place + step][WEIGHT] / self.points[place][WEIGHT];
            let factor = factor_at(0);
            let near = || indices(dims).enumerate().filter(|(_, index)| index[direction] == 0);
            let is_even = || near().all(|(place, _)| (factor_at(place) / factor - 1.0).abs() < ROUNDING);
            ((factor - 1.0).abs() > ROUNDING && is_even()).then_some((direction, factor))
        })
    }

    /// The same solid, with even steps along such a direction.
    fn without_perspective(&self) -> Option<Self> {
        let (direction, factor) = self.perspective()?;
        let evened = |(&point, index): (&Homogeneous, [usize; 3])| {
            homogeneous(cartesian(point), point[WEIGHT] / if index[direction] == 1 { factor } else { 1.0 })
        };
        Some(Self {
            knots: self.knots.clone(),
            points: self.points.iter().zip(indices(self.dims())).map(evened).collect(),
        })
    }

    /// Exact for a polynomial map, whose determinant has the degree `3 p − 1`.
    pub fn volume(&self) -> f64 {
        /// These give about ten digits for a usual rational map.
        const EXTRA_RATIONAL_POINTS: usize = 10;

        if let Some(even) = self.without_perspective() {
            return even.volume();
        }
        if self.dims() == [2; 3] && !self.is_rational() {
            return self.trilinear_volume();
        }
        let rule_along = |direction: usize| {
            let extra = if self.is_rational_along(direction) { EXTRA_RATIONAL_POINTS } else { 0 };
            self.knots[direction].gauss_rule((3 * self.knots[direction].degree()).div_ceil(2) + extra)
        };
        let grid = Grid([0, 1, 2].map(rule_along));
        let mut volume = 0.0;
        for slab in grid.slabs() {
            let map = self.on(&slab);
            let [of_slab] = totals(map.size(), |i| [map.volume_lane(i)]);
            volume += of_slab;
        }
        volume
    }

    /// The same rule as for any map, point by point, since eight points do not repay a grid.
    fn trilinear_volume(&self) -> f64 {
        let gauss_points = [-1.0, 1.0].map(|side| 0.5 + side * 0.5 / 3.0_f64.sqrt());
        let determinant = |index: [usize; 3]| self.at(index.map(|i| gauss_points[i])).determinant().abs();
        indices([2; 3]).map(determinant).sum::<f64>() / 8.0
    }

    /// The mean length of the control polygons that run in each direction.
    pub fn extents(&self) -> [f64; 3] {
        let dims = self.dims();
        [0, 1, 2].map(|direction| {
            let step = strides(dims)[direction];
            let mut total_length = 0.0;
            for (place, index) in indices(dims).enumerate() {
                if index[direction] + 1 < dims[direction] {
                    total_length += (cartesian(self.points[place + step]) - cartesian(self.points[place])).norm();
                }
            }
            total_length * dims[direction] as f64 / self.points.len() as f64
        })
    }

    /// The part between two values of one parameter, with the same shape.
    pub fn part(&self, direction: usize, from: f64, to: f64) -> Self {
        let old = &self.knots[direction];
        let (new, points) =
            restrict_net(&self.points, self.dims(), direction, (old.degree(), old.values()), [from, to]);
        let mut knots = self.knots.clone();
        if new != *old {
            knots[direction] = new;
        }
        Self { knots, points }
    }
}

/// `x = X / W` and `x' = (X' − x W') / W`
fn quotient(numerator: &ValuesAndSlopes, denominator: &ValuesAndSlopes) -> ValuesAndSlopes {
    let [values, along_u, along_v, along_w] = fields(
        numerator.values.len(),
        #[inline(always)]
        |i| {
            let inverse = Lane::splat(1.0) / denominator.values.lane(i);
            let value = numerator.values.lane(i) * inverse;
            let mut results = [value; 4];
            for d in 0..3 {
                results[d + 1] = (numerator.slopes[d].lane(i) - value * denominator.slopes[d].lane(i)) * inverse;
            }
            results
        },
    );
    ValuesAndSlopes { values, slopes: [along_u, along_v, along_w] }
}

/// Restricts a control net to a range of one parameter, whose old degree and knots are given. Those need not be open.
pub fn restrict_net(
    points: &[Homogeneous],
    dims: [usize; 3],
    direction: usize,
    (degree, knots): (usize, &[f64]),
    [from, to]: [f64; 2],
) -> (Knots, Vec<Homogeneous>) {
    let restriction = Restriction::new(degree, knots, from, to);
    let mut new_dims = dims;
    new_dims[direction] = restriction.blends.len();

    let mut new_points = Vec::with_capacity(volume(new_dims));
    for new_index in indices(new_dims) {
        let blend = &restriction.blends[new_index[direction]];
        let mut old_index = new_index;
        let mut sum = [0.0; 4];
        for (offset, &weight) in blend.weights.iter().enumerate() {
            old_index[direction] = blend.first + offset;
            add_point(&mut sum, weight, &points[flat(dims, old_index)]);
        }
        new_points.push(sum);
    }
    (restriction.knots, new_points)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples::{Solid, curved, quarter_ring, sheared, tapered};

    fn solids() -> [Solid; 5] {
        [sheared(), tapered(), curved(), curved().mirrored(), quarter_ring()]
    }

    #[test]
    fn volumes_are_those_of_geometry() {
        for solid in solids() {
            assert!((solid.map.volume() / solid.volume - 1.0).abs() < 1e-10);
            let parts = solid.map.part(1, 0.0, 0.3).volume() + solid.map.part(1, 0.3, 1.0).volume();
            assert!((parts / solid.volume - 1.0).abs() < 1e-10);
        }
    }

    #[test]
    fn only_the_sheared_box_is_affine_and_only_the_mirror_image_is_left_handed() {
        assert_eq!(solids().map(|solid| solid.map.is_affine()), [true, false, false, false, false]);
        assert_eq!(solids().map(|solid| solid.map.handedness()), [1.0, 1.0, 1.0, -1.0, 1.0]);
    }

    #[test]
    fn tangents_are_the_derivatives_of_the_position_at_points_and_on_grids() {
        const STEP: f64 = 1e-5;
        for Solid { map, .. } in solids() {
            let grid = Grid(map.knots.each_ref().map(|knots| knots.gauss_rule(3)));
            let values = map.on(&grid);
            for (point, index) in indices(grid.dims()).enumerate() {
                let parameters = Vec3(grid.parameters(index));
                let here = map.at(parameters.0);
                assert!((values.at(point).position - here.position).norm() < 1e-14);
                for d in 0..3 {
                    let moved = |step: f64| map.at((parameters + Vec3::axis(d) * step).0).position;
                    assert!(((moved(STEP) - moved(-STEP)) / (2.0 * STEP) - here.tangents[d]).norm() < 1e-8);
                    assert!((values.at(point).tangents[d] - here.tangents[d]).norm() < 1e-13);
                }
            }
        }
    }

    #[test]
    fn a_frustum_keeps_its_volume_in_perspective() {
        let mut map = Nurbs::trilinear(|[x, y, z]| Vec3([x as f64, y as f64, 1.0]) * [1.0, 100.0][z]);
        assert_eq!(map.perspective(), None);
        map.points[4..].iter_mut().for_each(|point| *point = homogeneous(cartesian(*point), 0.01));
        assert_eq!(map.perspective(), Some((2, 0.01)));
        // Halfway, 1 / z is the mean of its ends.
        assert!((1.0 / map.center()[2] - 0.505).abs() < 1e-14);
        assert!((map.volume() / ((1e6 - 1.0) / 3.0) - 1.0).abs() < 1e-13);
    }
}
