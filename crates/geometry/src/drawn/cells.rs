//! Fills a graph of borders with [cells](super::cell).
//!
//! Each round makes the constrained Delaunay triangulation of the chords, with points added in open areas, and joins pairs
//! of triangles into quadrilaterals. Thin cells are welcome, since they follow a gap at little cost. Three faults are not:
//!
//! - an arc that folds its cell, or whose chord crosses another, is halved;
//! - where outlines touch, the cusp between them is opened by a hair;
//! - a very obtuse corner gets a node opposite, which also lines up the nodes on the two sides of a gap.

use super::arrangement::Graph;
use super::cell::{Cell, LEAST_ANGLE, Validity};
use super::plane::{Edge, Outline, place_of, point};
use crate::box_tree::BoxTree;
use cotree_support::{Bounds, Reporter, Result, Vec3};
use indexmap::IndexMap;
use rstar::RTree;
use spade::handles::FixedVertexHandle;
use spade::{AngleLimit, ConstrainedDelaunayTriangulation, Point2, RefinementParameters, Triangulation};
use std::collections::{HashMap, HashSet};
use std::f64::consts::{FRAC_PI_2, FRAC_PI_3};

const WIDEST_ARC: f64 = FRAC_PI_3;
/// The longest border, as a share of the diagonal of all.
const LONGEST_BORDER: f64 = 0.3;

/// In degrees. Open areas get points until no triangle has a smaller angle.
const LEAST_OPEN_ANGLE: f64 = 18.0;
/// Of the squared diagonal of all. Rounding leaves slivers along a straight wall, which have no centre to put a point at.
const LEAST_AREA: f64 = 1e-14;
/// Of the diagonal of all. Nodes that are closer differ by rounding.
const SAME_NODE: f64 = 1e-12;
/// In degrees.
const MOST_OBTUSE: f64 = 140.0;
/// In degrees: by how much a corner of two joined triangles may differ from a right angle.
const MOST_SKEW: f64 = 50.0;

/// An obtuse corner only slows convergence, and mending one can make another. So that stops after these rounds.
const ROUNDS_FOR_SHAPE: usize = 8;
/// Each halves an arc, so more would be lost in rounding.
const MOST_ROUNDS: usize = 30;
const MOST_NODES: usize = 500_000;

type Delaunay = ConstrainedDelaunayTriangulation<Point2<f64>>;

/// The cells, over the graph's nodes and then those that were added.
pub(crate) struct Filling {
    pub graph: Graph,
    pub nodes: Vec<Vec3>,
    pub cells: Vec<Cell>,
    borders: HashMap<[usize; 2], usize>,
}

/// What one round asks of the next.
#[derive(Default)]
struct Mending {
    /// The share at which each of some borders is to be split.
    splits: IndexMap<usize, f64>,
    new_nodes: Vec<Vec3>,
    /// What is to be added to the sweeps of some borders.
    bends: IndexMap<usize, f64>,
    /// Near a fault that must be mended.
    fault: Option<Vec3>,
}

fn unordered([from, to]: [usize; 2]) -> [usize; 2] {
    [from.min(to), from.max(to)]
}

fn cut_long_borders(graph: &mut Graph) {
    /// Rounding must not cut an arc that is just as wide as it may be.
    const EXCESS: f64 = 1e-6;
    let longest = LONGEST_BORDER * Bounds::around(graph.nodes.iter().copied()).diagonal();
    for place in 0..graph.borders.len() {
        let edge = graph.edge(&graph.borders[place]);
        let count = (f64::max(edge.sweep.abs() / WIDEST_ARC, edge.length() / longest) - EXCESS).ceil() as usize;
        for left in (2..=count).rev() {
            graph.split(place, 1.0 - 1.0 / left as f64);
        }
    }
}

/// The centre of an empty disc makes its cells a fan.
fn add_centers(graph: &mut Graph, air: &Outline, reporter: &Reporter) -> Result<()> {
    /// As a share of the radius.
    const ROOM: f64 = 0.9;
    let edges: Vec<Edge> = graph.borders.iter().map(|border| graph.edge(border)).collect();
    let boxes = BoxTree::numbered(edges.iter().map(Edge::bounds));
    let mut centers: RTree<[f64; 3]> = RTree::new();
    for edge in edges.iter().filter(|edge| edge.sweep.abs() > 0.5 * WIDEST_ARC) {
        reporter.check_deadline()?;
        let Some(center) = edge.center() else { continue };
        let room = ROOM * (edge.from - center).norm();
        let is_new = centers.nearest_neighbor(&center.0).is_none_or(|&known| (Vec3(known) - center).norm() > room);
        let near = || boxes.meeting(Bounds::around([center]).grown(room)).into_iter();
        if is_new && air.contains(center) && near().all(|other| edges[other].distance_to(center) > room) {
            centers.insert(center.0);
            graph.nodes.push(center);
        }
    }
    Ok(())
}

