//! The force on a region from Maxwell's stress, averaged over its *shell*: the patches that touch it.
//!
//! With `g` falling from 1 on the region to 0 across the shell, and `σ = H Bᵀ − (H · B − w) I`,
//!
//! ```text
//! F = −∫ σ grad g − ∫ g J × B        over the shell
//! ```
//!
//! The first term is the virtual work of moving the region while its surroundings deform. The second takes out what
//! currents in the shell feel. Any `g` would give the same force for the exact field, so taking `g²` in its place
//! shows how far the computed force can be trusted.
//!
//! Where `B` and `H` are not parallel, as in a magnet, each volume of the shell also feels the couple `B × H`, which is taken
//! out of the torque.
//!
//! Steel or a magnet in the shell feels a pull on its surface, where the stress jumps to that of air. That is taken out
//! too. Where it touches the region, the air is that of a gap that has closed: it has the same `n · B` and `n × H`.

use super::densities::{Density, Estimates, Weight, current_on, integrate, on_winding};
use super::walls::are_ends_of_a_plane_model;
use super::wrench::Wrench;
use crate::Field;
use crate::forces::densities::stress_times;
use cotree_fem::Problem;
use cotree_fem::problem::Material;
use cotree_geometry::Face;
use cotree_mesh::Mesh;
use cotree_mesh::tetrahedra::PATCHES;
use cotree_model::MU_0;
use cotree_spline::simplex::corners_of_brick_vertex;
use cotree_spline::{Side, indices, trilinear};
use cotree_support::{EntityId, PatchId, RegionId, Reporter, Result, Table, Vec3};

pub(crate) struct ShellPatch {
    pub id: PatchId,
    pub weight: Weight,
}

impl ShellPatch {
    /// `−∫ σ grad g − ∫ g J × B`
    pub(crate) fn share_of_force(&self, field: &Field<'_>) -> Result<Estimates> {
        let mut sums = Estimates::default();
        for coil in &field.problem.coils {
            sums -= on_winding(field, self.id, coil, &self.weight);
        }
        let patch = &field.mesh.patches[self.id];
        let material = field.material(self.id);
        // The weight raises the integrand's degree beyond that of the matrix.
        for slab in patch.grid(1).slabs() {
            let map = patch.map.on(&slab);
            let b = field.b_on(self.id, &slab, &map);
            let h = field.h_on(self.id, &map, &b)?;
            let current = current_on(field, self.id, &slab, &map)?;
            sums -= integrate(&slab, &map, &self.weight, |point, slopes| Density {
                traction: stress_times(material, b.at(point), h.at(point), map.at(point).gradient(slopes)),
                couple: b.at(point).cross(h.at(point)),
                lorentz: current.as_ref().map_or(Vec3::ZERO, |current| current.at(point).cross(b.at(point))),
            });
        }
        for side in Side::ALL.into_iter().filter(|&side| self.has_surface_at(field, side)) {
            sums -= self.pull_on_surface(field, side)?;
        }
        Ok(sums)
    }

    /// Whether the patch is steel or a magnet that ends at this side.
    fn has_surface_at(&self, field: &Field<'_>, side: Side) -> bool {
        let patches = &field.mesh.patches;
        let is_solid = !field.material(self.id).is_air() && !field.problem.manufactured;
        let beyond = patches[self.id].borders[side.index()].link();
        is_solid && beyond.is_some_and(|link| patches[link.patch].region != patches[self.id].region)
    }

    /// `∫ g (σ_air − σ) n dS`. The tangential parts of the two stresses are equal.
    fn pull_on_surface(&self, field: &Field<'_>, side: Side) -> Result<Estimates> {
        let patch = &field.mesh.patches[self.id];
        let grid = patch.grid(1).on_side(side);
        let map = patch.map.on(&grid);
        let b = field.b_on(self.id, &grid, &map);
        let h = field.h_on(self.id, &map, &b)?;
        let mut sums = Estimates::default();
        for (point, index) in indices(grid.dims()).enumerate() {
            let area = map.at(point).outward(side) * map.weights[point];
            let normal = area.unit();
            let normal_b = normal.dot(b.at(point));
            let tangential_h = normal.cross(h.at(point)).norm();
            let in_air = 0.5 * (normal_b * normal_b / MU_0 - MU_0 * tangential_h * tangential_h);
            let within = stress_times(field.material(self.id), b.at(point), h.at(point), normal).dot(normal);

            let (g, _) = trilinear(&self.weight, grid.parameters(index));
            let pull = area * (in_air - within);
            sums.wrench += Wrench::of_force_at(map.positions.at(point), pull * g);
            sums.check += Wrench::of_force_at(map.positions.at(point), pull * (g * g));
        }
        Ok(sums)
    }
}

/// The patches of a region, and the shell round them.
pub(crate) struct Region<'a> {
    pub name: &'a str,
    pub is_inside: Table<PatchId, bool>,
    pub shell: Vec<ShellPatch>,
}

