//! Which subdomains and [elements](cotree_fem::elements) this rank holds. An element goes by its first patch, which is mostly its only one.

use super::state::PatchValues;
use cotree_fem::Problem;
use cotree_fem::elements::{Elements, Patches};
use cotree_fem::solution::Counts;
use cotree_ieti::Layout;
use cotree_ieti::comm::Communicator;
use cotree_ieti::layout::{Coupling, Link};
use cotree_linalg::pattern::Pattern;
use cotree_linalg::{MaybeZero, add_scaled};
use cotree_mesh::gauge::{SubdomainDofs, Tearing};
use cotree_mesh::{Patch, PatchVectors};
use cotree_model::Constitutive;
use cotree_spline::volume;
use cotree_support::ids::IdRange;
use cotree_support::{LocalPatch, LocalSubdomain, Parallel, PatchId, Signed, SubdomainId, Table};
use std::iter::repeat_n;
use std::sync::Arc;

pub(crate) struct Partition<'a> {
    pub problem: &'a Problem<'a>,
    pub elements: &'a dyn Elements,
    /// The subdomains of other ranks may be empty in it.
    pub tearing: &'a Tearing,
    pub layout: Layout<'a>,
    /// Subdomain by subdomain.
    pub patches: Table<LocalPatch, PatchId>,
    members: Table<LocalSubdomain, IdRange<LocalPatch>>,
}

/// A subdomain's ties to the others, without the edges that they are made of.
pub fn coupling(dofs: &SubdomainDofs) -> Coupling {
    let mut coupling = Coupling::default();
    for interface in &dofs.interfaces {
        let signs = interface.edges.iter().map(|edge| edge.sign).collect();
        coupling.links.push(Link { neighbour: interface.neighbour, signs });
    }
    for primal in &dofs.primal {
        coupling.primal.push(Signed { id: primal.unknown, sign: primal.edge.sign });
    }
    coupling
}

impl<'a> Partition<'a> {
    /// `owners` gives the rank of each subdomain.
    pub(crate) fn new(
        comm: &'a dyn Communicator,
        problem: &'a Problem<'a>,
        elements: &'a dyn Elements,
        tearing: &'a Tearing,
        owners: Table<SubdomainId, usize>,
    ) -> Self {
        let layout = Layout::new(comm, owners, tearing.primal_dofs, |id| coupling(&tearing.subdomains[id]));
        let mut patches = Vec::new();
        let mut members = Table::new();
        for held in &layout.subdomains {
            let first = patches.len();
            patches.extend(
                problem.mesh.subdomains.members()[held.id].iter().copied().step_by(elements.patches_per_element()),
            );
            members.push(IdRange::new(first..patches.len()));
        }
        Self { problem, elements, tearing, layout, patches: patches.into(), members }
    }

