//! Integrals of force densities over one patch, under a weight `g` and under its square.

use super::wrench::Wrench;
use crate::Field;
use cotree_fem::problem::Material;
use cotree_fem::{filaments, sources, winding};
use cotree_linalg::lanes::VectorField;
use cotree_model::coil::{Coil, Path};
use cotree_model::{Constitutive, Law};
use cotree_spline::nurbs::MapValues;
use cotree_spline::quadrature::Grid;
use cotree_spline::{indices, trilinear};
use cotree_support::{PatchId, Result, Vec3};
use std::ops::{AddAssign, SubAssign};

/// One wrench, computed with each of the two weights.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Estimates {
    /// With `g`. This is the result.
    pub wrench: Wrench,
    /// With `g²`.
    pub check: Wrench,
}

impl Estimates {
    /// What acts in a patch of the rotor turns with it.
    pub(crate) fn as_turned(self, field: &Field<'_>, patch: PatchId) -> Self {
        let symmetry = &field.problem.symmetry;
        let image = symmetry.as_turned(&symmetry.images[0], field.mesh.patches[patch].map.center());
        Self { wrench: self.wrench.mirrored(&image), check: self.check.mirrored(&image) }
    }
}

impl AddAssign for Estimates {
    fn add_assign(&mut self, part: Self) {
        self.wrench += part.wrench;
        self.check += part.check;
    }
}

impl SubAssign for Estimates {
    fn sub_assign(&mut self, part: Self) {
        self.wrench -= part.wrench;
        self.check -= part.check;
    }
}

/// `g` on one patch: the trilinear function with these values at the corners.
pub(crate) type Weight = [f64; 8];

/// What a force density is made of at one point: `f = σ grad g + g J × B`.
pub(crate) struct Density {
    /// `σ grad g`
    pub traction: Vec3,
    /// `J × B`
    pub lorentz: Vec3,
    /// `B × H`
    pub couple: Vec3,
}

/// Integrates the density that `density_at` gives for a point's number and the parametric slopes of `g` there.
pub(crate) fn integrate(
    grid: &Grid,
    map: &MapValues,
    weight: &Weight,
    density_at: impl Fn(usize, Vec3) -> Density,
) -> Estimates {
    let mut sums = Estimates::default();
    for (point, index) in indices(grid.dims()).enumerate() {
        let (g, slopes) = trilinear(weight, grid.parameters(index));
        let Density { traction, lorentz, couple } = density_at(point, slopes);
        let position = map.positions.at(point);
        let volume = map.volume_at(point);
        sums.wrench += Wrench::of_force_at(position, (traction + lorentz * g) * volume);
        // grad g² = 2 g grad g
        sums.check += Wrench::of_force_at(position, (traction * (2.0 * g) + lorentz * (g * g)) * volume);
        sums.wrench.torque += couple * (g * volume);
        sums.check.torque += couple * (g * g * volume);
    }
    sums
}

/// `∫ g J × B` over the part of a wound coil that lies in a patch.
pub(crate) fn on_winding(field: &Field<'_>, patch: PatchId, coil: &Coil, weight: &Weight) -> Estimates {
    let ampere_turns = coil.turns * coil.current;
    let mut sums = Estimates::default();
    let mut add = |grid: &Grid, map: &MapValues, per_ampere_turn: &winding::Sample| {
        let b = field.b_on(patch, grid, map);
        sums += integrate(grid, map, weight, |point, _| Density {
            traction: Vec3::ZERO,
            couple: Vec3::ZERO,
            lorentz: per_ampere_turn.density.at(point).cross(b.at(point)) * ampere_turns,
        });
    };
    sources::of_coil(coil).sample(&field.mesh.patches[patch], &mut add);
    sums
}

/// `∮ g I dl × B` along a coil that follows a polygon, in the patches that have a weight.
pub(crate) fn on_polygon(field: &Field<'_>, coil: &Coil, weight_in: impl Fn(PatchId) -> Option<Weight>) -> Estimates {
    let mut sums = Estimates::default();
    let Path::Polygon(polygon) = &coil.path else { return sums };
    for point in filaments::points(field.mesh, polygon) {
        let Some(weight) = weight_in(point.patch) else { continue };
        let (g, _) = trilinear(&weight, point.parameters);
        let force = point.element.cross(field.b_within(point.patch, point.parameters)) * (coil.turns * coil.current);
        sums.wrench += Wrench::of_force_at(point.position, force * g);
        sums.check += Wrench::of_force_at(point.position, force * (g * g));
    }
    sums
}

/// `J` of a formula and of the eddy currents, if there is either.
pub(crate) fn current_on(
    field: &Field<'_>,
    patch: PatchId,
    grid: &Grid,
    map: &MapValues,
) -> Result<Option<VectorField>> {
    let given = field.material(patch).current_density.as_ref().map(|formula| formula.on(&map.positions)).transpose()?;
    Ok(match (given, field.j_on(patch, grid, map)) {
        (Some(given), Some(eddy)) => Some(VectorField::from_fn(map.size(), |point| given.at(point) + eddy.at(point))),
        (given, eddy) => given.or(eddy),
    })
}

/// `∫ J × B` over a patch.
pub(crate) fn on_conductor(field: &Field<'_>, id: PatchId) -> Result<Estimates> {
    let patch = &field.mesh.patches[id];
    let mut sums = Estimates::default();
    for slab in patch.grid(1).slabs() {
        let map = patch.map.on(&slab);
        let b = field.b_on(id, &slab, &map);
        let Some(current) = current_on(field, id, &slab, &map)? else { continue };
        sums += integrate(&slab, &map, &[1.0; 8], |point, _| Density {
            traction: Vec3::ZERO,
            couple: Vec3::ZERO,
            lorentz: current.at(point).cross(b.at(point)),
        });
    }
    Ok(sums)
}

/// `σ v = H (B · v) − (H · B − w) v`
pub(crate) fn stress_times(material: &Material, b: Vec3, h: Vec3, vector: Vec3) -> Vec3 {
    let energy_density = match material.law {
        // In terms of H, this holds in a magnet too.
        Law::Linear { reluctivity } => 0.5 * h.dot(h) / reluctivity,
        Law::Anisotropic { reluctivities } => 0.5 * h.dot(Vec3::from_fn(|axis| h[axis] / reluctivities[axis])),
        Law::Saturating(_) | Law::Laminated(_) => material.law.energy_density(b),
    };
    h * b.dot(vector) - vector * (h.dot(b) - energy_density)
}
