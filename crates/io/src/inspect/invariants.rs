//! What must hold of a mesh, a system and a solution. Each test says how well it holds, or refuses with a place.

use cotree_fem::mortar::Mortar;
use cotree_fem::saturation::{PatchQuadrature, SaturatingElement};
use cotree_fem::solution::{Snapshot, Solution, Varying};
use cotree_fem::{Corrections, FixedSources, HeldSystem, PatchSystem, Problem, Sources};
use cotree_linalg::{MaybeZero, add_scaled, dot, norm};
use cotree_mesh::cohomology::Cocycle;
use cotree_mesh::generate::gluing_tolerance;
use cotree_mesh::graph::ControlGraph;
use cotree_mesh::{Mesh, PatchVectors};
use cotree_model::{Instant, Model};
use cotree_spline::volume;
use cotree_support::ids::Id;
use cotree_support::{Bounds, GlobalEdge, GlobalVertex, PatchId, Reporter, Result, Table, refuse};

/// Far above rounding and the digits that a text file loses, and far below what would change a field.
const ROUNDING: f64 = 1e-8;
/// A net current is a sum over a whole cut through the mesh, in which the rounding of many edges adds up.
const ROUNDING_OF_A_NET_CURRENT: f64 = 100.0 * ROUNDING;

/// The solver measures its residual on the interfaces, and in another norm. Ours may be this many times as large.
const RESIDUAL_SLACK: f64 = 1e3;
/// A smaller residual always passes, as that of a solver which reports none must.
const HARMLESS_RESIDUAL: f64 = 1e-5;
/// A larger one never does, whatever the solver reports.
const HARMFUL_RESIDUAL: f64 = 1e-2;

struct Worst<I> {
    place: I,
    size: f64,
}

/// The largest magnitude. What is no number counts as the largest.
fn worst<I: Id>(values: &Table<I, f64>) -> Worst<I> {
    let largest = values.entries().max_by(|(_, a), (_, b)| a.abs().total_cmp(&b.abs()));
    largest.map_or(Worst { place: I::new(0), size: 0.0 }, |(place, value)| Worst { place, size: value.abs() })
}

fn share(part: f64, whole: f64) -> f64 {
    if part == 0.0 { 0.0 } else { part / whole }
}

fn require_within(size: f64, limit: f64, fault: impl FnOnce() -> String) -> Result<String> {
    if size <= limit { Ok(format!("to {size:.1e}")) } else { refuse!("{} (by {size:.1e} of the whole)", fault()) }
}

/// The patches that share a vertex put it in one place, to the tolerance by which they were glued.
pub(crate) fn is_conforming(graph: &ControlGraph<'_>, meshed_for: &Model) -> Result<String> {
    let mesh = graph.mesh;
    let positions = graph.positions();
    let gaps = mesh.patches.par_map(|id, patch| {
        let map = patch.map.on(&patch.space.greville_grid());
        let vertices = graph.local_vertices(id).into_iter().enumerate();
        let gap = |(local, vertex): (usize, GlobalVertex)| {
            let width = mesh.sectors.angle();
            let in_near_sectors = [0.0, width, -width].map(|degrees| map.positions.at(local).turned_about_z(degrees));
            in_near_sectors
                .into_iter()
                .map(|position| (position - positions[vertex]).norm())
                .fold(f64::INFINITY, f64::min)
        };
        vertices.map(gap).fold(0.0, f64::max)
    });
    let gap = worst(&gaps);
    let size = Bounds::around(positions.iter().copied()).diagonal();
    let fault = || format!("{} does not meet the patches that it is glued to", mesh.describe(gap.place));
    require_within(share(gap.size, size), gluing_tolerance(meshed_for)?, fault)
}

/// `K grad φ = 0`, for a random `φ` on each patch.
pub(crate) fn annihilates_gradients(mesh: &Mesh, system: &HeldSystem) -> Result<String> {
    let defects = system.patches.par_map(|id, PatchSystem { matrix, .. }| {
        let space = &mesh.patches[id].space;
        let mut random = fastrand::Rng::with_seed(1);
        let function: Vec<f64> = (0..volume(space.vertex_dims())).map(|_| random.f64()).collect();
        let diagonal: Vec<f64> = (0..matrix.size()).map(|row| matrix.diagonal(row)).collect();
        share(norm(&matrix.apply(&space.gradient(&function))), norm(&diagonal))
    });
    let defect = worst(&defects);
    require_within(defect.size, ROUNDING, || {
        let patch = mesh.describe(defect.place);
        format!("the matrix of {patch} does not annihilate gradients, so B would depend on the tree")
    })
}

