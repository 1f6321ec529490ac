//! A model's physics on a mesh, in SI units: `curl H = J` with
//!
//! ```text
//! n × A  given on the Dirichlet boundary,        n × H  given on the Neumann boundary.
//! ```

use crate::manufactured;
pub use crate::material::Material;
use crate::material::RegionBinding;
use crate::solid::{Conductors, DirectCurrent, Turn};
use cotree_circuit::{Network, Readings};
use cotree_geometry::Face;
use cotree_linalg::lanes::VectorField;
use cotree_mesh::conditions::Conditions;
use cotree_mesh::graph::ControlGraph;
use cotree_mesh::symmetry::Symmetry;
use cotree_mesh::{Border, Mesh};
use cotree_model::coil::{Coil, Path, in_series};
use cotree_model::formula::VectorFormula;
use cotree_model::{Instant, Law, MU_0, Model, Region};
use cotree_support::{Bounds, PatchId, RegionId, Reporter, Result, Table, Vec3};
use std::sync::{Arc, OnceLock};

/// The potential on a Dirichlet face, or the field `H` on a Neumann face.
pub enum FaceData<'a> {
    Formula(&'a VectorFormula),
    /// `B × r / 2`, whose curl is the uniform `B`.
    PotentialOf(Vec3),
    Uniform(Vec3),
}

impl FaceData<'_> {
    pub fn on(&self, positions: &VectorField) -> Result<VectorField> {
        let count = positions.0[0].len();
        match *self {
            Self::Formula(formula) => formula.on(positions),
            Self::PotentialOf(b) => Ok(VectorField::from_fn(count, |point| b.cross(positions.at(point)) * 0.5)),
            Self::Uniform(h) => Ok(VectorField::from_fn(count, |_| h)),
        }
    }
}

/// The sources have their nominal values, or those of one instant.
#[derive(Clone)]
pub struct Problem<'a> {
    pub mesh: &'a Mesh,
    pub model: &'a Model,
    /// Whether the paper's solution, with reluctivity 1, replaces the model's materials and sources.
    pub manufactured: bool,
    pub instant: Option<Instant>,
    pub materials: Table<RegionId, Material>,
    pub coils: Vec<Coil>,
    /// Of the circuit, once a solution has given them.
    pub readings: Option<Readings>,
    pub symmetry: Symmetry,
    pub(crate) conditions: Conditions<'a>,
    regions: RegionBinding<'a>,
    applied_field: Option<Vec3>,
    /// For each of the model's boundary conditions.
    boundary_formulas: Vec<Option<VectorFormula>>,
    /// The problems of all instants share them.
    direct_currents: Arc<OnceLock<Vec<DirectCurrent>>>,
}

/// Each coil must find its regions and its terminals in the mesh.
fn check_coils_are_in(mesh: &Mesh, model: &Model) -> Result<()> {
    for coil in &model.coils {
        for region in coil.path.regions() {
            let path = ["coils", &coil.name, "region"];
            let place = if matches!(coil.path, Path::Slots(_) | Path::Solid(_)) { &path[..2] } else { &path[..] };
            mesh.region(region).map_err(|error| model.refusal(place, error))?;
        }
        if let Path::Open { terminals, .. } = &coil.path {
            for terminal in terminals {
                mesh.boundary(terminal).map_err(|error| model.refusal(&["coils", &coil.name, "terminals"], error))?;
            }
        }
    }
    Ok(())
}

impl<'a> Problem<'a> {
    /// Binds the model's names to the mesh. Whether the whole makes sense is for [`checks`](crate::checks) to say.
    pub fn new(mesh: &'a Mesh, model: &'a Model, manufactured: bool, reporter: &Reporter) -> Result<Self> {
        let conditions = Conditions::new(model, &mesh.boundaries)?;
        let regions = RegionBinding::new(mesh, model, reporter)?;
        check_coils_are_in(mesh, model)?;
        let mut materials = regions.materials(model, None)?;
        if manufactured {
            materials.fill(Material::of(
                &Region { law: Law::Linear { reluctivity: 1.0 }, ..Region::default() },
                model,
                None,
            )?);
        }
        let data = model.boundaries.values().map(|condition| Some(condition.data.as_ref()?.nominal().clone()));
        Ok(Self {
            mesh,
            model,
            manufactured,
            instant: None,
            materials,
            coils: if manufactured { Vec::new() } else { model.coils.clone() },
            symmetry: Symmetry::new(mesh, model)?,
            conditions,
            regions,
            applied_field: model.nominal_applied_field(),
            boundary_formulas: data.collect(),
            readings: None,
            direct_currents: Arc::default(),
        })
    }

