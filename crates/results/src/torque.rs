//! The torque on the rotor, as the exact derivative of the discrete co-energy by the angle.
//!
//! Only the [mortar](cotree_fem::mortar)'s rotation depends on the angle. With its multipliers `μ` and the stator's
//! flux harmonics `Φ`, each a cosine and a sine part, that leaves
//!
//! ```text
//! T = Σ m (μ_sin Φ_cos − μ_cos Φ_sin)
//! ```
//!
//! A solution does not hold its multipliers. They follow from the stator's equations in the gap, `K u + Cᵀ μ = 0`. An edge
//! along z lies in one ring only, so those edges give them ring by ring.

use crate::Field;
use cotree_fem::matrix_free;
use cotree_fem::mortar::{Mortar, Term};
use cotree_linalg::dense;
use cotree_mesh::graph::ControlGraph;
use cotree_support::{GlobalEdge, LocalEdge, Parallel, PatchId, Result, Table};
use faer::Mat;
use indexmap::IndexMap;

/// About z, on the meshed part.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Torque {
    pub value: f64,
    /// The sum of the sizes of its terms.
    pub gross: f64,
}

/// `K u` on the stator's edges in the gap, whose patches are air. It is of no use on any other.
fn reactions(field: &Field<'_>, graph: &ControlGraph<'_>) -> Table<GlobalEdge, f64> {
    let mesh = field.mesh;
    let is_beside_gap = |&patch: &PatchId| {
        mesh.complex.entities_of(patch).any(|entity| graph.touches[entity].gap) && !mesh.is_of_rotor(patch)
    };
    let product = |patch: PatchId| {
        (
            patch,
            matrix_free::product(&mesh.patches[patch], &field.material(patch).law, &field.coefficients[patch.index()]),
        )
    };
    let products: Vec<(PatchId, Vec<f64>)> = mesh.patches.ids().filter(is_beside_gap).map_on_threads(product).collect();
    let mut reactions = Table::filled(graph.edge_count(), 0.0);
    for (patch, product) in products {
        graph.add_load(patch, &product, &mut reactions);
    }
    reactions
}

/// For each ring and each of the stator's edges along z in it: its row of `Cᵀ`. The last column, which is that of the
/// mean, is zero on such edges. It stands for the uniform `H` round the gap instead.
fn rows_by_ring(mortar: &Mortar, graph: &ControlGraph<'_>) -> Vec<IndexMap<GlobalEdge, Vec<f64>>> {
    let width = mortar.rows.per_ring();
    let mut rings = vec![IndexMap::<GlobalEdge, Vec<f64>>::new(); mortar.rows.rings];
    for terms in mortar.terms.chunk_by(|a, b| a.patch == b.patch).filter(|terms| !terms[0].is_of_rotor) {
        let placed: Table<LocalEdge, _> = graph.local_edges(terms[0].patch);
        for Term { edge, first_row, values, .. } in terms.iter().filter(|term| term.runs_along_z) {
            let (edge, sign) = (placed[*edge].edge, placed[*edge].sign);
            if let Some(ring) = mortar.rows.ring_of(*first_row) {
                let row = rings[ring].entry(edge).or_insert_with(|| vec![0.0; width]);
                cotree_linalg::add_scaled(&mut row[..width - 1], sign.value(), &values[..width - 1]);
            } else if let Some(row) = rings.iter_mut().find_map(|ring| ring.get_mut(&edge)) {
                row[width - 1] += sign * values[0];
            }
        }
    }
    rings
}

pub(crate) fn on_rotor(field: &Field<'_>) -> Result<Torque> {
    let graph = ControlGraph::new(field.mesh);
    let mortar = Mortar::new(&graph)?;
    let reactions = reactions(field, &graph);
    let [fluxes, _] = mortar.fluxes(field.coefficients);
    let width = mortar.rows.per_ring();

    let multiplier_count = |rows: &IndexMap<GlobalEdge, Vec<f64>>| {
        let has_uniform_field = rows.values().any(|row| row[width - 1] != 0.0);
        if has_uniform_field { width } else { width - 1 }
    };
    let of_ring = |(rows, fluxes): (&IndexMap<GlobalEdge, Vec<f64>>, &[f64])| {
        let matrix = Mat::from_fn(rows.len(), multiplier_count(rows), |row, column| rows[row][column]);
        let edges: Vec<GlobalEdge> = rows.keys().copied().collect();
        let forces = Mat::from_fn(edges.len(), 1, |row, _| -reactions[edges[row]]);
        let multipliers = dense::least_squares(matrix.as_ref(), forces.as_ref());
        let mut torque = Torque::default();
        for (place, order) in mortar.rows.orders.iter().enumerate() {
            let [cosine, sine] = [2 * place, 2 * place + 1];
            torque.value += order * (multipliers[(sine, 0)] * fluxes[cosine] - multipliers[(cosine, 0)] * fluxes[sine]);
            torque.gross +=
                order * multipliers[(cosine, 0)].hypot(multipliers[(sine, 0)]) * fluxes[cosine].hypot(fluxes[sine]);
        }
        torque
    };
    let rings = rows_by_ring(&mortar, &graph);
    let rule =
        "the stator has too few elements round this cylinder to carry a torque; raise the subdivisions or the degree";
    field.problem.model.require(
        rings.iter().all(|rows| rows.len() >= multiplier_count(rows)),
        &["motion", "radius"],
        rule,
    )?;
    let shares: Vec<Torque> = rings.iter().zip(fluxes.chunks_exact(width)).map_on_threads(of_ring).collect();
    Ok(Torque {
        value: shares.iter().map(|share| share.value).sum(),
        gross: shares.iter().map(|share| share.gross).sum(),
    })
}
