//! The results that are wanted of a solution, and the report that they fill.

use super::evaluator::{Common, Evaluator};
use super::output::Output;
use super::{
    circles, circuit, coils, demagnetisation, energy, forces, lines, losses, peaks, probes, sections, volumes,
};
use crate::answers::{Answer, Convergence};
use crate::coils::{FreeCoils, Solved};
use crate::mirrors::Mirrors;
use crate::{Field, ModelFacts, Report};
use cotree_fem::Problem;
use cotree_fem::problem::Material;
use cotree_model::coil;
use cotree_support::{Reporter, Result, Vec3};

pub(crate) struct Request<'a> {
    /// In the order of their answers.
    outputs: Vec<Box<dyn Output>>,
    pub(super) common: Common<'a>,
}

impl<'a> Request<'a> {
    /// `problem` has the sources of all times. `more_probes` come after those of the model.
    pub(crate) fn new(
        problem: &'a Problem<'a>,
        more_probes: &[Vec3],
        facts: &'a ModelFacts,
        reporter: &Reporter,
    ) -> Self {
        let points = [&problem.model.outputs.probes[..], more_probes].concat();
        let may_be_zero = !(points.is_empty() && problem.model.outputs.forces.is_empty() && problem.coils.is_empty());
        // Without a mesh of the air, what cancels does so to the accuracy of the integrals.
        let is_worth_proving = may_be_zero && !problem.mesh.is_without_air;
        let proven = reporter.timed("mirrors", || is_worth_proving.then(|| facts.mirrors(problem, reporter)));
        let mirrors = Mirrors { symmetry: &problem.symmetry, proven: proven.unwrap_or_default() };
        let common = Common { mirrors, free_coils: FreeCoils::new(facts), probe_count: points.len() };
        let outputs: Vec<Box<dyn Output>> = vec![
            Box::new(forces::Forces),
            Box::new(losses::Losses),
            Box::new(volumes::Volumes),
            Box::new(probes::Probes { points }),
            Box::new(lines::Lines),
            Box::new(circles::Circles),
            Box::new(peaks::Peaks),
            Box::new(demagnetisation::Margins),
            Box::new(sections::Sections),
            Box::new(circuit::CurrentsAndVoltages),
            Box::new(coils::Coils),
            Box::new(energy::Energy),
        ];
        Self { outputs, common }
    }

    pub(crate) fn evaluator(
        &'a self,
        field: &'a Field<'a>,
        solved: Solved<'_>,
        reporter: &'a Reporter,
    ) -> Result<Evaluator<'a>> {
        Evaluator::new(field, solved, &self.common, reporter)
    }

    /// Adds all results to a report.
    pub(crate) fn fill(&self, report: Report, evaluators: &[Evaluator<'_>]) -> Result<Report> {
        fill(report, self.outputs.iter().map(Box::as_ref), evaluators)
    }

    /// A report of nothing but the results that are linear in one part of a harmonic field.
    pub(crate) fn linear_results(&self, evaluator: &Evaluator<'_>) -> Result<Report> {
        let linear = self.outputs.iter().map(Box::as_ref).filter(|output| output.is_linear());
        fill(Report::default(), linear, std::slice::from_ref(evaluator))
    }
}

fn fill<'a>(
    mut report: Report,
    outputs: impl Iterator<Item = &'a (dyn Output + 'static)>,
    evaluators: &[Evaluator<'_>],
) -> Result<Report> {
    let Evaluator { problem, reporter, .. } = evaluators[0];
    for output in outputs {
        reporter.timed(output.phase(), || output.add_to(&mut report, evaluators))?;
        // An integral that the deadline has cut short has left its result to the mesh.
        reporter.check_deadline()?;
    }
    if has_a_path_beside_a_part(problem) {
        let of_the_field = |answer: &&mut Answer| answer.convergence != Convergence::Slow && !answer.is_a_volume();
        report.answers.iter_mut().filter(of_the_field).for_each(|answer| answer.convergence = Convergence::Erratic);
    }
    Ok(report)
}

/// The mesh is graded towards the box round a path, and not along its wire. So what the wire induces in a part nearby is
/// resolved as the elements happen to fall.
fn has_a_path_beside_a_part(problem: &Problem<'_>) -> bool {
    /// As a share of the box's diagonal.
    const NEAR: f64 = 0.05;
    let paths = problem.coils.iter().filter(|coil| matches!(coil.path, coil::Path::Polygon(_)));
    paths.filter_map(|coil| coil.path.bounds()).any(|bounds| {
        let nearby = bounds.grown(NEAR * bounds.diagonal());
        let answers_the_field = |material: &Material| material.law.is_iron() || material.conducts();
        problem
            .mesh
            .patches
            .iter()
            .any(|patch| answers_the_field(&problem.materials[patch.region]) && patch.map.bounds().meets(&nearby))
    })
}
