//! Flux linkages, as integrals over their sources.
//!
//! The coils' shares are their inductances in empty space, which no mesh has to resolve. All other sources add theirs by
//! [reciprocity](super::reciprocity). All polarisation counts as dipoles here, since charges have no vector potential. For
//! the same reason the wall must let no flux through but the applied one.

use super::density::{Density, Mix, Place};
use super::kernel::{Effect, Kind};
use super::reciprocity::CoilField;
use super::wires::{self, Free, Piece, Wire};
use super::{ERROR_WEIGHT_OF_WALL, MOST_CANCELLATION, volume, wall, wall_current};
use crate::{Field, ModelFacts};
use cotree_fem::Problem;
use cotree_model::Instant;
use cotree_model::coil::{Coil, Path};
use cotree_spline::cubature::{self, Integral};
use cotree_spline::quadrature::Grid;
use cotree_support::{Parallel, Reporter, Vec3};
use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

/// Gauss points a side, before the rule adapts.
const ORDER: usize = 3;

/// Where iron makes a linkage this many times that of the bare coils, the mesh has little left to miss.
const IRON_DOMINATES: f64 = 10.0;

/// What drives a field.
enum Drive {
    /// All sources of the case.
    All,
    /// One ampere in each of these coils.
    Coils(Range<usize>),
}

/// A flux linkage, or an entry of the inductance matrix.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Linkage {
    pub value: f64,
    /// What it may be off by, which no comparison of meshes would show.
    pub floor: f64,
    /// Whether it is the solve's own, and no integral over the sources.
    pub is_of_the_mesh: bool,
}

impl From<f64> for Linkage {
    fn from(value: f64) -> Self {
        Self { value, floor: 0.0, is_of_the_mesh: true }
    }
}

/// What the linkages of all solutions on one mesh have in common.
pub(crate) struct Linkages {
    wires: Vec<Wire>,
    /// The inductances of the whole device's coils in empty space.
    free: Vec<Vec<f64>>,
    /// By the coil's number. Each is sampled when it is first needed.
    coil_fields: Mutex<HashMap<(usize, Place, Effect), Arc<CoilField>>>,
}

/// `∫ J · A` for one ampere in a coil and in all its copies.
fn linkage_with(wire: &Wire, reporter: &Reporter, potential: impl Fn(Vec3) -> Vec3 + Sync) -> Option<f64> {
    let of_grid = |piece: Piece<'_>, grid: &Grid| {
        let mut sum = Integral::ZERO;
        for element in piece.elements(grid) {
            sum.add([element.strength.dot(potential(element.position))]);
        }
        sum
    };
    let integral = cubature::integrate(wire.cells_as_target(), ORDER, reporter, of_grid)?;
    Some(integral.value[0] * wire.turns_as_target() * wire.copies.len() as f64)
}

pub(crate) fn is_stout(coil: &Coil) -> bool {
    /// The smaller side of the section, as a share of the outer radius.
    const LEAST_SHARE: f64 = 0.1;
    matches!(&coil.path, Path::Wound(winding) if winding.thickness().min(winding.height) >= LEAST_SHARE * winding.outer_radius())
}

/// From one turn of one copy to the whole coil.
fn factor_on_self_inductance(wire: &Wire) -> f64 {
    wire.coil.turns.powi(2) * wire.copies.len() as f64
}

fn free_inductance(
    wires: &[Wire],
    [driven, linked]: [usize; 2],
    facts: &ModelFacts,
    reporter: &Reporter,
) -> Option<f64> {
    let wire = &wires[driven];
    let is_own = driven == linked;
    let copies = &wire.copies[usize::from(is_own)..];
    let potential =
        |point: Vec3| copies.iter().map(|copy| wire.effect_of_copy(copy, Effect::Potential, point.into())).sum();
    let mut inductance = if copies.is_empty() { 0.0 } else { linkage_with(&wires[linked], reporter, potential)? };
    if is_own {
        let integrate = || wire.free.self_inductance(reporter);
        let of_turn =
            if wire.free.has_joints() { integrate() } else { facts.self_inductance(&wire.coil.path, integrate) };
        inductance += of_turn? * factor_on_self_inductance(wire);
    }
    Some(inductance)
}

