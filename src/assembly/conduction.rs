//! A coil that follows a meshed region.
//!
//! Laplace's equation on the region, with a unit drop between the terminals or round the ring, gives the
//! direction of the wires. Their density is the same everywhere, as in a stranded winding.

use super::compatible::Piece;
use super::matrix::{COMPONENTS, PairIntegrator, Term, component};
use super::{PatchVectors, Problem, loads};
use crate::case::coil::{Coil, Path};
use crate::geometry::Face;
use crate::linalg::dot;
use crate::linalg::lanes::{VectorField, pointwise};
use crate::linalg::sparse::{SparseCholesky, SparseSymmetric};
use crate::mesh::generate::reachable;
use crate::mesh::graph::ControlGraph;
use crate::mesh::{Border, Mesh, Patch};
use crate::spline::knots::Factor;
use crate::spline::tensor::Basis;
use crate::spline::{indices, volume};
use crate::{Error, PatchId, Result, Vec3, refuse};
use rayon::prelude::*;
use std::collections::HashMap;

pub struct Flow<'a> {
    mesh: &'a Mesh,
    coil: &'a Coil,
    /// Those that pass through the meshed part of the cross-section.
    turns: f64,
    /// Per patch, a function on its vertices that rises by 1 along the whole path.
    potentials: PatchVectors,
}

/// The lower triangle of `(grad u, grad v)`.
fn laplacian(patch: &Patch) -> Vec<(usize, usize, f64)> {
    let grid = patch.grid(0);
    let map = patch.map.on(&grid);
    let metric = pointwise(map.size(), |point| {
        let here = map.at(point);
        COMPONENTS
            .map(|[c, d]| here.cofactor(c).dot(here.cofactor(d)) * map.weights[point] / map.determinants[point].abs())
    });
    let slope = |along: usize| std::array::from_fn(|d| if d == along { Factor::Slope } else { Factor::Value });
    let terms: Vec<Term<'_>> = indices([3, 3, 1])
        .map(|[c, d, _]| Term { row: slope(c), column: slope(d), sign: 1.0, coefficient: component(&metric, c, d) })
        .collect();
    let dims = patch.space.vertex_dims();
    PairIntegrator::new(&patch.space, &grid, false).block(&terms, true).triplets(dims, dims).collect()
}

/// The vertices whose values are given, and a first potential on each patch that has those values.
type Start = (HashMap<u32, f64>, PatchVectors);

fn between_terminals(graph: &ControlGraph<'_>, patches: &[PatchId], terminals: &[String; 2]) -> Result<Start> {
    let mut given = HashMap::new();
    for (name, value) in terminals.iter().zip([0.0, 1.0]) {
        let faces: Vec<_> =
            graph.mesh.boundary(name)?.into_iter().filter(|face| patches.binary_search(&face.patch).is_ok()).collect();
        if faces.is_empty() {
            refuse!("its region does not reach the terminal `{name}`, so the current has an open path");
        }
        if faces.iter().any(|&face| graph.mesh.border(face) != Border::Dirichlet) {
            refuse!(
                "its terminal `{name}` is a Neumann boundary, which no current can cross, so the current has an open path; make it Dirichlet"
            );
        }
        for vertex in faces
            .iter()
            .flat_map(|face| graph.closure(face.patch, face.side))
            .flat_map(|entity| graph.vertices_of(entity))
        {
            if given.insert(vertex as u32, value).is_some_and(|other| other != value) {
                refuse!("its two terminals touch each other; name two separate boundaries");
            }
        }
    }
    let start = |&patch: &PatchId| {
        (patch, graph.local_vertices(patch).iter().map(|vertex| given.get(vertex).copied().unwrap_or(0.0)).collect())
    };
    let potentials = patches.iter().map(start).collect();
    Ok((given, potentials))
}

fn round_the_ring(graph: &ControlGraph<'_>, patches: &[PatchId]) -> Result<Start> {
    let cuts = graph.cocycles(patches.iter().copied(), |_| false);
    let [cut] = &cuts[..] else {
        refuse!(
            "its region has {} loops where a closed coil has one, so the current has an open path or several; close the ring, or name its two `terminals`",
            cuts.len()
        );
    };
    let zeros = |patch: PatchId| vec![0.0; volume(graph.mesh.patches[patch].space.vertex_dims())];
    let potentials = patches
        .iter()
        .map(|&patch| (patch, graph.local_potential(cut, patch).unwrap_or_else(|| zeros(patch))))
        .collect();
    Ok((HashMap::from([(graph.local_vertices(patches[0])[0], 0.0)]), potentials))
}

