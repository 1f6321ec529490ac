//! The invariants of a system and of a solution. Each returns its measured size in words, or a refusal with a place.

use super::System;
use crate::assembly::PatchSystem;
use crate::assembly::saturation::SaturatingPatch;
use crate::formats::solution::Solution;
use crate::linalg::{add_scaled, dot, norm};
use crate::mesh::Mesh;
use crate::mesh::graph::ControlGraph;
use crate::spline::volume;
use crate::{GlobalEdge, PatchId, Result, refuse};
use rayon::prelude::*;

/// Far above rounding, and the digits that a text file loses, and far below what would change a field.
const ROUNDING: f64 = 1e-8;

/// The place and size of the largest magnitude. What is no number counts as the largest.
fn worst(values: impl IntoIterator<Item = f64>) -> (usize, f64) {
    values.into_iter().map(f64::abs).enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
}

fn share(part: f64, whole: f64) -> f64 {
    if part == 0.0 { 0.0 } else { part / whole }
}

fn within(size: f64, limit: f64, fault: impl FnOnce() -> String) -> Result<String> {
    if size <= limit { Ok(format!("to {size:.1e}")) } else { refuse!("{} (by {size:.1e} of the whole)", fault()) }
}

pub fn annihilates_gradients(mesh: &Mesh, patches: &[PatchSystem]) -> Result<String> {
    let of_patch = |(patch, system): (&crate::mesh::Patch, &PatchSystem)| {
        let mut random = fastrand::Rng::with_seed(1);
        let gradient =
            patch.space.gradient(&(0..volume(patch.space.vertex_dims())).map(|_| random.f64()).collect::<Vec<f64>>());
        let diagonal: Vec<f64> = (0..gradient.len()).map(|row| system.matrix.diagonal(row)).collect();
        share(norm(&system.matrix.apply(&gradient)), norm(&diagonal))
    };
    let (patch, size) = worst(mesh.patches.par_iter().zip(patches).map(of_patch).collect::<Vec<f64>>());
    within(size, ROUNDING, || {
        format!(
            "the matrix of {} does not annihilate gradients, so B would depend on the tree",
            mesh.describe(PatchId::new(patch))
        )
    })
}

/// Each load is orthogonal to the gradients and the harmonic fields.
pub fn is_compatible(graph: &ControlGraph<'_>, patches: &[PatchSystem]) -> Result<String> {
    let (mesh, ends, harmonic) = (graph.mesh, graph.ends(), graph.harmonic_fields());
    let (grounded, mut largest) = (graph.on_dirichlet(ControlGraph::vertices_of), 0.0_f64);
    for number in 0..patches[0].sources.loads.len() {
        let loads = || mesh.ids().zip(patches.iter().map(|patch| &patch.sources.loads[number][..]));
        let (scale, mut outflow) =
            (loads().map(|own| dot(own.1, own.1)).sum::<f64>().sqrt(), vec![0.0; grounded.len()]);
        for (&[from, to], current) in ends.iter().zip(graph.assemble(loads())) {
            outflow[from as usize] += current;
            outflow[to as usize] -= current;
        }
        let (vertex, leak) =
            worst(outflow.iter().zip(&grounded).map(|(&leak, &grounded)| if grounded { 0.0 } else { leak }));
        let fault = |what: String| format!("load {} {what}, so B would depend on the tree", number + 1);
        within(share(leak, scale), ROUNDING, || {
            fault(format!(
                "has a current that ends at vertex {} near {}",
                vertex + 1,
                mesh.position(graph.positions()[vertex])
            ))
        })?;
        let work = |field| {
            loads()
                .filter_map(|(id, load)| {
                    Some(dot(load, &mesh.patches[id].space.gradient(&graph.local_potential(field, id)?)[..load.len()]))
                })
                .sum()
        };
        let (field, net) = worst(harmonic.iter().map(work));
        let place = || graph.describe(GlobalEdge::new(graph.edges_of(harmonic[field].key).start));
        within(share(net, scale), 100.0 * ROUNDING, || {
            fault(format!("has a net current that the boundary cannot carry, through {}", place()))
        })?;
        largest = largest.max(share(leak.max(net), scale));
    }
    Ok(format!("to {largest:.1e}"))
}

