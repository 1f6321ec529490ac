//! Patches as their source gives them: not yet glued or checked against each other.

use super::grading::Spacing;
use crate::spline::Side;
use crate::spline::knots::{KNOT_TOLERANCE, Knots, MAX_DEGREE};
use crate::spline::nurbs::{Homogeneous, Nurbs, cartesian, restrict_net};
use crate::support::text::{suggest, triple};
use crate::{PatchId, Result, refuse};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Face {
    pub patch: PatchId,
    pub side: Side,
}

impl Face {
    pub fn all(patches: usize) -> impl Iterator<Item = Self> + Clone {
        PatchId::all(patches).flat_map(|patch| Side::ALL.map(|side| Self { patch, side }))
    }
}

/// A region of patches, or a boundary of faces.
#[derive(Clone, Debug, PartialEq)]
pub struct Group<T> {
    pub name: String,
    pub number: u32,
    pub members: Vec<T>,
}

/// The group of this name, made with the next free number if it is new.
pub fn group_named<'a, T>(groups: &'a mut Vec<Group<T>>, name: &str) -> &'a mut Group<T> {
    let at = groups.iter().position(|group| group.name == name).unwrap_or_else(|| {
        let number = groups.iter().map(|group| group.number).max().unwrap_or(0).saturating_add(1);
        groups.push(Group { name: name.to_owned(), number, members: Vec::new() });
        groups.len() - 1
    });
    &mut groups[at]
}

/// The places of the groups that a user's word means: by name, by name in any letter case, or by number.
pub fn find_groups<T>(groups: &[Group<T>], word: &str, what: &str) -> Result<Vec<usize>> {
    type Test<'a, T> = &'a dyn Fn(&Group<T>) -> bool;
    let tests: [Test<'_, T>; 3] =
        [&|g| g.name == word, &|g| g.name.to_lowercase() == word.trim().to_lowercase(), &|g| {
            word.trim().parse() == Ok(g.number)
        }];
    let matches = tests.map(|test| (0..groups.len()).filter(|&at| test(&groups[at])).collect::<Vec<usize>>());
    match matches.into_iter().find(|found| !found.is_empty()) {
        Some(found) => Ok(found),
        None => refuse!(
            "the geometry has no {what} `{word}`; {}",
            suggest(word, groups.iter().map(|group| group.name.as_str()))
        ),
    }
}

/// How the two directions of one side lie on another side.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Orientation {
    /// Whether the first direction of the one is the second of the other.
    pub swapped: bool,
    /// For each direction of the first side, whether its partner runs against it.
    pub reversed: [bool; 2],
}

impl Orientation {
    pub fn all() -> impl Iterator<Item = Self> {
        (0..8).map(|bits| Self { swapped: bits & 4 != 0, reversed: [bits & 1 != 0, bits & 2 != 0] })
    }

    pub fn apply(self, s: f64, t: f64) -> (f64, f64) {
        let (a, b) = (if self.reversed[0] { 1.0 - s } else { s }, if self.reversed[1] { 1.0 - t } else { t });
        if self.swapped { (b, a) } else { (a, b) }
    }
}

/// An interface that a file claims.
#[derive(Clone, Copy, Debug)]
pub struct Declared {
    pub faces: [Face; 2],
    pub orientation: Option<Orientation>,
}

#[derive(Clone, Debug)]
pub struct ModelPatch {
    pub map: Nurbs,
    /// The patch of the source that this one is, or was cut or swept from.
    pub origin: PatchId,
    pub spacing: [Spacing; 3],
}

#[derive(Clone, Debug, Default)]
pub struct Model {
    pub patches: Vec<ModelPatch>,
    pub regions: Vec<Group<PatchId>>,
    pub boundaries: Vec<Group<Face>>,
    pub declared: Vec<Declared>,
    /// Planar patches have two equal layers of control points, until they are swept.
    pub planar: bool,
    /// What the file itself calls each of its patches, if not by position.
    pub aliases: Vec<String>,
}

impl Model {
    pub fn push(&mut self, map: Nurbs) -> PatchId {
        let origin = PatchId::new(self.patches.len());
        self.patches.push(ModelPatch { map, origin, spacing: Default::default() });
        origin
    }

    pub fn add_to_boundary(&mut self, name: &str, patch: PatchId, side: Side) {
        group_named(&mut self.boundaries, name).members.push(Face { patch, side });
    }

    /// A lone patch that names no boundary gets one for each side.
    pub fn name_sides_of_lone_patch(&mut self) {
        if self.patches.len() == 1 && self.boundaries.is_empty() {
            for side in Side::ALL.into_iter().take(if self.planar { 4 } else { 6 }) {
                self.add_to_boundary(&format!("side{side}"), PatchId(0), side);
            }
        }
    }