impl Linkages {
    /// Whether the linkages of a problem can be integrated, and gain by it.
    pub(crate) fn suit(problem: &Problem<'_>) -> bool {
        // Beside iron or eddy currents, the levels follow a stout winding as well as they follow those.
        let is_left_to_the_levels = problem.model.meshing.level.is_some()
            && (problem.has_iron() || problem.conducts())
            && problem.coils.iter().all(is_stout);
        !is_left_to_the_levels && problem.can_integrate_linkages()
    }

    /// Nothing, unless all coils lie in air, and their inductances there settle.
    pub(crate) fn new(field: &Field<'_>, facts: &ModelFacts, reporter: &Reporter) -> Option<Self> {
        let wires = wires::all(field)?;
        let mut free = vec![vec![0.0; wires.len()]; wires.len()];
        for [driven, linked] in (0..wires.len()).flat_map(|driven| (0..=driven).map(move |linked| [driven, linked])) {
            let Some(inductance) = free_inductance(&wires, [driven, linked], facts, reporter) else {
                let [driven, linked] = [driven, linked].map(|coil| &wires[coil].coil.name);
                reporter.warn(format!(
                    "the inductance between `{driven}` and `{linked}` in empty space does not settle, so all flux linkages \
                     are left to the mesh, and are inaccurate for slender coils; check whether windings run through each other"
                ));
                return None;
            };
            free[driven][linked] = inductance;
            free[linked][driven] = inductance;
        }
        Some(Self { wires, free, coil_fields: Mutex::default() })
    }

    /// The linkages of the case's own solution. `on_mesh` has them as the solve found them.
    pub(crate) fn of_solution(&self, field: &Field<'_>, on_mesh: &[Linkage], reporter: &Reporter) -> Vec<Linkage> {
        self.improved(field, &Drive::All, on_mesh, reporter)
    }

    /// A row of the inductance matrix of a linear problem, from the field of one ampere in the coils `driven`.
    pub(crate) fn of_response(
        &self,
        response: &Field<'_>,
        driven: Range<usize>,
        on_mesh: &[Linkage],
        reporter: &Reporter,
    ) -> Vec<Linkage> {
        self.improved(response, &Drive::Coils(driven), on_mesh, reporter)
    }

    /// Each linkage is the sum, but for these, which are left to the mesh:
    ///
    /// | Coil | Why |
    /// |---|---|
    /// | Circular or a racetrack, and iron multiplies its flux | The mesh has little left to miss |
    /// | Circular or a racetrack, in an imaginary part that is all induced | The mesh's value is variational, as the resistances are |
    /// | Circular, a racetrack or idle, and the solved terms all but cancel the rest | The sum would magnify their error |
    ///
    /// No mesh follows the wire of a path, so the linkage of one that carries a current is always the sum.
    fn improved(&self, field: &Field<'_>, drive: &Drive, on_mesh: &[Linkage], reporter: &Reporter) -> Vec<Linkage> {
        assert_eq!(on_mesh.len(), self.wires.len());
        let current = |coil: usize| match drive {
            Drive::All => field.problem.coils[coil].current,
            Drive::Coils(driven) => f64::from(driven.contains(&coil)),
        };
        let is_all_induced =
            field.problem.instant == Some(Instant::Imaginary) && (0..self.wires.len()).all(|coil| current(coil) == 0.0);
        let surroundings = Surroundings::new(field, drive);
        let improved = |(linked, &on_mesh): (usize, &Linkage)| {
            let wire = &self.wires[linked];
            let bare: f64 = (0..self.wires.len()).map(|driven| self.free[driven][linked] * current(driven)).sum();
            let is_driven = current(linked) != 0.0 && field.problem.has_iron();
            let is_resolved = matches!(wire.free, Free::Wound(_));
            let iron_dominates = is_driven && on_mesh.value.abs() > IRON_DOMINATES * bare.abs();
            if is_resolved && (iron_dominates || is_all_induced) {
                return on_mesh;
            }
            let Some(added) = self.linkage_of(&surroundings, field, linked, reporter) else { return on_mesh };
            let value = bare + added.whole;
            let floor = wire.free.error_of_inductance() * factor_on_self_inductance(wire) * current(linked).abs();
            let cancels = added.solved > MOST_CANCELLATION * value.abs() && !field.mesh.is_without_air;
            if cancels && (is_resolved || current(linked) == 0.0) {
                on_mesh
            } else {
                Linkage { value, floor, is_of_the_mesh: false }
            }
        };
        on_mesh.iter().enumerate().map(improved).collect()
    }

