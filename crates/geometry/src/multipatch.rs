//! Patches as their source gives them: not yet glued or checked against each other.

use crate::grading::Spacing;
use crate::limits::PLACE_DIGITS;
use cotree_spline::Side;
use cotree_spline::nurbs::Nurbs;
use cotree_support::text::{suggest, triple};
use cotree_support::{PatchId, RegionId, Result, Table, refuse};
use std::fmt;

/// The region of whatever lies in no part.
pub(crate) const AIR: &str = "air";

/// One side of one patch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Face {
    pub patch: PatchId,
    pub side: Side,
}

impl Face {
    /// The faces of one patch, in ascending order.
    pub fn of(patch: PatchId) -> [Self; 6] {
        Side::ALL.map(|side| Self { patch, side })
    }

    /// The faces of so many patches, in ascending order.
    pub fn all(patches: usize) -> impl Iterator<Item = Self> + Clone {
        PatchId::all(patches).flat_map(Self::of)
    }
}

/// The sides that a patch of a file has: four in a plane, and six in space.
pub(crate) fn sides_in(dimension: usize) -> impl Iterator<Item = Side> {
    Side::ALL.into_iter().filter(move |side| side.normal() < dimension)
}

/// Whether a cell of a box of `counts` cells lies on a side of that box.
pub fn lies_on(cell: [usize; 3], counts: [usize; 3], side: Side) -> bool {
    cell[side.normal()] == layer_on(counts, side)
}

/// The layer of a box of `counts` cells that lies on one of its sides.
pub fn layer_on(counts: [usize; 3], side: Side) -> usize {
    if side.is_high() { counts[side.normal()] - 1 } else { 0 }
}

/// A region of patches, or a boundary of faces.
#[derive(Clone, Debug, PartialEq)]
pub struct Group<T> {
    pub name: String,
    pub number: u32,
    pub members: Vec<T>,
}

/// Some images of a region in the other sectors of a machine, which are drawn as another region.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RenamedImages {
    pub meshed: RegionId,
    pub drawn: RegionId,
    /// Of the meshed region and all its images.
    pub share: f64,
}

/// The group of this name, made with the next free number if it is new.
pub fn group_named<'a, T>(groups: &'a mut Vec<Group<T>>, name: &str) -> &'a mut Group<T> {
    if let Some(place) = groups.iter().position(|group| group.name == name) {
        return &mut groups[place];
    }
    let highest = groups.iter().map(|group| group.number).max().unwrap_or(0);
    let place = groups.len();
    groups.push(Group { name: name.to_owned(), number: highest.saturating_add(1), members: Vec::new() });
    &mut groups[place]
}

/// The places of the groups that a user's word means: by name, else by name in any letter case, else by number.
pub fn find_groups<T>(groups: &[Group<T>], word: &str, what: &str) -> Result<Vec<usize>> {
    let mut places = places_where(groups, |group| group.name == word);
    if places.is_empty() {
        let lowercase = word.trim().to_lowercase();
        places = places_where(groups, |group| group.name.to_lowercase() == lowercase);
    }
    if places.is_empty() {
        let number = word.trim().parse();
        places = places_where(groups, |group| number == Ok(group.number));
    }
    if places.is_empty() {
        let names: indexmap::IndexSet<&str> = groups.iter().map(|group| group.name.as_str()).collect();
        refuse!("the geometry has no {what} `{word}`; {}", suggest(word, names));
    }
    Ok(places)
}

fn places_where<T>(groups: &[Group<T>], test: impl Fn(&Group<T>) -> bool) -> Vec<usize> {
    (0..groups.len()).filter(|&place| test(&groups[place])).collect()
}

/// How the two directions of one side lie on another side: one of the eight symmetries of the square.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Orientation {
    /// Whether the first direction of the one is the second of the other.
    pub swapped: bool,
    /// For each direction of the first side, whether its partner runs against it.
    pub reversed: [bool; 2],
}

impl Orientation {
    pub const ALIGNED: Self = Self { swapped: false, reversed: [false; 2] };

    pub fn all() -> impl Iterator<Item = Self> {
        (0..8).map(|bits| Self { swapped: bits & 4 != 0, reversed: [bits & 1 != 0, bits & 2 != 0] })
    }

