//! Proves that two patches lie apart.
//!
//! A patch lies within the convex hull of its control points. Two hulls lie apart if their shadows on some line do, and for two boxes
//! one of 15 lines shows it (the separating axis theorem). Curved patches are halved until their hulls are tight enough.

use cotree_spline::following;
use cotree_spline::nurbs::{Nurbs, cartesian};
use cotree_support::Vec3;

/// After so many halvings a hull bulges by about a thousandth of its patch. Patches that are nearer count as not apart.
const MOST_HALVINGS: usize = 24;

/// The widest gap between the shadows of the two hulls. It is negative if all shadows overlap.
fn widest_gap(maps: [&Nurbs; 2]) -> f64 {
    let [ours, theirs] = maps.map(|map| map.at([0.5; 3]).tangents);
    let normals = |tangents: [Vec3; 3]| [0, 1, 2].map(following).map(|[a, b]| tangents[a].cross(tangents[b]));
    let across_edges = ours.into_iter().flat_map(|edge| theirs.map(|other| edge.cross(other)));
    let gap_along = |line: Vec3| {
        let shadow = |map: &Nurbs| {
            let places = map.points.iter().map(|&point| cartesian(point).dot(line));
            places.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], place| [low.min(place), high.max(place)])
        };
        let [[our_low, our_high], [their_low, their_high]] = maps.map(shadow);
        f64::max(their_low - our_high, our_low - their_high)
    };
    let lines = normals(ours).into_iter().chain(normals(theirs)).chain(across_edges).map(Vec3::unit);
    lines.filter(|line| line.is_finite()).map(gap_along).fold(f64::NEG_INFINITY, f64::max)
}

fn are_apart_after(halvings: usize, first: &Nurbs, second: &Nurbs, least_gap: f64) -> bool {
    if widest_gap([first, second]) >= least_gap {
        return true;
    }
    if halvings == MOST_HALVINGS {
        return false;
    }
    let extents = first.extents();
    let longest = (0..3).max_by(|&a, &b| extents[a].total_cmp(&extents[b])).unwrap_or(0);
    let halves = [[0.0, 0.5], [0.5, 1.0]];
    halves.iter().all(|&[from, to]| are_apart_after(halvings + 1, second, &first.part(longest, from, to), least_gap))
}

/// A negative gap lets them touch.
pub(crate) fn are_apart(first: &Nurbs, second: &Nurbs, least_gap: f64) -> bool {
    !first.bounds().grown(least_gap.max(0.0)).meets(&second.bounds()) || are_apart_after(0, first, second, least_gap)
}

#[cfg(test)]
mod tests {
    use super::*;
    use cotree_model::Rigid;

    /// A rod of 20 × 1 × 1 about the origin, placed.
    fn rod(motion: Rigid) -> Nurbs {
        Nurbs::trilinear(|corner| {
            motion.point(Vec3::from_fn(|axis| (corner[axis] as f64 - 0.5) * [20.0, 1.0, 1.0][axis]))
        })
    }

    #[test]
    fn two_rods_that_cross_on_their_edges_touch_at_the_diagonal_of_their_section() {
        let on_edge = Rigid::turn(Vec3::axis(0), 45.0);
        let across = |height: f64| {
            rod(Rigid::shift(Vec3([3.0, 2.0, height])).after(&Rigid::turn(Vec3::axis(2), 70.0)).after(&on_edge))
        };
        let touching = 2_f64.sqrt();
        assert!(are_apart(&rod(on_edge), &across(touching + 1e-3), 1e-6));
        assert!(are_apart(&rod(on_edge), &across(touching), -1e-9));
        assert!(!are_apart(&rod(on_edge), &across(touching), 1e-6));
        assert!(!are_apart(&rod(on_edge), &across(touching - 1e-3), -1e-9));
    }
}
