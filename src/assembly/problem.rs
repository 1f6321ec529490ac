//! The case's physics, checked against a mesh and in SI units.

use super::{manufactured, outputs, plausible};
use crate::case::bh_curve::{BhCurve, Response, first_fall, is_plausible};
use crate::case::coil::{self, Coil, Path};
use crate::case::formula::VectorFormula;
use crate::case::keys::{Kind, Region, ShortOr};
use crate::case::{Case, MU_0};
use crate::geometry::Face;
use crate::geometry::model::find_groups;
use crate::linalg::lanes::VectorField;
use crate::mesh::conditions::Conditions;
use crate::mesh::symmetry::Symmetry;
use crate::mesh::{Border, Mesh};
use crate::support::notes;
use crate::{Result, Vec3};

#[derive(Clone, Debug)]
pub enum Law {
    Linear { reluctivity: f64 },
    Saturating(BhCurve),
}

impl Law {
    #[inline]
    pub fn at(&self, b: f64) -> Response {
        match self {
            &Self::Linear { reluctivity } => {
                Response { reluctivity, slope: reluctivity, energy: 0.5 * reluctivity * b * b }
            }
            Self::Saturating(curve) => curve.at(b),
        }
    }
}

/// `H = ν(|B|) (B − B_r)`, and a current.
#[derive(Clone, Debug)]
pub struct Material {
    pub law: Law,
    pub remanence: Option<VectorFormula>,
    pub current_density: Option<VectorFormula>,
}

impl Material {
    fn plain(reluctivity: f64) -> Self {
        Self { law: Law::Linear { reluctivity }, remanence: None, current_density: None }
    }

    pub fn curve(&self) -> Option<&BhCurve> {
        if let Law::Saturating(curve) = &self.law { Some(curve) } else { None }
    }

    /// Whether it acts on the field as vacuum does, currents aside.
    pub fn is_air(&self) -> bool {
        self.remanence.is_none()
            && matches!(self.law, Law::Linear { reluctivity } if (reluctivity * MU_0 - 1.0).abs() < 1e-9)
    }

    fn new(case: &Case, name: &str, keys: &Region) -> Result<Self> {
        let path = |key| ["regions", name, key];
        let law = match (keys.mu_r, keys.reluctivity, &keys.bh_curve) {
            (mu_r, None, None) => {
                case.require(
                    mu_r.is_none_or(|mu_r| (1e-12..=1e12).contains(&mu_r)),
                    &path("mu_r"),
                    "the permeability must be positive, from 1e-12 to 1e12",
                )?;
                Law::Linear { reluctivity: 1.0 / (MU_0 * mu_r.unwrap_or(1.0)) }
            }
            (None, Some(reluctivity), None) => {
                case.require(
                    (1e-12..=1e18).contains(&reluctivity),
                    &path("reluctivity"),
                    "the reluctivity must be positive, from 1e-12 to 1e18",
                )?;
                Law::Linear { reluctivity }
            }
            (None, None, Some(ShortOr::Long(rows))) => {
                if let Some(row) = first_fall(rows) {
                    return Err(case.refusal(
                        &path("bh_curve"),
                        format!("the curve falls or stalls in row {}; rows are [B, H], and both must rise", row + 1),
                    ));
                }
                case.require(
                    rows.iter().any(|row| row[0] > 0.0),
                    &path("bh_curve"),
                    "the curve needs a row beyond the origin",
                )?;
                case.require(
                    is_plausible(rows),
                    &path("bh_curve"),
                    "these rows fit no magnetic material; they must be [B in T, H in A/m]",
                )?;
                case.require(
                    keys.remanence.is_none(),
                    &path("remanence"),
                    "a magnet is linear: give it `mu_r`, not `bh_curve`",
                )?;
                Law::Saturating(BhCurve::new(rows))
            }
            _ => return Err(case.refusal(&["regions", name], "give only one of `mu_r`, `reluctivity` and `bh_curve`")),
        };
        let formula = |terms, key| Ok(case.formula(terms, &path(key))?.filter(|formula| !formula.is_zero()));
        let remanence: Option<VectorFormula> = formula(&keys.remanence, "remanence")?;
        if remanence.as_ref().and_then(VectorFormula::constant).is_some_and(|b| b.norm() > 10.0) {
            notes::warn(format!(
                "the remanence of region `{name}` is above 10 T; it must be in tesla, not in A/m or gauss"
            ));
        }
        Ok(Self { law, remanence, current_density: formula(&keys.current_density, "current_density")? })
    }
}

/// The potential on a Dirichlet face, or the field `H` on a Neumann face.
pub enum FaceData<'a> {
    Formula(&'a VectorFormula),
    ManufacturedPotential,
    /// `B × r / 2`
    PotentialOf(Vec3),
    Uniform(Vec3),
}

impl FaceData<'_> {
    pub fn on(&self, positions: &VectorField) -> Result<VectorField> {
        let count = positions.0[0].len();
        Ok(match *self {
            Self::Formula(formula) => formula.on(positions)?,
            Self::ManufacturedPotential => manufactured::potential(positions),
            Self::PotentialOf(b) => VectorField::from_fn(count, |point| b.cross(positions.at(point)) * 0.5),
            Self::Uniform(h) => VectorField::from_fn(count, |_| h),
        })
    }
}

pub struct Problem<'a> {
    pub mesh: &'a Mesh,
    pub case: &'a Case,
    /// Whether the paper's solution, with reluctivity 1, replaces the case's materials and sources.
    pub manufactured: bool,
    /// Per region of the mesh.
    pub materials: Vec<Material>,
    pub coils: Vec<Coil>,
    pub symmetry: Symmetry,
    conditions: Conditions<'a>,
    /// Per entry of the `[boundary]` table.
    boundary_formulas: Vec<Option<VectorFormula>>,
}