/// One load, on the patches where it is not zero.
type Load<'a> = Vec<(PatchId, &'a [f64])>;

/// Each load is orthogonal to the gradients and to the harmonic fields.
pub(crate) fn is_compatible(graph: &ControlGraph<'_>, system: &HeldSystem) -> Result<String> {
    let mut loads: Vec<Load<'_>> = vec![Vec::new(); 1 + system.head.coil_count()];
    for (id, patch) in system.patches.entries() {
        for (load, on_patch) in loads.iter_mut().zip(patch.sources.loads()) {
            load.extend(on_patch.stored().map(|values| (id, values)));
        }
    }

    let harmonic_fields = graph.harmonic_fields();
    let mut largest = 0.0_f64;
    for (number, load) in (1..).zip(&loads) {
        let scale = load.iter().map(|(_, values)| dot(values, values)).sum::<f64>().sqrt();
        let fault = |what: String| format!("load {number} {what}, so B would depend on the tree");

        let leak = worst(&leaks(graph, load));
        require_within(share(leak.size, scale), ROUNDING, || {
            let position = graph.mesh.position(graph.positions()[leak.place]);
            fault(format!("has a current that ends at vertex {} near {position}", leak.place))
        })?;
        largest = largest.max(share(leak.size, scale));

        for field in &harmonic_fields {
            let net_current = share(work_on(graph, load, field).abs(), scale);
            require_within(net_current, ROUNDING_OF_A_NET_CURRENT, || {
                let edge = graph.describe(graph.edges_of(field.key).start());
                fault(format!("has a net current that the boundary cannot carry, through {edge}"))
            })?;
            largest = largest.max(net_current);
        }
    }
    Ok(format!("to {largest:.1e}"))
}

/// The current that leaves each vertex. On the Dirichlet boundary it may, and does not count.
fn leaks(graph: &ControlGraph<'_>, load: &Load<'_>) -> Table<GlobalVertex, f64> {
    let mut outflow = Table::filled(graph.vertex_count(), 0.0);
    for &(patch, values) in load {
        let vertices = graph.local_vertices(patch);
        let signs = graph.local_vertex_signs(patch);
        for ([from, to], &current) in graph.mesh.patches[patch].space.edge_ends().zip(values) {
            outflow[vertices[from]] += signs[from] * current;
            outflow[vertices[to]] -= signs[to] * current;
        }
    }
    for vertex in graph.dirichlet_vertices().ids_where(|&is_on| is_on) {
        outflow[vertex] = 0.0;
    }
    outflow
}

fn work_on(graph: &ControlGraph<'_>, load: &Load<'_>, field: &Cocycle) -> f64 {
    let mut work = 0.0;
    for &(patch, values) in load {
        if let Some(potential) = graph.local_potential(field, patch) {
            work += dot(values, &graph.mesh.patches[patch].space.gradient(&potential));
        }
    }
    work
}

/// Patches that share an edge have the same value on it. `value` takes a patch and one of its edges.
fn patches_agree(graph: &ControlGraph<'_>, value: impl Fn(PatchId, usize) -> f64, what: &str) -> Result<String> {
    let mut lowest = Table::filled(graph.edge_count(), f64::INFINITY);
    let mut highest = Table::filled(graph.edge_count(), f64::NEG_INFINITY);
    for patch in graph.mesh.ids() {
        for (local, placed) in graph.local_edges(patch).iter().enumerate() {
            let value = placed.sign * value(patch, local);
            lowest[placed.edge] = value.min(lowest[placed.edge]);
            highest[placed.edge] = value.max(highest[placed.edge]);
        }
    }
    let jump = worst(&Table::from_fn(graph.edge_count(), |edge: GlobalEdge| highest[edge] - lowest[edge]));
    let scale = worst(&lowest).size.max(worst(&highest).size);
    let fault = || format!("{what} jumps between the patches of {}", graph.describe(jump.place));
    require_within(share(jump.size, scale), ROUNDING, fault)
}