    /// The static problem that has the sources of one instant.
    pub fn at(&self, instant: Instant) -> Result<Self> {
        let model = self.model;
        let mut problem = self.clone();
        if self.manufactured {
            return Ok(problem);
        }
        problem.instant = Some(instant);
        problem.materials = self.regions.materials(model, Some(instant))?;
        problem.applied_field = model.applied_field_at(instant)?;
        for (coil, current) in problem.coils.iter_mut().zip(model.currents_at(instant)?) {
            coil.current = current;
        }
        for (formula, condition) in problem.boundary_formulas.iter_mut().zip(model.boundaries.values()) {
            *formula = condition.data.as_ref().map_or(Ok(None), |data| data.switched_at(instant, &model.parameters))?;
        }
        Ok(problem)
    }

    /// Whether the sources vary in time. The manufactured solution never does.
    pub fn varies(&self) -> bool {
        self.model.analysis.varies() && !self.manufactured
    }

    /// Whether any patch carries eddy currents.
    pub fn conducts(&self) -> bool {
        self.mesh.ids().any(|patch| self.material_of(patch).conducts())
    }

    pub fn conductivities(&self) -> Table<PatchId, f64> {
        self.mesh.patches.map(|patch| self.materials[patch.region].conductivity)
    }

    /// A box, in the case's unit, round the region of a name, or else round the mesh.
    pub fn bounds(&self, region: Option<&str>) -> Bounds {
        let of_region = region.and_then(|name| self.mesh.region(name).ok()).filter(|patches| !patches.is_empty());
        let patches = of_region.unwrap_or_else(|| self.mesh.ids().collect());
        let corners = patches.into_iter().flat_map(|patch| self.mesh.patches[patch].map.bounds().corners());
        Bounds::around(corners.map(|corner| corner / self.model.unit.metres()))
    }

