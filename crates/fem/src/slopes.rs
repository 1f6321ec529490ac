//! The gradient of a potential `φ` on the vertices of some patches, along which a current flows.

use crate::PatchVectors;
use cotree_linalg::lanes::VectorField;
use cotree_mesh::symmetry::Image;
use cotree_mesh::{Mesh, Patch};
use cotree_spline::nurbs::MapValues;
use cotree_spline::quadrature::Grid;
use cotree_spline::tensor::Basis;
use cotree_support::{Result, Vec3, refuse};

/// `grad φ` on one slab of a patch.
pub(crate) struct Gradients {
    pub basis: Basis,
    pub map: MapValues,
    /// The derivatives along the parameters.
    slopes: VectorField,
}

impl Gradients {
    pub(crate) fn new(patch: &Patch, potential: &[f64], slab: &Grid) -> Self {
        let basis = Basis::new(&patch.space.knots, slab);
        let slopes = VectorField(basis.evaluate_with_slopes(potential).slopes);
        Self { basis, map: patch.map.on(slab), slopes }
    }

    pub(crate) fn at(&self, point: usize) -> Vec3 {
        self.map.at(point).gradient(self.slopes.at(point))
    }

    /// Zero where the gradient has no direction.
    pub(crate) fn direction_at(&self, point: usize) -> Vec3 {
        let unit = self.at(point).unit();
        if unit.is_finite() { unit } else { Vec3::ZERO }
    }
}

/// +1 if the current runs anticlockwise about an axis, and else −1. Its `images` must together make a closed ring.
pub(crate) fn sense_about(axis: Vec3, mesh: &Mesh, potentials: &PatchVectors, images: &[Image]) -> Result<f64> {
    /// An axis within six degrees of the ring's plane is more likely a mistake than a choice of the sense.
    const LEAST_COSINE: f64 = 0.1;

    // ∫ r × grad φ
    let mut moment = Vec3::ZERO;
    for (&id, potential) in potentials {
        for slab in mesh.patches[id].grid(0).slabs() {
            let gradients = Gradients::new(&mesh.patches[id], potential, &slab);
            for point in 0..gradients.map.size() {
                let position = gradients.map.positions.at(point);
                let element = gradients.at(point) * gradients.map.volume_at(point);
                moment += images.iter().map(|image| image.place(position).cross(image.potential(element))).sum();
            }
        }
    }
    if moment.unit().dot(axis).abs() < LEAST_COSINE {
        refuse!(
            "its region does not run round its `axis`, which leaves the sense of the current open; give an axis through the ring"
        );
    }
    Ok(moment.dot(axis).signum())
}

pub(crate) fn scale(vectors: &mut PatchVectors, factor: f64) {
    for value in vectors.values_mut().flatten() {
        *value *= factor;
    }
}
