//! Gathers the fields that give the [core loss over a sweep](TurningLosses) of the rotor's angle.

use super::grid::Grid;
use cotree_analysis::refinement::Outcome;
use cotree_fem::Problem;
use cotree_model::Model;
use cotree_results::Field;
use cotree_results::heat::turning::{TurningLoss, TurningLosses};
use cotree_support::{Reporter, Result};
use std::collections::HashMap;

pub(crate) fn has_a_speed(case: &Model) -> bool {
    case.rotor.is_some_and(|rotor| rotor.speed.is_some())
}

/// For a case that is not swept over three angles or more.
pub(crate) fn warn_of_idle_speed(case: &Model, reporter: &Reporter) {
    if has_a_speed(case) {
        reporter
            .warn("the speed does nothing without a --sweep over the rotor's angle, for which it gives the core loss");
    }
}

#[derive(Default)]
pub(crate) struct SweptCores {
    /// The sweep that turns the rotor.
    sweep: Option<usize>,
    /// By the first point of their curve.
    under_way: HashMap<usize, TurningLosses>,
    done: HashMap<usize, Vec<TurningLoss>>,
}

impl SweptCores {
    pub(crate) fn new(sweep: Option<usize>) -> Self {
        Self { sweep, ..Self::default() }
    }

    pub(crate) fn add(&mut self, grid: &Grid, point: usize, outcome: &Outcome) -> Result<()> {
        let Some(sweep) = self.sweep.filter(|_| has_a_speed(&outcome.finest.solution.system.model)) else {
            return Ok(());
        };
        let length = grid.sweeps[sweep].values.len();
        let step = point / grid.stride(sweep) % length;
        let first = point - step * grid.stride(sweep);

        let finest = (&outcome.finest.mesh.mesh, &outcome.finest.solution);
        let coarser = outcome.coarser.as_ref().map_or(finest, |(meshed, solution)| (&meshed.mesh, solution));
        let fine = Problem::new(finest.0, &finest.1.system.model, false, &Reporter::quiet())?;
        let coarse = Problem::new(coarser.0, &coarser.1.system.model, false, &Reporter::quiet())?;
        let losses = self.under_way.entry(first).or_insert_with(|| TurningLosses::new(&coarse));
        losses.add([&Field::new(&fine, &finest.1.coefficients), &Field::new(&coarse, &coarser.1.coefficients)]);
        if step + 1 == length {
            self.done.extend(self.under_way.remove(&first).map(|losses| (first, losses.losses())));
        }
        Ok(())
    }

    /// Those of the curve that begins with this point.
    pub(crate) fn take(&mut self, first: usize) -> Vec<TurningLoss> {
        self.done.remove(&first).unwrap_or_default()
    }
}
