//! `select-primal`

use super::{Command, Common, Files};
use crate::Result;
use crate::comm::Communicator;
use crate::formats::input::Wanted;
use crate::formats::{Kind, gauge};
use crate::gauge::{Strategy, primal};
use crate::mesh::graph::ControlGraph;
use crate::support::notes;

/// Choose the primal DOFs, build the jump operator, and check that every patch is regular
#[derive(clap::Parser, Debug)]
#[command(name = Self::NAME, version, after_help = "\
Example:
  select-primal run.mesh run.tree -o run.primal")]
pub struct SelectPrimal {
    #[command(flatten)]
    files: Files,
    /// Which shared cotree edges become primal
    #[arg(long, value_enum, default_value_t = Strategy::Paper)]
    strategy: Strategy,
    #[command(flatten)]
    common: Common,
}

impl Command for SelectPrimal {
    const NAME: &'static str = "select-primal";

    fn common(&self) -> &Common {
        &self.common
    }

    fn run(&self, _: &dyn Communicator) -> Result<()> {
        let kept = &[Kind::Mesh, Kind::Tree];
        let (input, output) = self.files.open(Wanted { kept, replaced: &[Kind::Primal], consumed: &[] })?;
        let mesh = input.mesh()?;
        let graph = ControlGraph::new(&mesh);
        let tearing = primal::select(&graph, &gauge::read_tree(input.get(Kind::Tree)?, &graph)?, self.strategy)?;
        notes::detail(format!("primal DOFs: {}, multipliers: {}", tearing.primal_dofs, tearing.multipliers()));
        gauge::write_primal(output, &input.parents(kept), &tearing)
    }
}
