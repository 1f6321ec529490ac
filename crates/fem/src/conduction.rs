//! A coil that follows a meshed region.
//!
//! Laplace's equation on the region, with a unit drop between the terminals or round the ring, gives a potential `φ`.
//! The wires run along `grad φ`. Their density is the same everywhere, as in a stranded winding.

use crate::compatible::Piece;
use crate::laplace::Guess;
use crate::slopes::{self, Gradients};
use crate::{PatchVectors, Problem, loads};
use cotree_geometry::Face;
use cotree_linalg::dot;
use cotree_linalg::lanes::VectorField;
use cotree_mesh::generate::reachable;
use cotree_mesh::graph::ControlGraph;
use cotree_mesh::{Border, Mesh};
use cotree_model::coil::{Coil, Path};
use cotree_support::{Error, Parallel, PatchId, Result, Table, refuse};
use std::collections::HashSet;

/// The path of a coil's current through one piece of its region.
pub(crate) struct Flow<'a> {
    mesh: &'a Mesh,
    coil: &'a Coil,
    /// Those that pass through the meshed part of the cross-section.
    turns: f64,
    /// Per patch, `φ` on its vertices. It rises by 1 along the whole path.
    potentials: PatchVectors,
}

/// The patches of a piece that hangs together, in ascending order. There is at least one.
struct CoilConductor {
    patches: Vec<PatchId>,
}

impl CoilConductor {
    /// The separate pieces of a region.
    fn all_in(mesh: &Mesh, region: &str) -> Result<Vec<Self>> {
        let mut is_left = Table::filled(mesh.patches.len(), false);
        for patch in mesh.region(region)? {
            is_left[patch] = true;
        }
        let links = mesh.links();
        let mut conductors = Vec::new();
        for first in mesh.ids() {
            if is_left[first] {
                let is_reached = reachable(&links, first, |patch| is_left[patch]);
                let patches: Vec<PatchId> = mesh.ids().filter(|&patch| is_reached[patch]).collect();
                for &patch in &patches {
                    is_left[patch] = false;
                }
                conductors.push(Self { patches });
            }
        }
        if conductors.is_empty() {
            refuse!("its region `{region}` has no patches");
        }
        Ok(conductors)
    }

    fn has(&self, patch: PatchId) -> bool {
        self.patches.binary_search(&patch).is_ok()
    }

    /// The faces at which the conductor meets a boundary.
    fn terminal(&self, mesh: &Mesh, name: &str) -> Result<Vec<Face>> {
        let faces: Vec<Face> = mesh.boundary(name)?.into_iter().filter(|face| self.has(face.patch)).collect();
        if faces.iter().any(|&face| mesh.border(face) != Border::Dirichlet) {
            refuse!(
                "its terminal `{name}` is a Neumann boundary, which no current can cross, \
                 so the current has an open path; make it Dirichlet"
            );
        }
        if faces.is_empty() {
            refuse!("its region does not reach the terminal `{name}`, so the current has an open path");
        }
        Ok(faces)
    }

    fn between_terminals(&self, graph: &ControlGraph<'_>, [from, to]: &[String; 2]) -> Result<Guess> {
        let [from, to] = [self.terminal(graph.mesh, from)?, self.terminal(graph.mesh, to)?];
        Guess::between(graph, &self.patches, [&from, &to])
            .ok_or_else(|| Error::refused("its two terminals touch each other; name two separate boundaries"))
    }

    fn round_the_ring(&self, graph: &ControlGraph<'_>) -> Result<Guess> {
        let cuts = graph.cocycles(self.patches.iter().copied(), |_| false);
        let [cut] = &cuts[..] else {
            refuse!(
                "its region has {} loops where a closed coil has one, so the current has an open path or several; \
                 close the ring, or name its two `terminals`",
                cuts.len()
            );
        };
        Ok(Guess::across(graph, &self.patches, cut, HashSet::new()))
    }

    /// Into how many strands the mirrors cut the whole conductor. Those that no current crosses cut it lengthwise.
    fn strands(&self, problem: &Problem<'_>) -> usize {
        let cuts_lengthwise = |face: &Face| problem.mesh.border(*face) == Border::Neumann && self.has(face.patch);
        problem.symmetry.images_under(|mirror| mirror.faces.iter().any(cuts_lengthwise)).len()
    }
}

impl<'a> Flow<'a> {
    /// One for each separate piece of the region. Each carries all the turns.
    pub(crate) fn all(
        problem: &Problem<'a>,
        graph: &ControlGraph<'_>,
        coil: &'a Coil,
        region: &str,
    ) -> Result<Vec<Self>> {
        let conductors = CoilConductor::all_in(problem.mesh, region)?;
        let flow = |conductor: &CoilConductor| {
            Self::new(problem, graph, coil, conductor).map_err(|error| match conductors.len() {
                1 => error,
                count => {
                    let place = problem.mesh.describe(conductor.patches[0]);
                    error.at(format!("its region is in {count} separate pieces; in that with {place}"))
                }
            })
        };
        conductors.iter().map(flow).collect()
    }

    fn new(problem: &Problem<'a>, graph: &ControlGraph<'_>, coil: &'a Coil, conductor: &CoilConductor) -> Result<Self> {
        let guess = match &coil.path {
            Path::Open { terminals, .. } => conductor.between_terminals(graph, terminals)?,
            _ => conductor.round_the_ring(graph)?,
        };
        let turns = coil.turns / conductor.strands(problem) as f64;
        let mut flow = Self { mesh: problem.mesh, coil, turns, potentials: guess.into_harmonic(graph, &|_| 1.0)? };
        if let Path::Closed { axis, .. } = coil.path {
            let sense = slopes::sense_about(axis, problem.mesh, &flow.potentials, &problem.symmetry.images[..1])?;
            slopes::scale(&mut flow.potentials, sense);
        }
        Ok(flow)
    }

    /// The load of a unit current density along the wires.
    pub(crate) fn pieces(&self) -> Vec<Piece> {
        self.potentials.iter().map_on_threads(|(&id, _)| self.piece(id)).collect()
    }

    fn piece(&self, id: PatchId) -> Piece {
        let patch = &self.mesh.patches[id];
        let mut load = Vec::new();
        for slab in patch.grid(1).slabs() {
            let gradients = Gradients::new(patch, &self.potentials[&id], &slab);
            let density = VectorField::from_fn(slab.size(), |point| gradients.direction_at(point));
            loads::add_current(patch, &gradients.basis, &gradients.map, &density, &mut load);
        }
        Piece::in_volume(id, format!("coil `{}`", self.coil.name), load)
    }

    /// Scales a divergence-free load to the coil's turns. Its net current is its product with `grad φ`.
    pub(crate) fn scaled(&self, mut load: PatchVectors) -> PatchVectors {
        let mut current = 0.0;
        for (id, values) in &load {
            current += dot(values, &self.mesh.patches[*id].space.gradient(&self.potentials[id]));
        }
        slopes::scale(&mut load, self.turns / current);
        load
    }
}
