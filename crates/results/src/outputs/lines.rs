//! The field at points along straight lines, and its integral.

use super::evaluator::Evaluator;
use super::output::Output;
use super::probes::PointAnswers;
use crate::answers::Number::Vector;
use crate::answers::Step::{Index, Key};
use crate::answers::{Answer, Path};
use crate::line_integral::{self, LineIntegrator};
use crate::probes::Reading;
use crate::report::{Line, Probe, Report};
use cotree_support::{Parallel, Result, Vec3};
use std::cell::LazyCell;

pub(crate) struct Lines;

impl Output for Lines {
    fn phase(&self) -> &'static str {
        "lines"
    }

    fn is_linear(&self) -> bool {
        true
    }

    fn add_to(&self, report: &mut Report, evaluators: &[Evaluator<'_>]) -> Result<()> {
        let evaluator = &evaluators[0];
        let integrator = LazyCell::new(|| LineIntegrator::new(&evaluator.prober, evaluator.reporter));
        for (place, line) in evaluator.problem.model.outputs.lines.iter().enumerate() {
            let path = Path(vec![Key("lines"), Index(place)]);
            let curve = Curve::read(evaluator, path.clone(), line.positions().collect())?;
            report.answers.extend(curve.answers);

            let integral = integrator.along([line.from, line.to], evaluator.effort_on_curves(curve.scale))?;
            let answer = Answer {
                natural_scale: integral.gross,
                unresolved: integral.unresolved,
                floor: line_integral::ACCURACY * integral.gross,
                is_nearly_known: integral.is_of_sources && evaluator.problem.has_only_given_sources(),
                ..Answer::new(path.then(Key("b_integral")), Vector(integral.value), "T m").with_gross(integral.gross)
            };
            let answer = answer.labelled(format!("integral of B along {}", line.name));
            report.answers.push(answer.in_column(format!("lines.{}.b_integral", line.name)).into_by_product());
            report.lines.push(Line {
                name: line.name.clone(),
                b_integral: integral.value,
                b_integral_imag: None,
                points: curve.points,
            });
        }
        Ok(())
    }
}

/// The points of a line or a circle.
pub(crate) struct Curve {
    pub points: Vec<Probe>,
    pub answers: Vec<Answer>,
    /// The largest finite `|B|` on it. The accuracy of each point is a share of that.
    pub scale: f64,
}

impl Curve {
    /// A curve is meant to cross the borders of regions. So its points never warn, and can share the threads.
    pub(crate) fn read(evaluator: &Evaluator<'_>, path: Path, positions: Vec<Vec3>) -> Result<Self> {
        let read = |&point: &Vec3| {
            evaluator
                .reporter
                .check_deadline()
                .and_then(|()| evaluator.prober.read(point, evaluator.effort_on_curves(0.0)))
        };
        // Of several refusals the first is told, however the threads ran.
        let readings: Vec<Result<Reading>> = positions.iter().map_on_threads(read).collect();
        let readings: Vec<Reading> = readings.into_iter().collect::<Result<_>>()?;

        let finite = readings.iter().filter(|reading| !reading.is_on_an_edge);
        let scale = finite.map(|reading| reading.b.norm()).fold(0.0, f64::max);
        let mut curve = Self { points: Vec::new(), answers: Vec::new(), scale };
        for (place, (point, reading)) in positions.into_iter().zip(readings).enumerate() {
            curve.points.push(Probe::new(point, reading));
            let PointAnswers { b, h, j } =
                PointAnswers::new(evaluator.problem, &path.then(Key("points")).then(Index(place)), reading);
            curve.answers.extend([Answer { scale, ..b }, h]);
            curve.answers.extend(j.map(Answer::incidental));
        }
        Ok(curve)
    }
}
