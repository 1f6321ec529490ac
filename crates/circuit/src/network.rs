//! Solves a circuit whose coils' flux linkages are linear in their currents.

use crate::kirchhoff::{Equations, Solved};
use crate::state::{CircuitState, Readings};
use crate::switching::{self, LEAST_CURRENT, Tangent};
use cotree_model::circuit::{Branch, Circuit, Element};
use cotree_model::{Instant, Model};
use cotree_support::{Error, Result};
use faer::{Mat, c64};

/// From the least current of a diode, each step gains a factor of ten or more.
const MOST_NEWTON_STEPS: usize = 100;
/// In volts. Newton's method ends when each diode is this close to its curve.
const CLOSE_ENOUGH: f64 = 1e-9;
/// Below this share of its current at the start of a time step, a diode that is held closed follows its tangent. Its current then
/// passes smoothly through zero, and that time can be interpolated.
const KNEE: f64 = 0.05;

/// `λ = offsets + inductances · i`, of the whole device.
#[derive(Clone)]
pub struct Linkages<T> {
    pub offsets: Vec<T>,
    pub inductances: Mat<T>,
}

impl Linkages<f64> {
    /// Those that have these values at these currents. The lists may go on after the coils.
    pub fn through(linkages: &[f64], currents: &[f64], inductances: &Mat<f64>) -> Self {
        let induced = |coil: usize| {
            inductances.row(coil).iter().zip(currents).map(|(henries, current)| henries * current).sum::<f64>()
        };
        Self {
            offsets: (0..inductances.nrows()).map(|coil| linkages[coil] - induced(coil)).collect(),
            inductances: inductances.clone(),
        }
    }

    fn as_complex(&self) -> Linkages<c64> {
        let count = self.offsets.len();
        let inductances = Mat::from_fn(count, count, |row, column| self.inductances[(row, column)].into());
        Linkages { offsets: self.offsets.iter().map(|&offset| offset.into()).collect(), inductances }
    }
}

/// One stage of a time step, in which the rate of each stored quantity `q` is `shift · (q − history)`.
#[derive(Clone)]
pub struct Stage {
    /// Without one, the sources have their nominal values.
    pub instant: Option<Instant>,
    pub shift: f64,
    pub history: Vec<f64>,
    /// The currents at the start of the step, if the diodes and switches are to be held in their states.
    pub held_from: Option<Vec<f64>>,
}

#[derive(Clone)]
pub struct Network<'a> {
    model: &'a Model,
    pub circuit: &'a Circuit,
    /// Of each branch, with those of solid conductors.
    pub resistances: Vec<f64>,
}

fn real_parts(numbers: &[c64]) -> Vec<f64> {
    numbers.iter().map(|number| number.re).collect()
}

impl Solved {
    fn into_state(self, is_closed: Vec<bool>) -> CircuitState {
        let readings = Readings { currents: real_parts(&self.currents), voltages: real_parts(&self.voltages) };
        CircuitState { potentials: real_parts(&self.potentials), readings, stored: real_parts(&self.stored), is_closed }
    }
}

impl<'a> Network<'a> {
    /// `of_conductors` has the resistance of each coil beside that of its branch.
    pub fn new(model: &'a Model, circuit: &'a Circuit, of_conductors: &[f64]) -> Self {
        let resistance =
            |(place, branch): (usize, &Branch)| branch.resistance + of_conductors.get(place).unwrap_or(&0.0);
        Self { model, circuit, resistances: circuit.branches.iter().enumerate().map(resistance).collect() }
    }

    /// Before a transient begins, when the coils have these flux linkages.
    pub fn at_rest(&self, linkages: &[f64]) -> CircuitState {
        let count = self.circuit.branches.len();
        let mut state = CircuitState {
            potentials: vec![0.0; self.circuit.nodes.len()],
            readings: Readings::zeros(count),
            stored: vec![0.0; count],
            is_closed: vec![false; count],
        };
        for (place, branch) in self.circuit.branches.iter().enumerate() {
            match branch.element {
                Element::Coil(_) => state.stored[place] = linkages[place],
                Element::Inductor { henries, initial_current } => {
                    state.readings.currents[place] = initial_current;
                    state.stored[place] = henries * initial_current;
                }
                Element::Capacitor { farads, initial_voltage } => {
                    state.readings.voltages[place] = initial_voltage;
                    state.stored[place] = farads * initial_voltage;
                }
                Element::Switch(switch) => state.is_closed[place] = switch.starts_closed,
                Element::Resistor | Element::VoltageSource(_) | Element::CurrentSource(_) | Element::Diode(_) => {}
            }
        }
        state
    }

