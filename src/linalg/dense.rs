//! Dense symmetric matrices, of which only the lower triangle counts, on faer's kernels.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{LltRegularization, cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatMut, MatRef, Par};

/// A matrix that had to be positive definite is not.
#[derive(Clone, Copy, Debug)]
pub struct NotPositive;

/// A column of a matrix that is stored by columns.
#[inline]
pub fn column<'a>(matrix: MatRef<'a, f64>, j: usize) -> &'a [f64] {
    matrix.col(j).try_as_col_major().expect("dense matrices are stored by columns").as_slice()
}

/// Eliminates the first `pivots` unknowns: their columns become those of the Cholesky factor, and the
/// trailing block becomes the Schur complement. No pivot is regularised, as that would hide a bad gauge.
pub fn eliminate(matrix: MatMut<'_, f64>, pivots: usize, par: Par) -> Result<(), NotPositive> {
    let (mut head, _, mut below, rest) = matrix.split_at_mut(pivots, pivots);
    let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<f64>(pivots, par, Default::default()));
    cholesky_in_place(
        head.rb_mut(),
        LltRegularization::default(),
        par,
        MemStack::new(&mut scratch),
        Default::default(),
    )
    .map_err(|_| NotPositive)?;
    solve_lower_triangular_in_place(head.rb(), below.rb_mut().transpose_mut(), par);
    add_gram(rest, -1.0, below.rb(), par);
    Ok(())
}

/// `lower += factor A Aᵀ`
pub fn add_gram(lower: MatMut<'_, f64>, factor: f64, a: MatRef<'_, f64>, par: Par) {
    use BlockStructure::{Rectangular, TriangularLower};
    matmul(lower, TriangularLower, Accum::Add, a, Rectangular, a.transpose(), Rectangular, factor, par);
}

/// The Cholesky factor, with zeros above the diagonal.
pub fn cholesky(mut matrix: Mat<f64>) -> Result<Mat<f64>, NotPositive> {
    let size = matrix.nrows();
    eliminate(matrix.as_mut(), size, Par::Seq)?;
    (0..size).for_each(|j| matrix.col_as_slice_mut(j)[..j].fill(0.0));
    Ok(matrix)
}

/// Both triangles, from the lower one.
pub fn symmetric(lower: MatRef<'_, f64>) -> Mat<f64> {
    Mat::from_fn(lower.nrows(), lower.ncols(), |i, j| lower[(i.max(j), i.min(j))])
}

/// The entries, column by column.
pub fn flatten(matrix: MatRef<'_, f64>) -> impl Iterator<Item = f64> + '_ {
    matrix.col_iter().flat_map(|column| column.iter().copied())
}
