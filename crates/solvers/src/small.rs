//! The local solver for a subdomain of one dense element. It is so small that it keeps the inverses of its blocks.

use cotree_ieti::{Extremes, LocalSolver, NotPositive, SchurBlocks};
use cotree_linalg::dense;
use cotree_linalg::pattern::PatchMatrix;
use cotree_linalg::small::{Panels, Square};
use cotree_mesh::gauge::{EdgeClass, SubdomainDofs};
use faer::Mat;
use std::sync::Arc;

pub struct SmallSolver {
    /// `K`, with a dense pattern.
    matrix: Arc<PatchMatrix>,
    /// The places in a full vector of the interior, the dual and the primal unknowns, in turn.
    places: Vec<u32>,
    interior_count: usize,
    /// `K_II⁻¹`
    interior_inverse: Panels,
    /// `K_ΓI K_II⁻¹`
    interior_response: Mat<f64>,
    /// `S_ΔΔ`, over its `scale`. It serves only the preconditioner.
    schur_complement: Panels<f32>,
    scale: f64,
    /// `S_ΔΔ⁻¹`
    dual_inverse: Panels,
    extension: Mat<f64>,
    coarse_matrix: Mat<f64>,
}

#[inline]
fn entry(matrix: &PatchMatrix, row: u32, column: u32) -> f64 {
    let (later, earlier) = (row.max(column) as usize, row.min(column) as usize);
    matrix.values[later * (later + 1) / 2 + earlier]
}

impl SmallSolver {
    pub fn new(matrix: Arc<PatchMatrix>, dofs: &SubdomainDofs) -> Result<Self, NotPositive> {
        let mut places: Vec<u32> =
            dofs.classes.ids_where(|&class| class == EdgeClass::Interior).map(|id| id.0).collect();
        let interior_count = places.len();
        places.extend(dofs.shared_edges().map(|edge| edge.id.0));
        let shared_count = places.len() - interior_count;
        let dual_count = dofs.dual_count();
        let primal_count = shared_count - dual_count;

        // Gauss and Jordan's sweep of a leading block leaves `−K_II⁻¹`, `K_II⁻¹ K_IΓ` and the Schur complement in place.
        let mut whole = Square::from_fn(places.len(), |row, column| entry(&matrix, places[row], places[column]));
        whole.sweep(interior_count)?;
        let mut shared = whole.trailing(interior_count);
        let scale = (0..dual_count).map(|row| shared.at(row, row)).fold(0.0, f64::max);
        let schur_complement = Panels::of_block(&shared, 0..dual_count, 0..dual_count, scale.recip());
        shared.sweep(dual_count)?;
        Ok(Self {
            interior_inverse: Panels::of_block(&whole, 0..interior_count, 0..interior_count, -1.0),
            interior_response: Mat::from_fn(shared_count, interior_count, |row, column| {
                whole.at(column, interior_count + row)
            }),
            dual_inverse: Panels::of_block(&shared, 0..dual_count, 0..dual_count, -1.0),
            extension: Mat::from_fn(dual_count, primal_count, |row, column| -shared.at(dual_count + column, row)),
            coarse_matrix: Mat::from_fn(primal_count, primal_count, |row, column| {
                shared.at(dual_count + row, dual_count + column)
            }),
            matrix,
            places,
            interior_count,
            schur_complement,
            scale,
        })
    }

    /// How stiff it is, for the weights in the preconditioner: the largest diagonal entry of `S_ΔΔ`.
    pub fn stiffness(&self) -> f64 {
        self.scale
    }

    fn dual_count(&self) -> usize {
        self.extension.nrows()
    }

    fn interior_values(&self, full: &[f64]) -> Vec<f64> {
        self.places[..self.interior_count].iter().map(|&place| full[place as usize]).collect()
    }

    fn block(&self, places: &[u32]) -> Mat<f64> {
        Mat::from_fn(places.len(), places.len(), |row, column| entry(&self.matrix, places[row], places[column]))
    }
}

impl LocalSolver for SmallSolver {
    fn condense(&self, load: &[f64]) -> Vec<f64> {
        let mut shared: Vec<f64> =
            self.places[self.interior_count..].iter().map(|&place| load[place as usize]).collect();
        let negated: Vec<f64> = self.interior_values(load).into_iter().map(|value| -value).collect();
        dense::add_product(&mut shared, &self.interior_response, &negated);
        shared
    }

    fn recover(&self, load: &[f64], shared: &[f64]) -> Vec<f64> {
        let of_load = self.interior_inverse.times(&self.interior_values(load));
        let of_shared = dense::transposed_product(&self.interior_response, shared);
        let interior = of_load.into_iter().zip(of_shared).map(|(of_load, of_shared)| of_load - of_shared);
        let mut full = vec![0.0; load.len()];
        for (&place, value) in self.places.iter().zip(interior.chain(shared.iter().copied())) {
            full[place as usize] = value;
        }
        full
    }

    fn solve_dual(&self, x: &mut [f64]) {
        let solution = self.dual_inverse.times(x);
        x.copy_from_slice(&solution);
    }

    fn add_schur_product(&self, x: &[f64], y: &mut [f64]) {
        self.schur_complement.add_product(self.scale, x, y);
    }

    fn add_lumped_product(&self, x: &[f64], y: &mut [f64]) {
        dense::add_product(y, &self.block(&self.places[self.interior_count..][..x.len()]), x);
    }
}

impl SchurBlocks for SmallSolver {
    fn extension(&self) -> &Mat<f64> {
        &self.extension
    }

    fn coarse_matrix(&self) -> &Mat<f64> {
        &self.coarse_matrix
    }

    /// The trailing block of the Cholesky factor of `K` without its primal unknowns.
    fn dual_factor(&self) -> Mat<f64> {
        let (first, count) = (self.interior_count, self.dual_count());
        let factor = dense::cholesky(self.block(&self.places[..first + count]));
        let factor = factor.unwrap_or_else(|_| Mat::from_fn(first + count, first + count, |_, _| f64::NAN));
        factor.submatrix(first, first, count, count).to_owned()
    }

    fn primal_diagonal(&self) -> Vec<f64> {
        let primal = &self.places[self.interior_count + self.dual_count()..];
        primal.iter().map(|&place| entry(&self.matrix, place, place)).collect()
    }

    fn remaining_eigenvalues(&self) -> Extremes {
        let remaining = self.block(&self.places[..self.interior_count + self.dual_count()]);
        let values = dense::eigenpairs(remaining.as_ref()).map_or(Vec::new(), |eigen| eigen.values);
        let [smallest, largest] = [values.first(), values.last()].map(|value| value.copied().unwrap_or(f64::NAN));
        Extremes { smallest, largest }
    }
}
