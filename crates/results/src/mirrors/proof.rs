//! Shows that a reflection is a symmetry of a device.
//!
//! Materials, most magnets and most meshed currents are given alike throughout a region. So it is enough that the faces between regions
//! are their own image, with the same on either side. They are tried just off their middles and their corners. Wound coils
//! are compared by their dimensions, and [`formulas`] by algebra. A model with any other source has no mirrors that we could show.

use super::candidates::Candidate;
use super::formulas;
use super::windings::sense_of_image;
use crate::forces::Body;
use cotree_fem::Problem;
use cotree_fem::problem::FaceData;
use cotree_geometry::Face;
use cotree_geometry::locate::Locator;
use cotree_mesh::Border;
use cotree_mesh::symmetry::Image;
use cotree_model::coil::Path;
use cotree_model::{Constitutive, FieldSource, Region};
use cotree_support::{Parallel, PatchId, RegionId, Sign, Table, Vec3};
use std::collections::HashSet;
use std::sync::OnceLock;
use std::{ptr, slice};

/// How far off a face the points lie, as a share of the patch's thickness. A smaller lack of symmetry is not seen.
const OFFSET: f64 = 2e-6;
/// How far within its corners, as a share of the face.
const INSET: f64 = 1e-2;
/// Of the numbers of a case that are written to many digits.
const ROUNDING: f64 = 1e-7;
/// It has no symmetry of its own, so the answer to it shows all axes of a material.
const TRIAL_FIELD: Vec3 = Vec3([0.2, 0.3, 0.1]);

/// The middles of all faces come first, which turns a wrong plane down sooner.
const SPOTS: [[f64; 2]; 5] =
    [[0.5, 0.5], [INSET, INSET], [1.0 - INSET, INSET], [INSET, 1.0 - INSET], [1.0 - INSET, 1.0 - INSET]];

const SIGNS: [Sign; 2] = [Sign::PLUS, Sign::MINUS];

fn are_alike(first: Vec3, second: Vec3) -> bool {
    (first - second).norm() <= ROUNDING * first.norm()
}

/// The patch that holds a point of the whole device, and which image of it does.
#[derive(Clone, Copy)]
struct Site<'a> {
    patch: PatchId,
    parameters: [f64; 3],
    image: &'a Image,
}

/// Those just within and just beyond a point of a face.
type Sites<'a> = [Option<Site<'a>>; 2];

/// A point of a face, at which a mirror is tried.
struct TrialPoint<'a> {
    /// Just within and just beyond the face, with the rotor as it stands.
    positions: [Vec3; 2],
    /// Their distance from the face.
    offset: f64,
    sites: Sites<'a>,
}

/// For each of the [`SIGNS`], whether a field can still be its own image with that sign.
#[derive(Clone, Copy)]
struct Parity([bool; 2]);

impl Parity {
    const OPEN: Self = Self([true; 2]);

    fn allows(self, sign: Sign) -> bool {
        self.0[usize::from(sign == Sign::MINUS)]
    }

    /// Two fields of opposite parity are orthogonal.
    fn is_opposite_to(self, other: Self) -> bool {
        SIGNS.into_iter().any(|sign| self.allows(sign) && other.allows(sign * Sign::MINUS))
    }

    fn require_of_currents(&mut self, reflected: f64, found: f64) {
        self.require(Vec3::axis(0) * reflected, Vec3::axis(0) * found);
    }

    /// `reflected` is the image for the positive sign, and `found` what lies in its place.
    fn require(&mut self, reflected: Vec3, found: Vec3) {
        for (holds, sign) in self.0.iter_mut().zip(SIGNS) {
            *holds &= are_alike(reflected * sign.value(), found);
        }
    }
}

/// What is known of one candidate so far.
struct MirrorFindings {
    reflection: Image,
    /// Of all sources together.
    sources: Parity,
    /// Of each coil alone.
    coils: Vec<Parity>,
    keeps_bodies: Vec<bool>,
    /// A proof holds for a whole pair of regions, each in one image of the mesh.
    compared_formulas: HashSet<[(RegionId, *const Image); 2]>,
}

/// What follows from a symmetry of the materials.
pub(crate) struct Proof {
    /// Nothing, unless the sources have the symmetry too.
    pub mirror: Option<ProvenMirror>,
    /// Pairs of coils, in both orders.
    pub uncoupled: Vec<[usize; 2]>,
}