/// Rounding can make the refinement add a node where there is one already. This gives the later of each such pair. It must not walk
/// round the nodes, since the links there may be broken.
fn twins(delaunay: &Delaunay, tolerance: f64) -> HashSet<usize> {
    let short = delaunay.undirected_edges().filter(|edge| edge.length_2() < tolerance * tolerance);
    short.map(|edge| unordered(edge.vertices().map(|end| end.index()))[1]).collect()
}

impl Filling {
    /// The border between two nodes, if there is one.
    pub(crate) fn border(&self, ends: [usize; 2]) -> Option<usize> {
        self.borders.get(&unordered(ends)).copied()
    }

    /// The border that leaves a cell's corner.
    pub(crate) fn border_after(&self, cell: &Cell, corner: usize) -> Option<usize> {
        self.border([cell.nodes[corner], cell.nodes[(corner + 1) % cell.nodes.len()]])
    }

    fn cell(&self, nodes: Vec<usize>) -> Cell {
        let edge =
            |(&from, &to): (&usize, &usize)| match self.border([from, to]).map(|place| &self.graph.borders[place]) {
                Some(border) if border.ends[0] == from => self.graph.edge(border),
                Some(border) => self.graph.edge(border).reversed(),
                None => Edge::line(self.nodes[from], self.nodes[to]),
            };
        let edges = nodes.iter().zip(nodes.iter().cycle().skip(1)).map(edge).collect();
        Cell::new(nodes, edges)
    }

    fn halve_if_curved(&self, border: Option<usize>, mending: &mut Mending) {
        if let Some(place) = border.filter(|&place| self.graph.borders[place].sweep != 0.0) {
            mending.splits.insert(place, 0.5);
        }
    }

    /// With each chord as a constraint, unless that crosses another or runs through a node.
    fn triangulation(&mut self, mending: &mut Mending, reporter: &Reporter) -> Result<Delaunay> {
        let mut delaunay = Delaunay::new();
        for (number, node) in self.graph.nodes.iter().enumerate() {
            reporter.check_deadline()?;
            let handle = delaunay.insert(spade::mitigate_underflow(Point2::new(node[0], node[1])));
            if !handle.is_ok_and(|handle| handle.index() == number) {
                return Err(too_intricate(*node));
            }
        }
        for (place, border) in self.graph.borders.iter().enumerate() {
            reporter.check_deadline()?;
            let [from, to] = border.ends.map(FixedVertexHandle::from_index);
            let crossed = delaunay.get_conflicting_edges_between_vertices(from, to);
            let mut rivals: Vec<Option<usize>> =
                crossed.map(|edge| self.border(edge.vertices().map(|end| end.index()))).collect();
            rivals.extend(self.borders.insert(unordered(border.ends), place).map(Some));
            if !rivals.is_empty() || delaunay.try_add_constraint(from, to).len() != 1 {
                mending.fault = Some(self.graph.edge(border).at(0.5));
                for rival in rivals.into_iter().chain([Some(place)]) {
                    self.halve_if_curved(rival, mending);
                }
            }
        }
        Ok(delaunay)
    }

    /// If the refinement has added any [`twins`], the other nodes that it has added go into a new triangulation.
    fn without_twins(&mut self, refined: Delaunay, tolerance: f64, reporter: &Reporter) -> Result<Delaunay> {
        let twins = twins(&refined, tolerance);
        let given = self.graph.nodes.len();
        if twins.iter().all(|&twin| twin < given) {
            return Ok(refined);
        }
        self.borders.clear();
        let mut delaunay = self.triangulation(&mut Mending::default(), reporter)?;
        for node in refined.vertices().skip(given).filter(|node| !twins.contains(&node.index())) {
            delaunay.insert(node.position()).map_err(|_| too_intricate(point(node.position().into())))?;
        }
        Ok(delaunay)
    }

