//! The symbolic factorisations of all subdomains, in the form that the kernels read.

use crate::layout::{self, NEGATIVE, stride};
use bytemuck::cast_slice;
use cotree_linalg::multifrontal::{ABSENT, Plan};
use cotree_mesh::gauge::SubdomainDofs;
use cotree_support::{LocalSubdomain, Parallel, Table};
use std::ops::Range;

/// One subdomain's part in the factorisation.
pub struct SubdomainPlan<'a> {
    /// Its place among the distinct plans. That plan keeps the dual unknowns, and then the primal ones.
    pub plan: usize,
    pub dofs: &'a SubdomainDofs,
}

/// A front of a plan, or one of the two that hold the shared unknowns.
struct WholeFront {
    pivots: Range<usize>,
    border: Vec<u32>,
    parent: usize,
}

impl WholeFront {
    fn row_of(&self, position: u32) -> u32 {
        let position_in_border = || self.border.partition_point(|&earlier| earlier < position);
        let is_a_pivot = self.pivots.contains(&(position as usize));
        (if is_a_pivot { position as usize - self.pivots.start } else { self.pivots.len() + position_in_border() })
            as u32
    }
}

/// The interior's fronts, then that of the dual unknowns, and then that of the primal ones.
fn whole_fronts(plan: &Plan, dual_count: usize) -> Vec<WholeFront> {
    let of_duals = plan.fronts.len();
    let primals = plan.eliminated + dual_count..plan.order.len();
    let interior = plan.fronts.iter().zip(plan.parents());
    let mut fronts: Vec<WholeFront> = interior
        .map(|(front, parent)| WholeFront {
            pivots: front.pivots.clone(),
            border: front.border().to_vec(),
            parent: parent.unwrap_or(of_duals),
        })
        .collect();
    let border = primals.clone().map(|position| position as u32).collect();
    fronts.push(WholeFront { pivots: plan.eliminated..primals.start, border, parent: of_duals + 1 });
    fronts.push(WholeFront { pivots: primals, border: Vec::new(), parent: of_duals + 1 });
    fronts
}

/// A [`layout::Plan`], with all that follows it.
pub(crate) struct FlatPlan {
    pub head: layout::Plan,
    pub words: Vec<u32>,
    /// The place in `words` of each unknown's position.
    pub positions: usize,
    /// The place of the dual front's among the panels.
    pub dual_panel: usize,
    pub operations: f64,
}

impl FlatPlan {
    /// Nothing, if the kernels could not count its numbers.
    fn new(plan: &Plan, dual_count: usize) -> Option<Self> {
        let fronts = whole_fronts(plan, dual_count);
        let head_words = (size_of::<layout::Plan>() + fronts.len() * size_of::<layout::Front>()) / size_of::<u32>();
        let mut words = vec![0; head_words];
        let mut append = |list: &[u32]| {
            words.extend_from_slice(list);
            (words.len() - list.len()) as u32
        };
        let mut has_children = vec![false; fronts.len()];
        let mut front_of = Vec::with_capacity(plan.order.len());
        let mut flat_fronts = Vec::new();
        let mut panels_size = 0;
        let mut updates_size = 0;
        for (number, front) in fronts.iter().enumerate() {
            let rows_in_parent: Vec<u32> =
                front.border.iter().map(|&position| fronts[front.parent].row_of(position)).collect();
            flat_fronts.push(layout::Front {
                first: front.pivots.start as u32,
                pivots: front.pivots.len() as u32,
                border_count: front.border.len() as u32,
                parent: front.parent as u32,
                border: append(&front.border),
                rows_in_parent: append(&rows_in_parent),
                panel: panels_size as u32,
                update: if has_children[number] { updates_size as u32 } else { ABSENT },
            });
            panels_size += front.pivots.len() * stride(front.pivots.len() + front.border.len());
            updates_size += usize::from(has_children[number]) * front.border.len().pow(2);
            has_children[front.parent] = true;
            front_of.resize(front.pivots.end, number as u32);
        }
        i32::try_from(panels_size.max(updates_size)).ok()?;

        let head = layout::Plan {
            front_count: fronts.len() as u32,
            unknowns: plan.position.len() as u32,
            interior_count: plan.eliminated as u32,
            dual_count: dual_count as u32,
            primal_count: (plan.kept().len() - dual_count) as u32,
            panels_size: panels_size as u32,
            updates_size: updates_size as u32,
            order: append(&plan.order),
            front_of: append(&front_of),
        };
        let positions = append(&plan.position) as usize;
        words[..head_words].copy_from_slice(&[cast_slice(&[head]), cast_slice(&flat_fronts)].concat());
        let operations = plan.operations() + (plan.kept().len() as f64).powi(3) / 3.0;
        Some(Self { head, words, positions, dual_panel: flat_fronts[fronts.len() - 2].panel as usize, operations })
    }

