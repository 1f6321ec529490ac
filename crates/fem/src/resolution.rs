//! Warns of a formula that is finer than the mesh.
//!
//! `mesh-gen` gives knots and elements to the detail that it finds. What it could not follow, or what `assemble --set`
//! has brought in, shows here: two rules of quadrature then disagree on the formula's integrals against the splines.

use crate::Problem;
use cotree_linalg::lanes::pointwise;
use cotree_linalg::{add_scaled, dot};
use cotree_mesh::Patch;
use cotree_model::formula::VectorFormula;
use cotree_spline::tensor::Basis;
use cotree_support::text::percent;
use cotree_support::{Parallel, PatchId, Reporter, Result};

/// The finer rule has this many more points per element and direction.
const EXTRA_POINTS: usize = 3;
/// A larger difference between the two rules shows in the field.
const HARMLESS: f64 = 0.05;

/// Of each component against the edge functions of its direction, without the map.
fn moments(patch: &Patch, formula: &VectorFormula, extra_points: usize) -> Result<Vec<f64>> {
    let mut moments = Vec::new();
    for slab in patch.grid(extra_points).slabs() {
        let map = patch.map.on(&slab);
        let values = formula.on(&map.positions)?;
        let weighted = pointwise(map.size(), |point| (values.at(point) * map.volume_at(point)).0);
        crate::loads::add_components(&patch.space, &Basis::new(&patch.space.knots, &slab), &weighted, &mut moments);
    }
    Ok(moments)
}

/// The difference between the two rules, as a share of the finer.
fn unresolved_share(problem: &Problem<'_>, patches: &[PatchId], formula: &VectorFormula) -> Result<f64> {
    let squares_of = |&id: &PatchId| {
        let patch = &problem.mesh.patches[id];
        let fine = moments(patch, formula, EXTRA_POINTS)?;
        let mut difference = moments(patch, formula, 0)?;
        add_scaled(&mut difference, -1.0, &fine);
        Ok([dot(&difference, &difference), dot(&fine, &fine)])
    };
    let by_patch: Vec<Result<[f64; 2]>> = patches.iter().map_on_threads(squares_of).collect();
    let squares: Vec<[f64; 2]> = by_patch.into_iter().collect::<Result<_>>()?;
    let [difference, size] = [0, 1].map(|which| squares.iter().map(|pair| pair[which]).sum::<f64>());
    Ok((difference / size).sqrt())
}

pub(crate) fn warn_of_fine_sources(problem: &Problem<'_>, reporter: &Reporter) -> Result<()> {
    for (id, region) in problem.mesh.regions.entries() {
        let material = &problem.materials[id];
        for (key, formula) in [("remanence", &material.remanence), ("current_density", &material.current_density)] {
            let Some(formula) = formula.as_ref().filter(|formula| formula.constant().is_none()) else { continue };
            let share = unresolved_share(problem, &region.members, formula)?;
            if share > HARMLESS {
                reporter.warn(format!(
                    "the `{key}` of region `{}` is finer than the mesh, which gets {} % of it wrong; subdivide more, or \
                     draw its pieces as parts of their own",
                    region.name,
                    percent(share.min(1.0))
                ));
            }
        }
    }
    Ok(())
}
