//! Force and torque on the meshed part of a body.
//!
//! A wound coil feels `F = ∫ J × B`, and so does a conductor that is not magnetic.
//! Any other region feels Maxwell's stress, which is averaged over its *shell*: the patches
//! that touch it. With `g` falling from 1 on the region to 0 across the shell, and `σ = H Bᵀ − (H · B − w) I`,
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

use super::Field;
use crate::assembly::problem::{Law, Material};
use crate::assembly::{Problem, filaments, toroid, winding};
use crate::case::MU_0;
use crate::case::coil::{Coil, Path};
use crate::geometry::Face;
use crate::linalg::lanes::VectorField;
use crate::mesh::Mesh;
use crate::mesh::symmetry::{Image, Mirror};
use crate::spline::nurbs::MapValues;
use crate::spline::quadrature::Grid;
use crate::spline::{Side, indices, trilinear};
use crate::{Bounds, EntityId, Notes, PatchId, RegionId, Result, Table, Vec3, refuse};
use indexmap::IndexSet;
use rayon::prelude::*;
use std::ops::{AddAssign, SubAssign};

/// A force, and its torque about the origin unless another centre is named.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Wrench {
    pub force: Vec3,
    pub torque: Vec3,
}

impl Wrench {
    fn of_force_at(position: Vec3, force: Vec3) -> Self {
        Self { force, torque: position.cross(force) }
    }

    /// What the mirror image of the body feels.
    pub fn mirrored(self, image: &Image) -> Self {
        let [force, torque] = image.wrench([self.force, self.torque]);
        Self { force, torque }
    }

    /// `T_c = T − c × F`
    pub fn about(self, center: Vec3) -> Self {
        Self { force: self.force, torque: self.torque - center.cross(self.force) }
    }
}

impl AddAssign for Wrench {
    fn add_assign(&mut self, part: Self) {
        self.force += part.force;
        self.torque += part.torque;
    }
}

impl SubAssign for Wrench {
    fn sub_assign(&mut self, part: Self) {
        self.force = self.force - part.force;
        self.torque = self.torque - part.torque;
    }
}

/// What a whole body feels.
#[derive(Clone, Copy, Debug)]
pub struct BodyForce {
    pub wrench: Wrench,
    /// The sum of the sizes of the forces on its parts, in which nothing cancels.
    pub gross: f64,
    pub is_summed: bool,
}

/// One wrench, computed with each of the two weights.
#[derive(Clone, Copy, Debug, Default)]
struct Estimates {
    /// With `g`. This is the result.
    wrench: Wrench,
    /// With `g²`.
    check: Wrench,
}

impl Estimates {
    /// What acts in a patch of the rotor turns with it.
    fn as_turned(self, field: &Field<'_>, patch: PatchId) -> Self {
        let symmetry = &field.problem.symmetry;
        let image = symmetry.as_turned(&symmetry.images[0], field.mesh.patches[patch].map.center());
        Self { wrench: self.wrench.mirrored(&image), check: self.check.mirrored(&image) }
    }
}

impl AddAssign for Estimates {
    fn add_assign(&mut self, part: Self) {
        self.wrench += part.wrench;
        self.check += part.check;
    }
}

impl SubAssign for Estimates {
    fn sub_assign(&mut self, part: Self) {
        self.wrench -= part.wrench;
        self.check -= part.check;
    }
}

/// What acts on the meshed part of a body.
#[derive(Default)]
struct Load {
    estimates: Estimates,
    /// The sum of the sizes of the patches' shares in the force, in which nothing cancels.
    gross_force: f64,
}

impl Load {
    fn add(&mut self, share: Estimates) {
        self.estimates += share;
        self.gross_force += share.wrench.force.norm();
    }
}

/// `g` on one patch: the trilinear function with these values at the corners.
type Weight = [f64; 8];

/// What a force density is made of at one point: `f = σ grad g + g J × B`.
struct Density {
    /// `σ grad g`
    traction: Vec3,
    /// `J × B`
    lorentz: Vec3,
    /// `B × H`
    couple: Vec3,
}

