//! What is to be solved: the typed [`Model`] of a device.
//!
//! A front end compiles its input into a model once, and checks all that can be checked without a mesh. No later layer knows
//! how the model was written. Angles are in degrees, and all other physical quantities in SI units. Only the [`Geometry`] and the sizes in [`Meshing`] are
//! in drawing coordinates, which the model's [`Unit`] scales to metres, because geometry files are too.

mod boundary;
pub mod circuit;
pub mod coil;
pub mod course;
mod excitation;
pub mod formula;
mod geometry;
pub mod invariance;
pub mod material;
mod memo;
mod meshing;
mod model;
mod motion;
mod origin;
pub mod outputs;
mod part;
mod rigid;
pub mod signals;
pub mod skin;
pub mod time;
mod unit;

pub use boundary::{BoundaryCondition, BoundaryKind};
pub use excitation::{FieldSource, Waveform};
pub use formula::Term;
pub use geometry::{
    Air, Cuboid, Geometry, GeometrySource, LEAST_LENGTH, PlanarAxis, Ring, Section, Selection, Shape, Sweep,
};
pub use material::{Constitutive, Frame, Law, MU_0, Region};
pub use memo::{Memo, Reply};
pub use meshing::{Grouping, HIGHEST_LEVEL, MAX_DEGREE, Meshing};
pub use model::{Caption, Model};
pub use motion::{ROTOR, Rotor, Sectors, StatedSymmetry};
pub use origin::{MAX_GEOMETRY_BYTES, Origin};
pub use part::{Corner, Dxf, Finish, Form, Part, Placement, Pose, Profile, Repeat, Shift, StepSolid};
pub use rigid::Rigid;
pub use time::{Analysis, Instant};
pub use unit::Unit;
