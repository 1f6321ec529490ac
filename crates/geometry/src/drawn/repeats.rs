//! Whether a drawn machine is as symmetric as its `sectors` say.
//!
//! Two drawings that differ do so beside some edge of a part. So what lies on either side of each edge is compared with
//! what lies one sector further on, and one sector back. Formulas are also compared at points all over their parts.
//! Since those could miss a spot, formulas that are not [proved](VectorFormula::is_image_of) to repeat get a warning.

use super::pieces::{Piece, Pieces, box_of};
use super::plane::place_of;
use cotree_model::formula::{Motion, VectorFormula};
use cotree_model::invariance::sample_in;
use cotree_model::{Air, Frame, Law, Model, Section, coil};
use cotree_support::{Bounds, Parallel, Reporter, Result, Vec3};
use indexmap::IndexMap;

/// Of a part's thickness: how far beside its edges it is looked at. Smaller faults pass, and change a field by as little.
const OFFSET: f64 = 1e-4;
/// Along each edge. None is a simple fraction, at which a formula might jump.
const SPOTS: [f64; 3] = [0.031, 0.517, 0.973];
/// A formula is compared at so many points in each piece.
const SAMPLES: usize = 4096;
/// Sources that differ by a smaller share are equal.
const SAME_SOURCE: f64 = 1e-5;

/// What a region's name stands for.
struct Meaning {
    /// Its law, and its conductivity if that matters.
    material: (Law, f64),
    remanence: Option<VectorFormula>,
    turns_with_part: bool,
    current_density: Option<VectorFormula>,
    /// For each coil: +1 in its forward slots, −1 in its back ones, and else 0.
    senses: Vec<f64>,
    /// Whether it is insulated, and in each solid coil, in each coil's ends, and in each body or region that a result is asked for.
    memberships: Vec<bool>,
}

impl Meaning {
    fn varies(&self) -> bool {
        [&self.remanence, &self.current_density].into_iter().flatten().any(|formula| formula.constant().is_none())
    }

    /// Whether its formulas are proved to be those of `original`, one sector further on.
    fn repeats(&self, original: &Self, model: &Model) -> bool {
        let degrees = model.symmetry.sectors.angle();
        let of_field = |field: Vec3| field.turned_about_z(degrees) * model.symmetry.sectors.sign().value();
        let pairs = [[&self.remanence, &original.remanence], [&self.current_density, &original.current_density]];
        pairs.into_iter().all(|pair| match pair {
            // Constants have been compared already, in the frames of their parts.
            _ if pair.into_iter().flatten().all(|formula| formula.constant().is_some()) => true,
            [Some(image), Some(original)] => image.is_image_of(original, Motion::Rotation { degrees }, of_field),
            _ => false,
        })
    }

    fn of(name: &str, model: &Model) -> Self {
        let is_it = |other: &String| other.to_lowercase() == name.to_lowercase();
        let fallback = || model.regions.get("default").filter(|_| !name.eq_ignore_ascii_case("air"));
        let entry = model.regions.iter().find_map(|(other, entry)| is_it(other).then_some(entry)).or_else(fallback);
        let region = entry.cloned().unwrap_or_default();
        let mut senses = Vec::new();
        let mut memberships = vec![region.is_insulated];
        for solid in model.coils.iter().filter_map(|coil| coil.path.solid()) {
            memberships.extend([&solid.regions, &solid.back].map(|regions| regions.iter().any(is_it)));
        }
        for coil in &model.coils {
            let coil::Path::Slots(slots) = &coil.path else { continue };
            senses.push(f64::from(slots.forward.iter().any(is_it)) - f64::from(slots.back.iter().any(is_it)));
            memberships.push(slots.ends.iter().any(is_it));
        }
        let outputs = &model.outputs;
        for body in outputs
            .forces
            .iter()
            .filter(|body| !model.is_the_rotor(body))
            .chain(&outputs.peaks)
            .chain(&outputs.demagnetisation)
        {
            memberships.push(outputs.groups.get(body).map_or(is_it(body), |parts| parts.iter().any(is_it)));
        }
        Self {
            material: (region.law, if model.analysis.induces() { region.conductivity } else { 0.0 }),
            remanence: region.remanence.map(|source| source.nominal().clone()),
            turns_with_part: region.frame == Frame::Part,
            current_density: region.current_density.map(|source| source.nominal().clone()),
            senses,
            memberships,
        }
    }
}

