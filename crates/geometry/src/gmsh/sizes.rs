//! How large the tetrahedra are to be.
//!
//! The first levels share one mesh, and differ in the order of its elements. Each later level has a finer one too.

use super::syntax::list;
use crate::level::Level;
use crate::parts::CoilOutline;
use crate::tetrahedra::{Cell, CurvedMesh};
use cotree_model::coil::Path;
use cotree_model::{Form, Model, Part, Region, skin};
use cotree_spline::indices;
use cotree_support::{Bounds, Result, Vec3};

const SCRIPT: &str = include_str!("sizes.geo");

/// At the edges of a solid, as a share of the geometric mean of its thickness and its width.
const SHARE: f64 = 0.25;
/// Elements round a full circle.
const PER_TURN: f64 = 9.0;
/// By how much the size grows with the distance from an edge.
const GROWTH: f64 = 1.2;
/// The same on the walls. A mirror reaches from the solids into far air, and under quicker growth Gmsh leaves needles on it.
const GROWTH_ON_WALLS: f64 = 0.9;
/// No element is made smaller than this share of the size of the finest solid or winding, at each attempt. Curvature would else
/// shrink them without end towards a tip.
const FLOOR_SHARES: [f64; ATTEMPTS] = [0.2, 0.1, 0.05];
/// The same where there may be fillets. Curvature would make the elements as short along a fillet as across it.
const FLOOR_SHARES_WITH_FILLETS: [f64; ATTEMPTS] = [1.0, 0.4, 0.1];
/// In a conductor, in skin depths.
const SIZE_PER_DEPTH: f64 = 2.5;
/// In a winding, as a share of the geometric mean of the sides of its section.
const SHARE_OF_A_WINDING: f64 = 0.8;

/// Along the rim of a thin gap, in widths of the gap.
const SIZE_PER_GAP: f64 = 1.3;
/// But at least this share of the size that the rim would have had. The thinner a gap, the less its fringe matters.
const LEAST_SHARE_AT_A_GAP: f64 = 0.18;

/// The last level that has the first mesh. The factor on the sizes is mild for the level after it, at which many runs end.
const LAST_OF_FIRST_MESH: usize = 3;
const FIRST_RATE: f64 = 0.85;
const RATE: f64 = 0.7;
/// How often Gmsh is asked for a mesh that can be used.
pub(super) const ATTEMPTS: usize = 3;
/// The factor on the elements round a circle, for each attempt after the first.
const MORE_PER_ATTEMPT: f64 = 1.5;

pub(super) struct Sizes {
    fineness: f64,
    /// Points at which the elements must be small, with their size.
    spots: Vec<(f64, Vec<Vec3>)>,
    /// From the case's unit to the script's.
    pub scale: f64,
    /// `τ` of the [skin depth](skin).
    time_scale: f64,
    may_have_fillets: bool,
}

/// The middles of the cells of a grid that a winding comes near. All is in metres.
fn cover(path: &Path, cell: Bounds, size: f64, points: &mut Vec<Vec3>) {
    if path.distance_to(cell.center()).is_none_or(|distance| distance > 0.5 * cell.diagonal()) {
        return;
    }
    let extents = cell.max - cell.min;
    let counts = extents.0.map(|extent| if extent > size { 2 } else { 1 });
    if counts == [1; 3] {
        return points.push(cell.center());
    }
    for index in indices(counts) {
        let corner = |step: usize| {
            Vec3::from_fn(|axis| cell.min[axis] + extents[axis] * (index[axis] + step) as f64 / counts[axis] as f64)
        };
        cover(path, Bounds { min: corner(0), max: corner(1) }, size, points);
    }
}

/// In metres: the size of the elements in a winding, on the first mesh.
fn size_in(path: &Path, bounds: Bounds) -> f64 {
    /// Of its diagonal. The field close to a slender winding comes from an integral over it.
    const LEAST_SHARE: f64 = 0.12;
    let of_section =
        if let Path::Wound(winding) = path { SHARE_OF_A_WINDING * winding.cross_section().sqrt() } else { 0.0 };
    of_section.max(LEAST_SHARE * bounds.diagonal())
}

