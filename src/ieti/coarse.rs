//! The coarse problem.
//!
//! Eliminating the remaining DOFs of every patch leaves `F p = d` with
//! `F = Σ Cᵢᵀ (K_pp − K_pr K_rr⁻¹ K_rp) Cᵢ`, which is sparse and positive definite. The first rank factorises it,
//! along a nested dissection of the patches.

use crate::comm::Communicator;
use crate::linalg::dense::NotPositive;
use crate::linalg::multifrontal::{Factor, Node, Plan};
use faer::MatMut;
use serde::{Deserialize, Serialize};

/// One patch's term of the sum.
#[derive(Serialize, Deserialize)]
pub struct Element {
    pub center: [f64; 3],
    pub numbers: Vec<u32>,
    /// By columns. Only the lower triangle counts.
    pub matrix: Vec<f64>,
}

impl Element {
    /// The lower triangle, by places in `numbers`.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        let size = self.numbers.len();
        (0..size).flat_map(move |j| (j..size).map(move |i| (i, j, self.matrix[i + size * j])))
    }
}

struct Dissector {
    /// How many elements have each unknown.
    holders: Vec<u32>,
    /// Zero between uses.
    seen: Vec<u32>,
}

impl Dissector {
    /// Of the cuts near the middle along each axis, takes the one that the fewest unknowns straddle.
    fn bisect(&mut self, elements: &mut [&Element]) -> usize {
        let count = elements.len();
        let sort = |elements: &mut [&Element], d: usize| elements.sort_by(|a, b| a.center[d].total_cmp(&b.center[d]));
        let mut best = (f64::INFINITY, 0, count / 2);
        for d in 0..3 {
            sort(elements, d);
            let last_holder = |seen: &mut [u32], at: usize| {
                elements[at].numbers.iter().for_each(|&k| seen[k as usize] = at as u32 + 1)
            };
            (0..count).for_each(|at| last_holder(&mut self.seen, at));
            let (mut closing, mut open) = (vec![0; count + 1], 0);
            for cut in 1..=count {
                for &unknown in &elements[cut - 1].numbers {
                    let last = std::mem::take(&mut self.seen[unknown as usize]) as usize;
                    closing[last] += 1;
                    open += usize::from(last > 0);
                }
                open -= closing[cut];
                let score = (open + 1) as f64 / (cut * (count - cut)) as f64;
                if 4 * cut.min(count - cut) >= count && score < best.0 {
                    best = (score, d, cut);
                }
            }
        }
        sort(elements, best.1);
        best.2
    }

    /// The node of some elements, and for each unknown of its border how many of them have it.
    fn dissect(&mut self, elements: &mut [&Element]) -> (Node, Vec<(u32, u32)>) {
        let (mut met, children): (Vec<(u32, u32)>, _) = if elements.len() <= 2 {
            (elements.iter().flat_map(|element| &element.numbers).map(|&unknown| (unknown, 1)).collect(), Vec::new())
        } else {
            let cut = self.bisect(elements);
            let (low, high) = elements.split_at_mut(cut);
            let (low, high) = (self.dissect(low), self.dissect(high));
            ([low.1, high.1].concat(), vec![low.0, high.0])
        };
        met.sort();
        let counted = met.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, same.iter().map(|entry| entry.1).sum()));
        let (done, open): (Vec<(u32, u32)>, Vec<_>) =
            counted.partition(|&(unknown, count)| count == self.holders[unknown as usize]);
        let [pivots, border] = [&done, &open].map(|list| list.iter().map(|entry| entry.0).collect());
        (Node::new(pivots, border, children), open)
    }
}

/// The symbolic factorisation, for which the elements need no matrices.
pub fn plan(size: usize, elements: &[Element]) -> Plan {
    let mut dissector = Dissector { holders: vec![0; size], seen: vec![0; size] };
    elements.iter().flat_map(|element| &element.numbers).for_each(|&unknown| dissector.holders[unknown as usize] += 1);
    let mut coupled: Vec<&Element> = elements.iter().filter(|element| !element.numbers.is_empty()).collect();
    Plan::new(dissector.dissect(&mut coupled).0, size)
}

#[derive(Default)]
pub struct Coarse {
    pub size: usize,
    /// On the first rank.
    factored: Option<(Plan, Factor)>,
}

impl Coarse {
    /// From this rank's elements. Only the first rank can fail.
    pub fn new(comm: &dyn Communicator, size: usize, own: Vec<Element>) -> Result<Self, NotPositive> {
        let elements: Vec<Element> = comm.gather(own).into_iter().flatten().collect();
        if !comm.is_first() {
            return Ok(Self { size, factored: None });
        }
        let plan = plan(size, &elements);
        let mut of_front = vec![Vec::new(); plan.fronts.len()];
        for element in &elements {
            let first = element.numbers.iter().map(|&unknown| plan.position[unknown as usize]).min();
            first.into_iter().for_each(|first| of_front[plan.front_of(first)].push(element));
        }
        let fill = |front: usize, mut target: MatMut<'_, f64>| {
            for element in &of_front[front] {
                let row = |&unknown: &u32| plan.fronts[front].row_of(plan.position[unknown as usize]);
                let rows: Vec<usize> = element.numbers.iter().map(row).collect();
                element
                    .entries()
                    .for_each(|(i, j, value)| target[(rows[i].max(rows[j]), rows[i].min(rows[j]))] += value);
            }
        };
        let (factor, _) = plan.factor(&fill, true)?;
        Ok(Self { size, factored: Some((plan, factor)) })
    }

    /// How many numbers the factor holds on this rank.
    pub fn entries(&self) -> usize {
        self.factored.as_ref().map_or(0, |(plan, _)| plan.entries())
    }

    /// Turns this rank's share of the load into the whole solution.
    pub fn solve(&self, comm: &dyn Communicator, values: &mut [f64]) {
        comm.sum(values);
        if let Some((plan, factor)) = &self.factored {
            let mut x: Vec<f64> = plan.order.iter().map(|&unknown| values[unknown as usize]).collect();
            plan.solve(factor, &mut x);
            plan.order.iter().zip(x).for_each(|(&unknown, value)| values[unknown as usize] = value);
        }
        comm.broadcast(values);
    }
}
