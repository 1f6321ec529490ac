//! `S̃⁻¹`: the solve with subdomains that are joined in their coarse unknowns alone.
//!
//! It is a block elimination in three steps:
//!
//! 1. Each subdomain solves for its dual load `r`, with its coarse unknowns held at zero: `v = S_ΔΔ⁻¹ r`.
//! 2. The forces `Eᵀ r` that hold them there load the coarse problem, which all subdomains solve together.
//! 3. Each subdomain adds the extension of its coarse values `x`: `u_Δ = v + E x`.
//!
//! Adaptive constraints add [a correction](crate::constrained) to the last two. Without them, the calls of `Constrained` change nothing.

use crate::adaptive::Constraints;
use crate::batch::LocalSolvers;
use crate::coarse::{CoarseMethod, CoarseSolver, Element};
use crate::constrained::Constrained;
use crate::layout::Layout;
use crate::local::SchurBlocks;
use crate::offload::CoarseTies;
use cotree_linalg::dense::NotPositive;
use cotree_linalg::dot;
use cotree_support::{CoarseUnknown, Error, LocalSubdomain, Parallel, Result, Sign, Signed, Table};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// A load or a field on the shared unknowns: side by side on the dual ones, and joined in the coarse ones.
///
/// Of a load, each rank holds a share of the coarse part. Of a field, each holds all of it.
#[derive(Clone)]
pub(crate) struct PartiallyAssembled {
    pub dual: Vec<f64>,
    pub coarse: Table<CoarseUnknown, f64>,
}

impl PartiallyAssembled {
    /// This rank's share of the work of a load on a field.
    pub(crate) fn work_on(&self, field: &Self) -> f64 {
        dot(&self.dual, &field.dual) + dot(&self.coarse, &field.coarse)
    }

    /// The values of some coarse unknowns: `Cᵢ x`.
    pub(crate) fn coarse_values(&self, unknowns: &[Signed<CoarseUnknown>]) -> Vec<f64> {
        unknowns.iter().map(|unknown| unknown.sign * self.coarse[unknown.id]).collect()
    }

    /// Adds a load on some coarse unknowns: `Cᵢᵀ g`.
    pub(crate) fn add_coarse_load(&mut self, unknowns: &[Signed<CoarseUnknown>], load: &[f64]) {
        assert_eq!(unknowns.len(), load.len());
        for (unknown, &value) in unknowns.iter().zip(load) {
            self.coarse[unknown.id] += unknown.sign * value;
        }
    }
}

/// One subdomain's part.
struct SubdomainPart {
    /// Its primal unknowns, and then its constraints.
    coarse_unknowns: Vec<Signed<CoarseUnknown>>,
    constrained: Constrained,
}

/// The parts of an earlier set-up.
#[derive(Default)]
pub(crate) struct ReusableParts(Table<LocalSubdomain, Option<Constrained>>);

impl ReusableParts {
    /// Keeps those whose matrices and constraints have not changed.
    pub(crate) fn of(self, is_unchanged: impl Fn(LocalSubdomain) -> bool) -> Self {
        Self(self.0.ids().zip(self.0).map(|(subdomain, part)| part.filter(|_| is_unchanged(subdomain))).collect())
    }
}

pub(crate) struct PartialAssembly<'a> {
    layout: &'a Layout<'a>,
    parts: Table<LocalSubdomain, SubdomainPart>,
    pub coarse_size: usize,
    pub coarse: Box<dyn CoarseSolver + 'a>,
    /// What the coarse solver has cost this rank.
    coarse_work: Mutex<Duration>,
}

fn singular_coarse_problem(_: NotPositive) -> Error {
    Error::solve_failed(
        "the coarse problem is singular to rounding; run `ieti-inspect check` on the inputs, or lessen the contrast \
         of materials and patch sizes",
    )
}

impl SubdomainPart {
    /// The lower triangle of `Cᵢᵀ (..) Cᵢ`, column by column.
    fn signed_coarse_matrix(&self, blocks: &dyn SchurBlocks) -> Vec<f64> {
        let matrix = self.constrained.coarse_matrix(blocks);
        let size = self.coarse_unknowns.len();
        let mut lower = Vec::with_capacity(size * (size + 1) / 2);
        for column in 0..size {
            for row in column..size {
                let sign = self.coarse_unknowns[row].sign * self.coarse_unknowns[column].sign;
                lower.push(sign * matrix[(row, column)]);
            }
        }
        lower
    }
}

fn elements(
    layout: &Layout<'_>,
    local: &dyn LocalSolvers,
    parts: &Table<LocalSubdomain, SubdomainPart>,
) -> Vec<Element> {
    let element = |subdomain: LocalSubdomain, part: &SubdomainPart| Element {
        subdomain: layout.subdomains[subdomain].id,
        unknowns: part.coarse_unknowns.iter().map(|unknown| unknown.id).collect(),
        matrix: part.signed_coarse_matrix(local.blocks(subdomain)),
    };
    parts.par_map(element).into_vec()
}

