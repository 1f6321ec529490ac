//! What the caller can choose about a solve.

use crate::checkpoint::{Checkpoint, TransientCheckpoint};
use crate::factor_cache::FactorCache;
use cotree_fem::saturation::PointGrid;
use cotree_ieti::{Options, Preconditioner};
use cotree_linalg::lanes::VectorField;
use cotree_results::ModelFacts;

/// An estimate of `B` at points of a patch, as from a coarser mesh.
pub(crate) type Estimate<'a> = dyn Fn(PointGrid<'_>) -> VectorField + Sync + 'a;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum LocalSolverChoice {
    /// Whichever is sooner; direct if the system has matrices
    Auto,
    /// Factorise each subdomain, as the paper does
    Direct,
    /// Iterate, with fast diagonalisation of each patch
    MatrixFree,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum CoarseChoice {
    /// Whichever is sooner
    Auto,
    /// Factorise it on the first rank, as the paper does
    Direct,
    /// Tear it again, on clusters of subdomains that all ranks share
    Nested,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Device {
    /// A GPU, if there is one and it pays
    Auto,
    /// The processor's threads
    Cpu,
    /// One of NVIDIA's GPUs
    Gpu,
}

#[derive(Clone, Copy)]
pub struct Settings<'a> {
    pub options: Options,
    pub local_solver: LocalSolverChoice,
    pub coarse: CoarseChoice,
    /// Where the subdomains are factorised and solved.
    pub device: Device,
    /// The relative residual to reach.
    pub tolerance: f64,
    pub max_newton_steps: usize,
    pub estimates_condition: bool,
    pub checkpoint: Option<&'a dyn Checkpoint>,
    pub transient_checkpoint: Option<&'a dyn TransientCheckpoint>,
    /// The relative error that the time steps may leave, unless the case's level is to choose it.
    pub time_tolerance: Option<f64>,
    /// Where Newton's method linearises first, if it has no checkpoint to start from.
    pub estimate: Option<&'a Estimate<'a>>,
    /// Factors of an earlier solve on the same mesh and tearing, and the place for those of this one.
    pub factor_cache: Option<&'a FactorCache>,
    /// What other meshes of the same model have found out.
    pub facts: Option<&'a ModelFacts>,
    /// A factor on the estimate of memory, for a caller who would rather be refused than run out.
    pub memory_margin: f64,
}

impl Settings<'_> {
    /// The tolerance for a solve that may be as loose as this. Only the Dirichlet preconditioner bounds the error, so any
    /// other gets the full tolerance.
    pub(crate) fn inexact_tolerance(&self, loosest: f64) -> f64 {
        if self.options.preconditioner == Preconditioner::Dirichlet { loosest } else { self.tolerance.min(loosest) }
    }

    pub const DEFAULT: Self = Self {
        options: Options::DEFAULT,
        local_solver: LocalSolverChoice::Auto,
        coarse: CoarseChoice::Auto,
        device: Device::Auto,
        tolerance: 1e-8,
        max_newton_steps: 50,
        estimates_condition: false,
        checkpoint: None,
        transient_checkpoint: None,
        time_tolerance: None,
        estimate: None,
        factor_cache: None,
        facts: None,
        memory_margin: 1.0,
    };
}
