//! A model on a mesh: its matrices, loads and Dirichlet values, patch by patch.
//!
//! A [`Problem`] binds the model's names to the mesh. The [`Assembler`] turns it into a [`System`] of equations.

mod assembler;
pub mod checks;
mod compatible;
mod components;
mod conduction;
mod dirichlet;
pub mod eddy;
pub mod elements;
mod embedded;
pub mod filaments;
mod laplace;
mod loads;
pub mod manufactured;
pub mod material;
pub mod matrix;
pub mod matrix_free;
pub mod mortar;
pub mod net_currents;
mod network;
pub mod partial_inductance;
mod patch_matrices;
mod plausible;
pub mod problem;
pub mod repeated;
mod resolution;
pub mod saturation;
mod slopes;
mod slots;
pub mod solid;
pub mod solution;
pub mod sources;
pub mod system;
pub mod tetrahedra;
pub mod toroid;
pub mod winding;
pub mod wire_resolution;

pub use assembler::{Assembler, FixedSources};
pub use problem::Problem;
pub use system::{Corrections, HeldSystem, PatchSystem, Sources, System, SystemHead};

use cotree_support::PatchId;
use std::collections::BTreeMap;

/// Vectors on the edges of some of the patches.
pub type PatchVectors = BTreeMap<PatchId, Vec<f64>>;
