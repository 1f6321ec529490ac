//! Laplace's equation on some of the patches.
//!
//! A guess `φ₀` has the right values at the terminals, or the right jump across a cut. The continuous change `δ`,
//! which is zero at the fixed vertices, solves `(σ grad δ, grad v) = −(σ grad φ₀, grad v)` for all such `v`.

use crate::PatchVectors;
use crate::matrix::{Symmetric, pulled_back_conductivity};
use cotree_geometry::Face;
use cotree_linalg::sparse::{SparseCholesky, SparseSymmetric};
use cotree_mesh::Patch;
use cotree_mesh::cohomology::Cocycle;
use cotree_mesh::graph::ControlGraph;
use cotree_spline::blocks::Extent;
use cotree_spline::knots::Factor;
use cotree_spline::pairs::{Entry, PairIntegrator, Term, Variation};
use cotree_spline::volume;
use cotree_support::{Error, GlobalVertex, Parallel, PatchId, Result};
use std::collections::{HashMap, HashSet};

/// `σ` of each patch.
type Conductivity<'a> = dyn Fn(PatchId) -> f64 + Sync + 'a;

pub(crate) struct Guess {
    /// Per patch, `φ₀` on its vertices.
    pub potentials: PatchVectors,
    pub fixed: HashSet<GlobalVertex>,
}

/// The vertices that are not fixed, numbered as they are first met.
struct Unknowns {
    count: usize,
    /// For each patch of the guess, and each of its vertices.
    of_patches: Vec<Vec<Option<usize>>>,
}

impl Guess {
    /// 1 on the second of two sets of faces, and 0 everywhere else. Both are fixed. Nothing, if they touch.
    pub(crate) fn between(graph: &ControlGraph<'_>, patches: &[PatchId], terminals: [&[Face]; 2]) -> Option<Self> {
        let mut given = HashMap::new();
        for (faces, value) in terminals.into_iter().zip([0.0, 1.0]) {
            let entities = faces.iter().flat_map(|face| graph.complex.closure(face.patch, face.side));
            for vertex in entities.flat_map(|entity| graph.vertices_of(entity)) {
                if given.insert(vertex, value).is_some_and(|earlier| earlier != value) {
                    return None;
                }
            }
        }
        let value_at = |vertex: &GlobalVertex| given.get(vertex).copied().unwrap_or(0.0);
        let potentials =
            patches.iter().map(|&patch| (patch, graph.local_vertices(patch).iter().map(value_at).collect())).collect();
        Some(Self { potentials, fixed: given.into_keys().collect() })
    }

    /// A potential that jumps by 1 across a cut. If no vertices are `fixed`, one is, since a constant is free.
    pub(crate) fn across(
        graph: &ControlGraph<'_>,
        patches: &[PatchId],
        cut: &Cocycle,
        mut fixed: HashSet<GlobalVertex>,
    ) -> Self {
        let zeros = |patch: PatchId| vec![0.0; volume(graph.mesh.patches[patch].space.vertex_dims())];
        let potentials = patches
            .iter()
            .map(|&patch| (patch, graph.local_potential(cut, patch).unwrap_or_else(|| zeros(patch))))
            .collect();
        if fixed.is_empty() {
            fixed.insert(graph.local_vertices(patches[0])[0]);
        }
        Self { potentials, fixed }
    }

    /// `φ₀ + δ`
    pub(crate) fn into_harmonic(
        mut self,
        graph: &ControlGraph<'_>,
        conductivity: &Conductivity<'_>,
    ) -> Result<PatchVectors> {
        let unknowns = self.number_unknowns(graph);
        if unknowns.count == 0 {
            return Ok(self.potentials);
        }
        let change = self.solve_for_change(graph, conductivity, &unknowns)?;
        for (potential, unknown_of) in self.potentials.values_mut().zip(&unknowns.of_patches) {
            assert_eq!(potential.len(), unknown_of.len());
            for (value, unknown) in potential.iter_mut().zip(unknown_of) {
                if let Some(unknown) = *unknown {
                    *value += change[unknown];
                }
            }
        }
        Ok(self.potentials)
    }

