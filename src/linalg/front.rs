//! The partial Cholesky factorisation of one front, in tiles of 8 x 8.
//!
//! A front has only a few hundred rows. A general product would spend a third of its time on packing them, once for the
//! solve and twice for the update. Here the factor is packed once, as it is made, and each tile of the front is read and
//! written once. Going through the columns of tiles `J`, and down each:
//!
//! ```text
//! T = A_IJ − Σ_{K < J} L_IK L_JKᵀ
//! L_JJ L_JJᵀ = T        L_IJ = T L_JJ⁻ᵀ        if J has pivots; else T is the Schur complement
//! ```
//!
//! Everything is inlined into a function that is compiled for one set of vector instructions.

use super::dense::NotPositive;
use super::lanes::{Lane, WIDTH};
use pulp::Simd;
use std::cell::RefCell;
use std::ops::Range;

/// So many pivots are eliminated in one pass, so that two rows of packed tiles fit into the first-level cache.
const MOST_PIVOTS: usize = 24 * WIDTH;

/// By columns.
type Tile = [Lane; WIDTH];

thread_local! {
    /// `L` of one pass: for each row of tiles, one lane for each pivot.
    static PACKED: RefCell<Vec<Lane>> = const { RefCell::new(Vec::new()) };
}

/// The lower triangle of a symmetric matrix, by columns, filled up to whole tiles. What lies above the diagonal or past
/// the last row is scratch.
pub struct Front<'a> {
    pub lanes: &'a mut [Lane],
    pub lanes_per_column: usize,
    pub size: usize,
}

/// Eliminates some unknowns from those after them, as [`dense::eliminate`](super::dense::eliminate) does. The rows and
/// columns before them are scratch.
pub fn eliminate(mut front: Front<'_>, pivots: Range<usize>) -> Result<(), NotPositive> {
    PACKED.with_borrow_mut(|packed| {
        let passes = pivots.len().div_ceil(MOST_PIVOTS).max(1);
        let mut start = pivots.start;
        while start < pivots.end {
            let end = (start + pivots.len().div_ceil(passes)).next_multiple_of(WIDTH).min(pivots.end);
            let needed = front.size.div_ceil(WIDTH) * (end - start);
            if packed.len() < needed {
                packed.resize(needed, Lane::default());
            }
            pass(&mut front, start..end, packed)?;
            start = end;
        }
        Ok(())
    })
}

/// `tile −= Σ rows[k] columns[k]ᵀ`, for a tile whose columns lie `stride` lanes apart. Eight registers of sums at a time keep
/// both multipliers of a core busy.
#[inline(always)]
fn subtract_products<S: Simd>(simd: S, tile: &mut [Lane], stride: usize, rows: &[Lane], columns: &[Lane]) {
    let registers_per_lane = WIDTH / S::F64_LANES;
    for group in 0..registers_per_lane {
        let column_of = |place: usize| group * S::F64_LANES + place / registers_per_lane;
        let mut sums = [simd.splat_f64s(0.0); WIDTH];
        for (Lane(row), Lane(column)) in rows.iter().zip(columns) {
            let (row, _) = S::as_simd_f64s(row);
            for (place, sum) in sums.iter_mut().enumerate() {
                *sum = simd.mul_add_e_f64s(
                    row[place % registers_per_lane],
                    simd.splat_f64s(column[column_of(place)]),
                    *sum,
                );
            }
        }
        for (place, sum) in sums.into_iter().enumerate() {
            let (registers, _) = S::as_mut_simd_f64s(&mut tile[column_of(place) * stride].0);
            let register = &mut registers[place % registers_per_lane];
            *register = simd.sub_f64s(*register, sum);
        }
    }
}

/// The tile on the diagonal, once some of its columns are eliminated.
struct Diagonal {
    /// `−L`
    negative: Tile,
    /// Of each pivot's diagonal entry.
    inverses: [f64; WIDTH],
}

/// Eliminates some columns of a tile on the diagonal.
#[inline(always)]
fn factor_diagonal(tile: &mut [Lane], stride: usize, pivots: Range<usize>) -> Result<Diagonal, NotPositive> {
    let mut diagonal = Diagonal { negative: Tile::default(), inverses: [1.0; WIDTH] };
    for pivot in pivots {
        let square = tile[pivot * stride].0[pivot];
        if !(square > 0.0 && square.is_finite()) {
            return Err(NotPositive);
        }
        diagonal.inverses[pivot] = square.sqrt().recip();
        let column = tile[pivot * stride] * diagonal.inverses[pivot];
        tile[pivot * stride] = column;
        diagonal.negative[pivot] = -column;
        for later in pivot + 1..WIDTH {
            tile[later * stride] = tile[later * stride] - column * column.0[later];
        }
    }
    Ok(diagonal)
}

