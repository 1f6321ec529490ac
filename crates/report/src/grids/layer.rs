//! A plane model is written as one layer of cells, though it is solved as a half of that.

use cotree_mesh::symmetry::Image;
use cotree_results::Field;
use cotree_support::{Bounds, PatchId, Vec3};

/// The one layer of a plane model, where a mirror across z has halved it.
#[derive(Clone, Copy)]
pub(super) struct HalfLayer {
    /// The z of its side that is not the mirror.
    end: f64,
}

impl HalfLayer {
    pub(super) fn of(field: &Field<'_>) -> Option<Self> {
        let (patch, symmetry) = (&field.mesh.patches[PatchId(0)], &field.problem.symmetry);
        let is_plane = patch.space.is_invariant_along(2) && !symmetry.is_round();
        let flip = symmetry.found_images().into_iter().find(flips_z).filter(|_| is_plane)?;
        let mirror = 0.5 * flip.place(Vec3::ZERO)[2];
        let Bounds { min, max } = patch.map.bounds();
        Some(Self { end: min[2] + max[2] - mirror })
    }

    /// From the half to the whole.
    pub(super) fn stretched(self, Vec3([x, y, z]): Vec3) -> Vec3 {
        Vec3([x, y, 2.0 * z - self.end])
    }
}

fn flips_z(image: &Image) -> bool {
    image.turn(Vec3::axis(2))[2] < 0.0
}

/// The images that are written.
pub(super) fn images(field: &Field<'_>) -> Vec<Image> {
    let is_stretched = HalfLayer::of(field).is_some();
    field.problem.symmetry.found_images().into_iter().filter(|image| !(is_stretched && flips_z(image))).collect()
}
