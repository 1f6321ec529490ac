//! One patch of a mesh: its map, its space, and what lies beyond its sides.

use crate::frame::Link;
use cotree_spline::Side;
use cotree_spline::nurbs::Nurbs;
use cotree_spline::quadrature::Grid;
use cotree_spline::space::Space;
use cotree_support::{PatchId, RegionId};

/// What lies beyond one side of a patch.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Border {
    Dirichlet,
    Neumann,
    Interface(Link),
}

impl Border {
    pub fn link(self) -> Option<Link> {
        match self {
            Self::Interface(link) => Some(link),
            Self::Dirichlet | Self::Neumann => None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Patch {
    /// In metres.
    pub map: Nurbs,
    pub space: Space,
    pub borders: [Border; 6],
    pub region: RegionId,
    /// Whether it is a brick of a [tetrahedron](crate::tetrahedra) that is an element of its own.
    pub is_of_a_tetrahedron: bool,
}

impl Patch {
    pub fn sides(&self, border: Border) -> impl Iterator<Item = Side> + '_ {
        Side::ALL.into_iter().filter(move |side| self.borders[side.index()] == border)
    }

    /// The patches that it is glued to, each with the side towards it.
    pub fn neighbours(&self) -> impl Iterator<Item = (Side, PatchId)> + '_ {
        Side::ALL.into_iter().filter_map(|side| Some((side, self.borders[side.index()].link()?.patch)))
    }

    /// Gauss points per element: `p + 1`, and more the more of a curved map falls to one element.
    pub fn gauss_order(&self, direction: usize) -> usize {
        /// Bounds the cost for maps of high degree.
        const MOST_EXTRA_POINTS: usize = 8;
        /// With this many elements, the Jacobian of a trilinear map varies little within one.
        const ENOUGH_ELEMENTS: usize = 3;

        /// Along a direction in which nothing varies, these integrate a product of two linear functions.
        const FOR_NO_VARIATION: usize = 2;

        if self.space.is_invariant_along(direction) {
            return FOR_NO_VARIATION;
        }
        let map_knots = &self.map.knots[direction];
        if self.is_of_a_tetrahedron {
            // No matrix is made from them. They are exact for the volume, whose integrand has the degree 3 q − 1.
            return (self.space.degree() + 1).max((3 * map_knots.degree()).div_ceil(2));
        }
        let spans = map_knots.element_count();
        let elements = self.space.knots[direction].element_count();
        let elements_per_span = (elements / spans).max(1);
        let is_curved = map_knots.degree() > 1 || self.map.is_rational_along(direction);
        let extra = if is_curved {
            (2 * map_knots.degree()).div_ceil(elements_per_span)
        } else {
            usize::from(elements_per_span < ENOUGH_ELEMENTS)
        };
        self.space.degree() + 1 + extra.min(MOST_EXTRA_POINTS)
    }

    /// The quadrature of the matrix, with `extra` more points per element and direction.
    pub fn grid(&self, extra: usize) -> Grid {
        Grid([0, 1, 2].map(|direction| self.space.knots[direction].gauss_rule(self.gauss_order(direction) + extra)))
    }
}