/// Integrates the density that `density_at` gives for a point's number and the parametric slopes of `g` there.
fn integrate(grid: &Grid, map: &MapValues, weight: &Weight, density_at: impl Fn(usize, Vec3) -> Density) -> Estimates {
    let mut sums = Estimates::default();
    for (point, index) in indices(grid.dims()).enumerate() {
        let (g, slopes) = trilinear(weight, grid.parameters(index));
        let Density { traction, lorentz, couple } = density_at(point, slopes);
        let position = map.positions.at(point);
        let volume = map.volume_at(point);
        sums.wrench += Wrench::of_force_at(position, (traction + lorentz * g) * volume);
        // grad g² = 2 g grad g
        sums.check += Wrench::of_force_at(position, (traction * (2.0 * g) + lorentz * (g * g)) * volume);
        sums.wrench.torque += couple * (g * volume);
        sums.check.torque += couple * (g * g * volume);
    }
    sums
}

/// `∫ g J × B` over the part of a wound coil that lies in a patch.
fn on_winding(field: &Field<'_>, patch: PatchId, coil: &Coil, weight: &Weight) -> Estimates {
    let ampere_turns = coil.turns * coil.current;
    let mut sums = Estimates::default();
    let add = |grid: &Grid, map: &MapValues, per_ampere_turn: &winding::Sample| {
        let b = field.b_on(patch, grid, map);
        sums += integrate(grid, map, weight, |point, _| Density {
            traction: Vec3::ZERO,
            couple: Vec3::ZERO,
            lorentz: per_ampere_turn.density.at(point).cross(b.at(point)) * ampere_turns,
        });
    };
    match &coil.path {
        Path::Wound(winding) => winding::sample(&field.mesh.patches[patch], None, winding, add),
        Path::Toroid(ring) => toroid::sample(&field.mesh.patches[patch], ring, add),
        Path::Polygon(_) | Path::Open { .. } | Path::Closed { .. } | Path::Slots(_) => {}
    }
    sums
}

/// `∮ g I dl × B` along a coil that follows a polygon, in the patches that have a weight.
fn on_polygon(field: &Field<'_>, coil: &Coil, weight_in: impl Fn(PatchId) -> Option<Weight>) -> Estimates {
    let mut sums = Estimates::default();
    let Path::Polygon(polygon) = &coil.path else { return sums };
    for point in filaments::points(field.mesh, polygon) {
        let Some(weight) = weight_in(point.patch) else { continue };
        let (g, _) = trilinear(&weight, point.parameters);
        let force = point.element.cross(field.b_within(point.patch, point.parameters)) * (coil.turns * coil.current);
        sums.wrench += Wrench::of_force_at(point.position, force * g);
        sums.check += Wrench::of_force_at(point.position, force * (g * g));
    }
    sums
}

/// `J` of a formula and of the eddy currents.
fn current_on(field: &Field<'_>, patch: PatchId, grid: &Grid, map: &MapValues) -> Result<VectorField> {
    let given = field.material(patch).current_density.as_ref().map(|formula| formula.on(&map.positions)).transpose()?;
    let parts = [given, field.j_on(patch, grid, map)];
    Ok(VectorField::from_fn(map.size(), |point| parts.iter().flatten().map(|part| part.at(point)).sum()))
}

/// `∫ J × B` over a patch.
fn on_conductor(field: &Field<'_>, id: PatchId) -> Result<Estimates> {
    let patch = &field.mesh.patches[id];
    let mut sums = Estimates::default();
    for slab in patch.grid(1).slabs() {
        let map = patch.map.on(&slab);
        let b = field.b_on(id, &slab, &map);
        let current = current_on(field, id, &slab, &map)?;
        sums += integrate(&slab, &map, &[1.0; 8], |point, _| Density {
            traction: Vec3::ZERO,
            couple: Vec3::ZERO,
            lorentz: current.at(point).cross(b.at(point)),
        });
    }
    Ok(sums)
}

