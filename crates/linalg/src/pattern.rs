//! Symmetric matrices of one patch: a shared pattern, and the values of the lower triangle.

use crate::is_zero;
use std::ops::Range;
use std::sync::Arc;

/// The cells of a structured grid on which an unknown lives, as a half-open range per direction.
/// Two unknowns are coupled only if their supports share a cell.
pub type Support = [[u32; 2]; 3];

/// Consecutive columns of one row.
#[derive(Clone, Copy, Debug)]
struct ColumnRun {
    start: u32,
    end: u32,
}

impl ColumnRun {
    #[inline(always)]
    fn columns(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// The lower triangle row by row, with the columns of a row as ascending runs.
#[derive(Debug)]
pub struct Pattern {
    runs: Vec<ColumnRun>,
    /// For each row, and then the total.
    first_run: Vec<usize>,
    first_value: Vec<usize>,
    pub supports: Vec<Support>,
}

impl Pattern {
    pub fn empty() -> Self {
        Self { runs: Vec::new(), first_run: vec![0], first_value: vec![0], supports: Vec::new() }
    }

    /// Of a matrix in which all unknowns are coupled.
    pub fn dense(size: usize) -> Self {
        let mut pattern = Self::empty();
        for row in 0..size {
            pattern.push_row([[0, 1]; 3], std::iter::once(0..row + 1));
        }
        pattern
    }

    /// Appends a row, whose last run ends with the diagonal.
    pub fn push_row(&mut self, support: Support, runs: impl Iterator<Item = Range<usize>>) {
        let first_run = self.runs.len();
        let mut entries = self.entries();
        for columns in runs {
            entries += columns.len();
            let run = ColumnRun { start: columns.start as u32, end: columns.end as u32 };
            match self.runs[first_run..].last_mut() {
                Some(last) if last.end == run.start => last.end = run.end,
                _ => self.runs.push(run),
            }
        }
        self.first_run.push(self.runs.len());
        self.first_value.push(entries);
        self.supports.push(support);
    }

    pub fn size(&self) -> usize {
        self.supports.len()
    }

    pub fn entries(&self) -> usize {
        self.first_value[self.size()]
    }

    /// For each row, the place of its first value.
    pub fn row_starts(&self) -> &[usize] {
        &self.first_value[..self.size()]
    }

    #[inline(always)]
    fn runs_of(&self, row: usize) -> &[ColumnRun] {
        &self.runs[self.first_run[row]..self.first_run[row + 1]]
    }

    /// Each run of a row: its columns, and the place of its first value.
    #[inline]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (Range<usize>, usize)> + '_ {
        let mut next_value = self.first_value[row];
        self.runs_of(row).iter().map(move |run| {
            let first_value = next_value;
            next_value += run.columns().len();
            (run.columns(), first_value)
        })
    }

    /// The place of the entry in row `row` and column `column <= row`, if the pattern has it.
    pub fn find(&self, row: usize, column: usize) -> Option<usize> {
        let (columns, first_value) = self.row(row).find(|(columns, _)| columns.contains(&column))?;
        Some(first_value + column - columns.start)
    }
}

#[derive(Clone, Debug)]
pub struct PatchMatrix {
    pub pattern: Arc<Pattern>,
    pub values: Vec<f64>,
}

impl PatchMatrix {
    pub fn size(&self) -> usize {
        self.pattern.size()
    }

    pub fn diagonal(&self, row: usize) -> f64 {
        self.values[self.pattern.first_value[row + 1] - 1]
    }

    /// Each run of a row of the lower triangle: its columns, and their values.
    #[inline]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (Range<usize>, &[f64])> {
        self.pattern.row(row).map(|(columns, first)| (columns.clone(), &self.values[first..first + columns.len()]))
    }

    /// Row, column and value of each entry of the lower triangle.
    pub fn triplets(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        (0..self.size()).flat_map(move |row| {
            let entries = self.row(row).flat_map(|(columns, values)| columns.zip(values));
            entries.map(move |(column, &value)| (row, column, value))
        })
    }

    #[track_caller]
    pub fn apply(&self, x: &[f64]) -> Vec<f64> {
        assert_eq!(x.len(), self.size());
        let mut y = vec![0.0; x.len()];
        if !is_zero(x) {
            add_product(self, x, &mut y);
        }
        y
    }
}

/// `y += K x`. Each stored entry serves twice: `yᵢ += Kᵢⱼ xⱼ` along its row, and `yⱼ += Kᵢⱼ xᵢ` for its mirror image.
#[pulp::with_simd(add_product = pulp::Arch::new())]
#[inline(always)]
fn add_product_with<S: pulp::Simd>(simd: S, matrix: &PatchMatrix, x: &[f64], y: &mut [f64]) {
    let mut later_values = &matrix.values[..];
    for row in 0..matrix.size() {
        let x_row = x[row];
        let mut vector_sum = simd.splat_f64s(0.0);
        let mut scalar_sum = 0.0;
        for run in matrix.pattern.runs_of(row) {
            let values;
            (values, later_values) = later_values.split_at((run.end - run.start) as usize);
            let (value_vectors, value_rest) = S::as_simd_f64s(values);
            let (x_vectors, x_rest) = S::as_simd_f64s(&x[run.columns()]);
            let (y_vectors, y_rest) = S::as_mut_simd_f64s(&mut y[run.columns()]);
            for ((&value, &x), y) in value_vectors.iter().zip(x_vectors).zip(y_vectors) {
                vector_sum = simd.mul_add_e_f64s(value, x, vector_sum);
                *y = simd.mul_add_e_f64s(value, simd.splat_f64s(x_row), *y);
            }
            // The bound tells the compiler that this loop is too short to vectorise.
            for ((value, x), y) in value_rest.iter().zip(x_rest).zip(y_rest).take(S::F64_LANES - 1) {
                scalar_sum += value * x;
                *y += value * x_row;
            }
        }
        // The diagonal is its own mirror image, and has been counted twice.
        y[row] += scalar_sum + simd.reduce_sum_f64s(vector_sum) - matrix.diagonal(row) * x_row;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_product_uses_both_triangles() {
        // Kᵢⱼ = i + j, so that K 1 = n i + n (n − 1) / 2.
        const SIZE: usize = 21;
        let mut pattern = Pattern::empty();
        let mut values = Vec::new();
        for row in 0..SIZE {
            pattern.push_row(Support::default(), [0..row / 2, row / 2..row + 1].into_iter());
            values.extend((0..=row).map(|column| (row + column) as f64));
        }
        let matrix = PatchMatrix { pattern: pattern.into(), values };
        let expected: Vec<f64> = (0..SIZE).map(|row| (SIZE * row + SIZE * (SIZE - 1) / 2) as f64).collect();
        assert_eq!(matrix.apply(&[1.0; SIZE]), expected);
    }
}
