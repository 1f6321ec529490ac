//! SPICE's courses in time. All times are in seconds.

use std::f64::consts::TAU;

/// A stretch that is shorter than this share of the whole is an edge, and no time in which a field could change.
const SHORTEST_SHARE: f64 = 0.01;

#[derive(Clone, Debug, PartialEq)]
pub enum Course {
    /// `offset + amplitude exp(−damping τ) sin(2π frequency τ + phase)`, with `τ = max(t − delay, 0)` and the phase in degrees.
    Sine {
        offset: f64,
        amplitude: f64,
        frequency: f64,
        delay: f64,
        damping: f64,
        phase: f64,
    },
    Pulse(Pulse),
    /// Straight lines through points `[t, value]`, whose times do not fall. It is level before and after them.
    Polyline(Vec<[f64; 2]>),
}

/// From the first of its `levels` to the second and back. The width, the period and the count may be infinite.
#[derive(Clone, Debug, PartialEq)]
pub struct Pulse {
    pub levels: [f64; 2],
    pub delay: f64,
    pub rise: f64,
    pub width: f64,
    pub fall: f64,
    pub period: f64,
    pub count: f64,
}

impl Pulse {
    /// Those of one pulse, from its start.
    fn corners(&self) -> [[f64; 2]; 4] {
        let [low, high] = self.levels;
        let top_end = self.rise + self.width;
        [[0.0, low], [self.rise, high], [top_end, high], [top_end + self.fall, low]]
    }

    fn start_of(&self, number: f64) -> f64 {
        if number == 0.0 { self.delay } else { self.delay + number * self.period }
    }

    fn at(&self, time: f64) -> f64 {
        let number = ((time - self.delay) / self.period).floor().clamp(0.0, self.count - 1.0);
        on_polyline(&self.corners(), time - self.start_of(number))
    }
}

/// At a jump it has the value before that.
fn on_polyline(points: &[[f64; 2]], time: f64) -> f64 {
    let next = points.partition_point(|point| point[0] < time);
    match (points[..next].last(), points.get(next)) {
        (Some(&[start, from]), Some(&[end, to])) => from + (to - from) * (time - start) / (end - start),
        (Some(&[_, value]), None) | (None, Some(&[_, value])) => value,
        (None, None) => 0.0,
    }
}

/// Half the shortest time between two kinks, of those that are no edges within `whole`.
pub fn time_scale_between(kinks: &[f64], whole: f64) -> f64 {
    let stretches = kinks.windows(2).map(|pair| pair[1] - pair[0]);
    0.5 * stretches.filter(|&stretch| stretch >= SHORTEST_SHARE * whole).fold(f64::INFINITY, f64::min)
}

impl Course {
    pub fn at(&self, time: f64) -> f64 {
        match *self {
            Self::Sine { offset, amplitude, frequency, delay, damping, phase } => {
                let age = (time - delay).max(0.0);
                offset + amplitude * (-damping * age).exp() * (TAU * frequency * age + phase.to_radians()).sin()
            }
            Self::Pulse(ref pulse) => pulse.at(time),
            Self::Polyline(ref points) => on_polyline(points, time),
        }
    }

    pub fn peak(&self) -> f64 {
        match self {
            Self::Sine { offset, amplitude, .. } => offset.abs() + amplitude.abs(),
            Self::Pulse(Pulse { levels: [low, high], .. }) => low.abs().max(high.abs()),
            Self::Polyline(points) => points.iter().map(|point| point[1].abs()).fold(0.0, f64::max),
        }
    }

    /// Those after 0, in ascending order. They may have no end.
    pub fn kinks(&self) -> impl Iterator<Item = f64> + '_ {
        let all: Box<dyn Iterator<Item = f64>> = match self {
            Self::Sine { delay, .. } => Box::new(std::iter::once(*delay)),
            Self::Pulse(pulse) => {
                let numbers = (0_u32..).map(f64::from).take_while(|&number| number < pulse.count);
                Box::new(numbers.flat_map(|number| pulse.corners().map(|[time, _]| pulse.start_of(number) + time)))
            }
            Self::Polyline(points) => Box::new(points.iter().map(|point| point[0])),
        };
        all.filter(|&time| time > 0.0)
    }

    pub fn frequency_of_sine(&self) -> Option<f64> {
        if let Self::Sine { frequency, .. } = *self { Some(frequency) } else { None }
    }

    /// The time in which it changes. Its edges count as jumps, since most only work a switch.
    pub fn time_scale(&self) -> f64 {
        match self {
            Self::Sine { frequency, .. } => (TAU * frequency).recip(),
            Self::Pulse(pulse) => {
                let mut kinks = Vec::from_iter(pulse.corners().map(|[time, _]| time).into_iter().chain([pulse.period]));
                kinks.retain(|time| time.is_finite());
                time_scale_between(&kinks, kinks[kinks.len() - 1].max(f64::MIN_POSITIVE))
            }
            Self::Polyline(points) => {
                let kinks = Vec::from_iter(points.iter().map(|point| point[0]));
                time_scale_between(&kinks, kinks.iter().copied().fold(f64::MIN_POSITIVE, f64::max))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PULSE: Pulse =
        Pulse { levels: [1.0, 5.0], delay: 2.0, rise: 1.0, width: 3.0, fall: 0.0, period: 10.0, count: 2.0 };

    #[test]
    fn a_pulse_repeats_as_often_as_it_is_told() {
        let pulse = Course::Pulse(PULSE);
        assert_eq!(
            [1.0, 2.5, 6.0, 6.1, 12.25, 14.0, 24.0].map(|time| pulse.at(time)),
            [1.0, 3.0, 5.0, 1.0, 2.0, 5.0, 1.0]
        );
        assert_eq!(Vec::from_iter(pulse.kinks()), [2.0, 3.0, 6.0, 6.0, 12.0, 13.0, 16.0, 16.0]);
    }

    #[test]
    fn a_pulse_without_a_width_is_a_step() {
        let step = Course::Pulse(Pulse { width: f64::INFINITY, period: f64::INFINITY, count: 1.0, ..PULSE });
        assert_eq!([0.0, 1e9].map(|time| step.at(time)), [1.0, 5.0]);
    }
}
