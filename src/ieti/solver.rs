//! Sets the method up, keeps it in step with changed matrices, and solves for one load at a time.

use super::coarse::{self, Coarse, Element};
use super::constrained::{Constrained, Pending};
use super::layout::Layout;
use super::local::FactoredPatch;
use super::pcg::Iteration;
use super::{Adaptive, Options, Preconditioner, Scaling, adaptive};
use crate::linalg::dense::flatten;
use crate::linalg::multifrontal::Plan;
use crate::linalg::{add_scaled, dot};
use crate::support::notes::{self, timed};
use crate::support::text::rounded;
use crate::{Error, Result, Vec3};
use faer::Mat;
use rayon::prelude::*;
use std::sync::Arc;

/// Above this many thresholds, an eigenvalue shows that adaptive constraints will pay.
const WEAK: f64 = 4.0;

/// Values on the shared unknowns: the dual ones of this rank's patches, and all coarse ones.
pub(super) struct Torn {
    pub dual: Vec<f64>,
    pub coarse: Vec<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct Convergence {
    /// The relative residual at the start and after each iteration.
    pub residuals: Vec<f64>,
}

impl Convergence {
    pub fn iterations(&self) -> usize {
        self.residuals.len().saturating_sub(1)
    }
}

pub struct Solver<'a> {
    pub(super) layout: &'a Layout<'a>,
    pub(super) options: Options,
    centers: &'a [Vec3],
    pub patches: Vec<Arc<FactoredPatch>>,
    /// Per patch, a typical reluctivity.
    pub coefficients: Vec<f64>,
    /// Per seam, its side's share in an average over the interface.
    shares: Vec<f64>,
    /// Per seam, orthonormal columns along which the two sides may not differ.
    constraints: Vec<Mat<f64>>,
    adapted: bool,
    constrained: Vec<Option<Constrained>>,
    /// Per patch, the numbers of its coarse unknowns.
    numbers: Vec<Vec<u32>>,
    pub(super) coarse: Coarse,
}

fn singular_coarse_problem() -> Error {
    Error::solve_failed(
        "the coarse problem is singular to rounding; run `ieti-inspect check` on the inputs, or lessen the contrast of materials and patch sizes",
    )
}

impl<'a> Solver<'a> {
    /// `centers` holds a point for every patch of the mesh, and only guides the coarse ordering.
    pub fn new(
        layout: &'a Layout<'a>,
        centers: &'a [Vec3],
        patches: Vec<Arc<FactoredPatch>>,
        coefficients: Vec<f64>,
        options: Options,
    ) -> Result<Self> {
        let mut solver = Self {
            layout,
            options,
            centers,
            shares: Vec::new(),
            constraints: layout.seams.iter().map(|seam| Mat::zeros(seam.range.len(), 0)).collect(),
            adapted: options.adaptive == Adaptive::On,
            constrained: patches.iter().map(|_| None).collect(),
            numbers: Vec::new(),
            coarse: Coarse::default(),
            patches,
            coefficients,
        };
        solver.refresh(&vec![true; layout.own.len()])?;
        Ok(solver)
    }

    /// The coarse problem's symbolic factorisation, without adaptive constraints.
    pub fn coarse_plan(tearing: &crate::gauge::Tearing, centers: &[Vec3]) -> Plan {
        let element = |(dofs, center): (&crate::gauge::PatchDofs, &Vec3)| Element {
            center: center.0,
            numbers: dofs.primal.iter().map(|own| own.1).collect(),
            matrix: Vec::new(),
        };
        coarse::plan(tearing.primal_dofs, &tearing.patches.iter().zip(centers).map(element).collect::<Vec<_>>())
    }

    pub fn adaptive_constraints(&self) -> usize {
        self.coarse.size - self.layout.tearing.primal_dofs
    }

