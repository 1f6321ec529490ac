//! Gives a [level](cotree_geometry::level) more elements at the case's probes in iron or in conductors.
//!
//! In air, B at a probe is an integral over the sources. In iron or a conductor, it is read from the mesh.
//! A probe outside the meshed wedge or sector, or beyond a mirror that the case names, gets no more elements.

use crate::entries;
use crate::formulas::Demand;
use cotree_geometry::Multipatch;
use cotree_geometry::level::Level;
use cotree_geometry::locate::Locator;
use cotree_geometry::reduction::Found;
use cotree_model::{Model, Region};
use cotree_support::{PatchId, Table, Vec3};

/// The patch of such a probe gets this share more elements in each direction. Fitted on `scripts/random_devices.py`.
const SURPLUS: f64 = 0.6;

/// The speed along an exact arc of 45 degrees varies by 4 %, like a parabola. One element of degree 2 cannot follow that, and gives `B`
/// a ripple of 1.6 %. So up to that degree, an arc at a probe gets more elements.
const LAST_DEGREE_WITH_A_RIPPLE: usize = 2;
const ELEMENTS_ALONG_AN_ARC: usize = 2;

/// The image of a point in the part that is meshed, under the mirrors that were found across x, y and z.
pub(crate) fn in_meshed_part(mut point: Vec3, multipatch: &Multipatch, model: &Model) -> Vec3 {
    let mirrors = multipatch
        .boundaries
        .iter()
        .filter(|boundary| matches!(Found::by_name(&boundary.name, model), Some(Found::Mirror(_))));
    for face in mirrors.filter_map(|mirror| mirror.members.first()) {
        let middle = multipatch.patches[face.patch].map.at(face.side.point(0.5, 0.5));
        let normal = middle.outward(face.side).unit();
        point = point - normal * (2.0 * (point - middle.position).dot(normal).max(0.0));
    }
    point
}

/// For each probe in iron or a conductor, the patches of those that hold it.
fn holders(multipatch: &Multipatch, model: &Model) -> Vec<Vec<PatchId>> {
    let entries = entries::of_patches(multipatch, model);
    let answers_the_field =
        |entry: &Region| entry.law.is_iron() || (entry.conductivity > 0.0 && model.analysis.induces());
    let locator = Locator::new(multipatch.patches.iter().map(|patch| &patch.map));
    let of_probe = |&probe: &Vec3| {
        let locations = locator.all(in_meshed_part(probe / model.unit.metres(), multipatch, model));
        locations.map(|(patch, _)| patch).filter(|&patch| entries[patch].is_some_and(answers_the_field)).collect()
    };
    model.outputs.probes.iter().map(of_probe).collect()
}

pub(crate) fn grade(
    multipatch: &mut Multipatch,
    model: &Model,
    level: Level,
    demands: &mut Table<PatchId, [Demand; 3]>,
) {
    if model.outputs.probes.is_empty() {
        return;
    }
    for patches in holders(multipatch, model) {
        let Some(&first) = patches.first() else { continue };
        for spacing in &mut multipatch.patches[first].spacing {
            spacing.surplus = spacing.surplus.max(SURPLUS);
        }
        for patch in patches.into_iter().filter(|_| level.degree() <= LAST_DEGREE_WITH_A_RIPPLE) {
            while demands.len() < multipatch.patches.len() {
                demands.push(Default::default());
            }
            let map = &multipatch.patches[patch].map;
            for direction in (0..3).filter(|&direction| map.is_rational_along(direction)) {
                let demand = &mut demands[patch][direction];
                demand.elements = demand.elements.max(ELEMENTS_ALONG_AN_ARC);
            }
        }
    }
}
