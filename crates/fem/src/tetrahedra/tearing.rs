//! The tearing in which each tetrahedron is a subdomain.
//!
//! It is that of the patches, seen from the tetrahedra. Their edges are the wire basket, and each has one function of the vector potential.
//!
//! | Functions of | Vector potential | Scalar potential of a conductor |
//! |---|---|---|
//! | A vertex | | Primal, but for one of each conductor that does not reach the Dirichlet boundary |
//! | An edge | Zero on the tree, and else primal | Primal |
//! | A face between two tetrahedra | Dual | Dual, if both conduct |
//! | Any other face, and the cell | Interior | Interior |
//!
//! All functions on the Dirichlet boundary are given.

use super::basis::{Basis, Block};
use crate::Problem;
use cotree_geometry::Face;
use cotree_mesh::gauge::tearing::{Interface, PrimalEdge};
use cotree_mesh::gauge::{EdgeClass, SubdomainDofs, Tearing};
use cotree_mesh::tetrahedra::{PATCHES, Tetrahedron};
use cotree_mesh::{Border, Mesh};
use cotree_spline::simplex::EDGES;
use cotree_spline::strides;
use cotree_support::{CoarseUnknown, EntityId, LocalEdge, PatchId, Sign, Signed, SubdomainEdge, SubdomainId, Table};
use petgraph::unionfind::UnionFind;

/// Of a tetrahedron's vertex or edge, which goes by a vertex of the patches.
#[derive(Clone, Copy, Default, PartialEq)]
enum Role {
    #[default]
    Undecided,
    Dirichlet,
    Gauged,
    /// With the first of its unknowns in the coarse problem.
    Primal(usize),
}

type Roles = Table<EntityId, Role>;

fn tetrahedra(mesh: &Mesh) -> Table<SubdomainId, Tetrahedron<'_>> {
    mesh.subdomains.members().par_map(|_, patches| Tetrahedron::of(mesh, patches[0]))
}

fn with_dirichlet_boundary(mesh: &Mesh) -> Roles {
    let mut roles = Table::filled(mesh.complex.entities.len(), Role::Undecided);
    for face in Face::all(mesh.patches.len()).filter(|&face| mesh.border(face) == Border::Dirichlet) {
        for entity in mesh.complex.closure(face.patch, face.side) {
            roles[entity] = Role::Dirichlet;
        }
    }
    roles
}

/// Whether the patches' tree runs all along an edge.
fn is_in_tree(mesh: &Mesh, cell: &Tetrahedron<'_>, dofs: &SubdomainDofs, [from, to]: [usize; 2]) -> bool {
    let half_is_in_tree = |[corner, other]: [usize; 2]| {
        let space = &mesh.patches[cell.patch(corner)].space;
        let direction = cell.direction(corner, other);
        let stride = strides(space.edge_dims(direction))[direction];
        let mut edges = space.edges_along(direction).step_by(stride).take(space.degree());
        edges.all(|edge| dofs.classes[dofs.edge(cell.brick(corner), LocalEdge::new(edge)).id] == EdgeClass::Tree)
    };
    half_is_in_tree([from, to]) && half_is_in_tree([to, from])
}

/// Kruskal's algorithm takes the Dirichlet edges, then those that the patches' tree has, and then any others. The rest become primal.
fn roles_of_edges(
    mesh: &Mesh,
    cells: &Table<SubdomainId, Tetrahedron<'_>>,
    of_patches: Option<&Tearing>,
    primal_count: &mut usize,
) -> Roles {
    let mut roles = with_dirichlet_boundary(mesh);
    let mut joined = UnionFind::<usize>::new(roles.len());
    let mut join = |cell: &Tetrahedron<'_>, [from, to]: [usize; 2]| {
        joined.union(cell.vertex(from).index(), cell.vertex(to).index())
    };
    let edges = || cells.entries().flat_map(|(id, cell)| EDGES.map(|ends| (id, cell, ends)));
    for (_, cell, ends) in edges().filter(|(_, cell, ends)| roles[cell.edge(*ends)] == Role::Dirichlet) {
        join(cell, ends);
    }
    for (id, cell, ends) in edges() {
        let is_wanted = || of_patches.is_some_and(|tearing| is_in_tree(mesh, cell, &tearing.subdomains[id], ends));
        if roles[cell.edge(ends)] == Role::Undecided && is_wanted() && join(cell, ends) {
            roles[cell.edge(ends)] = Role::Gauged;
        }
    }
    for (_, cell, ends) in edges() {
        let role = &mut roles[cell.edge(ends)];
        if *role == Role::Undecided {
            *role = if join(cell, ends) { Role::Gauged } else { Role::Primal(*primal_count) };
            *primal_count += usize::from(*role != Role::Gauged);
        }
    }
    roles
}

