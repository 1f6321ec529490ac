//! The harmonic mortar that joins rotor and stator, after Egger, Harutyunyan, Löscher, Merkel and Schöps.
//!
//! Each side has its own gauge, so `n × A` does not match across the gap. The flux does. Both sides have the same layers
//! of control faces along z, here called *rings*. On each ring, the radial flux has the harmonics
//!
//! ```text
//! Φₘ = ∫ B_r (cos m θ, sin m θ) dS
//! ```
//!
//! and the constraint is `Φₘ(stator) = R(m α) Φₘ(rotor)`, with the rotation `R` for a rotor that is turned by `α`. Only that
//! depends on the angle. The multipliers are the harmonics of the scalar potential whose gradient is `H` along the gap.
//!
//! With `n` sectors, `m` is a multiple of `n`, or an odd one of `n / 2` if they are antiperiodic.
//!
//! Two fields along a cylinder are no gradients: a uniform `H` round it, and one along it. The walls at its two
//! rims allow at most one of them. That is one more multiplier, unless a side could meet its constraint by a change of gauge.

use cotree_geometry::Face;
use cotree_linalg::dot;
use cotree_mesh::gap::{self, radius_of};
use cotree_mesh::graph::ControlGraph;
use cotree_mesh::{Mesh, Patch};
use cotree_model::Model;
use cotree_spline::knots::Factor;
use cotree_spline::{flat, indices};
use cotree_support::{Error, LocalEdge, Parallel, PatchId, Result, Vec3};
use faer::c64;
use std::f64::consts::TAU;

/// The multipliers round a ring, as a share of the unknowns that it would have if all its faces were as coarse as the
/// coarsest. With more, the two sides could agree only by staying too smooth.
const MULTIPLIERS_PER_UNKNOWN: f64 = 0.6;
/// Gauss points in an element, beyond its degree. It holds up to a few waves.
const EXTRA_POINTS: usize = 8;
/// Of the gap's height or its angle.
const ROUNDING: f64 = 1e-6;

/// What one edge of a patch adds to some consecutive constraints, per unit of its value.
pub struct Term {
    pub patch: PatchId,
    pub edge: LocalEdge,
    pub is_of_rotor: bool,
    pub runs_along_z: bool,
    pub first_row: usize,
    pub values: Vec<f64>,
}

/// The constraints, in the order of their rows: ring by ring the cosine and the sine of each order and then the mean,
/// and last those of the uniform fields.
#[derive(Clone, Debug)]
pub struct Rows {
    pub orders: Vec<f64>,
    pub rings: usize,
    pub count: usize,
}

impl Rows {
    pub fn per_ring(&self) -> usize {
        2 * self.orders.len() + 1
    }

    /// Nothing for the row of a uniform field.
    pub fn ring_of(&self, row: usize) -> Option<usize> {
        Some(row / self.per_ring()).filter(|&ring| ring < self.rings)
    }

    /// Applies `R(m α)` to the rotor's harmonics, for an angle in radians.
    pub fn turn(&self, angle: f64) -> impl Fn(&mut [f64]) + Send + Sync + use<> {
        let rotations: Vec<(f64, f64)> = self.orders.iter().map(|order| (order * angle).sin_cos()).collect();
        let (per_ring, rings) = (self.per_ring(), self.rings);
        move |values| {
            for ring in values.chunks_exact_mut(per_ring).take(rings) {
                for (pair, &(sin, cos)) in ring.chunks_exact_mut(2).zip(&rotations) {
                    [pair[0], pair[1]] = [cos * pair[0] - sin * pair[1], sin * pair[0] + cos * pair[1]];
                }
            }
        }
    }
}

pub struct Mortar {
    pub rows: Rows,
    pub terms: Vec<Term>,
}

/// The cosine and the sine of each order times the angle. The orders rise evenly, so each wave is the last one, turned.
fn waves_at(orders: &[f64], angle: f64) -> Vec<f64> {
    let step = c64::cis(orders.get(1).map_or(0.0, |second| second - orders[0]) * angle);
    let waves = std::iter::successors(Some(c64::cis(orders[0] * angle)), |wave| Some(wave * step));
    waves.take(orders.len()).flat_map(|wave| [wave.re, wave.im]).collect()
}

/// One face of the gap.
struct GapTile<'a> {
    face: Face,
    patch: &'a Patch,
    is_of_rotor: bool,
    /// The directions round the axis and along it.
    round: usize,
    axial: usize,
}

impl<'a> GapTile<'a> {
    fn new(mesh: &'a Mesh, face: Face) -> Self {
        let patch = &mesh.patches[face.patch];
        let [round, axial] = gap::directions(&patch.map, face);
        Self { face, patch, is_of_rotor: mesh.is_of_rotor(face.patch), round, axial }
    }

