//! B-splines of one variable, on open knot vectors over `[0, 1]`.
//!
//! Beside the splines `Nᵢ` of degree `p` stand those of degree `p − 1`, scaled to unit integral and called
//! `Dᵢ`. Then `Nᵢ' = Dᵢ₋₁ − Dᵢ`, which turns gradient and curl into incidence matrices.

/// The highest degree of a geometry.
pub const MAX_DEGREE: usize = 20;

/// Knots closer than this are one: files often give only seven decimals.
pub const KNOT_TOLERANCE: f64 = 2e-6;

/// Which functions stand in one direction of a tensor product.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Factor {
    /// `Nᵢ`
    Value,
    /// `Nᵢ'`
    Slope,
    /// `Dᵢ`
    Lower,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Knots {
    degree: usize,
    values: Vec<f64>,
}

/// The functions that do not vanish at one point, from number `first` on.
#[derive(Clone, Copy)]
pub struct Local {
    pub first: usize,
    degree: usize,
    values: [[f64; MAX_DEGREE + 1]; 3],
}

impl Local {
    pub fn of(&self, factor: Factor) -> &[f64] {
        &self.values[factor as usize][..self.degree + usize::from(factor != Factor::Lower)]
    }
}

impl Knots {
    /// From ascending interior knots and their multiplicities, each at most `degree`.
    pub fn new(degree: usize, interior: impl IntoIterator<Item = (f64, usize)>) -> Self {
        let all = [(0.0, degree + 1)].into_iter().chain(interior).chain([(1.0, degree + 1)]);
        Self { degree, values: all.flat_map(|(knot, times)| std::iter::repeat_n(knot, times)).collect() }
    }

    /// The knots written out, if they are an open vector over `[0, 1]` for continuous splines.
    pub fn checked(degree: usize, values: Vec<f64>) -> Option<Self> {
        let groups: Vec<&[f64]> = values.chunk_by(|a, b| a == b).collect();
        let [first, interior @ .., last] = &groups[..] else { return None };
        let open = (first[0], first.len(), last[0], last.len()) == (0.0, degree.checked_add(1)?, 1.0, degree + 1);
        let valid =
            (1..=MAX_DEGREE).contains(&degree) && values.is_sorted() && interior.iter().all(|g| g.len() <= degree);
        (open && valid).then_some(Self { degree, values })
    }

    pub fn bezier(degree: usize) -> Self {
        Self::new(degree, [])
    }

    pub fn degree(&self) -> usize {
        self.degree
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// How many `Nᵢ` there are.
    pub fn count(&self) -> usize {
        self.values.len() - self.degree - 1
    }

    pub fn count_of(&self, factor: Factor) -> usize {
        self.count() - usize::from(factor == Factor::Lower)
    }

    /// The interior knots with their multiplicities.
    pub fn interior(&self) -> impl DoubleEndedIterator<Item = (f64, usize)> + '_ {
        self.values[self.degree + 1..self.count()].chunk_by(|a, b| a == b).map(|same| (same[0], same.len()))
    }

    /// The ends of the elements.
    pub fn breaks(&self) -> Vec<f64> {
        [0.0].into_iter().chain(self.interior().map(|knot| knot.0)).chain([1.0]).collect()
    }

    pub fn reversed(&self) -> Self {
        Self { degree: self.degree, values: self.values.iter().rev().map(|knot| 1.0 - knot).collect() }
    }

    /// The parameter that belongs to each `Nᵢ`: the mean of its inner knots.
    pub fn greville(&self) -> Vec<f64> {
        self.values[1..self.values.len() - 1]
            .windows(self.degree)
            .map(|w| w.iter().sum::<f64>() / self.degree as f64)
            .collect()
    }

    /// For each function, the half-open range of elements on which it does not vanish.
    pub fn supports(&self, factor: Factor) -> Vec<[u32; 2]> {
        let mut break_of = vec![0; self.values.len()];
        for k in 1..self.values.len() {
            break_of[k] = break_of[k - 1] + u32::from(self.values[k] > self.values[k - 1]);
        }
        let skip = usize::from(factor == Factor::Lower);
        (0..self.count_of(factor)).map(|i| [break_of[i + skip], break_of[i + self.degree + 1]]).collect()
    }

