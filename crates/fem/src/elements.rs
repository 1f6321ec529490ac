//! What a solve needs to know of its unknowns, whether they are those of the patches or those of [tetrahedra](crate::tetrahedra).
//!
//! An *element* is one patch or several that follow each other, and goes by the first of them. Its vector has the unknowns of the vector
//! potential, called *edges*, and in a conductor then those of the [scalar potential](crate::eddy), called *vertices*.

use crate::saturation::{PatchQuadrature, Quadrature};
use crate::{Problem, matrix_free};
use cotree_linalg::MaybeZero;
use cotree_spline::volume;
use cotree_support::PatchId;

pub trait Elements: Sync {
    fn patches_per_element(&self) -> usize;

    /// How many functions of the vector potential it has. On a patch, those are its edges.
    fn edge_count(&self, element: PatchId) -> usize;

    /// How many functions of the scalar potential it has if it conducts. On a patch, those are its vertices.
    fn vertex_count(&self, element: PatchId) -> usize;

    /// `K u`, with the matrix of its linear material.
    fn product(&self, element: PatchId, potential: &[f64]) -> Vec<f64>;

    fn quadrature(&self, element: PatchId) -> Box<dyn Quadrature + '_>;

    /// The vectors of its patches that stand for its own.
    fn embed(&self, element: PatchId, values: Vec<f64>) -> Vec<Vec<f64>>;

    /// The left inverse of [`embed`](Self::embed). The values on an edge or a face of the element depend only on those of the patches there.
    fn fit(&self, element: PatchId, on_patches: Vec<Vec<f64>>) -> Vec<f64>;

    /// The transpose of [`embed`](Self::embed), for a load on the edges.
    fn load(&self, element: PatchId, on_patches: Vec<MaybeZero>) -> MaybeZero;

    /// The same as [`fit`](Self::fit), for Dirichlet values.
    fn boundary_values(&self, element: PatchId, on_patches: Vec<MaybeZero>) -> MaybeZero;
}

/// Each patch is an element.
pub struct Patches<'a>(pub &'a Problem<'a>);

fn only<T: Default>(on_patches: Vec<T>) -> T {
    on_patches.into_iter().next().unwrap_or_default()
}

impl Elements for Patches<'_> {
    fn patches_per_element(&self) -> usize {
        1
    }

    fn edge_count(&self, element: PatchId) -> usize {
        self.0.mesh.patches[element].space.edge_count()
    }

    fn vertex_count(&self, element: PatchId) -> usize {
        volume(self.0.mesh.patches[element].space.vertex_dims())
    }

    fn product(&self, element: PatchId, potential: &[f64]) -> Vec<f64> {
        matrix_free::product(&self.0.mesh.patches[element], &self.0.material_of(element).law, potential)
    }

    fn quadrature(&self, element: PatchId) -> Box<dyn Quadrature + '_> {
        Box::new(PatchQuadrature::new(&self.0.mesh.patches[element]))
    }

    fn embed(&self, _: PatchId, values: Vec<f64>) -> Vec<Vec<f64>> {
        vec![values]
    }

    fn fit(&self, _: PatchId, on_patches: Vec<Vec<f64>>) -> Vec<f64> {
        only(on_patches)
    }

    fn load(&self, _: PatchId, on_patches: Vec<MaybeZero>) -> MaybeZero {
        only(on_patches)
    }

    fn boundary_values(&self, _: PatchId, on_patches: Vec<MaybeZero>) -> MaybeZero {
        only(on_patches)
    }
}
