//! The net eddy currents that must be zero.
//!
//! Each has a curl-free field `z` within its conductor, which is no gradient of the [potential `φ`](crate::eddy). Once `z` is one more
//! unknown, its equation `(σ dA/dt, z) = 0` says just that. Its strength is the time integral of the voltage that this takes.
//!
//! | Conductor | `z` |
//! |---|---|
//! | A turn of a [solid conductor](crate::solid) | The field of its direct current |
//! | A piece of an `insulated` region | The gradient of a function that is 1 where it touches a wall |
//! | Any that runs between separate walls | A field that [the tree has gauged](cotree_mesh::gauge::loops) |

use crate::components::{Component, components};
use crate::{PatchVectors, Problem};
use cotree_geometry::Face;
use cotree_mesh::Border;
use cotree_mesh::complex::codes_on;
use cotree_mesh::gauge::loops;
use cotree_mesh::graph::ControlGraph;
use cotree_support::{EntityId, PatchId, Result, Sign};
use std::collections::HashMap;

/// The conductors that are insulated. In a plane model, those of different regions are apart even where they touch.
pub(crate) fn insulated_pieces(problem: &Problem<'_>) -> Vec<Component> {
    let mesh = problem.mesh;
    let conducts = |patch: PatchId| problem.material_of(patch).conducts();
    let is_flat = |patch: PatchId| mesh.patches[patch].space.is_invariant_along(2);
    let members = mesh.ids().filter(|&patch| conducts(patch) && problem.material_of(patch).is_insulated);
    components(mesh, members, |patch, link| {
        conducts(link.patch) && (!is_flat(patch) || problem.region_of(patch) == problem.region_of(link.patch))
    })
}

/// Dirichlet faces of a piece that hang together.
struct Contact {
    /// A function that is 1 on the first face has the sign of each entity, since it may pass through an antiperiodic cut.
    signs: HashMap<EntityId, Sign>,
    /// Whether symmetry holds that function at zero: on a mirror, or where it would be its own negative.
    is_held: bool,
}

impl Contact {
    /// Takes the last of some faces, and all that hang together with it.
    fn take(problem: &Problem<'_>, faces: &mut Vec<Face>) -> Self {
        let parts = |face: Face| codes_on(face.side).map(move |code| problem.mesh.complex.part(face.patch, code));
        let mut contact = Self { signs: HashMap::new(), is_held: false };
        let mut next = faces.pop().map(|face| (face, Sign::PLUS));
        while let Some((face, sign)) = next {
            contact.is_held |= problem.symmetry.is_on_a_mirror(face);
            for part in parts(face) {
                contact.is_held |= contact
                    .signs
                    .insert(part.entity, sign * part.sign)
                    .is_some_and(|earlier| earlier != sign * part.sign);
            }
            let sign_on = |face: Face| parts(face).find_map(|part| Some(*contact.signs.get(&part.entity)? * part.sign));
            let beside = faces.iter().enumerate().find_map(|(place, &face)| Some((place, sign_on(face)?)));
            next = beside.map(|(place, sign)| (faces.swap_remove(place), sign));
        }
        contact
    }

    /// That function on the patches of the piece. It is zero at all other vertices.
    fn potential(&self, graph: &ControlGraph<'_>, piece: &Component) -> PatchVectors {
        let at_vertices: HashMap<_, _> = self
            .signs
            .iter()
            .flat_map(|(&entity, &sign)| graph.vertices_of(entity).map(move |vertex| (vertex, sign)))
            .collect();
        let on_patch = |&patch: &PatchId| {
            let vertices = graph.local_vertices(patch).into_iter().zip(graph.local_vertex_signs(patch));
            (
                patch,
                vertices
                    .map(|(vertex, sign)| at_vertices.get(&vertex).map_or(0.0, |&value| (sign * value).value()))
                    .collect(),
            )
        };
        piece.patches.iter().map(on_patch).collect()
    }
}

/// One for each separate contact of a piece with the walls.
fn of_insulated_piece(problem: &Problem<'_>, graph: &ControlGraph<'_>, piece: &Component) -> Vec<PatchVectors> {
    let mut faces = Vec::from_iter(piece.faces().filter(|&face| problem.mesh.border(face) == Border::Dirichlet));
    let contacts = std::iter::from_fn(|| (!faces.is_empty()).then(|| Contact::take(problem, &mut faces)));
    contacts.filter(|contact| !contact.is_held).map(|contact| contact.potential(graph, piece)).collect()
}

/// Each `z`, by its potential in each patch. They are independent.
pub fn fields(problem: &Problem<'_>, graph: &ControlGraph<'_>) -> Result<Vec<PatchVectors>> {
    if !problem.conducts() {
        return Ok(Vec::new());
    }
    let of_turns = problem.direct_currents()?.iter().flat_map(|direct| direct.closed_turns.clone());
    let of_insulated =
        insulated_pieces(problem).into_iter().flat_map(|piece| of_insulated_piece(problem, graph, &piece));
    Ok(loops::in_conductors(graph, &problem.conductivities(), of_turns.chain(of_insulated).collect()))
}
