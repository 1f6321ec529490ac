//! The round wire or litz of a winding, and the eddy currents within its strands.
//!
//! For a strand of the radius `a`, with `z² = −j ω μ₀ σ a²` and Bessel's functions `J`:
//!
//! ```text
//! skin effect:        R / R_dc = Re (z J₀(z) / 2 J₁(z))
//! proximity effect:   P / l    = −π a² ω B² / μ₀ × Im (J₂(z) / J₀(z))        in a field with the peak B across it
//! ```
//!
//! A field along the strand makes half as much heat. At low frequencies the second formula is `π σ ω² d⁴ B² / 128`.

use crate::MU_0;
use faer::c64;
use std::f64::consts::PI;

/// Its strands are in parallel, and twisted so that each carries the same current.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wire {
    /// Of a strand's metal.
    pub diameter: f64,
    pub strands: f64,
    pub conductivity: f64,
    /// Of all turns and copies of its coil.
    pub length: f64,
}

impl Wire {
    /// Of the metal in all its strands.
    pub fn area(self) -> f64 {
        self.strands * 0.25 * PI * self.diameter.powi(2)
    }

    /// At DC.
    pub fn resistance(self) -> f64 {
        self.length / (self.conductivity * self.area())
    }

    pub fn skin_depth(self, omega: f64) -> f64 {
        (2.0 / (omega * MU_0 * self.conductivity)).sqrt()
    }

    /// `z`, `J₁ / J₀` and `J₂ / J₁`, by the continued fraction `Jₙ / Jₙ₋₁ = 1 / (2 n / z − Jₙ₊₁ / Jₙ)`.
    fn bessel_ratios(self, omega: f64) -> [c64; 3] {
        /// Far more terms than a strand of a thousand skin depths needs.
        const MOST_TERMS: f64 = 1e4;
        const LEAST_TERMS: f64 = 20.0;
        let depths = 0.5 * self.diameter / self.skin_depth(omega);
        let z = c64::new(depths, -depths);
        let step = |higher: c64, order: u32| (2.0 * f64::from(order) / z - higher).inv();
        let terms = (LEAST_TERMS + 2.0 * depths).min(MOST_TERMS) as u32;
        let second = (2..=terms).rev().fold(c64::new(0.0, 0.0), step);
        [z, step(second, 1), second]
    }

    /// What the skin effect adds to the resistance, at `ω > 0`.
    pub fn skin_resistance(self, omega: f64) -> f64 {
        let [z, first, _] = self.bessel_ratios(omega);
        self.resistance() * ((0.5 * z / first).re - 1.0)
    }

    /// The mean heat of the whole wire in a sine of 1 T across it, at `ω > 0`.
    pub fn proximity_loss(self, omega: f64) -> f64 {
        let [_, first, second] = self.bessel_ratios(omega);
        -self.length * self.area() * omega / MU_0 * (first * second).im
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thin_and_thick_strands_have_their_classical_limits() {
        let wire = Wire { diameter: 1e-3, strands: 1.0, conductivity: 5.8e7, length: 1.0 };
        let depths = |omega: f64| 0.5e-3 / wire.skin_depth(omega);
        let is_near = |found: f64, expected: f64| (found / expected - 1.0).abs() < 1e-3;
        assert!(is_near(wire.skin_resistance(1e3), wire.resistance() * depths(1e3).powi(4) / 48.0));
        assert!(is_near(wire.proximity_loss(1e3), PI * 5.8e7 * 1e6 * 1e-12 / 128.0));
        assert!(is_near(wire.skin_resistance(1e9), wire.resistance() * (0.5 * depths(1e9) - 0.75)));
        assert!(is_near(wire.proximity_loss(1e9), 2.0 * PI * (depths(1e9) - 0.5) / (5.8e7 * MU_0 * MU_0)));
    }
}
