//! The force on a body, as that of all other sources on its own.
//!
//! In their field `H`, a charge `q` feels `q H`, a dipole `m` feels `(m · grad) H` and the torque `m × H`, and a
//! wire feels `J × μ₀ H`.

use super::cloud::Target;
use super::density::{Density, Place};
use super::distant::Distant;
use super::kernel::{Effect, Kind, Particle};
use super::wires::{Piece, Wire};
use super::{Source, SourceIntegral};
use crate::forces::{Body, BodyForce, Wrench};
use cotree_geometry::wedge;
use cotree_mesh::symmetry::Image;
use cotree_model::MU_0;
use cotree_spline::cubature::{self, Cell, Integral};
use cotree_spline::quadrature::Grid;
use cotree_support::{Bounds, Reporter, Vec3};

/// Gauss points a side, before the rule adapts.
const LEAST_ORDER: usize = 3;

/// The faces of the bricks of tetrahedra are many and small, and beside iron their mesh's error is far above that of this quadrature.
const ORDER_ON_BRICKS: usize = 2;
const ALLOWANCE_ON_BRICKS: f64 = 20.0;

/// The rule aims at 2e-5 by an estimate that overstates its error, about tenfold even beside an edge.
const QUADRATURE: f64 = 3e-6;

/// The step of a difference quotient, as a share of the body's size.
const STEP: f64 = 1e-6;

/// A part of the body.
#[derive(Clone, Copy)]
enum Member<'s> {
    Material(Density, Place),
    Wire(&'s Wire, Piece<'s>),
}

