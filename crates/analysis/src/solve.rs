//! From a system to its solution, on one rank or many: sets a discretisation up, and runs the model's analysis on it.

use crate::discretisation::coarse::CoarsePlan;
use crate::discretisation::factorisation::{Factored, Factorisation};
use crate::discretisation::matrix_free::{self, MatrixFree};
use crate::discretisation::{
    Discretisation, LocalMethod, Partition, Shift, Steel, TangentSolver, TearingSource, budget, device, load_balancing,
    on_card, tetrahedra,
};
use crate::drivers::{self, SolvedFields, Start};
use crate::factor_cache::FactorCache;
use crate::settings::{Device, Settings};
use cotree_fem::elements::Patches;
use cotree_fem::solution::Solution;
use cotree_fem::system::WithMatrices;
use cotree_fem::tetrahedra::Tetrahedra;
use cotree_fem::{Problem, System, SystemHead};
use cotree_gpu::{Card, OnCard};
use cotree_ieti::comm::Communicator;
use cotree_ieti::{OnThreads, Solver, WarmStart};
use cotree_mesh::gauge::conductors::Conductors;
use cotree_mesh::gauge::{Skeleton, Tearing};
use cotree_mesh::graph::ControlGraph;
use cotree_solvers::direct::coarse::DirectCoarse;
use cotree_solvers::separable::local::Problems;
use cotree_support::{Reporter, Result};

/// The tearing with the unknowns of eddy currents, if there are any.
fn with_conductors(problem: &Problem<'_>, tearing: &Tearing) -> Option<Tearing> {
    problem.conducts().then(|| {
        let graph = ControlGraph::new(problem.mesh);
        Conductors::new(&Skeleton::new(&graph), &problem.conductivities()).add_to(tearing)
    })
}

/// What all kinds of local solver start from.
struct SetUp<'a> {
    partition: &'a Partition<'a>,
    system: &'a dyn System,
    coarse: &'a CoarsePlan<'a>,
    settings: &'a Settings<'a>,
    reporter: &'a Reporter,
}

