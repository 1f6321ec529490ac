//! The control graph: the control meshes of all patches, with glued vertices and edges made one.
//!
//! It is never stored. Vertices and edges are numbered entity by entity of the coarse complex, and within an
//! entity as its owner counts them, so that a patch's numbers follow by arithmetic.

use super::complex::{Code, Complex, sides_of, with_digit};
use super::{Border, Mesh};
use crate::spline::{Side, flat, indices, volume};
use crate::{GlobalEdge, PatchId, Vec3};
use std::ops::Range;

/// The kinds of face that an entity lies on.
#[derive(Clone, Copy, Debug, Default)]
pub struct Touches {
    pub dirichlet: bool,
    pub neumann: bool,
    pub interface: bool,
}

/// What a local edge is in the graph.
#[derive(Clone, Copy, Debug, Default)]
pub struct Placed {
    pub edge: GlobalEdge,
    pub reversed: bool,
}

impl Placed {
    pub fn sign(self) -> f64 {
        if self.reversed { -1.0 } else { 1.0 }
    }
}

pub struct ControlGraph<'a> {
    pub mesh: &'a Mesh,
    pub complex: Complex,
    pub touches: Vec<Touches>,
    first_vertex: Vec<u32>,
    first_edge: Vec<u32>,
}

/// The indices, in a patch with `vertices` per direction, of a part's own vertices or of its edges along one
/// direction: the first and the count per direction.
fn block(vertices: [usize; 3], code: Code, along: Option<usize>) -> ([usize; 3], [usize; 3]) {
    let range = |d: usize| match (code[d], along == Some(d)) {
        (1, true) => (0, vertices[d] - 1),
        (_, true) => (0, 0),
        (1, _) => (1, vertices[d] - 2),
        (digit, _) => (digit / 2 * (vertices[d] - 1), 1),
    };
    (std::array::from_fn(|d| range(d).0), std::array::from_fn(|d| range(d).1))
}

impl<'a> ControlGraph<'a> {
    pub fn new(mesh: &'a Mesh) -> Self {
        let complex = Complex::new(&mesh.links());
        let mut touches = vec![Touches::default(); complex.entities.len()];
        for (id, patch) in mesh.ids().zip(&mesh.patches) {
            for code in indices([3; 3]) {
                let touches = &mut touches[complex.part(id, code).entity()];
                for side in sides_of(code) {
                    match patch.borders[side.index()] {
                        Border::Dirichlet => touches.dirichlet = true,
                        Border::Neumann => touches.neumann = true,
                        Border::Interface(_) => touches.interface = true,
                    }
                }
            }
        }
        let (mut first_vertex, mut first_edge, mut totals) = (vec![0], vec![0], [0; 2]);
        for entity in &complex.entities {
            let count =
                |along| volume(block(mesh.patches[entity.owner].space.vertex_dims(), entity.code(), along).1) as u32;
            totals = [totals[0] + count(None), totals[1] + (0..3).map(|d| count(Some(d))).sum::<u32>()];
            first_vertex.push(totals[0]);
            first_edge.push(totals[1]);
        }
        Self { mesh, complex, touches, first_vertex, first_edge }
    }

    pub fn vertex_count(&self) -> usize {
        self.first_vertex[self.touches.len()] as usize
    }

    pub fn edge_count(&self) -> usize {
        self.first_edge[self.touches.len()] as usize
    }

    /// The vertices within an entity, without those of its rim.
    pub fn vertices_of(&self, entity: usize) -> Range<usize> {
        self.first_vertex[entity] as usize..self.first_vertex[entity + 1] as usize
    }

    /// The edges within an entity, without those of its rim.
    pub fn edges_of(&self, entity: usize) -> Range<usize> {
        self.first_edge[entity] as usize..self.first_edge[entity + 1] as usize
    }

    pub fn entity_of(&self, edge: GlobalEdge) -> usize {
        self.first_edge.partition_point(|&first| first <= edge.0) - 1
    }

