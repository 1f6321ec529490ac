//! Solid conductors.
//!
//! The current density in one is that of a direct current, plus eddy currents that add up to [no net current](crate::net_currents):
//!
//! ```text
//! J = σ (i grad ψ − dA/dt)        div (σ grad ψ) = 0
//! ```
//!
//! `grad ψ` is the electric field of one ampere at DC. So the conductor is a coil with the load `c = (σ grad ψ, w)`, and has the
//! voltage of any coil, `R i + d(c · u)/dt`, with the resistance `R = ∫ σ |grad ψ|²`.

mod terminals;
mod turn;

use crate::slopes::{self, Gradients};
use crate::{PatchVectors, loads};
use cotree_linalg::dot;
use cotree_linalg::lanes::VectorField;
use cotree_mesh::graph::ControlGraph;
use cotree_model::coil::Solid;
use cotree_support::{Parallel, PatchId, Result};
pub(crate) use terminals::Electrode;
pub(crate) use turn::{Conductors, Turn};

/// One ampere at DC, in the meshed part of one coil.
pub struct DirectCurrent {
    /// Its place among the problem's coils.
    pub coil: usize,
    /// `ψ`
    pub potentials: PatchVectors,
    /// `c`
    pub(crate) load: PatchVectors,
    /// `R`
    pub resistance: f64,
    /// For each turn that is a ring or runs from wall to wall, a potential that rises by 1 along it.
    pub(crate) closed_turns: Vec<PatchVectors>,
    /// Those of the other turns, each with the current that leaves the conductor there.
    pub(crate) electrodes: Vec<(Electrode, f64)>,
}

/// `(σ grad φ, w)` on one patch.
fn load_on(conductors: &Conductors<'_>, id: PatchId, potential: &[f64]) -> Vec<f64> {
    let patch = &conductors.mesh.patches[id];
    let mut load = Vec::new();
    for slab in patch.grid(0).slabs() {
        let gradients = Gradients::new(patch, potential, &slab);
        let density = VectorField::from_fn(slab.size(), |point| gradients.at(point) * conductors.conductivities[id]);
        loads::add_current(patch, &gradients.basis, &gradients.map, &density, &mut load);
    }
    load
}

impl DirectCurrent {
    pub(crate) fn new(
        conductors: &Conductors<'_>,
        graph: &ControlGraph<'_>,
        coil: usize,
        solid: &Solid,
    ) -> Result<Self> {
        let mut direct = Self {
            coil,
            potentials: PatchVectors::new(),
            load: PatchVectors::new(),
            resistance: 0.0,
            closed_turns: Vec::new(),
            electrodes: Vec::new(),
        };
        for turn in conductors.turns(graph, solid)? {
            direct.add(conductors, graph, turn)?;
        }
        Ok(direct)
    }

    /// One volt along the turn drives the current `G = ∫ σ |grad φ|²`, so `ψ = φ i / G`.
    fn add(&mut self, conductors: &Conductors<'_>, graph: &ControlGraph<'_>, turn: Turn) -> Result<()> {
        let mesh = conductors.mesh;
        let mut potentials = turn.guess.into_harmonic(graph, &|patch| conductors.conductivities[patch])?;
        let sense =
            turn.ring.map_or(Ok(1.0), |(axis, images)| slopes::sense_about(axis, mesh, &potentials, &images))?;
        let current = sense * turn.current;
        let mut load: PatchVectors =
            potentials.iter().map_on_threads(|(&id, potential)| (id, load_on(conductors, id, potential))).collect();
        let conductance: f64 =
            load.iter().map(|(&id, load)| dot(load, &mesh.patches[id].space.gradient(&potentials[&id]))).sum();

        match turn.electrodes {
            Some([inlet, outlet]) => self.electrodes.extend([(inlet, -current), (outlet, current)]),
            None => self.closed_turns.push(potentials.clone()),
        }
        slopes::scale(&mut potentials, current / conductance);
        slopes::scale(&mut load, current / conductance);
        self.potentials.extend(potentials);
        self.load.extend(load);
        self.resistance += current * current / conductance;
        Ok(())
    }
}
