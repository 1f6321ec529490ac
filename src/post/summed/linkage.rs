//! Flux linkages `∫ J · A`, with `A` summed over its sources.
//!
//! The coils' shares are their inductances in empty space, which no mesh has to resolve. All polarisation counts as
//! dipoles here, since charges have no vector potential. For the same reason the wall must let no flux through but the
//! applied one.

use super::Targets;
use super::density::Mix;
use super::distant::Distant;
use super::kernel::{Effect, Kind};
use super::wires::{self, Free, Piece, Wire};
use super::{DISTRUST_OF_WALL, MOST_CANCELLATION, Source, volume, wall, wall_current};
use crate::Vec3;
use crate::case::coil::{Coil, Path};
use crate::post::Field;
use crate::spline::cubature::{self, Integral};
use crate::spline::quadrature::Grid;

/// Gauss points a side, before the rule adapts.
const ORDER: usize = 3;

/// Where iron makes a linkage this many times that of the bare coils, the mesh has little left to miss.
const IRON_DOMINATES: f64 = 10.0;

/// What drives a field.
#[derive(Clone, Copy)]
enum Drive {
    /// All sources of the case.
    All,
    /// One ampere in one coil.
    Coil(usize),
}

pub struct Linkages<'a> {
    wires: Vec<Wire<'a>>,
    /// The inductances of the whole device's coils in empty space.
    free: Vec<Vec<f64>>,
}

/// `∫ J · A` for one ampere in a coil and in all its copies.
fn linkage_with(wire: &Wire<'_>, potential: impl Fn(Vec3) -> Vec3 + Sync) -> Option<f64> {
    let of_grid = |piece: Piece<'_>, grid: &Grid| {
        let mut sum = Integral::ZERO;
        for element in piece.elements(grid) {
            sum.add([element.strength.dot(potential(element.position))]);
        }
        sum
    };
    let integral = cubature::integrate(wire.cells_as_target(), ORDER, of_grid)?;
    Some(integral.value[0] * wire.turns_as_target() * wire.copies.len() as f64)
}

fn is_stout(coil: &Coil) -> bool {
    /// The smaller side of the section, as a share of the outer radius.
    const LEAST_SHARE: f64 = 0.1;
    matches!(&coil.path, Path::Wound(winding) if winding.thickness().min(winding.height) >= LEAST_SHARE * winding.outer_radius())
}

fn free_inductance(wires: &[Wire<'_>], driven: usize, linked: usize) -> Option<f64> {
    let wire = &wires[driven];
    let is_own = driven == linked;
    let copies = &wire.copies[usize::from(is_own)..];
    let potential =
        |point: Vec3| copies.iter().map(|copy| wire.effect_of_copy(copy, Effect::Potential, point.into())).sum();
    let mut inductance = linkage_with(&wires[linked], potential)?;
    if is_own {
        inductance += wire.free.self_inductance()? * wire.coil.turns.powi(2) * wire.copies.len() as f64;
    }
    Some(inductance)
}

impl<'a> Linkages<'a> {
    /// Nothing, if the problem has sources that cannot be summed, or that need not be.
    pub fn new(field: &'a Field<'a>) -> Option<Self> {
        let problem = field.problem;
        // The sum over iron or eddy currents is slow, and a ladder of levels follows a stout winding well.
        let is_left_to_the_ladder = problem.case.keys.mesh.level.is_some()
            && (problem.has_iron() || problem.conducts())
            && problem.coils.iter().all(is_stout);
        if is_left_to_the_ladder || !problem.can_sum_linkages() {
            return None;
        }
        let wires = wires::all(field)?;
        let mut free = vec![vec![0.0; wires.len()]; wires.len()];
        for [driven, linked] in (0..wires.len()).flat_map(|driven| (0..=driven).map(move |linked| [driven, linked])) {
            let inductance = free_inductance(&wires, driven, linked)?;
            free[driven][linked] = inductance;
            free[linked][driven] = inductance;
        }
        Some(Self { wires, free })
    }

    /// The linkages of the case's own solution. `on_mesh` has them as the solve found them.
    pub fn of_solution(&self, field: &Field<'_>, on_mesh: &[f64]) -> Vec<f64> {
        self.improved(field, Drive::All, on_mesh)
    }

    /// A row of the inductance matrix of a linear problem, from the field of one ampere in the coil `driven`.
    pub fn of_response(&self, response: &Field<'_>, driven: usize, on_mesh: &[f64]) -> Vec<f64> {
        self.improved(response, Drive::Coil(driven), on_mesh)
    }

    fn improved(&self, field: &Field<'_>, drive: Drive, on_mesh: &[f64]) -> Vec<f64> {
        assert_eq!(on_mesh.len(), self.wires.len());
        let current = |coil: usize| match drive {
            Drive::All => self.wires[coil].coil.current,
            Drive::Coil(driven) => f64::from(coil == driven),
        };
        let mut surroundings = None;
        let mut linkages = on_mesh.to_vec();
        for (linked, linkage) in linkages.iter_mut().enumerate() {
            let bare: f64 = (0..self.wires.len()).map(|driven| self.free[driven][linked] * current(driven)).sum();
            let is_driven = current(linked) != 0.0 && field.problem.has_iron();
            // No mesh follows a filament.
            let is_resolved = matches!(self.wires[linked].free, Free::Wound(_));
            if is_driven && is_resolved && linkage.abs() > IRON_DOMINATES * bare.abs() {
                continue;
            }
            let surroundings = surroundings.get_or_insert_with(|| Surroundings::new(field, drive));
            *linkage = surroundings.added_to(bare, &self.wires[linked]).unwrap_or(*linkage);
        }
        linkages
    }
}

/// All sources but the coils.
struct Surroundings<'a> {
    field: &'a Field<'a>,
    applied: Vec3,
    given: Vec<Source<'a>>,
    induced: Vec<Source<'a>>,
    wall: Source<'a>,
}

