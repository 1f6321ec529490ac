//! From the keys of one `[coils.NAME]` table to its coil.

use super::compiler::Compiler;
use super::{placement, solid};
use crate::alternatives::ShortOr;
use crate::keys::{CoilKeys, CoilShape};
use cotree_model::coil::{Bends, Coil, Path, Polygon, Slots, Spiral, Toroid, Winding, WireSection, polygon, spiral};
use cotree_model::{Rigid, Waveform};
use cotree_support::text::triple;
use cotree_support::{Bounds, Result, Vec3};

/// An axis whose largest component is this close to 1 runs along x, y or z.
const ALIGNED: f64 = 1e-12;

/// As a share of a length.
const ROUNDING: f64 = 1e-9;

/// Of a path, with those of its rounded corners. The work on its own inductance is quadratic in them.
const MAX_POINTS: usize = 5000;

/// Below this sine of its angle to the axis, a `direction` is too near it to orient the straights.
const LEAST_SINE: f64 = 1e-6;

/// Of one coil. Each takes a solve of its own for the inductances.
const MAX_COPIES: usize = 500;

/// The coil, and its copies.
pub(crate) fn compile(case: &Compiler<'_>, name: &str, keys: &CoilKeys) -> Result<Vec<Coil>> {
    let entry = CoilEntry { case, name, keys };
    entry.copies(entry.coil()?)
}

/// One `[coils.NAME]` table.
struct CoilEntry<'a> {
    case: &'a Compiler<'a>,
    name: &'a str,
    keys: &'a CoilKeys,
}