/// The sources of a device, parted into those of one body and the rest.
struct Encounter<'s, 'a> {
    source_integral: &'s SourceIntegral<'a>,
    members: Vec<(Member<'s>, Cell)>,
    other_sources: Vec<(&'s Source<'a>, &'s Image)>,
    other_wires: Vec<(&'s Wire, &'s Image)>,
    bounds: Bounds,
    /// Unless the wall is among the other sources.
    wall: Option<Distant>,
}

impl<'s, 'a> Encounter<'s, 'a> {
    fn new(source_integral: &'s SourceIntegral<'a>, body: &Body<'_>, own_images: &[Image]) -> Self {
        let field = source_integral.field;
        let symmetry = &field.problem.symmetry;
        let mut members = Vec::new();
        let mut own: Vec<(Density, &Source<'_>)> = Vec::new();
        let mut other_sources = Vec::new();
        let bounds = body.bounds(field.problem);
        let on_wall: Vec<&Source<'_>> =
            source_integral.sources.iter().filter(|source| source.region.is_none()).collect();
        let wall = Distant::new(field, &on_wall, bounds);
        for source in source_integral.sources.iter().filter(|source| source.region.is_some() || wall.is_none()) {
            let is_own = source.region.is_some() && source.places.iter().any(|place| body.holds(place.patch));
            match own.last_mut() {
                // The given and the induced charges of a magnet lie on the same faces, and feel the same field.
                Some((density, earlier))
                    if is_own && earlier.region == source.region && density.kind == source.cloud.kind() =>
                {
                    density.mix = density.mix.plus(source.cloud.density().mix);
                }
                _ => own.extend(is_own.then_some((source.cloud.density(), source))),
            }
            let is_other = |image: &&Image| !is_own || !symmetry.is_among(image, own_images);
            other_sources.extend(symmetry.images.iter().filter(is_other).map(|image| (source, image)));
        }
        // In a wedge, the force is the same at every angle but for a part that the images cancel.
        let at_one_angle = |cell: Cell| if symmetry.is_round() { cell.middle_across(wedge::ROUND) } else { cell };
        for (density, source) in own {
            for &place in &source.places {
                members.extend(
                    density
                        .cells(field, place)
                        .into_iter()
                        .map(|cell| (Member::Material(density, place), at_one_angle(cell))),
                );
            }
        }
        let mut other_wires = Vec::new();
        for wire in source_integral.wires.iter().filter(|wire| wire.coil.current != 0.0) {
            let is_own = body.has_coil(&wire.coil);
            if is_own {
                members
                    .extend(wire.cells_as_target().into_iter().map(|(piece, cell)| (Member::Wire(wire, piece), cell)));
            }
            let is_own_copy = |copy: &Image| own_images.iter().any(|image| image.places_alike(copy, wire.anchor));
            other_wires
                .extend(wire.copies.iter().filter(|copy| !is_own || !is_own_copy(copy)).map(|copy| (wire, copy)));
        }
        Self { source_integral, members, other_sources, other_wires, bounds, wall }
    }

    /// `H` of all but the body.
    fn strength_at(&self, target: Target) -> Vec3 {
        let mut sum =
            self.source_integral.applied + self.wall.as_ref().map_or(Vec3::ZERO, |wall| wall.at(target.point));
        for (wire, copy) in &self.other_wires {
            sum += wire.effect_of_copy(copy, Effect::Field, target) * wire.coil.current;
        }
        for (source, image) in &self.other_sources {
            sum += source.field_of_image(image, target);
        }
        sum / MU_0
    }

    /// Its torque is about the particle itself.
    fn on_particle(&self, kind: Kind, Particle { position, strength }: Particle) -> Wrench {
        match kind {
            Kind::Charge => Wrench { force: self.strength_at(position.into()) * strength[0], torque: Vec3::ZERO },
            Kind::Current => Wrench { force: strength.cross(self.strength_at(position.into())), torque: Vec3::ZERO },
            Kind::Dipole => {
                let step = STEP * self.bounds.diagonal();
                let at =
                    |way: f64| self.strength_at(Target { point: position + strength.unit() * way, anchor: position });
                let [ahead, behind] = [0.5 * step, -0.5 * step].map(at);
                Wrench {
                    force: (ahead - behind) * (strength.norm() / step),
                    torque: strength.cross(ahead + behind) * 0.5,
                }
            }
        }
    }

    /// The particles of a grid on one member, and their kind.
    fn particles(&self, member: Member<'_>, grid: &Grid) -> (Kind, Vec<Particle>) {
        match member {
            Member::Material(density, place) => {
                (density.kind, density.particles(self.source_integral.field, place, grid))
            }
            Member::Wire(wire, piece) => {
                // The whole coil is integrated, though only this share of it is meshed.
                let share = wire.copies.len() as f64 / self.source_integral.field.problem.symmetry.images.len() as f64;
                let mut elements = piece.elements(grid);
                for element in &mut elements {
                    element.strength = element.strength * (share * MU_0 * wire.turns_as_target() * wire.coil.current);
                }
                (Kind::Current, elements)
            }
        }
    }

    /// The force, and then the torque about the body's middle over the body's size.
    fn on_grid(&self, member: Member<'_>, grid: &Grid) -> Integral<6> {
        let (kind, particles) = self.particles(member, grid);
        let mut sum = Integral::ZERO;
        for particle in particles.into_iter().filter(|particle| particle.strength != Vec3::ZERO) {
            let Wrench { force, torque } =
                self.on_particle(kind, particle).about(self.bounds.center() - particle.position);
            let torque = torque / self.bounds.diagonal();
            sum.add([force[0], force[1], force[2], torque[0], torque[1], torque[2]]);
        }
        sum
    }
}

impl SourceIntegral<'_> {
    /// On a body that touches no other, and that these images of its meshed part make whole.
    pub(crate) fn force_on(&self, body: &Body<'_>, images: &[Image], reporter: &Reporter) -> Option<BodyForce> {
        let encounter = Encounter::new(self, body, images);
        let is_solved = |(member, _): &(Member<'_>, Cell)| matches!(member, Member::Material(density, _) if density.mix.reads_the_solution());
        let degree = if encounter.members.iter().any(is_solved) { self.field.mesh.degree() } else { 0 };
        let of_grid = |member, grid: &Grid| encounter.on_grid(member, grid);
        let is_rough = self.field.mesh.has_tetrahedra() && self.field.problem.has_iron();
        let (order, allowance) = if is_rough {
            (ORDER_ON_BRICKS.max(degree.saturating_sub(1)), ALLOWANCE_ON_BRICKS)
        } else {
            (LEAST_ORDER.max(degree), 1.0)
        };
        let integral = cubature::integrate_loosely(encounter.members.clone(), order, allowance, reporter, of_grid)?;

        let [x, y, z, about_x, about_y, about_z] = integral.value;
        let torque = Vec3([about_x, about_y, about_z]) * encounter.bounds.diagonal();
        let about_origin = Wrench { force: Vec3([x, y, z]), torque }.about(-encounter.bounds.center());
        let mut wrench = Wrench::default();
        for image in images {
            wrench += about_origin.mirrored(image);
        }
        Some(BodyForce {
            wrench,
            gross: integral.gross * images.len() as f64,
            quadrature: Some(allowance * QUADRATURE),
        })
    }
}
