//! Tearing: the class of every DOF, the primal numbering, and the jump operator.
//!
//! By the paper's Theorem 4, the cotree edges where two interfaces meet, or an interface and the Neumann
//! boundary, are primal. The wire basket is then continuous, and every multiplier joins exactly two patches.

use super::tree::{Location, Tree};
use super::verify;
use crate::mesh::graph::{ControlGraph, Placed};
use crate::{GlobalEdge, LocalEdge, PatchId, Result, refuse};
use rayon::prelude::*;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum EdgeClass {
    Dirichlet,
    /// Gauged to zero: in the tree, or a belt.
    Tree,
    Primal,
    Dual,
    /// In one patch only.
    #[default]
    Interior,
}

impl EdgeClass {
    pub const ALL: [Self; 5] = [Self::Dirichlet, Self::Tree, Self::Primal, Self::Dual, Self::Interior];

    pub fn name(self) -> &'static str {
        ["dirichlet", "tree", "primal", "dual", "interior"][self as usize]
    }

    pub fn is_fixed(self) -> bool {
        matches!(self, Self::Dirichlet | Self::Tree)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Strategy {
    /// Cotree edges where an interface meets another or the Neumann boundary
    Paper,
    /// Only where interfaces meet each other, which can leave a patch singular
    CrossEdges,
    /// Every cotree edge that patches share: no multipliers, and a direct solve
    AllInterface,
}

/// A local edge that other patches have too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shared {
    pub edge: LocalEdge,
    /// Whether it runs against the graph's edge.
    pub reversed: bool,
}

impl Shared {
    pub fn sign(self) -> f64 {
        if self.reversed { -1.0 } else { 1.0 }
    }
}

/// The dual edges that a patch shares with one neighbour, in the same order on both sides.
#[derive(Clone, Debug, PartialEq)]
pub struct Interface {
    pub neighbour: PatchId,
    pub edges: Vec<Shared>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct PatchDofs {
    pub classes: Vec<EdgeClass>,
    /// By ascending neighbour.
    pub interfaces: Vec<Interface>,
    /// Each with its number in the coarse problem.
    pub primal: Vec<(Shared, u32)>,
}

impl PatchDofs {
    /// The dual edges, interface by interface, and then the primal ones.
    pub fn shared(&self) -> impl Iterator<Item = Shared> + '_ {
        self.interfaces
            .iter()
            .flat_map(|interface| &interface.edges)
            .chain(self.primal.iter().map(|(shared, _)| shared))
            .copied()
    }

    /// One bit for each edge: whether it is interior.
    pub fn interior(&self) -> Vec<u64> {
        self.classes
            .chunks(64)
            .map(|some| some.iter().fold(0, |bits, &class| bits << 1 | u64::from(class == EdgeClass::Interior)))
            .collect()
    }

