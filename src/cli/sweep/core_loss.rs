//! Gathers the fields that give the [core loss over a sweep](TurningLosses) of the rotor's angle.

use super::grid::Grid;
use cotree_analysis::refinement::Outcome;
use cotree_fem::Problem;
use cotree_results::Field;
use cotree_results::heat::turning::{TurningLoss, TurningLosses};
use cotree_support::{Reporter, Result};
use std::collections::HashMap;

#[derive(Default)]
pub(crate) struct SweptCores {
    /// The sweep that turns the rotor.
    sweep: Option<usize>,
    /// By the first point of their curve.
    under_way: HashMap<usize, TurningLosses>,
    done: HashMap<usize, Vec<TurningLoss>>,
}

impl SweptCores {
    /// `sweep` is nothing, unless the case has a speed and a core loss.
    pub(crate) fn new(sweep: Option<usize>) -> Self {
        Self { sweep, ..Self::default() }
    }

    pub(crate) fn needs_fields(&self) -> bool {
        self.sweep.is_some()
    }

    pub(crate) fn add(&mut self, grid: &Grid, point: usize, outcome: &Outcome) -> Result<()> {
        let Some(sweep) = self.sweep else { return Ok(()) };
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
