//! Sparse symmetric positive definite systems, by faer's supernodal Cholesky factorisation.

use super::dense::NotPositive;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{LltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

/// The upper triangle of a symmetric matrix, by columns.
pub struct SparseSymmetric(sprs::CsMat<f64>);

impl SparseSymmetric {
    /// Sums entries that are each given once, in either triangle.
    pub fn from_triplets(size: usize, triplets: impl IntoIterator<Item = (usize, usize, f64)>) -> Self {
        let mut columns = vec![Vec::new(); size];
        for (i, j, value) in triplets {
            columns[i.max(j)].push((i.min(j), value));
        }
        let (mut starts, mut rows, mut values) = (vec![0], Vec::new(), Vec::new());
        for mut column in columns {
            column.sort_by_key(|entry| entry.0);
            for same in column.chunk_by(|a, b| a.0 == b.0) {
                rows.push(same[0].0);
                values.push(same.iter().map(|entry| entry.1).sum());
            }
            starts.push(rows.len());
        }
        Self(sprs::CsMat::new_csc((size, size), starts, rows, values))
    }

    pub fn size(&self) -> usize {
        self.0.rows()
    }

    /// The entries of the lower triangle.
    pub fn triplets(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        self.0.iter().map(|(&value, (row, column))| (column, row, value))
    }
}

pub struct SparseCholesky {
    symbolic: SymbolicCholesky<usize>,
    values: Vec<f64>,
}

impl SparseCholesky {
    /// Orders by approximate minimum degree, which suits surfaces and thin conductors.
    pub fn new(matrix: &SparseSymmetric) -> Result<Self, NotPositive> {
        let (size, starts) = (matrix.size(), matrix.0.proper_indptr());
        let pattern = SymbolicSparseColMatRef::new_checked(size, size, &starts, None, matrix.0.indices());
        let symbolic = factorize_symbolic_cholesky(pattern, Side::Upper, SymmetricOrdering::Amd, Default::default())
            .expect("the symbolic factorisation fails only without memory");
        let mut values = vec![0.0; symbolic.len_val()];
        let par = if values.len() > 2_000_000 { Par::rayon(0) } else { Par::Seq };
        let mut scratch = MemBuffer::new(symbolic.factorize_numeric_llt_scratch::<f64>(par, Default::default()));
        let (upper, stack) = (SparseColMatRef::new(pattern, matrix.0.data()), MemStack::new(&mut scratch));
        symbolic
            .factorize_numeric_llt(&mut values, upper, Side::Upper, Default::default(), par, stack, Default::default())
            .map_err(|_| NotPositive)?;
        Ok(Self { symbolic, values })
    }

    pub fn solve(&self, x: &mut [f64]) {
        let size = x.len();
        let mut scratch = MemBuffer::new(self.symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        let x = MatMut::from_column_major_slice_mut(x, size, 1);
        LltRef::new(&self.symbolic, &self.values).solve_in_place_with_conj(
            Conj::No,
            x,
            Par::Seq,
            MemStack::new(&mut scratch),
        );
    }
}
