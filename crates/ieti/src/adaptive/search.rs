//! Goes through the subdomains, and solves each interface's eigenproblem as soon as both its sides are ready.
//!
//! The blocks of all sides together would be about as large as the factors. This way only those are held that still
//! wait for their other side.

use super::pair::{self, SideBlocks};
use crate::batch::LocalSolvers;
use crate::layout::{Layout, SECOND, Side};
use cotree_support::os::launcher::ranks_here;
use cotree_support::os::memory;
use cotree_support::{InterfaceId, LocalSubdomain, Parallel, Reporter, Result, Table};
use faer::Mat;

/// The subdomains go in this many batches. More would hold less at a time, but leave threads idle more often.
const BATCHES: usize = 16;
const LEAST_PER_THREAD: usize = 4;

type Waiting = Table<InterfaceId, [Option<SideBlocks>; 2]>;

/// The overrated modes of each stale interface that this rank leads.
type Modes = Table<InterfaceId, Option<Mat<f64>>>;

pub(crate) struct ModeSearch<'a> {
    pub layout: &'a Layout<'a>,
    pub local: &'a dyn LocalSolvers,
    pub shares: &'a Table<InterfaceId, [f64; 2]>,
    pub stale: &'a Table<InterfaceId, bool>,
    pub threshold: f64,
    pub reporter: &'a Reporter,
}

impl ModeSearch<'_> {
    pub(crate) fn run(&self) -> Result<Modes> {
        let layout = self.layout;
        let mut waiting: Waiting = layout.interfaces.map(|_| [None, None]);
        let mut found: Modes = layout.interfaces.map(|_| None);
        layout.comm.agree(self.go_through_local_subdomains(&mut waiting, &mut found))?;

        // What still waits lies between two ranks.
        for (id, second) in layout.swap::<_, Option<SideBlocks>>(|id| waiting[id][SECOND].as_ref()) {
            waiting[id][SECOND] = second;
        }
        self.solve_ready(&mut waiting, &mut found);
        Ok(found)
    }

    fn go_through_local_subdomains(&self, waiting: &mut Waiting, found: &mut Modes) -> Result<()> {
        let all: Vec<LocalSubdomain> = self.layout.subdomains.ids().collect();
        let batch_size = all.len().div_ceil(BATCHES).max(LEAST_PER_THREAD * rayon::current_num_threads());
        for batch in all.chunks(batch_size) {
            self.reporter.check_deadline()?;
            self.check_memory(batch)?;
            let blocks: Vec<Vec<SideBlocks>> =
                batch.iter().map_on_threads(|&subdomain| self.blocks_of(subdomain)).collect();
            for (&subdomain, blocks) in batch.iter().zip(blocks) {
                for (side, blocks) in self.stale_sides(subdomain).into_iter().zip(blocks) {
                    waiting[side.interface][side.number] = Some(blocks);
                }
            }
            self.solve_ready(waiting, found);
        }
        Ok(())
    }

    fn stale_sides(&self, subdomain: LocalSubdomain) -> Vec<&Side> {
        self.layout.subdomains[subdomain].sides.iter().filter(|side| self.stale[side.interface]).collect()
    }

    fn blocks_of(&self, subdomain: LocalSubdomain) -> Vec<SideBlocks> {
        let held = &self.layout.subdomains[subdomain];
        SideBlocks::of_sides(self.local.blocks(subdomain), held, &self.stale_sides(subdomain), self.shares)
    }

    fn solve_ready(&self, waiting: &mut Waiting, found: &mut Modes) {
        let ready: Vec<InterfaceId> = waiting.ids_where(|sides| sides.iter().all(Option::is_some)).collect();
        let solve = |&id: &InterfaceId| {
            let [Some(first), Some(second)] = &waiting[id] else { return None };
            // Constraints only speed the iteration up, so an interface that defeats the eigensolver goes without.
            let none = Mat::zeros(self.layout.interfaces[id].multipliers.len(), 0);
            Some(pair::overrated_modes([first, second], self.threshold).unwrap_or(none))
        };
        let modes: Vec<Option<Mat<f64>>> = ready.iter().map_on_threads(solve).collect();
        for (id, modes) in ready.into_iter().zip(modes) {
            found[id] = modes;
            waiting[id] = [None, None];
        }
    }

    /// The estimate before the solve could not know that constraints would be needed.
    fn check_memory(&self, batch: &[LocalSubdomain]) -> Result<()> {
        let mut numbers = 0;
        for &subdomain in batch {
            for side in self.stale_sides(subdomain) {
                numbers += SideBlocks::numbers(side.duals.len(), self.layout.subdomains[subdomain].primal.len());
            }
        }
        let bytes = memory::held() + (numbers * size_of::<f64>()) as f64;
        let advice = "use fewer subdivisions, or --adaptive off";
        memory::require(bytes, ranks_here(), "the solve with adaptive constraints", advice)
    }
}
