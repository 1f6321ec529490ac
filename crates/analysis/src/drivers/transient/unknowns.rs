//! What a time step advances, and how that runs within the step.

use crate::discretisation::{PatchValues, add_values, scale_values};
use cotree_circuit::CircuitState;

#[derive(Clone)]
pub(super) struct Unknowns {
    /// It has no patches while the field is [lumped](super::lumped).
    pub field: PatchValues,
    pub circuit: CircuitState,
}

impl Unknowns {
    pub(super) fn add(&mut self, factor: f64, other: &Self) {
        add_values(&mut self.field, factor, &other.field);
        self.circuit.add(factor, &other.circuit);
    }

    pub(super) fn scaled(mut self, factor: f64) -> Self {
        scale_values(&mut self.field, factor);
        self.circuit.scale(factor);
        self
    }

    /// `Σ factor term`, with the diodes and switches of the first. There is at least one term.
    pub(super) fn combination<'a>(terms: impl IntoIterator<Item = (f64, &'a Self)>) -> Self {
        let mut terms = terms.into_iter();
        let (factor, first) = terms.next().expect("there is a term");
        let mut sum = first.clone().scaled(factor);
        terms.for_each(|(factor, term)| sum.add(factor, term));
        sum
    }
}

/// The unknowns and their rate of change.
#[derive(Clone)]
pub(super) struct ValuesAndRate {
    pub values: Unknowns,
    /// It is not known at the start, nor after a kink.
    pub rate: Option<Unknowns>,
}

impl ValuesAndRate {
    pub(super) fn is_at_a_kink(&self) -> bool {
        self.rate.is_none()
    }
}

/// Hermite's cubic through the values and the rates at both ends of a step.
pub(super) struct Cubic {
    pub length: f64,
    pub values: [Unknowns; 2],
    pub rates: [Unknowns; 2],
}

impl Cubic {
    fn terms(&self) -> [&Unknowns; 4] {
        [&self.values[0], &self.values[1], &self.rates[0], &self.rates[1]]
    }

    /// Of the terms, at the share `x` of the step.
    fn weights(&self, x: f64) -> [f64; 4] {
        let rise = x * x * (3.0 - 2.0 * x);
        [1.0 - rise, rise, self.length * x * (1.0 - x) * (1.0 - x), self.length * x * x * (x - 1.0)]
    }

    fn weights_of_rate(&self, x: f64) -> [f64; 4] {
        let slope = 6.0 * x * (1.0 - x) / self.length;
        [-slope, slope, (1.0 - x) * (1.0 - 3.0 * x), x * (3.0 * x - 2.0)]
    }

    fn circuit_under(&self, weights: [f64; 4]) -> CircuitState {
        let mut sum = self.values[0].circuit.clone();
        sum.scale(0.0);
        weights.into_iter().zip(self.terms()).for_each(|(weight, term)| sum.add(weight, &term.circuit));
        sum
    }

    pub(super) fn values_at(&self, share: f64) -> Unknowns {
        Unknowns::combination(self.weights(share).into_iter().zip(self.terms()))
    }

    pub(super) fn rate_at(&self, share: f64) -> Unknowns {
        Unknowns::combination(self.weights_of_rate(share).into_iter().zip(self.terms()))
    }

    pub(super) fn circuit_at(&self, share: f64) -> CircuitState {
        self.circuit_under(self.weights(share))
    }

    pub(super) fn circuit_rate_at(&self, share: f64) -> CircuitState {
        self.circuit_under(self.weights_of_rate(share))
    }

    /// The same curve, up to a share of the step.
    pub(super) fn cut_at(self, share: f64) -> Self {
        let [end, end_rate] = [self.values_at(share), self.rate_at(share)];
        let Self { length, values: [start, _], rates: [start_rate, _] } = self;
        Self { length: share * length, values: [start, end], rates: [start_rate, end_rate] }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cubic_is_its_own_interpolant_also_when_it_is_cut() {
        let of = |value: f64| Unknowns {
            field: PatchValues::new(),
            circuit: CircuitState { stored: vec![value], ..CircuitState::default() },
        };
        let [curve, slope]: [fn(f64) -> f64; 2] = [|t| 1.0 + t - t * t * t, |t| 1.0 - 3.0 * t * t];
        let cubic = Cubic { length: 2.0, values: [0.0, 2.0].map(curve).map(of), rates: [0.0, 2.0].map(slope).map(of) }
            .cut_at(0.75);
        assert!((cubic.circuit_at(0.4).stored[0] - curve(0.6)).abs() < 1e-14);
        assert!((cubic.rate_at(0.4).circuit.stored[0] - slope(0.6)).abs() < 1e-14);
    }
}