    fn sources_at(&self, instant: Option<Instant>) -> Result<Vec<f64>> {
        let source_of = |branch: &Branch| match (branch.source(), instant) {
            (None, _) => Ok(0.0),
            (Some(source), None) => Ok(source.nominal()),
            (Some(source), Some(instant)) => {
                source.at(instant, &self.model.parameters).map_err(|error| self.model.refusal(&branch.path(), error))
            }
        };
        self.circuit.branches.iter().map(source_of).collect()
    }

    fn solve_linear(
        &self,
        shift: c64,
        terms: &[Tangent],
        sources: Vec<c64>,
        history: &[f64],
        coils: &Linkages<c64>,
    ) -> Result<Solved> {
        let resistances =
            self.resistances.iter().zip(terms).map(|(in_series, term)| in_series + term.resistance).collect();
        let Linkages { offsets, inductances } = coils;
        let equations = Equations { circuit: self.circuit, shift, resistances, sources, history, offsets, inductances };
        equations.solve().ok_or_else(|| {
            Error::solve_failed(
                "the circuit has no finite solution; give a `resistance` to each coil that is driven by a voltage",
            )
        })
    }

    /// Of each branch. It is zero but for diodes and switches.
    fn tangents(&self, state: &CircuitState, held_from: Option<&[f64]>) -> Vec<Tangent> {
        let of_branch = |(place, branch): (usize, &Branch)| {
            let knee = held_from.map_or(0.0, |currents| KNEE * currents[place]).max(LEAST_CURRENT);
            switching::tangent(branch, state.is_closed[place], state.readings.currents[place].max(knee))
                .unwrap_or_default()
        };
        self.circuit.branches.iter().enumerate().map(of_branch).collect()
    }

    /// Newton's method for the diodes, none of which changes its state. Their curves are concave, so it converges from any start.
    fn solve_held(&self, stage: &Stage, coils: &Linkages<c64>, mut state: CircuitState) -> Result<CircuitState> {
        let sources = self.sources_at(stage.instant)?;
        let held_from = stage.held_from.as_deref();
        let mut tangents = self.tangents(&state, held_from);
        for _ in 0..MOST_NEWTON_STEPS {
            let with_diodes =
                sources.iter().zip(&tangents).map(|(source, tangent)| c64::from(source + tangent.voltage)).collect();
            state = self
                .solve_linear(stage.shift.into(), &tangents, with_diodes, &stage.history, coils)?
                .into_state(state.is_closed);
            let used = std::mem::replace(&mut tangents, self.tangents(&state, held_from));
            let mut pairs = used.iter().zip(&tangents).zip(&state.readings.currents);
            if pairs.all(|((used, new), &current)| (used.at(current) - new.at(current)).abs() <= CLOSE_ENOUGH) {
                return Ok(state);
            }
        }
        Err(Error::solve_failed(
            "no convergence in the diodes of the circuit; give their models a series resistance RS",
        ))
    }

    /// For each diode and switch, its place and how far it is from changing its state.
    pub(crate) fn margins(&self, state: &CircuitState) -> impl Iterator<Item = (usize, f64)> {
        let branches = self.circuit.branches.iter().enumerate();
        branches.filter_map(|(place, branch)| Some((place, switching::margin(branch, place, state)?)))
    }

    /// Unless they are held, the first diode or switch that is in the wrong state changes it, until none is. For diodes that is Murty's
    /// method, which always ends.
    pub fn solve(&self, stage: &Stage, coils: &Linkages<f64>, guess: &CircuitState) -> Result<CircuitState> {
        const MOST_CHANGES_OF_EACH: usize = 20;
        let coils = coils.as_complex();
        let mut state = guess.clone();
        let mut changes = vec![0; state.is_closed.len()];
        loop {
            state = self.solve_held(stage, &coils, state)?;
            let wrong = self.margins(&state).find(|&(_, margin)| margin < 0.0).filter(|_| stage.held_from.is_none());
            let Some((place, _)) = wrong else { return Ok(state) };
            state.is_closed[place] = !state.is_closed[place];
            changes[place] += 1;
            if changes[place] > MOST_CHANGES_OF_EACH {
                return Err(Error::solve_failed(format!(
                    "`{}` opens and closes without end; give each switch that controls itself a hysteresis VH",
                    self.circuit.branches[place].name
                )));
            }
        }
    }

