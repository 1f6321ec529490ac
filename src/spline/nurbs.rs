//! The NURBS map of a patch, from the unit cube into space.

use super::knots::{Factor, Knots, restriction};
use super::quadrature::{Grid, Rule};
use super::tensor::Basis;
use super::{flat, indices};
use crate::linalg::lanes::{Field, Lane, VectorField, fields, totals};
use crate::{Bounds, Vec3};

/// A control point as `(w x, w y, w z, w)`.
pub type Homogeneous = [f64; 4];

pub fn homogeneous(point: Vec3, weight: f64) -> Homogeneous {
    [point[0] * weight, point[1] * weight, point[2] * weight, weight]
}

pub fn cartesian(point: Homogeneous) -> Vec3 {
    Vec3([point[0], point[1], point[2]]) / point[3]
}

#[derive(Clone, Debug, PartialEq)]
pub struct Nurbs {
    pub knots: [Knots; 3],
    pub points: Vec<Homogeneous>,
}

/// The map at one point. `tangents[d]` is the derivative along parameter `d`.
#[derive(Clone, Copy, Debug)]
pub struct MapPoint {
    pub position: Vec3,
    pub tangents: [Vec3; 3],
}

impl MapPoint {
    pub fn determinant(&self) -> f64 {
        self.tangents[0].dot(self.cofactor(0))
    }

    /// Whether the tangents all but lie in one plane, or one of them all but vanishes.
    pub fn is_singular(&self) -> bool {
        let [shortest, middle, longest] = {
            let mut lengths = self.tangents.map(Vec3::norm);
            lengths.sort_by(f64::total_cmp);
            lengths
        };
        self.determinant().abs() <= 1e-5 * longest * middle * shortest.max(1e-5 * longest)
    }

    /// The determinant times the gradient of parameter `d`.
    pub fn cofactor(&self, d: usize) -> Vec3 {
        self.tangents[(d + 1) % 3].cross(self.tangents[(d + 2) % 3])
    }

    /// The gradient in space of a function with these parametric derivatives.
    pub fn gradient(&self, slopes: Vec3) -> Vec3 {
        (0..3).map(|d| self.cofactor(d) * slopes[d]).sum::<Vec3>() / self.determinant()
    }
}

/// The map at the points of a grid.
pub struct MapValues {
    pub positions: VectorField,
    pub tangents: [VectorField; 3],
    pub determinants: Field,
    /// The grid's weights, without the determinant.
    pub weights: Field,
}

impl MapValues {
    pub fn size(&self) -> usize {
        self.weights.len()
    }

    pub fn at(&self, point: usize) -> MapPoint {
        MapPoint { position: self.positions.at(point), tangents: self.tangents.each_ref().map(|t| t.at(point)) }
    }

    #[inline(always)]
    pub fn tangent_lanes(&self, index: usize) -> [Vec3<Lane>; 3] {
        [self.tangents[0].lane(index), self.tangents[1].lane(index), self.tangents[2].lane(index)]
    }

    /// The volume that each point stands for.
    #[inline(always)]
    pub fn volume_lane(&self, index: usize) -> Lane {
        self.determinants.lane(index).map(f64::abs) * self.weights.lane(index)
    }

    pub fn volume_at(&self, point: usize) -> f64 {
        self.determinants[point].abs() * self.weights[point]
    }
}

impl Nurbs {
    /// The trilinear map with these corners.
    pub fn trilinear(corner: impl Fn([usize; 3]) -> Vec3) -> Self {
        let points = indices([2; 3]).map(|index| homogeneous(corner(index), 1.0)).collect();
        Self { knots: [1; 3].map(Knots::bezier), points }
    }

    pub fn dims(&self) -> [usize; 3] {
        self.knots.each_ref().map(Knots::count)
    }

    /// A box that holds the whole patch, since it holds the control points.
    pub fn bounds(&self) -> Bounds {
        Bounds::around(self.points.iter().map(|&point| cartesian(point)))
    }

    pub fn corner(&self, corner: [usize; 3]) -> Vec3 {
        let dims = self.dims();
        cartesian(self.points[flat(dims, std::array::from_fn(|d| corner[d] * (dims[d] - 1)))])
    }

    pub fn is_rational(&self) -> bool {
        self.points.iter().any(|point| (point[3] - self.points[0][3]).abs() > 1e-14 * point[3])
    }

    /// Whether the Jacobian is the same everywhere.
    pub fn is_affine(&self) -> bool {
        let origin = self.corner([0; 3]);
        let edges = [[1, 0, 0], [0, 1, 0], [0, 0, 1]].map(|corner| self.corner(corner) - origin);
        let slack = 1e-11 * edges.iter().fold(f64::INFINITY, |shortest, edge| shortest.min(edge.norm()));
        let greville = self.knots.each_ref().map(Knots::greville);
        let in_place = |(index, &point): ([usize; 3], &Homogeneous)| {
            (origin + (0..3).map(|d| edges[d] * greville[d][index[d]]).sum() - cartesian(point)).norm() <= slack
        };
        !self.is_rational() && indices(self.dims()).zip(&self.points).all(in_place)
    }

    pub fn scale(&mut self, factor: f64) {
        self.points.iter_mut().for_each(|point| point[..3].iter_mut().for_each(|c| *c *= factor));
    }