    /// Evaluates by the recursion of Cox and de Boor. Outside `[0, 1]` the end pieces go on.
    pub fn at(&self, t: f64) -> Local {
        let (p, knots) = (self.degree, &self.values);
        let span = p + knots[p + 1..self.count()].partition_point(|&knot| knot <= t);
        let mut values = [[0.0; MAX_DEGREE + 1]; 3];
        let [value, slope, lower] = &mut values;
        value[0] = 1.0;
        for level in 1..=p {
            let mut carried = 0.0;
            for r in 0..level {
                let (left, right) = (knots[span + 1 + r - level], knots[span + 1 + r]);
                let scaled = value[r] / (right - left);
                lower[r] = scaled * p as f64;
                value[r] = carried + (right - t) * scaled;
                carried = (t - left) * scaled;
            }
            value[level] = carried;
        }
        for r in 0..p {
            slope[r] -= lower[r];
            slope[r + 1] += lower[r];
        }
        Local { first: span - p, degree: p, values }
    }
}

/// The part of a spline between `from` and `to`, reparametrised to `[0, 1]`: its open knots, and for each new
/// coefficient the first old one that it depends on, with the weights. The old knots need not be open.
///
/// A new coefficient is the blossom of the old spline at the new function's inner knots.
pub fn restriction(degree: usize, knots: &[f64], from: f64, to: f64) -> (Knots, Vec<(usize, Vec<f64>)>) {
    let (p, count, margin) = (degree, knots.len() - degree - 1, KNOT_TOLERANCE * (to - from));
    let kept = knots.iter().copied().filter(|&knot| knot > from + margin && knot < to - margin);
    let new: Vec<f64> = std::iter::repeat_n(from, p + 1).chain(kept).chain(std::iter::repeat_n(to, p + 1)).collect();
    let row = |i: usize| {
        let element = (i..=i + p).find(|&k| new[k + 1] > new[k]).unwrap_or(i);
        let inside = 0.5 * (new[element] + new[element + 1]);
        let span = p + knots[p + 1..count].partition_point(|&knot| knot <= inside);
        let mut weights = vec![1.0];
        for level in 1..=p {
            let mut next = vec![0.0; level + 1];
            for (r, weight) in weights.iter().enumerate() {
                let (left, right) = (knots[span + 1 + r - level], knots[span + 1 + r]);
                let share = (new[i + level] - left) / (right - left);
                next[r] += weight * (1.0 - share);
                next[r + 1] += weight * share;
            }
            weights = next;
        }
        (span - p, weights)
    };
    let rows = (0..new.len() - p - 1).map(row).collect();
    (Knots { degree, values: new.iter().map(|knot| (knot - from) / (to - from)).collect() }, rows)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spline::quadrature::Rule;

    fn uneven() -> Knots {
        Knots::new(3, [(0.2, 1), (0.5, 3), (0.7, 2)])
    }

    fn curve(knots: &Knots, coefficients: &[f64], t: f64) -> f64 {
        let local = knots.at(t);
        crate::linalg::dot(local.of(Factor::Value), &coefficients[local.first..][..=knots.degree])
    }

    #[test]
    fn greville_points_reproduce_the_parameter() {
        let knots = uneven();
        for t in [0.0, 0.1, 0.5, 0.69, 1.0] {
            assert!((curve(&knots, &knots.greville(), t) - t).abs() < 1e-14);
        }
    }

    #[test]
    fn the_lower_splines_have_unit_integral() {
        let knots = uneven();
        let (rule, mut integrals) = (Rule::gauss(&knots.breaks(), 2), vec![0.0; knots.count() - 1]);
        for (&t, &weight) in rule.points.iter().zip(&rule.weights) {
            let local = knots.at(t);
            crate::linalg::add_scaled(&mut integrals[local.first..], weight, local.of(Factor::Lower));
        }
        assert!(integrals.iter().all(|integral| (integral - 1.0).abs() < 1e-14));
    }

    #[test]
    fn a_restriction_is_the_same_curve() {
        let knots = uneven();
        let old: Vec<f64> = (0..knots.count()).map(|i| (i as f64 * 1.3).sin()).collect();
        for (from, to) in [(0.0, 1.0), (0.1, 0.6), (0.5, 0.7), (0.2, 1.0)] {
            let (part, rows) = restriction(3, knots.values(), from, to);
            let new: Vec<f64> =
                rows.iter().map(|(first, weights)| crate::linalg::dot(weights, &old[*first..][..4])).collect();
            for t in [0.0, 0.3, 0.77, 1.0] {
                assert!((curve(&part, &new, t) - curve(&knots, &old, from + t * (to - from))).abs() < 1e-13);
            }
        }
    }
}
