//! One density on many faces or patches, as a tree that gives its field at any point off them.
//!
//! A node acts through its own particles on a target that is far enough, and else through its children. Above the
//! mesh's elements the nodes are clusters, with [proxies]. An element has its Gauss points, and below
//! it come its halves, which are made when a target first comes near.

use super::density::{Density, Place};
use super::kernel::{self, Bundle, Kind, Particle};
use super::proxies;
use crate::Field;
use cotree_mesh::symmetry::Image;
use cotree_spline::cubature::Cell;
use cotree_spline::indices;
use cotree_support::{Bounds, Parallel, Vec3};
use std::sync::OnceLock;

/// Beyond this many radii of a cell, [`LEAST_ORDER`] Gauss points a side give about six digits.
const REACH: f64 = 2.5;
const LEAST_ORDER: usize = 4;
/// The same for about three digits at degree 2. Each further degree adds to it, and so gains half a digit.
const ROUGH_REACH: f64 = 1.05;
const REACH_PER_DEGREE: f64 = 0.15;

/// A target that is still near after so many halvings lies on the source, where a sum of particles has no meaning.
const DEEPEST: usize = 18;
/// Smaller cells serve too few targets to be worth their memory.
const DEEPEST_KEPT: usize = 3;

/// Where an effect is wanted.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Target {
    pub point: Vec3,
    /// The point by which near is told from far. Close targets with one anchor get one rule, so that their difference
    /// is a slope.
    pub anchor: Vec3,
}

impl From<Vec3> for Target {
    fn from(point: Vec3) -> Self {
        Self { point, anchor: point }
    }
}

impl Target {
    /// The target that an original has where its image has this one.
    pub(crate) fn seen_from(self, image: &Image) -> Self {
        Self { point: image.origin(self.point), anchor: image.origin(self.anchor) }
    }
}

/// At how many points an effect will be wanted. Proxies take as long to make as a few hundred sums without them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Targets {
    Few,
    Many,
    /// Many that lie near the sources, and need only a few digits.
    Rough,
}

impl Targets {
    pub(crate) fn of_count(count: usize) -> Self {
        const MOST_OF_FEW: usize = 100;
        if count <= MOST_OF_FEW { Self::Few } else { Self::Many }
    }
}

struct TreeNode {
    bounds: Bounds,
    /// From the middle of the bounds to the nearest target that the bundles serve.
    reach: f64,
    bundles: Vec<Bundle>,
    below: Below,
}

enum Below {
    Cluster(Vec<TreeNode>),
    Cell { place: Place, cell: Cell, parts: OnceLock<Vec<TreeNode>> },
}

pub(crate) struct Cloud<'a> {
    maker: Maker<'a>,
    root: Option<TreeNode>,
}

/// What nodes are made from.
#[derive(Clone, Copy)]
struct Maker<'a> {
    field: &'a Field<'a>,
    density: Density,
    /// In radii of a cell.
    reach: f64,
}

impl Maker<'_> {
    /// The solution's polynomials use up some of the rule's degree.
    fn order(&self) -> usize {
        let degree = if self.density.mix.reads_the_solution() { self.field.mesh.degree() } else { 0 };
        LEAST_ORDER.max(degree + 1)
    }

    fn position(&self, place: Place, cell: &Cell, shares: [f64; 3]) -> Vec3 {
        self.field.mesh.patches[place.patch].map.at(cell.at(shares)).position
    }

    fn node(&self, place: Place, cell: Cell) -> TreeNode {
        let particles = self.density.particles(self.field, place, &cell.grid([self.order(); 3]));
        let corners = indices([2; 3]).map(|corner| self.position(place, &cell, corner.map(|end| end as f64)));
        let bounds = Bounds::around(corners.chain(particles.iter().map(|particle| particle.position)));
        let is_empty = particles.iter().all(|particle| particle.strength == Vec3::ZERO);
        TreeNode {
            bounds,
            reach: self.reach * 0.5 * bounds.diagonal(),
            bundles: if is_empty { Vec::new() } else { kernel::bundles(&particles) },
            below: Below::Cell { place, cell, parts: OnceLock::new() },
        }
    }

    /// The cell, halved along each direction that is at least half as long as its longest.
    fn parts(&self, place: Place, cell: Cell) -> Vec<TreeNode> {
        let lengths = [0, 1, 2].map(|direction| {
            let [start, end] = [0.0, 1.0].map(|share| {
                let mut shares = [0.5; 3];
                shares[direction] = share;
                self.position(place, &cell, shares)
            });
            (end - start).norm()
        });
        let longest = lengths.into_iter().fold(0.0, f64::max);
        let mut cells = vec![cell];
        for direction in (0..3).filter(|&direction| lengths[direction] > 0.5 * longest) {
            cells = cells.into_iter().flat_map(|cell| cell.halves(direction)).collect();
        }
        cells.into_iter().map(|cell| self.node(place, cell)).collect()
    }
}

