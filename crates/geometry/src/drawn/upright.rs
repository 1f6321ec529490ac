//! Extruded parts that are boxes along the axes, whichever way they are drawn.

use super::pieces::{Piece, box_of};
use super::plane::Edge;
use crate::parts::Listed;
use cotree_model::Rigid;
use cotree_support::Bounds;

fn is_a_box(piece: &Piece) -> bool {
    let runs_along_an_axis = |edge: &Edge| !edge.is_curved() && (0..2).any(|axis| edge.from[axis] == edge.to[axis]);
    let has_four_edges = piece.outline.edges().count() == 4;
    piece.range.is_some()
        && piece.frame.orientation() == Rigid::IDENTITY.orientation()
        && has_four_edges
        && piece.outline.edges().all(runs_along_an_axis)
}

/// The boxes that the pieces are, if all are.
pub(crate) fn boxes(pieces: &[Piece]) -> Option<Listed<Bounds>> {
    pieces.iter().map(|piece| is_a_box(piece).then(|| (piece.part, box_of(piece)))).collect()
}