    /// Brings everything up to date after some of `patches` were replaced.
    pub fn refresh(&mut self, changed: &[bool]) -> Result<()> {
        let layout = self.layout;
        let state = |(&coefficient, &changed): (&f64, &bool)| [coefficient, f64::from(changed)];
        let states: Vec<[f64; 2]> = self.coefficients.iter().zip(changed).map(state).collect();
        let mut stale = vec![false; layout.seams.len()];
        self.shares = vec![0.5; layout.seams.len()];
        layout.swap(
            |seam| &states[layout.seams[seam].patch],
            |seam, other| {
                let own = states[layout.seams[seam].patch];
                stale[seam] = own[1] + other[1] > 0.0;
                if self.options.scaling == Scaling::Coefficient {
                    self.shares[seam] = own[0] / (own[0] + other[0]);
                }
            },
        );
        if self.adapted {
            layout.comm.agree(adaptive::check_memory(layout, &stale))?;
            let (threshold, constraints) = (self.options.threshold, &mut self.constraints);
            timed("adaptive constraints", || {
                adaptive::choose(layout, &self.patches, &self.shares, &stale, threshold, constraints)
            });
        }
        for (patch, constrained) in self.constrained.iter_mut().enumerate() {
            constrained.take_if(|_| changed[patch] || stale[layout.seams_of(patch)].contains(&true));
        }
        timed("coarse factorisation", || self.factor_coarse())
    }

    /// The first coarse number of each seam's constraints, and the size of the coarse problem.
    fn number_constraints(&self) -> (Vec<u32>, usize) {
        let (layout, count) = (self.layout, |seam: usize| self.constraints[seam].ncols() as f64);
        let (mut firsts, mut next) = (vec![0.0; layout.seams.len()], vec![0.0; layout.tearing.patches.len()]);
        let leading = || {
            (0..layout.seams.len())
                .filter(|&seam| layout.leads(seam))
                .map(|seam| (seam, layout.own[layout.seams[seam].patch]))
        };
        leading().for_each(|(seam, patch)| next[patch] += count(seam));
        layout.comm.sum(&mut next);
        let size = next
            .iter_mut()
            .fold(layout.tearing.primal_dofs as f64, |before, own| before + std::mem::replace(own, before));
        for (seam, patch) in leading() {
            firsts[seam] = next[patch];
            next[patch] += count(seam);
        }
        let mut numbers = vec![0; firsts.len()];
        layout.swap(|seam| &firsts[seam..=seam], |seam, other| numbers[seam] = (firsts[seam] + other[0]) as u32);
        (numbers, size as usize)
    }

    fn factor_coarse(&mut self) -> Result<()> {
        let (layout, (firsts, size)) = (self.layout, self.number_constraints());
        let numbers = |patch: usize| {
            let added = layout.seams_of(patch).flat_map(|seam| (firsts[seam]..).take(self.constraints[seam].ncols()));
            layout.tearing.patches[layout.own[patch]].primal.iter().map(|own| own.1).chain(added).collect()
        };
        self.numbers = (0..layout.own.len()).map(numbers).collect();
        let constrain = |(index, slot): (usize, &mut Option<Constrained>)| {
            let patch = &self.patches[index];
            if slot.is_none() {
                let mut columns = Mat::zeros(patch.duals(), self.numbers[index].len() - patch.coarse.nrows());
                layout.seams_of(index).fold(0, |left, seam| {
                    let own = &self.constraints[seam];
                    columns
                        .submatrix_mut(layout.within_patch(seam).start, left, own.nrows(), own.ncols())
                        .copy_from(own);
                    left + own.ncols()
                });
                *slot = Some(Constrained::new(patch, &columns).map_err(|_| singular_coarse_problem())?);
            }
            Ok(())
        };
        layout.comm.agree(self.constrained.par_iter_mut().enumerate().try_for_each(constrain))?;
        self.coarse = Coarse::default();
        let factored = Coarse::new(layout.comm, size, self.coarse_elements());
        self.coarse = layout.comm.agree(factored.map_err(|_| singular_coarse_problem()))?;
        notes::detail(format!("coarse problem: {size} unknowns, {} numbers in its factor", self.coarse.entries()));
        Ok(())
    }

    fn constrained(&self, patch: usize) -> &Constrained {
        self.constrained[patch].as_ref().expect("a refresh constrains every patch")
    }

