//! Sources that vary in time, and the static case that they make at any one moment.
//!
//! A harmonic source is the real part of `S exp(j ω t)`. Its [real](Moment::Real) and [imaginary](Moment::Imaginary)
//! parts are its values at `ω t = 0` and at `ω t = −90°`. So all that holds at one moment serves both kinds of case.

use super::Case;
use super::formula::{self, TIME};
use super::keys::{Keys, ShortOr, Term};
use crate::{Result, Vec3};
use std::f64::consts::TAU;
use toml::Value;

/// A source is read this share of the time early. One that jumps at just that time has then not jumped yet.
pub const JUST_BEFORE: f64 = 1e-12;
/// Each time keeps a field, in memory and in the solution's file.
const MOST_TIMES: usize = 10_000;
/// In seconds. Within these, no product in the solver overflows.
const SOUND_TIMES: std::ops::RangeInclusive<f64> = 1e-15..=1e12;
/// In hertz, likewise.
const SOUND_FREQUENCIES: std::ops::RangeInclusive<f64> = 1e-12..=1e12;
/// In S/m, likewise. Copper has 6e7.
const SOUND_CONDUCTIVITIES: std::ops::RangeInclusive<f64> = 1e-12..=1e15;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Moment {
    Real,
    Imaginary,
    /// Before a transient begins. Only its magnets are there.
    Rest,
    /// In seconds, and above 0.
    Time(f64),
}

impl Moment {
    pub fn of_time(seconds: f64) -> Self {
        if seconds > 0.0 { Self::Time(seconds) } else { Self::Rest }
    }
}

pub fn names_the_time(text: &str) -> bool {
    formula::words(text).any(|word| word == TIME)
}

/// Of the `times` in a `[transient]` table that is not yet checked.
pub(super) fn first_after_zero(transient: &Value) -> f64 {
    let listed = transient.get("times").and_then(Value::as_array).into_iter().flatten();
    let mut times = listed.filter_map(|time| time.as_float().or(time.as_integer().map(|whole| whole as f64)));
    times.find(|&time| time > 0.0).unwrap_or(1.0)
}

impl Keys {
    /// Whether the sources vary in time.
    pub fn varies(&self) -> bool {
        self.harmonic.is_some() || self.transient.is_some()
    }

    /// Whether conductors carry any current.
    pub fn induces(&self) -> bool {
        self.angular_frequency() > 0.0 || self.transient.is_some()
    }

    /// `ω`. It is zero unless the case is harmonic.
    pub fn angular_frequency(&self) -> f64 {
        self.harmonic.map_or(0.0, |harmonic| TAU * harmonic.frequency)
    }

    /// Those at which a solution holds the field. A static case has none.
    pub fn moments(&self) -> Vec<Moment> {
        match (&self.harmonic, &self.transient) {
            (Some(_), _) => vec![Moment::Real, Moment::Imaginary],
            (None, Some(transient)) => transient.times.iter().map(|&time| Moment::of_time(time)).collect(),
            (None, None) => Vec::new(),
        }
    }

    /// Whether a field comes in from outside.
    pub fn has_outer_field(&self) -> bool {
        self.sources.applied_field.is_some() || self.boundary.values().any(|entry| entry.has_data())
    }

    /// Whether a formula in x, y and z changes with the time.
    pub fn varies_in_time(&self, field: &Option<[Term; 3]>) -> bool {
        let varies = |term: &Term| matches!(term, Term::Formula(text) if names_the_time(text));
        self.transient.is_some() && field.iter().flatten().any(varies)
    }

    /// All but the coils and the magnets.
    fn switch_off_fields(&mut self) {
        if let Some(field) = &mut self.sources.applied_field {
            *field = Vec3::ZERO;
        }
        for region in self.regions.values_mut() {
            region.current_density = None;
        }
        for entry in self.boundary.values_mut() {
            *entry = ShortOr::Short(entry.kind());
        }
    }
}

impl Case {
    /// The case with the sources that it has at one moment.
    pub fn at(&self, moment: Moment) -> Result<Self> {
        let mut case = match moment {
            Moment::Time(time) => self.document.clone().typed(Some(time * (1.0 - JUST_BEFORE)))?,
            Moment::Real | Moment::Imaginary | Moment::Rest => self.clone(),
        };
        case.moment = Some(moment);
        for coil in case.keys.coils.values_mut() {
            let phasor = Vec3::axis(0).turned_about_z(coil.phase.unwrap_or(0.0));
            coil.current *= match moment {
                Moment::Real => phasor[0],
                Moment::Imaginary => phasor[1],
                Moment::Rest => 0.0,
                Moment::Time(_) => 1.0,
            };
        }
        if matches!(moment, Moment::Imaginary | Moment::Rest) {
            case.keys.switch_off_fields();
        }
        if moment == Moment::Rest {
            // The sign tells `step(t)` which side this is.
            case.keys.parameters.insert(TIME.to_owned(), -0.0);
        }
        Ok(case)
    }

    /// Those of the coils.
    pub fn currents(&self) -> Vec<f64> {
        self.keys.coils.values().map(|coil| coil.current).collect()
    }

