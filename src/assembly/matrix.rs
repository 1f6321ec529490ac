//! The stiffness matrix of a patch, by sum factorisation.
//!
//! With `Ĝ = Jᵀ ν J / |det J|`, `K = Cᵀ M C` has the entries `∫ curl wᵢ · Ĝ curl wⱼ` on the unit cube. Each
//! curl has two components, each a tensor product, so a block of `K` is a sum of four tensor-product
//! integrals. Since `N'` is a difference of two `D`, gradients are annihilated under any quadrature.

use crate::linalg::lanes::{Field, Lane, fields};
use crate::linalg::pattern::{PatchMatrix, Pattern};
use crate::mesh::Patch;
use crate::spline::knots::Factor;
use crate::spline::nurbs::MapValues;
use crate::spline::quadrature::{Grid, Rule};
use crate::spline::space::{Space, edge_factors, overlaps, row_runs};
use crate::spline::tensor::{Banded, Basis};
use crate::spline::{flat, indices};
use faer::Accum;
use std::cell::{OnceCell, RefCell};
use std::ops::Range;
use std::sync::Arc;

/// A symmetric tensor at each point, in the order of [`COMPONENTS`].
pub type Tensor = [Field; 6];
pub const COMPONENTS: [[usize; 2]; 6] = [[0, 0], [1, 1], [2, 2], [0, 1], [0, 2], [1, 2]];

pub fn component(tensor: &Tensor, c: usize, d: usize) -> &Field {
    &tensor[if c == d { c } else { c + d + 2 }]
}

/// One tensor-product integral `sign ∫ coefficient · row function · column function`.
pub struct Term<'a> {
    pub row: [Factor; 3],
    pub column: [Factor; 3],
    pub sign: f64,
    /// At the points, with their weights.
    pub coefficient: &'a [f64],
}

/// Integrates products of two basis functions.
pub struct PairIntegrator<'a> {
    space: &'a Space,
    grid: &'a Grid,
    basis: Basis,
    /// Whether a coefficient is one number, without weights, for the whole patch.
    constant: bool,
    /// By direction, the two factors, and whether only the lower pairs are wanted.
    operators: [[[[OnceCell<Banded>; 2]; 3]; 3]; 3],
}

/// The integrals of one block, for every triple of overlapping pairs.
pub struct Block {
    /// Per direction and row function, the column functions that overlap it.
    near: [Vec<Range<usize>>; 3],
    /// Per direction and row function, the place of its first pair.
    starts: [Vec<usize>; 3],
    dims: [usize; 3],
    values: Field,
    symmetric: bool,
}

impl Block {
    /// The entries of one row, as `(j, k, columns along the first direction, place of the first value)`.
    /// A symmetric block ends at the diagonal.
    #[inline]
    fn row(&self, row: [usize; 3]) -> impl Iterator<Item = (usize, usize, Range<usize>, usize)> {
        let pair = move |d: usize, column: usize| self.starts[d][row[d]] + column - self.near[d][row[d]].start;
        row_runs(&self.near, row, self.symmetric)
            .map(move |(j, k, run)| (j, k, run.clone(), flat(self.dims, [pair(0, run.start), pair(1, j), pair(2, k)])))
    }

    /// Calls `visit(place in the matrix, place in the block, length)` for each run, and moves the rows' cursors on.
    fn runs(&self, rows: [usize; 3], cursors: &mut [usize], mut visit: impl FnMut(usize, usize, usize)) {
        indices(rows).zip(cursors).for_each(|(index, cursor)| {
            self.row(index).for_each(|(_, _, run, first)| {
                visit(*cursor, first, run.len());
                *cursor += run.len();
            });
        });
    }

    /// All entries, by the places of their row and column in arrays of these shapes.
    pub fn triplets(&self, rows: [usize; 3], columns: [usize; 3]) -> impl Iterator<Item = (usize, usize, f64)> {
        indices(rows).enumerate().flat_map(move |(row, index)| {
            self.row(index).flat_map(move |(j, k, run, first)| {
                run.zip(&self.values[first..]).map(move |(i, &value)| (row, flat(columns, [i, j, k]), value))
            })
        })
    }
}

impl<'a> PairIntegrator<'a> {
    pub fn new(space: &'a Space, grid: &'a Grid, constant: bool) -> Self {
        Self { space, grid, basis: Basis::new(&space.knots, grid), constant, operators: Default::default() }
    }

    fn near(&self, d: usize, factors: [Factor; 2], lower: bool) -> Vec<Range<usize>> {
        let mut near = overlaps(&self.space.knots[d], factors);
        near.iter_mut().enumerate().filter(|_| lower).for_each(|(row, columns)| columns.end = row + 1);
        near
    }

    fn operator(&self, d: usize, term: &Term<'_>, symmetric: bool) -> &Banded {
        let (factors, lower) = ([term.row[d], term.column[d]], symmetric && d == 2);
        self.operators[d][factors[0] as usize][factors[1] as usize][usize::from(lower)].get_or_init(|| {
            let near = self.near(d, factors, lower).into_iter().enumerate();
            let pairs: Vec<[usize; 2]> =
                near.flat_map(|(row, columns)| columns.map(move |column| [row, column])).collect();
            let operator = self.basis.0[d].pair_integration(factors, &pairs);
            if self.constant { operator.summed(&self.grid.0[d].weights) } else { operator }
        })
    }

