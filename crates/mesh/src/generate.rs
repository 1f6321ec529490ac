//! From a case to its mesh: its model is checked, glued, split and refined.

use crate::conditions::Conditions;
use crate::frame::Links;
use crate::glue::{self, DEFAULT_TOLERANCE, WIDEST_TOLERANCE, link_at, outer_faces};
use crate::refine::{self, Resolution};
use crate::split::{self, Counts};
use crate::survey::Survey;
use crate::{Border, Mesh, Patch, borders, contacts, cuts, folds, formulas, gap, plane, skin, tetrahedra};
use cotree_geometry as geometry;
use cotree_geometry::level::Level;
use cotree_geometry::{Face, Group, Multipatch, assign};
use cotree_model::{BoundaryKind, Grouping, Meshing, Model};
use cotree_spline::knots::Knots;
use cotree_spline::space::Space;
use cotree_support::{Error, PatchId, RegionId, Reporter, Result, Table, error};

pub use crate::glue::reachable;

pub fn generate(model: &Model, reporter: &Reporter) -> Result<Mesh> {
    let multipatch = reporter.timed("geometry", || geometry::load(model, reporter))?;
    from_multipatch(multipatch, model, reporter)
}

/// The parts alone, with one element on each patch. Nothing, unless the model is a level of [magnets in free space](geometry::free_space).
pub fn without_air(model: &Model, reporter: &Reporter) -> Result<Option<Mesh>> {
    let (Some(level), Some(multipatch)) = (Level::of(model), geometry::free_space::bodies(model, reporter)?) else {
        return Ok(None);
    };
    let links = join(&multipatch, &[], gluing_tolerance(model)?, true, reporter)?;
    let space = Space::new(std::array::from_fn(|_| Knots::bezier(level.degree())));
    let spaces = links.map(|_| space.clone());
    let mut mesh = finish(multipatch, links, spaces, model, reporter)?;
    mesh.is_without_air = true;
    Ok(Some(mesh))
}

/// The mesh of a model in which every patch has a region.
pub(crate) fn from_multipatch(mut multipatch: Multipatch, model: &Model, reporter: &Reporter) -> Result<Mesh> {
    let resolution = resolution(model, &multipatch);
    let tolerance = gluing_tolerance(model)?;
    let is_valid = model.geometry.has_bodies() && model.geometry.tolerance.is_none();
    let in_the_gap = gap::find(&multipatch, model);
    let mut links = join(&multipatch, &in_the_gap, tolerance, is_valid, reporter).map_err(|error| {
        match model.geometry.patch_files() {
            _ if error.kind != error::Kind::Refused => error,
            [] => model.suspect_length.clone().map_or(error, Error::refused),
            [file] => error.at(file),
            files => {
                let advice = "if a rotor meets its stator there, `motion.radius` must be the radius of those faces";
                Error::refused(format!("{error}; {advice}")).at(files.join(" with "))
            }
        }
    })?;
    reporter.check_deadline()?;
    assign::boundaries(&mut multipatch, model, &outer_faces(&links))?;
    gap::open(&mut multipatch, &mut links, &in_the_gap, model)?;
    cuts::glue(&mut multipatch, &mut links, model)?;
    reporter.check_deadline()?;
    drop_interior_faces(&mut multipatch, &links, model, reporter)?;
    if let Some(level) = resolution.level
        && suits_tetrahedra(&multipatch, model)?
    {
        let space = Space::new(std::array::from_fn(|_| Knots::bezier(level.degree())));
        let spaces = links.map(|_| space.clone());
        let mut mesh = finish(multipatch, links, spaces, model, reporter)?;
        mesh.take_as_tetrahedra();
        advise_on_a_fine_mesh(&mesh, model, reporter);
        return Ok(mesh);
    }
    let links = if resolution.level.is_some() { links } else { split_as_asked(&mut multipatch, links, model)? };
    // A patch may well reach from one cut of a sector to the other.
    let quiet = Reporter::quiet();
    let links = split::separate(&mut multipatch, links, if model.sectors() > 1 { &quiet } else { reporter })?;
    if let Some(level) = resolution.level.filter(|_| model.geometry.air().is_none() || multipatch.tetrahedra.is_some())
    {
        borders::grade(&mut multipatch, &links, level);
    }
    reporter.check_deadline()?;
    plane::flatten(&mut multipatch, model)?;
    let links = match resolution.level {
        Some(level) => skin::grade(&mut multipatch, links, model, level)?,
        None => links,
    };
    let mut demands = formulas::demands(&multipatch, model, reporter)?;
    if let Some(level) = resolution.level {
        crate::probes::grade(&mut multipatch, model, level, &mut demands);
        crate::integrated_lines::grade(&multipatch, model, &mut demands);
    }
    if model.geometry.air().is_none() {
        gap::add_demands(&multipatch, model, &mut demands);
    }
    let spaces = refine::spaces(&multipatch, &links, &resolution, &demands, reporter)?;
    reporter.check_deadline()?;
    finish(multipatch, links, spaces, model, reporter)
}

