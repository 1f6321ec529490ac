//! Symmetry that a model of parts has, though its case does not say so.
//!
//! | Found | Meshed |
//! |---|---|
//! | A mirror across x, y or z, through the middle of the air | The half beyond it |
//! | The same all round z | One [wedge](crate::wedge), with one unknown for each point of its section |
//!
//! The parts, the air, its boundary conditions and the [sources](cotree_model::invariance) must all have the symmetry. Each
//! region must be its own image, so every result of the whole device follows from the part that is meshed.
//!
//! A found mirror is a boundary whose [name](Found) says so. Later stages need nothing else.

use crate::box_tree::BoxTree;
use crate::limits::ROUNDING;
use crate::multipatch::group_named;
use crate::parts::{self, CoilOutline};
use crate::shapes::BOX_SIDES;
use crate::view::View;
use crate::{Multipatch, shell};
use cotree_model::invariance::{Isometry, Plane};
use cotree_model::{Air, BoundaryKind, Finish, Model, Rigid, Ring};
use cotree_support::{Bounds, Reporter, Result, Vec3};

const Z: usize = 2;

/// What a boundary is that the user did not draw.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Found {
    Mirror(BoundaryKind),
    /// The faces of a wedge that have shrunk to the z axis.
    Axis,
}

impl Found {
    fn prefix(self) -> &'static str {
        match self {
            Self::Mirror(BoundaryKind::Dirichlet) => "found dirichlet mirror ",
            Self::Mirror(BoundaryKind::Neumann) => "found neumann mirror ",
            Self::Axis => "found line ",
        }
    }

    /// What a boundary of this name is, in a mesh of this case.
    pub fn by_name(name: &str, model: &Model) -> Option<Self> {
        let may_be_found = model.meshing.find_symmetry == Some(true) && model.geometry.has_bodies();
        let all = [Self::Mirror(BoundaryKind::Dirichlet), Self::Mirror(BoundaryKind::Neumann), Self::Axis];
        all.into_iter().find(|found| may_be_found && name.starts_with(found.prefix()))
    }

    pub fn kind(self) -> BoundaryKind {
        match self {
            Self::Mirror(kind) => kind,
            Self::Axis => BoundaryKind::Dirichlet,
        }
    }
}

/// A part, as far as it takes to tell it from another.
pub(crate) struct Figure {
    pub region: String,
    pub bounds: Bounds,
    /// Points that fix its shape, in no order. Those of a part that goes all round lie in one half plane.
    pub landmarks: Vec<Vec3>,
    pub goes_all_round: bool,
    /// What the sources of its region are turned by.
    pub frame: Rigid,
    pub finish: Option<Finish>,
}

impl Figure {
    pub(crate) fn of_box(region: &str, bounds: Bounds) -> Self {
        Self {
            region: region.to_owned(),
            bounds,
            landmarks: bounds.corners().into(),
            goes_all_round: false,
            frame: Rigid::IDENTITY,
            finish: None,
        }
    }

    pub(crate) fn of_ring(ring: &Ring) -> Self {
        let section = ring.radius.into_iter().flat_map(|radius| ring.z.map(|z| [radius, z]));
        Self::revolved(&ring.region, &section.collect::<Vec<_>>(), ring.angle)
    }

    /// From landmarks in (r, z).
    pub(crate) fn revolved(region: &str, section: &[[f64; 2]], angle: Option<[f64; 2]>) -> Self {
        let angle = angle.filter(|[from, to]| to - from < crate::arc::FULL_TURN);
        let angles = angle.map_or(vec![0.0], |[from, to]| vec![from, 0.5 * (from + to), to]);
        let mut landmarks = Vec::new();
        let mut reach = Vec::new();
        for &[radius, z] in section {
            landmarks.extend(angles.iter().map(|&angle| Vec3([radius, 0.0, z]).turned_about_z(angle)));
            reach.extend([Vec3([radius, radius, z]), Vec3([-radius, -radius, z])]);
        }
        Self {
            region: region.to_owned(),
            bounds: Bounds::around(reach),
            landmarks,
            goes_all_round: angle.is_none(),
            frame: Rigid::IDENTITY,
            finish: None,
        }
    }

