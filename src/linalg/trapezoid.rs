//! The leading columns of a Cholesky factor, packed for solves.
//!
//! Solves are bound by memory traffic, so they read each number once and in order. The columns go in panels of
//! eight, and each panel from top to bottom in tiles of eight rows. The tile on the diagonal is stored as its
//! inverse, so that no step waits for the one before. A last panel with fewer columns is completed by the identity.

use super::dense::column;
use super::lanes::{Field, Lane, WIDTH};
use faer::{Mat, MatRef};
use pulp::Simd;

/// By columns.
type Tile = [Lane; WIDTH];

#[derive(Clone, Debug, Default)]
pub struct Trapezoid {
    rows: usize,
    columns: usize,
    /// Per panel, the inverse of the diagonal tile and then the tiles below, with only as many columns as there are.
    packed: Vec<Lane>,
    /// The diagonal tiles themselves, of a square factor.
    diagonal: Vec<Tile>,
}

/// One of the vector registers that make up a lane.
#[inline(always)]
fn part<S: Simd>(lane: &Lane, number: usize) -> S::f64s {
    S::as_simd_f64s(&lane.0).0[number]
}

/// The transpose of some tiles, one below the other, times `x`.
#[inline(always)]
fn transposed_product<S: Simd>(simd: S, tiles: &[Lane], width: usize, x: &[Lane]) -> Lane {
    let (mut sums, mut result) = ([simd.splat_f64s(0.0); WIDTH], Lane::default());
    for (tile, x) in tiles.chunks_exact(width).zip(x) {
        for number in 0..WIDTH / S::F64_LANES {
            for c in 0..WIDTH {
                if c < width {
                    sums[c] = simd.mul_add_e_f64s(part::<S>(&tile[c], number), part::<S>(x, number), sums[c]);
                }
            }
        }
    }
    for (total, sum) in result.0.iter_mut().zip(sums) {
        *total = simd.reduce_sum_f64s(sum);
    }
    result
}

/// `y += tiles · factors`
#[inline(always)]
fn add_product<S: Simd>(simd: S, y: &mut [Lane], tiles: &[Lane], width: usize, factors: &Lane) {
    let mut splats = [simd.splat_f64s(0.0); WIDTH];
    for (splat, factor) in splats.iter_mut().zip(factors.0) {
        *splat = simd.splat_f64s(factor);
    }
    for (y, tile) in y.iter_mut().zip(tiles.chunks_exact(width)) {
        for (number, y) in S::as_mut_simd_f64s(&mut y.0).0.iter_mut().enumerate() {
            for c in 0..WIDTH {
                if c < width {
                    *y = simd.mul_add_e_f64s(part::<S>(&tile[c], number), splats[c], *y);
                }
            }
        }
    }
}

fn inverse(lower: &Tile) -> Tile {
    let mut inverse = Tile::default();
    for j in (0..WIDTH).rev() {
        let mut column = (j + 1..WIDTH).fold(Lane::default(), |sum, c| sum - inverse[c] * lower[j].0[c]);
        column.0[j] = 1.0;
        inverse[j] = column * lower[j].0[j].recip();
    }
    inverse
}

impl Trapezoid {
    /// Packs the lower part of a matrix with contiguous columns.
    pub fn pack(factor: MatRef<'_, f64>) -> Self {
        let (rows, columns) = factor.shape();
        let mut this = Self {
            rows,
            columns,
            packed: Vec::with_capacity(Self::entries(rows, columns) / WIDTH),
            diagonal: Vec::new(),
        };
        for left in (0..columns).step_by(WIDTH) {
            let width = WIDTH.min(columns - left);
            let panel: [&[f64]; WIDTH] =
                std::array::from_fn(|c| if c < width { &column(factor, left + c)[left..] } else { &[] });
            let lane = |c: usize, top: usize| {
                Lane(std::array::from_fn(|i| {
                    *panel[c].get(top + i).filter(|_| top + i >= c).unwrap_or(&f64::from(top + i == c))
                }))
            };
            let diagonal: Tile = std::array::from_fn(|c| lane(c, 0));
            this.packed.extend(inverse(&diagonal));
            this.diagonal.extend((rows == columns).then_some(diagonal));
            let (whole, height) = (panel.map(|column| column.as_chunks().0), rows - left);
            for tile in 1..height / WIDTH {
                this.packed.extend(whole[..width].iter().map(|column| Lane(column[tile])));
            }
            if height % WIDTH > 0 && height > WIDTH {
                this.packed.extend((0..width).map(|c| lane(c, height - height % WIDTH)));
            }
        }
        this
    }

