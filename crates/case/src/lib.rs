//! The case file, which is the front end to a [model](cotree_model::Model).
//!
//! A [`Document`] is the TOML as written, which the command line may change. [`Document::check`] turns it into a model in three steps:
//!
//! 1. `numbers` works out the formulas that stand for numbers.
//! 2. `typed` reads the result into `keys`, and refuses unknown keys and wrong types.
//! 3. `compile` checks the values, converts them to SI units, and builds the model.

mod alternatives;
pub mod bh_table;
mod compile;
mod document;
mod drawing;
mod keys;
mod loss_table;
mod materials;
mod netlist;
mod numbers;
mod proportions;
#[doc(hidden)]
pub mod samples;
mod typed;

pub use alternatives::GROUPING_WORDS;
pub use document::{Document, is_a_case};
pub use materials::listed_materials;
