//! Finds the patch and the parameters of a point in space.

use crate::spline::indices;
use crate::spline::nurbs::Nurbs;
use crate::spline::quadrature::subdivide;
use crate::{Bounds, PatchId, Vec3};
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};
use std::sync::OnceLock;

/// How far outside the unit cube a parameter may lie, for points on a boundary given to a few digits.
const SLACK: f64 = 1e-6;

type Seed = GeomWithData<[f64; 3], [f64; 3]>;

pub struct Locator<'a> {
    maps: Vec<&'a Nurbs>,
    tree: RTree<GeomWithData<Rectangle<[f64; 3]>, PatchId>>,
    /// For curved patches, points from which Newton's method may start.
    seeds: Vec<OnceLock<RTree<Seed>>>,
}

impl<'a> Locator<'a> {
    pub fn new(maps: impl Iterator<Item = &'a Nurbs>) -> Self {
        let maps: Vec<&Nurbs> = maps.collect();
        let entry = |(id, map): (PatchId, &&Nurbs)| {
            let bounds = map.bounds();
            let bounds = bounds.grown(SLACK * bounds.diagonal());
            GeomWithData::new(Rectangle::from_corners(bounds.min.0, bounds.max.0), id)
        };
        let tree = RTree::bulk_load(PatchId::all(maps.len()).zip(&maps).map(entry).collect());
        Self { seeds: maps.iter().map(|_| OnceLock::new()).collect(), maps, tree }
    }

    /// The patches that may reach into a box, in ascending order.
    pub fn near(&self, bounds: Bounds) -> Vec<PatchId> {
        let found = self.tree.locate_in_envelope_intersecting(&AABB::from_corners(bounds.min.0, bounds.max.0));
        let mut patches: Vec<PatchId> = found.map(|entry| entry.data).collect();
        patches.sort();
        patches
    }

    /// Every patch that holds the point, in ascending order.
    pub fn all(&self, point: Vec3) -> impl Iterator<Item = (PatchId, [f64; 3])> + '_ {
        let near = if point.is_finite() { self.near(Bounds { min: point, max: point }) } else { Vec::new() };
        near.into_iter().filter_map(move |patch| Some((patch, self.within(patch, point)?)))
    }

    pub fn within(&self, patch: PatchId, point: Vec3) -> Option<[f64; 3]> {
        let map = self.maps[patch];
        if map.points.len() == 8 {
            return invert(map, point, [0.5; 3]);
        }
        let seeds = self.seeds[patch].get_or_init(|| {
            let cuts = map.knots.each_ref().map(|knots| {
                subdivide(&knots.breaks(), |length| (length * 2.0 * knots.degree() as f64).ceil() as usize)
            });
            let middle = |cell: [usize; 3]| std::array::from_fn(|d| 0.5 * (cuts[d][cell[d]] + cuts[d][cell[d] + 1]));
            RTree::bulk_load(
                indices(cuts.each_ref().map(|cuts| cuts.len() - 1))
                    .map(middle)
                    .map(|at| Seed::new(map.at(at).position.0, at))
                    .collect(),
            )
        });
        seeds.nearest_neighbor_iter(&point.0).take(4).find_map(|seed| invert(map, point, seed.data))
    }
}

/// Newton's method, kept within the unit cube.
fn invert(map: &Nurbs, point: Vec3, mut parameters: [f64; 3]) -> Option<[f64; 3]> {
    for _ in 0..40 {
        let here = map.at(parameters);
        let miss = point - here.position;
        if miss.norm() <= 1e-13 * here.tangents.iter().map(|tangent| tangent.norm()).fold(0.0, f64::max) {
            return Some(parameters);
        }
        let step = Vec3::from_fn(|d| here.cofactor(d).dot(miss) / here.determinant());
        if !step.is_finite() {
            parameters = parameters.map(|t| 0.5 + 0.999 * (t - 0.5));
            continue;
        }
        let next: [f64; 3] = std::array::from_fn(|d| (parameters[d] + step[d].clamp(-0.5, 0.5)).clamp(0.0, 1.0));
        if (Vec3(next) - Vec3(parameters)).norm() < 1e-10 {
            return (step.norm() < 2.0 * SLACK).then_some(next);
        }
        parameters = next;
    }
    None
}
