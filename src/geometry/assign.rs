//! Regions and boundaries that the case file assigns, and names for whatever is left.

use super::model::group_named;
use super::shapes::BOX_SIDES;
use super::{Face, Group, Model};
use crate::case::Case;
use crate::case::keys::Selection;
use crate::spline::indices;
use crate::support::notes;
use crate::{Bounds, PatchId, Result, Vec3};
use std::collections::HashSet;
use std::hash::Hash;

/// Moves `chosen` into the group of this name, out of all others.
fn transfer<T: Copy + Eq + Hash>(groups: &mut Vec<Group<T>>, name: &str, chosen: Vec<T>) {
    let taken: HashSet<T> = chosen.iter().copied().collect();
    groups.iter_mut().for_each(|group| group.members.retain(|member| !taken.contains(member)));
    group_named(groups, name).members.extend(chosen);
}

/// The tests that a selection's `patches` and its `min` and `max` stand for.
fn filters(
    model: &Model,
    case: &Case,
    selection: &Selection,
    path: &[&str],
) -> Result<(impl Fn(PatchId) -> bool + use<>, Bounds)> {
    let count = model.patches.iter().map(|patch| patch.origin.index() + 1).max().unwrap_or(0);
    let numbers =
        selection.patches.iter().flatten().copied().chain(selection.faces.iter().flatten().map(|face| face[0]));
    if let Some(number) = numbers.into_iter().find(|number| !(1..=count).contains(number)) {
        return Err(case.refusal(path, format!("there is no patch {number}; they are numbered from 1 to {count}")));
    }
    let given =
        selection.patches.is_some() || selection.faces.is_some() || selection.min.is_some() || selection.max.is_some();
    case.require(given, path, "choose by number with `patches`, or by position with `min` and `max`")?;
    let listed: Option<HashSet<usize>> = selection.patches.as_ref().map(|numbers| numbers.iter().copied().collect());
    let window = Bounds {
        min: selection.min.unwrap_or(Vec3([f64::NEG_INFINITY; 3])),
        max: selection.max.unwrap_or(Vec3([f64::INFINITY; 3])),
    };
    Ok((move |origin: PatchId| listed.as_ref().is_none_or(|listed| listed.contains(&(origin.index() + 1))), window))
}

/// Leaves every patch in exactly one region.
pub fn regions(model: &mut Model, case: &Case) -> Result<()> {
    let (mut seen, mut twice) = (vec![false; model.patches.len()], None);
    // A group of everything must not take the patches of the materials.
    let mut by_size: Vec<&mut Group<PatchId>> = model.regions.iter_mut().rev().collect();
    by_size.sort_by_key(|region| region.members.len());
    for region in by_size {
        region.members.sort();
        region.members.dedup();
        twice = twice.or(region.members.iter().copied().find(|&patch| seen[patch]));
        region.members.retain(|&patch| !std::mem::replace(&mut seen[patch], true));
    }
    if let Some(patch) = twice {
        notes::warn(format!("{} lies in several regions, and goes to the smallest of them", model.describe(patch)));
    }
    let rest: Vec<PatchId> = PatchId::all(seen.len()).filter(|&patch| !seen[patch]).collect();
    if !rest.is_empty() {
        group_named(&mut model.regions, "domain").members.extend(rest);
    }
    for (number, selection) in case.keys.geometry.regions.iter().enumerate() {
        let path = ["geometry", "regions", &number.to_string()];
        case.require(selection.faces.is_none(), &path, "a region has `patches`, not `faces`")?;
        let (listed, window) = filters(model, case, selection, &path)?;
        let chosen = PatchId::all(seen.len())
            .filter(|&id| listed(model.patches[id].origin) && window.contains(model.patches[id].map.center()));
        let chosen: Vec<PatchId> = chosen.collect();
        case.require(!chosen.is_empty(), &path, "no such patch has its centre between `min` and `max`")?;
        transfer(&mut model.regions, &selection.name, chosen);
    }
    Ok(())
}

/// Leaves every outer face in a boundary. Those that nobody names go by the side of the bounding box that
/// they lie on, or else are `other`.
pub fn boundaries(model: &mut Model, case: &Case, outer: &[Face]) -> Result<()> {
    let extent = |face: &Face| {
        let map = &model.patches[face.patch].map;
        Bounds::around(
            indices([4, 4, 1]).map(|[s, t, _]| map.at(face.side.point(s as f64 / 3.0, t as f64 / 3.0)).position),
        )
    };
    let extents: Vec<Bounds> = outer.iter().map(extent).collect();
    let whole = Bounds::around(extents.iter().flat_map(|extent| [extent.min, extent.max]));
    let slack = 1e-6 * whole.diagonal();
    for (number, selection) in case.keys.geometry.boundaries.iter().enumerate() {
        let path = ["geometry", "boundaries", &number.to_string()];
        let (listed, window) = filters(model, case, selection, &path)?;
        let written = |face: &Face| [model.patches[face.patch].origin.index() + 1, face.side.index() + 1];
        if let Some([patch, side]) =
            selection.faces.iter().flatten().find(|&wanted| !outer.iter().any(|face| written(face) == *wanted))
        {
            return Err(case.refusal(
                &path,
                format!(
                    "patch {patch} side {side} is an interior face or no face at all, so it takes no boundary condition"
                ),
            ));
        }
        let fits = |(face, extent): &(&Face, &Bounds)| {
            let placed = window.grown(slack).contains(extent.min) && window.grown(slack).contains(extent.max);
            placed
                && listed(model.patches[face.patch].origin)
                && selection.faces.as_ref().is_none_or(|faces| faces.contains(&written(face)))
        };
        let chosen: Vec<Face> = outer.iter().zip(&extents).filter(fits).map(|(face, _)| *face).collect();
        case.require(!chosen.is_empty(), &path, "no such outer face lies wholly between `min` and `max`")?;
        transfer(&mut model.boundaries, &selection.name, chosen);
    }
    let named: HashSet<Face> = model.boundaries.iter().flat_map(|boundary| boundary.members.iter().copied()).collect();
    let plane = |extent: &Bounds| {
        let lies_on = |&k: &usize| {
            if k % 2 == 0 {
                extent.max[k / 2] <= whole.min[k / 2] + slack
            } else {
                extent.min[k / 2] >= whole.max[k / 2] - slack
            }
        };
        (0..6).find(lies_on).unwrap_or(6)
    };
    let mut rest: Vec<(usize, Face)> = outer
        .iter()
        .zip(&extents)
        .filter(|(face, _)| !named.contains(face))
        .map(|(face, extent)| (plane(extent), *face))
        .collect();
    rest.sort();
    for same in rest.chunk_by(|a, b| a.0 == b.0) {
        let mut name = BOX_SIDES.get(same[0].0).copied().unwrap_or("other").to_owned();
        while model.boundaries.iter().any(|boundary| boundary.name == name) {
            name += "_rest";
        }
        group_named(&mut model.boundaries, &name).members.extend(same.iter().map(|entry| entry.1));
    }
    Ok(())
}
