//! The textbook algorithms, column by column. They need nothing of the processor.

use super::factors::{Eigenpairs, NotPositive, Svd, ThinQr};
use super::vectors::{add_product, transposed_product};
use crate::{add_scaled, dot, norm};
use faer::{Mat, MatMut, MatRef, c64};

/// Jacobi's method converges quadratically, and takes about ten.
const MOST_SWEEPS: usize = 60;

pub(super) fn product(a: MatRef<'_, f64>, b: MatRef<'_, f64>) -> Mat<f64> {
    let [a, b] = [a.to_owned(), b.to_owned()];
    let mut product = Mat::zeros(a.nrows(), b.ncols());
    for column in 0..b.ncols() {
        add_product(product.col_as_slice_mut(column), &a, b.col_as_slice(column));
    }
    product
}

pub(super) fn cholesky(matrix: &mut Mat<f64>) -> Result<(), NotPositive> {
    for column in 0..matrix.ncols() {
        let mut values = matrix.col_as_slice(column)[column..].to_vec();
        for earlier in 0..column {
            add_scaled(&mut values, -matrix[(column, earlier)], &matrix.col_as_slice(earlier)[column..]);
        }
        let pivot = values[0].sqrt();
        if !pivot.is_normal() {
            return Err(NotPositive);
        }
        for (entry, value) in matrix.col_as_slice_mut(column)[column..].iter_mut().zip(values) {
            *entry = value / pivot;
        }
    }
    Ok(())
}

pub(super) fn solve_lower(lower: MatRef<'_, f64>, mut x: MatMut<'_, f64>) {
    for column in 0..x.ncols() {
        for pivot in 0..x.nrows() {
            let value = x[(pivot, column)] / lower[(pivot, pivot)];
            x[(pivot, column)] = value;
            for row in pivot + 1..x.nrows() {
                x[(row, column)] -= lower[(row, pivot)] * value;
            }
        }
    }
}

/// By Gram and Schmidt. A second pass removes what rounding has left of the earlier columns.
pub(super) fn thin_qr(matrix: MatRef<'_, f64>) -> ThinQr {
    let mut q = Mat::zeros(matrix.nrows(), matrix.ncols());
    let mut r = Mat::zeros(matrix.ncols(), matrix.ncols());
    for column in 0..matrix.ncols() {
        let mut rest: Vec<f64> = matrix.col(column).iter().copied().collect();
        for _ in 0..2 {
            let along = transposed_product(&q, &rest);
            add_scaled(r.col_as_slice_mut(column), 1.0, &along);
            add_product(&mut rest, &q, &along.iter().map(|part| -part).collect::<Vec<f64>>());
        }
        r[(column, column)] = norm(&rest);
        add_scaled(q.col_as_slice_mut(column), r[(column, column)].recip(), &rest);
    }
    ThinQr { q, r }
}

/// Turns two columns in their plane.
fn rotate(matrix: &mut Mat<f64>, [first, second]: [usize; 2], (sine, cosine): (f64, f64)) {
    for row in 0..matrix.nrows() {
        let [a, b] = [matrix[(row, first)], matrix[(row, second)]];
        matrix[(row, first)] = cosine * a - sine * b;
        matrix[(row, second)] = sine * a + cosine * b;
    }
}

/// One-sided Jacobi: rotations `V` make the columns of `A V` orthogonal. Returns `A V` and `V`, the longest column first.
fn orthogonalise_columns(mut matrix: Mat<f64>) -> [Mat<f64>; 2] {
    let count = matrix.ncols();
    let mut rotations = Mat::identity(count, count);
    for _ in 0..MOST_SWEEPS {
        let mut is_orthogonal = true;
        for pair in (0..count).flat_map(|second| (0..second).map(move |first| [first, second])) {
            let [a, b] = pair.map(|column| matrix.col_as_slice(column));
            let overlap = dot(a, b);
            if overlap.abs() > f64::EPSILON * norm(a) * norm(b) {
                // tan 2θ = 2 aᵀb / (bᵀb − aᵀa)
                let angle = 0.5 * (2.0 * overlap / (dot(b, b) - dot(a, a))).atan();
                rotate(&mut matrix, pair, angle.sin_cos());
                rotate(&mut rotations, pair, angle.sin_cos());
                is_orthogonal = false;
            }
        }
        if is_orthogonal {
            break;
        }
    }
    let lengths = column_norms(&matrix);
    let mut order: Vec<usize> = (0..count).collect();
    order.sort_by(|&a, &b| lengths[b].total_cmp(&lengths[a]));
    [matrix, rotations]
        .map(|unsorted| Mat::from_fn(unsorted.nrows(), count, |row, place| unsorted[(row, order[place])]))
}

fn column_norms(matrix: &Mat<f64>) -> Vec<f64> {
    (0..matrix.ncols()).map(|column| norm(matrix.col_as_slice(column))).collect()
}

/// No eigenvalue is negative, so they are the singular values.
pub(super) fn eigenpairs(lower: MatRef<'_, f64>) -> Eigenpairs {
    let matrix = Mat::from_fn(lower.nrows(), lower.nrows(), |i, j| lower[(i.max(j), i.min(j))]);
    let [scaled, vectors] = orthogonalise_columns(matrix);
    Eigenpairs { values: column_norms(&scaled).into_iter().rev().collect(), vectors: vectors.reverse_cols().to_owned() }
}

pub(super) fn svd(matrix: MatRef<'_, f64>) -> Svd {
    let rows = matrix.nrows();
    if rows > matrix.ncols() {
        let Svd { u, singular_values, v } = svd(matrix.transpose());
        return Svd { u: v, singular_values, v: u };
    }
    // A V = U Σ
    let [scaled, v] = orthogonalise_columns(matrix.to_owned());
    let singular_values = column_norms(&scaled)[..rows].to_vec();
    Svd {
        u: Mat::from_fn(rows, rows, |row, column| scaled[(row, column)] / singular_values[column]),
        singular_values,
        v,
    }
}

/// `A⁻¹ b` for a small matrix, by Gaussian elimination with partial pivoting.
pub fn solve_complex(matrix: MatRef<'_, c64>, load: &[c64]) -> Vec<c64> {
    let size = load.len();
    let with_load = |row: usize| matrix.row(row).iter().copied().chain([load[row]]).collect();
    let mut rows: Vec<Vec<c64>> = (0..size).map(with_load).collect();
    for pivot in 0..size {
        let largest = (pivot..size).max_by(|&a, &b| rows[a][pivot].l1_norm().total_cmp(&rows[b][pivot].l1_norm()));
        rows.swap(pivot, largest.unwrap_or(pivot));
        let (above, below) = rows.split_at_mut(pivot + 1);
        // The matrix of a circuit is mostly zeros.
        for row in below.iter_mut().filter(|row| row[pivot] != c64::ZERO) {
            let factor = row[pivot] / above[pivot][pivot];
            for (entry, of_pivot_row) in row.iter_mut().zip(&above[pivot]).skip(pivot) {
                *entry -= factor * of_pivot_row;
            }
        }
    }
    let mut solution = vec![c64::ZERO; size];
    for (pivot, row) in rows.iter().enumerate().rev() {
        let known: c64 = (pivot + 1..size).map(|column| row[column] * solution[column]).sum();
        solution[pivot] = (row[size] - known) / row[pivot];
    }
    solution
}
