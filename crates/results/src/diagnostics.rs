//! Warnings that only the solution can give: of a wall that is too near, and of steel beyond its table.

use crate::field::Field;
use cotree_geometry::Face;
use cotree_mesh::symmetry::Image;
use cotree_model::MU_0;
use cotree_model::coil::Path;
use cotree_model::material::bh_curve::BhCurve;
use cotree_support::text::{percent, rounded};
use cotree_support::{Bounds, Parallel, PatchId, Reporter, Result, Vec3};
use std::f64::consts::PI;

/// The share of the field at a point that may be the wall's doing.
const HARMLESS_WALL: f64 = 0.03;
/// Where the field nearly vanishes, the wall's is held against this share of the largest instead.
const WEAKEST_FIELD: f64 = 1e-3;

/// The share of a region's volume that may lie beyond its table. The field at corners is beyond any.
const HARMLESS_VOLUME: f64 = 0.05;
/// A table whose last slope `dB / dH` is below this has reached saturation, and the slope of vacuum continues it well.
const SATURATED_SLOPE: f64 = 10.0 * MU_0;

pub(crate) fn warn(field: &Field<'_>, reporter: &Reporter) -> Result<()> {
    if field.problem.manufactured {
        return Ok(());
    }
    for (id, region) in field.mesh.regions.entries() {
        if let Some(curve) = field.problem.materials[id].curve() {
            warn_of_short_table(field, &region.name, &region.members, curve, reporter);
        }
    }
    warn_of_wall(field, reporter)
}

#[derive(Clone, Copy, Default)]
struct Excess {
    volume: f64,
    volume_beyond: f64,
    /// `∫ |B|` over the volume beyond.
    flux_beyond: f64,
}

fn excess(field: &Field<'_>, id: PatchId, limit: f64) -> Excess {
    let patch = &field.mesh.patches[id];
    let mut excess = Excess::default();
    for slab in patch.grid(0).slabs() {
        let map = patch.map.on(&slab);
        let b = field.b_on(id, &slab, &map);
        for point in 0..map.size() {
            let volume = map.volume_at(point);
            excess.volume += volume;
            let in_steel = b.at(point).norm() / field.material(id).law.fill();
            if in_steel > limit {
                excess.volume_beyond += volume;
                excess.flux_beyond += volume * in_steel;
            }
        }
    }
    excess
}

/// Whether steel lies beyond the end of a table whose slope jumps there, from one of its own to that of vacuum.
pub(crate) fn straddles_a_kink(field: &Field<'_>) -> bool {
    /// A smaller jump is no worse than the bends within a table.
    const LEAST_JUMP: f64 = 1.5;
    field.mesh.ids().any(|patch| {
        let end = field.material(patch).curve().map(BhCurve::table_end);
        let in_steel = || field.b_within(patch, [0.5; 3]).norm() / field.material(patch).law.fill();
        end.is_some_and(|end| end.permeability > LEAST_JUMP * MU_0 && in_steel() > end.b)
    })
}

fn warn_of_short_table(field: &Field<'_>, name: &str, patches: &[PatchId], curve: &BhCurve, reporter: &Reporter) {
    let end = curve.table_end();
    if end.permeability < SATURATED_SLOPE {
        return;
    }
    let parts: Vec<Excess> = patches.iter().map_on_threads(|&patch| excess(field, patch, end.b)).collect();
    let total = |measure: fn(&Excess) -> f64| parts.iter().map(measure).sum::<f64>();
    let volume_beyond = total(|part| part.volume_beyond);
    let share = volume_beyond / total(|part| part.volume);
    if share > HARMLESS_VOLUME {
        reporter.warn(format!(
            "the BH table of region `{name}` ends at {} T, short of saturation, but {} % of the region lies beyond it, \
             at {} T on average; there the steel is taken to be saturated, so extend the table",
            rounded(end.b, 3),
            percent(share),
            rounded(total(|part| part.flux_beyond) / volume_beyond, 3)
        ));
    }
}

/// A piece of the wall.
#[derive(Clone, Copy)]
struct ExcessTile {
    position: Vec3,
    /// `n dS`, outwards.
    area: Vec3,
    /// Without the applied field.
    b: Vec3,
}

