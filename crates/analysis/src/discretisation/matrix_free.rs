//! The solve of a linear, static problem without its matrices, by the [approximations](cotree_solvers::separable) of its patches.

use super::factorisation::Factored;
use super::partition::Partition;
use super::patch::PatchEquations;
use crate::settings::{LocalSolverChoice, Settings};
use cotree_fem::solution::Solution;
use cotree_fem::{Problem, System, matrix_free};
use cotree_ieti::comm::Communicator;
use cotree_ieti::inexact::Products;
use cotree_ieti::{Adaptive, Preconditioner, Subdomain};
use cotree_solvers::separable::cost;
use cotree_solvers::separable::local::{Problems, SeparableSolver};
use cotree_solvers::separable::quick::QuickMatrix;
use cotree_support::error::Kind;
use cotree_support::os::launcher::ranks_here;
use cotree_support::os::memory;
use cotree_support::{Error, LocalSubdomain, Parallel, Reporter, Result, Table, refuse};
use rayon::prelude::*;
use std::sync::Arc;

/// Why the solve must be direct, if it must. The flags that it names ask about the paper's own operators.
fn obstacle(problem: &Problem<'_>, system: &dyn System, settings: &Settings<'_>) -> Option<String> {
    if let Some(obstacle) = cost::obstacle(problem) {
        Some(obstacle)
    } else if system.has_matrices() {
        Some("the system has matrices; run assemble with --matrices none".into())
    } else if settings.estimates_condition {
        Some("--condition is given".into())
    } else {
        let is_dirichlet = settings.options.preconditioner == Preconditioner::Dirichlet;
        (!is_dirichlet).then(|| "the preconditioner is not dirichlet".into())
    }
}

pub(crate) fn is_wanted(problem: &Problem<'_>, system: &dyn System, settings: &Settings<'_>) -> Result<bool> {
    match (settings.local_solver, obstacle(problem, system, settings)) {
        (LocalSolverChoice::MatrixFree, Some(obstacle)) => {
            refuse!("--local-solver matrix-free cannot be used, since {obstacle}")
        }
        (LocalSolverChoice::MatrixFree, None) => Ok(true),
        (LocalSolverChoice::Auto, None) => {
            Ok(settings.options.adaptive != Adaptive::On && cost::pays(problem, system.representatives()))
        }
        (LocalSolverChoice::Auto | LocalSolverChoice::Direct, _) => Ok(false),
    }
}

/// Those of this rank's subdomains, if those of all ranks can be solved.
pub(crate) fn problems(partition: &Partition<'_>, settings: &Settings<'_>) -> Result<Option<Vec<Problems>>> {
    let of_subdomain = |subdomain: LocalSubdomain| {
        Problems::of(&partition.patch(partition.members(subdomain).start()).space, partition.dofs(subdomain))
    };
    let problems: Option<Vec<Problems>> = partition.layout.subdomains.ids().map_on_threads(of_subdomain).collect();
    if !partition.comm().any(problems.is_none()) {
        return Ok(problems);
    }
    if settings.local_solver == LocalSolverChoice::MatrixFree {
        refuse!(
            "--local-solver matrix-free cannot be used with so many primal edges or belts in one patch; use --local-solver direct, or select-primal --strategy paper"
        );
    }
    Ok(None)
}

/// Whether a solve that chose the approximations by itself has failed, and should now factorise. Only the first rank knows why it failed.
pub(crate) fn gives_way(
    comm: &dyn Communicator,
    outcome: &Result<Solution>,
    settings: &Settings<'_>,
    reporter: &Reporter,
) -> bool {
    let Err(error) = outcome else { return false };
    let may_help = settings.local_solver == LocalSolverChoice::Auto && error.kind == Kind::SolveFailed;
    let gives_way = comm.any(comm.is_first() && may_help);
    if gives_way {
        reporter
            .warn_in_passing(&format!("the subdomains are factorised, since without matrices there was this: {error}"));
    }
    gives_way
}

pub(crate) struct MatrixFree<'a> {
    partition: &'a Partition<'a>,
    quick: Table<LocalSubdomain, QuickMatrix>,
}

impl Products for MatrixFree<'_> {
    fn exact(&self, subdomain: LocalSubdomain, x: &[f64]) -> Vec<f64> {
        let Partition { problem, patches, .. } = self.partition;
        let id = patches[self.partition.members(subdomain).start()];
        matrix_free::product(&problem.mesh.patches[id], &problem.material_of(id).law, x)
    }

    fn quick(&self, subdomain: LocalSubdomain, x: &[f64]) -> Vec<f64> {
        self.quick[subdomain].apply(x)
    }
}

fn check_memory(partition: &Partition<'_>, coarse_numbers: usize, reporter: &Reporter) -> Result<()> {
    let numbers: usize = partition.patches.ids().map(|patch| cost::numbers(partition.patch(patch))).sum();
    let bytes = ((numbers + coarse_numbers) * size_of::<f64>()) as f64;
    reporter.detail(format!("estimated memory: {}", memory::describe(bytes)));
    memory::require(bytes, ranks_here(), "the solve", "use fewer subdivisions, or more machines through mpirun")
}

impl<'a> MatrixFree<'a> {
    /// Also returns what a factorisation would.
    pub(crate) fn new(
        partition: &'a Partition<'a>,
        system: &dyn System,
        problems: Vec<Problems>,
        coarse_numbers: usize,
        reporter: &Reporter,
    ) -> Result<(Self, Factored)> {
        check_memory(partition, coarse_numbers, reporter)?;
        let prepare = |(subdomain, problems): (LocalSubdomain, Problems)| {
            let member = partition.members(subdomain).start();
            let id = partition.patches[member];
            let singular = |_| {
                let patch = partition.problem.mesh.describe(id);
                Error::solve_failed(format!(
                    "the separable approximation of {patch} is singular to rounding; try --local-solver direct"
                ))
            };
            let reluctivities = partition.problem.material_of(id).law.initial_reluctivities();
            let quick = QuickMatrix::new(partition.patch(member), reluctivities).map_err(singular)?;
            let solver = Arc::new(SeparableSolver::new(&quick, partition.dofs(subdomain), problems).map_err(singular)?);
            let equations = PatchEquations::new(partition, member, system.sources(id)?, None);
            let local = Subdomain { solver, coefficient: equations.sources.coefficient };
            Ok((quick, (local, equations)))
        };
        let prepared = partition.layout.subdomains.par_ids().zip(problems).with_max_len(1).map(prepare);
        let (quick, (subdomains, patches)): (Vec<_>, (Vec<_>, Vec<_>)) = prepared.collect::<Result<_>>()?;
        Ok((
            Self { partition, quick: quick.into() },
            Factored {
                subdomains: subdomains.into(),
                patches: patches.into(),
                are_new: partition.layout.subdomains.map(|_| true),
            },
        ))
    }
}
