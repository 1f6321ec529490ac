//! Checks the outputs that a case asks for, so that a slip shows before the solve and not after it.

use super::problem::Problem;
use crate::case::keys::Section;
use crate::geometry::locate::Locator;
use crate::support::text::triple;
use crate::{Notes, Result, Vec3};
use std::collections::HashSet;

/// Bounds the time for a line, and the size of the report.
const MAX_LINE_POINTS: usize = 1_000_000;

/// Its harmonics take the square of the count in time.
const CIRCLE_POINTS: std::ops::RangeInclusive<usize> = 8..=10_000;

/// A section is flat along an axis if it extends by at most this share of its diagonal, which is rounding.
const FLAT: f64 = 1e-12;

pub fn check(problem: &Problem<'_>, notes: &Notes) -> Result<()> {
    let case = problem.case;
    let outputs = &case.keys.outputs;
    case.formula(&outputs.exact_b, &["outputs", "exact_b"])?;
    if outputs.inductance {
        case.require(!case.keys.coils.is_empty(), &["outputs", "inductance"], "the case has no coils")?;
    }
    check_bodies(problem, notes)?;
    require_distinct(problem, "sections", outputs.sections.iter().map(|section| &section.name))?;
    require_distinct(problem, "lines", outputs.lines.iter().map(|line| &line.name))?;
    require_distinct(problem, "circles", outputs.circles.iter().map(|circle| &circle.name))?;
    for name in &outputs.peaks {
        let patches = problem.mesh.region(name).map_err(|error| case.refusal(&["outputs", "peaks"], error))?;
        case.require(!patches.is_empty(), &["outputs", "peaks"], format_args!("region `{name}` has no volume"))?;
    }

    let mut device = Device { problem, locator: None };
    for (number, &probe) in outputs.probes.iter().enumerate() {
        device.require_inside(probe, &["outputs", "probes", &number.to_string()])?;
    }
    for (number, section) in outputs.sections.iter().enumerate() {
        let advice = "`min` and `max` must be equal along one axis, and rise along the other two";
        case.require(is_rectangle(section), &["outputs", "sections", &number.to_string()], advice)?;
    }
    for (number, line) in outputs.lines.iter().enumerate() {
        let number = number.to_string();
        if let Some(points) = line.points {
            let advice = format!("a line has from 2 to {MAX_LINE_POINTS} points");
            case.require((2..=MAX_LINE_POINTS).contains(&points), &["outputs", "lines", &number, "points"], advice)?;
        }
        for point in line.positions() {
            device.require_inside(point, &["outputs", "lines", &number])?;
        }
    }
    for (number, circle) in outputs.circles.iter().enumerate() {
        let number = number.to_string();
        case.require(circle.radius > 0.0, &["outputs", "circles", &number, "radius"], "the radius must be positive")?;
        let is_sound = circle.points.is_none_or(|points| CIRCLE_POINTS.contains(&points));
        case.require(is_sound, &["outputs", "circles", &number, "points"], "a circle has from 8 to 10000 points")?;
        for point in circle.positions() {
            device.require_inside(point, &["outputs", "circles", &number])?;
        }
    }
    Ok(())
}

/// Groups and forces must name regions or coils, and no name may mean two things unsaid.
fn check_bodies(problem: &Problem<'_>, notes: &Notes) -> Result<()> {
    let Problem { mesh, case, .. } = problem;
    let outputs = &case.keys.outputs;
    let check_part = |name: &String, path: &[&str]| {
        let region = mesh.regions_called(name);
        let Some(coil) = case.keys.coils.get(name) else {
            return region.map(drop).map_err(|error| case.refusal(path, error));
        };
        let conductor = coil.region.as_ref().and_then(|conductor| mesh.regions_called(conductor).ok());
        if region.is_ok() && region.ok() != conductor {
            notes.warn(format!("`{name}` is both a region and a coil; its force is that on the region, so rename one"));
        }
        Ok(())
    };
    for (name, parts) in &outputs.groups {
        let path = ["outputs", "groups", name];
        let is_taken = case.keys.coils.contains_key(name) || mesh.regions.iter().any(|region| region.name == *name);
        case.require(!is_taken, &path, "a region or a coil has this name already; choose another")?;
        case.require(!parts.is_empty(), &path, "a group needs at least one region or coil")?;
        for part in parts {
            check_part(part, &path)?;
        }
    }
    for name in
        outputs.forces.iter().filter(|name| !outputs.groups.contains_key(*name) && !case.keys.is_the_rotor(name))
    {
        check_part(name, &["outputs", "forces"])?;
    }
    Ok(())
}

fn require_distinct<'a>(problem: &Problem<'_>, key: &str, names: impl Iterator<Item = &'a String>) -> Result<()> {
    let mut seen = HashSet::new();
    for (number, name) in names.enumerate() {
        let path = ["outputs", key, &number.to_string(), "name"];
        problem.case.require(seen.insert(name), &path, format_args!("an earlier one is called `{name}` too"))?;
    }
    Ok(())
}

fn is_rectangle(section: &Section) -> bool {
    let size = section.max - section.min;
    (0..3).any(|normal| {
        let is_flat = size[normal].abs() <= FLAT * size.norm();
        is_flat && size[(normal + 1) % 3] > 0.0 && size[(normal + 2) % 3] > 0.0
    })
}

/// The mesh with its mirror images.
struct Device<'a> {
    problem: &'a Problem<'a>,
    /// Built for the first point, since many cases have none.
    locator: Option<Locator<'a>>,
}

impl Device<'_> {
    /// The point is in the case's unit.
    fn require_inside(&mut self, point: Vec3, path: &[&str]) -> Result<()> {
        /// Enough to show a point that is only just outside.
        const DIGITS: usize = 6;

        let Problem { mesh, case, symmetry, .. } = self.problem;
        let locator = self.locator.get_or_insert_with(|| Locator::new(mesh.patches.iter().map(|patch| &patch.map)));
        let position = point * case.unit();
        if symmetry.images_near(position).any(|image| locator.all(image.origin(position)).next().is_some()) {
            return Ok(());
        }
        Err(case.refusal(path, format!("the point {} lies outside the mesh", triple(point, DIGITS))))
    }
}
