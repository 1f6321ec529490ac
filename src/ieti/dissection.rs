//! The elimination order of a patch: geometric nested dissection of its elements, with shared unknowns kept.

use crate::gauge::{EdgeClass, PatchDofs};
use crate::linalg::multifrontal::{ABSENT, Node, Plan};
use crate::linalg::pattern::{PatchMatrix, Pattern, Support};
use faer::MatMut;
use faer::reborrow::ReborrowMut;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// A value of the matrix, with its row and column in a front.
#[derive(Clone, Copy)]
struct Entry {
    value: u32,
    row: u32,
    column: u32,
}

pub struct PatchPlan {
    pub plan: Plan,
    /// For each front. The last one is left out where its entries are too many to be worth listing.
    entries: OnceLock<Vec<Vec<Entry>>>,
}

/// The node of a box of elements, given the unknowns that live on any of them.
fn dissect(cells: Support, unknowns: Vec<u32>, supports: &[Support], classes: &[EdgeClass]) -> Node {
    const SMALLEST: usize = 12;
    let within = |cells: &Support, unknown: u32| {
        let own = &supports[unknown as usize];
        classes[unknown as usize] == EdgeClass::Interior
            && (0..3).all(|d| cells[d][0] <= own[d][0] && own[d][1] <= cells[d][1])
    };
    let (mut pivots, border): (Vec<u32>, Vec<u32>) = unknowns.iter().partition(|&&unknown| within(&cells, unknown));
    let d = (0..3).max_by_key(|&d| cells[d][1] - cells[d][0]).unwrap_or(0);
    let ([low, high], mut children) = (cells[d], Vec::new());
    if high - low > 1 && pivots.len() > SMALLEST {
        for range in [[low, (low + high) / 2], [(low + high) / 2, high]] {
            let mut half = cells;
            half[d] = range;
            let meets = |&&unknown: &&u32| {
                supports[unknown as usize][d][0] < range[1] && range[0] < supports[unknown as usize][d][1]
            };
            pivots.retain(|&unknown| !within(&half, unknown));
            children.push(dissect(half, unknowns.iter().filter(meets).copied().collect(), supports, classes));
        }
    }
    Node::new(pivots, border, children)
}

impl PatchPlan {
    fn new(pattern: &Pattern, classes: &[EdgeClass], kept: Vec<u32>) -> Self {
        let cells =
            std::array::from_fn(|d| [0, pattern.supports.iter().map(|support| support[d][1]).max().unwrap_or(0)]);
        let free = (0..pattern.size() as u32)
            .filter(|&edge| classes[edge as usize] == EdgeClass::Interior)
            .chain(kept.iter().copied())
            .collect();
        let mut root = dissect(cells, free, &pattern.supports, classes);
        root.border = kept;
        Self { plan: Plan::new(root, pattern.size()), entries: OnceLock::new() }
    }

    fn list_entries(&self, pattern: &Pattern) -> Vec<Vec<Entry>> {
        const FEW: usize = 1 << 17;
        let (plan, last) = (&self.plan, self.plan.fronts.len() - 1);
        let (fronts, positions) = if pattern.entries() <= FEW {
            (last + 1, plan.order.len())
        } else {
            (last, plan.fronts[last].pivots.start)
        };
        let mut lists = vec![Vec::new(); fronts];
        let front_of: Vec<usize> = (0..positions as u32).map(|at| plan.front_of(at)).collect();
        for (row, &own) in plan.position.iter().enumerate().filter(|(_, own)| **own != ABSENT) {
            for (columns, first) in pattern.row(row) {
                for (&other, value) in plan.position[columns].iter().zip(first as u32..) {
                    if let Some(&front) = front_of.get(own.min(other) as usize).filter(|_| other != ABSENT) {
                        lists[front].push(Entry { value, row: own.max(other), column: own.min(other) });
                    }
                }
            }
        }
        let mut row_of = vec![0; plan.order.len()];
        for (list, front) in lists.iter_mut().zip(&plan.fronts) {
            front.positions().zip(0..).for_each(|(position, row)| row_of[position] = row);
            list.iter_mut().for_each(|e| (e.row, e.column) = (row_of[e.row as usize], row_of[e.column as usize]));
        }
        lists
    }

    /// Writes a matrix's entries into one front.
    pub fn fill(&self, matrix: &PatchMatrix, front: usize, mut target: MatMut<'_, f64>) {
        let plan = &self.plan;
        if let Some(entries) = self.entries.get_or_init(|| self.list_entries(&matrix.pattern)).get(front) {
            for entry in entries {
                target[(entry.row as usize, entry.column as usize)] = matrix.values[entry.value as usize];
            }
            return;
        }
        let (start, size) = (plan.fronts[front].pivots.start, target.nrows());
        let rows: Vec<u32> = plan.position.iter().map(|&at| at.wrapping_sub(start as u32).min(size as u32)).collect();
        // Each entry goes to the column of its own row, in either triangle, and the rest is done in blocks.
        for (own, &edge) in plan.order[start..].iter().enumerate() {
            let Some(column) = target.rb_mut().col_mut(own).try_as_col_major_mut() else { continue };
            let column = column.as_slice_mut();
            column[..own].fill(0.0);
            for (columns, first) in matrix.pattern.row(edge as usize) {
                for (&row, &value) in rows[columns].iter().zip(&matrix.values[first..]) {
                    if let Some(slot) = column.get_mut(row as usize) {
                        *slot = value;
                    }
                }
            }
        }
        fold_upper(target, plan.fronts[front].pivots.len());
    }
}

/// Adds the upper triangle to the lower one. Among the pivots it is empty, by their order.
fn fold_upper(mut matrix: MatMut<'_, f64>, pivots: usize) {
    const BLOCK: usize = 16;
    let size = matrix.nrows();
    for top in (pivots..size).step_by(BLOCK) {
        let bottom = size.min(top + BLOCK);
        for column in 0..bottom {
            for row in top.max(column + 1)..bottom {
                matrix[(row, column)] += matrix[(column, row)];
            }
        }
    }
}

type Key = (usize, Vec<u64>, Vec<u32>);

/// Patches with the same pattern and the same classes share one plan.
#[derive(Default)]
pub struct Plans(Mutex<HashMap<Key, Arc<OnceLock<Arc<PatchPlan>>>>>);

impl Plans {
    /// For patches with one interior. It keeps what any of them shares, beginning with the edges of the first.
    pub fn get(&self, pattern: &Arc<Pattern>, family: &[&PatchDofs]) -> Arc<PatchPlan> {
        let mut seen = vec![false; pattern.size()];
        let shared = family.iter().flat_map(|dofs| dofs.shared()).map(|shared| shared.edge.0);
        let kept: Vec<u32> = shared.filter(|&edge| !std::mem::replace(&mut seen[edge as usize], true)).collect();
        let key = (Arc::as_ptr(pattern) as usize, family[0].interior(), kept.clone());
        let slot = self.0.lock().unwrap_or_else(PoisonError::into_inner).entry(key).or_default().clone();
        slot.get_or_init(|| Arc::new(PatchPlan::new(pattern, &family[0].classes, kept))).clone()
    }
}
