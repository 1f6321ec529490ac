//! Plans and runs the factorisation of this rank's subdomains.
//!
//! | Word | Meaning |
//! |---|---|
//! | Congruence class | Patches that share one matrix. Its *representative* is the one for which that was assembled |
//! | Plan | An order of elimination, with its fronts. It serves all matrices of one pattern |
//! | Moves | Where each entry of a matrix goes in the fronts of a plan |

use super::matrix_cache::MatrixCache;
use super::partition::Partition;
use super::patch::{PatchEquations, Shift, mean_coefficient};
use crate::factor_cache::{CachedFactors, FactorCache};
use crate::settings::Settings;
use cotree_fem::System;
use cotree_fem::saturation::Tangent;
use cotree_ieti::{Preconditioner, Subdomain};
use cotree_linalg::multifrontal::Plan;
use cotree_linalg::pattern::PatchMatrix;
use cotree_mesh::gauge::SubdomainDofs;
use cotree_solvers::direct::local::DirectSolver;
use cotree_solvers::direct::merged::{self, Keep, Member};
use cotree_solvers::direct::patch::{InteriorSet, Moves, PatchPlan, PatchPlans, PlanId};
use cotree_support::{Error, LocalPatch, LocalSubdomain, Parallel, PatchId, Reporter, Result, Table};
use indexmap::IndexMap;
use rayon::prelude::*;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};

/// With fewer jobs than this for each thread, some would stand idle at the end. They then share each job, too.
const JOBS_PER_THREAD: usize = 8;

pub(crate) enum Ordering {
    /// Of a congruence class of single patches.
    Patch(Arc<PatchPlan>),
    /// Of one subdomain of several patches.
    Merged(Arc<Plan>),
}

/// Subdomains whose interior is eliminated once for all of them.
pub(crate) struct Job {
    pub subdomains: Vec<LocalSubdomain>,
    pub ordering: Ordering,
}

impl Job {
    /// Unless it has a plan of its own.
    pub(crate) fn shared_plan(&self) -> Option<PlanId> {
        match &self.ordering {
            Ordering::Patch(patch_plan) => Some(patch_plan.id),
            Ordering::Merged(_) => None,
        }
    }

    pub(crate) fn plan(&self) -> &Arc<Plan> {
        match &self.ordering {
            Ordering::Patch(patch_plan) => &patch_plan.plan,
            Ordering::Merged(plan) => plan,
        }
    }
}

/// Subdomains with equal keys are one job.
#[derive(PartialEq, Eq, Hash)]
enum JobKey {
    Congruent { representative: PatchId, interior: InteriorSet },
    Alone(LocalSubdomain),
}

/// The tangent that a patch of steel starts with, unless that is the system's matrix.
pub(crate) type FirstTangents<'a> = dyn Fn(LocalPatch) -> Option<Tangent> + Sync + 'a;

pub(crate) struct Factored {
    pub subdomains: Table<LocalSubdomain, Subdomain>,
    pub patches: Table<LocalPatch, PatchEquations>,
    /// Whether a subdomain's factors are other than those that the cache had.
    pub are_new: Table<LocalSubdomain, bool>,
}

pub(crate) struct Factorisation<'a> {
    partition: &'a Partition<'a>,
    /// For each patch, the first with the same matrix.
    pub representatives: &'a Table<PatchId, PatchId>,
    pub jobs: Vec<Job>,
    job_of: Table<LocalSubdomain, usize>,
    pub keep: Keep,
    keeps_matrices: bool,
    uses: IndexMap<PlanId, PlanUses>,
}

/// Keeps a plan's moves from its first job to its last, and for good if a subdomain that may change is factorised with it.
#[derive(Default)]
struct PlanUses {
    jobs_left: AtomicUsize,
    moves: Mutex<Option<Arc<Moves>>>,
}

pub(super) fn singular(partition: &Partition<'_>, subdomain: LocalSubdomain) -> Error {
    Error::solve_failed(format!(
        "the matrix of {} is singular to rounding; run `ieti-inspect check` on the inputs, or make its elements less thin",
        partition.problem.mesh.describe_subdomain(partition.layout.subdomains[subdomain].id)
    ))
}

