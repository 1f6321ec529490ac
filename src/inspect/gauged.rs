//! The whole gauged system, undecomposed. Its unknowns are the edges that are not fixed, in ascending order.

use super::System;
use super::market::Entry;
use crate::assembly::PatchSystem;
use crate::gauge::EdgeClass;
use crate::linalg::add_scaled;
use crate::linalg::sparse::SparseSymmetric;
use crate::mesh::graph::ControlGraph;

pub struct Gauged<'a> {
    graph: &'a ControlGraph<'a>,
    /// Per edge of the graph.
    unknowns: Vec<Option<usize>>,
    pub size: usize,
}

impl<'a> Gauged<'a> {
    pub fn new(graph: &'a ControlGraph<'a>, classes: &[EdgeClass]) -> Self {
        let mut numbers = 0..;
        let unknowns = classes.iter().map(|class| if class.is_fixed() { None } else { numbers.next() }).collect();
        Self { graph, unknowns, size: numbers.start }
    }

    /// The lower triangle.
    pub fn matrix(&self, system: &System<'_>) -> Vec<Entry> {
        let entries = self.graph.mesh.ids().zip(&system.patches).flat_map(|(id, patch)| {
            let edges = self.graph.local_edges(id);
            patch.matrix.triplets().filter_map(move |(i, j, value)| {
                Some((
                    self.unknowns[edges[i].edge]?,
                    self.unknowns[edges[j].edge]?,
                    edges[i].sign() * edges[j].sign() * value,
                ))
            })
        });
        SparseSymmetric::from_triplets(self.size, entries).triplets().collect()
    }

    /// All sources at their currents, less what the Dirichlet values cause.
    pub fn load(&self, system: &System<'_>) -> Vec<f64> {
        let lifted = |patch: &PatchSystem| {
            let mut load = patch.sources.total_load(patch.matrix.size(), &system.problem.currents());
            add_scaled(&mut load, -1.0, &patch.matrix.apply(&patch.sources.dirichlet));
            load
        };
        let loads: Vec<Vec<f64>> = system.patches.iter().map(lifted).collect();
        let all = self.graph.assemble(self.graph.mesh.ids().zip(loads.iter().map(Vec::as_slice)));
        all.into_iter().zip(&self.unknowns).filter_map(|(value, unknown)| unknown.map(|_| value)).collect()
    }

    /// Each patch's coefficients, from the values of the unknowns.
    pub fn spread(&self, system: &System<'_>, values: &[f64]) -> Vec<Vec<f64>> {
        let all: Vec<f64> = self.unknowns.iter().map(|unknown| unknown.map_or(0.0, |number| values[number])).collect();
        let of_patch = |(id, patch): (_, &PatchSystem)| {
            let mut coefficients = self.graph.restrict(id, &all);
            add_scaled(&mut coefficients, 1.0, &patch.sources.dirichlet);
            coefficients
        };
        self.graph.mesh.ids().zip(&system.patches).map(of_patch).collect()
    }
}