    /// Uniform fields of which the applied one is a combination at any time.
    pub fn applied_fields(&self) -> Vec<Vec3> {
        let Some(mut steady) = self.keys.sources.applied_field else { return Vec::new() };
        let mut fields = Vec::new();
        for (axis, _) in self.varying_applied_components() {
            steady[axis] = 0.0;
            fields.push(Vec3::axis(axis));
        }
        fields.push(steady);
        fields
    }

    /// The axes along which the applied field changes with the time, each with its formula.
    pub(super) fn varying_applied_components(&self) -> impl Iterator<Item = (usize, &str)> {
        let field = self.document.table().get("sources").and_then(|sources| sources.get("applied_field"));
        let components = field.and_then(Value::as_array).into_iter().flatten().enumerate();
        let formulas = components.filter_map(|(axis, component)| Some((axis, component.as_str()?)));
        formulas.filter(|(_, text)| self.keys.transient.is_some() && names_the_time(text))
    }
}

fn check_times(case: &Case, times: &[f64]) -> Result<()> {
    let path = ["transient", "times"];
    case.require(
        times.len() <= MOST_TIMES,
        &path,
        format_args!("these are more times than the limit of {MOST_TIMES}"),
    )?;
    for (number, &time) in times.iter().enumerate() {
        let path = ["transient", "times", &number.to_string()];
        case.require(time >= 0.0, &path, "a time must not be negative; all is at rest before 0")?;
        case.require(time == 0.0 || SOUND_TIMES.contains(&time), &path, "a time must be from 1e-15 to 1e12 seconds")?;
        if let Some(earlier) = times[..number].last() {
            case.require(time > *earlier, &path, format_args!("the times must rise, but {time} follows {earlier}"))?;
        }
    }
    case.require(times.last().is_some_and(|&last| last > 0.0), &path, "give at least one time after 0, in seconds")
}

pub(super) fn check(case: &Case) -> Result<()> {
    let keys = &case.keys;
    for (name, region) in &keys.regions {
        let conductivity = region.conductivity.unwrap_or(0.0);
        let path = ["regions", name, "conductivity"];
        case.require(conductivity >= 0.0, &path, "the conductivity must not be negative")?;
        let is_sound = conductivity == 0.0 || SOUND_CONDUCTIVITIES.contains(&conductivity) || !keys.varies();
        case.require(is_sound, &path, "the conductivity must be 0, or from 1e-12 to 1e15 S/m")?;
    }
    if let Some(harmonic) = keys.harmonic {
        case.require(keys.transient.is_none(), &["transient"], "give only one of `[harmonic]` and `[transient]`")?;
        let path = ["harmonic", "frequency"];
        case.require(harmonic.frequency >= 0.0, &path, "the frequency must not be negative")?;
        let is_sound = harmonic.frequency == 0.0 || SOUND_FREQUENCIES.contains(&harmonic.frequency);
        case.require(is_sound, &path, "the frequency must be 0, or from 1e-12 to 1e12 Hz")?;
        for (name, region) in &keys.regions {
            let advice =
                "steel that saturates does not answer a sine with a sine; use `[transient]`, or give it a `mu_r`";
            let key = if region.bh_curve.is_some() { "bh_curve" } else { "material" };
            case.require(!region.saturates(), &["regions", name, key], advice)?;
        }
    }
    if let Some(transient) = &keys.transient {
        let advice = "a transient has no one inductance; read `flux_linkage`, or use `[harmonic]`";
        case.require(!keys.outputs.inductance, &["outputs", "inductance"], advice)?;
        check_times(case, &transient.times)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::samples::case;

    #[test]
    fn a_phase_turns_a_current_into_its_imaginary_part() {
        let case =
            case("harmonic.frequency = 50\nsources.applied_field = [0, 0, 1]\ncoils.a = { current = 2, phase = 30 }");
        let [real, imaginary] = [Moment::Real, Moment::Imaginary].map(|moment| case.at(moment).unwrap().keys);
        assert!((real.coils["a"].current - 3_f64.sqrt()).abs() < 1e-14);
        assert!((imaginary.coils["a"].current - 1.0).abs() < 1e-14);
        assert_eq!(real.sources.applied_field, Some(Vec3::axis(2)));
        assert_eq!(imaginary.sources.applied_field, Some(Vec3::ZERO));
    }

    #[test]
    fn a_source_that_jumps_at_a_time_has_not_jumped_yet() {
        let case = case("transient.times = [2, 3]\ncoils.a.current = '5 * step(t - 2)'");
        let current_at = |time: f64| case.at(Moment::of_time(time)).unwrap().keys.coils["a"].current;
        assert_eq!([0.0, 2.0, 3.0].map(current_at), [0.0, 0.0, 5.0]);
    }

    #[test]
    fn a_source_need_have_no_value_after_the_last_time() {
        let case = case("transient.times = [0, 0.25]\ncoils.a.current = 'sqrt(0.5 - t)'");
        assert_eq!(case.keys.coils["a"].current, 0.5);
    }

    #[test]
    fn a_field_that_turns_has_both_its_axes_at_all_times() {
        let case = case("transient.times = [1]\nsources.applied_field = ['t - 1', 0, 3]");
        assert_eq!(case.applied_fields(), [Vec3::axis(0), Vec3::axis(2) * 3.0]);
    }
}