/// A mesh that was made for elements of low order costs far more than its accuracy needs.
fn advise_on_a_fine_mesh(mesh: &Mesh, model: &Model, reporter: &Reporter) {
    /// Our own meshes of whole devices have 2,000 to 15,000.
    const MANY_TETRAHEDRA: usize = 30_000;
    let count = mesh.subdomains.count();
    let is_the_users = !model.geometry.has_bodies() && !geometry::gmsh::program::has_step_solids(model);
    if is_the_users && count > MANY_TETRAHEDRA {
        reporter.warn(format!(
            "the mesh has {count} tetrahedra, which is slow; cotree raises their order, so a few thousand curved ones are quicker and \
             more accurate: in Gmsh, give `Mesh.ElementOrder = 2;` and a larger `Mesh.MeshSizeFactor`"
        ));
    }
}

/// Whether the patches are the bricks of tetrahedra, and those are to be the elements of a level.
fn suits_tetrahedra(multipatch: &Multipatch, model: &Model) -> Result<bool> {
    let names_subdomains = model.meshing.subdomains.is_some_and(|grouping| grouping != Grouping::Auto);
    // Tetrahedra hold no gradient on a Dirichlet boundary, which in a conductor would be a current.
    let may_feed_a_conductor = model.analysis.induces() && model.boundaries.values().any(|entry| entry.data.is_some());
    let has_an_obstacle = names_subdomains || may_feed_a_conductor || model.turns_or_repeats();
    Ok(multipatch.tetrahedra.is_some() && !has_an_obstacle && skin::is_resolved_without_grading(multipatch, model)?)
}

fn resolution(model: &Model, multipatch: &Multipatch) -> Resolution {
    const DEFAULT_DEGREE: usize = 2;
    const DEFAULT_SUBDIVISIONS: usize = 4;
    /// The cells of a drawing are cut into quarters already.
    const FOR_A_DRAWING: usize = 2;
    /// A file of more patches is a mesh, and is fine as it is.
    const MOST_COARSE_PATCHES: usize = 2000;

    let Meshing { degree, subdivisions, max_size, .. } = model.meshing;
    if let Some(level) = Level::of(model) {
        return Resolution {
            degree: level.degree(),
            subdivisions: [1; 3],
            max_size: None,
            level: Some(level),
            merges_spacings: true,
        };
    }
    let is_drawn = model.geometry.has_parts() || (model.turns_or_repeats() && model.geometry.has_bodies());
    let is_from_our_script = multipatch.tetrahedra.as_ref().is_some_and(|tetrahedra| tetrahedra.are_valid);
    let is_fine = is_from_our_script
        || (!model.geometry.patch_files().is_empty() && multipatch.patches.len() > MOST_COARSE_PATCHES);
    let subdivisions = match subdivisions {
        Some(counts) => counts,
        None if max_size.is_some() || is_fine => [1; 3],
        None if is_drawn => [FOR_A_DRAWING; 3],
        None => [DEFAULT_SUBDIVISIONS; 3],
    };
    Resolution {
        degree: degree.unwrap_or(DEFAULT_DEGREE),
        subdivisions,
        max_size,
        level: None,
        merges_spacings: is_drawn,
    }
}

/// The widest gap between faces that are glued, as a share of a patch's thickness.
pub fn gluing_tolerance(model: &Model) -> Result<f64> {
    /// Boxes and rings fit to rounding, and a wedge among them can be far thinner than the default allows.
    const FOR_PARTS: f64 = 1e-7;
    /// Below this, rounding would part faces that are equal.
    const LEAST: f64 = 1e-12;

    let default = if model.geometry.has_bodies() { FOR_PARTS } else { DEFAULT_TOLERANCE };
    let tolerance = model.geometry.tolerance.unwrap_or(default);
    let rule = "the tolerance is a share of a patch's thickness, from 1e-12 to 0.2";
    model.require((LEAST..=WIDEST_TOLERANCE).contains(&tolerance), &["geometry", "tolerance"], rule)?;
    Ok(tolerance)
}