/// The equations of a patch, with its matrices. Steel that does not start from zero has a tangent in place of the system's.
pub(super) fn with_matrices(
    partition: &Partition<'_>,
    patch: LocalPatch,
    matrix_cache: &MatrixCache<'_>,
    first_tangents: &FirstTangents<'_>,
) -> Result<PatchEquations> {
    let id = partition.patches[patch];
    let representative = matrix_cache.system.representatives()[id];
    let mut sources = matrix_cache.system.sources(id)?;
    let matrix = match first_tangents(patch) {
        Some(tangent) => {
            sources.coefficient = tangent.coefficient;
            Arc::new(tangent.matrix)
        }
        None => matrix_cache.take(representative)?,
    };
    let mut equations = PatchEquations::new(partition, patch, sources, Some(matrix));
    if partition.conducts(patch) {
        equations.mass = Some(matrix_cache.take_mass(representative, &partition.patch(patch).space)?);
    }
    Ok(equations)
}

pub(crate) fn are_few(jobs: usize) -> bool {
    jobs < JOBS_PER_THREAD * rayon::current_num_threads()
}

pub(super) fn ordering(partition: &Partition<'_>, subdomains: &[LocalSubdomain], patch_plans: &PatchPlans) -> Ordering {
    let first = subdomains[0];
    if partition.dofs(first).is_one_patch() {
        let patch = partition.members(first).start();
        let class: Vec<&SubdomainDofs> = subdomains.iter().map(|&subdomain| partition.dofs(subdomain)).collect();
        return Ordering::Patch(patch_plans.get(
            partition.patch(patch).space.shape(),
            &partition.pattern(patch),
            &class,
        ));
    }
    let member =
        |patch: LocalPatch| Member { pattern: partition.pattern(patch), center: partition.patch(patch).map.center() };
    let members: Vec<Member> = partition.members(first).map(member).collect();
    Ordering::Merged(merged::plan(&members, partition.dofs(first)).into())
}

impl<'a> Factorisation<'a> {
    /// The symbolic work.
    pub(crate) fn plan(
        partition: &'a Partition<'a>,
        representatives: &'a Table<PatchId, PatchId>,
        settings: &Settings<'_>,
    ) -> Self {
        let key = |subdomain: LocalSubdomain| {
            let dofs = partition.dofs(subdomain);
            // Patches that may change stay apart, as their matrices will.
            if !dofs.is_one_patch() || partition.may_change(subdomain) {
                return JobKey::Alone(subdomain);
            }
            let representative = representatives[partition.patches[partition.members(subdomain).start()]];
            JobKey::Congruent { representative, interior: InteriorSet::of(dofs) }
        };
        let keys = partition.layout.subdomains.par_map(|subdomain, _| key(subdomain));
        let mut groups: IndexMap<JobKey, Vec<LocalSubdomain>> = IndexMap::new();
        let mut job_of = Table::new();
        for (subdomain, key) in keys.ids().zip(keys) {
            let group = groups.entry(key);
            job_of.push(group.index());
            group.or_default().push(subdomain);
        }

        let new_plans = PatchPlans::default();
        let patch_plans = settings.factor_cache.map_or(&new_plans, |factor_cache| &factor_cache.plans);
        let job = |subdomains: Vec<LocalSubdomain>| Job {
            ordering: ordering(partition, &subdomains, patch_plans),
            subdomains,
        };
        let jobs: Vec<Job> = Vec::from_iter(groups.into_values()).into_iter().map_on_threads(job).collect();
        let mut uses: IndexMap<PlanId, PlanUses> = IndexMap::new();
        for plan in jobs.iter().filter_map(Job::shared_plan) {
            *uses.entry(plan).or_default().jobs_left.get_mut() += 1;
        }

        let needs_whole_matrix =
            settings.options.preconditioner == Preconditioner::Lumped || settings.estimates_condition;
        let keep = if needs_whole_matrix { Keep::Everything } else { Keep::Coupling };
        Self {
            partition,
            representatives,
            jobs,
            job_of,
            keep,
            keeps_matrices: partition.problem.is_nonlinear() || partition.problem.varies(),
            uses,
        }
    }

