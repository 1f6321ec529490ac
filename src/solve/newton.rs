//! Newton's method for saturating steel.
//!
//! The solution minimises the convex energy `φ(u) = ∫ w(|B|) − f · u`. Each step solves with the tangent
//! matrix, and then goes along the step to where the slope of `φ` is nearly zero.

use super::families::{Family, are_few};
use super::{Equations, Settings, Vectors};
use crate::assembly::saturation::{Line, SaturatingPatch};
use crate::ieti::Preconditioner;
use crate::ieti::local::FactoredPatch;
use crate::linalg::{add_scaled, dot};
use crate::support::notes::{self, timed};
use crate::{Error, PatchId, Result};
use rayon::prelude::*;
use std::sync::Arc;

/// The tolerance of a linear solve far from the solution.
const LOOSE: f64 = 1e-2;

type Steel<'a> = [Option<SaturatingPatch<'a>>];

/// Factorises the steel's tangent matrices. Linear patches keep their factors.
fn linearise(equations: &mut Equations<'_>, steel: &Steel<'_>, potential: &Vectors) -> Result<()> {
    let (problem, layout) = (equations.problem, equations.layout);
    let threaded = are_few(steel.iter().flatten().count());
    let renew = |(index, (patch, coefficient)): (usize, (&mut Arc<FactoredPatch>, &mut f64))| {
        if let Some(steel) = &steel[index] {
            let (alone, matrix) =
                (Family { members: vec![index], plan: patch.plan.clone() }, steel.tangent(&potential[index]));
            (*patch, *coefficient) = (alone.factor(problem, layout, Arc::new(matrix.0), threaded)?.remove(0), matrix.1);
        }
        Ok(())
    };
    let patches =
        equations.solver.patches.par_iter_mut().zip(&mut equations.solver.coefficients).enumerate().with_max_len(1);
    layout.comm.agree(timed("tangent factorisation", || patches.try_for_each(renew)))?;
    equations.solver.refresh(&steel.iter().map(Option::is_some).collect::<Vec<bool>>())
}

/// `(H, curl w)` on every patch.
fn internal_loads(equations: &Equations<'_>, steel: &Steel<'_>, potential: &Vectors) -> Vectors {
    let of_patch = |((patch, steel), values): ((&Arc<FactoredPatch>, &Option<SaturatingPatch<'_>>), &Vec<f64>)| {
        steel.as_ref().map_or_else(|| patch.matrix.apply(values), |steel| steel.internal_load(values))
    };
    equations.solver.patches.par_iter().zip(steel).zip(potential).map(of_patch).collect()
}

/// Where a rising function that starts at −1 comes close to zero, trying 1 first.
fn near_root(slope: impl Fn(f64) -> f64) -> f64 {
    const CLOSE: f64 = 0.05;
    const LONGEST: f64 = 8.0;
    let (mut low, mut high, mut length) = ((0.0, -1.0), None, 1.0);
    for _ in 0..60 {
        let value = slope(length);
        if value.abs() <= CLOSE || (value < 0.0 && length >= LONGEST) {
            return length;
        }
        if value < 0.0 {
            low = (length, value)
        } else {
            high = Some((length, value))
        }
        length =
            high.map_or(1.5 * length, |high| low.0 + (high.0 - low.0) * (low.1 / (low.1 - high.1)).clamp(0.2, 0.8));
    }
    low.0
}

/// The length of a step along which the energy starts to fall at the rate `descent`.
fn step_length(equations: &Equations<'_>, steel: &Steel<'_>, potential: &Vectors, step: &Vectors, descent: f64) -> f64 {
    enum Share<'a> {
        Quadratic(f64),
        Saturating(&'a SaturatingPatch<'a>, Box<Line>),
    }
    let share = |(index, patch): (usize, &Arc<FactoredPatch>)| match &steel[index] {
        Some(steel) => Share::Saturating(steel, Box::new(steel.line(&potential[index], &step[index]))),
        None => Share::Quadratic(dot(&patch.matrix.apply(&step[index]), &step[index])),
    };
    let shares: Vec<Share<'_>> = equations.solver.patches.par_iter().enumerate().map(share).collect();
    near_root(|length| {
        let gain = |share: &Share<'_>| match share {
            Share::Quadratic(curvature) => length * curvature,
            Share::Saturating(steel, line) => steel.slope_gain(line, length),
        };
        let gains: Vec<f64> = shares.par_iter().map(gain).collect();
        equations.layout.comm.total(gains.iter().sum()) / descent - 1.0
    })
}

