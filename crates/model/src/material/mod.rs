//! What a region is made of: `H = H(B − B_r)`, a conductivity, and a given current.

pub mod bh_curve;
mod constitutive;
pub mod core_loss;
mod lamination;
mod law;
pub mod loss_fit;
mod loss_table;

use crate::excitation::FieldSource;
use bh_curve::Point;
pub use constitutive::{Constitutive, Linearisation, MU_0};
use core_loss::CoreLoss;
pub use lamination::{Lamination, Stack};
pub use law::Law;
use serde::Deserialize;

/// The axes in which a region's remanence is given.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Frame {
    #[default]
    Model,
    Part,
}

/// The default is air.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Region {
    pub law: Law,
    /// `σ`, in S/m.
    pub conductivity: f64,
    /// Whether each of its separate pieces carries no net current, even if it reaches the walls.
    pub is_insulated: bool,
    /// `B_r`, unless it is zero.
    pub remanence: Option<FieldSource>,
    pub frame: Frame,
    /// `J`, unless it is zero.
    pub current_density: Option<FieldSource>,
    /// In kg/m³, of the whole region.
    pub density: Option<f64>,
    /// The name of its built-in material.
    pub grade: Option<String>,
    /// If the law is the mean of a stack of sheets and the gaps between them.
    pub stack: Option<Stack>,
    pub core_loss: Option<CoreLoss>,
    /// `H_cJ` of a magnet at its temperature, in A/m.
    pub intrinsic_coercivity: Option<f64>,
    /// Whether it is a magnet of a grade that is sold.
    pub is_a_graded_magnet: bool,
    /// The rows that the user gave for the law, if any.
    pub bh_table: Vec<Point>,
}

impl Region {
    /// Its remanence and its current density, as far as it has them.
    pub fn sources(&self) -> impl Iterator<Item = &FieldSource> {
        self.remanence.iter().chain(&self.current_density)
    }
}
