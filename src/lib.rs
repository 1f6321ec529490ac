//! The library behind cotree's commands. It is internal: the public interface is the commands, the case file,
//! the report and the stage files.

#![doc(hidden)]

pub mod assembly;
pub mod case;
pub mod comm;
pub mod gauge;
pub mod geometry;
pub mod ieti;
pub mod linalg;
pub mod mesh;
pub mod spline;
pub mod support;

pub use support::error::{Error, Result};
pub use support::ids::{GlobalEdge, LocalEdge, PatchId};
pub use support::vec3::{Bounds, Vec3};
