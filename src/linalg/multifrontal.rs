//! Supernodal Cholesky factorisation along a nested dissection, front by front on faer's dense kernels.
//!
//! Unknowns may be kept out of the elimination. The last front then ends as their dense Schur complement, and
//! the factor's rows that belong to them are never stored.

use super::dense::{self, Lower, NotPositive};
use super::trapezoid::Trapezoid;
use faer::{MatMut, Par};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::OnceLock;

/// The position of an unknown that takes no part.
pub const ABSENT: u32 = u32::MAX;

/// A part of the domain: the unknowns that are eliminated once its children's are, and those it shares.
pub struct Node {
    pivots: Vec<u32>,
    pub border: Vec<u32>,
    children: Vec<Node>,
}

fn flops(pivots: usize, border: usize) -> f64 {
    let (k, b) = (pivots as f64, border as f64);
    k * k * k / 3.0 + k * k * b + k * b * b
}

impl Node {
    /// Takes in each child for which a front of its own would cost more than it saves.
    pub fn new(mut pivots: Vec<u32>, border: Vec<u32>, mut waiting: Vec<Self>) -> Self {
        // Clearing a front and adding it to its parent, and the calls for it, in operations of the same time.
        const PER_ENTRY: f64 = 30.0;
        const PER_FRONT: f64 = 1e5;
        // Storing a number of the factor, and reading it in the solves.
        const PER_STORED: f64 = 500.0;
        let cost =
            |pivots: usize, border: usize| flops(pivots, border) + PER_STORED * (pivots * (pivots + border) / 2) as f64;
        let mut children = Vec::new();
        while let Some(child) = waiting.pop() {
            let (own, shared) = (child.pivots.len(), child.border.len());
            let apart = cost(own, shared) + PER_ENTRY * (shared * shared) as f64 + PER_FRONT;
            if cost(pivots.len() + own, border.len()) - cost(pivots.len(), border.len()) <= apart {
                pivots.extend(child.pivots);
                waiting.extend(child.children);
            } else {
                children.push(child);
            }
        }
        Self { pivots, border, children }
    }
}

pub struct Front {
    pub pivots: Range<usize>,
    /// Ascending positions.
    border: Vec<u32>,
    /// How many of the border are eliminated later, rather than kept.
    inner: usize,
    /// Each with the rows that its border has here.
    children: Vec<(usize, Vec<u32>)>,
}

impl Front {
    pub fn size(&self) -> usize {
        self.pivots.len() + self.border.len()
    }

    pub fn row_of(&self, position: u32) -> usize {
        match (position as usize).checked_sub(self.pivots.end) {
            None => position as usize - self.pivots.start,
            Some(_) => self.pivots.len() + self.border.partition_point(|&other| other < position),
        }
    }

    /// The position of each row.
    pub fn positions(&self) -> impl Iterator<Item = usize> + '_ {
        self.pivots.clone().chain(self.border.iter().map(|&position| position as usize))
    }
}

/// The symbolic factorisation.
pub struct Plan {
    /// Children stand before their parent.
    pub fronts: Vec<Front>,
    /// The unknown at each position: the eliminated ones, then the kept ones.
    pub order: Vec<u32>,
    pub position: Vec<u32>,
    pub eliminated: usize,
}

/// The numeric factorisation: the columns of each front.
pub struct Factor(Vec<Trapezoid>);

/// Adds the entries whose column is a pivot of this front, and in the last front also the kept ones.
pub type Fill<'a> = dyn Fn(usize, MatMut<'_, f64>) + Sync + 'a;

impl Plan {
    /// The root's border is kept, in its order.
    pub fn new(root: Node, unknowns: usize) -> Self {
        let mut plan = Self { fronts: Vec::new(), order: Vec::new(), position: vec![ABSENT; unknowns], eliminated: 0 };
        let kept = root.border.clone();
        plan.add(root);
        plan.eliminated = plan.order.len();
        plan.order.extend(kept);
        plan.order.iter().zip(0..).for_each(|(&unknown, position)| plan.position[unknown as usize] = position);
        for index in 0..plan.fronts.len() {
            let (earlier, [front, ..]) = plan.fronts.split_at_mut(index) else { continue };
            front.border.iter_mut().for_each(|unknown| *unknown = plan.position[*unknown as usize]);
            front.border.sort_unstable();
            front.inner = front.border.partition_point(|&position| (position as usize) < plan.eliminated);
            for k in 0..front.children.len() {
                let border = &earlier[front.children[k].0].border;
                front.children[k].1 = border.iter().map(|&position| front.row_of(position) as u32).collect();
            }
        }
        plan
    }