pub(crate) struct Prover<'a> {
    problem: &'a Problem<'a>,
    locator: Locator<'a>,
    /// Those at which a part or the space ends.
    pub faces: Vec<Face>,
    /// For each face and each of the [`SPOTS`]. All candidates share them.
    trial_points: Vec<[OnceLock<TrialPoint<'a>>; SPOTS.len()]>,
    bodies: Vec<Body<'a>>,
    /// For each region and coil, its turns along z.
    turns: Table<RegionId, Vec<f64>>,
    /// For each region and coil, its turns times the axis about which they close within the region.
    loops: Table<RegionId, Vec<Vec3>>,
    /// Whether a coil's current may find its own way through a region.
    is_an_end: Table<RegionId, bool>,
}

/// The regions in which a coil's current runs up, those in which it runs down, and those in which it finds its own way.
fn runs_along_z(path: &Path) -> Option<[&[String]; 3]> {
    match path {
        Path::Slots(slots) => Some([&slots.forward, &slots.back, &slots.ends]),
        Path::Open { region, terminals } if *terminals == ["zmin", "zmax"] => Some([slice::from_ref(region), &[], &[]]),
        Path::Open { region, terminals } if *terminals == ["zmax", "zmin"] => Some([&[], slice::from_ref(region), &[]]),
        _ => None,
    }
}

fn has_only_known_sources(problem: &Problem<'_>) -> bool {
    let are_steady = !problem.model.regions.values().flat_map(Region::sources).any(FieldSource::varies_in_time);
    let densities = || problem.materials.iter().filter_map(|material| material.current_density.as_ref());
    let are_uniform = densities().all(|density| density.constant().is_some());
    let are_known = problem.coils.iter().all(|coil| match coil.path {
        Path::Wound(_) | Path::Polygon(_) | Path::Toroid(_) => problem.model.rotor.is_none(),
        Path::Closed { .. } => true,
        _ => runs_along_z(&coil.path).is_some(),
    });
    let has_data = |&face: &Face| matches!(problem.face_data(face), Some(FaceData::Formula(_)));
    are_steady && are_uniform && are_known && !problem.manufactured && !problem.wall_faces().iter().any(has_data)
}

/// The far wall of open air changes nothing, whatever its shape. Every upright mirror keeps the ends of a plane model.
fn faces_to_try(problem: &Problem<'_>) -> Vec<Face> {
    let mesh = problem.mesh;
    let ends_a_part = |&face: &Face| {
        let region = mesh.patches[face.patch].region;
        problem.is_a_part(region)
            && !problem.symmetry.is_on_a_mirror(face)
            && mesh.border(face).link().is_some_and(|link| mesh.patches[link.patch].region != region)
    };
    let is_felt = |&face: &Face| !problem.model.geometry.is_open() || problem.has_stated_kind(face);
    let is_an_end = |face: &Face| mesh.patches[face.patch].space.is_invariant_along(face.side.normal());
    let walls = problem.wall_faces().into_iter().filter(|face| is_felt(face) && !is_an_end(face));
    Face::all(mesh.patches.len()).filter(ends_a_part).chain(walls).collect()
}

impl<'a> Prover<'a> {
    /// Nothing, if no mirror could be shown, or if the mesh is a wedge, which has them all.
    pub(crate) fn new(problem: &'a Problem<'a>) -> Option<Self> {
        if problem.symmetry.is_round() || !has_only_known_sources(problem) {
            return None;
        }
        let mesh = problem.mesh;
        let mut turns = mesh.regions.map(|_| vec![0.0; problem.coils.len()]);
        let mut loops = mesh.regions.map(|_| vec![Vec3::ZERO; problem.coils.len()]);
        let mut is_an_end = mesh.regions.map(|_| false);
        let regions_of =
            |names: &'a [String]| names.iter().flat_map(|name| mesh.regions_called(name).unwrap_or_default());
        for (number, coil) in problem.coils.iter().enumerate() {
            if let Path::Closed { region, axis } = &coil.path {
                regions_of(slice::from_ref(region)).for_each(|region| loops[region][number] = *axis * coil.turns);
            }
            let Some([forward, back, ends]) = runs_along_z(&coil.path) else { continue };
            regions_of(forward).for_each(|region| turns[region][number] = coil.turns);
            regions_of(back).for_each(|region| turns[region][number] = -coil.turns);
            regions_of(ends).for_each(|region| is_an_end[region] = true);
        }
        let names = &problem.model.outputs.forces;
        let faces = faces_to_try(problem);
        Some(Self {
            problem,
            locator: Locator::new(mesh.patches.iter().map(|patch| &patch.map)),
            trial_points: faces.iter().map(|_| Default::default()).collect(),
            faces,
            bodies: names.iter().map(|name| Body::named(problem, name).ok()).collect::<Option<_>>()?,
            turns,
            loops,
            is_an_end,
        })
    }

