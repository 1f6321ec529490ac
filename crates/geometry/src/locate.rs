//! Finds the patch and the parameters of a point in space.
//!
//! A tree of boxes gives the patches that may hold the point. In each, Newton's method solves `F(ξ) = x` for the
//! parameters `ξ` within the unit cube.

use crate::box_tree::{BoxTree, Boxed};
use crate::hexahedron::{Hexahedron, has_only_corners};
use cotree_spline::knots::Knots;
use cotree_spline::nurbs::{MapPoint, Nurbs, cartesian};
use cotree_spline::quadrature::subdivide;
use cotree_spline::{following, indices, strides};
use cotree_support::{Bounds, PatchId, Table, Vec3};
use rstar::RTree;
use rstar::primitives::GeomWithData;
use std::ops::ControlFlow;
use std::sync::OnceLock;

/// How far outside the unit cube a parameter may lie, for points on a boundary given to a few digits.
const SLACK: f64 = 1e-6;
const MIDDLE: [f64; 3] = [0.5; 3];

/// A point of a curved patch with its parameters, from which Newton's method may start.
type Seed = GeomWithData<[f64; 3], [f64; 3]>;

/// A box that holds a patch.
#[derive(Clone, Copy)]
pub struct PatchBox {
    pub patch: PatchId,
    pub bounds: Bounds,
}

impl PatchBox {
    fn new(patch: PatchId, map: &Nurbs) -> Self {
        let tight = map.bounds();
        Self { patch, bounds: tight.grown(SLACK * tight.diagonal()) }
    }
}

impl Boxed for PatchBox {
    #[inline]
    fn bounds(&self) -> Bounds {
        self.bounds
    }

    #[inline]
    fn center(&self, axis: usize) -> f64 {
        0.5 * (self.bounds.min[axis] + self.bounds.max[axis])
    }
}

/// The parallelepiped round a patch's control points whose edges run along the tangents in its middle. A slanting patch fills
/// that far better than it fills its box.
struct Hull {
    center: Vec3,
    /// The rows of `J⁻¹` there.
    gradients: [Vec3; 3],
    /// Of the [coordinates](Self::coordinates) of the control points.
    bounds: Bounds,
    /// Whether it is one polynomial that advances along each of those tangents throughout. Newton's method then needs no seed.
    is_tame: bool,
}

impl Hull {
    fn of(map: &Nurbs) -> Self {
        /// Far above the slack of a parameter.
        const MARGIN: f64 = 1e-4;
        let middle = map.at(MIDDLE);
        let gradients = [0, 1, 2].map(|direction| middle.cofactor(direction) / middle.determinant());
        let mut hull =
            Self { center: middle.position, gradients, bounds: Bounds::around([Vec3::ZERO]), is_tame: false };
        let net: Vec<Vec3> = map.points.iter().map(|&point| hull.coordinates(cartesian(point))).collect();
        let tight = Bounds::around(net.iter().copied());
        hull.bounds = tight.grown(MARGIN * tight.diagonal());

        let dims = map.dims();
        let advances = |direction: usize| {
            let later = indices(dims).enumerate().filter(|(_, index)| index[direction] > 0);
            later.into_iter().all(|(place, _)| net[place][direction] > net[place - strides(dims)[direction]][direction])
        };
        hull.is_tame =
            map.knots.iter().all(|knots| knots.element_count() == 1) && !map.is_rational() && (0..3).all(advances);
        hull
    }

    fn coordinates(&self, point: Vec3) -> Vec3 {
        let offset = point - self.center;
        Vec3::from_fn(|direction| self.gradients[direction].dot(offset))
    }

    /// A map that is singular in its middle excludes nothing.
    fn excludes(&self, point: Vec3) -> bool {
        let coordinates = self.coordinates(point);
        coordinates.is_finite() && !self.bounds.contains(coordinates)
    }
}

pub struct Locator<'a> {
    maps: Table<PatchId, &'a Nurbs>,
    /// Made when a point is first looked for.
    tree: OnceLock<BoxTree<PatchBox>>,
    /// Made when a patch is first searched.
    hulls: Table<PatchId, OnceLock<Box<Hull>>>,
    /// Made when a curved patch is first searched.
    seeds: Table<PatchId, OnceLock<Box<RTree<Seed>>>>,
}

