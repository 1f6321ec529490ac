//! From the profile of a part to its outline, with the checks of its numbers.

use super::arrangement::close_pairs;
use super::dxf;
use super::plane::{Edge, MAX_EDGES, Outline, place_of, point};
use crate::arc::FULL_TURN;
use crate::flat::{self, Extents};
use crate::limits::VALID_LENGTHS;
use crate::parts;
use cotree_model::{Corner, Form, Model, Part, Profile};
use cotree_support::{Bounds, Error, Reporter, Result, Vec3};

/// Parts and their copies together. The work of some steps is quadratic in them.
const MAX_PIECES: usize = 5000;
/// Beside the size of a part, points that are closer than this are one.
const SAME_POINT: f64 = 1e-7;
/// In degrees. A thinner wedge could not be glued to its neighbours.
const LEAST_ANGLE: f64 = 1e-3;

/// A part, with what it takes to name it in a message.
struct PartInModel<'a> {
    model: &'a Model,
    number: usize,
    profile: &'a Profile,
    z: Option<[f64; 2]>,
    angle: Option<[f64; 2]>,
}

impl PartInModel<'_> {
    fn refusal(&self, key: Option<&str>, message: impl std::fmt::Display) -> Error {
        parts::refusal(self.model, self.number, key, message)
    }

    fn require(&self, holds: bool, key: &str, message: &str) -> Result<()> {
        if holds { Ok(()) } else { Err(self.refusal(Some(key), message)) }
    }

    fn require_angle(&self, angle: Option<[f64; 2]>, key: &str) -> Result<()> {
        let is_valid =
            |[from, to]: [f64; 2]| (LEAST_ANGLE..=FULL_TURN).contains(&(to - from)) && from.abs() <= 2.0 * FULL_TURN;
        self.require(
            angle.is_none_or(is_valid) || flat::has_no_angle(angle),
            key,
            "`angle` must rise, by at most 360 degrees, as in [-10, 10]",
        )
    }

    /// A corner that is written twice, as the first often is at the end, counts once.
    fn polygon(corners: &[Corner]) -> Outline {
        let corners: Vec<(Vec3, f64)> =
            corners.iter().map(|corner| (point(corner.position), corner.bend.to_radians())).collect();
        Outline::polygon(&without_repeats(&corners))
    }

    /// Judges the part's extents by the numbers that give it.
    fn extents(&self, in_the_plane: impl IntoIterator<Item = f64>) -> Extents {
        Extents::among(in_the_plane.into_iter().chain(self.z.into_iter().flatten()))
    }

    fn outline(&self, reporter: &Reporter) -> Result<Outline> {
        match *self.profile {
            Profile::Polygon(ref corners) => Ok(Self::polygon(corners)),
            Profile::Rectangle { min, max } => {
                let rises = (0..2).all(|axis| self.extents([min, max].concat()).is_valid([min[axis], max[axis]]));
                self.require(rises, "rectangle", "`max` must exceed `min` along both axes")?;
                Ok(Outline::rectangle(Bounds { min: point(min), max: point(max) }))
            }
            Profile::Circle { center, radius } => {
                self.require(self.extents(center).is_valid([0.0, radius]), "circle", "the radius must be positive")?;
                Ok(Outline::circle(point(center), radius))
            }
            Profile::Sector { radius, angle } => {
                let rises = radius[0] >= 0.0 && self.extents(radius).is_valid(radius);
                self.require(rises, "sector", "`radius` must rise, from 0 or more")?;
                self.require_angle(angle, "sector")?;
                Ok(Outline::sector(radius, angle))
            }
            Profile::Dxf(ref source) => dxf::outline(source, self.model, reporter)
                .map_err(|error| Error { kind: error.kind, ..self.refusal(Some("dxf"), error) }),
        }
    }

    /// Whether it has no height, no angle or no area.
    fn is_flat(&self, outline: &Outline) -> bool {
        let corners = outline.edges().flat_map(|edge| edge.from.0);
        let extents = self.extents(corners);
        let is_an_empty_sector = matches!(
            *self.profile,
            Profile::Sector { radius, angle } if flat::has_no_angle(angle) || extents.is_zero(radius)
        );
        let thickness = outline.thickness();
        self.z.is_some_and(|z| extents.is_zero(z))
            || flat::has_no_angle(self.angle)
            || is_an_empty_sector
            || thickness.is_nan()
            || extents.is_zero([0.0, thickness])
    }

    fn check_is_simple(&self, outline: &Outline, reporter: &Reporter) -> Result<()> {
        let size = outline.bounds().diagonal();
        if outline.edges().all(|edge| edge.from == edge.to) {
            return Ok(());
        }
        if size >= VALID_LENGTHS.end || outline.edges().count() > MAX_EDGES {
            return Err(self.refusal(
                None,
                format!("the outline has no valid size, or has more edges than the limit of {MAX_EDGES}"),
            ));
        }
        /// Edges that leave a corner in one direction stay within the tolerance for this share of the outline's size.
        const ALONG_A_CUSP: f64 = 3e-3;
        /// In radians. Edges that meet at a smaller angle only touch.
        const TANGENT: f64 = 1e-3;

        let tolerance = SAME_POINT * size;
        let edges: Vec<Edge> = outline.edges().copied().collect();
        for [first, second] in close_pairs(&edges, tolerance).map(|pair| pair.map(|place| edges[place])) {
            reporter.check_deadline()?;
            let share_a_corner = [first.from, first.to].iter().any(|end| [second.from, second.to].contains(end));
            let near_a_corner = if share_a_corner { ALONG_A_CUSP * size } else { tolerance };
            let is_at_an_end =
                |edge: &Edge, point: Vec3| (point - edge.from).norm().min((point - edge.to).norm()) <= near_a_corner;
            let crosses = |&point: &Vec3| {
                let is_steep = first.direction_near(point).cross(second.direction_near(point)).norm() > TANGENT;
                is_steep && !is_at_an_end(&first, point) && !is_at_an_end(&second, point)
            };
            if let Some(point) = first.meetings(&second, tolerance).into_iter().find(crosses) {
                return Err(self.refusal(None, format!("the outline crosses itself at {}", place_of(point))));
            }
        }
        Ok(())
    }

    fn check_extent(&self, outline: &Outline) -> Result<()> {
        let extents = self.extents(outline.edges().flat_map(|edge| edge.from.0));
        self.require(self.z.is_none_or(|z| extents.is_valid(z)), "z", "`z` must rise")?;
        self.require_angle(self.angle, "angle")
    }
}