/// A node that is never far, and so needs no proxies.
fn list(nodes: Vec<TreeNode>) -> TreeNode {
    TreeNode { bounds: nodes[0].bounds, reach: f64::INFINITY, bundles: Vec::new(), below: Below::Cluster(nodes) }
}

/// One node over one or more, which are parted across the longest side of their box.
fn cluster(mut nodes: Vec<TreeNode>) -> TreeNode {
    if nodes.len() == 1 {
        return nodes.remove(0);
    }
    let bounds = Bounds::around(nodes.iter().flat_map(|node| [node.bounds.min, node.bounds.max]));
    let size = bounds.max - bounds.min;
    let axis = (0..3).max_by(|&a, &b| size[a].total_cmp(&size[b])).unwrap_or(0);
    nodes.sort_by(|a, b| a.bounds.center()[axis].total_cmp(&b.bounds.center()[axis]));
    let upper = nodes.split_off(nodes.len() / 2);
    let children: [TreeNode; 2] = rayon::join(|| cluster(nodes), || cluster(upper)).into();

    let particles: Vec<Particle> =
        children.iter().flat_map(|child| &child.bundles).flat_map(Bundle::particles).collect();
    TreeNode {
        bounds,
        reach: proxies::REACH * 0.5 * bounds.diagonal(),
        bundles: kernel::bundles(&proxies::of(particles, bounds)),
        below: Below::Cluster(children.into()),
    }
}

impl<'a> Cloud<'a> {
    pub(crate) fn new(field: &'a Field<'a>, density: Density, places: &[Place], targets: Targets) -> Self {
        let rough_reach = ROUGH_REACH + REACH_PER_DEGREE * field.mesh.degree().saturating_sub(2) as f64;
        let maker = Maker { field, density, reach: if targets == Targets::Rough { rough_reach } else { REACH } };
        let nodes_of =
            |&place: &Place| density.cells(field, place).into_iter().map(move |cell| maker.node(place, cell));
        let mut nodes: Vec<TreeNode> = places.iter().flat_map_on_threads(nodes_of).collect();
        nodes.retain(|node| !node.bundles.is_empty());
        let root = (!nodes.is_empty()).then(|| if targets == Targets::Few { list(nodes) } else { cluster(nodes) });
        Self { maker, root }
    }

    pub(crate) fn density(&self) -> Density {
        self.maker.density
    }

    pub(crate) fn kind(&self) -> Kind {
        self.maker.density.kind
    }

    /// `μ₀ H`. Not a number, at a target that lies on the source.
    pub(crate) fn field_at(&self, target: Target) -> Vec3 {
        self.root.as_ref().map_or(Vec3::ZERO, |root| self.of_node(root, target, 0))
    }

    /// `depth` counts the halvings that made the node.
    fn of_node(&self, node: &TreeNode, target: Target, depth: usize) -> Vec3 {
        if (target.anchor - node.bounds.center()).norm() > node.reach {
            return kernel::sum(&node.bundles, self.kind(), target.point);
        }
        let of_all = |nodes: &[TreeNode], depth| nodes.iter().map(|node| self.of_node(node, target, depth)).sum();
        match node.below {
            Below::Cluster(ref children) => of_all(children, depth),
            Below::Cell { .. } if depth == DEEPEST => Vec3([f64::NAN; 3]),
            Below::Cell { place, cell, ref parts } if depth < DEEPEST_KEPT => {
                of_all(parts.get_or_init(|| self.maker.parts(place, cell)), depth + 1)
            }
            Below::Cell { place, cell, .. } => of_all(&self.maker.parts(place, cell), depth + 1),
        }
    }
}
