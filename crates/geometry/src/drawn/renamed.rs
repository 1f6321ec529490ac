//! Regions that have another name in other sectors, as a north pole's neighbour is a south pole.

use super::pieces::{Piece, Pieces};
use crate::multipatch::AIR;
use crate::multipatch::{Multipatch, RenamedImages};
use cotree_model::{Model, Section};
use cotree_support::{RegionId, Vec3};
use indexmap::IndexMap;

/// `multipatch` is one sector of the drawing. The images of a patch go by what is drawn at the image of its centre.
pub(crate) fn find(multipatch: &Multipatch, pieces: &[Piece], model: &Model) -> Vec<RenamedImages> {
    let sectors = model.symmetry.sectors;
    if sectors.count == 1 {
        return Vec::new();
    }
    let drawing = Pieces::new(pieces, Section::Xy);
    let name_at = |point: Vec3| {
        let piece = drawing.last_at(&drawing.holding(Vec3([point[0], point[1], 0.0])), point[2]);
        piece.map_or(AIR, |piece| &pieces[piece].region)
    };
    let mut renamed = Vec::new();
    for (place, region) in multipatch.regions.iter().enumerate() {
        let mut sizes: IndexMap<&str, f64> = IndexMap::new();
        for &patch in &region.members {
            let middle = multipatch.patches[patch].map.at([0.5; 3]);
            let [u, v, w] = middle.tangents;
            for sector in 0..sectors.count {
                let image = middle.position.turned_about_z(sector as f64 * sectors.angle());
                *sizes.entry(if sector == 0 { &region.name } else { name_at(image) }).or_default() +=
                    u.dot(v.cross(w)).abs();
            }
        }
        let whole: f64 = sizes.values().sum();
        for (name, size) in sizes.into_iter().filter(|(name, _)| *name != region.name) {
            let drawn =
                multipatch.regions.iter().position(|region| region.name == name).expect("each part has a region");
            renamed.push(RenamedImages {
                meshed: RegionId::new(place),
                drawn: RegionId::new(drawn),
                share: size / whole,
            });
        }
    }
    renamed
}
