//! Unfolds curved tetrahedra. Gmsh puts nodes on the true surface, even if that folds an element.
//!
//! The *quality* at a point is `det J` over that of the straight element. There are four cures, and only the last two change the shape:
//!
//! 1. Bend the edges that lie within a region, or within a flat border.
//! 2. Split such an edge, which gives a cell with two faces on one smooth surface the corner that it lacks.
//! 3. Make the cubic edges and faces of a cell quadratic. That error shrinks with the elements, as the cubic one does.
//! 4. Move the curved edges and faces of a cell back towards the straight ones.
//!
//! `det J` is linear in any one coefficient of a map. So each is moved to the least sum of squares of the shortfalls of quality round it.

use super::{Cell, CurvedMesh, determinant};
use cotree_spline::simplex::{self, EDGES, FACES, FIRST_BEND, FIRST_BULGE, FIRST_SKEW, TERMS};
use cotree_support::{Parallel, Reporter, Result, Vec3};
use std::collections::BTreeSet;
use std::sync::LazyLock;

/// A cell with a lower quality is taken as folded.
const LEAST_QUALITY: f64 = 0.02;
/// A straight cell may be as flat as the gap that it lies in. Only with a lower quality than this is it inverted.
const ROUNDED_ZERO: f64 = -1e-5;
/// A lower quality counts as a shortfall. A cell is worked on if it has less than half of this.
const WANTED_QUALITY: f64 = 0.3;

/// The points at which the quality is taken. They include the corners, where it is mostly lowest.
static SAMPLES: LazyLock<Vec<[Vec3; TERMS]>> =
    LazyLock::new(|| simplex::lattice(4, 4).into_iter().map(simplex::term_gradients).collect());

fn quality(cell: &Cell) -> f64 {
    if cell.map.degree() == 1 {
        return determinant(cell.map.chords()) / cell.reference;
    }
    SAMPLES
        .iter()
        .map(|gradients| determinant(cell.map.tangents(gradients)) / cell.reference)
        .fold(f64::INFINITY, f64::min)
}

/// A coefficient that may be moved.
struct Handle {
    /// Each cell that has it, with its term there.
    terms: Vec<(usize, usize)>,
    /// Of the flat border that it must stay in, or zero.
    normal: Vec3,
    length: f64,
}

/// The `δ` with the least `Σ max(0, shortfall − slope · δ)² + damping |δ|²`.
fn best_move(conditions: &[(f64, Vec3)], damping: f64) -> Vec3 {
    /// Each takes the conditions that the last has left unmet.
    const STEPS: usize = 4;
    let cost = |shift: Vec3| {
        let shortfalls = conditions.iter().map(|&(shortfall, slope)| (shortfall - slope.dot(shift)).max(0.0).powi(2));
        shortfalls.sum::<f64>() + damping * shift.dot(shift)
    };
    let mut shift = Vec3::ZERO;
    for _ in 0..STEPS {
        let mut rows = [0, 1, 2].map(|axis| Vec3::axis(axis) * damping);
        let mut right = Vec3::ZERO;
        for &(shortfall, slope) in conditions.iter().filter(|&&(shortfall, slope)| shortfall > slope.dot(shift)) {
            right += slope * shortfall;
            for axis in 0..3 {
                rows[axis] += slope * slope[axis];
            }
        }
        let [a, b, c] = rows;
        let solution = (b.cross(c) * right[0] + c.cross(a) * right[1] + a.cross(b) * right[2]) / determinant(rows);
        let trials = [1.0, 0.5, 0.2, 0.05].map(|share| shift + (solution - shift) * share);
        let Some(better) = trials.into_iter().find(|&trial| cost(trial) < cost(shift)) else { break };
        shift = better;
    }
    shift
}

impl CurvedMesh {
    fn below(&self, least: f64, among: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let judged = among.into_iter().map_on_threads(|cell| (cell, quality(&self.cells[cell])));
        judged.filter(|&(_, quality)| quality < least).map(|(cell, _)| cell).collect()
    }

