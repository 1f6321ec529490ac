//! The patches that saturate. They alone make the equations nonlinear.

use super::partition::Partition;
use super::state::PatchValues;
use crate::settings::Estimate;
use cotree_fem::saturation::{SaturatingElement, Tangent};
use cotree_linalg::lanes::VectorField;
use cotree_support::{LocalPatch, Table};

/// `B` at the quadrature points of each patch that saturates.
pub(crate) type SteelFields = Table<LocalPatch, Option<VectorField>>;

pub(crate) struct Steel<'a> {
    partition: &'a Partition<'a>,
    pub(super) patches: Table<LocalPatch, Option<SaturatingElement<'a>>>,
}

impl<'a> Steel<'a> {
    pub(crate) fn new(partition: &'a Partition<'a>) -> Self {
        let saturating = |patch| {
            let law = partition.nonlinear_law(patch)?;
            Some(SaturatingElement::new(partition.elements.quadrature(partition.patches[patch]), law))
        };
        Self { partition, patches: partition.patches.par_map(|patch, _| saturating(patch)) }
    }

    pub(crate) fn b_of(&self, potential: &PatchValues) -> SteelFields {
        self.patches.par_map(|patch, steel| Some(steel.as_ref()?.b_of(&potential[patch])))
    }

    pub(crate) fn sample(&self, estimate: &Estimate<'_>) -> SteelFields {
        self.patches.par_map(|_, steel| Some(estimate(steel.as_ref()?.points())))
    }

    /// `h'(u)` on a patch, if it saturates.
    pub(crate) fn tangent(&self, patch: LocalPatch, field: &PatchValues) -> Option<Tangent> {
        Some(self.patches[patch].as_ref()?.tangent(&field[patch][..self.partition.edge_count(patch)]))
    }

    /// The same about an estimate `B₀`.
    pub(crate) fn tangent_at(&self, patch: LocalPatch, estimates: &SteelFields) -> Option<Tangent> {
        Some(self.patches[patch].as_ref()?.tangent_at(estimates[patch].as_ref()?))
    }

    /// `(H(B₀) − H'(B₀) B₀, curl w)`: the internal load of the steel that is linearised about an estimate, at zero field.
    pub(crate) fn intercept_load(&self, estimates: &SteelFields) -> PatchValues {
        self.patches.par_map(|patch, steel| match (steel, &estimates[patch]) {
            (Some(steel), Some(estimate)) => steel.intercept_load(estimate),
            _ => Vec::new(),
        })
    }
}
