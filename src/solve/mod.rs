//! From a system to its solution: the stage above `assembly` and `ieti`, on one rank or many.

mod budget;
pub mod checkpoint;
mod families;
mod newton;
pub mod system;

use crate::assembly::{Problem, Sources};
use crate::comm::Communicator;
use crate::formats::solution::Statistics;
use crate::formats::system::StoredSystem;
use crate::gauge::{EdgeClass, Tearing};
use crate::ieti::local::FactoredPatch;
use crate::ieti::{Layout, Options, Solver};
use families::Families;

use crate::linalg::{add_scaled, dot};
use crate::support::notes::{self, timed};
use crate::{PatchId, Result, Vec3};
use checkpoint::Checkpoint;
use rayon::prelude::*;
use std::sync::Arc;

pub struct Settings<'a> {
    pub options: Options,
    pub tolerance: f64,
    pub max_newton_steps: usize,
    pub condition: bool,
    pub checkpoint: Option<Checkpoint<'a>>,
}

/// One vector for each of this rank's patches.
type Vectors = Vec<Vec<f64>>;

/// This rank's part of the equations.
struct Equations<'a> {
    problem: &'a Problem<'a>,
    layout: &'a Layout<'a>,
    solver: Solver<'a>,
    sources: Vec<Sources>,
    statistics: Statistics,
}

impl<'a> Equations<'a> {
    fn new(
        problem: &'a Problem<'a>,
        layout: &'a Layout<'a>,
        centers: &'a [Vec3],
        system: &StoredSystem<'_>,
        options: Options,
    ) -> Result<Self> {
        let (families, comm) = (timed("ordering", || Families::new(problem, layout, &system.holders)), layout.comm);
        comm.agree(budget::check_memory(problem, layout, centers, &families))?;
        let (patches, sources) = comm.agree(timed("factorisation", || families.factor(problem, layout, system)))?;
        let solver =
            Solver::new(layout, centers, patches, sources.iter().map(|own| own.coefficient).collect(), options)?;
        Ok(Self {
            problem,
            layout,
            solver,
            sources,
            statistics: Statistics { ranks: comm.size() as u64, ..Statistics::default() },
        })
    }

    fn zeros(&self) -> Vectors {
        self.solver.patches.par_iter().map(|patch| vec![0.0; patch.matrix.size()]).collect()
    }

    /// The sum over all ranks of the patches' inner products.
    fn dot(&self, a: &Vectors, b: &Vectors) -> f64 {
        self.layout.comm.total(a.iter().zip(b).map(|(a, b)| dot(a, b)).sum())
    }

    fn total_loads(&self) -> Vectors {
        let (currents, patches) = (self.problem.currents(), self.solver.patches.par_iter());
        patches.zip(&self.sources).map(|(patch, own)| own.total_load(patch.matrix.size(), &currents)).collect()
    }

    /// The change that gives `potential` its Dirichlet values.
    fn boundary_change(&self, potential: &Vectors) -> Vectors {
        let of_patch = |((&id, own), values): ((&PatchId, &Sources), &Vec<f64>)| {
            let change = |(edge, &class): (usize, &EdgeClass)| match class {
                EdgeClass::Dirichlet => own.dirichlet.get(edge).unwrap_or(&0.0) - values[edge],
                _ => 0.0,
            };
            self.layout.tearing.patches[id].classes.iter().enumerate().map(change).collect()
        };
        self.layout.own.par_iter().zip(&self.sources).zip(potential).map(of_patch).collect()
    }

    /// Solves `K u = loads`, with the values of `fixed` on the fixed edges.
    fn solve(&mut self, mut loads: Vectors, fixed: &Vectors, tolerance: f64) -> Result<Vectors> {
        let lift = |((load, patch), fixed): ((&mut Vec<f64>, &Arc<FactoredPatch>), &Vec<f64>)| {
            add_scaled(load, -1.0, &patch.matrix.apply(fixed))
        };
        loads.par_iter_mut().zip(&self.solver.patches).zip(fixed).for_each(lift);
        let (mut values, convergence) = self.solver.solve(&loads, tolerance)?;
        values.par_iter_mut().zip(fixed).for_each(|(values, fixed)| add_scaled(values, 1.0, fixed));
        notes::detail(format!("iterations: {}", convergence.iterations()));
        self.statistics.residuals.push(convergence.residuals);
        Ok(values)
    }

