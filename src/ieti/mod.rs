//! Dual-primal tearing and interconnecting. Algebra only: no splines.
//!
//! Each patch has interior (`I`), dual (`Δ`) and primal (`Π`) unknowns. With the interior eliminated and the
//! primal ones joined, the patches form one matrix `S̃`. Multipliers `λ` then close the jumps `B u` of the dual ones:
//!
//! ```text
//! S̃ u + Bᵀ λ = g        so that        B S̃⁻¹ Bᵀ λ = B S̃⁻¹ g
//! B u         = 0
//! ```
//!
//! The paper's `S` is the negative of `B S̃⁻¹ Bᵀ`, and its `F` the negative of the coarse matrix.

mod adaptive;
mod coarse;
mod conditions;
mod constrained;
pub mod dissection;
pub mod layout;
pub mod local;
mod pcg;
mod solver;

pub use layout::Layout;
pub use solver::{Convergence, Solver};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Preconditioner {
    /// The patches' Schur complements
    Dirichlet,
    /// The patches' matrices on their dual edges
    Lumped,
    /// Plain conjugate gradients
    None,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Scaling {
    /// Weigh the two sides of an interface by their reluctivities
    Coefficient,
    /// Weigh them equally, as the paper does
    None,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Adaptive {
    /// Once the default preconditioner proves weak
    Auto,
    /// From the start
    On,
    /// Never, as in the paper
    Off,
}

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub preconditioner: Preconditioner,
    pub scaling: Scaling,
    pub adaptive: Adaptive,
    /// Interface modes with a larger eigenvalue become constraints.
    pub threshold: f64,
    pub max_iterations: usize,
}