    /// One solver for each of `subdomains`, which are of one job. `matrices` are those of the first one's patches.
    fn factor(
        &self,
        subdomains: &[LocalSubdomain],
        matrices: &[Arc<PatchMatrix>],
        threaded: bool,
    ) -> Result<Vec<Arc<DirectSolver>>> {
        let partition = self.partition;
        let first = subdomains[0];
        let solvers = match &self.jobs[self.job_of[first]].ordering {
            Ordering::Patch(plan) => {
                let class: Vec<&SubdomainDofs> =
                    subdomains.iter().map(|&subdomain| partition.dofs(subdomain)).collect();
                plan.factor(matrices[0].clone(), &class, self.keep, threaded)
            }
            Ordering::Merged(plan) => {
                merged::factor(plan.clone(), matrices, partition.dofs(first), self.keep, threaded)
                    .map(|solver| vec![solver.into()])
            }
        };
        solvers.map_err(|_| singular(partition, first))
    }

    /// The solver of a subdomain that may change, for new matrices of its patches.
    pub(crate) fn factor_again(
        &self,
        subdomain: LocalSubdomain,
        matrices: &[Arc<PatchMatrix>],
        threaded: bool,
    ) -> Result<Arc<DirectSolver>> {
        Ok(self.factor(&[subdomain], matrices, threaded)?.remove(0))
    }

    fn hold_moves(&self, job: &Job, factor_cache: Option<&FactorCache>) {
        let first = job.subdomains[0];
        let will_factorise = factor_cache.is_none_or(|factor_cache| !factor_cache.has(first));
        if let Ordering::Patch(plan) = &job.ordering
            && will_factorise
        {
            let moves = plan.moves(&self.partition.pattern(self.partition.members(first).start()));
            *self.uses[&plan.id].moves.lock().unwrap_or_else(PoisonError::into_inner) = Some(moves);
        }
    }

    fn release_moves(&self, job: &Job) {
        let Some(uses) = job.shared_plan().map(|plan| &self.uses[&plan]) else { return };
        if !self.partition.may_change(job.subdomains[0]) && uses.jobs_left.fetch_sub(1, Relaxed) == 1 {
            *uses.moves.lock().unwrap_or_else(PoisonError::into_inner) = None;
        }
    }

