//! The cross-section of a drawn model, as graded quadrilaterals that know the pieces over them.
//!
//! Each is the quarter of a [cell](super::cell) at one node, and its elements shrink towards that node. That puts layers of
//! thin elements along every border, where the edges of extruded parts lie.

use super::arrangement::{self, Role};
use super::cells::Filling;
use super::pieces::Piece;
use super::plane::{Edge, Outline};
use crate::Result;
use crate::geometry::grading::Spacing;
use crate::spline::Side;
use crate::spline::knots::Knots;
use crate::spline::nurbs::Homogeneous;

/// Beside the size of the device, outlines that are closer than this touch.
const TOUCHING: f64 = 2e-6;
/// A gap may make the elements beside it this many times finer than its parts do. Where outlines touch it has no width.
const MOST_REFINEMENT_BY_GAP: f64 = 8.0;

/// What is to be meshed.
pub struct Drawing<'a> {
    pub air: Outline,
    /// The boundary of each of its edges.
    pub walls: Vec<&'static str>,
    pub pieces: &'a [Piece],
    /// For each piece, the length on which the field varies beside it.
    pub sizes: Vec<f64>,
    /// Outlines that bound no part, but that the mesh should follow, with their sizes.
    pub guides: Vec<(Outline, f64)>,
    /// A factor on the sizes of the pieces and their gaps.
    pub corner_share: f64,
    /// Whether the walls `start` and `end` will be glued to each other.
    pub has_periodic_cuts: bool,
}

pub struct Quadrilateral {
    /// Row by row, with u running fastest.
    pub net: Vec<Homogeneous>,
    pub spacings: [Spacing; 2],
    pub walls: Vec<(&'static str, Side)>,
    /// The pieces whose outlines hold it, in ascending order.
    pub pieces: Vec<usize>,
}

impl Quadrilateral {
    /// Of each of its two directions.
    pub fn knots(&self) -> Knots {
        Knots::bezier(self.net.len().isqrt() - 1)
    }
}

/// For each node, the size of the elements there: the least of any border's size plus the way to it.
fn element_sizes(filling: &Filling, corner_share: f64) -> Vec<f64> {
    /// A size spreads by at least one cell in each. Further on it no longer matters.
    const SWEEPS: usize = 6;

    let mut of_borders = vec![f64::INFINITY; filling.nodes.len()];
    for border in filling.graph.borders.iter().filter(|border| border.role.wall.is_none()) {
        for node in border.ends {
            of_borders[node] = of_borders[node].min(border.role.size);
        }
    }
    // A gap to the border opposite makes them smaller.
    let mut element_sizes = of_borders.clone();
    for cell in &filling.cells {
        for (corner, &node) in cell.nodes.iter().enumerate() {
            let is_opposite = |later: &usize| filling.border_after(cell, (corner + later) % cell.nodes.len()).is_some();
            for later in (1..cell.nodes.len() - 1).filter(is_opposite) {
                let gap = corner_share * cell.edge(corner, later).distance_to(filling.nodes[node]);
                element_sizes[node] = element_sizes[node].min(gap.max(of_borders[node] / MOST_REFINEMENT_BY_GAP));
            }
        }
    }
    // They grow no faster than the distance.
    for cell in std::iter::repeat_n(&filling.cells, SWEEPS).flatten() {
        for (corner, edge) in cell.edges.iter().enumerate() {
            let [from, to] = [cell.nodes[corner], cell.nodes[(corner + 1) % cell.nodes.len()]];
            element_sizes[from] = element_sizes[from].min(element_sizes[to] + edge.length());
            element_sizes[to] = element_sizes[to].min(element_sizes[from] + edge.length());
        }
    }
    element_sizes
}

impl Drawing<'_> {
    fn filling(&self) -> Result<Filling> {
        let mut edges: Vec<Edge> = self.air.edges().copied().collect();
        let mut roles: Vec<Role> =
            self.walls.iter().map(|&wall| Role { wall: Some(wall), size: f64::INFINITY }).collect();
        let of_pieces =
            self.pieces.iter().zip(&self.sizes).map(|(piece, size)| (&piece.outline, self.corner_share * size));
        let outlines: Vec<(&Outline, f64)> =
            of_pieces.chain(self.guides.iter().map(|(outline, size)| (outline, *size))).collect();
        for &(outline, size) in &outlines {
            edges.extend(outline.edges());
            roles.resize(edges.len(), Role { wall: None, size });
        }
        let device = crate::geometry::parts::hull(outlines.iter().map(|(outline, _)| outline.bounds()));
        let size = device.unwrap_or(self.air.bounds()).diagonal().min(self.air.bounds().diagonal());
        Filling::new(
            arrangement::arrange(&edges, &roles, &self.air, TOUCHING * size),
            &self.air,
            self.has_periodic_cuts,
        )
    }

    pub fn quadrilaterals(&self) -> Result<Vec<Quadrilateral>> {
        let filling = self.filling()?;
        let element_sizes = element_sizes(&filling, self.corner_share);
        let mut quadrilaterals = Vec::new();
        for cell in &filling.cells {
            let center = cell.center();
            let holds = |piece: &Piece| piece.plan.contains(center) && piece.outline.contains(center);
            let pieces: Vec<usize> = (0..self.pieces.len()).filter(|&piece| holds(&self.pieces[piece])).collect();
            for (corner, &node) in cell.nodes.iter().enumerate() {
                let before = cell.before(corner);
                let spacing = |edge: usize, far_node: usize| {
                    let half = 0.5 * cell.edges[edge].length();
                    let in_the_middle = element_sizes[node].min(element_sizes[far_node]) + half;
                    if in_the_middle.is_finite() {
                        Spacing::between(element_sizes[node] / half, in_the_middle / half)
                    } else {
                        Spacing::default()
                    }
                };
                let wall = |edge: usize, side: Side| {
                    Some((filling.graph.borders[filling.border_after(cell, edge)?].role.wall?, side))
                };
                quadrilaterals.push(Quadrilateral {
                    net: cell.net_of_quarter(corner),
                    spacings: [
                        spacing(corner, cell.nodes[(corner + 1) % cell.nodes.len()]),
                        spacing(before, cell.nodes[before]),
                    ],
                    walls: [wall(corner, Side::new(1, false)), wall(before, Side::new(0, false))]
                        .into_iter()
                        .flatten()
                        .collect(),
                    pieces: pieces.clone(),
                });
            }
        }
        Ok(quadrilaterals)
    }
}
