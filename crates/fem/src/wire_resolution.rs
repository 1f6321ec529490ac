//! How well the mesh follows the section of a coil.
//!
//! Round a wire, `B = μ₀ I / (2 π r)`. Elements of the width `w` miss that field between the section's geometric mean distance `g` and
//! about `w`. So the coil's own inductance on the mesh is too low by at most
//!
//! ```text
//! ΔL = μ₀ N² / (2 π) ∫ ln(w / g) dl
//! ```
//!
//! That falls so slowly with `w` that a comparison of meshes does not show it.

use crate::{Problem, filaments, winding};
use cotree_mesh::Patch;
use cotree_model::MU_0;
use cotree_model::coil::{Coil, Path, Winding};
use cotree_spline::indices;
use cotree_support::Vec3;
use std::f64::consts::TAU;

/// What one patch holds of a winding with the current density `J` per ampere-turn.
#[derive(Default)]
pub(crate) struct WindingSurvey {
    /// `∫ |J|`, the length of a mean turn within the patch.
    pub length: f64,
    /// `∫ |J| w`, where `w` is the widest extent of an element across the wire, over the degree.
    pub weighted_width: f64,
}

/// The length of the element in which a parameter lies.
fn element_length(breaks: &[f64], parameter: f64) -> f64 {
    breaks.windows(2).find(|ends| parameter <= ends[1]).map_or(1.0, |ends| ends[1] - ends[0])
}

pub(crate) fn survey(patch: &Patch, winding: &Winding) -> WindingSurvey {
    let breaks = patch.space.knots.each_ref().map(|knots| knots.breaks());
    let degree = patch.space.degree() as f64;
    let mut survey = WindingSurvey::default();
    winding::sample(patch, None, winding, |slab, map, sample| {
        for (point, index) in indices(slab.dims()).enumerate() {
            let density = sample.density.at(point);
            if density == Vec3::ZERO {
                continue;
            }
            let mut widest: f64 = 0.0;
            for (direction, parameter) in slab.parameters(index).into_iter().enumerate() {
                let across_wire = density.cross(map.tangents[direction].at(point)).norm();
                widest = widest.max(across_wire * element_length(&breaks[direction], parameter));
            }
            survey.length += density.norm() * map.volume_at(point);
            survey.weighted_width += widest / degree * map.volume_at(point);
        }
    });
    survey
}

/// Stretches of one turn in the mesh, each as its length and its `w`.
fn stretches(problem: &Problem<'_>, coil: &Coil) -> Vec<[f64; 2]> {
    let mesh = problem.mesh;
    let at_point = |point: filaments::WirePoint| {
        let patch = &mesh.patches[point.patch];
        let tangents = patch.map.at(point.parameters).tangents;
        let across_wire = |direction: usize| {
            let length = element_length(&patch.space.knots[direction].breaks(), point.parameters[direction]);
            point.element.unit().cross(tangents[direction]).norm() * length
        };
        [point.element.norm(), (0..3).map(across_wire).fold(0.0, f64::max) / patch.space.degree() as f64]
    };
    match &coil.path {
        Path::Polygon(polygon) => filaments::points(mesh, polygon).into_iter().map(at_point).collect(),
        Path::Wound(winding) => {
            let surveys = mesh.patches.par_map(|_, patch| survey(patch, winding)).into_iter();
            surveys
                .filter(|survey| survey.length > 0.0)
                .map(|survey| [survey.length, survey.weighted_width / survey.length])
                .collect()
        }
        Path::Toroid(_) | Path::Open { .. } | Path::Closed { .. } | Path::Slots(_) | Path::Solid(_) => Vec::new(),
    }
}

/// Near a terminal in the air, the returning current is the corrector's. On a skew mesh that is not quite a gradient, however fine the mesh is.
fn of_terminals(problem: &Problem<'_>, coil: &Coil) -> f64 {
    /// Of the inductance `μ₀ w / 4π` of a stretch that is as long as the terminal is wide.
    const SHARE: f64 = 0.2;
    let of_coil = problem.known_direct_currents().iter().filter(|direct| problem.coils[direct.coil].name == coil.name);
    let lengths =
        of_coil.flat_map(|direct| &direct.electrodes).map(|(electrode, current)| electrode.width * current * current);
    SHARE * MU_0 / (2.0 * TAU) * lengths.sum::<f64>()
}

/// `ΔL` of the meshed part, in henries. A coil that is meshed or that encloses its field has none, but at terminals in the air.
pub fn unresolved_inductance(problem: &Problem<'_>, coil: &Coil) -> f64 {
    let Some(mean_distance) = coil.path.mean_distance() else { return of_terminals(problem, coil) };
    let of_stretch = |[length, width]: [f64; 2]| length * (width / mean_distance).max(1.0).ln();
    MU_0 * coil.turns.powi(2) / TAU * stretches(problem, coil).into_iter().map(of_stretch).sum::<f64>()
}
