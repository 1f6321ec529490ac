//! The files of an exported folder that can be imported again, and how its tables are written.

use crate::formats::case::StoredSystemHead;
use cotree_support::escape::write_csv;
use cotree_support::os::atomic::write_below;
use cotree_support::text::read_text;
use cotree_support::{Error, PatchId, Result, Table};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::path::Path;

pub(crate) const VERTICES: &str = "vertices.csv";
pub(crate) const SYSTEM: &str = "system.json";
pub(crate) const TREE: &str = "tree.csv";
pub(crate) const CLASSES: &str = "classes.csv";
pub(crate) const SOLUTION: &str = "solution.json";
pub(crate) const VARYING: &str = "varying.json";
pub(crate) const CIRCUIT: &str = "circuit.json";
pub(crate) const MEANS: &str = "means.json";
pub(crate) const GAUGED_SOLUTION: &str = "gauged.solution.mtx";

/// Room for a number for each of some ten million patches.
const MAX_JSON_BYTES: u64 = 1 << 30;

/// What [`SYSTEM`] holds.
#[derive(Serialize, Deserialize)]
pub(crate) struct SystemSummary {
    #[serde(flatten)]
    pub head: StoredSystemHead,
    /// The reluctivities by which the preconditioner is scaled.
    pub coefficients: Table<PatchId, f64>,
}

/// `part` is `matrix`, `mass`, `loads` or `dirichlet`.
pub(crate) fn system_file(patch: PatchId, part: &str) -> String {
    format!("system/patch-{patch}.{part}.mtx")
}

pub(crate) fn solution_file(patch: PatchId) -> String {
    format!("solution/patch-{patch}.mtx")
}

pub(crate) fn electric_file(patch: PatchId) -> String {
    format!("solution/patch-{patch}.electric.mtx")
}

pub(crate) fn write_table<const COLUMNS: usize>(
    folder: &Path,
    name: &str,
    header: [&str; COLUMNS],
    rows: impl IntoIterator<Item = [String; COLUMNS]>,
) -> Result<()> {
    let lines = std::iter::once(header.map(str::to_owned)).chain(rows);
    write_below(folder, name, |out| write_csv(out, lines.map(Vec::from)))
}

pub(crate) fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let text = read_text(path, MAX_JSON_BYTES)?;
    serde_json::from_str(&text).map_err(|error| Error::refused(error.to_string()).at(path.display()))
}
