//! The state section: a checkpoint of Newton's method or of a transient, in a file of its own.

use super::extensions::Extensions;
use super::{Input, Kind, Output, Section, Wanted, vectors};
use cotree_analysis::checkpoint::{Checkpoint, Progress, TransientCheckpoint};
use cotree_mesh::{Mesh, PatchVectors};
use cotree_support::binary::encode;
use cotree_support::{Reporter, Result};
use serde::{Deserialize, Serialize};
use std::path::Path;

const CIRCUIT: &str = "circuit";

#[derive(Serialize, Deserialize)]
pub(crate) struct Head {
    /// The content hash of the primal section, which meshes that differ only in their shape share. A transient goes on
    /// only with the very same system, so its hash covers that too.
    pub layout: u64,
    pub newton_steps: u64,
}

pub(crate) fn read_head(section: &Section) -> Result<Head> {
    Extensions::read(section, &[CIRCUIT]).map(|(head, _)| head)
}

pub struct StateFile<'a> {
    pub path: &'a Path,
    pub mesh: &'a Mesh,
    /// As in [`Head`].
    pub layout: u64,
    pub reporter: &'a Reporter,
}

impl StateFile<'_> {
    /// Reads the file's section, if that is of this run. A file that is no checkpoint is refused, so that it is not
    /// overwritten. `mismatch` says what it means if it is of another run.
    fn read<T>(&self, mismatch: &str, read: impl FnOnce(&Section, Extensions) -> Result<T>) -> Result<Option<T>> {
        let name = self.path.display();
        let has_content = self.path.metadata().is_ok_and(|found| found.len() > 0);
        if !has_content {
            return Ok(None);
        }
        let input = Input::read(&[self.path.to_owned()], Wanted::only(&[Kind::State]), None)?;
        let section = input.get(Kind::State).map_err(|error| error.at(&name))?;
        let (head, extensions): (Head, _) = Extensions::read(section, &[CIRCUIT])?;
        if head.layout != self.layout {
            self.reporter.warn(format!("the checkpoint {name} belongs to {mismatch}"));
            return Ok(None);
        }
        self.reporter.detail(format!("going on from {name}"));
        read(section, extensions).map(Some)
    }
}

impl TransientCheckpoint for StateFile<'_> {
    fn load(&self) -> Result<Option<Progress>> {
        self.read("another case, mesh, tree or --time-tol, so the transient starts from rest", |section, extensions| {
            let mut progress: Progress = section.decode(1)?;
            progress.circuit = extensions.get(CIRCUIT, section)?;
            Ok(progress)
        })
    }

    fn save(&self, progress: &Progress) -> Result<()> {
        let mut writer = Output::open(Some(self.path))?.begin(Kind::State, &[], 2)?;
        let mut extensions = Extensions::default();
        extensions.add_required(CIRCUIT, progress.circuit.as_ref());
        writer.record(&extensions.after(&Head { layout: self.layout, newton_steps: 0 }))?;
        writer.value(progress)?;
        writer.finish()
    }
}

impl Checkpoint for StateFile<'_> {
    fn load(&self) -> Result<Option<PatchVectors>> {
        let mismatch = "another mesh or tree, or to other --subdomains, so Newton's method starts from zero";
        self.read(mismatch, |section, _| Ok(vectors::read(section, self.mesh, 1)?.remove(0)))
    }

    fn save(&self, newton_steps: usize, potential: &PatchVectors) -> Result<()> {
        let head = Head { layout: self.layout, newton_steps: newton_steps as u64 };
        vectors::write(Output::open(Some(self.path))?, Kind::State, &[], &encode(&head), &[potential])
    }
}
