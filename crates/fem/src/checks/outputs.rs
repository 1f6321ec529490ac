//! Checks the outputs that a case asks for, so that a slip shows before the solve and not after it.

use crate::problem::Problem;
use cotree_geometry::locate::Locator;
use cotree_model::Region;
use cotree_model::coil::Path;
use cotree_support::text::triple;
use cotree_support::{Reporter, Result, Vec3};

pub(crate) fn check(problem: &Problem<'_>, reporter: &Reporter) -> Result<()> {
    let model = problem.model;
    let outputs = &model.outputs;
    check_bodies(problem, reporter)?;
    for (key, names) in [("peaks", &outputs.peaks), ("demagnetisation", &outputs.demagnetisation)] {
        for name in names {
            let patches = problem.mesh.region(name).map_err(|error| model.refusal(&["outputs", key], error))?;
            model.require(!patches.is_empty(), &["outputs", key], format_args!("region `{name}` has no volume"))?;
        }
    }
    for name in &outputs.demagnetisation {
        let is_a_magnet = |entry: &Region| entry.remanence.is_some() && entry.intrinsic_coercivity.is_some();
        let regions = problem.mesh.regions_called(name)?;
        let advice = format_args!("region `{name}` must be a magnet with an `intrinsic_coercivity`");
        let are_magnets = regions.into_iter().all(|region| problem.entry_of(region).is_some_and(is_a_magnet));
        model.require(are_magnets, &["outputs", "demagnetisation"], advice)?;
    }

    let mut device = WholeDevice { problem, locator: None };
    for (number, &probe) in outputs.probes.iter().enumerate() {
        device.require_inside(probe, "probes", number)?;
    }
    for (number, line) in outputs.lines.iter().enumerate() {
        line.positions().try_for_each(|point| device.require_inside(point, "lines", number))?;
    }
    for (number, circle) in outputs.circles.iter().enumerate() {
        let ends = circle.length.into_iter().flatten();
        let at_its_ends = ends.flat_map(|along| circle.angles().map(move |angle| circle.point(angle, along)));
        circle.positions().chain(at_its_ends).try_for_each(|point| device.require_inside(point, "circles", number))?;
    }
    Ok(())
}

/// Groups and forces must name regions or coils, and no name may mean two things unsaid.
fn check_bodies(problem: &Problem<'_>, reporter: &Reporter) -> Result<()> {
    let Problem { mesh, model, .. } = problem;
    let outputs = &model.outputs;
    let check_part = |name: &String, path: &[&str]| {
        let region = mesh.regions_called(name);
        let Some(coil) = model.coil_named(name) else {
            return region.map(drop).map_err(|error| model.refusal(path, error));
        };
        let conductor = match &coil.path {
            Path::Open { region, .. } | Path::Closed { region, .. } => mesh.regions_called(region).ok(),
            Path::Solid(solid) if coil.path.regions().len() == 1 => mesh.regions_called(&solid.regions[0]).ok(),
            _ => None,
        };
        if region.is_ok() && region.ok() != conductor {
            reporter
                .warn(format!("`{name}` is both a region and a coil; its force is that on the region, so rename one"));
        }
        Ok(())
    };
    for (name, parts) in &outputs.groups {
        let path = ["outputs", "groups", name];
        let is_taken = model.coil_named(name).is_some() || mesh.regions.iter().any(|region| region.name == *name);
        model.require(!is_taken, &path, "a region or a coil has this name already; choose another")?;
        for part in parts {
            check_part(part, &path)?;
        }
    }
    for name in outputs.forces.iter().filter(|name| !outputs.groups.contains_key(*name) && !model.is_the_rotor(name)) {
        check_part(name, &["outputs", "forces"])?;
    }
    Ok(())
}

/// The mesh with its mirror images.
struct WholeDevice<'a> {
    problem: &'a Problem<'a>,
    /// Built for the first point, since many cases have none.
    locator: Option<Locator<'a>>,
}

impl WholeDevice<'_> {
    /// The point belongs to the item of this number in a list of the outputs.
    fn require_inside(&mut self, position: Vec3, list: &str, number: usize) -> Result<()> {
        /// Enough to show a point that is only just outside.
        const DIGITS: usize = 6;

        let Problem { mesh, model, symmetry, .. } = self.problem;
        let locator = self.locator.get_or_insert_with(|| Locator::new(mesh.patches.iter().map(|patch| &patch.map)));
        let is_held = symmetry.images_near(position).any(|image| locator.all(image.origin(position)).next().is_some());
        if is_held || mesh.is_without_air {
            return Ok(());
        }
        let point = triple(position / model.unit.metres(), DIGITS);
        Err(model.refusal(&["outputs", list, &number.to_string()], format!("the point {point} lies outside the mesh")))
    }
}
