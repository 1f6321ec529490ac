//! The currents in the conductors of a solution, and their losses:
//!
//! ```text
//! J = σ E        E = J⁻ᵀ ê        P = ∫ |J|² / σ
//! ```
//!
//! `ê` is the field on the unit cube whose coefficients the solution holds, and `J⁻ᵀ` comes from the patch's map.

use crate::field::{Field, Location};
use cotree_linalg::lanes::VectorField;
use cotree_spline::nurbs::MapValues;
use cotree_spline::quadrature::Grid;
use cotree_spline::space::edge_factors;
use cotree_spline::tensor::Basis;
use cotree_support::{Parallel, PatchId, RegionId, Vec3};

impl Field<'_> {
    /// Whether eddy currents flow in a patch, or that of a solid conductor.
    pub fn conducts(&self, patch: PatchId) -> bool {
        !self.electric[patch].is_empty()
    }

    /// `J` at the points of a grid, at which `map` holds the patch's map. Nothing, unless the patch conducts.
    pub fn j_on(&self, id: PatchId, grid: &Grid, map: &MapValues) -> Option<VectorField> {
        self.conducts(id).then(|| {
            let space = &self.mesh.patches[id].space;
            let basis = Basis::new(&space.knots, grid);
            let along = |direction: usize| {
                basis.evaluate(edge_factors(direction), &self.electric[id][space.edges_along(direction)])
            };
            let parametric = VectorField([0, 1, 2].map(along));
            let conductivity = self.material(id).ohmic_conductivity;
            VectorField::from_fn(map.size(), |point| map.at(point).gradient(parametric.at(point)) * conductivity)
        })
    }

    /// `J` at one point of a patch.
    pub fn j_within(&self, id: PatchId, parameters: [f64; 3]) -> Vec3 {
        if !self.conducts(id) {
            return Vec3::ZERO;
        }
        let (parameters, map) = self.regular_point(id, parameters);
        let parametric = self.mesh.patches[id].space.edge_field_at(&self.electric[id], parameters);
        map.gradient(parametric) * self.material(id).ohmic_conductivity
    }

    pub fn j_at(&self, location: Location<'_>) -> Vec3 {
        location.image.potential(self.j_within(location.patch, location.parameters))
    }

    /// The mean over the patches that hold a point, of the first region that conducts there, and that region.
    pub(crate) fn current_at(&self, point: Vec3) -> Option<(RegionId, Vec3)> {
        if !self.problem.materials.iter().any(|material| material.is_a_conductor) {
            return None;
        }
        let region_of = |location: &Location<'_>| self.mesh.patches[location.patch].region;
        let mut locations: Vec<Location<'_>> =
            self.locations(point).filter(|location| self.material(location.patch).is_a_conductor).collect();
        let region = locations.iter().map(region_of).min()?;
        locations.retain(|location| region_of(location) == region);

        let sum: Vec3 = locations.iter().map(|&location| self.j_at(location)).sum();
        Some((region, sum / locations.len() as f64))
    }

    /// Its quadrature is that of the mass matrix, so the losses are just the power that the sources deliver.
    pub fn loss_in(&self, id: PatchId) -> f64 {
        let patch = &self.mesh.patches[id];
        let mut loss = 0.0;
        for slab in patch.grid(0).slabs() {
            let map = patch.map.on(&slab);
            let Some(j) = self.j_on(id, &slab, &map) else { return 0.0 };
            let squares: f64 = (0..map.size()).map(|point| j.at(point).dot(j.at(point)) * map.volume_at(point)).sum();
            loss += squares / self.material(id).ohmic_conductivity;
        }
        loss
    }

    /// In all that is drawn under this name, as a mean over the images of the mesh.
    pub(crate) fn loss_in_region(&self, name: &str) -> f64 {
        self.mesh.mean_over_sectors(name, |region| {
            let losses: Vec<f64> =
                self.mesh.regions[region].members.iter().map_on_threads(|&patch| self.loss_in(patch)).collect();
            losses.iter().sum()
        })
    }
}