    pub fn at(&self, parameters: [f64; 3]) -> MapPoint {
        let locals = [0, 1, 2].map(|d| self.knots[d].at(parameters[d]));
        let [u, v, w] = locals.each_ref().map(|local| (local.of(Factor::Value), local.of(Factor::Slope)));
        let (dims, mut sums) = (self.dims(), [[0.0; 4]; 4]);
        for k in 0..w.0.len() {
            for j in 0..v.0.len() {
                let row = &self.points[flat(dims, [locals[0].first, locals[1].first + j, locals[2].first + k])..];
                let (mut value, mut slope) = ([0.0; 4], [0.0; 4]);
                for (i, point) in row[..u.0.len()].iter().enumerate() {
                    for c in 0..4 {
                        value[c] += u.0[i] * point[c];
                        slope[c] += u.1[i] * point[c];
                    }
                }
                for c in 0..4 {
                    sums[0][c] += value[c] * v.0[j] * w.0[k];
                    sums[1][c] += slope[c] * v.0[j] * w.0[k];
                    sums[2][c] += value[c] * v.1[j] * w.0[k];
                    sums[3][c] += value[c] * v.0[j] * w.1[k];
                }
            }
        }
        let position = cartesian(sums[0]);
        let tangent = |s: Homogeneous| (Vec3([s[0], s[1], s[2]]) - position * s[3]) / sums[0][3];
        MapPoint { position, tangents: [sums[1], sums[2], sums[3]].map(tangent) }
    }

    /// 1 for a right-handed patch, −1 for a left-handed one.
    pub fn handedness(&self) -> f64 {
        self.at([0.47, 0.53, 0.49]).determinant().signum()
    }

    pub fn center(&self) -> Vec3 {
        self.at([0.5; 3]).position
    }

    pub fn on(&self, grid: &Grid) -> MapValues {
        let (basis, size, rational) = (Basis::new(&self.knots, grid), grid.size(), self.is_rational());
        let component = |c: usize| {
            let coefficients = self.points.iter().map(|point| if rational { point[c] } else { point[c] / point[3] });
            basis.evaluate_with_slopes(&coefficients.collect::<Vec<f64>>())
        };
        let mut components = [0, 1, 2].map(component);
        if rational {
            let (weight, weight_slopes) = component(3);
            for (value, slopes) in &mut components {
                let [x, u, v, w] = fields(
                    size,
                    #[inline(always)]
                    |i| {
                        let inverse = Lane::splat(1.0) / weight.lane(i);
                        let x = value.lane(i) * inverse;
                        let slope = |d: usize| (slopes[d].lane(i) - x * weight_slopes[d].lane(i)) * inverse;
                        [x, slope(0), slope(1), slope(2)]
                    },
                );
                (*value, *slopes) = (x, [u, v, w]);
            }
        }
        let [(x, [xu, xv, xw]), (y, [yu, yv, yw]), (z, [zu, zv, zw])] = components;
        let tangents = [[xu, yu, zu], [xv, yv, zv], [xw, yw, zw]].map(VectorField);
        let [determinants] = fields(
            size,
            #[inline(always)]
            |i| [tangents[0].lane(i).dot(tangents[1].lane(i).cross(tangents[2].lane(i)))],
        );
        MapValues { positions: VectorField([x, y, z]), tangents, determinants, weights: grid.weights() }
    }

    /// Exact for a polynomial map, and to about ten digits for a usual rational one.
    pub fn volume(&self) -> f64 {
        let extra = if self.is_rational() { 10 } else { 0 };
        let grid = Grid(
            self.knots.each_ref().map(|knots| Rule::gauss(&knots.breaks(), (3 * knots.degree()).div_ceil(2) + extra)),
        );
        let of_slab = |map: MapValues| totals(map.size(), |i| [map.volume_lane(i)])[0];
        grid.slabs().map(|slab| of_slab(self.on(&slab))).sum()
    }

    /// The mean length of the control polygons that run in each direction.
    pub fn extents(&self) -> [f64; 3] {
        let dims = self.dims();
        std::array::from_fn(|d| {
            let stride = flat(dims, std::array::from_fn(|axis| usize::from(axis == d)));
            let starts = indices(dims).enumerate().filter(|(_, index)| index[d] + 1 < dims[d]);
            let total: f64 =
                starts.map(|(at, _)| (cartesian(self.points[at + stride]) - cartesian(self.points[at])).norm()).sum();
            total * dims[d] as f64 / self.points.len() as f64
        })
    }

    /// The part between two values of one parameter, with the same shape.
    pub fn part(&self, direction: usize, from: f64, to: f64) -> Self {
        let (mut knots, old) = (self.knots.clone(), &self.knots[direction]);
        let points;
        (knots[direction], points) =
            restrict_net(&self.points, self.dims(), direction, (old.degree(), old.values()), [from, to]);
        Self { knots, points }
    }
}

/// Restricts a control net to a range of one parameter, whose old degree and knots are given.
pub fn restrict_net(
    points: &[Homogeneous],
    dims: [usize; 3],
    direction: usize,
    (degree, knots): (usize, &[f64]),
    [from, to]: [f64; 2],
) -> (Knots, Vec<Homogeneous>) {
    let (knots, rows) = restriction(degree, knots, from, to);
    let mut new_dims = dims;
    new_dims[direction] = rows.len();
    let combine = |mut index: [usize; 3]| {
        let ((first, weights), mut sum) = (&rows[index[direction]], [0.0; 4]);
        for (offset, &weight) in weights.iter().enumerate() {
            index[direction] = first + offset;
            crate::linalg::add_scaled(&mut sum, weight, &points[flat(dims, index)]);
        }
        sum
    };
    (knots, indices(new_dims).map(combine).collect())
}
