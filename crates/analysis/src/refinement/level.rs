//! One level of the refinement loop: the stages from `assemble` to `postproc`, in memory.
//!
//! In a sweep, the same level is solved again and again. What is still valid is used again:
//!
//! | What | Holds while |
//! |---|---|
//! | Tree and tearing | the mesh is the same |
//! | The loads | only the currents and the rotor's angle have changed |
//! | A subdomain's factors and adaptive constraints | the mesh and its materials are the same, and none of those saturates |
//! | The potentials, from which Newton's start is extrapolated | the mesh is the same |
//!
//! Where there are no such potentials, Newton's method starts from the level below.

use super::gauge::{Gauge, OnDemand};
use super::history::History;
use crate::checkpoint::Checkpoint;
use crate::drivers::newton::LOOSEST_TOLERANCE;
use crate::factor_cache::FactorCache;
use crate::settings::{Device, Estimate, Settings};
use crate::solve;
use cotree_fem::repeated::{KeptLoads, Repeated};
use cotree_fem::solution::Solution;
use cotree_fem::{Assembler, Problem, System};
use cotree_ieti::comm::Alone;
use cotree_ieti::{Adaptive, Options};
use cotree_mesh::{MeshedCase, PatchVectors};
use cotree_model::Model;
use cotree_results::{Field, ModelFacts, Report};
use cotree_support::error::Kind;
use cotree_support::{Reporter, Result, Vec3};
use std::sync::Arc;

/// The solve does not count the mesh, the level before, or the work on the results. Running out would lose all.
const MEMORY_MARGIN: f64 = 1.4;

/// For adaptive constraints. The coarse problem of tetrahedra is large, so a few more iterations cost less than further constraints.
const THRESHOLD_ON_TETRAHEDRA: f64 = 25.0;

pub struct SolvedLevel {
    pub mesh: Arc<MeshedCase>,
    pub gauge: Arc<Gauge>,
    pub solution: Solution,
    pub report: Report,
}

/// What a level is asked to do, beside its mesh.
#[derive(Clone, Copy)]
pub(crate) struct LevelTask<'a> {
    pub probes: &'a [Vec3],
    pub facts: &'a ModelFacts,
    pub tolerance: f64,
    pub below: Option<&'a SolvedLevel>,
    /// Whether a sweep will come back to this level.
    pub will_be_repeated: bool,
    pub device: Device,
}

/// What one level leaves to the next point of a sweep.
pub(crate) struct LevelCache {
    mesh: Arc<MeshedCase>,
    gauge: Arc<Gauge>,
    factors: FactorCache,
    history: History,
    loads: Option<KeptLoads>,
}

struct GivenPotential(PatchVectors);

impl Checkpoint for GivenPotential {
    fn load(&self) -> Result<Option<PatchVectors>> {
        Ok(Some(self.0.clone()))
    }

    fn save(&self, _: usize, _: &PatchVectors) -> Result<()> {
        Ok(())
    }
}

/// The `--tol` of a level. An accuracy needs far fewer digits than the plain pipe gives.
pub fn tolerance(model: &Model, level: usize, accuracy: f64) -> f64 {
    /// Up to this level, which ends most runs, the mesh's error is far larger than these shares of the accuracy.
    const LAST_EARLY_LEVEL: usize = 3;
    const EARLY_SHARE: f64 = 1e-3;
    /// Later levels leave room for a result that is a hundred times weaker than the field that drives it.
    const LATE_SHARE: f64 = 1e-4;
    /// A loop that goes on may be held up by a weaker one still. So each level gains a digit, beginning with these.
    const DIGITS_AT_LEVEL_ZERO: i32 = 2;
    /// The errors of Newton's method and of a harmonic solve are estimated, and go into the uncertainties.
    const ALLOWANCE_FOR_NEWTON: f64 = 100.0;
    const ALLOWANCE_FOR_A_SINE: f64 = 50.0;
    /// Degree 1 is several per cent off anyway.
    const ALLOWANCE_AT_LEVEL_1: f64 = 10.0;
    /// A resonance magnifies the errors of the impedances.
    const ALLOWANCE_FOR_A_CIRCUIT: f64 = 0.2;
    /// The results in a value may cancel to a thousandth, which the errors of their solves do not.
    const ALLOWANCE_FOR_VALUES: f64 = 0.01;

    // The tolerance is relative to the whole field, of which a device in an applied one is a tiny part.
    if model.has_outer_field() {
        return Settings::DEFAULT.tolerance;
    }
    // Cogging is a thousandth of the forces in the gap, and steel drives it.
    let has_a_rotor = model.rotor.is_some();
    let share = if level <= LAST_EARLY_LEVEL && !has_a_rotor { EARLY_SHARE } else { LATE_SHARE };
    let allowances = [
        (model.saturates() && !has_a_rotor, ALLOWANCE_FOR_NEWTON),
        (model.analysis.is_harmonic() && !has_a_rotor, ALLOWANCE_FOR_A_SINE),
        (!model.outputs.values.is_empty(), ALLOWANCE_FOR_VALUES),
        (model.drives_a_coil(), ALLOWANCE_FOR_A_CIRCUIT),
        (level == 1, ALLOWANCE_AT_LEVEL_1),
    ];
    let allowance: f64 = allowances.into_iter().filter_map(|(applies, factor)| applies.then_some(factor)).product();
    let for_level = 1.0 / 10_f64.powi(DIGITS_AT_LEVEL_ZERO + level as i32);
    (allowance * for_level.min(share * accuracy)).clamp(Settings::DEFAULT.tolerance, LOOSEST_TOLERANCE)
}