    /// How many numbers it takes.
    pub fn entries(rows: usize, columns: usize) -> usize {
        let (tiles, whole, rest) = (rows.div_ceil(WIDTH), columns / WIDTH, columns % WIDTH);
        let last = if rest > 0 { WIDTH + rest * (tiles - whole - 1) } else { 0 };
        WIDTH * (WIDTH * (whole * tiles - whole * whole.saturating_sub(1) / 2) + last)
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The inverse of a panel's diagonal tile, the tiles below it, and their width.
    #[inline(always)]
    fn panel(&self, number: usize) -> (&[Lane], &[Lane], usize) {
        let (width, below) = (WIDTH.min(self.columns - WIDTH * number), self.rows.div_ceil(WIDTH) - number - 1);
        let (inverse, rest) = self.packed[Self::entries(self.rows, WIDTH * number) / WIDTH..].split_at(WIDTH);
        (inverse, &rest[..width * below], width)
    }

    /// A square factor as a matrix.
    pub fn unpack(&self) -> Mat<f64> {
        let mut factor = Mat::zeros(self.rows, self.columns);
        for j in 0..self.columns {
            let (number, c) = (j / WIDTH, j % WIDTH);
            let lanes =
                [&self.diagonal[number][c]].into_iter().chain(self.panel(number).1.iter().skip(c).step_by(WIDTH));
            for (rows, lane) in factor.col_as_slice_mut(j)[WIDTH * number..].chunks_mut(WIDTH).zip(lanes) {
                rows.copy_from_slice(&lane.0[..rows.len()]);
            }
        }
        factor
    }

    fn in_lanes(x: &mut [f64], kernel: impl FnOnce(&mut [Lane])) {
        let mut padded = Field::padded(x);
        kernel(padded.lanes_mut());
        x.copy_from_slice(&padded);
    }

    /// Forward substitution: solves for the leading entries of `x`, and updates the others.
    pub fn forward(&self, x: &mut [f64]) {
        Self::in_lanes(x, |x| forward(self, x));
    }

    /// Back substitution with the transpose, given the trailing entries of `x`.
    pub fn backward(&self, x: &mut [f64]) {
        Self::in_lanes(x, |x| backward(self, x));
    }

    /// `y += L Lᵀ x`, for a square factor.
    pub fn add_gram_product(&self, x: &[f64], y: &mut [f64]) {
        Self::in_lanes(y, |y| gram(self, Field::padded(x).lanes_mut(), y));
    }
}

#[pulp::with_simd(forward = pulp::Arch::new())]
#[inline(always)]
fn forward_with<S: Simd>(simd: S, factor: &Trapezoid, x: &mut [Lane]) {
    for number in 0..factor.columns.div_ceil(WIDTH) {
        let ((inverse, below, width), load) = (factor.panel(number), std::mem::take(&mut x[number]));
        add_product(simd, &mut x[number..], inverse, WIDTH, &load);
        let solved = -x[number];
        // With the width known, the loop over a tile is unrolled.
        match width {
            WIDTH => add_product(simd, &mut x[number + 1..], below, WIDTH, &solved),
            _ => add_product(simd, &mut x[number + 1..], below, width, &solved),
        }
    }
}

#[pulp::with_simd(backward = pulp::Arch::new())]
#[inline(always)]
fn backward_with<S: Simd>(simd: S, factor: &Trapezoid, x: &mut [Lane]) {
    for number in (0..factor.columns.div_ceil(WIDTH)).rev() {
        let (inverse, below, width) = factor.panel(number);
        let known = match width {
            WIDTH => transposed_product(simd, below, WIDTH, &x[number + 1..]),
            _ => transposed_product(simd, below, width, &x[number + 1..]),
        };
        x[number] = transposed_product(simd, inverse, WIDTH, &[x[number] - known]);
    }
}

#[pulp::with_simd(gram = pulp::Arch::new())]
#[inline(always)]
fn gram_with<S: Simd>(simd: S, factor: &Trapezoid, x: &[Lane], y: &mut [Lane]) {
    for (number, diagonal) in factor.diagonal.iter().enumerate() {
        let below = factor.panel(number).1;
        let along = transposed_product(simd, diagonal, WIDTH, &x[number..])
            + transposed_product(simd, below, WIDTH, &x[number + 1..]);
        add_product(simd, &mut y[number..], diagonal, WIDTH, &along);
        add_product(simd, &mut y[number + 1..], below, WIDTH, &along);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_solves_undo_the_product() {
        for n in [1, 7, 8, 9, 37] {
            let entry = |i: usize, j: usize| if i == j { 3.0 } else { ((i * 7 + j * 3) as f64).sin() / 4.0 };
            let factor = Trapezoid::pack(faer::Mat::from_fn(n, n, entry).as_ref());
            let x: Vec<f64> = (0..n).map(|i| (i as f64).cos()).collect();
            let mut y = vec![0.0; n];
            factor.add_gram_product(&x, &mut y);
            assert!((y[0] - 3.0 * (0..n).map(|i| entry(i, 0) * x[i]).sum::<f64>()).abs() < 1e-12);
            assert_eq!(factor.unpack(), Mat::from_fn(n, n, |i, j| if i < j { 0.0 } else { entry(i, j) }));
            factor.forward(&mut y);
            factor.backward(&mut y);
            assert!(x.iter().zip(&y).all(|(x, y)| (x - y).abs() < 1e-12));
        }
    }
}
