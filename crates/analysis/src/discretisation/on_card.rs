//! Plans and runs the factorisation of this rank's subdomains on a GPU.
//!
//! The card integrates the matrices of linear materials itself. The host sends those of steel and of conductors, and those from a file.

use super::factorisation::{FirstTangents, Ordering, ordering, singular, with_matrices};
use super::matrix_cache::MatrixCache;
use super::partition::Partition;
use super::patch::{PatchEquations, Shift, mean_coefficient};
use cotree_fem::System;
use cotree_gpu::{Card, OnCard, PatchInput, Plans, SubdomainInput, SubdomainPlan};
use cotree_linalg::multifrontal::Plan;
use cotree_solvers::direct::patch::{PatchPlans, PlanId};
use cotree_support::os::memory;
use cotree_support::{Error, LocalPatch, LocalSubdomain, Parallel, Reporter, Result, Table};
use indexmap::IndexMap;

/// The rest of the card's memory is left for work space, and for matrices on their way.
const SHARE_FOR_FACTORS: f64 = 0.85;

/// Subdomains with equal keys have one plan.
#[derive(PartialEq, Eq, Hash)]
enum PlanKey {
    Shared { plan: PlanId, dual_count: usize },
    Alone(LocalSubdomain),
}

/// The symbolic work. There is nothing if a subdomain is too large for the kernels.
pub(crate) fn plan(partition: &Partition<'_>) -> Option<Plans> {
    let patch_plans = PatchPlans::default();
    let orderings = partition.layout.subdomains.par_map(|subdomain, _| ordering(partition, &[subdomain], &patch_plans));
    let mut distinct: IndexMap<PlanKey, (&Plan, usize)> = IndexMap::new();
    let mut subdomains = Table::new();
    for (subdomain, ordering) in orderings.entries() {
        let dofs = partition.dofs(subdomain);
        let dual_count = dofs.dual_count();
        let (key, plan) = match ordering {
            Ordering::Patch(shared) => (PlanKey::Shared { plan: shared.id, dual_count }, &shared.plan),
            Ordering::Merged(plan) => (PlanKey::Alone(subdomain), plan),
        };
        subdomains.push(SubdomainPlan { plan: distinct.insert_full(key, (plan, dual_count)).0, dofs });
    }
    Plans::new(&Vec::from_iter(distinct.into_values()), &subdomains)
}

/// Takes the card's memory for the factors. It fails if they do not fit.
pub(crate) fn allocate(card: &'static Card, plans: Option<Plans>, reporter: &Reporter) -> Result<OnCard> {
    let Some(plans) = plans else { return Err(Error::lack_of_memory("a subdomain is too large for the GPU")) };
    let [needed, free] = [plans.bytes() as f64 / SHARE_FOR_FACTORS, card.free_bytes()? as f64];
    let [of_needed, of_free] = [needed, free].map(memory::describe);
    if needed > free {
        return Err(Error::lack_of_memory(format!(
            "the factors need {of_needed} on the GPU, which has {of_free} free"
        )));
    }
    reporter.detail(format!("device: {}, with {of_needed} of its {of_free}", card.name));
    OnCard::new(card, plans)
}

/// The patches whose matrices the host makes or reads.
pub(crate) fn patches_with_matrices(partition: &Partition<'_>, system: &dyn System) -> Table<LocalPatch, bool> {
    let has_matrix =
        |patch| !system.follows_its_case() || partition.conducts(patch) || partition.nonlinear_law(patch).is_some();
    partition.patches.ids().map(has_matrix).collect()
}

/// Factorises some subdomains with the present matrices of their patches.
pub(crate) fn factorise(
    on_card: &mut OnCard,
    partition: &Partition<'_>,
    patches: &Table<LocalPatch, PatchEquations>,
    shift: Shift,
    is_chosen: &Table<LocalSubdomain, bool>,
    reporter: &Reporter,
) -> Result<()> {
    let of_patch = |member: LocalPatch| {
        let patch = partition.patch(member);
        match patches[member].matrix {
            Some(_) => PatchInput::Matrix { shape: patch.space.shape(), matrix: patches[member].shifted_matrix(shift) },
            None => PatchInput::Linear {
                patch,
                reluctivities: partition.problem.materials[patch.region].law.initial_reluctivities(),
            },
        }
    };
    let input = |subdomain: LocalSubdomain| {
        let coefficients: Vec<f64> =
            partition.members(subdomain).map(|member| patches[member].coefficient(partition, member, shift)).collect();
        SubdomainInput {
            subdomain,
            patches: partition.members(subdomain).map(of_patch).collect(),
            coefficient: mean_coefficient(&coefficients),
        }
    };
    let inputs = is_chosen.ids().filter(|&subdomain| is_chosen[subdomain]).map_on_threads(input).collect();
    on_card.factorise(inputs, reporter)?.map_or(Ok(()), |subdomain| Err(singular(partition, subdomain)))
}

/// Makes the equations of all patches, and factorises all subdomains.
pub(crate) fn factorise_all(
    on_card: &mut OnCard,
    partition: &Partition<'_>,
    system: &dyn System,
    first_tangents: &FirstTangents<'_>,
    shift: Shift,
    reporter: &Reporter,
) -> Result<Table<LocalPatch, PatchEquations>> {
    let has_matrix = patches_with_matrices(partition, system);
    let uses = has_matrix.ids_where(|&has| has).map(|patch| system.representatives()[partition.patches[patch]]);
    let matrix_cache = MatrixCache::new(system, uses);
    let equations_of = |patch: LocalPatch, &has_matrix: &bool| {
        reporter.check_deadline()?;
        if has_matrix {
            return with_matrices(partition, patch, &matrix_cache, first_tangents);
        }
        Ok(PatchEquations::new(partition, patch, system.sources(partition.patches[patch])?, None))
    };
    let patches = reporter.timed("loads and matrices on the host", || has_matrix.try_par_map(equations_of))?;
    factorise(on_card, partition, &patches, shift, &partition.layout.subdomains.map(|_| true), reporter)?;
    Ok(patches)
}
