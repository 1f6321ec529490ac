//! Dense symmetric matrices, of which only the lower triangle counts, on faer's kernels.

use super::lanes::{Lane, WIDTH};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{LltRegularization, cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatMut, MatRef, Par};
use std::cell::RefCell;

/// A matrix that had to be positive definite is not.
#[derive(Clone, Copy, Debug)]
pub struct NotPositive;

/// A column of a matrix that is stored by columns.
#[inline]
pub fn column<'a>(matrix: MatRef<'a, f64>, j: usize) -> &'a [f64] {
    matrix.col(j).try_as_col_major().expect("dense matrices are stored by columns").as_slice()
}

thread_local! {
    static SPARE: RefCell<Vec<Vec<Lane>>> = const { RefCell::new(Vec::new()) };
}

/// A symmetric work matrix. Above the diagonal it holds whatever an earlier one left, so that half of its memory
/// is never touched.
pub struct Lower {
    size: usize,
    lanes: Vec<Lane>,
}

impl Drop for Lower {
    fn drop(&mut self) {
        const MOST_LANES: usize = 1 << 19;
        if self.lanes.len() <= MOST_LANES {
            let _ = SPARE.try_with(|spare| spare.borrow_mut().push(std::mem::take(&mut self.lanes)));
        }
    }
}

impl Lower {
    /// An odd number of lanes per column keeps the columns apart in the cache.
    fn stride(&self) -> usize {
        WIDTH * (self.size.div_ceil(WIDTH) | 1)
    }

    pub fn zeros(size: usize) -> Self {
        let mut matrix = Self { size, lanes: Vec::new() };
        let count = matrix.stride() / WIDTH * size;
        let spare = SPARE.with_borrow_mut(|spare| {
            let fitting = (0..spare.len()).filter(|&at| spare[at].len() >= count).min_by_key(|&at| spare[at].len());
            fitting.or(spare.len().checked_sub(1)).map(|at| spare.swap_remove(at)).filter(|lanes| lanes.len() >= count)
        });
        matrix.lanes = spare.unwrap_or_else(|| vec![Lane::default(); count]);
        (0..size).for_each(|j| matrix.column_mut(j)[j..].fill(0.0));
        matrix
    }

    pub fn size(&self) -> usize {
        self.size
    }

    #[inline]
    pub fn column(&self, j: usize) -> &[f64] {
        &bytemuck::cast_slice(&self.lanes)[j * self.stride()..][..self.size]
    }

    #[inline]
    pub fn column_mut(&mut self, j: usize) -> &mut [f64] {
        let start = j * self.stride();
        &mut bytemuck::cast_slice_mut(&mut self.lanes)[start..][..self.size]
    }

    pub fn view(&mut self) -> MatMut<'_, f64> {
        let stride = self.stride();
        MatMut::from_column_major_slice_with_stride_mut(
            bytemuck::cast_slice_mut(&mut self.lanes),
            self.size,
            self.size,
            stride,
        )
    }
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
