//! Forces and torques on regions, coils and the rotor.
//!
//! There are two methods. Maxwell's stress serves any body, but holds the body's own field, whose force is zero but for the mesh's
//! error. The [integral over the other sources](crate::source_integral) lacks that error, but is slower. So it is taken where too much
//! of the stress cancels.

use super::evaluator::Evaluator;
use super::output::Output;
use crate::answers::Number::Vector;
use crate::answers::Step::{Key, Name};
use crate::answers::{Answer, Convergence, Path};
use crate::forces::{Body, BodyForce, Wrench};
use crate::report::Report;
use crate::torque;
use cotree_mesh::symmetry::Image;
use cotree_model::ROTOR;
use cotree_support::text::rounded;
use cotree_support::{Error, Result, Vec3};

/// Beside iron, the stress gives a force well unless more than this many times the force cancels in it.
const MOST_CANCELLING_STRESS: f64 = 3.0;
/// Across a thin gap the integral is slow, and the force is seldom weak.
const MOST_CANCELLING_AT_A_GAP: f64 = 30.0;

/// The share of a force by which its two estimates may differ without a warning.
const TOLERATED_SHARE: f64 = 0.1;
/// A force that is zero by symmetry is all error. No difference counts below this share of the forces that cancel in it.
const NEGLIGIBLE_SHARE: f64 = 1e-6;

/// Of the terms of a sum, rounding leaves less than this share.
const CANCELLED: f64 = 1e-12;

pub(crate) struct Forces;

impl Output for Forces {
    fn phase(&self) -> &'static str {
        "forces"
    }

    fn add_to(&self, report: &mut Report, evaluators: &[Evaluator<'_>]) -> Result<()> {
        let problem = evaluators[0].problem;
        let center = problem.model.outputs.torque_center.unwrap_or(Vec3::ZERO);
        for name in &problem.model.outputs.forces {
            let body = Body::named(problem, name)?;
            let BodyForce { wrench, gross, quadrature } = mean_force(evaluators, name)?;
            let Wrench { force, torque } = evaluators[0].mirrors.mean_wrench(name, wrench.about(center), center);
            // Such as the pulls on the sectors of a rotor.
            let cancels_to_rounding = force.norm() <= CANCELLED * gross;
            let force = if cancels_to_rounding { Vec3::ZERO } else { force };
            report.forces.insert(name.clone(), force);
            report.torques.insert(name.clone(), torque);

            let rotor = problem.model.rotor.filter(|_| name == ROTOR);
            let lever = rotor.map_or_else(|| lever(&evaluators[0], &body, center), |rotor| rotor.radius);
            let is_slow = rotor.is_none() && body.is_in_contact_with_iron(problem);
            // One quadrature gives both, so a small one of the two has the error of the large one.
            let floor = quadrature.unwrap_or(0.0) * force.norm().hypot(torque.norm() / lever);
            let answer = |key, word, value, unit, arm: f64| Answer {
                floor: floor * arm,
                convergence: if is_slow { Convergence::Slow } else { Convergence::Regular },
                is_nearly_known: quadrature.is_some() && problem.has_only_given_sources(),
                ..Answer::new(Path(vec![Key(key), Name(name.clone())]), Vector(value), unit)
                    .with_gross(gross * arm)
                    .labelled(format!("{word} on {name}"))
            };
            let mut of_force = answer("forces", "force", force, "N", 1.0);
            // A pull on a rotor matters only beside the forces that drive it. One that the sectors cancel is zero.
            if problem.model.is_the_rotor(name) && !cancels_to_rounding {
                of_force.scale = of_force.scale.max(torque.norm() / lever);
            }
            let mut of_torque = answer("torques", "torque", torque, "N m", lever);
            if rotor.is_none() {
                of_force.natural_scale = torque.norm() / lever;
                of_torque.natural_scale = force.norm() * body.bounds(problem).diagonal() / 2.0;
            }
            if problem.model.outputs.torque_center.is_none() {
                of_torque = of_torque.into_by_product();
            }
            report.answers.extend([of_force, of_torque]);
        }
        Ok(())
    }
}

/// From the torque's centre to the far end of the body.
fn lever(evaluator: &Evaluator<'_>, body: &Body<'_>, center: Vec3) -> f64 {
    let reaches = body.bounds(evaluator.problem).corners().map(|corner| (corner - center).norm());
    reaches.into_iter().filter(|reach| reach.is_finite()).fold(0.0, f64::max)
}