/// Of corners that all but coincide, the last one. Each comes with the sweep of the edge to the next.
fn without_repeats(corners: &[(Vec3, f64)]) -> Vec<(Vec3, f64)> {
    /// The ends of a thin strip must stay, however short they are beside its length.
    const MOST_SIZE_PER_THICKNESS: f64 = 1e3;
    let outline = Outline::polygon(corners);
    let size = outline.bounds().diagonal().min(MOST_SIZE_PER_THICKNESS * outline.thickness());
    let is_long = |edge: &&Edge| (edge.to - edge.from).norm() > SAME_POINT * size;
    outline.edges().filter(is_long).map(|edge| (edge.from, edge.sweep)).collect()
}

pub(crate) fn check_count(model: &Model) -> Result<()> {
    let count = model.geometry.all_parts().iter().map(Part::copies).fold(0, usize::saturating_add);
    let rule = format_args!("{count} parts and copies are more than the limit of {MAX_PIECES}");
    model.require(count <= MAX_PIECES, &["geometry", parts::list_key(model)], rule)
}

/// Of a form of one of all parts. A form of no thickness has none, and nor has a STEP solid.
pub(crate) fn of(form: &Form, number: usize, model: &Model, reporter: &Reporter) -> Result<Option<Outline>> {
    let entry = match form {
        Form::Extruded { profile, z } => PartInModel { model, number, profile, z: Some(*z), angle: None },
        Form::Revolved { profile, angle } => PartInModel { model, number, profile, z: None, angle: *angle },
        Form::Step(_) => return Ok(None),
    };
    let outline = entry.outline(reporter)?;
    entry.check_extent(&outline)?;
    entry.check_is_simple(&outline, reporter)?;
    Ok((!entry.is_flat(&outline)).then_some(outline))
}
