//! The flux `∫ B · n` through a rectangle across one of the axes, anywhere in the whole device.
//!
//! The rectangle is cut where element faces run parallel to its sides, which makes Gauss rules exact on a grid of
//! boxes. Cells in curved patches are then quartered until their sums settle.

use crate::Field;
use crate::probes::Prober;
use cotree_mesh::Patch;
use cotree_mesh::symmetry::Image;
use cotree_spline::indices;
use cotree_spline::quadrature::Rule;
use cotree_support::text::rounded;
use cotree_support::{Bounds, Parallel, Reporter, Result, Vec3, refuse};
use std::ops::Add;

/// The accuracy aimed at: of the flux as a share of `∫ |B|`, and of the area.
const TOLERANCE: f64 = 1e-5;
/// Tetrahedra cut the rectangle anywhere, and so do magnets without a mesh. There the tolerance starts from this, and falls with the degree.
const TOLERANCE_AT_DEGREE_ZERO: f64 = 3e-3;
const GAIN_PER_DEGREE: f64 = 0.4;
/// Along a jump of the field, each level doubles the cells and gains little. These two bound the work there.
const MOST_LEVELS: usize = 12;
const MOST_CELLS: usize = 40_000;
/// Two coarse rules can both miss a small mesh within a large rectangle, so an empty cell is not believed before this
/// level.
const FIRST_LEVEL_OF_EMPTY_CELLS: usize = 4;
/// Cuts that are nearer than this share of the rectangle's side are one.
const SAME_CUT: f64 = 1e-9;
/// An edge of a patch runs along an axis if their cosine is 1 up to this.
const PARALLEL: f64 = 1e-12;
/// The share of a rectangle that may seem to be missing from the mesh without a warning: ten times the tolerance.
const MISSING_SHARE: f64 = 1e-4;

/// What passes through the part of a rectangle that lies within the device.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct SectionFlux {
    /// Along the positive axis.
    pub flux: f64,
    pub area: f64,
    /// `∫ |B|`
    pub gross: f64,
}

impl SectionFlux {
    pub(crate) fn mean_b(&self) -> f64 {
        self.flux / self.area
    }
}

/// Integrals over the part of a cell that lies within the device.
#[derive(Clone, Copy, Default)]
struct FluxSums {
    flux: f64,
    area: f64,
    /// `∫ |B|`, which gives the flux a scale even where it cancels.
    magnitude: f64,
}

impl Add for FluxSums {
    type Output = Self;

    fn add(self, part: Self) -> Self {
        Self { flux: self.flux + part.flux, area: self.area + part.area, magnitude: self.magnitude + part.magnitude }
    }
}

#[derive(Clone, Copy)]
struct SectionInterval {
    from: f64,
    to: f64,
}

impl SectionInterval {
    fn length(self) -> f64 {
        self.to - self.from
    }

    /// The point at a share of the way.
    fn at(self, share: f64) -> f64 {
        self.from + self.length() * share
    }

    fn halves(self) -> [Self; 2] {
        let middle = 0.5 * (self.from + self.to);
        [Self { from: self.from, to: middle }, Self { from: middle, to: self.to }]
    }
}

struct SectionCell {
    /// Along the rectangle's two axes.
    sides: [SectionInterval; 2],
    sums: FluxSums,
}

fn total(cells: &[SectionCell]) -> FluxSums {
    cells.iter().fold(FluxSums::default(), |sums, cell| sums + cell.sums)
}

/// Adds the coordinates of the element faces along each of the patch's edges that runs along `axis`.
fn add_element_faces(patch: &Patch, image: &Image, axis: usize, cuts: &mut Vec<f64>) {
    for direction in 0..3 {
        let on_edge = |parameter: f64| {
            let mut parameters = [0.0; 3];
            parameters[direction] = parameter;
            image.place(patch.map.at(parameters).position)
        };
        let cosine = (on_edge(1.0) - on_edge(0.0)).unit()[axis];
        if cosine.abs() > 1.0 - PARALLEL {
            for parameter in patch.space.knots[direction].breaks() {
                cuts.push(on_edge(parameter)[axis]);
            }
        }
    }
}

struct SectionRectangle<'a, 'mesh> {
    field: &'a Field<'mesh>,
    prober: &'a Prober<'mesh>,
    bounds: Bounds,
    normal: usize,
    axes: [usize; 2],
    /// On the unit interval.
    rule: Rule,
}

impl<'a, 'mesh> SectionRectangle<'a, 'mesh> {
    fn new(prober: &'a Prober<'mesh>, bounds: Bounds) -> Self {
        let field = prober.field();
        let size = bounds.max - bounds.min;
        let normal = (0..3).min_by(|&a, &b| size[a].abs().total_cmp(&size[b].abs())).unwrap_or(0);
        let axes = [(normal + 1) % 3, (normal + 2) % 3];
        let rule = Rule::gauss(&[0.0, 1.0], field.mesh.degree() + 1);
        Self { field, prober, bounds, normal, axes, rule }
    }