    /// The representatives of the matrices that a job needs.
    pub(crate) fn representatives_of(&self, job: &Job) -> impl Iterator<Item = PatchId> + '_ {
        self.partition.members(job.subdomains[0]).map(|patch| self.representatives[self.partition.patches[patch]])
    }

    /// The numeric work. Each matrix is asked for when its job begins, and dropped when no longer needed.
    pub(crate) fn run(
        &self,
        system: &dyn System,
        first_tangents: &FirstTangents<'_>,
        shift: Shift,
        factor_cache: Option<&FactorCache>,
        reporter: &Reporter,
    ) -> Result<Factored> {
        let matrix_cache = MatrixCache::new(system, self.jobs.iter().flat_map(|job| self.representatives_of(job)));
        let bar = reporter.progress("factorising", self.partition.layout.subdomains.len());
        let run_job = |job: &Job| {
            reporter.check_deadline()?;
            let first = job.subdomains[0];
            self.hold_moves(job, factor_cache);
            let finished = if self.partition.may_change(first) {
                vec![self.run_alone(first, &matrix_cache, first_tangents, shift)?]
            } else {
                self.run_job(job, &matrix_cache, factor_cache)?
            };
            self.release_moves(job);
            bar.inc(finished.len() as u64);
            Ok(finished)
        };
        // The jobs of one plan follow each other, so that few plans hold their moves at a time.
        let mut in_turn: Vec<&Job> = self.jobs.iter().collect();
        in_turn.sort_by_key(|job| job.shared_plan().map(|plan| self.uses.get_index_of(&plan)));
        let by_job: Vec<Vec<Finished>> = in_turn.into_par_iter().with_max_len(1).map(run_job).collect::<Result<_>>()?;

        let mut all: Vec<Finished> = by_job.into_iter().flatten().collect();
        all.sort_by_key(|finished| finished.subdomain);
        let are_new = all.iter().map(|finished| finished.is_new).collect();
        let mut subdomains = Table::new();
        let mut patches = Vec::with_capacity(self.partition.patches.len());
        for finished in all {
            subdomains.push(finished.factors);
            patches.extend(finished.patches);
        }
        Ok(Factored { subdomains, patches: patches.into(), are_new })
    }

    fn reluctivities_of(&self, job: &Job) -> Vec<[f64; 3]> {
        let Partition { problem, patches, .. } = self.partition;
        let of_member = |member: LocalPatch| problem.material_of(patches[member]).law.initial_reluctivities();
        self.partition.members(job.subdomains[0]).map(of_member).collect()
    }

    /// Nothing, unless the cache has those of all the job's subdomains.
    fn cached_factors(&self, job: &Job, cache: &FactorCache) -> Option<Vec<CachedFactors>> {
        let reluctivities = self.reluctivities_of(job);
        let cached: Vec<_> = job.subdomains.iter().map(|&subdomain| cache.take(subdomain, &reluctivities)).collect();
        cached.into_iter().collect()
    }

    fn new_factors(&self, job: &Job, matrix_cache: &MatrixCache<'_>) -> Result<Vec<CachedFactors>> {
        let matrices: Vec<_> =
            self.representatives_of(job).map(|patch| matrix_cache.take(patch)).collect::<Result<_>>()?;
        let solvers = self.factor(&job.subdomains, &matrices, are_few(self.jobs.len()))?;
        let matrices = if matrix_cache.system.follows_its_case() { Vec::new() } else { matrices };
        let reluctivities = self.reluctivities_of(job);
        let as_cached =
            |solver| CachedFactors { reluctivities: reluctivities.clone(), matrices: matrices.clone(), solver };
        Ok(solvers.into_iter().map(as_cached).collect())
    }

    fn run_alone(
        &self,
        subdomain: LocalSubdomain,
        matrix_cache: &MatrixCache<'_>,
        first_tangents: &FirstTangents<'_>,
        shift: Shift,
    ) -> Result<Finished> {
        let members = self.partition.members(subdomain);
        let patches: Vec<PatchEquations> = members
            .map(|patch| with_matrices(self.partition, patch, matrix_cache, first_tangents))
            .collect::<Result<_>>()?;
        let matrices: Vec<_> = patches.iter().map(|patch| patch.shifted_matrix(shift)).collect();
        let solver = self.factor_again(subdomain, &matrices, are_few(self.jobs.len()))?;
        Ok(Finished::new(self.partition, subdomain, solver, patches, shift))
    }

    fn run_job(
        &self,
        job: &Job,
        matrix_cache: &MatrixCache<'_>,
        factor_cache: Option<&FactorCache>,
    ) -> Result<Vec<Finished>> {
        let cached = factor_cache.and_then(|cache| self.cached_factors(job, cache));
        let is_new = cached.is_none();
        let factors = cached.map_or_else(|| self.new_factors(job, matrix_cache), Ok)?;
        let finish = |(&subdomain, factors): (&LocalSubdomain, CachedFactors)| {
            if let Some(factor_cache) = factor_cache {
                factor_cache.put(subdomain, factors.clone());
            }
            let CachedFactors { matrices, solver, .. } = factors;
            let mut patches = Vec::new();
            for (place, member) in self.partition.members(subdomain).enumerate() {
                let sources = matrix_cache.system.sources(self.partition.patches[member])?;
                let mut equations = PatchEquations::new(self.partition, member, sources, matrices.get(place).cloned());
                equations.matrix.take_if(|_| !self.keeps_matrices);
                patches.push(equations);
            }
            Ok(Finished { is_new, ..Finished::new(self.partition, subdomain, solver, patches, Shift::default()) })
        };
        job.subdomains.iter().zip(factors).map_on_threads(finish).collect()
    }
}

struct Finished {
    subdomain: LocalSubdomain,
    factors: Subdomain,
    is_new: bool,
    patches: Vec<PatchEquations>,
}

impl Finished {
    fn new(
        partition: &Partition<'_>,
        subdomain: LocalSubdomain,
        solver: Arc<DirectSolver>,
        patches: Vec<PatchEquations>,
        shift: Shift,
    ) -> Self {
        let members = partition.members(subdomain).zip(&patches);
        let coefficients: Vec<f64> =
            members.map(|(member, patch)| patch.coefficient(partition, member, shift)).collect();
        Self {
            subdomain,
            is_new: true,
            factors: Subdomain { solver, coefficient: mean_coefficient(&coefficients) },
            patches,
        }
    }
}