pub(super) fn solve(equations: &mut Equations<'_>, settings: &Settings<'_>) -> Result<Vectors> {
    let (problem, layout) = (equations.problem, equations.layout);
    let saturating = |&id: &PatchId| {
        let patch = &problem.mesh.patches[id];
        problem.materials[patch.region].curve().map(|curve| SaturatingPatch::new(patch, curve))
    };
    let steel: Vec<Option<SaturatingPatch<'_>>> = layout.own.par_iter().map(saturating).collect();
    let saved =
        layout.comm.agree(settings.checkpoint.as_ref().map_or(Ok(None), |file| file.load(problem.mesh, layout)))?;
    let (mut potential, loads) = (saved.unwrap_or_else(|| equations.zeros()), equations.total_loads());
    // Only under the Dirichlet preconditioner does a loose solve still give a direction of descent.
    let loosest = if settings.options.preconditioner == Preconditioner::Dirichlet { LOOSE } else { 0.0 };
    let (mut size_before, mut size, bar) = (1.0_f64, 1.0_f64, notes::progress("Newton", 100));
    for number in 1..=settings.max_newton_steps {
        if equations.dot(&potential, &potential) > 0.0 {
            linearise(equations, &steel, &potential)?;
        }
        let (internal, mut residual) = (internal_loads(equations, &steel, &potential), loads.clone());
        residual.iter_mut().zip(&internal).for_each(|(residual, internal)| add_scaled(residual, -1.0, internal));
        let fixed = if number == 1 { equations.boundary_change(&potential) } else { equations.zeros() };
        // Until the boundary values hold, the energy says nothing about a step.
        let moves_boundary = equations.dot(&fixed, &fixed) > 1e-28 * equations.dot(&potential, &potential);
        let tolerance = size.min(loosest).max(settings.tolerance);
        let step = equations.solve(residual.clone(), &fixed, tolerance)?;
        let (descent, energy) = (equations.dot(&residual, &step), equations.dot(&internal, &potential));
        size = if moves_boundary {
            1.0
        } else {
            (descent.abs() / energy.max(descent.abs()).max(f64::MIN_POSITIVE)).sqrt()
        };
        let is_safe = moves_boundary || descent <= 0.0 || size < 1e-6;
        let length = if is_safe {
            1.0
        } else {
            timed("line search", || step_length(equations, &steel, &potential, &step, descent))
        };
        potential.iter_mut().zip(&step).for_each(|(values, step)| add_scaled(values, length, step));
        // What is left shrinks at least as the steps did.
        let left = size * (size / size_before).max(tolerance).max((length - 1.0).abs()).min(1.0);
        (equations.statistics.residual, size_before) = (left, size);
        equations.statistics.newton_steps.push(size);
        notes::detail(format!("Newton step {number}: size {size:.2e}, length {length:.3}"));
        bar.set_position((100.0 * left.ln() / settings.tolerance.ln()) as u64);
        settings.checkpoint.iter().try_for_each(|file| file.save(layout, number, &potential))?;
        if left <= settings.tolerance {
            if problem.case.keys.outputs.inductance {
                linearise(equations, &steel, &potential)?;
            }
            return Ok(potential);
        }
    }
    Err(Error::solve_failed(format!(
        "no convergence: the residual is {:.2e} after {} Newton steps; raise --max-newton-steps or --tol, or check the BH curve for kinks",
        equations.statistics.residual, settings.max_newton_steps
    )))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_line_search_finds_steep_and_distant_roots() {
        for root in [1e-4, 0.3, 1.0, 5.0] {
            for power in [0.5, 1.0, 12.0] {
                let slope = |length: f64| (length / root).powf(power) - 1.0;
                assert!(slope(super::near_root(slope)).abs() <= 0.05, "{root} {power}");
            }
        }
    }
}
