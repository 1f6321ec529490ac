//! `∫ B dl` along a straight line.
//!
//! The line is cut where it passes from one region into another, and into stretches that are short beside their distance from the parts
//! and coils. Each stretch is halved until Gauss's rule on it agrees with that on its halves. The line's own `points` play no part.

use crate::probes::{Effort, Prober};
use cotree_spline::quadrature::{Rule, subdivide};
use cotree_support::{Bounds, Parallel, Reporter, Result, Vec3};

const GAUSS_POINTS: usize = 4;
const LEAST_STRETCHES: usize = 4;
/// The share of `∫ |B| dl` by which a stretch may differ from its halves, on a mesh of degree 0. Each degree takes a factor off it.
const TOLERANCE: f64 = 4e-4;
const FACTOR_PER_DEGREE: f64 = 0.4;
/// The share of that difference which is counted as the halves' error, where the field is an integral and so is smooth. In theory it is 1 / 255.
const SHARE_IF_SMOOTH: f64 = 0.02;
/// The mesh's own field has kinks, at which the rule on a stretch and that on its halves may err alike.
const SHARE_IF_ROUGH: f64 = 3.0;
/// Of the integrals over the sources, as a share of `∫ |B| dl`.
pub(crate) const ACCURACY: f64 = 1e-5;
/// Beside a wire or an edge the field is not smooth, and the mesh's own jumps between patches.
const MOST_HALVINGS: usize = 14;
/// On a wedge of degree 1, the sources have no bound on the axis, and no halving settles their field.
const MOST_HALVINGS_IF_UNBOUNDED: usize = 2;
/// As a share of the line. A border is found this closely.
const RESOLUTION: f64 = 1e-8;

#[derive(Clone, Copy, Debug)]
pub(crate) struct LineIntegral {
    pub value: Vec3,
    /// `∫ |B| dl`
    pub gross: f64,
    /// What the quadrature may be off by.
    pub unresolved: f64,
    /// Whether all of its field is an integral over the sources.
    pub is_of_sources: bool,
}

impl LineIntegral {
    const ZERO: Self = Self { value: Vec3::ZERO, gross: 0.0, unresolved: 0.0, is_of_sources: true };

    fn plus(self, other: Self) -> Self {
        Self {
            value: self.value + other.value,
            gross: self.gross + other.gross,
            unresolved: self.unresolved + other.unresolved,
            is_of_sources: self.is_of_sources && other.is_of_sources,
        }
    }
}

/// `B` at a distance along the line, and whether it is an integral over the sources.
type Integrand<'a> = &'a (dyn Fn(f64) -> Result<(Vec3, bool)> + Sync);

fn by_gauss(ends: [f64; 2], b_at: Integrand<'_>) -> Result<LineIntegral> {
    let rule = Rule::gauss(&ends, GAUSS_POINTS);
    let mut sum = LineIntegral::ZERO;
    for (&distance, &weight) in rule.points.iter().zip(&rule.weights) {
        let (b, is_of_sources) = b_at(distance)?;
        sum = sum.plus(LineIntegral { value: b * weight, gross: b.norm() * weight, unresolved: 0.0, is_of_sources });
    }
    Ok(sum)
}

fn refined(
    [from, to]: [f64; 2],
    whole: LineIntegral,
    allowed: f64,
    halvings_left: usize,
    b_at: Integrand<'_>,
) -> Result<LineIntegral> {
    let middle = 0.5 * (from + to);
    let [first, second] = [by_gauss([from, middle], b_at)?, by_gauss([middle, to], b_at)?];
    let halves = first.plus(second);
    let change = (halves.value - whole.value).norm();
    let is_smooth = change <= allowed && halves.is_of_sources;
    let unresolved = change * if is_smooth { SHARE_IF_SMOOTH } else { SHARE_IF_ROUGH };
    if unresolved <= allowed || halvings_left == 0 {
        return Ok(LineIntegral { unresolved, ..halves });
    }
    let first = refined([from, middle], first, allowed, halvings_left - 1, b_at)?;
    Ok(first.plus(refined([middle, to], second, allowed, halvings_left - 1, b_at)?))
}