    fn has_image(&self, plane: Plane, image: &Self) -> bool {
        let rounding = ROUNDING * self.bounds.diagonal();
        let is_left_alone = self.goes_all_round && plane.axis != Z;
        let is_met = |&landmark: &Vec3| {
            let reflected = if is_left_alone { landmark } else { plane.reflect(landmark) };
            image.landmarks.iter().any(|&theirs| (theirs - reflected).norm() <= rounding)
        };
        (!is_left_alone || plane.position == 0.0)
            && self.region == image.region
            && self.frame.orientation() == image.frame.orientation()
            && self.finish == image.finish
            && self.goes_all_round == image.goes_all_round
            && self.landmarks.len() == image.landmarks.len()
            && self.landmarks.iter().all(is_met)
    }

    fn may_overlap(&self, other: &Self) -> bool {
        self.bounds.grown(-ROUNDING * self.bounds.diagonal()).meets(&other.bounds)
    }
}

/// Each part must have an image. A later part wins where two overlap, so their images must come in the same order.
fn are_symmetric(figures: &[Figure], plane: Plane, reporter: &Reporter) -> Result<bool> {
    /// The work is quadratic in the landmarks of a part.
    const MOST_LANDMARKS: usize = 4000;
    if figures.iter().any(|figure| figure.landmarks.len() > MOST_LANDMARKS) {
        return Ok(false);
    }
    let tree = BoxTree::numbered(figures.iter().map(|figure| figure.bounds));
    let mut images = Vec::new();
    for figure in figures {
        reporter.check_deadline()?;
        let center = plane.reflect(figure.bounds.center());
        let near = tree.meeting(Bounds::around([center]).grown(ROUNDING * figure.bounds.diagonal()));
        let Some(image) = near.into_iter().rfind(|&image| figure.has_image(plane, &figures[image])) else {
            return Ok(false);
        };
        images.push(image);
    }
    for (later, figure) in figures.iter().enumerate() {
        reporter.check_deadline()?;
        for earlier in tree.meeting(figure.bounds).into_iter().filter(|&earlier| earlier < later) {
            let rival = &figures[earlier];
            let differ = rival.region != figure.region || rival.frame.orientation() != figure.frame.orientation();
            if images[earlier] > images[later] && differ && rival.may_overlap(figure) {
                return Ok(false);
            }
        }
    }
    Ok(true)
}

/// The model whose symmetry is looked for.
struct SymmetrySearch<'a> {
    view: &'a View<'a>,
    figures: Vec<Figure>,
    /// Round the parts and the coils.
    device: Bounds,
    is_in_a_cylinder: bool,
}

impl SymmetrySearch<'_> {
    fn is_round(&self) -> bool {
        let are_round = self.is_in_a_cylinder && self.figures.iter().all(|figure| figure.goes_all_round);
        are_round && self.view.keeps_sources(Isometry::Turn)
    }

    /// The plane in which the air and its conditions are symmetric, if there is one.
    fn middle_of_air(&self, axis: usize) -> Option<Plane> {
        let model = &*self.view.model;
        if self.is_in_a_cylinder && axis != Z {
            return Some(Plane { axis, position: 0.0 });
        }
        let sides = [BOX_SIDES[2 * axis], BOX_SIDES[2 * axis + 1]];
        let [low, high] = match model.geometry.air()? {
            Air::Box(air) => [air.min[axis], air.max[axis]],
            Air::Cylinder { z, .. } => z,
            Air::Open => {
                let is_whole = !sides.iter().any(|side| shell::is_named(model, side));
                return is_whole.then(|| Plane { axis, position: self.device.center()[axis] });
            }
        };
        let means = |name: &String, side: &str| name.trim().eq_ignore_ascii_case(side);
        let kind_of = |side: &str| {
            let entry = model.boundaries.iter().find(|(name, _)| means(name, side)).map(|(_, entry)| entry);
            entry.or(model.boundaries.get("default")).map_or(BoundaryKind::Dirichlet, |entry| entry.kind)
        };
        let has_a_mirror = model.symmetry.mirrors.iter().any(|name| sides.iter().any(|side| means(name, side)));
        (kind_of(sides[0]) == kind_of(sides[1]) && !has_a_mirror)
            .then_some(Plane { axis, position: 0.5 * (low + high) })
    }

    fn mirror_across(&self, axis: usize, reporter: &Reporter) -> Result<Option<(Plane, BoundaryKind)>> {
        let Some(plane) = self.middle_of_air(axis) else { return Ok(None) };
        if !are_symmetric(&self.figures, plane, reporter)? {
            return Ok(None);
        }
        for kind in [BoundaryKind::Dirichlet, BoundaryKind::Neumann] {
            if self.view.keeps_sources(Isometry::Reflection(plane, kind)) {
                return Ok(Some((plane, kind)));
            }
        }
        Ok(None)
    }
}

