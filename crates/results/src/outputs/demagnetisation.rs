//! How near magnets come to losing their magnetisation: `−H · B_r / |B_r|`, as a share of the intrinsic coercivity.

use super::evaluator::Evaluator;
use super::output::Output;
use crate::Field;
use crate::answers::Number::Scalar;
use crate::answers::Step::{Key, Name};
use crate::answers::{Answer, Convergence, Path};
use crate::peaks::Distribution;
use crate::report::{Demagnetisation, Report};
use cotree_linalg::lanes::VectorField;
use cotree_model::Constitutive;
use cotree_spline::nurbs::MapValues;
use cotree_spline::quadrature::Grid;
use cotree_support::{PatchId, Result};

/// Of the intrinsic coercivity. Makers of sintered magnets promise the knee at this share or above.
const KNEE: f64 = 0.9;

pub(crate) struct Margins;

impl Field<'_> {
    /// At some positions in a patch, from `B` there. Nothing, unless it is of a magnet with an intrinsic coercivity.
    pub fn demagnetisation(&self, patch: PatchId, positions: &VectorField, b: &VectorField) -> Option<Vec<f64>> {
        let coercivity = self.problem.entry_of(self.mesh.patches[patch].region)?.intrinsic_coercivity?;
        let material = self.material(patch);
        let remanence = material.remanence.as_ref()?.on(positions).ok()?;
        let at = |point: usize| {
            let h = material.law.field_strength(b.at(point) - remanence.at(point));
            -h.dot(remanence.at(point)) / (coercivity * remanence.at(point).norm()).max(f64::MIN_POSITIVE)
        };
        Some((0..b.size()).map(at).collect())
    }
}

impl Output for Margins {
    fn phase(&self) -> &'static str {
        "demagnetisation"
    }

    fn add_to(&self, report: &mut Report, evaluators: &[Evaluator<'_>]) -> Result<()> {
        let Evaluator { field, problem, reporter, .. } = evaluators[0];
        let opposing = |id: PatchId, grid: &Grid, map: &MapValues| {
            let shares = field.demagnetisation(id, &map.positions, &field.b_on(id, grid, map));
            shares.unwrap_or_else(|| vec![0.0; map.size()])
        };
        for region in &problem.model.outputs.demagnetisation {
            let distribution = Distribution::new(problem.mesh, &problem.mesh.region(region)?, &opposing);
            let [worst, share] = [distribution.peak(), distribution.share_above(KNEE)];
            report.demagnetisation.insert(region.clone(), Demagnetisation { worst, share });
            if worst > KNEE {
                reporter.warn(format!(
                    "over 1 % of region `{region}` is beyond its knee, and would stay weaker; all results are those of a magnet that does not"
                ));
            }
            let answer = |key: &'static str, value: f64, label: String| {
                let path = Path(vec![Key("demagnetisation"), Name(region.clone()), Key(key)]);
                Answer { convergence: Convergence::Erratic, ..Answer::new(path, Scalar(value), "").labelled(label) }
            };
            report.answers.push(answer("worst", worst, format!("demagnetisation of {region}, H / HcJ")));
            // Its accuracy is a share of the whole volume.
            report
                .answers
                .push(Answer { scale: 1.0, ..answer("share", share, format!("share of {region} beyond the knee")) });
        }
        Ok(())
    }
}
