//! Cuts the patches with a plane, into triangles that carry the field at their corners.
//!
//! Each patch is sampled on a lattice. A cell of it whose corners lie on both sides of the plane gives a convex polygon, with a vertex on each
//! edge that crosses. Images of the mesh that meet the plane alike share one [`Tile`].

use super::rectangle::{Place, Rectangle};
use super::shown::Shown;
use super::tile::{Tile, TileCopy, Vertex, doubled_area};
use crate::lattice::{chords_along, thinned};
use cotree_geometry::{Face, wedge};
use cotree_mesh::Patch;
use cotree_mesh::symmetry::Image;
use cotree_results::Field;
use cotree_results::field::amplitude;
use cotree_results::free_space::AnyPoint;
use cotree_spline::quadrature::{Grid, Rule, subdivide};
use cotree_spline::{Side, flat, indices};
use cotree_support::{Parallel, PatchId, Vec3};
use std::collections::HashMap;

/// In pixels: the usual step of a lattice, the least one, and how far a chord may lie from its arc.
const STEP: f64 = 7.0;
const LEAST_STEP: f64 = 0.5;
const SAGITTA: f64 = 0.04;
/// Along one direction of a patch, beside those that its elements need. Far air would else have millions.
const MOST_STEPS: usize = 40;
/// In pixels. The plane is moved by this much, so that it lies in no face. That of a wedge is exact, and a wider shift would show its axis.
const SHIFT: f64 = 1e-2;
const SHIFT_IN_A_WEDGE: f64 = 1e-5;

fn parameters_along(patch: &Patch, direction: usize, pitch: f64) -> Rule {
    let chords = chords_along(&patch.map, direction, SAGITTA * pitch);
    if patch.space.is_invariant_along(direction) {
        return Rule::at(subdivide(&[0.0, 1.0], |_| chords));
    }
    let pixels = patch.map.extents()[direction] / pitch;
    let breaks = thinned(&patch.space.knots[direction].breaks(), LEAST_STEP / pixels);
    let most = (MOST_STEPS / (breaks.len() - 1)).max(4);
    let steps = |length: f64| {
        // A short element still shows that its field is curved.
        let for_field = (length * pixels / STEP).ceil().max((length * pixels / (3.0 * LEAST_STEP)).min(2.0)) as usize;
        for_field.clamp(1, most).max((length * chords as f64).round() as usize)
    };
    Rule::at(subdivide(&breaks, steps))
}

/// An edge of a lattice: its first node, and its direction.
type LatticeEdge = ([usize; 3], usize);

struct Crossing {
    edge: LatticeEdge,
    parameters: [f64; 3],
    place: Place,
}

/// One image's meeting with the plane.
struct Cutter<'a> {
    parts: &'a [Field<'a>],
    shown: Shown<'a>,
    anywhere: &'a AnyPoint<'a>,
    rectangle: &'a Rectangle,
    /// Of the shifted plane.
    level: f64,
    image: Image,
    copies: &'a [TileCopy],
}

