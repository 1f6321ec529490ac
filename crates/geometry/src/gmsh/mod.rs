//! Gmsh meshes: each hexahedron, or each quadrangle of a planar mesh, is a patch. A mesh with other elements is first cut
//! into such bricks, at their [`corners`].
//!
//! These elements are the *cells*, and their physical groups are the regions. The elements of one dimension less are
//! the *facets*, and their groups are the boundaries.

mod cells;
mod corners;
mod cursor;
mod file;
mod generated;
mod kinds;
pub mod program;
mod script;
mod sections;
mod sizes;
pub(crate) mod solids;
mod step;
mod syntax;
mod tetrahedra;
mod workspace;

use crate::limits::{PLACE_DIGITS, ROUNDING, check_patch_count};
use crate::multipatch::{Alias, sides_in};
use crate::{Face, Group, Multipatch};
use cells::Lattice;
use corners::{Brick, Shape};
use cotree_spline::Side;
use cotree_spline::nurbs::Nurbs;
use cotree_spline::simplex::{FACES, corner_towards};
use cotree_support::text::triple;
use cotree_support::{Bounds, Parallel, PatchId, Reporter, Result, Table, refuse};
use file::{Element, Label, MeshFile};
use kinds::Family;
pub(crate) use sections::is_binary;
use std::collections::{BTreeMap, HashMap};
pub(crate) use workspace::is_installed;

/// The members of each physical group, by its number.
type Members<T> = BTreeMap<u32, Vec<T>>;

pub fn parse(bytes: &[u8], reporter: &Reporter) -> Result<Multipatch> {
    model_of(&sections::read(bytes)?, reporter)
}

fn model_of(file: &MeshFile, reporter: &Reporter) -> Result<Multipatch> {
    let dimension = dimension_of_cells(file)?;
    let are_tetrahedra = file.elements_of(dimension).all(|cell| tetrahedra::is_a_tetrahedron(cell.kind));
    if !are_tetrahedra {
        check_kinds_of_cells(file, dimension)?;
    }
    let are_bricks = file.elements_of(dimension).all(|cell| cell.kind.family == Family::Brick);
    let patches_of =
        |cell: &Element| if are_bricks { 1 } else { Shape::of(cell.kind).map_or(1 << dimension, Shape::corners) };
    check_patch_count(file.elements_of(dimension).map(patches_of).sum::<usize>() as u128)?;

    let mut cells = Cells::new(file, dimension);
    let mut multipatch = Multipatch { planar: dimension == 2, ..Multipatch::default() };
    let mut facets = Facets::new(file, dimension);
    if are_bricks {
        add_patches(&mut multipatch, file, &cells.elements)?;
        facets.find_among_bricks(&cells.elements);
    } else if are_tetrahedra {
        add_tetrahedra(&mut multipatch, &mut cells, &mut facets, reporter)?;
    } else {
        add_patches_at_corners(&mut multipatch, &mut cells, &mut facets, reporter)?;
    }
    let boundaries = facets.boundaries()?;
    if cells.regions.is_empty() {
        warn_of_lost_groups(file, dimension, reporter);
    }
    warn_of_lost_entities(file, dimension, reporter);
    multipatch.regions = named_groups(file, dimension, cells.regions);
    multipatch.boundaries = named_groups(file, dimension - 1, boundaries);
    Ok(multipatch)
}

/// Of a mesh in which no cell lies in a group.
fn warn_of_lost_groups(file: &MeshFile, dimension: usize, reporter: &Reporter) {
    const ADVICE: &str = "save it without `Mesh.SaveAll`, or as version 4.1";
    let entities = file.entities_without_group.iter().filter(|entity| entity.dimension == dimension).count();
    if file.names.keys().any(|group| group.dimension == dimension) {
        reporter.warn(format!("no element lies in the mesh's physical groups, so they are lost; {ADVICE}"));
    } else if entities > 1 {
        reporter.warn(format!(
            "the mesh's {entities} volumes have no physical group, and are one region; if they had, {ADVICE}"
        ));
    }
}

/// Once there is any physical group, Gmsh saves only the elements that lie in one. Version 4.1 still lists the others.
fn warn_of_lost_entities(file: &MeshFile, dimension: usize, reporter: &Reporter) {
    let lost: Vec<i64> = file.unmeshed_entities(dimension).map(|entity| entity.number).collect();
    if let Some(first) = lost.first() {
        reporter.warn(format!(
            "{} of the mesh's {} volumes have no elements, such as number {first}; Gmsh saves only those in a physical \
             group, so give each one, the air too",
            lost.len(),
            file.entities(dimension).count()
        ));
    }
}

