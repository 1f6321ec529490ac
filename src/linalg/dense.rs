//! Dense matrices, on faer's kernels. Of a symmetric one, only the lower triangle counts.

use super::front::{self, Front};
use super::lanes::{Lane, WIDTH};
use super::{add_scaled, dot};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{LltRegularization, cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatMut, MatRef, Par};
use serde::{Deserialize, Serialize};
use std::cell::RefCell;
use std::ops::Range;

/// A matrix that had to be positive definite is not.
#[derive(Clone, Copy, Debug)]
pub struct NotPositive;

/// A column of a matrix that is stored by columns.
#[inline]
pub fn column<'a>(matrix: MatRef<'a, f64>, j: usize) -> &'a [f64] {
    matrix.col(j).try_as_col_major().expect("dense matrices are stored by columns").as_slice()
}

/// `Aᵀ x`
pub fn transposed_product(matrix: &Mat<f64>, x: &[f64]) -> Vec<f64> {
    (0..matrix.ncols()).map(|j| dot(matrix.col_as_slice(j), x)).collect()
}

/// `y += A x`
pub fn add_product(y: &mut [f64], matrix: &Mat<f64>, x: &[f64]) {
    assert_eq!(x.len(), matrix.ncols());
    for (j, &factor) in x.iter().enumerate() {
        add_scaled(y, factor, matrix.col_as_slice(j));
    }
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

/// A factorisation holds about two work matrices for each level of its dissection.
const MOST_SPARES: usize = 32;

/// Larger work matrices, of more than 32 MB, are too few for their allocation to matter.
const MOST_SPARE_LANES: usize = 1 << 19;

thread_local! {
    /// The memory of dropped work matrices. It is still in the cache, and needs no fresh pages.
    static SPARES: RefCell<Vec<Vec<Lane>>> = const { RefCell::new(Vec::new()) };
}

/// The smallest spare with enough lanes. If there is none, a spare that is too small makes way for the new one.
fn take_spare(spares: &mut Vec<Vec<Lane>>, lanes: usize) -> Option<Vec<Lane>> {
    let large_enough = (0..spares.len()).filter(|&place| spares[place].len() >= lanes);
    match large_enough.min_by_key(|&place| spares[place].len()) {
        Some(place) => Some(spares.swap_remove(place)),
        None => {
            spares.pop();
            None
        }
    }
}

/// A symmetric work matrix. Above the diagonal it holds whatever an earlier one left, so that half of its memory
/// is never touched.
pub struct Lower {
    size: usize,
    lanes: Vec<Lane>,
}

impl Drop for Lower {
    fn drop(&mut self) {
        // It fails only while the thread ends, and the memory is then freed.
        let _ = SPARES.try_with(|spares| {
            let mut spares = spares.borrow_mut();
            if self.lanes.len() <= MOST_SPARE_LANES && spares.len() < MOST_SPARES {
                spares.push(std::mem::take(&mut self.lanes));
            }
        });
    }
}

impl Lower {
    /// An odd number of lanes per column keeps the columns apart in the cache.
    fn lanes_per_column(size: usize) -> usize {
        size.div_ceil(WIDTH) | 1
    }

    fn stride(&self) -> usize {
        WIDTH * Self::lanes_per_column(self.size)
    }

    pub fn zeros(size: usize) -> Self {
        let count = Self::lanes_per_column(size) * size.next_multiple_of(WIDTH);
        let spare = SPARES.with_borrow_mut(|spares| take_spare(spares, count));
        let mut matrix = Self { size, lanes: spare.unwrap_or_else(|| vec![Lane::default(); count]) };
        let lanes_per_column = Self::lanes_per_column(size);
        for (j, column) in
            matrix.lanes.chunks_exact_mut(lanes_per_column).take(size.next_multiple_of(WIDTH)).enumerate()
        {
            column[j / WIDTH..].fill(Lane::default());
        }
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

    /// An entry, by its place in either triangle.
    #[inline]
    pub fn at(&self, i: usize, j: usize) -> f64 {
        self.column(i.min(j))[i.max(j)]
    }

    /// Adds to an entry, by its place in either triangle.
    #[inline]
    pub fn add(&mut self, i: usize, j: usize, value: f64) {
        self.column_mut(i.min(j))[i.max(j)] += value;
    }

    /// [Eliminates](eliminate) some unknowns from those after them. The rows and columns before them are lost.
    pub fn eliminate(&mut self, pivots: Range<usize>, threaded: bool) -> Result<(), NotPositive> {
        /// The packed factor of a larger matrix would not stay in the cache, and faer's product is then as fast.
        const LARGEST_IN_TILES: usize = 2500;
        let size = self.size - pivots.start;
        let par = parallelism(threaded, size);
        if par == Par::Seq && size <= LARGEST_IN_TILES {
            let lanes_per_column = Self::lanes_per_column(self.size);
            return front::eliminate(Front { lanes: &mut self.lanes, lanes_per_column, size: self.size }, pivots);
        }
        eliminate(self.view().submatrix_mut(pivots.start, pivots.start, size, size), pivots.len(), par)
    }

    pub fn view(&mut self) -> MatMut<'_, f64> {
        let stride = self.stride();
        let values = bytemuck::cast_slice_mut(&mut self.lanes);
        MatMut::from_column_major_slice_with_stride_mut(values, self.size, self.size, stride)
    }
}

/// Eliminates the first `pivots` unknowns, in place:
///
/// ```text
/// ⎡ A    ⎤          ⎡ L               ⎤
/// ⎣ B  C ⎦    →     ⎣ B L⁻ᵀ  C − B A⁻¹ Bᵀ ⎦        with A = L Lᵀ
/// ```
///
/// No pivot is regularised, as that would hide a bad gauge.
pub fn eliminate(matrix: MatMut<'_, f64>, pivots: usize, par: Par) -> Result<(), NotPositive> {
    let (mut head, _, mut below, rest) = matrix.split_at_mut(pivots, pivots);
    let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<f64>(pivots, par, Default::default()));
    let stack = MemStack::new(&mut scratch);
    cholesky_in_place(head.rb_mut(), LltRegularization::default(), par, stack, Default::default())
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
    for j in 0..size {
        matrix.col_as_slice_mut(j)[..j].fill(0.0);
    }
    Ok(matrix)
}

/// Both triangles, from the lower one.
pub fn symmetric(lower: MatRef<'_, f64>) -> Mat<f64> {
    Mat::from_fn(lower.nrows(), lower.ncols(), |i, j| lower[(i.max(j), i.min(j))])
}

/// Threads for a dense matrix of this size, if they are allowed and pay.
pub fn parallelism(threaded: bool, size: usize) -> Par {
    /// On smaller matrices, handing the work out takes longer than it saves.
    const SMALLEST_SHARED: usize = 400;
    if threaded && size > SMALLEST_SHARED && rayon::current_num_threads() > 1 { Par::rayon(0) } else { Par::Seq }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn elimination_leaves_the_factor_and_the_schur_complement() {
        let mut matrix = faer::mat![[4.0, 0.0, 0.0], [2.0, 10.0, 0.0], [-2.0, 5.0, 7.0]];
        eliminate(matrix.as_mut(), 1, Par::Seq).unwrap();
        assert_eq!(matrix, faer::mat![[2.0, 0.0, 0.0], [1.0, 9.0, 0.0], [-1.0, 6.0, 6.0]]);
        assert!(cholesky(faer::mat![[1.0, 2.0], [2.0, 1.0]]).is_err());
    }
}
