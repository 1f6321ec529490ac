//! Symmetric matrices of one patch: a shared pattern, and the values of the lower triangle.

use std::ops::Range;
use std::sync::Arc;

/// The cells of a structured grid on which an unknown lives, as a half-open range per direction.
/// Two unknowns are coupled only if their supports share a cell.
pub type Support = [[u32; 2]; 3];

/// The lower triangle row by row, with the columns of a row as ascending runs.
#[derive(Debug)]
pub struct Pattern {
    runs: Vec<[u32; 2]>,
    first_run: Vec<usize>,
    first_value: Vec<usize>,
    pub supports: Vec<Support>,
}

impl Pattern {
    pub fn empty() -> Self {
        Self { runs: Vec::new(), first_run: vec![0], first_value: vec![0], supports: Vec::new() }
    }

    /// Appends a row, whose last run ends with the diagonal.
    pub fn push_row(&mut self, support: Support, runs: impl Iterator<Item = Range<usize>>) {
        let (first, mut values) = (self.runs.len(), self.entries());
        for run in runs {
            values += run.len();
            match self.runs[first..].last_mut() {
                Some(last) if last[1] as usize == run.start => last[1] = run.end as u32,
                _ => self.runs.push([run.start as u32, run.end as u32]),
            }
        }
        self.first_run.push(self.runs.len());
        self.first_value.push(values);
        self.supports.push(support);
    }

    pub fn size(&self) -> usize {
        self.supports.len()
    }

    pub fn entries(&self) -> usize {
        self.first_value[self.size()]
    }

    pub fn row_starts(&self) -> &[usize] {
        &self.first_value[..self.size()]
    }

    /// Each run of a row: its columns, and the place of its first value.
    #[inline]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (Range<usize>, usize)> + '_ {
        self.runs[self.first_run[row]..self.first_run[row + 1]].iter().scan(self.first_value[row], |next, run| {
            let (columns, first) = (run[0] as usize..run[1] as usize, *next);
            *next += columns.len();
            Some((columns, first))
        })
    }

    /// The place of the entry in row `row` and column `column <= row`, if the pattern has it.
    pub fn find(&self, row: usize, column: usize) -> Option<usize> {
        self.row(row)
            .find(|(columns, _)| columns.contains(&column))
            .map(|(columns, first)| first + column - columns.start)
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

    /// The entries of the lower triangle.
    pub fn triplets(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        (0..self.size()).flat_map(move |row| {
            let runs = self.pattern.row(row);
            runs.flat_map(move |(columns, first)| columns.zip(&self.values[first..]).map(move |(j, &v)| (row, j, v)))
        })
    }

    pub fn apply(&self, x: &[f64]) -> Vec<f64> {
        let mut y = vec![0.0; x.len()];
        if x.iter().any(|&value| value != 0.0) {
            add_product(self, x, &mut y);
        }
        y
    }
}

#[pulp::with_simd(add_product = pulp::Arch::new())]
#[inline(always)]
fn add_product_with<S: pulp::Simd>(simd: S, matrix: &PatchMatrix, x: &[f64], y: &mut [f64]) {
    let (pattern, mut rest) = (&*matrix.pattern, &matrix.values[..]);
    for (row, ends) in pattern.first_run.windows(2).enumerate() {
        let (own, mut sum, mut sums) = (x[row], 0.0, simd.splat_f64s(0.0));
        for &[start, end] in &pattern.runs[ends[0]..ends[1]] {
            let (values, columns);
            ((values, rest), columns) = (rest.split_at((end - start) as usize), start as usize..end as usize);
            let ((values, x), y) =
                ((S::as_simd_f64s(values), S::as_simd_f64s(&x[columns.clone()])), S::as_mut_simd_f64s(&mut y[columns]));
            for ((&value, &x), y) in values.0.iter().zip(x.0).zip(y.0) {
                sums = simd.mul_add_e_f64s(value, x, sums);
                *y = simd.mul_add_e_f64s(value, simd.splat_f64s(own), *y);
            }
            for ((value, x), y) in values.1.iter().zip(x.1).zip(y.1).take(S::F64_LANES - 1) {
                sum += value * x;
                *y += value * own;
            }
        }
        y[row] += sum + simd.reduce_sum_f64s(sums) - matrix.diagonal(row) * own;
    }
}
