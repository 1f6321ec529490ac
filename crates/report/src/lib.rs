//! Results for people and for other programs: [`tables`] of text, CSV and JSON, the [`html`] page, and pictures of the field.

pub mod chart;
mod coil_surfaces;
mod colour_scale;
pub mod curves;
pub mod entry;
pub mod grids;
pub mod html;
mod lattice;
pub mod pictures;
mod prefixes;
pub mod rows;
mod scalars;
mod slices;
pub mod spectrum;
pub mod tables;
pub mod vtu;
mod window;
