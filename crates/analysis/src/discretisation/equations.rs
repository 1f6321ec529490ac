//! This rank's matrices and loads, patch by patch: `(K + s M) u = f + C i`.
//!
//! For steel, `K` is the last tangent. A static, linear problem need not keep `K`, and may not ask for products with it.

use super::partition::Partition;
use super::patch::{PatchEquations, Shift};
use super::state::PatchValues;
use cotree_linalg::{add_scaled, dot};
use cotree_mesh::gauge::EdgeClass;
use cotree_support::{LocalEdge, LocalPatch, Table};
use std::ops::Range;

pub(crate) struct Equations<'a> {
    pub partition: &'a Partition<'a>,
    pub(super) patches: Table<LocalPatch, PatchEquations>,
    pub shift: Shift,
}

impl Equations<'_> {
    /// The sum of the patches' inner products, over all ranks. An empty vector in `b` stands for zeros.
    pub(crate) fn dot(&self, a: &PatchValues, b: &PatchValues) -> f64 {
        let products = a.par_map(|patch, a| if b[patch].is_empty() { 0.0 } else { dot(a, &b[patch]) });
        self.partition.comm().total(products.iter().sum())
    }

    fn stiffness_product_on(&self, patch: LocalPatch, values: &[f64]) -> Vec<f64> {
        let on_edges = &values[..self.partition.edge_count(patch)];
        self.partition.padded(patch, self.patches[patch].product(self.partition, patch, on_edges))
    }

    pub(super) fn shifted_mass_product_on(&self, patch: LocalPatch, values: &[f64]) -> Vec<f64> {
        let product = self.patches[patch].mass.as_ref().map(|mass| mass.apply(values));
        product.into_iter().flatten().map(|value| self.shift.rate * value).collect()
    }

    /// Adds `s M u` to a load on one patch.
    pub(super) fn with_mass_product(&self, patch: LocalPatch, values: &[f64], mut load: Vec<f64>) -> Vec<f64> {
        if self.partition.conducts(patch) {
            add_scaled(&mut load, 1.0, &self.shifted_mass_product_on(patch, values));
        }
        load
    }

    pub(super) fn product_on(&self, patch: LocalPatch, values: &[f64]) -> Vec<f64> {
        self.with_mass_product(patch, values, self.stiffness_product_on(patch, values))
    }

    /// `K u`
    pub(crate) fn stiffness_product(&self, field: &PatchValues) -> PatchValues {
        field.par_map(|patch, values| self.stiffness_product_on(patch, values))
    }

    /// `s M u`. It is empty on a patch that does not conduct.
    pub(crate) fn shifted_mass_product(&self, field: &PatchValues) -> PatchValues {
        field.par_map(|patch, values| self.shifted_mass_product_on(patch, values))
    }

    /// `(K + s M) u`
    pub(crate) fn product(&self, field: &PatchValues) -> PatchValues {
        field.par_map(|patch, values| self.product_on(patch, values))
    }

    /// `uᵀ (K + s M) u`
    pub(crate) fn squared_norm(&self, field: &PatchValues) -> f64 {
        self.dot(field, &self.product(field))
    }

    fn scaled_load(&self, share_of_fixed: f64, currents: &[f64]) -> PatchValues {
        self.patches.par_map(|patch, equations| {
            let on_edges = equations.sources.load(self.partition.edge_count(patch), currents, share_of_fixed);
            self.partition.padded(patch, on_edges)
        })
    }

    /// `f + C i`
    pub(crate) fn load(&self, currents: &[f64]) -> PatchValues {
        self.scaled_load(1.0, currents)
    }

    /// `C i`
    pub(crate) fn coil_load(&self, currents: &[f64]) -> PatchValues {
        self.scaled_load(0.0, currents)
    }

    /// `C i` for one ampere in each of some coils.
    pub(crate) fn unit_load(&self, driven: Range<usize>) -> PatchValues {
        let coils = 0..self.partition.problem.coils.len();
        self.coil_load(&coils.map(|coil| f64::from(driven.contains(&coil))).collect::<Vec<f64>>())
    }

    /// The change that gives a field its Dirichlet values.
    pub(crate) fn boundary_change(&self, field: &PatchValues) -> PatchValues {
        let partition = self.partition;
        let mut changes = partition.zeros();
        for subdomain in partition.layout.subdomains.ids() {
            let dofs = partition.dofs(subdomain);
            for (member, patch) in partition.members(subdomain).enumerate() {
                for (edge, change) in changes[patch][..partition.edge_count(patch)].iter_mut().enumerate() {
                    if dofs.classes[dofs.edge(member, LocalEdge::new(edge)).id] == EdgeClass::Dirichlet {
                        *change = self.patches[patch].sources.dirichlet.at(edge) - field[patch][edge];
                    }
                }
            }
        }
        changes
    }

    /// Whether the solution is a multiple of one coil's response, if the coils carry these currents.
    pub(crate) fn is_sole_source(&self, coil: usize, currents: &[f64]) -> bool {
        let has_fixed_source =
            |patch: &PatchEquations| patch.sources.fixed_load.stored().or(patch.sources.dirichlet.stored()).is_some();
        let has_fixed_sources = self.partition.comm().any(self.patches.iter().any(has_fixed_source));
        let is_alone = currents.iter().enumerate().all(|(other, &current)| (current != 0.0) == (other == coil));
        is_alone && !has_fixed_sources && !self.partition.problem.is_nonlinear()
    }
}