impl SetUp<'_> {
    fn solve_directly(&self) -> Result<Solution> {
        let &Self { partition, system, coarse, settings, reporter } = self;
        let comm = partition.comm();
        let cache = settings.factor_cache;
        reporter.check_deadline()?;
        let factorisation =
            reporter.timed("ordering", || Factorisation::plan(partition, system.representatives(), settings));
        // Cached factors have their memory already.
        if cache.is_none_or(FactorCache::is_empty) {
            let margin = settings.memory_margin;
            comm.agree(budget::check_memory(
                partition,
                &factorisation,
                system,
                coarse.numbers(partition),
                margin,
                reporter,
            ))?;
        }
        reporter.check_deadline()?;
        let steel = Steel::new(partition);
        let start = reporter.timed("start", || Start::new(partition, &steel, settings))?;
        let shift = Shift::new(partition.problem, drivers::first_shift(partition.problem));

        // It fits the cache as that is now, and so must not outlast a factorisation that fails halfway.
        let warm_start = cache.and_then(|cache| cache.warm_start().take());
        let factorise =
            || factorisation.run(system, &|patch| start.first_tangent(&steel, patch), shift, cache, reporter);
        let Factored { subdomains, patches, are_new } = comm.agree(reporter.timed("factorisation", factorise))?;
        let warm_start = warm_start.map(|warm_start| warm_start.after_changes(&are_new));
        let local = LocalMethod::Direct(OnThreads(subdomains), &factorisation);
        let ieti =
            Solver::with_warm_start(&partition.layout, local, coarse.method(), settings.options, warm_start, reporter)?;
        let solver = TangentSolver { partition, ieti, products: None, reporter };

        let (solution, warm_start) = self.analyse(Discretisation::new(solver, patches, shift, steel)?, start)?;
        if let Some(cache) = cache {
            *cache.warm_start() = Some(warm_start);
        }
        Ok(solution)
    }

    /// Nothing, unless every rank has a card that holds its factors.
    fn take_a_card(&self) -> Result<Option<OnCard>> {
        let &Self { partition, settings, reporter, .. } = self;
        let comm = partition.comm();
        let card = comm.agree(reporter.timed("waking the GPU", || device::find_card(comm.rank(), settings.device)))?;
        let (Some(card), false) = (card, comm.any(card.is_none())) else { return Ok(None) };
        let plans = reporter.timed("ordering", || on_card::plan(partition));
        let allocated = comm.agree(reporter.timed("memory of the GPU", || on_card::allocate(card, plans, reporter)));
        Ok(allocated
            .inspect_err(|error| reporter.warn_in_passing(&format!("the solve runs on the CPU, since {error}")))
            .ok())
    }

    fn solve_on_card(&self, mut card: OnCard) -> Result<Solution> {
        let &Self { partition, system, coarse, settings, reporter } = self;
        let comm = partition.comm();
        let has_matrix = on_card::patches_with_matrices(partition, system);
        let coarse_numbers = coarse.numbers(partition);
        comm.agree(budget::check_memory_beside_a_card(
            partition,
            &has_matrix,
            coarse_numbers,
            settings.memory_margin,
            reporter,
        ))?;
        let steel = Steel::new(partition);
        let start = reporter.timed("start", || Start::new(partition, &steel, settings))?;
        let shift = Shift::new(partition.problem, drivers::first_shift(partition.problem));

        let first_tangents = |patch| start.first_tangent(&steel, patch);
        let factorise = || on_card::factorise_all(&mut card, partition, system, &first_tangents, shift, reporter);
        let patches = comm.agree(reporter.timed("factorisation", factorise))?;
        let ieti = Solver::new(
            &partition.layout,
            LocalMethod::Card(Box::new(card)),
            coarse.method(),
            settings.options,
            reporter,
        )?;
        let solver = TangentSolver { partition, ieti, products: None, reporter };
        let (solution, _) = self.analyse(Discretisation::new(solver, patches, shift, steel)?, start)?;
        Ok(solution)
    }

    fn solve_matrix_free(&self, problems: Vec<Problems>) -> Result<Solution> {
        let &Self { partition, system, coarse, settings, reporter } = self;
        reporter.detail("local solver: matrix-free");
        let prepare = || MatrixFree::new(partition, system, problems, coarse.numbers(partition), reporter);
        let (products, Factored { subdomains, patches, .. }) =
            partition.comm().agree(reporter.timed("diagonalisation", prepare))?;
        let ieti = Solver::new(
            &partition.layout,
            LocalMethod::MatrixFree(OnThreads(subdomains)),
            coarse.method(),
            settings.options,
            reporter,
        )?;
        let solver = TangentSolver { partition, ieti, products: Some(products), reporter };
        let discretisation = Discretisation::new(solver, patches, Shift::default(), Steel::new(partition))?;
        let (solution, _) = self.analyse(discretisation, Start::Zero)?;
        Ok(solution)
    }

    fn solve_on_tetrahedra(&self, elements: &Tetrahedra<'_>) -> Result<Solution> {
        let &Self { partition, system, coarse, settings, reporter } = self;
        let comm = partition.comm();
        let of_bricks = (1 + partition.problem.model.analysis.instants().len()) * partition.problem.mesh.local_dofs();
        comm.agree(budget::require(
            partition,
            tetrahedra::numbers(partition) + of_bricks,
            settings.memory_margin,
            reporter,
        ))?;
        let steel = Steel::new(partition);
        let start = reporter.timed("start", || Start::new(partition, &steel, settings))?;
        let shift = Shift::new(partition.problem, drivers::first_shift(partition.problem));

        let first_tangents = |patch| start.first_tangent(&steel, patch);
        let factorise = || tetrahedra::factorise_all(elements, partition, system, &first_tangents, shift, reporter);
        let Factored { subdomains, patches, .. } = comm.agree(reporter.timed("factorisation", factorise))?;
        let local = LocalMethod::Tetrahedra(OnThreads(subdomains));
        let ieti = Solver::new(&partition.layout, local, coarse.method(), settings.options, reporter)?;
        let solver = TangentSolver { partition, ieti, products: None, reporter };
        let (solution, _) = self.analyse(Discretisation::new(solver, patches, shift, steel)?, start)?;
        Ok(solution)
    }

    fn analyse(&self, mut discretisation: Discretisation<'_>, start: Start) -> Result<(Solution, WarmStart)> {
        let SolvedFields { coefficients, responses, varying, circuit, means } =
            drivers::run(&mut discretisation, start, self.settings)?;
        if self.settings.estimates_condition {
            discretisation.estimate_condition();
        }
        let (statistics, warm_start) = discretisation.finish();
        let system = SystemHead { warnings: self.reporter.warnings(), ..self.system.head().clone() };
        Ok((
            Solution {
                statistics,
                system,
                counts: self.partition.counts(),
                coefficients,
                responses,
                varying,
                circuit,
                means,
            },
            warm_start,
        ))
    }
}

