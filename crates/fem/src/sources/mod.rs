//! What drives the field. Each kind is a [`Source`] in a file of its own.

mod corrector;
mod given_currents;
mod magnets;
mod meshed_coil;
mod path_coil;
mod slot_coil;
mod solid_coil;
mod source;
mod toroidal_coil;
mod wound_coil;

pub(crate) use corrector::Corrector;
use cotree_model::coil::{Coil, Path};
pub use source::Source;

/// All sources but the coils.
pub(crate) const FIXED: [&dyn Source; 2] = [&given_currents::GivenCurrents, &magnets::Magnets];

/// One ampere in a coil.
pub fn of_coil(coil: &Coil) -> Box<dyn Source + '_> {
    match &coil.path {
        Path::Wound(winding) => Box::new(wound_coil::WoundCoil { coil, winding }),
        Path::Polygon(polygon) => Box::new(path_coil::PathCoil { coil, polygon }),
        Path::Toroid(toroid) => Box::new(toroidal_coil::ToroidalCoil { coil, toroid }),
        Path::Solid(_) => Box::new(solid_coil::SolidCoil { coil }),
        Path::Slots(slots) => Box::new(slot_coil::SlotCoil { coil, slots }),
        Path::Open { region, .. } | Path::Closed { region, .. } => Box::new(meshed_coil::MeshedCoil { coil, region }),
    }
}
