//! What a solve will cost this rank.

use super::factorisation::{Factorisation, Job, Ordering};
use super::partition::Partition;
use cotree_fem::System;
use cotree_solvers::direct::coupling::CouplingBlock;
use cotree_solvers::direct::local::InterfaceDofs;
use cotree_solvers::direct::merged::Keep;
use cotree_support::os::launcher::ranks_here;
use cotree_support::os::memory;
use cotree_support::{LocalPatch, PatchId, Reporter, Result, Table};
use std::collections::HashSet;

/// Loads, residuals, steps and solutions, beside a load and a response for each coil.
const VECTORS: usize = 8;
/// About twenty directions, each with its products.
const VECTORS_OF_A_SUBSPACE: usize = 50;
/// The rates of the stages, and what they are summed to.
const VECTORS_OF_A_TIME_STEP: usize = 10;

/// The map and the fields at each quadrature point of saturating steel.
const NUMBERS_PER_POINT: usize = 20;

/// Where each entry of a patch's matrix goes in the fronts takes 12 bytes.
const NUMBERS_PER_MOVE: f64 = 1.5;

/// A subdomain of several patches keeps about this many numbers for each entry of their matrices.
const KEPT_OF_COUPLING: f64 = 0.25;
const KEPT_OF_EVERYTHING: f64 = 0.75;

/// What the allocator loses between blocks.
const SLACK: f64 = 1.2;

#[derive(Default)]
struct Cost {
    numbers: usize,
    operations: f64,
}

/// The vectors of the elements.
fn vector_numbers(partition: &Partition<'_>) -> usize {
    let analysis = &partition.problem.model.analysis;
    let of_method = if analysis.is_harmonic() {
        VECTORS_OF_A_SUBSPACE
    } else if analysis.varies() {
        VECTORS_OF_A_TIME_STEP
    } else {
        0
    };
    let vectors = VECTORS + 2 * partition.problem.coils.len() + of_method + 2 * analysis.instants().len();
    vectors * partition.patches.ids().map(|patch| partition.size(patch)).sum::<usize>()
}

/// What conductors and saturating steel hold, where each patch is an element.
fn patch_numbers(partition: &Partition<'_>) -> usize {
    let mut numbers = 0;
    for patch in partition.patches.ids() {
        let mesh_patch = partition.patch(patch);
        if partition.conducts(patch) {
            // Its mass matrix, and the sum with its stiffness.
            numbers += 2 * partition.pattern(patch).entries();
        }
        if partition.nonlinear_law(patch).is_some() {
            numbers += NUMBERS_PER_POINT * mesh_patch.grid(0).size() + mesh_patch.space.pattern().entries();
        }
    }
    numbers
}

/// The matrices and the factors.
fn factor_cost(partition: &Partition<'_>, factorisation: &Factorisation<'_>, system: &dyn System) -> Cost {
    let entries_of = |representative: PatchId| partition.problem.mesh.patches[representative].space.pattern().entries();
    let keeps_all_matrices =
        (partition.problem.is_nonlinear() || partition.problem.varies()) && !system.follows_its_case();
    let mut most_moves = 0;
    let mut cost = Cost::default();
    let mut kept_representatives = HashSet::new();
    let mut counted_plans = HashSet::new();
    for job in &factorisation.jobs {
        let entries: usize = partition.members(job.subdomains[0]).map(|patch| partition.pattern(patch).entries()).sum();
        let may_change = partition.may_change(job.subdomains[0]);
        let is_merged = matches!(job.ordering, Ordering::Merged(_));
        let coupling = (factorisation.keep == Keep::Coupling).then(|| CouplingBlock::size(job.plan(), entries));
        if may_change || keeps_all_matrices || (!is_merged && coupling.is_none()) {
            kept_representatives.extend(factorisation.representatives_of(job));
        }
        if is_merged {
            let share = if factorisation.keep == Keep::Coupling { KEPT_OF_COUPLING } else { KEPT_OF_EVERYTHING };
            cost.numbers += (share * entries as f64) as usize;
        } else {
            cost.numbers += coupling.unwrap_or(0);
            let moves = (NUMBERS_PER_MOVE * entries as f64) as usize;
            if may_change && counted_plans.insert(job.shared_plan()) {
                cost.numbers += moves;
            }
            most_moves = most_moves.max(moves);
        }
        cost.numbers += job.plan().entries();
        cost.operations += job.plan().operations();
        for interface in distinct_interfaces(partition, job) {
            cost.numbers += interface.entries();
            cost.operations += interface.operations();
        }
    }
    cost.numbers += most_moves * rayon::current_num_threads().min(factorisation.jobs.len());
    cost.numbers += kept_representatives.into_iter().map(entries_of).sum::<usize>();
    cost
}

fn distinct_interfaces(partition: &Partition<'_>, job: &Job) -> indexmap::IndexSet<InterfaceDofs> {
    job.subdomains.iter().map(|&subdomain| InterfaceDofs::of(partition.dofs(subdomain))).collect()
}

/// The fronts of the largest jobs, if all threads work on them at once.
fn workspace_numbers(factorisation: &Factorisation<'_>) -> usize {
    let mut workspaces: Vec<usize> = factorisation.jobs.iter().map(|job| job.plan().workspace()).collect();
    workspaces.sort_unstable();
    // Finished fronts wait beside those that are being worked on.
    2 * workspaces.iter().rev().take(rayon::current_num_threads()).sum::<usize>()
}

/// Refuses a solve that this rank could not hold. Adaptive constraints come on top, and are known only later.
pub(crate) fn check_memory(
    partition: &Partition<'_>,
    factorisation: &Factorisation<'_>,
    system: &dyn System,
    coarse_numbers: usize,
    margin: f64,
    reporter: &Reporter,
) -> Result<()> {
    let factors = factor_cost(partition, factorisation, system);
    reporter.detail(format!("operations in the factorisation: {:.3e}", factors.operations));
    let numbers = patch_numbers(partition) + factors.numbers + workspace_numbers(factorisation) + coarse_numbers;
    require(partition, numbers, margin, reporter)
}

/// The same where a GPU holds the factors, and the host only the matrices of some patches.
pub(crate) fn check_memory_beside_a_card(
    partition: &Partition<'_>,
    has_matrix: &Table<LocalPatch, bool>,
    coarse_numbers: usize,
    margin: f64,
    reporter: &Reporter,
) -> Result<()> {
    let entries: usize =
        has_matrix.ids_where(|&has| has).map(|patch| partition.patch(patch).space.matrix_entries()).sum();
    require(partition, patch_numbers(partition) + entries + coarse_numbers, margin, reporter)
}

/// For these numbers and those of the vectors.
pub(crate) fn require(partition: &Partition<'_>, numbers: usize, margin: f64, reporter: &Reporter) -> Result<()> {
    let bytes = SLACK * ((vector_numbers(partition) + numbers) * size_of::<f64>()) as f64;
    reporter.detail(format!("estimated memory: {}", memory::describe(bytes)));
    // A level sets the sizes and the degree, whatever the other flags say.
    let advice = if partition.problem.model.meshing.level.is_some() {
        "use mirrors, a lower level or a larger machine"
    } else if partition.problem.mesh.subdomains.are_grouped() {
        "use mesh-gen with more --subdomains, fewer subdivisions or a lower degree, or more machines through mpirun"
    } else {
        "use mesh-gen --split with fewer subdivisions, a lower degree, or more machines through mpirun"
    };
    memory::require(margin * bytes, ranks_here(), "the solve", advice)
}
