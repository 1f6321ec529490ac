//! From the keys of a `core_loss` to its law, in W/m³ of the steel or the ferrite itself.

use super::compiler::Compiler;
use crate::materials::{LossLawKeys, Per};
use cotree_model::material::core_loss::{CoreLoss, PowerLaw, bertotti};
use cotree_model::material::loss_fit::{self, Row};
use cotree_support::Result;
use cotree_support::text::rounded;

/// Of `f` and of `B`. Those of real materials lie between 1 and 3.5.
const VALID_EXPONENTS: std::ops::RangeInclusive<f64> = 0.5..=5.0;
/// At 50 Hz and 1 T, no material loses fewer W/m³, and none more W/kg.
const BETWEEN_THE_UNITS: f64 = 25.0;
/// In tesla.
const HIGHEST_PEAK: f64 = 3.0;

pub(super) struct LossEntry<'a> {
    pub case: &'a Compiler<'a>,
    pub region: &'a str,
    /// In kg/m³.
    pub density: Option<f64>,
    /// In °C.
    pub temperature: f64,
}

impl LossEntry<'_> {
    fn require(&self, holds: bool, message: impl std::fmt::Display) -> Result<()> {
        self.case.require(holds, &["regions", self.region, "core_loss"], message)
    }

    /// The factor that takes a loss to W/m³ at the temperature.
    fn factor(&self, keys: &LossLawKeys, usual: Per) -> Result<f64> {
        let per_mass = keys.per.unwrap_or(usual) == Per::Kilogram;
        self.require(!per_mass || self.density.is_some(), "a loss in W/kg needs the region's `density`")?;
        let [constant, linear, square] = keys.temperature_factor.unwrap_or([1.0, 0.0, 0.0]);
        let of_temperature = constant + self.temperature * (linear + self.temperature * square);
        self.require(of_temperature > 0.0, "the `temperature_factor` must be positive at the region's temperature")?;
        Ok(of_temperature * self.density.filter(|_| per_mass).unwrap_or(1.0))
    }

    fn exponent(&self, value: f64) -> Result<f64> {
        self.require(VALID_EXPONENTS.contains(&value), "`alpha` and `beta` must be from 0.5 to 5").map(|()| value)
    }

    /// Books give these coefficients per mass as often as per volume. Their size tells which.
    fn of_bertotti(&self, keys: &LossLawKeys) -> Result<Vec<PowerLaw>> {
        let coefficients = [keys.hysteresis, keys.eddy, keys.excess].map(|coefficient| coefficient.unwrap_or(0.0));
        self.require(coefficients.iter().all(|&coefficient| coefficient >= 0.0), "no coefficient may be negative")?;
        let terms = bertotti(coefficients, self.exponent(keys.beta.unwrap_or(2.0))?);
        let typical: f64 = terms.iter().map(|term| term.of_sine(50.0, 1.0)).sum();
        let is_per_mass = keys.per.is_none() && typical < BETWEEN_THE_UNITS && self.density.is_some();
        if keys.per.is_none() && typical < BETWEEN_THE_UNITS && typical > 0.0 {
            self.case.reporter.warn(format!(
                "the core loss of region `{}` is {} at 50 Hz and 1 T, and is taken to be in {}; say `per = \"kg\"` or `per = \"m^3\"`",
                self.region,
                rounded(typical, 3),
                if is_per_mass { "W/kg" } else { "W/m^3" }
            ));
        }
        let factor = self.factor(keys, if is_per_mass { Per::Kilogram } else { Per::CubicMetre })?;
        Ok(terms.into_iter().map(|term| term.times(factor)).collect())
    }

    fn of_table(&self, keys: &LossLawKeys, listed: &[[f64; 3]]) -> Result<CoreLoss> {
        const MOST_ROWS: usize = 10_000;
        let factor = self.factor(keys, Per::Kilogram)?;
        let mut rows = listed.to_vec();
        rows.retain(|&[_, peak, loss]| [peak, loss] != [0.0; 2]);
        rows.sort_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
        rows.dedup();
        self.require((3..=MOST_ROWS).contains(&rows.len()), "the table must have from 3 to 10,000 losses")?;
        let is_valid = |row: &[f64; 3]| row.iter().all(|value| (1e-12..1e12).contains(value)) && row[1] <= HIGHEST_PEAK;
        self.require(
            rows.iter().all(is_valid),
            "each row must be positive: Hz, a peak of at most 3 T, and the loss; for mT, head the column `B (mT)`",
        )?;
        for pair in rows.windows(2).filter(|pair| pair[0][0] == pair[1][0]) {
            let [frequency, peak, _] = pair[1];
            let fault = format_args!(
                "at {frequency} Hz and {peak} T, the table has a second loss, or one that falls; it may hold only one material at one temperature"
            );
            self.require(pair[0][1] < peak && pair[0][2] <= pair[1][2], fault)?;
        }
        let row = |[frequency, peak, loss]: [f64; 3]| Row { frequency, peak, loss: factor * loss };
        Ok(loss_fit::fit(&Vec::from_iter(rows.into_iter().map(row))))
    }

    fn law(&self, keys: &LossLawKeys) -> Result<CoreLoss> {
        let has_bertottis = [keys.hysteresis, keys.eddy, keys.excess].iter().any(Option::is_some);
        let law = match (keys.k, keys.alpha, keys.beta, has_bertottis, &keys.table) {
            (Some(k), Some(alpha), Some(beta), false, None) => {
                self.require(k > 0.0, "`k` must be positive")?;
                let k = k * self.factor(keys, Per::CubicMetre)?;
                CoreLoss::of_terms(vec![PowerLaw::new(k, self.exponent(alpha)?, self.exponent(beta)?)])
            }
            (None, None, _, true, None) => CoreLoss::of_terms(self.of_bertotti(keys)?),
            (None, None, None, false, Some(rows)) => self.of_table(keys, rows)?,
            _ => {
                let advice = "give `k`, `alpha` and `beta`; or `hysteresis`, `eddy` and `excess`; or a `table`";
                return Err(self.case.refusal(&["regions", self.region, "core_loss"], advice));
            }
        };
        Ok(CoreLoss { frequencies: keys.frequencies.unwrap_or(law.frequencies), ..law })
    }

    /// Of several laws, the first whose frequencies are nearest to the case's.
    pub(super) fn compile(&self, laws: &[LossLawKeys]) -> Result<Option<CoreLoss>> {
        let keys = self.case.keys;
        let frequency = keys.harmonic.map(|keys| keys.frequency).or(keys.periodic.map(|keys| keys.frequency));
        let distance = |law: &&LossLawKeys| {
            law.frequencies.zip(frequency).map_or(0.0, |([low, high], hertz)| (low - hertz).max(hertz - high).max(0.0))
        };
        laws.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).map(|keys| self.law(keys)).transpose()
    }
}

