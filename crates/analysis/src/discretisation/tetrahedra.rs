//! Sets up a solve whose elements are [tetrahedra](cotree_fem::tetrahedra). Each is a subdomain, with a dense matrix.

use super::factorisation::{Factored, FirstTangents, singular};
use super::partition::Partition;
use super::patch::{PatchEquations, Shift};
use crate::settings::{CoarseChoice, LocalSolverChoice, Settings};
use cotree_fem::tetrahedra::Tetrahedra;
use cotree_fem::{Problem, Sources, System};
use cotree_ieti::Subdomain;
use cotree_solvers::small::SmallSolver;
use cotree_support::{LocalPatch, LocalSubdomain, Reporter, Result};
use std::mem::take;
use std::sync::Arc;

/// Else the bricks are solved as any patches are: if the system brings their matrices, or a flag asks for a method that only they have.
pub(crate) fn are_wanted(problem: &Problem<'_>, system: &dyn System, settings: &Settings<'_>) -> bool {
    let brings_matrices = system.has_matrices() && !system.follows_its_case();
    let needs_patches =
        settings.local_solver == LocalSolverChoice::MatrixFree || settings.coarse == CoarseChoice::Nested;
    problem.mesh.has_tetrahedra() && !brings_matrices && !needs_patches
}

/// How many numbers the matrices and the factors of this rank will take.
pub(crate) fn numbers(partition: &Partition<'_>) -> usize {
    /// For each pair of a tetrahedron's functions: half a number in its matrix, and the rest in the inverses.
    const PER_PAIR: f64 = 1.6;
    let pairs: usize = partition.patches.ids().map(|element| partition.size(element).pow(2)).sum();
    (PER_PAIR * pairs as f64) as usize
}

fn sources(partition: &Partition<'_>, system: &dyn System, element: LocalPatch) -> Result<Sources> {
    let mut of_patches: Vec<Sources> =
        partition.patches_of(element).map(|id| system.sources(id)).collect::<Result<_>>()?;
    let coils = 0..of_patches[0].coil_loads.len();
    Ok(Sources {
        coefficient: of_patches[0].coefficient,
        fixed_load: partition.load_from(element, of_patches.iter_mut().map(|patch| take(&mut patch.fixed_load))),
        dirichlet: partition
            .boundary_values_from(element, of_patches.iter_mut().map(|patch| take(&mut patch.dirichlet))),
        coil_loads: coils
            .map(|coil| {
                partition.load_from(element, of_patches.iter_mut().map(|patch| take(&mut patch.coil_loads[coil])))
            })
            .collect(),
    })
}

pub(super) fn factorise(
    partition: &Partition<'_>,
    element: LocalPatch,
    equations: &PatchEquations,
    shift: Shift,
) -> Result<Subdomain> {
    let subdomain = LocalSubdomain(element.0);
    let solver = SmallSolver::new(equations.shifted_matrix(shift), partition.dofs(subdomain));
    let solver = solver.map_err(|_| singular(partition, subdomain))?;
    Ok(Subdomain { coefficient: solver.stiffness(), solver: Arc::new(solver) })
}

pub(crate) fn factorise_all(
    tetrahedra: &Tetrahedra<'_>,
    partition: &Partition<'_>,
    system: &dyn System,
    first_tangents: &FirstTangents<'_>,
    shift: Shift,
    reporter: &Reporter,
) -> Result<Factored> {
    let factorised = partition.patches.try_par_map(|element, &first| {
        reporter.check_deadline()?;
        let matrix =
            first_tangents(element).map_or_else(|| tetrahedra.matrix(first), |tangent| Ok(Arc::new(tangent.matrix)))?;
        let mut equations = PatchEquations::new(partition, element, sources(partition, system, element)?, Some(matrix));
        equations.mass = tetrahedra.mass(first)?;
        factorise(partition, element, &equations, shift).map(|subdomain| (subdomain, equations))
    })?;
    let (subdomains, patches): (Vec<_>, Vec<_>) = factorised.into_iter().unzip();
    Ok(Factored {
        are_new: subdomains.iter().map(|_| true).collect(),
        subdomains: subdomains.into(),
        patches: patches.into(),
    })
}
