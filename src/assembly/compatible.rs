//! Makes a load orthogonal to the kernel of the curl, so that no gauge can change the field.
//!
//! A load's entries are currents along the edges of the control graph. The smallest correction, in the norm
//! `Σ f² / σ` of a resistor network, is `σ Z x` with `Zᵀ σ Z x = −Zᵀ f`, where the columns of `Z` are the
//! gradients and the harmonic fields. Only edges of the conductor conduct, so nothing leaks into the air.

use super::PatchVectors;
use crate::linalg::{add_scaled, dot};
use crate::mesh::Patch;
use crate::mesh::graph::ControlGraph;
use crate::spline::space::edge_factors;
use crate::spline::tensor::Basis;
use crate::spline::{Side, indices};
use crate::{Error, PatchId, Result};

/// The load of one source on one patch.
pub struct Piece {
    pub patch: PatchId,
    /// What the user calls the source.
    pub source: String,
    /// A sheet of current on one side, or else a current in the volume.
    pub side: Option<Side>,
    pub load: Vec<f64>,
    /// For a sheet, the size against which its correction is measured.
    pub magnitude: Option<Vec<f64>>,
}

/// How much of one source had to be corrected, as shares of its size.
pub struct Correction {
    pub source: String,
    /// To close its path.
    pub divergence: f64,
    /// With its net currents round holes and between Dirichlet parts.
    pub total: f64,
    /// Where most current starts or ends.
    pub worst: PatchId,
}

/// Each edge's share of the volume, over its length squared.
fn conductances(patch: &Patch) -> Vec<f64> {
    let (space, mut volumes) = (&patch.space, vec![0.0; patch.space.edge_count()]);
    for slab in patch.grid(0).slabs() {
        let (map, basis) = (patch.map.on(&slab), Basis::new(&space.knots, &slab));
        let weights: Vec<f64> = (0..map.size()).map(|point| map.volume_at(point)).collect();
        (0..3).for_each(|a| basis.integrate(edge_factors(a), &weights, &mut volumes[space.edges_along(a)]));
    }
    let greville = space.greville_grid();
    let positions = patch.map.on(&greville).positions;
    let steps = (0..3).flat_map(|a| indices(space.dims(edge_factors(a))).map(move |index| (a, index[a])));
    let conductance = |((volume, [from, to]), (a, i)): ((f64, [usize; 2]), (usize, usize))| {
        let (step, chord) =
            (greville.0[a].points[i + 1] - greville.0[a].points[i], positions.at(to) - positions.at(from));
        // No edge is let shrink to nothing where a map is singular.
        volume * step / chord.dot(chord).max(1e-6 * (volume * step).powf(2.0 / 3.0))
    };
    volumes.into_iter().zip(space.edge_ends()).zip(steps).map(conductance).collect()
}

struct Branch {
    piece: usize,
    edge: usize,
    /// Node 0 is the Dirichlet boundary.
    nodes: [usize; 2],
    conductance: f64,
}

struct Network {
    branches: Vec<Branch>,
    nodes: usize,
    /// Each harmonic field, on the branches where it is not zero.
    fields: Vec<Vec<(usize, f64)>>,
}

impl Network {
    fn new(graph: &ControlGraph<'_>, pieces: &[Piece]) -> Self {
        let (grounded, harmonic) = (graph.on_dirichlet(ControlGraph::vertices_of), graph.harmonic_fields());
        let (mut node_of, mut network) = (
            vec![0; grounded.len()],
            Self { branches: Vec::new(), nodes: 1, fields: vec![Vec::new(); harmonic.len()] },
        );
        for (number, piece) in pieces.iter().enumerate() {
            let patch = &graph.mesh.patches[piece.patch];
            let (vertices, fixed) = (
                graph.local_vertices(piece.patch),
                graph.map_edges(piece.patch, |_, entity| graph.touches[entity].dirichlet),
            );
            let (on_side, conductances) = (piece.side.map(|side| patch.space.edges_on(side)), conductances(patch));
            let potentials: Vec<_> = harmonic
                .iter()
                .enumerate()
                .filter_map(|(k, field)| Some((k, graph.local_potential(field, piece.patch)?)))
                .collect();
            for (edge, ends) in patch
                .space
                .edge_ends()
                .enumerate()
                .filter(|&(edge, _)| !fixed[edge] && on_side.as_ref().is_none_or(|on| on[edge]))
            {
                let nodes = ends.map(|end| {
                    let vertex = vertices[end] as usize;
                    if !grounded[vertex] && node_of[vertex] == 0 {
                        (node_of[vertex], network.nodes) = (network.nodes, network.nodes + 1);
                    }
                    node_of[vertex]
                });
                let drops = potentials.iter().map(|(k, potential)| (*k, potential[ends[1]] - potential[ends[0]]));
                drops
                    .filter(|drop| drop.1.abs() > 1e-13)
                    .for_each(|(k, drop)| network.fields[k].push((network.branches.len(), drop)));
                network.branches.push(Branch { piece: number, edge, nodes, conductance: conductances[edge] });
            }
        }
        network
    }

