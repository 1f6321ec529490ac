//! Each copy of each part, checked and put in its place.

use super::super::{sizes, step};
use super::tips;
use crate::arc::FULL_TURN;
use crate::drawn::outline;
use crate::drawn::plane::{Edge, Outline, angle_between, point};
use crate::limits::ROUNDING;
use crate::parts;
use crate::reduction::Figure;
use cotree_model::{Finish, Form, Model, Part, Rigid, StepSolid};
use cotree_support::{Bounds, Error, Reporter, Result, Vec3};
use indexmap::IndexSet;
use std::path::Path;

/// In a frame of its own.
#[derive(Clone)]
pub(super) enum Shape {
    Prism {
        outline: Outline,
        z: [f64; 2],
    },
    /// The outline has r as its x, and z as its y. Without an angle it goes all round.
    Revolution {
        outline: Outline,
        angle: Option<[f64; 2]>,
    },
    /// The place of a STEP file among those of the model, and that of a solid in the file.
    Imported {
        file: usize,
        solid: usize,
        bounds: Bounds,
    },
}

pub(super) struct Solid {
    /// Its place among all parts.
    pub part: usize,
    pub shape: Shape,
    pub finish: Option<Finish>,
    pub motion: Rigid,
    /// What the sources of its region are turned by.
    pub frame: Rigid,
}

impl Shape {
    fn bounds(&self) -> Bounds {
        match self {
            Self::Prism { outline, z: [low, high] } => {
                let Bounds { min, max } = outline.bounds();
                Bounds { min: min + Vec3::axis(2) * *low, max: max + Vec3::axis(2) * *high }
            }
            Self::Revolution { outline, .. } => {
                let Bounds { min, max } = outline.bounds();
                Bounds { min: Vec3([-max[0], -max[0], min[1]]), max: Vec3([max[0], max[0], max[1]]) }
            }
            Self::Imported { bounds, .. } => *bounds,
        }
    }

    /// Points that fix it. The middles of its ends tell its axis from any other.
    fn landmarks(&self) -> Vec<Vec3> {
        let in_plane = |outline: &Outline| Vec::from_iter(outline.edges().flat_map(|edge| [edge.from, edge.at(0.5)]));
        match self {
            Self::Prism { outline, z } => {
                let mut points = in_plane(outline);
                points.push(points.iter().copied().sum::<Vec3>() / points.len() as f64);
                z.iter().flat_map(|&level| points.iter().map(move |&point| point + Vec3::axis(2) * level)).collect()
            }
            Self::Revolution { outline, angle } => {
                let angles =
                    angle.map_or(vec![0.0, 90.0, 180.0, 270.0], |[from, to]| vec![from, 0.5 * (from + to), to]);
                let round =
                    |Vec3([r, z, _]): Vec3| angles.iter().map(move |&angle| Vec3([r, 0.0, z]).turned_about_z(angle));
                in_plane(outline).into_iter().flat_map(round).collect()
            }
            Self::Imported { .. } => Vec::new(),
        }
    }

    /// Its image in its own plane z = 0, if it has an outline.
    pub(super) fn flipped(&self) -> Option<Self> {
        match self {
            Self::Prism { outline, z: [low, high] } => Some(Self::Prism { outline: outline.clone(), z: [-high, -low] }),
            Self::Revolution { outline, angle } => {
                Some(Self::Revolution { outline: outline.placed(|at| point([at[0], -at[1]])), angle: *angle })
            }
            Self::Imported { .. } => None,
        }
    }

