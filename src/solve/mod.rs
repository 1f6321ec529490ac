//! From a system to its solution: the stage above `assembly` and `ieti`, on one rank or many.

mod budget;
pub mod checkpoint;
mod newton;
pub mod system;

use crate::assembly::{PatchSystem, Problem, total_load};
use crate::comm::Communicator;
use crate::formats::solution::Statistics;
use crate::gauge::{EdgeClass, Tearing};
use crate::ieti::dissection::{PatchPlan, Plans};
use crate::ieti::local::FactoredPatch;
use crate::ieti::{Layout, Options, Solver};
use crate::linalg::pattern::PatchMatrix;
use crate::linalg::{add_scaled, dot};
use crate::support::notes::{self, timed};
use crate::{Error, PatchId, Result, Vec3};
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

/// A patch's right-hand sides.
struct Sources {
    loads: Vec<Vec<f64>>,
    dirichlet: Vec<f64>,
}

/// This rank's part of the equations.
struct Equations<'a> {
    problem: &'a Problem<'a>,
    layout: &'a Layout<'a>,
    solver: Solver<'a>,
    sources: Vec<Sources>,
    statistics: Statistics,
}

fn factor(
    problem: &Problem<'_>,
    layout: &Layout<'_>,
    id: PatchId,
    (matrix, coefficient): (PatchMatrix, f64),
    plan: Arc<PatchPlan>,
) -> Result<FactoredPatch> {
    let threaded = layout.own.len() < 8 * rayon::current_num_threads();
    FactoredPatch::new(matrix, coefficient, &layout.tearing.patches[id], plan, threaded).map_err(|_| {
        Error::solve_failed(format!(
            "the matrix of {} is singular to rounding; run `ieti-inspect check` on the inputs, or make its elements less thin",
            problem.mesh.describe(id)
        ))
    })
}

impl<'a> Equations<'a> {
    fn new(
        problem: &'a Problem<'a>,
        layout: &'a Layout<'a>,
        centers: &'a [Vec3],
        read: &(dyn Fn(PatchId) -> Result<PatchSystem> + Sync),
        options: Options,
    ) -> Result<Self> {
        let (known, comm) = (Plans::default(), layout.comm);
        let plan = |&id: &PatchId| known.get(&problem.mesh.patches[id].space.pattern(), &layout.tearing.patches[id]);
        let plans: Vec<Arc<PatchPlan>> = timed("ordering", || layout.own.par_iter().map(plan).collect());
        comm.agree(budget::check_memory(problem, layout, centers, &plans))?;
        let bar = notes::progress("factorising", plans.len());
        let prepare = |(&id, plan): (&PatchId, Arc<PatchPlan>)| {
            let PatchSystem { matrix, coefficient, loads, dirichlet } = read(id)?;
            bar.inc(1);
            Ok((factor(problem, layout, id, (matrix, coefficient), plan)?, Sources { loads, dirichlet }))
        };
        let prepared: Result<_> =
            timed("factorisation", || layout.own.par_iter().zip(plans).with_max_len(1).map(prepare).collect());
        drop(bar);
        let (patches, sources) = comm.agree(prepared)?;
        let statistics = Statistics { ranks: comm.size() as u64, ..Statistics::default() };
        Ok(Self { problem, layout, solver: Solver::new(layout, centers, patches, options)?, sources, statistics })
    }

    fn zeros(&self) -> Vectors {
        self.solver.patches.iter().map(|patch| vec![0.0; patch.matrix.size()]).collect()
    }

    /// The sum over all ranks of the patches' inner products.
    fn dot(&self, a: &Vectors, b: &Vectors) -> f64 {
        self.layout.comm.total(a.iter().zip(b).map(|(a, b)| dot(a, b)).sum())
    }

    fn total_loads(&self) -> Vectors {
        let (currents, patches) = (self.problem.currents(), self.solver.patches.par_iter());
        patches.zip(&self.sources).map(|(patch, own)| total_load(patch.matrix.size(), &own.loads, &currents)).collect()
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
        let lift = |((load, patch), fixed): ((&mut Vec<f64>, &FactoredPatch), &Vec<f64>)| {
            add_scaled(load, -1.0, &patch.matrix.apply(fixed))
        };
        loads.par_iter_mut().zip(&self.solver.patches).zip(fixed).for_each(lift);
        let (mut values, convergence) = self.solver.solve(&loads, tolerance)?;
        values.iter_mut().zip(fixed).for_each(|(values, fixed)| add_scaled(values, 1.0, fixed));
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

/// Only the first rank gets the coefficients. `read` is asked once for each of this rank's patches.
pub fn solve(
    comm: &dyn Communicator,
    problem: &Problem<'_>,
    tearing: &Tearing,
    read: &(dyn Fn(PatchId) -> Result<PatchSystem> + Sync),
    settings: &Settings<'_>,
) -> Result<(Vectors, Statistics)> {
    let centers: Vec<Vec3> = problem.mesh.patches.iter().map(|patch| patch.map.center()).collect();
    let layout = Layout::new(comm, tearing, &budget::owners(comm, problem, tearing));
    let mut equations = Equations::new(problem, &layout, &centers, read, settings.options)?;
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