/// What is left out of the mesh. The default leaves nothing out.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Reduction {
    /// Across x, y and z. What lies below each is left out.
    mirrors: [Option<(Plane, BoundaryKind)>; 3],
    pub is_round: bool,
    is_in_a_cylinder: bool,
}

impl Reduction {
    /// `figures` gives those of the parts, and is called only if they are needed.
    pub(crate) fn find(
        view: &View<'_>,
        is_in_a_cylinder: bool,
        figures: impl FnOnce() -> Result<Vec<Figure>>,
        reporter: &Reporter,
    ) -> Result<Self> {
        let model = &*view.model;
        let geometry = &model.geometry;
        // Whatever goes by number or by position would mean something else in a part of the model.
        let mut names = model.boundaries.keys().chain(&model.symmetry.mirrors).chain(model.regions.keys());
        let picks_by_hand = geometry.regions.len() + geometry.boundaries.len() > 0
            || names.any(|name| name.trim().parse::<u32>().is_ok());
        let is_a_sector = matches!(geometry.air(), Some(Air::Cylinder { angle: Some(_), .. }));
        if model.meshing.find_symmetry != Some(true) || !geometry.has_bodies() || picks_by_hand || is_a_sector {
            return Ok(Self::default());
        }

        let figures = figures()?;
        let coils = CoilOutline::all(model);
        let extents = figures.iter().map(|figure| figure.bounds).chain(coils.iter().map(|coil| coil.outer));
        let Some(device) = parts::hull(extents) else { return Ok(Self::default()) };
        let search = SymmetrySearch { view, figures, device, is_in_a_cylinder };

        // A rotor that has turned, or a sector, keeps only the mirror across z.
        let is_a_machine = model.is_a_machine();
        let mut reduction = Self { is_round: !is_a_machine && search.is_round(), is_in_a_cylinder, ..Self::default() };
        for axis in (0..3).filter(|&axis| axis == Z || !(reduction.is_round || is_a_machine)) {
            reduction.mirrors[axis] = search.mirror_across(axis, reporter)?;
        }
        Ok(reduction)
    }

    /// What is meshed of a box of air.
    pub(crate) fn of_box(&self, mut air: Bounds) -> Bounds {
        for (plane, _) in self.mirrors.iter().flatten() {
            air.min[plane.axis] = plane.position;
        }
        air
    }

    /// What is meshed of a cylinder of air, unless it is a wedge.
    pub(crate) fn of_cylinder(&self, mut air: Ring) -> Ring {
        let [across_x, across_y, across_z] = self.mirrors;
        air.angle = match (across_x, across_y) {
            (Some(_), Some(_)) => Some([0.0, 90.0]),
            (Some(_), None) => Some([-90.0, 90.0]),
            (None, Some(_)) => Some([0.0, 180.0]),
            (None, None) => air.angle,
        };
        air.z[0] = across_z.map_or(air.z[0], |(plane, _)| plane.position);
        air
    }

    /// Whether a part lies wholly in what is left out.
    pub(crate) fn leaves_out(&self, part: &Bounds) -> bool {
        let rounding = ROUNDING * part.diagonal();
        self.mirrors.iter().flatten().any(|(plane, _)| part.max[plane.axis] <= plane.position + rounding)
    }