/// 3, or 2 for a mesh in a plane across z.
fn dimension_of_cells(file: &MeshFile) -> Result<usize> {
    let bounds = Bounds::around(file.nodes.positions());
    let has_depth = bounds.max[2] - bounds.min[2] > ROUNDING * bounds.diagonal();
    match file.elements.iter().map(|element| element.kind.dimension).max() {
        Some(3) => Ok(3),
        Some(2) if !has_depth => Ok(2),
        _ => refuse!("the mesh holds no volume; mesh it with `gmsh -3`, and put the volumes in a physical group"),
    }
}

fn check_kinds_of_cells(file: &MeshFile, dimension: usize) -> Result<()> {
    let Some(misfit) =
        file.elements_of(dimension).find(|cell| cell.kind.family != Family::Brick && Shape::of(cell.kind).is_none())
    else {
        return Ok(());
    };
    let corner = file.nodes.position(file.nodes_of(misfit)[0]);
    let place = corner.map_or(String::new(), |corner| format!(" near {}", triple(corner, PLACE_DIGITS)));
    refuse!(
        "the mesh has {}, such as element {}{place}, but only hexahedra of order 1 to 3, tetrahedra and prisms of order \
         1 and 2, and meshes of nothing but tetrahedra of order 3 can be read",
        misfit.kind.plural(),
        misfit.tag
    )
}

/// The elements that become patches, and the groups that they lie in.
struct Cells<'a> {
    elements: Table<PatchId, &'a Element>,
    regions: Members<PatchId>,
}

impl<'a> Cells<'a> {
    /// Version 2.2 repeats an element for each physical group that it lies in. A repeat within the same groups is a
    /// true duplicate, and is kept for the gluing to refuse.
    fn new(file: &'a MeshFile, dimension: usize) -> Self {
        let mut elements: Table<PatchId, &Element> = Table::new();
        let mut regions = Members::new();
        let mut patch_with_nodes = HashMap::with_capacity(file.elements_of(dimension).count());
        for element in file.elements_of(dimension) {
            let groups = file.groups_of(element);
            let fresh = PatchId::new(elements.len());
            let patch = patch_with_nodes.entry(file.nodes_of(element)).or_insert(fresh);
            let is_repeat = elements.get(*patch).is_some_and(|earlier| file.groups_of(earlier) != groups);
            if !is_repeat {
                *patch = elements.push(element);
            }
            for &group in groups {
                regions.entry(group).or_default().push(*patch);
            }
        }
        Self { elements, regions }
    }
}

fn add_patches(multipatch: &mut Multipatch, file: &MeshFile, cells: &[&Element]) -> Result<()> {
    multipatch.patches = Vec::with_capacity(cells.len()).into();
    for alike in cells.chunk_by(|a, b| a.kind == b.kind) {
        let lattice = Lattice::new(alike[0].kind);
        for cell in alike {
            let map = map_of(file, cell, &lattice).map_err(|error| error.at(format!("element {}", cell.tag)))?;
            multipatch.push_aliased(map, Some(Alias::GmshElement(cell.tag)));
        }
    }
    Ok(())
}

/// The regions then hold the patches, and no longer the cells.
fn add_tetrahedra(
    multipatch: &mut Multipatch,
    cells: &mut Cells<'_>,
    facets: &mut Facets<'_>,
    reporter: &Reporter,
) -> Result<()> {
    let mut curved = tetrahedra::read(facets.file, &cells.elements, 1.0)?;
    if !curved.untangle(false, reporter)?.is_empty() {
        tetrahedra::straighten(&mut curved, reporter)?;
    }
    tetrahedra::cut(&curved, Some(&cells.elements), multipatch)?;
    let has_facets = !facets.faces.is_empty();
    for patch in multipatch.patches.ids().filter(|_| has_facets) {
        for direction in 0..3 {
            let corners = FACES[corner_towards(patch.index() % 4, direction)];
            facets.offer(
                Face { patch, side: Side::new(direction, false) },
                cells.elements[PatchId::new(patch.index() / 4)],
                &corners,
            );
        }
    }
    for members in cells.regions.values_mut() {
        *members = members.iter().flat_map(|cell| 4 * cell.index()..4 * (cell.index() + 1)).map(PatchId::new).collect();
    }
    Ok(())
}

