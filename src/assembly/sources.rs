//! The loads that are not compatible by construction: currents by formula, Neumann data and meshed coils.

use super::compatible::{self, Correction, Piece};
use super::{PatchVectors, Problem, conduction, loads, plausible, winding};
use crate::case::coil::{Coil, Path, Winding};
use crate::geometry::Face;
use crate::mesh::Border;
use crate::mesh::graph::ControlGraph;
use crate::spline::tensor::Basis;
use crate::support::notes;
use crate::support::text::rounded;
use crate::{PatchId, Result, refuse};
use rayon::prelude::*;

/// A larger correction is no longer the mesh's doing.
const REFUSED: f64 = 0.1;
const WORTH_A_WARNING: f64 = 0.01;

/// Square corners alone need about half as much.
const UNEVEN_WINDING: f64 = 0.3;

#[derive(Clone, Copy, PartialEq)]
enum Source {
    Given,
    /// Its path is closed by construction. What is corrected is a cross-section that varies.
    MeshedCoil,
}

fn in_order<T>(results: Vec<Result<T>>) -> Result<Vec<T>> {
    results.into_iter().collect()
}

/// Current densities and Neumann data, which balance only together.
fn fixed_pieces(problem: &Problem<'_>) -> Result<Vec<Piece>> {
    let mesh = problem.mesh;
    let volume = |id: PatchId| {
        let patch = &mesh.patches[id];
        let (density, mut load) = (problem.materials[patch.region].current_density.as_ref()?, Vec::new());
        let added = patch.grid(1).slabs().try_for_each(|slab| {
            let map = patch.map.on(&slab);
            density.on(&map.positions).map(|density| {
                loads::add_current(patch, &Basis::new(&patch.space.knots, &slab), &map, &density, &mut load)
            })
        });
        Some(added.map(|()| Piece {
            patch: id,
            source: format!("region `{}`", mesh.regions[patch.region].name),
            side: None,
            load,
            magnitude: None,
        }))
    };
    let mut pieces = in_order((0..mesh.patches.len()).into_par_iter().map(PatchId::new).filter_map(volume).collect())?;
    let sheet = |(face, data): &(Face, super::problem::FaceData<'_>)| {
        let patch = &mesh.patches[face.patch];
        let grid = patch.grid(1).on_side(face.side);
        let (map, mut load, mut magnitude) = (patch.map.on(&grid), Vec::new(), Vec::new());
        loads::add_sheet(
            patch,
            face.side,
            &Basis::new(&patch.space.knots, &grid),
            &map,
            &data.on(&map.positions)?,
            [&mut load, &mut magnitude],
        );
        Ok(Piece {
            patch: face.patch,
            source: problem.boundary_name(*face),
            side: Some(face.side),
            load,
            magnitude: Some(magnitude),
        })
    };
    pieces.extend(in_order(problem.faces_with_data(Border::Neumann).par_iter().map(sheet).collect())?);
    Ok(pieces)
}

/// `(J, w) = (T, curl w) + ∮ (n × T) · w`, of which the second part counts on Neumann faces.
fn winding_pieces(problem: &Problem<'_>, coil: &Coil, winding: &Winding) -> Vec<Piece> {
    let faces = Face::all(problem.mesh.patches.len()).filter(|&face| problem.mesh.border(face) == Border::Neumann);
    let sheet = |face: Face| {
        let [load, magnitude] = winding::sheet(&problem.mesh.patches[face.patch], face.side, winding, coil.turns)?;
        Some(Piece {
            patch: face.patch,
            source: format!("coil `{}`", coil.name),
            side: Some(face.side),
            load,
            magnitude: Some(magnitude),
        })
    };
    faces.filter_map(sheet).collect()
}

/// Refuses a load that needed a large correction, and records the size of any other.
fn judge(
    problem: &Problem<'_>,
    corrections: Vec<Correction>,
    source_kind: Source,
    sizes: &mut Vec<(String, f64)>,
) -> Result<()> {
    let percent = |share: f64| rounded(100.0 * share, 2);
    let mut open: Vec<&Correction> =
        corrections.iter().filter(|found| source_kind == Source::Given && found.divergence > REFUSED).collect();
    open.sort_by_key(|found| found.source.starts_with("boundary"));
    if let Some(Correction { source, divergence, worst, .. }) = open.first() {
        refuse!(
            "the current of {source} has an open path: {} % of it starts or ends at {}, or contradicts the Neumann data there; close the path, or let it end on a Dirichlet boundary",
            percent(*divergence),
            problem.mesh.describe(*worst)
        );
    }
    for Correction { source, divergence, total, .. } in corrections {
        let net = (total * total - divergence * divergence).max(0.0).sqrt();
        if net > REFUSED {
            refuse!(
                "the net current of {source} contradicts the boundary data by {} %: round every loop on the Neumann boundary, H must add up to the current through the loop; correct `field`, or make more of the boundary Dirichlet",
                percent(net)
            );
        }
        if source_kind == Source::MeshedCoil && total > UNEVEN_WINDING {
            notes::warn(format!(
                "the cross-section of {source} varies, so the density of its wires departs from an even one by {} %",
                percent(total)
            ));
        } else if source_kind == Source::Given && total > WORTH_A_WARNING {
            notes::warn(format!(
                "the current of {source} was corrected by {} % to make it free of divergence",
                percent(total)
            ));
        }
        notes::detail(format!("correction of {source}: {total:.2e}"));
        sizes.push((source, total));
    }
    Ok(())
}

/// For each load, its compatible direct part.
pub fn corrected_loads(
    problem: &Problem<'_>,
    graph: &ControlGraph<'_>,
    sizes: &mut Vec<(String, f64)>,
) -> Result<Vec<PatchVectors>> {
    let mut correct = |pieces: Vec<Piece>, kind: Source| {
        let (load, corrections) = compatible::correct(graph, pieces)?;
        judge(problem, corrections, kind, sizes).map(|()| load)
    };
    plausible::warn_of_parts_in_the_feed(problem);
    let mut all = vec![correct(fixed_pieces(problem)?, Source::Given)?];
    for coil in &problem.coils {
        all.push(match &coil.path {
            Path::Wound(winding) => {
                plausible::check_winding(problem, coil, winding)?;
                correct(winding_pieces(problem, coil, winding), Source::Given)?
            }
            Path::Open { region, .. } | Path::Closed { region, .. } => {
                let flow = conduction::Flow::new(problem, graph, coil, region)
                    .map_err(|error| error.at(format!("coil `{}`", coil.name)))?;

                flow.scaled(correct(flow.pieces(), Source::MeshedCoil)?)
            }
        });
    }
    Ok(all)
}
