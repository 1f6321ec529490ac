//! The heat of a core in a changing field, in W/m³.
//!
//! A law is a sum of terms `k f^α B^β`, for a sine with the peak `B`. Steinmetz's has one. Bertotti's has three: hysteresis with `α = 1`, eddy
//! currents with `α = β = 2`, and the excess loss with `α = β = 3/2`. For another wave, each term follows the improved generalised Steinmetz
//! equation, the iGSE (Venkatachalam, Sullivan, Abdallah and Tacca, 2002):
//!
//! ```text
//! p = k_i × the mean of |dB/dt|^α ΔB^(β − α)        k_i = k / ((2π)^α 2^(β − α) × the mean of |cos|^α)
//! ```
//!
//! `ΔB` is the height of the loop, major or minor, on which `B` is at that time. For Bertotti's terms this gives his own forms in time.

use super::loss_table::LossTable;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// `k f^α B^β`
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PowerLaw {
    k: f64,
    alpha: f64,
    beta: f64,
    /// `k_i`
    of_waves: f64,
}

/// A wave that repeats, and runs straight from each value to the next.
#[derive(Clone, Copy)]
pub struct Wave<'a> {
    pub values: &'a [f64],
    /// The time from the value before to each. The first follows the last.
    pub durations: &'a [f64],
}

/// A stretch in which a wave only rises, or only falls.
struct Run {
    change: f64,
    /// `∫ |dB/dt|^α dt`
    integral: f64,
}

impl Wave<'_> {
    fn period(self) -> f64 {
        self.durations.iter().sum()
    }

    /// The change and the duration of each straight piece, from the highest value on.
    fn pieces(self) -> impl Iterator<Item = (f64, f64)> {
        let count = self.values.len();
        let top = (0..count).max_by(|&a, &b| self.values[a].total_cmp(&self.values[b])).unwrap_or(0);
        (top..top + count).map(move |from| {
            let to = (from + 1) % count;
            (self.values[to] - self.values[from % count], self.durations[to])
        })
    }

    /// Half its height.
    pub fn amplitude(self) -> f64 {
        let extreme = |pick: fn(f64, f64) -> f64| self.values.iter().copied().reduce(pick).unwrap_or(0.0);
        0.5 * (extreme(f64::max) - extreme(f64::min))
    }

    /// The mean of `(dB/dt)²`.
    pub fn mean_squared_slope(self) -> f64 {
        self.pieces().map(|(change, duration)| change * change / duration).sum::<f64>() / self.period()
    }

    /// `Σ ΔB^exponent ∫ |dB/dt|^α dt` over the loops. Rainflow counting finds them: a loop closes when a run grows as long as the one before it.
    fn sum_over_loops(self, alpha: f64, exponent: f64) -> f64 {
        let mut sum = 0.0;
        let mut runs: Vec<Run> = Vec::new();
        for (change, duration) in self.pieces().filter(|&(change, _)| change != 0.0) {
            let per_change = if alpha == 1.0 { 1.0 } else { (change.abs() / duration).powf(alpha - 1.0) };
            match runs.last_mut() {
                Some(run) if (run.change > 0.0) == (change > 0.0) => {
                    run.change += change;
                    run.integral += per_change * change.abs();
                }
                _ => runs.push(Run { change, integral: per_change * change.abs() }),
            }
            while let [.., outer, back, latest] = &mut runs[..]
                && latest.change.abs() >= back.change.abs()
            {
                // What the latest run goes beyond the loop continues the outer one.
                let beyond = latest.change + back.change;
                sum += back.change.abs().powf(exponent) * (back.integral + latest.integral - per_change * beyond.abs());
                outer.change += beyond;
                outer.integral += per_change * beyond.abs();
                runs.truncate(runs.len() - 2);
            }
        }
        // These are the two sides of each loop from the highest value.
        sum + runs.iter().map(|run| run.change.abs().powf(exponent) * run.integral).sum::<f64>()
    }
}

