//! What the solve gives.

use crate::{Problem, SystemHead};
use cotree_circuit::{CircuitSolution, Readings};
use cotree_mesh::gauge::Tearing;
use cotree_mesh::{Mesh, Patch, PatchVectors};
use cotree_model::{Instant, Model};
use cotree_support::Result;
use serde::{Deserialize, Serialize};

/// The sizes of the torn problem.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Counts {
    pub primal_dofs: u64,
    pub remaining_dofs: u64,
    pub multipliers: u64,
    pub belts: u64,
}

impl Counts {
    pub fn of(tearing: &Tearing) -> Self {
        Self {
            primal_dofs: tearing.primal_dofs as u64,
            remaining_dofs: tearing.remaining_dofs() as u64,
            multipliers: tearing.multipliers() as u64,
            belts: tearing.belts as u64,
        }
    }
}

/// How the solve went, and the results that need the system.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Statistics {
    pub ranks: u64,
    pub adaptive_constraints: u64,
    pub residual: f64,
    pub condition: Option<f64>,
    /// Per linear solve, the relative residual at the start and after each iteration.
    pub residuals: Vec<Vec<f64>>,
    /// Per Newton step, its size relative to the solution, in the energy norm.
    pub newton_steps: Vec<f64>,
    /// Per coil, of the meshed part.
    pub flux_linkage: Vec<f64>,
    /// Row `i` holds the linkages that one ampere in coil `i` causes. It is empty unless the case asks for it.
    pub inductance: Vec<Vec<f64>>,
}

impl Statistics {
    /// The largest count of any linear solve.
    pub fn iterations(&self) -> usize {
        self.residuals.iter().map(|history| history.len().saturating_sub(1)).max().unwrap_or(0)
    }
}

/// The field at one [instant](cotree_model::Instant).
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Snapshot {
    /// The vector potential, as the tree gauges it.
    pub potential: PatchVectors,
    /// `E = −dA/dt` along the edges of each patch that conducts. The other vectors are empty.
    pub electric: PatchVectors,
    /// Per coil, of the meshed part.
    pub flux_linkage: Vec<f64>,
}

/// What a harmonic or transient solve adds.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Varying {
    /// One for each of the model's [instants](cotree_model::Analysis::instants).
    pub snapshots: Vec<Snapshot>,
    /// The real part of the field of one ampere in each coil, where the inductances can be improved with it.
    pub responses: Vec<Snapshot>,
    /// Laid out as [`Statistics::inductance`].
    pub resistance: Vec<Vec<f64>>,
    pub time_steps: u64,
    /// The relative error that the time steps were allowed.
    pub time_tolerance: f64,
}

impl Varying {
    /// Whether the inductances and the resistances have the same rows, each with an entry for each coil.
    pub fn has_impedances(&self, statistics: &Statistics, coils: usize) -> bool {
        let rows = self.resistance.len();
        let are_whole = self.resistance.iter().chain(&statistics.inductance).all(|row| row.len() == coils);
        are_whole && [0, coils].contains(&rows) && statistics.inductance.len() == rows && self.responses.len() <= rows
    }

    /// The place of the snapshot that stands for the solution: the real part, or the last time.
    pub fn main(&self, model: &Model) -> usize {
        if model.analysis.is_harmonic() { 0 } else { self.snapshots.len() - 1 }
    }
}

/// The state at the end of a time step of a period.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Waypoint {
    pub time: f64,
    /// Whether a source or a switch makes the field turn sharply here.
    pub is_a_kink: bool,
    pub snapshot: Snapshot,
    /// They are empty without a circuit.
    pub readings: Readings,
}

impl Waypoint {
    /// With the sources and the currents of its time.
    pub fn problem<'a>(&self, problem: &Problem<'a>) -> Result<Problem<'a>> {
        let problem = problem.at(Instant::Time(self.time))?;
        Ok(if problem.model.circuit.is_some() { problem.with_readings(&self.readings) } else { problem })
    }
}

