//! What is read off the unknowns while the loads are still at hand.

use super::equations::Equations;
use super::state::PatchValues;
use cotree_fem::eddy;
use cotree_fem::solution::Snapshot;
use cotree_fem::system::flux_linkages;
use cotree_linalg::dot;
use cotree_model::coil::in_series;
use cotree_support::PatchId;

impl Equations<'_> {
    /// `Cᵀ u`, of the meshed part.
    pub(crate) fn flux_linkages(&self, field: &PatchValues) -> Vec<f64> {
        let patches = self.patches.entries().map(|(patch, equations)| (&equations.sources, &field[patch][..]));
        let mut linkages = flux_linkages(self.partition.problem.coils.len(), patches);
        self.partition.comm().sum(&mut linkages);
        linkages
    }

    /// Those of the named coils in the whole device, as a circuit sees them.
    pub(crate) fn linkages_in_series(&self, field: &PatchValues) -> Vec<f64> {
        let problem = self.partition.problem;
        let linkages = self.flux_linkages(field);
        let images = problem.symmetry.images.len() as f64;
        in_series(&problem.coils).into_iter().map(|copies| images * linkages[copies].iter().sum::<f64>()).collect()
    }

    /// `vᵀ s M v` in each region of the mesh.
    pub(crate) fn shifted_mass_by_region(&self, values: &PatchValues) -> Vec<f64> {
        let partition = self.partition;
        let mut by_region = vec![0.0; partition.problem.materials.len()];
        for (patch, product) in
            self.shifted_mass_product(values).entries().filter(|&(patch, _)| partition.conducts(patch))
        {
            by_region[partition.patch(patch).region.index()] += dot(product, &values[patch]);
        }
        partition.comm().sum(&mut by_region);
        by_region
    }

    /// The field whose unknowns change at this rate. Only the first rank gets the vectors.
    pub(crate) fn snapshot(&self, field: &PatchValues, rate: &PatchValues) -> Snapshot {
        let partition = self.partition;
        let space = |patch: PatchId| &partition.problem.mesh.patches[patch].space;
        let mut potential = partition.gather(field.clone());
        for (patch, values) in potential.entries_mut() {
            values.truncate(space(patch).edge_count());
        }
        let electric = partition.gather(rate.clone()).par_map(|patch, rate| {
            let conducts = partition.problem.material_of(patch).conducts();
            let whole = if conducts { eddy::whole_potential(space(patch), rate) } else { Vec::new() };
            whole.into_iter().map(|value| -value).collect()
        });
        Snapshot { flux_linkage: self.flux_linkages(field), potential, electric }
    }
}
