//! One patch's share of the equations `(K + s M) u = f`.

use super::partition::Partition;
use cotree_fem::{Problem, Sources, eddy};
use cotree_linalg::MaybeZero;
use cotree_linalg::pattern::PatchMatrix;
use cotree_support::LocalPatch;
use std::sync::Arc;

/// A patch's equations, as far as they are needed after the factorisation.
pub(crate) struct PatchEquations {
    pub sources: Sources,
    /// `K u_D`, for the Dirichlet values `u_D`.
    pub dirichlet_load: MaybeZero,
    /// `K`. A static, linear solve does not need it again. Nor is it kept if the case tells it, and it cannot change.
    pub matrix: Option<Arc<PatchMatrix>>,
    /// `M` [with the vertices](eddy::with_vertices), if the patch conducts.
    pub mass: Option<Arc<PatchMatrix>>,
}

impl PatchEquations {
    /// Without a matrix, the patch's is that of its linear material.
    pub(crate) fn new(
        partition: &Partition<'_>,
        patch: LocalPatch,
        sources: Sources,
        matrix: Option<Arc<PatchMatrix>>,
    ) -> Self {
        let mut equations = Self { sources, dirichlet_load: MaybeZero::ZERO, matrix, mass: None };
        if let Some(values) = equations.sources.dirichlet.stored() {
            equations.dirichlet_load = MaybeZero::new(equations.product(partition, patch, values));
        }
        equations
    }

    /// `K + s M`, of a patch that has kept its matrix.
    pub(crate) fn shifted_matrix(&self, shift: Shift) -> Arc<PatchMatrix> {
        let matrix = self.matrix.clone().expect("a subdomain that may change keeps its matrices");
        match &self.mass {
            Some(mass) => Arc::new(eddy::shifted(&matrix, shift.rate, mass)),
            None => matrix,
        }
    }

    /// How stiff it is, for the weights in the preconditioner. A conductor answers a wave of the number `k` along its
    /// surface with `ν √(k² + s σ / ν)`, and air with `ν k`.
    pub(crate) fn coefficient(&self, partition: &Partition<'_>, patch: LocalPatch, shift: Shift) -> f64 {
        let reluctivity = self.sources.coefficient;
        let conductivity = partition.problem.material_of(partition.patches[patch]).conductivity;
        reluctivity * (1.0 + shift.rate * conductivity * shift.length * shift.length / reluctivity).sqrt()
    }

    /// `K u`, on the edges alone.
    pub(crate) fn product(&self, partition: &Partition<'_>, patch: LocalPatch, potential: &[f64]) -> Vec<f64> {
        match &self.matrix {
            Some(matrix) => matrix.apply(potential),
            None => partition.elements.product(partition.patches[patch], potential),
        }
    }
}

/// The geometric mean of the coefficients of a subdomain's patches.
pub(crate) fn mean_coefficient(coefficients: &[f64]) -> f64 {
    if coefficients.iter().all(|&coefficient| coefficient == coefficients[0]) {
        return coefficients[0];
    }
    let sum_of_logarithms: f64 = coefficients.iter().map(|coefficient| coefficient.ln()).sum();
    (sum_of_logarithms / coefficients.len() as f64).exp()
}

/// The factor `s` on the mass matrices.
#[derive(Clone, Copy, Default)]
pub(crate) struct Shift {
    /// `s`, per second.
    pub rate: f64,
    /// `1 / k`, for a typical wave on an interface of the conductors.
    length: f64,
}

impl Shift {
    pub(crate) fn new(problem: &Problem<'_>, rate: f64) -> Self {
        /// Of the size of the conductors.
        const SHARE: f64 = 0.1;
        let conducting = problem.mesh.ids().filter(|&patch| problem.material_of(patch).conducts());
        let volume: f64 =
            conducting.map(|patch| problem.mesh.patches[patch].map.extents().iter().product::<f64>()).sum();
        Self { rate, length: SHARE * volume.cbrt() }
    }

    pub(crate) fn with_rate(self, rate: f64) -> Self {
        Self { rate, ..self }
    }
}
