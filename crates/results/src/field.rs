//! `B` and `H` of a solution, at single points and on grids.
//!
//! The curl of the potential's coefficients gives the fluxes through the control faces, which are the coefficients of a
//! field `b̂` on the unit cube. With the Jacobian `J` of the patch's map,
//!
//! ```text
//! B = J b̂ / det J        H = ν(|B|) (B − B_r)
//! ```

use cotree_fem::Problem;
use cotree_fem::problem::Material;
use cotree_fem::saturation::flux_density;
use cotree_fem::solution::Snapshot;
use cotree_geometry::Face;
use cotree_geometry::locate::Locator;
use cotree_linalg::add_scaled;
use cotree_linalg::lanes::VectorField;
use cotree_mesh::symmetry::Image;
use cotree_mesh::{Mesh, Patch};
use cotree_model::Constitutive;
use cotree_spline::nurbs::{MapPoint, MapValues};
use cotree_spline::quadrature::Grid;
use cotree_spline::tensor::Basis;
use cotree_support::{PatchId, RegionId, Result, Table, Vec3};
use std::borrow::Cow;

/// Where the Jacobian vanishes, `B` is 0 / 0. It is then taken at this share of the way from the patch's middle.
const SHORT_OF_SINGULARITY: f64 = 0.98;
/// On the axis of a wedge it has a limit, which can be approached.
const SHORT_OF_THE_AXIS: f64 = 1.0 - 1e-6;

pub struct Field<'a> {
    pub problem: &'a Problem<'a>,
    pub mesh: &'a Mesh,
    /// The potential along the edges of each patch.
    pub coefficients: &'a [Vec<f64>],
    /// The fluxes through the control faces of each normal.
    fluxes: Table<PatchId, [Vec<f64>; 3]>,
    locator: Locator<'a>,
    /// `E` along the edges of each patch in which a current flows by conduction.
    pub(super) electric: Table<PatchId, Cow<'a, [f64]>>,
    /// If several ranks have found them already.
    pub integrals: Option<Integrals>,
}

/// A point of the whole device, as the image of a point in a patch.
#[derive(Clone, Copy)]
pub struct Location<'a> {
    pub patch: PatchId,
    pub(super) parameters: [f64; 3],
    pub(super) image: &'a Image,
}

impl Location<'_> {
    /// The point of the meshed part that it is an image of.
    pub fn in_mesh(&self, point: Vec3) -> Vec3 {
        self.image.origin(point)
    }

    /// A field at that point, as it is here.
    pub fn mirrored(&self, field: Vec3) -> Vec3 {
        self.image.field(field)
    }
}

/// A quantity at a point of a patch. Nothing, where the quantity has no meaning.
pub type AtPoint<'a> = Box<dyn Fn(PatchId, [f64; 3]) -> Option<f64> + Sync + 'a>;

/// The field at one point of the whole device.
pub struct Sample {
    pub b: Vec3,
    pub h: Vec3,
    /// The largest `|B|` here or in the middle of a patch that holds the point.
    pub gross_b: f64,
    /// The region whose field this is.
    pub region: RegionId,
    /// The region on the other side, if the point lies where two meet.
    pub beyond: Option<RegionId>,
}

/// `H = ν(|B|) (B − B_r)`
fn field_strength(material: &Material, b: Vec3, remanence: Vec3) -> Vec3 {
    material.law.field_strength(b - remanence)
}

/// The induced field, which may be empty, and that of the direct currents in [solid conductors](cotree_fem::solid).
fn electric_field<'a>(problem: &Problem<'_>, induced: &'a [Vec<f64>]) -> Table<PatchId, Cow<'a, [f64]>> {
    let mut electric: Table<PatchId, Cow<'a, [f64]>> =
        problem.mesh.ids().map(|patch| induced.get(patch.index()).map_or(&[][..], Vec::as_slice).into()).collect();
    for direct in problem.known_direct_currents() {
        for (&patch, potential) in &direct.potentials {
            let of_one_ampere = problem.mesh.patches[patch].space.gradient(potential);
            let whole = electric[patch].to_mut();
            whole.resize(of_one_ampere.len(), 0.0);
            add_scaled(whole, problem.coils[direct.coil].current, &of_one_ampere);
        }
    }
    electric
}

