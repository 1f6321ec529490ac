//! What the energy of the field lacks of the partial inductances of conductors whose terminals lie in the air.
//!
//! Neumann's formula `μ₀/4π ∬ J · J' / r` counts all of an open current. The field holds only its part without divergence. The rest is an
//! integral over the terminals, from which the currents `q` leave:
//!
//! ```text
//! ΔL = −μ₀/8π Σ Σ q q' r
//! ```
//!
//! For two small terminals at the distance `d` that is `μ₀ d / 4π`. It vanishes for conductors that together make a closed loop.
//!
//! The field of an open current with the moment `p = Σ q r` falls only as `1 / r²`. So in open air, what lies beyond the wall counts too:
//!
//! ```text
//! ΔL = μ₀ p · p' / 6π × the mean of 1 / R over all directions, with the wall's distance R
//! ```

use crate::Problem;
use crate::solid::DirectCurrent;
use cotree_model::MU_0;
use cotree_support::Vec3;
use std::f64::consts::PI;

/// Each point of its terminals, with its `q`.
fn outflows(direct: &DirectCurrent) -> impl Iterator<Item = (Vec3, f64)> {
    direct
        .electrodes
        .iter()
        .flat_map(|(electrode, current)| electrode.points.iter().map(move |&(point, share)| (point, share * current)))
}

/// The same for the whole device.
fn with_images(problem: &Problem<'_>, direct: &DirectCurrent) -> Vec<(Vec3, f64)> {
    let mut all = Vec::new();
    for image in &problem.symmetry.images {
        let sign = image.potential(Vec3::axis(0)).dot(image.turn(Vec3::axis(0)));
        all.extend(outflows(direct).map(|(point, outflow)| (image.place(point), sign * outflow)));
    }
    all
}

fn of_terminals(problem: &Problem<'_>, first: &DirectCurrent, second: &DirectCurrent) -> f64 {
    let potential_at = |point: Vec3| outflows(first).map(|(own, outflow)| outflow * (own - point).norm()).sum::<f64>();
    let sum: f64 = with_images(problem, second).into_iter().map(|(point, outflow)| outflow * potential_at(point)).sum();
    -MU_0 / (8.0 * PI) * sum * problem.symmetry.images.len() as f64
}

fn beyond_the_wall(problem: &Problem<'_>, conductors: [&DirectCurrent; 2]) -> f64 {
    /// The mean of `a / R` for a cube with the side `2 a`.
    const OF_A_CUBE: f64 = 0.831;
    if !problem.model.geometry.is_open() {
        return 0.0;
    }
    let [first, second] = conductors
        .map(|direct| with_images(problem, direct).into_iter().map(|(point, outflow)| point * outflow).sum::<Vec3>());
    let air = problem.bounds(None);
    let inside = conductors[0].electrodes[0].0.center / problem.model.unit.metres();
    let half_side = (air.max - inside).0.into_iter().chain((inside - air.min).0).fold(0.0, f64::max);
    MU_0 * first.dot(second) / (6.0 * PI) * OF_A_CUBE / (half_side * problem.model.unit.metres())
}

/// The entries of `ΔL` for the whole device, each with the places of its two coils.
pub fn entries(problem: &Problem<'_>) -> Vec<([usize; 2], f64)> {
    let open = || problem.known_direct_currents().iter().filter(|direct| !direct.electrodes.is_empty());
    let entry = |first: &DirectCurrent, second: &DirectCurrent| {
        ([first.coil, second.coil], of_terminals(problem, first, second) + beyond_the_wall(problem, [first, second]))
    };
    open().flat_map(|first| open().map(move |second| entry(first, second))).collect()
}