    /// Nothing, if the edge gives the shape.
    fn handle_of_edge(&self, edge: [u32; 2]) -> Option<Handle> {
        /// The sine of the angle between two faces in one plane.
        const COPLANAR: f64 = 1e-7;
        let ring = self.ring(edge);
        let faces = ring.iter().flat_map(|&(cell, own)| {
            (0..4).filter(move |face| !EDGES[own].contains(face)).map(move |face| (cell, face))
        });
        let mut normal = Vec3::ZERO;
        for (cell, face) in faces.filter(|&(cell, face)| self.is_a_border(cell, face)) {
            let own = self.cells[cell].normal_if_flat(face)?;
            if own.cross(normal).norm() > COPLANAR {
                return None;
            }
            normal = own;
        }
        let &(cell, own) = ring.first()?;
        let [start, end] = EDGES[own].map(|corner| self.cells[cell].map.0[corner]);
        Some(Handle {
            terms: ring.into_iter().map(|(cell, own)| (cell, FIRST_BEND + own)).collect(),
            normal,
            length: (end - start).norm(),
        })
    }

    fn improve(&mut self, handle: &Handle) {
        /// A move by the length of the edge costs as much as a shortfall of the root of this.
        const DAMPING: f64 = 1e-3;
        let mut conditions = Vec::new();
        for &(cell, term) in &handle.terms {
            let Cell { map, reference, .. } = &self.cells[cell];
            for gradients in SAMPLES.iter() {
                let tangents @ [u, v, w] = map.tangents(gradients);
                let Vec3([x, y, z]) = gradients[term];
                let slope = (v.cross(w) * x + w.cross(u) * y + u.cross(v) * z) / *reference;
                let within_border = slope - handle.normal * slope.dot(handle.normal);
                conditions.push((WANTED_QUALITY - determinant(tangents) / reference, within_border));
            }
        }
        let shift = best_move(&conditions, DAMPING / (handle.length * handle.length));
        for &(cell, term) in &handle.terms {
            self.cells[cell].map.0[term] += shift;
        }
    }

    /// Bends the edges of the poor cells among some, and moves those of their nodes that have handles. Returns the poor cells that are left.
    fn relax(&mut self, cells: impl IntoIterator<Item = usize>, free_nodes: &[(u32, Vec3, f64)]) -> Vec<usize> {
        const SWEEPS: usize = 5;
        let mut poor = self.below(0.5 * WANTED_QUALITY, cells);
        for _ in 0..SWEEPS {
            let is_of_a_poor_cell =
                |node: u32| self.around[node as usize].iter().any(|cell| poor.binary_search(cell).is_ok());
            let of_node = |&(node, normal, length): &(u32, Vec3, f64)| {
                let terms = self.around[node as usize]
                    .iter()
                    .filter_map(|&cell| Some((cell, self.cells[cell].corner_of(node)?)));
                is_of_a_poor_cell(node).then(|| Handle { terms: terms.collect(), normal, length })
            };
            let of_edges = self.edges_of(&poor).into_iter().filter_map(|edge| self.handle_of_edge(edge));
            let handles: Vec<Handle> = free_nodes.iter().filter_map(of_node).chain(of_edges).collect();
            handles.iter().for_each(|handle| self.improve(handle));
            let moved = handles.iter().flat_map(|handle| &handle.terms).map(|&(cell, _)| cell);
            poor = self.below(0.5 * WANTED_QUALITY, moved.chain(poor.iter().copied()).collect::<BTreeSet<usize>>());
        }
        poor
    }

