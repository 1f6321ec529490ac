//! The field at points along straight lines.

use super::evaluator::Evaluator;
use super::output::Output;
use super::probes::PointAnswers;
use crate::answers::Step::{Index, Key};
use crate::answers::{Answer, Path};
use crate::probes::Reading;
use crate::report::{Line, Probe, Report};
use cotree_support::{Parallel, Result, Vec3};

pub(crate) struct Lines;

impl Output for Lines {
    fn phase(&self) -> &'static str {
        "lines"
    }

    fn is_linear(&self) -> bool {
        true
    }

    fn add_to(&self, report: &mut Report, evaluators: &[Evaluator<'_>]) -> Result<()> {
        for (place, line) in evaluators[0].problem.model.outputs.lines.iter().enumerate() {
            let curve =
                Curve::read(&evaluators[0], Path(vec![Key("lines"), Index(place)]), line.positions().collect())?;
            report.lines.push(Line { name: line.name.clone(), points: curve.points });
            report.answers.extend(curve.answers);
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
            evaluator.reporter.check_deadline().and_then(|()| evaluator.prober.read(point, evaluator.improves_curves))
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
