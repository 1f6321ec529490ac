//! Sources that can be solved for, but are unlikely to be what the user meant.

use super::problem::FaceData;
use super::{Problem, winding};
use crate::case::coil::{Coil, Path, Winding};
use crate::geometry::Face;
use crate::mesh::symmetry::Mirror;
use crate::mesh::{Border, Patch};
use crate::spline::indices;
use crate::support::notes;
use crate::support::text::rounded;
use crate::{Result, Vec3, refuse};
use rayon::prelude::*;

/// The kind that a mirror has, and the one that would suit a field which it reverses.
fn advice(problem: &Problem<'_>, mirror: &Mirror) -> String {
    let rule = match problem.mesh.border(mirror.faces[0]) {
        Border::Dirichlet => "which is Dirichlet, so that no flux can cross it",
        _ => "which is Neumann, so that flux must cross it at right angles",
    };
    format!("the mirror `{}`, {rule}; change its kind in `[boundary]`", mirror.name)
}

/// A source that a mirror cuts must be its own image.
pub fn check_mirrors(problem: &Problem<'_>) -> Result<()> {
    let (case, mesh) = (problem.case, problem.mesh);
    for mirror in &problem.symmetry.mirrors {
        let contradicts = |field: Vec3| (mirror.image.field(field) - field).norm() > 1e-6 * field.norm();
        if case.keys.sources.applied_field.is_some_and(contradicts) {
            return Err(case.refusal(
                &["sources", "applied_field"],
                format!("this field contradicts {}", advice(problem, mirror)),
            ));
        }
        let is_reversed = |coil: &&Coil| matches!(&coil.path, Path::Wound(winding) if mirror.halves(winding) && contradicts(winding.axis()));
        if let Some(coil) = problem.coils.iter().find(is_reversed) {
            return Err(case.refusal(
                &["coils", &coil.name],
                format!("the field of this coil contradicts {}", advice(problem, mirror)),
            ));
        }
        let remanence =
            |region: usize| problem.materials[region].remanence.as_ref().and_then(|formula| formula.constant());
        if let Some(region) = mirror
            .faces
            .iter()
            .map(|face| mesh.patches[face.patch].region)
            .find(|&region| remanence(region).is_some_and(contradicts))
        {
            notes::warn(format!(
                "the magnet `{}` meets an image that is magnetised otherwise at {} unless that is meant",
                mesh.regions[region].name,
                advice(problem, mirror)
            ));
        }
    }
    Ok(())
}

/// The boundary brings in an applied field as it would be in air, so it must lie in air.
pub fn warn_of_parts_in_the_feed(problem: &Problem<'_>) {
    let mesh = problem.mesh;
    let is_air = |patch: &Patch| problem.materials[patch.region].is_air();
    let feeds = |face: Face| {
        let normal = || mesh.patches[face.patch].map.at(face.side.point(0.5, 0.5)).cofactor(face.side.normal()).unit();
        match problem.face_data(face) {
            Some(FaceData::PotentialOf(b)) => normal().dot(b).abs() > 1e-6 * b.norm(),
            Some(FaceData::Uniform(h)) => normal().cross(h).norm() > 1e-6 * h.norm(),
            _ => false,
        }
    };
    let outer = Face::all(mesh.patches.len()).filter(|&face| mesh.border(face).link().is_none());
    if let Some(face) = outer
        .filter(|face| !is_air(&mesh.patches[face.patch]))
        .find(|&face| feeds(face))
        .filter(|_| mesh.patches.iter().any(is_air))
    {
        notes::warn(format!(
            "region `{}` reaches {}, which imposes the applied field on it as if it were air",
            mesh.regions[mesh.patches[face.patch].region].name,
            problem.boundary_name(face)
        ));
    }
}

/// The length of wire within a patch, and its integral of the width that the splines resolve across the wire.
fn survey(patch: &Patch, winding: &Winding) -> [f64; 2] {
    let (breaks, mut sums) = (patch.space.knots.each_ref().map(|knots| knots.breaks()), [0.0; 2]);
    let element =
        |d: usize, t: f64| breaks[d].windows(2).find(|ends| t <= ends[1]).map_or(1.0, |ends| ends[1] - ends[0]);
    winding::sample(patch, None, winding, |grid, map, sample| {
        for (point, index) in
            indices(grid.dims()).enumerate().filter(|&(point, _)| sample.density.at(point) != Vec3::ZERO)
        {
            let across = |d: usize| {
                sample.density.at(point).cross(map.tangents[d].at(point)).norm() * element(d, grid.parameters(index)[d])
            };
            sums[0] += sample.density.at(point).norm() * map.volume_at(point);
            sums[1] += (0..3).map(across).fold(0.0, f64::max) / patch.space.degree() as f64 * map.volume_at(point);
        }
    });
    sums
}

/// Refuses a coil outside the mesh. Warns of one that the boundary cuts, that runs through steel, or that is too slender.
pub fn check_winding(problem: &Problem<'_>, coil: &Coil, winding: &Winding) -> Result<()> {
    /// Where the resolved width is this share of the section, a self-inductance is about 3 % low.
    const COARSE: f64 = 0.85;
    let (mesh, name) = (problem.mesh, &coil.name);
    let surveys: Vec<[f64; 2]> = mesh.patches.par_iter().map(|patch| survey(patch, winding)).collect();
    let [length, width] = [0, 1].map(|k| surveys.iter().map(|own| own[k]).sum::<f64>());
    let copies = problem.symmetry.images_under(|mirror| mirror.halves(winding)).len() as f64;
    let share = copies * length * winding.thickness() * winding.height / winding.volume();
    if share < 1e-6 {
        refuse!(
            "coil `{name}` lies outside the mesh, or is far smaller than its elements; check its `center`, its radii and the `unit`"
        );
    }
    if width / length > COARSE * winding.thickness().max(winding.height) {
        notes::warn(format!(
            "coil `{name}` is too slender for its elements, so its own flux linkage and the energy come out too low; subdivide more, or make the air a cylinder about its axis"
        ));
    }
    if share < 0.95 {
        notes::warn(format!(
            "only {} % of coil `{name}` lies within the mesh; if the rest is its mirror image, say so in `[symmetry]`",
            rounded(100.0 * share, 2)
        ));
    }
    let in_parts = || mesh.patches.iter().zip(&surveys).filter(|(patch, _)| !problem.materials[patch.region].is_air());
    let share = in_parts().map(|own| own.1[0]).sum::<f64>() / length;
    if let Some((patch, _)) =
        in_parts().max_by(|a, b| a.1[0].total_cmp(&b.1[0])).filter(|_| (0.02..0.999).contains(&share))
    {
        notes::warn(format!(
            "{} % of the winding of coil `{name}` runs through region `{}`",
            rounded(100.0 * share, 2),
            mesh.regions[patch.region].name
        ));
    }
    Ok(())
}
