//! The surfaces of the parts and coils, for a view that the reader can turn. `model.js` draws it.

use super::packed;
use super::palette::{self, Colour};
use crate::coil_surfaces::{self, Facet, quadrilaterals};
use crate::lattice::chords_along;
use cotree_fem::Problem;
use cotree_geometry::Face;
use cotree_linalg::lanes::VectorField;
use cotree_mesh::symmetry::Image;
use cotree_spline::quadrature::subdivide;
use cotree_support::{Bounds, Parallel, PatchId, RegionId, Vec3};
use serde_json::{Value, json};
use std::collections::BTreeSet;

const SCRIPT: &str = include_str!("model.js");

/// As a share of a region's diagonal: how far a chord may lie from a curved edge.
const TOLERANCE: f64 = 1e-3;
/// Coordinates are whole numbers up to this, which keeps the page small.
const RESOLUTION: f64 = 5000.0;
/// As a share of the diagonal of all.
const ARROW_LENGTH: f64 = 0.09;
/// More arrows than this are shorter.
const UNCROWDED_ARROWS: f64 = 10.0;

/// A surface, and the images in which the device has it.
struct Piece {
    surface: Vec<Facet>,
    images: Vec<Image>,
}

struct DrawnBody {
    name: String,
    colour: Colour,
    pieces: Vec<Piece>,
    /// Of its remanence or its current: each is a place and a direction.
    arrows: Vec<[Vec3; 2]>,
}

fn surface_of_region(problem: &Problem<'_>, region: RegionId) -> Vec<Facet> {
    let mesh = problem.mesh;
    let members = &mesh.regions[region].members;
    let size = Bounds::around(members.iter().flat_map(|&patch| mesh.patches[patch].map.bounds().corners())).diagonal();
    let is_seen = |&face: &Face| {
        let is_inner = mesh.border(face).link().is_some_and(|link| mesh.patches[link.patch].region == region);
        !(is_inner || mesh.is_in_the_gap(face) || problem.symmetry.is_within_the_model(face))
    };
    let facets = |face: Face| {
        let map = &mesh.patches[face.patch].map;
        let [first, second] =
            face.side.tangents().map(|along| subdivide(&[0.0, 1.0], |_| chords_along(map, along, TOLERANCE * size)));
        let point = |i: usize, j: usize| map.at(face.side.point(first[i], second[j])).position;
        Vec::from_iter(quadrilaterals([first.len(), second.len()], point))
    };
    members.iter().flat_map(|&patch| Face::of(patch)).filter(is_seen).flat_map_on_threads(facets).collect()
}

/// One arrow for each connected piece of a magnet, in its patch that is nearest to its middle.
fn arrows_of_magnet(problem: &Problem<'_>, region: RegionId) -> Vec<[Vec3; 2]> {
    let mesh = problem.mesh;
    let Some(remanence) = &problem.materials[region].remanence else { return Vec::new() };
    let mut waiting: BTreeSet<PatchId> = mesh.regions[region].members.iter().copied().collect();
    let mut arrows = Vec::new();
    while let Some(first) = waiting.pop_first() {
        let mut centers = Vec::new();
        let mut reached = vec![first];
        while let Some(patch) = reached.pop() {
            centers.push(mesh.patches[patch].map.center());
            reached.extend(
                mesh.patches[patch].neighbours().map(|(_, beyond)| beyond).filter(|beyond| waiting.remove(beyond)),
            );
        }
        let middle = Bounds::around(centers.iter().copied()).center();
        let nearest =
            centers.into_iter().min_by(|a, b| (*a - middle).norm().total_cmp(&(*b - middle).norm())).unwrap_or(middle);
        let place = if remanence.constant().is_some() { middle } else { nearest };
        arrows.push([place, remanence.unchecked_on(&VectorField::from_fn(1, |_| place)).at(0)]);
    }
    arrows
}

fn body_of_regions(problem: &Problem<'_>, name: &str, colour: Colour) -> DrawnBody {
    let symmetry = &problem.symmetry;
    let mut body = DrawnBody { name: name.to_owned(), colour, pieces: Vec::new(), arrows: Vec::new() };
    for region in problem.mesh.regions.ids_where(|region| region.name == name) {
        let turns =
            |facet: &Facet| problem.model.rotor.is_some_and(|rotor| facet[0][0].hypot(facet[0][1]) < rotor.radius);
        let (of_rotor, at_rest): (Vec<Facet>, Vec<Facet>) =
            surface_of_region(problem, region).into_iter().partition(turns);
        for surface in [of_rotor, at_rest].into_iter().filter(|surface| !surface.is_empty()) {
            let images = symmetry.images.iter().map(|image| symmetry.as_turned(image, surface[0][0])).collect();
            body.pieces.push(Piece { surface, images });
        }
        for [place, direction] in arrows_of_magnet(problem, region) {
            let images = symmetry.found_images().into_iter().map(|image| symmetry.as_turned(&image, place));
            body.arrows.extend(images.map(|image| [image.place(place), image.field(direction)]));
        }
    }
    body
}