    /// Where a point of the first side lies on the second.
    pub fn apply(self, [s, t]: [f64; 2]) -> [f64; 2] {
        let s = if self.reversed[0] { 1.0 - s } else { s };
        let t = if self.reversed[1] { 1.0 - t } else { t };
        if self.swapped { [t, s] } else { [s, t] }
    }

    /// The same for a corner, which is numbered `s + 2 t`.
    #[inline]
    pub fn apply_to_corner(self, corner: usize) -> usize {
        let s = (corner % 2) ^ usize::from(self.reversed[0]);
        let t = (corner / 2) ^ usize::from(self.reversed[1]);
        if self.swapped { t + 2 * s } else { s + 2 * t }
    }

    /// How the second side lies on the first.
    pub fn inverse(mut self) -> Self {
        if self.swapped {
            self.reversed.reverse();
        }
        self
    }
}

/// An interface that a file claims.
#[derive(Clone, Copy, Debug)]
pub struct Declared {
    pub faces: [Face; 2],
    pub orientation: Option<Orientation>,
}

/// What a file itself calls a patch, if not by position.
#[derive(Clone, Copy, Debug)]
pub enum Alias {
    GmshElement(u64),
    GismoId(i64),
}

/// The patch of the source that a patch is, or was cut or swept from. Users know it by this.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    /// From 1, in the order of the source.
    pub number: usize,
    pub alias: Option<Alias>,
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "patch {}", self.number)?;
        match self.alias {
            Some(Alias::GmshElement(tag)) => write!(f, " (element {tag})"),
            Some(Alias::GismoId(id)) => write!(f, " (id {id})"),
            None => Ok(()),
        }
    }
}

#[derive(Clone, Debug)]
pub struct ModelPatch {
    pub map: Nurbs,
    pub origin: Origin,
    /// How its elements and pieces are to be graded along each direction.
    pub spacing: [Spacing; 3],
}

#[derive(Clone, Debug, Default)]
pub struct Multipatch {
    pub patches: Table<PatchId, ModelPatch>,
    pub regions: Vec<Group<PatchId>>,
    pub boundaries: Vec<Group<Face>>,
    pub declared: Vec<Declared>,
    /// Planar patches have two equal layers of control points, until they are swept.
    pub planar: bool,
    pub renamed_images: Vec<RenamedImages>,
    /// The largest share by which the volume of a solid is known to differ from that of its true shape.
    pub shape_error: f64,
    pub tetrahedra: Option<CutTetrahedra>,
}

/// The tetrahedra that all patches were cut from, four in a row from each.
#[derive(Clone, Debug)]
pub struct CutTetrahedra {
    /// At the corners of each.
    pub nodes: Vec<[u32; 4]>,
    /// Whether they are known to meet face to face, without a fold.
    pub are_valid: bool,
}

impl Multipatch {
    /// An empty model whose boundaries will be numbered in this order.
    pub(crate) fn with_boundaries(names: &[&str]) -> Self {
        let mut multipatch = Self::default();
        for name in names {
            group_named(&mut multipatch.boundaries, name);
        }
        multipatch
    }

    pub fn push(&mut self, map: Nurbs) -> PatchId {
        self.push_aliased(map, None)
    }

    pub(crate) fn push_aliased(&mut self, map: Nurbs, alias: Option<Alias>) -> PatchId {
        let origin = Origin { number: self.patches.len() + 1, alias };
        self.patches.push(ModelPatch { map, origin, spacing: Default::default() })
    }

    pub fn add_to_boundary(&mut self, name: &str, patch: PatchId, side: Side) {
        group_named(&mut self.boundaries, name).members.push(Face { patch, side });
    }

    /// Adds the patches of a file, which are numbered on from ours. Its groups get its name before theirs, as in
    /// `rotor BOUNDARY 3`, and its patches without a region get one of that name.
    pub fn append(&mut self, other: Self, name: &str) {
        let first = self.patches.len();
        let moved = |patch: PatchId| PatchId::new(first + patch.index());
        let moved_face = |face: Face| Face { patch: moved(face.patch), ..face };
        let mut has_region = other.patches.map(|_| false);
        for region in other.regions {
            for &patch in &region.members {
                has_region[patch] = true;
            }
            group_named(&mut self.regions, &format!("{name} {}", region.name))
                .members
                .extend(region.members.into_iter().map(moved));
        }
        for patch in has_region.ids_where(|&has_region| !has_region) {
            group_named(&mut self.regions, name).members.push(moved(patch));
        }
        for boundary in other.boundaries {
            group_named(&mut self.boundaries, &format!("{name} {}", boundary.name))
                .members
                .extend(boundary.members.into_iter().map(moved_face));
        }
        self.declared.extend(
            other.declared.into_iter().map(|declared| Declared { faces: declared.faces.map(moved_face), ..declared }),
        );
        for mut patch in other.patches {
            patch.origin.number += first;
            self.patches.push(patch);
        }
    }

