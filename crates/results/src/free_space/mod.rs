//! Magnets and coils in free space, [without a mesh of the air](cotree_geometry::free_space).
//!
//! `H` is an [integral over the sources](crate::source_integral) everywhere. A magnet whose permeability is not that of vacuum is itself
//! such a source, through its own `B`. So that is found by passes of
//!
//! ```text
//! B ← B_r + μ H(B)
//! ```
//!
//! of which each gains at least the factor `1 / |μ_r − 1|`. After each pass, `B` is projected on polynomials of the level's degree.

mod projection;

use crate::field::Integrals;
use crate::probes::Prober;
use crate::source_integral::{SourceIntegral, Targets};
use crate::{Field, ModelFacts, Report, integrals, static_report};
use cotree_fem::Problem;
use cotree_fem::solution::{Counts, Solution, Statistics};
use cotree_fem::system::SystemHead;
use cotree_mesh::PatchVectors;
use cotree_model::{Constitutive, MU_0};
use cotree_support::{Error, PatchId, Reporter, Result, Vec3};
use projection::Projection;

/// That of a ball or a cube. It gives the passes their start.
const DEMAGNETISING_FACTOR: f64 = 1.0 / 3.0;

/// Up to this degree, the field in the magnets has three digits, for which one pass will do. Each further degree gains half a digit.
const LAST_EARLY_DEGREE: usize = 2;
const EARLY_TOLERANCE: f64 = 1e-3;

fn permeability(problem: &Problem<'_>, patch: PatchId) -> f64 {
    (MU_0 * problem.material_of(patch).law.typical_reluctivity()).recip()
}

struct Passes {
    count: i32,
    /// The share of `H` that they leave.
    error: f64,
}

/// Those that a level takes.
fn passes(problem: &Problem<'_>) -> Passes {
    let tolerance = EARLY_TOLERANCE * 0.3_f64.powi(problem.mesh.degree().saturating_sub(LAST_EARLY_DEGREE) as i32);
    let susceptibility = problem.mesh.ids().map(|patch| (permeability(problem, patch) - 1.0).abs()).fold(0.0, f64::max);
    let error_after = |passes: i32| DEMAGNETISING_FACTOR * susceptibility.powi(passes + 1);
    let count = (1..).find(|&passes| error_after(passes) <= tolerance).unwrap_or(1);
    Passes { count, error: error_after(count).max(susceptibility * tolerance) }
}

fn sources_of<'a>(field: &'a Field<'a>) -> Result<SourceIntegral<'a>> {
    SourceIntegral::new(field, Targets::Rough).ok_or(Error::solve_failed("these sources need a mesh of the air"))
}

fn remanence_of(problem: &Problem<'_>, patch: PatchId) -> Vec3 {
    problem.material_of(patch).uniform_remanence().unwrap_or(Vec3::ZERO)
}

/// The potential in the magnets.
fn potential(problem: &Problem<'_>, reporter: &Reporter) -> Result<PatchVectors> {
    let patches = &problem.mesh.patches;
    let projection = Projection::new(&patches[PatchId(0)].space);
    let at_the_start = |id: PatchId| remanence_of(problem, id) * (1.0 - DEMAGNETISING_FACTOR);
    let mut potential = patches.par_map(|id, patch| projection.potential(patch, |_| at_the_start(id)));
    for _ in 0..passes(problem).count {
        let field = Field::new(problem, &potential);
        let sources = sources_of(&field)?;
        let next: Result<PatchVectors> = patches.try_par_map(|id, patch| {
            reporter.check_deadline()?;
            let b_at = |point: Vec3| remanence_of(problem, id) + sources.at(point).value * permeability(problem, id);
            Ok(projection.potential(patch, b_at))
        });
        drop(sources);
        potential = next?;
    }
    Ok(potential)
}

