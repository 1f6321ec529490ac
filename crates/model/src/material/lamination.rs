//! A stack of thin sheets with air between them, as one material.
//!
//! Along the sheets, steel and air have the same `H`. Across them, they have the same `B`. With the fill factor `s`, the flux density `b` in the
//! steel, and the parts `∥` along the sheets and `⊥` across them:
//!
//! ```text
//! B∥ = s b∥ + (1 − s) μ₀ h∥(b)        H∥ = h∥(b)
//! B⊥ = b⊥                             H⊥ = s h⊥(b) + (1 − s) B⊥ / μ₀
//! ```

use super::bh_curve::BhCurve;
use super::constitutive::{Constitutive, Linearisation, MU_0};
use cotree_linalg::symmetric::Symmetric;
use cotree_support::Vec3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stack {
    /// `s`
    pub fill: f64,
    /// Of the sheets, and of unit length.
    pub normal: Vec3,
}

impl Stack {
    fn across(self, vector: Vec3) -> Vec3 {
        self.normal * vector.dot(self.normal)
    }

    fn along(self, vector: Vec3) -> Vec3 {
        vector - self.across(vector)
    }

    /// `b`, from the stack's `B` and `H`.
    pub fn in_sheet(self, b: Vec3, h: Vec3) -> Vec3 {
        self.along(b - h * ((1.0 - self.fill) * MU_0)) / self.fill + self.across(b)
    }

    /// `B`, from the steel's `b` and `h`. It is linear, so it holds for their changes too.
    fn flux_density(self, b: Vec3, h: Vec3) -> Vec3 {
        self.along(b * self.fill + h * ((1.0 - self.fill) * MU_0)) + self.across(b)
    }

    /// `H`, from the same.
    fn field_strength(self, b: Vec3, h: Vec3) -> Vec3 {
        self.along(h) + self.across(h * self.fill + b * ((1.0 - self.fill) / MU_0))
    }
}

/// A stack of steel that saturates.
#[derive(Clone, Debug, PartialEq)]
pub struct Lamination {
    pub steel: BhCurve,
    pub stack: Stack,
}

impl Lamination {
    /// `b`. The size `x` of its part along the sheets solves `s x + (1 − s) μ₀ ν(|b|) x = |B∥|`, whose left side rises. So Newton's
    /// method is kept within a bracket.
    fn in_sheet(&self, b: Vec3) -> Vec3 {
        const MOST_STEPS: usize = 60;
        const ROUNDING: f64 = 1e-13;
        let [along, across] = [self.stack.along(b), self.stack.across(b)];
        let wanted = along.norm();
        if wanted == 0.0 {
            return b;
        }
        let of_air = (1.0 - self.stack.fill) * MU_0;
        let [mut low, mut high] = [0.0, wanted / self.stack.fill];
        let mut x = high;
        for _ in 0..MOST_STEPS {
            let size = x.hypot(across.norm());
            let steel = self.steel.at(size);
            let excess = (self.stack.fill + of_air * steel.reluctivity) * x - wanted;
            if excess.abs() <= ROUNDING * wanted {
                break;
            }
            *(if excess > 0.0 { &mut high } else { &mut low }) = x;
            let slope = steel.reluctivity + (steel.slope - steel.reluctivity) * (x / size).powi(2);
            let next = x - excess / (self.stack.fill + of_air * slope);
            x = if low < next && next < high { next } else { 0.5 * (low + high) };
        }
        along * (x / wanted) + across
    }
}

impl Constitutive for Lamination {
    fn field_strength(&self, b: Vec3) -> Vec3 {
        let in_sheet = self.in_sheet(b);
        self.stack.field_strength(in_sheet, self.steel.field_strength(in_sheet))
    }

    /// `dH/dB = (dH/db) (dB/db)⁻¹`
    fn linearisation(&self, b: Vec3) -> Linearisation {
        let of_steel = self.steel.linearisation(self.in_sheet(b));
        let changes =
            [0, 1, 2].map(|axis| (Vec3::axis(axis), of_steel.differential_reluctivity.times(Vec3::axis(axis))));
        let [u, v, w] = changes.map(|(b, h)| self.stack.flux_density(b, h));
        let rows_of_inverse = [v.cross(w), w.cross(u), u.cross(v)].map(|row| row / u.dot(v.cross(w)));
        let columns = changes.map(|(b, h)| self.stack.field_strength(b, h));
        let entry = |row: usize, column: usize| (0..3).map(|k| columns[k][row] * rows_of_inverse[k][column]).sum();
        // The preconditioner's weights follow the steel, which carries the flux along the sheets.
        Linearisation { differential_reluctivity: Symmetric::from_fn(entry), log_of_typical: of_steel.log_of_typical }
    }

    fn energy_density(&self, b: Vec3) -> f64 {
        let in_sheet = self.in_sheet(b);
        let in_air = self.stack.along(self.steel.field_strength(in_sheet)) * MU_0 + self.stack.across(b);
        let fill = self.stack.fill;
        fill * self.steel.energy_density(in_sheet) + (1.0 - fill) * in_air.dot(in_air) / (2.0 * MU_0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steel_and_air_are_side_by_side_along_the_sheets_and_in_series_across_them() {
        let stack = Stack { fill: 0.9, normal: Vec3::axis(1) };
        let law = Lamination { steel: BhCurve::new(&[[1.0, 300.0], [1.5, 2000.0], [2.0, 30000.0]]), stack };
        let along = Vec3::axis(0) * (0.9 * 2.0 + 0.1 * MU_0 * 30000.0);
        assert!((law.field_strength(along) - Vec3::axis(0) * 30000.0).norm() < 1e-6);
        assert!((stack.in_sheet(along, law.field_strength(along)) - Vec3::axis(0) * 2.0).norm() < 1e-12);
        let across = law.field_strength(Vec3::axis(1) * 1.5);
        assert!((across - Vec3::axis(1) * (0.9 * 2000.0 + 0.1 * 1.5 / MU_0)).norm() < 1e-6);
    }
}