    pub(super) fn coarse_elements(&self) -> Vec<Element> {
        let element = |(index, patch): (usize, &Arc<FactoredPatch>)| Element {
            center: self.centers[self.layout.own[index]].0,
            numbers: self.numbers[index].clone(),
            matrix: flatten(self.constrained(index).coarse_matrix(patch).as_ref()).collect(),
        };
        self.patches.par_iter().enumerate().map(element).collect()
    }

    /// `S̃⁻¹`, applied to a load of which each rank holds its share.
    pub(super) fn solve_torn(&self, Torn { mut dual, mut coarse }: Torn) -> Torn {
        let mut parts = self.layout.split(&mut dual);
        let begin = |(patch, part): (usize, &mut &mut [f64])| self.constrained(patch).begin(&self.patches[patch], part);
        let pending: Vec<Pending> = parts.par_iter_mut().enumerate().map(begin).collect();
        for (numbers, pending) in self.numbers.iter().zip(&pending) {
            numbers.iter().zip(&pending.coarse_load).for_each(|(&number, load)| coarse[number as usize] += load);
        }
        self.coarse.solve(self.layout.comm, &mut coarse);
        parts.par_iter_mut().enumerate().for_each(|(patch, part)| {
            let own: Vec<f64> = self.numbers[patch].iter().map(|&number| coarse[number as usize]).collect();
            self.constrained(patch).finish(&self.patches[patch], &pending[patch], &own, part);
        });
        Torn { dual, coarse }
    }

    /// Takes out of a jump what the constraints forbid, which only rounding can have put there.
    pub(super) fn project(&self, jump: &mut [f64]) {
        if self.adapted {
            self.layout.split(jump).into_par_iter().enumerate().for_each(|(patch, jump)| {
                for seam in self.layout.seams_of(patch) {
                    let (jump, columns) = (&mut jump[self.layout.within_patch(seam)], &self.constraints[seam]);
                    (0..columns.ncols())
                        .map(|j| columns.col_as_slice(j))
                        .for_each(|column| add_scaled(jump, -dot(column, jump), column));
                }
            });
        }
    }

    /// `B_D S B_Dᵀ`, in which each side is weighted by the other's share.
    pub(super) fn precondition(&self, jump: &[f64]) -> Vec<f64> {
        if self.options.preconditioner == Preconditioner::None {
            return jump.to_vec();
        }
        let (layout, mut forces) = (self.layout, vec![0.0; jump.len()]);
        layout.split(&mut forces).into_par_iter().enumerate().for_each(|(patch, forces)| {
            let weigh = |values: &mut [f64]| {
                for seam in layout.seams_of(patch) {
                    values[layout.within_patch(seam)].iter_mut().for_each(|value| *value *= 1.0 - self.shares[seam]);
                }
            };
            let mut moved = jump[layout.values_of(patch)].to_vec();
            weigh(&mut moved);
            match self.options.preconditioner {
                Preconditioner::Lumped => self.patches[patch].lumped_product(&moved, forces),
                _ => self.patches[patch].dual.add_rough_gram_product(&moved, forces),
            }
            weigh(forces);
        });
        layout.jump(&forces)
    }

    /// The load on the shared unknowns. Each interface's is split by the shares, so that the first jump is small.
    fn torn_load(&self, condensed: &[Vec<f64>]) -> Torn {
        let (mut dual, mut coarse) = (Vec::with_capacity(self.layout.size()), vec![0.0; self.coarse.size]);
        for ((load, patch), numbers) in condensed.iter().zip(&self.patches).zip(&self.numbers) {
            dual.extend_from_slice(&load[..patch.duals()]);
            numbers.iter().zip(&load[patch.duals()..]).for_each(|(&number, load)| coarse[number as usize] += load);
        }
        Torn { dual: self.layout.across(&dual, |seam, own, other| self.shares[seam] * (own + other)), coarse }
    }

