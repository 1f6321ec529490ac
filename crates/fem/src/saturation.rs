//! An element of a nonlinear material, such as steel that saturates: its share of the residual, its tangent matrix, and its energy along a line.

use crate::loads::CurlLoad;
use crate::matrix::{Form, TensorField};
use cotree_linalg::lanes::{Lane, VectorField, fields};
use cotree_linalg::pattern::PatchMatrix;
use cotree_mesh::Patch;
use cotree_model::Constitutive;
use cotree_model::material::Linearisation;
use cotree_spline::nurbs::MapValues;
use cotree_spline::quadrature::{Grid, Rule};
use cotree_spline::space::face_factors;
use cotree_spline::tensor::Basis;
use cotree_support::Vec3;

/// `B = J b̂ / det J` at the points of a grid, from the fluxes through the control faces.
pub fn flux_density(basis: &Basis, map: &MapValues, fluxes: &[Vec<f64>; 3]) -> VectorField {
    let parametric = VectorField([0, 1, 2].map(|normal| basis.evaluate(face_factors(normal), &fluxes[normal])));
    VectorField(fields(
        map.size(),
        #[inline(always)]
        |i| {
            let [u, v, w] = map.tangent_lanes(i);
            let b = parametric.lane(i);
            let inverse_determinant = Lane::splat(1.0) / map.determinants.lane(i);
            let Vec3(density) = (u * b[0] + v * b[1] + w * b[2]) * inverse_determinant;
            density
        },
    ))
}

/// The images of a grid of parameters, with the first direction running fastest.
#[derive(Clone, Copy)]
pub struct PointGrid<'a> {
    pub dims: [usize; 3],
    pub positions: &'a VectorField,
}

/// The points at which an element is integrated, with its functions `w` there.
pub trait Quadrature: Send + Sync {
    fn points(&self) -> PointGrid<'_>;

    /// That a point stands for.
    fn volume_at(&self, point: usize) -> f64;

    /// `B = curl A`
    fn flux_density(&self, potential: &[f64]) -> VectorField;

    /// `(H, curl w)`
    fn load(&self, h: &VectorField) -> Vec<f64>;

    /// `(ν curl w, curl w)`
    fn matrix(&self, reluctivities: &TensorField) -> PatchMatrix;
}

pub struct PatchQuadrature<'a> {
    patch: &'a Patch,
    grid: Grid,
    /// On that grid.
    map: MapValues,
}

impl<'a> PatchQuadrature<'a> {
    pub fn new(patch: &'a Patch) -> Self {
        let mut grid = patch.grid(0);
        // The field is the same all along such a direction, so one point will do.
        for direction in (0..3).filter(|&direction| patch.space.is_invariant_along(direction)) {
            grid.0[direction] = Rule::gauss(&[0.0, 1.0], 1);
        }
        Self { patch, map: patch.map.on(&grid), grid }
    }

    fn basis(&self) -> Basis {
        Basis::new(&self.patch.space.knots, &self.grid)
    }
}

impl Quadrature for PatchQuadrature<'_> {
    fn points(&self) -> PointGrid<'_> {
        PointGrid { dims: self.grid.dims(), positions: &self.map.positions }
    }

    fn volume_at(&self, point: usize) -> f64 {
        self.map.volume_at(point)
    }

    fn flux_density(&self, potential: &[f64]) -> VectorField {
        flux_density(&self.basis(), &self.map, &self.patch.space.curl(potential))
    }

    fn load(&self, h: &VectorField) -> Vec<f64> {
        let mut sum = CurlLoad::new(self.patch);
        sum.add(&self.basis(), &self.map, h);
        let mut load = Vec::new();
        sum.finish(&mut load);
        load
    }

    fn matrix(&self, reluctivities: &TensorField) -> PatchMatrix {
        Form::default().with_stiffness(1.0, reluctivities).matrix_with_map(self.patch, &self.grid, &self.map)
    }
}

pub struct SaturatingElement<'a> {
    quadrature: Box<dyn Quadrature + 'a>,
    /// Of each of its points.
    volumes: Vec<f64>,
    law: &'a dyn Constitutive,
}

/// The derivative of the internal load.
pub struct Tangent {
    pub matrix: PatchMatrix,
    /// A typical reluctivity in it, as a geometric mean over the patch.
    pub coefficient: f64,
}

/// The flux densities of a potential and of a step from it.
pub struct Line {
    start: VectorField,
    step: VectorField,
    /// `∫ H · δB` at the start.
    first_slope: f64,
}

impl<'a> SaturatingElement<'a> {
    pub fn new(quadrature: Box<dyn Quadrature + 'a>, law: &'a dyn Constitutive) -> Self {
        let volumes = (0..quadrature.points().positions.size()).map(|point| quadrature.volume_at(point)).collect();
        Self { quadrature, volumes, law }
    }