impl<'a> Locator<'a> {
    pub fn new(maps: impl Iterator<Item = &'a Nurbs>) -> Self {
        let maps: Table<PatchId, &Nurbs> = maps.collect();
        let seeds = maps.map(|_| OnceLock::new());
        Self { hulls: maps.map(|_| OnceLock::new()), maps, tree: OnceLock::new(), seeds }
    }

    /// The boxes that meet a window, in ascending order of their patches.
    pub fn boxes_near(&self, window: Bounds) -> Vec<PatchBox> {
        let mut boxes = Vec::new();
        let new_tree = || BoxTree::new(self.maps.entries().map(|(patch, map)| PatchBox::new(patch, map)).collect());
        self.tree.get_or_init(new_tree).search(&window, |&found| {
            boxes.push(found);
            ControlFlow::Continue(())
        });
        boxes.sort_unstable_by_key(|found| found.patch);
        boxes
    }

    /// The patches that may reach into a box, in ascending order.
    pub fn near(&self, bounds: Bounds) -> Vec<PatchId> {
        self.boxes_near(bounds).iter().map(|found| found.patch).collect()
    }

    /// Every patch that holds the point, in ascending order, with the point's parameters in it.
    pub fn all(&self, point: Vec3) -> impl Iterator<Item = (PatchId, [f64; 3])> + '_ {
        let boxes = self.boxes_near(Bounds { min: point, max: point });
        boxes.into_iter().filter_map(move |PatchBox { patch, .. }| Some((patch, self.within(patch, point)?)))
    }

    /// The same for a point near one whose parameters are known. It may miss a point that is far from it.
    pub fn within_from(&self, patch: PatchId, start: [f64; 3], point: Vec3) -> Option<[f64; 3]> {
        let map = self.maps[patch];
        match Hexahedron::equal_to(map) {
            Some(hexahedron) => invert(|parameters| hexahedron.at(parameters), point, start),
            None => invert(|parameters| map.at(parameters), point, start),
        }
    }

    /// The parameters of a point in one patch, if that holds it.
    pub fn within(&self, patch: PatchId, point: Vec3) -> Option<[f64; 3]> {
        /// The nearest seed may lie across a slit, or on another turn of a winding.
        const SEEDS_TRIED: usize = 4;

        let map = self.maps[patch];
        let hull = self.hulls[patch].get_or_init(|| Box::new(Hull::of(map)));
        if hull.excludes(point) {
            return None;
        }
        if let Some(hexahedron) = Hexahedron::equal_to(map) {
            return invert(|parameters| hexahedron.at(parameters), point, MIDDLE);
        }
        let invert_from = |start| invert(|parameters| map.at(parameters), point, start);
        if has_only_corners(map) || hull.is_tame {
            return invert_from(MIDDLE);
        }
        let seeds = self.seeds[patch].get_or_init(|| Box::new(seeds_of(map)));
        seeds.nearest_neighbor_iter(&point.0).take(SEEDS_TRIED).find_map(|seed| invert_from(seed.data))
    }
}

/// The middles of cells within which a map bends little: at least one per knot span, and `2 p` in all.
fn seed_parameters(knots: &Knots) -> Vec<f64> {
    let cells_per_unit = 2.0 * knots.degree() as f64;
    let cuts = subdivide(&knots.breaks(), |length| (length * cells_per_unit).ceil() as usize);
    cuts.windows(2).map(|cell| 0.5 * (cell[0] + cell[1])).collect()
}

fn seeds_of(map: &Nurbs) -> RTree<Seed> {
    let [along_u, along_v, along_w] = map.knots.each_ref().map(seed_parameters);
    let mut seeds = Vec::new();
    for [i, j, k] in indices([along_u.len(), along_v.len(), along_w.len()]) {
        let parameters = [along_u[i], along_v[j], along_w[k]];
        let Vec3(position) = map.at(parameters).position;
        seeds.push(Seed::new(position, parameters));
    }
    RTree::bulk_load(seeds)
}

/// The direction whose tangent has vanished, as that round the axis does on the axis of a wedge.
fn collapsed_direction(point: &MapPoint, rounding: f64) -> Option<usize> {
    (0..3).find(|&direction| point.tangents[direction].norm() <= rounding)
}

