//! Which of a rank's patches share their factorisation.
//!
//! Patches with one matrix and the same interior unknowns are a family. Its interior is eliminated once.

use crate::assembly::{Problem, Sources};
use crate::formats::system::StoredSystem;
use crate::gauge::PatchDofs;
use crate::ieti::Layout;
use crate::ieti::dissection::{PatchPlan, Plans};
use crate::ieti::local::FactoredPatch;
use crate::linalg::pattern::PatchMatrix;
use crate::support::notes;
use crate::{Error, PatchId, Result};
use indexmap::IndexMap;
use rayon::prelude::*;
use std::sync::Arc;

pub struct Family {
    /// Places in [`Layout::own`].
    pub members: Vec<usize>,
    pub plan: Arc<PatchPlan>,
}

impl Family {
    pub fn dofs<'a>(&self, layout: &Layout<'a>) -> Vec<&'a PatchDofs> {
        self.members.iter().map(|&member| &layout.tearing.patches[layout.own[member]]).collect()
    }

    /// One factorisation for each member.
    pub fn factor(
        &self,
        problem: &Problem<'_>,
        layout: &Layout<'_>,
        matrix: Arc<PatchMatrix>,
        threaded: bool,
    ) -> Result<Vec<Arc<FactoredPatch>>> {
        FactoredPatch::family(matrix, self.plan.clone(), &self.dofs(layout), threaded).map_err(|_| {
            Error::solve_failed(format!(
                "the matrix of {} is singular to rounding; run `ieti-inspect check` on the inputs, or make its elements less thin",
                problem.mesh.describe(layout.own[self.members[0]])
            ))
        })
    }
}

/// Threads within a patch pay only if there are too few patches to keep them all busy.
pub fn are_few(count: usize) -> bool {
    count < 8 * rayon::current_num_threads()
}

/// The families, by the patch that holds their matrix.
pub struct Families(pub Vec<(PatchId, Vec<Family>)>);

impl Families {
    /// Saturating patches stay apart, as their matrices will.
    pub fn new(problem: &Problem<'_>, layout: &Layout<'_>, holders: &[PatchId]) -> Self {
        let (mut by_holder, plans) = (IndexMap::<PatchId, Vec<usize>>::new(), Plans::default());
        layout.own.iter().enumerate().for_each(|(member, &id)| by_holder.entry(holders[id]).or_default().push(member));
        let divide = |(holder, members): (PatchId, Vec<usize>)| {
            let (mut alike, pattern) = (IndexMap::<_, Vec<usize>>::new(), problem.mesh.patches[holder].space.pattern());
            let dofs = |member: usize| &layout.tearing.patches[layout.own[member]];
            for member in members {
                let saturates = problem.materials[problem.mesh.patches[layout.own[member]].region].curve().is_some();
                alike.entry((saturates.then_some(member), dofs(member).interior())).or_default().push(member);
            }
            let family = |members: Vec<usize>| Family {
                plan: plans.get(&pattern, &members.iter().map(|&member| dofs(member)).collect::<Vec<_>>()),
                members,
            };
            (holder, alike.into_values().map(family).collect())
        };
        Self(Vec::from_iter(by_holder).into_par_iter().map(divide).collect())
    }

    pub fn iter(&self) -> impl Iterator<Item = &Family> {
        self.0.iter().flat_map(|(_, families)| families)
    }

    /// Reads and factorises this rank's patches, in their order.
    pub fn factor(
        &self,
        problem: &Problem<'_>,
        layout: &Layout<'_>,
        system: &StoredSystem<'_>,
    ) -> Result<(Vec<Arc<FactoredPatch>>, Vec<Sources>)> {
        let sources = layout.own.par_iter().map(|&id| system.sources(problem, id)).collect::<Result<_>>()?;
        let (bar, threaded) = (notes::progress("factorising", layout.own.len()), are_few(self.iter().count()));
        let of_holder = |(holder, families): &(PatchId, Vec<Family>)| {
            let matrix = system.matrix(problem.mesh, *holder)?;
            let factor = |family: &Family| {
                family.factor(problem, layout, matrix.clone(), threaded).inspect(|done| bar.inc(done.len() as u64))
            };
            families.par_iter().map(factor).collect::<Result<Vec<_>>>()
        };
        let factored: Vec<_> = self.0.par_iter().with_max_len(1).map(of_holder).collect::<Result<_>>()?;
        let mut patches: Vec<_> =
            self.iter().flat_map(|family| &family.members).zip(factored.into_iter().flatten().flatten()).collect();
        patches.sort_by_key(|entry| entry.0);
        Ok((patches.into_iter().map(|entry| entry.1).collect(), sources))
    }
}
