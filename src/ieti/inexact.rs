//! The method for local solvers that know only a *model* of their subdomain's matrix.
//!
//! The iteration on the multipliers would then solve the models. So conjugate gradients run on `K u = f` itself, and the
//! method's first guess for the models preconditions them: condense, solve with `S̃`, take the weighted mean of the two sides
//! of each interface, and recover. That is BDDC, the primal twin of FETI-DP. Its condition number is at most that of `M F`,
//! times that of the worst model against its matrix.
//!
//! A field here is continuous. A load is not summed over the subdomains, so the work of one on the other is a plain sum.
//!
//! The iteration goes in *rounds*. Each iterates on the residual with quick matrices that are nearly right, and then takes one step
//! with the true ones.

use super::solver::{Solved, Solver, Vectors};
use super::stopping::{Interruption, StoppingRule};
use crate::linalg::krylov::{Distribution, Iteration, System, Verdict, conjugate_gradients};
use crate::linalg::{add_scaled, dot};
use crate::{OwnSubdomain, Result, Table};
use rayon::prelude::*;
use std::ops::Range;

/// A round ends at this share of the tolerance, which leaves the rest for the error of the quick matrices.
const SHARE_OF_TOLERANCE: f64 = 0.7;
/// A second round shows that the quick matrices are not right to all digits. So it gains no more than this.
const GAIN_OF_LATER_ROUNDS: f64 = 1e-3;
/// The residual cannot fall below so many roundings of the loads.
const ROUNDINGS: f64 = 30.0;
/// A preconditioner need not be exact.
const TOLERANCE_OF_A_GUESS: f64 = 1e-2;
/// Adaptive constraints cost a model hundreds of solves, so its eigenvalues must be this many times as large to call for them.
const PATIENCE: f64 = 25.0;

/// The products of a subdomain's matrix with a full vector.
pub trait Products: Sync {
    fn exact(&self, own: OwnSubdomain, x: &[f64]) -> Vec<f64>;

    /// With a matrix that has the same kernel, and differs little.
    fn quick(&self, own: OwnSubdomain, x: &[f64]) -> Vec<f64>;
}

/// The equations on *stacks*: the full vectors of this rank's subdomains, one after the other.
struct Stacked<'a> {
    solver: &'a Solver<'a>,
    products: &'a dyn Products,
    places: &'a Table<OwnSubdomain, Range<usize>>,
}

/// How far the solve has come.
struct Progress {
    solution: Vec<f64>,
    residual: Vec<f64>,
    /// `uᵀ K u`
    energy: f64,
    rule: StoppingRule,
}

/// When the solve ends. The error's energy is about `rᵀ M r`, for the preconditioner `M`.
#[derive(Clone, Copy)]
struct Goal {
    /// For the relative error in the energy norm.
    tolerance: f64,
    /// The energy of an error that is only rounding.
    noise: f64,
}

impl Solver<'_> {
    /// For a load on each subdomain, the continuous solution under the true matrices.
    pub fn solve_inexactly(&mut self, products: &dyn Products, loads: &Vectors, tolerance: f64) -> Result<Solved> {
        let notes = self.notes;
        let places = places_in_a_stack(loads);
        let residual = loads.concat();
        let rule = StoppingRule::new(self.options, tolerance, notes);
        let mut progress = Progress { solution: vec![0.0; residual.len()], residual, energy: 0.0, rule };
        let goal = Goal { tolerance, noise: self.noise(loads) };
        loop {
            let equations = Stacked { solver: self, products, places: &places };
            match notes.timed("iteration", || equations.quick_correction(&mut progress, goal)) {
                Ok(Some(correction)) => {
                    notes.timed("true matrices", || equations.step_along(&correction, &mut progress))
                }
                Ok(None) => break,
                Err(Interruption::WeakPreconditioner) => self.choose_constraints()?,
                Err(interruption) => return Err(progress.rule.failure(&interruption)),
            }
        }
        self.finish(places.map(|place| progress.solution[place.clone()].to_vec()), progress.rule)
    }

    /// The energy of the answer to the loads' rounding. Loads on the two sides of an interface may cancel and leave nothing else.
    fn noise(&self, loads: &Vectors) -> f64 {
        let roundings = loads.par_map(|own, load| {
            let mut random = fastrand::Rng::with_seed(self.layout.subdomains[own].id.0.into());
            load.iter().map(|value| ROUNDINGS * f64::EPSILON * value * (2.0 * random.f64() - 1.0)).collect::<Vec<f64>>()
        });
        let answer = self.guess(&roundings);
        self.layout.comm.total(answer.iter().zip(&roundings).map(|(answer, load)| dot(answer, load)).sum())
    }
}

