//! Mirrors of the device that the mesh does not have.
//!
//! A motor at its d axis is its own mirror image, and so has no torque. Its mesh is not, and gives a small one that is all
//! error. No comparison of meshes can tell that from a small true value. So the mirror is looked for in the model itself, and
//! each result is replaced by the mean of its images. What is zero by symmetry is then zero to rounding, on any mesh.

mod candidates;
mod formulas;
mod proof;
mod windings;

use crate::forces::Wrench;
use crate::probes::Reading;
use cotree_fem::Problem;
use cotree_mesh::symmetry::{Image, Symmetry};
use cotree_support::{Reporter, Sign, Vec3};
use proof::{ProvenMirror, Prover};
use std::sync::Arc;

/// Three make every vector zero that any number could. A machine has more, of which each may suit another coil.
const MOST_MIRRORS: usize = 4;

/// The symmetries of a model.
#[derive(Default)]
pub(crate) struct ProvenMirrors {
    mirrors: Vec<ProvenMirror>,
    /// Pairs of coils whose fields have opposite signs in some mirror of the materials.
    uncoupled: Vec<[usize; 2]>,
}

impl ProvenMirrors {
    /// `problem` has the sources of all times.
    pub(crate) fn find(problem: &Problem<'_>, reporter: &Reporter) -> Self {
        let mut found = Self::default();
        let Some(prover) = Prover::new(problem) else { return found };
        let mut known: Vec<Image> = Vec::new();
        for candidate in candidates::all(problem, &prover.faces) {
            let reflection = candidate.reflection(Sign::PLUS);
            if known.len() == MOST_MIRRORS || problem.symmetry.is_among(&reflection, &known) {
                continue;
            }
            if let Some(proof) = prover.prove(candidate) {
                reporter.detail(candidate.describe(problem.mesh));
                known.push(reflection);
                found.mirrors.extend(proof.mirror);
                found.uncoupled.extend(proof.uncoupled);
            }
        }
        found
    }
}

/// The same, applied to the results on one mesh.
pub(crate) struct Mirrors<'a> {
    pub symmetry: &'a Symmetry,
    pub proven: Arc<ProvenMirrors>,
}

impl Mirrors<'_> {
    /// The group of the mirrors that pass a test. Nothing, if none does.
    fn group(&self, applies: impl Fn(&ProvenMirror) -> bool) -> Option<Vec<Image>> {
        let mut chosen =
            self.proven.mirrors.iter().filter(|mirror| applies(mirror)).map(|mirror| mirror.image).peekable();
        chosen.peek().is_some().then(|| self.symmetry.group_of(chosen))
    }

    /// A wrench without the part that the mirrors forbid. Its torque is about `center`.
    pub(crate) fn mean_wrench(&self, body: &String, wrench: Wrench, center: Vec3) -> Wrench {
        let Some(group) = self.group(|mirror| mirror.bodies.contains(body)) else { return wrench };
        let mut sum = Wrench::default();
        for image in &group {
            sum += wrench.about(-center).mirrored(image);
        }
        let count = group.len() as f64;
        Wrench { force: sum.force / count, torque: sum.torque / count }.about(center)
    }

    /// A reading without the part that the mirrors forbid. One on a border belongs to one side, and stays as it is.
    pub(crate) fn mean_reading(&self, point: Vec3, reading: Reading) -> Reading {
        /// A point lies in a mirror if its image is nearer than this share of their distance from the origin.
        const ROUNDING: f64 = 1e-9;
        let holds_it = |mirror: &ProvenMirror| {
            let reach = point.norm() + mirror.image.place(Vec3::ZERO).norm();
            (mirror.image.place(point) - point).norm() <= ROUNDING * reach
        };
        let Some(group) = self.group(holds_it).filter(|_| !reading.is_on_a_border) else { return reading };
        let mean = |field: Vec3| group.iter().map(|image| image.field(field)).sum::<Vec3>() / group.len() as f64;
        Reading { b: mean(reading.b), h: mean(reading.h), ..reading }
    }

    /// Whether a mirror forbids a coil any flux linkage.
    pub(crate) fn links_nothing(&self, coil: usize) -> bool {
        self.proven.mirrors.iter().any(|mirror| mirror.links_nothing[coil])
    }

    /// A matrix between the coils, with zeros where a mirror forbids a coupling.
    pub(crate) fn without_uncoupled(&self, mut matrix: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
        for &[driven, linked] in &self.proven.uncoupled {
            if let Some(entry) = matrix.get_mut(driven).and_then(|row| row.get_mut(linked)) {
                *entry = 0.0;
            }
        }
        matrix
    }
}
