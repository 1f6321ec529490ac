//! Assembles any one patch, once the loads that span several are known.

use crate::patch_matrices::{mass, matrix, overflow};
use crate::sources::{self, Corrector, Source};
use crate::{Corrections, PatchVectors, Problem, Sources, System, SystemHead, dirichlet};
use cotree_linalg::pattern::PatchMatrix;
use cotree_linalg::{MaybeZero, add_scaled};
use cotree_mesh::congruence;
use cotree_mesh::graph::ControlGraph;
use cotree_model::Law;
use cotree_support::{PatchId, Reporter, Result, Table};
use std::sync::Arc;
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// Holds what must be worked out for all patches together, and then assembles any one alone.
pub struct Assembler<'a> {
    pub problem: Problem<'a>,
    /// Whether they are written, or left to the solve.
    pub has_matrices: bool,
    head: SystemHead,
    representatives: Table<PatchId, PatchId>,
    fixed: FixedSources,
    corrected_coil_loads: Vec<PatchVectors>,
}

/// Adds both parts of a source's load on one patch. An empty load stands for zeros.
fn add_load(
    source: &dyn Source,
    corrected: &PatchVectors,
    problem: &Problem<'_>,
    id: PatchId,
    load: &mut Vec<f64>,
) -> Result<()> {
    if let Some(corrected) = corrected.get(&id) {
        load.resize(corrected.len(), 0.0);
        add_scaled(load, 1.0, corrected);
    }
    source.add_curl_load(problem, id, load)
}

/// Saturating steel starts from its reluctivity at zero field.
fn reluctivity(problem: &Problem<'_>, id: PatchId) -> f64 {
    problem.material_of(id).law.typical_reluctivity()
}

/// All sources but the coils. A transient assembles them again at each time, if they vary.
pub struct FixedSources {
    dirichlet: PatchVectors,
    /// Of each source.
    corrected_loads: Vec<PatchVectors>,
}

impl FixedSources {
    pub fn new(
        problem: &Problem<'_>,
        graph: &ControlGraph<'_>,
        corrections: &mut Corrections,
        reporter: &Reporter,
    ) -> Result<Self> {
        let dirichlet = reporter.timed("Dirichlet data", || dirichlet::project(problem, graph, reporter))?;
        let mut corrector = Corrector { problem, graph, sizes: corrections, reporter };
        let correct =
            || sources::FIXED.iter().map(|source| source.corrected_load(&mut corrector)).collect::<Result<_>>();
        let corrected_loads = reporter.timed("compatible loads", correct)?;
        Ok(Self { dirichlet, corrected_loads })
    }

    pub fn dirichlet(&self, id: PatchId) -> MaybeZero {
        MaybeZero::new(self.dirichlet.get(&id).cloned().unwrap_or_default())
    }

    pub fn load(&self, problem: &Problem<'_>, id: PatchId) -> Result<MaybeZero> {
        let mut load = Vec::new();
        for (source, corrected) in sources::FIXED.iter().zip(&self.corrected_loads) {
            add_load(*source, corrected, problem, id, &mut load)?;
        }
        Ok(MaybeZero::new(load))
    }
}

impl System for Assembler<'_> {
    fn head(&self) -> &SystemHead {
        &self.head
    }

    fn representatives(&self) -> &Table<PatchId, PatchId> {
        &self.representatives
    }

    fn matrix(&self, representative: PatchId) -> Result<Arc<PatchMatrix>> {
        matrix(&self.problem, representative)
    }

    fn mass(&self, representative: PatchId) -> Result<Option<Arc<PatchMatrix>>> {
        mass(&self.problem, representative)
    }

    fn follows_its_case(&self) -> bool {
        true
    }

    fn has_matrices(&self) -> bool {
        self.has_matrices
    }

    fn sources(&self, id: PatchId) -> Result<Sources> {
        let sources = Sources {
            coefficient: reluctivity(&self.problem, id),
            fixed_load: self.fixed.load(&self.problem, id)?,
            coil_loads: self.coil_loads(id)?,
            dirichlet: self.fixed.dirichlet(id),
        };
        let is_finite = sources.loads().all(MaybeZero::is_finite) && sources.dirichlet.is_finite();
        if is_finite { Ok(sources) } else { Err(overflow(&self.problem, id)) }
    }
}

impl<'a> Assembler<'a> {
    pub fn new(problem: Problem<'a>, reporter: &Reporter) -> Result<Self> {
        let graph = ControlGraph::new(problem.mesh);
        crate::resolution::warn_of_fine_sources(&problem, reporter)?;
        let mut corrections = Corrections::new();
        let fixed = FixedSources::new(&problem, &graph, &mut corrections, reporter)?;
        let mut corrector = Corrector { problem: &problem, graph: &graph, sizes: &mut corrections, reporter };
        let correct =
            |coil| reporter.check_deadline().and_then(|()| sources::of_coil(coil).corrected_load(&mut corrector));
        let corrected_coil_loads =
            reporter.timed("compatible loads", || problem.coils.iter().map(correct).collect::<Result<_>>())?;

        // A turned patch of an anisotropic material has another matrix. No reluctivity has the bits of a patch's number.
        let stiffness = |id: PatchId| match problem.material_of(id).law {
            Law::Anisotropic { .. } | Law::Laminated(_) => id.index() as u64,
            Law::Linear { .. } | Law::Saturating(_) => reluctivity(&problem, id).to_bits(),
        };
        let material =
            |id: PatchId| xxh3_64_with_seed(&problem.material_of(id).conductivity.to_le_bytes(), stiffness(id));
        let twins = || congruence::first_twins(problem.mesh, material);
        let representatives = if problem.mesh.has_tetrahedra() {
            problem.mesh.ids().collect()
        } else {
            reporter.timed("congruence", twins)
        };
        let model = problem.model.clone();
        let head = SystemHead { model, manufactured: problem.manufactured, corrections, warnings: reporter.warnings() };
        Ok(Self { problem, has_matrices: true, head, representatives, fixed, corrected_coil_loads })
    }

    /// For one ampere in each coil.
    fn coil_loads(&self, id: PatchId) -> Result<Vec<MaybeZero>> {
        let mut loads = Vec::with_capacity(self.problem.coils.len());
        for (coil, corrected) in self.problem.coils.iter().zip(&self.corrected_coil_loads) {
            let mut load = Vec::new();
            add_load(&*sources::of_coil(coil), corrected, &self.problem, id, &mut load)?;
            loads.push(MaybeZero::new(load));
        }
        Ok(loads)
    }
}
