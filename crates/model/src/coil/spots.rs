//! Points all over a winding, by which to tell where it lies.

use super::{Path, Toroid, Winding};
use cotree_spline::indices;
use cotree_support::Vec3;

/// They lie this far within the winding's faces, as a share of its section, since those may touch a part.
const INSET: f64 = 1e-3;
const SHARES: [f64; 3] = [INSET, 0.5, 1.0 - INSET];
/// Round a circular coil or a toroid. A racetrack has one more in the middle of each straight.
const STEPS_ROUND: usize = 16;

fn of_winding(winding: &Winding) -> Vec<Vec3> {
    let [first, second, axis] = winding.frame;
    let [along, across] = winding.half_straight;
    let in_corners = (0..STEPS_ROUND).map(|step| 360.0 * (step as f64 + 0.5) / STEPS_ROUND as f64);
    let mut spots = Vec::new();
    for degrees in in_corners.chain([0.0, 90.0, 180.0, 270.0]) {
        let Vec3([cos, sin, _]) = Vec3::axis(0).turned_about_z(degrees);
        let sign = |value: f64| f64::from(value > 0.0) - f64::from(value < 0.0);
        let on_core = winding.center + first * (along * sign(cos)) + second * (across * sign(sin));
        for [outwards, upwards, _] in indices([SHARES.len(), SHARES.len(), 1]) {
            let radius = winding.inner_radius() + SHARES[outwards] * winding.thickness();
            spots.push(
                on_core + (first * cos + second * sin) * radius + axis * ((SHARES[upwards] - 0.5) * winding.height),
            );
        }
    }
    spots
}

/// In the middle of each of its four walls.
fn of_toroid(&Toroid { radii: [inner, outer], z: [low, high], thickness }: &Toroid) -> Vec<Vec3> {
    let [radius, level] = [0.5 * (inner + outer), 0.5 * (low + high)];
    let half = 0.5 * thickness;
    let section = [[inner - half, level], [outer + half, level], [radius, low - half], [radius, high + half]];
    let at_step =
        |step: usize| section.map(|[r, z]| Vec3([r, 0.0, z]).turned_about_z(360.0 * step as f64 / STEPS_ROUND as f64));
    (0..STEPS_ROUND).flat_map(at_step).collect()
}

impl Path {
    /// A coil that follows regions has none.
    pub fn spots(&self) -> Vec<Vec3> {
        /// Of the filaments of a path.
        const COUNTS: [usize; 2] = [2, 4];
        match self {
            Self::Wound(winding) => of_winding(winding),
            Self::Toroid(toroid) => of_toroid(toroid),
            Self::Polygon(polygon) => {
                let filaments = polygon.section.filaments(COUNTS);
                let lines = polygon.bars.iter().flat_map(|bar| filaments.iter().map(|line| bar.line_at(line.offset)));
                lines.flat_map(|[from, to]| [INSET, 0.5].map(|share| from + (to - from) * share)).collect()
            }
            Self::Open { .. } | Self::Closed { .. } | Self::Slots(_) | Self::Solid(_) => Vec::new(),
        }
    }
}