/// What a periodic solve integrates over its time steps, which the reported times alone would not resolve.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct PeriodMeans {
    /// The losses in each region of the mesh.
    pub losses: Vec<f64>,
    /// For each branch of the circuit.
    pub squared_currents: Vec<f64>,
    pub voltages: Vec<f64>,
    /// How many periods were solved on the mesh.
    pub periods: u64,
    /// Those of the last period, if the model [has core or wire losses](Model::has_core_or_wire_losses).
    pub course: Vec<Waypoint>,
}

impl PeriodMeans {
    fn fits(&self, mesh: &Mesh, model: &Model) -> bool {
        let branches = model.circuit.as_ref().map_or(0, |circuit| circuit.branches.len());
        let has = |values: &[f64], count: usize| values.len() == count && cotree_linalg::all_finite(values);
        let is_whole = |Waypoint { time, snapshot, readings, .. }: &Waypoint| {
            let Snapshot { potential, electric, .. } = snapshot;
            let has_edges = |(patch, (potential, electric)): (&Patch, (&Vec<f64>, &Vec<f64>))| {
                has(potential, patch.space.edge_count()) && (electric.is_empty() || has(electric, potential.len()))
            };
            let has_patches = [potential.len(), electric.len()] == [mesh.patches.len(); 2];
            let has_a_field = has_patches && mesh.patches.iter().zip(potential.iter().zip(electric)).all(has_edges);
            *time > 0.0 && has_a_field && has(&readings.currents, branches)
        };
        let has_a_course = self.course.iter().all(is_whole) && self.course.is_sorted_by(|a, b| a.time < b.time);
        has_a_course
            && has(&self.losses, mesh.regions.len())
            && has(&self.squared_currents, branches)
            && has(&self.voltages, branches)
    }
}

#[derive(Clone, Debug)]
pub struct Solution {
    /// What was solved. Its warnings include those of the solve.
    pub system: SystemHead,
    pub counts: Counts,
    pub statistics: Statistics,
    /// The vector potential.
    pub coefficients: PatchVectors,
    /// The potential of one ampere in each coil, where the inductances can be improved with it. Else it is empty.
    pub responses: Vec<PatchVectors>,
    /// Only if the sources vary in time. The coefficients are then those of its [main](Varying::main) snapshot.
    pub varying: Option<Varying>,
    /// One that was imported may lack it, if all currents are given.
    pub circuit: Option<CircuitSolution>,
    pub means: Option<PeriodMeans>,
}

impl Solution {
    /// The problem with the sources and the currents of the instant at this place. A static solution has only the first.
    pub fn problem_at<'a>(&self, problem: &Problem<'a>, place: usize) -> Result<Problem<'a>> {
        // Their fields are part of the solution's.
        problem.direct_currents()?;
        let instants = if self.varying.is_some() { problem.model.analysis.instants() } else { Vec::new() };
        let problem = instants.get(place).map_or_else(|| Ok(problem.clone()), |&instant| problem.at(instant))?;
        Ok(match &self.circuit {
            Some(circuit) => problem.with_readings(&circuit.readings[place]),
            None => problem,
        })
    }

    /// Whether it has what the circuit and the period of its case call for.
    pub fn has_circuit_and_means_for(&self, mesh: &Mesh) -> bool {
        let model = &self.system.model;
        let has_circuit = match (&self.circuit, model.circuit.as_ref().filter(|_| !self.system.manufactured)) {
            (Some(solved), Some(circuit)) => solved.fits(circuit, model.analysis.instants().len()),
            (None, Some(circuit)) => !circuit.drives_a_coil(),
            (solved, None) => solved.is_none(),
        };
        let is_periodic = self.system.varies() && model.analysis.period().is_some();
        has_circuit && self.means.as_ref().map_or(!is_periodic, |means| is_periodic && means.fits(mesh, model))
    }
}