pub(crate) fn dirichlet_values_agree(graph: &ControlGraph<'_>, system: &HeldSystem) -> Result<String> {
    patches_agree(graph, |patch, edge| system.patches[patch].sources.dirichlet.at(edge), "the Dirichlet value")
}

pub(crate) fn is_continuous(graph: &ControlGraph<'_>, coefficients: &PatchVectors) -> Result<String> {
    patches_agree(graph, |patch, edge| coefficients[patch][edge], "the solution")
}

/// At each instant that the solution holds.
pub(crate) fn all_are_continuous(graph: &ControlGraph<'_>, solution: &Solution) -> Result<String> {
    for snapshot in solution.varying.iter().flat_map(|varying| &varying.snapshots) {
        is_continuous(graph, &snapshot.potential)?;
    }
    is_continuous(graph, &solution.coefficients)
}

fn meets_dirichlet_values(
    graph: &ControlGraph<'_>,
    sources: &Table<PatchId, Sources>,
    coefficients: &PatchVectors,
) -> Result<String> {
    let mut misses = Table::filled(graph.edge_count(), 0.0);
    for (id, values) in coefficients.entries() {
        let given: &MaybeZero = &sources[id].dirichlet;
        for (local, placed) in graph.local_edges(id).iter().enumerate() {
            if graph.touches[placed.entity].dirichlet {
                misses[placed.edge] = values[local] - given.at(local);
            }
        }
    }
    let miss = worst(&misses);
    let scale = coefficients.iter().flatten().map(|value| value.abs()).fold(0.0, f64::max);
    let fault = || format!("the solution misses its Dirichlet value on {}", graph.describe(miss.place));
    require_within(share(miss.size, scale), ROUNDING, fault)
}

/// The Dirichlet values are met, and on all other edges the residual `r = h(u) − f` is small:
///
/// ```text
/// Σ rᵢ² / Kᵢᵢ  ≪  h(u) · u
/// ```
///
/// The gauged edges count too, though the solver never saw their equations. Those in a gap bear the mortar's forces.
/// Eddy currents add `−M E` to the residual.
pub(crate) fn equations_hold(
    graph: &ControlGraph<'_>,
    problem: &Problem<'_>,
    system: &HeldSystem,
    solution: &Solution,
) -> Result<String> {
    let mut residuals = Vec::new();
    match &solution.varying {
        None => {
            residuals.push(residual(graph, &solution.problem_at(problem, 0)?, system, &solution.coefficients, &[])?)
        }
        Some(Varying { snapshots, .. }) => {
            if problem.model.analysis.is_harmonic() {
                obeys_faraday(problem, snapshots)?;
            }
            for (place, snapshot) in snapshots.iter().enumerate() {
                residuals.push(residual(
                    graph,
                    &solution.problem_at(problem, place)?,
                    system,
                    &snapshot.potential,
                    &snapshot.electric,
                )?);
            }
        }
    }
    let energy = residuals.iter().map(|residual| residual.energy.abs()).fold(0.0, f64::max);
    let Residual { scaled, .. } = residuals
        .into_iter()
        .max_by(|a, b| norm(&a.scaled).total_cmp(&norm(&b.scaled)))
        .expect("a solution has a field");
    let limit = (RESIDUAL_SLACK * solution.statistics.residual).clamp(HARMLESS_RESIDUAL, HARMFUL_RESIDUAL);
    require_within(share(norm(&scaled), energy.sqrt()), limit, || {
        format!("the equations do not hold, least of all on {}", graph.describe(worst(&scaled).place))
    })
}

/// `curl E = −j ω curl A` in each conductor, for the real and the imaginary part of a harmonic field.
fn obeys_faraday(problem: &Problem<'_>, parts: &[Snapshot]) -> Result<()> {
    let omega = problem.model.analysis.angular_frequency();
    for (id, patch) in problem.mesh.patches.entries().filter(|&(id, _)| problem.material_of(id).conducts()) {
        for (own, other, factor) in [(&parts[0], &parts[1], omega), (&parts[1], &parts[0], -omega)] {
            let mut gradient = own.electric[id].clone();
            add_scaled(&mut gradient, -factor, &other.potential[id]);
            let size = norm(&own.electric[id]) + omega * norm(&other.potential[id]);
            require_within(share(norm(&patch.space.curl(&gradient).concat()), size), ROUNDING, || {
                format!("E is not induced by the field in {}", problem.mesh.describe(id))
            })?;
        }
    }
    Ok(())
}