    fn side(&self, axis: usize) -> SectionInterval {
        SectionInterval { from: self.bounds.min[axis], to: self.bounds.max[axis] }
    }

    fn area(&self) -> f64 {
        self.axes.iter().map(|&axis| self.side(axis).length()).product()
    }

    /// One side of the rectangle, cut at the element faces that cross it at right angles.
    fn pieces_along(&self, axis: usize) -> Vec<SectionInterval> {
        let mut cuts = Vec::new();
        for image in &self.field.problem.symmetry.images {
            let in_mesh = Bounds::around(self.bounds.corners().map(|corner| image.origin(corner)));
            for patch in self.field.locator().near(in_mesh) {
                add_element_faces(&self.field.mesh.patches[patch], image, axis, &mut cuts);
            }
        }
        let side = self.side(axis);
        let margin = SAME_CUT * side.length();
        cuts.retain(|&cut| cut > side.from + margin && cut < side.to - margin);
        cuts.extend([side.from, side.to]);
        cuts.sort_by(f64::total_cmp);
        cuts.dedup_by(|later, earlier| *later - *earlier < margin);
        cuts.windows(2).map(|ends| SectionInterval { from: ends[0], to: ends[1] }).collect()
    }

    /// Integrates over one cell by the Gauss rule.
    fn cell(&self, sides: [SectionInterval; 2]) -> SectionCell {
        let Rule { points, weights, .. } = &self.rule;
        let mut sums = FluxSums::default();
        for [i, j, _] in indices([points.len(), points.len(), 1]) {
            let mut point: Vec3 = self.bounds.min;
            point[self.axes[0]] = sides[0].at(points[i]);
            point[self.axes[1]] = sides[1].at(points[j]);
            if let Some(b) = self.prober.plain_b(point) {
                let area = weights[i] * weights[j] * sides[0].length() * sides[1].length();
                sums = sums + FluxSums { flux: b[self.normal] * area, area, magnitude: b.norm() * area };
            }
        }
        SectionCell { sides, sums }
    }

    fn first_cells(&self) -> Vec<SectionCell> {
        let [columns, rows] = self.axes.map(|axis| self.pieces_along(axis));
        let mut cells = Vec::new();
        for &row in &rows {
            cells.extend(columns.iter().map(|&column| [column, row]));
        }
        cells.into_iter().map_on_threads(|sides| self.cell(sides)).collect()
    }

    fn quarters(&self, cell: &SectionCell) -> [SectionCell; 4] {
        let [left, right] = cell.sides[0].halves();
        let [lower, upper] = cell.sides[1].halves();
        [[left, lower], [right, lower], [left, upper], [right, upper]].map(|sides| self.cell(sides))
    }

    fn tolerance(&self) -> f64 {
        let mesh = self.field.mesh;
        let on_slanted_faces = TOLERANCE_AT_DEGREE_ZERO * GAIN_PER_DEGREE.powi(mesh.degree() as i32);
        if mesh.has_tetrahedra() || mesh.is_without_air { on_slanted_faces.max(TOLERANCE) } else { TOLERANCE }
    }

    fn integrate(&self) -> FluxSums {
        let mut unsettled = self.first_cells();
        let flux_scale = total(&unsettled).magnitude;
        let mut settled = FluxSums::default();
        for level in 0..MOST_LEVELS {
            let cells = std::mem::take(&mut unsettled);
            let refined: Vec<[SectionCell; 4]> = cells.iter().map_on_threads(|cell| self.quarters(cell)).collect();
            // The errors of the cells have either sign, so that they add up as the root of their number.
            let tolerance = self.tolerance() / (cells.len() as f64).sqrt();
            for (cell, quarters) in cells.iter().zip(refined) {
                let finer = total(&quarters);
                let has_settled = (finer.flux - cell.sums.flux).abs() <= tolerance * flux_scale
                    && (finer.area - cell.sums.area).abs() <= tolerance * self.area();
                if has_settled && (finer.area > 0.0 || level >= FIRST_LEVEL_OF_EMPTY_CELLS) {
                    settled = settled + finer;
                } else {
                    unsettled.extend(quarters);
                }
            }
            if unsettled.is_empty() || unsettled.len() > MOST_CELLS {
                break;
            }
        }
        settled + total(&unsettled)
    }
}

/// `bounds` is in metres, and flat along one axis.
pub(crate) fn flux(prober: &Prober<'_>, name: &str, bounds: Bounds, reporter: &Reporter) -> Result<SectionFlux> {
    let rectangle = SectionRectangle::new(prober, bounds);
    let FluxSums { flux, area, magnitude } = rectangle.integrate();
    if area == 0.0 {
        refuse!("section `{name}` lies outside the mesh; check its `min`, `max` and the `unit`");
    }
    if area < (1.0 - MISSING_SHARE) * rectangle.area() {
        let percent = rounded(100.0 * area / rectangle.area(), 4);
        reporter.warn(format!(
            "only {percent} % of section `{name}` lies within the mesh; its flux and mean are of that part"
        ));
    }
    Ok(SectionFlux { flux, area, gross: magnitude })
}
