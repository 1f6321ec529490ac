//! The error at degree 3, from the answers at degrees 1, 2 and 3, in a model with iron or eddy currents.
//!
//! Degree 1 is so far off that an answer's own changes say little about its rate. The energy says more: no errors cancel in it, so
//! its change measures that of the whole field. With an answer `x`, its changes `b` and then `d`, and the energy's last relative change `w`,
//!
//! ```text
//! error = k d + 0.6 w |x|        k = r / (1 − r), from 0.4 to 3
//! ```
//!
//! The first term is what is left of the answer's own error, at the slower of its own rate `r` and the energy's. The second stands for
//! errors that have cancelled in `d`. For the energy itself, the two add up to at least `d`.
//!
//! A small torque beside a large force has a part of the force's error, so `|x|` is at least a fifth of its natural scale. The error of
//! the field at a point is at least `b / 32`.
//!
//! The shares were fitted to devices of `scripts/random_devices.py`. `make check-estimates` checks them on others.

use crate::answers::{Answer, Convergence, Number, Step};
use crate::selection::SMALL_SHARE;
use crate::tail::{CAUTION, tail};
use crate::{Reference, Report};
use std::collections::HashMap;

const LEAST_TAIL: f64 = 0.4;
const SHARE_OF_ENERGY_CHANGE: f64 = 1.0 - LEAST_TAIL;
/// The field at a point may be far off where the energy is not. Its error is at least this share of its change from degree 1 to 2.
const SHARE_OF_FIRST_CHANGE: f64 = 1.0 / 32.0;
/// An erratic answer, such as a peak, rests on the edges of iron. Its error was up to 1.4 times what the formula gives.
const MARGIN_FOR_ERRATIC: f64 = 1.5;

/// The changes of the energy, as shares of it.
pub(crate) struct EarlyEstimate {
    first: f64,
    last: f64,
}

fn changes(sequence: &[Number]) -> [f64; 2] {
    [0, 1].map(|step| (sequence[step + 1].as_vector() - sequence[step].as_vector()).norm())
}

impl EarlyEstimate {
    /// By the [instant](Answer::instant) of the energy. It is empty unless the rule applies to these meshes. `others` ascend in fineness.
    pub(crate) fn at_each_instant(report: &Report, others: &[Reference]) -> HashMap<Option<usize>, Self> {
        let [lowest, middle] = others else { return HashMap::new() };
        let has_the_degrees = [lowest.degree, middle.degree, report.degree] == [1, 2, 3] && middle.edges < report.edges;
        let suits = has_the_degrees && (report.has_iron || report.losses.is_some()) && !report.has_fronts;
        let is_an_energy = |answer: &&Answer| answer.path.0.last() == Some(&Step::Key("energy"));
        let energies = report.answers.iter().filter(is_an_energy).filter(|energy| suits && energy.remark.is_none());
        energies.filter_map(|energy| Some((energy.instant(), Self::from_energy(energy, [lowest, middle])?))).collect()
    }

    fn from_energy(energy: &Answer, [lowest, middle]: [&Reference; 2]) -> Option<Self> {
        let [first, last] = changes(&[lowest.value_of(energy).ok()?, middle.value_of(energy).ok()?, energy.value]);
        let size = energy.value.size();
        (size > 0.0).then(|| Self { first: first / size, last: last / size })
    }

    /// From an answer's three values. Nothing, if it does not converge as the energy does.
    pub(crate) fn error_of(&self, answer: &Answer, sequence: &[Number]) -> Option<f64> {
        let (share_of_first, margin) = match answer.convergence {
            _ if answer.is_a_volume() || answer.is_nearly_known => return None,
            Convergence::Slow => return None,
            Convergence::Regular => (0.0, 1.0),
            Convergence::Pointwise => (SHARE_OF_FIRST_CHANGE, 1.0),
            Convergence::Erratic => (CAUTION * SHARE_OF_FIRST_CHANGE, MARGIN_FOR_ERRATIC),
        };
        let [first, last] = changes(sequence);
        let size = answer.value.size();
        let own = answer.exposed_size_after((first + last) / (self.first + self.last));
        // A first change that is smaller than the energy's is chance.
        let own_tail = tail(first.max(self.first * answer.exposed_size()), last);
        let slowest_tail = LEAST_TAIL.max(own_tail).max(tail(self.first, self.last));
        // What symmetry forbids is zero but for rounding, and shares no error.
        let is_forbidden = size <= answer.least_uncertainty();
        let exposed = if is_forbidden { size } else { own.max(SMALL_SHARE * answer.natural_scale) };
        let extrapolated = slowest_tail * last + SHARE_OF_ENERGY_CHANGE * self.last * exposed;
        Some(margin * extrapolated.max(share_of_first * first))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::answers::Path;

    /// The energy's error falls tenfold at each step.
    const QUICK: EarlyEstimate = EarlyEstimate { first: 0.09, last: 0.009 };

    fn error_of(estimate: &EarlyEstimate, values: [f64; 3]) -> f64 {
        let answer = Answer::new(Path(vec![Step::Key("losses")]), Number::Scalar(values[2]), "W");
        estimate.error_of(&answer, &values.map(Number::Scalar)).unwrap()
    }

    #[test]
    fn a_geometric_series_is_covered_whether_it_or_the_energy_shows_its_rate() {
        for rate in [0.05, 0.25, 0.5, 0.7_f64] {
            let series = |first: f64| [0, 1, 2].map(|step| 1.0 + first * rate.powi(step));
            assert!(error_of(&QUICK, series(0.9)) >= 0.9 * rate * rate, "{rate}");
            let as_slow = EarlyEstimate { first: 0.09, last: 0.09 * rate };
            assert!(error_of(&as_slow, series(0.001)) >= 0.001 * rate * rate, "{rate}");
        }
    }

    #[test]
    fn three_meshes_that_agree_by_chance_are_not_believed_while_the_energy_changes() {
        assert!(error_of(&QUICK, [1.002; 3]) > 0.002);
    }

    #[test]
    fn a_small_torque_has_a_share_of_the_error_of_its_force() {
        let values = [3.75, 1.09, 1.08].map(Number::Scalar);
        let torque = Answer::new(Path(vec![Step::Key("torques")]), values[2], "N m");
        let beside_a_force = Answer { natural_scale: 700.0, ..torque.clone() };
        assert!(QUICK.error_of(&beside_a_force, &values) > QUICK.error_of(&torque, &values).map(|error| 10.0 * error));
    }

    #[test]
    fn a_first_change_that_is_small_by_chance_is_no_sign_of_a_slow_rate() {
        assert!(error_of(&QUICK, [1.005, 1.006, 1.001]) < 0.01);
    }
}
