//! Meshes the solids of a STEP file, and the air round them.
//!
//! Gmsh runs twice. It first [surveys](survey) the solids. They are [matched](matching) with the file's
//! [bodies](assembly) to get their [names], and their [overlaps] are judged. Gmsh then cuts and meshes them.

mod assembly;
mod exchange;
mod geometry;
mod matching;
pub(crate) mod names;
mod omissions;
mod overlaps;
mod strings;
mod survey;

use super::generated::{JOIN, Script};
use super::sizes::Sizes;
use super::syntax::list;
use super::workspace::MAX_BYTES;
use crate::{Group, Multipatch, parts};
use assembly::{Body, Form};
use cotree_model::{GeometrySource, Model, Unit};
use cotree_support::text::{decode, read_bytes};
use cotree_support::{Bounds, Reporter, Result, refuse};
use names::{Names, NamesInCase};
use overlaps::Cut;
use std::path::Path;
use survey::Survey;

const CUT: &str = include_str!("cut.geo");

fn script(text: String, path: &Path) -> Script<'_> {
    Script { text, step_files: vec![path], blame: &|error, _| error }
}

/// The solids of a file, with the names that each answers to. The file states its unit, and is converted to the case's.
struct Contents {
    survey: Survey,
    names: Vec<Names>,
    are_hidden: Vec<bool>,
}

fn contents(path: &Path, model: &Model, reporter: &Reporter) -> Result<Contents> {
    let bodies = assembly::bodies(&decode(&read_bytes(path, MAX_BYTES)?), reporter)?;
    let reply = script(survey::SCRIPT.to_owned(), path).run("", survey::FILE, model, reporter)?;
    let survey = Survey::parse(&decode(&reply.output))?;
    let bodies = bodies_of_solids(&survey, &bodies, model.unit, reporter);
    if survey.solids.is_empty() {
        refuse!("the file holds no solid; export closed solids, and not surfaces or meshes");
    }
    let solids = survey.solids.iter().zip(&bodies).enumerate();
    let names = solids.map(|(place, (solid, body))| Names::new(place, &solid.label, *body)).collect();
    let are_hidden = bodies.iter().map(|body| body.is_some_and(|body| body.is_hidden)).collect();
    Ok(Contents { survey, names, are_hidden })
}

/// The place and the bounds of each solid of a file that answers to a name, or of all.
pub(super) fn solids_called(
    name: Option<&str>,
    path: &Path,
    model: &Model,
    reporter: &Reporter,
) -> Result<Vec<(usize, Bounds)>> {
    let Contents { survey, names, are_hidden } = contents(path, model, reporter)?;
    if name.is_none() {
        let numbered: Vec<String> = (1..=names.len()).map(|number| format!("solid{number}")).collect();
        omissions::warn_of_hidden_solids(&are_hidden, &numbered, reporter);
    }
    let places = name.map_or_else(|| Ok((0..names.len()).collect()), |name| names::places_called(name, &names))?;
    Ok(places.into_iter().map(|place| (place, survey.solids[place].bounds)).collect())
}

pub(crate) fn mesh(path: &Path, model: &Model, reporter: &Reporter) -> Result<Multipatch> {
    let Contents { survey, names, are_hidden } = contents(path, model, reporter)?;
    let names = name_regions(&names, path, model)?;
    omissions::warn_of_hidden_solids(&are_hidden, &names, reporter);
    let cuts = overlaps::resolve(&survey, &names, model.unit, reporter)?;

    let device = parts::hull(survey.solids.iter().map(|solid| solid.bounds)).unwrap_or(survey.solids[0].bounds);
    let sizes = Sizes::new(model, device, 1.0)?;
    let mut text = list("depths", names.iter().map(|name| sizes.of_skin(model.entry_of(name), model)));
    for solid in 0..names.len() {
        text += &list(
            &format!("cutters~{{{solid}}}"),
            cuts.iter().filter(|cut| cut.larger == solid).map(|cut| cut.smaller),
        );
    }
    text = text + CUT + JOIN;
    for solid in 0..names.len() {
        text += &format!("Physical Volume({}) = {{pieces~{{{solid}}}()}};\n", solid + 1);
    }
    text += &format!("Physical Volume({}) = {{air()}};\n", names.len() + 1);

    let regions = names.into_iter().chain([crate::multipatch::AIR.to_owned()]).zip(1..);
    let regions = regions.map(|(name, number)| Group { name, number, members: Vec::new() }).collect();
    let meshed = script(text, path).mesh(&sizes, regions, model, reporter)?;
    check_all_are_meshed(&meshed.multipatch, &cuts)?;
    Ok(meshed.multipatch)
}

/// Warns of the bodies that are left over.
fn bodies_of_solids<'a>(survey: &Survey, bodies: &'a [Body], unit: Unit, reporter: &Reporter) -> Vec<Option<&'a Body>> {
    let (solid, mut unmatched): (Vec<&Body>, Vec<&Body>) = bodies.iter().partition(|body| body.form == Form::Solid);
    let places = matching::bodies_of_solids(&survey.solids, &solid, unit.metres());
    unmatched.extend((0..solid.len()).filter(|&place| !places.contains(&Some(place))).map(|place| solid[place]));
    omissions::warn_of_lost_bodies(&unmatched, survey, solid.len(), reporter);
    places.into_iter().map(|place| Some(solid[place?])).collect()
}

fn name_regions(names: &[Names], path: &Path, model: &Model) -> Result<Vec<String>> {
    // The regions of a file in a list get its name before theirs.
    let prefix = match model.geometry.source {
        Some(GeometrySource::Files(_)) => format!("{} ", path.file_stem().unwrap_or_default().to_string_lossy()),
        _ => String::new(),
    };
    names::of_regions(names, &NamesInCase::new(model, &prefix))
}

/// Only a solid that others fill wholly may be a region without patches.
fn check_all_are_meshed(multipatch: &Multipatch, cuts: &[Cut]) -> Result<()> {
    for (place, Group { name, members, .. }) in multipatch.regions.iter().enumerate() {
        if members.is_empty() && cuts.iter().all(|cut| cut.larger != place) {
            refuse!("gmsh put no elements into solid `{name}`; check that its faces close");
        }
    }
    Ok(())
}