impl<'a> Surroundings<'a> {
    fn new(field: &'a Field<'a>, drive: Drive) -> Self {
        let has_fixed_sources = matches!(drive, Drive::All);
        let applied = if has_fixed_sources { field.problem.applied_field() } else { Vec3::ZERO };
        let mut given = Vec::new();
        let mut induced = Vec::new();
        for (region, material) in field.problem.materials.entries() {
            let dipoles =
                |mix: Mix| Source::new(field, Some(region), Kind::Dipole, mix, volume(field, region), Targets::Many);
            if has_fixed_sources && material.remanence.is_some() {
                given.push(dipoles(Mix { remanence: 1.0, ..Mix::default() }));
            }
            induced.extend(super::eddy_currents(field, region, Targets::Many));
            if !material.law.is_vacuum() {
                induced.push(dipoles(Mix { flux_density: 1.0, strength: -1.0, ..Mix::default() }));
            }
        }
        let on_wall = Mix { remanence: f64::from(has_fixed_sources), ..wall_current(applied) };
        Self {
            field,
            applied,
            given,
            induced,
            wall: Source::new(field, None, Kind::Current, on_wall, wall(field), Targets::Many),
        }
    }

    fn linkage_of(&self, sources: &[Source<'_>], wire: &Wire<'_>) -> Option<f64> {
        linkage_with(wire, |point| {
            sources.iter().map(|source| source.effect_of_all_images(self.field, Effect::Potential, point.into())).sum()
        })
    }

    /// The whole linkage, unless too much of it cancels.
    fn added_to(&self, bare: f64, wire: &Wire<'_>) -> Option<f64> {
        let applied = linkage_with(wire, |point| self.applied.cross(point - wire.anchor.center) * 0.5)?;
        let given = self.linkage_of(&self.given, wire)?;
        let induced = self.linkage_of(&self.induced, wire)?;
        let of_wall = match Distant::new(self.field, &[&self.wall], Effect::Potential, wire.coil.path.bounds()?) {
            Some(wall) => linkage_with(wire, |point| wall.at(point)),
            None => self.linkage_of(std::slice::from_ref(&self.wall), wire),
        }?;
        let whole = bare + applied + given + induced + of_wall;
        (induced.abs() + DISTRUST_OF_WALL * of_wall.abs() <= MOST_CANCELLATION * whole.abs()).then_some(whole)
    }
}
