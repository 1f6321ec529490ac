//! All subdomains of this rank, on one card.

use crate::blocks::HostBlocks;
use crate::buffer::Buffer;
use crate::card::{Card, Kernel};
use crate::dual_problem::UploadedProblem;
use crate::layout::{self, Address, AssembleArguments, FactoriseArguments, SolveArguments};
use crate::patches::{Parts, PatchInput, Patches};
use crate::plans::{FlatPlan, Plans};
use cotree_ieti::offload::OffloadedIteration;
use cotree_ieti::{Layout, LocalSolvers, SchurBlocks, SubdomainVectors};
use cotree_support::{Error, LocalSubdomain, Parallel, Reporter, Result, Table};
use std::sync::{Arc, Mutex, OnceLock};

/// So many blocks of these kernels fit on a multiprocessor at once. More would only need more work space.
const ASSEMBLING_BLOCKS: usize = 3;
const FACTORISING_BLOCKS: usize = 2;

/// The matrices from the host go to the card in batches of about this many numbers, which is 1 GB.
const NUMBERS_PER_BATCH: usize = 1 << 27;

/// A subdomain that is to be factorised.
pub struct SubdomainInput<'a> {
    pub subdomain: LocalSubdomain,
    pub patches: Vec<PatchInput<'a>>,
    /// How stiff it is beside its neighbours.
    pub coefficient: f64,
}

impl SubdomainInput<'_> {
    fn numbers(&self) -> usize {
        let of_patch = |patch: &PatchInput<'_>| match patch {
            PatchInput::Linear { .. } => 0,
            PatchInput::Matrix { matrix, .. } => matrix.values.len(),
        };
        self.patches.iter().map(of_patch).sum()
    }
}

/// An array with a part for each subdomain.
struct Stacked {
    buffer: Arc<Buffer<f64>>,
    starts: Table<LocalSubdomain, usize>,
    lengths: Table<LocalSubdomain, usize>,
}

impl Stacked {
    fn new(card: &'static Card, plans: &Plans, length: impl Fn(&FlatPlan) -> usize) -> Result<Self> {
        let lengths = plans.plan_of.map(|&plan| length(&plans.distinct[plan]));
        let starts = lengths.iter().scan(0, |end, length| Some(std::mem::replace(end, *end + length))).collect();
        Ok(Self { buffer: Arc::new(Buffer::new(card, lengths.iter().sum())?), starts, lengths })
    }

    fn address(&self, subdomain: LocalSubdomain) -> Address {
        self.buffer.address(self.starts[subdomain])
    }

    fn zeros(&self) -> SubdomainVectors {
        self.lengths.par_map(|_, &length| vec![0.0; length])
    }

    fn write(&self, vectors: &SubdomainVectors) -> Result<()> {
        self.buffer.write(vectors.iter().map(Vec::as_slice))
    }

    fn read(&self, vectors: &mut SubdomainVectors) -> Result<()> {
        self.buffer.read(vectors.iter_mut().map(Vec::as_mut_slice))
    }
}

/// What the iterations so far have done, for `--verbose`.
#[derive(Default)]
pub(crate) struct Throughput {
    pub steps: usize,
    pub seconds: f64,
    pub bytes: f64,
}

/// The back end for a GPU. Its solves share their vectors on the card, so only one may run at a time.
pub struct OnCard {
    pub(crate) card: &'static Card,
    pub(crate) plans: Plans,
    plan_words: Parts<u32>,
    /// Those of all subdomains' members in turn.
    member_positions: Parts<u32>,
    first_member: Table<LocalSubdomain, usize>,
    subdomains: Buffer<layout::Subdomain>,
    panels: Stacked,
    blocks: Stacked,
    full: Stacked,
    by_position: Stacked,
    dual: Stacked,
    product: Stacked,
    primal: Stacked,
    /// Of each that has been factorised, with its coefficient.
    on_host: Table<LocalSubdomain, Option<(HostBlocks, f64)>>,
    pub(crate) dual_problem: Mutex<Option<UploadedProblem>>,
    pub(crate) throughput: Mutex<Throughput>,
    failure: OnceLock<Error>,
}

