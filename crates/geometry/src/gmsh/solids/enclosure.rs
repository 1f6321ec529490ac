//! The air that is meshed: a box, or a cylinder about z or a sector of one.

use super::statements::Writer;
use crate::arc::FULL_TURN;
use crate::limits::VALID_LENGTHS;
use crate::reduction::Reduction;
use crate::shapes::BOX_SIDES;
use crate::{parts, shell};
use cotree_model::{Air, Model, Ring};
use cotree_spline::Side;
use cotree_support::{Bounds, Result, Vec3};

pub(super) enum Enclosure {
    Box(Bounds),
    Cylinder(Ring),
}

const SIDES_OF_A_CYLINDER: [&str; 5] = ["outer", "zmin", "zmax", "start", "end"];

impl Enclosure {
    pub(super) fn new(device: Bounds, reduction: &Reduction, model: &Model) -> Result<Self> {
        if let Some(Air::Cylinder { radius, z, angle }) = model.geometry.air() {
            let sweep = angle.map_or(FULL_TURN, |[from, to]| to - from);
            let is_valid =
                [radius, z[1] - z[0], sweep].iter().all(|length| VALID_LENGTHS.contains(length)) && sweep <= FULL_TURN;
            model.require(
                is_valid,
                &["geometry", "air"],
                "the radius must be positive, and `z` and `angle` must rise",
            )?;
            let angle = angle.filter(|_| sweep < FULL_TURN);
            return Ok(Self::Cylinder(reduction.of_cylinder(Ring {
                region: String::new(),
                radius: [0.0, radius],
                z,
                angle,
            })));
        }
        let open = || shell::open_air(Some(device), &Side::ALL.map(|side| (BOX_SIDES[side.index()], side)), model);
        Ok(Self::Box(reduction.of_box(parts::walls(model)?.map_or_else(open, Ok)?)))
    }

    /// The statements that make it, as the volume `whole`.
    pub(super) fn statements(&self, writer: Writer) -> String {
        match *self {
            Self::Box(Bounds { min, max }) => {
                format!("whole = newv;\nBox(whole) = {{{}, {}}};\n", writer.point(min), writer.point(max - min))
            }
            Self::Cylinder(Ring { radius: [_, radius], z: [low, high], angle, .. }) => {
                let [from, to] = angle.unwrap_or([0.0, FULL_TURN]).map(f64::to_radians);
                let [low, height, radius] = [low, high - low, radius].map(|length| writer.length(length));
                format!(
                    "whole = newv;\nCylinder(whole) = {{0, 0, {low}, 0, 0, {height}, {radius}, {:?}}};\n\
                     Rotate{{{{0, 0, 1}}, {{0, 0, 0}}, {from:?}}}{{ Volume{{whole}}; }}\n",
                    to - from
                )
            }
        }
    }

    /// Whether all of a box surely lies within it.
    pub(super) fn holds(&self, bounds: Bounds) -> bool {
        bounds.corners().into_iter().all(|corner @ Vec3([x, y, height])| match *self {
            Self::Box(air) => air.contains(corner),
            Self::Cylinder(Ring { radius, z, angle, .. }) => {
                angle.is_none() && x.hypot(y) <= radius[1] && (z[0]..=z[1]).contains(&height)
            }
        })
    }

    pub(super) fn sides(&self) -> &'static [&'static str] {
        match self {
            Self::Box(_) => &BOX_SIDES,
            Self::Cylinder(Ring { angle: Some(_), .. }) => &SIDES_OF_A_CYLINDER,
            Self::Cylinder(_) => &SIDES_OF_A_CYLINDER[..3],
        }
    }

    /// The one that a triangle of its surface lies on.
    pub(super) fn side_of(&self, triangle: [Vec3; 3]) -> &'static str {
        let distances = |point @ Vec3([x, y, height]): Vec3| match *self {
            Self::Box(air) => Side::ALL
                .map(|side| point[side.normal()] - if side.is_high() { air.max } else { air.min }[side.normal()])
                .to_vec(),
            Self::Cylinder(Ring { radius, z, angle, .. }) => {
                let from_half_plane = |degrees: f64| {
                    let Vec3([along, across, _]) = point.turned_about_z(-degrees);
                    across.hypot(along.min(0.0))
                };
                [x.hypot(y) - radius[1], height - z[0], height - z[1]]
                    .into_iter()
                    .chain(angle.into_iter().flatten().map(from_half_plane))
                    .collect()
            }
        };
        let distances = triangle.map(distances);
        let from_side = |side: usize| distances.iter().map(|of_corner| of_corner[side].abs()).sum::<f64>();
        // All corners of a triangle at an end may lie on the rim, so a flat side wins a tie with the curved one.
        let handicap = |side: usize| {
            if self.sides()[side] == "outer" { crate::limits::ROUNDING * triangle[0].norm() } else { 0.0 }
        };
        let nearest = (0..self.sides().len())
            .min_by(|&a, &b| (from_side(a) + handicap(a)).total_cmp(&(from_side(b) + handicap(b))));
        self.sides()[nearest.unwrap_or(0)]
    }
}