/// Adds the continuous function, zero where values are given, that makes the potential harmonic.
fn relax(graph: &ControlGraph<'_>, (given, mut potentials): Start) -> Result<PatchVectors> {
    let matrices: Vec<_> = potentials.par_iter().map(|(&patch, _)| laplacian(&graph.mesh.patches[patch])).collect();
    let mut numbers = HashMap::new();
    let mut number = |vertex: u32| {
        let next = numbers.len();
        (!given.contains_key(&vertex)).then(|| *numbers.entry(vertex).or_insert(next))
    };
    let unknowns: Vec<Vec<Option<usize>>> =
        potentials.keys().map(|&patch| graph.local_vertices(patch).into_iter().map(&mut number).collect()).collect();
    let (mut change, mut entries) = (vec![0.0; numbers.len()], Vec::new());
    for ((matrix, unknown), potential) in matrices.into_iter().zip(&unknowns).zip(potentials.values()) {
        for (i, j, value) in matrix {
            for (row, column) in [(i, j), (j, i)].into_iter().take(1 + usize::from(i != j)) {
                unknown[row].into_iter().for_each(|row| change[row] -= value * potential[column]);
            }
            entries.extend(unknown[i].zip(unknown[j]).map(|(i, j)| (i, j, value)));
        }
    }
    if !change.is_empty() {
        let factor = SparseCholesky::new(&SparseSymmetric::from_triplets(change.len(), entries));
        factor
            .map_err(|_| {
                Error::solve_failed("the conduction problem is singular; check its region for degenerate patches")
            })?
            .solve(&mut change);
    }
    for (potential, unknown) in potentials.values_mut().zip(&unknowns) {
        potential.iter_mut().zip(unknown).for_each(|(value, unknown)| *value += unknown.map_or(0.0, |k| change[k]));
    }
    Ok(potentials)
}

impl<'a> Flow<'a> {
    pub fn new(problem: &Problem<'a>, graph: &ControlGraph<'_>, coil: &'a Coil, region: &str) -> Result<Self> {
        let (mesh, mut patches) = (problem.mesh, problem.mesh.region(region)?);
        patches.sort();
        let Some(&first) = patches.first() else { refuse!("its region `{region}` has no patches") };
        let reached = reachable(&mesh.links(), first, |patch| patches.binary_search(&patch).is_ok());
        if let Some(&apart) = patches.iter().find(|&&patch| !reached[patch]) {
            refuse!(
                "its region `{region}` is in separate pieces, so the current has an open path: {} is not joined to the rest",
                mesh.describe(apart)
            );
        }
        let start = match &coil.path {
            Path::Open { terminals, .. } => between_terminals(graph, &patches, terminals)?,
            _ => round_the_ring(graph, &patches)?,
        };
        let cuts_lengthwise =
            |face: &Face| mesh.border(*face) == Border::Neumann && patches.binary_search(&face.patch).is_ok();
        let turns =
            coil.turns / problem.symmetry.images_under(|mirror| mirror.faces.iter().any(cuts_lengthwise)).len() as f64;
        let mut flow = Self { mesh, coil, turns, potentials: relax(graph, start)? };
        if let Path::Closed { axis, .. } = coil.path {
            let moment = flow.moment();
            if moment.unit().dot(axis).abs() < 0.1 {
                refuse!(
                    "its region does not run round its `axis`, which leaves the sense of the current open; give an axis through the ring"
                );
            }
            flow.potentials.values_mut().flatten().for_each(|value| *value *= moment.dot(axis).signum());
        }
        Ok(flow)
    }

    /// Calls `visit` for each slab of a patch with the gradient of the potential.
    fn gradients(
        &self,
        id: PatchId,
        mut visit: impl FnMut(&Basis, &crate::spline::nurbs::MapValues, &dyn Fn(usize) -> Vec3),
    ) {
        let patch = &self.mesh.patches[id];
        for slab in patch.grid(1).slabs() {
            let (map, basis) = (patch.map.on(&slab), Basis::new(&patch.space.knots, &slab));
            let slopes = VectorField(basis.evaluate_with_slopes(&self.potentials[&id]).1);
            visit(&basis, &map, &|point| map.at(point).gradient(slopes.at(point)));
        }
    }

    /// `∫ r × grad φ`, which points along the axis that the current runs anticlockwise about.
    fn moment(&self) -> Vec3 {
        let mut moment = Vec3::ZERO;
        for &id in self.potentials.keys() {
            self.gradients(id, |_, map, gradient| {
                moment += (0..map.size()).map(|k| map.positions.at(k).cross(gradient(k)) * map.volume_at(k)).sum()
            });
        }
        moment
    }

    /// The load of a unit current density along the wires.
    pub fn pieces(&self) -> Vec<Piece> {
        let piece = |(&id, _): (&PatchId, _)| {
            let mut load = Vec::new();
            self.gradients(id, |basis, map, gradient| {
                let direction = VectorField::from_fn(map.size(), |point| {
                    Some(gradient(point).unit()).filter(|unit| unit.is_finite()).unwrap_or_default()
                });
                loads::add_current(&self.mesh.patches[id], basis, map, &direction, &mut load);
            });
            Piece { patch: id, source: format!("coil `{}`", self.coil.name), side: None, load, magnitude: None }
        };
        self.potentials.par_iter().map(piece).collect()
    }

    /// Scales a divergence-free load to the coil's turns. Its net current is its product with `grad φ`.
    pub fn scaled(&self, mut load: PatchVectors) -> PatchVectors {
        let current: f64 = load
            .iter()
            .map(|(&id, values)| dot(values, &self.mesh.patches[id].space.gradient(&self.potentials[&id])))
            .sum();
        load.values_mut().flatten().for_each(|value| *value *= self.turns / current);
        load
    }
}