/// Setting up.
impl OnCard {
    /// Takes the memory. Every subdomain must be [factorised](Self::factorise) before the first solve.
    pub fn new(card: &'static Card, plans: Plans) -> Result<Self> {
        let stacked = |length: fn(&FlatPlan) -> usize| Stacked::new(card, &plans, length);
        let panels = stacked(|plan| plan.head.panels_size as usize)?;
        let blocks = stacked(FlatPlan::blocks_size)?;
        let full = stacked(|plan| plan.head.unknowns as usize)?;
        let dual = stacked(|plan| plan.head.dual_count as usize)?;
        let primal = stacked(|plan| plan.head.primal_count as usize)?;
        let plan_words = Parts::upload(card, plans.distinct.iter().map(|plan| &plan.words[..]))?;
        let describe = |(subdomain, &plan): (LocalSubdomain, &usize)| layout::Subdomain {
            plan: plan_words.address(plan, 0),
            panels: panels.address(subdomain),
            blocks: blocks.address(subdomain),
            full: full.starts[subdomain] as u64,
            dual: dual.starts[subdomain] as u64,
            primal: primal.starts[subdomain] as u64,
        };
        let members = &plans.member_positions;
        Ok(Self {
            card,
            subdomains: Buffer::of(card, &Vec::from_iter(plans.plan_of.entries().map(describe)))?,
            plan_words,
            member_positions: Parts::upload(card, members.iter().flatten().map(Vec::as_slice))?,
            first_member: members
                .iter()
                .scan(0, |end, members| Some(std::mem::replace(end, *end + members.len())))
                .collect(),
            by_position: stacked(|plan| plan.head.unknowns as usize)?,
            product: stacked(|plan| plan.head.dual_count as usize)?,
            panels,
            blocks,
            full,
            dual,
            primal,
            on_host: plans.plan_of.map(|_| None),
            dual_problem: Mutex::new(None),
            throughput: Mutex::default(),
            failure: OnceLock::new(),
            plans,
        })
    }

    fn positions_of(&self, subdomain: LocalSubdomain, member: usize) -> Address {
        if self.plans.member_positions[subdomain].is_empty() {
            self.plan_words.address(self.plans.plan_of[subdomain], self.plans.of(subdomain).positions)
        } else {
            self.member_positions.address(self.first_member[subdomain] + member, 0)
        }
    }

    /// As many as are wanted, if half of the free memory holds their work space.
    fn blocks_that_fit(&self, wanted: usize, numbers_per_block: usize) -> Result<usize> {
        Ok(wanted.min((self.card.free_bytes()? / 2 / (size_of::<f64>() * numbers_per_block.max(1))).max(1)))
    }

