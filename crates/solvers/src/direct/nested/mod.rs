//! The coarse problem, solved by the method itself on [clusters](cotree_mesh::clusters) of subdomains.
//!
//! The coarse matrix is a sum over the subdomains, as a stiffness matrix is over elements. So it can be torn in turn:
//!
//! | In the method | One level up |
//! |---|---|
//! | Element | Subdomain |
//! | Subdomain | Cluster |
//! | Unknown | Coarse unknown |
//! | Primal unknown | One on the clusters' wire basket |
//!
//! All ranks share the clusters, and only their far smaller coarse problem is left to the first. Each coarse solve is an
//! iteration, which goes on until the outer one cannot tell it from an exact solve. If it fails, the whole coarse matrix is
//! factorised after all.

mod census;
mod cluster;
#[cfg(test)]
mod tests;

use super::coarse::{ConstraintRows, DirectCoarse};
use census::Census;
use cluster::{Cluster, as_subdomain};
use cotree_ieti::coarse::Element;
use cotree_ieti::comm::{Communicator, Message};
use cotree_ieti::{CoarseMethod, CoarseSolver, Layout, OnThreads, Options, Solver};
use cotree_linalg::dense::NotPositive;
use cotree_mesh::clusters::Clusters;
use cotree_mesh::partition::in_runs;
use cotree_support::os::memory;
use cotree_support::{
    ClusterId, CoarseUnknown, Error, LocalSubdomain, Parallel, Reporter, Result, SubdomainId, Table, Vec3,
};
use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The inner tolerance is this share of the outer one. The unconstrained field may be far larger than the solution.
const SHARE_OF_TOLERANCE: f64 = 1e-3;
const TIGHTEST_TOLERANCE: f64 = 1e-13;
/// Conjugate gradients need an operator that is nearly the same in every step.
const LOOSEST_TOLERANCE: f64 = 1e-4;

/// With adaptive constraints, an iteration that takes longer has gone wrong.
const MOST_ITERATIONS: usize = 300;

pub struct NestedCoarse<'a> {
    /// For the whole coarse problem.
    direct: &'a DirectCoarse,
    clusters: Clusters,
    subdomain_ranks: &'a Table<SubdomainId, usize>,
    cluster_ranks: Table<ClusterId, usize>,
    /// The coarse unknowns after these are adaptive constraints.
    primal_count: usize,
    /// For the clusters' own coarse problem.
    top: DirectCoarse,
    options: Options,
    reporter: &'a Reporter,
    quiet: Reporter,
}

fn singular(_: NotPositive) -> Error {
    Error::solve_failed("a matrix is singular to rounding")
}

impl<'a> NestedCoarse<'a> {
    pub fn new(layout: &'a Layout<'_>, direct: &'a DirectCoarse, clusters: Clusters, reporter: &'a Reporter) -> Self {
        let sizes: Vec<f64> = clusters.members.iter().map(|members| members.len() as f64).collect();
        let center = |members: &Vec<SubdomainId>| {
            members.iter().map(|&subdomain| direct.centers[subdomain]).sum::<Vec3>() / members.len() as f64
        };
        Self {
            direct,
            subdomain_ranks: &layout.owners,
            cluster_ranks: in_runs(&sizes, layout.comm.size()).into(),
            primal_count: layout.primal_count,
            top: DirectCoarse { centers: clusters.members.iter().map(center).collect() },
            options: Options { max_iterations: MOST_ITERATIONS, ..Options::DEFAULT },
            clusters,
            reporter,
            quiet: Reporter::quiet(),
        }
    }

