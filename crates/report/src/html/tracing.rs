//! Flux lines in space: curves along `B`, traced by the midpoint rule from seeds that lie densest where the field is strong.

use crate::window;
use cotree_results::Field;
use cotree_results::free_space::AnyPoint;
use cotree_support::{Bounds, Parallel, Vec3};

const SEEDS: usize = 36;
/// The seeds are chosen among so many points.
const CANDIDATES: usize = 2000;
/// A seed's chance grows with this power of `|B|`. With 1, nearly all lines would stay within iron.
const POWER: f64 = 0.75;
/// The air in which lines are followed, as a share of the device's diagonal.
const MARGIN: f64 = 0.15;
/// As shares of the diagonal of that box.
const LONGEST_STEP: f64 = 1.0 / 120.0;
const SHORTEST_STEP: f64 = LONGEST_STEP / 16.0;
const LONGEST_LINE: f64 = 2.0;
/// A step is halved until the direction turns by less than this many radians in its first half.
const LARGEST_TURN: f64 = 0.08;

struct Tracer<'a> {
    b_at: &'a (dyn Fn(Vec3) -> Option<Vec3> + Sync),
    bounds: Bounds,
}

impl Tracer<'_> {
    fn direction(&self, point: Vec3, sense: f64) -> Option<Vec3> {
        let b = self.bounds.contains(point).then(|| (self.b_at)(point))??;
        Some(b.unit() * sense).filter(|direction| direction.is_finite())
    }

    /// The next point, and the step that led to it.
    fn advance(&self, point: Vec3, sense: f64, mut step: f64) -> Option<(Vec3, f64)> {
        let here = self.direction(point, sense)?;
        loop {
            let halfway = self.direction(point + here * (0.5 * step), sense)?;
            if (halfway - here).norm() < LARGEST_TURN || step <= SHORTEST_STEP * self.bounds.diagonal() {
                return Some((point + halfway * step, step));
            }
            step *= 0.5;
        }
    }

    /// From the seed on, and whether it has come back to it.
    fn half_line(&self, seed: Vec3, sense: f64) -> (Vec<Vec3>, bool) {
        let size = self.bounds.diagonal();
        let mut points = vec![seed];
        let [mut length, mut step] = [0.0, SHORTEST_STEP * size];
        while let Some((next, taken)) = self.advance(points[points.len() - 1], sense, step) {
            length += taken;
            step = (2.0 * taken).min(LONGEST_STEP * size);
            points.push(next);
            let distance = (next - seed).norm();
            if distance < LONGEST_STEP * size && length > 10.0 * distance {
                points.push(seed);
                return (points, true);
            }
            if length > LONGEST_LINE * size || points.len() as f64 > LONGEST_LINE / LONGEST_STEP * 4.0 {
                break;
            }
        }
        (points, false)
    }

    fn line(&self, seed: Vec3) -> Vec<Vec3> {
        let (forwards, is_closed) = self.half_line(seed, 1.0);
        let backwards = if is_closed { Vec::new() } else { self.half_line(seed, -1.0).0 };
        backwards.into_iter().rev().chain(forwards).collect()
    }

    /// Among the points of Roberts' sequence, which fill a box evenly.
    fn seeds(&self) -> Vec<Vec3> {
        /// The real root of `x⁴ = x + 1`.
        const RATIO: f64 = 1.220_744_084_605_759_5;
        let Bounds { min, max } = self.bounds;
        let candidate = |number: usize| {
            let point = Vec3::from_fn(|axis| {
                min[axis] + (max - min)[axis] * (0.5 + number as f64 / RATIO.powi(axis as i32 + 1)).fract()
            });
            (point, (self.b_at)(point).map_or(0.0, |b| b.norm().powf(POWER)))
        };
        let candidates: Vec<(Vec3, f64)> =
            (1..=CANDIDATES).map_on_threads(candidate).filter(|(_, weight)| weight.is_finite()).collect();
        let share = candidates.iter().map(|(_, weight)| weight).sum::<f64>() / SEEDS as f64;
        let mut due = 0.5 * share;
        let is_chosen = |&(_, weight): &(Vec3, f64)| {
            due -= weight;
            let is_due = due < 0.0;
            due = due.rem_euclid(share);
            is_due
        };
        candidates.into_iter().filter(is_chosen).map(|(point, _)| point).collect()
    }
}

pub(super) fn flux_lines(field: &Field<'_>) -> Vec<Vec<Vec3>> {
    let anywhere = AnyPoint::new(field);
    let tracer = Tracer { b_at: &|point| anywhere.b_at(point), bounds: window::with_margin(field, MARGIN) };
    tracer.seeds().into_iter().map_on_threads(|seed| tracer.line(seed)).filter(|line| line.len() > 2).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_round_a_wire_is_a_closed_circle() {
        let bounds = Bounds { min: Vec3([-2.0; 3]), max: Vec3([2.0; 3]) };
        let tracer = Tracer { b_at: &|point| Some(Vec3::axis(2).cross(point)), bounds };
        let line = tracer.line(Vec3::axis(0));
        assert_eq!(line[0], line[line.len() - 1]);
        assert!(line.iter().all(|point| (point.norm() - 1.0).abs() < 1e-3));
        let length: f64 = line.windows(2).map(|ends| (ends[1] - ends[0]).norm()).sum();
        assert!((length - std::f64::consts::TAU).abs() < 0.01);
    }
}
