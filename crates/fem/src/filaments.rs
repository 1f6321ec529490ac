//! Integrals along the wire of a coil that follows a [polygon](cotree_model::coil::polygon).
//!
//! Its load is `∮ w · dl`, summed over its filaments. Each side is cut wherever it enters another element, so Gauss points
//! integrate it exactly on affine patches, and closely on others. What divergence is left, `compatible` removes.

use crate::compatible::Piece;
use crate::loads;
use cotree_geometry::locate::Locator;
use cotree_linalg::lanes::VectorField;
use cotree_mesh::Mesh;
use cotree_model::coil::polygon::{Polygon, sides};
use cotree_model::coil::{Filament, WireSection};
use cotree_spline::quadrature::{Grid, Rule, subdivide};
use cotree_spline::tensor::Basis;
use cotree_support::{Parallel, PatchId, Vec3};
use indexmap::IndexMap;

/// The search for the elements on a whole loop starts from about so many steps.
const STEPS: f64 = 64.0;
/// As a share of a side: how closely the border of an element is found.
const RESOLUTION: f64 = 1e-7;

/// A quadrature point on the wire.
pub struct WirePoint {
    pub patch: PatchId,
    pub parameters: [f64; 3],
    pub position: Vec3,
    /// `dl` for one turn, times the filament's share.
    pub element: Vec3,
}

/// Follows one straight side through the mesh.
struct WireTracer<'a> {
    mesh: &'a Mesh,
    locator: &'a Locator<'a>,
    side: [Vec3; 2],
}

type ElementIndex = Option<(PatchId, [usize; 3])>;

impl WireTracer<'_> {
    fn position(&self, share: f64) -> Vec3 {
        self.side[0] + (self.side[1] - self.side[0]) * share
    }

    fn element_at(&self, share: f64) -> ElementIndex {
        /// Keeps a wire that runs along a knot from changing sides with the rounding.
        const BIAS: f64 = 1e-8;
        let (patch, parameters) = self.locator.all(self.position(share)).next()?;
        let knots = &self.mesh.patches[patch].space.knots;
        Some((
            patch,
            [0, 1, 2].map(|direction| {
                knots[direction].interior().take_while(|&(at, _)| at < parameters[direction] + BIAS).count()
            }),
        ))
    }

    /// Appends the shares at which the element changes, in ascending order.
    fn find_borders(&self, [from, to]: [f64; 2], [first, last]: [ElementIndex; 2], borders: &mut Vec<f64>) {
        let middle = 0.5 * (from + to);
        if first != last && to - from < RESOLUTION {
            borders.push(middle);
        } else if first != last {
            let between = self.element_at(middle);
            self.find_borders([from, middle], [first, between], borders);
            self.find_borders([middle, to], [between, last], borders);
        }
    }

    /// The quadrature points of the side, as far as it lies in the mesh.
    fn points(&self, steps: usize, share_of_current: f64) -> Vec<WirePoint> {
        let mut breaks = vec![0.0];
        for ends in subdivide(&[0.0, 1.0], |_| steps).windows(2) {
            self.find_borders([ends[0], ends[1]], [ends[0], ends[1]].map(|end| self.element_at(end)), &mut breaks);
            breaks.push(ends[1]);
        }
        // Along an oblique line, an edge function has the degree 3 p − 1.
        let rule = Rule::gauss(&breaks, (3 * self.mesh.degree()).div_ceil(2));
        let point = |(&share, &weight): (&f64, &f64)| {
            let position = self.position(share);
            let (patch, parameters) = self.locator.all(position).next()?;
            Some(WirePoint {
                patch,
                parameters,
                position,
                element: (self.side[1] - self.side[0]) * (weight * share_of_current),
            })
        };
        rule.points.iter().zip(&rule.weights).filter_map(point).collect()
    }
}

/// The thinnest element of the patches that may hold some of the wire.
fn thinnest_element(mesh: &Mesh, polygon: &Polygon) -> f64 {
    let bounds = polygon.bounds();
    let mut thinnest = f64::INFINITY;
    for patch in mesh.patches.iter().filter(|patch| patch.map.bounds().meets(&bounds)) {
        for (knots, extent) in patch.space.knots.iter().zip(patch.map.extents()) {
            thinnest = knots.breaks().windows(2).map(|ends| (ends[1] - ends[0]) * extent).fold(thinnest, f64::min);
        }
    }
    thinnest
}

/// Filaments that lie as close as the splines can tell apart, within a bound on their number that grows with the degree.
fn filaments(mesh: &Mesh, polygon: &Polygon) -> Vec<Filament> {
    /// For each degree: along the side of a square section, and along the long side of a flat one.
    const MOST_IN_A_SQUARE: f64 = 2.0;
    const MOST_IN_A_ROW: f64 = 8.0;

    let [width, height] = polygon.section.sides();
    let closest = f64::max((width * height).sqrt() / MOST_IN_A_SQUARE, width.max(height) / MOST_IN_A_ROW);
    let spacing = thinnest_element(mesh, polygon).max(closest) / mesh.degree() as f64;
    // An even count keeps every filament off a mirror in the coil's own plane.
    let pairs = [width, height].map(|side| ((0.5 * side / spacing).round() as usize).max(1));
    polygon.section.filaments(match polygon.section {
        WireSection::Round { .. } => [pairs[0], 4 * pairs[0]],
        WireSection::Rectangle { .. } => pairs.map(|pairs| 2 * pairs),
    })
}

pub fn points(mesh: &Mesh, polygon: &Polygon) -> Vec<WirePoint> {
    let locator = Locator::new(mesh.patches.iter().map(|patch| &patch.map));
    let mut all: Vec<([Vec3; 2], f64)> = Vec::new();
    for filament in filaments(mesh, polygon) {
        all.extend(sides(&polygon.loop_at(filament.offset)).map(|side| (side, filament.share)));
    }
    let step = polygon.length() / STEPS;
    let of_side = |&(side, share): &([Vec3; 2], f64)| {
        WireTracer { mesh, locator: &locator, side }.points(((side[1] - side[0]).norm() / step).ceil() as usize, share)
    };
    all.iter().flat_map_on_threads(of_side).collect()
}

/// The load of one ampere, patch by patch.
pub fn pieces(mesh: &Mesh, points: &[WirePoint], turns: f64, source: &str) -> Vec<Piece> {
    let mut by_patch: IndexMap<PatchId, Vec<&WirePoint>> = IndexMap::new();
    for point in points {
        by_patch.entry(point.patch).or_default().push(point);
    }
    by_patch.sort_keys();
    let piece = |(id, points): (PatchId, Vec<&WirePoint>)| {
        let patch = &mesh.patches[id];
        let mut load = Vec::new();
        for point in points {
            let grid = Grid(point.parameters.map(|parameter| Rule::at(vec![parameter])));
            let map = patch.map.on(&grid);
            let density = VectorField::from_fn(1, |_| point.element * (turns / map.volume_at(0)));
            loads::add_current(patch, &Basis::new(&patch.space.knots, &grid), &map, &density, &mut load);
        }
        Piece::in_volume(id, source.to_owned(), load)
    };
    Vec::from_iter(by_patch).into_iter().map_on_threads(piece).collect()
}
