//! The field as an integral over its sources, which is far more accurate than the mesh's own.
//!
//! `μ₀ H` has the curl `μ₀ J` and the divergence `−div P`, with the polarisation `P = B − μ₀ H`. So it is the field that
//! these would have in empty space:
//!
//! ```text
//! μ₀ H = applied field + coils + given polarisation + induced polarisation + eddy currents + wall
//! ```
//!
//! The first three are known without a mesh. Only the others come from the solution, and they enter through integrals,
//! which converge as an energy does. The wall stands for all that lies beyond it, by its charge `−n · B` and its
//! current `−n × μ₀ H`, less those of the applied field. Open air has none.
//!
//! A body's own sources can be left out of the sum, so it exerts no force on itself.
//!
//! The sum is a poor way to a field that iron has all but cancelled, as within a shield. So it comes with the size of
//! its solved terms, by which the caller can choose. It is not formed for currents in meshed regions, or for a
//! winding that is not wholly in the device's air.

mod cloud;
mod coil;
mod density;
mod distant;
mod forces;
mod joints;
mod kernel;
mod linkage;
mod neumann;
mod polygon;
mod prism;
mod proxies;
mod reciprocity;
mod solenoid;
mod wires;

use crate::Field;
pub(crate) use cloud::Targets;
use cloud::{Cloud, Target};
use cotree_geometry::Face;
use cotree_mesh::Border;
use cotree_mesh::symmetry::Image;
use cotree_model::{Law, MU_0};
use cotree_support::{RegionId, Vec3};
use density::{Density, Mix, Place};
use kernel::{Effect, Kind};
pub(crate) use linkage::{Linkage, Linkages, is_stout};
use wires::Wire;

/// The wall's terms are read off the mesh's surface and are no variational integrals, so they count as this many times
/// as uncertain as induced ones of the same size.
const ERROR_WEIGHT_OF_WALL: f64 = 30.0;

/// Solved terms may be this many times the result that they are summed to.
const MOST_CANCELLATION: f64 = 4.0;

/// The sources of one density in one region, or on the wall.
struct Source<'a> {
    region: Option<RegionId>,
    places: Vec<Place>,
    cloud: Cloud<'a>,
}

impl<'a> Source<'a> {
    fn new(
        field: &'a Field<'a>,
        region: Option<RegionId>,
        kind: Kind,
        mix: Mix,
        places: Vec<Place>,
        targets: Targets,
    ) -> Self {
        Self { region, cloud: Cloud::new(field, Density { kind, mix }, &places, targets), places }
    }

    /// What a term of size 1 adds to [`Sum::solved`].
    fn error_weight(&self) -> f64 {
        match self.region {
            None => ERROR_WEIGHT_OF_WALL,
            Some(_) => f64::from(self.cloud.density().mix.reads_the_solution()),
        }
    }

    fn field_of_all_images(&self, field: &Field<'_>, target: Target) -> Vec3 {
        field.problem.symmetry.images.iter().map(|image| self.field_of_image(image, target)).sum()
    }

    fn field_of_image(&self, image: &Image, target: Target) -> Vec3 {
        image.field(self.cloud.field_at(target.seen_from(image)))
    }
}

/// `μ₀ H` at one point.
#[derive(Clone, Copy, Debug)]
pub struct Sum {
    pub value: Vec3,
    /// The sum of the sizes of its terms.
    pub gross: f64,
    /// The same for the terms that come from the solution.
    solved: f64,
}

impl Sum {
    fn add(&mut self, term: Vec3, error_weight: f64) {
        self.value += term;
        self.gross += term.norm();
        self.solved += error_weight * term.norm();
    }

    /// Whether it is a good way to a `B` of this size, which follows from it by a relative permeability.
    pub(crate) fn is_fit_for(&self, b: f64, permeability: f64) -> bool {
        /// Where known terms cancel each other, the mesh does no better.
        const LEAST_SHARE_OF_GROSS: f64 = 1e-3;
        let size = b.max(LEAST_SHARE_OF_GROSS * (self.gross - self.solved));
        self.value.is_finite() && permeability * self.solved <= MOST_CANCELLATION * size
    }
}

pub struct SourceIntegral<'a> {
    field: &'a Field<'a>,
    applied: Vec3,
    wires: Vec<Wire>,
    sources: Vec<Source<'a>>,
}