/// The same for any cells.
fn add_patches_at_corners(
    multipatch: &mut Multipatch,
    cells: &mut Cells<'_>,
    facets: &mut Facets<'_>,
    reporter: &Reporter,
) -> Result<()> {
    /// So many cells are cut at a time, which bounds the memory.
    const BATCH: usize = 4096;
    let Facets { file, dimension, .. } = *facets;
    let curvatures = corners::untangle(file, &cells.elements)?;
    if !curvatures.is_empty() {
        corners::warn_of_straightening(curvatures.len(), reporter);
    }
    let lattices = [1, 2].map(|order| Lattice::of_order(order, dimension));
    let bricks_of = |cell: &&Element| match Shape::of(cell.kind) {
        Some(shape) => corners::bricks_at_corners(file, cell, shape, &curvatures, &lattices),
        None => Ok(corners::halved(&map_of(file, cell, &Lattice::new(cell.kind))?, dimension)),
    };
    let mut firsts = vec![0];
    for batch in cells.elements.chunks(BATCH) {
        reporter.check_deadline()?;
        let cut: Vec<Result<Vec<Brick>>> = batch.iter().map_on_threads(bricks_of).collect();
        for (cell, bricks) in batch.iter().zip(cut) {
            for brick in bricks? {
                let patch = multipatch.push_aliased(brick.map, Some(Alias::GmshElement(cell.tag)));
                for (side, places) in brick.facets {
                    facets.offer(Face { patch, side }, cell, &places);
                }
            }
            firsts.push(multipatch.patches.len());
        }
    }
    for members in cells.regions.values_mut() {
        *members =
            members.iter().flat_map(|cell| firsts[cell.index()]..firsts[cell.index() + 1]).map(PatchId::new).collect();
    }
    Ok(())
}

fn map_of(file: &MeshFile, cell: &Element, lattice: &Lattice) -> Result<Nurbs> {
    let mut positions = Vec::with_capacity(cell.kind.nodes);
    for &tag in file.nodes_of(cell) {
        let Some(position) = file.nodes.position(tag) else { refuse!("there is no node {tag}") };
        positions.push(position);
    }
    lattice.patch(&positions)
}

/// The corner nodes of a facet, or of the side of a cell, whatever order they come in.
#[derive(PartialEq, Eq, Hash)]
struct CornerSet {
    /// In ascending order, and then zeros.
    tags: [u64; 4],
    count: usize,
}

impl CornerSet {
    fn new(corners: impl Iterator<Item = u64>) -> Self {
        let mut set = Self { tags: [0; 4], count: 0 };
        for tag in corners {
            set.tags[set.count] = tag;
            set.count += 1;
        }
        set.tags[..set.count].sort_unstable();
        set
    }

    /// An element lists its corners first.
    fn of_facet(file: &MeshFile, facet: &Element) -> Self {
        let corners = if facet.kind.family == Family::Simplex { 3 } else { 1 << facet.kind.dimension };
        Self::new(file.nodes_of(facet).iter().copied().take(corners))
    }
}

/// The facets that lie in groups, and the faces of patches that have been found in each.
struct Facets<'a> {
    file: &'a MeshFile,
    /// Of the cells.
    dimension: usize,
    faces: HashMap<CornerSet, Vec<Face>>,
}

impl<'a> Facets<'a> {
    fn grouped(file: &'a MeshFile, dimension: usize) -> impl Iterator<Item = &'a Element> {
        file.elements_of(dimension - 1).filter(|facet| !file.groups_of(facet).is_empty())
    }

    fn new(file: &'a MeshFile, dimension: usize) -> Self {
        Self {
            file,
            dimension,
            faces: Self::grouped(file, dimension).map(|facet| (CornerSet::of_facet(file, facet), Vec::new())).collect(),
        }
    }

    /// A face that lies in the facet of a cell with the corners at these places.
    fn offer(&mut self, face: Face, cell: &Element, places: &[usize]) {
        /// Four on each side. Any more belong to duplicates, which the gluing refuses.
        const MOST_FACES_PER_FACET: usize = 8;
        let nodes = self.file.nodes_of(cell);
        let faces = self.faces.get_mut(&CornerSet::new(places.iter().map(|&place| nodes[place])));
        if let Some(faces) = faces.filter(|faces| faces.len() < MOST_FACES_PER_FACET) {
            faces.push(face);
        }
    }

    fn find_among_bricks(&mut self, cells: &Table<PatchId, &Element>) {
        if self.faces.is_empty() {
            return;
        }
        let dimension = self.dimension;
        let corner_places: Vec<Vec<usize>> =
            sides_in(dimension).map(|side| cells::corners_on(side, dimension)).collect();
        for (patch, cell) in cells.entries() {
            for side in sides_in(dimension) {
                self.offer(Face { patch, side }, cell, &corner_places[side.index()]);
            }
        }
    }

    /// The faces that each group of facets lies on.
    fn boundaries(&self) -> Result<Members<Face>> {
        let mut boundaries = Members::new();
        for facet in Self::grouped(self.file, self.dimension) {
            let faces = &self.faces[&CornerSet::of_facet(self.file, facet)];
            if faces.is_empty() {
                refuse!("element {} lies in a physical group, but on no side of a patch", facet.tag);
            }
            for &group in self.file.groups_of(facet) {
                boundaries.entry(group).or_default().extend(faces);
            }
        }
        Ok(boundaries)
    }
}

/// A group without a name goes by its number.
fn named_groups<T>(file: &MeshFile, dimension: usize, members: Members<T>) -> Vec<Group<T>> {
    let mut groups = Vec::new();
    for (number, members) in members {
        let name = file.names.get(&Label { dimension, number: number.into() });
        groups.push(Group { name: name.cloned().unwrap_or_else(|| number.to_string()), number, members });
    }
    groups
}

#[cfg(test)]
mod tests {
    use super::*;
    use cotree_spline::Side;