impl CoilEntry<'_> {
    fn require(&self, holds: bool, key: &str, message: &str) -> Result<()> {
        self.case.require(holds, &["coils", self.name, key], message)
    }

    fn needed<T>(&self, value: Option<T>, key: &str) -> Result<T> {
        value.ok_or_else(|| self.case.refusal(&["coils", self.name], format!("this coil needs the key `{key}`")))
    }

    fn copies(&self, first: Coil) -> Result<Vec<Coil>> {
        let refusal = |message: &str| self.case.refusal(&["coils", self.name, "repeat"], message);
        let repeat = placement::repeat(self.keys.repeat.as_ref(), false).map_err(|(_, message)| refusal(&message))?;
        self.require(repeat.spin.is_none(), "repeat", "`spin` is for the remanence of parts")?;
        self.require(
            repeat.copies() <= MAX_COPIES,
            "repeat",
            &format!("these are more copies than the limit of {MAX_COPIES}"),
        )?;
        let copy = |number: usize| {
            let motion = repeat.motion(number);
            first.moved(&Rigid { origin: motion.origin * self.case.unit(), ..motion }).ok_or_else(|| {
                refusal("a toroidal coil can only be stepped along z, and a coil that follows regions is repeated by repeating their parts")
            })
        };
        std::iter::once(Ok(first.clone())).chain((1..repeat.copies()).map(copy)).collect()
    }

    fn coil(&self) -> Result<Coil> {
        let shape = self.shape()?;
        self.refuse_foreign_keys(shape)?;
        self.check_feed()?;
        let mut turns = self.keys.turns.unwrap_or(1.0);
        self.require(turns > 0.0, "turns", "the turns must be positive; reverse the current or the axis instead")?;
        let mut bends = None;
        let path = match shape {
            CoilShape::Circular | CoilShape::Racetrack => Path::Wound(self.winding(shape)?),
            CoilShape::Path => {
                let polygon = self.polygon()?;
                bends = self.bends()?;
                Path::Polygon(polygon)
            }
            CoilShape::Spiral => {
                // Its path has all its turns.
                let spiral = self.spiral(std::mem::replace(&mut turns, 1.0))?;
                let polygon = Polygon::new(spiral.corners(None), self.section()?);
                bends = Some(Bends::Spiral(spiral));
                Path::Polygon(polygon)
            }
            CoilShape::Toroidal => Path::Toroid(self.toroid()?),
            CoilShape::Region => self.meshed_path()?,
            CoilShape::Slots => Path::Slots(self.slots()?),
            CoilShape::Solid => Path::Solid(solid::compile(self.case, self.name, self.keys, self.axis()?)?),
        };
        let given = |current: f64| self.case.waveform_of_coil(self.name, "current", current);
        let mut coil = Coil {
            name: self.name.to_owned(),
            current: self.keys.current.unwrap_or(1.0),
            waveform: self.keys.current.map_or(Waveform::Constant(0.0), given),
            turns,
            path,
            bends,
        };
        coil.round_bends_for(self.case.keys.mesh.level);
        Ok(coil)
    }

    fn check_feed(&self) -> Result<()> {
        let CoilKeys { current, voltage, nodes, phase, resistance, .. } = self.keys;
        const ONLY_ONE: &str = "give only one of `current`, `voltage` and `nodes`";
        let has_a_source = current.is_some() || voltage.is_some();
        self.require(current.is_none() || voltage.is_none(), "voltage", ONLY_ONE)?;
        self.require(nodes.is_none() || !has_a_source, "nodes", ONLY_ONE)?;
        let advice = "the key `current` is missing; or give a `voltage`, or `nodes` in a circuit";
        self.case.require(has_a_source || nodes.is_some(), &["coils", self.name], advice)?;
        self.require(
            phase.is_none() || has_a_source,
            "phase",
            "a coil in a circuit has the phase that the circuit gives it",
        )?;
        self.require(resistance.is_none_or(|ohms| ohms >= 0.0), "resistance", "the resistance must not be negative")
    }

    fn shape(&self) -> Result<CoilShape> {
        let implied = self.keys.region.is_some().then_some(CoilShape::Region);
        self.needed(self.keys.shape.or(implied), "shape")
    }

    fn refuse_foreign_keys(&self, shape: CoilShape) -> Result<()> {
        const ADVICE: &str = "this key does not apply to this kind of coil; remove it or change `shape`";
        let keys = self.keys;
        if !matches!(shape, CoilShape::Circular | CoilShape::Racetrack | CoilShape::Spiral) {
            self.require(keys.center.is_none(), "center", ADVICE)?;
            self.require(keys.inner_radius.is_none(), "inner_radius", ADVICE)?;
            self.require(keys.outer_radius.is_none(), "outer_radius", ADVICE)?;
        }
        if !matches!(shape, CoilShape::Circular | CoilShape::Racetrack) {
            self.require(keys.height.is_none(), "height", ADVICE)?;
        }
        if shape != CoilShape::Racetrack {
            self.require(keys.straight.is_none(), "straight", ADVICE)?;
            self.require(keys.direction.is_none(), "direction", ADVICE)?;
        }
        if shape != CoilShape::Region {
            let advice = if shape == CoilShape::Solid { "a solid conductor takes a list, `regions`" } else { ADVICE };
            self.require(keys.region.is_none(), "region", advice)?;
        }
        if !matches!(shape, CoilShape::Region | CoilShape::Solid) {
            self.require(keys.terminals.is_none(), "terminals", ADVICE)?;
        }
        if shape == CoilShape::Solid {
            self.require(
                keys.turns.is_none(),
                "turns",
                "each separate piece of a solid conductor is one turn; remove this key",
            )?;
        } else {
            self.require(keys.regions.is_none(), "regions", ADVICE)?;
        }
        if !matches!(shape, CoilShape::Slots | CoilShape::Solid) {
            self.require(keys.back.is_none(), "back", ADVICE)?;
        }
        if shape != CoilShape::Path {
            self.require(keys.points.is_none(), "points", ADVICE)?;
            self.require(keys.corner_radius.is_none(), "corner_radius", ADVICE)?;
        }
        if !matches!(shape, CoilShape::Path | CoilShape::Spiral) {
            self.require(keys.section.is_none(), "section", ADVICE)?;
            self.require(keys.wire_radius.is_none(), "wire_radius", ADVICE)?;
        }
        if shape != CoilShape::Toroidal {
            self.require(keys.radius.is_none(), "radius", ADVICE)?;
            self.require(keys.z.is_none(), "z", ADVICE)?;
            self.require(keys.thickness.is_none(), "thickness", ADVICE)?;
        }
        if shape != CoilShape::Slots {
            self.require(keys.forward.is_none(), "forward", ADVICE)?;
            self.require(keys.ends.is_none(), "ends", ADVICE)?;
        }
        self.require(
            keys.axis.is_none() || !matches!(shape, CoilShape::Path | CoilShape::Toroidal | CoilShape::Slots),
            "axis",
            ADVICE,
        )?;
        // Terminals already give the sense of the current.
        self.require(keys.axis.is_none() || keys.terminals.is_none(), "axis", ADVICE)
    }

    /// Of unit length.
    fn axis(&self) -> Result<Vec3> {
        let axis = self.keys.axis.unwrap_or(Vec3::axis(2)).unit();
        // A length that overflows leaves zeros.
        self.require(axis.is_finite() && axis != Vec3::ZERO, "axis", "the axis must have a direction")?;
        Ok(axis)
    }

    fn toroid(&self) -> Result<Toroid> {
        let [inner, outer] = self.needed(self.keys.radius, "radius")?;
        let [low, high] = self.needed(self.keys.z, "z")?;
        let thickness = self.needed(self.keys.thickness, "thickness")?;
        self.require(inner > 0.0 && outer > inner, "radius", "`radius` must rise, from above 0")?;
        self.require(high > low, "z", "`z` must rise")?;
        self.require(
            thickness > 0.0 && thickness < inner,
            "thickness",
            "the thickness must be positive, and leave a hole in the ring",
        )?;
        let unit = self.case.unit();
        Ok(Toroid { radii: [inner * unit, outer * unit], z: [low * unit, high * unit], thickness: thickness * unit })
    }

    /// In the case's unit. One that is written twice, as the first often is at the end, counts once.
    fn corners(&self) -> Result<Vec<Vec3>> {
        /// In radians. A wire that turns back more sharply lies on itself.
        const SHARPEST_BEND: f64 = std::f64::consts::PI - 1e-3;

        let mut corners = self.needed(self.keys.points.clone(), "points")?;
        self.require(
            corners.len() <= MAX_POINTS,
            "points",
            &format!("these are more points than the limit of {MAX_POINTS}"),
        )?;
        let rounding = ROUNDING * Bounds::around(corners.iter().copied()).diagonal();
        corners.dedup_by(|later, earlier| (*later - *earlier).norm() <= rounding);
        if corners.len() > 1 && (corners[0] - corners[corners.len() - 1]).norm() <= rounding {
            corners.pop();
        }
        self.require(
            corners.len() >= 3,
            "points",
            "the path is open; a loop needs three points or more, of which the last is joined to the first",
        )?;
        if let Some(place) =
            (0..corners.len()).find(|&place| polygon::bend(polygon::directions_at(&corners, place)) > SHARPEST_BEND)
        {
            let fault = format!(
                "the path is open: it turns back on itself at {}; give the whole loop",
                triple(corners[place], 4)
            );
            self.require(false, "points", &fault)?;
        }
        Ok(corners)
    }

    fn section(&self) -> Result<WireSection> {
        let unit = self.case.unit();
        match (self.keys.wire_radius, self.keys.section) {
            (Some(radius), None) if radius > 0.0 => Ok(WireSection::Round { radius: radius * unit }),
            (None, Some([width, height])) if width > 0.0 && height > 0.0 => {
                Ok(WireSection::Rectangle { width: width * unit, height: height * unit })
            }
            _ => Err(self
                .case
                .refusal(&["coils", self.name], "give one of `wire_radius` and `section = [width, height]`, above 0")),
        }
    }

    fn polygon(&self) -> Result<Polygon> {
        let section = self.section()?;
        Ok(Polygon::new(self.corners()?.into_iter().map(|corner| corner * self.case.unit()).collect(), section))
    }

    fn spiral(&self, turns: f64) -> Result<Spiral> {
        /// The lead lies this many times the larger side of the section below the spiral, which leaves room for its two bends.
        const DROP_PER_SIDE: f64 = 1.5;
        let unit = self.case.unit();
        let [width, height] = self.section()?.sides();
        let inner = self.needed(self.keys.inner_radius, "inner_radius")? * unit;
        let outer = self.needed(self.keys.outer_radius, "outer_radius")? * unit;
        self.needed(self.keys.turns, "turns")?;
        self.require(inner >= width, "inner_radius", "the inner radius must be at least the width of the wire")?;
        self.require(outer > inner, "outer_radius", "the outer radius must exceed the inner one")?;
        let most_turns = (MAX_POINTS as f64 / spiral::USUAL_CHORDS).floor();
        self.require(
            (1.0..=most_turns).contains(&turns),
            "turns",
            &format!("a spiral has from 1 to {most_turns} turns"),
        )?;
        let fits = (outer - inner) / turns >= width * (1.0 - ROUNDING);
        self.require(fits, "turns", "so many turns of this wire do not fit between the two radii")?;
        let seat = Rigid::along(self.axis()?, self.keys.center.unwrap_or(Vec3::ZERO) * unit);
        Ok(Spiral { seat, radii: [inner, outer], turns, drop: DROP_PER_SIDE * width.max(height) })
    }

    fn bends(&self) -> Result<Option<Bends>> {
        let Some(radius) = self.keys.corner_radius.filter(|&radius| radius != 0.0) else { return Ok(None) };
        let corners = self.corners()?;
        let taken = |place: usize| {
            radius * (0.5 * polygon::bend(polygon::directions_at(&corners, place % corners.len()))).tan()
        };
        for (place, [from, to]) in polygon::sides(&corners).enumerate() {
            let fits = radius > 0.0 && taken(place) + taken(place + 1) <= (to - from).norm() * (1.0 + ROUNDING);
            let fault = format!("corners of this radius do not fit the side from {}", triple(from, 4));
            self.require(fits, "corner_radius", &fault)?;
        }
        self.require(
            polygon::rounded(&corners, radius, None).len() <= MAX_POINTS,
            "corner_radius",
            &format!("the rounded path has more points than the limit of {MAX_POINTS}"),
        )?;
        let unit = self.case.unit();
        Ok(Some(Bends::Rounded {
            corners: corners.into_iter().map(|corner| corner * unit).collect(),
            radius: radius * unit,
        }))
    }

    fn slots(&self) -> Result<Slots> {
        let forward = self.needed(self.keys.forward.clone(), "forward")?;
        let back = self.keys.back.clone().unwrap_or_default();
        let ends = self.keys.ends.clone().unwrap_or_default();
        self.require(forward.len() + back.len() > 0, "forward", "name at least one region")?;
        let mut seen = std::collections::HashSet::new();
        if let Some(twice) = forward.iter().chain(&back).chain(&ends).find(|name| !seen.insert(name.to_lowercase())) {
            return Err(self.case.refusal(&["coils", self.name], format!("region `{twice}` is named twice")));
        }
        Ok(Slots { forward, back, ends })
    }

    fn meshed_path(&self) -> Result<Path> {
        let region = self.needed(self.keys.region.clone(), "region")?;
        Ok(match self.keys.terminals.clone() {
            Some([ShortOr::Short(from), ShortOr::Short(to)]) => Path::Open { region, terminals: [from, to] },
            Some(_) => {
                let advice = "name two boundaries; only a solid conductor can have points as its terminals";
                return Err(self.case.refusal(&["coils", self.name, "terminals"], advice));
            }
            None => Path::Closed { region, axis: self.axis()? },
        })
    }

    fn winding(&self, shape: CoilShape) -> Result<Winding> {
        let keys = self.keys;
        let axis = self.axis()?;
        let inner_radius = self.needed(keys.inner_radius, "inner_radius")?;
        let outer_radius = self.needed(keys.outer_radius, "outer_radius")?;
        let height = self.needed(keys.height, "height")?;
        let straight = if shape == CoilShape::Racetrack { self.needed(keys.straight, "straight")? } else { [0.0; 2] };

        self.require(inner_radius >= 0.0, "inner_radius", "a radius must not be negative")?;
        self.require(outer_radius > inner_radius, "outer_radius", "the outer radius must exceed the inner one")?;
        self.require(height > 0.0, "height", "the height must be positive")?;
        self.require(straight.iter().all(|&length| length >= 0.0), "straight", "a length must not be negative")?;

        let first_straight = self.first_straight(shape, axis)?;
        let unit = self.case.unit();
        Ok(Winding {
            center: keys.center.unwrap_or(Vec3::ZERO) * unit,
            frame: [first_straight, axis.cross(first_straight), axis],
            half_straight: straight.map(|length| 0.5 * length * unit),
            radii: [inner_radius * unit, outer_radius * unit],
            height: height * unit,
        })
    }

    /// A unit vector across the axis: along `direction`, or else x for a coil about z, y for x, and z for y.
    fn first_straight(&self, shape: CoilShape, axis: Vec3) -> Result<Vec3> {
        let nearest = (0..3).max_by(|&a, &b| axis[a].abs().total_cmp(&axis[b].abs())).unwrap_or(2);
        let is_oblique = axis[nearest].abs() < 1.0 - ALIGNED;
        let direction = if is_oblique && shape == CoilShape::Racetrack {
            self.needed(self.keys.direction, "direction")?
        } else {
            self.keys.direction.unwrap_or(Vec3::axis((nearest + 1) % 3))
        };
        let across = direction - axis * direction.dot(axis);
        let is_across = across.norm() > LEAST_SINE * direction.norm();
        self.require(is_across, "direction", "the first straight must run across the axis")?;
        Ok(across.unit())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples::compiled;

    const SIZES: &str = "inner_radius = 1\nouter_radius = 2\nheight = 4";

    fn read(keys: &str) -> Result<Vec<Coil>> {
        Ok(compiled(&format!("geometry.unit = 'cm'\n[coils.a]\ncurrent = 1\n{keys}"))?.coils)
    }

    #[test]
    fn a_racetrack_is_in_metres_and_has_a_right_handed_frame() {
        let coils = read(&format!("shape = 'racetrack'\nstraight = [2, 4]\naxis = [0, -3, 0]\n{SIZES}")).unwrap();
        let Path::Wound(winding) = &coils[0].path else { panic!("a racetrack is wound") };
        assert_eq!(winding.frame, [Vec3::axis(2), -Vec3::axis(0), -Vec3::axis(1)]);
        assert_eq!(winding.half_straight, [0.01, 0.02]);
        assert_eq!(winding.radii, [0.01, 0.02]);
    }

    #[test]
    fn keys_that_make_no_coil_are_refused() {
        let racetrack = format!("shape = 'racetrack'\nstraight = [2, 4]\n{SIZES}");
        for (keys, words) in [
            (SIZES, "needs the key `shape`"),
            ("region = 'r'\nheight = 1", "coils.a.height: this key does not apply"),
            ("region = 'r'\nterminals = [1, 2]\naxis = [0, 0, 1]", "coils.a.axis: this key does not apply"),
            ("region = 'r'\naxis = [0, 0, 0]", "must have a direction"),
            ("region = 'r'\naxis = [0, 0, 1e200]", "must have a direction"),
            ("region = 'r'\nturns = -1", "must be positive"),
            (&format!("{racetrack}\naxis = [1, 1, 0]"), "needs the key `direction`"),
            (&format!("{racetrack}\ndirection = [0, 0, 2]"), "must run across the axis"),
        ] {
            let message = read(keys).unwrap_err().message;
            assert!(message.contains(words), "{keys}: {message}");
        }
    }
}
