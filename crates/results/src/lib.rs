//! What a solution means: its fields, and the results that are drawn from them.
//!
//! A [`Field`] gives `B` and `H` anywhere. Each kind of result is a file in `outputs`, and evaluates itself on a field with the help of
//! `integrals`, `sections`, `forces` and the like. [`report()`] gathers the values in a [`Report`], and [`uncertainty`] compares
//! the reports of several meshes.

pub mod answers;
mod axis;
mod ball;
pub mod circles;
mod coils;
mod currents;
mod derived;
mod diagnostics;
pub mod dimensions;
mod early_estimate;
pub mod field;
mod forces;
pub mod free_space;
mod fronts;
pub mod heat;
pub mod instants;
pub mod integrals;
mod line_integral;
pub mod maps;
mod mirrors;
pub mod missed_inductance;
mod model_facts;
mod multipoles;
mod order_estimate;
mod outputs;
pub mod peaks;
mod periodic;
mod phasors;
mod probes;
mod reference;
pub mod report;
mod reporting;
#[doc(hidden)]
pub mod samples;
mod sections;
mod selection;
mod series;
mod source_integral;
mod tail;
mod torque;
mod transfer;
pub mod uncertainty;
mod values;

pub use field::Field;
pub use model_facts::ModelFacts;
pub use reference::Reference;
pub use report::Report;
pub use reporting::{report, static_report};
