//! The card's copy of a [`DualProblem`]: the jump operators, and the adaptive constraints.

use crate::buffer::Buffer;
use crate::card::Card;
use crate::layout::{CoarseTies, ForbiddenJumps};
use crate::patches::Parts;
use cotree_ieti::layout::Interface;
use cotree_ieti::offload::DualProblem;
use cotree_ieti::{JumpOperator, Layout, Mat};
use cotree_support::{Parallel, Result};

pub(crate) struct UploadedProblem {
    pub version: u64,
    /// For each multiplier, the places of its two dual unknowns, and their entries in `B` and in `B_D`.
    pub jump_columns: Buffer<u32>,
    pub jump_entries: Buffer<f64>,
    pub scaled_jump_entries: Buffer<f64>,
    pub ties: Buffer<CoarseTies>,
    pub forbidden_jumps: Buffer<ForbiddenJumps>,
    /// What those two point to.
    _matrices: [Parts<f64>; 3],
    /// How many numbers of those a step reads.
    pub numbers_per_step: usize,
    /// The coarse unknowns of all subdomains in turn.
    pub coarse: Buffer<f64>,
    pub loads_on_corrections: Buffer<f64>,
}

/// Two values for each multiplier. `of_side` gives those of one side of an interface, whose first dual unknown it is told.
fn by_multiplier<'a, T: bytemuck::Pod + Send, Values: Iterator<Item = T>>(
    card: &'static Card,
    layout: &'a Layout<'_>,
    of_side: impl Fn(&'a cotree_ieti::layout::Side, usize) -> Values + Sync,
) -> Result<Buffer<T>> {
    let pairs = layout.interfaces.par_map(|id, Interface { held, multipliers, .. }| {
        let mut pairs = vec![T::zeroed(); 2 * multipliers.len()];
        for subdomain in held.iter().flatten().map(|&subdomain| &layout.subdomains[subdomain]) {
            for side in subdomain.sides.iter().filter(|side| side.interface == id) {
                let values = of_side(side, subdomain.duals.start + side.duals.start);
                pairs.chunks_mut(2).zip(values).for_each(|(pair, value)| pair[side.number] = value);
            }
        }
        pairs
    });
    Buffer::of_parts(card, &Vec::from_iter(pairs.iter().map(Vec::as_slice)))
}

/// Each matrix column by column.
fn upload_matrices(card: &'static Card, matrices: Vec<&Mat<f64>>) -> Result<Parts<f64>> {
    let columns =
        |matrix: &Mat<f64>| (0..matrix.ncols()).flat_map(|column| matrix.col_as_slice(column)).copied().collect();
    let packed: Vec<Vec<f64>> = matrices.into_iter().map_on_threads(columns).collect();
    Parts::upload(card, packed.iter().map(Vec::as_slice))
}

impl UploadedProblem {
    pub(crate) fn new(card: &'static Card, problem: &DualProblem<'_>) -> Result<Self> {
        let layout = problem.layout;
        let corrections = upload_matrices(card, problem.ties.iter().map(|ties| ties.corrections).collect())?;
        let demands = upload_matrices(card, problem.ties.iter().map(|ties| ties.demands).collect())?;
        let mut ties = Vec::new();
        let mut coarse_count = 0;
        let mut numbers = 0;
        for (place, of_subdomain) in problem.ties.iter().enumerate() {
            let count = of_subdomain.corrections.ncols();
            ties.push(CoarseTies {
                corrections: corrections.address(place, 0),
                demands: demands.address(place, 0),
                count: count as u64,
                first: coarse_count as u64,
            });
            coarse_count += of_subdomain.unknowns.len();
            numbers += count * (of_subdomain.corrections.nrows() + of_subdomain.demands.nrows());
        }

        let all = problem.forbidden_jumps.into_iter().flat_map(|columns| layout.interfaces.iter().zip(columns));
        let constrained: Vec<(&Interface, &Mat<f64>)> = all.filter(|(_, columns)| columns.ncols() > 0).collect();
        let columns = upload_matrices(card, constrained.iter().map(|&(_, columns)| columns).collect())?;
        let describe = |(place, (interface, of_interface)): (usize, &(&Interface, &Mat<f64>))| ForbiddenJumps {
            columns: columns.address(place, 0),
            first: interface.multipliers.start as u64,
            rows: of_interface.nrows() as u32,
            count: of_interface.ncols() as u32,
        };

        let entries = |operator: &JumpOperator<'_>| by_multiplier(card, layout, |side, _| operator.diagonal(side));
        Ok(Self {
            version: problem.version,
            jump_columns: by_multiplier(card, layout, |_, first| first as u32..)?,
            jump_entries: entries(problem.jump)?,
            scaled_jump_entries: entries(problem.scaled_jump)?,
            ties: Buffer::of(card, &ties)?,
            forbidden_jumps: Buffer::of(card, &Vec::from_iter(constrained.iter().enumerate().map(describe)))?,
            _matrices: [corrections, demands, columns],
            numbers_per_step: 2 * numbers,
            coarse: Buffer::new(card, coarse_count)?,
            loads_on_corrections: Buffer::new(card, coarse_count)?,
        })
    }
}
