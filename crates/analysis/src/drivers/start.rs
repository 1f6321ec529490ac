//! Where Newton's method starts.
//!
//! | From | The first tangent is at | The first internal load is |
//! |---|---|---|
//! | Zero | `B = 0` | 0 |
//! | A checkpoint's potential `u` | `curl u` | `h(u)` |
//! | An estimate `B₀` | `B₀` | `(H(B₀) − H'(B₀) B₀, curl w)`: that of the linearised steel, at zero |
//!
//! With a rotor, a checkpoint is taken as an estimate, since it may be of another angle.
//!
//! An estimate need not be the curl of anything on this mesh. So any coarser solution will do, whatever its patches.

use crate::checkpoint::on_all_ranks;
use crate::discretisation::{Partition, PatchValues, Steel, SteelFields};
use crate::settings::Settings;
use cotree_fem::saturation::Tangent;
use cotree_mesh::PatchVectors;
use cotree_support::{LocalPatch, Result};

pub(crate) enum Start {
    Zero,
    /// `u`
    Checkpoint(PatchValues),
    /// `B₀`
    Estimate(SteelFields),
}

fn load_checkpoint(partition: &Partition<'_>, settings: &Settings<'_>) -> Result<Option<PatchVectors>> {
    settings.checkpoint.map_or(Ok(None), |checkpoint| on_all_ranks(partition.comm(), checkpoint.load()))
}

impl Start {
    pub(crate) fn new(partition: &Partition<'_>, steel: &Steel<'_>, settings: &Settings<'_>) -> Result<Self> {
        if !partition.problem.is_nonlinear() || partition.problem.varies() {
            return Ok(Self::Zero);
        }
        let saved = load_checkpoint(partition, settings)?.map(|all| partition.pick(&all));
        Ok(match (saved, settings.estimate) {
            // A potential from another angle does not match across the gap, and no step would mend that.
            (Some(potential), _) if partition.problem.model.rotor.is_some() => Self::Estimate(steel.b_of(&potential)),
            (Some(potential), _) => Self::Checkpoint(potential),
            (None, Some(estimate)) => Self::Estimate(steel.sample(estimate)),
            (None, None) => Self::Zero,
        })
    }

    /// The first tangent of a patch, or nothing if the assembled matrix serves.
    pub(crate) fn first_tangent(&self, steel: &Steel<'_>, patch: LocalPatch) -> Option<Tangent> {
        match self {
            Self::Zero => None,
            Self::Checkpoint(potential) => steel.tangent(patch, potential),
            Self::Estimate(estimates) => steel.tangent_at(patch, estimates),
        }
    }
}
