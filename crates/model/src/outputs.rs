//! The results that are wanted. Lengths are in metres.

use crate::excitation::FieldSource;
use crate::formula::ResultFormula;
use crate::rigid::Rigid;
use cotree_support::{Bounds, Vec3};
use indexmap::IndexMap;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outputs {
    pub probes: Vec<Vec3>,
    pub lines: Vec<ProbeLine>,
    pub sections: Vec<FluxSection>,
    pub circles: Vec<ProbeCircle>,
    /// Regions.
    pub peaks: Vec<String>,
    /// Regions that are magnets.
    pub demagnetisation: Vec<String>,
    /// Regions, coils, groups, or the rotor.
    pub forces: Vec<String>,
    /// Regions and coils that count as one body in `forces`.
    pub groups: IndexMap<String, Vec<String>>,
    /// `None` means the origin. Giving it shows that the torques are wanted.
    pub torque_center: Option<Vec3>,
    /// The names of the results that must reach the accuracy. If there are none, most results must.
    pub refine_for: Vec<String>,
    pub inductance: bool,
    /// Each comes after those that it names.
    pub values: Vec<DerivedValue>,
    pub exact_b: Option<FieldSource>,
}

impl Outputs {
    /// Whether any result is asked for beside those that every report has.
    pub fn asks_for_results(&self) -> bool {
        let counts = [self.probes.len(), self.lines.len(), self.sections.len(), self.circles.len(), self.peaks.len()];
        self.inductance
            || !self.forces.is_empty()
            || !self.demagnetisation.is_empty()
            || !self.values.is_empty()
            || counts != [0; 5]
    }

    /// The points at which the field is asked for, or some that span them.
    pub fn spanning_points(&self) -> Vec<Vec3> {
        let mut points = self.probes.clone();
        points.extend(self.lines.iter().flat_map(|line| [line.from, line.to]));
        points.extend(self.sections.iter().flat_map(|section| [section.bounds.min, section.bounds.max]));
        for circle in &self.circles {
            let Rigid { axes: [first, second, axis], origin } = circle.frame;
            let reach = Vec3::from_fn(|along| circle.radius * first[along].hypot(second[along]));
            for middle in circle.length.into_iter().flatten().chain([0.0]).map(|along| origin + axis * along) {
                points.extend([middle - reach, middle + reach]);
            }
        }
        points
    }
}

/// Evenly spaced probes, both ends included.
#[derive(Clone, Debug, PartialEq)]
pub struct ProbeLine {
    pub name: String,
    pub from: Vec3,
    pub to: Vec3,
    /// At least two.
    pub points: usize,
}

impl ProbeLine {
    pub fn positions(&self) -> impl Iterator<Item = Vec3> + '_ {
        let steps = (self.points - 1) as f64;
        (0..self.points).map(move |step| self.from + (self.to - self.from) * (step as f64 / steps))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct ProbeCircle {
    pub name: String,
    /// Its origin is the centre, and its z the axis. Angles count from its x.
    pub frame: Rigid,
    pub radius: f64,
    pub points: usize,
    /// The stretch along the axis, from the centre, over which its harmonics are integrated.
    pub length: Option<[f64; 2]>,
}

impl ProbeCircle {
    /// At an angle in radians, and some way along the axis.
    pub fn point(&self, angle: f64, along: f64) -> Vec3 {
        let (sin, cos) = angle.sin_cos();
        self.frame.point(Vec3([self.radius * cos, self.radius * sin, along]))
    }

    /// The radial, tangential and axial component of a field at an angle.
    pub fn polar_components(&self, field: Vec3, angle: f64) -> Vec3 {
        Vec3(self.frame.axes.map(|axis| axis.dot(field))).turned_about_z(-angle.to_degrees())
    }

    /// Of its points: anticlockwise from zero, without coming back to it.
    pub fn angles(&self) -> impl Iterator<Item = f64> + '_ {
        (0..self.points).map(|step| std::f64::consts::TAU * step as f64 / self.points as f64)
    }

    pub fn positions(&self) -> impl Iterator<Item = Vec3> + '_ {
        self.angles().map(|angle| self.point(angle, 0.0))
    }
}

/// An entry of `[outputs.values]`.
#[derive(Clone, Debug, PartialEq)]
pub struct DerivedValue {
    pub name: String,
    pub formula: ResultFormula,
    /// The user's word for it.
    pub unit: Option<String>,
    /// An uncertainty that is small enough, whatever the value's size.
    pub tolerance: f64,
}

/// A rectangle across an axis, for the flux through it.
#[derive(Clone, Debug, PartialEq)]
pub struct FluxSection {
    pub name: String,
    pub bounds: Bounds,
}
