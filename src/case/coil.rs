//! Coils, in metres and per ampere.
//!
//! A circular or racetrack winding is the curl of a field `T` along its axis, which equals turns over height in
//! the bore, falls linearly to zero across the winding, and vanishes beyond the ends.

use super::Case;
use super::keys::{self, CoilShape};
use crate::{Bounds, Result, Vec3};

#[derive(Clone, Debug)]
pub struct Coil {
    pub name: String,
    pub current: f64,
    pub turns: f64,
    pub path: Path,
}

#[derive(Clone, Debug)]
pub enum Path {
    Wound(Winding),
    /// Along a region, from one boundary to another.
    Open {
        region: String,
        terminals: [String; 2],
    },
    /// Round a ring-shaped region, anticlockwise about `axis`.
    Closed {
        region: String,
        axis: Vec3,
    },
}

/// All points between two distances from a rectangle, which for a circular coil is a point.
#[derive(Clone, Debug)]
pub struct Winding {
    pub center: Vec3,
    /// The directions of the two straights, and the axis.
    pub frame: [Vec3; 3],
    pub half_straight: [f64; 2],
    pub radii: [f64; 2],
    pub height: f64,
}

impl Winding {
    pub fn axis(&self) -> Vec3 {
        self.frame[2]
    }

    pub fn thickness(&self) -> f64 {
        self.radii[1] - self.radii[0]
    }

    /// The distance from the rectangle across the axis, the direction away from it, and the level along the axis.
    #[inline]
    pub fn locate(&self, point: Vec3) -> (f64, Vec3, f64) {
        let offset = point - self.center;
        let beyond = |d: usize| {
            let along = offset.dot(self.frame[d]);
            along - along.clamp(-self.half_straight[d], self.half_straight[d])
        };
        let away = self.frame[0] * beyond(0) + self.frame[1] * beyond(1);
        (away.norm(), away, offset.dot(self.axis()))
    }

    /// `|T|` per ampere-turn, between the ends.
    #[inline]
    pub fn strength(&self, distance: f64) -> f64 {
        ((self.radii[1] - distance) / self.thickness()).clamp(0.0, 1.0) / self.height
    }

    /// The share of the range `level ± reach` that lies between the ends.
    #[inline]
    pub fn share_of_height(&self, level: f64, reach: f64) -> f64 {
        overlap(level, reach.max(1e-12 * self.height), [-0.5 * self.height, 0.5 * self.height])
    }

    /// The share of the range `distance ± reach` that lies in the winding.
    pub fn share_of_thickness(&self, distance: f64, reach: f64) -> f64 {
        overlap(distance, reach.max(1e-12 * self.thickness()), self.radii)
    }

    /// The box around everything within `radius` of the rectangle.
    pub fn bounds(&self, radius: f64) -> Bounds {
        let reach = Vec3::from_fn(|d| {
            let [u, v, w] = self.frame.map(|direction| direction[d].abs());
            u * self.half_straight[0] + v * self.half_straight[1] + u.hypot(v) * radius + 0.5 * w * self.height
        });
        Bounds { min: self.center - reach, max: self.center + reach }
    }

    pub fn volume(&self) -> f64 {
        let turn = std::f64::consts::PI * (self.radii[0] + self.radii[1])
            + 4.0 * (self.half_straight[0] + self.half_straight[1]);
        turn * self.thickness() * self.height
    }
}

#[inline]
fn overlap(middle: f64, reach: f64, [low, high]: [f64; 2]) -> f64 {
    (((high - middle).min(reach) - (low - middle).max(-reach)) / (2.0 * reach)).max(0.0)
}

/// The case's coils, in the order of the file.
pub fn coils(case: &Case) -> Result<Vec<Coil>> {
    case.keys.coils.iter().map(|(name, keys)| Reader { case, name, keys }.coil()).collect()
}

struct Reader<'a> {
    case: &'a Case,
    name: &'a str,
    keys: &'a keys::Coil,
}

