//! The heat of the eddy currents within the strands of a [wire](cotree_model::coil::Wire).
//!
//! The field at a strand is that of the solution, in which the winding's current is spread evenly and the strands' eddy currents are left out.

use super::cycle::{Cycle, HarmonicSum};
use crate::Field;
use crate::probes::{Effort, Prober};
use crate::source_integral::{SourceIntegral, Targets};
use cotree_fem::Problem;
use cotree_fem::solution::Snapshot;
use cotree_model::MU_0;
use cotree_model::coil::{Coil, Path, Wire, WireSample};
use cotree_support::{Parallel, Reporter, Result, Vec3};
use std::f64::consts::PI;
use std::ops::Range;

/// Across a winding, for each level. So the quadrature is refined with the mesh.
const PIECES_PER_LEVEL: usize = 2;
/// For a mesh that is no level.
const PLAIN_LEVEL: usize = 3;
/// A field along a strand makes this share of the heat of one across it.
const SHARE_ALONG: f64 = 0.5;

/// One named coil, at each of some instants.
pub(super) struct Strands<'a> {
    pub coil: &'a Coil,
    pub wire: Wire,
    samples: Vec<WireSample>,
    /// For each instant.
    currents: Vec<f64>,
    /// For each instant and each sample.
    b: Vec<Vec<Vec3>>,
}

/// No mesh follows a thin wire, so the field along a path comes from the integral over the sources.
fn flux_densities(field: &Field<'_>, samples: &[WireSample], is_a_path: bool) -> Result<Vec<Vec3>> {
    let integral = is_a_path.then(|| SourceIntegral::new(field, Targets::of_count(samples.len()))).flatten();
    let prober = Prober::new(field, integral);
    let at = |sample: &WireSample| match is_a_path {
        true => Ok(Some(prober.read(sample.position, Effort::FOR_ONE_POINT)?.b)),
        false => Ok(prober.plain_b(sample.position)),
    };
    let found: Vec<Option<Vec3>> = samples.iter().map_on_threads(at).collect::<Result<_>>()?;
    found.into_iter().collect::<Option<_>>().ok_or_else(|| cotree_support::Error::refused("its wire leaves the air"))
}

impl<'a> Strands<'a> {
    /// `copies` are the places of its coils.
    pub(super) fn new(
        problem: &'a Problem<'_>,
        copies: Range<usize>,
        instants: &[(Problem<'_>, &Snapshot)],
        reporter: &Reporter,
    ) -> Result<Self> {
        let coil = &problem.coils[copies.start];
        let pieces = PIECES_PER_LEVEL * problem.model.meshing.level.unwrap_or(PLAIN_LEVEL);
        let of_copy = |copy: &Coil| copy.path.wire_samples(pieces, problem.symmetry.is_round());
        let samples = Vec::from_iter(problem.coils[copies.clone()].iter().flat_map(of_copy));
        let mut b = Vec::new();
        for (problem, snapshot) in instants {
            reporter.check_deadline()?;
            let field = Field::of_snapshot(problem, snapshot);
            let found = flux_densities(&field, &samples, matches!(coil.path, Path::Polygon(_)));
            b.push(found.map_err(|error| problem.model.refusal(&["coils", &coil.name, "wire"], error))?);
        }
        let currents = instants.iter().map(|(problem, _)| problem.coils[copies.start].current).collect();
        Ok(Self { coil, wire: problem.model.wires[&coil.name], samples, currents, b })
    }

    /// The mean of `B²` for one ampere that the strands of a path make among themselves, as a round bundle. Its middle line has none of that.
    fn own_field_of_a_path(&self) -> f64 {
        let Path::Polygon(path) = &self.coil.path else { return 0.0 };
        let others = 1.0 - (self.coil.turns * self.wire.strands).recip();
        others.max(0.0) * (MU_0 * self.coil.turns).powi(2) / (8.0 * PI * path.section.area())
    }

    pub(super) fn skin_loss(&self, cycle: &Cycle) -> f64 {
        HarmonicSum::new(cycle, &|omega| 0.5 * self.wire.skin_resistance(omega)).of(|instant| self.currents[instant])
    }

    pub(super) fn proximity_loss(&self, cycle: &Cycle) -> f64 {
        let in_one_tesla = |omega: f64| self.wire.proximity_loss(omega);
        let sum = HarmonicSum::new(cycle, &in_one_tesla);
        let at_sample = |place: usize| {
            let WireSample { direction, weight, .. } = self.samples[place];
            let along = |unit: Vec3| sum.of(|instant| self.b[instant][place].dot(unit));
            weight * ((0..3).map(Vec3::axis).map(along).sum::<f64>() - (1.0 - SHARE_ALONG) * along(direction))
        };
        let length: f64 = self.samples.iter().map(|sample| sample.weight).sum();
        let of_the_field = (0..self.samples.len()).map_on_threads(at_sample).sum::<f64>() / length;
        of_the_field + self.own_field_of_a_path() * sum.of(|instant| self.currents[instant])
    }

    /// The eddy currents of thick strands change the field of their neighbours, which the formula does not know.
    pub(super) fn warn_of_thick_strands(&self, cycle: &Cycle, reporter: &Reporter) {
        /// In skin depths.
        const THICKEST: f64 = 2.0;
        let depths = self.wire.diameter / self.wire.skin_depth(2.0 * PI * cycle.frequency());
        if depths > THICKEST && (self.coil.turns * self.wire.strands > 1.0 || self.coil.bends.is_some()) {
            reporter.warn(format!(
                "the wire of coil `{}` is {depths:.1} skin depths thick; in a tight winding its losses can then be off by tens of per cent, so draw the turns as a solid conductor",
                self.coil.name
            ));
        }
    }
}