    /// The first two cures. Returns the cells that are still folded.
    pub(crate) fn untangle(&mut self, may_split: bool, reporter: &Reporter) -> Result<Vec<usize>> {
        const ROUNDS_OF_SPLITTING: usize = 3;
        let mut free_nodes = Vec::new();
        let mut poor = self.relax(0..self.cells.len(), &free_nodes);
        for _ in 0..if may_split { ROUNDS_OF_SPLITTING } else { 0 } {
            reporter.check_deadline()?;
            let mut changed: BTreeSet<usize> = BTreeSet::new();
            for cell in self.below(LEAST_QUALITY, poor.iter().copied()) {
                let handles =
                    self.edges_of(&[cell]).into_iter().filter_map(|edge| Some((edge, self.handle_of_edge(edge)?)));
                let longest = handles.max_by(|(_, a), (_, b)| a.length.total_cmp(&b.length));
                if let Some((edge, handle)) = longest.filter(|_| !changed.contains(&cell)) {
                    let node = self.split(edge);
                    free_nodes.push((node, handle.normal, handle.length));
                    changed.extend(&self.around[node as usize]);
                }
            }
            if changed.is_empty() {
                break;
            }
            changed.extend(poor);
            poor = self.relax(changed, &free_nodes);
        }
        poor.retain(|&cell| self.cells[cell].map.degree() > 1 || quality(&self.cells[cell]) < ROUNDED_ZERO);
        Ok(self.below(LEAST_QUALITY, poor))
    }

    /// Of the edges and faces of some cells, in all cells that have them.
    fn cubic_terms(&self, cells: &[usize]) -> BTreeSet<(usize, usize)> {
        let of_edges = self.edges_of(cells).into_iter().flat_map(|edge| self.ring(edge));
        let faces = cells.iter().flat_map(|&cell| (0..FACES.len()).map(move |face| (cell, face)));
        let of_faces = faces.flat_map(|(cell, face)| self.beyond(cell, face).into_iter().chain([(cell, face)]));
        let skews = of_edges.map(|(cell, edge)| (cell, FIRST_SKEW + edge));
        skews.chain(of_faces.map(|(cell, face)| (cell, FIRST_BULGE + face))).collect()
    }

    /// The first three cures, of a mesh as it was read. Returns how many cells are still folded.
    pub(crate) fn untangle_or_lower(&mut self, reporter: &Reporter) -> Result<usize> {
        const ROUNDS_OF_LOWERING: usize = 3;
        let mut as_read = self.clone();
        let mut folded = self.untangle(true, reporter)?;
        for _ in 0..ROUNDS_OF_LOWERING {
            let elements: Vec<usize> = folded.iter().map(|&cell| self.cells[cell].element).collect();
            let mut terms = as_read.cubic_terms(&elements);
            terms.retain(|&(cell, term)| as_read.cells[cell].map.0[term] != Vec3::ZERO);
            if terms.is_empty() {
                break;
            }
            for (cell, term) in terms {
                as_read.cells[cell].map.0[term] = Vec3::ZERO;
            }
            self.clone_from(&as_read);
            folded = self.untangle(true, reporter)?;
        }
        Ok(folded.len())
    }

    pub(crate) fn corner_of_an_inverted_cell(&self) -> Option<Vec3> {
        self.below(ROUNDED_ZERO, 0..self.cells.len()).first().map(|&cell| self.cells[cell].map.0[0])
    }

    /// The last cure. Returns how many edges it has moved.
    pub(crate) fn straighten_folded(&mut self) -> usize {
        /// From this round on, all that is left of a curvature goes. That may fold a neighbour, so as many rounds follow.
        const ROUNDS: usize = 8;
        const KEPT_SHARE: f64 = 0.6;
        let mut moved = BTreeSet::new();
        let mut folded = self.below(LEAST_QUALITY, 0..self.cells.len());
        for round in 1..=2 * ROUNDS {
            let mut terms = self.cubic_terms(&folded);
            for edge in self.edges_of(&folded) {
                let ring = self.ring(edge);
                let is_curved = ring.iter().any(|&(cell, own)| self.cells[cell].map.0[FIRST_BEND + own] != Vec3::ZERO);
                moved.extend(is_curved.then_some(edge));
                terms.extend(ring.into_iter().map(|(cell, own)| (cell, FIRST_BEND + own)));
            }
            for &(cell, term) in &terms {
                self.cells[cell].map.0[term] =
                    self.cells[cell].map.0[term] * if round < ROUNDS { KEPT_SHARE } else { 0.0 };
            }
            folded = self.below(LEAST_QUALITY, terms.into_iter().map(|(cell, _)| cell).collect::<BTreeSet<usize>>());
        }
        moved.len()
    }
}
