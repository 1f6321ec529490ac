//! A mesh whose patches are the bricks of tetrahedra, and which is solved with those tetrahedra as its elements.
//!
//! Tetrahedron `t` is the subdomain `t`, and has the patches `4 t` to `4 t + 3`, one [at each corner](cotree_spline::simplex::in_brick).
//! Each patch is one element. The patches carry the loads and the field, so all that reads a field works on them as on any others.

use crate::frame::{Frame, Link, Links};
use crate::subdomains::Subdomains;
use crate::{Border, Mesh};
use cotree_geometry::Face;
use cotree_spline::Side;
use cotree_spline::simplex::{Barycentric, CubicMap, FACES, corner_towards, direction_towards};
use cotree_support::{EntityId, PatchId, Table, Vec3};
use rustc_hash::FxHashMap;

/// Of one tetrahedron.
pub const PATCHES: usize = 4;

/// The four patches of the tetrahedron that a patch is a brick of, beginning with that.
pub fn bricks_beside(patch: PatchId) -> impl Iterator<Item = PatchId> {
    (0..PATCHES).map(move |step| PatchId::new(patch.index() ^ step))
}

/// The link from the brick at a corner to the brick at another corner of the same or the next tetrahedron. `partner` gives, for each
/// of our other corners, the corner over there that it is, or that takes its place.
fn link(corner: usize, other: usize, first_beyond: usize, partner: impl Fn(usize) -> usize) -> Link {
    let axis = [0, 1, 2].map(|direction| direction_towards(other, partner(corner_towards(corner, direction))) as u8);
    Link::new(PatchId::new(first_beyond + other), Frame { axis, flip: [false; 3] })
}

/// Across the high side of a brick, to the brick at the corner that this direction leads towards.
fn inner_link(patch: PatchId, direction: usize) -> Link {
    let corner = patch.index() % PATCHES;
    let other = corner_towards(corner, direction);
    link(corner, other, patch.index() - corner, |ours| if ours == other { corner } else { ours })
}

/// Of the bricks of tetrahedra with these nodes at their corners. No face may belong to more than two.
pub(crate) fn links(cells: &[[u32; 4]]) -> Table<PatchId, Links> {
    let mut links: Table<PatchId, Links> = Table::from_fn(PATCHES * cells.len(), |patch| {
        Side::ALL.map(|side| side.is_high().then(|| inner_link(patch, side.normal())))
    });
    let mut waiting = FxHashMap::default();
    for (cell, nodes) in cells.iter().enumerate() {
        for (opposite, corners) in FACES.into_iter().enumerate() {
            let mut face = corners.map(|corner| nodes[corner]);
            face.sort_unstable();
            let Some((beyond, its_opposite)) = waiting.insert(face, (cell, opposite)) else { continue };
            let partner =
                |ours: usize| cells[beyond].iter().position(|&node| node == nodes[ours]).unwrap_or(its_opposite);
            for corner in corners {
                let patch = PatchId::new(PATCHES * cell + corner);
                let side = Side::new(direction_towards(corner, opposite), false);
                let link = link(corner, partner(corner), PATCHES * beyond, partner);
                links[patch][side.index()] = Some(link);
                links[link.patch][link.face(side).side.index()] = Some(link.back_to(patch));
            }
        }
    }
    links
}

/// One tetrahedron of a mesh. Its corners are numbered by ascending vertex, so two tetrahedra see a common edge or face alike.
#[derive(Clone, Copy)]
pub struct Tetrahedron<'a> {
    mesh: &'a Mesh,
    first: PatchId,
    /// Which of its patches lies at each corner.
    bricks: [usize; 4],
}

impl<'a> Tetrahedron<'a> {
    /// The one that a patch is a brick of.
    pub fn of(mesh: &'a Mesh, patch: PatchId) -> Self {
        let first = PatchId::new(patch.index() / PATCHES * PATCHES);
        let mut bricks = [0, 1, 2, 3];
        bricks.sort_by_key(|brick| mesh.complex.corner(PatchId::new(first.index() + brick), [0; 3]));
        Self { mesh, first, bricks }
    }

    /// Which of its four patches lies at a corner.
    pub fn brick(&self, corner: usize) -> usize {
        self.bricks[corner]
    }