/// `σ v = H (B · v) − (H · B − w) v`
fn stress_times(material: &Material, b: Vec3, h: Vec3, vector: Vec3) -> Vec3 {
    let energy_density = match material.law {
        // In terms of H, this holds in a magnet too.
        Law::Linear { reluctivity } => 0.5 * h.dot(h) / reluctivity,
        Law::Anisotropic { reluctivities } => 0.5 * h.dot(Vec3::from_fn(|axis| h[axis] / reluctivities[axis])),
        Law::Saturating(_) => material.law.energy(b),
    };
    h * b.dot(vector) - vector * (h.dot(b) - energy_density)
}

struct ShellPatch {
    id: PatchId,
    weight: Weight,
}

impl ShellPatch {
    /// `−∫ σ grad g − ∫ g J × B`
    fn share_of_force(&self, field: &Field<'_>) -> Result<Estimates> {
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
                lorentz: current.at(point).cross(b.at(point)),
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
pub struct Region<'a> {
    name: &'a str,
    is_inside: Table<PatchId, bool>,
    shell: Vec<ShellPatch>,
}

/// The corners of a patch, in the order of a [`Weight`].
fn corners(mesh: &Mesh, patch: PatchId) -> [EntityId; 8] {
    std::array::from_fn(|place| mesh.complex.corner(patch, [place % 2, place / 2 % 2, place / 4]))
}

/// For each region, whether a force can act on it that the shell's integrals do not take out: on the wires of a meshed
/// coil, or within a magnet whose remanence varies.
fn regions_with_inner_forces(problem: &Problem<'_>) -> Table<RegionId, bool> {
    let mut has_them = problem.materials.map(Material::has_varying_remanence);
    for conductor in problem.coil_regions() {
        has_them[conductor] = true;
    }
    has_them
}

impl<'a> Region<'a> {
    /// `g` is 1 on the patches, and on the faces `beyond` them.
    fn new(mesh: &Mesh, name: &'a str, patches: &[PatchId], beyond: &[Face]) -> Self {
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
            let weight = corners(mesh, id).map(|corner| corner_weights[corner]);
            if weight.contains(&1.0) {
                shell.push(ShellPatch { id, weight });
            }
        }
        Self { name, is_inside, shell }
    }

    fn warn_of_contact(&self, problem: &Problem<'_>, notes: &Notes) {
        // The manufactured problem has one material throughout, which is not air.
        if problem.manufactured {
            return;
        }
        let mesh = problem.mesh;
        let has_inner_forces = regions_with_inner_forces(problem);
        if let Some(contact) = self.shell.iter().find(|patch| has_inner_forces[mesh.patches[patch.id].region]) {
            notes.warn(format!(
                "region `{}` touches region `{}` at {}, whose own force cannot be told from it, so its force can be \
                 far off; leave a thin gap of air, or make both one body in `outputs.groups`",
                self.name,
                mesh.regions[mesh.patches[contact.id].region].name,
                mesh.describe(contact.id)
            ));
        }
    }

    /// The shell must close round the region, but for where a mirror continues both.
    fn bare_faces(&self, problem: &Problem<'_>) -> impl Iterator<Item = Face> {
        let is_bare = move |&face: &Face| {
            self.is_inside[face.patch]
                && problem.mesh.border(face).link().is_none()
                && !problem.symmetry.is_on_a_mirror(face)
        };
        Face::all(self.is_inside.len()).filter(is_bare)
    }

    fn warn_of_open_shell(&self, problem: &Problem<'_>, notes: &Notes) {
        // Between two ends of a plane model the stress cancels. The rotor's cylinder always reaches the walls.
        let is_plane = problem.mesh.patches[PatchId(0)].space.is_invariant_along(2) && !problem.symmetry.is_round();
        let is_harmless =
            |face: &Face| problem.case.keys.is_the_rotor(self.name) || (is_plane && face.side.normal() == 2);
        if let Some(face) = self.bare_faces(problem).find(|face| !is_harmless(face)) {
            notes.warn(format!(
                "region `{}` reaches {}, and its force lacks the stress there; if that is a plane of symmetry, name \
                 it in `[symmetry]`",
                self.name,
                problem.boundary_name(face)
            ));
        }
    }
}

