//! How large an error in the stored quantities of a circuit is.
//!
//! The error is first passed through the equations of a stage, as a change of their history. That removes what dies down within the
//! step, and what the sources fix anyway (Hairer and Wanner, Solving Ordinary Differential Equations II, IV.8). It also turns it into
//! errors of currents and voltages, each of which is held against its own size.

use crate::network::Network;
use crate::state::{CircuitState, Readings};
use cotree_model::circuit::{Branch, Element};
use cotree_support::Result;
use faer::Mat;

/// A quantity that passes through zero counts as this share of its peak.
const SHARE_OF_PEAK: f64 = 0.1;
/// One that has hardly begun counts as this share of what the circuit's largest voltage could make it.
const SHARE_OF_DRIVE: f64 = 0.01;
/// The same for the current that would hold all the magnetic energy.
const SHARE_OF_ENERGY: f64 = 1e-3;
/// A coil's voltage is a difference of flux linkages, which are solved only so far. It counts as this share of `s λ`.
const SHARE_OF_LINKAGE: f64 = 0.01;

/// Lets the peaks of a run take in one more state.
pub fn raise_peaks(peaks: &mut Readings, readings: &Readings, with_voltages: bool) {
    let currents = peaks.currents.iter_mut().zip(&readings.currents);
    let voltages = peaks.voltages.iter_mut().zip(&readings.voltages).filter(|_| with_voltages);
    currents.chain(voltages).for_each(|(peak, value)| *peak = peak.max(value.abs()));
}

/// What the errors of a step between two states are held against.
pub fn sizes_in_step(peaks: &Readings, ends: [&CircuitState; 2]) -> Readings {
    let share_of = |peaks: &[f64]| peaks.iter().map(|peak| SHARE_OF_PEAK * peak).collect();
    let mut sizes = Readings { currents: share_of(&peaks.currents), voltages: share_of(&peaks.voltages) };
    ends.into_iter().for_each(|state| raise_peaks(&mut sizes, &state.readings, true));
    sizes
}

/// Each error is a share of its size, with its sign.
#[derive(Default)]
pub struct RelativeErrors {
    /// Of the currents in coils and inductors, and of the voltages on capacitors. They pass into later steps.
    pub differential: Vec<f64>,
    /// Of the coils' voltages, which the next step forgets.
    pub algebraic: Vec<f64>,
}

/// The stage whose equations an error is passed through.
pub struct Filter<'a> {
    pub network: &'a Network<'a>,
    pub state: &'a CircuitState,
    pub shift: f64,
    pub inductances: &'a Mat<f64>,
}

impl Filter<'_> {
    /// `error` is that of the stored quantities.
    pub fn relative_errors(&self, error: &[f64], sizes: &Readings) -> Result<RelativeErrors> {
        let Self { network, state, shift, inductances } = *self;
        let branches = || network.circuit.branches.iter().enumerate();
        let drive_of = |(place, branch): (usize, &Branch)| match branch.element {
            Element::Capacitor { .. } => sizes.voltages[place],
            _ => branch.given_voltage().map_or(0.0, |source| source.nominal().abs()),
        };
        let drive = branches().map(drive_of).fold(0.0, f64::max);
        let magnetic =
            branches().filter(|(_, branch)| matches!(branch.element, Element::Coil(_) | Element::Inductor { .. }));
        let energy: f64 = magnetic.map(|(place, _)| state.stored[place].abs() * sizes.currents[place]).sum();

        let filtered = network.response(state, shift, inductances, error)?;
        let share = |error: f64, size: f64| if size > 0.0 { error / size } else { 0.0 };
        let of_current = |place: usize, henries: f64| {
            let voltage = f64::max(SHARE_OF_DRIVE * drive, SHARE_OF_PEAK * sizes.voltages[place]);
            let least = f64::max(
                voltage / (network.resistances[place] + shift * henries),
                SHARE_OF_ENERGY * (energy / henries).sqrt(),
            );
            share(filtered.currents[place], sizes.currents[place].max(least))
        };
        let of_voltage = |place: usize, least: f64| share(filtered.voltages[place], sizes.voltages[place].max(least));
        let mut errors = RelativeErrors::default();
        for (place, branch) in branches() {
            match branch.element {
                Element::Inductor { henries, .. } => errors.differential.push(of_current(place, henries)),
                Element::Capacitor { .. } => errors.differential.push(of_voltage(place, SHARE_OF_DRIVE * drive)),
                Element::Coil(_) => {
                    errors
                        .differential
                        .extend(branch.is_solved_for().then(|| of_current(place, inductances[(place, place)])));
                    let of_linkage = SHARE_OF_LINKAGE * shift * state.stored[place].abs();
                    errors.algebraic.push(of_voltage(place, of_linkage.max(SHARE_OF_PEAK * drive)));
                }
                _ => {}
            }
        }
        Ok(errors)
    }
}