    pub fn patch(&self, corner: usize) -> PatchId {
        PatchId::new(self.first.index() + self.bricks[corner])
    }

    /// The direction of the patch at a corner that leads towards another corner.
    pub fn direction(&self, corner: usize, other: usize) -> usize {
        direction_towards(self.bricks[corner], self.bricks[other])
    }

    pub fn vertex(&self, corner: usize) -> EntityId {
        self.mesh.complex.corner(self.patch(corner), [0; 3])
    }

    /// The vertex of the patches in the middle of an edge, which stands for that edge.
    pub fn edge(&self, [from, to]: [usize; 2]) -> EntityId {
        let mut far = [0; 3];
        far[self.direction(from, to)] = 1;
        self.mesh.complex.corner(self.patch(from), far)
    }

    /// What lies beyond the face opposite a corner.
    pub fn border(&self, opposite: usize) -> Border {
        let corner = FACES[opposite][0];
        self.mesh.border(Face { patch: self.patch(corner), side: Side::new(self.direction(corner, opposite), false) })
    }

    /// At a corner, on an edge or in the middle of a face.
    fn position(&self, point: Barycentric) -> Vec3 {
        let corner = (0..4).max_by(|&a, &b| point[a].total_cmp(&point[b])).unwrap_or(0);
        let mut parameters = [0.0; 3];
        for other in (0..4).filter(|&other| other != corner) {
            parameters[self.direction(corner, other)] = 2.0 * point[other] / (point[other] + point[corner]);
        }
        self.mesh.patches[self.patch(corner)].map.at(parameters).position
    }

    /// From the reference tetrahedron, in metres.
    pub fn map(&self) -> CubicMap {
        let of_patch = |corner: usize| &self.mesh.patches[self.patch(corner)].map;
        if of_patch(0).knots[0].degree() == 1 {
            CubicMap::straight([0, 1, 2, 3].map(|corner| of_patch(corner).corner([0; 3])))
        } else {
            CubicMap::through(|point| self.position(point))
        }
    }
}

impl Mesh {
    pub fn has_tetrahedra(&self) -> bool {
        self.patches[PatchId(0)].is_of_a_tetrahedron
    }

    /// Makes each four patches a tetrahedron, and says whether they could be.
    pub fn take_as_tetrahedra(&mut self) -> bool {
        let vertices = self.degree() + 1;
        let is_a_brick = |id: PatchId| {
            let patch = &self.patches[id];
            let is_joined = |direction: usize| {
                patch.borders[Side::new(direction, true).index()] == Border::Interface(inner_link(id, direction))
            };
            let continues = |link: Link| link.frame.flip == [false; 3] && !link.sign.is_minus();
            (0..3).all(is_joined)
                && patch.borders.iter().filter_map(|border| border.link()).all(continues)
                && patch.space.vertex_dims() == [vertices; 3]
                && patch.space.knots.iter().all(|knots| knots.element_count() == 1)
                && patch.region == self.patches[PatchId::new(id.index() / PATCHES * PATCHES)].region
        };
        let has_whole_faces = |first: PatchId| {
            let cell = Tetrahedron::of(self, first);
            let beyond = |corner: usize, opposite: usize| {
                let side = Side::new(cell.direction(corner, opposite), false);
                let border = self.border(Face { patch: cell.patch(corner), side });
                border.link().map(|link| link.patch.index() / PATCHES).ok_or(border)
            };
            let is_whole = |opposite: usize| {
                FACES[opposite].iter().all(|&corner| beyond(corner, opposite) == beyond(FACES[opposite][0], opposite))
            };
            let is_apart = |[a, b]: [usize; 2]| {
                cell.border(a).link().is_none() || beyond(FACES[a][0], a) != beyond(FACES[b][0], b)
            };
            (0..4).all(is_whole) && cotree_spline::simplex::EDGES.into_iter().all(is_apart)
        };
        let are_tetrahedra = self.patches.len().is_multiple_of(PATCHES)
            && self.ids().all(is_a_brick)
            && self.ids().step_by(PATCHES).all(has_whole_faces);
        if are_tetrahedra {
            self.patches.iter_mut().for_each(|patch| patch.is_of_a_tetrahedron = true);
            self.subdomains = Subdomains::from_labels(&self.ids().map(|patch| patch.index() / PATCHES).collect());
        }
        are_tetrahedra
    }
}
