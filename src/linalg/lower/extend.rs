//! Adds a smaller matrix to some rows and columns of a larger one. The multifrontal method calls this *extend-add*.
//!
//! Neighbouring rows mostly stay neighbours. So they move in *runs*, each of which is one rotation of a vector register,
//! and the same one in every column.

use super::Lower;
use crate::linalg::lanes::{Lane, WIDTH};
use pulp::Simd;

/// The last rows and columns of a matrix.
#[derive(Clone, Copy)]
pub struct Block<'a> {
    pub matrix: &'a Lower,
    /// Where each of them goes. They ascend.
    pub rows: &'a [u32],
}

/// Consecutive rows that lie within one register, both where they come from and where they go.
struct Run {
    from: usize,
    to: usize,
    length: usize,
}

impl Block<'_> {
    /// Its first row in its matrix.
    #[inline(always)]
    fn first(&self) -> usize {
        self.matrix.size() - self.rows.len()
    }

    /// The longest run that begins with one of its rows.
    #[inline(always)]
    fn run_from(&self, row: usize, per_register: usize) -> Run {
        let from = self.first() + row;
        let to = self.rows[row] as usize;
        let room = per_register - (from % per_register).max(to % per_register);
        let neighbours = self.rows[row..].iter().zip(to..to + room);
        Run { from, to, length: neighbours.take_while(|&(&row, next)| row as usize == next).count() }
    }
}

/// Overwrites a strip with its share of the sum of the blocks.
#[pulp::with_simd(sum = pulp::Arch::new())]
#[inline(always)]
pub fn sum_with<S: Simd>(simd: S, strip: &mut [Lane], blocks: &[Block<'_>]) {
    strip.fill(Lane::default());
    // A strip ends with its tile on the diagonal.
    let bottom = strip.len();
    let top = bottom - WIDTH;
    for block in blocks {
        let mut row = block.rows.partition_point(|&to| (to as usize) < top);
        while block.rows.get(row).is_some_and(|&to| (to as usize) < bottom) {
            let run = block.run_from(row, S::F64_LANES);
            row += run.length;
            // The columns up to the run's last row. What lands above the diagonal is scratch.
            let source = &block.matrix.strip(run.from / WIDTH)[block.first()..];
            add_run(simd, strip, source, &block.rows[..row], &run);
        }
    }
}

/// Adds the run's part of each lane of `source` to the lane of its column.
#[inline(always)]
fn add_run<S: Simd>(simd: S, strip: &mut [Lane], source: &[Lane], columns: &[u32], run: &Run) {
    let register_of = |row: usize| row % WIDTH / S::F64_LANES;
    let start = (run.to % S::F64_LANES) as u64;
    let mask = simd.mask_between_m64s(start, start + run.length as u64).mask();
    let rotation = run.to.wrapping_sub(run.from) % S::F64_LANES;

    for (lane, &column) in source.iter().zip(columns) {
        let moved = simd.rotate_right_f64s(lane.register::<S>(register_of(run.from)), rotation);
        let sum = &mut strip[column as usize].registers_mut::<S>()[register_of(run.to)];
        *sum = simd.select_f64s(mask, simd.add_f64s(*sum, moved), *sum);
    }
}
