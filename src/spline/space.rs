//! The spline spaces of one patch, whose unknowns are the vertices, edges and faces of its control mesh.
//!
//! Edges are numbered direction by direction. The edge `(a, i)` runs from vertex `i` one step along
//! direction `a`, and its function has the factor `D` in that direction and `N` in the other two. A face
//! function has `N` along its normal and `D` across.

use super::knots::{Factor, Knots};
use super::quadrature::{Grid, Rule};
use super::{Side, flat, indices, volume};
use crate::Vec3;
use crate::linalg::pattern::Pattern;
use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, LazyLock, Mutex, OnceLock, PoisonError};

#[derive(Clone, Debug, PartialEq)]
pub struct Space {
    pub knots: [Knots; 3],
}

/// The degree, and the multiplicities of the interior knots.
pub type Shape = (usize, [Vec<usize>; 3]);

pub fn edge_factors(direction: usize) -> [Factor; 3] {
    std::array::from_fn(|d| if d == direction { Factor::Lower } else { Factor::Value })
}

pub fn face_factors(normal: usize) -> [Factor; 3] {
    std::array::from_fn(|d| if d == normal { Factor::Value } else { Factor::Lower })
}

/// For each function of the first kind, the functions of the second kind that share an element with it.
pub fn overlaps(knots: &Knots, [row, column]: [Factor; 2]) -> Vec<Range<usize>> {
    let columns = knots.supports(column);
    let near = |own: [u32; 2]| columns.partition_point(|s| s[1] <= own[0])..columns.partition_point(|s| s[0] < own[1]);
    knots.supports(row).into_iter().map(near).collect()
}

/// The lower-triangle part of one row of a block, as runs along the first direction: `(j, k, run)`.
#[inline]
pub fn row_runs(
    near: &[Vec<Range<usize>>; 3],
    row: [usize; 3],
    diagonal_block: bool,
) -> impl Iterator<Item = (usize, usize, Range<usize>)> {
    let [along, across, layers] = [0, 1, 2].map(|d| near[d][row[d]].clone());
    let cut = move |range: &Range<usize>, on_diagonal: bool, d: usize| {
        range.start..if on_diagonal { row[d] + 1 } else { range.end }
    };
    cut(&layers, diagonal_block, 2).flat_map(move |k| {
        let (last_layer, along) = (diagonal_block && k == row[2], along.clone());
        cut(&across, last_layer, 1).map(move |j| (j, k, cut(&along, last_layer && j == row[1], 0)))
    })
}

impl Space {
    pub fn degree(&self) -> usize {
        self.knots[0].degree()
    }

    pub fn dims(&self, factors: [Factor; 3]) -> [usize; 3] {
        std::array::from_fn(|d| self.knots[d].count_of(factors[d]))
    }

    pub fn vertex_dims(&self) -> [usize; 3] {
        self.dims([Factor::Value; 3])
    }

    pub fn edge_dims(&self, direction: usize) -> [usize; 3] {
        self.dims(edge_factors(direction))
    }

    /// The numbers of the edges of one direction.
    pub fn edges_along(&self, direction: usize) -> Range<usize> {
        let start = (0..direction).map(|d| volume(self.edge_dims(d))).sum();
        start..start + volume(self.edge_dims(direction))
    }

    pub fn edge_count(&self) -> usize {
        self.edges_along(2).end
    }

    /// The parameters that belong to the vertices.
    pub fn greville_grid(&self) -> Grid {
        Grid(self.knots.each_ref().map(|knots| Rule::at(knots.greville())))
    }

    /// The differences of values at the vertices along each edge.
    pub fn gradient(&self, vertices: &[f64]) -> Vec<f64> {
        self.edge_ends().map(|[from, to]| vertices[to] - vertices[from]).collect()
    }

    /// For each edge, whether it lies in a side.
    pub fn edges_on(&self, side: Side) -> Vec<bool> {
        let level = if side.is_high() { self.vertex_dims()[side.normal()] - 1 } else { 0 };
        (0..3)
            .flat_map(|a| {
                indices(self.edge_dims(a)).map(move |index| a != side.normal() && index[side.normal()] == level)
            })
            .collect()
    }

    /// The two vertices of each edge, in the order of the edges.
    pub fn edge_ends(&self) -> impl Iterator<Item = [usize; 2]> + use<> {
        let (vertices, dims) = (self.vertex_dims(), [0, 1, 2].map(|a| self.edge_dims(a)));
        let strides = [1, vertices[0], vertices[0] * vertices[1]];
        (0..3).flat_map(move |a| {
            indices(dims[a]).map(move |index| flat(vertices, index)).map(move |v| [v, v + strides[a]])
        })
    }

