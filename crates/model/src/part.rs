//! A part: a solid in a frame of its own, which is then placed. Lengths are in drawing coordinates, and angles in degrees.
//!
//! Boxes, cylinders, cones and spheres are extruded or revolved profiles too.

use crate::rigid::Rigid;
use crate::unit::Unit;
use cotree_support::Vec3;

#[derive(Clone, Debug, PartialEq)]
pub struct Part {
    pub region: String,
    pub form: Form,
    pub finish: Option<Finish>,
    pub placement: Placement,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Form {
    /// The profile lies in the plane of x and y.
    Extruded {
        profile: Profile,
        z: [f64; 2],
    },
    /// The profile lies in the plane of r and z. Without an angle it goes all round.
    Revolved {
        profile: Profile,
        angle: Option<[f64; 2]>,
    },
    Step(StepSolid),
}

#[derive(Clone, Debug, PartialEq)]
pub struct StepSolid {
    pub file: String,
    /// Nothing stands for all that the file has.
    pub solid: Option<String>,
}

/// What is done to all edges of a part.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Finish {
    Fillet {
        radius: f64,
    },
    /// It takes this much off each of the two faces.
    Chamfer {
        width: f64,
    },
}

impl Finish {
    pub fn key(self) -> &'static str {
        match self {
            Self::Fillet { .. } => "fillet",
            Self::Chamfer { .. } => "chamfer",
        }
    }

    /// How much it takes off each of two faces whose normals are this many radians apart.
    pub fn reach(self, bend: f64) -> f64 {
        match self {
            Self::Fillet { radius } => radius * (0.5 * bend.abs()).tan(),
            Self::Chamfer { width } => width,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Profile {
    Polygon(Vec<Corner>),
    Rectangle {
        min: [f64; 2],
        max: [f64; 2],
    },
    Circle {
        center: [f64; 2],
        radius: f64,
    },
    /// About the origin. Without an angle it is a ring.
    Sector {
        radius: [f64; 2],
        angle: Option<[f64; 2]>,
    },
    Dxf(Dxf),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Corner {
    pub position: [f64; 2],
    /// The edge to the next corner is an arc of this angle, anticlockwise if it is positive.
    pub bend: f64,
}

/// Curves of a DXF file.
#[derive(Clone, Debug, PartialEq)]
pub struct Dxf {
    pub file: String,
    /// Nothing stands for all.
    pub layers: Option<Vec<String>>,
    /// The profile is the faces of the drawing that hold these points. Without them it is the closed outlines.
    pub inside: Option<Vec<[f64; 2]>>,
    /// What the file's numbers are in, whatever its header says.
    pub unit: Option<Unit>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Shift {
    /// Of a revolved part's profile, along r and z.
    pub in_section: [f64; 2],
    pub in_space: Vec3,
}

/// A part is seated, turned, shifted and copied, in this order.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Placement {
    /// Lays the form where the user gave it, as along the axis of a cylinder. A remanence does not turn with this.
    pub seat: Rigid,
    pub turn: Rigid,
    pub shift: Shift,
    pub repeat: Repeat,
    /// Moves all copies to where a mesher wants them. Nor does a remanence turn with this.
    pub view: Rigid,
}

/// Copy `k` is turned by `k × turn` about the axis, and moved by `k × step`. The mirror images of all those follow.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Repeat {
    pub count: usize,
    /// A unit vector.
    pub axis: Vec3,
    /// A point on the axis, and on the mirror.
    pub about: Vec3,
    pub turn: f64,
    pub step: Shift,
    /// By how much more than the copy itself its remanence turns.
    pub spin: Option<f64>,
    /// The one of x, y and z that a mirror lies across.
    pub mirror: Option<usize>,
}

impl Default for Repeat {
    fn default() -> Self {
        let step = Shift::default();
        Self { count: 1, axis: Vec3::axis(2), about: Vec3::ZERO, turn: 0.0, step, spin: None, mirror: None }
    }
}

impl Repeat {
    pub fn copies(&self) -> usize {
        self.count.saturating_mul(if self.mirror.is_some() { 2 } else { 1 })
    }

    fn motion_with(&self, copy: usize, turn: f64) -> Rigid {
        let steps = (copy % self.count) as f64;
        let turned = Rigid::turn(self.axis, steps * turn).about(self.about);
        let stepped = Rigid::shift(self.step.in_space * steps).after(&turned);
        let mirror = self.mirror.filter(|_| copy >= self.count);
        mirror.map_or(stepped, |axis| Rigid::reflection(axis).about(self.about).after(&stepped))
    }

    /// From the first copy to another.
    pub fn motion(&self, copy: usize) -> Rigid {
        self.motion_with(copy, self.turn)
    }
}

/// Where one copy of a part lies.
#[derive(Clone, Copy, Debug)]
pub struct Pose {
    /// Of a revolved part's profile, before all else.
    pub in_section: [f64; 2],
    pub motion: Rigid,
    /// What a remanence in the part's frame is turned by.
    pub frame: Rigid,
}

impl Part {
    pub fn plain(region: &str, form: Form) -> Self {
        Self { region: region.to_owned(), form, finish: None, placement: Placement::default() }
    }

    pub fn copies(&self) -> usize {
        self.placement.repeat.copies()
    }

    pub fn poses(&self) -> impl Iterator<Item = Pose> + '_ {
        let Placement { seat, turn, shift, repeat, view } = &self.placement;
        let first = Rigid::shift(shift.in_space).after(turn).after(seat);
        (0..self.copies()).map(move |copy| Pose {
            in_section: [0, 1]
                .map(|axis| shift.in_section[axis] + (copy % repeat.count) as f64 * repeat.step.in_section[axis]),
            motion: view.after(&repeat.motion(copy)).after(&first),
            frame: repeat.motion_with(copy, repeat.turn + repeat.spin.unwrap_or(0.0)).after(turn),
        })
    }

    /// The key that names a file, and that file.
    pub fn file(&self) -> Option<(&'static str, &String)> {
        match &self.form {
            Form::Extruded { profile: Profile::Dxf(dxf), .. } | Form::Revolved { profile: Profile::Dxf(dxf), .. } => {
                Some(("dxf", &dxf.file))
            }
            Form::Step(step) => Some(("step", &step.file)),
            Form::Extruded { .. } | Form::Revolved { .. } => None,
        }
    }
}