/// Those through the control faces of each normal. They are empty for a patch of another rank, whose potential is.
pub(crate) fn fluxes_of(problem: &Problem<'_>, patch: &Patch, potential: &[f64]) -> [Vec<f64>; 3] {
    if potential.is_empty() {
        Default::default()
    } else if problem.symmetry.is_round() {
        patch.space.curl(&crate::axis::without_slope(patch, potential))
    } else {
        patch.space.curl(potential)
    }
}

impl<'a> Field<'a> {
    pub fn new(problem: &'a Problem<'a>, coefficients: &'a [Vec<f64>]) -> Self {
        let mesh = problem.mesh;
        assert_eq!(coefficients.len(), mesh.patches.len());
        let fluxes = mesh.patches.par_map(|id, patch| fluxes_of(problem, patch, &coefficients[id.index()]));
        Self {
            problem,
            mesh,
            coefficients,
            fluxes,
            integrals: None,
            locator: Locator::new(mesh.patches.iter().map(|patch| &patch.map)),
            electric: electric_field(problem, &[]),
        }
    }

    /// The problem must have the sources of the snapshot's instant.
    pub(crate) fn of_snapshot(problem: &'a Problem<'a>, snapshot: &'a Snapshot) -> Self {
        Self { electric: electric_field(problem, &snapshot.electric), ..Self::new(problem, &snapshot.potential) }
    }

