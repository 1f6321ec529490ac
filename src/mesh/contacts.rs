//! What gluing leaves over must be true boundary: no hanging face, no overlap, no separate piece.

use super::frame::Links;
use super::glue::{Survey, reachable};
use crate::geometry::Face;
use crate::geometry::locate::Locator;
use crate::spline::indices;
use crate::support::text::triple;
use crate::{PatchId, Result, Vec3, refuse};
use rayon::prelude::*;

/// Looks just beyond an outer face for another patch.
fn check_face(survey: &Survey<'_>, locator: &Locator<'_>, face: Face) -> Result<()> {
    const SPOTS: [f64; 5] = [0.52, 0.03, 0.27, 0.76, 0.97];
    let (model, step) = (survey.model, 2.0 * survey.tolerance.clamp(1e-5, 1e-3) * survey.sizes[face.patch]);
    for [i, j, _] in indices([SPOTS.len(), SPOTS.len(), 1]) {
        let (point, normal) = survey.point_and_normal(face, (SPOTS[i], SPOTS[j]));
        // The locator allows for rounding along a patch's length, which in a thin one can be more than the step.
        let reaches = |patch: PatchId, at: [f64; 3], target: Vec3| {
            (model.patches[patch].map.at(at).position - target).norm() < 0.5 * step
        };
        let (beyond, behind) = (point + normal * step, point - normal * (5.0 * step));
        let Some((other, _)) = locator.all(beyond).find(|&(patch, at)| reaches(patch, at, beyond)) else { continue };
        let (face, name, place) = (model.describe_face(face), model.describe(other), triple(point, 4));
        if locator.within(other, behind).is_some_and(|at| reaches(other, at, behind)) {
            refuse!("patches overlap: {face} lies inside {name} near {place}; move or remove one");
        }
        refuse!(
            "a hanging face: {face} touches {name} near {place}, but no whole face of it matches point for point; cut the patches so that they meet face to face"
        );
    }
    Ok(())
}

pub fn check(survey: &Survey<'_>, links: &[Links], outer: &[Face]) -> Result<()> {
    let model = survey.model;
    let locator = Locator::new(model.patches.iter().map(|patch| &patch.map));
    outer.par_iter().map(|&face| check_face(survey, &locator, face)).find_first(Result::is_err).unwrap_or(Ok(()))?;
    let reached = reachable(links, PatchId(0), |_| true);
    if let Some(apart) = PatchId::all(links.len()).find(|&patch| !reached[patch]) {
        refuse!(
            "the geometry is in separate pieces: no chain of shared faces joins {} near {} to {}; fill the space between them with patches of air",
            model.describe(apart),
            triple(model.patches[apart].map.center(), 4),
            model.describe(PatchId(0))
        );
    }
    Ok(())
}