    fn coil_field(&self, field: &Field<'_>, coil: usize, place: Place, effect: Effect) -> Arc<CoilField> {
        let kept = || self.coil_fields.lock().unwrap_or_else(PoisonError::into_inner);
        let known = kept().get(&(coil, place, effect)).cloned();
        known.unwrap_or_else(|| {
            let sampled = Arc::new(CoilField::new(field, place, &self.wires[coil], effect));
            kept().insert((coil, place, effect), sampled.clone());
            sampled
        })
    }

    /// What some sources and all their images send through a coil. Nothing, if the deadline comes first.
    fn of_sources(
        &self,
        sources: &[(Place, Density)],
        field: &Field<'_>,
        coil: usize,
        reporter: &Reporter,
    ) -> Option<f64> {
        let of_source = |&(place, density): &(Place, Density)| {
            reporter.check_deadline().ok()?;
            let effect = if density.kind == Kind::Dipole { Effect::Field } else { Effect::Potential };
            Some(self.coil_field(field, coil, place, effect).linkage_with(field, density))
        };
        let linkages: Vec<f64> = sources.iter().map_on_threads(of_source).collect::<Option<_>>()?;
        Some(linkages.iter().sum::<f64>() * field.problem.symmetry.images.len() as f64)
    }

    fn linkage_of(
        &self,
        surroundings: &Surroundings,
        field: &Field<'_>,
        coil: usize,
        reporter: &Reporter,
    ) -> Option<Added> {
        let wire = &self.wires[coil];
        let potential = |point: Vec3| surroundings.applied.cross(point - wire.anchor.center) * 0.5;
        let applied = if surroundings.applied == Vec3::ZERO { 0.0 } else { linkage_with(wire, reporter, potential)? };
        let given = self.of_sources(&surroundings.given, field, coil, reporter)?;
        let induced = self.of_sources(&surroundings.induced, field, coil, reporter)?;
        let of_wall = self.of_sources(&surroundings.wall, field, coil, reporter)?;
        Some(Added {
            whole: applied + given + induced + of_wall,
            solved: induced.abs() + ERROR_WEIGHT_OF_WALL * of_wall.abs(),
        })
    }
}

/// What the surroundings add to a linkage.
struct Added {
    whole: f64,
    /// The size of the terms that come from the solution.
    solved: f64,
}

/// All sources but the coils.
struct Surroundings {
    applied: Vec3,
    given: Vec<(Place, Density)>,
    induced: Vec<(Place, Density)>,
    wall: Vec<(Place, Density)>,
}

fn spread(places: Vec<Place>, kind: Kind, mix: Mix) -> impl Iterator<Item = (Place, Density)> {
    places.into_iter().map(move |place| (place, Density { kind, mix }))
}

impl Surroundings {
    fn new(field: &Field<'_>, drive: &Drive) -> Self {
        let has_fixed_sources = matches!(drive, Drive::All);
        let applied = if has_fixed_sources { field.problem.applied_field() } else { Vec3::ZERO };
        let mut given = Vec::new();
        let mut induced = Vec::new();
        for (region, material) in field.problem.materials.entries() {
            let within = |kind: Kind, mix: Mix| spread(volume(field, region), kind, mix);
            if has_fixed_sources && material.remanence.is_some() {
                given.extend(within(Kind::Dipole, Mix { remanence: 1.0, ..Mix::default() }));
            }
            if material.conducts() {
                induced.extend(within(Kind::Current, Mix { eddy_currents: 1.0, ..Mix::default() }));
            }
            if !material.law.is_vacuum() {
                induced.extend(within(Kind::Dipole, Mix { flux_density: 1.0, strength: -1.0, ..Mix::default() }));
            }
        }
        let on_wall = Mix { remanence: f64::from(has_fixed_sources), ..wall_current(applied) };
        Self { applied, given, induced, wall: spread(wall(field), Kind::Current, on_wall).collect() }
    }
}
