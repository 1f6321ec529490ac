//! The integral of the [core loss](cotree_model::material::core_loss) over a region.

use super::cycle::Cycle;
use super::warn_of_few_times;
use crate::answers::Number::Scalar;
use crate::answers::Step::{Key, Name};
use crate::answers::{Answer, Path};
use crate::field::fluxes_of;
use crate::report::{FitErrors, Report};
use cotree_fem::Problem;
use cotree_fem::saturation::flux_density;
use cotree_fem::solution::Snapshot;
use cotree_model::material::core_loss::CoreLoss;
use cotree_model::{Constitutive, Region};
use cotree_spline::tensor::Basis;
use cotree_support::text::{percent, rounded};
use cotree_support::{Parallel, PatchId, RegionId, Reporter, Result, Vec3};
use indexmap::IndexMap;

/// The share of a loss that may lie beyond its law. The field at corners is beyond any.
const HARMLESS_SHARE: f64 = 0.1;

/// In watts.
#[derive(Clone, Copy, Default)]
pub(super) struct Heat {
    pub whole: f64,
    /// The same with every second time.
    pub of_fewer_times: f64,
    /// Where the flux density is higher than the law holds for.
    pub beyond_the_law: f64,
}

impl std::iter::Sum for Heat {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |sum, part| Self {
            whole: sum.whole + part.whole,
            of_fewer_times: sum.of_fewer_times + part.of_fewer_times,
            beyond_the_law: sum.beyond_the_law + part.beyond_the_law,
        })
    }
}

/// A region with a core loss, in a field that repeats.
pub(super) struct Core<'a> {
    pub region: &'a Region,
    pub law: &'a CoreLoss,
    pub cycle: &'a Cycle,
    pub halved: Option<&'a Cycle>,
}

impl Core<'_> {
    /// Of a small volume with these flux densities.
    pub(super) fn heat(&self, volume: f64, b: impl Iterator<Item = Vec3>) -> Heat {
        let Region { stack, law: constitutive, .. } = self.region;
        let in_sheet = |b: Vec3| stack.map_or(b, |stack| stack.in_sheet(b, constitutive.field_strength(b)));
        let b = Vec::from_iter(b.map(in_sheet));
        let filled = volume * stack.map_or(1.0, |stack| stack.fill);
        let [density, peak] = self.cycle.core_loss(self.law, &b);
        Heat {
            whole: filled * density,
            of_fewer_times: filled * self.halved.map_or(density, |halved| halved.core_loss(self.law, &b)[0]),
            beyond_the_law: if peak > self.law.highest_flux_density { filled * density } else { 0.0 },
        }
    }

    fn in_patch(&self, problem: &Problem<'_>, snapshots: &[&Snapshot], id: PatchId) -> Heat {
        let patch = &problem.mesh.patches[id];
        let fluxes =
            Vec::from_iter(snapshots.iter().map(|snapshot| fluxes_of(problem, patch, &snapshot.potential[id])));
        let in_slab = |slab| {
            let map = patch.map.on(&slab);
            let basis = Basis::new(&patch.space.knots, &slab);
            let b = Vec::from_iter(fluxes.iter().map(|fluxes| flux_density(&basis, &map, fluxes)));
            (0..map.size()).map(|point| self.heat(map.volume_at(point), b.iter().map(|b| b.at(point)))).sum::<Heat>()
        };
        patch.grid(0).slabs().map(in_slab).sum()
    }

    pub(super) fn warnings(&self, name: &str, heat: Heat) -> Vec<String> {
        /// For a frequency that was worked out from a period.
        const ROUNDING: f64 = 1e-6;
        let mut warnings = Vec::new();
        let frequency = self.cycle.frequency();
        let [lowest, highest] = self.law.frequencies;
        if frequency < (1.0 - ROUNDING) * lowest || frequency > (1.0 + ROUNDING) * highest {
            let frequency = rounded(frequency, 4);
            warnings.push(format!(
                "the core loss of region `{name}` is known from {lowest} to {highest} Hz, and is extrapolated to {frequency} Hz"
            ));
        }
        if heat.beyond_the_law > HARMLESS_SHARE * heat.whole {
            warnings.push(format!(
                "{} % of the core loss of region `{name}` arises above {} T, up to which its law holds, and is extrapolated",
                percent(heat.beyond_the_law / heat.whole),
                rounded(self.law.highest_flux_density, 3)
            ));
        }
        warnings
    }
}

/// By their names, the entries of the regions that have a core loss.
pub(super) fn lossy_regions<'a>(problem: &Problem<'a>) -> IndexMap<&'a String, (&'a Region, &'a CoreLoss)> {
    let with_its_law = |id: RegionId| {
        let region = problem.entry_of(id)?;
        Some((&problem.mesh.regions[id].name, (region, region.core_loss.as_ref()?)))
    };
    problem.mesh.regions.ids().filter_map(with_its_law).collect()
}

/// Returns the sum of the losses.
pub(super) fn add_to(
    report: &mut Report,
    problem: &Problem<'_>,
    snapshots: &[&Snapshot],
    cycle: &Cycle,
    reporter: &Reporter,
) -> Result<f64> {
    let halved = cycle.halved();
    let mesh = problem.mesh;
    for (name, (region, law)) in lossy_regions(problem) {
        reporter.check_deadline()?;
        let core = Core { region, law, cycle, halved: halved.as_ref() };
        let known = std::cell::RefCell::new(IndexMap::new());
        let in_region = |id: RegionId| {
            let patches =
                || mesh.regions[id].members.iter().map_on_threads(|&patch| core.in_patch(problem, snapshots, patch));
            *known.borrow_mut().entry(id).or_insert_with(|| patches().sum::<Heat>())
        };
        let of_device = |part: fn(Heat) -> f64| {
            problem.symmetry.images.len() as f64 * mesh.mean_over_sectors(name, |id| part(in_region(id)))
        };
        let heat = Heat {
            whole: of_device(|heat| heat.whole),
            of_fewer_times: of_device(|heat| heat.of_fewer_times),
            beyond_the_law: of_device(|heat| heat.beyond_the_law),
        };
        core.warnings(name, heat).into_iter().for_each(|warning| reporter.warn(warning));
        let answer = Answer::new(Path(vec![Key("core_losses"), Name(name.clone())]), Scalar(heat.whole), "W");
        let answer = Answer { floor: super::error_in_time([heat.whole, heat.of_fewer_times]), ..answer };
        let answer = answer.labelled(format!("core loss in {name}"));
        warn_of_few_times(&answer, reporter);
        report.answers.push(answer);
        report.core_losses.insert(name.clone(), heat.whole);
        let fit = law.table.as_ref().map(|table| FitErrors { rms: table.fit_errors[0], worst: table.fit_errors[1] });
        report.core_loss_fits.extend(fit.map(|fit| (name.clone(), fit)));
    }
    Ok(report.core_losses.values().sum())
}
