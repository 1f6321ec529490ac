//! From a mesh back to a model, which can be written as a geometry file.

use super::Mesh;
use crate::geometry::model::Declared;
use crate::geometry::{Face, Model};

impl Mesh {
    /// The patches in the case's unit, with all their interfaces declared.
    pub fn to_model(&self) -> Model {
        let mut model =
            Model { regions: self.regions.to_vec(), boundaries: self.boundaries.clone(), ..Model::default() };
        for patch in &self.patches {
            let mut map = patch.map.clone();
            map.scale(1.0 / self.case.unit());
            model.push(map);
        }
        model.declared = Face::all(self.patches.len()).filter_map(|face| self.interface_from(face)).collect();
        model
    }

    /// Each interface is declared once, from the earlier of its patches. No patch of a mesh is glued to itself.
    fn interface_from(&self, face: Face) -> Option<Declared> {
        let link = self.border(face).link().filter(|link| link.patch > face.patch && !self.is_on_a_cut(face))?;
        Some(Declared { faces: [face, link.face(face.side)], orientation: Some(link.frame.orientation(face.side)) })
    }
}
