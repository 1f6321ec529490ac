//! The loads and the Dirichlet values at one time.

use super::equations::Equations;
use cotree_fem::{Corrections, FixedSources};
use cotree_linalg::MaybeZero;
use cotree_mesh::graph::ControlGraph;
use cotree_model::Instant;
use cotree_support::{LocalPatch, Reporter, Result, Table};
use std::cell::Cell;

/// A patch's fixed load and its Dirichlet values.
type FixedValues = Table<LocalPatch, [MaybeZero; 2]>;

pub(crate) struct VaryingSources<'a> {
    graph: ControlGraph<'a>,
    /// Those of the system, if they hold at all times after the start. Else they are assembled from the case.
    steady: Option<FixedValues>,
    has_warned: Cell<bool>,
}

impl<'a> VaryingSources<'a> {
    pub(crate) fn new(equations: &Equations<'a>, has_varying_fields: bool) -> Self {
        let of_system =
            || equations.patches.map(|patch| [&patch.sources.fixed_load, &patch.sources.dirichlet].map(Clone::clone));
        Self {
            graph: ControlGraph::new(equations.partition.problem.mesh),
            steady: (!has_varying_fields).then(of_system),
            has_warned: Cell::new(false),
        }
    }

    /// Gives the equations the fixed load and the Dirichlet values of an instant, and returns its currents.
    pub(crate) fn set(&self, equations: &mut Equations<'_>, instant: Instant, reporter: &Reporter) -> Result<Vec<f64>> {
        let partition = equations.partition;
        let assemble = || {
            let problem = partition.problem.at(instant)?;
            let quiet = Reporter::quiet();
            let fixed = FixedSources::new(&problem, &self.graph, &mut Corrections::new(), &quiet)?;
            // Later times would repeat them with other figures.
            if !quiet.warnings().is_empty() && !self.has_warned.replace(true) {
                for warning in quiet.warnings() {
                    reporter.warn(warning);
                }
            }
            partition.patches.try_par_map(|element, _| {
                let patches = || partition.patches_of(element);
                let loads: Vec<MaybeZero> = patches().map(|id| fixed.load(&problem, id)).collect::<Result<_>>()?;
                let boundary_values = partition.boundary_values_from(element, patches().map(|id| fixed.dirichlet(id)));
                Ok([partition.load_from(element, loads.into_iter()), boundary_values])
            })
        };
        let fixed = match &self.steady {
            Some(steady) if instant != Instant::Rest => steady.clone(),
            _ => partition.comm().agree(reporter.timed("sources", assemble))?,
        };
        for (patch, [load, dirichlet]) in equations.patches.iter_mut().zip(fixed) {
            patch.sources.fixed_load = load;
            patch.sources.dirichlet = dirichlet;
        }
        partition.problem.model.currents_at(instant)
    }
}
