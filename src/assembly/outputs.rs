//! Checks the outputs that a case asks for, so that a slip shows before the solve and not after it.

use super::Problem;
use crate::geometry::locate::Locator;
use crate::support::text::triple;
use crate::{Result, Vec3};
use std::cell::LazyCell;

const MAX_LINE_POINTS: usize = 1_000_000;

pub fn check(problem: &Problem<'_>) -> Result<()> {
    let (case, mesh) = (problem.case, problem.mesh);
    let outputs = &case.keys.outputs;
    case.formula(&outputs.exact_b, &["outputs", "exact_b"])?;
    case.require(
        !outputs.inductance || !case.keys.coils.is_empty(),
        &["outputs", "inductance"],
        "the case has no coils",
    )?;
    for name in outputs.forces.iter().filter(|&name| !case.keys.coils.contains_key(name)) {
        mesh.region(name).map_err(|error| case.refusal(&["outputs", "forces"], error))?;
    }
    let locator = LazyCell::new(|| Locator::new(mesh.patches.iter().map(|patch| &patch.map)));
    let inside = |point: Vec3, path: &[&str]| {
        let held =
            problem.symmetry.images.iter().any(|image| locator.all(image.origin(point * case.unit())).next().is_some());
        case.require(held, path, format_args!("the point {} lies outside the mesh", triple(point, 6)))
    };
    for (number, &probe) in outputs.probes.iter().enumerate() {
        inside(probe, &["outputs", "probes", &number.to_string()])?;
    }
    for (number, section) in outputs.sections.iter().enumerate() {
        let size = section.max - section.min;
        let is_rectangle = (0..3)
            .any(|normal| size[normal].abs() <= 1e-12 * size.norm() && (0..3).all(|d| d == normal || size[d] > 0.0));
        case.require(
            is_rectangle,
            &["outputs", "sections", &number.to_string()],
            "`min` and `max` must be equal along one axis, and rise along the other two",
        )?;
    }
    for (number, line) in outputs.lines.iter().enumerate() {
        let sound = line.points.is_none_or(|points| (2..=MAX_LINE_POINTS).contains(&points));
        case.require(
            sound,
            &["outputs", "lines", &number.to_string(), "points"],
            format!("a line has from 2 to {MAX_LINE_POINTS} points"),
        )?;
        line.positions().try_for_each(|point| inside(point, &["outputs", "lines", &number.to_string()]))?;
    }
    Ok(())
}