    /// Closes the jumps to a relative residual of `tolerance`. Gives up, with `None`, if constraints would pay.
    fn iterate(&self, load: Torn, tolerance: f64, record: &mut Convergence) -> Result<Option<Torn>> {
        let Options { preconditioner, scaling, adaptive, threshold, max_iterations } = self.options;
        let start = self.solve_torn(Torn { dual: load.dual.clone(), coarse: load.coarse.clone() });
        let energy = self.layout.comm.total(dot(&load.dual, &start.dual) + dot(&load.coarse, &start.coarse));
        let size = self.layout.dot(&start.dual, &start.dual).sqrt();
        let mut iteration = Iteration::new(self, start);
        let (first, is_dirichlet) = (iteration.residual_norm, preconditioner == Preconditioner::Dirichlet);
        let may_adapt = !self.adapted && adaptive == Adaptive::Auto && is_dirichlet && scaling == Scaling::Coefficient;
        let bar = notes::progress("iterating", 100);
        loop {
            let residual = if first == 0.0 { 0.0 } else { iteration.residual_norm / first };
            record.residuals.push(residual);
            bar.set_position((100.0 * residual.ln() / tolerance.ln()) as u64);
            // The jump's energy bounds the error's. A first jump far above the solution must not hide it.
            let solution_energy = (energy - iteration.energy_released).max(1e-12 * energy);
            let is_small =
                || !is_dirichlet || iteration.jump_energy() <= (100.0 * tolerance).min(0.03).powi(2) * solution_energy;
            if iteration.residual_norm <= f64::EPSILON * size || (residual <= tolerance && is_small()) {
                let is_rounding = residual > tolerance;
                record
                    .residuals
                    .last_mut()
                    .into_iter()
                    .filter(|_| is_rounding)
                    .for_each(|last| *last = iteration.residual_norm / size);
                return Ok(Some(iteration.field));
            }
            if may_adapt && iteration.lanczos.has_eigenvalue_above(WEAK * threshold) {
                record.residuals.pop();
                return Ok(None);
            }
            if record.iterations() >= max_iterations || !iteration.step() {
                let advice = match record.iterations() >= max_iterations {
                    true if is_dirichlet => "raise --max-iterations, or try --adaptive on",
                    true => "raise --max-iterations, or use --preconditioner dirichlet",
                    false => "the iteration broke down; run `ieti-inspect check` on the inputs, or raise --tol",
                };
                return Err(Error::solve_failed(format!(
                    "no convergence: the residual is {residual:.2e} after {} iterations, for a tolerance of {}; {advice}",
                    record.iterations(),
                    rounded(tolerance, 3)
                )));
            }
        }
    }

    /// For a load on the edges of each patch, the continuous solution that is zero on all fixed edges.
    pub fn solve(&mut self, loads: &[Vec<f64>], tolerance: f64) -> Result<(Vec<Vec<f64>>, Convergence)> {
        let condense = || self.patches.par_iter().zip(loads).map(|(patch, load)| patch.condense(load)).collect();
        let (condensed, mut record): (Vec<Vec<f64>>, _) = (timed("condensing", condense), Convergence::default());
        let field = loop {
            if let Some(field) =
                timed("iteration", || self.iterate(self.torn_load(&condensed), tolerance, &mut record))?
            {
                break field;
            }
            self.adapted = true;
            self.refresh(&vec![true; self.patches.len()])?;
        };
        let weighted = self.layout.across(&field.dual, |seam, own, _| self.shares[seam] * own);
        let dual = self.layout.across(&weighted, |_, own, other| own + other);
        let recover = |(index, patch): (usize, &Arc<FactoredPatch>)| {
            let primal =
                self.numbers[index][..patch.coarse.nrows()].iter().map(|&number| field.coarse[number as usize]);
            patch.recover(
                &loads[index],
                &dual[self.layout.values_of(index)].iter().copied().chain(primal).collect::<Vec<f64>>(),
            )
        };
        let values: Vec<Vec<f64>> = timed("recovery", || self.patches.par_iter().enumerate().map(recover).collect());
        if !self.layout.comm.total(values.iter().map(|values| dot(values, values)).sum()).is_finite() {
            return Err(Error::solve_failed("the solution overflows; check the size of the sources and materials"));
        }
        Ok((values, record))
    }
}