    fn unit_cube_with(elements: &[&str]) -> Result<Multipatch> {
        let nodes = "8\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n5 0 0 1\n6 1 0 1\n7 1 1 1\n8 0 1 1";
        let elements = format!("{}\n{}", elements.len(), elements.join("\n"));
        let text = format!(
            "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{nodes}\n$EndNodes\n$Elements\n{elements}\n$EndElements\n"
        );
        parse(text.as_bytes(), &Reporter::quiet())
    }

    #[test]
    fn an_element_is_one_patch_in_two_groups_but_two_patches_in_one() {
        let in_group_1 = "1 5 1 1 1 2 3 4 5 6 7 8";
        let in_group_2 = "2 5 1 2 1 2 3 4 5 6 7 8";
        let repeated = unit_cube_with(&[in_group_1, in_group_2]).unwrap();
        assert_eq!([repeated.patches.len(), repeated.regions.len()], [1, 2]);
        assert_eq!(unit_cube_with(&[in_group_1, in_group_1]).unwrap().patches.len(), 2);
    }

    #[test]
    fn volumes_that_lost_their_elements_or_their_groups_are_warned_of() {
        let warnings = |text: &str| {
            let reporter = Reporter::quiet();
            parse(text.as_bytes(), &reporter).unwrap();
            reporter.warnings().concat()
        };
        let corners = "0 0 0\n1 0 0\n1 1 0\n0 1 0\n0 0 1\n1 0 1\n1 1 1\n0 1 1";
        let one_of_two = format!(
            "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n3 -7 \"iron\"\n$EndPhysicalNames\n\
             $Entities\n0 0 0 2\n1 0 0 0 1 1 1 1 -7 0\n2 1 0 0 2 1 1 0 0\n$EndEntities\n\
             $Nodes\n1 8 1 8\n3 1 0 8\n1 2 3 4 5 6 7 8\n{corners}\n$EndNodes\n\
             $Elements\n1 1 1 1\n3 1 5 1\n1 1 2 3 4 5 6 7 8\n$EndElements\n"
        );
        assert!(warnings(&one_of_two).contains("1 of the mesh's 2 volumes have no elements, such as number 2"));
        assert_eq!(parse(one_of_two.as_bytes(), &Reporter::quiet()).unwrap().regions[0].name, "iron");

        let nodes: String = (1..).zip(corners.lines()).map(|(tag, corner)| format!("{tag} {corner}\n")).collect();
        let saved_all = format!(
            "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n8\n{nodes}$EndNodes\n\
             $Elements\n2\n1 5 2 0 1 1 2 3 4 5 6 7 8\n2 5 2 0 2 5 6 7 8 1 2 3 4\n$EndElements\n"
        );
        assert!(warnings(&saved_all).contains("2 volumes have no physical group"));
    }

    #[test]
    fn a_facet_names_the_side_with_its_corners() {
        let cell = "1 5 0 1 2 3 4 5 6 7 8";
        let multipatch = unit_cube_with(&[cell, "2 3 1 9 7 3 4 8"]).unwrap();
        assert_eq!(multipatch.boundaries[0].members, [Face { patch: PatchId(0), side: Side::new(1, true) }]);
        assert!(unit_cube_with(&[cell, "2 3 1 9 1 3 7 5"]).is_err());
    }
}
