//! What a long solve saves on its way, so that it can be resumed.

use cotree_circuit::{CircuitState, Readings};
use cotree_fem::solution::Snapshot;
use cotree_ieti::comm::Communicator;
use cotree_mesh::PatchVectors;
use cotree_model::circuit::Circuit;
use cotree_support::{Result, refuse};
use serde::{Deserialize, Serialize};

/// A place where Newton's method keeps its state.
pub trait Checkpoint {
    /// The potential to start from. All ranks ask.
    fn load(&self) -> Result<Option<PatchVectors>>;

    /// Only the first rank saves.
    fn save(&self, newton_steps: usize, potential: &PatchVectors) -> Result<()>;
}

/// A place where a transient keeps how far it has come.
pub trait TransientCheckpoint {
    /// All ranks ask.
    fn load(&self) -> Result<Option<Progress>>;

    /// Only the first rank saves.
    fn save(&self, progress: &Progress) -> Result<()>;
}

/// All that the control of the steps remembers.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Clock {
    pub time: f64,
    pub steps: u64,
    pub(crate) last_kink: f64,
    /// The length that the next step aims at.
    pub(crate) wanted: f64,
    pub(crate) peak_current: f64,
}

/// How far a transient has come.
#[derive(Serialize, Deserialize)]
pub struct Progress {
    pub clock: Clock,
    pub(crate) values: PatchVectors,
    pub(crate) rate: Option<PatchVectors>,
    pub(crate) snapshots: Vec<Snapshot>,
    /// It is an extension in the file.
    #[serde(skip)]
    pub circuit: Option<CircuitProgress>,
}

/// How far the circuit of a transient has come.
#[derive(Default, Serialize, Deserialize)]
pub struct CircuitProgress {
    pub(crate) values: CircuitState,
    pub(crate) rate: Option<CircuitState>,
    pub(crate) peaks: Readings,
    /// At each reported time so far.
    pub(crate) readings: Vec<Readings>,
}

impl CircuitProgress {
    pub(crate) fn fits(&self, circuit: &Circuit, reports: usize) -> bool {
        self.rate.iter().chain([&self.values]).all(|state| state.fits(circuit))
            && self.readings.len() == reports
            && self.readings.iter().chain([&self.peaks]).all(|readings| readings.fit(circuit))
    }
}

/// What each rank has loaded. Steps are continuous, so a jump between the ranks' starting values would never close.
pub(crate) fn on_all_ranks<T>(comm: &dyn Communicator, loaded: Result<Option<T>>) -> Result<Option<T>> {
    let saved = comm.agree(loaded)?;
    let some_have_it = comm.any(saved.is_some());
    let some_lack_it = comm.any(saved.is_none());
    if some_have_it && some_lack_it {
        refuse!("only some of the ranks find the checkpoint; put it on a file system that all of them see");
    }
    Ok(saved)
}

#[cfg(test)]
mod tests {
    use super::*;
    use cotree_ieti::comm::threads;

    #[test]
    fn a_checkpoint_that_only_some_ranks_see_is_refused_by_all() {
        for (ranks_that_see_it, is_refused) in [(0, false), (1, true), (3, false)] {
            let refusals = threads::run(3, |comm| {
                on_all_ranks(comm, Ok((comm.rank() < ranks_that_see_it).then_some(()))).is_err()
            });
            assert_eq!(refusals, [is_refused; 3]);
        }
    }
}