    fn parameters(&self, round: f64, axial: f64) -> [f64; 3] {
        let mut parameters = self.face.side.point(0.0, 0.0);
        parameters[self.round] = round;
        parameters[self.axial] = axial;
        parameters
    }

    fn position(&self, round: f64, axial: f64) -> Vec3 {
        self.patch.map.at(self.parameters(round, axial)).position
    }

    /// `dθ / du`
    fn angular_speed(&self, round: f64) -> f64 {
        let here = self.patch.map.at(self.parameters(round, 0.5));
        here.position.cross(here.tangents[self.round])[2] / radius_of(here.position).powi(2)
    }

    /// The angle that it spans, in radians.
    fn width(&self) -> f64 {
        let rule = self.patch.space.knots[self.round].gauss_rule(EXTRA_POINTS);
        rule.points.iter().zip(&rule.weights).map(|(&round, weight)| self.angular_speed(round).abs() * weight).sum()
    }

    /// The z of the middle of each of its rings.
    fn levels(&self) -> Vec<f64> {
        let vertices = self.patch.space.knots[self.axial].greville();
        vertices.windows(2).map(|ends| self.position(0.5, 0.5 * (ends[0] + ends[1]))[2]).collect()
    }

    /// Whether its lines run round the axis and along it.
    fn is_upright(&self, height: f64) -> bool {
        let [corner, round, along] = [[0.0, 0.0], [0.6, 0.0], [0.0, 1.0]].map(|[u, v]| self.position(u, v));
        (round - corner)[2].abs().max(radius_of(along - corner)) <= ROUNDING * height.max(radius_of(corner))
    }

    /// For each function `D` round the axis: `∫ D cos m θ du` and `∫ D sin m θ du` for each order, and then the mean.
    fn harmonics(&self, orders: &[f64], mean: f64) -> Vec<Vec<f64>> {
        let knots = &self.patch.space.knots[self.round];
        let mut integrals = vec![vec![0.0; 2 * orders.len() + 1]; knots.count_of(Factor::Lower)];
        let rule = knots.gauss_rule(knots.degree() + EXTRA_POINTS);
        for (&round, weight) in rule.points.iter().zip(&rule.weights) {
            let Vec3([x, y, _]) = self.position(round, 0.5);
            let waves = waves_at(orders, y.atan2(x));
            let splines = knots.at(round);
            for (integrals, value) in integrals[splines.first..].iter_mut().zip(splines.of(Factor::Lower)) {
                cotree_linalg::add_scaled(&mut integrals[..waves.len()], weight * value, &waves);
            }
        }
        // Each function has the integral 1. A rounding in its place would make a constraint of what must cancel.
        for of_function in &mut integrals {
            of_function[2 * orders.len()] = mean;
        }
        integrals
    }

    /// The index, among the patch's vertices, of one in this face.
    fn index(&self, round: usize, axial: usize) -> [usize; 3] {
        let normal = self.face.side.normal();
        let mut index = [0; 3];
        index[normal] = if self.face.side.is_high() { self.patch.space.vertex_dims()[normal] - 1 } else { 0 };
        index[self.round] = round;
        index[self.axial] = axial;
        index
    }

    /// The term of the edge that leaves a vertex along a direction.
    fn term(&self, direction: usize, start: [usize; 3], first_row: usize, values: Vec<f64>) -> Term {
        let space = &self.patch.space;
        let edge = LocalEdge::new(space.edges_along(direction).start + flat(space.edge_dims(direction), start));
        Term {
            patch: self.face.patch,
            edge,
            is_of_rotor: self.is_of_rotor,
            runs_along_z: direction == self.axial,
            first_row,
            values,
        }
    }

    /// +1 for each of its two directions that runs anticlockwise or upwards, and else −1.
    fn senses(&self) -> [f64; 2] {
        [self.angular_speed(0.5), (self.position(0.5, 1.0) - self.position(0.5, 0.0))[2]].map(f64::signum)
    }