/// Lets a GPU that is asked for start up while the caller reads its input.
pub fn wake(device: Device, rank: usize) {
    if device == Device::Gpu {
        Card::wake(rank);
    }
}

/// Only the first rank gets the coefficients.
pub fn solve(
    comm: &dyn Communicator,
    problem: &Problem<'_>,
    system: &dyn System,
    source: &dyn TearingSource,
    settings: &Settings<'_>,
    reporter: &Reporter,
) -> Result<Solution> {
    if !tetrahedra::are_wanted(problem, system, settings) {
        return solve_on_patches(comm, problem, system, source, settings, reporter);
    }
    // The air round a device has no hole, so any tree will do.
    let needs_the_tree = !(source.is_left_open() && cotree_geometry::fills_its_air(problem.model));
    let of_patches = needs_the_tree.then(|| source.part(comm, &|_| true)).transpose()?;
    match of_patches.as_deref() {
        Some(tearing) if tearing.belts > 0 => solve_on_patches(comm, problem, system, tearing, settings, reporter),
        tearing => solve_on_tetrahedra(comm, problem, system, tearing, settings, reporter),
    }
}

fn solve_on_tetrahedra(
    comm: &dyn Communicator,
    problem: &Problem<'_>,
    system: &dyn System,
    of_patches: Option<&Tearing>,
    settings: &Settings<'_>,
    reporter: &Reporter,
) -> Result<Solution> {
    if settings.device == Device::Gpu {
        reporter.warn_in_passing("the solve runs on the CPU, since its elements are tetrahedra");
    }
    let elements = reporter.timed("functions of a tetrahedron", || Tetrahedra::new(problem));
    let tearing = reporter.timed("tearing of the tetrahedra", || elements.tearing(of_patches));
    let owners = reporter.timed("load balancing", || load_balancing::owners(comm, problem, &tearing, None))?;
    let partition = Partition::new(comm, problem, &elements, &tearing, owners);
    let direct = DirectCoarse { centers: problem.mesh.subdomain_centers() };
    let coarse = CoarsePlan::Direct(&direct);
    SetUp { partition: &partition, system, coarse: &coarse, settings, reporter }.solve_on_tetrahedra(&elements)
}

fn solve_on_patches(
    comm: &dyn Communicator,
    problem: &Problem<'_>,
    system: &dyn System,
    source: &dyn TearingSource,
    settings: &Settings<'_>,
    reporter: &Reporter,
) -> Result<Solution> {
    let is_matrix_free = matrix_free::is_wanted(problem, system, settings)?;
    let wants_a_card = device::wants_a_card(comm, problem, system, settings)?;
    let completed = WithMatrices::new(problem, system);
    let completed = if is_matrix_free { completed.remembering() } else { completed };
    let system = if system.has_matrices() { system } else { &completed };

    let representatives = (!is_matrix_free).then(|| system.representatives());
    let owners = reporter.timed("load balancing", || load_balancing::owners(comm, problem, source, representatives))?;
    // The unknowns of conductors and the mortar are worked out for the whole mesh.
    let needs_all = problem.conducts() || problem.model.rotor.is_some();
    let rank = comm.rank();
    let tearing = source.part(comm, &|subdomain| needs_all || owners[subdomain] == rank)?;
    let widened = reporter.timed("conductors", || with_conductors(problem, &tearing));
    // What a cache holds is for one tearing, and conductors change that.
    let settings = &Settings { factor_cache: settings.factor_cache.filter(|_| widened.is_none()), ..*settings };

    let elements = Patches(problem);
    let partition = Partition::new(comm, problem, &elements, widened.as_ref().unwrap_or(&tearing), owners);
    let direct = DirectCoarse { centers: problem.mesh.subdomain_centers() };
    let coarse = CoarsePlan::new(&partition, &direct, settings, reporter)?;
    let set_up = SetUp { partition: &partition, system, coarse: &coarse, settings, reporter };
    if wants_a_card && let Some(card) = set_up.take_a_card()? {
        return set_up.solve_on_card(card);
    }
    if is_matrix_free && let Some(problems) = matrix_free::problems(&partition, settings)? {
        let outcome = set_up.solve_matrix_free(problems);
        if !matrix_free::gives_way(comm, &outcome, settings, reporter) {
            return outcome;
        }
    }
    set_up.solve_directly()
}
