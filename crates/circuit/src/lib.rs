//! The equations of a [circuit](cotree_model::circuit). It knows no mesh: all that it sees of the field is how the coils' flux linkages
//! depend on their currents,
//!
//! ```text
//! λ = λ₀ + L i
//! ```
//!
//! | Module | Job |
//! |---|---|
//! | `kirchhoff` | The linear equations |
//! | `switching` | The laws of diodes and switches, and when they change their state |
//! | [`Network`] | Solves the circuit: at DC, as phasors, or in one stage of a time step |
//! | [`events`], [`step_error`] | Where a time step must end, and whether it is accurate |
//! | [`subcircuit`], `passive_fit` | The other way round: the coils' impedances as a circuit for SPICE |

pub mod events;
mod kirchhoff;
mod network;
mod passive_fit;
mod state;
pub mod step_error;
pub mod subcircuit;
mod switching;

pub use network::{Linkages, Network, Stage};
pub use state::{CircuitSolution, CircuitState, Readings};