    pub(crate) fn locator(&self) -> &Locator<'a> {
        &self.locator
    }

    pub fn material(&self, patch: PatchId) -> &Material {
        &self.problem.materials[self.mesh.patches[patch].region]
    }

    /// `B` at the points of a grid, at which `map` holds the patch's map.
    pub fn b_on(&self, patch: PatchId, grid: &Grid, map: &MapValues) -> VectorField {
        let basis = Basis::new(&self.mesh.patches[patch].space.knots, grid);
        self.b_with_basis(patch, &basis, map)
    }

    /// Like [`Self::b_on`], for a caller who has the patch's splines at those points already.
    pub(crate) fn b_with_basis(&self, patch: PatchId, basis: &Basis, map: &MapValues) -> VectorField {
        flux_density(basis, map, &self.fluxes[patch])
    }

    /// `H` at the points of `map`, from `B` there.
    pub fn h_on(&self, patch: PatchId, map: &MapValues, b: &VectorField) -> Result<VectorField> {
        let material = self.material(patch);
        let Some(formula) = &material.remanence else {
            return Ok(VectorField::from_fn(map.size(), |point| field_strength(material, b.at(point), Vec3::ZERO)));
        };
        let remanence = formula.on(&map.positions)?;
        Ok(VectorField::from_fn(map.size(), |point| field_strength(material, b.at(point), remanence.at(point))))
    }

    /// `B` at one point of a patch.
    pub fn b_within(&self, id: PatchId, parameters: [f64; 3]) -> Vec3 {
        let (parameters, map) = self.regular_point(id, self.clear_of_the_axis(id, parameters));

        // B = J b̂ / det J
        let parametric = self.mesh.patches[id].space.flux_at(&self.fluxes[id], parameters);
        let pushed: Vec3 = (0..3).map(|direction| map.tangents[direction] * parametric[direction]).sum();
        pushed / map.determinant()
    }

    /// At degree 1, `B` of a wedge grows as `1 / r` in the elements on the axis. Their mean is its value in their middle.
    fn clear_of_the_axis(&self, id: PatchId, mut parameters: [f64; 3]) -> [f64; 3] {
        if self.mesh.degree() > 1 || !self.problem.symmetry.is_round() {
            return parameters;
        }
        let patch = &self.mesh.patches[id];
        for Face { side, .. } in Face::of(id).into_iter().filter(|&face| self.problem.symmetry.is_on_the_axis(face)) {
            let breaks = patch.space.knots[side.normal()].breaks();
            let across = &mut parameters[side.normal()];
            *across = if side.outward() < 0.0 {
                across.max(0.5 * breaks[1])
            } else {
                across.min(0.5 * (1.0 + breaks[breaks.len() - 2]))
            };
        }
        parameters
    }

    /// A point of a patch and the map there, or one near it if the map is singular.
    pub(super) fn regular_point(&self, id: PatchId, mut parameters: [f64; 3]) -> ([f64; 3], MapPoint) {
        let patch = &self.mesh.patches[id];
        let mut map = patch.map.at(parameters);
        if map.is_singular() {
            let share = if self.problem.symmetry.is_round() { SHORT_OF_THE_AXIS } else { SHORT_OF_SINGULARITY };
            parameters = parameters.map(|parameter| 0.5 + share * (parameter - 0.5));
            map = patch.map.at(parameters);
        }
        (parameters, map)
    }

    /// `H` at one position in a patch, from `B` there.
    fn h_within(&self, patch: PatchId, position: Vec3, b: Vec3) -> Result<Vec3> {
        let material = self.material(patch);
        let remanence = match &material.remanence {
            Some(formula) => formula.on(&VectorField::from_fn(1, |_| position))?.at(0),
            None => Vec3::ZERO,
        };
        Ok(field_strength(material, b, remanence))
    }

    /// Each patch, or image of one, that holds a point of the whole device.
    pub fn locations(&self, point: Vec3) -> impl Iterator<Item = Location<'_>> {
        self.problem.symmetry.images_near(point).flat_map(move |image| {
            let holders = self.locator().all(image.origin(point));
            holders.map(move |(patch, parameters)| Location { patch, parameters, image })
        })
    }

    /// One location of a point, which is found far sooner if it lies in the same patch as an earlier one.
    pub fn locate_from<'s>(&'s self, earlier: Location<'s>, point: Vec3) -> Option<Location<'s>> {
        match self.locator().within_from(earlier.patch, earlier.parameters, earlier.in_mesh(point)) {
            Some(parameters) => Some(Location { parameters, ..earlier }),
            None => self.locations(point).next(),
        }
    }

    /// The parameters at which a curve passes from one region into another, in ascending order. A thin region between two
    /// ends is found too, since the patches on its two sides differ.
    pub(crate) fn borders_along(
        &self,
        curve: &impl Fn(f64) -> Vec3,
        [from, to]: [f64; 2],
        resolution: f64,
    ) -> Vec<f64> {
        let holder =
            |parameter: f64| self.locations(curve(parameter)).next().map(|at| (at.patch, std::ptr::from_ref(at.image)));
        let region = |holder: Option<(PatchId, _)>| holder.map(|(patch, _)| self.mesh.patches[patch].region);
        let [first, last] = [from, to].map(holder);
        let middle = 0.5 * (from + to);
        if first == last || to - from < resolution {
            return if region(first) == region(last) { Vec::new() } else { vec![middle] };
        }
        [[from, middle], [middle, to]]
            .into_iter()
            .flat_map(|half| self.borders_along(curve, half, resolution))
            .collect()
    }

    pub fn b_at(&self, location: Location<'_>) -> Vec3 {
        location.image.field(self.b_within(location.patch, location.parameters))
    }

    /// The field at a point, unless that lies outside the device.
    ///
    /// The discrete field jumps between patches, so it is the mean over those that hold the point. Between regions the
    /// true field jumps too, and only the first region counts.
    pub fn sample(&self, point: Vec3) -> Result<Option<Sample>> {
        let locations: Vec<Location<'_>> = self.locations(point).collect();
        let region_of = |location: &Location<'_>| self.mesh.patches[location.patch].region;
        let Some(region) = locations.iter().map(region_of).min() else { return Ok(None) };
        let beyond = locations.iter().map(region_of).find(|&found| found != region);

        let mut b_sum = Vec3::ZERO;
        let mut h_sum = Vec3::ZERO;
        let mut gross_b: f64 = 0.0;
        let mut count = 0;
        for location in &locations {
            let b = self.b_within(location.patch, location.parameters);
            let h = self.h_within(location.patch, location.image.origin(point), b)?;
            if region_of(location) == region {
                b_sum += location.image.field(b);
                h_sum += location.image.field(h);
                gross_b = gross_b.max(b.norm()).max(self.b_within(location.patch, [0.5; 3]).norm());
                count += 1;
            }
        }
        Ok(Some(Sample { b: b_sum / f64::from(count), h: h_sum / f64::from(count), gross_b, region, beyond }))
    }
}

/// `√(|Re|² + |Im|²)`, which is the peak value of a vector that keeps its direction.
pub fn amplitude(parts: impl Iterator<Item = Vec3>) -> f64 {
    parts.map(|part| part.dot(part)).sum::<f64>().sqrt()
}

#[derive(Clone, Debug)]
pub struct Integrals {
    pub volumes: Table<RegionId, f64>,
    pub energy: f64,
    /// Zero where no exact field is known.
    pub squared_error: f64,
}
