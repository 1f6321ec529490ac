//! Dirichlet values: one L2 projection of the tangential data over the whole Dirichlet boundary.
//!
//! For the given potential `A`, the values `u` of the boundary's edges solve `M u = r`, with
//!
//! ```text
//! Mᵢⱼ = ∫ (n × wᵢ) · (n × wⱼ) dS        rᵢ = ∫ (n × wᵢ) · (n × A) dS
//! ```
//!
//! At degree 1, a boundary with sheared faces takes [`circulations`].

mod circulations;
mod face;
mod jumps;

use crate::{PatchVectors, Problem};
use cotree_geometry::Face;
use cotree_linalg::sparse::{SparseCholesky, SparseSymmetric};
use cotree_mesh::Border;
use cotree_mesh::graph::ControlGraph;
use cotree_support::{Error, GlobalEdge, Parallel, PatchId, Reporter, Result, Table};
use face::FaceSystem;

/// The values on the edges of each patch that touches the Dirichlet boundary. There are none if all data are zero.
pub(crate) fn project(problem: &Problem<'_>, graph: &ControlGraph<'_>, reporter: &Reporter) -> Result<PatchVectors> {
    let mesh = problem.mesh;
    if problem.faces_with_data(Border::Dirichlet).is_empty() {
        return Ok(PatchVectors::new());
    }
    // The potential crosses the sides of a wedge at right angles, and is zero on its axis.
    let is_bare_side = |face: Face| problem.symmetry.is_round() && problem.symmetry.is_within_the_model(face);
    let is_dirichlet = |&face: &Face| mesh.border(face) == Border::Dirichlet && !is_bare_side(face);
    let faces: Vec<Face> = Face::all(mesh.patches.len()).filter(is_dirichlet).collect();
    jumps::warn_of_jumps(problem, graph, &faces, reporter)?;

    let values = if circulations::are_needed(mesh, &faces) {
        circulations::values(problem, graph, &faces)?
    } else {
        // All results are gathered first, so that the error is that of the first face however the threads ran.
        let systems: Vec<Result<FaceSystem>> =
            faces.iter().map_on_threads(|&face| FaceSystem::new(problem, graph, face)).collect();
        solve(graph, systems.into_iter().collect::<Result<_>>()?)?
    };

    let touching = mesh.ids().filter(|&patch| touches_dirichlet(graph, patch));
    Ok(touching.map(|patch| (patch, graph.restrict(patch, &values))).collect())
}

fn touches_dirichlet(graph: &ControlGraph<'_>, patch: PatchId) -> bool {
    graph.complex.entities_of(patch).any(|entity| graph.touches[entity].dirichlet)
}

/// Sums the systems of the faces and solves them. Edges that lie in none of the faces get zero.
fn solve(graph: &ControlGraph<'_>, systems: Vec<FaceSystem>) -> Result<Table<GlobalEdge, f64>> {
    let mut is_in_a_face = Table::filled(graph.edge_count(), false);
    for mass in systems.iter().flat_map(|system| &system.masses) {
        is_in_a_face[mass.row] = true;
    }
    let boundary_edges: Vec<GlobalEdge> = is_in_a_face.ids_where(|&is_in_a_face| is_in_a_face).collect();
    let mut unknown_of: Table<GlobalEdge, usize> = Table::filled(graph.edge_count(), 0);
    for (unknown, &edge) in boundary_edges.iter().enumerate() {
        unknown_of[edge] = unknown;
    }

    let mut unknowns = vec![0.0; boundary_edges.len()];
    for load in systems.iter().flat_map(|system| &system.loads) {
        unknowns[unknown_of[load.edge]] += load.value;
    }
    let entries = systems.into_iter().flat_map(|system| system.masses);
    let triplets = entries.map(|mass| (unknown_of[mass.row], unknown_of[mass.column], mass.value));
    let matrix = SparseSymmetric::from_triplets(boundary_edges.len(), triplets);
    drop(unknown_of);
    let Ok(factor) = SparseCholesky::new(&matrix) else {
        let message = "the Dirichlet data cannot be projected, as a face of the boundary is degenerate";
        return Err(Error::solve_failed(message));
    };
    factor.solve(&mut unknowns);

    let mut values = Table::filled(graph.edge_count(), 0.0);
    for (edge, value) in boundary_edges.into_iter().zip(unknowns) {
        values[edge] = value;
    }
    Ok(values)
}

#[cfg(test)]
mod tests {
    use super::*;
    use cotree_case::samples::model;
    use cotree_mesh::MeshedCase;
    use cotree_mesh::samples::{Blocks, meshed};
    use cotree_spline::samples::edge_coefficients;
    use cotree_support::Vec3;

    fn projected(mesh: &MeshedCase, reporter: &Reporter) -> PatchVectors {
        let problem = Problem::new(mesh, &mesh.case, false, reporter).unwrap();
        project(&problem, &ControlGraph::new(mesh), reporter).unwrap()
    }

    #[test]
    fn a_field_of_the_space_is_its_own_projection() {
        let mesh = Blocks::filled([2; 3]).without(&[[1; 3]]).warped().turned(3).all_dirichlet().mesh(2, 2);
        let mesh = MeshedCase {
            mesh,
            case: model("boundary.default = { kind = 'dirichlet', potential = ['1 - y', 'x + 2*z', '3*x'] }"),
        };
        let reporter = Reporter::quiet();
        let values = projected(&mesh, &reporter);
        assert!(reporter.warnings().is_empty());

        let graph = ControlGraph::new(&mesh);
        let potential = |Vec3([x, y, z]): Vec3| Vec3([1.0 - y, x + 2.0 * z, 3.0 * x]);
        for (id, patch) in mesh.patches.entries() {
            let exact = edge_coefficients(&patch.map, &patch.space, potential);
            for (edge, placed) in graph.local_edges(id).iter().enumerate() {
                let expected = if graph.touches[placed.entity].dirichlet { exact[edge] } else { 0.0 };
                assert!((values[&id][edge] - expected).abs() < 1e-10);
            }
        }
    }

    #[test]
    fn only_a_jump_along_an_edge_is_warned_of() {
        let warnings = |potential: &str| {
            let toml =
                format!("geometry.shape = 'cube'\nboundary.xmax = {{ kind = 'dirichlet', potential = {potential} }}");
            let reporter = Reporter::quiet();
            projected(&meshed(model(&toml)), &reporter);
            reporter.warnings()
        };
        assert!(warnings("[1, 0, 0]").is_empty());
        assert!(warnings("[0, 1, 0]")[0].starts_with("the potential jumps between"));
    }
}
