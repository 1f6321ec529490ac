//! The tree-cotree gauge and the choice of primal DOFs. Graphs only: no floating point.

pub mod primal;
pub mod tree;
pub mod verify;

pub use primal::{EdgeClass, PatchDofs, Strategy, Tearing};
pub use tree::Tree;