impl Cutter<'_> {
    fn is_seen(&self, places: &[Place]) -> bool {
        self.copies.iter().any(|copy| self.rectangle.meets(places.iter().map(|&place| copy.place(place))))
    }

    fn may_cut(&self, patch: &Patch) -> bool {
        let corners = patch.map.bounds().corners().map(|corner| self.image.place(corner));
        let is_above = |corner: &Vec3| corner[self.rectangle.normal] >= self.level;
        corners.iter().any(is_above)
            && !corners.iter().all(is_above)
            && self.is_seen(&corners.map(|corner| self.rectangle.place(corner)))
    }

    /// `∫ A dl` across the model's one layer, along z or round it.
    fn flux_function(&self, id: PatchId, parameters: [f64; 3]) -> f64 {
        let field = &self.parts[0];
        let patch = &field.mesh.patches[id];
        if !patch.space.is_invariant_along(wedge::ROUND) {
            return 0.0;
        }
        let middle = patch.map.at([0.5; 3]);
        let forwards =
            if field.problem.symmetry.is_round() { Vec3::axis(2).cross(middle.position) } else { Vec3::axis(2) };
        let along_layer = patch.space.edge_field_at(&field.coefficients[id.index()], parameters)[wedge::ROUND];
        along_layer * middle.tangents[wedge::ROUND].dot(forwards).signum()
    }

    fn vertex(&self, id: PatchId, crossing: &Crossing) -> Vertex {
        let shows_b = !matches!(self.shown, Shown::Scalar(_));
        let of_sources =
            shows_b.then(|| self.anywhere.in_round_magnet(id, crossing.parameters)).flatten().map(|b| vec![b]);
        let values = of_sources.or_else(|| self.shown.within(self.parts, id, crossing.parameters));
        Vertex {
            place: crossing.place,
            vector: values.as_ref().map_or(Vec3::ZERO, |values| values[0]),
            amplitude: values.map_or(f64::NAN, |values| amplitude(values.into_iter())),
            flux_function: self.flux_function(id, crossing.parameters),
            region: self.parts[0].mesh.patches[id].region,
        }
    }

    fn is_a_border(&self, face: Face) -> bool {
        let Field { mesh, problem, .. } = &self.parts[0];
        let region = mesh.patches[face.patch].region;
        match mesh.border(face).link().map(|link| mesh.patches[link.patch].region) {
            Some(beyond) => beyond != region && problem.is_a_part(region),
            None => !problem.symmetry.is_on_a_mirror(face) && !mesh.is_in_the_gap(face),
        }
    }

    fn add_polygon(
        &self,
        tile: &mut Tile,
        id: PatchId,
        mut polygon: Vec<Crossing>,
        numbers: &mut HashMap<LatticeEdge, usize>,
    ) {
        let middle =
            [0, 1].map(|axis| polygon.iter().map(|corner| corner.place[axis]).sum::<f64>() / polygon.len() as f64);
        let angle = |corner: &Crossing| (corner.place[1] - middle[1]).atan2(corner.place[0] - middle[0]);
        polygon.sort_by(|a, b| angle(a).total_cmp(&angle(b)));
        let mut number_of = |corner: &Crossing| {
            *numbers.entry(corner.edge).or_insert_with(|| {
                tile.vertices.push(self.vertex(id, corner));
                tile.vertices.len() - 1
            })
        };
        let corners: Vec<usize> = polygon.iter().map(&mut number_of).collect();
        tile.triangles.extend(corners[1..].windows(2).map(|pair| [corners[0], pair[0], pair[1]]));
        for side in Side::ALL {
            let mut on_side =
                polygon.iter().filter(|corner| corner.parameters[side.normal()] == f64::from(side.is_high()));
            if let (Some(first), Some(second)) = (on_side.next(), on_side.next())
                && self.is_a_border(Face { patch: id, side })
            {
                tile.outlines.push([first.place, second.place]);
            }
        }
    }

    fn cut(&self, id: PatchId) -> Tile {
        let patch = &self.parts[0].mesh.patches[id];
        let grid = Grid([0, 1, 2].map(|direction| parameters_along(patch, direction, self.rectangle.pitch)));
        let dims = grid.dims();
        let in_mesh = patch.map.on(&grid).positions;
        let points: Vec<Vec3> = (0..grid.size()).map(|node| self.image.place(in_mesh.at(node))).collect();
        let height = |node: [usize; 3]| points[flat(dims, node)][self.rectangle.normal] - self.level;
        let crossing = |edge @ (start, direction): LatticeEdge| {
            let mut end = start;
            end[direction] += 1;
            ((height(start) < 0.0) != (height(end) < 0.0)).then(|| {
                let share = height(start) / (height(start) - height(end));
                let mut parameters = grid.parameters(start);
                parameters[direction] += share * (grid.parameters(end)[direction] - parameters[direction]);
                let [from, to] = [start, end].map(|node| points[flat(dims, node)]);
                Crossing { edge, parameters, place: self.rectangle.place(from + (to - from) * share) }
            })
        };

        let mut tile = Tile::default();
        let mut numbers = HashMap::new();
        for cell in indices(dims.map(|nodes| nodes - 1)) {
            let node = |corner: [usize; 3]| [cell[0] + corner[0], cell[1] + corner[1], cell[2] + corner[2]];
            if indices([2; 3]).all(|corner| (height(node(corner)) < 0.0) == (height(cell) < 0.0)) {
                continue;
            }
            let from_corner = |corner: [usize; 3]| {
                (0..3).filter(move |&along| corner[along] == 0).map(move |along| (node(corner), along))
            };
            let polygon: Vec<Crossing> = indices([2; 3]).flat_map(from_corner).filter_map(crossing).collect();
            if self.is_seen(&Vec::from_iter(polygon.iter().map(|corner| corner.place))) {
                self.add_polygon(&mut tile, id, polygon, &mut numbers);
            }
        }
        tile
    }
}

/// Parts the images into those that take the same plane of the mesh to the slice's.
fn alike_images(images: impl Iterator<Item = Image>, on_plane: Vec3, normal: Vec3, tolerance: f64) -> Vec<Vec<Image>> {
    let mut groups: Vec<Vec<Image>> = Vec::new();
    for image in images {
        let is_alike = |first: &Image| {
            let normal_in_mesh = image.origin(normal) - image.origin(Vec3::ZERO);
            let offset = (first.place(image.origin(on_plane)) - on_plane).dot(normal);
            first.turn(normal_in_mesh).cross(normal).norm() < 1e-7 && offset.abs() < tolerance
        };
        match groups.iter_mut().find(|group| is_alike(&group[0])) {
            Some(group) => group.push(image),
            None => groups.push(vec![image]),
        }
    }
    groups
}

