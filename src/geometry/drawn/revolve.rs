//! Parts that are drawn in (r, z): the cross-section, turned about z sector by sector.
//!
//! A patch that reached the axis would collapse there. So the section ends at a thin *shaft*, which is filled with the
//! [tiles](crate::geometry::tiles) of a model of rings. Within the shaft, a border that meets the axis runs straight across
//! it. That is exact for a flat face, and blunts a cone by less than 1e-6 of its volume.

use super::pieces::Piece;
use super::plane::{Outline, point};
use super::section::{Drawing, Quadrilateral};
use super::{SIZE_PER_THICKNESS, Solid};
use crate::case::Case;
use crate::case::keys::Ring;
use crate::geometry::arc::{FULL_TURN, arc};
use crate::geometry::grading::{Axis, Feature, Grading, Spacing};
use crate::geometry::parts::{self, CoilOutline};
use crate::geometry::reduction::Reduction;
use crate::geometry::shell::{self, Nest};
use crate::geometry::tiles::Sector;
use crate::geometry::wedge;
use crate::geometry::{Model, ROUNDING, check_patch_count, rings, wide_product};
use crate::spline::Side;
use crate::spline::knots::Knots;
use crate::spline::nurbs::{Nurbs, WEIGHT, cartesian, homogeneous};
use crate::{Bounds, PatchId, Result, Table, Vec3};

/// The shaft's radius, as a share of the nearest that a corner comes to the axis.
const SHAFT_SHARE: f64 = 0.004;
/// The wall of the section that the shaft stands on.
const SHAFT: &str = "shaft";

/// The ring that holds a piece.
fn ring_round(piece: &Piece) -> Ring {
    let Bounds { min, max } = piece.plan;
    Ring { region: String::new(), radius: [min[0].max(0.0), max[0].max(0.0)], z: [min[1], max[1]], angle: piece.range }
}

fn shaft_radius(outlines: &[&Outline], core_radius: f64) -> f64 {
    /// A corner that is nearer than this share of the core lies on the axis.
    const ON_THE_AXIS: f64 = 1e-4;
    let radii =
        outlines.iter().flat_map(|outline| outline.edges().map(|edge| edge.from[0]).chain([outline.bounds().max[0]]));
    SHAFT_SHARE * radii.filter(|&radius| radius > ON_THE_AXIS * core_radius).fold(core_radius, f64::min)
}

/// The solid, while it grows.
struct Lathe<'a> {
    pieces: &'a [Piece],
    /// The lowest and the highest z.
    ends: [f64; 2],
    model: Model,
    holders: Table<PatchId, Option<usize>>,
}

impl Lathe<'_> {
    fn add(&mut self, map: Nurbs, spacing: [Spacing; 3], base: &Quadrilateral, angle: f64) -> PatchId {
        let is_there = |&piece: &usize| {
            self.pieces[piece].range.is_none_or(|[from, to]| (angle - from).rem_euclid(FULL_TURN) < to - from)
        };
        self.holders.push(base.pieces.iter().copied().rfind(is_there));
        let patch = self.model.push(map);
        self.model.patches[patch].spacing = spacing;
        patch
    }

    fn add_ring_halves(&mut self, base: &Quadrilateral, sector: &Sector<'_>) {
        let angles = [sector.from, 0.5 * (sector.from + sector.to), sector.to];
        for half in 0..2 {
            let mut points = Vec::new();
            for turned in arc(angles[half], angles[half + 1]) {
                for &in_section in &base.net {
                    let Vec3([radius, z, _]) = cartesian(in_section);
                    points.push(homogeneous(
                        Vec3([radius * turned.x, radius * turned.y, z]),
                        in_section[WEIGHT] * turned.weight,
                    ));
                }
            }
            let round = Spacing::towards(sector.angular, [angles[half], angles[half + 1]]);
            let map = Nurbs { knots: [base.knots(), base.knots(), Knots::bezier(2)], points };
            let patch = self.add(map, [base.spacings[0], base.spacings[1], round], base, angles[1]);
            for &(wall, side) in base.walls.iter().filter(|&&(wall, _)| wall != SHAFT) {
                self.model.add_to_boundary(wall, patch, side);
            }
            if [sector.is_at_start, sector.is_at_end][half] {
                self.model.add_to_boundary(["start", "end"][half], patch, Side::new(2, half == 1));
            }
        }
    }

    /// The stretch of the shaft beside one side of a quadrilateral.
    fn add_shaft(&mut self, base: &Quadrilateral, side: Side, sector: &Sector<'_>) {
        let row = base.net.len().isqrt();
        let far_corner = if side.normal() == 1 { row - 1 } else { row * (row - 1) };
        let mut levels = [0, far_corner].map(|corner| cartesian(base.net[corner])[1]);
        levels.sort_by(f64::total_cmp);
        for tile in sector.tiles() {
            let patch = self.add(tile.prism(levels), Default::default(), base, tile.angle);
            for wall in tile.walls.iter().filter(|wall| wall.boundary != "outer") {
                self.model.add_to_boundary(wall.boundary, patch, wall.side);
            }
            for (end, name) in ["zmin", "zmax"].into_iter().enumerate() {
                if (levels[end] - self.ends[end]).abs() < ROUNDING * (self.ends[1] - self.ends[0]) {
                    self.model.add_to_boundary(name, patch, Side::new(2, end == 1));
                }
            }
        }
    }
}

