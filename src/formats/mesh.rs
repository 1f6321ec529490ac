//! The mesh section. The control graph is not stored: it follows from the patches and their gluing.

use super::section::all_finite;
use super::{Kind, Output, Section, StoredCase};
use crate::geometry::{Face, Group};
use crate::mesh::complex::Complex;
use crate::mesh::frame::{Frame, Link};
use crate::mesh::{Border, MAX_DEGREE, MAX_LOCAL_DOFS, Mesh, Patch};
use crate::spline::Side;
use crate::spline::knots::Knots;
use crate::spline::nurbs::Nurbs;
use crate::spline::space::Space;
use crate::support::memory;
use crate::{PatchId, Result};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
struct Head {
    case: StoredCase,
    /// Name and number.
    regions: Vec<(String, u32)>,
    boundaries: Vec<StoredBoundary>,
}

#[derive(Serialize, Deserialize)]
struct StoredBoundary {
    name: String,
    number: u32,
    faces: Vec<(u32, u8)>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
enum StoredBorder {
    Dirichlet,
    Neumann,
    Interface { patch: u32, axis: [u8; 3], flip: [bool; 3] },
}

#[derive(Serialize, Deserialize)]
struct StoredPatch {
    region: u32,
    /// Degree and knots.
    map_knots: [(u32, Vec<f64>); 3],
    points: Vec<[f64; 4]>,
    space_knots: [(u32, Vec<f64>); 3],
    borders: [StoredBorder; 6],
}

impl StoredPatch {
    fn new(patch: &Patch) -> Self {
        let knots = |all: &[Knots; 3]| all.each_ref().map(|knots| (knots.degree() as u32, knots.values().to_vec()));
        Self {
            region: patch.region as u32,
            map_knots: knots(&patch.map.knots),
            points: patch.map.points.clone(),
            space_knots: knots(&patch.space.knots),
            borders: patch.borders.map(|border| match border {
                Border::Dirichlet => StoredBorder::Dirichlet,
                Border::Neumann => StoredBorder::Neumann,
                Border::Interface(Link { patch, frame }) => {
                    StoredBorder::Interface { patch: patch.0, axis: frame.axis, flip: frame.flip }
                }
            }),
        }
    }

    fn open(self) -> Option<Patch> {
        let knots = |stored: [(u32, Vec<f64>); 3]| {
            let [u, v, w] = stored.map(|(degree, values)| Knots::checked(degree as usize, values));
            Some([u?, v?, w?])
        };
        let (map, space) =
            (Nurbs { knots: knots(self.map_knots)?, points: self.points }, Space { knots: knots(self.space_knots)? });
        let borders = self.borders.map(|border| match border {
            StoredBorder::Dirichlet => Border::Dirichlet,
            StoredBorder::Neumann => Border::Neumann,
            StoredBorder::Interface { patch, axis, flip } => {
                Border::Interface(Link { patch: PatchId(patch), frame: Frame { axis, flip } })
            }
        });
        let sound = count(map.dims()) == map.points.len() as f64
            && map.points.iter().all(|point| all_finite(point) && point[3] > 0.0)
            && space.knots.iter().all(|knots| knots.degree() == space.degree() && knots.degree() <= MAX_DEGREE)
            && count(space.vertex_dims()) <= MAX_LOCAL_DOFS
            && borders
                .iter()
                .filter_map(|border| border.link())
                .all(|link| (0..3).all(|d| link.frame.axis.contains(&d)));
        sound.then_some(Patch { map, space, borders, region: self.region as usize })
    }
}

/// A product that cannot overflow.
fn count(dims: [usize; 3]) -> f64 {
    dims.iter().map(|&count| count as f64).product()
}

pub fn write(output: Output, mesh: &Mesh) -> Result<()> {
    let boundary = |group: &Group<Face>| StoredBoundary {
        name: group.name.clone(),
        number: group.number,
        faces: group.members.iter().map(|face| (face.patch.0, face.side.index() as u8)).collect(),
    };
    let mut writer = output.begin(Kind::Mesh, &[], 1 + mesh.patches.len())?;
    writer.value(&Head {
        case: StoredCase::new(&mesh.case, &mesh.warnings),
        regions: mesh.regions.iter().map(|region| (region.name.clone(), region.number)).collect(),
        boundaries: mesh.boundaries.iter().map(boundary).collect(),
    })?;
    mesh.patches.iter().try_for_each(|patch| writer.value(&StoredPatch::new(patch)))?;
    writer.finish()
}

/// Whether the patch beyond a face links back to it, with as many functions along it.
fn is_mutual(patches: &[Patch], face: Face) -> bool {
    let Some(link) = patches[face.patch].borders[face.side.index()].link() else { return true };
    patches.get(link.patch.index()).is_some_and(|other| {
        let back = Border::Interface(Link { patch: face.patch, frame: link.frame.inverse() });
        let (own, beyond) = (link.frame.permute(patches[face.patch].space.vertex_dims()), link.face(face.side).side);
        other.borders[beyond.index()] == back
            && beyond.tangents().iter().all(|&d| own[d] == other.space.vertex_dims()[d])
    })
}

pub fn read(section: &Section) -> Result<Mesh> {
    let head: Head = section.decode(0)?;
    let mut regions: Vec<Group<PatchId>> =
        head.regions.into_iter().map(|(name, number)| Group { name, number, members: Vec::new() }).collect();
    let mut patches = Vec::new();
    for id in PatchId::all(section.records.len() - 1) {
        let patch = section.decode::<StoredPatch>(1 + id.index())?.open().filter(|patch| patch.region < regions.len());
        let patch = patch.ok_or_else(|| section.invalid(format!("has an impossible patch {id}")))?;
        regions[patch.region].members.push(id);
        patches.push(patch);
    }
    section.require(!patches.is_empty(), "has no patches")?;
    section.require(
        Face::all(patches.len()).all(|face| is_mutual(&patches, face)),
        "has an interface whose two sides disagree",
    )?;
    let face = |(patch, side): (u32, u8)| {
        Some(Face { patch: PatchId(patch), side: *Side::ALL.get(usize::from(side))? })
            .filter(|face| face.patch.index() < patches.len())
    };
    let boundary = |StoredBoundary { name, number, faces }| {
        Some(Group { name, number, members: faces.into_iter().map(face).collect::<Option<_>>()? })
    };
    let boundaries = head.boundaries.into_iter().map(boundary).collect::<Option<_>>();
    let boundaries = boundaries.ok_or_else(|| section.invalid("has a boundary with a face that does not exist"))?;
    let mesh = Mesh { patches, regions, boundaries, case: head.case.open(&[])?, warnings: head.case.warnings };
    let complex = Complex::new(&mesh.links());
    section.require(
        mesh.ids().all(|patch| complex.closed_direction(patch).is_none()),
        "has a patch that is glued to itself",
    )?;
    section.require(mesh.local_dofs() as f64 <= MAX_LOCAL_DOFS, "has too many unknowns")?;
    memory::require(16.0 * mesh.local_dofs() as f64, 1, "the control graph", "use fewer subdivisions")?;
    Ok(mesh)
}
