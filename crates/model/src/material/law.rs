//! The constitutive laws that there are.

use super::bh_curve::BhCurve;
use super::constitutive::{Constitutive, Linearisation, MU_0};
use super::lamination::Lamination;
use cotree_linalg::symmetric::Symmetric;
use cotree_support::Vec3;

/// A reluctivity within this share of vacuum's is that of vacuum, written to ten digits.
const SAME_AS_VACUUM: f64 = 1e-9;

/// The default is that of vacuum.
#[derive(Clone, Debug, PartialEq)]
pub enum Law {
    /// `H = ν B`
    Linear {
        reluctivity: f64,
    },
    /// Linear, with a reluctivity along each of x, y and z.
    Anisotropic {
        reluctivities: [f64; 3],
    },
    Saturating(BhCurve),
    Laminated(Lamination),
}

impl Default for Law {
    fn default() -> Self {
        Self::Linear { reluctivity: 1.0 / MU_0 }
    }
}

impl Constitutive for Law {
    #[inline]
    fn field_strength(&self, b: Vec3) -> Vec3 {
        match *self {
            Self::Linear { reluctivity } => b * reluctivity,
            Self::Anisotropic { reluctivities } => Vec3::from_fn(|axis| reluctivities[axis] * b[axis]),
            Self::Saturating(ref curve) => curve.field_strength(b),
            Self::Laminated(ref stack) => stack.field_strength(b),
        }
    }

    fn linearisation(&self, b: Vec3) -> Linearisation {
        let of_linear = || Linearisation {
            differential_reluctivity: Symmetric::diagonal(self.initial_reluctivities()),
            log_of_typical: self.typical_reluctivity().ln(),
        };
        self.nonlinear().map_or_else(of_linear, |law| law.linearisation(b))
    }

    #[inline]
    fn energy_density(&self, b: Vec3) -> f64 {
        self.nonlinear().map_or_else(|| 0.5 * b.dot(self.field_strength(b)), |law| law.energy_density(b))
    }
}

impl Law {
    /// Linear, and isotropic if the three are equal.
    pub fn along_axes(reluctivities: [f64; 3]) -> Self {
        let [x, y, z] = reluctivities;
        if x == y && y == z { Self::Linear { reluctivity: x } } else { Self::Anisotropic { reluctivities } }
    }

    /// The law itself, if it needs Newton's method.
    #[inline]
    pub fn nonlinear(&self) -> Option<&dyn Constitutive> {
        match self {
            Self::Saturating(curve) => Some(curve),
            Self::Laminated(stack) => Some(stack),
            Self::Linear { .. } | Self::Anisotropic { .. } => None,
        }
    }

    /// That of its steel.
    #[inline]
    pub fn curve(&self) -> Option<&BhCurve> {
        match self {
            Self::Saturating(curve) | Self::Laminated(Lamination { steel: curve, .. }) => Some(curve),
            Self::Linear { .. } | Self::Anisotropic { .. } => None,
        }
    }

    /// The share of a stack that its steel fills. Along the sheets, the stack's `B` is about this share of the steel's.
    pub fn fill(&self) -> f64 {
        if let Self::Laminated(Lamination { stack, .. }) = self { stack.fill } else { 1.0 }
    }

    /// Along x, y and z, at zero field.
    pub fn initial_reluctivities(&self) -> [f64; 3] {
        match *self {
            Self::Anisotropic { reluctivities } => reluctivities,
            Self::Linear { .. } | Self::Saturating(_) => [self.typical_reluctivity(); 3],
            Self::Laminated(ref stack) => {
                let tangent = stack.linearisation(Vec3::ZERO).differential_reluctivity;
                [0, 1, 2].map(|axis| tangent.times(Vec3::axis(axis))[axis])
            }
        }
    }

    /// At zero field, and as the geometric mean over the axes.
    pub fn typical_reluctivity(&self) -> f64 {
        match self {
            Self::Linear { reluctivity } => *reluctivity,
            Self::Anisotropic { reluctivities } => reluctivities.iter().product::<f64>().cbrt(),
            Self::Saturating(curve) | Self::Laminated(Lamination { steel: curve, .. }) => curve.at(0.0).reluctivity,
        }
    }

    /// Along any axis. A nonlinear law has none that holds at every field.
    pub fn least_reluctivity(&self) -> Option<f64> {
        self.nonlinear().is_none().then(|| self.initial_reluctivities().into_iter().fold(f64::INFINITY, f64::min))
    }

    /// Whether it answers the field far more than a magnet does.
    pub fn is_iron(&self) -> bool {
        /// No rare-earth or ferrite magnet has this relative permeability.
        const LEAST_PERMEABILITY: f64 = 1.5;
        !matches!(self, Self::Linear { reluctivity } if reluctivity * MU_0 * LEAST_PERMEABILITY > 1.0)
    }

    #[inline]
    pub fn is_vacuum(&self) -> bool {
        matches!(self, Self::Linear { reluctivity } if (reluctivity * MU_0 - 1.0).abs() < SAME_AS_VACUUM)
    }

    /// Whether a turn about z changes it.
    pub fn differs_round_z(&self) -> bool {
        match self {
            Self::Anisotropic { reluctivities: [x, y, _] } => x != y,
            Self::Laminated(Lamination { stack, .. }) => stack.normal[0] != 0.0 || stack.normal[1] != 0.0,
            Self::Linear { .. } | Self::Saturating(_) => false,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn h_is_the_gradient_of_the_energy_and_the_tangent_that_of_h() {
        const STEP: f64 = 1e-6;
        let steel = BhCurve::new(&[[0.5, 100.0], [1.0, 300.0], [1.5, 2000.0], [2.0, 30000.0]]);
        let b = Vec3([0.7, -0.9, 0.4]);
        let stack = crate::material::Stack { fill: 0.9, normal: Vec3([0.0, 0.6, 0.8]) };
        let laminated = Law::Laminated(Lamination { steel: steel.clone(), stack });
        for law in [Law::default(), Law::along_axes([10.0, 20.0, 700.0]), Law::Saturating(steel), laminated] {
            for step in (0..3).map(|axis| Vec3::axis(axis) * STEP) {
                let work = 0.5 * (law.energy_density(b + step) - law.energy_density(b - step));
                assert!((work / law.field_strength(b).dot(step) - 1.0).abs() < 1e-6, "{law:?}");
                let change = (law.field_strength(b + step) - law.field_strength(b - step)) * 0.5;
                let predicted = law.linearisation(b).differential_reluctivity.times(step);
                assert!((change - predicted).norm() < 1e-6 * change.norm(), "{law:?}");
            }
        }
    }
}