    /// The sum of terms that have the same kinds of functions, slopes aside.
    pub fn block(&self, terms: &[Term<'_>], symmetric: bool) -> Block {
        let near = [0, 1, 2].map(|d| self.near(d, [terms[0].row[d], terms[0].column[d]], symmetric && d == 2));
        let starts = near.each_ref().map(|near| {
            near.iter().scan(0, |next, columns| Some(std::mem::replace(next, *next + columns.len()))).collect()
        });
        let dims = near.each_ref().map(|near| near.iter().map(Range::len).sum());
        let mut values = Field::zeros(crate::spline::volume(dims));
        // The last step is the dearest, so terms that agree in it take it together.
        let mut waiting: Vec<&Term<'_>> =
            terms.iter().filter(|term| term.coefficient.iter().any(|&value| value != 0.0)).collect();
        waiting.sort_by_key(|term| (term.row[0] as u8, term.column[0] as u8));
        for alike in waiting.chunk_by(|a, b| (a.row[0], a.column[0]) == (b.row[0], b.column[0])) {
            let mut partial = Field::zeros(dims[1] * dims[2] * if self.constant { 1 } else { self.grid.dims()[0] });
            for term in alike {
                let layers = self.operator(2, term, symmetric).step(term.coefficient);
                self.operator(1, term, symmetric).contract(&layers, Accum::Add, term.sign, &mut partial);
            }
            self.operator(0, alike[0], symmetric).contract(&partial, Accum::Add, 1.0, &mut values);
        }
        Block { near, starts, dims, values, symmetric }
    }
}

/// The two components of the curl of an edge function along `a`: direction, sign and factors.
fn curl_components(a: usize) -> [(usize, f64, [Factor; 3]); 2] {
    [(1, 2, 1.0), (2, 1, -1.0)].map(|(direction, derivative, sign)| {
        let mut factors = edge_factors(a);
        factors[(a + derivative) % 3] = Factor::Slope;
        ((a + direction) % 3, sign, factors)
    })
}

/// The block of the edges along `a` and those along `b`.
fn curl_block(integrator: &PairIntegrator<'_>, coefficient: &Tensor, [a, b]: [usize; 2]) -> Block {
    let pairs = curl_components(a).into_iter().flat_map(|row| curl_components(b).map(|column| (row, column)));
    let term = |((c, s, row), (d, t, column)): ((_, f64, _), (_, f64, _))| Term {
        row,
        column,
        sign: s * t,
        coefficient: component(coefficient, c, d),
    };
    integrator.block(&pairs.map(term).collect::<Vec<_>>(), a == b)
}

/// For each entry of each block, its places in the matrix and in the block.
type Moves = [Vec<[u32; 2]>; 6];

thread_local! {
    /// Of the last small pattern. Its runs are so short that finding them costs more than the integrals.
    static MOVES: RefCell<Option<(Arc<Pattern>, Moves)>> = const { RefCell::new(None) };
}

/// The matrix for the coefficient `Ĝ`.
pub fn curl_curl(integrator: &PairIntegrator<'_>, coefficient: &Tensor) -> PatchMatrix {
    const SMALL: usize = 1 << 19;
    let (space, pattern) = (integrator.space, integrator.space.pattern());
    let (mut values, mut cursors) = (vec![0.0; pattern.entries()], pattern.row_starts().to_vec());
    let mut moves =
        MOVES.take().filter(|known| Arc::ptr_eq(&known.0, &pattern)).map(|known| known.1).unwrap_or_default();
    for ([a, b], moves) in [[0, 0], [1, 0], [1, 1], [2, 0], [2, 1], [2, 2]].into_iter().zip(&mut moves) {
        let (block, rows, cursors) =
            (curl_block(integrator, coefficient, [a, b]), space.edge_dims(a), &mut cursors[space.edges_along(a)]);
        let source: &[f64] = &block.values;
        if values.len() > SMALL {
            block.runs(rows, cursors, |to, from, length| {
                values[to..to + length].copy_from_slice(&source[from..from + length])
            });
        } else if moves.is_empty() {
            block.runs(rows, cursors, |to, from, length| {
                moves.extend((0..length).map(|k| [(to + k) as u32, (from + k) as u32]))
            });
        }
        moves.iter().for_each(|&[to, from]| values[to as usize] = source[from as usize]);
    }
    MOVES.set(Some((pattern.clone(), moves)));
    PatchMatrix { pattern, values }
}

/// `ν Jᵀ J / |det J|`, with the weights.
fn isotropic(map: &MapValues, reluctivity: f64) -> Tensor {
    fields(
        map.size(),
        #[inline(always)]
        |i| {
            let (t, scale): (_, Lane) =
                (map.tangent_lanes(i), map.weights.lane(i) * reluctivity / map.determinants.lane(i).map(f64::abs));
            [
                t[0].dot(t[0]) * scale,
                t[1].dot(t[1]) * scale,
                t[2].dot(t[2]) * scale,
                t[0].dot(t[1]) * scale,
                t[0].dot(t[2]) * scale,
                t[1].dot(t[2]) * scale,
            ]
        },
    )
}

/// The matrix of a linear material. On an affine patch it is a sum of Kronecker products.
pub fn linear(patch: &Patch, reluctivity: f64) -> PatchMatrix {
    let (grid, affine) = (patch.grid(0), patch.map.is_affine());
    let middle = Grid(std::array::from_fn(|_| Rule::at(vec![0.5])));
    let coefficient = isotropic(&patch.map.on(if affine { &middle } else { &grid }), reluctivity);
    curl_curl(&PairIntegrator::new(&patch.space, &grid, affine), &coefficient)
}
