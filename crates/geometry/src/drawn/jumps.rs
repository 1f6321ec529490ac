//! The lines and circles in the plane of a drawing on which a formula jumps. The mesh follows them as guides.
//!
//! A quadtree finds points at which the argument of a `step` or a `sign` changes sign. The curve through each is fitted to
//! the points beside it. A curve that is missed here is warned of when the knots are chosen.

use super::pieces::Piece;
use super::plane::{Edge, Outline, point};
use crate::multipatch::AIR;
use crate::parts::hull;
use cotree_model::formula::{Subformula, VectorFormula};
use cotree_model::{FieldSource, Model, Region, Section};
use cotree_support::{Bounds, Reporter, Result, Vec3};
use indexmap::IndexMap;
use std::f64::consts::TAU;

/// Points are taken from cells that have been halved at least so often.
const LEAST_DEPTH: usize = 7;
/// A jump that lies in fewer cells is a small spot, and its cells are halved further.
const FEWEST_CELLS: usize = 8;
/// A smaller cell would be within the tolerance at which outlines touch.
const MOST_DEPTH: usize = 20;
/// Of one depth. Beyond it, the bounds on the formula are too wide to narrow the search.
const MOST_CELLS: usize = 20_000;
/// Of one formula in one region. More would make too many patches.
const MOST_CURVES: usize = 100;
/// Of a cell's diagonal. A point that is nearer to a curve lies on it.
const ON_THE_CURVE: f64 = 1e-6;
/// Narrows an interval down to rounding.
const BISECTIONS: usize = 52;

/// A point of a jump, and the diagonal of the cell in which it was found.
#[derive(Clone, Copy)]
struct Root {
    point: Vec3,
    reach: f64,
}

/// A line or a circle, and the roots on it.
struct Curve {
    /// A short stretch of it.
    arc: Edge,
    roots: Vec<Root>,
}

/// How far a point is from the whole line or circle of an edge.
fn distance_from_carrier(edge: &Edge, point: Vec3) -> f64 {
    match edge.center() {
        Some(center) => ((point - center).norm() - (edge.from - center).norm()).abs(),
        None => (edge.to - edge.from).unit().cross(point - edge.from).norm(),
    }
}

impl Curve {
    /// The whole circle, or the line as far as it has roots.
    fn edges(&self) -> Vec<Edge> {
        if let Some(center) = self.arc.center() {
            return Outline::circle(center, (self.arc.from - center).norm()).loops.remove(0);
        }
        let direction = self.arc.to - self.arc.from;
        let along = |a: &&Root, b: &&Root| a.point.dot(direction).total_cmp(&b.point.dot(direction));
        let Some((first, last)) = self.roots.iter().min_by(along).zip(self.roots.iter().max_by(along)) else {
            return Vec::new();
        };
        let span = last.point - first.point;
        let direction = if span.norm() > first.reach { span.unit() } else { direction.unit() };
        vec![Edge::line(first.point - direction * (2.0 * first.reach), last.point + direction * (2.0 * last.reach))]
    }
}

/// The argument of one jump, in the plane of the drawing.
struct Tracer<'a> {
    formula: &'a VectorFormula,
    argument: &'a Subformula,
    section: Section,
}

