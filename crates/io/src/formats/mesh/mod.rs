//! The mesh section. The control graph is not stored: it follows from the patches and their gluing.

mod stored;
mod version_1;

use super::case::StoredCase;
use super::extensions::Extensions;
use super::{Kind, Output, Section};
use cotree_geometry::multipatch::RenamedImages;
use cotree_geometry::{Face, Group, wide_product};
use cotree_linalg::all_finite;
use cotree_mesh::frame::{Frame, Link};
use cotree_mesh::subdomains::Subdomains;
use cotree_mesh::{Border, MAX_LOCAL_DOFS, Mesh, MeshedCase, Patch};
use cotree_model::MAX_DEGREE;
use cotree_spline::Side;
use cotree_spline::knots::Knots;
use cotree_spline::nurbs::Nurbs;
use cotree_spline::space::Space;
use cotree_support::os::memory;
use cotree_support::{PatchId, RegionId, Result, Sign, SubdomainId, Table};
use stored::{Head, KnotTable, StoredBorder, StoredBoundary, StoredPatch, StoredRegion};

/// About what the control graph's tables take for each local edge.
const GRAPH_BYTES_PER_EDGE: f64 = 16.0;

/// The extension that holds [`Mesh::renamed_images`].
const RENAMED_IMAGES: &str = "renamed images";
/// The extension that says that each four patches are one [tetrahedron](cotree_mesh::tetrahedra).
const TETRAHEDRA: &str = "tetrahedra";
/// The extension that holds [`Mesh::shape_error`].
const SHAPE_ERROR: &str = "shape error";

pub fn write(output: Output, mesh: &MeshedCase) -> Result<()> {
    let mut knots = KnotTable::default();
    let mut patches = Vec::with_capacity(mesh.patches.len());
    for (id, patch) in mesh.patches.entries() {
        patches.push(store_patch(patch, mesh.subdomains.of(id), &mut knots));
    }
    let store_region = |region: &Group<PatchId>| StoredRegion { name: region.name.clone(), number: region.number };
    let head = Head {
        case: StoredCase::new(&mesh.case, &mesh.warnings),
        regions: mesh.regions.iter().map(store_region).collect(),
        boundaries: mesh.boundaries.iter().map(store_boundary).collect(),
        knots: knots.entries,
    };

    let mut writer = output.begin(Kind::Mesh, &[], 1 + patches.len())?;
    writer.record(&extensions_of(mesh).after(&head))?;
    for patch in &patches {
        writer.value(patch)?;
    }
    writer.finish()
}

fn extensions_of(mesh: &Mesh) -> Extensions {
    let mut extensions = Extensions::default();
    if !mesh.renamed_images.is_empty() {
        let stored: Vec<_> =
            mesh.renamed_images.iter().map(|images| (images.meshed, images.drawn, images.share)).collect();
        extensions.add_optional(RENAMED_IMAGES, &stored);
    }
    if mesh.shape_error > 0.0 {
        extensions.add_optional(SHAPE_ERROR, &mesh.shape_error);
    }
    if mesh.has_tetrahedra() {
        extensions.add_optional(TETRAHEDRA, &true);
    }
    extensions
}

fn open_renamed_images(section: &Section, extensions: &Extensions, regions: usize) -> Result<Vec<RenamedImages>> {
    let stored: Vec<(RegionId, RegionId, f64)> = extensions.get(RENAMED_IMAGES, section)?.unwrap_or_default();
    let all: Vec<_> = stored.into_iter().map(|(meshed, drawn, share)| RenamedImages { meshed, drawn, share }).collect();
    let is_valid = |images: &RenamedImages| {
        images.meshed.max(images.drawn).index() < regions && (0.0..=1.0).contains(&images.share)
    };
    section.require(all.iter().all(is_valid), "renames the images of a region that does not exist")?;
    Ok(all)
}

