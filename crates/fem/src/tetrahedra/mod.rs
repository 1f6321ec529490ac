//! Tetrahedra as elements of their own, on a [mesh of their bricks](cotree_mesh::tetrahedra).
//!
//! Bricks of degree `p` are solved with tetrahedra of order `p + 1`. At degree 3, a tetrahedron has 53 functions, where its bricks
//! have about 400. The bricks still carry the loads `f` and the solution, through the fixed matrix `E`:
//!
//! ```text
//! K u = Eᵀ f        the bricks get E u
//! ```
//!
//! | Step | Module |
//! |---|---|
//! | The functions | [`basis`] |
//! | `K`, and the mass matrix | [`integrals`] |
//! | `E`, and a left inverse of it | [`embedding`], [`fit`] |
//! | Tree, primal and dual unknowns | [`tearing`] |

mod basis;
mod embedding;
mod fit;
mod integrals;
mod tearing;

use crate::Problem;
use crate::elements::Elements;
use crate::patch_matrices::overflow;
use crate::saturation::Quadrature;
use basis::{Basis, Quantity};
use cotree_linalg::pattern::PatchMatrix;
use cotree_linalg::symmetric::Symmetric;
use cotree_linalg::{MaybeZero, all_finite};
use cotree_mesh::gauge::Tearing;
use cotree_mesh::tetrahedra::{PATCHES, Tetrahedron};
use cotree_spline::simplex::{Barycentric, corner_towards};
use cotree_support::{PatchId, Result};
use embedding::{Carrier, Embedding};
use faer::Mat;
use fit::Fit;
use integrals::{OnTetrahedron, Tabulated, mass_metric, stiffness_metric};
use std::sync::{Arc, OnceLock};

/// The directions that the patch at a corner has in the place of those of the reference brick.
fn axes(cell: &Tetrahedron<'_>, corner: usize) -> [usize; 3] {
    [0, 1, 2].map(|direction| cell.direction(corner, corner_towards(corner, direction)))
}

/// The vector or the scalar potential.
struct Potential {
    basis: Basis,
    carrier: Carrier,
    degree: usize,
    embedding: Embedding,
    /// Most solves need none.
    fit: OnceLock<Fit>,
}

impl Potential {
    fn new(basis: Basis, carrier: Carrier, degree: usize) -> Self {
        Self { embedding: Embedding::new(&basis, carrier, degree), basis, carrier, degree, fit: OnceLock::new() }
    }

    /// `on_brick` gives the splines of each of the tetrahedron's patches.
    fn fit<'v>(&self, cell: &Tetrahedron<'_>, on_brick: impl Fn(usize) -> &'v [f64]) -> Vec<f64> {
        let at_corner =
            |corner: usize| self.embedding.in_reference_order(axes(cell, corner), on_brick(cell.brick(corner)));
        let fit = self.fit.get_or_init(|| Fit::new(&self.basis, &self.embedding, self.carrier, self.degree));
        fit.of(&[0, 1, 2, 3].map(at_corner))
    }
}

/// What a model with eddy currents needs too.
struct ForConductors {
    scalar: Potential,
    /// The values of the edge functions, and then the gradients of the scalar ones.
    values: Tabulated,
}

pub struct Tetrahedra<'a> {
    problem: &'a Problem<'a>,
    vector: Potential,
    curls: Tabulated,
    conductors: Option<ForConductors>,
}

impl<'a> Tetrahedra<'a> {
    /// The mesh must have tetrahedra.
    pub fn new(problem: &'a Problem<'a>) -> Self {
        let degree = problem.mesh.degree();
        let order = degree + 1;
        let vector = Potential::new(Basis::of_vector_potential(order), Carrier::Edges, degree);
        let for_conductors = || {
            let scalar = Potential::new(Basis::of_scalar_potential(order), Carrier::Vertices, degree);
            let tabulate = |points: &[Barycentric]| {
                let values = vector.basis.table(points, Quantity::Value);
                let gradients = scalar.basis.table(points, Quantity::Derivative);
                Mat::from_fn(values.nrows() + gradients.nrows(), values.ncols(), |row, column| {
                    row.checked_sub(values.nrows())
                        .map_or_else(|| values[(row, column)], |row| gradients[(row, column)])
                })
            };
            ForConductors { values: Tabulated::new(order + 1, tabulate), scalar }
        };
        Self {
            problem,
            conductors: problem.conducts().then(for_conductors),
            curls: Tabulated::new(order, |points| vector.basis.table(points, Quantity::Derivative)),
            vector,
        }
    }

    /// It follows the tree of the patches, if that is given.
    pub fn tearing(&self, of_patches: Option<&Tearing>) -> Tearing {
        let scalar = self.conductors.as_ref().map(|conductors| &conductors.scalar.basis);
        tearing::tear(self.problem, &self.vector.basis, scalar, of_patches)
    }

