//! From the `[geometry]` table of a case to a model of volumes, each in a region.

use crate::limits::check_patch_count;
use crate::{Multipatch, assign, geopdes, gismo, gmsh, mesher, shapes, sweep};
use cotree_model::{GeometrySource, Model, Sweep};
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

/// Whether the mesh is one that we have Gmsh make.
pub(crate) fn generates_tetrahedra(model: &Model) -> bool {
    gmsh::program::has_step_solids(model) || (model.geometry.has_bodies() && mesher::takes_tetrahedra(model))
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