/// Eliminates the same columns of a tile below that, and packs them.
#[inline(always)]
fn solve_below<S: Simd>(
    simd: S,
    tile: &mut [Lane],
    stride: usize,
    diagonal: &Diagonal,
    pivots: Range<usize>,
    packed: &mut [Lane],
) {
    for register in 0..WIDTH / S::F64_LANES {
        let mut columns = [simd.splat_f64s(0.0); WIDTH];
        for (place, column) in columns.iter_mut().enumerate() {
            *column = S::as_simd_f64s(&tile[place * stride].0).0[register];
        }
        // With constant bounds the loops unroll, and the columns stay in registers.
        for pivot in 0..WIDTH {
            if pivots.contains(&pivot) {
                columns[pivot] = simd.mul_f64s(columns[pivot], simd.splat_f64s(diagonal.inverses[pivot]));
                S::as_mut_simd_f64s(&mut packed[pivot - pivots.start].0).0[register] = columns[pivot];
                for later in pivot + 1..WIDTH {
                    let factor = simd.splat_f64s(diagonal.negative[pivot].0[later]);
                    columns[later] = simd.mul_add_e_f64s(columns[pivot], factor, columns[later]);
                }
            }
        }
        for (place, column) in columns.into_iter().enumerate() {
            S::as_mut_simd_f64s(&mut tile[place * stride].0).0[register] = column;
        }
    }
}

#[pulp::with_simd(pass = pulp::Arch::new())]
#[inline(always)]
fn pass_with<S: Simd>(
    simd: S,
    front: &mut Front<'_>,
    pivots: Range<usize>,
    packed: &mut [Lane],
) -> Result<(), NotPositive> {
    let tiles = front.size.div_ceil(WIDTH);
    let stride = front.lanes_per_column;
    let packed_row = |row: usize| row * pivots.len();
    for column in pivots.start / WIDTH..tiles {
        let left = WIDTH * column;
        let within_tile = |place: usize| place.clamp(left, left + WIDTH) - left;
        let own_pivots = within_tile(pivots.start)..within_tile(pivots.end);
        let earlier_pivots = left.clamp(pivots.start, pivots.end) - pivots.start;

        let mut diagonal = Diagonal { negative: Tile::default(), inverses: [1.0; WIDTH] };
        for row in column..tiles {
            let tile = &mut front.lanes[left * stride + row..][..(WIDTH - 1) * stride + 1];
            let of_row = &packed[packed_row(row)..][..earlier_pivots];
            let of_column = &packed[packed_row(column)..][..earlier_pivots];
            subtract_products(simd, tile, stride, of_row, of_column);
            if own_pivots.is_empty() {
                continue;
            }
            if row == column {
                diagonal = factor_diagonal(tile, stride, own_pivots.clone())?;
            } else {
                let packed = &mut packed[packed_row(row) + earlier_pivots..];
                solve_below(simd, tile, stride, &diagonal, own_pivots.clone(), packed);
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use crate::linalg::dense::{self, Lower};
    use faer::{Mat, Par};

    #[test]
    fn any_range_of_pivots_leaves_what_faer_leaves() {
        let mut random = fastrand::Rng::with_seed(1);
        for [size, start, end] in [[1, 0, 1], [7, 0, 3], [8, 0, 8], [29, 5, 5], [29, 5, 7], [45, 11, 38], [430, 3, 417]]
        {
            let factor = Mat::from_fn(size, 2 * size, |_, _| random.f64() - 0.5);
            let matrix = &factor * factor.transpose();
            let mut ours = Lower::zeros(size);
            ours.view().copy_from(&matrix);
            ours.eliminate(start..end, false).unwrap();

            let mut theirs = matrix.submatrix(start, start, size - start, size - start).to_owned();
            dense::eliminate(theirs.as_mut(), end - start, Par::Seq).unwrap();
            for column in start..size {
                for row in column..size {
                    assert!((ours.at(row, column) - theirs[(row - start, column - start)]).abs() < 1e-11);
                }
            }
        }
    }

    #[test]
    fn a_matrix_that_is_not_positive_is_refused() {
        let mut matrix = Lower::zeros(2);
        matrix.view().copy_from(faer::mat![[1.0, 2.0], [2.0, 1.0]]);
        assert!(matrix.eliminate(0..2, false).is_err());
    }
}
