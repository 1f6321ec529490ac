//! Files that an installed `gmsh` meshes: scripts and STEP files.

use super::{script, step};
use crate::{Group, Multipatch};
use cotree_model::Model;
use cotree_support::{PatchId, Reporter, Result};
use std::path::Path;

#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    Geo,
    Step,
}

impl Source {
    /// By its extension, since a script may begin in any way.
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_lowercase().as_str() {
            "geo" => Some(Self::Geo),
            "step" | "stp" => Some(Self::Step),
            _ => None,
        }
    }
}

/// Whether the regions of a case are the solids of a STEP file.
pub fn has_step_solids(model: &Model) -> bool {
    model.geometry.patch_files().iter().any(|file| Source::of(Path::new(file)) == Some(Source::Step))
}

/// The place of the region that `solid2` and the like stand for, whatever else its solid is called.
pub fn numbered_solid(name: &str, regions: &[Group<PatchId>]) -> Option<usize> {
    let number = step::names::number_in(name)?;
    regions.iter().position(|region| region.number == number && region.name != "air")
}

pub fn mesh(path: &Path, source: Source, model: &Model, reporter: &Reporter) -> Result<Multipatch> {
    match source {
        Source::Geo => script::mesh(path, model, reporter),
        Source::Step => step::mesh(path, model, reporter),
    }
}
