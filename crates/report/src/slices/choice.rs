//! Chooses the planes that show most of a device.
//!
//! A plane model has its cross-section, and a body of revolution a plane through its axis. Any other has up to one plane across each of x, y and z:
//! that which cuts most parts and coils, the best first. A plane that cuts nothing, or that looks like an earlier one, is left out.

use super::rectangle::Rectangle;
use crate::window::middle_of;
use cotree_results::Field;
use cotree_results::field::{Location, amplitude};
use cotree_spline::indices;
use cotree_support::{Bounds, Parallel, PatchId, Vec3};
use indexmap::IndexMap;

/// Along each side of a plane that is tried.
const SAMPLES: usize = 48;
/// Of the planes across one axis.
const MOST_TRIED: usize = 10;
/// The plane through the middle is kept unless another is this many times better.
const BONUS_OF_THE_MIDDLE: f64 = 1.15;
/// Two planes look alike if their fields differ by less than this share.
const ALIKE: f64 = 0.04;

/// What must be cut.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Subject {
    Device,
    EddyCurrents,
}

/// What a plane shows.
struct Glance {
    rectangle: Rectangle,
    score: f64,
    /// `|B|` or `|J|` at all samples, in ascending order.
    sizes: Vec<f64>,
}

/// One of the things that a point lies in: a region, or else a coil.
fn body_at<'a>(field: &Field<'a>, subject: Subject, point: Vec3, location: Option<Location<'_>>) -> Option<&'a str> {
    let Field { mesh, problem, .. } = *field;
    let is_wanted = |&patch: &PatchId| match subject {
        Subject::Device => problem.is_a_part(mesh.patches[patch].region),
        Subject::EddyCurrents => field.conducts(patch),
    };
    let region = location
        .map(|location| location.patch)
        .filter(is_wanted)
        .map(|patch| mesh.regions[mesh.patches[patch].region].name.as_str());
    let in_mesh = location.map_or(point, |location| location.in_mesh(point));
    // A slender winding would fall between the samples.
    let holds = |path: &cotree_model::coil::Path| {
        let reach = path.bounds().map_or(0.0, |bounds| bounds.diagonal() / SAMPLES as f64);
        path.distance_to(in_mesh).is_some_and(|distance| distance <= reach)
    };
    let coil = || {
        problem.coils.iter().find(|coil| subject == Subject::Device && holds(&coil.path)).map(|coil| coil.name.as_str())
    };
    region.or_else(coil)
}

