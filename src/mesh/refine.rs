//! The solution's knots: the geometry's own, made to agree across interfaces, and then subdivided.

use super::frame::{Links, Sheet, sheets};
use crate::geometry::Model;
use crate::spline::indices;
use crate::spline::knots::{KNOT_TOLERANCE, Knots};
use crate::spline::space::Space;
use crate::support::notes;
use crate::{PatchId, Result, refuse};

/// All edges, and all matrix entries of one patch, are counted in 32 bits.
pub const MAX_LOCAL_DOFS: f64 = 4e9;
pub const MAX_PATCH_ENTRIES: f64 = 2e9;

pub struct Resolution {
    pub degree: usize,
    pub subdivisions: [usize; 3],
    pub max_size: Option<f64>,
}

/// A knot span of the geometry, with the multiplicity of the solution's knot at its end.
struct Span {
    ends: [f64; 2],
    multiplicity: usize,
    elements: f64,
}

/// The knots of all members of a sheet. The solution is no smoother there than any of the maps.
fn common_knots(model: &Model, sheet: &Sheet, degree: usize, warnings: &mut Vec<String>) -> Vec<(f64, usize)> {
    let mut all = Vec::new();
    for &(patch, d, reversed) in &sheet.members {
        let knots = &model.patches[patch].map.knots[d];
        for (knot, times) in knots.interior() {
            let multiplicity = (degree + times).saturating_sub(knots.degree()).max(1);
            let ways = [reversed, !reversed].into_iter().take(1 + usize::from(sheet.twisted));
            all.extend(ways.map(|reversed| (if reversed { 1.0 - knot } else { knot }, multiplicity)));
        }
    }
    all.sort_by(|a, b| a.0.total_cmp(&b.0));
    let merge = |same: &[(f64, usize)]| (same[same.len() / 2].0, same.iter().map(|knot| knot.1).max().unwrap_or(1));
    let common: Vec<(f64, usize)> = all.chunk_by(|a, b| b.0 - a.0 <= KNOT_TOLERANCE).map(merge).collect();
    if let Some(&(patch, d, _)) =
        sheet.members.iter().find(|&&(patch, d, _)| model.patches[patch].map.knots[d].interior().count() < common.len())
    {
        warnings.push(format!(
            "{} has other knots along {} than the patches glued to it; all get the knots of both",
            model.describe(patch),
            ["u", "v", "w"][d]
        ));
    }
    common
}

/// How many elements keep one span below `max_size` in every member.
fn elements_for_size(model: &Model, sheet: &Sheet, [from, to]: [f64; 2], max_size: f64) -> f64 {
    let fastest = |&(patch, d, reversed): &(PatchId, usize, bool)| {
        let speed = |index: [usize; 3]| {
            let mut at = index.map(|k| 0.25 * k as f64);
            let along = from + (to - from) * at[d].clamp(1e-9, 1.0 - 1e-9);
            at[d] = if reversed { 1.0 - along } else { along };
            model.patches[patch].map.at(at).tangents[d].norm()
        };
        let sparse = model.patches[patch].map.points.len() == 8;
        indices([5; 3]).filter(|index| !sparse || index.iter().all(|k| k % 4 == 0)).map(speed).fold(0.0, f64::max)
    };
    let longest = max_size * (1.0 + 1e-9) / (sheet.members.iter().map(fastest).fold(0.0, f64::max) * (to - from));
    let (patch, d, _) = sheet.members[0];
    let spacing = model.patches[patch].spacing[d];
    let fits = |count: f64| {
        (0..count as usize).all(|k| spacing.at((k + 1) as f64 / count) - spacing.at(k as f64 / count) <= longest)
    };
    let mut count = (1.0 / longest).ceil().max(1.0);
    while count < 1e5 && !fits(count) {
        count += (count / 50.0).ceil();
    }
    count
}

fn spans(model: &Model, sheet: &Sheet, resolution: &Resolution, warnings: &mut Vec<String>) -> Vec<Span> {
    let least = sheet.members.iter().map(|member| resolution.subdivisions[member.1]).max().unwrap_or(1) as f64;
    let (mut spans, mut start) = (Vec::new(), 0.0);
    for (end, multiplicity) in common_knots(model, sheet, resolution.degree, warnings).into_iter().chain([(1.0, 1)]) {
        let ends = [std::mem::replace(&mut start, end), end];
        let needed = |ends| resolution.max_size.map_or(1.0, |size| elements_for_size(model, sheet, ends, size));
        let mirrored = if sheet.twisted { needed([1.0 - end, 1.0 - ends[0]]) } else { 1.0 };
        spans.push(Span { ends, multiplicity, elements: least.max(needed(ends)).max(mirrored) });
    }
    spans
}

fn check_size(model: &Model, counts: &[[f64; 3]], degree: f64) -> Result<()> {
    let edges = |n: &[f64; 3]| 3.0 * n[0] * n[1] * n[2] - n[0] * n[1] - n[1] * n[2] - n[0] * n[2];
    let total: f64 = counts.iter().map(edges).sum();
    if total > MAX_LOCAL_DOFS {
        refuse!(
            "the mesh would have {total:.1e} unknowns, more than the limit of {MAX_LOCAL_DOFS:e}; use fewer subdivisions"
        );
    }
    let entries = |n: &[f64; 3]| 1.5 * edges(n) * n.iter().map(|n| n.min(2.0 * degree + 1.0)).product::<f64>();
    if let Some(patch) = PatchId::all(counts.len()).find(|&patch| entries(&counts[patch]) > MAX_PATCH_ENTRIES) {
        refuse!(
            "{} would have {:.0} unknowns, and more matrix entries than the limit of {MAX_PATCH_ENTRIES:e}; use --split with fewer subdivisions",
            model.describe(patch),
            edges(&counts[patch])
        );
    }
    Ok(())
}

pub fn spaces(model: &Model, links: &[Links], resolution: &Resolution) -> Result<Vec<Space>> {
    let (sheets, mut warnings, degree) = (sheets(links), Vec::new(), resolution.degree);
    let plans: Vec<Vec<Span>> = sheets.iter().map(|sheet| spans(model, sheet, resolution, &mut warnings)).collect();
    let mut counts = vec![[0.0; 3]; links.len()];
    for (sheet, spans) in sheets.iter().zip(&plans) {
        let count =
            degree as f64 + spans.iter().map(|span| span.elements + (span.multiplicity - 1) as f64).sum::<f64>();
        sheet.members.iter().for_each(|&(patch, d, _)| counts[patch][d] = count);
    }
    check_size(model, &counts, degree as f64)?;
    notes::warn_of_each(warnings);
    let mut spaces = vec![Space { knots: [1; 3].map(Knots::bezier) }; links.len()];
    for (sheet, spans) in sheets.iter().zip(&plans) {
        let spacing = model.patches[sheet.members[0].0].spacing[sheet.members[0].1];
        let cut = |&Span { ends: [from, to], multiplicity, elements }: &Span| {
            (1..elements as usize)
                .map(move |k| (from + (to - from) * spacing.at(k as f64 / elements), 1))
                .chain((to < 1.0).then_some((to, multiplicity)))
        };
        let knots = Knots::new(degree, spans.iter().flat_map(cut));
        for &(patch, d, reversed) in &sheet.members {
            spaces[patch].knots[d] = if reversed { knots.reversed() } else { knots.clone() };
        }
    }
    Ok(spaces)
}