/// The factor of a model's level on all sizes.
pub(super) fn fineness(model: &Model) -> f64 {
    // A single run of the pipe has elements of low order.
    let level = Level::of(model).map_or(LAST_OF_FIRST_MESH + 1, Level::number);
    level.checked_sub(LAST_OF_FIRST_MESH + 1).map_or(1.0, |later| FIRST_RATE * RATE.powi(later as i32))
}

impl Sizes {
    /// `device` lies round the solids.
    pub(super) fn new(model: &Model, device: Bounds, scale: f64) -> Result<Self> {
        let fineness = fineness(model);
        let per_metre = scale / model.unit.metres();
        let mut spots = Vec::new();
        for (path, bounds) in model.coils.iter().filter_map(|coil| Some((&coil.path, coil.path.bounds()?))) {
            let size = size_in(path, bounds);
            let mut points = Vec::new();
            cover(path, bounds, size * fineness.sqrt(), &mut points);
            spots.push((
                size * fineness.sqrt() * per_metre,
                points.into_iter().map(|point| point * per_metre).collect(),
            ));
        }
        let extent =
            crate::parts::hull(CoilOutline::all(model).iter().map(|coil| coil.outer).chain([device])).unwrap_or(device);
        let time_scale = if model.analysis.induces() { skin::time_scale(model, &|_| extent)? } else { f64::INFINITY };
        let may_be_rounded = |part: &Part| matches!(part.form, Form::Step(_)) || part.finish.is_some();
        let may_have_fillets = !model.geometry.has_bodies() || model.geometry.parts.iter().any(may_be_rounded);
        Ok(Self { fineness, spots, scale, time_scale, may_have_fillets })
    }

    /// The size that the skin of a region needs, or 0.
    pub(super) fn of_skin(&self, region: Option<&Region>, model: &Model) -> f64 {
        let depth = region.map(|region| skin::depth_in(region, self.time_scale) / model.unit.metres());
        depth.filter(|depth| depth.is_finite()).map_or(0.0, |depth| SIZE_PER_DEPTH * depth * self.scale)
    }

    /// Makes the elements smaller on large faces, where Gmsh has overlooked a small solid or a winding beside them.
    pub(super) fn follow_the_overlooked(&self, mesh: &mut CurvedMesh) {
        let in_windings = self
            .spots
            .iter()
            .flat_map(|(size, points)| points.iter().map(move |&point| (point / self.scale, size / self.scale)));
        let overlooked = mesh.overlooked(in_windings.collect(), GROWTH);
        mesh.refine_towards(&overlooked, GROWTH_ON_WALLS);
    }

    /// Makes the elements smaller along the rims of thin gaps, which only a mesh can show.
    pub(super) fn follow_gaps(&self, mesh: &mut CurvedMesh, is_magnetic: &dyn Fn(&Cell) -> bool) {
        let mut spots = Vec::new();
        for rim in mesh.rims_of_thin_gaps(is_magnetic) {
            let size = (SIZE_PER_GAP * self.fineness * rim.gap).max(LEAST_SHARE_AT_A_GAP * rim.length);
            spots.extend(mesh.points_along(&rim, 0.5 * size).into_iter().map(|point| (point, size)));
        }
        mesh.refine_towards(&spots, GROWTH);
    }

    /// What follows a script that leaves the lists `solids` and `skins`.
    pub(super) fn script(&self, attempt: usize) -> String {
        let per_turn = (PER_TURN * MORE_PER_ATTEMPT.powi(attempt as i32) / self.fineness).round();
        let floor_share = if self.may_have_fillets { FLOOR_SHARES_WITH_FILLETS } else { FLOOR_SHARES }[attempt];
        let numbers = [
            ("share", SHARE * self.fineness),
            ("per_turn", per_turn),
            ("growth", GROWTH),
            ("growth_on_walls", GROWTH_ON_WALLS),
            ("floor_share", floor_share),
        ];
        let mut text: String = numbers.iter().map(|(name, number)| format!("{name} = {number:?};\n")).collect();
        text += &list("spot_sizes", self.spots.iter().map(|(size, _)| size));
        for (number, (_, points)) in self.spots.iter().enumerate() {
            text += &list(&format!("spots~{{{number}}}"), points.iter().flat_map(|point| point.0));
        }
        text + SCRIPT
    }
}