    fn region(&self, site: Site<'_>) -> RegionId {
        self.problem.mesh.patches[site.patch].region
    }

    /// The locator also offers patches that the point misses by a hair. Nothing, if all do. The site of a point nearby saves the search.
    fn site_of(&self, point: Vec3, offset: f64, nearby: Option<Site<'a>>) -> Option<Site<'a>> {
        /// A patch holds a point if it misses it by less than this share of its distance from the face.
        const MISS: f64 = 0.1;
        let is_hit = |site: &Site<'_>| {
            let position = self.problem.mesh.patches[site.patch].map.at(site.parameters).position;
            (position - site.image.origin(point)).norm() < MISS * offset
        };
        let in_same_patch = nearby.and_then(|site| {
            let parameters = self.locator.within_from(site.patch, site.parameters, site.image.origin(point))?;
            Some(Site { parameters, ..site })
        });
        let in_image = |image: &'a Image| {
            self.locator
                .all(image.origin(point))
                .map(|(patch, parameters)| Site { patch, parameters, image })
                .find(is_hit)
        };
        in_same_patch.filter(is_hit).or_else(|| self.problem.symmetry.images_near(point).find_map(in_image))
    }

    /// `H` for a given `B` there, without the remanence.
    fn response(&self, site: Site<'_>, b: Vec3) -> Vec3 {
        let in_mesh = site.image.origin(b) - site.image.origin(Vec3::ZERO);
        site.image.turn(self.problem.material_of(site.patch).law.field_strength(in_mesh))
    }

    fn remanence(&self, site: Site<'_>) -> Vec3 {
        site.image.field(self.problem.material_of(site.patch).uniform_remanence().unwrap_or(Vec3::ZERO))
    }

    fn compare_magnets(&self, [here, there]: [Site<'_>; 2], findings: &mut MirrorFindings) {
        let reflection = findings.reflection;
        let [first, second] = [here, there].map(|site| self.problem.material_of(site.patch));
        if !first.has_varying_remanence() && !second.has_varying_remanence() {
            return findings.sources.require(reflection.field(self.remanence(here)), self.remanence(there));
        }
        let is_new =
            findings.compared_formulas.insert([here, there].map(|site| (self.region(site), ptr::from_ref(site.image))));
        if is_new {
            let placements = [here.image, &reflection, there.image];
            for (holds, sign) in findings.sources.0.iter_mut().zip(SIGNS) {
                let formulas = first.remanence.as_ref().zip(second.remanence.as_ref());
                *holds &= formulas.is_some_and(|formulas| formulas::are_images(formulas.into(), placements, sign));
            }
        }
    }

    /// `source` gives a coil's vector in a region of the mesh, and `carry` takes it into an image.
    fn compare_coils(
        &self,
        [here, there]: [Site<'_>; 2],
        source: impl Fn(RegionId, usize) -> Vec3,
        carry: fn(&Image, Vec3) -> Vec3,
        findings: &mut MirrorFindings,
    ) {
        let mut totals = [Vec3::ZERO; 2];
        for (number, coil) in self.problem.coils.iter().enumerate() {
            let at = |site: Site<'_>| carry(site.image, source(self.region(site), number));
            let [reflected, found] = [carry(&findings.reflection, at(here)), at(there)];
            findings.coils[number].require(reflected, found);
            totals[0] += reflected * coil.current;
            totals[1] += found * coil.current;
        }
        // A current that is zero but for rounding is judged beside the others.
        let strongest = self.problem.coils.iter().map(|coil| (coil.turns * coil.current).abs()).fold(0.0, f64::max);
        let [reflected, found] = totals.map(|total| total.without_noise(ROUNDING * strongest));
        findings.sources.require(reflected, found);
    }

    fn current_density(&self, site: Site<'_>) -> Vec3 {
        let density = self.problem.material_of(site.patch).current_density.as_ref();
        site.image.potential(density.and_then(|density| density.constant()).unwrap_or(Vec3::ZERO))
    }

    /// Whether the materials are alike. What the sources allow goes into the findings.
    fn compare(&self, sites: [Site<'_>; 2], findings: &mut MirrorFindings) -> bool {
        let [here, there] = sites;
        let reflection = findings.reflection;
        self.compare_magnets(sites, findings);
        self.compare_coils(sites, |region, coil| Vec3::axis(2) * self.turns[region][coil], Image::potential, findings);
        self.compare_coils(sites, |region, coil| self.loops[region][coil], Image::field, findings);
        findings.sources.require(reflection.potential(self.current_density(here)), self.current_density(there));
        for (keeps_it, body) in findings.keeps_bodies.iter_mut().zip(&self.bodies) {
            *keeps_it &= body.holds(here.patch) == body.holds(there.patch);
        }

        let [first, second] = [here, there].map(|site| self.problem.material_of(site.patch));
        let reflected_response = reflection.turn(self.response(here, TRIAL_FIELD));
        (first.conductivity, first.is_insulated) == (second.conductivity, second.is_insulated)
            && first.curve() == second.curve()
            && are_alike(reflected_response, self.response(there, reflection.turn(TRIAL_FIELD)))
            && self.is_an_end[self.region(here)] == self.is_an_end[self.region(there)]
    }

    /// Of a face, by its place in [`Self::faces`].
    fn trial_point(&self, place: usize, spot: usize) -> &TrialPoint<'a> {
        self.trial_points[place][spot].get_or_init(|| {
            let Problem { mesh, symmetry, .. } = self.problem;
            let face = self.faces[place];
            let map = &mesh.patches[face.patch].map;
            let [s, t] = SPOTS[spot];
            let on_face = map.at(face.side.point(s, t));
            let offset = OFFSET * on_face.tangents[face.side.normal()].norm();
            let step = on_face.outward(face.side).unit() * offset;
            let turn = symmetry.as_turned(&symmetry.images[0], map.center());
            let positions = [-step, step].map(|step| turn.place(on_face.position + step));
            let nearby = if spot == 0 { Sites::default() } else { self.trial_point(place, 0).sites };
            TrialPoint {
                positions,
                offset,
                sites: [0, 1].map(|side| self.site_of(positions[side], offset, nearby[side])),
            }
        })
    }

    /// `nearby` are those for another point of the same face.
    fn sites_of_image(&self, point: &TrialPoint<'a>, reflection: &Image, nearby: Sites<'a>) -> Sites<'a> {
        [0, 1].map(|side| self.site_of(reflection.place(point.positions[side]), point.offset, nearby[side]))
    }

    /// Whether the image of one point of a face lies on a like face.
    fn try_point(&self, face: Face, point: &TrialPoint<'a>, images: Sites<'a>, findings: &mut MirrorFindings) -> bool {
        match (point.sites, images) {
            ([Some(within), Some(beyond)], [Some(its_image), Some(beyond_that)]) => {
                // Two slots that touch hold twice the turns of one. A sector's cut through one slot does not make it two.
                let is_a_cut = !ptr::eq(within.image, beyond.image);
                let is_a_face = is_a_cut || self.region(its_image) != self.region(beyond_that);
                is_a_face
                    && self.compare([within, its_image], findings)
                    && self.compare([beyond, beyond_that], findings)
            }
            ([Some(within), None], [Some(its_image), None]) => {
                let outwards = point.positions[1] - point.positions[0];
                self.has_wall_like(its_image, face, findings.reflection.turn(outwards))
                    && self.compare([within, its_image], findings)
            }
            _ => false,
        }
    }

    /// Whether the patch's wall that looks most nearly in a direction is of the kind of a face.
    fn has_wall_like(&self, site: Site<'_>, face: Face, direction: Vec3) -> bool {
        let mesh = self.problem.mesh;
        let patch = &mesh.patches[site.patch];
        let facing = |side| site.image.turn(patch.map.at([0.5; 3]).outward(side).unit()).dot(direction);
        let walls = patch.sides(Border::Dirichlet).chain(patch.sides(Border::Neumann));
        let wall = walls.max_by(|&a, &b| facing(a).total_cmp(&facing(b)));
        wall.is_some_and(|side| patch.borders[side.index()] == mesh.border(face))
    }

    /// Whether each wound coil has an image. What their currents allow goes into the findings.
    fn try_windings(&self, findings: &mut MirrorFindings) -> bool {
        let coils = &self.problem.coils;
        let reflection = findings.reflection;
        for (number, coil) in coils.iter().enumerate().filter(|(_, coil)| coil.path.regions().is_empty()) {
            let sense_of = |other: usize| Some((other, sense_of_image(&coil.path, &coils[other].path, &reflection)?));
            let mut images = (0..coils.len()).filter_map(sense_of);
            let (Some((partner, sense)), None) = (images.next(), images.next()) else {
                // An idle coil leaves the field as it is.
                findings.coils[number] = Parity([false; 2]);
                if coil.current == 0.0 {
                    continue;
                }
                return false;
            };
            let [own, of_partner] = [number, partner].map(|coil| coils[coil].turns * coils[coil].current);
            findings.sources.require_of_currents(sense * own, of_partner);
            findings.coils[number].require_of_currents(sense.value(), f64::from(partner == number));
            for (keeps_it, body) in findings.keeps_bodies.iter_mut().zip(&self.bodies) {
                *keeps_it &= body.has_coil(&coils[number]) == body.has_coil(&coils[partner]);
            }
        }
        true
    }

    /// The sign of the field's image, as far as the findings allow one. Currents that vary in time need not keep their ratios,
    /// so each of them must then have that sign by itself.
    fn sign(&self, findings: &MirrorFindings) -> Option<Sign> {
        let Problem { model, coils, .. } = self.problem;
        let varies_alone =
            |&coil: &usize| model.analysis.is_transient() || (model.analysis.varies() && coils[coil].current != 0.0);
        SIGNS.into_iter().find(|&sign| {
            findings.sources.allows(sign)
                && (0..coils.len()).filter(varies_alone).all(|coil| findings.coils[coil].allows(sign))
        })
    }

    /// The pairs of coils that the findings show to be uncoupled, if their inductances are wanted. Saturation must be symmetric too.
    fn uncoupled(&self, findings: &MirrorFindings) -> Vec<[usize; 2]> {
        let applies =
            self.problem.model.outputs.inductance && (!self.problem.is_nonlinear() || self.sign(findings).is_some());
        let count = if applies { findings.coils.len() } else { 0 };
        let pairs = (0..count).flat_map(|first| (0..count).map(move |second| [first, second]));
        pairs
            .filter(|&[first, second]| first != second && findings.coils[first].is_opposite_to(findings.coils[second]))
            .collect()
    }

    /// Nothing, as soon as the candidate can tell nothing of any result.
    fn try_faces(&self, findings: &mut MirrorFindings) -> Option<()> {
        let mut images = vec![Sites::default(); self.faces.len()];
        // The threads locate a batch of points at a time. A wrong plane fails on the first few, so the batches start small.
        let mut batch_size = 1;
        for spot in 0..SPOTS.len() {
            let mut start = 0;
            while start < self.faces.len() {
                let batch = start..self.faces.len().min(start + batch_size);
                let reflection = findings.reflection;
                images[batch.clone()].iter_mut().zip(batch.clone()).for_each_on_threads(|(sites, place)| {
                    *sites = self.sites_of_image(self.trial_point(place, spot), &reflection, *sites);
                });
                for place in batch.clone() {
                    let point = self.trial_point(place, spot);
                    self.try_point(self.faces[place], point, images[place], findings).then_some(())?;
                    (self.sign(findings).is_some() || !self.uncoupled(findings).is_empty()).then_some(())?;
                }
                batch_size = batch.end.max(batch_size);
                start = batch.end;
            }
        }
        Some(())
    }

    /// Nothing, unless the candidate tells something of a result.
    pub(crate) fn prove(&self, candidate: Candidate) -> Option<Proof> {
        let mut findings = MirrorFindings {
            reflection: candidate.reflection(Sign::PLUS),
            sources: Parity::OPEN,
            coils: vec![Parity::OPEN; self.problem.coils.len()],
            keeps_bodies: vec![true; self.bodies.len()],
            compared_formulas: HashSet::new(),
        };
        for field in self.problem.model.applied_fields() {
            findings.sources.require(findings.reflection.field(field), field);
        }
        self.try_windings(&mut findings).then_some(())?;
        self.try_faces(&mut findings)?;
        let names = self.problem.model.outputs.forces.iter().zip(&findings.keeps_bodies);
        let mirror = self.sign(&findings).map(|sign| ProvenMirror {
            image: candidate.reflection(sign),
            bodies: names.filter(|&(_, &is_kept)| is_kept).map(|(name, _)| name.clone()).collect(),
            links_nothing: findings.coils.iter().map(|parity| parity.allows(sign * Sign::MINUS)).collect(),
        });
        Some(Proof { mirror, uncoupled: self.uncoupled(&findings) })
    }
}

/// A reflection in which materials and sources are their own image.
pub(crate) struct ProvenMirror {
    /// With the sign that it gives `B`.
    pub image: Image,
    /// The bodies of `outputs.forces` that are their own image.
    pub bodies: Vec<String>,
    /// For each coil, whether its own field has the other sign than the device's, so that it links none of that.
    pub links_nothing: Vec<bool>,
}
