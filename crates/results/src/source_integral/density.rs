//! The sources that stand for the materials and for the wall, spread over patches or their faces.
//!
//! A material has the polarisation `P = B − μ₀ H = μ₀ ν B_r + (B − μ₀ ν B)`. Its first part is *given*, and its second
//! is *induced*. A part without divergence acts on `H` through its surface charge `n · P` alone. Any other is a
//! volume of dipoles.

use super::kernel::{Kind, Particle};
use crate::Field;
use cotree_linalg::lanes::VectorField;
use cotree_model::{Constitutive, MU_0};
use cotree_spline::Side;
use cotree_spline::cubature::Cell;
use cotree_spline::nurbs::MapValues;
use cotree_spline::quadrature::Grid;
use cotree_support::{PatchId, Vec3};

/// A patch, or one of its faces.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Place {
    pub patch: PatchId,
    pub side: Option<Side>,
}

/// A vector `V` in tesla, made of these multiples of the fields in a patch.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Mix {
    /// Of `B`.
    pub flux_density: f64,
    /// Of `μ₀ ν B`.
    pub strength: f64,
    /// Of `μ₀ ν B_r`.
    pub remanence: f64,
    pub constant: Vec3,
    /// Of the eddy currents `μ₀ J`, which are in tesla per metre and stand alone.
    pub eddy_currents: f64,
}

impl Mix {
    pub(crate) fn plus(self, other: Self) -> Self {
        Self {
            remanence: self.remanence + other.remanence,
            flux_density: self.flux_density + other.flux_density,
            strength: self.strength + other.strength,
            eddy_currents: self.eddy_currents + other.eddy_currents,
            constant: self.constant + other.constant,
        }
    }

    pub(crate) fn reads_the_solution(&self) -> bool {
        self.flux_density != 0.0 || self.strength != 0.0 || self.eddy_currents != 0.0
    }
}

/// The charge `n · V` or the current `n × V` on faces, or the dipoles or the current `V` in patches.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Density {
    pub kind: Kind,
    pub mix: Mix,
}

impl Density {
    /// Boxes within which the density is smooth.
    pub(crate) fn cells(&self, field: &Field<'_>, place: Place) -> Vec<Cell> {
        let patch = &field.mesh.patches[place.patch];
        let is_uniform = !self.mix.reads_the_solution() && field.material(place.patch).uniform_remanence().is_some();
        let knots = if is_uniform { &patch.map.knots } else { &patch.space.knots };
        Cell::between(knots.each_ref().map(|knots| knots.breaks()), place.side)
    }

    fn vectors(&self, field: &Field<'_>, patch: PatchId, grid: &Grid, map: &MapValues) -> VectorField {
        let Mix { flux_density, strength, remanence, constant, eddy_currents } = self.mix;
        if eddy_currents != 0.0 {
            let j = field.j_on(patch, grid, map);
            return VectorField::from_fn(map.size(), |point| {
                j.as_ref().map_or(Vec3::ZERO, |j| j.at(point)) * (MU_0 * eddy_currents)
            });
        }
        let material = field.material(patch);
        let solved = self.mix.reads_the_solution().then(|| field.b_on(patch, grid, map));
        let formula = material.remanence.as_ref().filter(|_| remanence != 0.0);
        let given = formula.map(|formula| formula.unchecked_on(&map.positions));
        VectorField::from_fn(map.size(), |point| {
            let mut vector = constant;
            if let Some(b) = &solved {
                vector += b.at(point) * flux_density + material.law.field_strength(b.at(point)) * (MU_0 * strength);
            }
            if let Some(given) = &given {
                vector += material.law.field_strength(given.at(point)) * (MU_0 * remanence);
            }
            vector
        })
    }

    /// One for each point of a grid.
    pub(crate) fn particles(&self, field: &Field<'_>, place: Place, grid: &Grid) -> Vec<Particle> {
        let map = field.mesh.patches[place.patch].map.on(grid);
        let vectors = self.vectors(field, place.patch, grid, &map);
        let mut particles = Vec::with_capacity(map.size());
        for point in 0..map.size() {
            let vector = vectors.at(point);
            let area = place.side.map_or(Vec3::ZERO, |side| map.at(point).outward(side) * map.weights[point]);
            let strength = match self.kind {
                Kind::Charge => Vec3([area.dot(vector), 0.0, 0.0]),
                Kind::Current if place.side.is_some() => area.cross(vector),
                Kind::Current | Kind::Dipole => vector * map.volume_at(point),
            };
            particles.push(Particle { position: map.positions.at(point), strength });
        }
        particles
    }
}
