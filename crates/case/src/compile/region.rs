//! From the keys of one `[regions.NAME]` table to its region.

use super::compiler::Compiler;
use crate::alternatives::{Permeability, ShortOr};
use crate::grades::{self, GRADES, Grade};
use crate::keys::RegionKeys;
use cotree_model::material::bh_curve::{self, BhCurve};
use cotree_model::{FieldSource, Law, MU_0, Region, Term};
use cotree_support::text::{rounded, suggest};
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
    RegionEntry { case, name, keys }.region()
}

/// One `[regions.NAME]` table.
struct RegionEntry<'a> {
    case: &'a Compiler<'a>,
    name: &'a str,
    keys: &'a RegionKeys,
}

impl RegionEntry<'_> {
    fn require(&self, holds: bool, key: &str, message: &str) -> Result<()> {
        self.case.require(holds, &["regions", self.name, key], message)
    }

    fn region(&self) -> Result<Region> {
        let grade = self.grade()?;
        let law = self.laminated(self.law(grade)?)?;
        let remanence = self.remanence(grade, &law)?;
        let is_linear = remanence.is_none() || law.nonlinear().is_none();
        self.require(is_linear, "remanence", "a magnet is linear: give it `mu_r`, not `bh_curve`")?;
        let uniform_remanence = remanence.as_ref().and_then(|remanence| remanence.nominal().constant());
        if uniform_remanence.is_some_and(|remanence| remanence.norm() > LIKELY_REMANENCE) {
            self.case.reporter.warn(format!(
                "the remanence of region `{}` is above {LIKELY_REMANENCE} T; it must be in tesla, not in A/m or gauss",
                self.name
            ));
        }
        let conductivity = self.keys.conductivity.unwrap_or(0.0);
        self.require(conductivity >= 0.0, "conductivity", "the conductivity must not be negative")?;
        self.require(
            !self.keys.insulated || self.keys.conductivity.is_some(),
            "insulated",
            "this needs a `conductivity`",
        )?;
        self.require(
            self.keys.density.is_none_or(|density| density > 0.0),
            "density",
            "the density must be positive, in kg/m^3",
        )?;
        if self.keys.density.is_some_and(|density| density < LEAST_LIKELY_DENSITY) {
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
            density: self.keys.density.map(|density| density * self.keys.stacking.unwrap_or(1.0)),
            grade: self.keys.material.clone(),
            is_laminated: self.keys.stacking.is_some(),
            is_a_graded_magnet: matches!(grade, Some(Grade::Magnet { .. })),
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

    fn grade(&self) -> Result<Option<Grade>> {
        let Some(name) = &self.keys.material else { return Ok(None) };
        let grade = grades::named(name);
        let unknown = format!("unknown material `{name}`; {}", suggest(name, GRADES.map(|(known, _)| known)));
        self.require(grade.is_some(), "material", &unknown)?;
        let RegionKeys { mu_r, reluctivity, bh_curve, remanence, coercivity, .. } = self.keys;
        let is_alone = mu_r.is_none() && reluctivity.is_none() && bh_curve.is_none() && remanence.is_none();
        let advice = "a named material has its own curve; give a magnet only its `direction`";
        self.require(is_alone && coercivity.is_none(), "material", advice)?;
        Ok(grade)
    }

    /// A magnet's line meets `B = 0` at its coercivity, so `B_r = μ H_c`.
    fn remanence(&self, grade: Option<Grade>, law: &Law) -> Result<Option<FieldSource>> {
        let strength = match (grade, self.keys.coercivity) {
            (Some(Grade::Magnet { remanence, .. }), _) => remanence,
            (_, Some(coercivity)) if self.keys.remanence.is_none() => {
                self.require(matches!(law, Law::Linear { .. }), "coercivity", "this needs one `mu_r` for all axes")?;
                self.checked_coercivity(coercivity)? / law.typical_reluctivity()
            }
            _ => {
                let advice =
                    "this goes with `coercivity` or a magnet's `material`; `remanence` has a direction of its own";
                self.require(self.keys.direction.is_none(), "direction", advice)?;
                return self.source(&self.keys.remanence, "remanence");
            }
        };
        let direction = self.keys.direction.unwrap_or(Vec3::ZERO).unit();
        self.require(direction.is_finite(), "direction", "this magnet needs a `direction`, such as [0, 0, 1]")?;
        self.source(&Some((direction * strength).0.map(Term::Number)), "direction")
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

    fn law(&self, grade: Option<Grade>) -> Result<Law> {
        let RegionKeys { mu_r, reluctivity, bh_curve, .. } = self.keys;
        let implied = self.keys.coercivity.filter(|_| self.keys.remanence.is_some());
        Ok(match (grade, implied, mu_r, reluctivity, bh_curve) {
            (Some(Grade::Magnet { mu_r, .. }), ..) => Law::Linear { reluctivity: 1.0 / (MU_0 * mu_r) },
            (Some(Grade::Steel(rows)), ..) => Law::Saturating(BhCurve::new(rows)),
            (_, None, None, None, None) => Law::Linear { reluctivity: 1.0 / MU_0 },
            (_, Some(coercivity), None, None, None) => self.law_of_data_sheet(coercivity)?,
            (_, None, Some(Permeability::One(mu_r)), None, None) => {
                Law::Linear { reluctivity: self.reluctivity_of(*mu_r)? }
            }
            (_, None, Some(Permeability::PerAxis(along_axes)), None, None) => {
                let [x, y, z] = along_axes.map(|mu_r| self.reluctivity_of(mu_r));
                Law::along_axes([x?, y?, z?])
            }
            (_, None, None, Some(reluctivity), None) => {
                let advice = "the reluctivity must be positive, from 1e-12 to 1e18";
                self.require(RELUCTIVITIES.contains(reluctivity), "reluctivity", advice)?;
                Law::Linear { reluctivity: *reluctivity }
            }
            (_, None, None, None, Some(ShortOr::Long(rows))) => Law::Saturating(self.curve(rows)?),
            _ => {
                let advice = "give only one of `mu_r`, `reluctivity`, `bh_curve`, and `coercivity` beside `remanence`";
                return Err(self.case.refusal(&["regions", self.name], advice));
            }
        })
    }

    /// Sheets across z and the gaps between them are side by side for flux along them, and in series for flux across.
    fn laminated(&self, law: Law) -> Result<Law> {
        let Some(fill) = self.keys.stacking else { return Ok(law) };
        self.require(fill > 0.0 && fill <= 1.0, "stacking", "the fill factor must be above 0, and at most 1")?;
        self.require(!matches!(law, Law::Saturating(_)), "stacking", "only a linear material can be laminated")?;
        let [x, y, z] = law.initial_reluctivities();
        let along = |reluctivity: f64| 1.0 / (fill / reluctivity + (1.0 - fill) * MU_0);
        Ok(Law::along_axes([along(x), along(y), fill * z + (1.0 - fill) / MU_0]))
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
            ("material = 'team13-steel'\nstacking = 0.9", "only a linear"),
            ("bh_curve = [[0, 0]]", "beyond the origin"),
            ("bh_curve = [[1, 100]]\nremanence = [0, 0, 1]", "a magnet is linear"),
        ] {
            let error = compiled(&format!("[regions.core]\n{keys}")).unwrap_err();
            assert!(error.message.contains(words), "{error}");
        }
    }
}