    fn solve_linear(&mut self, tolerance: f64) -> Result<Vectors> {
        let potential = self.solve(self.total_loads(), &self.boundary_change(&self.zeros()), tolerance)?;
        self.statistics.residual = self.statistics.residuals[0].last().copied().unwrap_or(0.0);
        Ok(potential)
    }

    /// A coil's flux linkage is the work of its load for one ampere.
    fn flux_linkage(&self, potential: &Vectors) -> Vec<f64> {
        let mut linkage = vec![0.0; self.problem.coils.len()];
        for (own, values) in self.sources.iter().zip(potential) {
            linkage.iter_mut().zip(&own.loads[1..]).for_each(|(sum, load)| *sum += dot(load, values));
        }
        self.layout.comm.sum(&mut linkage);
        linkage
    }

    /// The change of each flux linkage with each current, under the present matrices.
    fn inductance(&mut self, tolerance: f64) -> Result<Vec<Vec<f64>>> {
        let (count, mut rows) = (self.problem.coils.len(), Vec::new());
        for coil in 1..=count {
            let mut loads = self.zeros();
            loads.iter_mut().zip(&self.sources).for_each(|(load, own)| add_scaled(load, 1.0, &own.loads[coil]));
            let response = self.solve(loads, &self.zeros(), tolerance)?;
            rows.push(self.flux_linkage(&response));
        }
        Ok((0..count).map(|i| (0..count).map(|j| 0.5 * (rows[i][j] + rows[j][i])).collect()).collect())
    }

    fn estimate_conditions(&mut self) {
        self.statistics.condition = Some(timed("condition", || self.solver.condition()));
        // Only the first rank speaks, but all must take part.
        if self.layout.comm.total(f64::from(notes::is_verbose())) > 0.0 {
            notes::detail(format!("condition of K_rr: {:.3e}", self.solver.remaining_condition()));
            notes::detail(format!("condition of F: {:.3e}", self.solver.coarse_condition()));
        }
    }
}

/// The vectors of all patches in order, on the first rank.
fn gather(layout: &Layout<'_>, own: Vectors) -> Vectors {
    let numbered: Vec<(u32, Vec<f64>)> = layout.own.iter().map(|id| id.0).zip(own).collect();
    let mut all: Vec<(u32, Vec<f64>)> = layout.comm.gather(numbered).into_iter().flatten().collect();
    all.sort_by_key(|entry| entry.0);
    all.into_iter().map(|entry| entry.1).collect()
}

/// Only the first rank gets the coefficients.
pub fn solve(
    comm: &dyn Communicator,
    problem: &Problem<'_>,
    tearing: &Tearing,
    system: &StoredSystem<'_>,
    settings: &Settings<'_>,
) -> Result<(Vectors, Statistics)> {
    let centers: Vec<Vec3> = problem.mesh.patches.iter().map(|patch| patch.map.center()).collect();
    let layout = Layout::new(comm, tearing, &budget::owners(comm, problem, tearing));
    let mut equations = Equations::new(problem, &layout, &centers, system, settings.options)?;
    let potential = if problem.is_nonlinear() {
        newton::solve(&mut equations, settings)?
    } else {
        equations.solve_linear(settings.tolerance)?
    };
    equations.statistics.flux_linkage = equations.flux_linkage(&potential);
    if problem.case.keys.outputs.inductance {
        equations.statistics.inductance = equations.inductance(settings.tolerance)?;
    }
    if settings.condition {
        equations.estimate_conditions();
    }
    equations.statistics.adaptive_constraints = equations.solver.adaptive_constraints() as u64;
    let Equations { solver, statistics, .. } = equations;
    // The process is about to end, and freeing the factors one by one would only delay the next stage.
    std::mem::forget(solver);
    Ok((gather(&layout, potential), statistics))
}
