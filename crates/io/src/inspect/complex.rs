//! The whole harmonic system `(K + j ω M) u = f`, not torn.
//!
//! Its unknowns are the edges that are not fixed, then the [vertices](cotree_mesh::gauge::conductors) of the conductors that are
//! not, each in ascending order, and last the [net currents](net_currents).

use cotree_fem::solution::Snapshot;
use cotree_fem::{HeldSystem, Problem, eddy, net_currents};
use cotree_linalg::add_scaled;
use cotree_linalg::pattern::PatchMatrix;
use cotree_mesh::gauge::conductors::Conductors;
use cotree_mesh::gauge::{EdgeClass, Skeleton};
use cotree_mesh::graph::ControlGraph;
use cotree_support::{GlobalEdge, GlobalVertex, PatchId, Result, Table};
use faer::c64;
use std::collections::BTreeMap;

/// One local unknown as a sum of global ones, each with its factor.
type Terms = Vec<(usize, f64)>;

pub(crate) struct ComplexSystem<'a> {
    problem: &'a Problem<'a>,
    system: &'a HeldSystem,
    /// The vertex of each unknown that is one.
    pub vertices: Vec<GlobalVertex>,
    pub size: usize,
    /// For the edges of each patch, and then for its vertices if it conducts.
    terms: Table<PatchId, Vec<Terms>>,
}

impl<'a> ComplexSystem<'a> {
    pub(crate) fn new(
        graph: &ControlGraph<'_>,
        problem: &'a Problem<'a>,
        system: &'a HeldSystem,
        classes: &Table<GlobalEdge, EdgeClass>,
    ) -> Result<Self> {
        let conductivities = problem.conductivities();
        let vertex_classes = Conductors::new(&Skeleton::new(graph), &conductivities).vertex_classes();
        let edges: Vec<GlobalEdge> = classes.ids_where(|class| !class.is_fixed()).collect();
        let vertices: Vec<GlobalVertex> =
            vertex_classes.ids_where(|class| class.is_some_and(|class| !class.is_fixed())).collect();
        let loops = net_currents::fields(problem, graph)?;
        let first_loop = edges.len() + vertices.len();

        let terms = conductivities.par_map(|patch, &conductivity| {
            let mut terms: Vec<Terms> = Vec::new();
            for placed in graph.local_edges(patch) {
                terms.push(Vec::from_iter(edges.binary_search(&placed.edge).map(|place| (place, placed.sign.value()))));
            }
            if conductivity == 0.0 {
                return terms;
            }
            let first_vertex = terms.len();
            for (vertex, sign) in graph.local_vertices(patch).into_iter().zip(graph.local_vertex_signs(patch)) {
                terms.push(Vec::from_iter(
                    vertices.binary_search(&vertex).map(|place| (edges.len() + place, sign.value())),
                ));
            }
            for (unknown, field) in (first_loop..).zip(&loops) {
                for (of_vertex, &value) in terms[first_vertex..].iter_mut().zip(field.get(&patch).into_iter().flatten())
                {
                    of_vertex.push((unknown, value));
                }
            }
            terms
        });
        Ok(Self { problem, system, size: first_loop + loops.len(), vertices, terms })
    }

    fn omega(&self) -> f64 {
        self.problem.model.analysis.angular_frequency()
    }

    fn mass(&self, patch: PatchId) -> Option<PatchMatrix> {
        let mass = self.system.patches[patch].mass.as_ref().filter(|_| self.problem.material_of(patch).conducts())?;
        Some(eddy::with_vertices(&self.problem.mesh.patches[patch].space, mass))
    }

    /// The entries of the lower triangle.
    pub(crate) fn matrix(&self) -> Vec<(usize, usize, c64)> {
        let mut rows: Vec<BTreeMap<usize, c64>> = vec![BTreeMap::new(); self.size];
        for (patch, terms) in self.terms.entries() {
            let mut add = |matrix: &PatchMatrix, factor: c64| {
                for (i, j, value) in matrix.triplets() {
                    for (first, second) in std::iter::once((i, j)).chain((i != j).then_some((j, i))) {
                        for &(row, row_factor) in &terms[first] {
                            for &(column, column_factor) in terms[second].iter().filter(|&&(column, _)| column <= row) {
                                *rows[row].entry(column).or_default() += factor * (row_factor * column_factor * value);
                            }
                        }
                    }
                }
            };
            add(&self.system.patches[patch].matrix, c64::ONE);
            if let Some(mass) = self.mass(patch) {
                add(&mass, c64::I * self.omega());
            }
        }
        let of_row = |(row, entries): (usize, BTreeMap<usize, c64>)| {
            entries.into_iter().map(move |(column, value)| (row, column, value))
        };
        rows.into_iter().enumerate().flat_map(of_row).collect()
    }

    /// The real and the imaginary part of `f + Σ Iₖ fₖ − (K + j ω M) u_D`, from those of the currents.
    pub(crate) fn load(&self, currents: &[Vec<f64>]) -> [Vec<f64>; 2] {
        let mut sums = [(); 2].map(|()| vec![0.0; self.size]);
        for (patch, terms) in self.terms.entries() {
            let of_patch = &self.system.patches[patch];
            let edges = of_patch.matrix.size();
            let mut real = of_patch.sources.total_load(edges, &currents[0]);
            let mut imaginary = of_patch.sources.load(edges, &currents[1], 0.0);
            imaginary.resize(terms.len(), 0.0);
            if let Some(dirichlet) = of_patch.sources.dirichlet.stored() {
                add_scaled(&mut real, -1.0, &of_patch.matrix.apply(dirichlet));
                if let Some(mass) = self.mass(patch) {
                    let mut lifted = dirichlet.to_vec();
                    lifted.resize(terms.len(), 0.0);
                    add_scaled(&mut imaginary, -self.omega(), &mass.apply(&lifted));
                }
            }
            for (sum, load) in sums.iter_mut().zip([real, imaginary]) {
                for (terms, value) in terms.iter().zip(load) {
                    for &(unknown, factor) in terms {
                        sum[unknown] += factor * value;
                    }
                }
            }
        }
        sums
    }

    /// The real and the imaginary part of the field, from those of the unknowns.
    pub(crate) fn spread(&self, values: &[Vec<f64>; 2]) -> Vec<Snapshot> {
        let mut snapshots = vec![Snapshot::default(); 2];
        for (patch, terms) in self.terms.entries() {
            let space = &self.problem.mesh.patches[patch].space;
            let edges = space.edge_count();
            let [mut real, imaginary] = values.each_ref().map(|values| {
                let value_of = |terms: &Terms| terms.iter().map(|&(unknown, factor)| factor * values[unknown]).sum();
                terms.iter().map(value_of).collect::<Vec<f64>>()
            });
            self.system.patches[patch].sources.dirichlet.add_to(&mut real[..edges], 1.0);

            // E = −j ω A
            let parts = [(&real, self.omega(), &imaginary), (&imaginary, -self.omega(), &real)];
            for (snapshot, (of_patch, factor, other)) in snapshots.iter_mut().zip(parts) {
                let whole = if other.len() > edges { eddy::whole_potential(space, other) } else { Vec::new() };
                snapshot.potential.push(of_patch[..edges].to_vec());
                snapshot.electric.push(whole.into_iter().map(|value| factor * value).collect());
            }
        }
        snapshots
    }
}
