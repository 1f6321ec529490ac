//! A quantity over one period, from its values at some times.
//!
//! Between two kinks it is taken to be the cubic through the nearest four values. That is read at finer steps, with straight lines between those.

use cotree_linalg::lagrange_at_zero;

const STEPS_PER_INTERVAL: usize = 4;
const NODES_OF_A_CUBIC: usize = 4;
/// Times that are closer than this share of the period are one. The noise of the solves would else make steep slopes.
const SAME_TIME: f64 = 1e-5;
/// For the same reason, no two nodes of a cubic are closer than this share of the interval that it serves.
const LEAST_SPACING: f64 = 0.2;

#[derive(Clone, Copy, Debug)]
pub(super) struct Node {
    pub time: f64,
    /// Of its value.
    pub place: usize,
    pub is_a_kink: bool,
}

pub(super) struct Course {
    /// From the time 0 to the period. Both ends have the same value, and count as kinks.
    nodes: Vec<Node>,
    /// Of the fine steps.
    pub durations: Vec<f64>,
    /// For the end of each fine step, the places of some values with their weights.
    stencils: Vec<Vec<(usize, f64)>>,
}

/// The nodes for the interval that ends at the node `end`: its own two, and the nearest beyond them on its side of any kink.
fn nodes_round(nodes: &[Node], end: usize) -> Vec<Node> {
    let least = LEAST_SPACING * (nodes[end].time - nodes[end - 1].time);
    let mut chosen = vec![nodes[end - 1], nodes[end]];
    let [mut first, mut last] = [end - 1, end];
    while chosen.len() < NODES_OF_A_CUBIC && !(nodes[first].is_a_kink && nodes[last].is_a_kink) {
        let goes_back = !nodes[first].is_a_kink && (nodes[last].is_a_kink || end - 1 - first <= last - end);
        let next = if goes_back { first - 1 } else { last + 1 };
        *(if goes_back { &mut first } else { &mut last }) = next;
        if chosen.iter().all(|node| (node.time - nodes[next].time).abs() >= least) {
            chosen.push(nodes[next]);
        }
    }
    chosen
}

impl Course {
    /// The times rise from above 0, and the last is the period.
    pub(super) fn new(given: &[Node]) -> Self {
        let end = Node { is_a_kink: true, ..given[given.len() - 1] };
        let mut nodes = vec![Node { time: 0.0, ..end }];
        for &node in given.iter().filter(|node| node.time < (1.0 - SAME_TIME) * end.time) {
            match nodes.last_mut().filter(|last| node.time - last.time < SAME_TIME * end.time) {
                Some(last) => last.is_a_kink |= node.is_a_kink,
                None => nodes.push(node),
            }
        }
        nodes.push(end);

        let mut durations = Vec::new();
        let mut stencils = Vec::new();
        for end in 1..nodes.len() {
            let round = nodes_round(&nodes, end);
            let duration = (nodes[end].time - nodes[end - 1].time) / STEPS_PER_INTERVAL as f64;
            for step in 1..=STEPS_PER_INTERVAL {
                let time = nodes[end - 1].time + step as f64 * duration;
                let weights = lagrange_at_zero(&Vec::from_iter(round.iter().map(|node| node.time - time)));
                stencils.push(round.iter().map(|node| node.place).zip(weights).collect());
                durations.push(duration);
            }
        }
        Self { nodes, durations, stencils }
    }

    /// With its kinks, and every second of its other nodes.
    pub(super) fn halved(&self) -> Self {
        let kept = self.nodes.iter().enumerate().skip(1).filter(|(number, node)| node.is_a_kink || number % 2 == 0);
        Self::new(&Vec::from_iter(kept.map(|(_, &node)| node)))
    }

    pub(super) fn period(&self) -> f64 {
        self.nodes[self.nodes.len() - 1].time
    }

    /// At the ends of the fine steps.
    pub(super) fn resampled(&self, value_at: impl Fn(usize) -> f64) -> Vec<f64> {
        let of_step =
            |stencil: &Vec<(usize, f64)>| stencil.iter().map(|&(place, weight)| weight * value_at(place)).sum();
        self.stencils.iter().map(of_step).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cubics_that_meet_in_a_kink_are_followed_exactly() {
        let exact = |time: f64| if time < 0.35 { (time / 0.35).powi(3) } else { ((1.0 - time) / 0.65).powi(2) };
        let times = [0.1, 0.2, 0.3, 0.35, 0.350_000_1, 0.5, 0.6, 0.9, 1.0];
        let course = Course::new(&Vec::from_iter(times.iter().enumerate().map(|(place, &time)| Node {
            time,
            place,
            is_a_kink: place == 4,
        })));
        let mut time = 0.0;
        for (value, duration) in course.resampled(|place| exact(times[place])).into_iter().zip(&course.durations) {
            time += duration;
            assert!((value - exact(time)).abs() < 1e-12, "{time}");
        }
    }
}
