//! Cuts patches into pieces of the same shape. The pieces inherit their gluing, so no tolerance enters again.

use super::complex::Complex;
use super::frame::{Frame, Link, Links, sheets};
use crate::geometry::model::ModelPatch;
use crate::geometry::{Face, Model, check_patch_count};
use crate::spline::{Side, flat, indices, volume};
use crate::support::notes;
use crate::{PatchId, Result};
use rayon::prelude::*;

fn pieces(patch: &ModelPatch, counts: [usize; 3]) -> Vec<ModelPatch> {
    let cut = |whole: &ModelPatch, d: usize, k: usize| {
        let ([from, to], mut piece) =
            ([k, k + 1].map(|k| whole.spacing[d].at(k as f64 / counts[d] as f64)), whole.clone());
        if counts[d] > 1 {
            (piece.map, piece.spacing[d]) = (whole.map.part(d, from, to), whole.spacing[d].part(from, to));
        }
        piece
    };
    (0..3).rev().fold(vec![patch.clone()], |wholes, d| {
        wholes.iter().flat_map(|whole| (0..counts[d]).map(move |k| cut(whole, d, k))).collect()
    })
}

fn lies_on(index: [usize; 3], counts: [usize; 3], side: Side) -> bool {
    index[side.normal()] == if side.is_high() { counts[side.normal()] - 1 } else { 0 }
}

/// Cuts each patch into `counts` pieces per direction, which must agree across interfaces.
pub fn split(model: &mut Model, links: &[Links], counts: &[[usize; 3]]) -> Result<Vec<Links>> {
    check_patch_count(counts.iter().map(|own| own.iter().map(|&count| count as f64).product::<f64>()).sum())?;
    let all = model.patches.par_iter().zip(counts).map(|(patch, &counts)| pieces(patch, counts)).collect();
    let on_face = |face: Face| {
        let own = counts[face.patch];
        (0..volume(own))
            .zip(indices(own))
            .filter(|piece| lies_on(piece.1, own, face.side))
            .map(|piece| piece.0)
            .collect()
    };
    let starts = model.replace_patches(all, on_face);
    let piece = |patch: PatchId, index: [usize; 3]| PatchId::new(starts[patch] + flat(counts[patch], index));
    let link = |patch: PatchId, mut index: [usize; 3], side: Side| {
        let d = side.normal();
        if !lies_on(index, counts[patch], side) {
            index[d] = if side.is_high() { index[d] + 1 } else { index[d] - 1 };
            let frame = Frame { flip: std::array::from_fn(|axis| axis == d), ..Frame::IDENTITY };
            return Some(Link { patch: piece(patch, index), frame });
        }
        let outer = links[patch][side.index()]?;
        let (mut beyond, face) = (outer.frame.index(index, counts[patch]), outer.face(side));
        beyond[face.side.normal()] = if face.side.is_high() { counts[face.patch][face.side.normal()] - 1 } else { 0 };
        Some(Link { patch: piece(face.patch, beyond), frame: outer.frame })
    };
    Ok(PatchId::all(links.len())
        .flat_map(|patch| indices(counts[patch]).map(move |index| Side::ALL.map(|side| link(patch, index, side))))
        .collect())
}

/// Halves every patch that meets itself, and those that must be cut with it, until all corners are distinct.
pub fn separate(model: &mut Model, mut links: Vec<Links>) -> Result<Vec<Links>> {
    loop {
        let complex = Complex::new(&links);
        let closed: Vec<Option<usize>> =
            PatchId::all(links.len()).map(|patch| complex.closed_direction(patch)).collect();
        let culprits: Vec<PatchId> = PatchId::all(links.len()).filter(|&patch| closed[patch].is_some()).collect();
        if culprits.is_empty() {
            return Ok(links);
        }
        notes::warn_of_each(
            culprits
                .iter()
                .map(|&patch| format!("{} is glued to itself, and was split in two", model.describe(patch)))
                .collect(),
        );
        let mut counts = vec![[1; 3]; links.len()];
        for sheet in
            sheets(&links).iter().filter(|sheet| sheet.members.iter().any(|&(patch, d, _)| closed[patch] == Some(d)))
        {
            sheet.members.iter().for_each(|&(patch, d, _)| counts[patch][d] = 2);
        }
        links = split(model, &links, &counts)?;
    }
}
