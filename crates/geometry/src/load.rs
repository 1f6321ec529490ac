//! From the `[geometry]` table of a case to a model of volumes, each in a region.

use crate::limits::check_patch_count;
use crate::{Multipatch, assign, geopdes, gismo, gmsh, mesher, shapes, sweep};
use cotree_model::{GeometrySource, HIGHEST_LEVEL, Model, Sweep};
use cotree_support::text::{decode, excerpt};
use cotree_support::{Reporter, Result, refuse};

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// The model that a case describes, as volumes with their regions and boundaries.
pub fn load(model: &Model, reporter: &Reporter) -> Result<Multipatch> {
    let mut multipatch = from_source(model, reporter)?;
    if let Some(factor) = model.geometry.scale {
        multipatch.patches.iter_mut().for_each(|patch| patch.map.scale(factor));
    }
    give_volume(&mut multipatch, model)?;
    assign::regions(&mut multipatch, model, reporter)?;
    Ok(multipatch)
}

/// Whether we mesh all that lies within a box or a cylinder of air, so that the domain has no hole.
pub fn fills_its_air(model: &Model) -> bool {
    model.geometry.has_bodies() || (model.geometry.patch_files().len() == 1 && gmsh::program::has_step_solids(model))
}

/// Where the refinement loop starts: at the level that the model names, or else at the lowest that can serve it. One level
/// must be left above it.
pub fn lowest_level(model: &Model) -> usize {
    // Degree 1 can hold neither a uniform field in the shell of far air, nor the harmonics in a gap.
    let needs_degree_2 = model.applied_field.is_some() || model.rotor.is_some();
    // On tetrahedra it adds nothing to the estimate, and serves only as a start for Newton's method.
    let answers_the_field = model.analysis.induces() || model.has_iron();
    let is_of_no_use = answers_the_field && !model.saturates() && generates_tetrahedra(model);
    let lowest = if needs_degree_2 || is_of_no_use { 2 } else { 1 };
    model.meshing.level.map_or(lowest, |level| level.min(HIGHEST_LEVEL - 1))
}

/// Whether the mesh is one that we have Gmsh make.
fn generates_tetrahedra(model: &Model) -> bool {
    gmsh::program::has_step_solids(model) || (model.geometry.has_bodies() && mesher::takes_gmsh(model))
}

/// Reads a geometry in any known format, which its content tells.
pub fn parse(bytes: &[u8], reporter: &Reporter) -> Result<Multipatch> {
    if gmsh::is_binary(bytes) {
        return gmsh::parse(bytes, reporter);
    }
    if bytes.starts_with(&GZIP_MAGIC) {
        refuse!("the file is compressed; unpack it with gunzip");
    }
    let text = decode(bytes);
    let Some(first) = text.lines().map(str::trim).find(|line| geopdes::is_record(line)) else {
        refuse!("the file holds no geometry; it is empty, or has only comments")
    };
    match first.chars().next() {
        Some('<') => gismo::parse(&text, reporter),
        Some('$') => gmsh::parse(text.as_bytes(), reporter),
        Some('0'..='9') => geopdes::parse(&text),
        _ => refuse!("`{}` begins neither a GeoPDEs, G+Smo or Gmsh geometry nor a case file", excerpt(first)),
    }
}

fn of_file(file: &str, model: &Model, reporter: &Reporter) -> Result<Multipatch> {
    let path = std::path::Path::new(file);
    if let Some(source) = gmsh::program::Source::of(path) {
        return gmsh::program::mesh(path, source, model, reporter).map_err(|error| error.at(file));
    }
    let bytes = model.origin.file(file)?;
    parse(&bytes, reporter).map_err(|error| error.at(file))
}

fn of_files(files: &[String], model: &Model, reporter: &Reporter) -> Result<Multipatch> {
    let path = ["geometry", "file"];
    let mut whole = Multipatch::default();
    for (place, file) in files.iter().enumerate() {
        let multipatch = of_file(file, model, reporter)?;
        model.require(
            place == 0 || multipatch.planar == whole.planar,
            &path,
            "these files must all be planar, or all have volume",
        )?;
        whole.planar = multipatch.planar;
        whole.append(multipatch, &std::path::Path::new(file).file_stem().unwrap_or_default().to_string_lossy());
        check_patch_count(whole.patches.len() as u128)?;
    }
    Ok(whole)
}

fn from_source(model: &Model, reporter: &Reporter) -> Result<Multipatch> {
    match &model.geometry.source {
        &Some(GeometrySource::BuiltIn { shape, patches }) => shapes::build(shape, patches, model),
        Some(GeometrySource::File(file)) => of_file(file, model, reporter),
        Some(GeometrySource::Files(files)) => of_files(files, model, reporter),
        Some(GeometrySource::Bodies(_)) => mesher::build(model, reporter),
        None => Err(model.refusal(&["geometry"], "give exactly one of `shape`, `file` and `air`")),
    }
}

/// Extrudes or revolves planar patches.
fn give_volume(multipatch: &mut Multipatch, model: &Model) -> Result<()> {
    let Some(sweep) = model.geometry.sweep else {
        if multipatch.planar {
            refuse!(
                "{} holds no volume, only planar patches; give one of --extrude LENGTH and --revolve DEGREES",
                model.geometry.patch_files().join(" with ")
            );
        }
        return Ok(());
    };
    let path = ["geometry", if matches!(sweep, Sweep::Extrusion { .. }) { "extrude" } else { "revolve" }];
    model.require(multipatch.planar, &path, "this applies only to planar geometries, and this one has volume")?;
    let swept = match sweep {
        Sweep::Extrusion { length } => sweep::extrude(multipatch, length),
        Sweep::Revolution { degrees, axis } => sweep::revolve(multipatch, degrees, axis),
    };
    swept.map_err(|error| error.at(model.place(&path)))
}