/// Each patch's sources at the problem's instant. Those of a transient are assembled from its case.
fn sources_at(graph: &ControlGraph<'_>, problem: &Problem<'_>, system: &HeldSystem) -> Result<Table<PatchId, Sources>> {
    let mut sources = system.patches.map(|patch| patch.sources.clone());
    if !matches!(problem.instant, None | Some(Instant::Real)) {
        let fixed = FixedSources::new(problem, graph, &mut Corrections::new(), &Reporter::quiet())?;
        for (id, sources) in sources.entries_mut() {
            sources.fixed_load = fixed.load(problem, id)?;
            sources.dirichlet = fixed.dirichlet(id);
        }
    }
    Ok(sources)
}

struct Residual {
    /// `rᵢ / √Kᵢᵢ`
    scaled: Table<GlobalEdge, f64>,
    /// `h(u) · u`
    energy: f64,
}

fn residual(
    graph: &ControlGraph<'_>,
    problem: &Problem<'_>,
    system: &HeldSystem,
    potential: &PatchVectors,
    electric: &[Vec<f64>],
) -> Result<Residual> {
    let sources = sources_at(graph, problem, system)?;
    meets_dirichlet_values(graph, &sources, potential)?;
    let currents = problem.currents();
    let mut residuals = Table::filled(graph.edge_count(), 0.0);
    let mut diagonal = Table::filled(graph.edge_count(), 0.0);
    let mut energy = 0.0;
    for (id, values) in potential.entries() {
        let PatchSystem { matrix, mass, .. } = &system.patches[id];
        let mut residual = match problem.material_of(id).law.nonlinear() {
            Some(law) => SaturatingElement::new(Box::new(PatchQuadrature::new(&graph.mesh.patches[id])), law)
                .internal_load(values),
            None => matrix.apply(values),
        };
        energy += dot(&residual, values);
        if let (Some(mass), Some(electric)) = (mass, electric.get(id.index()).filter(|electric| !electric.is_empty())) {
            add_scaled(&mut residual, -1.0, &mass.apply(electric));
        }
        add_scaled(&mut residual, -1.0, &sources[id].total_load(values.len(), &currents));
        graph.add_load(id, &residual, &mut residuals);
        for (local, placed) in graph.local_edges(id).iter().enumerate() {
            diagonal[placed.edge] += matrix.diagonal(local);
        }
    }
    let on_dirichlet = graph.dirichlet_edges();
    let scaled = |edge: GlobalEdge| {
        if on_dirichlet[edge] || graph.touches[graph.entity_of(edge)].gap {
            0.0
        } else {
            residuals[edge] / f64::sqrt(diagonal[edge])
        }
    };
    Ok(Residual { scaled: Table::from_fn(graph.edge_count(), scaled), energy })
}

/// The flux that leaves the rotor enters the stator, harmonic by harmonic.
pub(crate) fn flux_crosses_the_gap(graph: &ControlGraph<'_>, solution: &Solution) -> Result<String> {
    /// The constraints are met but for their regularisation.
    const LIMIT: f64 = 1e-6;
    let mortar = Mortar::new(graph)?;
    let [mut mismatch, mut of_rotor] = mortar.fluxes(&solution.coefficients);
    let angle = solution.system.model.rotor.map_or(0.0, |rotor| rotor.angle);
    mortar.rows.turn((angle % 360.0).to_radians())(&mut of_rotor);
    add_scaled(&mut mismatch, -1.0, &of_rotor);
    require_within(share(norm(&mismatch), norm(&of_rotor)), LIMIT, || "the flux jumps across the gap".to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;
    use cotree_mesh::samples::Blocks;

    #[test]
    fn a_patch_that_has_moved_away_is_not_conforming() {
        let mut mesh = Blocks::filled([2, 2, 1]).turned(1).mesh(2, 2);
        assert!(is_conforming(&ControlGraph::new(&mesh), &Model::default()).is_ok());
        for [x, ..] in &mut mesh.patches[PatchId(3)].map.points {
            *x += 0.1;
        }
        assert!(
            is_conforming(&ControlGraph::new(&mesh), &Model::default()).unwrap_err().message.contains("does not meet")
        );
    }
}