impl Glance {
    fn new(parts: &[Field<'_>], subject: Subject, rectangle: Rectangle) -> Self {
        let field = &parts[0];
        let mut samples_by_body: IndexMap<&str, f64> = IndexMap::new();
        let mut sizes = Vec::new();
        let [mut in_plane, mut whole] = [0.0, f64::MIN_POSITIVE];
        for [column, row, _] in indices([SAMPLES, SAMPLES, 1]) {
            let place = [(column, rectangle.columns), (row, rectangle.rows)]
                .map(|(step, side)| (step as f64 + 0.5) * side as f64 / SAMPLES as f64);
            let point = rectangle.point(place);
            let location = field.locations(point).next();
            let value = |part: &Field<'_>, at: Location<'_>| {
                if subject == Subject::Device { part.b_at(at) } else { part.j_at(at) }
            };
            let vectors = || parts.iter().flat_map(|part| location.map(|location| value(part, location)));
            sizes.push(amplitude(vectors()));
            in_plane += amplitude(vectors().map(|vector| vector.cross(Vec3::axis(rectangle.normal))));
            whole += amplitude(vectors());
            if let Some(body) = body_at(field, subject, point, location) {
                *samples_by_body.entry(body).or_default() += 1.0;
            }
        }
        sizes.sort_by(f64::total_cmp);
        // One more body counts for far more than a larger cut through the same ones, and a field along the plane for more than one across it.
        let area_per_sample = (rectangle.columns * rectangle.rows) as f64 * rectangle.pitch.powi(2);
        let of_bodies: f64 = samples_by_body.values().map(|samples| (samples * area_per_sample).powf(0.2)).sum();
        Self { rectangle, score: of_bodies * (0.3 + in_plane / whole), sizes }
    }

    fn looks_like(&self, other: &Self) -> bool {
        let sides = |glance: &Self| {
            let [first, second] =
                [glance.rectangle.columns, glance.rectangle.rows].map(|side| side as f64 * glance.rectangle.pitch);
            [first.min(second), first.max(second)]
        };
        let has_its_shape =
            sides(self).into_iter().zip(sides(other)).all(|(ours, theirs)| (ours / theirs - 1.0).abs() < ALIKE);
        let difference: f64 = self.sizes.iter().zip(&other.sizes).map(|(ours, theirs)| (ours - theirs).abs()).sum();
        has_its_shape && difference <= ALIKE * self.sizes.iter().sum::<f64>()
    }
}

/// Points that a good plane may pass through.
fn landmarks(parts: &[Field<'_>], subject: Subject) -> Vec<Vec3> {
    let field @ Field { mesh, problem, .. } = &parts[0];
    if subject == Subject::EddyCurrents {
        let strength = |patch: PatchId| amplitude(parts.iter().map(|part| part.j_within(patch, [0.5; 3])));
        let strongest =
            mesh.ids().filter(|&patch| field.conducts(patch)).max_by(|&a, &b| strength(a).total_cmp(&strength(b)));
        return Vec::from_iter(strongest.map(|patch| mesh.patches[patch].map.center()));
    }
    problem.bounds_of_bodies().iter().map(Bounds::center).collect()
}

fn best_across(
    normal: usize,
    parts: &[Field<'_>],
    subject: Subject,
    window: Bounds,
    landmarks: &[Vec3],
) -> Option<Glance> {
    /// As a share of the window.
    const SAME_LEVEL: f64 = 1e-3;
    let mut levels = vec![middle_of(window)[normal]];
    for level in landmarks.iter().map(|landmark| landmark.without_noise(1e-9 * window.diagonal())[normal]) {
        if levels.len() < MOST_TRIED
            && levels.iter().all(|known| (known - level).abs() > SAME_LEVEL * window.diagonal())
        {
            levels.push(level);
        }
    }
    let glance = |level: f64| Glance::new(parts, subject, Rectangle::covering(window, normal, level));
    let mut glances: Vec<Glance> = levels.into_iter().map_on_threads(glance).collect();
    let middle = glances.remove(0);
    let better = glances
        .into_iter()
        .filter(|other| other.score > BONUS_OF_THE_MIDDLE * middle.score)
        .max_by(|a, b| a.score.total_cmp(&b.score));
    Some(better.unwrap_or(middle)).filter(|best| best.score > 0.0)
}

/// The view from the front, from the side and from above.
const NORMALS: [usize; 3] = [1, 0, 2];

/// With a `center`, they are the three planes through that.
pub(crate) fn planes(parts: &[Field<'_>], subject: Subject, window: Bounds, center: Option<Vec3>) -> Vec<Rectangle> {
    /// Planes that a symmetry makes equal keep their order, whatever the rounding.
    const PREFERENCES: [f64; 3] = [0.99, 1.0, 0.98];
    let field = &parts[0];
    let through = |point: Vec3, normal: usize| Rectangle::covering(window, normal, point[normal]);
    if let Some(center) = center {
        return NORMALS.map(|normal| through(center, normal)).into();
    }
    if field.problem.symmetry.is_round() {
        return vec![through(Vec3::ZERO, 1)];
    }
    if field.mesh.patches[PatchId(0)].space.is_invariant_along(2) {
        return vec![through(middle_of(window), 2)];
    }
    let landmarks = landmarks(parts, subject);
    let mut best: Vec<Glance> =
        NORMALS.into_iter().filter_map(|normal| best_across(normal, parts, subject, window, &landmarks)).collect();
    let rank = |glance: &Glance| glance.score * PREFERENCES[glance.rectangle.normal];
    best.sort_by(|a, b| rank(b).total_cmp(&rank(a)));
    let is_new = |&place: &usize| !best[..place].iter().any(|earlier| earlier.looks_like(&best[place]));
    let planes: Vec<Rectangle> = (0..best.len()).filter(is_new).map(|place| best[place].rectangle).collect();
    if planes.is_empty() { vec![through(middle_of(window), 1)] } else { planes }
}
