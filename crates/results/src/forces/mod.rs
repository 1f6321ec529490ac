//! Force and torque on the meshed part of a body.
//!
//! A wound coil feels `F = ∫ J × B`, and so does a conductor that is not magnetic. Any other region feels Maxwell's
//! stress in its [`shell`].

mod densities;
mod shell;
mod walls;
mod wrench;

use crate::Field;
use cotree_fem::Problem;
use cotree_geometry::Face;
use cotree_mesh::symmetry::{Image, Mirror};
use cotree_model::coil::{Coil, Path};
use cotree_support::{Bounds, Parallel, PatchId, Reporter, Result, Vec3, refuse};
use densities::{Estimates, on_conductor, on_polygon, on_winding};
use indexmap::IndexSet;
use shell::Region;
pub(crate) use wrench::Wrench;

/// What a whole body feels.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BodyForce {
    pub wrench: Wrench,
    /// The sum of the sizes of the forces on its parts, in which nothing cancels.
    pub gross: f64,
    /// If it is an integral over the sources: the relative error of that.
    pub quadrature: Option<f64>,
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

/// What a force can act on: the patches of some regions, and some wound coils.
pub(crate) struct Body<'a> {
    region: Option<Region<'a>>,
    wound_coils: Vec<&'a Coil>,
}

impl<'a> Body<'a> {
    /// The group, or else the region, or else the coil of this name.
    pub(crate) fn named(problem: &'a Problem<'_>, name: &'a str) -> Result<Self> {
        let mesh = problem.mesh;
        if problem.model.is_the_rotor(name) {
            let patches: Vec<PatchId> = mesh.ids().filter(|&patch| mesh.is_of_rotor(patch)).collect();
            return Ok(Self { region: Some(Region::new(mesh, name, &patches, mesh.gap())), wound_coils: Vec::new() });
        }
        let group = problem.model.outputs.groups.get(name);
        let parts: IndexSet<&str> = group.map_or([name].into(), |parts| parts.iter().map(String::as_str).collect());
        let mut patches = Vec::new();
        let mut wound_coils = Vec::new();
        for part in parts {
            if let Ok(of_region) = mesh.region(part) {
                patches.extend(of_region);
                continue;
            }
            let copies = problem.coils.iter().filter(|coil| coil.name == part);
            let Some(coil) = copies.clone().next() else {
                refuse!("coil `{part}` has no force, since --manufactured replaces all sources")
            };
            match &coil.path {
                Path::Wound(_) | Path::Polygon(_) | Path::Toroid(_) => wound_coils.extend(copies),
                Path::Open { .. } | Path::Closed { .. } | Path::Slots(_) | Path::Solid(_) => {
                    for region in coil.path.regions() {
                        patches.extend(mesh.region(region)?);
                    }
                }
            }
        }
        Ok(Self { region: (!patches.is_empty()).then(|| Region::new(mesh, name, &patches, &[])), wound_coils })
    }

    /// Whether the body's image in the mirror is one piece with it.
    pub(crate) fn is_cut_by(&self, mirror: &Mirror) -> bool {
        let has_face = |region: &Region<'_>| mirror.faces.iter().any(|face| region.is_inside[face.patch]);
        self.region.as_ref().is_some_and(has_face)
            || self.wound_coils.iter().filter_map(|coil| coil.path.anchor()).any(|anchor| mirror.halves(anchor))
    }

    pub(crate) fn holds(&self, patch: PatchId) -> bool {
        self.region.as_ref().is_some_and(|region| region.is_inside[patch])
    }

    pub(crate) fn has_coil(&self, coil: &Coil) -> bool {
        self.wound_coils.iter().any(|member| member.name == coil.name)
    }

    /// Of its parts as they are drawn, and of its whole coils.
    pub(crate) fn bounds(&self, problem: &Problem<'_>) -> Bounds {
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
        let wound_regions = problem.wound_regions();
        let is_bare = |patch: PatchId| {
            let material = problem.material_of(patch);
            material.is_a_conductor && material.is_air() && !wound_regions.contains(&problem.mesh.patches[patch].region)
        };
        self.region.as_ref().is_some_and(|region| region.is_inside.ids_where(|&is_inside| is_inside).all(is_bare))
    }

