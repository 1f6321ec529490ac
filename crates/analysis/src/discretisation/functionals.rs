//! What is read off the unknowns while the loads are still at hand.

use super::equations::Equations;
use super::state::PatchValues;
use cotree_fem::eddy;
use cotree_fem::solution::Snapshot;
use cotree_fem::system::flux_linkages;
use cotree_support::PatchId;

impl Equations<'_> {
    /// `Cᵀ u`, of the meshed part.
    pub(crate) fn flux_linkages(&self, field: &PatchValues) -> Vec<f64> {
        let patches = self.patches.entries().map(|(patch, equations)| (&equations.sources, &field[patch][..]));
        let mut linkages = flux_linkages(self.partition.problem.coils.len(), patches);
        self.partition.comm().sum(&mut linkages);
        linkages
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
