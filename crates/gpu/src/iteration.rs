//! Conjugate gradients on the multipliers, with all their vectors on the card.
//!
//! In each step only the coarse load and its solution cross the bus. The host solves the coarse problem while the card solves
//! the subdomains.

use crate::buffer::Buffer;
use crate::card::Kernel;
use crate::dual_problem::UploadedProblem;
use crate::layout::{Address, CoarseArguments, JumpArguments, ProjectionArguments, THREADS, VectorArguments, WARPS};
use crate::on_card::{OnCard, Throughput};
use bytemuck::Pod;
use cotree_ieti::offload::{DualProblem, Interruption, OffloadedIteration};
use cotree_linalg::krylov::{Convergence, LinearSystem, Verdict, conjugate_gradients};
use cotree_support::{Result, Table};
use std::cell::{Cell, RefCell};
use std::sync::PoisonError;
use std::time::Instant;

/// Enough blocks to fill a large card. They do not depend on the card, so neither does the order of a sum.
const MOST_BLOCKS_FOR_A_VECTOR: usize = 512;
/// The solution, the residual, two directions, the product with one, and work space.
const VECTORS: usize = 6;

/// A multiplier vector. Taking memory from the driver is slow, so its own goes back to a pool.
struct Vector<'a> {
    address: Address,
    pool: &'a RefCell<Vec<Address>>,
}

impl Drop for Vector<'_> {
    fn drop(&mut self) {
        self.pool.borrow_mut().push(self.address);
    }
}

/// After a failure of the card it does nothing, and its sums are not numbers.
#[derive(Clone, Copy)]
struct DualSystem<'a> {
    on_card: &'a OnCard,
    problem: &'a DualProblem<'a>,
    uploaded: &'a UploadedProblem,
    pool: &'a RefCell<Vec<Address>>,
    sums: &'a Buffer<f64>,
    products: &'a Cell<usize>,
}

fn blocks_for(entries: usize) -> usize {
    entries.div_ceil(THREADS as usize).min(MOST_BLOCKS_FOR_A_VECTOR)
}

impl<'a> DualSystem<'a> {
    fn length(&self) -> usize {
        self.problem.layout.multiplier_count()
    }

    /// With any values.
    fn vector(&self) -> Vector<'a> {
        Vector { address: self.pool.borrow_mut().pop().expect("no step needs more vectors"), pool: self.pool }
    }

    fn launch(&self, kernel: Kernel, blocks: usize, arguments: impl Pod) {
        // SAFETY: all vectors have the sizes of the layout, for which the problem was uploaded too.
        self.on_card.attempt(|| unsafe { self.on_card.card.launch(kernel, blocks, arguments) });
    }

    fn launch_on_vectors(&self, kernel: Kernel, factor: f64, x: &Vector<'_>, y: &Vector<'_>) {
        let count = self.length() as u64;
        let arguments = VectorArguments { count, factor, x: x.address, y: y.address, sums: self.sums.address(0) };
        self.launch(kernel, blocks_for(self.length()), arguments);
    }

    fn launch_jump(&self, kernel: Kernel, entries: &Buffer<f64>, multipliers: &Vector<'_>, dual: Address) {
        let arguments = JumpArguments {
            multiplier_count: self.length() as u64,
            columns: self.uploaded.jump_columns.address(0),
            entries: entries.address(0),
            multipliers: multipliers.address,
            dual,
        };
        self.launch(kernel, blocks_for(self.length()), arguments);
    }

    /// From each subdomain's coarse load `gᵢ` to its part `Cᵢ x` of the solution for the load `Σ Cᵢᵀ gᵢ`.
    fn solve_coarse(&self, of_subdomains: &mut [f64]) {
        let unknowns = || self.problem.ties.iter().flat_map(|ties| ties.unknowns);
        let mut coarse = Table::filled(self.problem.coarse_size, 0.0);
        unknowns().zip(&*of_subdomains).for_each(|(unknown, &load)| coarse[unknown.id] += unknown.sign * load);
        (self.problem.solve_coarse)(&mut coarse);
        unknowns().zip(of_subdomains).for_each(|(unknown, value)| *value = unknown.sign * coarse[unknown.id]);
    }

    /// Turns the load in the card's dual vector into the field `S̃⁻¹ load`.
    fn solve_partially_assembled(&self) {
        let &Self { on_card, uploaded, .. } = self;
        let solves = on_card.solve_arguments();
        let subdomains = uploaded.ties.len();
        let arguments = CoarseArguments {
            subdomains: solves.subdomains,
            ties: uploaded.ties.address(0),
            dual: solves.dual,
            coarse: uploaded.coarse.address(0),
            loads_on_corrections: uploaded.loads_on_corrections.address(0),
        };
        let mut coarse = vec![0.0; uploaded.coarse.len()];
        self.launch(Kernel::CoarseLoad, subdomains, arguments);
        on_card.attempt(|| uploaded.coarse.read_at(0, &mut coarse));

        self.launch(Kernel::SolveDual, subdomains, solves);
        self.solve_coarse(&mut coarse);

        on_card.attempt(|| uploaded.coarse.write_directly(&coarse));
        self.launch(Kernel::AddCoarseField, subdomains, arguments);
    }
}

impl<'a> LinearSystem for DualSystem<'a> {
    type Scalar = f64;
    type Vector = Vector<'a>;

