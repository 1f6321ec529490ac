//! `tree-gauge`

use super::{Command, Common, Files};
use crate::Result;
use crate::comm::Communicator;
use crate::formats::input::Wanted;
use crate::formats::{Kind, gauge};
use crate::gauge::tree;
use crate::mesh::graph::ControlGraph;

/// Grow the spanning tree that gauges the potential, with belts round the holes
#[derive(clap::Parser, Debug)]
#[command(name = Self::NAME, version, after_help = "\
Example:
  tree-gauge run.mesh --verbose -o run.tree")]
pub struct TreeGauge {
    #[command(flatten)]
    files: Files,
    /// Break ties between edges at random; B must not change
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Leave the belts out, which makes a domain with a hole singular
    #[arg(long)]
    no_belts: bool,
    #[command(flatten)]
    common: Common,
}

impl Command for TreeGauge {
    const NAME: &'static str = "tree-gauge";

    fn common(&self) -> &Common {
        &self.common
    }

    fn run(&self, _: &dyn Communicator) -> Result<()> {
        let (input, output) =
            self.files.open(Wanted { kept: &[Kind::Mesh], replaced: &[Kind::Tree], consumed: &[] })?;
        let tree = tree::grow(&ControlGraph::new(&input.mesh()?), self.seed, !self.no_belts);
        gauge::write_tree(output, &input.parents(&[Kind::Mesh]), &tree)
    }
}
