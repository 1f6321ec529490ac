//! Prints the rate of faer's dense product on one core, in operations per second.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};
use std::time::Instant;

fn main() {
    const SIZE: usize = 1500;
    let (factor, mut product) = (Mat::from_fn(SIZE, SIZE, |i, j| ((i + 2 * j) as f64).sin()), Mat::zeros(SIZE, SIZE));
    let rate = |_| {
        let start = Instant::now();
        matmul(&mut product, Accum::Replace, &factor, &factor, 1.0, Par::Seq);
        2.0 * (SIZE as f64).powi(3) / start.elapsed().as_secs_f64()
    };
    println!("{}", (0..8).map(rate).fold(0.0, f64::max));
}
