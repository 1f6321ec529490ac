//! A colour for each region and each coil.

use cotree_fem::Problem;
use indexmap::{IndexMap, IndexSet};

pub(super) type Colour = [u8; 3];

/// In degrees. However many colours there are, steps of the golden angle keep their hues apart.
const GOLDEN_ANGLE: f64 = 137.508;
/// A steel blue.
const FIRST_HUE: f64 = 210.0;
/// Those of copper, brass and enamel.
const HUES_OF_COILS: [f64; 2] = [8.0, 50.0];

fn from_hue(degrees: f64, saturation: f64, lightness: f64) -> Colour {
    let amplitude = saturation * lightness.min(1.0 - lightness);
    [0.0, 8.0, 4.0].map(|offset: f64| {
        let sector = (offset + degrees / 30.0) % 12.0;
        (255.0 * (lightness - amplitude * (sector - 3.0).min(9.0 - sector).clamp(-1.0, 1.0))).round() as u8
    })
}

/// By the name of each part.
pub(super) fn of_regions<'a>(problem: &Problem<'a>) -> IndexMap<&'a str, Colour> {
    let parts =
        problem.mesh.regions.entries().filter(|&(id, region)| problem.is_a_part(id) && !region.members.is_empty());
    let names: IndexSet<&str> = parts.map(|(_, region)| region.name.as_str()).collect();
    let colour =
        |number: usize| from_hue(FIRST_HUE + GOLDEN_ANGLE * number as f64, 0.45, [0.58, 0.48, 0.68][number / 5 % 3]);
    names.into_iter().enumerate().map(|(number, name)| (name, colour(number))).collect()
}

/// By the name of each coil.
pub(super) fn of_coils<'a>(problem: &'a Problem<'_>) -> IndexMap<&'a str, Colour> {
    let names: IndexSet<&str> = problem.coils.iter().map(|coil| coil.name.as_str()).collect();
    let [first, last] = HUES_OF_COILS;
    let step = (last - first) / names.len().max(2) as f64;
    let colour = |number: usize| from_hue(first + step * (number as f64 + 0.7), 0.75, [0.4, 0.55][number % 2]);
    names.iter().enumerate().map(|(number, &name)| (name, colour(number))).collect()
}