    /// What the model says of a region, if anything.
    pub fn entry_of(&self, region: RegionId) -> Option<&'a Region> {
        self.regions.entry(region)
    }

    pub fn material_of(&self, patch: PatchId) -> &Material {
        &self.materials[self.mesh.patches[patch].region]
    }

    /// Whether no iron and no conductor answers the field with sources of its own.
    pub fn has_only_given_sources(&self) -> bool {
        !self.has_iron() && !self.conducts() && self.known_direct_currents().is_empty()
    }

    /// Whether multipliers tie parts of the mesh together, as those of the mortar do across a gap.
    pub fn has_constraints(&self) -> bool {
        self.model.rotor.is_some()
    }

    pub fn is_nonlinear(&self) -> bool {
        self.mesh.ids().any(|patch| self.material_of(patch).is_nonlinear())
    }

    pub fn has_sources(&self) -> bool {
        let has_source = |material: &Material| material.remanence.is_some() || material.current_density.is_some();
        self.materials.iter().any(has_source)
            || self.coils.iter().any(|coil| coil.current != 0.0)
            || self.applied_field() != Vec3::ZERO
            || self.boundary_formulas.iter().flatten().any(|formula| !formula.is_zero())
    }

    pub fn has_iron(&self) -> bool {
        self.mesh.ids().any(|patch| self.material_of(patch).law.is_iron())
    }

    /// Whether a region belongs in a picture of the device. All do, but empty space that is called air.
    pub fn is_a_part(&self, region: RegionId) -> bool {
        !(self.mesh.regions[region].name.eq_ignore_ascii_case("air") && self.materials[region].is_air())
    }

    /// In metres: a box round each wound coil, and round the meshed part of each region that is a part.
    pub fn bounds_of_bodies(&self) -> Vec<Bounds> {
        let corners = |&patch: &PatchId| self.mesh.patches[patch].map.bounds().corners();
        let parts =
            self.mesh.regions.entries().filter(|&(id, region)| self.is_a_part(id) && !region.members.is_empty());
        let of_parts = parts.map(|(_, region)| Bounds::around(region.members.iter().flat_map(corners)));
        self.coils.iter().filter_map(|coil| coil.path.bounds()).chain(of_parts).collect()
    }

    /// Those of [`Self::coil_regions`] that are wound of wires.
    pub fn wound_regions(&self) -> Vec<RegionId> {
        let wound = self.coils.iter().filter(|coil| coil.path.solid().is_none()).flat_map(|coil| coil.path.regions());
        wound.flat_map(|region| self.mesh.regions_called(region).unwrap_or_default()).collect()
    }

    /// The regions that meshed coils follow.
    pub fn coil_regions(&self) -> Vec<RegionId> {
        let mut regions = Vec::new();
        for region in self.coils.iter().flat_map(|coil| coil.path.regions()) {
            regions.extend(self.mesh.regions_called(region).unwrap_or_default());
        }
        regions
    }

    pub fn applied_field(&self) -> Vec3 {
        self.applied_field.unwrap_or(Vec3::ZERO)
    }

    /// The outer faces that are neither mirrors nor in a gap.
    pub fn wall_faces(&self) -> Vec<Face> {
        let is_wall = |&face: &Face| {
            self.mesh.border(face).link().is_none()
                && !self.mesh.is_without_air
                && !self.symmetry.is_on_a_mirror(face)
                && !self.mesh.is_in_the_gap(face)
        };
        Face::all(self.mesh.patches.len()).filter(is_wall).collect()
    }

    /// Whether all currents flow in wound coils, whose field in empty space is known.
    pub fn has_only_wound_currents(&self) -> bool {
        self.has_only_known_currents() && self.coils.iter().all(|coil| coil.path.solid().is_none())
    }

    /// The same, but that in open air they may also flow in solid conductors, whose current density is known.
    pub fn has_only_known_currents(&self) -> bool {
        let is_known = |coil: &Coil| match coil.path {
            Path::Wound(_) | Path::Polygon(_) => true,
            Path::Solid(_) => self.model.geometry.is_open(),
            Path::Toroid(_) | Path::Open { .. } | Path::Closed { .. } | Path::Slots(_) => false,
        };
        self.coils.iter().all(is_known)
            && !self.manufactured
            && !self.model.is_a_machine()
            && self.materials.iter().all(|material| material.current_density.is_none())
    }

    /// Whether, too, the wall lets no flux through but the applied one.
    pub fn can_integrate_linkages(&self) -> bool {
        let is_closed = |&face: &Face| {
            self.mesh.border(face) == Border::Dirichlet && !matches!(self.face_data(face), Some(FaceData::Formula(_)))
        };
        self.has_only_wound_currents() && self.wall_faces().iter().all(is_closed)
    }

    pub fn currents(&self) -> Vec<f64> {
        self.coils.iter().map(|coil| coil.current).collect()
    }

    /// The data on an outer face, unless they are zero. A boundary's own data win over an applied field.
    pub fn face_data(&self, face: Face) -> Option<FaceData<'_>> {
        let is_dirichlet = self.mesh.border(face) == Border::Dirichlet;
        if self.manufactured {
            // The load (B, curl w) already holds the Neumann data.
            return is_dirichlet.then(|| FaceData::Formula(manufactured::potential()));
        }
        if let Some(entry) = self.conditions.entry(face)
            && let Some(formula) = &self.boundary_formulas[entry]
        {
            return (!formula.is_zero()).then_some(FaceData::Formula(formula));
        }
        let b = self.applied_field?;
        Some(if is_dirichlet { FaceData::PotentialOf(b) } else { FaceData::Uniform(b / MU_0) })
    }

    /// Whether the case's `[boundary]` table says what kind an outer face is.
    pub fn has_stated_kind(&self, face: Face) -> bool {
        self.conditions.entry(face).is_some()
    }

    /// The faces of one kind, in ascending order. Those in a gap are of neither.
    pub fn faces(&self, border: Border) -> impl Iterator<Item = Face> {
        Face::all(self.mesh.patches.len())
            .filter(move |&face| self.mesh.border(face) == border && !self.mesh.is_in_the_gap(face))
    }

    /// The faces of one kind that have data, in ascending order.
    pub(crate) fn faces_with_data(&self, border: Border) -> Vec<(Face, FaceData<'_>)> {
        self.faces(border).filter_map(|face| Some((face, self.face_data(face)?))).collect()
    }

    /// The name of the region that a patch lies in.
    pub fn region_of(&self, patch: PatchId) -> &str {
        &self.mesh.regions[self.mesh.patches[patch].region].name
    }

    /// A face's boundary, as a message names it.
    pub fn boundary_name(&self, face: Face) -> String {
        let name = self.mesh.boundary_of(face).map_or("", |boundary| &boundary.name);
        format!("boundary `{name}`")
    }
}

