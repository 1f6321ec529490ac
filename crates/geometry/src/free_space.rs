//! Magnets and coils alone in open air. Their field is an integral over them, so the air needs no mesh.
//!
//! Each part is cut into patches in its own frame, and each copy of it is put in its place.

use crate::limits::ROUNDING;
use crate::multipatch::AIR;
use crate::parts::{self, Regions};
use crate::reduction::Reduction;
use crate::{Multipatch, drawn, mesher, separation};
use cotree_model::coil::Path;
use cotree_model::{Analysis, Form, Law, MU_0, Model, Part, Region, Section};
use cotree_spline::nurbs::{Nurbs, WEIGHT, cartesian, homogeneous};
use cotree_support::{Bounds, Parallel, Reporter, Result};
use std::ops::Range;

/// Within these, a magnet answers the field so weakly that a few passes find its answer.
const PERMEABILITIES: Range<f64> = 0.7..1.5;
/// As a share of the device. The force between bodies that are nearer is left to a mesh, since its integral is singular.
const LEAST_GAP_FOR_A_FORCE: f64 = 1e-4;

fn is_a_plain_magnet(region: &Region) -> bool {
    let is_weak =
        matches!(region.law, Law::Linear { reluctivity } if PERMEABILITIES.contains(&(MU_0 * reluctivity).recip()));
    let is_uniform = region.remanence.as_ref().is_none_or(|remanence| remanence.nominal().constant().is_some());
    is_weak && is_uniform && region.current_density.is_none()
}

fn is_a_whole_outline(part: &Part) -> bool {
    let stays_in_its_section = part.poses().all(|pose| pose.in_section == [0.0; 2]);
    part.region != AIR && part.finish.is_none() && !matches!(part.form, Form::Step(_)) && stays_in_its_section
}

/// Whether all its sources are given or weakly induced, in space that is empty without end. Parts that share an axis are left to the built-in mesher.
fn suits(model: &Model) -> bool {
    let geometry = &model.geometry;
    let has_no_wall = geometry.is_open() && model.boundaries.is_empty() && model.symmetry.mirrors.is_empty();
    let names_no_patches = geometry.regions.is_empty() && geometry.boundaries.is_empty();
    let air_is_empty = model.regions.get(AIR).is_none_or(|air| air.law.is_vacuum() && air.remanence.is_none());
    let has_given_sources = model.analysis == Analysis::Static
        && model.circuit.is_none()
        && model.regions.values().all(is_a_plain_magnet)
        && model.coils.iter().all(|coil| matches!(coil.path, Path::Wound(_) | Path::Polygon(_)));
    has_no_wall
        && names_no_patches
        && air_is_empty
        && has_given_sources
        && model.outputs.exact_b.is_none()
        && mesher::takes_gmsh(model)
        && drawn::outline::check_count(model).is_ok()
        && geometry.all_parts().iter().all(is_a_whole_outline)
}

/// The patches of a form in its own frame, from the built-in mesher.
fn patches_of(form: &Form, model: &Model) -> Option<Vec<Nurbs>> {
    const REGION: &str = "part";
    let mut alone = Model { unit: model.unit, ..Model::default() };
    alone.geometry.source.clone_from(&model.geometry.source);
    alone.geometry.parts = vec![Part::plain(REGION, form.clone())];
    alone.geometry.section = if matches!(form, Form::Revolved { .. }) { Section::Rz } else { Section::Xy };
    alone.meshing.level = Some(1);
    alone.origin = model.origin.clone();
    let multipatch = drawn::build(&alone, &Reduction::default(), &Reporter::quiet()).ok()?;
    let members = &multipatch.regions.iter().find(|region| region.name == REGION)?.members;
    (!members.is_empty()).then(|| members.iter().map(|&patch| multipatch.patches[patch].map.clone()).collect())
}

fn bounds_of(maps: &[Nurbs]) -> Bounds {
    Bounds::around(maps.iter().flat_map(|map| &map.points).map(|&point| cartesian(point)))
}

fn lie_apart(solids: &[Vec<Nurbs>], model: &Model) -> bool {
    let bounds: Vec<Bounds> = solids.iter().map(|maps| bounds_of(maps)).collect();
    let size = parts::hull(bounds.iter().copied()).map_or(0.0, |device| device.diagonal());
    let least_gap = size * if model.outputs.forces.is_empty() { -ROUNDING } else { LEAST_GAP_FOR_A_FORCE };
    let is_clear_of_earlier = |solid: usize| {
        let mut near = (0..solid).filter(|&other| bounds[other].meets(&bounds[solid].grown(least_gap.abs())));
        near.all(|other| {
            let clears =
                |ours: &Nurbs| solids[other].iter().all(|theirs| separation::are_apart(ours, theirs, least_gap));
            solids[solid].iter().all(clears)
        })
    };
    (0..solids.len()).map_on_threads(is_clear_of_earlier).all(|is_clear| is_clear)
}

/// The patches of all parts, with no air round them. Nothing, unless the model is of this kind and no part cuts another.
pub fn bodies(model: &Model, reporter: &Reporter) -> Result<Option<Multipatch>> {
    if !suits(model) {
        return Ok(None);
    }
    let mut regions = Regions::new(model);
    let mut region_of_solid = Vec::new();
    let mut solids: Vec<Vec<Nurbs>> = Vec::new();
    for (number, part) in model.geometry.all_parts().iter().enumerate() {
        reporter.check_deadline()?;
        let has_an_outline = drawn::outline::of(&part.form, number, model, reporter)?.is_some();
        let Some(maps) = patches_of(&part.form, model).filter(|_| has_an_outline) else { return Ok(None) };
        for pose in part.poses() {
            let mut placed = maps.clone();
            for point in placed.iter_mut().flat_map(|map| &mut map.points) {
                *point = homogeneous(pose.motion.point(cartesian(*point)), point[WEIGHT]);
            }
            solids.push(placed);
            region_of_solid.push(regions.place_of(&part.region, pose.frame));
        }
    }
    if !lie_apart(&solids, model) {
        return Ok(None);
    }
    parts::warn_of_idle_spins(model, reporter);
    let mut multipatch = Multipatch { regions: regions.groups(), ..Multipatch::default() };
    for (maps, region) in solids.into_iter().zip(region_of_solid) {
        for map in maps {
            let patch = multipatch.push(map);
            multipatch.regions[region].members.push(patch);
        }
    }
    Ok(Some(multipatch))
}
