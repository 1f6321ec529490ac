//! What makes a gauge right, for trees from any program.

use super::tree::{Tree, missing_belts};
use super::{EdgeClass, PatchDofs};
use crate::mesh::cohomology::null_space;
use crate::mesh::graph::ControlGraph;
use crate::spline::volume;
use crate::{GlobalEdge, PatchId, Result, refuse};
use petgraph::graphmap::UnGraphMap;
use petgraph::unionfind::UnionFind;
use rayon::prelude::*;

pub const ADD_BELTS: &str = "run tree-gauge without --no-belts";

/// The edges of the loop that `closing` makes with the earlier ones.
fn describe_loop(ends: &[[u32; 2]], earlier: &[GlobalEdge], closing: GlobalEdge) -> String {
    let forest =
        UnGraphMap::<u32, GlobalEdge>::from_edges(earlier.iter().map(|&edge| (ends[edge][0], ends[edge][1], edge)));
    let path = petgraph::algo::astar(&forest, ends[closing][0], |vertex| vertex == ends[closing][1], |_| 1, |_| 0)
        .map_or(Vec::new(), |found| found.1);
    let edges: Vec<String> =
        path.windows(2).map(|step| forest[(step[0], step[1])]).chain([closing]).map(|edge| edge.to_string()).collect();
    format!("{}{}", edges[..edges.len().min(24)].join(", "), if edges.len() > 24 { ", ..." } else { "" })
}

/// The tree reaches every vertex and has no loop.
pub fn spanning(graph: &ControlGraph<'_>, tree: &Tree) -> Result<()> {
    let (ends, mut joined) = (graph.ends(), UnionFind::<u32>::new(graph.vertex_count()));
    if let Some(at) = tree.edges.iter().position(|&edge| !joined.union(ends[edge][0], ends[edge][1])) {
        let edge = tree.edges[at];
        refuse!(
            "the tree has a loop of the edges {}, closed by {}; remove one of them",
            describe_loop(&ends, &tree.edges[..at], edge),
            graph.describe(edge)
        );
    }
    if tree.edges.len() + 1 < graph.vertex_count()
        && let Some(edge) = GlobalEdge::all(ends.len()).find(|&edge| !joined.equiv(ends[edge][0], ends[edge][1]))
    {
        refuse!(
            "the tree does not span the graph: it is in {} pieces, two of which {} would join",
            graph.vertex_count() - tree.edges.len(),
            graph.describe(edge)
        );
    }
    Ok(())
}

/// A gauged edge that closes a loop with Dirichlet edges would pin the flux through it. Only as many may do
/// so as there are harmonic fields to gauge.
pub fn dirichlet_first(graph: &ControlGraph<'_>, tree: &Tree) -> Result<()> {
    let fixed = graph.on_dirichlet(ControlGraph::edges_of);
    let free_vertices = graph.on_dirichlet(ControlGraph::vertices_of).iter().filter(|&&fixed| !fixed).count();
    let kernel = free_vertices - usize::from(free_vertices == graph.vertex_count()) + graph.harmonic_fields().len();
    let gauged = || tree.edges.iter().chain(&tree.belts).copied().filter(|&edge| !fixed[edge]);
    if gauged().count() <= kernel {
        return Ok(());
    }
    let (ends, mut joined) = (graph.ends(), UnionFind::<u32>::new(graph.vertex_count()));
    let mut forest: Vec<GlobalEdge> =
        GlobalEdge::all(ends.len()).filter(|&edge| fixed[edge] && joined.union(ends[edge][0], ends[edge][1])).collect();
    let mut place = String::new();
    for edge in gauged() {
        if !joined.union(ends[edge][0], ends[edge][1]) {
            place = format!(": {} closes the loop {}", graph.describe(edge), describe_loop(&ends, &forest, edge));
            break;
        }
        forest.push(edge);
    }
    refuse!(
        "the tree is not Dirichlet-first, or has a belt too many, so it gauges {} edges more than the kernel has fields{place}",
        gauged().count() - kernel
    )
}

/// The spanning tree and its belts leave no curl-free field.
pub fn kernel_is_gone(graph: &ControlGraph<'_>, tree: &Tree) -> Result<()> {
    let gauged = tree.gauged(graph);
    let in_order =
        |entity: usize| graph.edges_of(entity).filter(|&edge| gauged[edge]).count() == graph.vertices_of(entity).len();
    let left = if graph.complex.of_dimension(2).chain(graph.complex.of_dimension(3)).all(in_order) {
        missing_belts(graph, &gauged)
    } else {
        let fixed = graph.on_dirichlet(ControlGraph::edges_of);
        let free: Vec<usize> = (0..fixed.len()).filter(|&edge| !fixed[edge] && !gauged[edge]).collect();
        let mut faces = Vec::new();
        for (id, patch) in graph.mesh.ids().zip(&graph.mesh.patches) {
            let edges = graph.local_edges(id);
            let signed = |rim: [usize; 4]| {
                std::array::from_fn(|k| {
                    (edges[rim[k]].edge.index(), if edges[rim[k]].reversed == (k < 2) { -1 } else { 1 })
                })
            };
            faces.extend((0..3).flat_map(|normal| patch.space.face_edges(normal)).map(signed));
        }
        null_space(fixed.len(), &free, &faces).iter().map(|cocycle| GlobalEdge::new(cocycle.key)).collect()
    };
    if let Some(&edge) = left.first() {
        refuse!(
            "the gauge lacks {} belt(s): a curl-free field still runs round a hole of the domain, through {}, so the coarse problem would be singular; {ADD_BELTS}",
            left.len(),
            graph.describe(edge)
        );
    }
    Ok(())
}

/// The paper's Lemma 3: a patch's matrix is regular if its Dirichlet, gauged and primal edges join all its vertices.
fn is_connected(graph: &ControlGraph<'_>, patch: PatchId, dofs: &PatchDofs) -> bool {
    let space = &graph.mesh.patches[patch].space;
    let (vertices, mut joins) = (volume(space.vertex_dims()), 0);
    let mut joined = UnionFind::<u32>::new(vertices);
    space.edge_ends().enumerate().for_each(|(edge, [from, to])| {
        joins += usize::from(
            !matches!(dofs.classes[edge], EdgeClass::Dual | EdgeClass::Interior)
                && joined.union(from as u32, to as u32),
        );
    });
    joins + 1 == vertices
}

pub fn all_connected(graph: &ControlGraph<'_>, patches: &[PatchDofs]) -> Result<()> {
    let fails = |(index, dofs): (usize, &PatchDofs)| !is_connected(graph, PatchId::new(index), dofs);
    match patches.par_iter().enumerate().position_first(fails) {
        Some(index) => refuse!(
            "{} would have a singular matrix, as its Dirichlet, tree and primal edges are not connected",
            graph.mesh.describe(PatchId::new(index))
        ),
        None => Ok(()),
    }
}
