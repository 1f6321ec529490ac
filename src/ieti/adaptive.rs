//! Adaptive constraints, after Mandel and Sousedík.
//!
//! On one interface, let `F` be the dual operator of its two patches alone, and `M` the scaled Dirichlet
//! preconditioner. The eigenvectors of `M F` above a threshold are the jumps that the preconditioner overrates.
//! Forbidding them bounds the condition number by about that threshold, however thin the patches are.

use super::layout::{Layout, Seam};
use super::local::FactoredPatch;
use crate::comm;
use crate::linalg::dense::{self, NotPositive, flatten};
use crate::support::memory;
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Mat, MatRef, Par};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::Arc;

/// What one patch brings to the eigenproblem of one interface.
struct Side<'a> {
    /// The interface's blocks of `S_ΔΔ⁻¹`, and of `S_ΔΔ` times the squared weight.
    flexibility: MatRef<'a, f64>,
    stiffness: MatRef<'a, f64>,
    extension: MatRef<'a, f64>,
    coarse: MatRef<'a, f64>,
    numbers: &'a [f64],
    diagonal: &'a [f64],
}

impl<'a> Side<'a> {
    /// Reads what [`messages`] wrote.
    fn new(message: &'a [f64], size: usize) -> Self {
        let (primals, mut rest) = (message[0] as usize, &message[1..]);
        let mut take = |count: usize| rest.split_off(..count).unwrap_or_default();
        let (numbers, diagonal) = (take(primals), take(primals));
        let [flexibility, stiffness, extension, coarse] =
            [(size, size), (size, size), (size, primals), (primals, primals)]
                .map(|(rows, columns)| MatRef::from_column_major_slice(take(rows * columns), rows, columns));
        Self { flexibility, stiffness, extension, coarse, numbers, diagonal }
    }
}

/// One side's message for each of a patch's seams, given as a range and a weight.
fn messages(patch: &FactoredPatch, numbers: &[f64], seams: &[Option<(Range<usize>, f64)>]) -> Vec<Vec<f64>> {
    if seams.iter().all(Option::is_none) {
        return vec![Vec::new(); seams.len()];
    }
    let (factor, size) = (patch.dual.unpack(), patch.duals());
    let mut inverse = Mat::zeros(size, size);
    invert_lower_triangular(inverse.as_mut(), factor.as_ref(), Par::Seq);
    let message = |(range, weight): &(Range<usize>, f64)| {
        let rows = factor.submatrix(range.start, 0, range.len(), range.end);
        let columns = inverse.submatrix(range.start, range.start, size - range.start, range.len());
        let mut message = vec![numbers.len() as f64];
        message.extend(numbers.iter().copied().chain(patch.primal_diagonal()));
        message.extend(flatten((columns.transpose() * columns).as_ref()));
        message.extend(flatten((rows * rows.transpose()).as_ref()).map(|value| value * weight * weight));
        message.extend(flatten(patch.extension.subrows(range.start, range.len())));
        message.extend(flatten(patch.coarse.as_ref()));
        message
    };
    seams.iter().map(|seam| seam.as_ref().map_or(Vec::new(), message)).collect()
}

