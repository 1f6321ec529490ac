//! The ratio of a maker's losses to those of the law that was [fitted](super::loss_fit) to them.

#[derive(Clone, Debug, PartialEq)]
pub struct LossTable {
    /// For each `ln f` in rising order, the pairs of `ln B` and the ratio, in rising order too.
    pub(super) curves: Vec<(f64, Vec<(f64, f64)>)>,
    /// How far the law alone is from the rows, as shares: the root mean square, and the worst.
    pub fit_errors: [f64; 2],
}

/// Straight between the points, and level beyond them.
fn interpolate<T>(points: &[(f64, T)], at: f64, value: impl Fn(&T) -> f64) -> f64 {
    let next = points.partition_point(|point| point.0 < at);
    match (points[..next].last(), points.get(next)) {
        (Some((from, before)), Some((to, after))) => {
            value(before) + (at - from) / (to - from) * (value(after) - value(before))
        }
        (Some((_, only)), None) | (None, Some((_, only))) => value(only),
        (None, None) => 1.0,
    }
}

impl LossTable {
    pub(super) fn correction(&self, frequency: f64, peak: f64) -> f64 {
        interpolate(&self.curves, frequency.ln(), |curve| interpolate(curve, peak.ln(), |&ratio| ratio))
    }
}
