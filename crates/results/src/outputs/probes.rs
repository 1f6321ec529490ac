//! `B`, `H` and `J` at single points.

use super::evaluator::Evaluator;
use super::output::Output;
use crate::answers::Number::Vector;
use crate::answers::Step::{Index, Key};
use crate::answers::{Answer, Convergence, Path, Remark};
use crate::probes::Reading;
use crate::report::{Probe, Report};
use cotree_fem::Problem;
use cotree_model::MU_0;
use cotree_support::text::triple;
use cotree_support::{Result, Vec3};

/// Of a probe's position.
const PLACE_DIGITS: usize = 6;

pub(crate) struct Probes {
    pub points: Vec<Vec3>,
}

impl Output for Probes {
    fn phase(&self) -> &'static str {
        "probes"
    }

    fn is_linear(&self) -> bool {
        true
    }

    fn add_to(&self, report: &mut Report, evaluators: &[Evaluator<'_>]) -> Result<()> {
        let Evaluator { problem, mirrors, prober, reporter, .. } = &evaluators[0];
        let unit = problem.model.unit;
        let readings = prober.probe(&self.points, reporter)?;
        for (number, (&point, reading)) in self.points.iter().zip(readings).enumerate() {
            let reading = mirrors.mean_reading(point, reading);
            report.probes.push(Probe::new(point, reading));

            let place = format!("{} {}", triple(point / unit.metres(), PLACE_DIGITS), unit.symbol());
            let PointAnswers { b, h, j } =
                PointAnswers::new(problem, &Path(vec![Key("probes"), Index(number)]), reading);
            report.answers.extend([b.labelled(format!("B at {place}")), h.labelled(format!("H at {place}"))]);
            report.answers.extend(j.map(|j| j.labelled(format!("J at {place}"))));
        }
        Ok(())
    }
}

/// The accuracy applies to `B`, from which `H` follows.
pub(crate) struct PointAnswers {
    pub b: Answer,
    pub h: Answer,
    /// Only in a conductor.
    pub j: Option<Answer>,
}

impl PointAnswers {
    pub(crate) fn new(problem: &Problem<'_>, point: &Path, reading: Reading) -> Self {
        let b = Answer::new(point.then(Key("b")), Vector(reading.b), "T").with_gross(reading.gross_b);
        let mut h = Answer::new(point.then(Key("h")), Vector(reading.h), "A/m").incidental();
        if reading.b.norm() > 0.0 {
            h = h.with_gross(reading.gross_b * (reading.h.norm() / reading.b.norm()).min(1.0 / MU_0));
        }
        let remark = reading.is_on_an_edge.then_some(Remark::Infinite);
        let is_nearly_known = reading.is_integral && problem.has_only_given_sources();
        let convergence = Convergence::Pointwise;
        let [b, h] = [b, h].map(|answer| Answer { remark, is_nearly_known, convergence, ..answer });
        let j = reading.current.map(|current| Answer {
            convergence,
            ..Answer::new(point.then(Key("j")), Vector(current.density), "A/m^2").with_gross(current.gross)
        });
        Self { b, h, j }
    }
}