/// From the energies of the error and of the solution. A solution that is all noise is as right as it can be.
fn relative_error(of_error: f64, of_solution: f64, noise: f64) -> f64 {
    if of_error.max(of_solution) <= noise { 0.0 } else { (of_error / of_solution).sqrt().min(1.0) }
}

fn places_in_a_stack(vectors: &Vectors) -> Table<OwnSubdomain, Range<usize>> {
    let mut places = Table::new();
    let mut length = 0;
    for vector in vectors {
        places.push(length..length + vector.len());
        length += vector.len();
    }
    places
}

impl Distribution for Stacked<'_> {
    fn counted(&self, length: usize) -> usize {
        length
    }

    fn total(&self, own: f64) -> f64 {
        self.solver.layout.comm.total(own)
    }
}

impl Stacked<'_> {
    fn map(&self, x: &[f64], work: impl Fn(OwnSubdomain, &[f64]) -> Vec<f64> + Sync) -> Vectors {
        self.places.par_ids().with_max_len(1).map(|own| work(own, &x[self.places[own].clone()])).collect()
    }

    /// Solves for the residual with the quick matrices. There is no correction if the residual is small enough as it is.
    fn quick_correction(
        &self,
        progress: &mut Progress,
        goal: Goal,
    ) -> std::result::Result<Option<Vec<f64>>, Interruption> {
        let Progress { residual, energy, rule, .. } = progress;
        let operator = |x: &[f64]| self.map(x, |own, x| self.products.quick(own, x)).concat();
        let preconditioner = |load: &[f64]| self.solver.guess(&self.map(load, |_, load| load.to_vec())).concat();
        let system = System { operator: &operator, preconditioner: &preconditioner, distribution: self };
        self.solver.subassembled().coarse.set_tolerance(TOLERANCE_OF_A_GUESS);
        let weak_above = self.solver.weak_above().map(|bound| PATIENCE * bound);

        // The true residual takes the place of the last round's estimate.
        rule.residuals.pop();
        let mut target = goal.tolerance;
        let mut steps = 0;
        let stop = |iteration: &Iteration<'_>| {
            steps = iteration.step_count();
            let left = iteration.residual_energy().abs();
            let error = relative_error(left, *energy + iteration.solution_energy(), goal.noise);
            let may_go_on = rule.record(error);
            if error <= target || left <= goal.noise {
                return Verdict::Converged;
            }
            if steps == 0 {
                let within_reach = if *energy == 0.0 { 0.0 } else { GAIN_OF_LATER_ROUNDS * error };
                target = within_reach.max(SHARE_OF_TOLERANCE * goal.tolerance);
            }
            if weak_above.is_some_and(|bound| iteration.lanczos().has_eigenvalue_above(bound)) {
                return Verdict::GiveUp(Interruption::WeakPreconditioner);
            }
            may_go_on
        };
        let correction = conjugate_gradients(system, residual.clone(), stop)?;
        Ok((steps > 0).then_some(correction))
    }

    /// Adds the multiple `α = zᵀ r / zᵀ K z` of a correction `z`, which leaves the least error.
    fn step_along(&self, correction: &[f64], progress: &mut Progress) {
        let response = self.map(correction, |own, x| self.products.exact(own, x)).concat();
        let work = self.total(dot(correction, &progress.residual));
        let length = work / self.total(dot(correction, &response));
        add_scaled(&mut progress.solution, length, correction);
        add_scaled(&mut progress.residual, -length, &response);
        progress.energy += length * work;
    }
}
