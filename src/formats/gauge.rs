//! The tree section and the primal section.

use super::{Kind, Output, Parent, Section};
use crate::gauge::primal::{Interface, Shared};
use crate::gauge::{EdgeClass, PatchDofs, Tearing, Tree};
use crate::mesh::Mesh;
use crate::mesh::graph::ControlGraph;
use crate::{GlobalEdge, LocalEdge, PatchId, Result};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub struct StoredTree {
    pub edges: Vec<u32>,
    pub belts: Vec<u32>,
}

pub fn write_tree(output: Output, parents: &[Parent], tree: &Tree) -> Result<()> {
    let [edges, belts] = [&tree.edges, &tree.belts].map(|list| list.iter().map(|edge| edge.0).collect());
    let mut writer = output.begin(Kind::Tree, parents, 1)?;
    writer.value(&StoredTree { edges, belts })?;
    writer.finish()
}

pub fn read_tree(section: &Section, graph: &ControlGraph<'_>) -> Result<Tree> {
    let StoredTree { edges, belts } = section.decode(0)?;
    let in_order = |list: &[u32]| {
        list.is_sorted_by(|a, b| a < b) && list.last().is_none_or(|&last| (last as usize) < graph.edge_count())
    };
    let distinct = || belts.iter().all(|belt| edges.binary_search(belt).is_err());
    section.require(
        in_order(&edges) && in_order(&belts) && distinct(),
        "must list edges of the mesh, each once and in ascending order",
    )?;
    let [edges, belts] = [edges, belts].map(|list| list.into_iter().map(GlobalEdge).collect());
    Ok(Tree { edges, belts })
}

#[derive(Serialize, Deserialize)]
pub struct PrimalHead {
    pub primal_dofs: u64,
    pub remaining_dofs: u64,
    pub multipliers: u64,
    pub belts: u64,
}

/// A local edge, and whether it runs against the graph's.
type StoredEdge = (u32, bool);

#[derive(Serialize, Deserialize)]
struct StoredDofs {
    classes: Vec<u8>,
    interfaces: Vec<(u32, Vec<StoredEdge>)>,
    primal: Vec<(StoredEdge, u32)>,
}

const CLASSES: [EdgeClass; 5] =
    [EdgeClass::Dirichlet, EdgeClass::Tree, EdgeClass::Primal, EdgeClass::Dual, EdgeClass::Interior];

impl PrimalHead {
    pub fn new(tearing: &Tearing) -> Self {
        Self {
            primal_dofs: tearing.primal_dofs as u64,
            remaining_dofs: tearing.remaining_dofs() as u64,
            multipliers: tearing.multipliers() as u64,
            belts: tearing.belts as u64,
        }
    }
}

impl StoredDofs {
    fn new(dofs: &PatchDofs) -> Self {
        let edge = |shared: &Shared| (shared.edge.0, shared.reversed);
        Self {
            classes: dofs
                .classes
                .iter()
                .map(|class| CLASSES.iter().take_while(|&other| other != class).count() as u8)
                .collect(),
            interfaces: dofs
                .interfaces
                .iter()
                .map(|face| (face.neighbour.0, face.edges.iter().map(edge).collect()))
                .collect(),
            primal: dofs.primal.iter().map(|(shared, number)| (edge(shared), *number)).collect(),
        }
    }

    /// The DOFs, if the lists hold each dual and each primal edge once.
    fn open(self, edges: usize, primal_dofs: u64) -> Option<PatchDofs> {
        let shared = |(edge, reversed): StoredEdge| Shared { edge: LocalEdge(edge), reversed };
        let interface = |(neighbour, edges): (u32, Vec<StoredEdge>)| Interface {
            neighbour: PatchId(neighbour),
            edges: edges.into_iter().map(shared).collect(),
        };
        let dofs = PatchDofs {
            classes: self.classes.iter().map(|&code| CLASSES.get(usize::from(code)).copied()).collect::<Option<_>>()?,
            interfaces: self.interfaces.into_iter().map(interface).collect(),
            primal: self.primal.into_iter().map(|(edge, number)| (shared(edge), number)).collect(),
        };
        let (mut unlisted, duals) = (dofs.classes.clone(), dofs.dual_count());
        for (place, shared) in dofs.shared().enumerate() {
            let class = std::mem::take(unlisted.get_mut(shared.edge.index())?);
            (class == if place < duals { EdgeClass::Dual } else { EdgeClass::Primal }).then_some(())?;
        }
        let mut numbers: Vec<u32> = dofs.primal.iter().map(|own| own.1).collect();
        numbers.sort_unstable();
        let sound = unlisted.len() == edges
            && !unlisted.iter().any(|class| matches!(class, EdgeClass::Dual | EdgeClass::Primal))
            && dofs.interfaces.is_sorted_by(|a, b| a.neighbour < b.neighbour)
            && numbers.is_sorted_by(|a, b| a < b)
            && numbers.last().is_none_or(|&last| u64::from(last) < primal_dofs);
        sound.then_some(dofs)
    }
}

pub fn write_primal(output: Output, parents: &[Parent], tearing: &Tearing) -> Result<()> {
    let mut writer = output.begin(Kind::Primal, parents, 1 + tearing.patches.len())?;
    writer.value(&PrimalHead::new(tearing))?;
    tearing.patches.iter().try_for_each(|dofs| writer.value(&StoredDofs::new(dofs)))?;
    writer.finish()
}

pub fn read_primal(section: &Section, mesh: &Mesh) -> Result<Tearing> {
    section.require_patches(mesh.patches.len(), 1)?;
    let head: PrimalHead = section.decode(0)?;
    let read = |(index, patch): (usize, &crate::mesh::Patch)| {
        let dofs = section.decode::<StoredDofs>(1 + index)?.open(patch.space.edge_count(), head.primal_dofs);
        dofs.ok_or_else(|| section.invalid(format!("does not fit patch {}", PatchId::new(index))))
    };
    let patches: Vec<PatchDofs> = mesh.patches.par_iter().enumerate().map(read).collect::<Result<_>>()?;
    for (id, dofs) in mesh.ids().zip(&patches) {
        let is_mutual = |own: &Interface| {
            let theirs = patches
                .get(own.neighbour.index())
                .and_then(|other| other.interfaces.iter().find(|face| face.neighbour == id));
            own.neighbour != id
                && !own.edges.is_empty()
                && theirs.is_some_and(|theirs| theirs.edges.len() == own.edges.len())
        };
        section.require(
            dofs.interfaces.iter().all(is_mutual),
            format_args!("has an interface of patch {id} whose two sides disagree"),
        )?;
    }
    let listed: usize = patches.iter().map(|dofs| dofs.primal.len()).sum();
    section.require(head.primal_dofs <= listed as u64, "counts more primal DOFs than it lists")?;
    Ok(Tearing { patches, primal_dofs: head.primal_dofs as usize, belts: head.belts as usize })
}
