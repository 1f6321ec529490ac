//! What every layer of cotree needs and none owns: errors, diagnostics, typed indices, users' text and the operating system.

pub mod binary;
pub mod error;
pub mod escape;
pub mod ids;
pub mod ordered;
pub mod os;
mod parallel;
pub mod reporter;
mod sign;
pub mod table;
pub mod text;
pub mod vec3;

pub use error::{Error, Result};
pub use ids::{
    ClusterId, CoarseUnknown, EntityId, GlobalEdge, GlobalVertex, InterfaceId, LocalEdge, LocalPatch, LocalSubdomain,
    PatchId, RegionId, SubdomainEdge, SubdomainId,
};
pub use parallel::Parallel;
pub use reporter::Reporter;
pub use sign::{Sign, Signed};
pub use table::Table;
pub use vec3::{Bounds, Vec3};
