//! The leading columns of a Cholesky factor, packed for solves.
//!
//! Solves are bound by memory traffic, so they read each number once and in order. The columns go in panels of
//! eight, and each panel from top to bottom in tiles of eight rows. The tile on the diagonal is stored as its
//! inverse, so that no step waits for the one before. A last panel with fewer columns is completed by the identity.
//!
//! Below the diagonal, the upper and the lower 32 bits of the numbers lie in separate arrays. Solves read both, and
//! are exact. A preconditioner needs only the first six digits, and so reads half as much.
//!
//! With `Lₖ` for the diagonal tile of panel `k`, `Pₖ` for the tiles below it, and `x₊` for the rows beside those:
//!
//! ```text
//! forward, k ascending:      xₖ = Lₖ⁻¹ xₖ             x₊ −= Pₖ xₖ
//! backward, k descending:    xₖ = Lₖ⁻ᵀ (xₖ − Pₖᵀ x₊)
//! y += L Lᵀ x:               z = Lₖᵀ xₖ + Pₖᵀ x₊      yₖ += Lₖ z      y₊ += Pₖ z
//! ```

mod panel;

use super::lanes::{Field, Lane, Tile, WIDTH};
use super::lower::Lower;
use faer::Mat;
use panel::{PAIRS, Panel, exchange_halves, tile_product, transposed_tile_product};
use pulp::Simd;

#[derive(Clone, Debug, Default)]
pub struct Trapezoid {
    rows: usize,
    columns: usize,
    /// The upper halves of the tiles below the diagonal. Each lane serves a pair of columns.
    upper: Vec<Lane>,
    /// Their lower halves, likewise.
    lower: Vec<Lane>,
    /// `Lₖ⁻¹`
    inverses: Vec<Tile>,
    /// `Lₖ`, of a square factor only.
    diagonal: Vec<Tile>,
}

/// How many lanes each half takes for the first `columns` columns.
#[inline(always)]
fn lanes_per_half(rows: usize, columns: usize) -> usize {
    // Each panel has one tile less than the one before.
    let tiles_in_first = rows.div_ceil(WIDTH).saturating_sub(1);
    let full_panels = columns / WIDTH;
    let full_tiles = full_panels * tiles_in_first - full_panels * full_panels.saturating_sub(1) / 2;
    let pairs_in_last = (columns % WIDTH).div_ceil(2);
    PAIRS * full_tiles + pairs_in_last * tiles_in_first.saturating_sub(full_panels)
}

impl Trapezoid {
    /// Packs so many rows and columns of a factorised matrix, from the diagonal at `first` on, where a strip begins.
    pub fn pack(matrix: &Lower, first: usize, [rows, columns]: [usize; 2]) -> Self {
        assert!(first.is_multiple_of(WIDTH) && columns <= rows && first + rows <= matrix.size());
        pack(Source { matrix, first, rows, columns })
    }

    /// How many numbers a factor of this size takes.
    pub fn entries(rows: usize, columns: usize) -> usize {
        let lanes_of_inverses = columns.next_multiple_of(WIDTH);
        WIDTH * (2 * lanes_per_half(rows, columns) + lanes_of_inverses)
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    /// `Pₖ`
    #[inline(always)]
    fn panel<const EXACT: bool>(&self, k: usize) -> Panel<'_, EXACT> {
        let left = WIDTH * k;
        let right = self.columns.min(left + WIDTH);
        let lanes = lanes_per_half(self.rows, left)..lanes_per_half(self.rows, right);
        Panel { upper: &self.upper[lanes.clone()], lower: &self.lower[lanes], pairs: (right - left).div_ceil(2) }
    }

    /// A square factor as a matrix.
    pub fn unpack(&self) -> Mat<f64> {
        let mut factor = Mat::zeros(self.rows, self.columns);
        for j in 0..self.columns {
            let k = j / WIDTH;
            let panel = self.panel::<true>(k);
            let below = panel.tiles().map(|tile| tile.column(j % WIDTH));
            let lanes = std::iter::once(self.diagonal[k][j % WIDTH]).chain(below);
            for (rows, Lane(numbers)) in factor.col_as_slice_mut(j)[WIDTH * k..].chunks_mut(WIDTH).zip(lanes) {
                rows.copy_from_slice(&numbers[..rows.len()]);
            }
        }
        factor
    }

