//! The library behind cotree's commands. It is internal: the public interface is the commands, the case file,
//! the report and the stage files.

#![doc(hidden)]

pub mod assembly;
pub mod case;
pub mod cli;
pub mod comm;
pub mod direct;
pub mod driver;
pub mod formats;
pub mod gauge;
pub mod geometry;
pub mod ieti;
pub mod inspect;
pub mod linalg;
pub mod mesh;
pub mod post;
pub mod separable;
pub mod solve;
pub mod spline;
pub mod stages;
pub mod support;

pub use support::error::{Error, Result};
pub use support::ids::{
    ClusterId, CoarseUnknown, EntityId, GlobalEdge, GlobalVertex, InterfaceId, LocalEdge, OwnPatch, OwnSubdomain,
    PatchId, RegionId, SubdomainEdge, SubdomainId,
};
pub use support::notes::Notes;
pub use support::sign::{Sign, Signed};
pub use support::table::Table;
pub use support::vec3::{Bounds, Vec3};
