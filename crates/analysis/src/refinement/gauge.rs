//! The tree and the tearing of a level, which depend on nothing but its mesh. They are made when they are first needed.

use crate::{TearingSource, stages};
use cotree_ieti::comm::Communicator;
use cotree_mesh::MeshedCase;
use cotree_mesh::gauge::{Strategy, Tearing, Tree, tree};
use cotree_mesh::graph::ControlGraph;
use cotree_support::{Reporter, Result, SubdomainId};
use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

pub struct Gauge {
    mesh: Arc<MeshedCase>,
    made: OnceLock<(Tree, Tearing)>,
}

impl Gauge {
    pub(crate) fn of(mesh: Arc<MeshedCase>) -> Self {
        Self { mesh, made: OnceLock::new() }
    }

    pub fn tree_and_tearing(&self, reporter: &Reporter) -> Result<&(Tree, Tearing)> {
        if let Some(made) = self.made.get() {
            return Ok(made);
        }
        let graph = ControlGraph::new(&self.mesh);
        reporter.check_deadline()?;
        let tree = reporter.timed("tree", || stages::tree_gauge(&graph, tree::Options::default(), reporter));
        reporter.check_deadline()?;
        let tearing = reporter.timed("tearing", || stages::select_primal(&graph, &tree, Strategy::Paper, reporter))?;
        Ok(self.made.get_or_init(|| (tree, tearing)))
    }
}

/// As a solve asks for it.
pub(crate) struct OnDemand<'a>(pub &'a Gauge, pub &'a Reporter);

impl TearingSource for OnDemand<'_> {
    fn part(&self, _: &dyn Communicator, _: &(dyn Fn(SubdomainId) -> bool + Sync)) -> Result<Cow<'_, Tearing>> {
        self.0.tree_and_tearing(self.1).map(|(_, tearing)| Cow::Borrowed(tearing))
    }

    fn is_left_open(&self) -> bool {
        true
    }
}