fn materials(mesh: &Mesh, case: &Case) -> Result<Vec<Material>> {
    let table = &case.keys.regions;
    let fallback =
        table.get("default").map_or(Ok(Material::plain(1.0 / MU_0)), |keys| Material::new(case, "default", keys))?;
    let (mut materials, mut named) = (vec![fallback; mesh.regions.len()], vec![None; mesh.regions.len()]);
    mesh.regions
        .iter()
        .zip(&mut materials)
        .filter(|own| own.0.name == "air")
        .for_each(|own| *own.1 = Material::plain(1.0 / MU_0));
    for (name, keys) in table.iter().filter(|entry| entry.0 != "default") {
        for region in
            find_groups(&mesh.regions, name, "region").map_err(|error| case.refusal(&["regions", name], error))?
        {
            if let Some(other) = named[region].replace(name) {
                return Err(
                    case.refusal(&["regions", name], format!("this is the same region as `{other}`; keep one entry"))
                );
            }
            if mesh.regions[region].members.is_empty() {
                notes::warn(format!("region `{name}` has no patches, so its material has no effect"));
            }
            materials[region] = Material::new(case, name, keys)?;
        }
    }
    Ok(materials)
}

fn boundary_formulas(case: &Case) -> Result<Vec<Option<VectorFormula>>> {
    let of_entry = |(name, entry): (&String, &ShortOr<Kind, crate::case::keys::Condition>)| {
        let ShortOr::Long(keys) = entry else { return Ok(None) };
        let mut both = [("potential", &keys.potential), ("field", &keys.field)];
        both.rotate_left(usize::from(keys.kind == Kind::Neumann));
        case.require(
            both[1].1.is_none(),
            &["boundary", name, both[1].0],
            format!("this kind of boundary takes `{}`", both[0].0),
        )?;
        case.formula(both[0].1, &["boundary", name, both[0].0])
    };
    case.keys.boundary.iter().map(of_entry).collect()
}

impl<'a> Problem<'a> {
    pub fn new(mesh: &'a Mesh, case: &'a Case, manufactured: bool) -> Result<Self> {
        let conditions = Conditions::new(case, &mesh.boundaries)?;
        let (mut materials, mut coils) = (materials(mesh, case)?, coil::coils(case)?);
        for coil in &coils {
            if let Path::Open { region, .. } | Path::Closed { region, .. } = &coil.path {
                mesh.region(region).map_err(|error| case.refusal(&["coils", &coil.name, "region"], error))?;
            }
            if let Path::Open { terminals, .. } = &coil.path {
                terminals
                    .iter()
                    .try_for_each(|name| mesh.boundary(name).map(drop))
                    .map_err(|error| case.refusal(&["coils", &coil.name, "terminals"], error))?;
            }
        }
        if manufactured {
            materials.fill(Material::plain(1.0));
            coils.clear();
        }
        let problem = Self {
            mesh,
            case,
            manufactured,
            materials,
            coils,
            symmetry: Symmetry::new(mesh, case)?,
            conditions,
            boundary_formulas: boundary_formulas(case)?,
        };
        problem.check_unchanged_mesh()?;
        outputs::check(&problem)?;
        if !manufactured {
            plausible::check_mirrors(&problem)?;
        }
        Ok(problem)
    }

    /// `assemble --set` may not change what the mesh was made from.
    fn check_unchanged_mesh(&self) -> Result<()> {
        const ADVICE: &str = "this changes the mesh; give the --set to mesh-gen";
        let (case, made_from) = (self.case, &self.mesh.case.keys);
        case.require(case.keys.geometry == made_from.geometry, &["geometry"], ADVICE)?;
        case.require(case.keys.mesh == made_from.mesh, &["mesh"], ADVICE)?;
        let unchanged = |face: Face| match self.mesh.border(face) {
            Border::Interface(_) => true,
            border => (border == Border::Dirichlet) == (self.conditions.kind(face) == Kind::Dirichlet),
        };
        case.require(Face::all(self.mesh.patches.len()).all(unchanged), &["boundary"], ADVICE)
    }

    pub fn is_nonlinear(&self) -> bool {
        self.mesh.patches.iter().any(|patch| self.materials[patch.region].curve().is_some())
    }

    pub fn currents(&self) -> Vec<f64> {
        self.coils.iter().map(|coil| coil.current).collect()
    }

    /// The data on an outer face, unless they are zero. A boundary's own data win over an applied field.
    pub fn face_data(&self, face: Face) -> Option<FaceData<'_>> {
        let dirichlet = self.mesh.border(face) == Border::Dirichlet;
        if self.manufactured {
            // The load (B, curl w) already holds the Neumann data.
            return dirichlet.then_some(FaceData::ManufacturedPotential);
        }
        match self.conditions.entry(face).and_then(|entry| self.boundary_formulas[entry].as_ref()) {
            Some(formula) => (!formula.is_zero()).then_some(FaceData::Formula(formula)),
            None => self
                .case
                .keys
                .sources
                .applied_field
                .map(|b| if dirichlet { FaceData::PotentialOf(b) } else { FaceData::Uniform(b / MU_0) }),
        }
    }

    /// The faces of one kind that have data, in ascending order.
    pub fn faces_with_data(&self, border: Border) -> Vec<(Face, FaceData<'_>)> {
        let faces = Face::all(self.mesh.patches.len()).filter(|&face| self.mesh.border(face) == border);
        faces.filter_map(|face| Some((face, self.face_data(face)?))).collect()
    }

    pub fn boundary_name(&self, face: Face) -> String {
        format!("boundary `{}`", self.mesh.boundary_of(face).map_or("", |boundary| &boundary.name))
    }
}
