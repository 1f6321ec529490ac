//! Adaptive constraints, after Mandel and Sousedík.
//!
//! The Dirichlet preconditioner overrates some jumps, as between thin subdomains. An [eigenproblem](pair) on each
//! interface finds them. For orthonormal columns `Q` that span them, the constraint is `Qᵀ B u = 0`: the combinations
//! `Qᵀ σ u_Δ` of the two sides become one coarse unknown each. That bounds the condition number by about the threshold.

mod pair;
mod search;

use crate::batch::LocalSolvers;
use crate::layout::{FIRST, Layout, SubdomainLayout};
use cotree_linalg::dense::{Packed, add_product, transposed_product};
use cotree_support::ids::IdRange;
use cotree_support::{CoarseUnknown, InterfaceId, Parallel, Reporter, Result, SubdomainId, Table};
use faer::Mat;
use search::ModeSearch;

pub(crate) struct Constraints {
    /// `Q` for each interface, unless constraints are off.
    pub columns: Option<Table<InterfaceId, Mat<f64>>>,
}

pub(crate) struct Numbering {
    /// The coarse unknowns of each interface's constraints.
    pub of_interface: Table<InterfaceId, IdRange<CoarseUnknown>>,
    pub coarse_size: usize,
}

impl Constraints {
    pub(crate) fn off() -> Self {
        Self { columns: None }
    }

    /// On, but none is chosen yet.
    pub(crate) fn on(layout: &Layout<'_>) -> Self {
        Self { columns: Some(layout.interfaces.map(|interface| Mat::zeros(interface.multipliers.len(), 0))) }
    }

    pub(crate) fn are_on(&self) -> bool {
        self.columns.is_some()
    }

    fn count(&self, interface: InterfaceId) -> usize {
        self.columns.as_ref().map_or(0, |columns| columns[interface].ncols())
    }

    /// Constraints are numbered after the primal unknowns, by the subdomain on their interface's first side. The
    /// numbers thus do not depend on how the subdomains are distributed to ranks.
    pub(crate) fn number(&self, layout: &Layout<'_>) -> Numbering {
        let led_here = || layout.interfaces.entries().filter(|(_, interface)| interface.is_led_here());

        let mut counts: Table<SubdomainId, u64> = Table::filled(layout.owners.len(), 0);
        for (id, interface) in led_here() {
            counts[interface.subdomains[FIRST]] += self.count(id) as u64;
        }
        layout.comm.sum_counts(&mut counts);

        let mut next_free: Table<SubdomainId, usize> = Table::new();
        let mut coarse_size = layout.primal_count;
        for &count in &counts {
            next_free.push(coarse_size);
            coarse_size += count as usize;
        }

        let mut first_unknown = Table::filled(layout.interfaces.len(), 0);
        for (id, interface) in led_here() {
            first_unknown[id] = next_free[interface.subdomains[FIRST]];
            next_free[interface.subdomains[FIRST]] += self.count(id);
        }
        for (id, leaders_first) in layout.swap::<usize, usize>(|id| first_unknown[id]) {
            if !layout.interfaces[id].is_led_here() {
                first_unknown[id] = leaders_first;
            }
        }

        let range = |id: InterfaceId| IdRange::new(first_unknown[id]..first_unknown[id] + self.count(id));
        Numbering { of_interface: layout.interfaces.ids().map(range).collect(), coarse_size }
    }

    /// `G`: the columns `σ Q` of all a subdomain's interfaces, each on the dual unknowns of its own.
    pub(crate) fn on_subdomain(&self, subdomain: &SubdomainLayout) -> Mat<f64> {
        let count = subdomain.sides.iter().map(|side| self.count(side.interface)).sum();
        let mut all = Mat::zeros(subdomain.duals.len(), count);
        let Some(columns) = &self.columns else { return all };
        let mut first_column = 0;
        for side in &subdomain.sides {
            let block = &columns[side.interface];
            for column in 0..block.ncols() {
                for (row, &sign) in side.signs.iter().enumerate() {
                    all[(side.duals.start + row, first_column + column)] = sign * block[(row, column)];
                }
            }
            first_column += block.ncols();
        }
        all
    }

    /// `jump ← (I − Q Qᵀ) jump`
    pub(crate) fn remove_forbidden(&self, layout: &Layout<'_>, jump: &mut [f64]) {
        let Some(columns) = &self.columns else { return };
        let mut parts = layout.split_multipliers(jump);
        parts.entries_mut().filter(|(interface, _)| columns[*interface].ncols() > 0).for_each_on_threads(
            |(interface, part)| {
                let columns = &columns[interface];
                let excess: Vec<f64> = transposed_product(columns, part).iter().map(|along| -along).collect();
                add_product(part, columns, &excess);
            },
        );
    }

    /// Finds the constraints of the `stale` interfaces anew. The leading rank solves the eigenproblem and sends the
    /// result, so that both sides have the very same columns.
    pub(crate) fn choose(
        &mut self,
        layout: &Layout<'_>,
        local: &dyn LocalSolvers,
        shares: &Table<InterfaceId, [f64; 2]>,
        stale: &Table<InterfaceId, bool>,
        threshold: f64,
        reporter: &Reporter,
    ) -> Result<()> {
        let Some(columns) = &mut self.columns else { return Ok(()) };
        let found = ModeSearch { layout, local, shares, stale, threshold, reporter }.run()?;

        for (id, leaders) in
            layout.swap::<_, Option<Packed>>(|id| found[id].as_ref().map(|modes| Packed::new(modes.as_ref())))
        {
            if let Some(modes) = leaders {
                columns[id] = modes.view().to_owned();
            }
        }
        for (id, modes) in found.ids().zip(found) {
            if let Some(modes) = modes {
                columns[id] = modes;
            }
        }
        Ok(())
    }
}