    /// The four edges of each face with this normal. The first two run with its boundary, the others against it.
    pub fn face_edges(&self, normal: usize) -> impl Iterator<Item = [usize; 4]> + use<> {
        let (a, b) = ((normal + 1) % 3, (normal + 2) % 3);
        let [(start_a, dims_a), (start_b, dims_b)] = [a, b].map(|d| (self.edges_along(d).start, self.edge_dims(d)));
        let step = |dims, d: usize| flat(dims, std::array::from_fn(|axis| usize::from(axis == d)));
        let (next_a, next_b) = (step(dims_a, b), step(dims_b, a));
        indices(self.dims(face_factors(normal))).map(move |index| {
            let (along_a, along_b) = (start_a + flat(dims_a, index), start_b + flat(dims_b, index));
            [along_a, along_b + next_b, along_a + next_a, along_b]
        })
    }

    /// The fluxes through the faces of each normal, from the potential along the edges.
    pub fn curl(&self, edges: &[f64]) -> [Vec<f64>; 3] {
        [0, 1, 2].map(|normal| {
            let mut fluxes = Vec::with_capacity(volume(self.dims(face_factors(normal))));
            self.face_edges(normal).for_each(|[a, b, c, d]| fluxes.push((edges[a] - edges[c]) + (edges[b] - edges[d])));
            fluxes
        })
    }

    pub fn add_transposed_curl(&self, faces: &[Vec<f64>; 3], edges: &mut [f64]) {
        for (normal, values) in faces.iter().enumerate() {
            self.face_edges(normal).enumerate().for_each(|(face, [a, b, c, d])| {
                edges[a] += values[face];
                edges[b] += values[face];
                edges[c] -= values[face];
                edges[d] -= values[face];
            });
        }
    }

    /// The parametric flux density at one point, from the result of [`Self::curl`].
    pub fn flux_at(&self, fluxes: &[Vec<f64>; 3], parameters: [f64; 3]) -> Vec3 {
        let locals = [0, 1, 2].map(|d| self.knots[d].at(parameters[d]));
        Vec3::from_fn(|normal| {
            let factors = face_factors(normal);
            let (dims, [u, v, w]) = (self.dims(factors), [0, 1, 2].map(|d| locals[d].of(factors[d])));
            let row = |[_, j, k]: [usize; 3]| {
                let first = flat(dims, [locals[0].first, locals[1].first + j, locals[2].first + k]);
                v[j] * w[k] * u.iter().zip(&fluxes[normal][first..]).map(|(u, flux)| u * flux).sum::<f64>()
            };
            indices([1, v.len(), w.len()]).map(row).sum()
        })
    }

    /// Per direction, the overlaps between the edges along `a` and those along `b`.
    pub fn block_overlaps(&self, a: usize, b: usize) -> [Vec<Range<usize>>; 3] {
        std::array::from_fn(|d| overlaps(&self.knots[d], [edge_factors(a)[d], edge_factors(b)[d]]))
    }

    /// How many entries [`Self::pattern`] has, without building it.
    pub fn matrix_entries(&self) -> usize {
        let block = |a, b| {
            self.block_overlaps(a, b).iter().map(|near| near.iter().map(Range::len).sum::<usize>()).product::<usize>()
        };
        (indices([3, 3, 1]).map(|[a, b, _]| block(a, b)).sum::<usize>() + self.edge_count()) / 2
    }

    pub fn shape(&self) -> Shape {
        (self.degree(), self.knots.each_ref().map(|knots| knots.interior().map(|knot| knot.1).collect()))
    }

    /// The pairs of edges that share an element. Spaces of one shape share one pattern.
    pub fn pattern(&self) -> Arc<Pattern> {
        type Known = HashMap<Shape, Arc<OnceLock<Arc<Pattern>>>>;
        static KNOWN: LazyLock<Mutex<Known>> = LazyLock::new(Mutex::default);

        let entry = KNOWN.lock().unwrap_or_else(PoisonError::into_inner).entry(self.shape()).or_default().clone();
        entry.get_or_init(|| Arc::new(self.build_pattern())).clone()
    }

    fn build_pattern(&self) -> Pattern {
        let mut pattern = Pattern::empty();
        for a in 0..3 {
            let supports = [0, 1, 2].map(|d| self.knots[d].supports(edge_factors(a)[d]));
            let blocks: Vec<_> = (0..=a)
                .map(|b| (b == a, self.edges_along(b).start, self.edge_dims(b), self.block_overlaps(a, b)))
                .collect();
            for row in indices(self.edge_dims(a)) {
                let runs = blocks.iter().flat_map(|(diagonal, start, dims, near)| {
                    row_runs(near, row, *diagonal).map(move |(j, k, run)| {
                        let line = start + flat(*dims, [0, j, k]);
                        line + run.start..line + run.end
                    })
                });
                pattern.push_row(std::array::from_fn(|d| supports[d][row[d]]), runs);
            }
        }
        pattern
    }
}