    pub(crate) fn comm(&self) -> &'a dyn Communicator {
        self.layout.comm
    }

    pub(crate) fn dofs(&self, subdomain: LocalSubdomain) -> &'a SubdomainDofs {
        &self.tearing.subdomains[self.layout.subdomains[subdomain].id]
    }

    /// Of all ranks together.
    pub(crate) fn counts(&self) -> Counts {
        let mut sums = [0; 2];
        for dofs in self.layout.subdomains.ids().map(|subdomain| self.dofs(subdomain)) {
            sums[0] += dofs.remaining_count() as u64;
            sums[1] += dofs.dual_count() as u64;
        }
        self.comm().sum_counts(&mut sums);
        let [remaining_dofs, duals] = sums;
        let &Tearing { primal_dofs, belts, .. } = self.tearing;
        Counts { primal_dofs: primal_dofs as u64, remaining_dofs, multipliers: duals / 2, belts: belts as u64 }
    }

    pub(crate) fn members(&self, subdomain: LocalSubdomain) -> IdRange<LocalPatch> {
        self.members[subdomain].clone()
    }

    pub(crate) fn patch(&self, patch: LocalPatch) -> &'a Patch {
        &self.problem.mesh.patches[self.patches[patch]]
    }

    /// The law of a patch of saturating steel.
    pub(crate) fn nonlinear_law(&self, patch: LocalPatch) -> Option<&'a dyn Constitutive> {
        self.problem.materials[self.patch(patch).region].law.nonlinear()
    }

    pub(crate) fn has_steel(&self, subdomain: LocalSubdomain) -> bool {
        self.members(subdomain).any(|patch| self.nonlinear_law(patch).is_some())
    }

    pub(crate) fn conducts(&self, patch: LocalPatch) -> bool {
        self.problem.material_of(self.patches[patch]).conducts()
    }

    pub(crate) fn has_conductor(&self, subdomain: LocalSubdomain) -> bool {
        self.members(subdomain).any(|patch| self.conducts(patch))
    }

    /// Whether a subdomain's matrix may change during the solve.
    pub(crate) fn may_change(&self, subdomain: LocalSubdomain) -> bool {
        self.has_steel(subdomain) || self.has_conductor(subdomain)
    }

    pub(crate) fn edge_count(&self, patch: LocalPatch) -> usize {
        self.elements.edge_count(self.patches[patch])
    }

    /// The length of a patch's vector.
    pub(crate) fn size(&self, patch: LocalPatch) -> usize {
        let vertices = if self.conducts(patch) { self.elements.vertex_count(self.patches[patch]) } else { 0 };
        self.edge_count(patch) + vertices
    }

    /// Of a patch's matrix.
    pub(crate) fn pattern(&self, patch: LocalPatch) -> Arc<Pattern> {
        let space = &self.patch(patch).space;
        if self.conducts(patch) { space.pattern_with_vertices() } else { space.pattern() }
    }

    /// A vector on a patch's edges, with zeros for its other unknowns.
    pub(crate) fn padded(&self, patch: LocalPatch, mut values: Vec<f64>) -> Vec<f64> {
        values.resize(self.size(patch), 0.0);
        values
    }

    pub(crate) fn zeros(&self) -> PatchValues {
        self.patches.par_map(|patch, _| vec![0.0; self.size(patch)])
    }

    /// The unknowns that have these potentials as their `φ`. They are empty on all other patches.
    pub(crate) fn as_scalar_potential(&self, potentials: &cotree_fem::PatchVectors) -> PatchValues {
        let on_patch = |id: PatchId| {
            let space = &self.problem.mesh.patches[id].space;
            let potential = potentials.get(&id).cloned().unwrap_or_else(|| vec![0.0; volume(space.vertex_dims())]);
            // The patches of an element must agree, and they meet in the last vertex of each.
            let last = potential[potential.len() - 1];
            repeat_n(0.0, space.edge_count()).chain(potential.into_iter().map(|value| value - last)).collect()
        };
        self.patches.par_map(|element, &first| {
            let has_any = self.patches_of(element).any(|id| potentials.contains_key(&id));
            if has_any {
                self.elements.fit(first, self.patches_of(element).map(on_patch).collect())
            } else {
                Vec::new()
            }
        })
    }

    /// `Σ factor vector`, in one pass over the patches. An empty vector stands for zeros.
    pub(crate) fn combination(&self, terms: &[(f64, &PatchValues)]) -> PatchValues {
        let mut sums = self.zeros();
        sums.entries_mut().for_each_on_threads(|(patch, sum)| {
            for (factor, values) in terms.iter().filter(|(_, values)| !values[patch].is_empty()) {
                add_scaled(sum, *factor, &values[patch]);
            }
        });
        sums
    }

    /// All patches of an element.
    pub(crate) fn patches_of(&self, element: LocalPatch) -> IdRange<PatchId> {
        let first = self.patches[element].index();
        IdRange::new(first..first + self.elements.patches_per_element())
    }

    /// An element's load, from that on each of its patches.
    pub(crate) fn load_from(&self, element: LocalPatch, on_patches: impl Iterator<Item = MaybeZero>) -> MaybeZero {
        self.elements.load(self.patches[element], on_patches.collect())
    }

    /// The same for Dirichlet values.
    pub(crate) fn boundary_values_from(
        &self,
        element: LocalPatch,
        on_patches: impl Iterator<Item = MaybeZero>,
    ) -> MaybeZero {
        self.elements.boundary_values(self.patches[element], on_patches.collect())
    }

    /// Whether vectors of all patches have the lengths that [`Self::gather`] gives them.
    pub(crate) fn fits(&self, all: &PatchVectors) -> bool {
        let of_patches = Patches(self.problem);
        let size = |id: PatchId| {
            of_patches.edge_count(id)
                + if self.problem.material_of(id).conducts() { of_patches.vertex_count(id) } else { 0 }
        };
        let mut held = self.patches.ids().flat_map(|element| self.patches_of(element));
        held.all(|id| all.get(id).is_some_and(|values| values.len() == size(id)))
    }

    /// This rank's part of the vectors of all patches.
    pub(crate) fn pick(&self, all: &PatchVectors) -> PatchValues {
        self.patches.par_map(|element, &first| {
            self.elements.fit(first, self.patches_of(element).map(|patch| all[patch].clone()).collect())
        })
    }

    /// The vectors of all patches, on the first rank.
    pub(crate) fn gather(&self, values: PatchValues) -> PatchVectors {
        let on_patches = |(element, values): (LocalPatch, Vec<f64>)| {
            self.patches_of(element).zip(self.elements.embed(self.patches[element], values))
        };
        let named: Vec<(PatchId, Vec<f64>)> = values.ids().zip(values).flat_map_on_threads(on_patches).collect();
        let mut all: Vec<(PatchId, Vec<f64>)> = self.comm().gather(named).into_iter().flatten().collect();
        all.sort_by_key(|&(patch, _)| patch);
        all.into_iter().map(|(_, values)| values).collect()
    }
}
