//! Diodes and switches. Each is open or closed, and has a smooth law in either state.

use crate::state::CircuitState;
use cotree_model::circuit::{Branch, Diode, Element};

/// In ohms, of a diode that blocks. It is the inverse of SPICE's `GMIN`.
const BLOCKING_RESISTANCE: f64 = 1e12;
/// In amperes. A diode that would carry less counts as blocking.
pub(crate) const LEAST_CURRENT: f64 = 1e-6;
/// In amperes. A smaller reverse current is the leakage of other diodes, and opens none.
const LEAKAGE: f64 = 1e-9;

/// `v = resistance · i + voltage`
#[derive(Clone, Copy, Default)]
pub(crate) struct Tangent {
    pub resistance: f64,
    pub voltage: f64,
}

impl Tangent {
    pub(crate) fn at(self, current: f64) -> f64 {
        self.resistance * current + self.voltage
    }
}

fn forward_voltage(diode: Diode, current: f64) -> f64 {
    diode.threshold + diode.thermal_voltage * (current / diode.saturation_current).ln_1p()
}

/// Of a diode or a switch, at a positive current. Its series resistance is not in it. Any other branch has none.
pub(crate) fn tangent(branch: &Branch, is_closed: bool, current: f64) -> Option<Tangent> {
    let resistor = |resistance: f64| Some(Tangent { resistance, voltage: 0.0 });
    match (&branch.element, is_closed) {
        (&Element::Diode(diode), true) => {
            let resistance = diode.thermal_voltage / (current + diode.saturation_current);
            Some(Tangent { resistance, voltage: forward_voltage(diode, current) - resistance * current })
        }
        (Element::Diode(_), false) => resistor(BLOCKING_RESISTANCE),
        (Element::Switch(switch), true) => resistor(switch.closed_resistance),
        (Element::Switch(switch), false) => resistor(switch.open_resistance),
        _ => None,
    }
}

/// How far a diode or a switch is from changing its state. It must change once this is negative.
pub(crate) fn margin(branch: &Branch, place: usize, state: &CircuitState) -> Option<f64> {
    let is_closed = state.is_closed[place];
    match branch.element {
        Element::Diode(_) if is_closed => Some(state.readings.currents[place] + LEAKAGE),
        Element::Diode(diode) => Some(forward_voltage(diode, LEAST_CURRENT) - state.readings.voltages[place]),
        Element::Switch(switch) => {
            let above_threshold =
                state.potentials[switch.control[0]] - state.potentials[switch.control[1]] - switch.threshold;
            Some(switch.hysteresis + if is_closed { above_threshold } else { -above_threshold })
        }
        _ => None,
    }
}