fn body_of_coil(problem: &Problem<'_>, name: &str, colour: Colour) -> DrawnBody {
    let copies = || problem.coils.iter().filter(|coil| coil.name == name);
    let surface: Vec<Facet> = copies().flat_map(coil_surfaces::surface).collect();
    let pieces =
        Vec::from_iter((!surface.is_empty()).then(|| Piece { surface, images: problem.symmetry.declared_images() }));
    DrawnBody {
        name: format!("coil {name}"),
        colour,
        pieces,
        arrows: copies().flat_map(coil_surfaces::arrows).collect(),
    }
}

/// From metres to the whole numbers of the view.
struct Scaling {
    center: Vec3,
    factor: f64,
}

impl Scaling {
    fn point(&self, point: Vec3) -> [f64; 3] {
        ((point - self.center) * self.factor).0.map(f64::round)
    }

    /// Each coordinate in turn, for all points.
    fn packed(&self, points: &[Vec3]) -> [String; 3] {
        [0, 1, 2].map(|axis| packed::differences(points.iter().map(|&point| self.point(point)[axis])))
    }

    fn piece(&self, piece: &Piece) -> Value {
        let image = |image: &Image| {
            let axes = [0, 1, 2].map(|axis| image.turn(Vec3::axis(axis)));
            json!({ "axes": axes, "shift": self.point(image.place(self.center)) })
        };
        json!({ "corners": self.packed(piece.surface.as_flattened()), "images": Vec::from_iter(piece.images.iter().map(image)) })
    }

    fn body(&self, body: &DrawnBody, all_arrows: usize) -> Value {
        let crowding = (all_arrows as f64 / UNCROWDED_ARROWS).sqrt().max(1.0);
        let length = ARROW_LENGTH / crowding * 2.0 * RESOLUTION / self.factor;
        let ends = |&[place, direction]: &[Vec3; 2]| {
            [-0.5, 0.5].map(|way| self.point(place + direction.unit() * (way * length)))
        };
        let arrows: Vec<_> =
            body.arrows.iter().filter(|[_, direction]| direction.unit().is_finite()).map(ends).collect();
        let pieces: Vec<Value> = body.pieces.iter().map(|piece| self.piece(piece)).collect();
        json!({ "name": body.name, "colour": body.colour, "pieces": pieces, "arrows": arrows })
    }
}

/// The view as HTML. It is empty if there is nothing but air.
pub(super) fn view(problem: &Problem<'_>, flux_lines: &[Vec<Vec3>]) -> String {
    let of_regions =
        palette::of_regions(problem).into_iter().map(|(name, colour)| body_of_regions(problem, name, colour));
    let of_coils = palette::of_coils(problem).into_iter().map(|(name, colour)| body_of_coil(problem, name, colour));
    let bodies: Vec<DrawnBody> = of_regions.chain(of_coils).filter(|body| !body.pieces.is_empty()).collect();
    if bodies.is_empty() {
        return String::new();
    }
    let in_images = |piece: &Piece| {
        let corners = || piece.surface.iter().flatten();
        Bounds::around(piece.images.iter().flat_map(|image| corners().map(|&corner| image.place(corner)))).corners()
    };
    let bounds = Bounds::around(bodies.iter().flat_map(|body| &body.pieces).flat_map(in_images));
    let scaling = Scaling { center: bounds.center(), factor: 2.0 * RESOLUTION / bounds.diagonal() };
    let all_arrows = bodies.iter().map(|body| body.arrows.len()).sum();
    let data = json!({
        "radius": RESOLUTION,
        "bodies": Vec::from_iter(bodies.iter().map(|body| scaling.body(body, all_arrows))),
        "lines": { "points": scaling.packed(&flux_lines.concat()), "lengths": Vec::from_iter(flux_lines.iter().map(Vec::len)) },
    });
    let of_lines =
        if flux_lines.is_empty() { "" } else { " Flux lines are traced along B, and are faint behind a part." };
    format!(
        "<figure id=\"device\">\n<p id=\"bodies\"></p>\n<div class=\"layers\"><canvas id=\"model\" width=\"780\" height=\"560\" \
         tabindex=\"0\"></canvas><canvas id=\"overlay\" width=\"780\" height=\"560\"></canvas></div>\n\
         <figcaption>Drag it or use the arrow keys to turn it, and untick a part to look behind it. Arrows give the direction of each \
         remanence and current.{of_lines}</figcaption>\n{}\n</figure>\n<script>\n{SCRIPT}</script>",
        packed::element(&data)
    )
}
