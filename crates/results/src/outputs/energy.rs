//! The energy of the field, and the L2 norm of its difference from an exact one.

use super::evaluator::Evaluator;
use super::output::{Output, mean};
use crate::answers::Number::Scalar;
use crate::answers::Step::Key;
use crate::answers::{Answer, Path, Remark};
use crate::integrals;
use crate::report::Report;
use cotree_support::{Result, Vec3};

pub(crate) struct Energy;

impl Output for Energy {
    fn phase(&self) -> &'static str {
        "energy"
    }

    fn add_to(&self, report: &mut Report, evaluators: &[Evaluator<'_>]) -> Result<()> {
        let Evaluator { problem, coils, integrals, .. } = &evaluators[0];
        report.energy = mean(evaluators, |evaluator| evaluator.energy());
        report.error_b = integrals::has_exact_field(problem).then(|| integrals.squared_error.sqrt());

        // W = Σ I λ / 2 + the share of the other sources.
        let floors =
            problem.coils.iter().zip(&coils.linkages).map(|(coil, linkage)| 0.5 * coil.current.abs() * linkage.floor);
        let unresolved = |evaluator: &Evaluator<'_>| {
            let of_coils = evaluator.problem.coils.iter().zip(&evaluator.coils.unresolved);
            of_coils.map(|(coil, henries)| 0.5 * henries * coil.current.powi(2)).sum()
        };
        let is_infinite = problem.model.geometry.is_open() && problem.applied_field() != Vec3::ZERO;
        // Every report has it, so it counts as asked for only where nothing else is.
        let is_alone = report.answers.iter().all(Answer::is_a_volume) && problem.model.outputs.values.is_empty();
        report.answers.push(Answer {
            is_asked_for: is_alone,
            is_refined_for: is_alone,
            floor: floors.sum(),
            unresolved: mean(evaluators, unresolved),
            remark: is_infinite.then_some(Remark::Infinite),
            ..Answer::new(Path(vec![Key("energy")]), Scalar(report.energy), "J").labelled("energy".into())
        });
        Ok(())
    }
}