/// A wedge needs no shaft, since its patches may collapse on the axis.
fn wedge_of(section: &[Quadrilateral]) -> Solid {
    let mut model = Model::with_boundaries(&["outer", "zmin", "zmax"]);
    let mut holders = Table::new();
    for base in section {
        let patch = wedge::add_patch(&mut model, &base.net, base.spacings);
        holders.push(base.pieces.last().copied());
        for &(wall, side) in &base.walls {
            model.add_to_boundary(if wall == SHAFT { wedge::AXIS } else { wall }, patch, side);
        }
    }
    Solid { model, holders }
}

/// The section of a winding about the axis, or else that of the ring which holds it.
fn guide_of(coil: &CoilOutline) -> (Outline, f64) {
    let orbit = rings::box_round_orbit(coil);
    let inner = coil.radii_about_z.filter(|_| coil.is_coaxial).map_or(0.0, |[inner, _]| inner);
    (
        Outline::rectangle(Bounds { min: point([inner, orbit.min[2]]), max: point([orbit.max[0], orbit.max[2]]) }),
        coil.size(),
    )
}

pub fn build(
    pieces: &[Piece],
    coils: &[CoilOutline],
    grading: &Grading,
    reduction: &Reduction,
    case: &Case,
) -> Result<Solid> {
    let hulls: Vec<Ring> = pieces.iter().map(ring_round).collect();
    let device = parts::hull(hulls.iter().map(rings::box_round).chain(coils.iter().map(rings::box_round_orbit)))
        .expect("there is a part");
    let air = match case.keys.geometry.walled_air() {
        Some(air) => rings::air_cylinder(air, case)?,
        None => rings::cylinder_in(&shell::open_air(Some(device), &rings::sides()[1..], case)?),
    };
    let air = reduction.of_cylinder(air);
    let nest = Nest::round(device, rings::box_round(&air));
    let core = rings::cylinder_in(&nest.core);

    let guides: Vec<(Outline, f64)> = coils.iter().map(guide_of).collect();
    let outlines: Vec<&Outline> =
        pieces.iter().map(|piece| &piece.outline).chain(guides.iter().map(|(guide, _)| guide)).collect();
    let shaft_radius = if reduction.is_round { 0.0 } else { shaft_radius(&outlines, core.radius[1]) };
    let shaft = Axis { planes: vec![0.0, shaft_radius], spacings: vec![Spacing::default()] };
    let drawing = Drawing {
        air: Outline::rectangle(Bounds {
            min: point([shaft.planes[1], core.z[0]]),
            max: point([core.radius[1], core.z[1]]),
        }),
        walls: vec!["zmin", "outer", "zmax", SHAFT],
        pieces,
        sizes: pieces.iter().map(|piece| SIZE_PER_THICKNESS * piece.outline.thickness()).collect(),
        guides,
        corner_share: grading.corner_share(),
        has_periodic_cuts: false,
    };
    let section = drawing.quadrilaterals()?;
    if reduction.is_round {
        let mut solid = wedge_of(&section);
        nest.add_shell(&mut solid.model, &rings::sides());
        return Ok(solid);
    }

    let off_the_axis: Vec<Ring> = hulls.into_iter().filter(|ring| ring.radius[1] > 0.0).collect();
    let turn = rings::turn_of(&air, &off_the_axis);
    let angles = rings::sector_angles(&off_the_axis, turn);
    let angular: Vec<Feature> = rings::angular_features(&off_the_axis, coils, grading, turn);
    check_patch_count(wide_product([section.len(), 2 * angles.len()]))?;

    let mut lathe = Lathe {
        pieces,
        ends: core.z,
        model: Model::with_boundaries(&["outer", "zmin", "zmax"]),
        holders: Table::new(),
    };
    for sector in rings::sectors(&shaft, &angular, &angles, turn) {
        for base in &section {
            lathe.add_ring_halves(base, &sector);
            for &(_, side) in base.walls.iter().filter(|&&(wall, _)| wall == SHAFT) {
                lathe.add_shaft(base, side, &sector);
            }
        }
    }
    let Lathe { mut model, holders, .. } = lathe;
    nest.add_shell(&mut model, &rings::sides());
    Ok(Solid { model, holders })
}
