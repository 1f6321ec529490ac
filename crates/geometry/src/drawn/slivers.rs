//! Finds the gaps and the thin parts that are lost when edges within a tolerance of each other are made one.
//!
//! Two such edges enclose a *sliver* if what lies between them differs from what lies on either side. A slight overlap of
//! two parts is none, since the later part fills it.

use super::arrangement::close_pairs;
use super::pieces::{Piece, Pieces};
use super::plane::{Edge, Outline, place_of};
use crate::flat::NOTHING;
use crate::merged::{WIDTH_DIGITS, negligible_share};
use crate::multipatch::AIR;
use crate::parts;
use cotree_model::{Model, Section};
use cotree_support::text::rounded;
use cotree_support::{Reporter, Result, Vec3};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Sliver {
    pub place: Vec3,
    pub width: f64,
    /// Of the larger of the two outlines.
    pub size: f64,
    /// The piece that fills it, unless it is a gap.
    pub filling: Option<usize>,
    /// That piece, or else one beside the gap.
    piece: usize,
}

pub(crate) struct Search<'a> {
    pub pieces: &'a Pieces<'a>,
    pub air: &'a Outline,
    pub model: &'a Model,
}

/// For each edge, the shares at which others end on it, cross it or touch it, with its own ends. Between two of them, the same
/// parts lie beside it.
fn cuts(edges: &[Edge], tolerance: f64, reporter: &Reporter) -> Result<Vec<Vec<f64>>> {
    let mut cuts = vec![vec![0.0, 1.0]; edges.len()];
    for pair in close_pairs(edges, tolerance) {
        reporter.check_deadline()?;
        let [first, second] = pair.map(|number| edges[number]);
        let mut points = first.meetings(&second, tolerance);
        points.extend([first.from, first.to, second.from, second.to]);
        for number in pair {
            let on_it = points.iter().filter(|&&point| edges[number].distance_to(point) <= tolerance);
            cuts[number].extend(on_it.map(|&point| edges[number].share_nearest(point)));
        }
    }
    for shares in &mut cuts {
        shares.sort_by(f64::total_cmp);
        shares.dedup();
    }
    Ok(cuts)
}

/// The middles between the cuts of an edge, and then the cuts themselves.
fn test_points(edge: &Edge, cuts: &[f64]) -> impl Iterator<Item = Vec3> {
    let middles = cuts.windows(2).map(|pair| 0.5 * (pair[0] + pair[1]));
    middles.chain(cuts.iter().copied()).map(|share| edge.at(share))
}

impl Search<'_> {
    /// One value of z, or of the angle, in each layer that some pieces make.
    fn levels(&self, pieces: impl Iterator<Item = usize>) -> Vec<f64> {
        let mut ends: Vec<f64> = pieces.filter_map(|piece| self.pieces.all[piece].range).flatten().collect();
        if self.pieces.section == Section::Rz {
            ends = ends.into_iter().map(|angle| angle.rem_euclid(360.0)).chain([0.0, 360.0]).collect();
        }
        ends.sort_by(f64::total_cmp);
        ends.dedup();
        ends.windows(2).map(|pair| 0.5 * (pair[0] + pair[1])).collect()
    }

    /// The pieces at three points, in a layer where the region at the middle one differs from that at both others.
    fn layer_with_a_sliver(&self, points: [Vec3; 3]) -> Option<[Option<usize>; 3]> {
        if !self.air.contains(points[1]) {
            return None;
        }
        let holders = points.map(|point| self.pieces.holding(point));
        let region = |piece: Option<usize>| piece.map_or(AIR, |piece| &self.pieces.all[piece].region);
        let has_a_sliver = |layer: &[Option<usize>; 3]| {
            let differs = |side: usize| !self.air.contains(points[side]) || region(layer[side]) != region(layer[1]);
            differs(0) && differs(2)
        };
        let layer_at = |level: f64| holders.each_ref().map(|holders| self.pieces.last_at(holders, level));
        self.levels(holders.iter().flatten().copied()).into_iter().map(layer_at).find(has_a_sliver)
    }

    /// The sliver between two points that face each other.
    fn between(&self, [near, far]: [Vec3; 2], size: f64, tolerance: f64) -> Option<Sliver> {
        /// Of the width. On the flank of a part, either side of that could be taken to hold a point, so both are tried.
        const ASIDE: f64 = 0.1;
        let place = (near + far) * 0.5;
        let beyond = (far - near).unit() * tolerance;
        let aside = Vec3::axis(2).cross(far - near) * ASIDE;
        let layer =
            |aside: Vec3| self.layer_with_a_sliver([near - beyond, place, far + beyond].map(|point| point + aside));
        let [before, filling, after] = layer(aside).and(layer(-aside))?;
        Some(Sliver { place, width: (far - near).norm(), size, filling, piece: filling.or(before).or(after)? })
    }

    /// At most one for each pair of edges.
    pub(crate) fn slivers(&self, tolerance: f64, reporter: &Reporter) -> Result<Vec<Sliver>> {
        let of_piece =
            |piece: &Piece| piece.outline.edges().map(|&edge| (edge, piece.plan.diagonal())).collect::<Vec<_>>();
        let walls = self.air.edges().map(|&edge| (edge, 0.0));
        let (edges, sizes): (Vec<Edge>, Vec<f64>) = self.pieces.all.iter().flat_map(of_piece).chain(walls).unzip();
        let share = negligible_share(self.model);
        let mut slivers = Vec::new();
        let cuts = cuts(&edges, tolerance, reporter)?;
        for mut pair in close_pairs(&edges, tolerance) {
            reporter.check_deadline()?;
            pair.sort_by_key(|&number| cuts[number].len());
            let [first, second] = pair.map(|number| edges[number]);
            let size = f64::max(sizes[pair[0]], sizes[pair[1]]);
            let sliver_at = |near: Vec3| {
                let far = second.at(second.share_nearest(near));
                let rounding = f64::max(share * size, NOTHING * near.norm());
                let width = (far - near).norm();
                (rounding < width && width <= tolerance).then(|| self.between([near, far], size, tolerance))?
            };
            slivers.extend(test_points(&first, &cuts[pair[0]]).find_map(sliver_at));
        }
        Ok(slivers)
    }

    /// Warns of the widest sliver of each part. Returns the parts that fill one.
    pub(crate) fn warn(&self, mut slivers: Vec<Sliver>, reporter: &Reporter) -> Vec<usize> {
        let piece = |number: usize| &self.pieces.all[number];
        let thin_parts = slivers.iter().filter_map(|sliver| Some(piece(sliver.filling?).part)).collect();
        slivers.sort_by(|a, b| piece(a.piece).part.cmp(&piece(b.piece).part).then(b.width.total_cmp(&a.width)));
        slivers.dedup_by_key(|sliver| piece(sliver.piece).part);
        let warning = |sliver: &Sliver| {
            let [width, place] = [rounded(sliver.width, WIDTH_DIGITS), place_of(sliver.place)];
            let fault = if sliver.filling.is_some() {
                format!("this part is too thin to be meshed, and is lost, near {place}, where it is {width} thick")
            } else {
                format!("the gap of {width} beside this part near {place} is too narrow to be meshed, and is closed")
            };
            (piece(sliver.piece).part, format!("{fault}; widen it if it is meant"))
        };
        parts::warn_of_each(slivers.iter().map(warning), self.model, reporter);
        thin_parts
    }
}