    /// The points at which it is integrated.
    pub fn points(&self) -> PointGrid<'_> {
        self.quadrature.points()
    }

    /// `(H, curl w)`
    pub fn internal_load(&self, potential: &[f64]) -> Vec<f64> {
        self.quadrature.load(&self.law.field_strengths(&self.b_of(potential)))
    }

    /// The same for the `H` that the tangent at `B` has at zero: `H − (dH / dB) B`.
    pub fn intercept_load(&self, b: &VectorField) -> Vec<f64> {
        let intercept = |point: usize| {
            let b = b.at(point);
            self.law.field_strength(b) - self.law.linearisation(b).differential_reluctivity.times(b)
        };
        self.quadrature.load(&VectorField::from_fn(self.volumes.len(), intercept))
    }

    pub fn b_of(&self, potential: &[f64]) -> VectorField {
        self.quadrature.flux_density(potential)
    }

    pub fn tangent(&self, potential: &[f64]) -> Tangent {
        self.tangent_at(&self.b_of(potential))
    }

    pub fn tangent_at(&self, flux_densities: &VectorField) -> Tangent {
        let mut integral_of_logarithm = 0.0;
        let reluctivities = TensorField::from_fn(self.volumes.len(), |point| {
            let Linearisation { differential_reluctivity, log_of_typical } =
                self.law.linearisation(flux_densities.at(point));
            integral_of_logarithm += self.volumes[point] * log_of_typical;
            differential_reluctivity
        });
        let volume: f64 = self.volumes.iter().sum();
        Tangent { matrix: self.quadrature.matrix(&reluctivities), coefficient: (integral_of_logarithm / volume).exp() }
    }

    pub fn line(&self, potential: &[f64], step: &[f64]) -> Line {
        let [start, step] = [potential, step].map(|values| self.b_of(values));
        Line { first_slope: self.work(&start, &step), start, step }
    }

    /// `∫ H(B) · δB`
    fn work(&self, b: &VectorField, step: &VectorField) -> f64 {
        let h = self.law.field_strengths(b);
        self.volumes.iter().enumerate().map(|(point, volume)| h.at(point).dot(step.at(point)) * volume).sum()
    }

    /// By how much the energy's slope along the line grows from its start to `length`:
    /// `∫ (H(B + length δB) − H(B)) · δB`.
    pub fn slope_gain(&self, line: &Line, length: f64) -> f64 {
        let b = VectorField(fields(
            self.volumes.len(),
            #[inline(always)]
            |i| (line.start.lane(i) + line.step.lane(i) * Lane::splat(length)).0,
        ));
        self.work(&b, &line.step) - line.first_slope
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use cotree_linalg::{add_scaled, dot, norm};
    use cotree_mesh::samples::patch;
    use cotree_model::material::bh_curve::BhCurve;
    use cotree_spline::samples::{curved, edge_coefficients, space, tapered, whole_numbers};

    fn steel() -> BhCurve {
        BhCurve::new(&[[0.5, 100.0], [1.0, 250.0], [1.5, 1500.0], [1.8, 10000.0], [2.0, 40000.0]])
    }

    #[test]
    fn the_tangent_and_the_slope_along_a_line_follow_from_the_internal_load() {
        const LENGTH: f64 = 1e-8;
        let curve = steel();
        for solid in [curved(), curved().mirrored()] {
            let patch = patch(&solid, space(2));
            let steel = SaturatingElement::new(Box::new(PatchQuadrature::new(&patch)), &curve);
            let potential = edge_coefficients(&patch.map, &patch.space, |Vec3([x, y, _])| Vec3([0.0, x, 0.4 * y * y]));
            let step = whole_numbers(potential.len(), 1);
            let load_at = |length: f64| {
                let mut moved = potential.clone();
                add_scaled(&mut moved, length, &step);
                steel.internal_load(&moved)
            };

            let Tangent { matrix: tangent, .. } = steel.tangent(&potential);
            let mut error = tangent.apply(&step);
            let size = norm(&error);
            add_scaled(&mut error, -0.5 / LENGTH, &load_at(LENGTH));
            add_scaled(&mut error, 0.5 / LENGTH, &load_at(-LENGTH));
            assert!(norm(&error) < 1e-6 * size);

            let gain = dot(&load_at(1e-3), &step) - dot(&load_at(0.0), &step);
            assert!((steel.slope_gain(&steel.line(&potential, &step), 1e-3) / gain - 1.0).abs() < 1e-10);
        }
    }

    #[test]
    fn a_uniform_field_meets_the_field_strength_of_the_table() {
        let solid = tapered();
        let patch = patch(&solid, space(2));
        let potential = edge_coefficients(&patch.map, &patch.space, |position| Vec3([0.0, 1.5 * position[0], 0.0]));
        let curve = steel();
        let steel = SaturatingElement::new(Box::new(PatchQuadrature::new(&patch)), &curve);
        let work = dot(&steel.internal_load(&potential), &potential);
        assert!((work / (1.5 * 1500.0 * solid.volume) - 1.0).abs() < 1e-9);
    }
}
