//! The leading columns of a Cholesky factor, packed for solves.
//!
//! Solves are bound by memory traffic, so they read each number once and in order. The columns go in panels of
//! eight, and each panel from top to bottom in tiles of eight rows. The tile on the diagonal is stored as its
//! inverse, so that no step waits for the one before. A last panel with fewer columns is completed by the identity.
//!
//! Below the diagonal, the upper and the lower 32 bits of the numbers lie in separate arrays. Solves read both, and
//! are exact. A preconditioner needs only the first six digits, and so reads half as much.

use super::dense::column;
use super::lanes::{Field, Lane, WIDTH};
use faer::{Mat, MatRef};
use pulp::Simd;

/// By columns.
type Tile = [Lane; WIDTH];

const PAIRS: usize = WIDTH / 2;

#[derive(Clone, Debug, Default)]
pub struct Trapezoid {
    rows: usize,
    columns: usize,
    /// The upper and the lower halves of the tiles below the diagonal. Each lane serves a pair of columns.
    halves: [Vec<Lane>; 2],
    inverses: Vec<Tile>,
    /// The diagonal tiles themselves, of a square factor.
    diagonal: Vec<Tile>,
}

/// Exchanges the lower half of each number in `a` with the upper half of that in `b`. It is its own inverse.
#[inline(always)]
fn interleave<V: bytemuck::Pod>(pair: [V; 2]) -> [V; 2] {
    let mut result = pair;
    let (words, changed): (&[u64], &mut [u64]) = (bytemuck::cast_slice(&pair), bytemuck::cast_slice_mut(&mut result));
    let count = words.len() / 2;
    for k in 0..count {
        let (a, b) = (words[k], words[count + k]);
        (changed[k], changed[count + k]) = (a >> 32 << 32 | b >> 32, a << 32 | b << 32 >> 32);
    }
    result
}

/// One of the vector registers that make up a lane.
#[inline(always)]
fn part<S: Simd>(lane: &Lane, number: usize) -> S::f64s {
    S::as_simd_f64s(&lane.0).0[number]
}

/// Tiles one below the other. Unless they are `EXACT`, the upper halves stand in for the lower ones.
#[derive(Clone, Copy)]
struct Panel<'a, const EXACT: bool> {
    halves: [&'a [Lane]; 2],
    pairs: usize,
}

impl<const EXACT: bool> Panel<'_, EXACT> {
    #[inline(always)]
    fn tiles(&self) -> impl Iterator<Item = (&[Lane], &[Lane])> {
        self.halves[0].chunks_exact(self.pairs).zip(self.halves[usize::from(EXACT)].chunks_exact(self.pairs))
    }

    #[inline(always)]
    fn columns<S: Simd>((upper, lower): (&[Lane], &[Lane]), pair: usize, number: usize) -> [S::f64s; 2] {
        let both = [part::<S>(&upper[pair], number), part::<S>(&lower[pair], number)];
        if EXACT { interleave(both) } else { [both[0], interleave(both)[1]] }
    }

    /// The transpose times `x`.
    #[inline(always)]
    fn transposed_product<S: Simd>(self, simd: S, x: &[Lane]) -> Lane {
        let (mut sums, mut result) = ([[simd.splat_f64s(0.0); 2]; PAIRS], Lane::default());
        for (tile, x) in self.tiles().zip(x) {
            for number in 0..WIDTH / S::F64_LANES {
                for (pair, sums) in sums.iter_mut().enumerate() {
                    if pair < self.pairs {
                        let ([a, b], x) = (Self::columns::<S>(tile, pair, number), part::<S>(x, number));
                        *sums = [simd.mul_add_e_f64s(a, x, sums[0]), simd.mul_add_e_f64s(b, x, sums[1])];
                    }
                }
            }
        }
        for (total, &sum) in result.0.iter_mut().zip(sums.as_flattened()) {
            *total = simd.reduce_sum_f64s(sum);
        }
        result
    }

    /// `y += panel · factors`
    #[inline(always)]
    fn add_product<S: Simd>(self, simd: S, y: &mut [Lane], factors: Lane) {
        for (y, tile) in y.iter_mut().zip(self.tiles()) {
            for (number, y) in S::as_mut_simd_f64s(&mut y.0).0.iter_mut().enumerate() {
                let mut sum = *y;
                for pair in 0..PAIRS {
                    if pair < self.pairs {
                        let [a, b] = Self::columns::<S>(tile, pair, number);
                        sum = simd.mul_add_e_f64s(a, simd.splat_f64s(factors.0[2 * pair]), sum);
                        sum = simd.mul_add_e_f64s(b, simd.splat_f64s(factors.0[2 * pair + 1]), sum);
                    }
                }
                *y = sum;
            }
        }
    }
}