    /// The faces that lie in some boundary.
    pub fn named_faces(&self) -> impl Iterator<Item = Face> + '_ {
        self.boundaries.iter().flat_map(|boundary| boundary.members.iter().copied())
    }

    /// A lone patch that names no boundary gets one for each side.
    pub(crate) fn name_sides_of_lone_patch(&mut self) {
        if self.patches.len() != 1 || !self.boundaries.is_empty() {
            return;
        }
        let dimension = if self.planar { 2 } else { 3 };
        for side in sides_in(dimension) {
            self.add_to_boundary(&format!("side{side}"), PatchId(0), side);
        }
    }

    /// A patch as the user knows it.
    pub fn describe(&self, patch: PatchId) -> String {
        self.patches[patch].origin.to_string()
    }

    pub fn describe_face(&self, face: Face) -> String {
        format!("{} side {}", self.describe(face.patch), face.side)
    }

    pub fn face_position(&self, face: Face) -> String {
        let middle = self.patches[face.patch].map.at(face.side.point(0.5, 0.5));
        triple(middle.position, PLACE_DIGITS)
    }

    /// Replaces each patch by its pieces, which inherit its region and boundaries, and returns the first piece of
    /// each. `pieces_on(face)` says which of them, counted from 0, lie on a face.
    pub fn replace_patches(
        &mut self,
        pieces: Table<PatchId, Vec<ModelPatch>>,
        pieces_on: impl Fn(Face) -> Vec<usize>,
    ) -> Table<PatchId, PatchId> {
        assert_eq!(pieces.len(), self.patches.len());
        self.tetrahedra = None;
        let mut total = 0;
        let mut first_piece: Table<PatchId, PatchId> = Table::new();
        for of_patch in &pieces {
            first_piece.push(PatchId::new(total));
            total += of_patch.len();
        }
        let piece_id = |whole: PatchId, piece: usize| PatchId::new(first_piece[whole].index() + piece);

        for region in &mut self.regions {
            for whole in std::mem::take(&mut region.members) {
                region.members.extend((0..pieces[whole].len()).map(|piece| piece_id(whole, piece)));
            }
        }
        for boundary in &mut self.boundaries {
            for face in std::mem::take(&mut boundary.members) {
                for piece in pieces_on(face) {
                    boundary.members.push(Face { patch: piece_id(face.patch, piece), side: face.side });
                }
            }
        }
        self.patches = Vec::with_capacity(total).into();
        for piece in pieces.into_iter().flatten() {
            self.patches.push(piece);
        }
        first_piece
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_orientation_and_its_inverse_cancel() {
        for orientation in Orientation::all() {
            assert_eq!(orientation.inverse().apply(orientation.apply([0.25, 0.625])), [0.25, 0.625]);
        }
    }

    #[test]
    fn corners_turn_as_points_do() {
        let point = |corner: usize| [(corner % 2) as f64, (corner / 2) as f64];
        for orientation in Orientation::all() {
            for corner in 0..4 {
                assert_eq!(point(orientation.apply_to_corner(corner)), orientation.apply(point(corner)));
            }
        }
    }

    #[test]
    fn a_name_goes_before_another_letter_case_and_before_a_number() {
        let mut groups: Vec<Group<PatchId>> = Vec::new();
        for name in ["Iron", "iron", "1"] {
            group_named(&mut groups, name);
        }
        let found = |word| find_groups(&groups, word, "region").ok();
        assert_eq!(found("iron"), Some(vec![1]));
        assert_eq!(found("IRON"), Some(vec![0, 1]));
        assert_eq!(found("1"), Some(vec![2]));
        assert_eq!(found("2"), Some(vec![1]));
        assert_eq!(found("air"), None);
    }
}
