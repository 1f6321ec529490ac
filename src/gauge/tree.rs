//! The gauge: a spanning tree by Kruskal's algorithm, and belts round the holes.
//!
//! The weights make the tree span the wire basket first, then each face, then each patch, and within the
//! wire basket the Dirichlet boundary before what leads away from it.

use crate::GlobalEdge;
use crate::mesh::cohomology::null_space;
use crate::mesh::graph::{ControlGraph, Touches};
use crate::support::notes;
use petgraph::unionfind::UnionFind;

/// Where an edge lies, in the order in which the tree takes them. An edge of the wire basket goes by the
/// faces that meet in it: Dirichlet, Neumann or interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Location {
    DirichletInterface,
    DirichletNeumann,
    NeumannInterface,
    InterfaceInterface,
    DirichletDirichlet,
    NeumannNeumann,
    Face,
    Interior,
}

impl Location {
    pub fn of(graph: &ControlGraph<'_>, entity: usize) -> Self {
        let Touches { dirichlet, neumann, interface } = graph.touches[entity];
        match (graph.complex.entities[entity].dimension(), dirichlet, neumann, interface) {
            (3, ..) => Self::Interior,
            (2, ..) => Self::Face,
            (_, true, _, true) => Self::DirichletInterface,
            (_, true, true, _) => Self::DirichletNeumann,
            (_, true, ..) => Self::DirichletDirichlet,
            (_, _, true, true) => Self::NeumannInterface,
            (_, _, true, _) => Self::NeumannNeumann,
            _ => Self::InterfaceInterface,
        }
    }

    pub fn name(self) -> &'static str {
        ["DI", "DN", "NI", "II", "DD", "NN", "face", "interior"][self as usize]
    }

    /// The paper's weight.
    pub fn weight(self) -> u8 {
        [1, 2, 3, 4, 5, 5, 6, 7][self as usize]
    }
}

/// The gauged edges, each list ascending.
#[derive(Clone, Debug, PartialEq)]
pub struct Tree {
    pub edges: Vec<GlobalEdge>,
    pub belts: Vec<GlobalEdge>,
}

impl Tree {
    /// The spanning tree within the `fixed` edges. Those that are left over and not Dirichlet are its belts.
    pub fn among(graph: &ControlGraph<'_>, fixed: impl Fn(GlobalEdge) -> bool) -> Self {
        let (ends, mut joined) = (graph.ends(), UnionFind::<u32>::new(graph.vertex_count()));
        let mut tree = Self { edges: Vec::new(), belts: Vec::new() };
        for (_, entity) in by_weight(graph) {
            for edge in graph.edges_of(entity).map(GlobalEdge::new).filter(|&edge| fixed(edge)) {
                if joined.union(ends[edge][0], ends[edge][1]) {
                    tree.edges.push(edge);
                } else if !graph.touches[entity].dirichlet {
                    tree.belts.push(edge);
                }
            }
        }
        tree.edges.sort();
        tree.belts.sort();
        tree
    }

    /// For each edge of the graph, whether it is in the tree or a belt.
    pub fn gauged(&self, graph: &ControlGraph<'_>) -> Vec<bool> {
        let mut gauged = vec![false; graph.edge_count()];
        self.edges.iter().chain(&self.belts).for_each(|&edge| gauged[edge] = true);
        gauged
    }
}

/// The entities in the order in which the tree takes their edges.
fn by_weight(graph: &ControlGraph<'_>) -> Vec<(Location, usize)> {
    let mut entities: Vec<(Location, usize)> =
        (0..graph.touches.len()).map(|entity| (Location::of(graph, entity), entity)).collect();
    entities.sort_unstable();
    entities
}

/// Without a seed, ties go by edge number, which makes a comb of each face and patch.
fn kruskal(graph: &ControlGraph<'_>, seed: Option<u64>) -> Vec<bool> {
    let (ends, mut joined) = (graph.ends(), UnionFind::<u32>::new(graph.vertex_count()));

    let (mut random, mut taken, mut wire_basket_cotree) =
        (seed.map(fastrand::Rng::with_seed), vec![false; ends.len()], 0);
    for alike in by_weight(graph).chunk_by(|a, b| a.0 == b.0) {
        let mut edges: Vec<u32> =
            alike.iter().flat_map(|&(_, entity)| graph.edges_of(entity)).map(|edge| edge as u32).collect();
        random.iter_mut().for_each(|random| random.shuffle(&mut edges));
        let (location, mut count) = (alike[0].0, 0);
        for edge in edges.iter().map(|&edge| edge as usize) {
            taken[edge] = joined.union(ends[edge][0], ends[edge][1]);
            count += usize::from(taken[edge]);
        }
        wire_basket_cotree += if location < Location::Face { edges.len() - count } else { 0 };
        notes::detail(format!(
            "weight {}, {}: {} edges, {count} in the tree",
            location.weight(),
            location.name(),
            edges.len()
        ));
    }
    notes::detail(format!("wire-basket cotree edges: {wire_basket_cotree}"));
    taken
}

/// The edges that must still be gauged, given a tree that spans the wire basket, each face and each patch.
/// Such a tree leaves out at most one edge of each coarse edge, so the coarse complex decides.
pub fn missing_belts(graph: &ControlGraph<'_>, gauged: &[bool]) -> Vec<GlobalEdge> {
    let complex = &graph.complex;
    let gap = |edge: usize| graph.edges_of(edge).find(|&fine| !gauged[fine]).filter(|_| !graph.touches[edge].dirichlet);
    let mut free: Vec<usize> = complex.of_dimension(1).filter(|&edge| gap(edge).is_some()).collect();
    free.sort_by_key(|&edge| graph.touches[edge].interface);
    let faces: Vec<_> = complex.of_dimension(2).map(|face| complex.rim(face)).collect();
    let mut belts: Vec<GlobalEdge> = null_space(graph.touches.len(), &free, &faces)
        .iter()
        .filter_map(|cocycle| gap(cocycle.key))
        .map(GlobalEdge::new)
        .collect();
    belts.sort();
    belts
}

pub fn grow(graph: &ControlGraph<'_>, seed: Option<u64>, with_belts: bool) -> Tree {
    let taken = kruskal(graph, seed);
    let belts = if with_belts { missing_belts(graph, &taken) } else { Vec::new() };
    notes::detail(format!("belts: {}", belts.len()));
    Tree { edges: GlobalEdge::all(taken.len()).filter(|&edge| taken[edge]).collect(), belts }
}
