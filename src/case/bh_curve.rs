//! Saturating steel: `H(B)` as a rising curve with a continuous slope.
//!
//! Between the table's rows it is a cubic with the slopes of Fritsch and Butland, which keep it monotone.
//! Past the last row the slope turns to that of vacuum, within a thousandth of the last `B`.

use super::MU_0;

#[derive(Clone, Copy, Debug)]
struct Node {
    b: f64,
    h: f64,
    slope: f64,
    energy: f64,
}

#[derive(Clone, Debug)]
pub struct BhCurve(Vec<Node>);

/// The state of a material at one flux density.
#[derive(Clone, Copy, Debug)]
pub struct Response {
    /// `H / B`
    pub reluctivity: f64,
    /// `dH / dB`
    pub slope: f64,
    /// `∫ H dB`
    pub energy: f64,
}

/// The first row, from 0, in which `B` or `H` fails to rise from the origin.
pub fn first_fall(rows: &[[f64; 2]]) -> Option<usize> {
    let before = |row: usize| if row == 0 { [0.0; 2] } else { rows[row - 1] };
    let rises = |row: usize| rows[row][0] > before(row)[0] && rows[row][1] > before(row)[1];
    (0..rows.len()).find(|&row| !rises(row) && (row, rows[row]) != (0, [0.0; 2]))
}

/// No steel holds more than a few tesla, and none stays below vacuum.
pub fn is_plausible(rows: &[[f64; 2]]) -> bool {
    rows.iter().all(|[b, _]| b.abs() <= 20.0) && rows.iter().any(|[b, h]| *b != 0.0 && b.abs() >= 0.9 * MU_0 * h.abs())
}

impl BhCurve {
    /// From `[B, H]` rows that rise, with or without the origin, and are not just the origin.
    pub fn new(rows: &[[f64; 2]]) -> Self {
        let points: Vec<[f64; 2]> =
            [[0.0; 2]].into_iter().chain(rows.iter().copied().filter(|row| row[0] > 0.0)).collect();
        let spans: Vec<(f64, f64)> =
            points.windows(2).map(|p| (p[1][0] - p[0][0], (p[1][1] - p[0][1]) / (p[1][0] - p[0][0]))).collect();
        let slope = |k: usize| match spans[k.saturating_sub(1)..spans.len().min(k + 1)] {
            [(left, before), (right, after)] => {
                3.0 * (left + right) / ((left + 2.0 * right) / before + (2.0 * left + right) / after)
            }
            _ if k == 0 => spans[0].1,
            _ => end_slope(&spans),
        };
        let mut nodes: Vec<Node> =
            points.iter().enumerate().map(|(k, p)| Node { b: p[0], h: p[1], slope: slope(k), energy: 0.0 }).collect();
        let last = nodes[nodes.len() - 1];
        let turn = 1e-3 * last.b;
        nodes.push(Node {
            b: last.b + turn,
            h: last.h + 0.5 * turn * (last.slope + 1.0 / MU_0),
            slope: 1.0 / MU_0,
            energy: 0.0,
        });
        for k in 1..nodes.len() {
            nodes[k].energy = between(nodes[k - 1], nodes[k], nodes[k].b).energy;
        }
        Self(nodes)
    }

    pub fn at(&self, b: f64) -> Response {
        let after = self.0.partition_point(|node| node.b <= b).max(1);
        let start = self.0[after - 1];
        self.0.get(after).map_or_else(|| cubic(start, [0.0; 2], b), |&end| between(start, end, b))
    }
}

/// The slope at the last row: that of the parabola through the last three, within what stays monotone.
fn end_slope(spans: &[(f64, f64)]) -> f64 {
    match *spans {
        [.., (left, before), (right, last)] => {
            (last + (last - before) * right / (left + right)).clamp(0.5 * last, 2.0 * last)
        }
        _ => spans[0].1,
    }
}

fn between(start: Node, end: Node, b: f64) -> Response {
    let width = end.b - start.b;
    let secant = (end.h - start.h) / width;
    cubic(
        start,
        [
            (3.0 * secant - 2.0 * start.slope - end.slope) / width,
            (start.slope + end.slope - 2.0 * secant) / (width * width),
        ],
        b,
    )
}

fn cubic(start: Node, [square, cube]: [f64; 2], b: f64) -> Response {
    let t = b - start.b;
    let h = start.h + t * (start.slope + t * (square + t * cube));
    Response {
        reluctivity: if b > 0.0 { h / b } else { start.slope },
        slope: start.slope + t * (2.0 * square + 3.0 * t * cube),
        energy: start.energy + t * (start.h + t * (start.slope / 2.0 + t * (square / 3.0 + t * cube / 4.0))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_rising_table_gives_a_smooth_rising_curve_through_its_rows() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..200 {
            let step = |row: &mut [f64; 2], _| {
                *row = [row[0] + 0.01 + 0.4 * random.f64(), row[1] + 10_f64.powf(5.0 * random.f64())];
                Some(*row)
            };
            let rows: Vec<[f64; 2]> = (0..8).scan([0.0; 2], step).collect();
            let curve = BhCurve::new(&rows);
            let h = |b: f64| b * curve.at(b).reluctivity;
            for &[b, expected] in &rows {
                assert!((h(b) / expected - 1.0).abs() < 1e-12);
                assert!((curve.at(b - 1e-13).slope / curve.at(b + 1e-13).slope - 1.0).abs() < 1e-3);
            }
            for b in (1..400).map(|k| f64::from(k) * 0.01) {
                assert!(curve.at(b).slope > 0.0);
                assert!(((curve.at(b + 1e-7).energy - curve.at(b - 1e-7).energy) / 2e-7 / h(b) - 1.0).abs() < 1e-5);
            }
            assert!(((h(11.0) - h(10.0)) * MU_0 - 1.0).abs() < 1e-12);
        }
    }
}
