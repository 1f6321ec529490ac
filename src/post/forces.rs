//! Force and torque on a region, by Maxwell's stress averaged over the patches around it.
//!
//! With `g` falling from 1 on the region to 0 across those patches, and `σ = H Bᵀ − (H · B − w) I`,
//!
//! ```text
//! F = −∫ σ grad g − ∫ g J × B        over the patches around the region
//! ```
//!
//! The first term is the virtual work of moving the region while its surroundings deform. The second takes
//! out what currents in the surroundings feel. Any `g` would give the same force for the exact field, so taking `g²`
//! in its place shows how far the computed force can be trusted.

use super::Field;
use crate::assembly::winding;
use crate::case::coil::{Coil, Path};
use crate::geometry::Face;
use crate::mesh::complex::Complex;
use crate::mesh::symmetry::Image;
use crate::spline::nurbs::MapValues;
use crate::spline::quadrature::Grid;
use crate::spline::{indices, trilinear};
use crate::support::notes;
use crate::support::text::rounded;
use crate::{PatchId, Result, Vec3, refuse};
use rayon::prelude::*;

/// The share of a force by which it may be uncertain without a warning.
const DOUBTFUL: f64 = 0.1;

/// A force, and its torque about the origin.
type Wrench = [Vec3; 2];

fn sum(wrenches: impl IntoIterator<Item = Wrench>) -> Wrench {
    wrenches.into_iter().fold([Vec3::ZERO; 2], |sum, next| [sum[0] + next[0], sum[1] + next[1]])
}

fn whole(part: Wrench, images: &[Image]) -> Wrench {
    sum(images.iter().map(|image| image.wrench(part)))
}

/// The function `g` on one patch: a power of the trilinear one with these values at the corners.
#[derive(Clone, Copy)]
struct Weight {
    corners: [f64; 8],
    power: i32,
}

/// Integrates a force density, which is given the point's number, and `g` and its parametric slopes.
fn integrate(
    grid: &Grid,
    map: &MapValues,
    Weight { corners, power }: Weight,
    density: impl Fn(usize, f64, Vec3) -> Vec3,
) -> Wrench {
    sum(indices(grid.dims()).enumerate().map(|(k, index)| {
        let (weight, slopes) = trilinear(&corners, grid.parameters(index));
        let force =
            density(k, weight.powi(power), slopes * (f64::from(power) * weight.powi(power - 1))) * map.volume_at(k);
        [force, map.positions.at(k).cross(force)]
    }))
}

/// `∫ g J × B` over the part of a wound coil that lies in a patch.
fn on_winding(field: &Field<'_>, id: PatchId, coil: &Coil, g: Weight) -> Wrench {
    let mut parts = Vec::new();
    if let Path::Wound(winding) = &coil.path {
        winding::sample(&field.mesh.patches[id], None, winding, |grid, map, sample| {
            let (b, ampere_turns) = (field.b_on(id, grid, map), coil.turns * coil.current);
            parts.push(integrate(grid, map, g, |k, weight, _| {
                sample.density.at(k).cross(b.at(k)) * (weight * ampere_turns)
            }));
        });
    }
    sum(parts)
}

fn in_shell(field: &Field<'_>, id: PatchId, g: Weight) -> Result<Wrench> {
    let patch = &field.mesh.patches[id];
    let material = &field.problem.materials[patch.region];
    let mut parts: Vec<Wrench> = field.problem.coils.iter().map(|coil| on_winding(field, id, coil, g)).collect();
    for slab in patch.grid(1).slabs() {
        let map = patch.map.on(&slab);
        let b = field.b_on(id, &slab, &map);
        let h = field.h_from(id, &b, &map.positions)?;
        let current = material.current_density.as_ref().map(|formula| formula.on(&map.positions)).transpose()?;
        parts.push(integrate(&slab, &map, g, |k, weight, slopes| {
            let (b, h, gradient) = (b.at(k), h.at(k), map.at(k).gradient(slopes));
            let energy = material
                .curve()
                .map_or_else(|| 0.5 * h.dot(h) / material.law.at(0.0).reluctivity, |curve| curve.at(b.norm()).energy);
            let lorentz = current.as_ref().map_or(Vec3::ZERO, |density| density.at(k).cross(b) * weight);
            h * b.dot(gradient) - gradient * (h.dot(b) - energy) + lorentz
        }));
    }
    Ok(sum(parts).map(|vector| -vector))
}