    /// Calls `visit(local, global, entity, reversed)` for a patch's vertices, or its edges along one direction.
    fn visit(&self, patch: PatchId, along: Option<usize>, mut visit: impl FnMut(usize, usize, usize, bool)) {
        let space = &self.mesh.patches[patch].space;
        let vertices = space.vertex_dims();
        let (local_start, local_dims) =
            along.map_or((0, vertices), |a| (space.edges_along(a).start, space.edge_dims(a)));
        for code in indices([3; 3]) {
            let (part, (first, counts)) = (self.complex.part(patch, code), block(vertices, code, along));
            if volume(counts) == 0 {
                continue;
            }
            let (frame, entity) = (part.frame, part.entity());
            let earlier = |a: usize| {
                (0..3)
                    .filter(|&d| frame.axis[d] < frame.axis[a])
                    .map(|d| volume(block(vertices, code, Some(d)).1))
                    .sum::<usize>()
            };
            let start = along.map_or(self.vertices_of(entity).start, |a| self.edges_of(entity).start + earlier(a));
            let global = |index| (start + flat(frame.permute(counts), frame.index(index, counts))) as isize;
            let step = if counts[0] > 1 { global([1, 0, 0]) - global([0; 3]) } else { 0 };
            let reversed = along.is_some_and(|a| frame.flip[a]);
            for row in indices([1, counts[1], counts[2]]) {
                let (local, global) =
                    (local_start + flat(local_dims, std::array::from_fn(|d| first[d] + row[d])), global(row));
                (0..counts[0]).for_each(|i| visit(local + i, (global + step * i as isize) as usize, entity, reversed));
            }
        }
    }

    /// The graph's vertex for each vertex of a patch.
    pub fn local_vertices(&self, patch: PatchId) -> Vec<u32> {
        let mut vertices = vec![0; volume(self.mesh.patches[patch].space.vertex_dims())];
        self.visit(patch, None, |local, global, _, _| vertices[local] = global as u32);
        vertices
    }

    /// Something about each edge of a patch, from its place in the graph and its entity.
    pub fn map_edges<T: Clone + Default>(&self, patch: PatchId, describe: impl Fn(Placed, usize) -> T) -> Vec<T> {
        let mut edges = vec![T::default(); self.mesh.patches[patch].space.edge_count()];
        for a in 0..3 {
            self.visit(patch, Some(a), |local, global, entity, reversed| {
                edges[local] = describe(Placed { edge: GlobalEdge::new(global), reversed }, entity)
            });
        }
        edges
    }

    pub fn local_edges(&self, patch: PatchId) -> Vec<Placed> {
        self.map_edges(patch, |placed, _| placed)
    }

    /// The start and end of every edge.
    pub fn ends(&self) -> Vec<[u32; 2]> {
        let mut ends = vec![[0; 2]; self.edge_count()];
        for patch in self.mesh.ids() {
            let (vertices, edges) = (self.local_vertices(patch), self.local_edges(patch));
            self.mesh.patches[patch].space.edge_ends().enumerate().for_each(|(local, [from, to])| {
                ends[edges[local].edge] =
                    if edges[local].reversed { [vertices[to], vertices[from]] } else { [vertices[from], vertices[to]] };
            });
        }
        ends
    }

    /// For each vertex or edge, as `members` lists them, whether it lies on the Dirichlet boundary.
    pub fn on_dirichlet(&self, members: fn(&Self, usize) -> Range<usize>) -> Vec<bool> {
        (0..self.touches.len())
            .flat_map(|entity| members(self, entity).map(move |_| self.touches[entity].dirichlet))
            .collect()
    }

    /// The entities of a face of a patch, with those of its rim.
    pub fn closure(&self, patch: PatchId, side: Side) -> impl Iterator<Item = usize> + '_ {
        let codes = indices(with_digit([3; 3], side.normal(), 1))
            .map(move |code| with_digit(code, side.normal(), 2 * usize::from(side.is_high())));
        codes.map(move |code| self.complex.part(patch, code).entity())
    }

    /// Where each vertex lies: at the image of its Greville point.
    pub fn positions(&self) -> Vec<Vec3> {
        let mut positions = vec![Vec3::ZERO; self.vertex_count()];
        for (id, patch) in self.mesh.ids().zip(&self.mesh.patches) {
            let values = patch.map.on(&patch.space.greville_grid());
            self.visit(id, None, |local, global, _, _| positions[global] = values.positions.at(local));
        }
        positions
    }

    /// Sums vectors on the patches' edges into one on the graph's.
    pub fn assemble<'v>(&self, locals: impl Iterator<Item = (PatchId, &'v [f64])>) -> Vec<f64> {
        let mut sums = vec![0.0; self.edge_count()];
        for (patch, values) in locals {
            self.local_edges(patch)
                .iter()
                .zip(values)
                .for_each(|(placed, value)| sums[placed.edge] += placed.sign() * value);
        }
        sums
    }

    /// A patch's share of a vector on the graph's edges.
    pub fn restrict(&self, patch: PatchId, values: &[f64]) -> Vec<f64> {
        self.map_edges(patch, |placed, _| placed.sign() * values[placed.edge])
    }

    /// An edge as a user can find it.
    pub fn describe(&self, edge: GlobalEdge) -> String {
        format!("edge {edge} in {}", self.mesh.describe(self.complex.entities[self.entity_of(edge)].owner))
    }
}
