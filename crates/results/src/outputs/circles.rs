//! The field at points round circles, its harmonics or those of its integral along the axis, and `∮ H · dl`.

use super::evaluator::Evaluator;
use super::lines::Curve;
use super::output::Output;
use crate::answers::Number::Scalar;
use crate::answers::Step::{Index, Key};
use crate::answers::{Answer, Convergence, Path};
use crate::circles::{self, Harmonic};
use crate::line_integral::{LineIntegral, LineIntegrator};
use crate::multipoles::{self, Multipoles};
use crate::report::{Circle, Report};
use cotree_model::outputs::ProbeCircle;
use cotree_support::Result;

/// People see the harmonics of a circle that have at least this share of the largest, but no more than so many.
const VISIBLE_HARMONIC: f64 = 0.01;
/// The same for integrated ones. It is the unit in which they are specified.
const VISIBLE_MULTIPOLE: f64 = 1e-4;
const MOST_VISIBLE_HARMONICS: usize = 10;

/// The errors of a mesh that is itself round do not average out along a circle.
const CONVERGENCE: Convergence = Convergence::Pointwise;

pub(crate) struct Circles;

impl Output for Circles {
    fn phase(&self) -> &'static str {
        "circles"
    }

    fn is_linear(&self) -> bool {
        true
    }

    fn add_to(&self, report: &mut Report, evaluators: &[Evaluator<'_>]) -> Result<()> {
        for (place, circle) in evaluators[0].problem.model.outputs.circles.iter().enumerate() {
            let name = &circle.name;
            let path = Path(vec![Key("circles"), Index(place)]);
            let Curve { points, answers, scale } =
                Curve::read(&evaluators[0], path.clone(), circle.positions().collect())?;
            report.answers.extend(answers);

            let round = circles::round(&evaluators[0].prober, circle)?;
            let integral = Answer::new(path.then(Key("h_integral")), Scalar(round.amperes), "A")
                .with_gross(round.gross)
                .labelled(format!("integral of H round {name}"))
                .in_column(format!("circles.{name}.h_integral"));
            // Round no current it is zero, which is then the point of asking.
            report.answers.push(Answer {
                scale: round.gross,
                floor: circles::ACCURACY * round.gross,
                convergence: CONVERGENCE,
                ..integral
            });
            let spectrum = match circle.length {
                Some(length) => Spectrum::integrated(&evaluators[0], circle, length, scale)?,
                None => Spectrum::on_circle(round.harmonics, scale),
            };
            report.answers.extend(spectrum.answers(&path, name));
            report.circles.push(Circle {
                name: name.clone(),
                h_integral: round.amperes,
                harmonics: spectrum.harmonics,
                points,
                ..Circle::default()
            });
        }
        Ok(())
    }
}

/// The harmonics of a circle.
struct Spectrum {
    harmonics: Vec<Harmonic>,
    is_integrated: bool,
    floor: f64,
    is_nearly_known: bool,
}

impl Spectrum {
    /// `scale` is the largest `|B|` on the circle.
    fn on_circle(harmonics: Vec<Harmonic>, scale: f64) -> Self {
        Self { harmonics, is_integrated: false, floor: circles::ACCURACY * scale, is_nearly_known: false }
    }

    fn integrated(evaluator: &Evaluator<'_>, circle: &ProbeCircle, length: [f64; 2], scale: f64) -> Result<Self> {
        let integrator = LineIntegrator::new(&evaluator.prober, evaluator.reporter);
        let integral_at = |angle: f64| {
            let integral =
                integrator.along(length.map(|end| circle.point(angle, end)), evaluator.effort_on_curves(scale))?;
            Ok(LineIntegral { value: circle.polar_components(integral.value, angle), ..integral })
        };
        let Multipoles { harmonics, error, is_of_sources } = multipoles::of(&integral_at)?;
        let is_nearly_known = is_of_sources && evaluator.problem.has_only_given_sources();
        Ok(Self { harmonics, is_integrated: true, floor: error, is_nearly_known })
    }

    /// The components that people are shown. Integrated ones are known by their normal and skew parts.
    fn shown(&self, harmonic: &Harmonic) -> Vec<(&'static str, f64)> {
        let &Harmonic { radial, tangential, axial, normal, skew, .. } = harmonic;
        if self.is_integrated {
            vec![("normal", normal), ("skew", skew), ("axial", axial)]
        } else {
            vec![("radial", radial), ("tangential", tangential), ("axial", axial)]
        }
    }

    fn answers(&self, circle: &Path, name: &str) -> Vec<Answer> {
        let mut sizes: Vec<f64> =
            self.harmonics.iter().flat_map(|of| self.shown(of)).map(|(_, size)| size.abs()).collect();
        sizes.sort_by(|a, b| b.total_cmp(a));
        let largest = sizes[0];
        let (visible, unit, what) =
            if self.is_integrated { (VISIBLE_MULTIPOLE, "T m", "integral of B") } else { (VISIBLE_HARMONIC, "T", "B") };
        let least_visible = sizes[MOST_VISIBLE_HARMONICS].max(visible * largest);
        let mut answers = Vec::new();
        for harmonic in &self.harmonics {
            let &Harmonic { order, radial, tangential, axial, normal, skew, .. } = harmonic;
            let all =
                [("radial", radial), ("tangential", tangential), ("axial", axial), ("normal", normal), ("skew", skew)];
            for (key, amplitude) in all {
                let is_visible =
                    amplitude.abs() > least_visible && self.shown(harmonic).iter().any(|&(shown, _)| shown == key);
                let path = circle.then(Key("harmonics")).then(Index(order)).then(Key(key));
                let answer = Answer {
                    floor: self.floor,
                    is_nearly_known: self.is_nearly_known,
                    convergence: if self.is_integrated { Convergence::Regular } else { CONVERGENCE },
                    column: Some(format!("circles.{name}.harmonics.{order}.{key}")),
                    label: is_visible.then(|| format!("{key} {what} on {name}, order {order}")),
                    ..Answer::new(path, Scalar(amplitude), unit).with_gross(largest)
                };
                // The accuracy of a multipole is a share of the main one.
                let is_asked_for = self.is_integrated && is_visible;
                answers.push(if is_asked_for { Answer { scale: largest, ..answer } } else { answer.incidental() });
            }
        }
        answers
    }
}
