//! The flux through rectangles across the axes.

use super::evaluator::Evaluator;
use super::output::Output;
use crate::answers::Number::Scalar;
use crate::answers::Step::{Index, Key};
use crate::answers::{Answer, Path};
use crate::report::{Report, Section};
use crate::sections;
use cotree_support::Result;

pub(crate) struct Sections;

impl Output for Sections {
    fn phase(&self) -> &'static str {
        "sections"
    }

    fn is_linear(&self) -> bool {
        true
    }

    fn add_to(&self, report: &mut Report, evaluators: &[Evaluator<'_>]) -> Result<()> {
        let Evaluator { prober, problem, reporter, .. } = &evaluators[0];
        for (place, section) in problem.model.outputs.sections.iter().enumerate() {
            reporter.check_deadline()?;
            let name = &section.name;
            let through = sections::flux(prober, name, section.bounds, reporter)?;
            report.sections.push(Section {
                name: name.clone(),
                flux: through.flux,
                mean_b: through.mean_b(),
                flux_imag: None,
                mean_b_imag: None,
            });
            for (key, word, unit, divisor) in [("flux", "flux", "Wb", 1.0), ("mean_b", "mean B", "T", through.area)] {
                let path = Path(vec![Key("sections"), Index(place), Key(key)]);
                let answer =
                    Answer::new(path, Scalar(through.flux / divisor), unit).with_gross(through.gross / divisor);
                report.answers.push(
                    answer.labelled(format!("{word} through {name}")).in_column(format!("sections.{name}.{key}")),
                );
            }
        }
        Ok(())
    }
}
