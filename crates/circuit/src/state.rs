//! The unknowns of a circuit.

use cotree_linalg::{add_scaled, all_finite};
use cotree_model::circuit::Circuit;
use serde::{Deserialize, Serialize};

/// Of each branch, at one instant.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Readings {
    pub currents: Vec<f64>,
    pub voltages: Vec<f64>,
}

impl Readings {
    pub fn zeros(branches: usize) -> Self {
        Self { currents: vec![0.0; branches], voltages: vec![0.0; branches] }
    }

    pub fn fit(&self, circuit: &Circuit) -> bool {
        [&self.currents, &self.voltages].iter().all(|list| list.len() == circuit.branches.len() && all_finite(list))
    }
}

/// What a solution holds of its circuit.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct CircuitSolution {
    /// For each of the model's instants, or the one of a static case.
    pub readings: Vec<Readings>,
    /// The share of a driven coil's inductance that may be missing, where the mesh does not follow its wire.
    pub inductance_error: f64,
}

impl CircuitSolution {
    pub fn fits(&self, circuit: &Circuit, instants: usize) -> bool {
        self.readings.len() == instants.max(1)
            && self.inductance_error.is_finite()
            && self.readings.iter().all(|readings| readings.fit(circuit))
    }
}

/// The default is that of no circuit.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct CircuitState {
    /// Of each node.
    pub potentials: Vec<f64>,
    pub readings: Readings,
    /// For each branch: the charge of a capacitor, or the flux linkage of an inductor or a coil. Only these carry the past into a time step.
    pub stored: Vec<f64>,
    /// For each branch, whether it is a diode or a switch that conducts.
    pub is_closed: Vec<bool>,
}

impl CircuitState {
    fn lists_mut(&mut self) -> [&mut Vec<f64>; 4] {
        [&mut self.potentials, &mut self.readings.currents, &mut self.readings.voltages, &mut self.stored]
    }

    /// Its diodes and switches stay as they are.
    pub fn add(&mut self, factor: f64, other: &Self) {
        let theirs = [&other.potentials, &other.readings.currents, &other.readings.voltages, &other.stored];
        for (ours, theirs) in self.lists_mut().into_iter().zip(theirs) {
            add_scaled(ours, factor, theirs);
        }
    }

    pub fn scale(&mut self, factor: f64) {
        self.lists_mut().into_iter().flatten().for_each(|value| *value *= factor);
    }

    pub fn fits(&self, circuit: &Circuit) -> bool {
        let lengths = [self.stored.len(), self.is_closed.len()];
        self.potentials.len() == circuit.nodes.len()
            && lengths == [circuit.branches.len(); 2]
            && self.readings.fit(circuit)
    }
}