/// The faces of a region that can hold charge. Those in a Neumann mirror would cancel their images.
fn surface(field: &Field<'_>, region: RegionId) -> Vec<Place> {
    let mesh = field.mesh;
    let mut places = Vec::new();
    for face in mesh.regions[region].members.iter().flat_map(|&patch| Face::of(patch)) {
        let is_surface = match mesh.border(face) {
            Border::Interface(link) => mesh.patches[link.patch].region != region,
            Border::Neumann => !field.problem.symmetry.is_on_a_mirror(face),
            Border::Dirichlet => !field.problem.symmetry.is_within_the_model(face),
        };
        if is_surface {
            places.push(Place { patch: face.patch, side: Some(face.side) });
        }
    }
    places
}

fn volume(field: &Field<'_>, region: RegionId) -> Vec<Place> {
    field.mesh.regions[region].members.iter().map(|&patch| Place { patch, side: None }).collect()
}

fn wall(field: &Field<'_>) -> Vec<Place> {
    let faces = if field.problem.model.geometry.is_open() { Vec::new() } else { field.problem.wall_faces() };
    faces.into_iter().map(|face| Place { patch: face.patch, side: Some(face.side) }).collect()
}

fn eddy_currents<'a>(field: &'a Field<'a>, region: RegionId, targets: Targets) -> Option<Source<'a>> {
    let mix = Mix { eddy_currents: 1.0, ..Mix::default() };
    field.mesh.regions[region]
        .members
        .iter()
        .any(|&patch| field.conducts(patch))
        .then(|| Source::new(field, Some(region), Kind::Current, mix, volume(field, region), targets))
}

/// `P = μ₀ ν B_r + (B − μ₀ ν B)`. A term without divergence acts through its surface charge, and any other as dipoles.
/// In a linear material `B − μ₀ ν B` is a multiple of `B`, and so is of the first kind.
fn sources_of_region<'a>(field: &'a Field<'a>, region: RegionId, targets: Targets) -> Vec<Source<'a>> {
    let material = &field.problem.materials[region];
    let charges = |mix: Mix| Source::new(field, Some(region), Kind::Charge, mix, surface(field, region), targets);
    let dipoles = |mix: Mix| Source::new(field, Some(region), Kind::Dipole, mix, volume(field, region), targets);
    let mut sources = Vec::new();
    if material.remanence.is_some() {
        let given = Mix { remanence: 1.0, ..Mix::default() };
        sources.push(if material.uniform_remanence().is_some() { charges(given) } else { dipoles(given) });
    }
    sources.extend(eddy_currents(field, region, targets));
    match material.law {
        _ if material.law.is_vacuum() => {}
        Law::Linear { reluctivity } => {
            sources.push(charges(Mix { flux_density: 1.0 - MU_0 * reluctivity, ..Mix::default() }))
        }
        // Here only `B` is free of divergence.
        Law::Anisotropic { .. } | Law::Saturating(_) | Law::Laminated(_) => {
            sources.push(charges(Mix { flux_density: 1.0, ..Mix::default() }));
            sources.push(dipoles(Mix { strength: -1.0, ..Mix::default() }));
        }
    }
    sources
}

/// `−(μ₀ H − applied field)`
fn wall_current(applied: Vec3) -> Mix {
    Mix { strength: -1.0, remanence: 1.0, constant: applied, ..Mix::default() }
}

impl<'a> SourceIntegral<'a> {
    /// Nothing, if the problem has sources that cannot be integrated.
    pub fn new(field: &'a Field<'a>, targets: Targets) -> Option<Self> {
        let problem = field.problem;
        let wires = wires::all(field)?;
        let applied = problem.applied_field();
        let mut sources = Vec::new();
        for region in field.mesh.regions.ids() {
            sources.extend(sources_of_region(field, region, targets));
        }
        let wall_charge = Mix { flux_density: -1.0, constant: applied, ..Mix::default() };
        sources.push(Source::new(field, None, Kind::Charge, wall_charge, wall(field), targets));
        sources.push(Source::new(field, None, Kind::Current, wall_current(applied), wall(field), targets));
        Some(Self { field, applied, wires, sources })
    }

    /// The point must lie neither on a charged face nor among dipoles.
    pub fn at(&self, point: Vec3) -> Sum {
        let mut sum = Sum { value: self.applied, gross: self.applied.norm(), solved: 0.0 };
        for wire in &self.wires {
            for copy in &wire.copies {
                sum.add(wire.effect_of_copy(copy, Effect::Field, point.into()) * wire.coil.current, 0.0);
            }
        }
        for source in &self.sources {
            sum.add(source.field_of_all_images(self.field, point.into()), source.error_weight());
        }
        sum
    }
}
