//! Sources as functions of the time.
//!
//! Each has a *nominal* value, which the mesher and the checks go by: the static value, the amplitude of a sine, or the value at
//! the first time of a transient.

use crate::course::Course;
use crate::formula::{self, Parameters, TIME, Term, VectorFormula};
use crate::time::{Instant, names_the_time};
use cotree_support::{Result, Vec3, refuse};

/// A number that drives the field, such as the current in a coil.
#[derive(Clone, Debug, PartialEq)]
pub enum Waveform {
    /// Beside sines it is one without a phase, and in a transient it is switched on at the start.
    Constant(f64),
    /// The phase is in degrees.
    Sine { amplitude: f64, phase: f64 },
    /// A formula of the time.
    Formula { text: String, nominal: f64 },
    /// Its nominal value is its peak.
    Course(Course),
}

fn with_time(parameters: &Parameters, time: f64) -> Parameters {
    let mut names = parameters.clone();
    names.insert(TIME.to_owned(), time);
    names
}

impl Waveform {
    pub fn nominal(&self) -> f64 {
        match *self {
            Self::Constant(nominal) | Self::Sine { amplitude: nominal, .. } | Self::Formula { nominal, .. } => nominal,
            Self::Course(ref course) => course.peak(),
        }
    }

    pub fn formula(&self) -> Option<&str> {
        match self {
            Self::Formula { text, .. } => Some(text),
            Self::Constant(_) | Self::Sine { .. } | Self::Course(_) => None,
        }
    }

    pub fn course(&self) -> Option<&Course> {
        if let Self::Course(course) = self { Some(course) } else { None }
    }

    pub fn at(&self, instant: Instant, parameters: &Parameters) -> Result<f64> {
        let phase = if let Self::Sine { phase, .. } = *self { phase } else { 0.0 };
        let phasor = Vec3::axis(0).turned_about_z(phase) * self.nominal();
        match instant {
            Instant::Real => Ok(phasor[0]),
            Instant::Imaginary => Ok(phasor[1]),
            Instant::Rest => Ok(0.0),
            Instant::Time(seconds) => {
                if let Some((course, time)) = self.course().zip(instant.time_in_formulas()) {
                    return Ok(course.at(time));
                }
                let Some((text, time)) = self.formula().zip(instant.time_in_formulas()) else {
                    return Ok(self.nominal());
                };
                match formula::constant(text, &with_time(parameters, time))? {
                    Some(value) if value.is_finite() => Ok(value),
                    _ => refuse!("the formula has no finite value at t = {seconds:.3e}"),
                }
            }
        }
    }
}

/// A vector field that drives the field: a remanence, a current density or the data on a boundary.
#[derive(Clone, Debug, PartialEq)]
pub struct FieldSource {
    nominal: VectorFormula,
    /// Only if some of them name the time of a transient.
    varying_terms: Option<[Term; 3]>,
}

impl FieldSource {
    /// One that does not change with the time.
    pub fn steady(formula: VectorFormula) -> Self {
        Self { nominal: formula, varying_terms: None }
    }

    /// One of a transient. `nominal` is what `terms` compile to at its first time.
    pub fn in_a_transient(nominal: VectorFormula, terms: &[Term; 3]) -> Self {
        let varies = terms.iter().filter_map(Term::formula).any(names_the_time);
        Self { nominal, varying_terms: varies.then(|| terms.clone()) }
    }

    pub fn nominal(&self) -> &VectorFormula {
        &self.nominal
    }

    pub fn varies_in_time(&self) -> bool {
        self.varying_terms.is_some()
    }

    pub(crate) fn varying_terms(&self) -> Option<&[Term; 3]> {
        self.varying_terms.as_ref()
    }

    /// Whether it is zero everywhere and at all times.
    pub fn is_zero(&self) -> bool {
        self.nominal.is_zero() && !self.varies_in_time()
    }

    /// Of a source that is there before a transient begins, as a magnet is. It has no imaginary part.
    pub fn permanent_at(&self, instant: Instant, parameters: &Parameters) -> Result<Option<VectorFormula>> {
        match (&self.varying_terms, instant.time_in_formulas()) {
            _ if instant == Instant::Imaginary => Ok(None),
            (Some(terms), Some(time)) => self.nominal.compiled_like(terms, &with_time(parameters, time)).map(Some),
            _ => Ok(Some(self.nominal.clone())),
        }
    }

    /// Of a source that a transient switches on.
    pub fn switched_at(&self, instant: Instant, parameters: &Parameters) -> Result<Option<VectorFormula>> {
        if instant == Instant::Rest { Ok(None) } else { self.permanent_at(instant, parameters) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_phase_turns_a_current_into_its_imaginary_part() {
        let sine = Waveform::Sine { amplitude: 2.0, phase: 30.0 };
        let [real, imaginary] =
            [Instant::Real, Instant::Imaginary].map(|part| sine.at(part, &Parameters::new()).unwrap());
        assert!((real - 3_f64.sqrt()).abs() < 1e-14);
        assert!((imaginary - 1.0).abs() < 1e-14);
    }

    #[test]
    fn a_source_that_jumps_at_a_time_has_not_jumped_yet() {
        let jump = Waveform::Formula { text: "5 * step(t - 2)".into(), nominal: 5.0 };
        let current_at = |time: f64| jump.at(Instant::of_time(time), &Parameters::new()).unwrap();
        assert_eq!([0.0, 2.0, 3.0].map(current_at), [0.0, 0.0, 5.0]);
    }

    #[test]
    fn a_magnet_is_there_at_rest_and_a_current_is_not() {
        let terms = [Term::Number(0.0), Term::Number(0.0), Term::Formula("1 - step(t) / 4".into())];
        let nominal = VectorFormula::new(&terms, &with_time(&Parameters::new(), 1.0), 1.0, String::new()).unwrap();
        let source = FieldSource::in_a_transient(nominal, &terms);
        let magnet_at =
            |instant| source.permanent_at(instant, &Parameters::new()).unwrap().unwrap().constant().unwrap()[2];
        assert_eq!([Instant::Rest, Instant::Time(1.0)].map(magnet_at), [1.0, 0.75]);
        assert!(source.switched_at(Instant::Rest, &Parameters::new()).unwrap().is_none());
    }
}
