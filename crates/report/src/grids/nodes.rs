//! Where the nodes of a patch lie.

use crate::lattice::thinned;
use cotree_mesh::Patch;
use cotree_spline::quadrature::{Grid, Rule, subdivide};

/// Keeps rounding from adding a cell.
const SLACK: f64 = 1e-9;
/// Per span of a curved map and per degree of it.
const CELLS_PER_DEGREE: usize = 2;
/// Across a wedge.
const CELLS_OF_A_WEDGE: usize = 2;

#[derive(Clone, Copy, Debug)]
pub(super) struct Resolution {
    /// Of the field that the cells must follow.
    pub degree: usize,
    /// In metres. Elements are joined until their cells are this long.
    pub least_cell: f64,
    /// Of the cells: 2, or 1.
    pub order: usize,
}

impl Resolution {
    pub(super) fn of_every_element(degree: usize) -> Self {
        Self { degree, least_cell: 0.0, order: 2 }
    }

    /// An element gets enough cells for the field, and for the curvature of the map.
    fn nodes_along(self, patch: &Patch, direction: usize) -> Rule {
        let map_knots = &patch.map.knots[direction];
        let is_curved = map_knots.degree() > 1;
        if patch.space.is_invariant_along(direction) {
            return Rule::at(subdivide(&[0.0, 1.0], |_| if is_curved { 2 * CELLS_OF_A_WEDGE } else { self.order }));
        }
        let least_share = if self.least_cell > 0.0 { self.least_cell / patch.map.extents()[direction] } else { 0.0 };
        let cells_for_map =
            if is_curved { CELLS_PER_DEGREE * map_knots.degree() * map_knots.element_count() } else { 0 };
        let steps_in_element = |length: f64| {
            let wanted = self.degree.div_ceil(2).max((cells_for_map as f64 * length - SLACK).ceil() as usize);
            self.order * wanted.min((length / least_share) as usize).max(1)
        };
        Rule::at(subdivide(&thinned(&patch.space.knots[direction].breaks(), least_share), steps_in_element))
    }

    pub(super) fn nodes(self, patch: &Patch) -> Grid {
        Grid([0, 1, 2].map(|direction| self.nodes_along(patch, direction)))
    }
}
