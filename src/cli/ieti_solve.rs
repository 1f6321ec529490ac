//! `ieti-solve`

use super::{Command, Common, Files, positive};
use crate::assembly::Problem;
use crate::comm::Communicator;
use crate::formats::gauge::{PrimalHead, read_primal};
use crate::formats::input::Wanted;
use crate::formats::solution::{self, Solution, SolutionHead};
use crate::formats::system::{StoredSystem, SystemHead};
use crate::formats::{Kind, StoredCase};
use crate::ieti::{Adaptive, Options, Preconditioner, Scaling};
use crate::solve::checkpoint::Checkpoint;
use crate::solve::{self, Settings};
use crate::{Result, refuse};
use std::path::PathBuf;

/// Solve by dual-primal tearing and interconnecting, within Newton's method if steel saturates
#[derive(clap::Parser, Debug)]
#[command(name = Self::NAME, version, allow_negative_numbers = true, after_help = "\
Example:
  ieti-solve run.mesh run.system run.primal --condition -o run.solution")]
pub struct IetiSolve {
    #[command(flatten)]
    files: Files,
    /// The preconditioner of the interface problem
    #[arg(long, value_enum, default_value_t = Preconditioner::Dirichlet)]
    preconditioner: Preconditioner,
    /// How the two sides of an interface are weighted
    #[arg(long, value_enum, default_value_t = Scaling::Coefficient)]
    scaling: Scaling,
    /// When to add adaptive constraints, which thin patches need
    #[arg(long, value_enum, default_value_t = Adaptive::Auto)]
    adaptive: Adaptive,
    /// Interface modes with a larger eigenvalue become adaptive constraints
    #[arg(long, value_name = "T", default_value_t = 10.0, value_parser = positive)]
    threshold: f64,
    /// The relative residual to reach
    #[arg(long, value_name = "TOL", default_value = "1e-8", value_parser = positive)]
    tol: f64,
    /// Fail after this many iterations in one linear solve
    #[arg(long, value_name = "N", default_value_t = 2000)]
    max_iterations: usize,
    /// Fail after this many Newton steps
    #[arg(long, value_name = "N", default_value_t = 50, value_parser = clap::value_parser!(u32).range(1..))]
    max_newton_steps: u32,
    /// Estimate the condition number; with --verbose, also those of K_rr and F
    #[arg(long)]
    condition: bool,
    /// Save each Newton step to FILE, and start from it if it exists
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

impl IetiSolve {
    fn settings(&self, layout: u64) -> Settings<'_> {
        let &Self { preconditioner, scaling, adaptive, threshold, max_iterations, condition, .. } = self;
        Settings {
            options: Options { preconditioner, scaling, adaptive, threshold, max_iterations },
            tolerance: self.tol,
            max_newton_steps: self.max_newton_steps as usize,
            condition,
            checkpoint: self.checkpoint.as_deref().map(|path| Checkpoint { path, layout }),
        }
    }
}

impl Command for IetiSolve {
    const NAME: &'static str = "ieti-solve";
    const DISTRIBUTED: bool = true;

    fn common(&self) -> &Common {
        &self.common
    }

    fn run(&self, comm: &dyn Communicator) -> Result<()> {
        if self.tol >= 1.0 || self.threshold <= 1.0 {
            refuse!("--tol must be below 1, and --threshold above 1");
        }
        let kept = &[Kind::Mesh, Kind::System, Kind::Primal];
        let (input, output) =
            self.files.open_among(comm, Wanted { kept, replaced: &[Kind::Solution], consumed: &[Kind::System] })?;
        let mesh = comm.agree(input.mesh())?;
        let (matrices, primal) = (input.get(Kind::System)?, input.get(Kind::Primal)?);
        let (stored, tearing) =
            (comm.agree(StoredSystem::open(matrices, &mesh))?, comm.agree(read_primal(primal, &mesh))?);
        let case = stored.head.case.open(&[])?;
        let problem = Problem::new(&mesh, &case, stored.head.manufactured)?;
        let (coefficients, statistics) =
            solve::solve(comm, &problem, &tearing, &stored, &self.settings(primal.content))?;
        let system = SystemHead { case: StoredCase::new(&case, &stored.head.case.warnings), ..stored.head };
        let solution =
            Solution { head: SolutionHead { system, counts: PrimalHead::new(&tearing), statistics }, coefficients };
        output.map_or(Ok(()), |output| solution::write(output, &input.parents(kept), &solution))
    }
}
