//! Warnings for a case whose sources vary in time.

use crate::problem::{Material, Problem};
use cotree_geometry::Face;
use cotree_mesh::Patch;
use cotree_model::{Model, skin};
use cotree_spline::Side;
use cotree_support::text::rounded;
use cotree_support::{Reporter, Result};

/// An element that is thicker than this many skin depths for each degree gets the losses more than some percent wrong.
const DEPTHS_PER_DEGREE: f64 = 1.0;
/// In S/m. Only salt water, carbon and semiconductors conduct less, so it may be meant in MS/m or as a resistivity.
const LEAST_OF_A_METAL: f64 = 100.0;

/// In tesla. No ferrite has a higher remanence, or carries more before it saturates.
const MOST_FLUX_OF_A_FERRITE: f64 = 0.6;

/// A ferrite conducts poorly indeed. With a constant permeability, only its name can tell steel from one.
fn may_be_a_ferrite(name: &str, material: &Material) -> bool {
    let is_called = |word: &str| name.to_lowercase().contains(word);
    match (material.curve(), material.uniform_remanence()) {
        _ if is_called("ferrit") => true,
        (Some(curve), _) => curve.table_end().b < MOST_FLUX_OF_A_FERRITE,
        (None, Some(remanence)) => remanence.norm() < MOST_FLUX_OF_A_FERRITE,
        (None, None) => material.law.is_iron() && !is_called("steel") && !is_called("iron"),
    }
}

/// Keys that do not do what they may be meant to.
pub(crate) fn warn_of_idle_keys(problem: &Problem<'_>, reporter: &Reporter) {
    let wound_regions = problem.wound_regions();
    for (id, material) in problem.materials.entries() {
        let name = &problem.mesh.regions[id].name;
        if problem.model.analysis.is_harmonic() && material.remanence.is_some() {
            reporter.warn(format!(
                "the remanence of region `{name}` alternates, as all sources of `[harmonic]` do; for a permanent magnet \
                 leave it out, or use `[transient]`"
            ));
        }
        if !material.conducts() {
            continue;
        }
        if wound_regions.contains(&id) || material.current_density.is_some() {
            reporter.warn(format!(
                "region `{name}` has a given current and conducts, so eddy currents add to that as in a shorted turn; \
                 its `losses` are only the induced part, without the I²R of the given current; for a winding of wires, leave its `conductivity` out; for a solid conductor, give a coil `shape = \"solid\"`"
            ));
        }
        if problem.model.entry_of(name).is_some_and(|entry| entry.stack.is_some()) {
            reporter.warn(format!("region `{name}` conducts as a solid block, whatever its `stacking`"));
        }
        if material.conductivity < LEAST_OF_A_METAL && !may_be_a_ferrite(name, material) {
            reporter.warn(format!(
                "the conductivity of region `{name}` is only {}, which is no metal's; it is in S/m, of which copper has 5.8e7",
                rounded(material.conductivity, 3)
            ));
        }
    }
}

/// How thick the layer of elements on one side of a patch is.
fn thickness_at(patch: &Patch, side: Side) -> f64 {
    let breaks = patch.space.knots[side.normal()].breaks();
    let share = if side.is_high() { 1.0 - breaks[breaks.len() - 2] } else { breaks[1] };
    share * patch.map.extents()[side.normal()]
}

/// Whether the field enters a conductor through this face of it.
fn has_a_skin(problem: &Problem<'_>, face: Face) -> bool {
    let diffusivity =
        |patch| problem.material_of(patch).law.typical_reluctivity() / problem.material_of(patch).conductivity;
    match problem.mesh.border(face).link() {
        Some(link) => diffusivity(link.patch) != diffusivity(face.patch),
        None => problem.face_data(face).is_some() && !problem.symmetry.is_on_a_mirror(face),
    }
}

/// Warns of each conductor whose elements are too thick for its skin.
pub fn warn_of_thin_skins(problem: &Problem<'_>, meshed_for: &Model, reporter: &Reporter) -> Result<()> {
    let Problem { mesh, model, .. } = problem;
    let is_graded_to_it = model.meshing.level.is_some() && model.has_sources_of(meshed_for);
    if !problem.conducts() || is_graded_to_it {
        return Ok(());
    }
    let time_scale = skin::time_scale(model, &|region| problem.bounds(region))?;
    for (id, material) in problem.materials.entries().filter(|(_, material)| material.conducts()) {
        let region = &mesh.regions[id];
        let depth = skin::depth(time_scale, material.law.typical_reluctivity(), material.conductivity);
        let faces = region.members.iter().flat_map(|&patch| Face::of(patch)).filter(|&face| has_a_skin(problem, face));
        let thickest = faces.map(|face| thickness_at(&mesh.patches[face.patch], face.side)).fold(0.0, f64::max);
        if thickest > DEPTHS_PER_DEGREE * mesh.degree() as f64 * depth {
            let length = |metres: f64| format!("{} {}", rounded(metres / model.unit.metres(), 2), model.unit.symbol());
            reporter.warn(format!(
                "the skin depth of region `{}` is {}, which its elements of {} cannot resolve; use `cotree`, or give \
                 mesh-gen a --level",
                region.name,
                length(depth),
                length(thickest)
            ));
        }
    }
    Ok(())
}
