//! The case file: its keys, formulas, materials and coils.

pub mod bh_curve;
mod bh_labels;
pub mod bh_table;
pub mod coil;
pub mod document;
pub mod formula;
pub mod keys;

pub use document::{Case, Document};

/// The permeability of vacuum, in H/m.
pub const MU_0: f64 = 4e-7 * std::f64::consts::PI;
