//! How some values of a field make one period: as the two parts of a phasor, or as a [course](Course) in time.
//!
//! A field may turn as well as pulse. Its core loss is then the sum of those along the principal axes of the figure that it runs round.

use super::course::Course;
use cotree_model::material::core_loss::{CoreLoss, Wave};
use cotree_support::Vec3;
use faer::c64;
use std::f64::consts::TAU;

/// All higher ones count as one.
const HARMONICS: usize = 64;
/// An axis with less than this share of the largest amplitude has no loss to speak of.
const NEGLIGIBLE_AMPLITUDE: f64 = 1e-4;

pub(super) enum Cycle {
    /// The values are the real and the imaginary part.
    Sine {
        frequency: f64,
    },
    Sampled(Course),
}

/// Turns three waves about the origin until they are uncorrelated, by Jacobi's rotations.
fn along_principal_axes(mut waves: [Vec<f64>; 3], durations: &[f64]) -> [Vec<f64>; 3] {
    /// Each sweep squares what is left.
    const SWEEPS: usize = 3;
    let period: f64 = durations.iter().sum();
    for wave in &mut waves {
        let mean = cotree_linalg::dot(wave, durations) / period;
        wave.iter_mut().for_each(|value| *value -= mean);
    }
    let product = |a: &[f64], b: &[f64]| a.iter().zip(b).zip(durations).map(|((a, b), time)| a * b * time).sum::<f64>();
    for pair in [[0, 1], [0, 2], [1, 2]].repeat(SWEEPS) {
        let Ok([a, b]) = waves.get_disjoint_mut(pair) else { continue };
        let (sin, cos) = (0.5 * (2.0 * product(a, b)).atan2(product(a, a) - product(b, b))).sin_cos();
        a.iter_mut().zip(b).for_each(|(a, b)| (*a, *b) = (cos * *a + sin * *b, cos * *b - sin * *a));
    }
    waves
}

/// The half-axes of the ellipse of a phasor.
fn half_axes(real: Vec3, imaginary: Vec3) -> [f64; 2] {
    let mean = 0.5 * (real.dot(real) + imaginary.dot(imaginary));
    let swing = (0.5 * (real.dot(real) - imaginary.dot(imaginary))).hypot(real.dot(imaginary));
    [mean + swing, (mean - swing).max(0.0)].map(f64::sqrt)
}

/// `Σ g(k ω) |Xₖ|²` over the harmonics of a wave, with their peaks `Xₖ`.
pub(super) struct HarmonicSum<'a> {
    cycle: &'a Cycle,
    /// For each harmonic: `g`, and the weights that give `Xₖ` from the changes in the fine steps.
    harmonics: Vec<(f64, Vec<c64>)>,
    g: &'a (dyn Fn(f64) -> f64 + Sync),
}

impl<'a> HarmonicSum<'a> {
    pub(super) fn new(cycle: &'a Cycle, g: &'a (dyn Fn(f64) -> f64 + Sync)) -> Self {
        let harmonics = match cycle {
            Cycle::Sine { frequency } => vec![(g(TAU * frequency), Vec::new())],
            Cycle::Sampled(course) => {
                let harmonic = |order: usize| {
                    let omega = order as f64 * TAU / course.period();
                    let mut time = 0.0;
                    // By parts: |Xₖ| = 2 / (ω² T) × |Σ slope × the change of exp(j ω t)|.
                    let weight = |&duration: &f64| {
                        time += duration;
                        let change = c64::cis(omega * time) - c64::cis(omega * (time - duration));
                        change * (2.0 / (omega * omega * course.period() * duration))
                    };
                    (g(omega), course.durations.iter().map(weight).collect())
                };
                (1..=HARMONICS).map(harmonic).collect()
            }
        };
        Self { cycle, harmonics, g }
    }

