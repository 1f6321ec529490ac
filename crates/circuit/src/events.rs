//! The time within a step at which a diode or a switch must change its state.
//!
//! All are held in their states during the step, so the solution is smooth beyond that time. It is found by interpolation, without another solve.

use crate::network::Network;
use crate::state::CircuitState;

/// The step's own interpolant is believed if it misses the stages by less than this share of their difference. It can be far off after a jump.
const LARGEST_MISS: f64 = 0.05;
const BISECTIONS: usize = 50;

/// Where a function falls through zero, between two points `[share, value]` at which it is known.
fn root_between([before, after]: [[f64; 2]; 2], interpolant: impl Fn(f64) -> f64) -> f64 {
    let fall = before[1] - after[1];
    let is_believed =
        [before, after].iter().all(|&[share, value]| (interpolant(share) - value).abs() <= LARGEST_MISS * fall);
    if !is_believed {
        return before[0] + (after[0] - before[0]) * (before[1] / fall).clamp(0.0, 1.0);
    }
    // Its own root may lie a little outside.
    let slack = 2.0 * LARGEST_MISS * (after[0] - before[0]);
    let [mut early, mut late] = [(before[0] - slack).max(0.0), (after[0] + slack).min(1.0)];
    for _ in 0..BISECTIONS {
        let middle = 0.5 * (early + late);
        *(if interpolant(middle) < 0.0 { &mut late } else { &mut early }) = middle;
    }
    late
}

/// The share of a step at which its first event lies. `stages` ascend from the step's start to its end, each with its share.
pub fn first(
    network: &Network<'_>,
    stages: &[(f64, CircuitState)],
    interpolant: impl Fn(f64) -> CircuitState,
) -> Option<f64> {
    let margin =
        |state: &CircuitState, device: usize| network.margins(state).nth(device).map_or(0.0, |(_, margin)| margin);
    stages.windows(2).find_map(|pair| {
        let crossed = network.margins(&pair[1].1).enumerate().filter(|(_, (_, margin))| *margin < 0.0);
        let root_of = |device: usize| {
            let ends = [&pair[0], &pair[1]].map(|(share, state)| [*share, margin(state, device)]);
            root_between(ends, |share| margin(&interpolant(share), device))
        };
        crossed.map(|(device, _)| root_of(device)).reduce(f64::min)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_root_is_that_of_the_interpolant_unless_that_misses_the_stages() {
        let ends = [[0.0, 0.25], [1.0, -0.75]];
        assert!((root_between(ends, |share| 0.25 - share * share) - 0.5).abs() < 1e-12);
        assert_eq!(root_between(ends, |share| 9.0 - 10.0 * share), 0.25);
    }
}