    /// Lets a kernel work on a copy of `x` that is aligned and filled up with zeros.
    fn in_lanes(&self, x: &mut [f64], kernel: impl FnOnce(&mut [Lane])) {
        assert_eq!(x.len(), self.rows);
        let mut padded = Field::padded(x);
        kernel(padded.lanes_mut());
        x.copy_from_slice(&padded);
    }

    /// Forward substitution: solves for the leading entries of `x`, and updates the others.
    pub fn forward(&self, x: &mut [f64]) {
        self.in_lanes(x, |x| forward(self, x));
    }

    /// Back substitution with the transpose, given the trailing entries of `x`.
    pub fn backward(&self, x: &mut [f64]) {
        self.in_lanes(x, |x| backward(self, x));
    }

    /// `y += L Lᵀ x` for a square factor, with `L` to six digits.
    pub fn add_rough_gram_product(&self, x: &[f64], y: &mut [f64]) {
        assert_eq!(x.len(), self.rows);
        self.in_lanes(y, |y| add_gram(self, Field::padded(x).lanes_mut(), y));
    }
}

/// The part of a matrix that is to be packed.
#[derive(Clone, Copy)]
struct Source<'a> {
    matrix: &'a Lower,
    first: usize,
    rows: usize,
    columns: usize,
}

impl Source<'_> {
    /// The tile with this corner. It has zeros past the last row and column.
    #[inline(always)]
    fn tile(&self, top: usize, left: usize) -> Tile {
        let strip = self.matrix.strip((self.first + top) / WIDTH);
        let mut tile: Tile = strip[self.first + left..].as_chunks().0[0];
        if top + WIDTH > self.rows {
            for Lane(entries) in &mut tile {
                entries[self.rows - top..].fill(0.0);
            }
        }
        if left + WIDTH > self.columns {
            tile[self.columns - left..].fill(Lane::default());
        }
        tile
    }

    /// The lower triangle at the top of a panel, completed by the identity.
    #[inline(always)]
    fn diagonal_tile(&self, left: usize) -> Tile {
        let mut tile = self.tile(left, left);
        for (c, Lane(entries)) in tile.iter_mut().enumerate() {
            entries[..c].fill(0.0);
            if left + c >= self.columns {
                entries[c] = 1.0;
            }
        }
        tile
    }
}

#[pulp::with_simd(pack = pulp::Arch::new())]
#[inline(always)]
fn pack_with<S: Simd>(simd: S, source: Source<'_>) -> Trapezoid {
    let Source { rows, columns, .. } = source;
    let panels = columns.div_ceil(WIDTH);
    let mut packed = Trapezoid {
        rows,
        columns,
        upper: Vec::with_capacity(lanes_per_half(rows, columns)),
        lower: Vec::with_capacity(lanes_per_half(rows, columns)),
        inverses: Vec::with_capacity(panels),
        diagonal: Vec::with_capacity(if rows == columns { panels } else { 0 }),
    };
    for left in (0..columns).step_by(WIDTH) {
        let diagonal = source.diagonal_tile(left);
        packed.inverses.push(inverse_tile(simd, &diagonal));
        if rows == columns {
            packed.diagonal.push(diagonal);
        }
        let pairs = WIDTH.min(columns - left).div_ceil(2);
        for top in (left + WIDTH..rows).step_by(WIDTH) {
            for &pair in &source.tile(top, left).as_chunks().0[..pairs] {
                let [upper, lower] = exchange_halves(pair);
                packed.upper.push(upper);
                packed.lower.push(lower);
            }
        }
    }
    packed
}

/// The inverse `X` of a lower triangle `L`. From `X L = I`, its columns are `X_c = (e_c − Σ_{r > c} X_r L_rc) / L_cc`.
#[inline(always)]
fn inverse_tile<S: Simd>(simd: S, tile: &Tile) -> Tile {
    let mut inverse = Tile::default();
    for c in (0..WIDTH).rev() {
        let Lane(entries) = tile[c];
        let Lane(mut numerator) = -tile_product(simd, &inverse, tile[c]);
        numerator[c] = 1.0;
        inverse[c] = Lane(numerator) * entries[c].recip();
    }
    inverse
}

