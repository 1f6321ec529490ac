//! Gauss rules on the elements of one direction, and their tensor products.

use super::Side;
use crate::linalg::lanes::Field;

/// Ascending points with weights.
#[derive(Clone, Debug, Default)]
pub struct Rule {
    pub points: Vec<f64>,
    pub weights: Vec<f64>,
}

/// The Legendre polynomial of degree `n` and its derivative.
fn legendre(n: usize, x: f64) -> (f64, f64) {
    let (mut before, mut value) = (1.0, x);
    for k in 1..n {
        (before, value) = (value, ((2 * k + 1) as f64 * x * value - k as f64 * before) / (k + 1) as f64);
    }
    (value, n as f64 * (before - x * value) / (1.0 - x * x))
}

impl Rule {
    /// `order` Gauss points between each two breaks.
    pub fn gauss(breaks: &[f64], order: usize) -> Self {
        let node = |i: usize| {
            let mut x = -(std::f64::consts::PI * (i as f64 + 0.75) / (order as f64 + 0.5)).cos();
            for _ in 0..5 {
                let (value, slope) = legendre(order, x);
                x -= value / slope;
            }
            (0.5 * (x + 1.0), 1.0 / ((1.0 - x * x) * legendre(order, x).1.powi(2)))
        };
        let nodes: Vec<(f64, f64)> = (0..order).map(node).collect();
        let on = |e: &[f64]| {
            let (start, length) = (e[0], e[1] - e[0]);
            nodes.iter().map(move |(x, weight)| (start + length * x, length * weight))
        };
        let (points, weights) = breaks.windows(2).flat_map(on).unzip();
        Self { points, weights }
    }

    /// Points at which to look, not to integrate.
    pub fn at(points: Vec<f64>) -> Self {
        Self { weights: vec![1.0; points.len()], points }
    }
}

/// Cuts each interval into as many equal parts as `parts` says for its length.
pub fn subdivide(breaks: &[f64], parts: impl Fn(f64) -> usize) -> Vec<f64> {
    let cut = |e: &[f64]| {
        let (start, length) = (e[0], e[1] - e[0]);
        let count = parts(length);
        (0..count).map(move |k| start + length * k as f64 / count as f64)
    };
    breaks.windows(2).flat_map(cut).chain(breaks.last().copied()).collect()
}

/// The tensor product of three rules.
#[derive(Clone, Debug)]
pub struct Grid(pub [Rule; 3]);

impl Grid {
    pub fn dims(&self) -> [usize; 3] {
        self.0.each_ref().map(|rule| rule.points.len())
    }

    pub fn size(&self) -> usize {
        super::volume(self.dims())
    }

    /// The same rule, flattened onto one side.
    pub fn on_side(mut self, side: Side) -> Self {
        self.0[side.normal()] = Rule::at(vec![f64::from(side.is_high())]);
        self
    }

    pub fn parameters(&self, index: [usize; 3]) -> [f64; 3] {
        std::array::from_fn(|d| self.0[d].points[index[d]])
    }

    pub fn weights(&self) -> Field {
        let [u, v, w] = &self.0;
        let mut weights = Field::scratch(self.size());
        let outer = w.weights.iter().flat_map(|w| v.weights.iter().map(move |v| v * w));
        for (row, outer) in weights.chunks_mut(u.weights.len()).zip(outer) {
            row.iter_mut().zip(&u.weights).for_each(|(weight, u)| *weight = u * outer);
        }
        weights
    }

    /// Layers of the grid that are small enough for the values at their points to stay in the cache.
    pub fn slabs(&self) -> impl Iterator<Item = Self> + '_ {
        const POINTS: usize = 6000;
        let ([u, v, w], [nu, nv, nw]) = (&self.0, self.dims());
        let layers = nw.div_ceil(self.size().div_ceil(POINTS)).max(POINTS / (nu * nv)).max(1);
        w.points.chunks(layers).zip(w.weights.chunks(layers)).map(|(points, weights)| {
            Self([u.clone(), v.clone(), Rule { points: points.to_vec(), weights: weights.to_vec() }])
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gauss_rules_are_exact_to_twice_their_order() {
        for order in 1..=30 {
            let (rule, power) = (Rule::gauss(&[0.0, 0.3, 1.0], order), 2 * order as i32 - 1);
            let integral: f64 = rule.points.iter().zip(&rule.weights).map(|(x, w)| x.powi(power) * w).sum();
            assert!((integral * f64::from(power + 1) - 1.0).abs() < 1e-13, "order {order}");
        }
    }
}
