//! Patches that are glued, refined, grouped into subdomains, and ready to be solved on.
//!
//! [`generate`] makes a mesh from a case. Three views of it serve the later stages:
//!
//! - the [`complex`], with one cell per patch, for its topology;
//! - the control [`graph`], whose edges are the unknowns;
//! - the [`subdomains`], which are torn apart for the solve.

mod borders;
pub mod clusters;
pub mod cohomology;
pub mod complex;
pub mod conditions;
pub mod congruence;
mod contacts;
mod cuts;
mod entries;
pub mod far_wall;
mod fits;
mod folds;
mod formulas;
pub mod frame;
pub mod gap;
pub mod gauge;
pub mod generate;
mod glue;
pub mod graph;
pub mod grouping;
mod integrated_lines;
mod mesh;
mod meshed_case;
pub(crate) mod null_space;
pub mod partition;
mod patch;
pub mod plane;
mod probes;
mod refine;
#[doc(hidden)]
pub mod samples;
mod sheets;
mod size;
mod skin;
mod split;
pub mod subdomains;
mod survey;
pub mod symmetry;
#[cfg(test)]
mod tests;
pub mod tetrahedra;
mod to_multipatch;

pub use mesh::{Mesh, PatchVectors};
pub use meshed_case::MeshedCase;
pub use patch::{Border, Patch};
pub use size::MAX_LOCAL_DOFS;
