//! Finds the interfaces from the geometry, and holds the declared ones against them.
//!
//! Distances are measured against the thickness of the thinner patch, never against the whole model.

use super::frame::{Frame, Link, Links};
use crate::geometry::model::Orientation;
use crate::geometry::{Face, Model};
use crate::spline::quadrature::Rule;
use crate::spline::{Side, indices};
use crate::support::notes;
use crate::support::text::rounded;
use crate::{PatchId, Result, Vec3, refuse};
use rayon::prelude::*;
use rstar::RTree;
use rstar::primitives::GeomWithData;
use std::collections::HashSet;

/// Half of a 0.5 mm gap beside a 500 mm patch.
pub const DEFAULT_TOLERANCE: f64 = 5e-4;
/// Up to this many tolerances, a gap is more likely a slip than a slit.
const NEAR_MISS: f64 = 20.0;
/// A smaller gap is the rounding of a file's digits, and needs no warning.
const ROUNDING: f64 = 1e-6;

/// The model with what is measured on it again and again.
pub struct Survey<'a> {
    pub model: &'a Model,
    pub tolerance: f64,
    /// The least extent of each patch.
    pub sizes: Vec<f64>,
    corners: Vec<[Vec3; 8]>,
}

#[derive(Clone, Copy)]
struct Fit {
    faces: [Face; 2],
    orientation: Orientation,
    gap: f64,
}

impl<'a> Survey<'a> {
    pub fn new(model: &'a Model, tolerance: f64) -> Self {
        let measure = |patch: &crate::geometry::model::ModelPatch| {
            let corners: [Vec3; 8] = std::array::from_fn(|k| patch.map.corner([k % 2, k / 2 % 2, k / 4]));
            (patch.map.extents().into_iter().fold(f64::INFINITY, f64::min), corners)
        };
        let (sizes, corners) = model.patches.par_iter().map(measure).unzip();
        Self { model, tolerance, sizes, corners }
    }

    fn corner(&self, face: Face, (s, t): (f64, f64)) -> Vec3 {
        let [i, j, k] = face.side.point(s, t);
        self.corners[face.patch][(i + 2.0 * j + 4.0 * k) as usize]
    }

    fn middle(&self, face: Face) -> Vec3 {
        CORNERS.iter().map(|&corner| self.corner(face, corner)).sum::<Vec3>() * 0.25
    }

    /// The point of a face, and the unit normal out of its patch.
    pub fn point_and_normal(&self, face: Face, (s, t): (f64, f64)) -> (Vec3, Vec3) {
        let map = &self.model.patches[face.patch].map;
        let here = map.at(face.side.point(s, t));
        (here.position, here.cofactor(face.side.normal()).unit() * (face.side.outward() * map.handedness()))
    }

    fn size(&self, [a, b]: [Face; 2]) -> f64 {
        self.sizes[a.patch].min(self.sizes[b.patch])
    }

    /// The largest distance between like points, sampled on the knot spans of the first face.
    fn sampled_gap(&self, [a, b]: [Face; 2], orientation: Orientation) -> f64 {
        let [first, second] = [a, b].map(|face| &self.model.patches[face.patch].map);
        if first.points.len() == 8 && !first.is_rational() {
            return 0.0;
        }
        let [s, t] =
            a.side.tangents().map(|d| Rule::gauss(&first.knots[d].breaks(), first.knots[d].degree() + 2).points);
        let apart = |[i, j, _]: [usize; 3]| {
            let (u, v) = orientation.apply(s[i], t[j]);
            (first.at(a.side.point(s[i], t[j])).position - second.at(b.side.point(u, v)).position).norm()
        };
        indices([s.len(), t.len(), 1]).map(apart).fold(0.0, f64::max)
    }

    /// The best way to lay two faces on each other, if it leaves a gap of at most `reach`.
    fn fit(&self, faces @ [a, b]: [Face; 2], reach: f64) -> Option<Fit> {
        let [first, second] = faces.map(|face| CORNERS.map(|corner| self.corner(face, corner)));
        let attempt = |orientation: Orientation| {
            let apart = |k: usize| {
                let (s, t) = orientation.apply(CORNERS[k].0, CORNERS[k].1);
                (first[k] - second[(s + 2.0 * t) as usize]).norm()
            };
            let at_corners = (0..4).try_fold(0.0, |gap, k| Some(apart(k).max(gap)).filter(|&gap| gap <= reach))?;
            let back = Frame::between(a.side, b.side, orientation).inverse().orientation(b.side);
            let gap = at_corners.max(self.sampled_gap(faces, orientation)).max(self.sampled_gap([b, a], back));
            (gap <= reach).then_some(Fit { faces, orientation, gap })
        };
        Orientation::all().filter_map(attempt).min_by(|x, y| x.gap.total_cmp(&y.gap))
    }

    /// Every pair of faces that meet or nearly meet, in ascending order.
    fn fits(&self) -> Vec<Fit> {
        let faces: Vec<Face> = Face::all(self.model.patches.len()).collect();
        let tree = RTree::bulk_load(faces.iter().map(|&face| GeomWithData::new(self.middle(face).0, face)).collect());
        let reach = (NEAR_MISS * self.tolerance).min(0.2).max(self.tolerance);
        let partners = |&face: &Face| {
            // Any more than a few at one spot are duplicates, which a few already prove.
            let near =
                tree.locate_within_distance(self.middle(face).0, (reach * self.sizes[face.patch]).powi(2)).take(4096);
            let mut later: Vec<Face> = near.map(|entry| entry.data).filter(|&other| other > face).collect();
            later.sort();
            later.into_iter().filter_map(move |other| self.fit([face, other], reach * self.size([face, other]))).take(3)
        };
        faces.par_iter().flat_map_iter(partners).collect()
    }

