//! The wound coils of the whole device.

use super::cloud::Target;
use super::coil::{self, FreeCoil};
use super::kernel::{Effect, Particle};
use super::of_image;
use super::polygon::FreePolygon;
use crate::Vec3;
use crate::case::coil::{Anchor, Coil, Path};
use crate::mesh::symmetry::{Image, Mirror};
use crate::post::Field;
use crate::spline::cubature::Cell;
use crate::spline::quadrature::{Grid, Rule};

/// A coil's faces are looked at this far within it, as a share of its section, since they may touch a part.
const INSET: f64 = 1e-3;

/// A coil in empty space, for one ampere-turn.
pub enum Free<'a> {
    Wound(FreeCoil<'a>),
    Polygon(FreePolygon),
}

/// A stretch of a coil, and the coil that it is of.
#[derive(Clone, Copy)]
pub enum Piece<'a> {
    Wound(&'a FreeCoil<'a>, coil::Piece),
    Segment(&'a FreePolygon, usize),
}

impl Piece<'_> {
    /// The current elements at the points of a grid.
    pub fn elements(self, grid: &Grid) -> Vec<Particle> {
        match self {
            Self::Wound(coil, piece) => coil.elements(piece, grid),
            Self::Segment(polygon, segment) => polygon.elements(segment, grid),
        }
    }
}

impl Free<'_> {
    /// Boxes whose second parameter runs along the wire.
    pub fn cells(&self) -> Vec<(Piece<'_>, Cell)> {
        const LINE: Cell = Cell([[0.0, 0.0], [0.0, 1.0], [0.0, 0.0]]);
        match self {
            Self::Wound(coil) => {
                coil.cells().into_iter().map(|(piece, cell)| (Piece::Wound(coil, piece), cell)).collect()
            }
            Self::Polygon(polygon) => {
                (0..polygon.segment_count()).map(|segment| (Piece::Segment(polygon, segment), LINE)).collect()
            }
        }
    }

    fn effect_at(&self, effect: Effect, target: Target) -> Vec3 {
        match self {
            Self::Wound(coil) => coil.effect_at(effect, target),
            Self::Polygon(polygon) => polygon.effect_at(effect, target.point),
        }
    }

    pub fn self_inductance(&self) -> Option<f64> {
        match self {
            Self::Wound(coil) => coil.self_inductance(),
            Self::Polygon(polygon) => Some(polygon.self_inductance()),
        }
    }
}

pub struct Wire<'a> {
    pub coil: &'a Coil,
    pub free: Free<'a>,
    pub anchor: Anchor,
    /// One image for each place that the coil has in the device. The coil itself comes first.
    pub copies: Vec<Image>,
    /// Whether it is a ring in a device that is the same all round.
    is_alike_all_round: bool,
}

impl Wire<'_> {
    /// The boxes of an integral over the wire. Where all angles are alike, one section will do.
    pub fn cells_as_target(&self) -> Vec<(Piece<'_>, Cell)> {
        let mut cells = self.free.cells();
        if self.is_alike_all_round {
            cells = vec![(cells[0].0, Cell::WHOLE.middle_across(1))];
        }
        cells
    }

    /// The factor on an integral over those boxes. A single section stands for a quarter of the ring.
    pub fn turns_as_target(&self) -> f64 {
        self.coil.turns * if self.is_alike_all_round { 4.0 } else { 1.0 }
    }

    /// Per ampere.
    pub fn effect_of_copy(&self, copy: &Image, effect: Effect, target: Target) -> Vec3 {
        of_image(copy, effect, target, |target| self.free.effect_at(effect, target)) * self.coil.turns
    }
}

/// Points all over a winding.
fn spots(free: &Free<'_>) -> Vec<Vec3> {
    let across = || Rule::at(vec![INSET, 0.5, 1.0 - INSET]);
    let mut spots = Vec::new();
    for (piece, cell) in free.cells() {
        let along = Rule::at([0.0, 0.5].map(|share| cell.at([share; 3])[1]).into());
        spots.extend(piece.elements(&Grid([across(), along, across()])).iter().map(|element| element.position));
    }
    spots
}

/// Whether the mirror passes the winding by, or turns it into itself.
fn suits(mirror: &Mirror, path: &Path, spots: &[Vec3]) -> bool {
    if path.anchor().is_some_and(|anchor| mirror.halves(anchor)) {
        spots.iter().all(|&spot| path.distance_to(mirror.image.place(spot)) == Some(0.0))
    } else {
        spots.iter().all(|&spot| !mirror.has_behind_it(spot))
    }
}

/// Nothing, unless these are all the currents, and each lies wholly in the device's air.
pub fn all<'a>(field: &'a Field<'a>) -> Option<Vec<Wire<'a>>> {
    let problem = field.problem;
    if !problem.has_only_wound_currents() {
        return None;
    }
    let mut wires = Vec::new();
    for coil in &problem.coils {
        let free = match &coil.path {
            Path::Wound(winding) => Free::Wound(FreeCoil::new(winding)),
            Path::Polygon(polygon) => Free::Polygon(FreePolygon::new(polygon, field.mesh.degree())),
            Path::Toroid(_) | Path::Open { .. } | Path::Closed { .. } | Path::Slots(_) => return None,
        };
        let anchor = coil.path.anchor()?;
        let spots = spots(&free);
        let is_in_air =
            |&spot: &Vec3| field.locations(spot).next().is_some_and(|at| field.material(at.patch).is_empty_space());
        let mirrors = &problem.symmetry.mirrors;
        if !spots.iter().all(is_in_air) || !mirrors.iter().all(|mirror| suits(mirror, &coil.path, &spots)) {
            return None;
        }
        let mut copies: Vec<Image> = Vec::new();
        for image in &problem.symmetry.images {
            if !copies.iter().any(|copy| copy.places_alike(image, anchor)) {
                copies.push(*image);
            }
        }
        wires.push(Wire { coil, free, anchor, copies, is_alike_all_round: problem.symmetry.is_round() });
    }
    Some(wires)
}