    fn add(&mut self, Node { mut pivots, border, children }: Node) -> usize {
        let children = children.into_iter().map(|child| (self.add(child), Vec::new())).collect();
        // In descending order, a row of a lower triangle becomes a column of the front.
        pivots.sort_unstable_by(|a, b| b.cmp(a));
        let start = self.order.len();
        self.order.extend(pivots);
        self.fronts.push(Front { pivots: start..self.order.len(), border, inner: 0, children });
        self.fronts.len() - 1
    }

    /// The front in which a position is eliminated, or the last one.
    pub fn front_of(&self, position: u32) -> usize {
        self.fronts.partition_point(|front| front.pivots.end <= position as usize).min(self.fronts.len() - 1)
    }

    /// How many numbers the factor holds.
    pub fn entries(&self) -> usize {
        self.fronts.iter().map(|front| Trapezoid::entries(front.pivots.len() + front.inner, front.pivots.len())).sum()
    }

    /// The most numbers that a front and its children hold at one time.
    pub fn workspace(&self) -> usize {
        let square = |index: usize| self.fronts[index].size().pow(2);
        let with_children =
            |index| square(index) + self.fronts[index].children.iter().map(|c| square(c.0)).sum::<usize>();
        (0..self.fronts.len()).map(with_children).max().unwrap_or(0)
    }

    pub fn flops(&self) -> f64 {
        self.fronts.iter().map(|front| flops(front.pivots.len(), front.border.len())).sum()
    }

    /// Returns the factor, and the last front, whose trailing block is the Schur complement.
    pub fn factor(&self, fill: &Fill<'_>, threaded: bool) -> Result<(Factor, Lower), NotPositive> {
        let columns = vec![OnceLock::new(); self.fronts.len()];
        let last = self.eliminate(self.fronts.len() - 1, fill, threaded, &columns)?;
        Ok((Factor(columns.into_iter().filter_map(OnceLock::into_inner).collect()), last))
    }

    fn eliminate(
        &self,
        index: usize,
        fill: &Fill<'_>,
        threaded: bool,
        columns: &[OnceLock<Trapezoid>],
    ) -> Result<Lower, NotPositive> {
        let (front, below) =
            (&self.fronts[index], |child: &(usize, _)| self.eliminate(child.0, fill, threaded, columns));
        let updates: Vec<Lower> = if threaded {
            front.children.par_iter().map(below).collect::<Result<_, _>>()?
        } else {
            front.children.iter().map(below).collect::<Result<_, _>>()?
        };
        let (mut matrix, pivots) = (Lower::zeros(front.size()), front.pivots.len());
        fill(index, matrix.view());
        for (update, (_, rows)) in updates.into_iter().zip(&front.children) {
            let skipped = update.size() - rows.len();
            for (j, &column) in rows.iter().enumerate() {
                let (target, source) = (matrix.column_mut(column as usize), update.column(skipped + j));
                rows[j..].iter().zip(&source[skipped + j..]).for_each(|(&row, value)| target[row as usize] += value);
            }
        }
        dense::eliminate(matrix.view(), pivots, parallelism(threaded, front.size()))?;
        columns[index]
            .get_or_init(|| Trapezoid::pack(matrix.view().as_ref().submatrix(0, 0, pivots + front.inner, pivots)));
        Ok(matrix)
    }

    /// Solves with the block of the eliminated unknowns, which `x` holds by position.
    pub fn solve(&self, Factor(columns): &Factor, x: &mut [f64]) {
        let mut local = Vec::new();
        let forward = self.fronts.iter().zip(columns).map(|step| (step, true));
        for ((front, columns), ahead) in forward.chain(self.fronts.iter().zip(columns).rev().map(|step| (step, false)))
        {
            let border = &front.border[..front.inner];
            local.clear();
            local.extend_from_slice(&x[front.pivots.clone()]);
            local.extend(border.iter().map(|&position| x[position as usize]));
            if ahead {
                columns.forward(&mut local);
                border
                    .iter()
                    .zip(&local[front.pivots.len()..])
                    .for_each(|(&position, &value)| x[position as usize] = value);
            } else {
                columns.backward(&mut local);
            }
            x[front.pivots.clone()].copy_from_slice(&local[..front.pivots.len()]);
        }
    }
}

/// Threads pay only on large dense matrices.
pub fn parallelism(threaded: bool, size: usize) -> Par {
    if threaded && size > 400 && rayon::current_num_threads() > 1 { Par::rayon(0) } else { Par::Seq }
}