fn integrate(breaks: &[f64], tolerance: f64, halvings: usize, b_at: Integrand<'_>) -> Result<LineIntegral> {
    let stretches = || breaks.windows(2).map(|ends| [ends[0], ends[1]]);
    let coarse: Vec<LineIntegral> = stretches().map_on_threads(|ends| by_gauss(ends, b_at)).collect::<Result<_>>()?;
    let allowed = tolerance * coarse.iter().map(|stretch| stretch.gross).sum::<f64>();
    let mut fine =
        stretches().zip(coarse).map_on_threads(|(ends, whole)| refined(ends, whole, allowed, halvings, b_at));
    fine.try_fold(LineIntegral::ZERO, |sum, stretch| Ok(sum.plus(stretch?)))
}

pub(crate) struct LineIntegrator<'a> {
    prober: &'a Prober<'a>,
    /// Round each part and coil, and each image of one.
    features: Vec<Bounds>,
    reporter: &'a Reporter,
}

impl<'a> LineIntegrator<'a> {
    pub(crate) fn new(prober: &'a Prober<'a>, reporter: &'a Reporter) -> Self {
        let problem = prober.field().problem;
        let with_images = |bounds: Bounds| {
            problem
                .symmetry
                .images
                .iter()
                .map(move |image| Bounds::around(bounds.corners().map(|corner| image.place(corner))))
        };
        let features = problem.bounds_of_bodies().into_iter().flat_map(with_images).collect();
        Self { prober, features, reporter }
    }

    /// Appends the ends of stretches from the last of `breaks` up to `end`.
    fn add_stretches(&self, breaks: &mut Vec<f64>, end: f64, point_at: &impl Fn(f64) -> Vec3) {
        /// Within a feature's box, a stretch is at most this share of its diagonal.
        const SHARE: f64 = 0.25;
        let start = breaks[breaks.len() - 1];
        let middle = 0.5 * (start + end);
        let is_short_beside =
            |feature: &Bounds| end - start <= feature.distance_to(point_at(middle)) + SHARE * feature.diagonal();
        if self.features.iter().all(is_short_beside) || middle <= start {
            return breaks.push(end);
        }
        self.add_stretches(breaks, middle, point_at);
        self.add_stretches(breaks, end, point_at);
    }

    pub(crate) fn along(&self, [from, to]: [Vec3; 2], effort: Effort) -> Result<LineIntegral> {
        let length = (to - from).norm();
        if length == 0.0 {
            return Ok(LineIntegral::ZERO);
        }
        let point_at = |distance: f64| from + (to - from) * (distance / length);
        let mut breaks = vec![0.0];
        for &end in &subdivide(&[0.0, length], |_| LEAST_STRETCHES)[1..] {
            self.add_stretches(&mut breaks, end, &point_at);
        }
        let borders_in =
            |ends: &[f64]| self.prober.field().borders_along(&point_at, [ends[0], ends[1]], RESOLUTION * length);
        let borders: Vec<f64> = breaks.windows(2).flat_map_on_threads(borders_in).collect();
        breaks.extend(borders);
        breaks.sort_by(f64::total_cmp);
        // A shorter stretch lies within the rounding of its borders.
        breaks.dedup_by(|later, earlier| *later - *earlier < 100.0 * RESOLUTION * length);
        let degree = self.prober.field().mesh.degree();
        let tolerance = TOLERANCE * FACTOR_PER_DEGREE.powi(degree as i32);
        let is_unbounded = degree == 1 && self.prober.field().problem.symmetry.is_round();
        let halvings = if is_unbounded { MOST_HALVINGS_IF_UNBOUNDED } else { MOST_HALVINGS };
        integrate(&breaks, tolerance, halvings, &|distance| {
            self.reporter.check_deadline()?;
            let reading = self.prober.read(point_at(distance), effort)?;
            Ok((reading.b, reading.is_integral))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_narrow_peak_and_a_kink_are_integrated_within_what_is_stated() {
        let peak =
            integrate(&[-1.0, 0.3, 1.0], 1e-4, MOST_HALVINGS, &|s| Ok((Vec3::axis(1) * (0.01 / (s * s + 1e-4)), true)))
                .unwrap();
        assert!((peak.value[1] - 2.0 * 100_f64.atan()).abs() < peak.unresolved && peak.unresolved < 1e-4);
        let kink =
            integrate(&[0.0, 1.0], 1e-4, MOST_HALVINGS, &|s| Ok((Vec3::axis(0) * (s - 0.3).abs(), false))).unwrap();
        assert!((kink.value[0] - 0.29).abs() < kink.unresolved && kink.unresolved < 1e-4);
    }
}