/// What a force can act on: the patches of some regions, and some wound coils.
pub struct Body<'a> {
    region: Option<Region<'a>>,
    wound_coils: Vec<&'a Coil>,
}

impl<'a> Body<'a> {
    /// The group, or else the region, or else the coil of this name.
    pub fn named(problem: &'a Problem<'_>, name: &'a str) -> Result<Self> {
        let mesh = problem.mesh;
        if problem.case.keys.is_the_rotor(name) {
            let patches: Vec<PatchId> = mesh.ids().filter(|&patch| mesh.is_of_rotor(patch)).collect();
            return Ok(Self { region: Some(Region::new(mesh, name, &patches, mesh.gap())), wound_coils: Vec::new() });
        }
        let group = problem.case.keys.outputs.groups.get(name);
        let parts: IndexSet<&str> = group.map_or([name].into(), |parts| parts.iter().map(String::as_str).collect());
        let mut patches = Vec::new();
        let mut wound_coils = Vec::new();
        for part in parts {
            if let Ok(of_region) = mesh.region(part) {
                patches.extend(of_region);
                continue;
            }
            let Some(coil) = problem.coils.iter().find(|coil| coil.name == part) else {
                refuse!("coil `{part}` has no force, since --manufactured replaces all sources")
            };
            match &coil.path {
                Path::Wound(_) | Path::Polygon(_) | Path::Toroid(_) => wound_coils.push(coil),
                Path::Open { .. } | Path::Closed { .. } | Path::Slots(_) => {
                    for region in coil.path.regions() {
                        patches.extend(mesh.region(region)?);
                    }
                }
            }
        }
        Ok(Self { region: (!patches.is_empty()).then(|| Region::new(mesh, name, &patches, &[])), wound_coils })
    }

    /// Whether the body's image in the mirror is one piece with it.
    pub fn is_cut_by(&self, mirror: &Mirror) -> bool {
        let has_face = |region: &Region<'_>| mirror.faces.iter().any(|face| region.is_inside[face.patch]);
        self.region.as_ref().is_some_and(has_face)
            || self.wound_coils.iter().filter_map(|coil| coil.path.anchor()).any(|anchor| mirror.halves(anchor))
    }

    pub fn holds(&self, patch: PatchId) -> bool {
        self.region.as_ref().is_some_and(|region| region.is_inside[patch])
    }

    pub fn has_coil(&self, coil: &Coil) -> bool {
        self.wound_coils.iter().any(|own| own.name == coil.name)
    }

    /// Of its parts as they are drawn, and of its whole coils.
    pub fn bounds(&self, problem: &Problem<'_>) -> Bounds {
        let mesh = problem.mesh;
        let of_patches = mesh.ids().filter(|&patch| self.holds(patch)).map(|patch| mesh.patches[patch].map.bounds());
        let of_coils = self.wound_coils.iter().filter_map(|coil| coil.path.bounds());
        let images = problem.symmetry.found_images();
        let in_patches = of_patches.flat_map(|bounds| bounds.corners());
        let with_images = in_patches.flat_map(|corner| images.iter().map(move |image| image.place(corner)));
        Bounds::around(with_images.chain(of_coils.flat_map(|bounds| [bounds.min, bounds.max])))
    }

    /// Whether its regions are all conductors that are not magnetic, and so feel `J × B` alone.
    fn is_a_bare_conductor(&self, problem: &Problem<'_>) -> bool {
        let coil_regions = problem.coil_regions();
        let is_bare = |patch: PatchId| {
            let material = problem.material_of(patch);
            material.conducts() && material.is_air() && !coil_regions.contains(&problem.mesh.patches[patch].region)
        };
        self.region.as_ref().is_some_and(|region| region.is_inside.ids_where(|&is_inside| is_inside).all(is_bare))
    }