    /// `σ Z x`
    fn currents(&self, x: &[f64]) -> Vec<f64> {
        let mut drops: Vec<f64> = self.branches.iter().map(|branch| x[branch.nodes[1]] - x[branch.nodes[0]]).collect();
        for (field, factor) in self.fields.iter().zip(&x[self.nodes..]) {
            field.iter().for_each(|&(branch, value)| drops[branch] += factor * value);
        }
        drops.iter_mut().zip(&self.branches).for_each(|(drop, branch)| *drop *= branch.conductance);
        drops
    }

    /// `Zᵀ f` for the first `size` columns, with `entry` applied to each entry of `Z`.
    fn gather(&self, currents: &[f64], size: usize, entry: impl Fn(f64) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0; self.nodes];
        for (branch, current) in self.branches.iter().zip(currents) {
            sums[branch.nodes[0]] += entry(-1.0) * current;
            sums[branch.nodes[1]] += entry(1.0) * current;
        }
        sums[0] = 0.0;
        sums.extend(
            self.fields[..size - self.nodes]
                .iter()
                .map(|field| field.iter().map(|&(branch, value)| entry(value) * currents[branch]).sum::<f64>()),
        );
        sums
    }

    /// Corrects the currents by conjugate gradients, until what is left is rounding beside `scale`.
    fn balance(&self, currents: &mut [f64], size: usize, scale: f64) -> Result<()> {
        let diagonal =
            self.gather(&self.branches.iter().map(|branch| branch.conductance).collect::<Vec<f64>>(), size, |value| {
                value * value
            });
        let (mut direction, mut last) = (vec![0.0; size], 1.0);
        for _ in 0..1000 + 20 * size {
            let residual = self.gather(currents, size, |value| value);
            let scaled: Vec<f64> =
                residual.iter().zip(&diagonal).map(|(r, &d)| if d > 0.0 { r / d } else { 0.0 }).collect();
            let product = dot(&residual, &scaled);
            if product <= 1e-26 * scale {
                return Ok(());
            }
            direction.iter_mut().zip(&scaled).for_each(|(d, z)| *d = z + product / last * *d);
            let flow = self.currents(&direction);
            let power: f64 =
                flow.iter().zip(&self.branches).map(|(flow, branch)| flow * flow / branch.conductance).sum();
            add_scaled(currents, -dot(&residual, &direction) / power, &flow);
            last = product;
        }
        Err(Error::solve_failed(
            "the currents cannot be made free of divergence; check the conductors for nearly degenerate patches",
        ))
    }
}

/// The corrected sum of the pieces, and what it took for each source.
pub fn correct(graph: &ControlGraph<'_>, mut pieces: Vec<Piece>) -> Result<(PatchVectors, Vec<Correction>)> {
    if pieces.is_empty() {
        return Ok(Default::default());
    }
    let network = Network::new(graph, &pieces);
    let per_piece = |value: &dyn Fn(usize, &Branch) -> f64| {
        let mut sums = vec![0.0; pieces.len()];
        network
            .branches
            .iter()
            .enumerate()
            .for_each(|(k, branch)| sums[branch.piece] += value(k, branch).powi(2) / branch.conductance);
        sums
    };
    let given: Vec<f64> = network.branches.iter().map(|branch| pieces[branch.piece].load[branch.edge]).collect();
    let sizes = per_piece(&|k, branch| {
        pieces[branch.piece].magnitude.as_ref().map_or(given[k], |magnitude| magnitude[branch.edge])
    });
    let outflow = network.gather(&given, network.nodes, |value| value);
    let leaks = per_piece(&|_, branch| outflow[branch.nodes[0]].abs() + outflow[branch.nodes[1]].abs());
    let mut currents = given.clone();
    network.balance(&mut currents, network.nodes, sizes.iter().sum())?;
    let closing = per_piece(&|k, _| currents[k] - given[k]);
    network.balance(&mut currents, network.nodes + network.fields.len(), sizes.iter().sum())?;
    let changes = per_piece(&|k, _| currents[k] - given[k]);

    let mut by_source = indexmap::IndexMap::<&str, Vec<usize>>::new();
    pieces.iter().enumerate().for_each(|(k, piece)| by_source.entry(&piece.source).or_default().push(k));
    let floor = 1e-6 * sizes.iter().sum::<f64>() + f64::MIN_POSITIVE;
    let summary = |(source, own): (&&str, &Vec<usize>)| {
        let sum = |values: &[f64]| own.iter().map(|&k| values[k]).sum::<f64>();
        let (size, worst) =
            (sum(&sizes).max(floor), own.iter().max_by(|&&a, &&b| leaks[a].total_cmp(&leaks[b])).map_or(0, |&k| k));
        Correction {
            source: (*source).to_owned(),
            divergence: (sum(&closing) / size).sqrt(),
            total: (sum(&changes) / size).sqrt(),
            worst: pieces[worst].patch,
        }
    };
    let corrections = by_source.iter().map(summary).collect();

    network
        .branches
        .iter()
        .zip(currents)
        .for_each(|(branch, current)| pieces[branch.piece].load[branch.edge] = current);
    let mut loads = PatchVectors::new();
    for piece in pieces {
        add_scaled(loads.entry(piece.patch).or_insert_with(|| vec![0.0; piece.load.len()]), 1.0, &piece.load);
    }
    Ok((loads, corrections))
}