    pub fn dual_count(&self) -> usize {
        self.interfaces.iter().map(|interface| interface.edges.len()).sum()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Tearing {
    pub patches: Vec<PatchDofs>,
    pub primal_dofs: usize,
    pub belts: usize,
}

impl Tearing {
    pub fn multipliers(&self) -> usize {
        self.patches.iter().map(PatchDofs::dual_count).sum::<usize>() / 2
    }

    pub fn remaining_dofs(&self) -> usize {
        self.patches
            .iter()
            .flat_map(|patch| &patch.classes)
            .filter(|class| matches!(class, EdgeClass::Dual | EdgeClass::Interior))
            .count()
    }

    /// The class of each edge of the graph.
    pub fn global_classes(&self, graph: &ControlGraph<'_>) -> Vec<EdgeClass> {
        let mut classes = vec![EdgeClass::Interior; graph.edge_count()];
        for (patch, dofs) in graph.mesh.ids().zip(&self.patches) {
            graph
                .local_edges(patch)
                .iter()
                .zip(&dofs.classes)
                .for_each(|(placed, &class)| classes[placed.edge] = class);
        }
        classes
    }
}

/// The class of every edge, with those primal that `is_primal(entity, edge)` chooses.
pub fn classify(
    graph: &ControlGraph<'_>,
    tree: &Tree,
    is_primal: impl Fn(usize, GlobalEdge) -> bool,
) -> Vec<EdgeClass> {
    let gauged = tree.gauged(graph);
    let class = |entity: usize, edge: usize| match graph.complex.entities[entity].patches {
        _ if graph.touches[entity].dirichlet => EdgeClass::Dirichlet,
        _ if gauged[edge] => EdgeClass::Tree,
        _ if is_primal(entity, GlobalEdge::new(edge)) => EdgeClass::Primal,
        1 => EdgeClass::Interior,
        _ => EdgeClass::Dual,
    };
    (0..graph.touches.len()).flat_map(|entity| graph.edges_of(entity).map(move |edge| class(entity, edge))).collect()
}

fn patch_dofs(
    graph: &ControlGraph<'_>,
    patch: PatchId,
    classes: &[EdgeClass],
    primal_edges: &[GlobalEdge],
) -> PatchDofs {
    let placed: Vec<(Placed, usize)> = graph.map_edges(patch, |placed, entity| (placed, entity));
    let mut beyond = Vec::new();
    for side in crate::spline::Side::ALL {
        if let Some(link) = graph.mesh.patches[patch].borders[side.index()].link() {
            beyond.extend(graph.closure(patch, side).map(|entity| (entity, link.patch)));
        }
    }
    beyond.sort_unstable();
    let (mut dual, mut primal) = (Vec::new(), Vec::new());
    for (edge, &(Placed { edge: global, reversed }, entity)) in LocalEdge::all(placed.len()).zip(&placed) {
        match classes[global] {
            EdgeClass::Dual => {
                dual.push((beyond[beyond.partition_point(|pair| pair.0 < entity)].1, global, Shared { edge, reversed }))
            }
            EdgeClass::Primal => {
                primal.push((Shared { edge, reversed }, primal_edges.partition_point(|&other| other < global) as u32))
            }
            _ => {}
        }
    }
    dual.sort_unstable_by_key(|entry| (entry.0, entry.1));
    PatchDofs {
        classes: placed.iter().map(|(placed, _)| classes[placed.edge]).collect(),
        interfaces: dual
            .chunk_by(|a, b| a.0 == b.0)
            .map(|same| Interface { neighbour: same[0].0, edges: same.iter().map(|entry| entry.2).collect() })
            .collect(),
        primal,
    }
}

/// Each patch's DOFs. No dual edge may lie in more than two patches.
fn torn(graph: &ControlGraph<'_>, classes: &[EdgeClass]) -> Vec<PatchDofs> {
    let primal_edges: Vec<GlobalEdge> =
        GlobalEdge::all(classes.len()).filter(|&edge| classes[edge] == EdgeClass::Primal).collect();
    let of_patch = |index: usize| patch_dofs(graph, PatchId::new(index), classes, &primal_edges);
    (0..graph.mesh.patches.len()).into_par_iter().map(of_patch).collect()
}

/// The patches' DOFs under a strategy, unchecked.
pub fn torn_by(graph: &ControlGraph<'_>, tree: &Tree, strategy: Strategy) -> Vec<PatchDofs> {
    let is_primal = |entity: usize| {
        let patches = graph.complex.entities[entity].patches;
        match strategy {
            Strategy::Paper => patches > 1 && Location::of(graph, entity) < Location::Face,
            Strategy::CrossEdges => patches > 2 || Location::of(graph, entity) == Location::InterfaceInterface,
            Strategy::AllInterface => patches > 1,
        }
    };
    let chosen: Vec<bool> = (0..graph.touches.len()).map(is_primal).collect();
    torn(graph, &classify(graph, tree, |entity, _| chosen[entity]))
}

/// Checks that the tree is a gauge and that every patch is regular. `advice` ends the refusal of one that is not.
fn checked(
    graph: &ControlGraph<'_>,
    tree: &Tree,
    tear: impl FnOnce() -> Vec<PatchDofs> + Send,
    advice: &str,
) -> Result<Tearing> {
    let (sound, patches) =
        rayon::join(|| verify::spanning(graph, tree).and_then(|()| verify::dirichlet_first(graph, tree)), tear);
    sound?;
    let (connected, kernel) =
        rayon::join(|| verify::all_connected(graph, &patches), || verify::kernel_is_gone(graph, tree));
    if let Err(fault) = connected {
        match kernel {
            Err(_) => refuse!("{fault}; the domain has a hole and the tree no belt round it: {}", verify::ADD_BELTS),
            Ok(()) => refuse!("{fault}; {advice}"),
        }
    }
    let primal_dofs = patches.iter().flat_map(|dofs| &dofs.primal).map(|own| own.1 as usize + 1).max().unwrap_or(0);
    kernel.map(|()| Tearing { patches, primal_dofs, belts: tree.belts.len() })
}

pub fn select(graph: &ControlGraph<'_>, tree: &Tree, strategy: Strategy) -> Result<Tearing> {
    let advice = match strategy {
        Strategy::CrossEdges => {
            "cross-edges are too few where interfaces reach a Neumann boundary: use --strategy paper"
        }
        _ => "the tree must span the wire basket first, then each face, then each patch",
    };
    checked(graph, tree, || torn_by(graph, tree, strategy), advice)
}

/// The tearing for classes that another program chose.
pub fn from_classes(graph: &ControlGraph<'_>, classes: &[EdgeClass]) -> Result<Tearing> {
    let tree = Tree::among(graph, |edge| classes[edge].is_fixed());
    let possible = classify(graph, &tree, |entity, edge| {
        classes[edge] == EdgeClass::Primal || graph.complex.entities[entity].patches > 2
    });
    if let Some(edge) = GlobalEdge::all(classes.len()).find(|&edge| possible[edge] != classes[edge]) {
        refuse!(
            "{} cannot be {}; where it lies, it would be {}",
            graph.describe(edge),
            classes[edge].name(),
            possible[edge].name()
        );
    }
    checked(graph, &tree, || torn(graph, classes), "make more of its edges primal")
}