/// Checks each patch, glues them, and checks that they make one body, or two with a gap. A model that we have built `is_valid`.
fn join(
    multipatch: &Multipatch,
    gap: &[Face],
    tolerance: f64,
    is_valid: bool,
    reporter: &Reporter,
) -> Result<Table<PatchId, Links>> {
    if let Some(tetrahedra) = multipatch.tetrahedra.as_ref().filter(|tetrahedra| tetrahedra.are_valid) {
        return Ok(reporter.timed("gluing", || tetrahedra::links(&tetrahedra.nodes)));
    }
    if is_valid && multipatch.tetrahedra.is_none() {
        return reporter
            .timed("gluing", || glue::glue(&Survey::new(multipatch, tolerance).allowing_for_rounding(), reporter));
    }
    reporter.timed("folds", || folds::check(multipatch, reporter))?;
    let survey = Survey::new(multipatch, tolerance);
    let links = reporter.timed("gluing", || glue::glue(&survey, reporter))?;
    reporter.timed("contacts", || contacts::check(&survey, &links, &outer_faces(&links), gap))?;
    Ok(links)
}

/// Takes interior faces out of the boundaries, unless the case puts a condition on one.
fn drop_interior_faces(
    multipatch: &mut Multipatch,
    links: &Table<PatchId, Links>,
    model: &Model,
    reporter: &Reporter,
) -> Result<()> {
    let conditions = Conditions::new(model, &multipatch.boundaries)?;
    let is_interior = |face: &Face| link_at(links, *face).is_some();
    let mut warnings = Vec::new();
    for boundary in &multipatch.boundaries {
        let Some(face) = boundary.members.iter().copied().find(is_interior) else { continue };
        let place = format!("{} near {}", multipatch.describe_face(face), multipatch.face_position(face));
        let fault = format!("`{}` holds an interior face, {place}", boundary.name);
        if let Some(name) = conditions.name_of_entry_naming(face) {
            let message = format!("{fault}, and a boundary condition can stand only on the outside");
            return Err(model.refusal(&["boundary", name], message));
        }
        warnings.push(format!("the boundary {fault}; the patches are glued there, and no condition applies"));
    }
    // A lone patch has a boundary for each side whether its file names them or not.
    if multipatch.patches.len() > 1 {
        reporter.warn_of_each(warnings);
    }
    for boundary in &mut multipatch.boundaries {
        boundary.members.retain(|face| !is_interior(face));
    }
    Ok(())
}

fn split_as_asked(
    multipatch: &mut Multipatch,
    links: Table<PatchId, Links>,
    model: &Model,
) -> Result<Table<PatchId, Links>> {
    let Some(pieces) = model.meshing.split.filter(|&pieces| pieces > 1) else { return Ok(links) };
    let counts = Counts::filled(links.len(), [pieces; 3]);
    split::split(multipatch, &links, &counts).map_err(|error| model.refusal(&["mesh", "split"], error))
}

/// Gives each patch its space, borders and region, and turns it into metres.
fn finish(
    multipatch: Multipatch,
    links: Table<PatchId, Links>,
    spaces: Table<PatchId, Space>,
    model: &Model,
    reporter: &Reporter,
) -> Result<Mesh> {
    assert_eq!(spaces.len(), multipatch.patches.len());
    let mut boundaries = multipatch.boundaries;
    for boundary in &mut boundaries {
        boundary.members.sort();
        boundary.members.dedup();
    }
    let conditions = Conditions::new(model, &boundaries)?;
    let regions = Table::from(multipatch.regions);
    let region_of = region_of_each(&regions, links.len());

    let mut patches: Table<PatchId, Patch> = Vec::with_capacity(links.len()).into();
    for (id, (source, space)) in links.ids().zip(multipatch.patches.into_iter().zip(spaces)) {
        let mut map = source.map;
        map.scale(model.unit.metres());
        let borders = Face::of(id).map(|face| border(face, &links, &conditions));
        patches.push(Patch { map, space, borders, region: region_of[id], is_of_a_tetrahedron: false });
    }
    // The mesh makes links of its own.
    drop(links);
    reporter.check_deadline()?;
    let mut mesh = Mesh::new(patches, regions, boundaries, model, reporter.warnings());
    mesh.renamed_images = multipatch.renamed_images;
    mesh.shape_error = multipatch.shape_error;
    Ok(mesh)
}

fn region_of_each(regions: &Table<RegionId, Group<PatchId>>, patches: usize) -> Table<PatchId, RegionId> {
    let mut region_of = Table::filled(patches, RegionId::default());
    for (id, region) in regions.entries() {
        for &patch in &region.members {
            region_of[patch] = id;
        }
    }
    region_of
}

fn border(face: Face, links: &Table<PatchId, Links>, conditions: &Conditions<'_>) -> Border {
    if let Some(link) = link_at(links, face) {
        return Border::Interface(link);
    }
    match conditions.kind(face) {
        BoundaryKind::Dirichlet => Border::Dirichlet,
        BoundaryKind::Neumann => Border::Neumann,
    }
}