/// Says where the stress around a region is not all that acts on it.
fn warn_of_contacts(field: &Field<'_>, name: &str, inside: &[bool], shell: &[(PatchId, [f64; 8])]) {
    let (mesh, problem) = (field.mesh, field.problem);
    let follows = |coil: &Coil, id: PatchId| match &coil.path {
        Path::Open { region, .. } | Path::Closed { region, .. } => {
            mesh.region(region).is_ok_and(|patches| patches.contains(&id))
        }
        Path::Wound(_) => false,
    };
    let is_solid = |id: PatchId| {
        !problem.materials[mesh.patches[id].region].is_air() || problem.coils.iter().any(|coil| follows(coil, id))
    };
    if let Some(&(id, _)) = shell.iter().find(|own| is_solid(own.0)).filter(|_| !problem.manufactured) {
        notes::warn(format!(
            "region `{name}` touches region `{}` at {}, so its force lacks the pull across the contact and can be far off; leave a thin gap of air",
            mesh.regions[mesh.patches[id].region].name,
            mesh.describe(id)
        ));
    }
    let is_open = |face: &Face| {
        inside[face.patch]
            && mesh.border(*face).link().is_none()
            && !problem.symmetry.mirrors.iter().any(|mirror| mirror.faces.contains(face))
    };
    if let Some(face) = Face::all(inside.len()).find(is_open) {
        notes::warn(format!(
            "region `{name}` reaches {}, and its force lacks the stress there; if that is a plane of symmetry, name it in `[symmetry]`",
            problem.boundary_name(face)
        ));
    }
}

fn on_region(field: &Field<'_>, name: &str) -> Result<Wrench> {
    let (mesh, patches) = (field.mesh, field.mesh.region(name)?);
    let complex = Complex::new(&mesh.links());
    let corners = |id: PatchId| std::array::from_fn::<_, 8, _>(|k| complex.corner(id, [k % 2, k / 2 % 2, k / 4]));
    let (mut inside, mut weights) = (vec![false; mesh.patches.len()], vec![0.0; complex.entities.len()]);
    for &id in &patches {
        inside[id] = true;
        corners(id).into_iter().for_each(|corner| weights[corner] = 1.0);
    }
    let around = mesh.ids().filter(|&id| !inside[id]).map(|id| (id, corners(id).map(|corner| weights[corner])));
    let shell: Vec<(PatchId, [f64; 8])> = around.filter(|own| own.1.contains(&1.0)).collect();
    warn_of_contacts(field, name, &inside, &shell);
    let images = field.problem.symmetry.images_under(|mirror| mirror.faces.iter().any(|face| inside[face.patch]));
    let parts = |power: i32| {
        shell
            .par_iter()
            .map(|&(id, corners)| in_shell(field, id, Weight { corners, power }))
            .collect::<Result<Vec<Wrench>>>()
    };
    let (parts, other) = (parts(1)?, parts(2)?);
    let scale: f64 = parts.iter().map(|part| part[0].norm()).sum();
    let [wrench, other] = [parts, other].map(|parts| whole(sum(parts), &images));
    let doubt = (wrench[0] - other[0]).norm();
    notes::detail(format!("the force on `{name}` is uncertain by about {doubt:.1e} N"));
    if doubt > (DOUBTFUL * wrench[0].norm()).max(1e-6 * scale) {
        notes::warn(format!(
            "the force on region `{name}` is uncertain by about {} N; raise the degree or the subdivisions",
            rounded(doubt, 1)
        ));
    }
    Ok(wrench)
}

fn on_coil(field: &Field<'_>, coil: &Coil) -> Result<Wrench> {
    let winding = match &coil.path {
        Path::Wound(winding) => winding,
        Path::Open { region, .. } | Path::Closed { region, .. } => return on_region(field, region),
    };
    let parts: Vec<Wrench> = (0..field.mesh.patches.len())
        .into_par_iter()
        .map(|index| on_winding(field, PatchId::new(index), coil, Weight { corners: [1.0; 8], power: 1 }))
        .collect();
    Ok(whole(sum(parts), &field.problem.symmetry.images_under(|mirror| mirror.halves(winding))))
}

/// On the region, or else the coil, of this name, together with the mirror images that are one body with it.
pub fn force_and_torque(field: &Field<'_>, name: &str) -> Result<Wrench> {
    let [force, torque] = match field.problem.coils.iter().find(|coil| coil.name == name) {
        _ if field.mesh.region(name).is_ok() => on_region(field, name)?,
        Some(coil) => on_coil(field, coil)?,
        None => refuse!("coil `{name}` has no force, since --manufactured replaces all sources"),
    };
    let case = field.problem.case;
    Ok([force, torque - (case.keys.outputs.torque_center * case.unit()).cross(force)])
}
