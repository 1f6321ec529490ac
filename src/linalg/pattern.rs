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
        if x.iter().all(|&value| value == 0.0) {
            return y;
        }
        for row in 0..x.len() {
            let (own, mut sum) = (x[row], 0.0);
            for (columns, first) in self.pattern.row(row) {
                let values = &self.values[first..first + columns.len()];
                if values.len() >= 16 {
                    sum += super::dot(values, &x[columns.clone()]);
                    super::add_scaled(&mut y[columns], own, values);
                } else {
                    for ((value, x), y) in values.iter().zip(&x[columns.clone()]).zip(&mut y[columns]) {
                        sum += value * x;
                        *y += value * own;
                    }
                }
            }
            y[row] += sum - self.diagonal(row) * own;
        }
        y
    }
}