    /// The triangles that cannot be reached from outside without crossing a border.
    fn triangles_within(&self, delaunay: &Delaunay) -> Vec<[usize; 3]> {
        let mut outside = HashSet::new();
        let mut waiting: Vec<_> = delaunay.convex_hull().map(|edge| edge.rev()).collect();
        while let Some(edge) = waiting.pop() {
            let is_open = self.border(edge.vertices().map(|end| end.index())).is_none();
            if is_open && !edge.is_outer_edge() && outside.insert(edge.face().index()) {
                waiting.extend([edge.next().rev(), edge.prev().rev()]);
            }
        }
        let within = delaunay.inner_faces().filter(|face| !outside.contains(&face.index()));
        within.map(|face| face.vertices().map(|vertex| vertex.index())).collect()
    }

    /// The squarest pairs go first.
    fn joined(&self, triangles: &[[usize; 3]], validity: &mut Validity, reporter: &Reporter) -> Result<Vec<Cell>> {
        let mut apex_beyond: HashMap<[usize; 2], (usize, usize)> = HashMap::new();
        let mut pairs = Vec::new();
        for (number, &[a, b, c]) in triangles.iter().enumerate() {
            reporter.check_deadline()?;
            for [from, to, apex] in [[a, b, c], [b, c, a], [c, a, b]] {
                apex_beyond.insert([from, to], (number, apex));
                let Some(&(other, far)) = apex_beyond.get(&[to, from]).filter(|_| self.border([from, to]).is_none())
                else {
                    continue;
                };
                let cell = self.cell(vec![from, far, to, apex]);
                let skew = (0..4).map(|corner| (cell.angle_at(corner) - FRAC_PI_2).abs()).fold(0.0, f64::max);
                if skew <= MOST_SKEW.to_radians() {
                    pairs.push((skew, [number, other], cell));
                }
            }
        }
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut is_taken = vec![false; triangles.len()];
        let mut cells = Vec::new();
        for (_, [first, second], cell) in pairs {
            reporter.check_deadline()?;
            if !is_taken[first] && !is_taken[second] && validity.of(&cell) {
                is_taken[first] = true;
                is_taken[second] = true;
                cells.push(cell);
            }
        }
        cells.extend(
            triangles
                .iter()
                .zip(is_taken)
                .filter(|(_, is_taken)| !is_taken)
                .map(|(nodes, _)| self.cell(nodes.to_vec())),
        );
        Ok(cells)
    }

    /// Where the opposite edge passes the corner.
    fn mend_obtuse_corner(&self, triangle: &Cell, corner: usize, mending: &mut Mending) {
        /// A node nearer to an end would leave a sliver.
        const SHARES: [f64; 2] = [0.01, 0.99];
        /// In degrees. Such a corner lies within a smooth border, and needs an edge of its own.
        const ALMOST_FLAT: f64 = 170.0;
        let apex = triangle.edges[corner].from;
        let opposite = (corner + 1) % 3;
        let share_on = |edge: &Edge| edge.share_nearest(apex).clamp(SHARES[0], SHARES[1]);
        if let Some(place) = self.border_after(triangle, opposite) {
            mending.splits.entry(place).or_insert(share_on(&self.graph.edge(&self.graph.borders[place])));
        } else if triangle.angle_at(corner) > ALMOST_FLAT.to_radians() && triangle.is_curved() {
            let edge = &triangle.edges[opposite];
            let middle = edge.at(0.5);
            if mending.new_nodes.iter().all(|&known| (known - middle).norm() > SHARES[0] * edge.length()) {
                mending.new_nodes.push(middle);
            }
        }
    }

    /// Bends one arc of a cusp away from the other, and says whether there was one to open.
    fn open_cusp(&self, cell: &Cell, corner: usize, mending: &mut Mending) -> bool {
        /// In radians: how far outlines that touch can overlap, once their ends have been made to meet.
        const OVERLAP: f64 = 3e-4;
        let is_between_borders =
            [corner, cell.before(corner)].iter().all(|&edge| self.border_after(cell, edge).is_some());
        if !is_between_borders {
            return false;
        }
        let angle = cell.angle_at(corner);
        let curved = [corner, cell.before(corner)].into_iter().filter(|&edge| cell.edges[edge].is_curved());
        let Some(edge) = curved.max_by(|&a, &b| cell.edges[a].sweep.abs().total_cmp(&cell.edges[b].sweep.abs())) else {
            return false;
        };
        let Some(place) = self.border_after(cell, edge).filter(|_| (-OVERLAP..LEAST_ANGLE).contains(&angle)) else {
            return false;
        };
        // An arc's tangents turn by half of what its sweep gains.
        let sense = if self.graph.borders[place].ends[0] == cell.nodes[edge] { 1.0 } else { -1.0 };
        mending.bends.insert(place, sense * 2.0 * (2.0 * LEAST_ANGLE - angle));
        true
    }