    /// Sends each element to the rank of its cluster, and returns those of this rank's clusters.
    fn collect(&self, comm: &dyn Communicator, elements: &[Element]) -> BTreeMap<ClusterId, Vec<Element>> {
        let rank_for = |subdomain: SubdomainId| self.cluster_ranks[self.clusters.of_subdomain[subdomain]];
        let mut parcels: BTreeMap<usize, Vec<&Element>> = BTreeMap::new();
        for (subdomain, &rank) in self.subdomain_ranks.entries() {
            if rank == comm.rank() {
                parcels.entry(rank_for(subdomain)).or_default();
            } else if rank_for(subdomain) == comm.rank() {
                parcels.entry(rank).or_default();
            }
        }
        for element in elements {
            parcels.entry(rank_for(element.subdomain)).or_default().push(element);
        }
        let mut held: Vec<Element> = parcels.remove(&comm.rank()).into_iter().flatten().cloned().collect();
        let outgoing: Vec<_> = parcels.into_iter().map(|(rank, content)| Message { rank, content }).collect();
        held.extend(comm.exchange::<_, Vec<Element>>(&outgoing).into_iter().flatten());

        held.sort_by_key(|element| element.subdomain);
        let mut by_cluster: BTreeMap<ClusterId, Vec<Element>> = BTreeMap::new();
        for element in held {
            by_cluster.entry(self.clusters.of_subdomain[element.subdomain]).or_default().push(element);
        }
        by_cluster
    }

    /// It succeeds or fails on all ranks.
    fn tear(&'a self, comm: &'a dyn Communicator, size: usize, elements: &[Element]) -> Result<TornAgain<'a>> {
        let clusters: Vec<Cluster> =
            Vec::from_iter(self.collect(comm, elements)).into_iter().map_on_threads(Cluster::new).collect();
        let census = Census::take(comm, size, clusters.iter().map(Cluster::membership));

        let condense = |cluster: Cluster| cluster.condense(&census, &self.direct.centers);
        let condensed: std::result::Result<Vec<_>, _> = clusters.into_iter().map_on_threads(condense).collect();
        let condensed = comm.agree(condensed.map_err(singular))?;

        let mut is_primal = census.wire_basket(self.primal_count);
        let loose: Vec<CoarseUnknown> =
            condensed.iter().flat_map_on_threads(|cluster| cluster.loose(&is_primal)).collect();
        census::mark_everywhere(comm, &mut is_primal, &loose);
        let numbering = census::number(&is_primal);

        let parts: std::result::Result<Vec<_>, _> = condensed
            .into_iter()
            .map_on_threads(|cluster| cluster.tear(&census, &numbering, self.primal_count))
            .collect();
        let parts = comm.agree(parts.map_err(singular))?;
        let couplings: BTreeMap<SubdomainId, _> =
            parts.iter().map(|part| (as_subdomain(part.id), &part.coupling)).collect();
        let ranks = self.cluster_ranks.to_vec().into();
        let layout = Layout::new(comm, ranks, numbering.iter().flatten().count(), |id| couplings[&id].clone());
        let subdomains = parts.iter().map(|part| part.subdomain.clone()).collect();

        let above = Above { layout, top: &self.top, reporter: &self.quiet };
        let solver = SolverAbove::try_new(above, |above| {
            Solver::new(&above.layout, OnThreads(subdomains), above.top, self.options, above.reporter)
        })?;
        let numbers_held = parts.iter().map(|part| part.numbers_held).sum();
        Ok(TornAgain { solver, census, unknowns: parts.into_iter().map(|part| part.unknowns).collect(), numbers_held })
    }

    /// Falls back on the whole factorisation, if the first rank can hold that.
    fn give_up(&'a self, comm: &'a dyn Communicator, size: usize, elements: &[Element], cause: &Error) -> Strategy<'a> {
        self.reporter
            .warn_in_passing(&format!("the coarse problem is factorised whole, since on its clusters: {cause}"));
        let unknowns = elements.iter().map(|element| (element.subdomain, element.unknowns.clone())).collect();
        let bytes = size_of::<f64>() * self.direct.numbers(comm, size, unknowns, &ConstraintRows::default());
        let fits = memory::require(bytes as f64, 1, "the coarse problem", "use mesh-gen with fewer --subdomains");
        let whole = comm
            .agree(fits)
            .and_then(|()| comm.agree(self.direct.prepare(comm, size, elements.to_vec()).map_err(singular)));
        whole.inspect_err(|error| self.reporter.warn_in_passing(&error.message)).map_or(Strategy::None, Strategy::Whole)
    }
}

