//! Whether a model's physics make sense on a mesh. What needs no mesh has been checked by the front end.

mod coil_sides;
mod machine;
mod meshed_for;
mod outputs;
mod shorted;
mod unit;
mod varying;

use crate::plausible;
use crate::problem::Problem;
pub use coil_sides::warn_of_touching_sides;
use cotree_mesh::MeshedCase;
use cotree_model::Model;
use cotree_support::{Reporter, Result};
pub use varying::warn_of_thin_skins;

/// The problem of a model that comes from outside: that which the mesh was made for, or one that the user has changed since.
pub fn checked_problem<'a>(
    meshed: &'a MeshedCase,
    model: &'a Model,
    manufactured: bool,
    reporter: &Reporter,
) -> Result<Problem<'a>> {
    model.warnings.iter().for_each(|warning| reporter.warn(warning));
    let problem = Problem::new(meshed, model, manufactured, reporter)?;
    meshed_for::check(&problem, &meshed.case)?;
    machine::check(&problem, reporter)?;
    outputs::check(&problem, reporter)?;
    if !manufactured {
        plausible::check_mirrors(&problem, reporter)?;
        varying::warn_of_idle_keys(&problem, reporter);
        shorted::warn_of_shorted_magnets(&problem, reporter);
        shorted::warn_of_insulated_contacts(&problem, reporter);
        problem.coils.iter().try_for_each(|coil| problem.turns_of(coil).map(drop))?;
        unit::warn_of_missing_unit(&problem, reporter);
    }
    Ok(problem)
}