impl PowerLaw {
    pub fn new(k: f64, alpha: f64, beta: f64) -> Self {
        /// The midpoint rule has seven digits with these.
        const POINTS: u32 = 2000;
        let at_point = |point: u32| (FRAC_PI_2 * (f64::from(point) + 0.5) / f64::from(POINTS)).cos().powf(alpha);
        let mean_of_cosine = (0..POINTS).map(at_point).sum::<f64>() / f64::from(POINTS);
        Self { k, alpha, beta, of_waves: k / (TAU.powf(alpha) * (beta - alpha).exp2() * mean_of_cosine) }
    }

    pub fn times(self, factor: f64) -> Self {
        Self { k: factor * self.k, of_waves: factor * self.of_waves, ..self }
    }

    pub fn of_sine(self, frequency: f64, peak: f64) -> f64 {
        self.k * frequency.powf(self.alpha) * peak.powf(self.beta)
    }

    fn of_wave(self, wave: Wave<'_>) -> f64 {
        self.of_waves * wave.sum_over_loops(self.alpha, self.beta - self.alpha) / wave.period()
    }
}

/// Bertotti's three terms, with the exponent of `B` in the first.
pub fn bertotti([hysteresis, eddy, excess]: [f64; 3], exponent: f64) -> Vec<PowerLaw> {
    let terms =
        [PowerLaw::new(hysteresis, 1.0, exponent), PowerLaw::new(eddy, 2.0, 2.0), PowerLaw::new(excess, 1.5, 1.5)];
    terms.into_iter().filter(|term| term.k > 0.0).collect()
}

#[derive(Clone, Debug, PartialEq)]
pub struct CoreLoss {
    pub terms: Vec<PowerLaw>,
    /// If the terms were fitted to one.
    pub table: Option<LossTable>,
    /// The lowest and the highest for which it holds.
    pub frequencies: [f64; 2],
    /// The highest peak for which it holds.
    pub highest_flux_density: f64,
}

impl CoreLoss {
    /// One that holds everywhere.
    pub fn of_terms(terms: Vec<PowerLaw>) -> Self {
        Self { terms, table: None, frequencies: [0.0, f64::INFINITY], highest_flux_density: f64::INFINITY }
    }

    pub fn of_sine(&self, frequency: f64, peak: f64) -> f64 {
        let of_terms: f64 = self.terms.iter().map(|term| term.of_sine(frequency, peak)).sum();
        of_terms * self.table.as_ref().map_or(1.0, |table| table.correction(frequency, peak))
    }

    /// A table corrects it as it does the sine that has its height and its mean squared slope.
    pub fn of_wave(&self, wave: Wave<'_>) -> f64 {
        let of_terms: f64 = self.terms.iter().map(|term| term.of_wave(wave)).sum();
        let correction = |table: &LossTable| {
            let peak = wave.amplitude();
            table.correction((0.5 * wave.mean_squared_slope()).sqrt() / (PI * peak), peak)
        };
        of_terms * self.table.as_ref().filter(|_| of_terms > 0.0).map_or(1.0, correction)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sine_in_time_has_the_loss_of_a_sine() {
        let values = Vec::from_iter((0..1000).map(|step| 0.3 + 1.2 * (TAU * f64::from(step) / 1000.0).sin()));
        let wave = Wave { values: &values, durations: &[2e-5; 1000] };
        for terms in [vec![PowerLaw::new(3.0, 1.4, 2.7)], bertotti([150.0, 0.5, 4.0], 1.8)] {
            let law = CoreLoss::of_terms(terms);
            assert!((law.of_wave(wave) / law.of_sine(50.0, 1.2) - 1.0).abs() < 1e-5);
        }
    }

    #[test]
    fn each_minor_loop_has_the_hysteresis_of_its_own_height() {
        // Loops of the heights 4, 2, 1 and 0.5, of which the last lies within the third.
        let values = [2.0, -1.0, 1.0, -2.0, 0.5, -0.5, 0.25, -0.25];
        let law = CoreLoss::of_terms(bertotti([1.0, 0.0, 0.0], 2.0));
        let watts = law.of_wave(Wave { values: &values, durations: &[0.125; 8] });
        assert!((watts / (4.0 + 1.0 + 0.25 + 0.0625) - 1.0).abs() < 1e-6, "{watts}");
    }
}