fn copy_of(first: &Image, image: &Image, rectangle: &Rectangle, shown: Shown<'_>) -> TileCopy {
    let moved = |place: Place| rectangle.place(image.place(first.origin(rectangle.point(place))));
    let [[e, f], right, down] = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]].map(moved);
    TileCopy {
        matrix: [right[0] - e, right[1] - f, down[0] - e, down[1] - f, e, f],
        fields: std::array::from_fn(|axis| shown.in_image(image, Vec3::axis(axis))),
    }
}

pub(crate) fn tiles<'a>(
    parts: &'a [Field<'a>],
    shown: Shown<'a>,
    anywhere: &'a AnyPoint<'a>,
    rectangle: &'a Rectangle,
) -> Vec<Tile> {
    let Field { mesh, problem, .. } = &parts[0];
    let symmetry = &problem.symmetry;
    let shift = rectangle.pitch * if symmetry.is_round() { SHIFT_IN_A_WEDGE } else { SHIFT };
    let normal = Vec3::axis(rectangle.normal);
    let on_plane = rectangle.center + normal * shift;
    let (of_rotor, at_rest): (Vec<PatchId>, Vec<PatchId>) = mesh.ids().partition(|&patch| mesh.is_of_rotor(patch));

    let mut tiles = Vec::new();
    for patches in [of_rotor, at_rest].into_iter().filter(|patches| !patches.is_empty()) {
        let images =
            symmetry.images.iter().map(|image| symmetry.as_turned(image, mesh.patches[patches[0]].map.center()));
        for group in alike_images(images, on_plane, normal, 0.1 * shift) {
            let copies: Vec<TileCopy> = group.iter().map(|image| copy_of(&group[0], image, rectangle, shown)).collect();
            let cutter = Cutter {
                parts,
                shown,
                anywhere,
                rectangle,
                level: on_plane[rectangle.normal],
                image: group[0],
                copies: &copies,
            };
            let cut = |&patch: &PatchId| cutter.may_cut(&mesh.patches[patch]).then(|| cutter.cut(patch));
            let mut tile = Tile::default();
            patches.iter().map_on_threads(cut).flatten().for_each(|piece| tile.append(piece));
            // An image that only touches the plane, as at the axis of a wedge, shows nothing.
            let area: f64 = tile.corners().map(|corners| doubled_area(corners.map(|corner| corner.place)).abs()).sum();
            tiles.extend((area > 1.0).then_some(Tile { copies, ..tile }));
        }
    }
    tiles
}

#[cfg(test)]
mod tests {
    use super::*;
    use cotree_case::samples::model;
    use cotree_mesh::samples::meshed;
    use cotree_results::samples::{assert_near, with_uniform_field};
    use cotree_support::Bounds;

    #[test]
    fn a_mirrored_ring_is_cut_with_its_area_and_its_outline() {
        let mesh = meshed(model(
            "mesh = { degree = 2, subdivisions = 1 }
             geometry.air = { radius = 3, z = [0, 3], angle = [0, 90] }
             geometry.rings = [{ region = 'part', radius = [1, 2], z = [1, 2] }]
             symmetry.mirrors = ['start', 'end']",
        ));
        let rectangle = Rectangle::covering(Bounds { min: Vec3([-3.0; 3]), max: Vec3([3.0; 3]) }, 2, 1.5);
        let tiles = with_uniform_field(&mesh, Vec3::axis(2), |field| {
            tiles(std::slice::from_ref(field), Shown::FluxDensity, &AnyPoint::new(field), &rectangle)
        });
        let [tile] = &tiles[..] else { panic!("{} tiles", tiles.len()) };
        let of_ring = tile.corners().filter(|corners| mesh.regions[corners[0].region].name == "part");
        let area: f64 = of_ring.map(|corners| 0.5 * doubled_area(corners.map(|corner| corner.place)).abs()).sum();
        let outline: f64 = tile.outlines.iter().map(|[from, to]| (to[0] - from[0]).hypot(to[1] - from[1])).sum();
        let pi = std::f64::consts::PI;
        assert_eq!(tile.copies.len(), 4);
        assert!((4.0 * area * rectangle.pitch.powi(2) / (3.0 * pi) - 1.0).abs() < 1e-3);
        assert!((4.0 * outline * rectangle.pitch / (2.0 * pi * 6.0) - 1.0).abs() < 1e-3);
        assert_near(tile.copies[3].field(tile.vertices[0].vector), Vec3::axis(2), 0.05);
    }
}