impl Tracer<'_> {
    fn in_space(&self, point: Vec3) -> Vec3 {
        if self.section == Section::Rz { Vec3([point[0], 0.0, point[1]]) } else { point }
    }

    fn is_positive(&self, point: Vec3) -> bool {
        self.argument.at(self.in_space(point)) > 0.0
    }

    /// The points of a path at which the sign changes, between each two of `steps + 1` even parameters from 0 to 1.
    fn roots_along(&self, path: impl Fn(f64) -> Vec3, steps: usize) -> Vec<Vec3> {
        let signs: Vec<bool> = (0..=steps).map(|step| self.is_positive(path(step as f64 / steps as f64))).collect();
        let root = |step: usize| {
            let mut ends = [step, step + 1].map(|end| end as f64 / steps as f64);
            for _ in 0..BISECTIONS {
                let middle = 0.5 * (ends[0] + ends[1]);
                ends[usize::from(self.is_positive(path(middle)) != signs[step])] = middle;
            }
            path(ends[0])
        };
        (0..steps).filter(|&step| signs[step] != signs[step + 1]).map(root).collect()
    }

    fn root_in(&self, cell: Bounds) -> Option<Root> {
        let [a, b, c, d, ..] = cell.corners().map(|corner| point([corner[0], corner[1]]));
        let on_diagonal = |[from, to]: [Vec3; 2]| self.roots_along(|share| from + (to - from) * share, 1).pop();
        let point = [[a, d], [b, c], [a, b]].into_iter().find_map(on_diagonal)?;
        Some(Root { point, reach: (d - a).norm() })
    }

    /// Points all along the jump within a box, but not where the formula is constant all the same.
    fn roots(&self, bounds: Bounds, reporter: &Reporter) -> Result<Vec<Root>> {
        let may_jump = |cell: &Bounds| {
            let [min, max] = [cell.min, cell.max].map(|corner| self.in_space(corner));
            self.argument.range(Bounds { min, max }).has_both_signs()
                && !self.formula.is_constant_within(Bounds { min, max })
        };
        let mut roots = Vec::new();
        let mut cells = vec![bounds];
        for depth in 1..=MOST_DEPTH {
            reporter.check_deadline()?;
            cells = cells.into_iter().flat_map(quarters).filter(may_jump).collect();
            if cells.len() > MOST_CELLS {
                break;
            }
            if depth == MOST_DEPTH || (depth >= LEAST_DEPTH && cells.len() + roots.len() >= FEWEST_CELLS) {
                cells.retain(|&cell| self.root_in(cell).map(|root| roots.push(root)).is_none());
            }
        }
        Ok(roots)
    }

    /// The arc through a root and the two roots at a distance from it, if those at half that distance lie on it too.
    fn arc_through(&self, root: Root, distance: f64) -> Option<Edge> {
        const STEPS: usize = 16;
        /// In radians. It keeps the first point off the directions that lines tend to have.
        const START: f64 = 0.1;
        let at_distance = |radius: f64| -> Option<[Vec3; 2]> {
            let circle =
                |share: f64| root.point + point([radius, 0.0]).turned_about_z((START + TAU * share).to_degrees());
            self.roots_along(circle, STEPS).try_into().ok()
        };
        let [from, to] = at_distance(distance)?;
        let arc = Edge::through(from, root.point, to);
        let is_on_it = |point: Vec3| arc.distance_to(point) <= ON_THE_CURVE * distance;
        at_distance(0.5 * distance)?.into_iter().all(is_on_it).then_some(arc)
    }

    fn curves(&self, bounds: Bounds, reporter: &Reporter) -> Result<Vec<Curve>> {
        let mut curves: Vec<Curve> = Vec::new();
        for root in self.roots(bounds, reporter)? {
            reporter.check_deadline()?;
            let holds = |curve: &&mut Curve| distance_from_carrier(&curve.arc, root.point) <= ON_THE_CURVE * root.reach;
            if let Some(curve) = curves.iter_mut().find(holds) {
                curve.roots.push(root);
            } else if curves.len() <= MOST_CURVES {
                let arc = [0.5, 0.06].into_iter().find_map(|share| self.arc_through(root, share * root.reach));
                curves.extend(arc.map(|arc| Curve { arc, roots: vec![root] }));
            }
        }
        // Any other curve fits a circle near one of its points, but not at two that lie apart.
        let is_confirmed = |curve: &Curve| {
            curve.roots.iter().any(|root| (root.point - curve.roots[0].point).norm() > 0.1 * root.reach)
        };
        curves.retain(|curve| !curve.arc.is_curved() || is_confirmed(curve));
        Ok(curves)
    }
}

/// Across x and y.
fn quarters(cell: Bounds) -> [Bounds; 4] {
    std::array::from_fn(|number| {
        let mut quarter = cell;
        for axis in 0..2 {
            let side = if number >> axis & 1 == 0 { &mut quarter.max } else { &mut quarter.min };
            side[axis] = cell.center()[axis];
        }
        quarter
    })
}

/// The stretches of an edge that lie within a piece.
fn within(edge: &Edge, piece: &Piece) -> Vec<Edge> {
    let tolerance = crate::limits::ROUNDING * piece.plan.diagonal();
    let meetings = piece.outline.edges().flat_map(|border| edge.meetings(border, tolerance));
    let mut shares: Vec<f64> = meetings.map(|point| edge.share_nearest(point)).chain([0.0, 1.0]).collect();
    shares.sort_by(f64::total_cmp);
    let stretch = |ends: &[f64]| Edge::new(edge.at(ends[0]), edge.at(ends[1]), edge.sweep * (ends[1] - ends[0]));
    let stretches = shares.windows(2).map(stretch);
    stretches.filter(|stretch| stretch.length() > tolerance && piece.outline.contains(stretch.at(0.5))).collect()
}

