//! The curl-free fields that carry a current in some conductor, and that no potential `φ` holds.
//!
//! The tree gauges the fields round a hole of the domain, and those from one piece of the Dirichlet boundary to another.
//! Within one patch such a field is a gradient. It is one in all conductors together, unless they run the same way: then
//! a potential that is carried along a tree of their corners fails to close on some edge.

use crate::complex::HIGH;
use crate::graph::ControlGraph;
use cotree_linalg::{add_scaled, dot, norm};
use cotree_spline::{flat, indices};
use cotree_support::{PatchId, Sign, Table};
use petgraph::graphmap::UnGraphMap;
use std::collections::{BTreeMap, HashMap};

/// A field that is a gradient within each patch, by its potential on the vertices of those in which it is not zero.
pub type LocalPotentials = BTreeMap<PatchId, Vec<f64>>;

/// The circulations are whole numbers, so less than this is rounding.
const NOTHING: f64 = 1e-6;
/// The node of the whole Dirichlet boundary.
const GROUND: usize = usize::MAX;

/// The way from the first corner of a patch to another.
struct LoopPath {
    ends: [usize; 2],
    /// Of the field along it.
    circulation: f64,
}

/// Each corner stands twice, as itself and as its negative, so that an antiperiodic cut is crossed like any face.
fn ways(graph: &ControlGraph<'_>, patches: &[PatchId], field: &LocalPotentials) -> Vec<LoopPath> {
    let mut ways = Vec::new();
    for &patch in patches {
        let dims = graph.mesh.patches[patch].space.vertex_dims();
        let potential = field.get(&patch);
        let at = |corner: [usize; 3]| {
            let vertex = flat(dims, std::array::from_fn(|direction| corner[direction] * (dims[direction] - 1)));
            potential.map_or(0.0, |potential| potential[vertex])
        };
        for sign in [Sign::PLUS, Sign::MINUS] {
            let node = |corner: [usize; 3]| {
                let part = graph.complex.part(patch, corner.map(|digit| HIGH * digit));
                let signed_entity = 2 * part.entity.index() + usize::from((sign * part.sign).is_minus());
                if graph.touches[part.entity].dirichlet { GROUND } else { signed_entity }
            };
            for corner in indices([2; 3]).skip(1) {
                ways.push(LoopPath {
                    ends: [node([0; 3]), node(corner)],
                    circulation: sign * (at(corner) - at([0; 3])),
                });
            }
        }
    }
    ways
}

/// What the potential along a tree leaves of each way's circulation.
fn defects(ways: &[LoopPath]) -> Vec<f64> {
    let mut network = UnGraphMap::<usize, &LoopPath>::new();
    for way in ways {
        network.add_edge(way.ends[0], way.ends[1], way);
    }
    let mut potential: HashMap<usize, f64> = HashMap::new();
    for root in network.nodes() {
        if potential.contains_key(&root) {
            continue;
        }
        potential.insert(root, 0.0);
        let mut waiting = vec![root];
        while let Some(from) = waiting.pop() {
            for (_, to, way) in network.edges(from) {
                let there = potential[&from] + Sign::minus_if(way.ends[0] != from) * way.circulation;
                potential.entry(to).or_insert_with(|| {
                    waiting.push(to);
                    there
                });
            }
        }
    }
    ways.iter().map(|way| way.circulation - (potential[&way.ends[1]] - potential[&way.ends[0]])).collect()
}

/// Of some `given` fields and then of the gauged ones, as many as are independent in the patches whose conductivity is not zero.
pub fn in_conductors(
    graph: &ControlGraph<'_>,
    conductivities: &Table<PatchId, f64>,
    given: Vec<LocalPotentials>,
) -> Vec<LocalPotentials> {
    let patches: Vec<PatchId> = conductivities.ids_where(|&conductivity| conductivity > 0.0).collect();
    let mut loops = Vec::new();
    if patches.is_empty() {
        return loops;
    }
    // Gram-Schmidt on the defects.
    let mut known: Vec<Vec<f64>> = Vec::new();
    let gauged = graph.harmonic_fields().into_iter().map(|cocycle| {
        patches.iter().filter_map(|&patch| Some((patch, graph.local_potential(&cocycle, patch)?))).collect()
    });
    for field in given.into_iter().chain(gauged) {
        let mut defects = defects(&ways(graph, &patches, &field));
        for earlier in &known {
            let share = dot(&defects, earlier) / dot(earlier, earlier);
            add_scaled(&mut defects, -share, earlier);
        }
        if norm(&defects) > NOTHING {
            known.push(defects);
            loops.push(field);
        }
    }
    loops
}
