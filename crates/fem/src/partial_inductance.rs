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

fn between(problem: &Problem<'_>, first: &DirectCurrent, second: &DirectCurrent) -> f64 {
    let images = &problem.symmetry.images;
    let mut sum = 0.0;
    for image in images {
        let sign = image.potential(Vec3::axis(0)).dot(image.turn(Vec3::axis(0)));
        for (point, outflow) in outflows(second) {
            let placed = image.place(point);
            sum += sign
                * outflow
                * outflows(first).map(|(other, its_outflow)| its_outflow * (other - placed).norm()).sum::<f64>();
        }
    }
    -MU_0 / (8.0 * PI) * sum * images.len() as f64
}

/// The entries of `ΔL` for the whole device, each with the places of its two coils.
pub fn entries(problem: &Problem<'_>) -> Vec<([usize; 2], f64)> {
    let open = || problem.known_direct_currents().iter().filter(|direct| !direct.electrodes.is_empty());
    open()
        .flat_map(|first| open().map(move |second| ([first.coil, second.coil], between(problem, first, second))))
        .collect()
}