/// The formulas of a region that vary.
fn formulas_of(region: &str, model: &Model) -> Vec<VectorFormula> {
    let entry = if region.eq_ignore_ascii_case(AIR) { model.regions.get(region) } else { model.entry_of(region) };
    let formulas = entry.into_iter().flat_map(Region::sources).map(FieldSource::nominal);
    formulas.filter(|formula| formula.constant().is_none()).cloned().collect()
}

/// Whether a formula of some part has a `step` or a `sign`.
pub(crate) fn may_exist(model: &Model) -> bool {
    let regions: indexmap::IndexSet<&str> = crate::parts::regions(model).into_iter().collect();
    let mut formulas = regions.into_iter().flat_map(|region| formulas_of(region, model));
    formulas.any(|formula| formula.switches().iter().any(|switch| switch.jumps))
}

/// The jumps of a formula within a box. A jump of an extruded part must be the same at every z.
fn edges_of(formula: &VectorFormula, bounds: Bounds, section: Section, reporter: &Reporter) -> Result<Vec<Edge>> {
    /// Of the diagonal. They keep the cells' corners off the round numbers at which formulas tend to jump.
    const MARGINS: [Vec3; 2] = [Vec3([0.0113, 0.0171, 0.0]), Vec3([0.0147, 0.0131, 0.0])];
    let size = point([bounds.max[0] - bounds.min[0], bounds.max[1] - bounds.min[1]]).norm();
    let bounds = Bounds { min: bounds.min - MARGINS[0] * size, max: bounds.max + MARGINS[1] * size };
    let mut curves = Vec::new();
    for switch in formula.switches().iter().filter(|switch| switch.jumps) {
        if section == Section::Rz || !switch.argument.depends[2] {
            curves.extend(Tracer { formula, argument: &switch.argument, section }.curves(bounds, reporter)?);
        }
        if curves.len() > MOST_CURVES {
            return Ok(Vec::new());
        }
    }
    Ok(curves.iter().flat_map(Curve::edges).collect())
}

/// Each guide comes with the piece that it lies in. Only a level follows the jumps.
pub(crate) fn guides(
    pieces: &[Piece],
    section: Section,
    model: &Model,
    reporter: &Reporter,
) -> Result<Vec<(Outline, usize)>> {
    let mut by_region: IndexMap<&str, Vec<usize>> = IndexMap::new();
    for (number, piece) in pieces.iter().enumerate().filter(|_| model.meshing.level.is_some()) {
        by_region.entry(&piece.region).or_default().push(number);
    }
    let box_of = |&piece: &usize| match section {
        Section::Xy => super::pieces::box_of(&pieces[piece]),
        Section::Rz => pieces[piece].plan,
    };
    let mut guides = Vec::new();
    for (region, members) in by_region {
        let Some(bounds) = hull(members.iter().map(box_of)) else { continue };
        for formula in formulas_of(region, model) {
            let edges = edges_of(&formula, bounds, section, reporter)?;
            for &piece in &members {
                reporter.check_deadline()?;
                let stretches = edges.iter().flat_map(|edge| within(edge, &pieces[piece]));
                guides.extend(stretches.map(|stretch| (Outline { loops: vec![vec![stretch]] }, piece)));
            }
        }
    }
    Ok(guides)
}

/// Whether the knots of a grid of boxes can follow a jump.
pub(crate) fn suits_boxes(edge: &Edge) -> bool {
    let direction = (edge.to - edge.from).unit();
    !edge.is_curved() && (direction[0] * direction[1]).abs() < ON_THE_CURVE
}

/// Whether the knots of a grid of rings can. Its core has no radial lines but those along x and y.
pub(crate) fn suits_rings(edge: &Edge, bore: f64) -> bool {
    let rounding = ON_THE_CURVE * edge.from.norm().max(edge.to.norm());
    match edge.center() {
        Some(center) => center.norm() < rounding,
        None => distance_from_carrier(edge, Vec3::ZERO) < rounding && (bore > 0.0 || suits_boxes(edge)),
    }
}
