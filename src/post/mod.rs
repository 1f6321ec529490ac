//! What a solution means: fields, integrals, reports and pictures.

pub mod chart;
pub mod field;
mod forces;
pub mod grids;
pub mod html;
mod integrals;
pub mod report;
mod sections;
pub mod slices;
pub mod tables;
pub mod vtu;

pub use field::Field;
pub use report::Report;
