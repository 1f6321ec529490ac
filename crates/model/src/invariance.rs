//! Whether the materials and sources of a case stay as they are under a reflection, a turn or a shift.
//!
//! Any doubt counts as "no". That costs only time, since the whole device is then meshed.

use crate::boundary::BoundaryKind;
use crate::coil::{Path, Route, Solid};
use crate::excitation::FieldSource;
use crate::formula::{Motion, VectorFormula};
use crate::material::{Frame, Region};
use crate::model::Model;
use crate::rigid::Rigid;
use cotree_support::{Bounds, Vec3};

/// A smaller share of a field or a length is rounding.
const ROUNDING: f64 = 1e-9;

/// In degrees. It divides no whole number of turns, so what it leaves alone is the same all round.
const GOLDEN_ANGLE: f64 = 137.507_764_050_037_85;

/// The inverse powers of the root of `x⁴ = x + 1`. Their multiples fill the unit cube evenly.
const SAMPLE_STEPS: Vec3 = Vec3([0.819_172_513_396_164_4, 0.671_043_606_703_789_2, 0.549_700_477_901_970_2]);

pub fn sample_in(bounds: Bounds, number: usize) -> Vec3 {
    let share = |axis: usize| (0.5 + number as f64 * SAMPLE_STEPS[axis]).fract();
    Vec3::from_fn(|axis| bounds.min[axis] + share(axis) * (bounds.max[axis] - bounds.min[axis]))
}

/// A plane across x, y or z, at a position in the case's unit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Plane {
    pub axis: usize,
    pub position: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Isometry {
    /// Flux runs along a Dirichlet mirror, and crosses a Neumann one at right angles.
    Reflection(Plane, BoundaryKind),
    /// By any angle about z. The flux must also stay in the planes through the axis.
    Turn,
    /// By any length along z. The flux must also stay in the planes across z.
    Shift,
}

impl Plane {
    pub fn reflect(self, mut point: Vec3) -> Vec3 {
        point[self.axis] = 2.0 * self.position - point[self.axis];
        point
    }
}

impl Isometry {
    fn place(self, point: Vec3) -> Vec3 {
        match self {
            Self::Reflection(plane, _) => plane.reflect(point),
            Self::Turn => point.turned_about_z(GOLDEN_ANGLE),
            Self::Shift => point + Vec3::axis(2),
        }
    }

    fn direction(self, direction: Vec3) -> Vec3 {
        self.place(direction) - self.place(Vec3::ZERO)
    }

    fn field(self, field: Vec3) -> Vec3 {
        match self {
            Self::Reflection(plane, kind) => {
                let reflected = Plane { position: 0.0, ..plane }.reflect(field);
                if kind == BoundaryKind::Dirichlet { reflected } else { reflected * -1.0 }
            }
            Self::Turn => field.turned_about_z(GOLDEN_ANGLE),
            Self::Shift => Vec3([field[0], field[1], 0.0]),
        }
    }

    fn keeps_uniform_field(self, field: Vec3) -> bool {
        (self.field(field) - field).norm() <= ROUNDING * field.norm()
    }

    /// Each coil must be its own image, whatever its current, since its inductance is solved for on the same mesh.
    pub fn keeps_coil(self, path: &Path, unit: f64) -> bool {
        let keeps_center =
            |center: Vec3, size: f64| (self.place(center / unit) * unit - center).norm() <= ROUNDING * size;
        match path {
            Path::Wound(_) if self == Self::Shift => false,
            Path::Wound(winding) => {
                let is_circular = winding.half_straight == [0.0; 2];
                let keeps_straights = self.direction(winding.frame[0]).cross(winding.frame[0]).norm() <= ROUNDING;
                keeps_center(winding.center, winding.outer_radius())
                    && self.keeps_uniform_field(winding.axis())
                    && (is_circular || keeps_straights)
            }
            // Its flux circles the axis.
            Path::Toroid(toroid) => {
                let Self::Reflection(plane, kind) = self else { return false };
                keeps_center(toroid.bounds().center(), toroid.radii[1])
                    && (plane.axis == 2) == (kind == BoundaryKind::Dirichlet)
            }
            Path::Slots(slots) => match self {
                Self::Reflection(plane, kind) => plane.axis == 2 && kind == BoundaryKind::Dirichlet,
                Self::Shift => slots.ends.is_empty(),
                Self::Turn => false,
            },
            Path::Solid(solid) => self.keeps_solid(solid),
            Path::Polygon(_) | Path::Open { .. } | Path::Closed { .. } => false,
        }
    }

