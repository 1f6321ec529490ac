//! What a source that is given by a formula asks of the knots.
//!
//! A mesh that misses a source's detail misses it alike at every degree, so no comparison of results would show it. The
//! formula itself is therefore searched, and what no knots can follow is warned of.
//!
//! | Found by | What | It gets |
//! |---|---|---|
//! | [`waves`] | Rises and falls | Even elements |
//! | [`fronts`] | A jump or a steep front on one plane of a patch | A knot, or small elements |
//! | [`footprint`] | A small spot | Small elements, which grow away from it |

mod demand;
mod findings;
mod footprint;
mod fronts;
mod waves;

use cotree_geometry::level::Level;
use cotree_geometry::locate::Locator;
use cotree_geometry::multipatch::find_groups;
use cotree_geometry::{Multipatch, PLACE_DIGITS};
use cotree_model::formula::{Spot, Switch, VectorFormula};
use cotree_model::{FieldSource, Model};
use cotree_support::text::triple;
use cotree_support::{Bounds, Parallel, PatchId, Reporter, Result, Table};
pub(crate) use demand::{Demand, elements_per_detail};
use findings::{Findings, on_line};
use footprint::Footprint;

/// One formula, in the patches that it applies to.
struct Search<'a> {
    multipatch: &'a Multipatch,
    locator: &'a Locator<'a>,
    unit: f64,
    elements_per_detail: usize,
    formula: &'a VectorFormula,
    switches: Vec<Switch>,
    spots: &'a [Spot],
    /// Those of them that are too thin to be found in the patches.
    unseen: Vec<&'a Spot>,
}

impl Search<'_> {
    fn in_patch(&self, patch: PatchId) -> Findings {
        let map = &self.multipatch.patches[patch].map;
        let mut findings = Findings::default();
        if self.formula.is_constant_within(map.bounds()) {
            return findings;
        }
        let mut footprints: Vec<Footprint<'_>> = self
            .spots
            .iter()
            .filter_map(|spot| Footprint::new(spot, map, |point| self.locator.within(patch, point)))
            .collect();
        let is_unseen = |footprint: &&Footprint<'_>| self.unseen.iter().any(|&spot| std::ptr::eq(spot, footprint.spot));
        findings.unresolved = footprints.iter().find(is_unseen).map(Footprint::place);
        footprints.retain(Footprint::has_a_hit);
        let witnesses: Vec<[f64; 3]> = footprints.iter().flat_map(Footprint::witnesses).collect();
        for switch in self.switches.iter().filter(|switch| switch.argument.range(map.bounds()).has_both_signs()) {
            fronts::Search { formula: self.formula, switch, patch: &self.multipatch.patches[patch] }
                .add_to(&mut findings, &witnesses);
        }
        // A spot whose jumps all have knots needs no more.
        let are_jumps_followed = findings.unresolved.is_none();
        for footprint in
            footprints.iter().filter(|footprint| !(are_jumps_followed && footprint.spot.subformula.jumps()))
        {
            footprint.add_to(&mut findings, self.elements_per_detail);
        }
        for (direction, demand) in findings.demands.iter_mut().enumerate() {
            let merged = demand.merged_jump();
            let variation = waves::variation(self.formula, map, self.unit, direction);
            demand.add(&variation.demand);
            let bare_front = variation.fronts.into_iter().find(|&at| !demand.follows(at, 1.0 / waves::STEPS as f64));
            let unmet = demand.drop_what_cannot_be_met().or(merged).or(bare_front);
            let place = unmet.map(|at| map.at(on_line(direction, at.clamp(0.0, 1.0), [0.5; 2])).position);
            findings.unresolved = findings.unresolved.or(place);
        }
        findings
    }
}

/// The patches that an entry of `[regions]` applies to.
fn patches_of(entry: &str, multipatch: &Multipatch, model: &Model) -> Vec<PatchId> {
    // The materials are checked later, and name what is wrong with a region better.
    let named = |name: &str| find_groups(&multipatch.regions, name, "region").unwrap_or_default();
    let has_no_entry = |region: &usize| {
        !multipatch.regions[*region].name.eq_ignore_ascii_case("air")
            && model.regions.keys().all(|name| !named(name).contains(region))
    };
    let regions: Vec<usize> =
        if entry == "default" { (0..multipatch.regions.len()).filter(has_no_entry).collect() } else { named(entry) };
    regions.into_iter().flat_map(|region| multipatch.regions[region].members.iter().copied()).collect()
}