#[pulp::with_simd(forward = pulp::Arch::new())]
#[inline(always)]
fn forward_with<S: Simd>(simd: S, factor: &Trapezoid, x: &mut [Lane]) {
    for (k, inverse) in factor.inverses.iter().enumerate() {
        let solved = tile_product(simd, inverse, x[k]);
        x[k] = solved;
        factor.panel::<true>(k).add_product(simd, &mut x[k + 1..], -solved);
    }
}

#[pulp::with_simd(backward = pulp::Arch::new())]
#[inline(always)]
fn backward_with<S: Simd>(simd: S, factor: &Trapezoid, x: &mut [Lane]) {
    for (k, inverse) in factor.inverses.iter().enumerate().rev() {
        let known = factor.panel::<true>(k).transposed_product(simd, &x[k + 1..]);
        x[k] = transposed_tile_product(simd, inverse, x[k] - known);
    }
}

#[pulp::with_simd(add_gram = pulp::Arch::new())]
#[inline(always)]
fn add_gram_with<S: Simd>(simd: S, factor: &Trapezoid, x: &[Lane], y: &mut [Lane]) {
    for (k, diagonal) in factor.diagonal.iter().enumerate() {
        let below = factor.panel::<false>(k);
        let z = transposed_tile_product(simd, diagonal, x[k]) + below.transposed_product(simd, &x[k + 1..]);
        y[k] = y[k] + tile_product(simd, diagonal, z);
        below.add_product(simd, &mut y[k + 1..], z);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn entry(i: usize, j: usize) -> f64 {
        if i == j { 3.0 } else { ((i * 7 + j * 3) as f64).sin() / 4.0 }
    }

    /// From the middle of a larger matrix.
    fn packed(rows: usize, columns: usize) -> Trapezoid {
        let shifted = |i: usize, j: usize| if j < WIDTH { f64::NAN } else { entry(i - WIDTH, j - WIDTH) };
        Trapezoid::pack(&Lower::from_fn(WIDTH + rows + 3, shifted), WIDTH, [rows, columns])
    }

    /// The square matrix with the entries in the lower part of its first columns, and the identity in the others.
    fn completed(rows: usize, columns: usize) -> Mat<f64> {
        Mat::from_fn(rows, rows, |i, j| if j <= i && j < columns { entry(i, j) } else { f64::from(i == j) })
    }

    fn agree(a: &[f64], b: &[f64], tolerance: f64) -> bool {
        a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).abs() < tolerance)
    }

    #[test]
    fn solves_are_exact_and_the_product_has_six_digits() {
        for n in [1, 7, 8, 9, 37] {
            let factor = packed(n, n);
            let lower = completed(n, n);
            assert_eq!(factor.unpack(), lower);
            let x = Mat::from_fn(n, 1, |i, _| (i as f64).cos());
            let mut exact = (&lower * lower.transpose() * &x).col_as_slice(0).to_vec();
            let mut rough = vec![0.0; n];
            factor.add_rough_gram_product(x.col_as_slice(0), &mut rough);
            assert!(agree(&rough, &exact, 1e-5));
            factor.forward(&mut exact);
            factor.backward(&mut exact);
            assert!(agree(x.col_as_slice(0), &exact, 1e-12));
        }
    }

    #[test]
    fn leading_columns_solve_as_if_the_identity_followed_them() {
        for [rows, columns] in [[5, 2], [20, 3], [20, 8], [37, 21]] {
            let factor = packed(rows, columns);
            let lanes = factor.upper.len() + factor.lower.len() + WIDTH * factor.inverses.len();
            assert_eq!(Trapezoid::entries(rows, columns), WIDTH * lanes);
            let lower = completed(rows, columns);
            let x = Mat::from_fn(rows, 1, |i, _| (i as f64).cos());
            let mut solved = (&lower * lower.transpose() * &x).col_as_slice(0).to_vec();
            factor.forward(&mut solved);
            factor.backward(&mut solved);
            assert!(agree(x.col_as_slice(0), &solved, 1e-12));
        }
    }
}
