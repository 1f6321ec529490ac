//! The local solves of all this rank's subdomains at once.
//!
//! They do not depend on each other. The method therefore asks for each kind as one batch, and leaves it to the back end how
//! the batch is run. [`OnThreads`] gives each subdomain's [`LocalSolver`](crate::LocalSolver) to a thread.

use crate::layout::Layout;
use crate::local::{SchurBlocks, Subdomain};
use crate::offload::OffloadedIteration;
use cotree_linalg::dense::{add_product, transposed_product};
use cotree_support::{LocalSubdomain, Parallel, Result, Table};
use rayon::prelude::*;

/// One vector for each of this rank's subdomains.
pub type SubdomainVectors = Table<LocalSubdomain, Vec<f64>>;

/// The symbols and the kinds of vectors are those of [`LocalSolver`](crate::LocalSolver). A slice is a dual vector of the layout.
pub trait LocalSolvers: Send + Sync {
    /// How stiff a subdomain is beside its neighbours, for the weights in `B_D`.
    fn coefficient(&self, subdomain: LocalSubdomain) -> f64;

    fn blocks(&self, subdomain: LocalSubdomain) -> &dyn SchurBlocks;

    /// The shared loads `g = f_Γ − K_ΓI K_II⁻¹ f_I`, from full ones.
    fn condense(&self, loads: &SubdomainVectors) -> SubdomainVectors;

    /// The full solutions with these shared values.
    fn recover(&self, loads: &SubdomainVectors, shared: &SubdomainVectors) -> SubdomainVectors;

    /// Turns the dual load `r` into `S_ΔΔ⁻¹ r`, within each subdomain's allowed error. Returns the primal loads `Eᵀ r`.
    fn solve_dual(
        &self,
        layout: &Layout<'_>,
        allowed_errors: &Table<LocalSubdomain, f64>,
        dual: &mut [f64],
    ) -> SubdomainVectors;

    /// `dual += E x`. Each vector of `coarse` begins with the primal values `x`.
    fn add_extensions(&self, layout: &Layout<'_>, coarse: &SubdomainVectors, dual: &mut [f64]);

    /// `S_ΔΔ x`
    fn schur_product(&self, layout: &Layout<'_>, x: &[f64]) -> Vec<f64>;

    /// `K_ΔΔ x`
    fn lumped_product(&self, layout: &Layout<'_>, x: &[f64]) -> Vec<f64>;

    /// Itself, if it can run the whole iteration.
    fn offloaded_iteration(&self) -> Option<&dyn OffloadedIteration> {
        None
    }
}

/// What a [`Solver`](crate::Solver) owns: local solvers, or something that has them.
pub trait BackEnd {
    fn solvers(&self) -> &dyn LocalSolvers;
}

impl<Solvers: LocalSolvers> BackEnd for Solvers {
    fn solvers(&self) -> &dyn LocalSolvers {
        self
    }
}

/// The back end for processors.
pub struct OnThreads(pub Table<LocalSubdomain, Subdomain>);

impl OnThreads {
    /// Replaces the chosen subdomains by what `make` gives for them.
    pub fn replace(
        &mut self,
        is_chosen: &Table<LocalSubdomain, bool>,
        make: impl Fn(LocalSubdomain) -> Result<Subdomain> + Sync,
    ) -> Result<()> {
        let chosen = self.0.par_entries_mut().with_max_len(1).filter(|(index, _)| is_chosen[*index]);
        chosen.map(|(index, subdomain)| make(index).map(|replacement| *subdomain = replacement)).collect()
    }

    fn product(&self, layout: &Layout<'_>, x: &[f64], add: fn(&Subdomain, &[f64], &mut [f64])) -> Vec<f64> {
        let mut y = vec![0.0; x.len()];
        layout.split(&mut y).entries_mut().for_each_on_threads(|(subdomain, y)| {
            add(&self.0[subdomain], &x[layout.subdomains[subdomain].duals.clone()], y);
        });
        y
    }
}

impl LocalSolvers for OnThreads {
    fn coefficient(&self, subdomain: LocalSubdomain) -> f64 {
        self.0[subdomain].coefficient
    }

    fn blocks(&self, subdomain: LocalSubdomain) -> &dyn SchurBlocks {
        &*self.0[subdomain].solver
    }

    fn condense(&self, loads: &SubdomainVectors) -> SubdomainVectors {
        loads.par_map(|subdomain, load| self.0[subdomain].solver.condense(load))
    }

    fn recover(&self, loads: &SubdomainVectors, shared: &SubdomainVectors) -> SubdomainVectors {
        loads.par_map(|subdomain, load| self.0[subdomain].solver.recover(load, &shared[subdomain]))
    }

    fn solve_dual(
        &self,
        layout: &Layout<'_>,
        allowed_errors: &Table<LocalSubdomain, f64>,
        dual: &mut [f64],
    ) -> SubdomainVectors {
        let solve = |(subdomain, dual): (LocalSubdomain, &mut &mut [f64])| {
            let solver = &self.0[subdomain].solver;
            let primal_load = transposed_product(solver.extension(), dual);
            solver.solve_dual_within(allowed_errors[subdomain], dual);
            primal_load
        };
        layout.split(dual).entries_mut().map_on_threads(solve).collect()
    }

    fn add_extensions(&self, layout: &Layout<'_>, coarse: &SubdomainVectors, dual: &mut [f64]) {
        layout.split(dual).entries_mut().for_each_on_threads(|(subdomain, dual)| {
            let extension = self.0[subdomain].solver.extension();
            add_product(dual, extension, &coarse[subdomain][..extension.ncols()]);
        });
    }

    fn schur_product(&self, layout: &Layout<'_>, x: &[f64]) -> Vec<f64> {
        self.product(layout, x, |subdomain, x, y| subdomain.solver.add_schur_product(x, y))
    }

    fn lumped_product(&self, layout: &Layout<'_>, x: &[f64]) -> Vec<f64> {
        self.product(layout, x, |subdomain, x, y| subdomain.solver.add_lumped_product(x, y))
    }
}
