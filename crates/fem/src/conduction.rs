//! A coil that follows a meshed region.
//!
//! Laplace's equation on the region, with a unit drop between the terminals or round the ring, gives a potential `φ`.
//! The wires run along `grad φ`. Their density is the same everywhere, as in a stranded winding.

mod laplace;

use crate::compatible::Piece;
use crate::{PatchVectors, Problem, loads};
use cotree_geometry::Face;
use cotree_linalg::dot;
use cotree_linalg::lanes::VectorField;
use cotree_mesh::generate::reachable;
use cotree_mesh::graph::ControlGraph;
use cotree_mesh::{Border, Mesh};
use cotree_model::coil::{Coil, Path};
use cotree_spline::nurbs::MapValues;
use cotree_spline::quadrature::Grid;
use cotree_spline::tensor::Basis;
use cotree_spline::volume;
use cotree_support::{GlobalVertex, Parallel, PatchId, Result, Table, Vec3, refuse};
use laplace::Guess;
use std::collections::HashMap;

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

    /// The vertices at which the conductor meets a boundary, some of them several times.
    fn terminal(&self, graph: &ControlGraph<'_>, name: &str) -> Result<Vec<GlobalVertex>> {
        let mut vertices = Vec::new();
        for face in graph.mesh.boundary(name)?.into_iter().filter(|face| self.has(face.patch)) {
            if graph.mesh.border(face) != Border::Dirichlet {
                refuse!(
                    "its terminal `{name}` is a Neumann boundary, which no current can cross, \
                     so the current has an open path; make it Dirichlet"
                );
            }
            for entity in graph.complex.closure(face.patch, face.side) {
                vertices.extend(graph.vertices_of(entity));
            }
        }
        if vertices.is_empty() {
            refuse!("its region does not reach the terminal `{name}`, so the current has an open path");
        }
        Ok(vertices)
    }

    /// 1 on the second terminal, and 0 everywhere else.
    fn between_terminals(&self, graph: &ControlGraph<'_>, terminals: &[String; 2]) -> Result<Guess> {
        let mut given = HashMap::new();
        for (name, value) in terminals.iter().zip([0.0, 1.0]) {
            for vertex in self.terminal(graph, name)? {
                if given.insert(vertex, value).is_some_and(|earlier| earlier != value) {
                    refuse!("its two terminals touch each other; name two separate boundaries");
                }
            }
        }
        let value_at = |vertex: &GlobalVertex| given.get(vertex).copied().unwrap_or(0.0);
        let mut potentials = PatchVectors::new();
        for &patch in &self.patches {
            potentials.insert(patch, graph.local_vertices(patch).iter().map(value_at).collect());
        }
        Ok(Guess { potentials, fixed: given.into_keys().collect() })
    }

    /// A potential that jumps by 1 across a cut through the ring. One vertex is fixed, since a constant is free.
    fn round_the_ring(&self, graph: &ControlGraph<'_>) -> Result<Guess> {
        let cuts = graph.cocycles(self.patches.iter().copied(), |_| false);
        let [cut] = &cuts[..] else {
            refuse!(
                "its region has {} loops where a closed coil has one, so the current has an open path or several; \
                 close the ring, or name its two `terminals`",
                cuts.len()
            );
        };
        let mut potentials = PatchVectors::new();
        for &patch in &self.patches {
            let zeros = || vec![0.0; volume(graph.mesh.patches[patch].space.vertex_dims())];
            potentials.insert(patch, graph.local_potential(cut, patch).unwrap_or_else(zeros));
        }
        let anchor = graph.local_vertices(self.patches[0])[0];
        Ok(Guess { potentials, fixed: [anchor].into() })
    }

    /// Into how many strands the mirrors cut the whole conductor. Those that no current crosses cut it lengthwise.
    fn strands(&self, problem: &Problem<'_>) -> usize {
        let cuts_lengthwise = |face: &Face| problem.mesh.border(*face) == Border::Neumann && self.has(face.patch);
        problem.symmetry.images_under(|mirror| mirror.faces.iter().any(cuts_lengthwise)).len()
    }
}

/// `grad φ` on one slab of a patch.
struct Gradients {
    basis: Basis,
    map: MapValues,
    /// The derivatives along the parameters.
    slopes: VectorField,
}

impl Gradients {
    fn at(&self, point: usize) -> Vec3 {
        self.map.at(point).gradient(self.slopes.at(point))
    }

    /// Zero where the gradient has no direction.
    fn direction_at(&self, point: usize) -> Vec3 {
        let unit = self.at(point).unit();
        if unit.is_finite() { unit } else { Vec3::ZERO }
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
        let mut flow = Self { mesh: problem.mesh, coil, turns, potentials: guess.into_harmonic(graph)? };
        if let Path::Closed { axis, .. } = coil.path {
            flow.turn_anticlockwise(axis)?;
        }
        Ok(flow)
    }

    fn turn_anticlockwise(&mut self, axis: Vec3) -> Result<()> {
        /// An axis within six degrees of the ring's plane is more likely a mistake than a choice of the sense.
        const LEAST_COSINE: f64 = 0.1;

        let moment = self.moment();
        if moment.unit().dot(axis).abs() < LEAST_COSINE {
            refuse!(
                "its region does not run round its `axis`, which leaves the sense of the current open; \
                 give an axis through the ring"
            );
        }
        scale(&mut self.potentials, moment.dot(axis).signum());
        Ok(())
    }

    fn gradients(&self, id: PatchId, slab: &Grid) -> Gradients {
        let patch = &self.mesh.patches[id];
        let basis = Basis::new(&patch.space.knots, slab);
        let slopes = VectorField(basis.evaluate_with_slopes(&self.potentials[&id]).slopes);
        Gradients { basis, map: patch.map.on(slab), slopes }
    }

    /// `∫ r × grad φ`, which points along the axis that the current runs anticlockwise about.
    fn moment(&self) -> Vec3 {
        let mut moment = Vec3::ZERO;
        for &id in self.potentials.keys() {
            for slab in self.mesh.patches[id].grid(1).slabs() {
                let gradients = self.gradients(id, &slab);
                let map = &gradients.map;
                for point in 0..map.size() {
                    moment += map.positions.at(point).cross(gradients.at(point)) * map.volume_at(point);
                }
            }
        }
        moment
    }

    /// The load of a unit current density along the wires.
    pub(crate) fn pieces(&self) -> Vec<Piece> {
        self.potentials.iter().map_on_threads(|(&id, _)| self.piece(id)).collect()
    }

    fn piece(&self, id: PatchId) -> Piece {
        let patch = &self.mesh.patches[id];
        let mut load = Vec::new();
        for slab in patch.grid(1).slabs() {
            let gradients = self.gradients(id, &slab);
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
        scale(&mut load, self.turns / current);
        load
    }
}

fn scale(vectors: &mut PatchVectors, factor: f64) {
    for value in vectors.values_mut().flatten() {
        *value *= factor;
    }
}