#[cfg(test)]
mod tests {
    use crate::materials::BUILT_IN;
    use crate::samples::model;

    #[test]
    fn each_built_in_material_compiles_without_a_warning_and_meets_its_loss_table() {
        for (name, keys) in &*BUILT_IN {
            let direction = if keys.remanence.is_some() { "direction = [0, 0, 1]" } else { "" };
            let case = model(&format!("[regions.core]\nmaterial = '{name}'\n{direction}"));
            assert!(case.warnings.is_empty() && !keys.source.is_empty(), "{:?}", case.warnings);
            let rows = keys.core_loss.iter().flat_map(|laws| laws.0[0].table.iter().flatten());
            for &[frequency, peak, loss] in rows {
                let per_volume = case.regions["core"].core_loss.as_ref().unwrap().of_sine(frequency, peak);
                assert!((per_volume / (keys.density.unwrap() * loss) - 1.0).abs() < 1e-9, "{name}");
            }
        }
    }

    #[test]
    fn ferrites_have_the_losses_of_their_data_sheets() {
        // In kW/m³ at 100 kHz, 0.2 T and 100 °C.
        for (name, printed) in [("N87", 375.0), ("3C95", 290.0)] {
            let case =
                model(&format!("harmonic.frequency = 1e5\n[regions.core]\nmaterial = '{name}'\ntemperature = 100"));
            let watts = case.regions["core"].core_loss.as_ref().unwrap().of_sine(1e5, 0.2);
            assert!((1e-3 * watts / printed - 1.0).abs() < 0.1, "{name}: {watts}");
        }
    }
}