    fn pair(&self, [a, b]: [Face; 2]) -> String {
        format!(
            "{} and {} near {}",
            self.model.describe_face(a),
            self.model.describe_face(b),
            self.model.face_position(a)
        )
    }

    fn check_opposite(&self, fit: &Fit) -> Result<()> {
        let (here, there) = ((0.45, 0.52), fit.orientation.apply(0.45, 0.52));
        if self.point_and_normal(fit.faces[0], here).1.dot(self.point_and_normal(fit.faces[1], there).1) > 0.0 {
            let [a, b] = fit.faces.map(|face| self.model.patches[face.patch].map.center());
            let fault =
                if (a - b).norm() <= self.tolerance * self.size(fit.faces) { "are duplicates" } else { "overlap" };
            refuse!(
                "two patches {fault}: {} coincide, with both patches on the same side; remove or move one",
                self.pair(fit.faces)
            );
        }
        Ok(())
    }

    fn check_declared(&self, links: &[Links]) -> Result<()> {
        let glued = |[a, b]: [Face; 2]| links[a.patch][a.side.index()].filter(|link| link.face(a.side) == b);
        let mut apart = self.model.declared.iter().filter(|declared| glued(declared.faces).is_none());
        if let Some(first) = apart.next() {
            let gap = self.fit(first.faces, f64::INFINITY).map_or(f64::NAN, |fit| fit.gap);
            refuse!(
                "{} declared interfaces do not coincide, the first being {}, with a gap of {}; move the control points, or remove the records",
                1 + apart.count(),
                self.pair(first.faces),
                rounded(gap, 3)
            );
        }
        let wrong = self.model.declared.iter().filter(|declared| {
            let found = glued(declared.faces).map(|link| link.frame.orientation(declared.faces[0].side));
            declared.orientation.is_some() && declared.orientation != found
        });
        notes::warn_of_each(
            wrong
                .map(|declared| {
                    format!("the orientation record of {} is wrong; the geometry's is used", self.pair(declared.faces))
                })
                .collect(),
        );
        Ok(())
    }

    pub fn glue(&self) -> Result<Vec<Links>> {
        let (welds, misses): (Vec<Fit>, Vec<Fit>) =
            self.fits().into_iter().partition(|fit| fit.gap <= self.tolerance * self.size(fit.faces));
        welds.par_iter().map(|fit| self.check_opposite(fit)).find_first(Result::is_err).unwrap_or(Ok(()))?;
        let mut links = vec![[None; Side::ALL.len()]; self.model.patches.len()];
        for &Fit { faces: faces @ [a, b], orientation, .. } in &welds {
            let frame = Frame::between(a.side, b.side, orientation);
            for (face, link) in
                [(a, Link { patch: b.patch, frame }), (b, Link { patch: a.patch, frame: frame.inverse() })]
            {
                if links[face.patch][face.side.index()].replace(link).is_some() {
                    refuse!("patches overlap: a third face lies on {}; remove the duplicate", self.pair(faces));
                }
            }
        }
        self.check_declared(&links)?;
        let walls: HashSet<Face> =
            self.model.boundaries.iter().flat_map(|boundary| boundary.members.iter().copied()).collect();
        let is_slip = |fit: &&Fit| {
            fit.faces.iter().all(|face| links[face.patch][face.side.index()].is_none())
                && !fit.faces.iter().all(|face| walls.contains(face))
        };
        if let Some(miss) = misses.iter().find(is_slip) {
            let share = miss.gap / self.size(miss.faces);
            refuse!(
                "a near miss: {} are {} apart; close the gap, or weld it with --set geometry.tolerance={}, or keep it open with {}",
                self.pair(miss.faces),
                rounded(miss.gap, 3),
                rounded(2.0 * share, 1),
                rounded(0.5 * share / NEAR_MISS, 1)
            );
        }
        let loose = welds.iter().filter(|fit| fit.gap > ROUNDING * self.size(fit.faces));
        notes::warn_of_each(
            loose
                .map(|fit| format!("{} are {} apart, and were welded", self.pair(fit.faces), rounded(fit.gap, 3)))
                .collect(),
        );
        Ok(links)
    }
}

const CORNERS: [(f64, f64); 4] = [(0.0, 0.0), (1.0, 0.0), (0.0, 1.0), (1.0, 1.0)];

pub fn outer_faces(links: &[Links]) -> Vec<Face> {
    Face::all(links.len()).filter(|face| links[face.patch][face.side.index()].is_none()).collect()
}

/// The patches that a path of interfaces joins to `start`, among those that `allowed` admits.
pub fn reachable(links: &[Links], start: PatchId, allowed: impl Fn(PatchId) -> bool) -> Vec<bool> {
    let (mut reached, mut waiting) = (vec![false; links.len()], vec![start]);
    while let Some(patch) = waiting.pop() {
        if allowed(patch) && !std::mem::replace(&mut reached[patch], true) {
            waiting.extend(links[patch].iter().flatten().map(|link| link.patch));
        }
    }
    reached
}
