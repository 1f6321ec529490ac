//! What the colours of a slice stand for.

use cotree_mesh::symmetry::Image;
use cotree_results::Field;
use cotree_results::maps::ScalarMap;
use cotree_support::{PatchId, Vec3};

#[derive(Clone, Copy)]
pub(crate) enum Shown<'a> {
    FluxDensity,
    CurrentDensity,
    /// The change of `B` from these parts of a field on another mesh.
    ChangeFrom(&'a [Field<'a>]),
    /// It stands as the first component of a vector.
    Scalar(&'a ScalarMap<'a>),
}

impl Shown<'_> {
    /// Its symbol and its unit.
    pub(crate) fn name(self) -> [&'static str; 2] {
        match self {
            Self::FluxDensity => ["|B|", "T"],
            Self::CurrentDensity => ["|J|", "A/m^2"],
            Self::ChangeFrom(_) => ["|ΔB|", "T"],
            Self::Scalar(map) => map.name,
        }
    }

    /// For each part of the field, in the mesh's own frame. Nothing, where there is none.
    pub(crate) fn within(self, parts: &[Field<'_>], patch: PatchId, parameters: [f64; 3]) -> Option<Vec<Vec3>> {
        let of_each = |value: &dyn Fn(usize) -> Vec3| Some((0..parts.len()).map(value).collect());
        match self {
            Self::FluxDensity => of_each(&|part| parts[part].b_within(patch, parameters)),
            Self::CurrentDensity if parts[0].conducts(patch) => {
                of_each(&|part| parts[part].j_within(patch, parameters))
            }
            Self::CurrentDensity => None,
            Self::Scalar(map) => Some(vec![Vec3::axis(0) * (map.at)(patch, parameters)?]),
            Self::ChangeFrom(others) => {
                /// On a border, the other mesh might be read on the far side.
                const INSIDE: f64 = 0.99;
                let inside = parameters.map(|parameter| 0.5 + INSIDE * (parameter - 0.5));
                let in_mesh = parts[0].mesh.patches[patch].map.at(inside).position;
                let symmetry = &parts[0].problem.symmetry;
                let image = symmetry.as_turned(&symmetry.images[0], in_mesh);
                let there = others[0].locations(image.place(in_mesh)).next()?;
                of_each(&|part| image.field(parts[part].b_within(patch, inside)) - others[part].b_at(there))
            }
        }
    }

    pub(crate) fn in_image(self, image: &Image, vector: Vec3) -> Vec3 {
        if matches!(self, Self::CurrentDensity) { image.potential(vector) } else { image.field(vector) }
    }
}