/// The step `J⁻¹ miss`. Where a direction has collapsed, it is the least-squares step along the other two. It comes with the
/// part of the miss that it cannot make up for, as a share of the shorter of those tangents.
fn newton_step(mut point: MapPoint, miss: Vec3, rounding: f64) -> (Vec3, f64) {
    let collapsed = collapsed_direction(&point, rounding);
    if let Some(direction) = collapsed {
        let [first, second] = following(direction).map(|other| point.tangents[other]);
        point.tangents[direction] = first.cross(second).unit() * first.norm().min(second.norm());
    }
    let determinant = point.determinant();
    let mut step = Vec3::from_fn(|direction| point.cofactor(direction).dot(miss) / determinant);
    let left = collapsed.map_or(0.0, |direction| std::mem::take(&mut step[direction]).abs());
    (step, left)
}

/// Newton's method, `ξ ← ξ + J⁻¹ (x − F(ξ))`, kept within the unit cube.
fn invert(map: impl Fn([f64; 3]) -> MapPoint, target: Vec3, mut parameters: [f64; 3]) -> Option<[f64; 3]> {
    /// Enough for the linear convergence towards a point where the Jacobian vanishes.
    const MOST_STEPS: usize = 40;
    /// A miss of this share of the longest tangent is rounding.
    const HIT: f64 = 1e-13;
    /// So is one of this share of the distance from the origin.
    const ROUNDING: f64 = 8.0 * f64::EPSILON;
    /// A longer step could jump over the point in a curved patch.
    const LONGEST_STEP: f64 = 0.5;
    /// Parameters that move less have converged, or are held at the side of the cube.
    const STALLED: f64 = 1e-10;
    /// Draws parameters towards the middle, off a point where the Jacobian vanishes.
    const RETREAT: f64 = 0.999;

    for _ in 0..MOST_STEPS {
        let here = map(parameters);
        let miss = target - here.position;
        let longest_tangent = here.tangents.iter().map(|tangent| tangent.norm()).fold(0.0, f64::max);
        let rounding = HIT * longest_tangent + ROUNDING * here.position.norm();
        if miss.norm() <= rounding {
            return Some(parameters);
        }
        let (step, left) = newton_step(here, miss, rounding);
        if !step.is_finite() {
            parameters = parameters.map(|t| 0.5 + RETREAT * (t - 0.5));
            continue;
        }
        let before = Vec3(parameters);
        for (direction, parameter) in parameters.iter_mut().enumerate() {
            *parameter = (*parameter + step[direction].clamp(-LONGEST_STEP, LONGEST_STEP)).clamp(0.0, 1.0);
        }
        if (Vec3(parameters) - before).norm() < STALLED {
            // What is left of the step says how far outside the cube the point lies.
            return (step.norm().hypot(left) < 2.0 * SLACK).then_some(parameters);
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ball;
    use crate::samples::cube_at;
    use fastrand::Rng;

    #[test]
    fn locating_undoes_the_map() {
        let multipatch = ball::of_seven_patches();
        let locator = Locator::new(multipatch.patches.iter().map(|patch| &patch.map));
        let mut random = Rng::with_seed(2);
        for (id, patch) in multipatch.patches.entries() {
            for _ in 0..10 {
                let parameters = [(); 3].map(|()| 0.01 + 0.98 * random.f64());
                let found: Vec<_> = locator.all(patch.map.at(parameters).position).collect();
                let [(found_id, found_parameters)] = found[..] else { panic!("{found:?}") };
                assert_eq!(found_id, id);
                assert!((Vec3(found_parameters) - Vec3(parameters)).norm() < 1e-9);
            }
        }
    }

    #[test]
    fn a_point_of_an_interface_lies_in_both_patches_and_one_outside_in_none() {
        let maps = [cube_at(0.0), cube_at(1.0)];
        let locator = Locator::new(maps.iter());
        let holders = |x: f64| locator.all(Vec3([x, 0.3, 0.6])).map(|(patch, _)| patch.index()).collect::<Vec<_>>();
        assert_eq!(holders(1.0), [0, 1]);
        assert_eq!(holders(2.0 + 1e-7), [1]);
        for outside in [2.001, f64::NAN, f64::INFINITY] {
            assert!(holders(outside).is_empty());
        }
    }
}
