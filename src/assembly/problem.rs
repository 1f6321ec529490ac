//! The case's physics on a mesh, in SI units: `curl H = J` with
//!
//! ```text
//! n × A  given on the Dirichlet boundary,        n × H  given on the Neumann boundary.
//! ```
//!
//! [`Problem::new`] stands in `checks`, since most of what it does is to check the whole.

pub use super::material::{Law, Material};
use super::{manufactured, material};
use crate::Bounds;
use crate::case::coil::{self, Coil, Path};
use crate::case::formula::VectorFormula;
use crate::case::keys::{Condition, Kind, ShortOr};
use crate::case::{Case, MU_0};
use crate::geometry::Face;
use crate::linalg::lanes::VectorField;
use crate::mesh::conditions::Conditions;
use crate::mesh::symmetry::Symmetry;
use crate::mesh::{Border, Mesh};
use crate::{Notes, PatchId, RegionId, Result, Table, Vec3};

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

pub struct Problem<'a> {
    pub mesh: &'a Mesh,
    pub case: &'a Case,
    /// Whether the paper's solution, with reluctivity 1, replaces the case's materials and sources.
    pub manufactured: bool,
    pub materials: Table<RegionId, Material>,
    pub coils: Vec<Coil>,
    pub symmetry: Symmetry,
    pub(super) conditions: Conditions<'a>,
    /// Per entry of the `[boundary]` table.
    boundary_formulas: Vec<Option<VectorFormula>>,
}

/// The case's coils, which must find their regions and terminals in the mesh.
fn coils(mesh: &Mesh, case: &Case) -> Result<Vec<Coil>> {
    let coils = coil::coils(case)?;
    for coil in &coils {
        for region in coil.path.regions() {
            let path = ["coils", &coil.name, "region"];
            let place = if matches!(coil.path, Path::Slots(_)) { &path[..2] } else { &path[..] };
            mesh.region(region).map_err(|error| case.refusal(place, error))?;
        }
        if let Path::Open { terminals, .. } = &coil.path {
            for terminal in terminals {
                mesh.boundary(terminal).map_err(|error| case.refusal(&["coils", &coil.name, "terminals"], error))?;
            }
        }
    }
    Ok(coils)
}

/// The data of one entry of the `[boundary]` table, if it has any.
fn boundary_formula(case: &Case, name: &str, entry: &ShortOr<Kind, Condition>) -> Result<Option<VectorFormula>> {
    let ShortOr::Long(Condition { kind, potential, field }) = entry else { return Ok(None) };
    let potential_path = ["boundary", name, "potential"];
    let field_path = ["boundary", name, "field"];
    match kind {
        Kind::Dirichlet => {
            case.require(field.is_none(), &field_path, "this kind of boundary takes `potential`")?;
            case.formula(potential, &potential_path)
        }
        Kind::Neumann => {
            case.require(potential.is_none(), &potential_path, "this kind of boundary takes `field`")?;
            case.formula(field, &field_path)
        }
    }
}

impl<'a> Problem<'a> {
    /// Each part is sound in itself, but they have not been checked against each other.
    pub(super) fn from_parts(mesh: &'a Mesh, case: &'a Case, manufactured: bool, notes: &Notes) -> Result<Self> {
        let conditions = Conditions::new(case, &mesh.boundaries)?;
        let mut materials = material::materials(mesh, case, notes)?;
        let mut coils = coils(mesh, case)?;
        if manufactured {
            materials.fill(Material::plain(1.0));
            coils.clear();
        }
        let symmetry = Symmetry::new(mesh, case)?;
        let mut boundary_formulas = Vec::new();
        for (name, entry) in &case.keys.boundary {
            boundary_formulas.push(boundary_formula(case, name, entry)?);
        }
        Ok(Self { mesh, case, manufactured, materials, coils, symmetry, conditions, boundary_formulas })
    }

    /// The same problem with the sources of one [moment](Case::at).
    pub fn at<'b>(&self, case: &'b Case) -> Result<Problem<'b>>
    where
        'a: 'b,
    {
        Problem::from_parts(self.mesh, case, self.manufactured, &Notes::quiet())
    }

    /// Whether the sources vary in time. The manufactured solution never does.
    pub fn varies(&self) -> bool {
        self.case.keys.varies() && !self.manufactured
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
        Bounds::around(corners.map(|corner| corner / self.case.unit()))
    }

    pub fn material_of(&self, patch: PatchId) -> &Material {
        &self.materials[self.mesh.patches[patch].region]
    }

    pub fn is_nonlinear(&self) -> bool {
        self.mesh.ids().any(|patch| self.material_of(patch).curve().is_some())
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

    /// The regions that meshed coils follow.
    pub fn coil_regions(&self) -> Vec<RegionId> {
        let mut regions = Vec::new();
        for region in self.coils.iter().flat_map(|coil| coil.path.regions()) {
            regions.extend(self.mesh.regions_called(region).unwrap_or_default());
        }
        regions
    }

    pub fn applied_field(&self) -> Vec3 {
        self.case.keys.sources.applied_field.unwrap_or(Vec3::ZERO)
    }

    /// The outer faces that are neither mirrors nor in a gap.
    pub fn wall_faces(&self) -> Vec<Face> {
        let is_wall = |&face: &Face| {
            self.mesh.border(face).link().is_none()
                && !self.symmetry.is_on_a_mirror(face)
                && !self.mesh.is_in_the_gap(face)
        };
        Face::all(self.mesh.patches.len()).filter(is_wall).collect()
    }

    /// Whether all currents flow in wound coils, whose field in empty space is known.
    pub fn has_only_wound_currents(&self) -> bool {
        let are_wound = self.coils.iter().all(|coil| matches!(coil.path, Path::Wound(_) | Path::Polygon(_)));
        are_wound
            && !self.manufactured
            && !self.case.keys.is_a_machine()
            && self.materials.iter().all(|material| material.current_density.is_none())
    }

    /// Whether, too, the wall lets no flux through but the applied one.
    pub fn can_sum_linkages(&self) -> bool {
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
        let b = self.case.keys.sources.applied_field?;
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
    pub fn faces_with_data(&self, border: Border) -> Vec<(Face, FaceData<'_>)> {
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
