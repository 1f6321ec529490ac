//! Products with one tile of a packed factor, and with the tiles below it.
//!
//! Below the diagonal, two columns `a` and `b` of a tile are stored as two lanes of 64-bit words:
//!
//! ```text
//! upper = [ upper half of a | upper half of b ]        lower = [ lower half of a | lower half of b ]
//! ```
//!
//! The upper half of a number holds its sign, its exponent and its first six digits. So `upper`, read as it is, is `a`
//! to six digits, and shifted by 32 bits it is `b` to six digits.
//!
//! Everything here is inlined into a function that is compiled for one set of vector instructions. Loops have constant
//! bounds, so that they unroll and their sums stay in registers.

use crate::linalg::lanes::{Lane, Tile, WIDTH};
use pulp::Simd;

/// The pairs of columns in a full tile.
pub const PAIRS: usize = WIDTH / 2;

/// Turns two columns into their upper and lower halves, and those back into the columns.
#[inline(always)]
pub fn exchange_halves<V: bytemuck::Pod>(pair: [V; 2]) -> [V; 2] {
    const HALF: u32 = u64::BITS / 2;
    const LOWER: u64 = u32::MAX as u64;
    const UPPER: u64 = !LOWER;

    let mut exchanged = pair;
    let old_words: &[u64] = bytemuck::cast_slice(&pair);
    let new_words: &mut [u64] = bytemuck::cast_slice_mut(&mut exchanged);
    let count = old_words.len() / 2;
    for k in 0..count {
        let a = old_words[k];
        let b = old_words[count + k];
        new_words[k] = (a & UPPER) | (b >> HALF);
        new_words[count + k] = (a << HALF) | (b & LOWER);
    }
    exchanged
}

/// `tile · x`
#[inline(always)]
pub fn tile_product<S: Simd>(simd: S, tile: &Tile, Lane(x): Lane) -> Lane {
    let mut result = Lane::default();
    for (register, sum) in result.registers_mut::<S>().iter_mut().enumerate() {
        for (column, factor) in tile.iter().zip(x) {
            *sum = simd.mul_add_e_f64s(column.register::<S>(register), simd.splat_f64s(factor), *sum);
        }
    }
    result
}

/// `tileᵀ x`
#[inline(always)]
pub fn transposed_tile_product<S: Simd>(simd: S, tile: &Tile, x: Lane) -> Lane {
    let mut totals = [0.0; WIDTH];
    for (total, column) in totals.iter_mut().zip(tile) {
        let mut sum = simd.splat_f64s(0.0);
        for register in 0..WIDTH / S::F64_LANES {
            sum = simd.mul_add_e_f64s(column.register::<S>(register), x.register::<S>(register), sum);
        }
        *total = simd.reduce_sum_f64s(sum);
    }
    Lane(totals)
}

/// Asks for the memory that a solve will read a little later. The processor's own guesses stop at the end of each page.
#[inline(always)]
fn fetch_ahead(tile: &[Lane]) {
    /// About what a core reads while it waits for one line of memory.
    const LANES_AHEAD: usize = 24;
    #[cfg(target_arch = "x86_64")]
    for pair in 0..PAIRS {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: every x86-64 processor has the instruction, and it faults on no address.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(tile.as_ptr().wrapping_add(LANES_AHEAD + pair).cast()) }
    }
}

/// A tile below the diagonal: one lane of each half for each pair of columns.
#[derive(Clone, Copy)]
pub struct SplitTile<'a, const EXACT: bool> {
    upper: &'a [Lane],
    lower: &'a [Lane],
}

impl<const EXACT: bool> SplitTile<'_, EXACT> {
    /// One register of each of the two columns of a pair.
    #[inline(always)]
    fn columns<S: Simd>(self, pair: usize, register: usize) -> [S::f64s; 2] {
        let upper = self.upper[pair].register::<S>(register);
        let lower = self.lower[pair].register::<S>(register);
        let [first, second] = exchange_halves([upper, lower]);
        [if EXACT { first } else { upper }, second]
    }

    pub fn column(self, column: usize) -> Lane {
        let pair = column / 2;
        exchange_halves([self.upper[pair], self.lower[pair]])[column % 2]
    }
}

/// The tiles below one tile of the diagonal. Unless they are `EXACT`, the lower halves are never read.
#[derive(Clone, Copy)]
pub struct Panel<'a, const EXACT: bool> {
    pub upper: &'a [Lane],
    pub lower: &'a [Lane],
    /// [`PAIRS`], or fewer in the last panel.
    pub pairs: usize,
}

impl<const EXACT: bool> Panel<'_, EXACT> {
    /// From top to bottom.
    #[inline(always)]
    pub fn tiles(&self) -> impl Iterator<Item = SplitTile<'_, EXACT>> {
        // Any bits will do for the digits beyond the sixth.
        let lower = if EXACT { self.lower } else { self.upper };
        let halves = self.upper.chunks_exact(self.pairs).zip(lower.chunks_exact(self.pairs));
        halves.map(|(upper, lower)| {
            fetch_ahead(upper);
            if EXACT {
                fetch_ahead(lower);
            }
            SplitTile { upper, lower }
        })
    }

    /// `panelᵀ x`
    #[inline(always)]
    pub fn transposed_product<S: Simd>(self, simd: S, x: &[Lane]) -> Lane {
        let mut sums = [[simd.splat_f64s(0.0); 2]; PAIRS];
        for (tile, x) in self.tiles().zip(x) {
            for register in 0..WIDTH / S::F64_LANES {
                for (pair, sums) in sums.iter_mut().enumerate() {
                    if pair < self.pairs {
                        let [a, b] = tile.columns::<S>(pair, register);
                        let x = x.register::<S>(register);
                        *sums = [simd.mul_add_e_f64s(a, x, sums[0]), simd.mul_add_e_f64s(b, x, sums[1])];
                    }
                }
            }
        }
        let mut totals = [0.0; WIDTH];
        for (total, &sum) in totals.iter_mut().zip(sums.as_flattened()) {
            *total = simd.reduce_sum_f64s(sum);
        }
        Lane(totals)
    }

    /// `y += panel · x`
    #[inline(always)]
    pub fn add_product<S: Simd>(self, simd: S, y: &mut [Lane], Lane(x): Lane) {
        for (y, tile) in y.iter_mut().zip(self.tiles()) {
            for (register, y) in y.registers_mut::<S>().iter_mut().enumerate() {
                let mut sum = *y;
                for pair in 0..PAIRS {
                    if pair < self.pairs {
                        let [a, b] = tile.columns::<S>(pair, register);
                        sum = simd.mul_add_e_f64s(a, simd.splat_f64s(x[2 * pair]), sum);
                        sum = simd.mul_add_e_f64s(b, simd.splat_f64s(x[2 * pair + 1]), sum);
                    }
                }
                *y = sum;
            }
        }
    }
}
