//! The volume, the energy, and the error against an exact field.

use super::Field;
use crate::assembly::manufactured;
use crate::assembly::problem::Law;
use crate::case::formula::VectorFormula;
use crate::linalg::lanes::totals;
use crate::{PatchId, Result};
use rayon::prelude::*;

pub struct Integrals {
    pub volume: f64,
    pub energy: f64,
    pub error: Option<f64>,
}

/// Volume, energy and squared error. The error needs one more Gauss point than the matrix.
fn of_patch(field: &Field<'_>, id: PatchId, exact: Option<&VectorFormula>) -> Result<[f64; 3]> {
    let (patch, manufactured) = (&field.mesh.patches[id], field.problem.manufactured);
    let (law, mut sums) = (&field.problem.materials[patch.region].law, [patch.map.volume(), 0.0, 0.0]);
    for slab in patch.grid(usize::from(manufactured || exact.is_some())).slabs() {
        let map = patch.map.on(&slab);
        let b = field.b_on(id, &slab, &map);
        let exact = if manufactured {
            Some(manufactured::flux_density(&map.positions))
        } else {
            exact.map(|formula| formula.on(&map.positions)).transpose()?
        };
        let target = exact.as_ref().unwrap_or(&b);
        let [square, error] = totals(
            map.size(),
            #[inline(always)]
            |i| {
                let (own, gap) = (b.lane(i), b.lane(i) - target.lane(i));
                [own.dot(own) * map.volume_lane(i), gap.dot(gap) * map.volume_lane(i)]
            },
        );
        sums[2] += error;
        sums[1] += match law {
            Law::Linear { reluctivity } => 0.5 * reluctivity * square,
            Law::Saturating(curve) => (0..map.size()).map(|k| curve.at(b.at(k).norm()).energy * map.volume_at(k)).sum(),
        };
    }
    Ok(sums)
}

/// Over the mesh as solved.
pub fn integrate(field: &Field<'_>) -> Result<Integrals> {
    let case = field.problem.case;
    let exact = case.formula(&case.keys.outputs.exact_b, &["outputs", "exact_b"])?;
    let patches =
        (0..field.mesh.patches.len()).into_par_iter().map(|index| of_patch(field, PatchId::new(index), exact.as_ref()));
    let parts: Vec<[f64; 3]> = patches.collect::<Result<_>>()?;
    let [volume, energy, error] = [0, 1, 2].map(|k| parts.iter().map(|part| part[k]).sum::<f64>());
    Ok(Integrals { volume, energy, error: (field.problem.manufactured || exact.is_some()).then(|| error.sqrt()) })
}
