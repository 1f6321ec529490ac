//! Random domains of blocks, with holes, cavities, contacts along edges, turned patches and mixed boundaries.

use crate::shell::*;
use cotree::assembly::matrix;
use cotree::case::Document;
use cotree::gauge::{EdgeClass, Strategy, primal, tree};
use cotree::mesh::generate::generate;
use cotree::mesh::graph::ControlGraph;
use cotree::spline::indices;
use fastrand::Rng;

struct Domain {
    cells: Vec<[usize; 3]>,
    /// Per cell and side of the grid.
    dirichlet: Vec<[bool; 6]>,
}

impl Domain {
    /// The first is a hollow cube and the second a ring. The others are grown through faces, round missing cells.
    fn new(seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let (dims, gaps) = ([3, 3, if seed == 1 { 1 } else { 3 }], if seed < 2 { 0.0 } else { 0.4 * random.f64() });
        let mut rest: Vec<[usize; 3]> = indices(dims)
            .filter(|&cell| (seed % 3 == 2 || cell != [1, 1, dims[2] / 2]) && random.f64() >= gaps)
            .collect();
        let mut cells = vec![rest.swap_remove(rest.len() / 2)];
        let touch = |a: &[usize; 3], b: &[usize; 3]| (0..3).map(|d| a[d].abs_diff(b[d])).sum::<usize>() == 1;
        while let Some(next) = rest.iter().position(|cell| cells.iter().any(|other| touch(cell, other))) {
            cells.push(rest.swap_remove(next));
        }
        let share = [0.0, 0.0, 0.05, 0.3, 0.7, 1.0][random.usize(..6)];
        Self { dirichlet: cells.iter().map(|_| [(); 6].map(|()| random.f64() < share)).collect(), cells }
    }

    /// As a case with a geometry file, each patch in one of its 48 orientations.
    fn write(&self, shell: &Shell, orientations: u64) {
        let (mut random, mut patches, mut faces) = (Rng::with_seed(orientations), Vec::new(), Vec::new());
        for (cell, dirichlet) in self.cells.iter().zip(&self.dirichlet) {
            let (mut axes, flips) = ([0, 1, 2], [(); 3].map(|()| random.usize(..2)));
            random.shuffle(&mut axes);
            patches.push(std::array::from_fn(|k| {
                let mut corner = cell.map(|c| c as f64);
                (0..3).for_each(|d| corner[axes[d]] += ((k >> d & 1) ^ flips[d]) as f64);
                [0, 1, 2].map(|d| corner[d] + 0.05 * (corner[(d + 1) % 3] * 2.0 + corner[(d + 2) % 3]).sin())
            }));
            for side in 0..6 {
                let (axis, high, mut beyond) = (axes[side / 2], (side % 2) ^ flips[side / 2], *cell);
                beyond[axis] = (beyond[axis] + 2 * high).wrapping_sub(1);
                faces.extend(
                    (dirichlet[2 * axis + high] && !self.cells.contains(&beyond))
                        .then(|| format!("{} {}\n", patches.len(), side + 1)),
                );
            }
        }
        shell.write("blocks.txt", format!("{}fixed\n{}\n{}", hexahedra(&patches), faces.len(), faces.concat()));
        shell.write(
            "blocks.toml",
            "geometry.file = 'blocks.txt'\nboundary = { default = 'neumann', fixed = 'dirichlet' }",
        );
    }
}

fn rank(matrix: &faer::Mat<f64>, rows: &[usize]) -> usize {
    let block = faer::Mat::from_fn(rows.len(), rows.len(), |i, j| matrix[(rows[i], rows[j])]);
    if rows.is_empty() {
        0
    } else {
        block.self_adjoint_eigenvalues(faer::Side::Lower).unwrap().iter().filter(|&&value| value > 1e-9).count()
    }
}

#[test]
fn the_gauge_removes_exactly_the_kernel() {
    let (shell, mut belts) = (Shell::new(), 0);
    for seed in 0..300 {
        Domain::new(seed).write(&shell, seed);
        let (degree, subdivisions) = match seed % 30 {
            0 => (2, 1),
            1 => (1, 2),
            _ => (1, 1),
        };
        let settings = [format!("mesh.degree={degree}"), format!("mesh.subdivisions={subdivisions}")];
        let mesh = generate(
            Document::from_source(&shell.path("blocks.toml")).unwrap().with(&settings).unwrap().check().unwrap(),
        )
        .unwrap();
        let graph = ControlGraph::new(&mesh);
        let tree = tree::grow(&graph, (seed % 4 > 0).then_some(seed), true);
        let tearing =
            primal::select(&graph, &tree, Strategy::Paper).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let classes = tearing.global_classes(&graph);
        assert_eq!(primal::from_classes(&graph, &classes).unwrap(), tearing, "seed {seed}");
        let mut whole = faer::Mat::zeros(classes.len(), classes.len());
        for id in mesh.ids() {
            let edges = graph.local_edges(id);
            for (i, j, value) in matrix::linear(&mesh.patches[id], 1.0).triplets() {
                let [a, b] = [i, j].map(|k| edges[k].edge.index());
                whole[(a.max(b), a.min(b))] += edges[i].sign() * edges[j].sign() * value;
            }
        }
        let among = |keep: fn(EdgeClass) -> bool| {
            (0..classes.len()).filter(|&edge| keep(classes[edge])).collect::<Vec<usize>>()
        };
        let (ungauged, free) = (among(|class| class != EdgeClass::Dirichlet), among(|class| !class.is_fixed()));
        assert_eq!([rank(&whole, &ungauged), rank(&whole, &free)], [free.len(); 2], "seed {seed}");
        belts += usize::from(!tree.belts.is_empty());
    }
    assert!(belts > 20, "only {belts} domains needed a belt");
}

#[test]
fn flux_density_depends_on_neither_tree_nor_orientation_nor_strategy() {
    let shell = Shell::new();
    for seed in 0..24 {
        let domain = Domain::new(seed);
        let probes: String = domain.cells.iter().map(|[i, j, k]| format!(" --probe {i}.3,{j}.6,{k}.7")).collect();
        let (mesh, flags) =
            ("blocks.toml --subdivisions 2", Flags { solve: "--tol 1e-11", post: &probes, ..MANUFACTURED });
        domain.write(&shell, 0);
        let expected = shell.solve(mesh, flags);
        assert_same_field(&shell.solve(mesh, Flags { tree: "--seed 5", ..flags }), &expected, 1e-8);
        assert_same_field(&shell.solve(mesh, Flags { primal: "--strategy all-interface", ..flags }), &expected, 1e-8);
        domain.write(&shell, 1 + seed);
        assert_same_field(&shell.solve(mesh, flags), &expected, 1e-8);
        let [split, whole] = ["--split 2 --subdivisions 1", "--subdivisions 2"]
            .map(|cut| shell.solve(&format!("blocks.toml --degree 1 {cut}"), flags));
        assert_same_field(&split, &whole, 1e-4);
    }
}