    /// Whether it has only air round it.
    pub(crate) fn is_free(&self, problem: &Problem<'_>) -> bool {
        let is_free = |region: &Region<'_>| {
            region.bare_faces(problem).next().is_none()
                && region
                    .shell
                    .iter()
                    .all(|patch| problem.material_of(patch.id).is_air() && !problem.material_of(patch.id).conducts())
        };
        self.region.as_ref().is_none_or(is_free)
    }

    pub(crate) fn has_iron(&self, problem: &Problem<'_>) -> bool {
        problem.mesh.ids().any(|patch| self.holds(patch) && problem.material_of(patch).law.is_iron())
    }

    /// Whether it touches steel or a magnet, and one of the two is iron. Its force then holds the pressure on their faces.
    pub(crate) fn is_in_contact_with_iron(&self, problem: &Problem<'_>) -> bool {
        let Some(region) = &self.region else { return false };
        let is_iron = |patch: PatchId| problem.material_of(patch).law.is_iron();
        let has_iron = self.has_iron(problem);
        region.shell.iter().any(|patch| is_iron(patch.id) || (has_iron && !problem.material_of(patch.id).is_air()))
    }

    /// Whether another part lies across a gap that is thin beside the body.
    pub(crate) fn faces_a_thin_gap(&self, field: &Field<'_>) -> bool {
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
    pub(crate) fn stress_on(
        &self,
        field: &Field<'_>,
        images: &[Image],
        reporter: &Reporter,
    ) -> Result<(BodyForce, f64)> {
        let part = self.load(field, reporter)?;
        let mut whole = Estimates::default();
        for image in images {
            whole.wrench += part.estimates.wrench.mirrored(image);
            whole.check += part.estimates.check.mirrored(image);
        }
        let discrepancy = (whole.wrench.force - whole.check.force).norm();
        Ok((
            BodyForce { wrench: whole.wrench, gross: part.gross_force * images.len() as f64, quadrature: None },
            discrepancy,
        ))
    }

    /// The stress round a region holds the force on all that lies within it. If the region feels nothing itself, that is
    /// what the user meant.
    fn warn_of_windings_within(&self, region: &Region<'_>, field: &Field<'_>, reporter: &Reporter) {
        let lies_within = |&spot: &Vec3| {
            let holder = field.locations(spot).next().map(|location| location.patch);
            holder.is_some_and(|patch| region.is_inside[patch] && !field.material(patch).is_empty_space())
        };
        for coil in field.problem.coils.iter().filter(|coil| coil.current != 0.0 && !self.has_coil(coil)) {
            if coil.path.spots().iter().any(lies_within) {
                reporter.warn(format!(
                    "the force on `{}` includes that on the winding of coil `{}`, as far as that lies within it; to part \
                     the two, cut a hole of air for the winding",
                    region.name, coil.name
                ));
            }
        }
    }

    fn load(&self, field: &Field<'_>, reporter: &Reporter) -> Result<Load> {
        let mut shares: Vec<Result<Estimates>> = Vec::new();
        let under_stress = self.region.as_ref().filter(|_| !self.is_a_bare_conductor(field.problem));
        if self.region.is_some() && under_stress.is_none() {
            let patches = field.mesh.patches.ids().filter(|&patch| self.holds(patch));
            shares.extend(patches.map_on_threads(|patch| Ok(on_conductor(field, patch)?.as_turned(field, patch))));
        }
        if let Some(region) = under_stress {
            region.warn_of_contact(field.problem, reporter);
            region.warn_of_open_shell(field, reporter)?;
            self.warn_of_windings_within(region, field, reporter);
            shares.extend(
                region.shell.iter().map_on_threads(|patch| Ok(patch.share_of_force(field)?.as_turned(field, patch.id))),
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
            let patches = field.mesh.patches.ids().filter(is_outside);
            shares.extend(
                patches.map_on_threads(|patch| Ok(on_winding(field, patch, coil, &[1.0; 8]).as_turned(field, patch))),
            );
        }
        let mut load = Load::default();
        for share in shares {
            load.add(share?);
        }
        Ok(load)
    }
}