    /// OpenCASCADE may make a solid that cuts itself of a finish that does not fit. So it must leave something of each face.
    fn takes(&self, finish: Finish) -> bool {
        /// In radians. Edges that meet at a smaller angle make no corner.
        const SMOOTH: f64 = 1e-6;
        /// No outline has room for a wider disc than this many times its thickness, which is just so if it is a disc.
        const WIDTH_PER_THICKNESS: f64 = 4.0 / 3.0;
        let at_a_right_angle = finish.reach(std::f64::consts::FRAC_PI_2);
        let between = |first: &Edge, second: &Edge| {
            let bend = angle_between(-first.reversed().start_direction(), second.start_direction());
            if bend.abs() > SMOOTH { finish.reach(bend) } else { 0.0 }
        };
        let has_room = |outline: &Outline, is_an_edge: &dyn Fn(Vec3) -> bool| {
            outline.loops.iter().all(|edges| {
                let reach = |corner: usize| {
                    let [before, after] = [corner + edges.len() - 1, corner].map(|place| &edges[place % edges.len()]);
                    if is_an_edge(after.from) { between(before, after) } else { 0.0 }
                };
                (0..edges.len()).all(|place| reach(place) + reach(place + 1) < edges[place].length() * (1.0 - ROUNDING))
            })
        };
        match self {
            Self::Prism { outline, z: [low, high] } => {
                2.0 * at_a_right_angle < (high - low).min(WIDTH_PER_THICKNESS * outline.thickness())
                    && has_room(outline, &|_| true)
            }
            Self::Revolution { outline, .. } => has_room(outline, &|corner| corner[0] > 0.0),
            Self::Imported { bounds, .. } => {
                (bounds.max - bounds.min).0.iter().all(|&extent| 2.0 * at_a_right_angle < extent)
            }
        }
    }
}

impl Solid {
    pub(super) fn bounds(&self) -> Bounds {
        self.motion.bounds(self.shape.bounds())
    }

    pub(super) fn figure(&self, region: &str) -> Figure {
        Figure {
            region: region.to_owned(),
            bounds: self.bounds(),
            landmarks: self.shape.landmarks().into_iter().map(|landmark| self.motion.point(landmark)).collect(),
            goes_all_round: false,
            frame: self.frame,
            finish: self.finish,
        }
    }
}

fn imported<'a>(
    StepSolid { file, solid }: &'a StepSolid,
    files: &mut IndexSet<&'a Path>,
    model: &Model,
    reporter: &Reporter,
) -> Result<Vec<Shape>> {
    let found =
        step::solids_called(solid.as_deref(), Path::new(file), model, reporter).map_err(|error| error.at(file))?;
    let (file, _) = files.insert_full(Path::new(file));
    Ok(found.into_iter().map(|(solid, bounds)| Shape::Imported { file, solid, bounds }).collect())
}

/// The solids in the order of the file, and the STEP files that they need. A part of no thickness has no solid.
pub(super) fn all<'a>(
    all_parts: &'a [Part],
    model: &Model,
    reporter: &Reporter,
) -> Result<(Vec<Solid>, Vec<&'a Path>)> {
    let mut solids = Vec::new();
    let mut files = IndexSet::new();
    for (number, part) in all_parts.iter().enumerate() {
        let refusal = |key: Option<&str>, message: &dyn std::fmt::Display| parts::refusal(model, number, key, message);
        let shapes = match (&part.form, outline::of(&part.form, number, model, reporter)?) {
            (Form::Step(step), _) => imported(step, &mut files, model, reporter)
                .map_err(|error| Error { kind: error.kind, ..refusal(Some("step"), &error) })?,
            (_, None) => continue,
            (&Form::Extruded { z, .. }, Some(outline)) => vec![Shape::Prism { outline, z }],
            (&Form::Revolved { angle, .. }, Some(outline)) => {
                vec![Shape::Revolution { outline, angle: angle.filter(|[from, to]| to - from < FULL_TURN) }]
            }
        };
        if let Some(finish) = part.finish.filter(|&finish| !shapes.iter().all(|shape| shape.takes(finish))) {
            return Err(refusal(Some(finish.key()), &format!("the {} does not fit; make it smaller", finish.key())));
        }
        for (pose, shape) in part.poses().flat_map(|pose| shapes.iter().map(move |shape| (pose, shape))) {
            let mut shape = shape.clone();
            if let Shape::Revolution { outline, .. } = &mut shape {
                *outline = outline.placed(|at| at + point(pose.in_section));
                let bounds = outline.bounds();
                if bounds.min[0] < -ROUNDING * bounds.diagonal() {
                    return Err(refusal(None, &"the outline reaches beyond its axis, to a negative r"));
                }
                if part.finish.is_none() {
                    *outline = tips::blunted(outline, tips::SHARE * sizes::fineness(model));
                }
            }
            let frame = parts::frame_of_sources(&part.region, pose.frame, model);
            solids.push(Solid { part: number, shape, finish: part.finish, motion: pose.motion, frame });
        }
    }
    Ok((solids, files.into_iter().collect()))
}
