//! Which copy of which part a point lies in. The mesh knows only regions.

use super::pieces::Piece;
use super::plane::point;
use cotree_model::Model;
use cotree_support::{Reporter, Result, Vec3};

/// A model from a geometry file has none.
pub struct DrawnPieces(Vec<Piece>);

impl DrawnPieces {
    pub fn of(model: &Model) -> Result<Self> {
        Ok(Self(super::pieces::of(model, &Reporter::quiet())?))
    }

    /// The number of the last extruded piece of a region that holds a point, which is in the case's unit.
    pub fn piece_at(&self, Vec3([x, y, z]): Vec3, region: &str) -> Option<usize> {
        self.0.iter().rposition(|piece| {
            piece.region == region
                && piece.range.is_none_or(|[low, high]| (low..=high).contains(&z))
                && piece.outline.contains(point([x, y]))
        })
    }
}