impl<'a> PartialAssembly<'a> {
    pub(crate) fn new(
        layout: &'a Layout<'a>,
        local: &dyn LocalSolvers,
        constraints: &Constraints,
        coarse_method: &'a dyn CoarseMethod,
        ReusableParts(mut reusable): ReusableParts,
    ) -> Result<Self> {
        let numbering = constraints.number(layout);
        if reusable.is_empty() {
            reusable = layout.subdomains.map(|_| None);
        }
        let make_part = |(subdomain, reusable): (LocalSubdomain, &mut Option<Constrained>)| {
            let of_subdomain = &layout.subdomains[subdomain];
            let mut coarse_unknowns = of_subdomain.primal.clone();
            for side in &of_subdomain.sides {
                let added = numbering.of_interface[side.interface].clone();
                coarse_unknowns.extend(added.map(|id| Signed { id, sign: Sign::PLUS }));
            }
            let constrained = match reusable.take() {
                Some(constrained) => constrained,
                None => Constrained::new(local.blocks(subdomain), &constraints.on_subdomain(of_subdomain))?,
            };
            Ok(SubdomainPart { coarse_unknowns, constrained })
        };
        let parts: std::result::Result<_, NotPositive> = reusable.entries_mut().map_on_threads(make_part).collect();
        let parts = layout.comm.agree(parts.map_err(singular_coarse_problem))?;

        let elements = elements(layout, local, &parts);
        let start = layout.comm.work_done();
        let coarse = coarse_method.prepare(layout.comm, numbering.coarse_size, elements);
        let coarse_work = Mutex::new(layout.comm.work_done().saturating_sub(start));
        let coarse = layout.comm.agree(coarse.map_err(singular_coarse_problem))?;
        Ok(Self { layout, parts, coarse_size: numbering.coarse_size, coarse, coarse_work })
    }

    fn coarse_work(&self) -> MutexGuard<'_, Duration> {
        self.coarse_work.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn take_coarse_work(&self) -> Duration {
        std::mem::take(&mut self.coarse_work())
    }

    pub(crate) fn solve_coarse(&self, values: &mut Table<CoarseUnknown, f64>) {
        let comm = self.layout.comm;
        let start = comm.work_done();
        self.coarse.solve(comm, values);
        *self.coarse_work() += comm.work_done().saturating_sub(start);
    }

    /// Frees the coarse solver, and keeps what the next set-up can use.
    pub(crate) fn into_reusable(self) -> ReusableParts {
        ReusableParts(self.parts.into_iter().map(|part| Some(part.constrained)).collect())
    }

    /// This rank's terms of the coarse matrix.
    pub(crate) fn coarse_elements(&self, local: &dyn LocalSolvers) -> Vec<Element> {
        elements(self.layout, local, &self.parts)
    }

    pub(crate) fn coarse_ties(&self) -> Table<LocalSubdomain, CoarseTies<'_>> {
        let ties = self.parts.iter().map(|SubdomainPart { coarse_unknowns, constrained }| CoarseTies {
            unknowns: coarse_unknowns,
            corrections: &constrained.corrections,
            demands: &constrained.demands,
        });
        ties.collect()
    }

    /// A load with nothing on the coarse unknowns.
    pub(crate) fn dual_load(&self, dual: Vec<f64>) -> PartiallyAssembled {
        PartiallyAssembled { dual, coarse: Table::filled(self.coarse_size, 0.0) }
    }

    /// The field `S̃⁻¹ g` of a load.
    pub(crate) fn solve(&self, local: &dyn LocalSolvers, load: PartiallyAssembled) -> PartiallyAssembled {
        self.solve_within(0.0, local, load)
    }

    /// The same, where each subdomain's own solve may have this relative error.
    pub(crate) fn solve_within(
        &self,
        allowed_error: f64,
        local: &dyn LocalSolvers,
        load: PartiallyAssembled,
    ) -> PartiallyAssembled {
        let layout = self.layout;
        let mut values = load;

        let allowed_errors = self.parts.map(|part| part.constrained.allowed_error(allowed_error));
        let loads_on_corrections = self.parts.par_map(|subdomain, part| {
            part.constrained.load_on_corrections(&values.dual[layout.subdomains[subdomain].duals.clone()])
        });
        let primal_loads = local.solve_dual(layout, &allowed_errors, &mut values.dual);

        let coarse_loads = self.parts.par_map(|subdomain, part| {
            part.constrained.coarse_load(&primal_loads[subdomain], &loads_on_corrections[subdomain])
        });
        for (part, coarse_load) in self.parts.iter().zip(&coarse_loads) {
            values.add_coarse_load(&part.coarse_unknowns, coarse_load);
        }
        self.solve_coarse(&mut values.coarse);

        let coarse = self.parts.par_map(|_, part| values.coarse_values(&part.coarse_unknowns));
        local.add_extensions(layout, &coarse, &mut values.dual);
        layout.split(&mut values.dual).entries_mut().for_each_on_threads(|(subdomain, dual)| {
            self.parts[subdomain].constrained.add_correction(
                &coarse[subdomain],
                &loads_on_corrections[subdomain],
                dual,
            );
        });
        values
    }
}