fn store_patch(patch: &Patch, subdomain: SubdomainId, table: &mut KnotTable) -> StoredPatch {
    let mut place_of = |knots: &Knots| table.place_of(knots.degree() as u32, knots.values());
    StoredPatch {
        region: patch.region,
        subdomain,
        map_knots: patch.map.knots.each_ref().map(&mut place_of),
        points: patch.map.points.clone(),
        space_knots: patch.space.knots.each_ref().map(&mut place_of),
        borders: patch.borders.map(|border| match border {
            Border::Dirichlet => StoredBorder::Dirichlet,
            Border::Neumann => StoredBorder::Neumann,
            Border::Interface(Link { patch, frame: Frame { axis, flip }, sign }) => {
                StoredBorder::Interface { patch, axis, flip, is_negative: sign.is_minus() }
            }
        }),
    }
}

fn store_boundary(boundary: &Group<Face>) -> StoredBoundary {
    let faces = boundary.members.iter().map(|face| (face.patch, face.side.index() as u8)).collect();
    StoredBoundary { name: boundary.name.clone(), number: boundary.number, faces }
}

pub fn read(section: &Section) -> Result<MeshedCase> {
    let (head, stored_patches, extensions) = if section.header.version == 1 {
        let (head, patches) = version_1::decode(section)?;
        (head, patches, Extensions::default())
    } else {
        decode(section)?
    };
    section.require(!stored_patches.is_empty(), "has no patches")?;
    let subdomains = open_subdomains(section, &stored_patches)?;

    let knots: Vec<Option<Knots>> =
        head.knots.into_iter().map(|knots| Knots::checked(knots.degree as usize, knots.values)).collect();
    let open_region = |StoredRegion { name, number }| Group { name, number, members: Vec::new() };
    let mut regions: Table<RegionId, Group<PatchId>> = head.regions.into_iter().map(open_region).collect();
    let mut patches: Table<PatchId, Patch> = Vec::with_capacity(stored_patches.len()).into();
    for (id, stored) in stored_patches.ids().zip(stored_patches) {
        let patch = open_patch(stored, &knots).filter(|patch| regions.get(patch.region).is_some());
        let patch = patch.ok_or_else(|| section.invalid(format!("has an impossible patch {id}")))?;
        regions[patch.region].members.push(id);
        patches.push(patch);
    }
    check_patches(section, &patches)?;

    let boundaries: Option<_> = head.boundaries.into_iter().map(|stored| open_boundary(stored, &patches)).collect();
    let boundaries = boundaries.ok_or_else(|| section.invalid("has a boundary with a face that does not exist"))?;
    let case = head.case.open()?;
    let mut mesh = Mesh::new(patches, regions, boundaries, &case, head.case.warnings);
    mesh.subdomains = subdomains;
    mesh.renamed_images = open_renamed_images(section, &extensions, mesh.regions.len())?;
    let is_open = |patch: PatchId| mesh.complex.closed_direction(patch).is_none();
    section.require(mesh.ids().all(is_open), "has a patch that is glued to itself")?;
    mesh.shape_error = extensions.get(SHAPE_ERROR, section)?.unwrap_or(0.0);
    section.require((0.0..f64::INFINITY).contains(&mesh.shape_error), "has an error of shape that is no share")?;
    if extensions.get(TETRAHEDRA, section)? == Some(true) {
        section.require(
            mesh.take_as_tetrahedra(),
            "has patches that are not the bricks of tetrahedra, as it says they are",
        )?;
    }
    Ok(MeshedCase { mesh, case })
}

fn decode(section: &Section) -> Result<(Head, Table<PatchId, StoredPatch>, Extensions)> {
    let (head, extensions) = Extensions::read(section, &[RENAMED_IMAGES, SHAPE_ERROR, TETRAHEDRA])?;
    let patches = (1..section.record_count()).map(|record| section.decode(record)).collect::<Result<_>>()?;
    Ok((head, patches, extensions))
}

