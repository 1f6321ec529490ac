//! What every stage needs and none owns: errors, messages, users' text and safe output.

pub mod atomic;
pub mod error;
pub mod escape;
pub mod ids;
pub mod notes;
pub mod text;
pub mod vec3;
