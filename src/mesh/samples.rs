//! Small meshes for unit tests: domains of unit blocks, with any topology, boundary kinds and orientations.

use super::generate::from_model;
use super::{Border, Mesh};
use crate::Notes;
use crate::case::{Case, Document};
use crate::geometry::Model;
use crate::geometry::model::group_named;
use crate::spline::knots::Knots;
use crate::spline::nurbs::Nurbs;
use crate::spline::{Side, indices};
use fastrand::Rng;

/// The case that some TOML describes.
pub fn case(toml: &str) -> Case {
    Document::from_stored(toml, Vec::new()).unwrap().check(&Notes::quiet()).unwrap()
}

/// The mesh of the case that some TOML describes, with one subdomain per patch.
pub fn mesh_of(toml: &str) -> Mesh {
    super::generate::generate(case(toml), &Notes::quiet()).unwrap()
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

    pub fn random_in(dims: [usize; 3], seed: u64) -> Self {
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
        let mut model = Model::default();
        for &cell in &self.cells {
            let patch = model.push(self.map(cell, &mut random));
            group_named(&mut model.regions, "domain").members.push(patch);
        }
        let toml =
            format!("mesh = {{ degree = {degree}, subdivisions = {subdivisions} }}\nboundary.default = 'neumann'");
        let mut mesh = from_model(model, case(&toml), &Notes::quiet()).unwrap();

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
