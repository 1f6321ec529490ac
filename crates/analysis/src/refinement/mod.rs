//! What the command `cotree` adds to the six [stages](crate::stages).
//!
//! The [`RefinementLoop`] solves a model on one `level` after another, until their answers agree. Each level leaves what the next point of
//! a sweep can use again. The `schedule` keeps them within the time limit.

mod gauge;
mod history;
mod level;
mod refinement_loop;
mod schedule;

pub use level::{SolvedLevel, tolerance};
pub use refinement_loop::{Goal, Outcome, RefinementLoop};
