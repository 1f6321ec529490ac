//! What a mesh misses of the coils' inductances. A circuit has that in series with them, since no mesh follows a thin wire.
//!
//! It is the difference between the [integrals over the sources](crate::source_integral) and the mesh's own values. Most of it is the energy
//! close to the wire, which depends neither on the frequency nor on the saturation. Each matrix has a row for each named coil.

use crate::source_integral::{Linkage, Linkages};
use crate::{Field, ModelFacts, coils};
use cotree_fem::Problem;
use cotree_fem::solution::Snapshot;
use cotree_linalg::dense::eigenpairs;
use cotree_model::Law;
use cotree_model::coil::in_series;
use cotree_support::Reporter;
use faer::Mat;

/// Whether [`integrated`] is worth trying.
pub fn can_be_integrated(problem: &Problem<'_>) -> bool {
    Linkages::suit(problem)
}

/// If it is not integrated: a bound for each named coil, beyond what a comparison of meshes shows.
pub fn bounds(problem: &Problem<'_>) -> Vec<f64> {
    let of_copies = coils::unresolved(problem);
    in_series(&problem.coils).into_iter().map(|copies| of_copies[copies].iter().sum()).collect()
}

/// A mesh has less energy than the true field, so a negative eigenvalue is the integrals' error.
fn without_negative_part(matrix: &Mat<f64>) -> Option<Mat<f64>> {
    let size = matrix.nrows();
    let shift = matrix.norm_l2();
    let shifted = Mat::from_fn(size, size, |row, column| {
        0.5 * (matrix[(row, column)] + matrix[(column, row)]) + shift * f64::from(row == column)
    });
    let pairs = eigenpairs(shifted.as_ref()).ok()?;
    let term = |place: usize, row: usize, column: usize| {
        (pairs.values[place] - shift).max(0.0) * pairs.vectors[(row, place)] * pairs.vectors[(column, place)]
    };
    Some(Mat::from_fn(size, size, |row, column| (0..size).map(|place| term(place, row, column)).sum()))
}

/// `responses` are the fields of one ampere in each named coil, with any steel as it is at zero field.
pub fn integrated(
    problem: &Problem<'_>,
    responses: &[Snapshot],
    facts: &ModelFacts,
    reporter: &Reporter,
) -> Option<Mat<f64>> {
    let mut linear = problem.clone();
    for material in linear.materials.iter_mut().filter(|material| material.is_nonlinear()) {
        material.law = Law::Linear { reluctivity: material.law.typical_reluctivity() };
    }
    let copies = problem.symmetry.images.len() as f64;
    let named = in_series(&problem.coils);
    let linkages = Linkages::new(&Field::of_snapshot(&linear, &responses[0]), facts, reporter)?;
    let mut missed = Mat::<f64>::zeros(named.len(), named.len());
    let mut are_all_integrals = true;
    for (driven, response) in responses.iter().enumerate() {
        let on_mesh = Vec::from_iter(response.flux_linkage.iter().map(|linkage| Linkage::from(copies * linkage)));
        let improved =
            linkages.of_response(&Field::of_snapshot(&linear, response), named[driven].clone(), &on_mesh, reporter);
        are_all_integrals &= improved.iter().all(|linkage| !linkage.is_of_the_mesh);
        for (linked, coils) in named.iter().enumerate() {
            missed[(driven, linked)] = coils.clone().map(|coil| improved[coil].value - on_mesh[coil].value).sum();
        }
    }
    // The leakage of a transformer is a small difference of its entries, which must therefore all be of one kind.
    let is_used = |row: usize, column: usize| are_all_integrals || row == column;
    without_negative_part(&Mat::from_fn(named.len(), named.len(), |row, column| {
        missed[(row, column)] * f64::from(is_used(row, column))
    }))
}
