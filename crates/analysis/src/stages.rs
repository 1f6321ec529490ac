//! The six stages, as functions from values to values.
//!
//! Each command reads its files, calls one of these, and writes what it returns. They keep nothing between calls, and say all
//! they have to say to their [`Reporter`]. Each checks the model that it is given against the mesh, since any stage may have been replaced.

use crate::settings::Settings;
use crate::{TearingSource, solve};
use cotree_fem::checks::{self, checked_problem};
use cotree_fem::solution::Solution;
use cotree_fem::{Assembler, Problem, System, mortar};
use cotree_ieti::comm::Communicator;
use cotree_mesh::gauge::{self, Skeleton, Strategy, Tearing, Tree, tree};
use cotree_mesh::graph::ControlGraph;
use cotree_mesh::{MeshedCase, generate, grouping};
use cotree_model::Model;
use cotree_results::{Field, ModelFacts, Report, integrals};
use cotree_solvers::separable::cost;
use cotree_support::{Reporter, Result, Vec3};

/// `mesh-gen`
pub fn mesh_gen(case: Model, reporter: &Reporter) -> Result<MeshedCase> {
    check_physics(draft_mesh(case, reporter)?, reporter)
}

/// The first half of [`mesh_gen`]: a mesh that can be looked at, even if the model names regions or boundaries that it lacks.
pub fn draft_mesh(case: Model, reporter: &Reporter) -> Result<MeshedCase> {
    let mut mesh = generate::generate(&case, reporter)?;
    if !mesh.has_tetrahedra() {
        mesh.subdomains = reporter.timed("grouping", || grouping::group(&mesh, &case, reporter))?;
    }
    reporter.detail(format!("patches: {}, local DOFs: {}", mesh.patches.len(), mesh.local_dofs()));
    reporter.detail(format!("subdomains: {}", mesh.subdomains.count()));
    Ok(MeshedCase { mesh, case })
}

/// The second half. Only a model that comes from its file still knows its lines, so it is checked here first.
pub fn check_physics(mut meshed: MeshedCase, reporter: &Reporter) -> Result<MeshedCase> {
    checks::warn_of_touching_sides(&checked_problem(&meshed, &meshed.case, false, reporter)?, reporter)?;
    if meshed.case.rotor.is_some() {
        mortar::check(&meshed, &meshed.case)?;
    }
    meshed.mesh.warnings = reporter.warnings();
    Ok(meshed)
}

/// `assemble`. The system makes each patch's matrix when it is asked for it.
///
/// `model` is the one that the mesh was made for, perhaps with other materials, sources and outputs.
pub fn assemble<'a>(
    meshed: &'a MeshedCase,
    model: &'a Model,
    manufactured: bool,
    reporter: &Reporter,
) -> Result<Assembler<'a>> {
    reporter.inherit(&meshed.warnings);
    let keeps_grouping = model.meshing.subdomains == meshed.case.meshing.subdomains;
    model.require(
        keeps_grouping,
        &["mesh", "subdomains"],
        "the subdomains are part of the mesh; give the --set to mesh-gen",
    )?;
    // A --set may have taken the symmetry away.
    if model.sectors() > 1 && model.geometry.has_bodies() && !model.differs_only_in_currents_and_angle(&meshed.case) {
        cotree_geometry::check_sectors(model, reporter)?;
    }
    let problem = checked_problem(meshed, model, manufactured, reporter)?;
    checks::warn_of_thin_skins(&problem, &meshed.case, reporter)?;
    Assembler::new(problem, reporter)
}

/// `assemble --matrices auto`. If they are left out, the solve is matrix-free, or assembles each just before it factorises it.
pub fn matrices_are_worth_writing(system: &Assembler<'_>) -> bool {
    /// 64 MB. More would leave the cache in every stage that passes them on, and the solve would hold them all before it begins.
    const MOST_ENTRIES: usize = 8_000_000;
    let problem = &system.problem;
    let representatives =
        system.representatives().entries().filter(|&(patch, &representative)| patch == representative);
    let entries = representatives.map(|(patch, _)| problem.mesh.patches[patch].space.matrix_entries());
    // Newton's method and time steps multiply with them again and again.
    let are_used_once = !problem.is_nonlinear() && !problem.varies();
    let are_too_many = are_used_once && entries.fold(0, usize::saturating_add) > MOST_ENTRIES;
    !problem.mesh.has_tetrahedra() && !are_too_many && !cost::pays(problem, system.representatives())
}

/// `tree-gauge`
pub fn tree_gauge(graph: &ControlGraph<'_>, options: tree::Options, reporter: &Reporter) -> Tree {
    Tree::grow(&Skeleton::new(graph), options, reporter)
}

/// `select-primal`
pub fn select_primal(
    graph: &ControlGraph<'_>,
    tree: &Tree,
    strategy: Strategy,
    reporter: &Reporter,
) -> Result<Tearing> {
    let tearing = gauge::select_primal(&Skeleton::new(graph), tree, strategy)?;
    reporter.detail(format!("primal DOFs: {}, multipliers: {}", tearing.primal_dofs, tearing.multipliers()));
    Ok(tearing)
}

/// `ieti-solve`. Only the first rank gets the coefficients.
pub fn ieti_solve(
    comm: &dyn Communicator,
    meshed: &MeshedCase,
    system: &dyn System,
    tearing: &dyn TearingSource,
    settings: &Settings<'_>,
    reporter: &Reporter,
) -> Result<Solution> {
    let head = system.head();
    reporter.inherit(&head.warnings);
    let problem = checked_problem(meshed, &head.model, head.manufactured, reporter)?;
    solve::solve(comm, &problem, system, tearing, settings, reporter)
}

fn problem_of<'a>(meshed: &'a MeshedCase, solution: &'a Solution, reporter: &Reporter) -> Result<Problem<'a>> {
    let head = &solution.system;
    reporter.inherit(&head.warnings);
    checked_problem(meshed, &head.model, head.manufactured, reporter)
}

/// `postproc`. The `probes` come after those of the model, and are in metres.
pub fn postproc(meshed: &MeshedCase, solution: &Solution, probes: &[Vec3], reporter: &Reporter) -> Result<Report> {
    cotree_results::report(&problem_of(meshed, solution, reporter)?, solution, probes, &ModelFacts::default(), reporter)
}

/// `postproc` on several ranks. They share the integrals over the whole mesh, and the first does the rest and gets the report.
/// Each of the others needs only the coefficients of its own [patches](integrals::patches_of).
pub fn postproc_among(
    comm: &dyn Communicator,
    meshed: &MeshedCase,
    solution: &Solution,
    probes: &[Vec3],
    reporter: &Reporter,
) -> Result<Option<Report>> {
    if comm.size() == 1 || solution.system.varies() {
        return comm.is_first().then(|| postproc(meshed, solution, probes, reporter)).transpose();
    }
    let problem =
        comm.agree(problem_of(meshed, solution, reporter).and_then(|problem| solution.problem_at(&problem, 0)))?;
    let mut field = Field::new(&problem, &solution.coefficients);
    field.integrals = Some(reporter.timed("shared integrals", || integrals::integrate_among(comm, &field))?);
    comm.is_first()
        .then(|| cotree_results::static_report(&field, solution, probes, &ModelFacts::default(), reporter))
        .transpose()
}
