//! What processes say to each other. The solver is written against this, and one process is the simplest case.

#[cfg(feature = "mpi")]
mod cluster;
pub mod partition;

use crate::support::binary::{decode, encode};
use crate::{Error, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// All ranks must make the same calls in the same order, from their main thread.
pub trait Communicator: Sync {
    fn rank(&self) -> usize;

    fn size(&self) -> usize;

    /// Replaces each value by its sum over all ranks.
    fn sum(&self, values: &mut [f64]);

    /// Sends one message to each of some ranks, and returns one from each of them.
    fn exchange(&self, outgoing: &[(usize, Vec<f64>)]) -> Vec<Vec<f64>>;

    /// Brings every rank's bytes to the first, one rank at a time.
    fn gather_bytes(&self, bytes: &[u8], receive: &mut dyn FnMut(&[u8]));

    /// Gives all ranks the values of the first.
    fn broadcast(&self, values: &mut [f64]);
}

pub struct Alone;

impl Communicator for Alone {
    fn rank(&self) -> usize {
        0
    }

    fn size(&self) -> usize {
        1
    }

    fn sum(&self, _: &mut [f64]) {}

    fn exchange(&self, _: &[(usize, Vec<f64>)]) -> Vec<Vec<f64>> {
        Vec::new()
    }

    fn gather_bytes(&self, bytes: &[u8], receive: &mut dyn FnMut(&[u8])) {
        receive(bytes);
    }

    fn broadcast(&self, _: &mut [f64]) {}
}

impl dyn Communicator + '_ {
    pub fn is_first(&self) -> bool {
        self.rank() == 0
    }

    pub fn total(&self, value: f64) -> f64 {
        let mut values = [value];
        self.sum(&mut values);
        values[0]
    }

    /// Every rank's value on the first rank, and nothing on the others.
    pub fn gather<T: Serialize + DeserializeOwned>(&self, value: T) -> Vec<T> {
        if self.size() == 1 {
            return vec![value];
        }
        let mut all = Vec::new();
        self.gather_bytes(&encode(&value), &mut |bytes| all.push(decode(bytes).expect("all ranks run one program")));
        all
    }

    /// Fails on all ranks if it failed on any, so that none waits for another. The first rank gets the message.
    pub fn agree<T>(&self, result: Result<T>) -> Result<T> {
        if self.size() == 1 || self.total(f64::from(result.is_err())) == 0.0 {
            return result;
        }
        let first = self.gather(result.err()).into_iter().flatten().next();
        Err(first.unwrap_or_else(|| Error::solve_failed("another rank failed")))
    }
}

fn variable(names: &[&str]) -> Option<usize> {
    names.iter().find_map(|name| std::env::var(name).ok()?.parse().ok())
}

/// This process's rank and the number of ranks, as mpirun or srun tell them.
pub fn launched() -> (usize, usize) {
    let rank = variable(&["OMPI_COMM_WORLD_RANK", "PMI_RANK", "SLURM_PROCID"]).unwrap_or(0);
    let size = variable(&["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"]);
    size.filter(|_| variable(&["COTREE_ALONE"]) != Some(1)).map_or((0, 1), |size| (rank, size))
}

/// How many ranks share this machine, where the launcher says so.
pub fn ranks_here() -> usize {
    variable(&["OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS"]).unwrap_or(1).max(1)
}

/// Runs `work` among the ranks that were launched, unless there are several and this build has no MPI.
pub fn with_world<T>(work: impl FnOnce(&dyn Communicator) -> T) -> Option<T> {
    match launched().1 {
        0 | 1 => Some(work(&Alone)),
        #[cfg(feature = "mpi")]
        _ => cluster::with_world(work),
        #[cfg(not(feature = "mpi"))]
        _ => None,
    }
}
