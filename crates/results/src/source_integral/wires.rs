//! The wound coils of the whole device.

use super::cloud::Target;
use super::coil::{self, FreeCoil};
use super::kernel::Particle;
use super::neumann;
use super::polygon::{FreePolygon, Strand};
use crate::Field;
use crate::source_integral::kernel::Effect;
use cotree_mesh::symmetry::{Image, Mirror};
use cotree_model::coil::{Anchor, Coil, Path};
use cotree_spline::cubature::Cell;
use cotree_spline::quadrature::Grid;
use cotree_support::{Reporter, Vec3};

/// A coil in empty space, for one ampere-turn.
pub(crate) enum Free {
    Wound(FreeCoil),
    Polygon(FreePolygon),
}

/// A stretch of a coil, and the coil that it is of.
#[derive(Clone, Copy)]
pub(crate) enum Piece<'a> {
    Wound(&'a FreeCoil, coil::Piece),
    Strand(&'a FreePolygon, Strand),
}

impl Piece<'_> {
    /// The current elements at the points of a grid.
    pub(crate) fn elements(self, grid: &Grid) -> Vec<Particle> {
        match self {
            Self::Wound(coil, piece) => coil.elements(piece, grid),
            Self::Strand(polygon, strand) => polygon.elements(strand, grid),
        }
    }
}

impl Free {
    /// Boxes whose second parameter runs along the wire.
    pub(crate) fn cells(&self) -> Vec<(Piece<'_>, Cell)> {
        match self {
            Self::Wound(coil) => {
                coil.cells().into_iter().map(|(piece, cell)| (Piece::Wound(coil, piece), cell)).collect()
            }
            Self::Polygon(polygon) => {
                let cells = polygon.strands().into_iter().map(Strand::with_cell);
                cells.map(|(strand, cell)| (Piece::Strand(polygon, strand), cell)).collect()
            }
        }
    }

    fn effect_at(&self, effect: Effect, target: Target) -> Vec3 {
        match self {
            Self::Wound(coil) => coil.effect_at(effect, target),
            Self::Polygon(polygon) => polygon.effect_at(effect, target),
        }
    }

    pub(crate) fn self_inductance(&self, reporter: &Reporter) -> Option<f64> {
        match self {
            Self::Wound(coil) => coil.self_inductance(reporter),
            Self::Polygon(polygon) => neumann::self_inductance(polygon, reporter),
        }
    }

    /// Their current elements, and with them the self-inductance, depend on the mesh's degree.
    pub(crate) fn has_joints(&self) -> bool {
        matches!(self, Self::Polygon(polygon) if !polygon.joints.is_empty())
    }

    /// What [`Self::self_inductance`] may be off by, beyond its quadrature.
    pub(crate) fn error_of_inductance(&self) -> f64 {
        match self {
            Self::Wound(_) => 0.0,
            Self::Polygon(coil) => neumann::error_of_round_wire(&coil.polygon),
        }
    }
}

pub(crate) struct Wire {
    pub coil: Coil,
    pub free: Free,
    pub anchor: Anchor,
    /// One image for each place that the coil has in the device. The coil itself comes first.
    pub copies: Vec<Image>,
    /// Whether it is a ring in a device that is the same all round.
    is_alike_all_round: bool,
}

impl Wire {
    /// The boxes of an integral over the wire. Where all angles are alike, one section will do.
    pub(crate) fn cells_as_target(&self) -> Vec<(Piece<'_>, Cell)> {
        let mut cells = self.free.cells();
        if self.is_alike_all_round {
            cells = vec![(cells[0].0, Cell::WHOLE.middle_across(1))];
        }
        cells
    }

    /// The factor on an integral over those boxes. A single section stands for a quarter of the ring.
    pub(crate) fn turns_as_target(&self) -> f64 {
        self.coil.turns * if self.is_alike_all_round { 4.0 } else { 1.0 }
    }

    /// From the nearest of its copies.
    pub(crate) fn distance_to(&self, point: Vec3) -> f64 {
        let distances = self.copies.iter().filter_map(|copy| self.coil.path.distance_to(copy.origin(point)));
        distances.fold(f64::INFINITY, f64::min)
    }

    /// Per ampere.
    pub(crate) fn effect_of_copy(&self, copy: &Image, effect: Effect, target: Target) -> Vec3 {
        let original = self.free.effect_at(effect, target.seen_from(copy)) * self.coil.turns;
        match effect {
            Effect::Field => copy.field(original),
            Effect::Potential => copy.potential(original),
        }
    }
}

/// Whether the mirror passes the winding by, or turns it into itself.
fn suits(mirror: &Mirror, path: &Path, spots: &[Vec3]) -> bool {
    if path.anchor().is_some_and(|anchor| mirror.halves(anchor)) {
        spots.iter().all(|&spot| path.distance_to(mirror.image.place(spot)) == Some(0.0))
    } else {
        spots.iter().all(|&spot| !mirror.has_behind_it(spot))
    }
}

/// Nothing, unless these are all the currents but those in conductors, and each lies wholly in the device's air.
pub(crate) fn all(field: &Field<'_>) -> Option<Vec<Wire>> {
    let problem = field.problem;
    if !problem.has_only_known_currents() {
        return None;
    }
    let mut wires = Vec::new();
    for coil in &problem.coils {
        let free = match &coil.path {
            Path::Wound(winding) => Free::Wound(FreeCoil::new(winding)),
            Path::Polygon(polygon) => Free::Polygon(FreePolygon::new(polygon, field.mesh.degree())),
            Path::Toroid(_) | Path::Open { .. } | Path::Closed { .. } | Path::Slots(_) => return None,
            Path::Solid(_) => continue,
        };
        let anchor = coil.path.anchor()?;
        let spots = coil.path.spots();
        let is_in_air =
            |&spot: &Vec3| field.locations(spot).next().is_some_and(|at| field.material(at.patch).is_empty_space());
        let mirrors = &problem.symmetry.mirrors;
        let lies_in_air = field.mesh.is_without_air || spots.iter().all(is_in_air);
        if !lies_in_air || !mirrors.iter().all(|mirror| suits(mirror, &coil.path, &spots)) {
            return None;
        }
        let mut copies: Vec<Image> = Vec::new();
        for image in &problem.symmetry.images {
            if !copies.iter().any(|copy| copy.places_alike(image, anchor)) {
                copies.push(*image);
            }
        }
        wires.push(Wire { coil: coil.clone(), free, anchor, copies, is_alike_all_round: problem.symmetry.is_round() });
    }
    Some(wires)
}
