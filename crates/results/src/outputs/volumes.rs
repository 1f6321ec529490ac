//! The volume of the model, and the volume and the mass of all regions of each name in the whole device.

use super::evaluator::Evaluator;
use super::output::Output;
use crate::answers::Number::Scalar;
use crate::answers::Step::{Key, Name};
use crate::answers::{Answer, Path};
use crate::report::Report;
use cotree_geometry::Group;
use cotree_support::{PatchId, Result};
use indexmap::IndexSet;

pub(crate) struct Volumes;

impl Output for Volumes {
    fn phase(&self) -> &'static str {
        "volumes"
    }

    fn add_to(&self, report: &mut Report, evaluators: &[Evaluator<'_>]) -> Result<()> {
        let evaluator = &evaluators[0];
        let mesh = evaluator.problem.mesh;
        report.volume = evaluator.volume();
        let is_listed = |region: &&Group<PatchId>| !(mesh.is_without_air && region.members.is_empty());
        let names: IndexSet<&String> = mesh.regions.iter().filter(is_listed).map(|region| &region.name).collect();
        for name in names {
            let volume =
                mesh.mean_over_sectors(name, |region| evaluator.integrals.volumes[region]) * evaluator.copies();
            report.volumes.insert(name.clone(), volume);
            let answer = Answer::new(Path(vec![Key("volumes"), Name(name.clone())]), Scalar(volume), "m^3");
            report.answers.push(answer.in_column(format!("volumes.{name}")).incidental());

            let mut namesakes = mesh.regions.entries().filter(|(_, region)| region.name == *name);
            if let Some(density) = namesakes.find_map(|(region, _)| evaluator.problem.entry_of(region)?.density) {
                report.masses.insert(name.clone(), density * volume);
                let answer = Answer::new(Path(vec![Key("masses"), Name(name.clone())]), Scalar(density * volume), "kg");
                report.answers.push(answer.labelled(format!("mass of {name}")).incidental());
            }
        }
        Ok(())
    }
}