    fn number_unknowns(&self, graph: &ControlGraph<'_>) -> Unknowns {
        let mut numbers = HashMap::new();
        let mut of_patches = Vec::new();
        for &patch in self.potentials.keys() {
            let mut unknown_of = Vec::new();
            for vertex in graph.local_vertices(patch) {
                let unused = numbers.len();
                let is_free = !self.fixed.contains(&vertex);
                unknown_of.push(is_free.then(|| *numbers.entry(vertex).or_insert(unused)));
            }
            of_patches.push(unknown_of);
        }
        Unknowns { count: numbers.len(), of_patches }
    }

    fn solve_for_change(
        &self,
        graph: &ControlGraph<'_>,
        conductivity: &Conductivity<'_>,
        unknowns: &Unknowns,
    ) -> Result<Vec<f64>> {
        let matrices: Vec<Vec<Entry>> = self
            .potentials
            .iter()
            .map_on_threads(|(&patch, _)| laplacian(&graph.mesh.patches[patch], conductivity(patch)))
            .collect();
        let mut change = vec![0.0; unknowns.count];
        let mut triplets = Vec::new();
        for ((matrix, potential), unknown_of) in
            matrices.into_iter().zip(self.potentials.values()).zip(&unknowns.of_patches)
        {
            for Entry { row, column, value } in matrix {
                if let Some(i) = unknown_of[row] {
                    change[i] -= value * potential[column];
                    if let Some(j) = unknown_of[column] {
                        triplets.push((i, j, value));
                    }
                }
                // The mirror image of the entry in the upper triangle.
                if row != column
                    && let Some(j) = unknown_of[column]
                {
                    change[j] -= value * potential[row];
                }
            }
        }
        let Ok(factor) = SparseCholesky::new(&SparseSymmetric::from_triplets(unknowns.count, triplets)) else {
            let message = "the conduction problem is singular; check its region for degenerate patches";
            return Err(Error::solve_failed(message));
        };
        factor.solve(&mut change);
        Ok(change)
    }
}

/// The lower triangle of `(σ grad u, grad v) = Σ_cd ∫ ∂_c û (σ J⁻¹ J⁻ᵀ |det J|)_cd ∂_d v̂`.
fn laplacian(patch: &Patch, conductivity: f64) -> Vec<Entry> {
    let grid = patch.grid(0);
    let metric = pulled_back_conductivity(&patch.map.on(&grid), Symmetric::isotropic(conductivity));
    let mut terms = Vec::new();
    for c in 0..3 {
        for d in 0..3 {
            terms.push(Term {
                row: derivative(c),
                column: derivative(d),
                sign: 1.0,
                coefficient: metric.component(c, d),
            });
        }
    }
    PairIntegrator::new(&patch.space.knots, &grid, Variation::PerPoint).entries(&terms, Extent::LowerTriangle)
}

fn derivative(direction: usize) -> [Factor; 3] {
    let mut factors = [Factor::Value; 3];
    factors[direction] = Factor::Slope;
    factors
}

#[cfg(test)]
mod tests {
    use super::*;
    use cotree_mesh::samples::Blocks;

    #[test]
    fn a_linear_function_is_found_from_its_boundary_values() {
        let mesh = Blocks::filled([2; 3]).warped().turned(5).all_dirichlet().mesh(2, 2);
        let graph = ControlGraph::new(&mesh);
        let on_boundary = graph.dirichlet_vertices();
        let mut exact = PatchVectors::new();
        let mut potentials = PatchVectors::new();
        for (id, patch) in mesh.patches.entries() {
            // On a trilinear patch, the coefficients of a linear function are its values at the Greville points.
            let positions = patch.map.on(&patch.space.greville_grid()).positions;
            for (place, vertex) in graph.local_vertices(id).into_iter().enumerate() {
                let value = positions.at(place).dot(cotree_support::Vec3([1.0, -2.0, 0.5]));
                exact.entry(id).or_default().push(value);
                potentials.entry(id).or_default().push(if on_boundary[vertex] { value } else { 0.0 });
            }
        }
        let fixed = on_boundary.ids_where(|&is_fixed| is_fixed).collect();
        let harmonic = Guess { potentials, fixed }.into_harmonic(&graph, &|_| 1.0).unwrap();
        assert!(harmonic.values().flatten().zip(exact.values().flatten()).all(|(a, b)| (a - b).abs() < 1e-11));
    }
}
