//! From the parts of a case to *pieces*: each copy of a part, checked and put in its place.

use super::plane::{MAX_EDGES, Outline, point};
use super::{alignment, outline};
use crate::arc::FULL_TURN;
use crate::box_tree::{BoxTree, Numbered};
use crate::parts;
use cotree_model::{Form, Model, Rigid, Section};
use cotree_support::{Bounds, Reporter, Result, Vec3};

#[derive(Clone, Debug)]
pub(crate) struct Piece {
    /// Its place in the case's list.
    pub part: usize,
    pub region: String,
    /// What a remanence in its part's frame is turned by.
    pub frame: Rigid,
    pub outline: Outline,
    pub plan: Bounds,
    /// Of z if it is extruded, and of the angle if it is revolved. Nothing stands for all round.
    pub range: Option<[f64; 2]>,
}

/// Pieces, and which of them lie at a point.
pub(crate) struct Pieces<'a> {
    pub all: &'a [Piece],
    pub section: Section,
    plans: BoxTree<Numbered>,
}

impl<'a> Pieces<'a> {
    pub(crate) fn new(all: &'a [Piece], section: Section) -> Self {
        Self { all, section, plans: BoxTree::numbered(all.iter().map(|piece| piece.plan)) }
    }

    /// Those whose plans meet a box in the plane, in ascending order.
    pub(crate) fn near(&self, window: Bounds) -> Vec<usize> {
        self.plans.meeting(window)
    }

    /// Those whose outlines hold a point of the plane, in ascending order.
    pub(crate) fn holding(&self, point: Vec3) -> Vec<usize> {
        let mut pieces = self.near(Bounds::around([point]));
        pieces.retain(|&piece| self.all[piece].outline.contains(point));
        pieces
    }

    /// The last of some that is there at a z, or at an angle if they are revolved.
    pub(crate) fn last_at(&self, pieces: &[usize], level: f64) -> Option<usize> {
        let is_within = |[from, to]: [f64; 2]| match self.section {
            Section::Xy => (from..to).contains(&level),
            Section::Rz => (level - from).rem_euclid(FULL_TURN) < to - from,
        };
        pieces.iter().copied().rfind(|&piece| self.all[piece].range.is_none_or(is_within))
    }
}

/// Of a form whose axis the motion lays along z, or for a revolved one on z.
fn placed(form: &Form, outline: &Outline, in_section: [f64; 2], motion: &Rigid) -> (Outline, Option<[f64; 2]>) {
    /// Angles that differ by rounding alone are one.
    const STEPS_PER_DEGREE: f64 = 1e9;
    let [x, y, z] = motion.axes;
    let height = |level: f64| motion.origin[2] + level * z[2].signum();
    let keeps_sense = x.cross(y)[2] > 0.0;
    match *form {
        Form::Extruded { z: [low, high], .. } => {
            let in_plane = |position: Vec3| point([motion.point(position)[0], motion.point(position)[1]]);
            (outline.placed(in_plane), Some([height(low).min(height(high)), height(low).max(height(high))]))
        }
        Form::Revolved { angle, .. } => {
            let turn = (x[1].atan2(x[0]).to_degrees() * STEPS_PER_DEGREE).round() / STEPS_PER_DEGREE;
            let partly = angle.filter(|[from, to]| to - from < FULL_TURN);
            (
                outline.placed(|position| point([position[0] + in_section[0], height(position[1] + in_section[1])])),
                partly.map(|[from, to]| if keeps_sense { [turn + from, turn + to] } else { [turn - to, turn - from] }),
            )
        }
        Form::Step(_) => (outline.clone(), None),
    }
}

/// In the order of the file, so that a later one wins. A part of no thickness has none.
pub(crate) fn of(model: &Model, reporter: &Reporter) -> Result<Vec<Piece>> {
    outline::check_count(model)?;
    let mut pieces = Vec::new();
    let mut edges = 0;
    for (number, part) in model.geometry.all_parts().iter().enumerate() {
        let Some(as_given) = outline::of(&part.form, number, model, reporter)? else { continue };
        edges += part.copies() * as_given.edges().count();
        model.require(
            edges <= MAX_EDGES,
            &["geometry", parts::list_key(model)],
            format_args!("the parts and their copies have more edges than the limit of {MAX_EDGES}"),
        )?;
        for pose in part.poses() {
            let Some((form, motion)) = alignment::in_section(part, &pose, model.geometry.section) else {
                return Err(parts::refusal(
                    model,
                    number,
                    None,
                    "the parts of a machine must be extruded along z, without a fillet or a chamfer",
                ));
            };
            let of_other_form = if *form == part.form { None } else { outline::of(&form, number, model, reporter)? };
            let (outline, range) = placed(&form, of_other_form.as_ref().unwrap_or(&as_given), pose.in_section, &motion);
            pieces.push(Piece {
                part: number,
                region: part.region.clone(),
                frame: pose.frame,
                plan: outline.bounds(),
                outline,
                range,
            });
        }
    }
    Ok(pieces)
}

pub(crate) fn box_of(piece: &Piece) -> Bounds {
    let [low, high] = piece.range.expect("an extruded piece has its z");
    Bounds { min: piece.plan.min + Vec3::axis(2) * low, max: piece.plan.max + Vec3::axis(2) * high }
}
