//! What a solve will cost, and which rank bears it.

use super::families::Families;
use crate::assembly::Problem;
use crate::comm::partition::{self, Vertex};
use crate::comm::{self, Communicator};
use crate::gauge::{PatchDofs, Tearing};
use crate::ieti::local::rims;
use crate::ieti::{Layout, Solver};
use crate::linalg::trapezoid::Trapezoid;
use crate::mesh::Patch;
use crate::support::{memory, notes};
use crate::{Result, Vec3};
use std::collections::HashSet;
use std::sync::Arc;

/// The rank of each patch.
pub fn owners(comm: &dyn Communicator, problem: &Problem<'_>, tearing: &Tearing) -> Vec<usize> {
    /// Steel is factorised in every Newton step, and air once, but both take part in every iteration.
    const STEEL: f64 = 3.0;
    let vertex = |(patch, dofs): (&Patch, &PatchDofs)| {
        let factor = if problem.materials[patch.region].curve().is_some() { STEEL } else { 1.0 };
        Vertex {
            cost: factor * (patch.space.edge_count() as f64).powi(2),
            neighbours: dofs.interfaces.iter().map(|face| (face.neighbour.index(), face.edges.len())).collect(),
        }
    };
    partition::owners(comm, &problem.mesh.patches.iter().zip(&tearing.patches).map(vertex).collect::<Vec<_>>())
}

/// Refuses a solve that this rank could not hold. Adaptive constraints come on top, and are known only later.
pub fn check_memory(problem: &Problem<'_>, layout: &Layout<'_>, centers: &[Vec3], families: &Families) -> Result<()> {
    /// Loads, residuals, steps and solutions.
    const VECTORS: usize = 8;
    /// The map and the fields at each quadrature point of saturating steel.
    const PER_POINT: usize = 20;
    /// What the allocator loses between blocks.
    const SLACK: f64 = 1.2;
    let (mut numbers, mut flops, mut seen) = (0, 0.0, HashSet::new());
    for patch in layout.own.iter().map(|&id| &problem.mesh.patches[id]) {
        numbers += (VECTORS + problem.coils.len()) * patch.space.edge_count();
        numbers += problem.materials[patch.region]
            .curve()
            .map_or(0, |_| PER_POINT * patch.grid(0).size() + patch.space.pattern().entries());
    }
    for (holder, sharers) in &families.0 {
        let entries = problem.mesh.patches[*holder].space.pattern().entries();
        numbers += entries;
        for family in sharers {
            numbers +=
                family.plan.plan.entries() + if seen.insert(Arc::as_ptr(&family.plan)) { 3 * entries / 2 } else { 0 };
            flops += family.plan.plan.flops();
            for (shared, _) in rims(&family.dofs(layout)).0 {
                numbers += Trapezoid::entries(shared.len(), shared.len());
                flops += (shared.len() as f64).powi(3) / 3.0;
            }
        }
    }
    let mut workspaces: Vec<usize> = families.iter().map(|family| family.plan.plan.workspace()).collect();
    workspaces.sort_unstable();
    // Finished fronts wait beside those that are being worked on.
    numbers += 2 * workspaces.iter().rev().take(rayon::current_num_threads()).sum::<usize>();
    if layout.comm.is_first() {
        let coarse = Solver::coarse_plan(layout.tearing, centers);
        numbers += coarse.entries() + coarse.workspace();
    }
    let bytes = 8.0 * SLACK * numbers as f64;
    notes::detail(format!("estimated memory: {}", memory::describe(bytes)));
    notes::detail(format!("operations in the factorisation: {flops:.3e}"));
    let advice = "use mesh-gen --split with fewer subdivisions, a lower degree, or more machines through mpirun";
    memory::require(bytes, comm::ranks_here(), "the solve", advice)
}