/// The dual operator of two patches that are joined in their common primal unknowns.
fn pair_operator(sides: &[Side<'_>; 2]) -> Result<Mat<f64>, NotPositive> {
    let mut numbers = [sides[0].numbers, sides[1].numbers].concat();
    numbers.sort_by(f64::total_cmp);
    numbers.dedup();
    let (count, size) = (numbers.len(), sides[0].flexibility.nrows());
    let (mut coarse, mut jumps, mut diagonal) =
        (Mat::<f64>::zeros(count, count), Mat::zeros(count, size), vec![0.0; count]);
    for (side, sign) in sides.iter().zip([1.0, -1.0]) {
        let rows: Vec<usize> = side.numbers.iter().map(|own| numbers.partition_point(|number| number < own)).collect();
        for (i, &row) in rows.iter().enumerate() {
            rows.iter().enumerate().for_each(|(j, &column)| coarse[(row, column)] += side.coarse[(i, j)]);
            (0..size).for_each(|k| jumps[(row, k)] += sign * side.extension[(k, i)]);
            diagonal[row] += side.diagonal[i];
        }
    }
    // The pair may float. Its rigid modes have no jump, so the least shift that hides them from the factor will do.
    let shifted =
        |shift: f64| Mat::from_fn(count, count, |i, j| coarse[(i, j)] + if i == j { shift * diagonal[i] } else { 0.0 });
    let factor =
        [1e-13, 1e-10, 1e-7].into_iter().find_map(|shift| dense::cholesky(shifted(shift)).ok()).ok_or(NotPositive)?;
    solve_lower_triangular_in_place(factor.as_ref(), jumps.as_mut(), Par::Seq);
    Ok(sides[0].flexibility + sides[1].flexibility + jumps.transpose() * &jumps)
}

/// Orthonormal columns that span the modes above the threshold.
fn modes(sides: &[Side<'_>; 2], threshold: f64) -> Result<Mat<f64>, NotPositive> {
    let root = dense::cholesky(sides[0].stiffness + sides[1].stiffness)?;
    let (size, operator) = (root.nrows(), root.transpose() * pair_operator(sides)? * &root);
    let margin = Mat::from_fn(size, size, |i, j| f64::from(i == j) * threshold - operator[(i, j)]);
    if dense::cholesky(margin).is_ok() {
        return Ok(Mat::zeros(size, 0));
    }
    let eigen = operator.self_adjoint_eigen(faer::Side::Lower).map_err(|_| NotPositive)?;
    let count = eigen.S().column_vector().iter().filter(|&&value| value > threshold).count();
    Ok((&root * eigen.U().subcols(size - count, count)).qr().compute_thin_Q())
}

/// The estimate before the solve could not know that constraints would be needed.
pub fn check_memory(layout: &Layout<'_>, stale: &[bool]) -> crate::Result<()> {
    let numbers =
        |seam: &Seam| 2 * (seam.range.len() + layout.tearing.patches[layout.own[seam.patch]].primal.len()).pow(2);
    let bytes =
        8.0 * layout.seams.iter().zip(stale).filter(|own| *own.1).map(|own| numbers(own.0)).sum::<usize>() as f64;
    memory::require(
        memory::held() + bytes,
        comm::ranks_here(),
        "the solve with adaptive constraints",
        "use fewer subdivisions, or --adaptive off",
    )
}

/// Finds the constraints of the `stale` seams anew. Both sides of an interface get the same numbers, bit for bit.
pub fn choose(
    layout: &Layout<'_>,
    patches: &[Arc<FactoredPatch>],
    shares: &[f64],
    stale: &[bool],
    threshold: f64,
    constraints: &mut [Mat<f64>],
) {
    let of_patch = |(index, patch): (usize, &Arc<FactoredPatch>)| {
        let numbers: Vec<f64> =
            layout.tearing.patches[layout.own[index]].primal.iter().map(|own| own.1.into()).collect();
        let wanted = |seam: usize| stale[seam].then(|| (layout.within_patch(seam), 1.0 - shares[seam]));
        messages(patch, &numbers, &layout.seams_of(index).map(wanted).collect::<Vec<_>>())
    };
    let own: Vec<Vec<f64>> = patches.par_iter().enumerate().flat_map_iter(of_patch).collect();
    let mut others = vec![Vec::new(); own.len()];
    layout.swap_remote(
        |seam| if layout.leads(seam) { &[] } else { &own[seam] },
        |seam, message| others[seam] = message.to_vec(),
    );

    let solve = |seam: usize| {
        let other = layout.seams[seam].twin.map_or(&others[seam], |twin| &own[twin]);
        if !layout.leads(seam) || other.is_empty() {
            return Vec::new();
        }
        let sides = [&own[seam], other].map(|message| Side::new(message, layout.seams[seam].range.len()));
        // Constraints only speed the iteration up, so an interface that defeats the eigensolver goes without.
        modes(&sides, threshold).map_or(Vec::new(), |modes| flatten(modes.as_ref()).collect())
    };
    let found: Vec<Vec<f64>> = (0..own.len()).into_par_iter().map(solve).collect();
    layout.swap(
        |seam| &found[seam],
        |seam, theirs| {
            let (values, size) =
                (if layout.leads(seam) { &found[seam] } else { theirs }, layout.seams[seam].range.len());
            if stale[seam] {
                constraints[seam] = MatRef::from_column_major_slice(values, size, values.len() / size).to_owned();
            }
        },
    );
}