impl ExcessTile {
    fn mirrored(self, image: &Image) -> Self {
        Self { position: image.place(self.position), area: image.turn(self.area), b: image.field(self.b) }
    }

    /// Of its current `n × B` and its charge `n · B`: `−((n × B) × r + (n · B) r) dS / (4 π |r|³)`.
    fn field_at(self, point: Vec3) -> Vec3 {
        let r = point - self.position;
        let sources = self.area.cross(self.b).cross(r) + r * self.area.dot(self.b);
        sources / (-4.0 * PI * r.norm().powi(3))
    }
}

/// The outer faces of a drawn model that are there only because the air must end: no mirrors, and given no kind.
fn wall_faces(field: &Field<'_>) -> Vec<Face> {
    let mut faces = field.problem.wall_faces();
    faces.retain(|&face| !field.problem.has_stated_kind(face));
    faces
}

fn tiles(field: &Field<'_>, face: Face) -> Vec<ExcessTile> {
    let patch = &field.mesh.patches[face.patch];
    let applied = field.problem.applied_field();
    let grid = patch.grid(0).on_side(face.side);
    let map = patch.map.on(&grid);
    let b = field.b_on(face.patch, &grid, &map);
    let tile = |point: usize| {
        let here = map.at(point);
        ExcessTile {
            position: here.position,
            area: here.outward(face.side) * map.weights[point],
            b: b.at(point) - applied,
        }
    };
    (0..map.size()).map(tile).collect()
}

/// The probes, and the middle of each part and coil.
fn points_of_interest(field: &Field<'_>) -> Vec<Vec3> {
    let problem = field.problem;
    let mut points = problem.model.outputs.probes.clone();
    for (id, region) in field.mesh.regions.entries() {
        if problem.materials[id].remanence.is_some() && !region.members.is_empty() {
            let centers = Bounds::around(region.members.iter().map(|&patch| field.mesh.patches[patch].map.center()));
            points.push((centers.min + centers.max) * 0.5);
        }
    }
    for coil in &problem.coils {
        if let Path::Wound(winding) = &coil.path {
            points.push(winding.center);
        }
    }
    points
}

/// Within the wall, `B` is the field of the device's own currents plus that of the wall's, by Green's formula. In open
/// space the second would vanish, so it is the wall's error, before the device answers it.
fn warn_of_wall(field: &Field<'_>, reporter: &Reporter) -> Result<()> {
    let problem = field.problem;
    let geometry = &problem.model.geometry;
    let faces = if geometry.has_bodies() && !geometry.is_open() { wall_faces(field) } else { Vec::new() };
    // A part that reaches the wall is meant to go on beyond it.
    let is_empty_space = |face: &Face| field.material(face.patch).is_empty_space();
    if faces.is_empty() || !faces.iter().all(is_empty_space) {
        return Ok(());
    }
    let own_tiles: Vec<ExcessTile> = faces.iter().flat_map_on_threads(|&face| tiles(field, face)).collect();
    let of_wall = |point: Vec3| {
        let of_image = |image: &Image| own_tiles.iter().map(|tile| tile.mirrored(image).field_at(point)).sum::<Vec3>();
        problem.symmetry.images.iter().map(of_image).sum::<Vec3>().norm()
    };

    let mut samples = Vec::new();
    for point in points_of_interest(field) {
        samples.extend(field.sample(point)?.map(|sample| (point, sample.b.norm())));
    }
    let largest = samples.iter().map(|&(_, b)| b).fold(0.0, f64::max);
    let applied = problem.applied_field().norm();
    let floor = applied.max(WEAKEST_FIELD * largest);
    let shares: Vec<f64> = samples.iter().map_on_threads(|&(point, b)| of_wall(point) / b.max(floor)).collect();
    if let Some((share, (point, _))) = shares.into_iter().zip(samples).max_by(|a, b| a.0.total_cmp(&b.0))
        && share > HARMLESS_WALL
    {
        reporter.warn(format!(
            "the wall of the air changes B at {} by about {} %; make `geometry.air` larger, or if the wall is meant, \
             give it a kind in `[boundary]`",
            field.mesh.position(point),
            rounded(100.0 * share, 1)
        ));
    }
    Ok(())
}