/// The corners of a patch, in the order of a [`Weight`].
fn corners(mesh: &Mesh, patch: PatchId) -> [EntityId; 8] {
    std::array::from_fn(|place| mesh.complex.corner(patch, [place % 2, place / 2 % 2, place / 4]))
}

/// The weight on a brick, if it is linear between the corners of the brick's tetrahedron. Moving the region then deforms the elements that
/// were solved on, and so the force is the derivative of their energy.
fn linear_on_tetrahedron(mesh: &Mesh, patch: PatchId, corner_weights: &Table<EntityId, f64>) -> Weight {
    let brick = patch.index() % PATCHES;
    let at_corners = [0, 1, 2, 3]
        .map(|corner| corner_weights[mesh.complex.corner(PatchId::new(patch.index() - brick + corner), [0; 3])]);
    if at_corners == [0.0; 4] {
        return [0.0; 8];
    }
    std::array::from_fn(|place| {
        let corners = corners_of_brick_vertex(brick, [place % 2, place / 2 % 2, place / 4]);
        corners.clone().map(|corner| at_corners[corner]).sum::<f64>() / corners.count() as f64
    })
}

/// For each region, whether a force can act on it that the shell's integrals do not take out: on the wires of a meshed
/// coil, or within a magnet whose remanence varies.
fn regions_with_inner_forces(problem: &Problem<'_>) -> Table<RegionId, bool> {
    let mut has_them = problem.materials.map(Material::has_varying_remanence);
    for conductor in problem.wound_regions() {
        has_them[conductor] = true;
    }
    has_them
}

impl<'a> Region<'a> {
    /// `g` is 1 on the patches, and on the faces `beyond` them.
    pub(crate) fn new(mesh: &Mesh, name: &'a str, patches: &[PatchId], beyond: &[Face]) -> Self {
        let mut is_inside = Table::filled(mesh.patches.len(), false);
        let mut corner_weights: Table<EntityId, f64> = Table::filled(mesh.complex.entities.len(), 0.0);
        for &patch in patches {
            is_inside[patch] = true;
            for corner in corners(mesh, patch) {
                corner_weights[corner] = 1.0;
            }
        }
        for entity in beyond.iter().flat_map(|face| mesh.complex.closure(face.patch, face.side)) {
            corner_weights[entity] = 1.0;
        }
        let mut shell = Vec::new();
        for id in is_inside.ids_where(|&inside| !inside) {
            let weight = if mesh.has_tetrahedra() {
                linear_on_tetrahedron(mesh, id, &corner_weights)
            } else {
                corners(mesh, id).map(|corner| corner_weights[corner])
            };
            if weight != [0.0; 8] {
                shell.push(ShellPatch { id, weight });
            }
        }
        Self { name, is_inside, shell }
    }

    pub(crate) fn warn_of_contact(&self, problem: &Problem<'_>, reporter: &Reporter) {
        // The manufactured problem has one material throughout, which is not air.
        if problem.manufactured {
            return;
        }
        let mesh = problem.mesh;
        let has_inner_forces = regions_with_inner_forces(problem);
        if let Some(contact) = self.shell.iter().find(|patch| has_inner_forces[mesh.patches[patch.id].region]) {
            reporter.warn(format!(
                "region `{}` touches region `{}` at {}, whose own force cannot be told from it, so its force can be \
                 far off; leave a thin gap of air, or make both one body in `outputs.groups`",
                self.name,
                mesh.regions[mesh.patches[contact.id].region].name,
                mesh.describe(contact.id)
            ));
        }
    }

    /// The shell must close round the region, but for where a mirror continues both.
    pub(crate) fn bare_faces(&self, problem: &Problem<'_>) -> impl Iterator<Item = Face> {
        let is_bare = move |&face: &Face| {
            self.is_inside[face.patch]
                && problem.mesh.border(face).link().is_none()
                && !problem.symmetry.is_on_a_mirror(face)
        };
        Face::all(self.is_inside.len()).filter(is_bare)
    }

    pub(crate) fn warn_of_open_shell(&self, field: &Field<'_>, reporter: &Reporter) -> Result<()> {
        let problem = field.problem;
        // The rotor's cylinder always reaches the walls.
        if problem.model.is_the_rotor(self.name) {
            return Ok(());
        }
        let faces: Vec<Face> = self.bare_faces(problem).collect();
        // A face across z is the likeliest to be a harmless end, so another is named first.
        let Some(&face) = faces.iter().min_by_key(|face| face.side.normal() == 2) else { return Ok(()) };
        let images = problem.symmetry.images_under(|mirror| mirror.faces.iter().any(|face| self.is_inside[face.patch]));
        if !are_ends_of_a_plane_model(field, &faces, &images)? {
            reporter.warn(format!(
                "region `{}` reaches {}, and its force lacks the stress there; if that is a plane of symmetry, name \
                 it in `[symmetry]`",
                self.name,
                problem.boundary_name(face)
            ));
        }
        Ok(())
    }
}
