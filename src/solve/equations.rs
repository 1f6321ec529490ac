//! This rank's part of `K u = f`, patch by patch, with a solver for it.
//!
//! The solver knows only unknowns. Dirichlet values `u_D` are *lifted*: the solution is `u_D + v`, where `v` is zero
//! on all fixed edges and solves `K v = f − K u_D`.

use super::factorisation::PatchEquations;
use super::holding::{Holding, Vectors};
use super::solution::Statistics;
use crate::assembly::system::flux_linkages;
use crate::gauge::EdgeClass;
use crate::ieti::Solver;
use crate::linalg::{add_scaled, dot, is_zero};
use crate::{LocalEdge, Notes, OwnPatch, OwnSubdomain, Result, Table};
use rayon::prelude::*;

pub struct Equations<'a> {
    pub holding: &'a Holding<'a>,
    pub solver: Solver<'a>,
    pub patches: Table<OwnPatch, PatchEquations>,
    pub statistics: Statistics,
    pub notes: &'a Notes,
}

/// `y += factor x`
pub fn add_vectors(y: &mut Vectors, factor: f64, x: &Vectors) {
    y.par_entries_mut().for_each(|(own, y)| add_scaled(y, factor, &x[own]));
}

impl<'a> Equations<'a> {
    pub fn new(
        holding: &'a Holding<'a>,
        solver: Solver<'a>,
        patches: Table<OwnPatch, PatchEquations>,
        notes: &'a Notes,
    ) -> Self {
        let statistics = Statistics { ranks: holding.comm().size() as u64, ..Statistics::default() };
        Self { holding, solver, patches, statistics, notes }
    }

    /// The sum of the patches' inner products, over all ranks.
    pub fn dot(&self, a: &Vectors, b: &Vectors) -> f64 {
        self.holding.comm().total(a.entries().map(|(own, a)| dot(a, &b[own])).sum())
    }

    /// `K u` on one patch. For steel, `K` is the last tangent. Only a nonlinear problem may ask.
    pub fn product(&self, own: OwnPatch, potential: &[f64]) -> Vec<f64> {
        self.patches[own].product(self.holding, own, potential)
    }

    /// All sources at their currents.
    pub fn total_loads(&self) -> Vectors {
        let currents = self.holding.problem.currents();
        self.patches
            .par_map(|own, patch| patch.sources.total_load(self.holding.patch(own).space.edge_count(), &currents))
    }

    /// The change that gives `potential` its Dirichlet values.
    pub fn boundary_change(&self, potential: &Vectors) -> Vectors {
        let mut changes = self.holding.zeros();
        for subdomain in self.holding.layout.subdomains.ids() {
            let dofs = self.holding.dofs(subdomain);
            for (member, own) in self.holding.members(subdomain).enumerate() {
                for (edge, change) in changes[own].iter_mut().enumerate() {
                    if dofs.classes[dofs.edge(member, LocalEdge::new(edge)).id] == EdgeClass::Dirichlet {
                        *change = self.patches[own].sources.dirichlet.at(edge) - potential[own][edge];
                    }
                }
            }
        }
        changes
    }

    /// Solves `K v = loads` for the `v` that is zero on all fixed edges.
    fn solve_homogeneous(&mut self, loads: Vectors, tolerance: f64) -> Result<Vectors> {
        let holding = self.holding;
        let merged: Table<OwnSubdomain, Vec<f64>> = holding.layout.subdomains.par_map(|subdomain, _| {
            holding.dofs(subdomain).merge(holding.members(subdomain).map(|own| &loads[own][..]))
        });
        drop(loads);

        let solved = self.solver.solve(&merged, tolerance)?;
        self.notes.detail(format!("iterations: {}", solved.residuals.len() - 1));
        self.statistics.residuals.push(solved.residuals);

        let by_subdomain = solved.values.ids().zip(solved.values);
        Ok(by_subdomain.flat_map(|(subdomain, values)| holding.dofs(subdomain).spread(values)).collect())
    }

    /// Solves `K u = loads`, with the values of `fixed` on the fixed edges.
    pub fn solve(&mut self, mut loads: Vectors, fixed: &Vectors, tolerance: f64) -> Result<Vectors> {
        loads.par_entries_mut().filter(|(own, _)| !is_zero(&fixed[*own])).for_each(|(own, load)| {
            add_scaled(load, -1.0, &self.product(own, &fixed[own]));
        });
        let mut values = self.solve_homogeneous(loads, tolerance)?;
        add_vectors(&mut values, 1.0, fixed);
        Ok(values)
    }

    /// Solves for the system's own sources and Dirichlet values.
    pub fn solve_linear(&mut self, tolerance: f64) -> Result<Vectors> {
        let mut loads = self.total_loads();
        for (own, load) in loads.entries_mut() {
            self.patches[own].dirichlet_load.add_to(load, -1.0);
        }
        let mut potential = self.solve_homogeneous(loads, tolerance)?;
        for (own, values) in potential.entries_mut() {
            self.patches[own].sources.dirichlet.add_to(values, 1.0);
        }
        self.statistics.residual = self.statistics.residuals[0].last().copied().unwrap_or(0.0);
        Ok(potential)
    }

    pub fn flux_linkages(&self, potential: &Vectors) -> Vec<f64> {
        let patches = self.patches.entries().map(|(own, patch)| (&patch.sources, &potential[own][..]));
        let mut linkages = flux_linkages(self.holding.problem.coils.len(), patches);
        self.holding.comm().sum(&mut linkages);
        linkages
    }

    /// The current of a coil, if the solution is that many times the coil's response.
    pub fn current_if_sole_source(&self, coil: usize) -> Option<f64> {
        let problem = self.holding.problem;
        let has_fixed_source =
            |patch: &PatchEquations| patch.sources.fixed_load.stored().or(patch.sources.dirichlet.stored()).is_some();
        let has_fixed_sources = self.holding.comm().any(self.patches.iter().any(has_fixed_source));
        let is_alone =
            problem.coils.iter().enumerate().all(|(other, of_other)| (of_other.current != 0.0) == (other == coil));
        (is_alone && !has_fixed_sources && !problem.is_nonlinear()).then_some(problem.coils[coil].current)
    }

    /// The potential of one ampere in one coil, under the present matrices.
    pub fn response(&mut self, coil: usize, tolerance: f64) -> Result<Vectors> {
        let edge_count = |own: OwnPatch| self.holding.patch(own).space.edge_count();
        let loads = self.patches.par_map(|own, patch| patch.sources.coil_loads[coil].to_vec(edge_count(own)));
        self.solve_homogeneous(loads, tolerance)
    }

    pub fn estimate_conditions(&mut self) {
        self.statistics.condition = Some(self.notes.timed("condition", || self.solver.condition()));
        // Only the first rank speaks, but all must take part.
        if self.holding.comm().any(self.notes.is_verbose()) {
            // These are the paper's symbols, in which F is the coarse matrix.
            self.notes.detail(format!("condition of K_rr: {:.3e}", self.solver.remaining_condition()));
            self.notes.detail(format!("condition of F: {:.3e}", self.solver.coarse_condition()));
        }
    }
}
