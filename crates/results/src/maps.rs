//! The quantities that pictures show beside the fields: the density of the core loss, and the demagnetisation.

use crate::field::AtPoint;
use crate::{Field, heat};
use cotree_fem::Problem;
use cotree_fem::solution::Solution;
use cotree_linalg::lanes::VectorField;
use cotree_support::{PatchId, Result};

pub struct ScalarMap<'a> {
    /// Of its array in a VTK file.
    pub key: &'static str,
    pub title: &'static str,
    /// Its symbol and its unit.
    pub name: [&'static str; 2],
    pub at: AtPoint<'a>,
}

fn demagnetisation<'a>(field: &'a Field<'a>) -> AtPoint<'a> {
    Box::new(|patch: PatchId, parameters: [f64; 3]| {
        let position = field.mesh.patches[patch].map.at(parameters).position;
        let [positions, b] = [position, field.b_within(patch, parameters)].map(|one| VectorField::from_fn(1, |_| one));
        Some(field.demagnetisation(patch, &positions, &b)?[0].max(0.0))
    })
}

/// Those that the case has. `shown` is the field of the instant that is shown.
pub fn all<'a>(problem: &'a Problem<'a>, solution: &'a Solution, shown: &'a Field<'a>) -> Result<Vec<ScalarMap<'a>>> {
    let of_cores = |at| ScalarMap { key: "core_loss", title: "Core loss", name: ["p", "W/m^3"], at };
    let of_magnets = (!problem.model.outputs.demagnetisation.is_empty()).then(|| ScalarMap {
        key: "demagnetisation",
        title: "Demagnetisation",
        name: ["Opposing H", "HcJ"],
        at: demagnetisation(shown),
    });
    Ok(heat::core_loss_density(problem, solution)?.map(of_cores).into_iter().chain(of_magnets).collect())
}