    /// The state just after a kink, where diodes and switches have changed and charges may have jumped. It takes two steps of the
    /// implicit Euler method that are far shorter than one with this shift. The first bears the impulses of any jumps.
    pub fn after_kink(
        &self,
        before: &CircuitState,
        time: f64,
        shift: f64,
        inductances: &Mat<f64>,
    ) -> Result<CircuitState> {
        /// Rounding in the currents of capacitors grows with it.
        const SHORTENING: f64 = 1e4;
        let shift = SHORTENING * shift;
        let coils = Linkages::through(&before.stored, &before.readings.currents, inductances);
        (0..2).try_fold(before.clone(), |state, _| {
            let stage = Stage {
                instant: Some(Instant::Time(time + shift.recip())),
                shift,
                history: state.stored.clone(),
                held_from: None,
            };
            self.solve(&stage, &coils, &state)
        })
    }

    /// By how much a stage's solution changes with a small change of its history.
    pub fn response(&self, at: &CircuitState, shift: f64, inductances: &Mat<f64>, change: &[f64]) -> Result<Readings> {
        let coils = Linkages { offsets: vec![0.0; inductances.nrows()], inductances: inductances.clone() }.as_complex();
        let solved =
            self.solve_linear(shift.into(), &self.tangents(at, None), vec![c64::ZERO; change.len()], change, &coils)?;
        Ok(solved.into_state(Vec::new()).readings)
    }

    /// At DC the field has no say.
    pub fn solve_direct(&self) -> Result<Readings> {
        let count = self.circuit.coils().len();
        let coils = Linkages { offsets: vec![0.0; count], inductances: Mat::zeros(count, count) };
        let start = self.at_rest(&coils.offsets);
        let stage = Stage { instant: None, shift: 0.0, history: start.stored.clone(), held_from: None };
        Ok(self.solve(&stage, &coils, &start)?.readings)
    }

    /// The real and the imaginary part.
    pub fn solve_phasors(&self, omega: f64, coils: &Linkages<c64>) -> Result<[Readings; 2]> {
        let [real, imaginary] = [self.sources_at(Some(Instant::Real))?, self.sources_at(Some(Instant::Imaginary))?];
        let sources = real.iter().zip(imaginary).map(|(&real, imaginary)| c64::new(real, imaginary)).collect();
        let count = real.len();
        let solved =
            self.solve_linear(c64::I * omega, &vec![Tangent::default(); count], sources, &vec![0.0; count], coils)?;
        let parts: [fn(&c64) -> f64; 2] = [|number| number.re, |number| number.im];
        Ok(parts.map(|part| Readings {
            currents: solved.currents.iter().map(part).collect(),
            voltages: solved.voltages.iter().map(part).collect(),
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use cotree_case::samples::model;

    fn with_netlist(analysis: &str, netlist: &str) -> Model {
        model(&format!(
            "{analysis}\ncoils.main = {{ region = 'ring', nodes = ['b', 0], resistance = 2 }}\ncircuit.netlist = '''\n{netlist}'''"
        ))
    }

    fn network(model: &Model) -> Network<'_> {
        Network::new(model, model.circuit.as_ref().unwrap(), &[])
    }

    #[test]
    fn at_resonance_only_the_resistance_is_left() {
        let model = with_netlist("harmonic.frequency = 1", "V1 a 0 AC 6 90\nC1 a b 250m");
        let coils = Linkages { offsets: vec![c64::ZERO], inductances: Mat::from_fn(1, 1, |_, _| c64::ONE) };
        let [real, imaginary] = network(&model).solve_phasors(2.0, &coils).unwrap();
        assert!(real.currents[0].abs() < 1e-14 && (imaginary.currents[0] - 3.0).abs() < 1e-14);
        // The coil's voltage is (2 + 2 j) · 3 j, and the source's current flows into its first node.
        assert!((real.voltages[0] + 6.0).abs() < 1e-14 && (imaginary.currents[1] + 3.0).abs() < 1e-14);
    }

    #[test]
    fn a_bridge_turns_a_negative_voltage_round_and_takes_two_of_shockleys_drops_off_it() {
        let model = with_netlist("", "V1 p q -10\nD1 p b\nD2 q b\nD3 0 p\nD4 0 q");
        let current = network(&model).solve_direct().unwrap().currents[0];
        let drop = 0.0258649 * (current / 1e-14).ln();
        assert!((2.0 * current + 2.0 * drop - 10.0).abs() < 1e-8, "{current}");
    }

    #[test]
    fn a_switch_that_opens_itself_is_named() {
        let model = with_netlist("", "V1 a 0 5\nS1 a b a b relay\n.model relay SW(VT=2 RON=1m)");
        assert!(network(&model).solve_direct().unwrap_err().message.contains("`S1` opens and closes without end"));
    }
}
