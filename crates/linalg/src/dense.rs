//! Dense matrices. Of a symmetric one, only the lower triangle counts.
//!
//! All products and factorisations of matrices go through this module, and none through faer's operators. It hands them to
//! faer's kernels, or on processors where those panic to the [`plain`] algorithms.

mod factors;
mod plain;
#[cfg(test)]
mod tests;
mod vectors;

pub use factors::{Eigenpairs, NotPositive, Svd, ThinQr};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{LltRegularization, cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Accum, Mat, MatMut, MatRef, Par, Side};
pub use plain::solve_complex;
use serde::{Deserialize, Serialize};
pub use vectors::{add_product, transposed_product};

/// Without AVX2, faer multiplies by the crate `gemm`. That takes FMA for a sign of AVX2, and panics on processors that have
/// only FMA, such as AMD's Piledriver.
pub(crate) fn faer_would_panic() -> bool {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    return is_x86_feature_detected!("fma") && pulp::x86::V3::try_new().is_none();
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    false
}

/// A matrix with nothing between its columns, which can be sent to another rank.
#[derive(Serialize, Deserialize)]
pub struct Packed {
    rows: usize,
    columns: usize,
    values: Vec<f64>,
}

impl Packed {
    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut values = Vec::with_capacity(rows * columns);
        for column in 0..columns {
            values.extend((0..rows).map(|row| entry(row, column)));
        }
        Self { rows, columns, values }
    }

    pub fn new(matrix: MatRef<'_, f64>) -> Self {
        Self::from_fn(matrix.nrows(), matrix.ncols(), |row, column| matrix[(row, column)])
    }

    pub fn view(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.values, self.rows, self.columns)
    }
}

/// `A B`
pub fn product(a: MatRef<'_, f64>, b: MatRef<'_, f64>) -> Mat<f64> {
    if faer_would_panic() { plain::product(a, b) } else { a * b }
}

/// `lower += A Aᵀ`
pub fn add_gram(mut lower: MatMut<'_, f64>, a: MatRef<'_, f64>) {
    use BlockStructure::{Rectangular, TriangularLower};
    if faer_would_panic() {
        lower += plain::product(a, a.transpose());
    } else {
        matmul(lower, TriangularLower, Accum::Add, a, Rectangular, a.transpose(), Rectangular, 1.0, Par::Seq);
    }
}

/// The Cholesky factor, with zeros above the diagonal. No pivot is regularised.
pub fn cholesky(mut matrix: Mat<f64>) -> Result<Mat<f64>, NotPositive> {
    let size = matrix.nrows();
    if faer_would_panic() {
        plain::cholesky(&mut matrix)?;
    } else {
        let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<f64>(size, Par::Seq, Default::default()));
        let stack = MemStack::new(&mut scratch);
        cholesky_in_place(matrix.as_mut(), LltRegularization::default(), Par::Seq, stack, Default::default())
            .map_err(|_| NotPositive)?;
    }
    for j in 0..size {
        matrix.col_as_slice_mut(j)[..j].fill(0.0);
    }
    Ok(matrix)
}

/// `X ← L⁻¹ X`
pub fn solve_lower(lower: MatRef<'_, f64>, x: MatMut<'_, f64>) {
    if faer_would_panic() { plain::solve_lower(lower, x) } else { solve_lower_triangular_in_place(lower, x, Par::Seq) }
}

/// `X ← U⁻¹ X`
pub fn solve_upper(upper: MatRef<'_, f64>, x: MatMut<'_, f64>) {
    if faer_would_panic() {
        // In reverse order of the unknowns, the triangle is a lower one.
        plain::solve_lower(upper.reverse_rows_and_cols(), x.reverse_rows_mut());
    } else {
        solve_upper_triangular_in_place(upper, x, Par::Seq);
    }
}

/// `L⁻¹`
pub fn invert_lower(lower: MatRef<'_, f64>) -> Mat<f64> {
    let mut inverse = Mat::identity(lower.nrows(), lower.nrows());
    if faer_would_panic() {
        plain::solve_lower(lower, inverse.as_mut());
    } else {
        invert_lower_triangular(inverse.as_mut(), lower, Par::Seq);
    }
    inverse
}

/// Of a matrix with independent columns.
pub fn thin_qr(matrix: MatRef<'_, f64>) -> ThinQr {
    if faer_would_panic() {
        return plain::thin_qr(matrix);
    }
    let factors = matrix.qr();
    ThinQr { q: factors.compute_thin_Q(), r: factors.thin_R().to_owned() }
}

/// The `X` with the least `|A X − B|`, for an `A` with independent columns: `R⁻¹ Qᵀ B`.
pub fn least_squares(a: MatRef<'_, f64>, b: MatRef<'_, f64>) -> Mat<f64> {
    let ThinQr { q, r } = thin_qr(a);
    let mut solution = product(q.transpose(), b);
    solve_upper(r.as_ref(), solution.as_mut());
    solution
}

/// Of a symmetric matrix that has no negative eigenvalue.
pub fn eigenpairs(matrix: MatRef<'_, f64>) -> Result<Eigenpairs, NotPositive> {
    if faer_would_panic() {
        return Ok(plain::eigenpairs(matrix));
    }
    let eigen = matrix.self_adjoint_eigen(Side::Lower).map_err(|_| NotPositive)?;
    Ok(Eigenpairs { values: eigen.S().column_vector().iter().copied().collect(), vectors: eigen.U().to_owned() })
}

/// Of a matrix of full rank.
pub fn svd(matrix: MatRef<'_, f64>) -> Result<Svd, NotPositive> {
    if faer_would_panic() {
        return Ok(plain::svd(matrix));
    }
    let factors = matrix.svd().map_err(|_| NotPositive)?;
    let singular_values = factors.S().column_vector().iter().copied().collect();
    Ok(Svd { u: factors.U().to_owned(), singular_values, v: factors.V().to_owned() })
}
