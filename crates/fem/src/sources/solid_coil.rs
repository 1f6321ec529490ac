//! A [solid conductor](crate::solid).
//!
//! If its terminals lie in the air, its current returns through all space as the gradient of a potential. A current without curl has no
//! magnetic field, so the field is that which the law of Biot and Savart gives the conductor alone.

use super::corrector::{Corrector, CurrentKind};
use super::source::Source;
use crate::compatible::Piece;
use crate::solid::Electrode;
use crate::{PatchVectors, Problem, loads};
use cotree_linalg::lanes::VectorField;
use cotree_model::coil::Coil;
use cotree_spline::tensor::Basis;
use cotree_support::{Parallel, PatchId, Result, Vec3};
use std::f64::consts::PI;

/// The corrector removes the divergence of a load by a current that flows where the conductivity is high. With this one in the conductor
/// and 1 elsewhere, it corrects the returning current, and leaves the conductor's own almost as it is.
const CONDUCTIVITY_OF_CONDUCTOR: f64 = 1e-4;

pub(crate) struct SolidCoil<'a> {
    pub coil: &'a Coil,
}

/// Of point sources that are smeared over about the electrode: `I r / (4π (r² + a²)^(3/2))`. The corrector moves them on to the faces.
fn returning_density(electrodes: &[(Electrode, f64)], point: Vec3) -> Vec3 {
    /// `a`, as a share of the electrode's width.
    const SMEAR: f64 = 0.3;
    let of_electrode = |&(Electrode { center, width, .. }, current): &(Electrode, f64)| {
        let offset = point - center;
        let squared = offset.dot(offset) + (SMEAR * width).powi(2);
        offset * (current / (4.0 * PI * squared * squared.sqrt()))
    };
    electrodes.iter().map(of_electrode).sum()
}

fn returning_load(problem: &Problem<'_>, electrodes: &[(Electrode, f64)], id: PatchId) -> Vec<f64> {
    let patch = &problem.mesh.patches[id];
    let with_images = |point: Vec3| {
        problem
            .symmetry
            .images
            .iter()
            .map(|image| image.potential(returning_density(electrodes, image.origin(point))))
            .sum()
    };
    let mut load = Vec::new();
    for slab in patch.grid(0).slabs() {
        let map = patch.map.on(&slab);
        let density = VectorField::from_fn(map.size(), |point| with_images(map.positions.at(point)));
        loads::add_current(patch, &Basis::new(&patch.space.knots, &slab), &map, &density, &mut load);
    }
    load
}

impl Source for SolidCoil<'_> {
    fn corrected_load(&self, corrector: &mut Corrector<'_>) -> Result<PatchVectors> {
        let problem = corrector.problem;
        let source = format!("coil `{}`", self.coil.name);
        let mut pieces = Vec::new();
        for direct in
            problem.direct_currents()?.iter().filter(|direct| problem.coils[direct.coil].name == self.coil.name)
        {
            let piece = |id: PatchId, load: Vec<f64>| Piece::in_volume(id, source.clone(), load);
            pieces.extend(
                direct
                    .load
                    .iter()
                    .map(|(&id, load)| Piece { conductivity: CONDUCTIVITY_OF_CONDUCTOR, ..piece(id, load.clone()) }),
            );
            if !direct.electrodes.is_empty() {
                pieces.extend(
                    problem.mesh.ids().map_on_threads(|id| piece(id, returning_load(problem, &direct.electrodes, id))),
                );
            }
        }
        corrector.correct(pieces, CurrentKind::Solid)
    }
}
