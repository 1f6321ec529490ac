//! Small meshes for unit tests: domains of unit blocks, with any topology, boundary kinds and orientations.

use crate::generate::{from_multipatch, generate};
use crate::{Border, Mesh, MeshedCase, Patch};
use cotree_geometry::Multipatch;
use cotree_geometry::multipatch::group_named;
use cotree_model::{BoundaryCondition, BoundaryKind, Meshing, Model};
use cotree_spline::knots::Knots;
use cotree_spline::nurbs::Nurbs;
use cotree_spline::samples::Solid;
use cotree_spline::space::Space;
use cotree_spline::{Side, indices};
use cotree_support::{RegionId, Reporter};
use fastrand::Rng;

/// A patch that stands alone.
pub fn patch(solid: &Solid, space: Space) -> Patch {
    Patch {
        map: solid.map.clone(),
        space,
        borders: [Border::Neumann; 6],
        region: RegionId(0),
        is_of_a_tetrahedron: false,
    }
}

/// With one subdomain per patch.
#[track_caller]
pub fn meshed(case: Model) -> MeshedCase {
    MeshedCase { mesh: generate(&case, &Reporter::quiet()).expect("the sample can be meshed"), case }
}

#[derive(Clone)]
pub struct Blocks {
    /// The low corner of each block, which is patch by patch.
    pub cells: Vec<[usize; 3]>,
    /// The share of the outer faces that are Dirichlet, chosen at random.
    dirichlet_share: f64,
    /// Without it, every patch runs along x, y and z.
    orientation_seed: Option<u64>,
    is_warped: bool,
}

impl Blocks {
    /// A box with Neumann conditions.
    pub fn filled(dims: [usize; 3]) -> Self {
        Self { cells: indices(dims).collect(), dirichlet_share: 0.0, orientation_seed: None, is_warped: false }
    }

    /// A warped part of a box of 3 x 3 x 3 that hangs together by faces. It may have tunnels, a cavity, and blocks
    /// that touch along an edge alone.
    pub fn random(seed: u64) -> Self {
        Self::random_in([3; 3], seed)
    }

    pub(crate) fn random_in(dims: [usize; 3], seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let missing_share = 0.4 * random.f64();
        let mut candidates: Vec<[usize; 3]> = indices(dims).filter(|_| random.f64() >= missing_share).collect();
        let mut cells = vec![candidates.swap_remove(candidates.len() / 2)];
        let touch = |a: &[usize; 3], b: &[usize; 3]| (0..3).map(|d| a[d].abs_diff(b[d])).sum::<usize>() == 1;
        while let Some(next) = candidates.iter().position(|cell| cells.iter().any(|other| touch(cell, other))) {
            cells.push(candidates.swap_remove(next));
        }
        let dirichlet_share = [0.0, 0.0, 0.05, 0.3, 0.7, 1.0][random.usize(..6)];
        Self { cells, dirichlet_share, orientation_seed: None, is_warped: true }
    }

    pub fn without(mut self, missing: &[[usize; 3]]) -> Self {
        self.cells.retain(|cell| !missing.contains(cell));
        self
    }

    pub fn all_dirichlet(self) -> Self {
        Self { dirichlet_share: 1.0, ..self }
    }

    /// Gives each patch one of its 48 orientations.
    pub fn turned(self, seed: u64) -> Self {
        Self { orientation_seed: Some(seed), ..self }
    }

    /// Moves the corners, so that no two patches are alike and none is affine.
    pub fn warped(self) -> Self {
        Self { is_warped: true, ..self }
    }

    /// Leaves the blocks cubes.
    pub fn straight(self) -> Self {
        Self { is_warped: false, ..self }
    }

    fn map(&self, cell: [usize; 3], random: &mut Option<Rng>) -> Nurbs {
        let mut axes = [0, 1, 2];
        let mut flips = [false; 3];
        if let Some(random) = random {
            random.shuffle(&mut axes);
            flips = flips.map(|_| random.bool());
        }
        let warp = if self.is_warped { 0.05 } else { 0.0 };
        let mut points = Vec::new();
        for corner in indices([2; 3]) {
            let mut point = cell.map(|low| low as f64);
            for direction in 0..3 {
                point[axes[direction]] += f64::from((corner[direction] == 1) != flips[direction]);
            }
            let [x, y, z] = point;
            let shift = |a: f64, b: f64| warp * (2.0 * a + b).sin();
            points.push([x + shift(y, z), y + shift(z, x), z + shift(x, y), 1.0]);
        }
        Nurbs { knots: [1; 3].map(Knots::bezier), points }
    }

    /// One region, and one subdomain per patch.
    pub fn mesh(&self, degree: usize, subdivisions: usize) -> Mesh {
        let mut random = self.orientation_seed.map(Rng::with_seed);
        let mut multipatch = Multipatch::default();
        for &cell in &self.cells {
            let patch = multipatch.push(self.map(cell, &mut random));
            group_named(&mut multipatch.regions, "domain").members.push(patch);
        }
        let case = Model {
            meshing: Meshing { degree: Some(degree), subdivisions: Some([subdivisions; 3]), ..Meshing::default() },
            boundaries: [("default".to_owned(), BoundaryCondition { kind: BoundaryKind::Neumann, data: None })].into(),
            ..Model::default()
        };
        let mut mesh = from_multipatch(multipatch, &case, &Reporter::quiet()).expect("the blocks fit together");

        let mut random = Rng::with_seed(self.cells.len() as u64);
        for patch in &mut mesh.patches {
            for side in Side::ALL {
                if patch.borders[side.index()] == Border::Neumann && random.f64() < self.dirichlet_share {
                    patch.borders[side.index()] = Border::Dirichlet;
                }
            }
        }
        mesh
    }
}