    fn cell(&self, element: PatchId) -> Tetrahedron<'a> {
        Tetrahedron::of(self.problem.mesh, element)
    }

    fn checked(&self, element: PatchId, matrix: PatchMatrix) -> Result<Arc<PatchMatrix>> {
        if all_finite(&matrix.values) { Ok(Arc::new(matrix)) } else { Err(overflow(self.problem, element)) }
    }

    fn linear_matrix(&self, element: PatchId) -> PatchMatrix {
        let reluctivity = Symmetric::diagonal(self.problem.material_of(element).law.initial_reluctivities());
        self.curls.matrix(&self.cell(element).map(), |tangents| stiffness_metric(tangents, reluctivity))
    }

    /// `K`
    pub fn matrix(&self, element: PatchId) -> Result<Arc<PatchMatrix>> {
        self.checked(element, self.linear_matrix(element))
    }

    /// `M` [with the vertices](crate::eddy), if it conducts.
    pub fn mass(&self, element: PatchId) -> Result<Option<Arc<PatchMatrix>>> {
        let conductivity = self.problem.material_of(element).conductivity;
        let Some(conductors) = self.conductors.as_ref().filter(|_| conductivity > 0.0) else { return Ok(None) };
        let mass = conductors.values.matrix(&self.cell(element).map(), |tangents| mass_metric(tangents, conductivity));
        self.checked(element, mass).map(Some)
    }

    /// If a vector with so many values beyond its edges has one.
    fn scalar_potential(&self, further_values: usize) -> Option<&Potential> {
        self.conductors.as_ref().filter(|_| further_values > 0).map(|conductors| &conductors.scalar)
    }
}

impl Elements for Tetrahedra<'_> {
    fn patches_per_element(&self) -> usize {
        PATCHES
    }

    fn edge_count(&self, _: PatchId) -> usize {
        self.vector.basis.size()
    }

    fn vertex_count(&self, _: PatchId) -> usize {
        self.conductors.as_ref().map_or(0, |conductors| conductors.scalar.basis.size())
    }

    fn product(&self, element: PatchId, potential: &[f64]) -> Vec<f64> {
        self.linear_matrix(element).apply(potential)
    }

    fn quadrature(&self, element: PatchId) -> Box<dyn Quadrature + '_> {
        Box::new(OnTetrahedron::new(&self.curls, &self.cell(element).map()))
    }

    fn embed(&self, element: PatchId, values: Vec<f64>) -> Vec<Vec<f64>> {
        let cell = self.cell(element);
        let (on_edges, on_vertices) = values.split_at(self.vector.basis.size());
        let mut on_patches = vec![Vec::new(); PATCHES];
        for corner in 0..PATCHES {
            let on_patch = &mut on_patches[cell.brick(corner)];
            *on_patch = self.vector.embedding.on_patch(corner, axes(&cell, corner), on_edges);
            if let Some(scalar) = self.scalar_potential(on_vertices.len()) {
                on_patch.extend(scalar.embedding.on_patch(corner, axes(&cell, corner), on_vertices));
            }
        }
        on_patches
    }

    fn fit(&self, element: PatchId, on_patches: Vec<Vec<f64>>) -> Vec<f64> {
        let cell = self.cell(element);
        let edges = self.problem.mesh.patches[element].space.edge_count();
        let mut values = self.vector.fit(&cell, |brick| &on_patches[brick][..edges]);
        if let Some(scalar) = self.scalar_potential(on_patches[0].len() - edges) {
            values.extend(scalar.fit(&cell, |brick| &on_patches[brick][edges..]));
        }
        values
    }

    fn load(&self, element: PatchId, on_patches: Vec<MaybeZero>) -> MaybeZero {
        if on_patches.iter().all(|load| load.stored().is_none()) {
            return MaybeZero::ZERO;
        }
        let cell = self.cell(element);
        let mut load = vec![0.0; self.vector.basis.size()];
        for corner in 0..PATCHES {
            if let Some(on_patch) = on_patches[cell.brick(corner)].stored() {
                self.vector.embedding.add_load(corner, axes(&cell, corner), on_patch, &mut load);
            }
        }
        MaybeZero::new(load)
    }

    fn boundary_values(&self, element: PatchId, on_patches: Vec<MaybeZero>) -> MaybeZero {
        if on_patches.iter().all(|values| values.stored().is_none()) {
            return MaybeZero::ZERO;
        }
        let edges = self.problem.mesh.patches[element].space.edge_count();
        MaybeZero::new(self.fit(element, on_patches.iter().map(|values| values.to_vec(edges)).collect()))
    }
}