    /// Whether a part with this centre lies mostly in what is left out.
    pub(crate) fn may_hide(&self, center: Vec3) -> bool {
        self.mirrors.iter().flatten().any(|(plane, _)| center[plane.axis] < plane.position)
    }

    /// Whether a part may lie there, where its bounds do not tell.
    pub(crate) fn is_a_sector(&self) -> bool {
        self.is_in_a_cylinder && self.mirrors[..Z].iter().any(Option::is_some)
    }

    /// Moves the faces that the reduction has laid bare to boundaries of their own.
    pub(crate) fn name_boundaries(&self, multipatch: &mut Multipatch) {
        let [across_x, across_y, across_z] = self.mirrors.map(|mirror| mirror.map(|(_, kind)| Found::Mirror(kind)));
        let along_the_flux = Some(Found::Mirror(BoundaryKind::Dirichlet));
        let mut sides = vec![("zmin", across_z)];
        if self.is_round {
            sides.extend([("start", along_the_flux), ("end", along_the_flux), (crate::wedge::AXIS, Some(Found::Axis))]);
        } else if self.is_in_a_cylinder {
            sides.extend([("start", across_y.or(across_x)), ("end", across_x.or(across_y))]);
        } else {
            sides.extend([("xmin", across_x), ("ymin", across_y)]);
        }
        for (side, found) in sides {
            let Some(found) = found else { continue };
            let faces = std::mem::take(&mut group_named(&mut multipatch.boundaries, side).members);
            group_named(&mut multipatch.boundaries, &format!("{}{side}", found.prefix())).members = faces;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use cotree_case::Document;
    use cotree_support::Reporter;

    /// The axes across which a mirror is found.
    fn mirrors_of(boxes: &str, more: &str) -> Vec<usize> {
        let toml = format!(
            "mesh.find_symmetry = true
             geometry.air = {{ min = [-9, -9, -9], max = [9, 9, 11] }}
             geometry.boxes = [{boxes}]
             {more}"
        );
        let model = Document::from_stored(&toml, Vec::new()).unwrap().check(&Reporter::quiet()).unwrap();
        let figures = || Ok(crate::boxes::figures(&crate::boxes::checked(&model)?, &model));
        Reduction::find(&View::of_unmoved(&model), false, figures, &Reporter::quiet())
            .unwrap()
            .mirrors
            .iter()
            .flatten()
            .map(|(plane, _)| plane.axis)
            .collect()
    }

    fn bar(region: &str, from: f64, to: f64) -> String {
        format!("{{ region = '{region}', min = [{from}, -1, 0], max = [{to}, 1, 2] }},")
    }

    #[test]
    fn a_mirror_must_take_each_region_to_itself() {
        assert_eq!(mirrors_of(&(bar("a", -3.0, -1.0) + &bar("a", 1.0, 3.0)), ""), [0, 1, 2]);
        assert_eq!(mirrors_of(&(bar("a", -3.0, -1.0) + &bar("b", 1.0, 3.0)), ""), [1, 2]);
        assert_eq!(mirrors_of(&(bar("a", -3.0, -1.0) + &bar("a", 1.0, 3.001)), ""), [1, 2]);
    }

    #[test]
    fn parts_that_overlap_must_do_so_in_the_same_order_on_both_sides() {
        let [left, middle, right] = [bar("a", -3.0, -1.0), bar("b", -2.0, 2.0), bar("a", 1.0, 3.0)];
        assert_eq!(mirrors_of(&format!("{left}{right}{middle}"), ""), [0, 1, 2]);
        assert_eq!(mirrors_of(&format!("{left}{middle}{right}"), ""), [1, 2]);
    }

    #[test]
    fn opposite_walls_must_be_of_one_kind_and_no_mirrors() {
        assert_eq!(mirrors_of(&bar("a", -1.0, 1.0), "boundary.xmax = 'neumann'"), [1, 2]);
        assert_eq!(mirrors_of(&bar("a", -1.0, 1.0), "symmetry.mirrors = ['ymin']"), [0, 2]);
    }
}
