//! The flux through a rectangle.
//!
//! The rectangle is cut where element faces run parallel to its sides, which makes Gauss rules exact on a grid
//! of boxes. Cells in curved patches are then halved until their sums settle.

use super::Field;
use crate::case::keys::Section;
use crate::spline::indices;
use crate::spline::quadrature::Rule;
use crate::support::notes;
use crate::support::text::rounded;
use crate::{Bounds, Result, Vec3, refuse};
use rayon::prelude::*;

const TOLERANCE: f64 = 1e-5;
const MOST_CELLS: usize = 40_000;

/// Ranges along the rectangle's two axes.
type Cell = [[f64; 2]; 2];

/// Flux, the area that lies within the mesh, and the integral of `|B|`.
type Sums = Vec3;

struct Rectangle<'a, 'b> {
    field: &'a Field<'b>,
    bounds: Bounds,
    normal: usize,
    axes: [usize; 2],
    rule: Rule,
}

impl Rectangle<'_, '_> {
    fn cuts(&self, axis: usize) -> Vec<f64> {
        let (Bounds { min, max }, mut cuts) = (self.bounds, Vec::new());
        let margin = 1e-9 * (max[axis] - min[axis]);
        for image in &self.field.problem.symmetry.images {
            let corners = indices([2; 3]).map(|corner| image.origin(Vec3::from_fn(|d| [min, max][corner[d]][d])));
            for patch in
                self.field.locator().near(Bounds::around(corners)).into_iter().map(|id| &self.field.mesh.patches[id])
            {
                for d in 0..3 {
                    let along = |t: f64| image.place(patch.map.at((Vec3::axis(d) * t).0).position);
                    if (along(1.0) - along(0.0)).unit()[axis].abs() > 1.0 - 1e-12 {
                        cuts.extend(patch.space.knots[d].breaks().into_iter().map(|t| along(t)[axis]));
                    }
                }
            }
        }
        cuts.retain(|&cut| cut > min[axis] + margin && cut < max[axis] - margin);
        cuts.extend([min[axis], max[axis]]);
        cuts.sort_by(f64::total_cmp);
        cuts.dedup_by(|later, earlier| *later - *earlier < margin);
        cuts
    }

    fn sums(&self, cell: Cell) -> Sums {
        let (count, widths) = (self.rule.points.len(), cell.map(|[from, to]| to - from));
        let term = |index: [usize; 3]| {
            let mut point = self.bounds.min;
            (0..2).for_each(|k| point[self.axes[k]] = cell[k][0] + widths[k] * self.rule.points[index[k]]);
            let values =
                self.field.b_at(point).next().map_or(Vec3::ZERO, |(_, b)| Vec3([b[self.normal], 1.0, b.norm()]));
            values * (self.rule.weights[index[0]] * self.rule.weights[index[1]] * widths[0] * widths[1])
        };
        indices([count, count, 1]).map(term).sum()
    }

    fn integrate(&self, area: f64) -> Sums {
        let [rows, columns] = self.axes.map(|axis| self.cuts(axis));
        let cells: Vec<Cell> = indices([rows.len() - 1, columns.len() - 1, 1])
            .map(|[i, j, _]| [[rows[i], rows[i + 1]], [columns[j], columns[j + 1]]])
            .collect();
        let mut open: Vec<(Cell, Sums)> = cells.into_par_iter().map(|cell| (cell, self.sums(cell))).collect();
        let (scale, mut total) = (open.iter().map(|cell| cell.1[2]).sum::<f64>(), Sums::ZERO);
        for level in 0..12 {
            let halves = |[from, to]: [f64; 2]| [[from, 0.5 * (from + to)], [0.5 * (from + to), to]];
            let quarter = |cell: Cell, k: usize| [halves(cell[0])[k % 2], halves(cell[1])[k / 2]];
            let refine =
                |&(cell, _): &(Cell, Sums)| [0, 1, 2, 3].map(|k| (quarter(cell, k), self.sums(quarter(cell, k))));
            let refined: Vec<[(Cell, Sums); 4]> = open.par_iter().map(refine).collect();
            let share = TOLERANCE / (open.len() as f64).sqrt();
            for ((_, before), parts) in std::mem::take(&mut open).into_iter().zip(refined) {
                let after: Sums = parts.iter().map(|part| part.1).sum();
                let is_settled =
                    (after[0] - before[0]).abs() <= share * scale && (after[1] - before[1]).abs() <= share * area;
                // Two coarse rules can both miss a small mesh within a large rectangle.
                if is_settled && (after[1] > 0.0 || level > 3) { total += after } else { open.extend(parts) }
            }
            if open.is_empty() || open.len() > MOST_CELLS {
                break;
            }
        }
        total + open.iter().map(|cell| cell.1).sum()
    }
}

/// The flux along the positive axis, and the area that it passes through.
pub fn flux(field: &Field<'_>, section: &Section) -> Result<(f64, f64)> {
    let unit = field.problem.case.unit();
    let (bounds, size) =
        (Bounds { min: section.min * unit, max: section.max * unit }, (section.max - section.min) * unit);
    let normal = (0..3).min_by(|&a, &b| size[a].abs().total_cmp(&size[b].abs())).unwrap_or(0);
    let (axes, rule) = ([(normal + 1) % 3, (normal + 2) % 3], Rule::gauss(&[0.0, 1.0], field.mesh.degree() + 1));
    let area = size[axes[0]] * size[axes[1]];
    let Vec3([flux, inside, _]) = Rectangle { field, bounds, normal, axes, rule }.integrate(area);
    if inside == 0.0 {
        refuse!("section `{}` lies outside the mesh; check its `min`, `max` and the `unit`", section.name);
    }
    if inside < (1.0 - 1e-4) * area {
        let percent = rounded(100.0 * inside / area, 4);
        notes::warn(format!(
            "only {percent} % of section `{}` lies within the mesh; its flux and mean are of that part",
            section.name
        ));
    }
    Ok((flux, inside))
}
