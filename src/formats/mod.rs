//! Stage files: sections, and the types that are stored in them. `formats/` specifies them byte by byte.
//!
//! A checksum finds damage, but any program may write a section. So whatever is decoded is also checked,
//! far enough that no later stage can index out of range.

pub mod gauge;
pub mod input;
pub mod mesh;
pub mod output;
pub mod section;
pub mod solution;
pub mod system;

pub use input::Input;
pub use output::Output;
pub use section::{Kind, Parent, Section};

use crate::Result;
use crate::case::{Case, Document};
use crate::support::notes;
use serde::{Deserialize, Serialize};

/// The case, as the mesh, the system and the solution each carry it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StoredCase {
    pub toml: String,
    /// Every `--set KEY=VALUE` that went into it.
    pub settings: Vec<(String, String)>,
    /// Of this stage and all before it.
    pub warnings: Vec<String>,
}

impl StoredCase {
    pub fn new(case: &Case, inherited: &[String]) -> Self {
        let document = &case.document;
        Self {
            toml: document.to_stored(),
            settings: document.settings.clone(),
            warnings: notes::warnings_after(inherited),
        }
    }

    /// The case, with further `--set` changes.
    pub fn open(&self, settings: &[String]) -> Result<Case> {
        notes::already_said(&self.warnings);
        Document::from_stored(&self.toml, self.settings.clone())?.with(settings)?.check()
    }
}