    fn assemble(&self, inputs: &[SubdomainInput<'_>]) -> Result<()> {
        let mut assemblies = Vec::new();
        let mut patches = Vec::new();
        for input in inputs {
            let [first_patch, patch_count] = [patches.len() as u32, input.patches.len() as u32];
            assemblies.push(layout::Assembly { subdomain: input.subdomain.0, first_patch, patch_count });
            patches.extend(
                input
                    .patches
                    .iter()
                    .enumerate()
                    .map(|(member, patch)| (patch, self.positions_of(input.subdomain, member))),
            );
        }
        let patches = Patches::upload(self.card, &patches)?;
        let assemblies = Buffer::of(self.card, &assemblies)?;
        let blocks = self
            .blocks_that_fit(inputs.len().min(ASSEMBLING_BLOCKS * self.card.multiprocessors), patches.scratch_size)?;
        let scratch = Buffer::<f64>::new(self.card, blocks * patches.scratch_size)?;
        let arguments = AssembleArguments {
            subdomains: self.subdomains.address(0),
            assemblies: assemblies.address(0),
            patches: patches.descriptions.address(0),
            count: inputs.len() as u64,
            scratch: scratch.address(0),
            scratch_per_block: patches.scratch_size as u64,
        };
        // SAFETY: the panels have the sizes of the plans, and the patches are those for which the plans were made.
        unsafe { self.card.run(Kernel::Assemble, blocks, arguments) }
    }

    /// Returns the first whose matrix is singular, if any is.
    fn eliminate(&self, chosen: &[LocalSubdomain]) -> Result<Option<LocalSubdomain>> {
        let updates_size =
            chosen.iter().map(|&subdomain| self.plans.of(subdomain).head.updates_size as usize).max().unwrap_or(0);
        let blocks =
            self.blocks_that_fit(chosen.len().min(FACTORISING_BLOCKS * self.card.multiprocessors), updates_size)?;
        let updates = Buffer::<f64>::new(self.card, blocks * updates_size)?;
        let numbers = Buffer::of(self.card, &Vec::from_iter(chosen.iter().map(|subdomain| subdomain.0)))?;
        let mut failures = vec![0_u32; chosen.len()];
        let failures_on_card = Buffer::of(self.card, &failures)?;
        let arguments = FactoriseArguments {
            subdomains: self.subdomains.address(0),
            chosen: numbers.address(0),
            count: chosen.len() as u64,
            updates: updates.address(0),
            updates_per_block: updates_size as u64,
            failures: failures_on_card.address(0),
        };
        // SAFETY: panels, blocks and work space have the sizes of the plans.
        unsafe {
            self.card.run(Kernel::Factorise, blocks, arguments)?;
            self.card.run(Kernel::Extend, chosen.len(), arguments)?;
        }
        failures_on_card.read([&mut failures[..]])?;
        Ok(chosen.iter().zip(failures).filter(|&(_, failure)| failure != 0).map(|(&subdomain, _)| subdomain).min())
    }

    /// Assembles and factorises some subdomains. The others keep their factors. Returns the first whose matrix is singular, if any is.
    pub fn factorise(
        &mut self,
        mut inputs: Vec<SubdomainInput<'_>>,
        reporter: &Reporter,
    ) -> Result<Option<LocalSubdomain>> {
        // The blocks take them in turn, so with the costliest first they all end together.
        inputs.sort_by(|a, b| self.plans.of(b.subdomain).operations.total_cmp(&self.plans.of(a.subdomain).operations));
        let mut rest = &inputs[..];
        while !rest.is_empty() {
            reporter.check_deadline()?;
            let before = rest.iter().scan(0, |end, input| Some(std::mem::replace(end, *end + input.numbers())));
            let batch;
            (batch, rest) = rest.split_at(before.take_while(|&numbers| numbers < NUMBERS_PER_BATCH).count());
            reporter.timed("assembly on the GPU", || self.assemble(batch))?;
        }
        let chosen: Vec<LocalSubdomain> = inputs.iter().map(|input| input.subdomain).collect();
        if let Some(singular) = reporter.timed("elimination on the GPU", || self.eliminate(&chosen))? {
            return Ok(Some(singular));
        }

        let mut values = self.blocks.zeros();
        self.blocks.read(&mut values)?;
        let on_host = |&subdomain: &LocalSubdomain| {
            HostBlocks::new(
                self.plans.of(subdomain),
                &values[subdomain],
                self.panels.buffer.clone(),
                self.panels.starts[subdomain],
            )
        };
        let blocks: Vec<HostBlocks> = chosen.iter().map_on_threads(on_host).collect();
        for (input, blocks) in inputs.iter().zip(blocks) {
            self.on_host[input.subdomain] = Some((blocks, input.coefficient));
        }
        Ok(None)
    }
}

/// Solving.
impl OnCard {
    /// Fails if any solve so far has. Such a solve has left its vectors as they were, so its caller must ask.
    pub fn check(&self) -> Result<()> {
        self.failure.get().cloned().map_or(Ok(()), Err)
    }

    pub(crate) fn attempt(&self, work: impl FnOnce() -> Result<()>) {
        if let Err(error) = self.check().and_then(|()| work()) {
            self.failure.get_or_init(|| error);
        }
    }

