//! From the keys of one `[[geometry.parts]]` table to its part.

use super::compiler::Compiler;
use super::{placement, primitive};
use crate::alternatives::ShortOr;
use crate::drawing::{Disc, DrawnPart, DxfKeys, Points, Rectangle, Sector};
use cotree_model::{Corner, Dxf, Finish, Form, Part, Placement, Profile, Rigid, Section, StepSolid};
use cotree_support::{Error, Result};

/// In degrees.
const FULL_TURN: f64 = 360.0;

struct PartEntry<'a> {
    case: &'a Compiler<'a>,
    number: usize,
    keys: &'a DrawnPart,
}

fn dxf(keys: &DxfKeys) -> Dxf {
    let layers = keys.layer.clone().map(|layer| match layer {
        ShortOr::Short(name) => vec![name],
        ShortOr::Long(names) => names,
    });
    let inside = keys.inside.clone().map(|inside| match inside {
        Points::One(point) => vec![point],
        Points::Several(points) => points,
    });
    Dxf { file: keys.file.clone(), layers, inside, unit: keys.unit }
}

impl PartEntry<'_> {
    fn refusal(&self, key: Option<&str>, message: &str) -> Error {
        let number = self.number.to_string();
        let path: Vec<&str> = ["geometry", "parts", &number].into_iter().chain(key).collect();
        self.case.refusal(&path, format_args!("in this part of `{}`, {message}", self.keys.region))
    }

    fn require(&self, holds: bool, key: &str, message: &str) -> Result<()> {
        if holds { Ok(()) } else { Err(self.refusal(Some(key), message)) }
    }

    fn corner(&self, row: &[f64]) -> Result<Corner> {
        match *row {
            [x, y] => Ok(Corner { position: [x, y], bend: 0.0 }),
            [x, y, bend] if bend.abs() < FULL_TURN => Ok(Corner { position: [x, y], bend }),
            _ => {
                Err(self.refusal(Some("polygon"), "a corner is [x, y], or [x, y, bend] with a bend below 360 degrees"))
            }
        }
    }

    fn polygon(&self, rows: &[Vec<f64>]) -> Result<Profile> {
        let corners: Vec<Corner> = rows.iter().map(|row| self.corner(row)).collect::<Result<_>>()?;
        self.require(
            corners.len() >= 2,
            "polygon",
            "the outline does not close; it needs three corners, or two and a bend",
        )?;
        let is_a_line = corners.len() == 2 && corners.iter().all(|corner| corner.bend == 0.0);
        self.require(!is_a_line, "polygon", "the outline encloses no area; it needs three corners, or two and a bend")?;
        Ok(Profile::Polygon(corners))
    }

    /// Nothing, if the part is no outline.
    fn profile(&self) -> Result<Option<Profile>> {
        let keys = self.keys;
        let rectangle = keys.rectangle.map(|Rectangle { min, max }| Profile::Rectangle { min, max });
        let circle = keys.circle.map(|Disc { center, radius }| Profile::Circle { center, radius });
        let sector = keys.sector.map(|Sector { radius, angle }| Profile::Sector { radius, angle });
        let polygon = keys.polygon.as_ref().map(|rows| self.polygon(rows)).transpose()?;
        Ok(polygon.or(rectangle).or(circle).or(sector).or(keys.dxf.as_ref().map(|keys| Profile::Dxf(dxf(keys)))))
    }

    fn check_has_one_shape(&self) -> Result<()> {
        let DrawnPart { polygon, rectangle, circle, sector, dxf, cuboid, cylinder, cone, sphere, step, .. } = self.keys;
        let outlines = [polygon.is_some(), rectangle.is_some(), circle.is_some(), sector.is_some(), dxf.is_some()];
        let solids = [cuboid.is_some(), cylinder.is_some(), cone.is_some(), sphere.is_some(), step.is_some()];
        if outlines.into_iter().chain(solids).filter(|&is_given| is_given).count() == 1 {
            return Ok(());
        }
        let rule = "give exactly one of `polygon`, `rectangle`, `circle`, `sector` and `dxf`, or of `box`, `cylinder`, `cone`, \
                    `sphere` and `step`";
        Err(self.refusal(None, rule))
    }

    fn of_outline(&self, profile: Profile, section: Section) -> Result<Form> {
        let DrawnPart { z, angle, .. } = *self.keys;
        if section == Section::Rz {
            let advice = "the outline's second coordinate is z; give `angle` to revolve it only partly";
            self.require(z.is_none(), "z", advice)?;
            return Ok(Form::Revolved { profile, angle });
        }
        self.require(angle.is_none(), "angle", "`angle` is for `section = \"rz\"`; a sector has it within its braces")?;
        Ok(Form::Extruded { profile, z: z.ok_or_else(|| self.refusal(None, "`z = [from, to]` is missing"))? })
    }

    /// A size of zero leaves the edges sharp, so that a sweep can start there.
    fn finish(&self) -> Result<Option<Finish>> {
        let DrawnPart { fillet, chamfer, .. } = *self.keys;
        self.require(fillet.is_none_or(|radius| radius >= 0.0), "fillet", "the radius must not be negative")?;
        self.require(chamfer.is_none_or(|width| width >= 0.0), "chamfer", "the width must not be negative")?;
        let fillet = fillet.filter(|&radius| radius > 0.0).map(|radius| Finish::Fillet { radius });
        let chamfer = chamfer.filter(|&width| width > 0.0).map(|width| Finish::Chamfer { width });
        self.require(fillet.is_none() || chamfer.is_none(), "chamfer", "give one of `fillet` and `chamfer`")?;
        Ok(fillet.or(chamfer))
    }

    /// With its seat. It takes the finish, if it has that in its form already.
    fn solid(&self, finish: &mut Option<Finish>) -> Result<(Form, Rigid)> {
        let keys = self.keys;
        for (key, is_given) in
            [("z", keys.z.is_some()), ("angle", keys.angle.is_some()), ("section", keys.section.is_some())]
        {
            self.require(
                !is_given,
                key,
                &format!("`{key}` is only for an outline, such as a `polygon` or a `circle`"),
            )?;
        }
        match &keys.step {
            Some(step) => {
                Ok((Form::Step(StepSolid { file: step.file.clone(), solid: step.solid.clone() }), Rigid::IDENTITY))
            }
            None => primitive::compile(keys, finish).map_err(|(key, message)| self.refusal(Some(key), &message)),
        }
    }
}

pub(crate) fn compile(case: &Compiler<'_>, number: usize, keys: &DrawnPart, section: Section) -> Result<Part> {
    let entry = PartEntry { case, number, keys };
    entry.check_has_one_shape()?;
    let mut finish = entry.finish()?;
    let section = keys.section.unwrap_or(section);
    let profile = entry.profile()?;
    let is_in_a_section = profile.is_some() && section == Section::Rz;
    let (form, seat) = match profile {
        Some(profile) => (entry.of_outline(profile, section)?, Rigid::IDENTITY),
        None => entry.solid(&mut finish)?,
    };
    let placement =
        placement::compile(keys, is_in_a_section).map_err(|(key, message)| entry.refusal(Some(key), &message))?;
    Ok(Part { region: keys.region.clone(), form, finish, placement: Placement { seat, ..placement } })
}
