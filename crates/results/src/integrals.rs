//! Integrals over the mesh as solved:
//!
//! ```text
//! volume = ∫ 1        energy = ∫ w(|B|),  w(b) = ∫₀ᵇ H dB        error² = ∫ |B − B_exact|²
//! ```
//!
//! They share one pass over the patches, since nearly all of their cost lies in evaluating the map and `B`.

use crate::Field;
use crate::field::Integrals;
use cotree_fem::{Problem, manufactured};
use cotree_ieti::comm::Communicator;
use cotree_linalg::lanes::{VectorField, totals};
use cotree_mesh::partition::in_runs;
use cotree_mesh::{Mesh, Patch};
use cotree_model::formula::VectorFormula;
use cotree_model::{Constitutive, Law};
use cotree_spline::nurbs::MapValues;
use cotree_spline::quadrature::{Grid, in_parts};
use cotree_spline::tensor::Basis;
use cotree_support::{PatchId, Result};
use rayon::prelude::*;
use std::ops::Range;

/// The same integrals over a patch, or over a part of one.
#[derive(Clone, Copy, Debug, Default)]
struct Sums {
    volume: f64,
    energy: f64,
    squared_error: f64,
}

/// The flux density that the error is measured against.
enum ExactField {
    Manufactured,
    Formula(VectorFormula),
}

pub(crate) fn has_exact_field(problem: &Problem<'_>) -> bool {
    problem.manufactured || problem.model.outputs.exact_b.is_some()
}

impl ExactField {
    fn of(problem: &Problem<'_>) -> Result<Option<Self>> {
        if problem.manufactured {
            return Ok(Some(Self::Manufactured));
        }
        let Some(exact) = &problem.model.outputs.exact_b else { return Ok(None) };
        let at_instant =
            problem.instant.map_or(Ok(None), |instant| exact.permanent_at(instant, &problem.model.parameters))?;
        Ok(Some(Self::Formula(at_instant.unwrap_or_else(|| exact.nominal().clone()))))
    }

    fn on(&self, positions: &VectorField) -> Result<VectorField> {
        match self {
            Self::Manufactured => Ok(manufactured::flux_density(positions)),
            Self::Formula(formula) => formula.on(positions),
        }
    }
}

/// A layer of Gauss points, with the solution's splines at them.
struct Slab {
    grid: Grid,
    basis: Basis,
}

/// The Gauss points of a patch. On a patch of few elements they cost as much to make as to use, so each thread keeps
/// its last ones for as long as they fit.
struct Quadrature<'a> {
    made_for: &'a Patch,
    slabs: Vec<Slab>,
}

impl<'a> Quadrature<'a> {
    fn new(patch: &'a Patch, extra_points: usize) -> Self {
        let mut slabs = Vec::new();
        for grid in patch.grid(extra_points).slabs() {
            let basis = Basis::new(&patch.space.knots, &grid);
            slabs.push(Slab { grid, basis });
        }
        Self { made_for: patch, slabs }
    }

    fn fits(&self, patch: &Patch) -> bool {
        patch.space.knots == self.made_for.space.knots
            && (0..3).all(|direction| patch.gauss_order(direction) == self.made_for.gauss_order(direction))
    }
}

/// Whether the patch's Gauss points integrate `det J` exactly. For a polynomial map of degree `q` that has degree
/// `3 q − 1`, and `n` points are exact up to degree `2 n − 1`.
fn integrates_volume_exactly(patch: &Patch) -> bool {
    !patch.map.is_rational()
        && (0..3).all(|direction| 2 * patch.gauss_order(direction) >= 3 * patch.map.knots[direction].degree())
}

fn over_slab(law: &Law, map: &MapValues, b: &VectorField, exact_b: &VectorField) -> Sums {
    let [volume, squared_b, squared_error] = totals(
        map.size(),
        #[inline(always)]
        |lane| {
            let volume = map.volume_lane(lane);
            let computed = b.lane(lane);
            let error = computed - exact_b.lane(lane);
            [volume, computed.dot(computed) * volume, error.dot(error) * volume]
        },
    );
    let energy = match law {
        // w = ν B² / 2
        Law::Linear { reluctivity } => 0.5 * reluctivity * squared_b,
        Law::Anisotropic { .. } | Law::Saturating(_) | Law::Laminated(_) => {
            (0..map.size()).map(|point| law.energy_density(b.at(point)) * map.volume_at(point)).sum()
        }
    };
    Sums { volume, energy, squared_error }
}

