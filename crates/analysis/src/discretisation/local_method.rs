//! The kinds of local solvers, and how each takes new matrices.

use super::equations::Equations;
use super::factorisation::{Factorisation, are_few};
use super::patch::{PatchEquations, mean_coefficient};
use super::{on_card, tetrahedra};
use cotree_fem::saturation::Tangent;
use cotree_gpu::OnCard;
use cotree_ieti::{BackEnd, LocalSolvers, OnThreads, Subdomain};
use cotree_support::{LocalPatch, LocalSubdomain, Parallel, Reporter, Result, Table};
use rayon::prelude::*;
use std::sync::{Arc, Mutex, PoisonError};

/// The new matrix of a patch, if it saturates.
pub(crate) type Tangents<'a> = dyn Fn(LocalPatch) -> Option<Tangent> + Sync + 'a;

pub(crate) enum LocalMethod<'a> {
    Direct(OnThreads, &'a Factorisation<'a>),
    Card(Box<OnCard>),
    Tetrahedra(OnThreads),
    /// They know only approximations of the matrices, which never change.
    MatrixFree(OnThreads),
}

impl BackEnd for LocalMethod<'_> {
    fn solvers(&self) -> &dyn LocalSolvers {
        match self {
            Self::Direct(on_threads, _) | Self::Tetrahedra(on_threads) | Self::MatrixFree(on_threads) => on_threads,
            Self::Card(on_card) => &**on_card,
        }
    }
}

fn take_tangent(equations: &mut PatchEquations, tangent: Option<Tangent>) {
    if let Some(Tangent { matrix, coefficient }) = tangent {
        equations.matrix = Some(Arc::new(matrix));
        equations.sources.coefficient = coefficient;
    }
}

/// Each tangent is factorised while it is in the cache.
fn refactor_on_threads(
    on_threads: &mut OnThreads,
    factorisation: &Factorisation<'_>,
    equations: &mut Equations<'_>,
    tangents: &Tangents<'_>,
    changes: &Table<LocalSubdomain, bool>,
    reporter: &Reporter,
) -> Result<()> {
    let Equations { partition, shift, .. } = *equations;
    let threaded = are_few(changes.ids_where(|&changes| changes).count());
    // Each patch belongs to one subdomain, so no lock is ever waited for.
    let patches: Table<LocalPatch, _> = equations.patches.iter_mut().map(Mutex::new).collect();
    on_threads.replace(changes, |subdomain| {
        reporter.check_deadline()?;
        let mut matrices = Vec::new();
        let mut coefficients = Vec::new();
        for member in partition.members(subdomain) {
            let mut patch = patches[member].lock().unwrap_or_else(PoisonError::into_inner);
            take_tangent(&mut patch, tangents(member));
            matrices.push(patch.shifted_matrix(shift));
            coefficients.push(patch.coefficient(partition, member, shift));
        }
        let solver = factorisation.factor_again(subdomain, &matrices, threaded)?;
        Ok(Subdomain { solver, coefficient: mean_coefficient(&coefficients) })
    })
}

impl LocalMethod<'_> {
    /// Gives the equations new tangents, and factorises the subdomains that change. Those include all with steel.
    pub(crate) fn refactor(
        &mut self,
        equations: &mut Equations<'_>,
        tangents: &Tangents<'_>,
        changes: &Table<LocalSubdomain, bool>,
        reporter: &Reporter,
    ) -> Result<()> {
        match self {
            Self::Direct(on_threads, factorisation) => {
                refactor_on_threads(on_threads, factorisation, equations, tangents, changes, reporter)
            }
            Self::Card(card) => {
                let patches = equations.patches.par_entries_mut().with_max_len(1);
                patches.for_each(|(patch, equations)| take_tangent(equations, tangents(patch)));
                on_card::factorise(card, equations.partition, &equations.patches, equations.shift, changes, reporter)
            }
            Self::Tetrahedra(on_threads) => {
                let Equations { partition, shift, .. } = *equations;
                let elements =
                    equations.patches.entries_mut().filter(|(element, _)| changes[LocalSubdomain(element.0)]);
                let factorised = elements.map_on_threads(|(element, equations)| {
                    reporter.check_deadline()?;
                    take_tangent(equations, tangents(element));
                    tetrahedra::factorise(partition, element, equations, shift)
                });
                for (subdomain, factors) in changes.ids_where(|&changes| changes).zip(factorised) {
                    on_threads.0[subdomain] = factors?;
                }
                Ok(())
            }
            Self::MatrixFree(_) => Ok(()),
        }
    }

    /// After a solve. It fails if the hardware has.
    pub(crate) fn conclude(&self, reporter: &Reporter) -> Result<()> {
        let Self::Card(card) = self else { return Ok(()) };
        card.tell_of_iterations().into_iter().for_each(|line| reporter.detail(line));
        card.check()
    }
}