    /// `F = B S̃⁻¹ Bᵀ`
    fn apply(&self, multipliers: &Vector<'a>) -> Vector<'a> {
        let dual = self.on_card.solve_arguments().dual;
        let jump = self.vector();
        self.launch_jump(Kernel::JumpTranspose, &self.uploaded.jump_entries, multipliers, dual);
        self.solve_partially_assembled();
        self.launch_jump(Kernel::Jump, &self.uploaded.jump_entries, &jump, dual);
        self.products.set(self.products.get() + 1);
        jump
    }

    /// `M = B_D S_ΔΔ B_Dᵀ`
    fn precondition(&self, jump: &Vector<'a>) -> Vector<'a> {
        let solves = self.on_card.solve_arguments();
        let forces = self.vector();
        self.launch_jump(Kernel::JumpTranspose, &self.uploaded.scaled_jump_entries, jump, solves.dual);
        self.launch(Kernel::SchurProduct, self.uploaded.ties.len(), solves);
        self.launch_jump(Kernel::Jump, &self.uploaded.scaled_jump_entries, &forces, solves.product);
        forces
    }

    fn project_on_range(&self, jump: &mut Vector<'a>) {
        let interfaces = &self.uploaded.forbidden_jumps;
        let scratch = self.vector();
        let arguments = ProjectionArguments {
            interfaces: interfaces.address(0),
            multipliers: jump.address,
            scratch: scratch.address,
        };
        self.launch(Kernel::RemoveForbidden, interfaces.len(), arguments);
    }

    fn zeros_like(&self, _: &Vector<'a>) -> Vector<'a> {
        let zeros = self.vector();
        self.launch_on_vectors(Kernel::SetZero, 0.0, &zeros, &zeros);
        zeros
    }

    fn add_scaled(&self, y: &mut Vector<'a>, factor: f64, x: &Vector<'a>) {
        self.launch_on_vectors(Kernel::AddScaled, factor, x, y);
    }

    fn dot(&self, a: &Vector<'a>, b: &Vector<'a>) -> f64 {
        let mut sums = vec![f64::NAN; self.sums.len()];
        self.launch_on_vectors(Kernel::Dot, 0.0, a, b);
        self.on_card.attempt(|| self.sums.read_at(0, &mut sums));
        sums.iter().sum()
    }

    fn norm(&self, vector: &Vector<'a>) -> f64 {
        self.dot(vector, vector).sqrt()
    }
}

impl OnCard {
    /// Since it was last told. The bytes are those of the matrices: the triangle of `L` thrice, and `E`, `Y` and `D` twice.
    pub fn tell_of_iterations(&self) -> Option<String> {
        let Throughput { steps, seconds, bytes } =
            std::mem::take(&mut *self.throughput.lock().unwrap_or_else(PoisonError::into_inner));
        let milliseconds = 1e3 * seconds / steps as f64;
        let percent = 100.0 * bytes / seconds / self.card.bandwidth;
        (steps > 0)
            .then(|| format!("an iteration on the GPU: {milliseconds:.2} ms, at {percent:.0} % of its bandwidth"))
    }

    fn iterate_with(
        &self,
        problem: &DualProblem<'_>,
        uploaded: &UploadedProblem,
        jump: &[f64],
        stopping_rule: &mut dyn FnMut(&dyn Convergence) -> Verdict<Interruption>,
    ) -> Result<std::result::Result<Vec<f64>, Interruption>> {
        let length = jump.len();
        let memory = Buffer::<f64>::new(self.card, VECTORS * length)?;
        let system = DualSystem {
            on_card: self,
            problem,
            uploaded,
            pool: &RefCell::new((0..VECTORS).map(|vector| memory.address(vector * length)).collect()),
            sums: &Buffer::new(self.card, WARPS * blocks_for(length))?,
            products: &Cell::new(0),
        };
        let right_hand_side = system.vector();
        // SAFETY: each vector has room for the multipliers.
        unsafe { self.card.upload(right_hand_side.address, vec![bytemuck::cast_slice(jump)]) }?;

        let start = Instant::now();
        let outcome = conjugate_gradients(system, right_hand_side, stopping_rule);
        self.check()?;
        let mut throughput = self.throughput.lock().unwrap_or_else(PoisonError::into_inner);
        let numbers = self.plans.numbers_per_step() + uploaded.numbers_per_step;
        throughput.steps += system.products.get();
        throughput.seconds += start.elapsed().as_secs_f64();
        throughput.bytes += (system.products.get() * numbers * size_of::<f64>()) as f64;

        let mut multipliers = vec![0.0; length];
        if let Ok(solution) = &outcome {
            let parts = vec![bytemuck::cast_slice_mut(&mut multipliers)];
            // SAFETY: likewise.
            unsafe { self.card.download(solution.address, parts, <[u8]>::copy_from_slice) }?;
        }
        Ok(outcome.map(|_| multipliers))
    }
}

impl OffloadedIteration for OnCard {
    fn iterate(
        &self,
        problem: &DualProblem<'_>,
        jump: &[f64],
        stopping_rule: &mut dyn FnMut(&dyn Convergence) -> Verdict<Interruption>,
    ) -> std::result::Result<Vec<f64>, Interruption> {
        let mut kept = self.dual_problem.lock().unwrap_or_else(PoisonError::into_inner);
        let current = kept.take().filter(|uploaded| uploaded.version == problem.version);
        let uploaded = current.map_or_else(|| UploadedProblem::new(self.card, problem), Ok);
        let uploaded = kept.insert(uploaded.map_err(Interruption::Failure)?);
        self.iterate_with(problem, uploaded, jump, stopping_rule).map_err(Interruption::Failure)?
    }
}
