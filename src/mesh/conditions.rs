//! Which entry of the case's `[boundary]` table holds on which face.

use crate::Result;
use crate::case::Case;
use crate::case::keys::Kind;
use crate::geometry::model::find_groups;
use crate::geometry::{Face, Group};
use std::collections::HashMap;

pub struct Conditions<'a> {
    case: &'a Case,
    named: HashMap<Face, usize>,
}

impl<'a> Conditions<'a> {
    pub fn new(case: &'a Case, boundaries: &[Group<Face>]) -> Result<Self> {
        let (table, mut named) = (&case.keys.boundary, HashMap::new());
        for (entry, (name, condition)) in table.iter().enumerate().filter(|(_, (name, _))| *name != "default") {
            for group in
                find_groups(boundaries, name, "boundary").map_err(|error| case.refusal(&["boundary", name], error))?
            {
                for &face in &boundaries[group].members {
                    if let Some((other, _)) = named
                        .insert(face, entry)
                        .and_then(|other| table.get_index(other))
                        .filter(|other| other.1 != condition)
                    {
                        return Err(case.refusal(
                            &["boundary", name],
                            format!(
                                "patch {} side {} also lies in `{other}`, which has another condition",
                                face.patch, face.side
                            ),
                        ));
                    }
                }
            }
        }
        Ok(Self { case, named })
    }

    /// The entry that names the face itself.
    pub fn named_entry(&self, face: Face) -> Option<usize> {
        self.named.get(&face).copied()
    }

    /// The place in the table of the entry that holds on an outer face.
    pub fn entry(&self, face: Face) -> Option<usize> {
        self.named_entry(face).or_else(|| self.case.keys.boundary.get_index_of("default"))
    }

    pub fn kind(&self, face: Face) -> Kind {
        self.entry(face).map_or(Kind::Dirichlet, |entry| self.case.keys.boundary[entry].kind())
    }
}