/// Patches that share an edge have the same value on it. An empty vector stands for zeros.
fn agree<'v>(graph: &ControlGraph<'_>, locals: impl Iterator<Item = &'v Vec<f64>>, what: &str) -> Result<String> {
    let mut ranges = vec![[f64::INFINITY, f64::NEG_INFINITY]; graph.edge_count()];
    for (patch, values) in graph.mesh.ids().zip(locals) {
        for (edge, placed) in graph.local_edges(patch).into_iter().enumerate() {
            let (value, [low, high]) = (placed.sign() * values.get(edge).unwrap_or(&0.0), ranges[placed.edge]);
            ranges[placed.edge] = [low.min(value), high.max(value)];
        }
    }
    let ((edge, jump), (_, scale)) =
        (worst(ranges.iter().map(|[low, high]| high - low)), worst(ranges.iter().flatten().copied()));
    within(share(jump, scale), ROUNDING, || {
        format!("{what} jumps between the patches of {}", graph.describe(GlobalEdge::new(edge)))
    })
}

pub fn dirichlet_values_agree(graph: &ControlGraph<'_>, patches: &[PatchSystem]) -> Result<String> {
    agree(graph, patches.iter().map(|patch| &patch.sources.dirichlet), "the Dirichlet value")
}

pub fn is_continuous(graph: &ControlGraph<'_>, coefficients: &[Vec<f64>]) -> Result<String> {
    agree(graph, coefficients.iter(), "the solution")
}

/// The Dirichlet values are met, and on all other edges the residual is small in the norm of the inverse diagonal,
/// beside the solution's energy. The gauged edges count too, though the solver never saw their equations.
pub fn hold(graph: &ControlGraph<'_>, system: &System<'_>, solution: &Solution) -> Result<String> {
    let (mesh, currents, fixed) = (graph.mesh, system.problem.currents(), graph.on_dirichlet(ControlGraph::edges_of));
    let [mut residuals, mut diagonal, mut misses] = std::array::from_fn(|_| vec![0.0; fixed.len()]);
    let mut energy = 0.0;
    for ((id, own), values) in mesh.ids().zip(&system.patches).zip(&solution.coefficients) {
        let patch = &mesh.patches[id];
        let steel = system.problem.materials[patch.region].curve().map(|curve| SaturatingPatch::new(patch, curve));
        let mut residual = steel.map_or_else(|| own.matrix.apply(values), |steel| steel.internal_load(values));
        energy += dot(&residual, values);
        add_scaled(&mut residual, -1.0, &own.sources.total_load(values.len(), &currents));
        for (edge, placed) in graph.local_edges(id).into_iter().enumerate() {
            diagonal[placed.edge] += own.matrix.diagonal(edge);
            match fixed[placed.edge] {
                true => misses[placed.edge] = values[edge] - own.sources.dirichlet.get(edge).unwrap_or(&0.0),
                false => residuals[placed.edge] += placed.sign() * residual[edge],
            }
        }
    }
    let ((edge, miss), (_, scale)) = (worst(misses), worst(solution.coefficients.iter().flatten().copied()));
    within(share(miss, scale), ROUNDING, || {
        format!("the solution misses its Dirichlet value on {}", graph.describe(GlobalEdge::new(edge)))
    })?;
    residuals.iter_mut().zip(diagonal).for_each(|(residual, diagonal)| *residual /= diagonal.sqrt());
    let limit = (1e3 * solution.head.statistics.residual).clamp(1e-5, 1e-2);
    let place = || {
        format!(
            "the equations do not hold, least of all on {}",
            graph.describe(GlobalEdge::new(worst(residuals.iter().copied()).0))
        )
    };
    within(share(norm(&residuals), energy.abs().sqrt()), limit, place)
}
