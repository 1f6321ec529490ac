//! Sum factorisation: an operator `A₂ ⊗ A₁ ⊗ A₀` is applied one direction at a time.
//!
//! Each step is a matrix product that consumes the slowest index and yields the fastest, so three steps
//! leave the indices in their first order.

use super::knots::{Factor, Knots, Local};
use super::quadrature::Grid;
use crate::linalg::lanes::Field;
use faer::linalg::matmul::matmul;
use faer::reborrow::ReborrowMut;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use std::cell::OnceCell;
use std::ops::Range;

/// A matrix whose entries lie near a diagonal, as dense blocks of consecutive rows.
pub struct Banded {
    rows: usize,
    columns: usize,
    /// First row, first column and entries.
    blocks: Vec<(usize, usize, Mat<f64>)>,
}

impl Banded {
    /// `entry(row, column)` is asked only for the columns in `span(row)`.
    pub fn new(
        rows: usize,
        columns: usize,
        span: impl Fn(usize) -> Range<usize>,
        entry: impl Fn(usize, usize) -> f64,
    ) -> Self {
        const BLOCK: usize = 160;
        let block = |top: usize| {
            let spans: Vec<Range<usize>> = (top..rows.min(top + BLOCK)).map(&span).collect();
            let left = spans.iter().map(|span| span.start).min().unwrap_or(0);
            let right = spans.iter().map(|span| span.end).max().unwrap_or(0).max(left);
            let mut entries = Mat::zeros(spans.len(), right - left);
            for (row, span) in spans.into_iter().enumerate() {
                span.for_each(|column| entries[(row, column - left)] = entry(top + row, column));
            }
            (top, left, entries)
        };
        Self { rows, columns, blocks: (0..rows).step_by(BLOCK).map(block).collect() }
    }

    /// The sum of the columns, each with a weight.
    pub fn summed(&self, weights: &[f64]) -> Self {
        let mut sums = vec![0.0; self.rows];
        for (top, left, entries) in &self.blocks {
            for j in 0..entries.ncols() {
                crate::linalg::add_scaled(&mut sums[*top..], weights[left + j], entries.col_as_slice(j));
            }
        }
        Self::new(self.rows, 1, |_| 0..1, |row, _| sums[row])
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    /// One step: `output (+)= factor A inputᵀ`.
    pub fn contract(&self, input: &[f64], accumulate: Accum, factor: f64, output: &mut [f64]) {
        let others = input.len() / self.columns;
        let input = MatRef::from_column_major_slice(input, others, self.columns).transpose();
        let mut output = MatMut::from_column_major_slice_mut(output, self.rows, others);
        for (top, left, entries) in &self.blocks {
            let rows = output.rb_mut().subrows_mut(*top, entries.nrows());
            matmul(rows, accumulate, entries, input.subrows(*left, entries.ncols()), factor, Par::Seq);
        }
    }

    pub fn step(&self, input: &[f64]) -> Field {
        let mut output = Field::scratch(input.len() / self.columns * self.rows);
        self.contract(input, Accum::Replace, 1.0, &mut output);
        output
    }
}

/// The splines of one direction at the points of a rule.
pub struct Sampled {
    counts: [usize; 3],
    locals: Vec<Local>,
    evaluations: [OnceCell<Banded>; 3],
    integrations: [OnceCell<Banded>; 3],
}

impl Sampled {
    pub fn new(knots: &Knots, points: &[f64]) -> Self {
        Self {
            counts: [Factor::Value, Factor::Slope, Factor::Lower].map(|factor| knots.count_of(factor)),
            locals: points.iter().map(|&t| knots.at(t)).collect(),
            evaluations: Default::default(),
            integrations: Default::default(),
        }
    }

    fn value(&self, factor: Factor, function: usize, point: usize) -> f64 {
        let local = &self.locals[point];
        local.of(factor)[function - local.first]
    }

    /// The points at which a function may be other than zero.
    fn points_of(&self, factor: Factor, function: usize) -> Range<usize> {
        let start = self.locals.partition_point(|local| local.first + local.of(factor).len() <= function);
        start..self.locals.partition_point(|local| local.first <= function)
    }

    /// From coefficients to values at the points.
    pub fn evaluation(&self, factor: Factor) -> &Banded {
        self.evaluations[factor as usize].get_or_init(|| {
            let span =
                |point: usize| self.locals[point].first..self.locals[point].first + self.locals[point].of(factor).len();
            Banded::new(self.locals.len(), self.counts[factor as usize], span, |point, i| self.value(factor, i, point))
        })
    }

    /// From weighted values at the points to their integrals against each function.
    pub fn integration(&self, factor: Factor) -> &Banded {
        self.integrations[factor as usize].get_or_init(|| {
            let span = |i| self.points_of(factor, i);
            Banded::new(self.counts[factor as usize], self.locals.len(), span, |i, point| self.value(factor, i, point))
        })
    }

    /// From weighted values at the points to their integrals against the product of each pair of functions.
    pub fn pair_integration(&self, factors: [Factor; 2], pairs: &[[usize; 2]]) -> Banded {
        let [rows, columns] =
            factors.map(|f| (0..self.counts[f as usize]).map(|i| self.points_of(f, i)).collect::<Vec<_>>());
        let span = |pair: usize| {
            let (a, b) = (&rows[pairs[pair][0]], &columns[pairs[pair][1]]);
            a.start.max(b.start)..a.end.min(b.end)
        };
        let entry = |pair: usize, point| {
            self.value(factors[0], pairs[pair][0], point) * self.value(factors[1], pairs[pair][1], point)
        };
        Banded::new(pairs.len(), self.locals.len(), span, entry)
    }
}

/// Tensor-product splines at the points of a grid.
pub struct Basis(pub [Sampled; 3]);

impl Basis {
    pub fn new(knots: &[Knots; 3], grid: &Grid) -> Self {
        Self(std::array::from_fn(|d| Sampled::new(&knots[d], &grid.0[d].points)))
    }

    pub fn evaluate(&self, factors: [Factor; 3], coefficients: &[f64]) -> Field {
        let [u, v, w] = [0, 1, 2].map(|d| self.0[d].evaluation(factors[d]));
        u.step(&v.step(&w.step(coefficients)))
    }

    /// Adds the integral of `weighted` against each basis function to `sums`.
    pub fn integrate(&self, factors: [Factor; 3], weighted: &[f64], sums: &mut [f64]) {
        let [u, v, w] = [0, 1, 2].map(|d| self.0[d].integration(factors[d]));
        u.contract(&v.step(&w.step(weighted)), Accum::Add, 1.0, sums);
    }

    /// The values of a scalar spline, and its three parametric derivatives.
    pub fn evaluate_with_slopes(&self, coefficients: &[f64]) -> (Field, [Field; 3]) {
        let [u, v, w] = self.0.each_ref().map(|axis| [Factor::Value, Factor::Slope].map(|f| axis.evaluation(f)));
        let layers = w[0].step(coefficients);
        let rows = v[0].step(&layers);
        let along_w = u[0].step(&v[0].step(&w[1].step(coefficients)));
        (u[0].step(&rows), [u[1].step(&rows), u[0].step(&v[1].step(&layers)), along_w])
    }
}