/// What lies at one point.
struct Content<'a> {
    region: &'a str,
    meaning: &'a Meaning,
    /// The remanence, the current density, and the current of each coil.
    sources: Vec<Vec3>,
}

struct Drawing<'a> {
    model: &'a Model,
    pieces: Pieces<'a>,
    /// By part.
    meanings: Vec<Option<Meaning>>,
    air: Meaning,
}

impl Drawing<'_> {
    fn content_at(&self, point: Vec3) -> Content<'_> {
        let in_plane = Vec3([point[0], point[1], 0.0]);
        let piece = self.pieces.last_at(&self.pieces.holding(in_plane), point[2]).map(|piece| &self.pieces.all[piece]);
        let meaning = piece.and_then(|piece| self.meanings[piece.part].as_ref()).unwrap_or(&self.air);
        let value_of =
            |formula: &Option<VectorFormula>| formula.as_ref().map_or(Vec3::ZERO, |formula| formula.at(point));
        let frame = piece.filter(|_| meaning.turns_with_part).map(|piece| piece.frame).unwrap_or_default();
        let remanence = frame.vector(value_of(&meaning.remanence));
        let mut sources = vec![remanence, value_of(&meaning.current_density)];
        sources.extend(meaning.senses.iter().map(|&sense| Vec3::axis(2) * sense));
        Content { region: piece.map_or("air", |piece| &piece.region), meaning, sources }
    }

    /// Why the content at a point is not repeated so many degrees further on.
    fn fault(&self, point: Vec3, degrees: f64) -> Option<String> {
        let here = self.content_at(point);
        let there = self.content_at(point.turned_about_z(degrees));
        let repeats_with = |sign: f64| {
            let differs = |(ours, theirs): (&Vec3, &Vec3)| {
                (ours.turned_about_z(degrees) * sign - *theirs).norm() > SAME_SOURCE * ours.norm()
            };
            !here.sources.iter().zip(&there.sources).any(differs)
        };
        let sign = self.model.symmetry.sectors.sign().value();
        let reason = if here.meaning.material != there.meaning.material {
            "which is of another material".to_owned()
        } else if !repeats_with(sign) && repeats_with(-sign) {
            let word = if sign > 0.0 { "the opposite" } else { "the same" };
            format!("whose source has {word} sign; if all do, set `antiperiodic = {}`", sign > 0.0)
        } else if !repeats_with(sign) {
            "which has another remanence, current or winding".to_owned()
        } else if here.meaning.memberships != there.meaning.memberships {
            "and an entry of `outputs.forces`, `outputs.peaks` or a coil's `ends` holds only one of the two; give both one \
             region, or put them into one of `outputs.groups`"
                .to_owned()
        } else {
            return None;
        };
        Some(format!(
            "where `{}` lies at {}, the next sector has `{}`, {reason}",
            here.region,
            place_of(point),
            there.region
        ))
    }

    /// Just within the piece, and just beyond its edges and its ends.
    fn spots(&self, piece: &Piece) -> Vec<Vec3> {
        let [low, high] = piece.range.unwrap_or_default();
        let (air_radius, [air_low, air_high]) = match self.model.geometry.air() {
            Some(Air::Cylinder { radius, z, .. }) => (radius, z),
            _ => (f64::INFINITY, [f64::NEG_INFINITY, f64::INFINITY]),
        };
        let [low, high] = [low.max(air_low), high.min(air_high)];
        let levels = [-OFFSET, OFFSET, 1.0 - OFFSET, 1.0 + OFFSET].map(|share| low + share * (high - low));
        let offset = OFFSET * piece.outline.thickness();
        let mut spots = Vec::new();
        for edge in piece.outline.edges() {
            for on_edge in SPOTS.map(|share| edge.at(share)).into_iter().filter(|on_edge| on_edge.norm() < air_radius) {
                let across = Vec3::axis(2).cross(edge.direction_near(on_edge)) * offset;
                for level in levels.into_iter().filter(|level| (air_low..air_high).contains(level)) {
                    spots.extend([across, across * -1.0].map(|way| on_edge + way + Vec3::axis(2) * level));
                }
            }
        }
        if self.meanings[piece.part].as_ref().is_some_and(Meaning::varies) {
            let mut bounds = piece.plan;
            (bounds.min[2], bounds.max[2]) = (low, high);
            spots.extend((0..SAMPLES).map(|number| sample_in(bounds, number)));
        }
        spots
    }

    /// The middles of the formulas' small [spots](cotree_model::formula::Spot) in a piece.
    fn peaks(&self, piece: &Piece, reporter: &Reporter) -> Result<Vec<Vec3>> {
        let formulas =
            self.meanings[piece.part].iter().flat_map(|meaning| [&meaning.remanence, &meaning.current_density]);
        let mut peaks = Vec::new();
        for formula in formulas.flatten() {
            for spot in formula.spots(box_of(piece), reporter)? {
                peaks.extend(spot.cells.iter().map(Bounds::center).filter(|&center| spot.holds(center)));
            }
        }
        Ok(peaks)
    }

    /// Each two regions that lie one sector apart within or beside a piece, unless neither has a formula.
    fn neighbours(&self, piece: &Piece) -> Vec<[Content<'_>; 2]> {
        if !self.meanings[piece.part].as_ref().is_some_and(Meaning::varies) {
            return Vec::new();
        }
        let width = self.model.symmetry.sectors.angle();
        let mut pairs = IndexMap::new();
        for spot in self.spots(piece) {
            for angles in [[0.0, width], [-width, 0.0]] {
                let pair = angles.map(|degrees| self.content_at(spot.turned_about_z(degrees)));
                pairs.entry([pair[0].region, pair[1].region]).or_insert(pair);
            }
        }
        pairs.into_values().collect()
    }

    /// The first fault at some points of a piece.
    fn fault_among(&self, points: Vec<Vec3>) -> Option<String> {
        let width = self.model.symmetry.sectors.angle();
        points.into_iter().find_map(|point| self.fault(point, width).or_else(|| self.fault(point, -width)))
    }

    /// Refuses a piece that is not repeated. Returns a warning if that is in doubt.
    fn check(&self, piece: &Piece, reporter: &Reporter) -> Result<Option<String>> {
        reporter.check_deadline()?;
        let path = ["symmetry", "sectors"];
        let refuse =
            |fault: String| Err(self.model.refusal(&path, format!("the machine is not so symmetric: {fault}")));
        self.fault_among(self.spots(piece)).map_or(Ok(()), refuse)?;

        let is_unproved = |[here, there]: &[Content<'_>; 2]| !there.meaning.repeats(here.meaning, self.model);
        let Some([here, there]) = self.neighbours(piece).into_iter().find(is_unproved) else { return Ok(None) };
        self.fault_among(self.peaks(piece, reporter)?).map_or(Ok(()), refuse)?;
        Ok(Some(format!(
            "{}: the formulas of `{}` and of `{}` in the next sector agree at all points that were tried, but are not \
             proved to agree everywhere; only one sector of them is used",
            self.model.place(&path),
            here.region,
            there.region
        )))
    }
}

pub(crate) fn check(pieces: &[Piece], model: &Model, reporter: &Reporter) -> Result<()> {
    if model.sectors() == 1 {
        return Ok(());
    }
    let mut meanings = Vec::new();
    for piece in pieces {
        meanings.resize_with(piece.part + 1, || None);
        if meanings[piece.part].is_none() {
            meanings[piece.part] = Some(Meaning::of(&piece.region, model));
        }
    }
    let drawing = Drawing { model, pieces: Pieces::new(pieces, Section::Xy), meanings, air: Meaning::of("air", model) };
    let outcomes: Vec<Result<Option<String>>> =
        pieces.iter().map_on_threads(|piece| drawing.check(piece, reporter)).collect();
    for warning in outcomes.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten() {
        reporter.warn(warning);
    }
    Ok(())
}