/// Over a period. The torque is about the origin.
fn mean_force(evaluators: &[Evaluator<'_>], name: &str) -> Result<BodyForce> {
    let forces: Vec<BodyForce> = evaluators.iter().map(|evaluator| force_on(evaluator, name)).collect::<Result<_>>()?;
    let count = forces.len() as f64;
    let mean = |of: fn(&BodyForce) -> Vec3| forces.iter().map(of).sum::<Vec3>() / count;
    Ok(BodyForce {
        wrench: Wrench { force: mean(|of| of.wrench.force), torque: mean(|of| of.wrench.torque) },
        gross: forces.iter().map(|force| force.gross).sum::<f64>() / count,
        quadrature: forces[0].quadrature,
    })
}

fn force_on(evaluator: &Evaluator<'_>, name: &str) -> Result<BodyForce> {
    evaluator.reporter.check_deadline()?;
    let body = Body::named(evaluator.problem, name)?;
    match evaluator.problem.model.rotor.filter(|_| name == ROTOR) {
        Some(rotor) => on_rotor(evaluator, &body, rotor.radius),
        None => on_body(evaluator, &body, name),
    }
}

/// The stress beside the gap gives all but the torque about z, which the mortar gives far better.
fn on_rotor(evaluator: &Evaluator<'_>, rotor: &Body<'_>, radius: f64) -> Result<BodyForce> {
    let (BodyForce { mut wrench, .. }, _) =
        rotor.stress_on(evaluator.field, &evaluator.problem.symmetry.images, evaluator.reporter)?;
    let torque = torque::on_rotor(evaluator.field)?;
    wrench.torque[2] = torque.value * evaluator.copies();
    Ok(BodyForce { wrench, gross: torque.gross * evaluator.copies() / radius, quadrature: None })
}

/// Nothing, for a body that has more than air round it, or that conducts: the integral over a conductor's volume is too slow.
fn by_integral(evaluator: &Evaluator<'_>, body: &Body<'_>, images: &[Image]) -> Option<BodyForce> {
    let conducts = evaluator.problem.mesh.ids().any(|patch| body.holds(patch) && evaluator.field.conducts(patch));
    if conducts || !body.is_free(evaluator.problem) {
        return None;
    }
    evaluator.source_integral_for_forces()?.force_on(body, images, evaluator.reporter)
}

/// A mirror that cuts a body completes it. Its image in any other mirror is another body.
fn on_body(evaluator: &Evaluator<'_>, body: &Body<'_>, name: &str) -> Result<BodyForce> {
    let Evaluator { field, problem, reporter, .. } = *evaluator;
    let images = problem.symmetry.images_under(|mirror| mirror.is_found || body.is_cut_by(mirror));
    if problem.mesh.is_without_air {
        let force =
            evaluator.source_integral_for_forces().and_then(|sources| sources.force_on(body, &images, reporter));
        let failure = format!("the force on `{name}` does not settle; check whether a winding runs through a magnet");
        return reporter.check_deadline().and(force.ok_or(Error::solve_failed(failure)));
    }
    let faces_a_thin_gap = body.faces_a_thin_gap(field);
    // Without iron, the integral does not depend on the mesh at all. Tetrahedra give the own field of a magnet or a coil poorly.
    let depends_little = if problem.mesh.has_tetrahedra() { !body.has_iron(problem) } else { !problem.has_iron() };
    let prefers_the_integral = !faces_a_thin_gap && depends_little;
    if prefers_the_integral && let Some(force) = by_integral(evaluator, body, &images) {
        return Ok(force);
    }

    let (by_stress, discrepancy) = body.stress_on(field, &images, reporter)?;
    let size = by_stress.wrench.force.norm();
    let most_cancelling = if faces_a_thin_gap { MOST_CANCELLING_AT_A_GAP } else { MOST_CANCELLING_STRESS };
    let cancels_too_much = by_stress.gross > most_cancelling * size;
    if !prefers_the_integral
        && cancels_too_much
        && let Some(force) = by_integral(evaluator, body, &images)
    {
        return Ok(force);
    }

    reporter.detail(format!("the force on `{name}` is uncertain by about {discrepancy:.1e} N"));
    // A level is solved to be compared with another, which says more than this.
    let is_uncertain = discrepancy > f64::max(TOLERATED_SHARE * size, NEGLIGIBLE_SHARE * by_stress.gross);
    if is_uncertain && problem.model.meshing.level.is_none() {
        reporter.warn(format!(
            "the force on region `{name}` is uncertain by about {} N; raise the degree or the subdivisions",
            rounded(discrepancy, 1)
        ));
    }
    Ok(by_stress)
}