    /// A patch as the user knows it.
    pub fn describe(&self, patch: PatchId) -> String {
        let origin = self.patches[patch].origin;
        self.aliases
            .get(origin.index())
            .filter(|alias| !alias.is_empty())
            .map_or_else(|| format!("patch {origin}"), |alias| format!("patch {origin} ({alias})"))
    }

    pub fn describe_face(&self, face: Face) -> String {
        format!("{} side {}", self.describe(face.patch), face.side)
    }

    pub fn face_position(&self, face: Face) -> String {
        triple(self.patches[face.patch].map.at(face.side.point(0.5, 0.5)).position, 4)
    }

    /// Replaces each patch by its pieces. `pieces_of(face)` says which of them, counted from 0, lie on a face.
    pub fn replace_patches(
        &mut self,
        pieces: Vec<Vec<ModelPatch>>,
        pieces_of: impl Fn(Face) -> Vec<usize>,
    ) -> Vec<usize> {
        let starts: Vec<usize> = [0]
            .into_iter()
            .chain(pieces.iter().scan(0, |sum, own| Some(*sum + own.len()).inspect(|next| *sum = *next)))
            .collect();
        for region in &mut self.regions {
            region.members = region
                .members
                .iter()
                .flat_map(|patch| starts[patch.index()]..starts[patch.index() + 1])
                .map(PatchId::new)
                .collect();
        }
        for boundary in &mut self.boundaries {
            let on = |&face: &Face| {
                let start = starts[face.patch];
                pieces_of(face).into_iter().map(move |piece| Face { patch: PatchId::new(start + piece), ..face })
            };
            boundary.members = boundary.members.iter().flat_map(on).collect();
        }
        self.patches = pieces.into_iter().flatten().collect();
        starts
    }
}

/// How many control points a file's degree and knots call for.
pub fn control_count(degree: usize, knots: usize) -> Result<usize> {
    if !(1..=MAX_DEGREE).contains(&degree) {
        refuse!("the degree {degree} is outside the limits of 1 to {MAX_DEGREE}");
    }
    if knots < 2 * degree + 2 {
        refuse!("degree {degree} needs at least {} knots, not {knots}", 2 * degree + 2);
    }
    Ok(knots - degree - 1)
}

/// Makes a patch of a file's degrees, knots and control points, whose counts agree. The knots may span any
/// range and need not be open. With two directions the patch is planar.
pub fn patch_from_file(mut directions: Vec<(usize, Vec<f64>)>, mut points: Vec<Homogeneous>) -> Result<Nurbs> {
    if let Some(at) = points.iter().position(|point| !(1e-12..=1e12).contains(&point[3])) {
        refuse!(
            "control point {} has the weight {}, but weights must be positive, from 1e-12 to 1e12",
            at + 1,
            points[at][3]
        );
    }
    if let Some(at) = points.iter().position(|&point| !(0.0..1e30).contains(&cartesian(point).norm())) {
        refuse!("control point {} lies beyond 1e30", at + 1);
    }
    if directions.len() == 2 {
        directions.push((1, vec![0.0, 0.0, 1.0, 1.0]));
        points.extend_from_within(..);
    }
    let mut dims: [usize; 3] = std::array::from_fn(|d| directions[d].1.len() - directions[d].0 - 1);
    let mut all = [1; 3].map(Knots::bezier);
    for (d, (degree, mut values)) in directions.into_iter().enumerate() {
        let (from, to, name) = (values[degree], values[dims[d]], ["u", "v", "w"][d]);
        if !values.is_sorted()
            || !(1e-100..1e100).contains(&(to - from))
            || values[values.len() - 1] - values[0] > 1e100
        {
            refuse!("the knots of direction {name} must ascend and span a range");
        }
        values.iter_mut().for_each(|knot| *knot = (*knot - from) / (to - from));
        for k in 1..values.len() {
            values[k] = [1.0, values[k - 1]]
                .into_iter()
                .find(|near| (values[k] - near).abs() <= KNOT_TOLERANCE)
                .unwrap_or(values[k]);
        }
        if let Some(same) = values
            .chunk_by(|a, b| a == b)
            .find(|same| same.len() > degree + usize::from(same[0] <= 0.0 || same[0] >= 1.0))
        {
            refuse!(
                "a knot of direction {name} stands {} times at degree {degree}, which tears the patch; cut it in two there",
                same.len()
            );
        }
        match Knots::checked(degree, values.clone()) {
            Some(open) => all[d] = open,
            None => (all[d], points) = restrict_net(&points, dims, d, (degree, &values), [values[degree], 1.0]),
        }
        dims[d] = all[d].count();
    }
    Ok(Nurbs { knots: all, points })
}
