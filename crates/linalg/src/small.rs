//! Dense matrices of some dozens of rows, for which a general kernel would spend more time on its set-up than on its work.

use crate::dense::NotPositive;
use std::ops::Range;

/// Rows are padded to a multiple of this, so that no loop has a remainder.
const BLOCK: usize = 8;

/// A symmetric matrix, with both its triangles.
pub struct Square {
    size: usize,
    blocks_per_row: usize,
    values: Vec<[f64; BLOCK]>,
}

impl Square {
    pub fn from_fn(size: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let blocks_per_row = size.div_ceil(BLOCK).max(1);
        let mut values = vec![[0.0; BLOCK]; size * blocks_per_row];
        for (row, blocks) in values.chunks_mut(blocks_per_row).enumerate() {
            for (column, value) in blocks.as_flattened_mut()[..size].iter_mut().enumerate() {
                *value = entry(row, column);
            }
        }
        Self { size, blocks_per_row, values }
    }

    #[inline]
    pub fn at(&self, row: usize, column: usize) -> f64 {
        self.values[row * self.blocks_per_row + column / BLOCK][column % BLOCK]
    }

    /// The rows and columns from one on.
    pub fn trailing(&self, first: usize) -> Self {
        Self::from_fn(self.size - first, |row, column| self.at(first + row, first + column))
    }

    /// Eliminates the first `count` unknowns by Goodnight's sweep operator:
    ///
    /// ```text
    /// ⎡ A   B ⎤        ⎡ −A⁻¹     A⁻¹ B        ⎤
    /// ⎣ Bᵀ  C ⎦   →    ⎣ Bᵀ A⁻¹   C − Bᵀ A⁻¹ B ⎦
    /// ```
    pub fn sweep(&mut self, count: usize) -> Result<(), NotPositive> {
        sweep(self, count)
    }
}

#[pulp::with_simd(sweep = pulp::Arch::new())]
#[inline(always)]
fn sweep_with<S: pulp::Simd>(_simd: S, matrix: &mut Square, count: usize) -> Result<(), NotPositive> {
    let width = matrix.blocks_per_row;
    let mut multipliers = vec![[0.0; BLOCK]; width];
    for pivot in 0..count {
        let diagonal = matrix.at(pivot, pivot);
        if diagonal <= 0.0 || !diagonal.is_finite() {
            return Err(NotPositive);
        }
        let inverse = 1.0 / diagonal;
        multipliers.copy_from_slice(&matrix.values[pivot * width..][..width]);
        for value in multipliers.as_flattened_mut() {
            *value *= inverse;
        }
        for row in matrix.values.chunks_exact_mut(width) {
            let factor = row.as_flattened()[pivot];
            for (block, of_pivot) in row.iter_mut().zip(&multipliers) {
                for lane in 0..BLOCK {
                    block[lane] -= factor * of_pivot[lane];
                }
            }
            row.as_flattened_mut()[pivot] = factor * inverse;
        }
        multipliers.as_flattened_mut()[pivot] = -inverse;
        matrix.values[pivot * width..][..width].copy_from_slice(&multipliers);
    }
    Ok(())
}

/// A number that a matrix may be stored in.
pub trait Stored: Copy + Default + Into<f64> {
    fn rounded(value: f64) -> Self;
}

impl Stored for f64 {
    fn rounded(value: f64) -> Self {
        value
    }
}

impl Stored for f32 {
    fn rounded(value: f64) -> Self {
        value as Self
    }
}

/// A matrix in the order in which a product reads it: a few rows at a time, column by column.
pub struct Panels<T = f64> {
    rows: usize,
    columns: usize,
    values: Vec<[T; BLOCK]>,
}

impl<T: Stored> Panels<T> {
    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut values = Vec::with_capacity(rows.div_ceil(BLOCK) * columns);
        for first in (0..rows).step_by(BLOCK) {
            for column in 0..columns {
                let mut block = [T::default(); BLOCK];
                for (value, row) in block.iter_mut().zip(first..rows) {
                    *value = T::rounded(entry(row, column));
                }
                values.push(block);
            }
        }
        Self { rows, columns, values }
    }

    /// A block of a matrix, times a factor.
    pub fn of_block(matrix: &Square, rows: Range<usize>, columns: Range<usize>, factor: f64) -> Self {
        Self::from_fn(rows.len(), columns.len(), |row, column| {
            factor * matrix.at(columns.start + column, rows.start + row)
        })
    }

    pub fn at(&self, row: usize, column: usize) -> f64 {
        self.values[row / BLOCK * self.columns + column][row % BLOCK].into()
    }

    /// `y += factor A x`
    #[track_caller]
    pub fn add_product(&self, factor: f64, x: &[f64], y: &mut [f64]) {
        assert_eq!([x.len(), y.len()], [self.columns, self.rows]);
        if self.columns > 0 {
            add_product(&self.values, factor, x, y);
        }
    }

    /// `A x`
    #[track_caller]
    pub fn times(&self, x: &[f64]) -> Vec<f64> {
        let mut y = vec![0.0; self.rows];
        self.add_product(1.0, x, &mut y);
        y
    }
}

#[pulp::with_simd(add_product = pulp::Arch::new())]
#[inline(always)]
fn add_product_with<S: pulp::Simd, T: Stored>(_simd: S, values: &[[T; BLOCK]], factor: f64, x: &[f64], y: &mut [f64]) {
    for (panel, y) in values.chunks_exact(x.len()).zip(y.chunks_mut(BLOCK)) {
        let mut sums = [0.0; BLOCK];
        for (block, &x) in panel.iter().zip(x) {
            for lane in 0..BLOCK {
                sums[lane] += block[lane].into() * x;
            }
        }
        for (y, sum) in y.iter_mut().zip(sums) {
            *y += factor * sum;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// That of a chain of springs, whose inverse is `min(i, j) (n + 1 − max(i, j)) / (n + 1)`, counted from 1.
    fn chain(size: usize) -> Square {
        Square::from_fn(size, |row, column| [2.0, -1.0].get(row.abs_diff(column)).copied().unwrap_or(0.0))
    }

    #[test]
    fn a_sweep_leaves_the_inverse_and_the_schur_complement() {
        let mut matrix = chain(12);
        matrix.sweep(11).unwrap();
        let inverse = Panels::<f64>::of_block(&matrix, 0..11, 0..11, -1.0);
        assert!((inverse.at(2, 9) - 3.0 * 2.0 / 12.0).abs() < 1e-14);
        assert!((matrix.at(11, 11) - 13.0 / 12.0).abs() < 1e-14);
        assert!((matrix.at(2, 11) + 3.0 / 12.0).abs() < 1e-14);
        // Under an even load the chain hangs in a parabola.
        for (place, sag) in inverse.times(&[1.0; 11]).into_iter().enumerate() {
            assert!((sag - 0.5 * ((place + 1) * (11 - place)) as f64).abs() < 1e-12);
        }
    }

    #[test]
    fn an_indefinite_matrix_is_refused() {
        assert!(Square::from_fn(2, |row, column| if row == column { 1.0 } else { 2.0 }).sweep(2).is_err());
    }
}