#[inline(always)]
fn product<S: Simd>(simd: S, tile: &Tile, factors: Lane) -> Lane {
    let mut result = Lane::default();
    for (number, sum) in S::as_mut_simd_f64s(&mut result.0).0.iter_mut().enumerate() {
        for (column, factor) in tile.iter().zip(factors.0) {
            *sum = simd.mul_add_e_f64s(part::<S>(column, number), simd.splat_f64s(factor), *sum);
        }
    }
    result
}

#[inline(always)]
fn transposed_product<S: Simd>(simd: S, tile: &Tile, x: Lane) -> Lane {
    let mut result = Lane::default();
    for (total, column) in result.0.iter_mut().zip(tile) {
        let mut sum = simd.splat_f64s(0.0);
        for number in 0..WIDTH / S::F64_LANES {
            sum = simd.mul_add_e_f64s(part::<S>(column, number), part::<S>(&x, number), sum);
        }
        *total = simd.reduce_sum_f64s(sum);
    }
    result
}

impl Trapezoid {
    /// Packs the lower part of a matrix with contiguous columns.
    pub fn pack(factor: MatRef<'_, f64>) -> Self {
        pack(factor)
    }

    /// How many lanes each half takes for the first `columns` columns.
    #[inline(always)]
    fn lanes(rows: usize, columns: usize) -> usize {
        let (below, whole) = (rows.div_ceil(WIDTH).saturating_sub(1), columns / WIDTH);
        PAIRS * (whole * below - whole * whole.saturating_sub(1) / 2)
            + (columns % WIDTH).div_ceil(2) * below.saturating_sub(whole)
    }

    /// How many numbers it takes.
    pub fn entries(rows: usize, columns: usize) -> usize {
        WIDTH * (2 * Self::lanes(rows, columns) + columns.next_multiple_of(WIDTH))
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    #[inline(always)]
    fn panel<const EXACT: bool>(&self, number: usize) -> Panel<'_, EXACT> {
        let (left, right) = (WIDTH * number, self.columns.min(WIDTH * (number + 1)));
        let lanes = Self::lanes(self.rows, left)..Self::lanes(self.rows, right);
        Panel { halves: [&self.halves[0][lanes.clone()], &self.halves[1][lanes]], pairs: (right - left).div_ceil(2) }
    }