    /// Whether it has only air round it.
    pub fn is_free(&self, problem: &Problem<'_>) -> bool {
        let is_free = |region: &Region<'_>| {
            region.bare_faces(problem).next().is_none()
                && region
                    .shell
                    .iter()
                    .all(|patch| problem.material_of(patch.id).is_air() && !problem.material_of(patch.id).conducts())
        };
        self.region.as_ref().is_none_or(is_free)
    }

    /// Whether another part lies across a gap that is thin beside the body.
    pub fn faces_a_thin_gap(&self, field: &Field<'_>) -> bool {
        /// Of the body's diagonal.
        const THIN: f64 = 0.01;
        let step = THIN * self.bounds(field.problem).diagonal();
        let has_part_beyond = |face: Face| {
            let middle = field.mesh.patches[face.patch].map.at(face.side.point(0.5, 0.5));
            let mut beyond = field.locations(middle.position + middle.outward(face.side).unit() * step);
            beyond.any(|location| !self.holds(location.patch) && !field.material(location.patch).is_air())
        };
        let is_outer = |&face: &Face| {
            self.holds(face.patch) && field.mesh.border(face).link().is_some_and(|link| !self.holds(link.patch))
        };
        Face::all(field.mesh.patches.len()).filter(is_outer).any(has_part_beyond)
    }

    /// From the mesh's own field, for the body that these images of the meshed part make. The second value says how far
    /// the forces under the two weights lie apart.
    pub fn stress_on(&self, field: &Field<'_>, images: &[Image], notes: &Notes) -> Result<(BodyForce, f64)> {
        let part = self.load(field, notes)?;
        let mut whole = Estimates::default();
        for image in images {
            whole.wrench += part.estimates.wrench.mirrored(image);
            whole.check += part.estimates.check.mirrored(image);
        }
        let doubt = (whole.wrench.force - whole.check.force).norm();
        Ok((BodyForce { wrench: whole.wrench, gross: part.gross_force * images.len() as f64, is_summed: false }, doubt))
    }

    fn load(&self, field: &Field<'_>, notes: &Notes) -> Result<Load> {
        let mut shares: Vec<Result<Estimates>> = Vec::new();
        let under_stress = self.region.as_ref().filter(|_| !self.is_a_bare_conductor(field.problem));
        if under_stress.is_none() {
            let patches = field.mesh.patches.par_ids().filter(|&patch| self.holds(patch));
            shares.par_extend(patches.map(|patch| Ok(on_conductor(field, patch)?.as_turned(field, patch))));
        }
        if let Some(region) = under_stress {
            region.warn_of_contact(field.problem, notes);
            region.warn_of_open_shell(field.problem, notes);
            shares.par_extend(
                region.shell.par_iter().map(|patch| Ok(patch.share_of_force(field)?.as_turned(field, patch.id))),
            );
            let weight_in = |patch: PatchId| {
                region.shell.binary_search_by_key(&patch, |known| known.id).ok().map(|place| region.shell[place].weight)
            };
            let mut of_wires = Estimates::default();
            for coil in &field.problem.coils {
                of_wires -= on_polygon(field, coil, weight_in);
            }
            shares.push(Ok(of_wires));
        }
        // The stress round the regions already holds the force on any wire within them.
        let is_outside = |&patch: &PatchId| under_stress.is_none_or(|region| !region.is_inside[patch]);
        for coil in &self.wound_coils {
            shares.push(Ok(on_polygon(field, coil, |patch| is_outside(&patch).then_some([1.0; 8]))));
            let patches = field.mesh.patches.par_ids().filter(is_outside);
            shares
                .par_extend(patches.map(|patch| Ok(on_winding(field, patch, coil, &[1.0; 8]).as_turned(field, patch))));
        }
        let mut load = Load::default();
        for share in shares {
            load.add(share?);
        }
        Ok(load)
    }
}
