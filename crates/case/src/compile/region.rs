//! From the keys of one `[regions.NAME]` table to its region.

use super::compiler::Compiler;
use super::core_loss::LossEntry;
use super::material::{self, Temperature};
use crate::alternatives::{Permeability, ShortOr};
use crate::keys::RegionKeys;
use crate::materials::{MaterialKeys, TemperatureCoefficients};
use cotree_model::material::bh_curve::{self, BhCurve};
use cotree_model::material::core_loss::CoreLoss;
use cotree_model::material::{Lamination, Stack};
use cotree_model::{FieldSource, Law, MU_0, Region, Term};
use cotree_support::text::rounded;
use cotree_support::{Result, Vec3};
use std::ops::RangeInclusive;

/// Far wider than any material needs, and narrow enough that no product in the solver overflows.
const RELATIVE_PERMEABILITIES: RangeInclusive<f64> = 1e-12..=1e12;
const RELUCTIVITIES: RangeInclusive<f64> = 1e-12..=1e18;

/// In tesla. The strongest magnets have 1.5, so more than this is a slip in the unit.
const LIKELY_REMANENCE: f64 = 10.0;
/// In kg/m³. No solid has more in g/cm³.
const LEAST_LIKELY_DENSITY: f64 = 25.0;

/// From just below vacuum's to far above any steel's. No material's relative permeability is as small, though one
/// that stands in for a superconductor may be.
const LIKE_HENRIES_PER_METRE: RangeInclusive<f64> = 1.2e-6..=0.5;

/// In A/m. The weakest magnets have ten times as much, so less is a slip in the unit.
const LEAST_LIKELY_COERCIVITY: f64 = 4e3;

pub(crate) fn compile(case: &Compiler<'_>, name: &str, keys: &RegionKeys) -> Result<Region> {
    let unnamed = MaterialKeys::default();
    let named = |grade: &str| material::named(case, grade, &["regions", name, "material"]);
    let material = keys.material.as_deref().map(named).transpose()?.unwrap_or(&unnamed);
    let temperature = Temperature::new(case, ["regions", name], keys.temperature, material)?;
    RegionEntry { case, name, keys, material, temperature }.region()
}

fn scaled(term: &Term, factor: f64) -> Term {
    match term {
        Term::Number(number) => Term::Number(factor * number),
        Term::Formula(text) if factor != 1.0 => Term::Formula(format!("{factor} * ({text})")),
        Term::Formula(_) => term.clone(),
    }
}

/// The rows of `B = μ₀ H + J_s tanh((μ_r − 1) μ₀ H / J_s)`, the usual curve of a ferrite.
fn hyperbolic_curve(mu_r: f64, saturation: f64) -> Vec<[f64; 2]> {
    /// The argument runs in so many steps to 8, where the slope is that of vacuum.
    const ROWS: u32 = 80;
    let row = |argument: f64| {
        let h = argument * saturation / ((mu_r - 1.0) * MU_0);
        [MU_0 * h + saturation * argument.tanh(), h]
    };
    (1..=ROWS).map(|number| 8.0 * (f64::from(number) / f64::from(ROWS)).powf(1.5)).map(row).collect()
}

/// One `[regions.NAME]` table.
struct RegionEntry<'a> {
    case: &'a Compiler<'a>,
    name: &'a str,
    keys: &'a RegionKeys,
    /// It is empty unless one is named. The region's own keys win.
    material: &'a MaterialKeys,
    temperature: Temperature<'a>,
}

