//! `assemble`

use super::{Command, Common, Files};
use crate::assembly::Problem;
use crate::comm::Communicator;
use crate::formats::Kind;
use crate::formats::input::Wanted;
use crate::{Result, solve};

/// Assemble each patch's matrix, loads and Dirichlet values
#[derive(clap::Parser, Debug)]
#[command(name = Self::NAME, version, after_help = "\
Example:
  assemble run.mesh --set coils.main.current=5 -o run.system")]
pub struct Assemble {
    #[command(flatten)]
    files: Files,
    /// Replace materials and sources by the paper's manufactured solution, with reluctivity 1
    #[arg(long)]
    manufactured: bool,
    /// Change a material, a source or an output of the case
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    #[command(flatten)]
    common: Common,
}

impl Command for Assemble {
    const NAME: &'static str = "assemble";
    const DISTRIBUTED: bool = true;

    fn common(&self) -> &Common {
        &self.common
    }

    fn run(&self, comm: &dyn Communicator) -> Result<()> {
        let (input, output) =
            self.files.open_among(comm, Wanted { kept: &[Kind::Mesh], replaced: &[Kind::System], consumed: &[] })?;
        let mesh = comm.agree(input.mesh())?;
        let case = comm.agree(mesh.case.document.clone().with(&self.set).and_then(|document| document.check()))?;
        let problem = comm.agree(Problem::new(&mesh, &case, self.manufactured))?;
        solve::system::assemble(comm, &problem, output, &input.parents(&[Kind::Mesh]))
    }
}