    /// The outward flux through a control face is the circulation round it: anticlockwise below, and up on the far side.
    fn flux_terms(&self, rows: &Rows, rings: &[usize], mean: f64) -> Vec<Term> {
        let harmonics = self.harmonics(&rows.orders, mean);
        let sense: f64 = self.senses().iter().product();
        let scaled = |values: &[f64], factor: f64| values.iter().map(|value| value * factor).collect::<Vec<f64>>();
        let none = vec![0.0; rows.per_ring()];
        let mut terms = Vec::new();
        for (layer, ring) in rings.iter().enumerate() {
            let first_row = ring * rows.per_ring();
            for vertex in 0..=harmonics.len() {
                let mut values = scaled(vertex.checked_sub(1).map_or(&none, |before| &harmonics[before]), sense);
                cotree_linalg::add_scaled(&mut values, -sense, harmonics.get(vertex).unwrap_or(&none));
                terms.push(self.term(self.axial, self.index(vertex, layer), first_row, values));
            }
            for (vertex, values) in harmonics.iter().enumerate() {
                terms.push(self.term(self.round, self.index(vertex, layer), first_row, scaled(values, sense)));
                terms.push(self.term(self.round, self.index(vertex, layer + 1), first_row, scaled(values, -sense)));
            }
        }
        terms
    }

    /// Its share of `∮ A · dl` round the rim of the gap that is beside a ring, if it has that ring at that end.
    fn rim_terms(&self, rings: &[usize], ring: usize, is_upper: bool, row: usize) -> Vec<Term> {
        let [round_sense, axial_sense] = self.senses();
        let is_at_high_end = is_upper == (axial_sense > 0.0);
        let (end_ring, level) = if is_at_high_end { (rings[rings.len() - 1], rings.len()) } else { (rings[0], 0) };
        let edges = if end_ring == ring { self.patch.space.edge_dims(self.round)[self.round] } else { 0 };
        (0..edges).map(|vertex| self.term(self.round, self.index(vertex, level), row, vec![round_sense])).collect()
    }

    /// Its share of `∫ A_z dz dθ`.
    fn axial_terms(&self, row: usize) -> Vec<Term> {
        let knots = &self.patch.space.knots[self.round];
        let mut angles = vec![0.0; knots.count()];
        let rule = knots.gauss_rule(knots.degree() + EXTRA_POINTS);
        for (&round, weight) in rule.points.iter().zip(&rule.weights) {
            let splines = knots.at(round);
            for (angle, value) in angles[splines.first..].iter_mut().zip(splines.of(Factor::Value)) {
                *angle += weight * value * self.angular_speed(round).abs();
            }
        }
        let [_, sense] = self.senses();
        let layers = self.patch.space.edge_dims(self.axial)[self.axial];
        let term = |[vertex, layer, _]: [usize; 3]| {
            self.term(self.axial, self.index(vertex, layer), row, vec![sense * angles[vertex]])
        };
        indices([angles.len(), layers, 1]).map(term).collect()
    }
}

/// The faces of the gap, and for each the rings that it has.
struct Tiling<'a> {
    tiles: Vec<(GapTile<'a>, Vec<usize>)>,
    rings: usize,
}

impl<'a> Tiling<'a> {
    /// Each side must have each ring all round the sector.
    fn new(mesh: &'a Mesh) -> Result<Self> {
        let tiles: Vec<GapTile<'_>> = mesh.gap().iter().map(|&face| GapTile::new(mesh, face)).collect();
        let ends = tiles.iter().flat_map(|tile| [0.0, 1.0].map(|end| tile.position(0.5, end)));
        let bounds = cotree_support::Bounds::around(ends);
        let height = bounds.max[2] - bounds.min[2];
        // The layers beside a part may be many orders thinner than open air is high.
        let rounding = ROUNDING * ROUNDING * height;
        let mut levels: Vec<f64> = tiles.iter().flat_map(GapTile::levels).collect();
        levels.sort_by(f64::total_cmp);
        levels.dedup_by(|later, earlier| *later - *earlier <= rounding);

        let mut widths = vec![[0.0; 2]; levels.len()];
        let mut with_rings = Vec::new();
        for tile in tiles {
            let fault =
                || format!("the lines of {} must run round this cylinder and along it", mesh.describe(tile.face.patch));
            if !tile.is_upright(height) {
                return Err(Error::refused(fault()));
            }
            let ring_at = |level: f64| levels.partition_point(|&lower| lower < level - rounding);
            let rings: Vec<usize> = tile.levels().into_iter().map(ring_at).collect();
            let width = tile.width();
            for &ring in &rings {
                widths[ring][usize::from(tile.is_of_rotor)] += width;
            }
            with_rings.push((tile, rings));
        }
        let sector = mesh.sectors.angle().to_radians();
        let is_whole =
            !widths.is_empty() && widths.iter().flatten().all(|width| (width / sector - 1.0).abs() <= ROUNDING);
        let rule = "rotor and stator must each cover this cylinder all round the sector, with the same elements along z; \
                    check `symmetry.sectors`";
        if !is_whole {
            return Err(Error::refused(rule));
        }
        Ok(Self { tiles: with_rings, rings: levels.len() })
    }