    pub(super) fn of(&self, value_at: impl Fn(usize) -> f64) -> f64 {
        let Cycle::Sampled(course) = self.cycle else {
            return self.harmonics[0].0 * (value_at(0).powi(2) + value_at(1).powi(2));
        };
        let values = course.resampled(value_at);
        let before = || values.last().into_iter().chain(&values);
        let changes = Vec::from_iter(values.iter().zip(before()).map(|(value, before)| value - before));
        let mean_over_steps = |of_step: &dyn Fn(f64, f64) -> f64| {
            let steps = values.iter().zip(before()).zip(&course.durations);
            steps.map(|((&to, &from), duration)| of_step(from, to) * duration).sum::<f64>() / course.period()
        };
        let mean = mean_over_steps(&|from, to| 0.5 * (from + to));
        // By Parseval, these are Σ |Xₖ|² and Σ (k ω |Xₖ|)². Each harmonic is taken off them.
        let mut squares =
            2.0 * mean_over_steps(&|from, to| (0.5 * (from + to) - mean).powi(2) + (to - from).powi(2) / 12.0);
        let mut slopes = 2.0 * Wave { values: &values, durations: &course.durations }.mean_squared_slope();
        let mut sum = 0.0;
        let mut omega = 0.0;
        for (g, weights) in &self.harmonics {
            omega += TAU / course.period();
            let square = weights.iter().zip(&changes).map(|(weight, change)| weight * change).sum::<c64>().norm_sqr();
            sum += g * square;
            squares -= square;
            slopes -= omega * omega * square;
        }
        let has_more = squares > 0.0 && slopes > 0.0;
        sum + if has_more {
            (self.g)((slopes / squares).sqrt().max(omega)) * squares.min(slopes / (omega * omega))
        } else {
            0.0
        }
    }
}

impl Cycle {
    pub(super) fn frequency(&self) -> f64 {
        match self {
            Self::Sine { frequency } => *frequency,
            Self::Sampled(course) => course.period().recip(),
        }
    }

    /// A coarser one, which shows the error of this. A sine has none.
    pub(super) fn halved(&self) -> Option<Self> {
        if let Self::Sampled(course) = self { Some(Self::Sampled(course.halved())) } else { None }
    }

    /// In W/m³, with the largest amplitude along any axis.
    pub(super) fn core_loss(&self, law: &CoreLoss, b: &[Vec3]) -> [f64; 2] {
        match self {
            &Self::Sine { frequency } => {
                let peaks = half_axes(b[0], b[1]);
                [peaks.iter().map(|&peak| law.of_sine(frequency, peak)).sum(), peaks[0]]
            }
            Self::Sampled(course) => {
                let durations = &course.durations;
                let axes =
                    along_principal_axes([0, 1, 2].map(|axis| course.resampled(|place| b[place][axis])), durations);
                let waves = axes.each_ref().map(|values| Wave { values, durations });
                let largest = waves.iter().map(|wave| wave.amplitude()).fold(0.0, f64::max);
                let lossy = waves.into_iter().filter(|wave| wave.amplitude() > NEGLIGIBLE_AMPLITUDE * largest);
                [lossy.map(|wave| law.of_wave(wave)).sum(), largest]
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::course::Node;
    use super::*;
    use cotree_model::material::core_loss::PowerLaw;

    fn even(count: usize) -> Cycle {
        let node = |place: usize| Node { time: (place + 1) as f64 / count as f64, place, is_a_kink: false };
        Cycle::Sampled(Course::new(&Vec::from_iter((0..count).map(node))))
    }

    #[test]
    fn a_slanting_ellipse_in_time_has_the_losses_of_its_two_axes() {
        let law = CoreLoss::of_terms(vec![PowerLaw::new(1.0, 1.3, 2.6)]);
        let [major, minor] = [Vec3([0.6, 0.0, 0.8]), Vec3([-0.4, 0.0, 0.3])];
        let at = |angle: f64| major * angle.cos() + minor * angle.sin();
        let b = Vec::from_iter((1..=48).map(|step| at(0.3 + TAU * f64::from(step) / 48.0) + Vec3::axis(0)));
        let expected = 1.0 + 0.5_f64.powf(2.6);
        assert!((even(48).core_loss(&law, &b)[0] / expected - 1.0).abs() < 1e-3);
        let of_phasor = Cycle::Sine { frequency: 1.0 }.core_loss(&law, &[at(0.3), at(0.3 + 0.25 * TAU)]);
        assert!((of_phasor[0] / expected - 1.0).abs() < 1e-12);
    }

    #[test]
    fn harmonics_count_by_their_own_frequency_however_high() {
        let wave = |place: usize| {
            let angle = TAU * (place + 1) as f64 / 2000.0;
            5.0 + (3.0 * angle).sin() + 0.1 * (90.0 * angle).cos()
        };
        let sum = HarmonicSum::new(&even(2000), &|omega| omega / TAU).of(wave);
        assert!((sum / (3.0 + 0.9) - 1.0).abs() < 1e-3, "{sum}");
    }
}
