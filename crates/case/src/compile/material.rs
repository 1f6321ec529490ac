//! A material by its name, and its figures at a temperature.

use super::compiler::Compiler;
use crate::materials::{BUILT_IN, MaterialKeys};
use cotree_support::Result;
use cotree_support::text::suggest;

/// In °C: that of the figures of all materials.
pub(super) const ROOM_TEMPERATURE: f64 = 20.0;
/// In °C: from absolute zero to above any Curie point.
const VALID_TEMPERATURES: std::ops::RangeInclusive<f64> = -273.15..=1200.0;
/// A larger coefficient is in per cent.
const LARGEST_COEFFICIENT: f64 = 0.025;

/// Those of the case come first. Letter case, blanks and dashes do not count. `path` leads to the key with the name.
pub(super) fn named<'a>(case: &Compiler<'a>, name: &str, path: &[&str]) -> Result<&'a MaterialKeys> {
    let plain = |name: &str| name.to_lowercase().replace([' ', '-', '_'], "").replace("aluminum", "aluminium");
    let all = || case.keys.materials.iter().chain(&*BUILT_IN);
    let found = case.keys.materials.get(name).or_else(|| Some(all().find(|(known, _)| plain(known) == plain(name))?.1));
    found.ok_or_else(|| {
        let advice = suggest(name, all().map(|(known, _)| known.as_str()));
        case.refusal(path, format!("unknown material `{name}`; {advice}. `cotree --materials` lists them"))
    })
}

/// The `temperature` of a region or a wire.
pub(super) struct Temperature<'a> {
    case: &'a Compiler<'a>,
    /// Of the table that has the key.
    path: [&'a str; 2],
    pub celsius: f64,
}

impl<'a> Temperature<'a> {
    pub(super) fn new(
        case: &'a Compiler<'a>,
        path: [&'a str; 2],
        given: Option<f64>,
        material: &MaterialKeys,
    ) -> Result<Self> {
        let temperature = Self { case, path, celsius: given.unwrap_or(ROOM_TEMPERATURE) };
        let celsius = temperature.celsius;
        temperature
            .require(VALID_TEMPERATURES.contains(&celsius), "the temperature must be in degrees C, up to 1200")?;
        if let Some([lowest, highest]) = material.temperatures.filter(|&[low, high]| celsius < low || celsius > high) {
            case.reporter.warn(format!(
                "`{}` is at {celsius} C, but the figures of its material hold only from {lowest} to {highest} C",
                path[1]
            ));
        }
        Ok(temperature)
    }

    fn require(&self, holds: bool, message: impl std::fmt::Display) -> Result<()> {
        self.case.require(holds, &[self.path[0], self.path[1], "temperature"], message)
    }

    /// `1 + c (T − 20 °C)`, for the quantity with this key in `temperature_coefficients`. Without `c` it is 1, with a warning.
    pub(super) fn factor(&self, coefficient: Option<f64>, key: &str) -> Result<f64> {
        let rise = self.celsius - ROOM_TEMPERATURE;
        if coefficient.is_none() && rise != 0.0 {
            let name = self.path[1];
            self.case.reporter.warn(format!(
                "the {key} of `{name}` is taken as at 20 C, since it has no `temperature_coefficients.{key}`"
            ));
        }
        let coefficient = coefficient.unwrap_or(0.0);
        let advice =
            format_args!("the coefficient of the {key} must be a share per kelvin; for -0.12 %/K, write -0.0012");
        let path = [self.path[0], self.path[1], "temperature_coefficients"];
        self.case.require(coefficient.abs() <= LARGEST_COEFFICIENT, &path, advice)?;
        let factor = 1.0 + coefficient * rise;
        self.require(factor > 0.0, format_args!("by its coefficient, no {key} is left at this temperature"))?;
        Ok(factor)
    }
}
