//! Patches that are glued, refined and ready to be solved on.

pub mod cohomology;
pub mod complex;
pub mod conditions;
pub mod congruence;
mod contacts;
mod folds;
pub mod frame;
pub mod generate;
mod glue;
pub mod graph;
mod refine;
mod split;
pub mod symmetry;

use crate::case::Case;
use crate::geometry::model::{Declared, ModelPatch, find_groups};
use crate::geometry::{Face, Group, Model};
use crate::spline::Side;
use crate::spline::nurbs::Nurbs;
use crate::spline::quadrature::{Grid, Rule};
use crate::spline::space::Space;
use crate::support::text::triple;
use crate::{PatchId, Result, Vec3};
use frame::{Link, Links};
pub use refine::MAX_LOCAL_DOFS;

pub const MAX_DEGREE: usize = 8;

/// What lies beyond one side of a patch.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Border {
    Dirichlet,
    Neumann,
    Interface(Link),
}

impl Border {
    pub fn link(self) -> Option<Link> {
        if let Self::Interface(link) = self { Some(link) } else { None }
    }
}

#[derive(Clone, Debug)]
pub struct Patch {
    /// In metres.
    pub map: Nurbs,
    pub space: Space,
    pub borders: [Border; 6],
    /// The place of its region in [`Mesh::regions`].
    pub region: usize,
}

impl Patch {
    pub fn sides(&self, border: Border) -> impl Iterator<Item = Side> + '_ {
        Side::ALL.into_iter().filter(move |side| self.borders[side.index()] == border)
    }

    /// Gauss points per element: `p + 1`, and more the more of a curved map falls to one element.
    pub fn gauss_order(&self, direction: usize) -> usize {
        let (map, space) = (&self.map.knots[direction], &self.space.knots[direction]);
        let per_span = (space.interior().count() + 1) / (map.interior().count() + 1);
        let curved = self.map.is_rational() || map.degree() > 1;
        let extra = if curved { (2 * map.degree()).div_ceil(per_span.max(1)) } else { usize::from(per_span < 3) };
        space.degree() + 1 + extra.min(8)
    }

    /// The quadrature of the matrix, with `extra` more points per element and direction.
    pub fn grid(&self, extra: usize) -> Grid {
        Grid(std::array::from_fn(|d| Rule::gauss(&self.space.knots[d].breaks(), self.gauss_order(d) + extra)))
    }
}

#[derive(Clone, Debug)]
pub struct Mesh {
    pub patches: Vec<Patch>,
    pub regions: Vec<Group<PatchId>>,
    pub boundaries: Vec<Group<Face>>,
    pub case: Case,
    pub warnings: Vec<String>,
}

impl Mesh {
    pub fn degree(&self) -> usize {
        self.patches[0].space.degree()
    }

    pub fn ids(&self) -> impl Iterator<Item = PatchId> + Clone + use<> {
        PatchId::all(self.patches.len())
    }

    pub fn border(&self, face: Face) -> Border {
        self.patches[face.patch].borders[face.side.index()]
    }

    pub fn links(&self) -> Vec<Links> {
        self.patches.iter().map(|patch| patch.borders.map(Border::link)).collect()
    }

    pub fn local_dofs(&self) -> usize {
        self.patches.iter().map(|patch| patch.space.edge_count()).sum()
    }

    /// The patches of the region that a user's word means.
    pub fn region(&self, word: &str) -> Result<Vec<PatchId>> {
        Ok(find_groups(&self.regions, word, "region")?
            .into_iter()
            .flat_map(|at| self.regions[at].members.iter().copied())
            .collect())
    }

    /// The faces of the boundary that a user's word means.
    pub fn boundary(&self, word: &str) -> Result<Vec<Face>> {
        Ok(find_groups(&self.boundaries, word, "boundary")?
            .into_iter()
            .flat_map(|at| self.boundaries[at].members.iter().copied())
            .collect())
    }

    pub fn boundary_of(&self, face: Face) -> Option<&Group<Face>> {
        self.boundaries.iter().find(|boundary| boundary.members.binary_search(&face).is_ok())
    }

    /// A point in metres, as the user would write it.
    pub fn position(&self, point: Vec3) -> String {
        triple(point / self.case.unit(), 4)
    }

    pub fn describe(&self, patch: PatchId) -> String {
        format!("patch {patch} near {}", self.position(self.patches[patch].map.center()))
    }

    /// The patches in the case's unit with all their interfaces declared, to be written as a geometry file.
    pub fn to_model(&self) -> Model {
        let in_unit = |(origin, patch): (PatchId, &Patch)| {
            let mut map = patch.map.clone();
            map.scale(1.0 / self.case.unit());
            ModelPatch { map, origin, spacing: Default::default() }
        };
        let interface = |face: Face| {
            let link = self.border(face).link().filter(|link| link.patch > face.patch)?;
            Some(Declared { faces: [face, link.face(face.side)], orientation: Some(link.frame.orientation(face.side)) })
        };
        Model {
            patches: self.ids().zip(&self.patches).map(in_unit).collect(),
            regions: self.regions.clone(),
            boundaries: self.boundaries.clone(),
            declared: Face::all(self.patches.len()).filter_map(interface).collect(),
            ..Model::default()
        }
    }
}
