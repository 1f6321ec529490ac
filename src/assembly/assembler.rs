//! Assembles any one patch, once the loads that span several are known.

use super::loads::CurlLoad;
use super::matrix::{Form, Symmetric};
use super::problem::Law;
use super::{
    Corrections, PatchVectors, Problem, Sources, System, SystemHead, dirichlet, manufactured, sources, winding,
};
use crate::case::coil::Path;
use crate::linalg::lanes::VectorField;
use crate::linalg::pattern::PatchMatrix;
use crate::linalg::{MaybeZero, all_finite};
use crate::mesh::graph::ControlGraph;
use crate::mesh::{Patch, congruence};
use crate::spline::tensor::Basis;
use crate::{Error, Notes, PatchId, Result, Table};
use std::sync::Arc;

/// Holds what must be worked out for all patches together, and then assembles any one alone.
pub struct Assembler<'a> {
    pub problem: Problem<'a>,
    head: SystemHead,
    holders: Table<PatchId, PatchId>,
    dirichlet: PatchVectors,
    /// Of the fixed load, the part that is not of the form `(T, curl w)`, made compatible.
    corrected_fixed_load: PatchVectors,
    /// The same for each coil.
    corrected_coil_loads: Vec<PatchVectors>,
}

/// A copy of one patch's vector. It is empty if the patch has none.
fn on_patch(vectors: &PatchVectors, id: PatchId) -> Vec<f64> {
    vectors.get(&id).cloned().unwrap_or_default()
}

/// Saturating steel starts from its reluctivity at zero field.
fn reluctivity(problem: &Problem<'_>, id: PatchId) -> f64 {
    problem.material_of(id).law.typical_reluctivity()
}

fn overflow(problem: &Problem<'_>, id: PatchId) -> Error {
    let patch = problem.mesh.describe(id);
    Error::refused(format!("the equations of {patch} overflow; check the size of its sources and materials"))
}

pub(super) fn matrix(problem: &Problem<'_>, id: PatchId) -> Result<Arc<PatchMatrix>> {
    let tensor = Symmetric::diagonal(problem.material_of(id).law.first_reluctivities());
    let matrix = Form::default().with_stiffness(1.0, tensor).matrix(&problem.mesh.patches[id]);
    if all_finite(&matrix.values) { Ok(Arc::new(matrix)) } else { Err(overflow(problem, id)) }
}

impl System for Assembler<'_> {
    fn head(&self) -> &SystemHead {
        &self.head
    }

    fn holders(&self) -> &Table<PatchId, PatchId> {
        &self.holders
    }

    fn matrix(&self, holder: PatchId) -> Result<Arc<PatchMatrix>> {
        matrix(&self.problem, holder)
    }

    fn follows_its_case(&self) -> bool {
        true
    }

    fn sources(&self, id: PatchId) -> Result<Sources> {
        let sources = Sources {
            coefficient: reluctivity(&self.problem, id),
            fixed_load: self.fixed_load(id)?,
            coil_loads: self.coil_loads(id),
            dirichlet: MaybeZero::new(on_patch(&self.dirichlet, id)),
        };
        let is_finite = sources.loads().all(MaybeZero::is_finite) && sources.dirichlet.is_finite();
        if is_finite { Ok(sources) } else { Err(overflow(&self.problem, id)) }
    }
}

impl<'a> Assembler<'a> {
    pub fn new(problem: Problem<'a>, notes: &Notes) -> Result<Self> {
        let graph = ControlGraph::new(problem.mesh);
        let dirichlet = notes.timed("Dirichlet data", || dirichlet::project(&problem, &graph, notes))?;
        super::resolution::warn_of_fine_sources(&problem, notes)?;
        let mut corrections = Corrections::new();
        let corrected =
            notes.timed("compatible loads", || sources::corrected_loads(&problem, &graph, &mut corrections, notes))?;
        let mut corrected = corrected.into_iter();
        let corrected_fixed_load = corrected.next().unwrap_or_default();
        let corrected_coil_loads: Vec<PatchVectors> = corrected.collect();
        assert_eq!(corrected_coil_loads.len(), problem.coils.len());

        // A turned patch of an anisotropic material has another matrix. No reluctivity has the bits of a patch's number.
        let material = |id: PatchId| match problem.material_of(id).law {
            Law::Anisotropic { .. } => id.index() as u64,
            Law::Linear { .. } | Law::Saturating(_) => reluctivity(&problem, id).to_bits(),
        };
        let holders = notes.timed("congruence", || congruence::first_twins(problem.mesh, material));
        let case = problem.case.clone();
        let head = SystemHead { case, manufactured: problem.manufactured, corrections, warnings: notes.warnings() };
        Ok(Self { problem, head, holders, dirichlet, corrected_fixed_load, corrected_coil_loads })
    }

    fn patch(&self, id: PatchId) -> &Patch {
        &self.problem.mesh.patches[id]
    }

    /// Magnets and the manufactured solution load the curls: `(ν B_r, curl w)` and `(B, curl w)`.
    fn fixed_load(&self, id: PatchId) -> Result<MaybeZero> {
        let patch = self.patch(id);
        let mut load = on_patch(&self.corrected_fixed_load, id);
        if let Some(remanence) = &self.problem.materials[patch.region].remanence {
            let law = &self.problem.material_of(id).law;
            add_curl_load(patch, |positions| Ok(strength(law, &remanence.on(positions)?)), &mut load)?;
        } else if self.problem.manufactured {
            add_curl_load(patch, |positions| Ok(manufactured::flux_density(positions)), &mut load)?;
        }
        Ok(MaybeZero::new(load))
    }

    /// For one ampere in each coil.
    fn coil_loads(&self, id: PatchId) -> Vec<MaybeZero> {
        let mut loads = Vec::with_capacity(self.problem.coils.len());
        for (coil, corrected) in self.problem.coils.iter().zip(&self.corrected_coil_loads) {
            let mut load = on_patch(corrected, id);
            match &coil.path {
                Path::Wound(winding) => winding::add_load(self.patch(id), winding, coil.turns, &mut load),
                Path::Toroid(ring) => super::toroid::add_load(self.patch(id), ring, coil.turns, &mut load),
                Path::Polygon(_) | Path::Open { .. } | Path::Closed { .. } | Path::Slots(_) => {}
            }
            loads.push(MaybeZero::new(load));
        }
        loads
    }
}

/// Adds `(T, curl w)`, where `field` gives `T` at positions.
fn add_curl_load(
    patch: &Patch,
    field: impl Fn(&VectorField) -> Result<VectorField>,
    load: &mut Vec<f64>,
) -> Result<()> {
    let mut sum = CurlLoad::new(patch);
    for slab in patch.grid(0).slabs() {
        let map = patch.map.on(&slab);
        sum.add(&Basis::new(&patch.space.knots, &slab), &map, &field(&map.positions)?);
    }
    sum.finish(load);
    Ok(())
}

/// `ν B`
fn strength(law: &Law, b: &VectorField) -> VectorField {
    VectorField::from_fn(b.size(), |point| law.strength(b.at(point)))
}