fn over_patch<'a>(
    field: &Field<'a>,
    id: PatchId,
    exact: Option<&ExactField>,
    kept: &mut Option<Quadrature<'a>>,
) -> Result<Sums> {
    let patch = &field.mesh.patches[id];
    // The error is far smaller at the matrix's Gauss points than between them, so it needs one point more.
    let extra_points = usize::from(exact.is_some());
    kept.take_if(|quadrature| !quadrature.fits(patch));
    let quadrature = kept.get_or_insert_with(|| Quadrature::new(patch, extra_points));

    let over_slabs = |slabs: &[Slab]| {
        let mut sums = Sums::default();
        for slab in slabs {
            let map = patch.map.on(&slab.grid);
            let b = field.b_with_basis(id, &slab.basis, &map);
            let exact_b = exact.map(|exact| exact.on(&map.positions)).transpose()?;
            sums += over_slab(&field.material(id).law, &map, &b, exact_b.as_ref().unwrap_or(&b));
        }
        Ok(sums)
    };
    let mut sums = total(in_parts(&quadrature.slabs, over_slabs))?;
    // A machine is solved at many angles, and has the volume to eight digits without this.
    let is_close_enough = field.mesh.gap_radius.is_some() && patch.map.perspective().is_none();
    if !integrates_volume_exactly(patch) && !is_close_enough {
        sums.volume = patch.map.volume();
    }
    Ok(sums)
}

pub(crate) fn integrate(field: &Field<'_>) -> Result<Integrals> {
    field.integrals.clone().map_or_else(|| over_patches(field, 0..field.mesh.patches.len()), Ok)
}

/// The run of patches that this rank integrates over.
pub fn patches_of(comm: &dyn Communicator, mesh: &Mesh) -> Range<usize> {
    let sizes: Vec<f64> = mesh.patches.iter().map(|patch| patch.space.edge_count() as f64).collect();
    let ranks = in_runs(&sizes, comm.size());
    ranks.partition_point(|&rank| rank < comm.rank())..ranks.partition_point(|&rank| rank <= comm.rank())
}

pub fn integrate_among(comm: &dyn Communicator, field: &Field<'_>) -> Result<Integrals> {
    let Integrals { mut volumes, energy, squared_error } =
        comm.agree(over_patches(field, patches_of(comm, field.mesh)))?;
    comm.sum(&mut volumes);
    let mut sums = [energy, squared_error];
    comm.sum(&mut sums);
    let [energy, squared_error] = sums;
    Ok(Integrals { volumes, energy, squared_error })
}

fn over_patches(field: &Field<'_>, patches: Range<usize>) -> Result<Integrals> {
    let exact = ExactField::of(field.problem)?;
    let ids = patches.clone().into_par_iter().map(PatchId::new);
    let parts: Vec<Result<Sums>> =
        ids.map_init(|| None, |kept, id| over_patch(field, id, exact.as_ref(), kept)).collect();
    let mut integrals = Integrals { volumes: field.mesh.regions.map(|_| 0.0), energy: 0.0, squared_error: 0.0 };
    for (id, part) in patches.map(PatchId::new).zip(parts) {
        let part = part?;
        integrals.volumes[field.mesh.patches[id].region] += part.volume;
        integrals.energy += part.energy;
        integrals.squared_error += part.squared_error;
    }
    Ok(integrals)
}

fn total(parts: Vec<Result<Sums>>) -> Result<Sums> {
    let mut sums = Sums::default();
    for part in parts {
        sums += part?;
    }
    Ok(sums)
}

impl std::ops::AddAssign for Sums {
    fn add_assign(&mut self, part: Self) {
        self.volume += part.volume;
        self.energy += part.energy;
        self.squared_error += part.squared_error;
    }
}
