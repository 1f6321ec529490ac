//! How the sources vary in time, and the instants at which a solution holds the field.
//!
//! A harmonic source is the real part of `S exp(j ω t)`. Its [real](Instant::Real) and [imaginary](Instant::Imaginary)
//! parts are its values at `ω t = 0` and at `ω t = −90°`. So all that holds at one instant serves both kinds of analysis.

use crate::formula::{self, TIME};
use std::f64::consts::TAU;

/// A source is read this share of the time early. One that jumps at just that time has then not jumped yet.
pub const JUST_BEFORE: f64 = 1e-12;

#[derive(Clone, Debug, PartialEq)]
pub enum Analysis {
    Static,
    /// In hertz.
    Harmonic {
        frequency: f64,
    },
    /// When to report, in seconds. They rise, and the last is above 0.
    Transient {
        times: Vec<f64>,
        /// Whether the last time is a period, and the state is wanted that repeats after it. The times are then evenly spaced.
        is_periodic: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Instant {
    Real,
    Imaginary,
    /// Before a transient begins. Only its magnets are there.
    Rest,
    /// In seconds, and above 0.
    Time(f64),
}

impl Instant {
    pub fn of_time(seconds: f64) -> Self {
        if seconds > 0.0 { Self::Time(seconds) } else { Self::Rest }
    }

    /// The `t` at which a formula has the value of this instant, which is its limit from the left. The phasor parts have none.
    pub(crate) fn time_in_formulas(self) -> Option<f64> {
        match self {
            Self::Real | Self::Imaginary => None,
            // No number lies just before zero but −0, at which `step(t)` is still 0 and `sqrt(t)` is defined.
            Self::Rest => Some(-0.0),
            Self::Time(time) => Some(time * (1.0 - JUST_BEFORE)),
        }
    }
}

pub fn names_the_time(text: &str) -> bool {
    formula::words(text).any(|word| word == TIME)
}

impl Analysis {
    /// Whether the sources vary in time.
    pub fn varies(&self) -> bool {
        *self != Self::Static
    }

    pub fn frequency(&self) -> Option<f64> {
        match *self {
            Self::Harmonic { frequency } => Some(frequency),
            Self::Static | Self::Transient { .. } => None,
        }
    }

    pub fn is_harmonic(&self) -> bool {
        self.frequency().is_some()
    }

    /// Only a transient has any.
    pub fn times(&self) -> &[f64] {
        match self {
            Self::Transient { times, .. } => times,
            Self::Static | Self::Harmonic { .. } => &[],
        }
    }

    pub fn is_transient(&self) -> bool {
        matches!(self, Self::Transient { .. })
    }

    /// In seconds, of a periodic analysis.
    pub fn period(&self) -> Option<f64> {
        self.times().last().copied().filter(|_| matches!(self, Self::Transient { is_periodic: true, .. }))
    }

    /// Whether conductors carry any current.
    pub fn induces(&self) -> bool {
        self.angular_frequency() > 0.0 || self.is_transient()
    }

    /// `ω`. It is zero unless the analysis is harmonic.
    pub fn angular_frequency(&self) -> f64 {
        TAU * self.frequency().unwrap_or(0.0)
    }

    /// Those at which a solution holds the field. A static one has none.
    pub fn instants(&self) -> Vec<Instant> {
        match self {
            Self::Static => Vec::new(),
            Self::Harmonic { .. } => vec![Instant::Real, Instant::Imaginary],
            Self::Transient { times, .. } => times.iter().map(|&time| Instant::of_time(time)).collect(),
        }
    }
}
