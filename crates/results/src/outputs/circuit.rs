//! The currents and the voltages of the coils, and of the elements of their circuit.

use super::evaluator::Evaluator;
use super::output::Output;
use crate::answers::Number::Scalar;
use crate::answers::Step::{Key, Name};
use crate::answers::{Answer, Path};
use crate::report::Report;
use crate::selection::SMALL_SHARE;
use cotree_model::circuit::Branch;
use cotree_support::Result;
use indexmap::IndexMap;

pub(crate) struct CurrentsAndVoltages;

/// One of the two.
struct Quantity {
    key: &'static str,
    words: &'static str,
    unit: &'static str,
    is_given: fn(&Branch) -> bool,
    /// That of a coil is refined for from this share of the circuit's largest.
    least_share: f64,
}

/// A coil with a very small current is as good as open, and has its result in its voltage.
const CURRENT: Quantity = Quantity {
    key: "currents",
    words: "current in",
    unit: "A",
    is_given: |branch| branch.given_current().is_some(),
    least_share: 1e-3,
};
const VOLTAGE: Quantity = Quantity {
    key: "voltages",
    words: "voltage on",
    unit: "V",
    is_given: |branch| branch.given_voltage().is_some(),
    least_share: 0.0,
};

impl Quantity {
    /// What is given needs no mesh, and people are shown it only as a course in time. The values of a netlist's elements are by-products.
    fn add_to(
        &self,
        answers: &mut Vec<Answer>,
        branches: &[Branch],
        values: &[f64],
        is_in_time: bool,
    ) -> IndexMap<String, f64> {
        let largest = values.iter().map(|value| value.abs()).fold(0.0, f64::max);
        for (branch, &value) in branches.iter().zip(values) {
            let answer = Answer::new(Path(vec![Key(self.key), Name(branch.name.clone())]), Scalar(value), self.unit)
                .with_gross(largest)
                .labelled(format!("{} {}", self.words, branch.name));
            answers.push(match ((self.is_given)(branch), branch.is_a_coil()) {
                (true, _) => Answer {
                    is_nearly_known: true,
                    is_refined_for: false,
                    label: answer.label.clone().filter(|_| is_in_time),
                    ..answer
                },
                (false, true) if branch.given_voltage().is_some() => answer,
                (false, true) => Answer { is_refined_for: value.abs() >= self.least_share * largest, ..answer },
                (false, false) => Answer { is_refined_for: value.abs() >= SMALL_SHARE * largest, ..answer },
            });
        }
        branches.iter().map(|branch| branch.name.clone()).zip(values.iter().copied()).collect()
    }
}

impl Output for CurrentsAndVoltages {
    fn phase(&self) -> &'static str {
        "circuit"
    }

    fn is_linear(&self) -> bool {
        true
    }

    fn add_to(&self, report: &mut Report, evaluators: &[Evaluator<'_>]) -> Result<()> {
        let problem = evaluators[0].problem;
        if let (Some(circuit), Some(readings)) = (&problem.model.circuit, &problem.readings) {
            let is_in_time = problem.model.analysis.is_transient();
            report.currents = CURRENT.add_to(&mut report.answers, &circuit.branches, &readings.currents, is_in_time);
            report.voltages = VOLTAGE.add_to(&mut report.answers, &circuit.branches, &readings.voltages, is_in_time);
        }
        Ok(())
    }
}