impl Reader<'_> {
    fn require(&self, holds: bool, key: &str, message: &str) -> Result<()> {
        self.case.require(holds, &["coils", self.name, key], message)
    }

    fn needed<T: Clone>(&self, value: &Option<T>, key: &str) -> Result<T> {
        value
            .clone()
            .ok_or_else(|| self.case.refusal(&["coils", self.name], format!("this coil needs the key `{key}`")))
    }

    fn axis(&self) -> Result<Vec3> {
        let axis = self.keys.axis.unwrap_or(Vec3::axis(2)).unit();
        self.require(axis.is_finite() && axis.norm() > 0.5, "axis", "the axis must have a direction").map(|()| axis)
    }

    fn coil(&self) -> Result<Coil> {
        let keys = self.keys;
        let shape = self.needed(&keys.shape.or(keys.region.as_ref().map(|_| CoilShape::Region)), "shape")?;
        let (wound, racetrack) = (shape != CoilShape::Region, shape == CoilShape::Racetrack);
        for (key, given, applies) in [
            ("center", keys.center.is_some(), wound),
            ("inner_radius", keys.inner_radius.is_some(), wound),
            ("outer_radius", keys.outer_radius.is_some(), wound),
            ("height", keys.height.is_some(), wound),
            ("straight", keys.straight.is_some(), racetrack),
            ("direction", keys.direction.is_some(), racetrack),
            ("region", keys.region.is_some(), !wound),
            ("terminals", keys.terminals.is_some(), !wound),
            ("axis", keys.axis.is_some(), keys.terminals.is_none()),
        ] {
            self.require(
                applies || !given,
                key,
                "this key does not apply to this kind of coil; remove it or change `shape`",
            )?;
        }
        let turns = keys.turns.unwrap_or(1.0);
        self.require(turns > 0.0, "turns", "the turns must be positive; reverse the current or the axis instead")?;
        let path = match (wound, keys.terminals.clone()) {
            (true, _) => Path::Wound(self.winding(racetrack)?),
            (_, Some(terminals)) => Path::Open { region: self.needed(&keys.region, "region")?, terminals },
            (_, None) => Path::Closed { region: self.needed(&keys.region, "region")?, axis: self.axis()? },
        };
        Ok(Coil { name: self.name.to_owned(), current: keys.current, turns, path })
    }

    fn winding(&self, racetrack: bool) -> Result<Winding> {
        let (keys, unit, axis) = (self.keys, self.case.unit(), self.axis()?);
        let radii =
            [self.needed(&keys.inner_radius, "inner_radius")?, self.needed(&keys.outer_radius, "outer_radius")?];
        let height = self.needed(&keys.height, "height")?;
        let straight = if racetrack { self.needed(&keys.straight, "straight")? } else { [0.0; 2] };
        self.require(radii[0] >= 0.0, "inner_radius", "a radius must not be negative")?;
        self.require(radii[1] > radii[0], "outer_radius", "the outer radius must exceed the inner one")?;
        self.require(height > 0.0, "height", "the height must be positive")?;
        self.require(straight.iter().all(|&length| length >= 0.0), "straight", "a length must not be negative")?;
        let main = (0..3).max_by(|&a, &b| axis[a].abs().total_cmp(&axis[b].abs())).unwrap_or(2);
        let oblique = racetrack && axis[main].abs() < 1.0 - 1e-12;
        let hint = if oblique {
            self.needed(&keys.direction, "direction")?
        } else {
            keys.direction.unwrap_or(Vec3::axis((main + 1) % 3))
        };
        let first = hint - axis * hint.dot(axis);
        self.require(first.norm() > 1e-6 * hint.norm(), "direction", "the first straight must run across the axis")?;
        Ok(Winding {
            center: keys.center.unwrap_or(Vec3::ZERO) * unit,
            frame: [first.unit(), axis.cross(first.unit()), axis],
            half_straight: straight.map(|length| 0.5 * length * unit),
            radii: radii.map(|radius| radius * unit),
            height: height * unit,
        })
    }
}