    pub(crate) fn solve_arguments(&self) -> SolveArguments {
        SolveArguments {
            subdomains: self.subdomains.address(0),
            full: self.full.buffer.address(0),
            by_position: self.by_position.buffer.address(0),
            dual: self.dual.buffer.address(0),
            product: self.product.buffer.address(0),
            primal: self.primal.buffer.address(0),
        }
    }

    fn run(&self, kernel: Kernel) -> Result<()> {
        // SAFETY: the vectors and the panels have the sizes of the plans.
        unsafe { self.card.run(kernel, self.on_host.len(), self.solve_arguments()) }
    }

    fn factorised(&self, subdomain: LocalSubdomain) -> &(HostBlocks, f64) {
        self.on_host[subdomain].as_ref().expect("every subdomain is factorised before the first solve")
    }
}

impl LocalSolvers for OnCard {
    fn coefficient(&self, subdomain: LocalSubdomain) -> f64 {
        self.factorised(subdomain).1
    }

    fn blocks(&self, subdomain: LocalSubdomain) -> &dyn SchurBlocks {
        &self.factorised(subdomain).0
    }

    fn condense(&self, loads: &SubdomainVectors) -> SubdomainVectors {
        let mut shared =
            self.dual.lengths.par_map(|subdomain, duals| vec![0.0; duals + self.primal.lengths[subdomain]]);
        self.attempt(|| {
            self.full.write(loads)?;
            self.run(Kernel::Condense)?;
            let parts = shared.iter_mut().zip(&self.dual.lengths).map(|(shared, &duals)| shared.split_at_mut(duals));
            let (dual, primal): (Vec<_>, Vec<_>) = parts.unzip();
            self.dual.buffer.read(dual)?;
            self.primal.buffer.read(primal)
        });
        shared
    }

    fn recover(&self, loads: &SubdomainVectors, shared: &SubdomainVectors) -> SubdomainVectors {
        let mut solutions = self.full.zeros();
        self.attempt(|| {
            let parts = shared.iter().zip(&self.dual.lengths).map(|(shared, &duals)| shared.split_at(duals));
            let (dual, primal): (Vec<_>, Vec<_>) = parts.unzip();
            self.dual.buffer.write(dual)?;
            self.primal.buffer.write(primal)?;
            self.full.write(loads)?;
            self.run(Kernel::Recover)?;
            self.full.read(&mut solutions)
        });
        solutions
    }

    /// It is always exact.
    fn solve_dual(&self, _: &Layout<'_>, _: &Table<LocalSubdomain, f64>, dual: &mut [f64]) -> SubdomainVectors {
        let mut primal_loads = self.primal.zeros();
        self.attempt(|| {
            self.dual.buffer.write([&*dual])?;
            self.run(Kernel::SolveDual)?;
            self.dual.buffer.read([dual])?;
            self.primal.read(&mut primal_loads)
        });
        primal_loads
    }

    fn add_extensions(&self, _: &Layout<'_>, coarse: &SubdomainVectors, dual: &mut [f64]) {
        self.attempt(|| {
            self.primal
                .buffer
                .write(coarse.iter().zip(&self.primal.lengths).map(|(values, &primals)| &values[..primals]))?;
            self.run(Kernel::ExtensionProduct)?;
            self.product.buffer.add_to(dual)
        });
    }

    fn schur_product(&self, _: &Layout<'_>, x: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; x.len()];
        self.attempt(|| {
            self.dual.buffer.write([x])?;
            self.run(Kernel::SchurProduct)?;
            self.product.buffer.read([&mut product[..]])
        });
        product
    }

    fn lumped_product(&self, _: &Layout<'_>, _: &[f64]) -> Vec<f64> {
        unreachable!("the card keeps no matrix, and so is not chosen for the lumped preconditioner")
    }

    fn offloaded_iteration(&self) -> Option<&dyn OffloadedIteration> {
        Some(self)
    }
}
