//! A circular coil of one ampere-turn, as the mean over its thickness of cylindrical current sheets.
//!
//! A sheet of the radius `a` has closed forms in Bulirsch's elliptic integral (Derby and Olbert, Am. J. Phys. 78, 229, 2010):
//!
//! ```text
//! C(k, p, c, s) = ∫ (c cos² φ + s sin² φ) / ((cos² φ + p sin² φ) √(cos² φ + k² sin² φ)) dφ        from 0 to π / 2
//! ```
//!
//! A target lies at the distance `ρ` from the axis, and `u` above one end of the sheet. With
//!
//! ```text
//! R² = u² + (a + ρ)²        k² = (u² + (a − ρ)²) / R²        γ = (a − ρ) / (a + ρ)
//! ```
//!
//! the effects are `μ₀ / (π height)` times the difference between the lower and the upper end of
//!
//! ```text
//! B_ρ:  a / R · C(k, 1, 1, −1)        B_z:  a / (a + ρ) · u / R · C(k, γ², 1, γ)
//! A:    a u / R · (C(k, γ², 1, 0) − C(k, 1, 1, 0))
//! ```

use super::kernel::Effect;
use cotree_model::MU_0;
use cotree_model::coil::Winding;
use cotree_spline::quadrature::Rule;
use cotree_support::Vec3;
use std::f64::consts::{FRAC_PI_2, PI};

/// Beyond this many half widths of an interval from the rim of a sheet, four Gauss points give about six digits.
const REACH: f64 = 2.5;
/// The narrowest interval, as a share of the winding's section.
const NARROWEST: f64 = 3e-5;

/// `C(k, p, c, s)` for positive `k` and `p = root_of_p²`, by Gauss's transformation to arithmetic and geometric means.
fn elliptic_integral(k: f64, root_of_p: f64, mut c: f64, s: f64) -> f64 {
    /// The error is the square of the distance between the two means.
    const AGREEMENT: f64 = 1e-7;
    /// The means meet in fewer steps, even for the least `k`.
    const MOST_STEPS: usize = 20;

    let mut p = root_of_p;
    let mut s = s / p;
    // Both means are doubled in each step.
    let [mut arithmetic, mut geometric] = [1.0, k];
    for _ in 0..MOST_STEPS {
        let product = arithmetic * geometric;
        let have_met = (arithmetic - geometric).abs() <= AGREEMENT * arithmetic;
        (c, s, p) = (c + s / p, 2.0 * (s + c * product / p), p + product / p);
        arithmetic += geometric;
        if have_met {
            break;
        }
        geometric = 2.0 * product.sqrt();
    }
    FRAC_PI_2 * (s + c * arithmetic) / (arithmetic * (arithmetic + p))
}

/// The term of one end, along `ρ`, round the axis and along it.
fn of_end(effect: Effect, a: f64, rho: f64, u: f64) -> Vec3 {
    /// Keeps the integrals finite for a target on the sheet.
    const LEAST: f64 = 1e-14;
    let far_squared = u * u + (a + rho).powi(2);
    let k = ((u * u + (a - rho).powi(2)) / far_squared).sqrt().max(LEAST);
    let gamma = (a - rho) / (a + rho);
    let root_of_p = gamma.abs().max(LEAST);
    let terms = match effect {
        Effect::Field => {
            [elliptic_integral(k, 1.0, 1.0, -1.0), 0.0, u / (a + rho) * elliptic_integral(k, root_of_p, 1.0, gamma)]
        }
        Effect::Potential => {
            [0.0, u * (elliptic_integral(k, root_of_p, 1.0, 0.0) - elliptic_integral(k, 1.0, 1.0, 0.0)), 0.0]
        }
    };
    Vec3(terms) * (a / far_squared.sqrt())
}

/// The point, the anchor and the result are in the coil's own axes. `rule` is on the unit interval.
pub(super) fn effect_at(winding: &Winding, rule: &Rule, effect: Effect, point: Vec3, anchor: Vec3) -> Vec3 {
    let rho = point[0].hypot(point[1]);
    let anchor_rho = anchor[0].hypot(anchor[1]);
    let half_height = 0.5 * winding.height;
    let from_nearer_end = anchor[2].abs() - half_height;
    let narrowest = NARROWEST * winding.thickness().min(winding.height);

    // The field jumps at the sheet through the target.
    let [inner, outer] = winding.radii;
    let is_in_winding = from_nearer_end < 0.0 && inner < rho && rho < outer;
    let mut waiting = if is_in_winding { vec![[inner, rho], [rho, outer]] } else { vec![[inner, outer]] };
    let mut sum = Vec3::ZERO;
    while let Some([from, to]) = waiting.pop() {
        let middle = 0.5 * (from + to);
        let half_width = 0.5 * (to - from);
        if (middle - anchor_rho).hypot(from_nearer_end) < REACH * half_width && half_width > narrowest {
            waiting.extend([[from, middle], [middle, to]]);
            continue;
        }
        for (share, weight) in rule.points.iter().zip(&rule.weights) {
            let [lower, upper] =
                [half_height, -half_height].map(|end| of_end(effect, from + (to - from) * share, rho, point[2] + end));
            sum += (lower - upper) * (weight * (to - from));
        }
    }
    let Vec3([radial, round, axial]) = sum * (MU_0 / (PI * winding.cross_section()));
    let [cos, sin] = if rho > 0.0 { [point[0] / rho, point[1] / rho] } else { [0.0; 2] };
    Vec3([radial * cos - round * sin, radial * sin + round * cos, axial])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_elliptic_integral_is_its_defining_integral() {
        let rule = Rule::gauss(&[0.0, 1.0, 1.4, FRAC_PI_2], 30);
        for [k, p, c, s] in [[0.3, 1.0, 1.0, 1.0], [0.9, 0.04, 1.0, -0.2], [0.1, 2.0, 0.5, 3.0], [1.0, 1.0, 1.0, 0.0]] {
            let term = |(angle, weight): (&f64, &f64)| {
                let sin_squared = angle.sin().powi(2);
                let mix = |of_cos: f64, of_sin: f64| of_cos * (1.0 - sin_squared) + of_sin * sin_squared;
                weight * mix(c, s) / (mix(1.0, p) * mix(1.0, k * k).sqrt())
            };
            let expected: f64 = rule.points.iter().zip(&rule.weights).map(term).sum();
            assert!((elliptic_integral(k, p.sqrt(), c, s) - expected).abs() < 1e-12, "{k} {p}");
        }
    }
}