impl CoarseMethod for NestedCoarse<'_> {
    fn prepare<'a>(
        &'a self,
        comm: &'a dyn Communicator,
        size: usize,
        elements: Vec<Element>,
    ) -> std::result::Result<Box<dyn CoarseSolver + 'a>, NotPositive> {
        let way = match self.tear(comm, size, &elements) {
            Ok(torn) => Strategy::Torn(Box::new(torn)),
            Err(cause) => self.give_up(comm, size, &elements, &cause),
        };
        if matches!(way, Strategy::None) {
            return Err(NotPositive);
        }
        Ok(Box::new(Nested {
            method: self,
            comm,
            elements,
            state: NestedState { way, tolerance: TIGHTEST_TOLERANCE }.into(),
        }))
    }
}

/// What the solver one level up borrows.
struct Above<'a> {
    layout: Layout<'a>,
    top: &'a DirectCoarse,
    reporter: &'a Reporter,
}

self_cell::self_cell!(
    struct SolverAbove<'a> {
        owner: Above<'a>,
        #[not_covariant]
        dependent: Solver,
    }
);

/// The coarse problem, torn.
struct TornAgain<'a> {
    solver: SolverAbove<'a>,
    census: Census,
    /// Those of each of this rank's clusters.
    unknowns: Table<LocalSubdomain, Vec<CoarseUnknown>>,
    numbers_held: usize,
}

impl TornAgain<'_> {
    /// Returns the number of iterations. A failure leaves the load as it was.
    fn solve(
        &mut self,
        comm: &dyn Communicator,
        values: &mut Table<CoarseUnknown, f64>,
        tolerance: f64,
    ) -> Result<usize> {
        // The clusters that have an unknown take equal shares of its load, and give equal shares of its value.
        let Self { solver, census, unknowns, .. } = self;
        let share = |unknown: CoarseUnknown| (census.clusters(unknown) as f64).recip();
        let mut load = values.clone();
        comm.sum(&mut load);
        let loads =
            unknowns.par_map(|_, unknowns| unknowns.iter().map(|&unknown| share(unknown) * load[unknown]).collect());
        let solved = solver.with_dependent_mut(|_, solver| solver.solve(&loads, tolerance))?;

        values.fill(0.0);
        for (unknowns, solution) in unknowns.iter().zip(&solved.values) {
            for (&unknown, value) in unknowns.iter().zip(solution) {
                values[unknown] += share(unknown) * value;
            }
        }
        comm.sum(values);
        Ok(solved.residuals.len() - 1)
    }
}

enum Strategy<'a> {
    Torn(Box<TornAgain<'a>>),
    Whole(Box<dyn CoarseSolver + 'a>),
    /// Neither has worked.
    None,
}

struct NestedState<'a> {
    way: Strategy<'a>,
    tolerance: f64,
}

struct Nested<'a> {
    method: &'a NestedCoarse<'a>,
    comm: &'a dyn Communicator,
    /// Of this rank's subdomains, in case the iteration fails.
    elements: Vec<Element>,
    state: Mutex<NestedState<'a>>,
}

impl<'a> Nested<'a> {
    fn state(&self) -> MutexGuard<'_, NestedState<'a>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl CoarseSolver for Nested<'_> {
    fn solve(&self, comm: &dyn Communicator, values: &mut Table<CoarseUnknown, f64>) {
        let NestedState { way, tolerance } = &mut *self.state();
        if let Strategy::Torn(torn) = way {
            match torn.solve(comm, values, *tolerance) {
                Ok(iterations) => return self.method.reporter.detail(format!("steps on the clusters: {iterations}")),
                Err(cause) => *way = self.method.give_up(self.comm, values.len(), &self.elements, &cause),
            }
        }
        match way {
            Strategy::Whole(whole) => whole.solve(comm, values),
            // The outer iteration breaks down on that.
            _ => values.fill(f64::NAN),
        }
    }

    fn set_tolerance(&self, tolerance: f64) {
        self.state().tolerance = (SHARE_OF_TOLERANCE * tolerance).clamp(TIGHTEST_TOLERANCE, LOOSEST_TOLERANCE);
    }

    fn stored_numbers(&self) -> usize {
        match &self.state().way {
            Strategy::Torn(torn) => torn.numbers_held + torn.solver.with_dependent(|_, solver| solver.coarse_numbers()),
            Strategy::Whole(whole) => whole.stored_numbers(),
            Strategy::None => 0,
        }
    }
}