/// What one more ampere in a coil adds to the potential.
fn response(problem: &Problem<'_>, coil: usize, given: &PatchVectors, reporter: &Reporter) -> Result<PatchVectors> {
    let mut driven = problem.clone();
    driven.coils[coil].current += 1.0;
    let mut response = potential(&driven, reporter)?;
    for (id, potential) in response.entries_mut() {
        cotree_linalg::add_scaled(potential, -1.0, &given[id]);
    }
    Ok(response)
}

/// With `H = ν (B − B_r)`, the energy of all space is `½ ∫ ν B² = ½ Σ I λ + ½ ∫ ν B_r · B`. This is the second term.
fn energy_of_magnets(field: &Field<'_>) -> f64 {
    let of_patch = |id: PatchId| {
        let patch = &field.mesh.patches[id];
        let grid = patch.grid(0);
        let map = patch.map.on(&grid);
        let b = field.b_on(id, &grid, &map);
        let coercivity = field.material(id).law.field_strength(remanence_of(field.problem, id));
        (0..map.size()).map(|point| 0.5 * coercivity.dot(b.at(point)) * map.volume_at(point)).sum::<f64>()
    };
    field.mesh.ids().map(of_patch).sum()
}

/// The stages from `assemble` to `postproc` in one. `probes` come after those of the model.
pub fn solve(
    problem: &Problem<'_>,
    probes: &[Vec3],
    facts: &ModelFacts,
    reporter: &Reporter,
) -> Result<(Solution, Report)> {
    let coefficients = reporter.timed("field in the magnets", || potential(problem, reporter))?;
    let coils = problem.coils.len();
    let driven = if problem.model.outputs.inductance { coils } else { 0 };
    // The mesh has nothing of the linkages, so the integrals supply them whole.
    let statistics = Statistics {
        ranks: 1,
        flux_linkage: vec![0.0; coils],
        inductance: vec![vec![0.0; coils]; driven],
        ..Statistics::default()
    };
    let solution = Solution {
        system: SystemHead {
            model: problem.model.clone(),
            manufactured: false,
            corrections: Default::default(),
            warnings: Vec::new(),
        },
        counts: Counts::default(),
        statistics,
        responses: (0..driven).map(|coil| response(problem, coil, &coefficients, reporter)).collect::<Result<_>>()?,
        coefficients,
        varying: None,
        circuit: None,
        means: None,
    };
    let mut field = Field::new(problem, &solution.coefficients);
    field.integrals = Some(Integrals { energy: energy_of_magnets(&field), ..integrals::integrate(&field)? });
    let report = static_report(&field, &solution, probes, facts, reporter)?;
    Ok((solution, Report { solver_error: passes(problem).error, ..report }))
}

/// `B` at any point, for pictures.
pub struct AnyPoint<'a>(Prober<'a>);

impl<'a> AnyPoint<'a> {
    pub fn new(field: &'a Field<'a>) -> Self {
        let sources = field.mesh.is_without_air.then(|| SourceIntegral::new(field, Targets::Rough));
        Self(Prober::new(field, sources.flatten()))
    }

    /// Nothing, outside the device.
    pub fn b_at(&self, point: Vec3) -> Option<Vec3> {
        self.0.plain_b(point)
    }

    /// `B` in a round magnet without a mesh of the air, and else nothing. Its own polynomials are poor where its map is all but singular.
    pub fn in_round_magnet(&self, id: PatchId, parameters: [f64; 3]) -> Option<Vec3> {
        /// On a face, the integral would give the field outside.
        const INSIDE: f64 = 0.99;
        let mesh = self.0.field().mesh;
        let map = &mesh.patches[id].map;
        let is_round = mesh.is_without_air && map.knots.iter().any(|knots| knots.degree() > 1);
        let inside = parameters.map(|parameter| 0.5 + INSIDE * (parameter - 0.5));
        is_round.then(|| self.b_at(map.at(inside).position)).flatten()
    }

    /// Nothing, if the air has a mesh.
    pub fn b_and_h_at(&self, point: Vec3) -> Option<[Vec3; 2]> {
        self.0.in_free_space(point).map(|reading| [reading.b, reading.h])
    }
}
