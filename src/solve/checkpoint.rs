//! The state of Newton's method, kept in a file.

use super::{Vectors, gather};
use crate::Result;
use crate::formats::input::Wanted;
use crate::formats::solution::{StateHead, read_state, write_state};
use crate::formats::{Input, Kind, Output};
use crate::ieti::Layout;
use crate::mesh::Mesh;
use crate::support::notes;
use std::path::Path;

pub struct Checkpoint<'a> {
    pub path: &'a Path,
    /// The content hash of the primal section.
    pub layout: u64,
}

impl Checkpoint<'_> {
    /// This rank's part of the saved potential. A file that is no checkpoint is refused, so that it is not overwritten.
    pub(super) fn load(&self, mesh: &Mesh, layout: &Layout<'_>) -> Result<Option<Vectors>> {
        if self.path.metadata().map_or(true, |found| found.len() == 0) {
            return Ok(None);
        }
        let input = Input::read(&[self.path.to_owned()], Wanted { kept: &[Kind::State], ..Wanted::default() }, None)?;
        let section = input.get(Kind::State).map_err(|error| error.at(self.path.display()))?;
        let Some(mut all) = read_state(section, mesh, self.layout)? else {
            notes::warn(format!(
                "the checkpoint {} belongs to another mesh or tree, so Newton's method starts from zero",
                self.path.display()
            ));
            return Ok(None);
        };
        notes::detail(format!("going on from {}", self.path.display()));
        Ok(Some(layout.own.iter().map(|&id| std::mem::take(&mut all[id])).collect()))
    }

    pub(super) fn save(&self, layout: &Layout<'_>, newton_steps: usize, potential: &Vectors) -> Result<()> {
        let (all, head) =
            (gather(layout, potential.clone()), StateHead { layout: self.layout, newton_steps: newton_steps as u64 });
        let write = || write_state(Output::open(Some(self.path))?, &head, &all);
        layout.comm.agree(if layout.comm.is_first() { write() } else { Ok(()) })
    }
}