    fn orders(&self, mesh: &Mesh) -> Vec<f64> {
        let per_radian =
            |tile: &GapTile<'_>| tile.patch.space.knots[tile.round].count_of(Factor::Lower) as f64 / tile.width();
        let coarsest = self.tiles.iter().map(|(tile, _)| per_radian(tile)).fold(f64::INFINITY, f64::min);
        // Each order has two multipliers on the whole circle.
        let highest = 0.5 * MULTIPLIERS_PER_UNKNOWN * coarsest * TAU;
        let step = mesh.sectors.count as f64;
        let first = if mesh.sectors.is_antiperiodic { 0.5 * step } else { step };
        (0..).map(|number| first + step * f64::from(number)).take_while(|&order| order <= highest.max(first)).collect()
    }

    fn terms(&self, of_tile: impl Fn(&GapTile<'_>, &[usize]) -> Vec<Term> + Sync) -> Vec<Term> {
        self.tiles.iter().flat_map_on_threads(|(tile, rings)| of_tile(tile, rings)).collect()
    }
}

fn are_all_dirichlet(graph: &ControlGraph<'_>, terms: &[Term]) -> bool {
    let of_patch = |terms: &[Term]| {
        let edges = graph.local_edges(terms[0].patch);
        terms.iter().all(|term| graph.touches[edges[term.edge].entity].dirichlet)
    };
    terms.chunk_by(|a, b| a.patch == b.patch).all(of_patch)
}

/// Whether no curl-free field of either side changes a constraint of one row.
fn is_free_of_the_gauge(graph: &ControlGraph<'_>, terms: &[Term]) -> bool {
    let is_blind_to = |field| {
        let mut sums = [0.0; 2];
        for terms in terms.chunk_by(|a, b| a.patch == b.patch) {
            let Some(potential) = graph.local_potential(field, terms[0].patch) else { continue };
            let gradient = graph.mesh.patches[terms[0].patch].space.gradient(&potential);
            for term in terms {
                sums[usize::from(term.is_of_rotor)] += term.values[0] * gradient[term.edge.index()];
            }
        }
        dot(&sums, &sums).sqrt() < ROUNDING
    };
    graph.harmonic_fields().iter().all(is_blind_to)
}

/// Refuses a gap that the mortar cannot join.
pub fn check(mesh: &Mesh, model: &Model) -> Result<()> {
    Tiling::new(mesh).map(drop).map_err(|error| model.refusal(&["motion", "radius"], error))
}

impl Mortar {
    /// For a mesh with a gap.
    pub fn new(graph: &ControlGraph<'_>) -> Result<Self> {
        let mesh = graph.mesh;
        let tiling = Tiling::new(mesh)?;
        let mut rows = Rows { orders: tiling.orders(mesh), rings: tiling.rings, count: 0 };
        rows.count = rows.rings * rows.per_ring();
        // Nothing uniform is antiperiodic. The rows of the means then stay empty, so that all rings are laid out alike.
        let has_means = !mesh.sectors.is_antiperiodic;
        let mut terms = tiling.terms(|tile, rings| tile.flux_terms(&rows, rings, f64::from(has_means)));
        if !has_means {
            return Ok(Self { rows, terms });
        }

        let lower_rim = tiling.terms(|tile, rings| tile.rim_terms(rings, 0, false, rows.count));
        let upper_rim = tiling.terms(|tile, rings| tile.rim_terms(rings, rows.rings - 1, true, rows.count));
        let uniform = match [&lower_rim, &upper_rim].map(|rim| are_all_dirichlet(graph, rim)) {
            // Flux can circle the axis between the walls. Its measure is `∫ A_z`, which both sides must agree on.
            [true, true] => tiling.terms(|tile, _| tile.axial_terms(rows.count)),
            // Flux can run along the axis through both walls. That through the rotor is `∮ A · dl`.
            [false, false] => lower_rim,
            // One wall stops the flux along the axis, and the other a field round it.
            _ => Vec::new(),
        };
        if !uniform.is_empty() && is_free_of_the_gauge(graph, &uniform) {
            rows.count += 1;
            terms.extend(uniform);
        }
        Ok(Self { rows, terms })
    }

    /// The left-hand sides of the constraints, on the stator's side and on the rotor's.
    pub fn fluxes(&self, coefficients: &[Vec<f64>]) -> [Vec<f64>; 2] {
        let mut fluxes = [0; 2].map(|_| vec![0.0; self.rows.count]);
        for term in &self.terms {
            let rows = &mut fluxes[usize::from(term.is_of_rotor)][term.first_row..][..term.values.len()];
            cotree_linalg::add_scaled(rows, coefficients[term.patch.index()][term.edge.index()], &term.values);
        }
        fluxes
    }
}
