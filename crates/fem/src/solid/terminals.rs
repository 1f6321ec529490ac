//! The faces at which the current enters or leaves a piece of a solid conductor.

use cotree_geometry::Face;
use cotree_mesh::Mesh;
use cotree_model::coil::Terminal;
use cotree_support::{Bounds, EntityId, PatchId, Result, Vec3, refuse};
use std::collections::HashSet;

/// Of a normal, and of a length as a share of the piece.
const ROUNDING: f64 = 1e-6;
/// A point may miss its face by this share of the face's width.
const LARGEST_MISS: f64 = 0.25;

/// A terminal in the air.
pub(crate) struct Electrode {
    pub center: Vec3,
    /// The root of its area.
    pub width: f64,
    /// Points all over it, each with its share of the area.
    pub points: Vec<(Vec3, f64)>,
}

/// A flat face on the surface of a piece.
struct Facet {
    face: Face,
    middle: Vec3,
    /// Outwards.
    normal: Vec3,
    bounds: Bounds,
}

/// The corners of a face, the middles of its edges, and its own middle.
fn spots() -> impl Iterator<Item = [f64; 2]> {
    const SHARES: [f64; 3] = [0.0, 0.5, 1.0];
    SHARES.into_iter().flat_map(|s| SHARES.map(|t| [s, t]))
}

impl Facet {
    /// Nothing, if the face is curved.
    fn of(mesh: &Mesh, face: Face) -> Option<Self> {
        let at = |[s, t]: [f64; 2]| mesh.patches[face.patch].map.at(face.side.point(s, t));
        let middle = at([0.5; 2]);
        let normal = middle.outward(face.side).unit();
        let bounds = Bounds::around(spots().map(|spot| at(spot).position));
        let is_flat =
            spots().all(|spot| (at(spot).position - middle.position).dot(normal).abs() <= ROUNDING * bounds.diagonal());
        is_flat.then_some(Self { face, middle: middle.position, normal, bounds })
    }

    fn distance_to(&self, point: Vec3) -> f64 {
        (point - self.middle).dot(self.normal).abs().max(self.bounds.distance_to(point))
    }

    fn faces_as(&self, other: &Self) -> bool {
        (self.normal - other.normal).norm() <= ROUNDING.sqrt()
    }
}

impl Electrode {
    pub(super) fn of(mesh: &Mesh, faces: &[Face]) -> Self {
        /// Along each side of a face.
        const POINTS: usize = 6;
        let share = |step: usize| (step as f64 + 0.5) / POINTS as f64;
        let mut points = Vec::new();
        for (face, place) in faces.iter().flat_map(|face| (0..POINTS * POINTS).map(move |place| (face, place))) {
            let point = mesh.patches[face.patch].map.at(face.side.point(share(place / POINTS), share(place % POINTS)));
            points.push((point.position, point.outward(face.side).norm() / (POINTS * POINTS) as f64));
        }
        let area: f64 = points.iter().map(|(_, area)| area).sum();
        points.iter_mut().for_each(|(_, own)| *own /= area);
        Self { center: points.iter().map(|&(position, share)| position * share).sum(), width: area.sqrt(), points }
    }
}

/// The flat faces on the surface of some patches, which must be sorted.
fn flat_surface(mesh: &Mesh, patches: &[PatchId]) -> Vec<Facet> {
    let is_on_the_surface =
        |&face: &Face| mesh.border(face).link().is_none_or(|link| patches.binary_search(&link.patch).is_err());
    patches
        .iter()
        .flat_map(|&patch| Face::of(patch))
        .filter(is_on_the_surface)
        .filter_map(|face| Facet::of(mesh, face))
        .collect()
}

/// All that hangs together with one facet in its plane.
fn whole_face(mesh: &Mesh, facets: &[Facet], seed: &Facet) -> Vec<Face> {
    let closure = |face: Face| mesh.complex.closure(face.patch, face.side);
    let mut others = Vec::from_iter(facets.iter().filter(|facet| facet.faces_as(seed)).map(|facet| facet.face));
    let mut reached: HashSet<EntityId> = closure(seed.face).collect();
    let mut faces = Vec::new();
    loop {
        let beside =
            Vec::from_iter(others.extract_if(.., |face| closure(*face).any(|entity| reached.contains(&entity))));
        if beside.is_empty() {
            return faces;
        }
        reached.extend(beside.iter().flat_map(|&face| closure(face)));
        faces.extend(beside);
    }
}

fn at_point(mesh: &Mesh, patches: &[PatchId], point: Vec3) -> Result<Vec<Face>> {
    let facets = flat_surface(mesh, patches);
    let nearest = facets.iter().min_by(|a, b| a.distance_to(point).total_cmp(&b.distance_to(point)));
    let found = nearest.map(|facet| (facet, whole_face(mesh, &facets, facet)));
    let is_near = |(facet, faces): &(&Facet, Vec<Face>)| {
        facet.distance_to(point) <= LARGEST_MISS * Electrode::of(mesh, faces).width
    };
    let Some((nearest, faces)) = found.filter(is_near) else {
        refuse!("its terminal {} lies on no flat face of it; give the middle of an end face", mesh.position(point));
    };
    let reach = nearest.distance_to(point) + ROUNDING * nearest.bounds.diagonal();
    if facets.iter().any(|facet| !facet.faces_as(nearest) && facet.distance_to(point) <= reach) {
        refuse!("its terminal {} is as near to two of its faces; give the middle of an end face", mesh.position(point));
    }
    Ok(faces)
}

/// Those of its faces that look in a direction, and lie furthest that way.
fn outermost(mesh: &Mesh, patches: &[PatchId], direction: Vec3) -> Vec<Face> {
    let corners = patches
        .iter()
        .flat_map(|&patch| Face::of(patch))
        .map(|face| mesh.patches[face.patch].map.at(face.side.point(0.5, 0.5)).position);
    let bounds = Bounds::around(corners);
    let furthest = bounds.min.dot(direction).max(bounds.max.dot(direction)) - ROUNDING * bounds.diagonal();
    let is_outermost =
        |facet: &Facet| (facet.normal - direction).norm() <= ROUNDING.sqrt() && facet.middle.dot(direction) >= furthest;
    flat_surface(mesh, patches).into_iter().filter(is_outermost).map(|facet| facet.face).collect()
}

/// Of the piece with these ascending patches. There is at least one.
pub(super) fn faces(mesh: &Mesh, patches: &[PatchId], terminal: &Terminal) -> Result<Vec<Face>> {
    let name = match terminal {
        &Terminal::At(point) => return at_point(mesh, patches, point),
        Terminal::Named(name) => name,
    };
    let of_boundary = mesh.boundary(name).or_else(|unknown| terminal.side().map(|_| Vec::new()).ok_or(unknown))?;
    let mut faces = Vec::from_iter(of_boundary.into_iter().filter(|face| patches.binary_search(&face.patch).is_ok()));
    if let Some((axis, is_high)) = terminal.side().filter(|_| faces.is_empty()) {
        faces = outermost(mesh, patches, Vec3::axis(axis) * if is_high { 1.0 } else { -1.0 });
    }
    if faces.is_empty() {
        refuse!(
            "it has no face at its terminal `{name}`; name a boundary that it reaches, or give a point [x, y, z] on an end face"
        );
    }
    Ok(faces)
}