/// Of the scalar potential on the vertices and the edges of the conductors.
fn roles_in_conductors(mesh: &Mesh, conducting: &[&Tetrahedron<'_>], basis: &Basis, primal_count: &mut usize) -> Roles {
    let mut roles = with_dirichlet_boundary(mesh);
    let ground = roles.len();
    let mut joined = UnionFind::<usize>::new(ground + 1);
    for cell in conducting {
        for vertex in [0, 1, 2, 3].map(|corner| cell.vertex(corner)) {
            joined.union(vertex.index(), cell.vertex(0).index());
            if roles[vertex] == Role::Dirichlet {
                joined.union(vertex.index(), ground);
            }
        }
    }
    for cell in conducting {
        if joined.union(cell.vertex(0).index(), ground) {
            roles[cell.vertex(0)] = Role::Gauged;
        }
        for block in &basis.blocks {
            if let Some(entity) = wire_basket_entity(cell, block).filter(|&entity| roles[entity] == Role::Undecided) {
                roles[entity] = Role::Primal(*primal_count);
                *primal_count += block.functions.len();
            }
        }
    }
    roles
}

fn wire_basket_entity(cell: &Tetrahedron<'_>, block: &Block) -> Option<EntityId> {
    match block.corners[..] {
        [corner] => Some(cell.vertex(corner)),
        [from, to] => Some(cell.edge([from, to])),
        _ => None,
    }
}

/// Appends the functions of one potential. `is_shared_with` says whether a patch beyond a face has that potential too.
fn add_potential(
    dofs: &mut SubdomainDofs,
    cell: &Tetrahedron<'_>,
    basis: &Basis,
    roles: &Roles,
    is_shared_with: impl Fn(PatchId) -> bool,
) {
    let first = dofs.classes.len();
    for block in &basis.blocks {
        let shared =
            block.functions.clone().map(|place| Signed { id: SubdomainEdge::new(first + place), sign: Sign::PLUS });
        let opposite = (0..4).find(|corner| !block.corners.contains(corner));
        let class = match (
            wire_basket_entity(cell, block).map(|entity| roles[entity]),
            opposite.map(|corner| cell.border(corner)),
        ) {
            (Some(Role::Primal(start)), _) => {
                dofs.primal.extend(
                    shared
                        .zip(start..)
                        .map(|(edge, unknown)| PrimalEdge { edge, unknown: CoarseUnknown::new(unknown) }),
                );
                EdgeClass::Primal
            }
            (Some(Role::Dirichlet), _) | (None, Some(Border::Dirichlet)) => EdgeClass::Dirichlet,
            (Some(Role::Gauged | Role::Undecided), _) => EdgeClass::Tree,
            (None, Some(Border::Interface(link))) if is_shared_with(link.patch) => {
                let neighbour = SubdomainId::new(link.patch.index() / PATCHES);
                match dofs.interfaces.binary_search_by_key(&neighbour, |interface| interface.neighbour) {
                    Ok(place) => dofs.interfaces[place].edges.extend(shared),
                    Err(place) => dofs.interfaces.insert(place, Interface { neighbour, edges: shared.collect() }),
                }
                EdgeClass::Dual
            }
            (None, _) => EdgeClass::Interior,
        };
        for _ in block.functions.clone() {
            dofs.classes.push(class);
        }
    }
}

/// The domain must have no hole that would need a belt. Without the tearing of the patches, the tree is any that is Dirichlet-first.
pub(super) fn tear(
    problem: &Problem<'_>,
    vector: &Basis,
    scalar: Option<&Basis>,
    of_patches: Option<&Tearing>,
) -> Tearing {
    let mesh = problem.mesh;
    let cells = tetrahedra(mesh);
    let conducts = |patch: PatchId| problem.material_of(patch).conducts();
    let conducting: Vec<&Tetrahedron<'_>> = cells.iter().filter(|cell| conducts(cell.patch(0))).collect();
    let mut primal_dofs = 0;
    let of_edges = roles_of_edges(mesh, &cells, of_patches, &mut primal_dofs);
    let scalar = scalar.map(|basis| (basis, roles_in_conductors(mesh, &conducting, basis, &mut primal_dofs)));
    let subdomains = cells.par_map(|_, cell| {
        let mut dofs = SubdomainDofs::default();
        add_potential(&mut dofs, cell, vector, &of_edges, |_| true);
        if let Some((basis, roles)) = scalar.as_ref().filter(|_| conducts(cell.patch(0))) {
            add_potential(&mut dofs, cell, basis, roles, conducts);
        }
        dofs
    });
    Tearing { subdomains, primal_dofs, belts: 0 }
}
