//! Preconditioned conjugate gradients on the multipliers.
//!
//! The multipliers themselves are never summed. The field that they cause is, and the residual is its jump.

use super::solver::{Solver, Torn};
use crate::linalg::lanczos::Tridiagonal;
use crate::linalg::par_add_scaled;
use std::cell::OnceCell;

pub struct Iteration<'a> {
    solver: &'a Solver<'a>,
    pub field: Torn,
    residual: Vec<f64>,
    pub residual_norm: f64,
    /// The preconditioned residual, and its product with the residual.
    preconditioned: OnceCell<(Vec<f64>, f64)>,
    direction: Vec<f64>,
    /// That product, and the step length, of the step before.
    last: Option<(f64, f64)>,
    /// By how much the torn field's energy has fallen towards the continuous one's.
    pub energy_released: f64,
    pub lanczos: Tridiagonal,
}

impl<'a> Iteration<'a> {
    pub fn new(solver: &'a Solver<'a>, field: Torn) -> Self {
        let mut residual = solver.layout.jump(&field.dual);
        solver.project(&mut residual);
        Self {
            solver,
            field,
            residual_norm: solver.layout.dot(&residual, &residual).sqrt(),
            direction: vec![0.0; residual.len()],
            residual,
            preconditioned: OnceCell::new(),
            last: None,
            energy_released: 0.0,
            lanczos: Tridiagonal::default(),
        }
    }

    fn preconditioned(&self) -> &(Vec<f64>, f64) {
        self.preconditioned.get_or_init(|| {
            let forces = self.solver.precondition(&self.residual);
            let product = self.solver.layout.dot(&forces, &self.residual);
            (forces, product)
        })
    }

    /// Under the Dirichlet preconditioner, the energy that it takes to close the jump patch by patch.
    pub fn jump_energy(&self) -> f64 {
        self.preconditioned().1
    }

    /// Returns false if the operator or the preconditioner is not positive along the new direction.
    pub fn step(&mut self) -> bool {
        let (solver, product) = (self.solver, self.jump_energy());
        let (mut forces, _) = self.preconditioned.take().unwrap_or_default();
        let (kept, length_before) = self.last.map_or((0.0, 1.0), |(before, length)| (product / before, length));
        par_add_scaled(&mut forces, kept, &self.direction);
        self.direction = forces;
        let response = solver.solve_torn(Torn { dual: self.direction.clone(), coarse: vec![0.0; solver.coarse.size] });
        let jump = solver.layout.jump(&response.dual);
        let length = product / solver.layout.dot(&jump, &self.direction);
        if !(length.is_finite() && length > 0.0) {
            return false;
        }
        par_add_scaled(&mut self.field.dual, -length, &response.dual);
        par_add_scaled(&mut self.field.coarse, -length, &response.coarse);
        par_add_scaled(&mut self.residual, -length, &jump);
        solver.project(&mut self.residual);
        self.residual_norm = solver.layout.dot(&self.residual, &self.residual).sqrt();
        self.lanczos.push(1.0 / length + kept / length_before, kept / (length_before * length_before));
        self.energy_released += length * product;
        self.last = Some((product, length));
        true
    }
}
