//! `B` and `H` of a solution, at single points and on grids.

use crate::assembly::Problem;
use crate::assembly::saturation::flux_density;
use crate::geometry::locate::Locator;
use crate::linalg::lanes::VectorField;
use crate::mesh::Mesh;
use crate::spline::nurbs::MapValues;
use crate::spline::quadrature::Grid;
use crate::spline::tensor::Basis;
use crate::{PatchId, Result, Vec3};
use rayon::prelude::*;
use std::sync::OnceLock;

pub struct Field<'a> {
    pub problem: &'a Problem<'a>,
    pub mesh: &'a Mesh,
    /// Per patch, the fluxes through its control faces.
    fluxes: Vec<[Vec<f64>; 3]>,
    locator: OnceLock<Locator<'a>>,
}

/// The field at one point of the whole device.
pub struct Sample {
    pub b: Vec3,
    pub h: Vec3,
    pub patch: PatchId,
    /// The region on the other side, if the point lies where two meet.
    pub beyond: Option<usize>,
}

impl<'a> Field<'a> {
    pub fn new(problem: &'a Problem<'a>, coefficients: &[Vec<f64>]) -> Self {
        let fluxes =
            problem.mesh.patches.par_iter().zip(coefficients).map(|(patch, edges)| patch.space.curl(edges)).collect();
        Self { problem, mesh: problem.mesh, fluxes, locator: OnceLock::new() }
    }

    pub fn locator(&self) -> &Locator<'a> {
        self.locator.get_or_init(|| Locator::new(self.mesh.patches.iter().map(|patch| &patch.map)))
    }

    pub fn b_on(&self, id: PatchId, grid: &Grid, map: &MapValues) -> VectorField {
        flux_density(&Basis::new(&self.mesh.patches[id].space.knots, grid), map, &self.fluxes[id])
    }

    /// `H = ν(|B|) (B − B_r)`
    pub fn h_from(&self, id: PatchId, b: &VectorField, positions: &VectorField) -> Result<VectorField> {
        let material = &self.problem.materials[self.mesh.patches[id].region];
        let remanence = material.remanence.as_ref().map(|formula| formula.on(positions)).transpose()?;
        let h = |k: usize| {
            (b.at(k) - remanence.as_ref().map_or(Vec3::ZERO, |field| field.at(k)))
                * material.law.at(b.at(k).norm()).reluctivity
        };
        Ok(VectorField::from_fn(b.0[0].len(), h))
    }

    /// Where the Jacobian vanishes, `B` is taken from a little further in.
    pub fn b_within(&self, id: PatchId, mut parameters: [f64; 3]) -> Vec3 {
        let patch = &self.mesh.patches[id];
        let mut here = patch.map.at(parameters);
        if here.is_singular() {
            parameters = parameters.map(|t| 0.5 + 0.98 * (t - 0.5));
            here = patch.map.at(parameters);
        }
        let flux = patch.space.flux_at(&self.fluxes[id], parameters);
        (0..3).map(|d| here.tangents[d] * flux[d]).sum::<Vec3>() / here.determinant()
    }

    /// Each patch, or image of one, that holds the point, with its `B` there.
    pub fn b_at(&self, point: Vec3) -> impl Iterator<Item = (PatchId, Vec3)> + '_ {
        self.problem.symmetry.images.iter().flat_map(move |image| {
            self.locator()
                .all(image.origin(point))
                .map(|(id, parameters)| (id, image.field(self.b_within(id, parameters))))
        })
    }

    /// Between patches of one region, the mean of their values.
    pub fn sample(&self, point: Vec3) -> Result<Option<Sample>> {
        let mut found = Vec::new();
        for image in &self.problem.symmetry.images {
            let position = image.origin(point);
            for (id, parameters) in self.locator().all(position) {
                let [b, position] =
                    [self.b_within(id, parameters), position].map(|vector| VectorField::from_fn(1, |_| vector));
                found.push((id, image.field(b.at(0)), image.field(self.h_from(id, &b, &position)?.at(0))));
            }
        }
        let region = |id: PatchId| self.mesh.patches[id].region;
        let Some(patch) = found.iter().map(|own| own.0).min_by_key(|&id| region(id)) else { return Ok(None) };
        let beyond = found.iter().map(|own| region(own.0)).find(|&other| other != region(patch));
        found.retain(|own| region(own.0) == region(patch));
        let (b, h) = found.iter().fold((Vec3::ZERO, Vec3::ZERO), |sum, own| (sum.0 + own.1, sum.1 + own.2));
        Ok(Some(Sample { b: b / found.len() as f64, h: h / found.len() as f64, patch, beyond }))
    }
}