impl LevelCache {
    /// The mesh of another point, if that is the same.
    pub(crate) fn mesh_for(&self, model: &Model) -> Option<MeshedCase> {
        model
            .differs_only_in_currents_and_angle(&self.mesh.case)
            .then(|| MeshedCase { mesh: self.mesh.mesh.clone(), case: model.clone() })
    }

    fn new(mesh: &Arc<MeshedCase>) -> Self {
        Self {
            mesh: mesh.clone(),
            gauge: Arc::new(Gauge::of(mesh.clone())),
            factors: FactorCache::default(),
            history: History::default(),
            loads: None,
        }
    }

    fn assemble_and_solve(
        &mut self,
        problem: &Problem<'_>,
        task: LevelTask<'_>,
        reporter: &Reporter,
    ) -> Result<Solution> {
        reporter.check_deadline()?;
        if !task.will_be_repeated {
            return self.solve(problem, &Assembler::new(problem.clone(), reporter)?, task, reporter);
        }
        let loads =
            match self.loads.take().filter(|loads| loads.model().differs_only_in_currents_and_angle(problem.model)) {
                Some(loads) => loads,
                None => KeptLoads::of(&Assembler::new(problem.clone(), reporter)?)?,
            };
        reporter.inherit(loads.warnings());
        let solution = self.solve(problem, &Repeated::new(problem, &loads), task, reporter);
        self.loads = Some(loads);
        solution
    }

    fn solve(
        &self,
        problem: &Problem<'_>,
        system: &dyn System,
        task: LevelTask<'_>,
        reporter: &Reporter,
    ) -> Result<Solution> {
        let threshold =
            if problem.mesh.has_tetrahedra() { THRESHOLD_ON_TETRAHEDRA } else { Options::DEFAULT.threshold };
        let settings = Settings {
            // The elements of a level are so thin that the iteration would ask for constraints anyway.
            options: Options { adaptive: Adaptive::On, threshold, ..Options::DEFAULT },
            tolerance: task.tolerance,
            device: task.device,
            factor_cache: task.will_be_repeated.then_some(&self.factors),
            facts: Some(task.facts),
            memory_margin: MEMORY_MARGIN,
            ..Settings::DEFAULT
        };
        let solve = |settings: Settings<'_>| {
            solve::solve(&Alone, problem, system, &OnDemand(&self.gauge, reporter), &settings, reporter)
        };
        // Newton's error is relative, so only from zero would it settle on a field of zero.
        if !problem.is_nonlinear() || !problem.has_sources() || problem.varies() {
            return solve(settings);
        }
        let with_head_start = match (self.history.extrapolate_to(problem.model), task.below) {
            (Some(potential), _) => solve(Settings { checkpoint: Some(&GivenPotential(potential)), ..settings }),
            (None, Some(below)) => {
                let problem = Problem::new(&below.mesh, &below.mesh.case, false, &Reporter::quiet())?;
                let field = Field::new(&problem, &below.solution.coefficients);
                let estimate: &Estimate<'_> = &|points| field.b_at_points(points);
                solve(Settings { estimate: Some(estimate), ..settings })
            }
            (None, None) => return solve(settings),
        };
        match with_head_start {
            // A solve must not fail for the sake of the one before it.
            Err(error) if error.kind == Kind::SolveFailed => reporter.check_deadline().and_then(|()| solve(settings)),
            outcome => outcome,
        }
    }
}

/// `cache` is that of the last point at this level. It becomes this one's if the level will be repeated.
pub(crate) fn solve(
    mut mesh: MeshedCase,
    task: LevelTask<'_>,
    cache: &mut Option<LevelCache>,
    reporter: &Reporter,
) -> Result<SolvedLevel> {
    let inherited = cache.take().filter(|cache| cache.mesh.has_spaces_of(&mesh));
    if let Some(earlier) = &inherited {
        reporter.detail("the mesh, the tree and the factors of unchanged materials are used again");
        // The earlier spaces have their patterns and quadrature tables already.
        for (id, patch) in mesh.mesh.patches.entries_mut() {
            patch.space = earlier.mesh.patches[id].space.clone();
        }
    }
    let mesh = Arc::new(mesh);
    let mut current = inherited.unwrap_or_else(|| LevelCache::new(&mesh));
    let problem = Problem::new(&mesh, &mesh.case, false, reporter)?;
    if mesh.is_without_air {
        let (solution, report) = cotree_results::free_space::solve(&problem, task.probes, task.facts, reporter)?;
        return Ok(SolvedLevel { mesh: mesh.clone(), gauge: current.gauge, solution, report });
    }
    let solution = current.assemble_and_solve(&problem, task, reporter)?;
    reporter.check_deadline()?;
    let report = cotree_results::report(&problem, &solution, task.probes, task.facts, reporter)?;

    let gauge = current.gauge.clone();
    if task.will_be_repeated {
        if report.newton_steps > 0 && solution.varying.is_none() {
            current.history.add(&mesh.case, solution.coefficients.clone());
        }
        *cache = Some(current);
    }
    Ok(SolvedLevel { mesh, gauge, solution, report })
}
