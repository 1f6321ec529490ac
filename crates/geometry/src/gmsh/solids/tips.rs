//! Gmsh's triangles cross each other at the tip of a cone. So a tip is cut off, where the cone is still very thin.

use crate::drawn::plane::{Edge, Outline, point};
use crate::limits::ROUNDING;

/// Of the cone's length, on the first mesh. That takes 1e-7 of its volume.
pub(super) const SHARE: f64 = 0.005;

/// The edges that take the place of a straight one which slants from the axis, and of the edge on the axis that follows it.
fn cut(slanted: &Edge, on_axis: &Edge, share: f64) -> Option<[Edge; 3]> {
    let rounding = ROUNDING * slanted.length();
    let lies_on_axis = on_axis.sweep == 0.0 && on_axis.from[0].abs().max(on_axis.to[0].abs()) <= rounding;
    let rim = slanted.at(1.0 - share);
    let middle = point([0.0, rim[1]]);
    // The rim of a cone lies beside its axis. That of a conical hollow lies beyond, and lengthens the edge on the axis.
    let is_a_tip = lies_on_axis && slanted.sweep == 0.0 && rim[0] > rounding && (middle - slanted.to).norm() > rounding;
    let leaves_an_axis = (on_axis.to - middle).dot(on_axis.to - on_axis.from) > 0.5 * on_axis.length().powi(2);
    (is_a_tip && leaves_an_axis)
        .then(|| [Edge::line(slanted.from, rim), Edge::line(rim, middle), Edge::line(middle, on_axis.to)])
}

/// Cuts the tips at which a loop comes to the axis, and returns the loop in the other sense.
fn cut_and_reverse(mut edges: Vec<Edge>, share: f64) -> Vec<Edge> {
    for _ in 0..edges.len() {
        if let [slanted, on_axis, ..] = &edges[..]
            && let Some(new) = cut(slanted, on_axis, share)
        {
            edges.splice(..2, new);
            edges.rotate_left(1);
        }
        edges.rotate_left(1);
    }
    edges.iter().rev().map(|edge| edge.reversed()).collect()
}

/// Of an outline that has r as its x, and z as its y.
pub(super) fn blunted(outline: &Outline, share: f64) -> Outline {
    let in_both_senses = |edges: &Vec<Edge>| cut_and_reverse(cut_and_reverse(edges.clone(), share), share);
    Outline { loops: outline.loops.iter().map(in_both_senses).collect() }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn corners_after(corners: &[[f64; 2]]) -> Vec<[f64; 2]> {
        let edge = |place: usize| Edge::line(point(corners[place]), point(corners[(place + 1) % corners.len()]));
        let outline = blunted(&Outline { loops: vec![(0..corners.len()).map(edge).collect()] }, 0.25);
        let edges = &outline.loops[0];
        assert!(edges.iter().zip(edges.iter().cycle().skip(1)).all(|(first, second)| first.to == second.from));
        let mut corners: Vec<[f64; 2]> = edges.iter().map(|edge| [edge.from[0], edge.from[1]]).collect();
        corners.sort_by(|a, b| a.partial_cmp(b).unwrap());
        corners
    }

    #[test]
    fn both_tips_of_a_spindle_are_cut_and_a_cylinder_stays() {
        let spindle = corners_after(&[[0.0, -8.0], [4.0, 0.0], [0.0, 4.0]]);
        assert_eq!(spindle, [[0.0, -6.0], [0.0, 3.0], [1.0, -6.0], [1.0, 3.0], [4.0, 0.0]]);
        assert_eq!(corners_after(&[[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]]).len(), 4);
    }
}
