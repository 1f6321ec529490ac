//! A patch of saturating steel: its share of the residual, its tangent matrix, and its energy along a line.

use super::loads::CurlLoad;
use super::matrix::{COMPONENTS, PairIntegrator, curl_curl};
use crate::case::bh_curve::BhCurve;
use crate::linalg::lanes::{VectorField, fields, pointwise};
use crate::linalg::pattern::PatchMatrix;
use crate::mesh::Patch;
use crate::spline::nurbs::MapValues;
use crate::spline::quadrature::Grid;
use crate::spline::space::face_factors;
use crate::spline::tensor::Basis;

/// `B = J b̂ / det J` at the points of a grid, from the fluxes through the control faces.
pub fn flux_density(basis: &Basis, map: &MapValues, fluxes: &[Vec<f64>; 3]) -> VectorField {
    let parametric = VectorField([0, 1, 2].map(|normal| basis.evaluate(face_factors(normal), &fluxes[normal])));
    VectorField(fields(
        map.size(),
        #[inline(always)]
        |i| {
            let (t, b) = (map.tangent_lanes(i), parametric.lane(i));
            ((t[0] * b[0] + t[1] * b[1] + t[2] * b[2])
                * (crate::linalg::lanes::Lane::splat(1.0) / map.determinants.lane(i)))
            .0
        },
    ))
}

pub struct SaturatingPatch<'a> {
    patch: &'a Patch,
    curve: &'a BhCurve,
    grid: Grid,
    map: MapValues,
}

/// The flux densities of a potential and of a step from it.
pub struct Line([VectorField; 2]);

impl<'a> SaturatingPatch<'a> {
    pub fn new(patch: &'a Patch, curve: &'a BhCurve) -> Self {
        let grid = patch.grid(0);
        Self { patch, curve, map: patch.map.on(&grid), grid }
    }

    fn basis(&self) -> Basis {
        Basis::new(&self.patch.space.knots, &self.grid)
    }

    fn flux_density(&self, basis: &Basis, potential: &[f64]) -> VectorField {
        flux_density(basis, &self.map, &self.patch.space.curl(potential))
    }

    /// `(H, curl w)`
    pub fn internal_load(&self, potential: &[f64]) -> Vec<f64> {
        let basis = self.basis();
        let (b, mut sum, mut load) = (self.flux_density(&basis, potential), CurlLoad::new(self.patch), Vec::new());
        sum.add(
            &basis,
            &self.map,
            &VectorField::from_fn(self.map.size(), |point| b.at(point) * self.curve.at(b.at(point).norm()).reluctivity),
        );
        sum.finish(&mut load);
        load
    }

    /// The derivative of [`Self::internal_load`], and the geometric mean of the reluctivity in it.
    /// Along `B` the material responds with the curve's slope, and across it with `H / B`.
    pub fn tangent(&self, potential: &[f64]) -> (PatchMatrix, f64) {
        let (b, mut sums) = (self.flux_density(&self.basis(), potential), [0.0; 2]);
        let coefficient = pointwise(self.map.size(), |point| {
            let (b, t, volume) = (b.at(point), self.map.at(point).tangents, self.map.volume_at(point));
            let response = self.curve.at(b.norm());
            let excess = if b.norm() > 1e-100 { (response.slope - response.reluctivity) / b.dot(b) } else { 0.0 };
            let scale = self.map.weights[point] / self.map.determinants[point].abs();
            sums = [sums[0] + volume * (response.slope * response.reluctivity).ln(), sums[1] + 2.0 * volume];
            COMPONENTS
                .map(|[c, d]| scale * (response.reluctivity * t[c].dot(t[d]) + excess * t[c].dot(b) * t[d].dot(b)))
        });
        (curl_curl(&PairIntegrator::new(&self.patch.space, &self.grid, false), &coefficient), (sums[0] / sums[1]).exp())
    }

    pub fn line(&self, potential: &[f64], step: &[f64]) -> Line {
        let basis = self.basis();
        Line([potential, step].map(|edges| self.flux_density(&basis, edges)))
    }

    /// By how much the energy's slope along the line grows from its start to `length`.
    pub fn slope_gain(&self, Line([start, step]): &Line, length: f64) -> f64 {
        let h = |b: crate::Vec3| b * self.curve.at(b.norm()).reluctivity;
        (0..self.map.size())
            .map(|k| (h(start.at(k) + step.at(k) * length) - h(start.at(k))).dot(step.at(k)) * self.map.volume_at(k))
            .sum()
    }
}
