//! The surfaces of the coils that have a shape of their own, and so lie in no patch.

use cotree_model::coil::polygon::sides;
use cotree_model::coil::{Coil, Path, Polygon, Toroid, Winding};
use cotree_spline::indices;
use cotree_support::Vec3;
use std::f64::consts::FRAC_PI_2;

/// Pieces per corner of a coil.
const STEPS_PER_CORNER: usize = 16;

pub(crate) type Facet = [Vec3; 4];

/// Between the points of a net of these dimensions.
pub(crate) fn quadrilaterals(
    [rows, columns]: [usize; 2],
    point: impl Fn(usize, usize) -> Vec3,
) -> impl Iterator<Item = Facet> {
    indices([rows - 1, columns - 1, 1])
        .map(move |[i, j, _]| [point(i, j), point(i + 1, j), point(i + 1, j + 1), point(i, j + 1)])
}

fn surface_of_winding(winding: &Winding) -> Vec<Facet> {
    const SIGNS: [[f64; 2]; 4] = [[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]];
    let [inner, outer] = winding.radii;
    let top = 0.5 * winding.height;
    let section = [[inner, -top], [outer, -top], [outer, top], [inner, top], [inner, -top]];
    let per_corner = STEPS_PER_CORNER + 1;
    let point = |step: usize, vertex: usize| {
        let corner = step / per_corner % 4;
        let angle = FRAC_PI_2 * (corner as f64 + (step % per_corner) as f64 / (per_corner - 1) as f64);
        let [radius, level] = section[vertex];
        let x = SIGNS[corner][0] * winding.half_straight[0] + radius * angle.cos();
        let y = SIGNS[corner][1] * winding.half_straight[1] + radius * angle.sin();
        winding.center + winding.frame[0] * x + winding.frame[1] * y + winding.frame[2] * level
    };
    quadrilaterals([4 * per_corner + 1, section.len()], point).collect()
}

fn surface_of_polygon(polygon: &Polygon) -> Vec<Facet> {
    const CORNERS_IF_ROUND: usize = 4;
    let outline = polygon.section.outline(CORNERS_IF_ROUND);
    let mut surface = Vec::new();
    for bar in &polygon.bars {
        let point = |end: usize, corner: usize| bar.line_at(outline[corner % outline.len()])[end];
        surface.extend(quadrilaterals([2, outline.len() + 1], point));
    }
    surface
}

/// As some bands, between which the core shows.
fn surface_of_toroid(toroid: &Toroid) -> Vec<Facet> {
    const BANDS: usize = 24;
    let Toroid { radii: [inner, outer], z: [low, high], thickness } = *toroid;
    let [left, right, bottom, top] = [inner - thickness, outer + thickness, low - thickness, high + thickness];
    let section = [[left, bottom], [right, bottom], [right, top], [left, top], [left, bottom]];
    let band = |number: usize| {
        let point = move |edge: usize, corner: usize| {
            Vec3([section[corner][0], 0.0, section[corner][1]])
                .turned_about_z(180.0 * (2 * number + edge) as f64 / BANDS as f64)
        };
        quadrilaterals([2, section.len()], point)
    };
    (0..BANDS).flat_map(band).collect()
}

pub(crate) fn surface(coil: &Coil) -> Vec<Facet> {
    match &coil.path {
        Path::Wound(winding) => surface_of_winding(winding),
        Path::Polygon(polygon) => surface_of_polygon(polygon),
        Path::Toroid(toroid) => surface_of_toroid(toroid),
        Path::Open { .. } | Path::Closed { .. } | Path::Slots(_) | Path::Solid(_) => Vec::new(),
    }
}

/// Some places on it, each with the direction of the current.
pub(crate) fn arrows(coil: &Coil) -> Vec<[Vec3; 2]> {
    let arrows: Vec<[Vec3; 2]> = match &coil.path {
        Path::Wound(winding) => {
            let arrow = |straight: usize, sign: f64| {
                let outwards = winding.frame[straight] * sign;
                let reach = winding.half_straight[straight] + winding.outer_radius();
                [winding.center + outwards * reach, winding.axis().cross(outwards)]
            };
            vec![arrow(0, 1.0), arrow(1, 1.0), arrow(0, -1.0), arrow(1, -1.0)]
        }
        Path::Polygon(polygon) => {
            let some_sides = sides(&polygon.corners).step_by(polygon.corners.len().div_ceil(6));
            some_sides.map(|[from, to]| [(from + to) * 0.5, to - from]).collect()
        }
        Path::Toroid(toroid) => {
            let radius = 0.5 * (toroid.radii[0] + toroid.radii[1]);
            let on_top = |outwards: Vec3| [outwards * radius + Vec3::axis(2) * toroid.bounds().max[2], outwards];
            [0.0, 90.0, 180.0, 270.0].map(|degrees| on_top(Vec3::axis(0).turned_about_z(degrees))).into()
        }
        Path::Open { .. } | Path::Closed { .. } | Path::Slots(_) | Path::Solid(_) => Vec::new(),
    };
    let sense = if coil.current < 0.0 { -1.0 } else { 1.0 };
    arrows.into_iter().map(|[place, direction]| [place, direction * sense]).collect()
}
