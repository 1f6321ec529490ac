//! Integrals of a field against the edge functions of a patch, or against their curls.
//!
//! An edge function is `J⁻ᵀ ŵ`, and its curl is `J curl ŵ / det J`.

use crate::linalg::lanes::{VectorField, fields, pointwise};
use crate::mesh::Patch;
use crate::spline::nurbs::MapValues;
use crate::spline::space::{edge_factors, face_factors};
use crate::spline::tensor::Basis;
use crate::spline::{Side, volume};

/// Sums `(T, curl w)` slab by slab. Such a load is compatible whatever the quadrature.
pub struct CurlLoad<'a> {
    patch: &'a Patch,
    handedness: f64,
    faces: [Vec<f64>; 3],
}

impl<'a> CurlLoad<'a> {
    pub fn new(patch: &'a Patch) -> Self {
        let faces = [0, 1, 2].map(|normal| vec![0.0; volume(patch.space.dims(face_factors(normal)))]);
        Self { patch, handedness: patch.map.handedness(), faces }
    }

    pub fn add(&mut self, basis: &Basis, map: &MapValues, field: &VectorField) {
        let pulled_back = fields(
            map.size(),
            #[inline(always)]
            |i| {
                let (t, weighted) = (map.tangent_lanes(i), field.lane(i) * (map.weights.lane(i) * self.handedness));
                [t[0].dot(weighted), t[1].dot(weighted), t[2].dot(weighted)]
            },
        );
        (0..3).for_each(|normal| basis.integrate(face_factors(normal), &pulled_back[normal], &mut self.faces[normal]));
    }

    pub fn finish(self, load: &mut Vec<f64>) {
        load.resize(self.patch.space.edge_count(), 0.0);
        self.patch.space.add_transposed_curl(&self.faces, load);
    }
}

/// Adds the integrals of three weighted components against the edge functions of their directions.
pub fn add_components(
    patch: &Patch,
    basis: &Basis,
    count: usize,
    components: impl FnMut(usize) -> [f64; 3],
    load: &mut Vec<f64>,
) {
    load.resize(patch.space.edge_count(), 0.0);
    for (a, weighted) in pointwise(count, components).iter().enumerate() {
        basis.integrate(edge_factors(a), weighted, &mut load[patch.space.edges_along(a)]);
    }
}

/// Adds `(J, w)`.
pub fn add_current(patch: &Patch, basis: &Basis, map: &MapValues, density: &VectorField, load: &mut Vec<f64>) {
    let handedness = patch.map.handedness();
    let components = |point: usize| {
        let (here, weighted) = (map.at(point), density.at(point) * (handedness * map.weights[point]));
        [0, 1, 2].map(|a| here.cofactor(a).dot(weighted))
    };
    add_components(patch, basis, map.size(), components, load);
}

/// Adds `∫ (H × n) · w` over a side. To `magnitude` it adds what that could be if `H` lay along the side.
pub fn add_sheet(
    patch: &Patch,
    side: Side,
    basis: &Basis,
    map: &MapValues,
    field: &VectorField,
    [load, magnitude]: [&mut Vec<f64>; 2],
) {
    let (sense, (a, b)) = (side.outward() * patch.map.handedness(), ((side.normal() + 1) % 3, (side.normal() + 2) % 3));
    let along = |first: f64, second: f64| {
        std::array::from_fn(|d| {
            if d == a {
                first
            } else if d == b {
                second
            } else {
                0.0
            }
        })
    };
    let tangential = |point: usize| {
        let h = field.at(point) * (sense * map.weights[point]);
        along(h.dot(map.tangents[b].at(point)), -h.dot(map.tangents[a].at(point)))
    };
    let bound = |point: usize| {
        let h = field.at(point).norm() * map.weights[point] * std::f64::consts::FRAC_1_SQRT_2;
        along(h * map.tangents[b].at(point).norm(), h * map.tangents[a].at(point).norm())
    };
    add_components(patch, basis, map.size(), tangential, load);
    add_components(patch, basis, map.size(), bound, magnitude);
}