impl RegionEntry<'_> {
    fn require(&self, holds: bool, key: &str, message: &str) -> Result<()> {
        self.case.require(holds, &["regions", self.name, key], message)
    }

    fn region(&self) -> Result<Region> {
        self.check_beside_material()?;
        let stack = self.stack()?;
        let law = self.law()?;
        let has_a_use = self.material.saturation.is_some()
            || self
                .keys
                .temperature_coefficients
                .permeability
                .or(self.material.temperature_coefficients.permeability)
                .is_none();
        self.require(
            has_a_use,
            "temperature_coefficients",
            "that of the `permeability` is for a material with a `saturation`",
        )?;
        let law = if let Some(stack) = stack { self.laminated(law, stack)? } else { law };
        let remanence = self.remanence(&law)?;
        let is_linear = remanence.is_none() || law.nonlinear().is_none();
        self.require(is_linear, "remanence", "a magnet is linear: give it `mu_r`, not `bh_curve`")?;
        let uniform_remanence = remanence.as_ref().and_then(|remanence| remanence.nominal().constant());
        if uniform_remanence.is_some_and(|remanence| remanence.norm() > LIKELY_REMANENCE) {
            self.case.reporter.warn(format!(
                "the remanence of region `{}` is above {LIKELY_REMANENCE} T; it must be in tesla, not in A/m or gauss",
                self.name
            ));
        }
        let conductivity = self.conductivity()?;
        let density = self.keys.density.or(self.material.density);
        self.require(
            density.is_none_or(|density| density > 0.0),
            "density",
            "the density must be positive, in kg/m^3",
        )?;
        if density.is_some_and(|density| density < LEAST_LIKELY_DENSITY) {
            self.case.reporter.warn(format!(
                "the density of region `{}` is below {LEAST_LIKELY_DENSITY}; it must be in kg/m^3, not in g/cm^3",
                self.name
            ));
        }
        Ok(Region {
            law,
            conductivity,
            is_insulated: self.keys.insulated,
            remanence,
            frame: self.keys.frame,
            current_density: self.source(&self.keys.current_density, "current_density")?,
            density: density.map(|density| density * self.keys.stacking.unwrap_or(1.0)),
            grade: self.keys.material.clone(),
            stack,
            core_loss: self.core_loss(density)?,
            intrinsic_coercivity: self.intrinsic_coercivity()?,
            is_a_graded_magnet: self.material.remanence.is_some(),
            bh_table: if let Some(ShortOr::Long(rows)) = &self.keys.bh_curve {
                bh_curve::points(rows)
            } else {
                Vec::new()
            },
        })
    }

    fn source(&self, terms: &Option<[Term; 3]>, key: &str) -> Result<Option<FieldSource>> {
        let source = self.case.field_source(terms, &["regions", self.name, key])?;
        Ok(source.filter(|source| !source.is_zero()))
    }

    /// A soft material may be given another curve, and keep its losses.
    fn check_beside_material(&self) -> Result<()> {
        let RegionKeys { mu_r, reluctivity, bh_curve, remanence, coercivity, material, .. } = self.keys;
        let has_a_curve = mu_r.is_some() || reluctivity.is_some() || bh_curve.is_some();
        let is_alone =
            remanence.is_none() && coercivity.is_none() && !(has_a_curve && self.material.remanence.is_some());
        let advice = "a named material has its own curve; give a magnet only its `direction`";
        self.require(is_alone || material.is_none(), "material", advice)
    }

    /// The factor on a quantity at the region's temperature.
    fn warmed(&self, key: &str, coefficient: fn(TemperatureCoefficients) -> Option<f64>) -> Result<f64> {
        let of_material = coefficient(self.material.temperature_coefficients);
        self.temperature.factor(coefficient(self.keys.temperature_coefficients).or(of_material), key)
    }

    /// Sheets are insulated from each other, so a stack does not take that of its material.
    fn conductivity(&self) -> Result<f64> {
        let given = self.keys.conductivity.or(self.material.conductivity.filter(|_| self.keys.stacking.is_none()));
        self.require(!self.keys.insulated || given.is_some(), "insulated", "this needs a `conductivity`")?;
        let at_room = given.unwrap_or(0.0);
        self.require(at_room >= 0.0, "conductivity", "the conductivity must not be negative")?;
        Ok(if at_room > 0.0 { at_room / self.warmed("resistivity", |of| of.resistivity)? } else { 0.0 })
    }

    fn intrinsic_coercivity(&self) -> Result<Option<f64>> {
        let given = self.keys.intrinsic_coercivity.or(self.material.intrinsic_coercivity);
        let Some(at_room) = given.filter(|_| !self.case.keys.outputs.demagnetisation.is_empty()) else {
            return Ok(None);
        };
        let advice = "the intrinsic coercivity must be in A/m; for 1600 kA/m, write 1600e3";
        self.require(at_room >= LEAST_LIKELY_COERCIVITY, "intrinsic_coercivity", advice)?;
        Ok(Some(at_room * self.warmed("coercivity", |of| of.coercivity)?))
    }

    fn core_loss(&self, density: Option<f64>) -> Result<Option<CoreLoss>> {
        /// Of the saturation. Up to this, a ferrite follows its law.
        const LINEAR_SHARE: f64 = 0.8;
        let Some(laws) = self.keys.core_loss.as_ref().or(self.material.core_loss.as_ref()) else { return Ok(None) };
        if self.keys.core_loss.is_some() && self.case.keys.transient.is_some() {
            self.case
                .reporter
                .warn(format!("the core loss of region `{}` needs `[periodic]` or `[harmonic]`", self.name));
        }
        let entry = LossEntry { case: self.case, region: self.name, density, temperature: self.temperature.celsius };
        let highest = LINEAR_SHARE * self.saturation()?.unwrap_or(f64::INFINITY);
        let law = entry.compile(&laws.0)?;
        Ok(law.map(|law| CoreLoss { highest_flux_density: law.highest_flux_density.min(highest), ..law }))
    }

    fn saturation(&self) -> Result<Option<f64>> {
        let Some(at_room) = self.material.saturation else { return Ok(None) };
        self.require((1e-3..=LIKELY_REMANENCE).contains(&at_room), "material", "its `saturation` must be in tesla")?;
        Ok(Some(at_room * self.warmed("saturation", |of| of.saturation)?))
    }

    /// A magnet's line meets `B = 0` at its coercivity, so `B_r = μ H_c`.
    fn remanence(&self, law: &Law) -> Result<Option<FieldSource>> {
        let factor = || self.warmed("remanence", |of| of.remanence);
        let strength = match (self.material.remanence, self.keys.coercivity) {
            (Some(remanence), _) => remanence,
            (_, Some(coercivity)) if self.keys.remanence.is_none() => {
                self.require(matches!(law, Law::Linear { .. }), "coercivity", "this needs one `mu_r` for all axes")?;
                self.checked_coercivity(coercivity)? / law.typical_reluctivity()
            }
            _ => {
                let advice =
                    "this goes with `coercivity` or a magnet's `material`; `remanence` has a direction of its own";
                self.require(self.keys.direction.is_none(), "direction", advice)?;
                let Some(terms) = &self.keys.remanence else { return Ok(None) };
                let factor = factor()?;
                return self.source(&Some(terms.each_ref().map(|term| scaled(term, factor))), "remanence");
            }
        };
        let direction = self.keys.direction.unwrap_or(Vec3::ZERO).unit();
        self.require(direction.is_finite(), "direction", "this magnet needs a `direction`, such as [0, 0, 1]")?;
        self.source(&Some((direction * (strength * factor()?)).0.map(Term::Number)), "direction")
    }

    fn checked_coercivity(&self, coercivity: f64) -> Result<f64> {
        self.require(coercivity > 0.0, "coercivity", "the coercivity must be positive, in A/m")?;
        if coercivity < LEAST_LIKELY_COERCIVITY {
            let name = self.name;
            self.case.reporter.warn(format!(
                "the coercivity of region `{name}` is only {coercivity}; it must be in A/m, not in kA/m"
            ));
        }
        Ok(coercivity)
    }

    fn reluctivity_of(&self, mu_r: f64) -> Result<f64> {
        let advice = "the permeability must be positive, from 1e-12 to 1e12";
        self.require(RELATIVE_PERMEABILITIES.contains(&mu_r), "mu_r", advice)?;
        if LIKE_HENRIES_PER_METRE.contains(&mu_r) {
            self.case.reporter.warn(format!(
                "`mu_r` of region `{}` is {mu_r}, which looks like a permeability in H/m; the relative one would be {}",
                self.name,
                rounded(mu_r / MU_0, 3)
            ));
        }
        Ok(1.0 / (MU_0 * mu_r))
    }

    /// A data sheet's remanence and coercivity fix the permeability between them.
    fn law_of_data_sheet(&self, coercivity: f64) -> Result<Law> {
        /// Those of real magnets, with room for rounded figures. The intrinsic coercivity gives far less.
        const RECOIL_PERMEABILITIES: RangeInclusive<f64> = 0.95..=1e3;

        let remanence = self.source(&self.keys.remanence, "remanence")?.and_then(|source| source.nominal().constant());
        let advice = "beside `coercivity`, the remanence must be the same everywhere, and not zero";
        self.require(remanence.is_some(), "remanence", advice)?;
        let mu_r = remanence.map_or(0.0, Vec3::norm) / (MU_0 * self.checked_coercivity(coercivity)?);
        let advice = format!(
            "with this remanence it means a `mu_r` of {}; give H_cB in A/m, not the intrinsic H_cJ",
            rounded(mu_r, 3)
        );
        self.require(RECOIL_PERMEABILITIES.contains(&mu_r), "coercivity", &advice)?;
        Ok(Law::Linear { reluctivity: 1.0 / (MU_0 * mu_r) })
    }

    /// Under `[harmonic]`, a material with a `saturation` has its initial permeability.
    fn law_of_material(&self) -> Result<Law> {
        let MaterialKeys { mu_r, bh_curve, .. } = self.material;
        self.require(
            mu_r.is_none() || bh_curve.is_none(),
            "material",
            "it may have only one of `mu_r` and `bh_curve`",
        )?;
        if let Some(rows) = bh_curve {
            return Ok(Law::Saturating(self.curve(rows)?));
        }
        let at_room = mu_r.unwrap_or(1.0);
        let Some(saturation) = self.saturation()? else {
            return Ok(Law::Linear { reluctivity: self.reluctivity_of(at_room)? });
        };
        let mu_r = at_room * self.warmed("permeability", |of| of.permeability)?;
        let reluctivity = self.reluctivity_of(mu_r)?;
        self.require(mu_r > 1.0, "material", "beside `saturation` it needs a `mu_r` above 1")?;
        Ok(match self.case.keys.harmonic {
            Some(_) => Law::Linear { reluctivity },
            None => Law::Saturating(BhCurve::new(&hyperbolic_curve(mu_r, saturation))),
        })
    }

    fn law(&self) -> Result<Law> {
        let RegionKeys { mu_r, reluctivity, bh_curve, .. } = self.keys;
        let implied = self.keys.coercivity.filter(|_| self.keys.remanence.is_some());
        Ok(match (implied, mu_r, reluctivity, bh_curve) {
            (None, None, None, None) => self.law_of_material()?,
            (Some(coercivity), None, None, None) => self.law_of_data_sheet(coercivity)?,
            (None, Some(Permeability::One(mu_r)), None, None) => {
                Law::Linear { reluctivity: self.reluctivity_of(*mu_r)? }
            }
            (None, Some(Permeability::PerAxis(along_axes)), None, None) => {
                let [x, y, z] = along_axes.map(|mu_r| self.reluctivity_of(mu_r));
                Law::along_axes([x?, y?, z?])
            }
            (None, None, Some(reluctivity), None) => {
                let advice = "the reluctivity must be positive, from 1e-12 to 1e18";
                self.require(RELUCTIVITIES.contains(reluctivity), "reluctivity", advice)?;
                Law::Linear { reluctivity: *reluctivity }
            }
            (None, None, None, Some(ShortOr::Long(rows))) => Law::Saturating(self.curve(rows)?),
            _ => {
                let advice = "give only one of `mu_r`, `reluctivity`, `bh_curve`, and `coercivity` beside `remanence`";
                return Err(self.case.refusal(&["regions", self.name], advice));
            }
        })
    }

    fn stack(&self) -> Result<Option<Stack>> {
        let normal = match &self.keys.stacking_axis {
            None => Some(Vec3::axis(2)),
            Some(ShortOr::Short(word)) => {
                ["x", "y", "z"].iter().position(|axis| axis.eq_ignore_ascii_case(word)).map(Vec3::axis)
            }
            Some(ShortOr::Long(vector)) => Some(Vec3(*vector).unit()).filter(|normal| normal.norm() > 0.5),
        };
        self.require(normal.is_some(), "stacking_axis", "give \"x\", \"y\", \"z\", or a vector across the sheets")?;
        let fill = self.keys.stacking;
        self.require(fill.is_some() || self.keys.stacking_axis.is_none(), "stacking_axis", "this needs `stacking`")?;
        let is_valid = fill.is_none_or(|fill| fill > 0.0 && fill <= 1.0);
        self.require(is_valid, "stacking", "the fill factor must be above 0, and at most 1")?;
        Ok(fill.zip(normal).map(|(fill, normal)| Stack { fill, normal }))
    }

    /// Sheets and the gaps between them are side by side for flux along them, and in series for flux across.
    fn laminated(&self, law: Law, stack: Stack) -> Result<Law> {
        let Stack { fill, normal } = stack;
        let across = (0..3).find(|&axis| normal[axis].abs() == 1.0);
        match (law, across) {
            (Law::Saturating(steel), _) if fill < 1.0 => Ok(Law::Laminated(Lamination { steel, stack })),
            (law @ Law::Saturating(_), _) => Ok(law),
            (law, Some(across)) => {
                let reluctivities = law.initial_reluctivities();
                Ok(Law::along_axes([0, 1, 2].map(|axis| match reluctivities[axis] {
                    reluctivity if axis == across => fill * reluctivity + (1.0 - fill) / MU_0,
                    reluctivity => 1.0 / (fill / reluctivity + (1.0 - fill) * MU_0),
                })))
            }
            (_, None) => {
                let advice = "the sheets of a linear material must lie across x, y or z; give it a `bh_curve`";
                Err(self.case.refusal(&["regions", self.name, "stacking_axis"], advice))
            }
        }
    }

    fn curve(&self, listed: &[[f64; 2]]) -> Result<BhCurve> {
        // A row stands twice where two tables were pasted together.
        let repeats: Vec<&[[f64; 2]]> = listed.chunk_by(|a, b| a == b).collect();
        let rows: Vec<[f64; 2]> = repeats.iter().map(|repeat| repeat[0]).collect();
        let points = bh_curve::points(&rows);
        if let Some(place) = bh_curve::first_fall(&points) {
            let row = 1 + repeats[..place].iter().map(|repeat| repeat.len()).sum::<usize>();
            let advice = format!("the curve falls or stalls in row {row}; rows are [B, H], and both must rise");
            return Err(self.case.refusal(&["regions", self.name, "bh_curve"], advice));
        }
        self.require(points.iter().any(|point| point.b > 0.0), "bh_curve", "the curve needs a row beyond the origin")?;
        let advice = "these rows fit no magnetic material; they must be [B in T, H in A/m]";
        self.require(bh_curve::is_plausible(&points), "bh_curve", advice)?;
        for oddity in bh_curve::oddities(&points) {
            self.case.reporter.warn(format!("the BH curve of region `{}`: {oddity}", self.name));
        }
        Ok(BhCurve::new(&rows))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples::{compiled, model};
    use cotree_model::Constitutive;

    #[test]
    fn a_magnet_has_no_flux_density_at_its_coercivity_and_laminations_obey_the_rules_of_mixtures() {
        let core = |keys: &str| model(&format!("[regions.core]\n{keys}")).regions["core"].clone();
        for keys in ["mu_r = 1.1\ndirection = [0, -3, 0]", "remanence = [0, -1.2, 0]"] {
            let magnet = core(&format!("coercivity = 9e5\n{keys}"));
            let at_no_flux = magnet.law.field_strength(-magnet.remanence.unwrap().nominal().constant().unwrap());
            assert!((at_no_flux - Vec3([0.0, 9e5, 0.0])).norm() < 1e-6);
        }
        let stack = core("mu_r = 101\nstacking = 0.5").law.field_strength(Vec3([MU_0; 3]));
        assert!((stack - Vec3([1.0 / 51.0, 1.0 / 51.0, 51.0 / 101.0])).norm() < 1e-12);
    }

    #[test]
    fn keys_that_make_no_material_are_refused() {
        for (keys, words) in [
            ("mu_r = 0", "regions.core.mu_r: the permeability must be positive"),
            ("reluctivity = -1", "the reluctivity must be positive"),
            ("mu_r = 2\nreluctivity = 1", "only one of"),
            ("bh_curve = [[1, 100], [0.9, 200]]", "falls or stalls in row 2"),
            ("material = 'N43'", "unknown material `N43`; the nearest is"),
            ("material = 'N42'", "needs a `direction`"),
            ("material = 'N42'\nmu_r = 2", "its own curve"),
            ("remanence = [0, 0, 1.3]\ncoercivity = 1.6e6", "not the intrinsic"),
            ("remanence = [0, 0, 1.3]\ndirection = [1, 0, 0]", "a direction of its own"),
            ("mu_r = 9\nstacking = 0.9\nstacking_axis = [1, 1, 0]", "must lie across x, y or z"),
            ("stacking = 0.9\nstacking_axis = 'r'", "a vector across the sheets"),
            ("core_loss = { k = 1, alpha = 1.5 }", "give `k`, `alpha` and `beta`"),
            ("core_loss.table = [[50, 1, 1], [50, 1.5, 3], [100, 1, 3]]", "needs the region's `density`"),
            ("remanence = [0, 0, 1]\ntemperature_coefficients.remanence = -0.12", "a share per kelvin"),
            ("material = 'N42'\ndirection = [0, 0, 1]\ntemperature = 900", "no remanence is left"),
            ("bh_curve = [[0, 0]]", "beyond the origin"),
            ("bh_curve = [[1, 100]]\nremanence = [0, 0, 1]", "a magnet is linear"),
        ] {
            let error = compiled(&format!("[regions.core]\n{keys}")).unwrap_err();
            assert!(error.message.contains(words), "{error}");
        }
    }
}