    /// Of `E`, the term of the coarse matrix, and the diagonal of `K_ΠΠ`.
    pub(crate) fn blocks_size(&self) -> usize {
        let [duals, primals] = [self.head.dual_count, self.head.primal_count].map(|count| count as usize);
        (duals + primals + 1) * primals
    }
}

pub struct Plans {
    pub(crate) distinct: Vec<FlatPlan>,
    pub(crate) plan_of: Table<LocalSubdomain, usize>,
    /// For a subdomain of several patches, the position of each of their unknowns.
    pub(crate) member_positions: Table<LocalSubdomain, Vec<Vec<u32>>>,
}

fn member_positions(plan: &Plan, dofs: &SubdomainDofs) -> Vec<Vec<u32>> {
    let signed = |position: u32, is_negative: bool| if is_negative { position | NEGATIVE } else { position };
    let embeddings = dofs.embeddings.iter();
    embeddings
        .map(|edges| edges.iter().map(|edge| signed(plan.position[edge.id.index()], edge.sign.is_minus())).collect())
        .collect()
}

impl Plans {
    /// Each distinct plan comes with its number of dual unknowns. There is nothing if one is too large for the kernels.
    pub fn new(distinct: &[(&Plan, usize)], subdomains: &Table<LocalSubdomain, SubdomainPlan<'_>>) -> Option<Self> {
        Some(Self {
            distinct: distinct
                .iter()
                .map_on_threads(|&(plan, dual_count)| FlatPlan::new(plan, dual_count))
                .collect::<Option<_>>()?,
            plan_of: subdomains.map(|subdomain| subdomain.plan),
            member_positions: subdomains
                .par_map(|_, subdomain| member_positions(distinct[subdomain.plan].0, subdomain.dofs)),
        })
    }

    pub(crate) fn of(&self, subdomain: LocalSubdomain) -> &FlatPlan {
        &self.distinct[self.plan_of[subdomain]]
    }

    /// What a step of the iteration reads: `L` for two solves and one product, and `E` twice.
    pub(crate) fn numbers_per_step(&self) -> usize {
        let of_subdomain = |plan: &FlatPlan| {
            let [duals, primals] = [plan.head.dual_count, plan.head.primal_count].map(|count| count as usize);
            3 * duals * (duals + 1) / 2 + 2 * duals * primals
        };
        self.plan_of.iter().map(|&plan| of_subdomain(&self.distinct[plan])).sum()
    }

    /// What stays on the card: the factors, the plans and the vectors.
    pub fn bytes(&self) -> usize {
        let of_subdomain =
            |plan: &FlatPlan| plan.head.panels_size as usize + plan.blocks_size() + 4 * plan.head.unknowns as usize;
        let numbers: usize = self.plan_of.iter().map(|&plan| of_subdomain(&self.distinct[plan])).sum();
        let positions = self.member_positions.iter().flatten().map(Vec::len);
        let words: usize = self.distinct.iter().map(|plan| plan.words.len()).chain(positions).sum();
        numbers * size_of::<f64>() + words * size_of::<u32>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use cotree_linalg::multifrontal::Node;

    #[test]
    fn the_shared_unknowns_get_two_fronts_after_the_interior() {
        // 0 and 3 are interior, 4 and 1 dual, 5 is primal, and 2 is fixed.
        let plan = Plan::new(Node::new(vec![0, 3], vec![4, 1, 5], Vec::new()), 6);
        let FlatPlan { head, words, positions, dual_panel, .. } = FlatPlan::new(&plan, 2).unwrap();
        assert_eq!(words[head.front_of as usize..][..5], [0, 0, 1, 1, 2]);
        assert_eq!(words[positions..], [0, 3, ABSENT, 1, 2, 4]);
        // The panels have 5, 3 and 1 rows, and only the dual front has both a child and a border.
        assert_eq!((dual_panel, head.panels_size, head.updates_size), (2 * 8, 2 * 8 + 2 * 4 + 4, 1));
    }
}