    /// Asks for the first of these that applies: an opened cusp, a node opposite an obtuse corner, or halved arcs.
    fn mend_fold(&self, triangle: &Cell, is_split_already: bool, mending: &mut Mending) {
        mending.fault = Some(triangle.center());
        for corner in 0..3 {
            if self.open_cusp(triangle, corner, mending) {
                return;
            }
        }
        if is_split_already {
            return;
        }
        for corner in 0..3 {
            self.halve_if_curved(self.border_after(triangle, corner), mending);
        }
    }

    /// Quadrilaterals have none, since only valid ones are made.
    fn find_faults(
        &self,
        minds_shape: bool,
        mending: &mut Mending,
        validity: &mut Validity,
        reporter: &Reporter,
    ) -> Result<()> {
        for triangle in self.cells.iter().filter(|cell| cell.nodes.len() == 3) {
            reporter.check_deadline()?;
            let obtuse = (0..3).find(|&corner| minds_shape && triangle.angle_at(corner) > MOST_OBTUSE.to_radians());
            if let Some(corner) = obtuse {
                self.mend_obtuse_corner(triangle, corner, mending);
            }
            if !validity.of(triangle) {
                let is_split_already =
                    obtuse.is_some_and(|corner| self.border_after(triangle, (corner + 1) % 3).is_some());
                self.mend_fold(triangle, is_split_already, mending);
            }
        }
        Ok(())
    }

    fn attempt(
        graph: Graph,
        minds_shape: bool,
        validity: &mut Validity,
        reporter: &Reporter,
    ) -> Result<(Self, Mending)> {
        let mut filling = Self { graph, nodes: Vec::new(), cells: Vec::new(), borders: HashMap::new() };
        let mut mending = Mending::default();
        let mut delaunay = filling.triangulation(&mut mending, reporter)?;
        if mending.fault.is_none() {
            let size = Bounds::around(filling.graph.nodes.iter().copied()).diagonal();
            let parameters = RefinementParameters::new()
                .with_min_required_area(LEAST_AREA * size * size)
                .with_angle_limit(AngleLimit::from_deg(LEAST_OPEN_ANGLE))
                .keep_constraint_edges();
            delaunay.refine(parameters);
            let delaunay = filling.without_twins(delaunay, SAME_NODE * size, reporter)?;
            filling.nodes = delaunay.vertices().map(|vertex| point(vertex.position().into())).collect();
            filling.cells = filling.joined(&filling.triangles_within(&delaunay), validity, reporter)?;
            filling.find_faults(minds_shape, &mut mending, validity, reporter)?;
        }
        Ok((filling, mending))
    }

    pub(crate) fn new(mut graph: Graph, air: &Outline, has_periodic_cuts: bool, reporter: &Reporter) -> Result<Self> {
        cut_long_borders(&mut graph);
        add_centers(&mut graph, air, reporter)?;
        let mut validity = Validity::default();
        for round in 0.. {
            if has_periodic_cuts {
                super::machine::match_cuts(&mut graph);
            }
            let (filling, mending) = Self::attempt(graph, round < ROUNDS_FOR_SHAPE, &mut validity, reporter)?;
            let has_work = !mending.splits.is_empty() || !mending.new_nodes.is_empty() || !mending.bends.is_empty();
            match mending.fault {
                None if !has_work => return Ok(filling),
                Some(place) if !has_work || round >= MOST_ROUNDS || filling.graph.nodes.len() > MOST_NODES => {
                    return Err(too_intricate(place));
                }
                _ => graph = filling.graph,
            }
            for (place, bend) in mending.bends {
                graph.borders[place].sweep += bend;
            }
            for (place, share) in mending.splits {
                graph.split(place, share);
            }
            graph.nodes.extend(mending.new_nodes);
        }
        unreachable!("the rounds end in a filling or a refusal")
    }
}

fn too_intricate(place: Vec3) -> cotree_support::Error {
    cotree_support::Error::refused(format!(
        "the outlines all but touch near {}, too closely to be meshed; let them meet there, or move them apart",
        place_of(place)
    ))
}