    /// A square factor as a matrix.
    pub fn unpack(&self) -> Mat<f64> {
        let mut factor = Mat::zeros(self.rows, self.columns);
        for j in 0..self.columns {
            let (number, c, panel) = (j / WIDTH, j % WIDTH, self.panel::<true>(j / WIDTH));
            let below = panel.tiles().map(|(upper, lower)| interleave([upper[c / 2], lower[c / 2]])[c % 2]);
            for (rows, lane) in factor.col_as_slice_mut(j)[WIDTH * number..]
                .chunks_mut(WIDTH)
                .zip([self.diagonal[number][c]].into_iter().chain(below))
            {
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

    /// `y += L Lᵀ x` for a square factor, with `L` to six digits.
    pub fn add_rough_gram_product(&self, x: &[f64], y: &mut [f64]) {
        Self::in_lanes(y, |y| gram(self, Field::padded(x).lanes_mut(), y));
    }
}

#[pulp::with_simd(pack = pulp::Arch::new())]
#[inline(always)]
fn pack_with<S: Simd>(simd: S, factor: MatRef<'_, f64>) -> Trapezoid {
    let (rows, columns) = factor.shape();
    let (halves, panels) =
        ([0; 2].map(|_| Vec::with_capacity(Trapezoid::lanes(rows, columns))), columns.div_ceil(WIDTH));
    let mut packed = Trapezoid { rows, columns, halves, inverses: Vec::with_capacity(panels), diagonal: Vec::new() };
    for left in (0..columns).step_by(WIDTH) {
        let width = WIDTH.min(columns - left);
        let panel: [&[f64]; WIDTH] =
            std::array::from_fn(|c| if c < width { &column(factor, left + c)[left..] } else { &[] });
        let (mut diagonal, mut inverse) = (Tile::default(), Tile::default());
        for c in (0..WIDTH).rev() {
            diagonal[c].0[c] = 1.0;
            diagonal[c].0.iter_mut().zip(panel[c]).skip(c).for_each(|(entry, value)| *entry = *value);
            let mut column = -product(simd, &inverse, diagonal[c]);
            column.0[c] = 1.0;
            inverse[c] = column * diagonal[c].0[c].recip();
        }
        packed.inverses.push(inverse);
        packed.diagonal.extend((rows == columns).then_some(diagonal));
        for top in (WIDTH..rows - left).step_by(WIDTH) {
            for pair in panel[..width.next_multiple_of(2)].chunks_exact(2) {
                let [upper, lower] = interleave([lane_at(pair[0], top), lane_at(pair[1], top)]);
                packed.halves[0].push(upper);
                packed.halves[1].push(lower);
            }
        }
    }
    packed
}

/// With zeros past the end.
#[inline(always)]
fn lane_at(column: &[f64], top: usize) -> Lane {
    let rest = column.get(top..).unwrap_or_default();
    match rest.first_chunk() {
        Some(&whole) => Lane(whole),
        None => Lane(std::array::from_fn(|i| rest.get(i).copied().unwrap_or(0.0))),
    }
}

#[pulp::with_simd(forward = pulp::Arch::new())]
#[inline(always)]
fn forward_with<S: Simd>(simd: S, factor: &Trapezoid, x: &mut [Lane]) {
    for (number, inverse) in factor.inverses.iter().enumerate() {
        let solved = product(simd, inverse, x[number]);
        x[number] = solved;
        factor.panel::<true>(number).add_product(simd, &mut x[number + 1..], -solved);
    }
}

#[pulp::with_simd(backward = pulp::Arch::new())]
#[inline(always)]
fn backward_with<S: Simd>(simd: S, factor: &Trapezoid, x: &mut [Lane]) {
    for (number, inverse) in factor.inverses.iter().enumerate().rev() {
        let known = factor.panel::<true>(number).transposed_product(simd, &x[number + 1..]);
        x[number] = transposed_product(simd, inverse, x[number] - known);
    }
}

#[pulp::with_simd(gram = pulp::Arch::new())]
#[inline(always)]
fn gram_with<S: Simd>(simd: S, factor: &Trapezoid, x: &[Lane], y: &mut [Lane]) {
    for (number, diagonal) in factor.diagonal.iter().enumerate() {
        let below = factor.panel::<false>(number);
        let along = transposed_product(simd, diagonal, x[number]) + below.transposed_product(simd, &x[number + 1..]);
        y[number] = y[number] + product(simd, diagonal, along);
        below.add_product(simd, &mut y[number + 1..], along);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn solves_are_exact_and_the_product_has_six_digits() {
        for n in [1, 7, 8, 9, 37] {
            let entry = |i: usize, j: usize| if i == j { 3.0 } else { ((i * 7 + j * 3) as f64).sin() / 4.0 };
            let factor = Trapezoid::pack(Mat::from_fn(n, n, entry).as_ref());
            let lower = Mat::from_fn(n, n, |i, j| if i < j { 0.0 } else { entry(i, j) });
            assert_eq!(factor.unpack(), lower);
            let x = Mat::from_fn(n, 1, |i, _| (i as f64).cos());
            let (mut exact, mut rough) = ((&lower * lower.transpose() * &x).col_as_slice(0).to_vec(), vec![0.0; n]);
            factor.add_rough_gram_product(x.col_as_slice(0), &mut rough);
            assert!(rough.iter().zip(&exact).all(|(rough, exact)| (rough - exact).abs() < 1e-5));
            factor.forward(&mut exact);
            factor.backward(&mut exact);
            assert!(x.col_as_slice(0).iter().zip(&exact).all(|(x, y)| (x - y).abs() < 1e-12));
        }
    }
}