fn open_subdomains(section: &Section, patches: &Table<PatchId, StoredPatch>) -> Result<Subdomains> {
    let numbers = patches.map(|patch| patch.subdomain);
    let subdomains = Subdomains::from_labels(&numbers);
    let in_order = numbers.entries().all(|(patch, &number)| subdomains.of(patch) == number);
    section.require(in_order, "does not number its subdomains in the order of their first patches")?;
    Ok(subdomains)
}

/// `table` has nothing in the place of a knot vector that is impossible.
fn open_patch(stored: StoredPatch, table: &[Option<Knots>]) -> Option<Patch> {
    let knots_at = |places: [u32; 3]| {
        let [u, v, w] = places.map(|place| table.get(place as usize).cloned().flatten());
        Some([u?, v?, w?])
    };
    let map = Nurbs { knots: knots_at(stored.map_knots)?, points: stored.points };
    let space = Space::new(knots_at(stored.space_knots)?);
    let borders = stored.borders.map(|border| match border {
        StoredBorder::Dirichlet => Border::Dirichlet,
        StoredBorder::Neumann => Border::Neumann,
        StoredBorder::Interface { patch, axis, flip, is_negative } => {
            Border::Interface(Link { patch, frame: Frame { axis, flip }, sign: Sign::minus_if(is_negative) })
        }
    });

    let is_a_point = |point @ &[.., weight]: &[f64; 4]| all_finite(point) && weight > 0.0;
    let map_is_valid = wide_product(map.dims()) == map.points.len() as u128 && map.points.iter().all(is_a_point);
    let has_one_degree = space.knots.iter().all(|knots| knots.degree() == space.degree() || knots.count() == 2);
    let can_be_counted = wide_product(space.vertex_dims()) as f64 <= MAX_LOCAL_DOFS;
    let space_is_valid = has_one_degree && space.degree() <= MAX_DEGREE && can_be_counted;
    let links_are_valid = borders.iter().filter_map(|border| border.link()).all(|link| link.frame.is_permutation());
    let patch = Patch { map, space, borders, region: stored.region, is_of_a_tetrahedron: false };
    (map_is_valid && space_is_valid && links_are_valid).then_some(patch)
}

fn open_boundary(stored: StoredBoundary, patches: &Table<PatchId, Patch>) -> Option<Group<Face>> {
    let mut members = Vec::new();
    for (patch, side) in stored.faces {
        patches.get(patch)?;
        members.push(Face { patch, side: *Side::ALL.get(usize::from(side))? });
    }
    Some(Group { name: stored.name, number: stored.number, members })
}

/// Whether the patch beyond a face links back to it, with as many functions along it.
fn is_mutual(patches: &Table<PatchId, Patch>, face: Face) -> bool {
    let Some(link) = patches[face.patch].borders[face.side.index()].link() else { return true };
    let Some(other) = patches.get(link.patch) else { return false };
    let side_beyond = link.face(face.side).side;
    let links_back = other.borders[side_beyond.index()] == Border::Interface(link.back_to(face.patch));
    let our_dims = link.frame.permute(patches[face.patch].space.vertex_dims());
    let their_dims = other.space.vertex_dims();
    links_back && side_beyond.tangents().iter().all(|&direction| our_dims[direction] == their_dims[direction])
}

/// What must hold between the patches, and of all together.
fn check_patches(section: &Section, patches: &Table<PatchId, Patch>) -> Result<()> {
    let all_are_mutual = Face::all(patches.len()).all(|face| is_mutual(patches, face));
    section.require(all_are_mutual, "has an interface whose two sides disagree")?;

    let local_dofs = patches.iter().map(|patch| patch.space.edge_count()).sum::<usize>() as f64;
    section.require(local_dofs <= MAX_LOCAL_DOFS, "has too many unknowns")?;
    memory::require(GRAPH_BYTES_PER_EDGE * local_dofs, 1, "the control graph", "use fewer subdivisions")
}
