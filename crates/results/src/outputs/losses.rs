//! The heat in each conductor, and in the wire of each coil that has a resistance.

use super::evaluator::Evaluator;
use super::output::{Output, mean};
use crate::answers::Number::Scalar;
use crate::answers::Step::{Key, Name};
use crate::answers::{Answer, Path};
use crate::report::Report;
use cotree_model::coil::in_series;
use cotree_support::Result;
use indexmap::IndexSet;

pub(crate) struct Losses;

impl Output for Losses {
    fn phase(&self) -> &'static str {
        "losses"
    }

    fn add_to(&self, report: &mut Report, evaluators: &[Evaluator<'_>]) -> Result<()> {
        let problem = evaluators[0].problem;
        let conducting = problem.materials.ids_where(|material| material.is_a_conductor);
        let conductors: IndexSet<&String> = conducting.map(|region| &problem.mesh.regions[region].name).collect();
        for region in conductors {
            add(
                report,
                region,
                mean(evaluators, |evaluator| evaluator.field.loss_in_region(region) * evaluator.copies()),
            );
        }
        let wires = problem.model.circuit.iter().flat_map(|circuit| circuit.coils()).zip(in_series(&problem.coils));
        for (wire, copies) in wires.filter(|(wire, _)| wire.resistance > 0.0) {
            add(
                report,
                &wire.name,
                wire.resistance * mean(evaluators, |evaluator| evaluator.problem.coils[copies.start].current.powi(2)),
            );
        }
        Ok(())
    }
}

fn add(report: &mut Report, name: &str, watts: f64) {
    report.losses.get_or_insert_default().insert(name.to_owned(), watts);
    let answer = Answer::new(Path(vec![Key("losses"), Name(name.to_owned())]), Scalar(watts), "W");
    report.answers.push(answer.labelled(format!("losses in {name}")));
}
