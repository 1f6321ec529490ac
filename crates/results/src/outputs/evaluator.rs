//! One field, with the work that several kinds of results share.

use crate::coils::{CoilResults, FreeCoils, Solved};
use crate::field::Integrals;
use crate::mirrors::Mirrors;
use crate::probes::{Effort, Prober};
use crate::source_integral::{SourceIntegral, Targets};
use crate::{Field, integrals};
use cotree_fem::Problem;
use cotree_support::{Error, Reporter, Result};
use std::sync::OnceLock;

/// With more points than this on lines and circles, each is read off the mesh as it is.
const MOST_IMPROVED_POINTS: usize = 10_000;
/// About how many points the integral round a circle reads.
const POINTS_ROUND_A_CIRCLE: usize = 1000;
/// The same along a line.
const POINTS_ALONG_A_LINE: usize = 200;

/// What all fields of one solution have in common.
pub(crate) struct Common<'a> {
    pub mirrors: Mirrors<'a>,
    pub free_coils: FreeCoils<'a>,
    pub probe_count: usize,
}

pub(crate) struct Evaluator<'a> {
    pub field: &'a Field<'a>,
    pub problem: &'a Problem<'a>,
    pub mirrors: &'a Mirrors<'a>,
    pub prober: Prober<'a>,
    /// Whether the points of lines and circles are worth more than the mesh's own value.
    improves_curves: bool,
    pub integrals: Integrals,
    pub coils: CoilResults,
    for_forces: OnceLock<Option<SourceIntegral<'a>>>,
    pub reporter: &'a Reporter,
}

impl<'a> Evaluator<'a> {
    pub(crate) fn new(
        field: &'a Field<'a>,
        solved: Solved<'_>,
        common: &'a Common<'a>,
        reporter: &'a Reporter,
    ) -> Result<Self> {
        let integrals = reporter.timed("volume and energy", || integrals::integrate(field))?;
        if !integrals.energy.is_finite() {
            return Err(Error::solve_failed("the field overflows; check the size of the sources and materials"));
        }
        let outputs = &field.problem.model.outputs;
        let on_lines: usize = outputs.lines.iter().map(|line| line.points).sum();
        let on_circles: usize = outputs.circles.iter().map(|circle| circle.points).sum();
        let in_integrals = POINTS_ROUND_A_CIRCLE * outputs.circles.len() + POINTS_ALONG_A_LINE * outputs.lines.len();
        let points = common.probe_count + on_lines + on_circles + in_integrals;
        let is_needed = points > 0 || field.mesh.is_without_air;
        let for_points = || is_needed.then(|| SourceIntegral::new(field, Targets::of_count(points))).flatten();
        Ok(Self {
            field,
            problem: field.problem,
            mirrors: &common.mirrors,
            prober: Prober::new(field, reporter.timed("sources", for_points)),
            improves_curves: on_lines + on_circles + outputs.circles.len() <= MOST_IMPROVED_POINTS,
            integrals,
            coils: reporter.timed("linkages", || CoilResults::new(field, solved, &common.free_coils, reporter)),
            for_forces: OnceLock::new(),
            reporter,
        })
    }

    /// For the points of lines and circles, whose errors count beside `scale`.
    pub(crate) fn effort_on_curves(&self, scale: f64) -> Effort {
        if self.improves_curves { Effort::Best { scale } } else { Effort::Least }
    }

    /// How many copies of the mesh make the whole device.
    pub(crate) fn copies(&self) -> f64 {
        self.problem.symmetry.images.len() as f64
    }

    /// Of the model as it is drawn, air included.
    pub(crate) fn volume(&self) -> f64 {
        self.integrals.volumes.iter().sum::<f64>() * self.problem.symmetry.found_images().len() as f64
    }

    /// `∫ ∫ H dB`, of the whole device.
    pub(crate) fn energy(&self) -> f64 {
        self.integrals.energy * self.copies() + self.coils.missed_energy
    }

    /// It is made when the first force needs it.
    pub(crate) fn source_integral_for_forces(&self) -> Option<&SourceIntegral<'a>> {
        self.for_forces.get_or_init(|| SourceIntegral::new(self.field, Targets::Many)).as_ref()
    }
}
