//! The case file: its keys, formulas, materials and coils.
//!
//! A [`Document`] is the TOML as written, which the command line may change. Checking it gives a [`Case`], in which
//! every key is known and well typed, and every formula that stands for a number has been worked out.

mod alternatives;
pub mod bh_curve;
pub mod bh_table;
mod checked;
pub mod coil;
pub mod document;
pub mod drawing;
pub mod formula;
pub mod grades;
pub mod invariance;
pub mod keys;
pub mod machine;
mod numbers;
pub mod signals;
pub mod skin;
pub mod time;

pub use checked::Case;
pub use document::Document;
pub use time::Moment;

/// The permeability of vacuum, in H/m.
pub const MU_0: f64 = 4e-7 * std::f64::consts::PI;
