//! Looking inside stage files, and exchanging them with other programs.

pub mod check;
pub mod equations;
pub mod export;
mod export_graph;
mod gauged;
pub mod import;
mod import_graph;
pub mod market;
pub mod plot;
pub mod show;
pub mod table;

use crate::Result;
use crate::assembly::{PatchSystem, Problem};
use crate::formats::solution::{self, Solution};
use crate::formats::system::{StoredSystem, SystemHead};
use crate::formats::{Input, Kind, gauge};
use crate::gauge::{Tearing, Tree};
use crate::mesh::graph::ControlGraph;

pub struct System<'a> {
    pub head: SystemHead,
    pub problem: &'a Problem<'a>,
    pub patches: Vec<PatchSystem>,
}

/// The decoded sections of one run.
pub struct Run<'a> {
    pub graph: &'a ControlGraph<'a>,
    pub tree: Option<Tree>,
    pub tearing: Option<Tearing>,
    pub system: Option<System<'a>>,
    pub solution: Option<Solution>,
}

impl Run<'_> {
    pub fn with<T>(input: &Input, work: impl FnOnce(&Run<'_>) -> Result<T>) -> Result<T> {
        let mesh = input.mesh()?;
        let graph = ControlGraph::new(&mesh);
        let stored = input.find(Kind::System).map(|section| StoredSystem::open(section, &mesh)).transpose()?;
        let case = stored.as_ref().map_or_else(|| Ok(mesh.case.clone()), |stored| stored.head.case.open(&[]))?;
        let problem = Problem::new(&mesh, &case, stored.as_ref().is_some_and(|stored| stored.head.manufactured))?;
        let system = |stored: StoredSystem<'_>| {
            Ok(System { patches: stored.all(&problem)?, head: stored.head, problem: &problem })
        };
        work(&Run {
            graph: &graph,
            tree: input.find(Kind::Tree).map(|section| gauge::read_tree(section, &graph)).transpose()?,
            tearing: input.find(Kind::Primal).map(|section| gauge::read_primal(section, &mesh)).transpose()?,
            system: stored.map(system).transpose()?,
            solution: input.find(Kind::Solution).map(|section| solution::read(section, &mesh)).transpose()?,
        })
    }
}