/// What a formula asks of each of some patches.
fn findings(
    formula: &VectorFormula,
    patches: &[PatchId],
    multipatch: &Multipatch,
    model: &Model,
    reporter: &Reporter,
) -> Result<Vec<Findings>> {
    let bounds = Bounds::around(patches.iter().flat_map(|&patch| multipatch.patches[patch].map.bounds().corners()));
    let spots = if patches.is_empty() { Vec::new() } else { formula.spots(bounds, reporter)? };
    let fills_a_patch = |spot: &Spot| patches.iter().any(|&patch| spot.holds(multipatch.patches[patch].map.center()));
    let search = Search {
        multipatch,
        locator: &Locator::new(multipatch.patches.iter().map(|patch| &patch.map)),
        unit: model.unit.metres(),
        elements_per_detail: elements_per_detail(Level::of(model)),
        formula,
        switches: formula.switches(),
        spots: &spots,
        unseen: spots.iter().filter(|spot| spot.is_thinner_than_its_cells() && !fills_a_patch(spot)).collect(),
    };
    patches.iter().map_on_threads(|&patch| reporter.check_deadline().map(|()| search.in_patch(patch))).collect()
}

/// For each direction of each patch. It is empty if no source varies.
pub(crate) fn demands(
    multipatch: &Multipatch,
    model: &Model,
    reporter: &Reporter,
) -> Result<Table<PatchId, [Demand; 3]>> {
    let mut demands: Table<PatchId, [Demand; 3]> = Table::new();
    for (name, region) in &model.regions {
        for (key, source) in [("remanence", &region.remanence), ("current_density", &region.current_density)] {
            let formula = source.as_ref().map(FieldSource::nominal);
            let Some(formula) = formula.filter(|formula| formula.constant().is_none()) else { continue };
            if demands.is_empty() {
                demands = Table::filled(multipatch.patches.len(), Default::default());
            }
            let patches = patches_of(name, multipatch, model);
            let findings = findings(formula, &patches, multipatch, model, reporter)?;
            for (&patch, found) in patches.iter().zip(&findings) {
                for (demand, found) in demands[patch].iter_mut().zip(&found.demands) {
                    demand.add(found);
                }
            }
            if let Some(place) = findings.iter().find_map(|found| found.unresolved) {
                reporter.warn(format!(
                    "the `{key}` of region `{name}` has a jump or a detail near {} that the mesh cannot follow, so results \
                     may be further off than their uncertainties say; draw its pieces as parts of their own",
                    triple(place, PLACE_DIGITS)
                ));
            }
        }
    }
    Ok(demands)
}

#[cfg(test)]
mod tests {
    use crate::samples::meshed;
    use cotree_case::samples::model;
    use cotree_support::PatchId;
    use std::f64::consts::PI;

    fn mesh_for(remanence: &str) -> crate::MeshedCase {
        meshed(model(&format!(
            "geometry = {{ shape = 'cube', patches = 1 }}
             mesh = {{ degree = 2, subdivisions = 1 }}
             regions.default.remanence = [0, 0, '{remanence}']"
        )))
    }

    fn knots_for(remanence: &str) -> [Vec<(f64, usize)>; 3] {
        mesh_for(remanence).patches[PatchId(0)].space.knots.each_ref().map(|knots| knots.interior().collect())
    }

    #[test]
    fn a_jump_gets_a_knot_at_which_b_may_jump_too() {
        let [along_x, along_y, along_z] = knots_for("sign(sin(3 * y))");
        assert!(along_x.is_empty() && along_z.is_empty());
        assert_eq!(along_y.len(), 2);
        for ((place, times), expected) in along_y.into_iter().zip([1.0 / 3.0, 2.0 / 3.0]) {
            assert!((place - expected).abs() < 1e-9 && times == 2);
        }
    }

    #[test]
    fn a_wave_gets_elements_and_a_gentle_formula_none() {
        // It falls or rises ten times over the cube.
        assert_eq!(knots_for("cos(10 * x)").map(|knots| knots.len() + 1), [20, 1, 1]);
        assert_eq!(knots_for("sin(x) + y * z").map(|knots| knots.len()), [0; 3]);
    }

    #[test]
    fn a_stripe_between_all_samples_gets_its_two_knots() {
        for stripe in ["step(x - 1) * step(1.0001 - x)", "step(0.00005 - abs(x - 1.00005))"] {
            let [along_x, ..] = knots_for(stripe);
            let jumps: Vec<f64> = along_x.iter().filter(|knot| knot.1 == 2).map(|knot| knot.0 * PI).collect();
            assert!(jumps.len() == 2 && (jumps[0] - 1.0).abs() + (jumps[1] - 1.0001).abs() < 1e-9, "{along_x:?}");
        }
    }

    #[test]
    fn what_no_knot_can_follow_is_warned_of() {
        for (remanence, is_followed) in [
            ("step(x - 1) * sign(z - 2)", true),
            ("tanh(1000 * (x - 1))", true),
            ("exp(-((x - 1)^2 + (y - 2)^2) / 1e-4)", true),
            ("step(x + z - 2)", false),
            ("tanh(1000 * (x - y - 1))", false),
            ("step(1e-8 - (x - 1)^2 - (y - 2)^2 - (z - 1)^2)", false),
            ("step(x - 1) * step(1.000001 - x)", false),
            ("exp(-(x - y)^2 / 1e-4)", false),
            ("sign(sin(300 * x))", false),
        ] {
            assert_eq!(mesh_for(remanence).warnings.is_empty(), is_followed, "{remanence}");
        }
    }
}
