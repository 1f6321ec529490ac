//! The unknowns of a discretisation.

use cotree_linalg::add_scaled;
use cotree_support::{LocalPatch, Parallel, Table};

/// One vector for each of this rank's patches, with a value for each of its edges, and then for each of its vertices
/// if it [conducts](cotree_fem::eddy).
pub(crate) type PatchValues = Table<LocalPatch, Vec<f64>>;

/// The field, and the global unknowns that belong to no patch. Every rank has all of those.
pub(crate) struct State {
    /// `u`
    pub field: PatchValues,
    /// `i`, in amperes for each coil. The model prescribes them, or its circuit solves for them.
    pub currents: Vec<f64>,
}

/// `y += factor x`. An empty vector in `x` stands for zeros.
pub(crate) fn add_values(y: &mut PatchValues, factor: f64, x: &PatchValues) {
    y.entries_mut()
        .filter(|(patch, _)| !x[*patch].is_empty())
        .for_each_on_threads(|(patch, y)| add_scaled(y, factor, &x[patch]));
}

pub(crate) fn scale_values(values: &mut PatchValues, factor: f64) {
    for value in values.iter_mut().flatten() {
        *value *= factor;
    }
}