/// The circuit and the solid conductors.
impl<'a> Problem<'a> {
    fn conductors(&self) -> Conductors<'_> {
        let conductivities = self.mesh.patches.map(|patch| self.materials[patch.region].ohmic_conductivity);
        Conductors { mesh: self.mesh, symmetry: &self.symmetry, conductivities }
    }

    /// The pieces of a coil, if it is solid.
    pub(crate) fn turns_of(&self, coil: &Coil) -> Result<Vec<Turn>> {
        let Some(solid) = coil.path.solid() else { return Ok(Vec::new()) };
        self.conductors()
            .turns(&ControlGraph::new(self.mesh), solid)
            .map_err(|error| self.model.refusal(&["coils", &coil.name], error))
    }

    /// One for each solid coil. They are solved for when they are first needed.
    pub fn direct_currents(&self) -> Result<&[DirectCurrent]> {
        if let Some(known) = self.direct_currents.get() {
            return Ok(known);
        }
        let of_coil = |(place, coil): (usize, &Coil)| {
            let solid = coil.path.solid()?;
            let direct = DirectCurrent::new(&self.conductors(), &ControlGraph::new(self.mesh), place, solid);
            Some(direct.map_err(|error| error.at(self.model.place(&["coils", &coil.name]))))
        };
        let all = self.coils.iter().enumerate().filter_map(of_coil).collect::<Result<_>>()?;
        Ok(self.direct_currents.get_or_init(|| all))
    }

    /// Those that have been solved for so far.
    pub fn known_direct_currents(&self) -> &[DirectCurrent] {
        self.direct_currents.get().map_or(&[], Vec::as_slice)
    }

    /// Nothing, if the model has no circuit.
    pub fn network(&self) -> Result<Option<Network<'a>>> {
        let Some(circuit) = self.model.circuit.as_ref().filter(|_| !self.manufactured) else { return Ok(None) };
        let directs = self.direct_currents()?;
        let of_conductor =
            |first: usize| directs.iter().find(|direct| direct.coil == first).map_or(0.0, |direct| direct.resistance);
        let copies = self.symmetry.images.len() as f64;
        let resistances =
            Vec::from_iter(in_series(&self.coils).into_iter().map(|coils| copies * of_conductor(coils.start)));
        Ok(Some(Network::new(self.model, circuit, &resistances)))
    }

    /// The current in each of the coils, from those in the circuit's branches.
    pub fn currents_from(&self, in_branches: &[f64]) -> Vec<f64> {
        in_series(&self.coils)
            .into_iter()
            .zip(in_branches)
            .flat_map(|(copies, &current)| copies.map(move |_| current))
            .collect()
    }

    pub(crate) fn with_readings(mut self, readings: &Readings) -> Self {
        let currents = self.currents_from(&readings.currents);
        self.coils.iter_mut().zip(currents).for_each(|(coil, current)| coil.current = current);
        Self { readings: Some(readings.clone()), ..self }
    }
}