    /// Each region is its own image already, so only the sense of the current is left to check.
    fn keeps_solid(self, solid: &Solid) -> bool {
        match (self, &solid.route) {
            (Self::Shift, _) => solid.runs_along() == Some(2),
            (_, &Route::About(axis)) => self.keeps_uniform_field(axis),
            (Self::Reflection(plane, BoundaryKind::Neumann), Route::Between(terminals)) => {
                terminals.iter().all(|terminal| terminal.side().is_some_and(|(axis, _)| axis != plane.axis))
            }
            (Self::Reflection(_, BoundaryKind::Dirichlet) | Self::Turn, Route::Between(_)) => false,
        }
    }

    fn keeps_formula(self, formula: &VectorFormula) -> bool {
        let motion = match self {
            Self::Reflection(Plane { axis, position }, _) => Motion::Reflection { axis, position },
            Self::Turn => Motion::Rotation { degrees: GOLDEN_ANGLE },
            Self::Shift => Motion::Shift,
        };
        // What is the same all round, and has a mirror through the axis, does not circle the axis.
        let through_the_axis = Self::Reflection(Plane { axis: 1, position: 0.0 }, BoundaryKind::Dirichlet);
        formula.is_image_of(formula, motion, |field| self.field(field))
            && (self != Self::Turn || through_the_axis.keeps_formula(formula))
    }

    fn keeps_remanence(self, remanence: &FieldSource) -> bool {
        let formula = remanence.nominal();
        !remanence.varies_in_time()
            && formula.constant().map_or_else(|| self.keeps_formula(formula), |field| self.keeps_uniform_field(field))
    }

    /// A remanence that turns with its parts must be kept in each of their frames.
    fn keeps_turned_remanence(self, remanence: &FieldSource, frames: &[Rigid]) -> bool {
        let Some(field) = remanence.nominal().constant().filter(|_| !remanence.varies_in_time()) else { return false };
        self != Self::Turn && frames.iter().all(|frame| self.keeps_uniform_field(frame.vector(field)))
    }

    fn keeps_region(self, name: &str, region: &Region, model: &Model) -> bool {
        let frames = || {
            let mut names: Vec<String> = model.geometry.all_parts().into_iter().map(|part| part.region).collect();
            names.retain(|drawn| drawn.to_lowercase() == name.to_lowercase() || name == "default");
            names.sort();
            names.dedup();
            Vec::from_iter(names.iter().flat_map(|name| model.geometry.frames_of(name)))
        };
        let keeps_remanence = |remanence: &FieldSource| match (region.frame == Frame::Part).then(frames) {
            Some(frames) if !frames.is_empty() => self.keeps_turned_remanence(remanence, &frames),
            Some(_) | None => self.keeps_remanence(remanence),
        };
        // A slanting stack turns the flux out of any plane.
        let slants = region.stack.is_some_and(|stack| stack.normal.0.iter().filter(|&&part| part != 0.0).count() > 1);
        region.current_density.is_none()
            && !slants
            && !(self == Self::Turn && (region.law.differs_round_z() || region.frame == Frame::Part))
            && region.remanence.iter().all(keeps_remanence)
    }

    pub fn keeps_sources(self, model: &Model) -> bool {
        let shifts_an_applied_field = self == Self::Shift && model.applied_field.is_some();
        model.outputs.exact_b.is_none()
            && !shifts_an_applied_field
            && model.applied_fields().into_iter().all(|field| self.keeps_uniform_field(field))
            && model.boundaries.values().all(|condition| condition.data.is_none())
            && model.regions.iter().all(|(name, region)| self.keeps_region(name, region, model))
            && model.coils.iter().all(|coil| self.keeps_coil(&coil.path, model.unit.metres()))
    }
}
