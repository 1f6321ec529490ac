//! Refuses outputs that would destroy an input or each other, before anything is written.

use cotree_case::{bh_table, is_a_case};
use cotree_model::Model;
use cotree_support::os::destination::{Destination, Identity};
use cotree_support::os::streams::has_other_hard_links;
use cotree_support::{Reporter, Result, refuse};
use std::path::{Path, PathBuf};

/// Stands for standard input or output.
const STANDARD: &str = "-";

pub(crate) fn is_standard_stream(path: &Path) -> bool {
    path == Path::new(STANDARD)
}

/// All that a command will write.
pub(crate) struct Outputs<'a> {
    paths: Vec<&'a Path>,
}

fn describe(output: &Path) -> String {
    if is_standard_stream(output) { "the file on standard output".to_owned() } else { output.display().to_string() }
}

fn identity_of_output(path: &Path) -> Option<Identity> {
    if is_standard_stream(path) { Identity::of_stream(std::io::stdout()) } else { Identity::of(path) }
}

fn identity_of_input(path: &Path) -> Option<Identity> {
    let identity = if is_standard_stream(path) { Identity::of_stream(std::io::stdin()) } else { Identity::of(path) };
    identity.filter(|identity| matches!(identity, Identity::Existing { .. }))
}

impl<'a> Outputs<'a> {
    /// Without `main`, the main output is standard output.
    pub(crate) fn new(main: &'a Option<PathBuf>, others: &[&'a Option<PathBuf>]) -> Self {
        let mut paths = vec![main.as_deref().unwrap_or(Path::new(STANDARD))];
        paths.extend(others.iter().filter_map(|path| path.as_deref()));
        Self { paths }
    }

    pub(crate) fn of(files: &'a [PathBuf]) -> Self {
        Self { paths: files.iter().map(PathBuf::as_path).collect() }
    }

    pub(crate) fn and(self, more: Self) -> Self {
        Self { paths: [self.paths, more.paths].concat() }
    }

    /// Without standard output.
    pub(crate) fn paths(&self) -> impl Iterator<Item = &Path> {
        self.paths.iter().copied().filter(|path| !is_standard_stream(path))
    }

    /// No output may be an input or another output, under any name.
    pub(crate) fn check(&self, inputs: &[&Path], reporter: &Reporter) -> Result<()> {
        self.spare(inputs)?;
        self.are_apart()?;
        for &path in &self.paths {
            if let Some(file) = replaced_file(path) {
                if is_a_case(&file) {
                    refuse!(
                        "{} is a case file, and the output would replace it; write to another file",
                        describe(path)
                    );
                }
                if has_other_hard_links(&file) {
                    reporter.warn_in_passing(&format!(
                        "{} has other hard links, which keep its old content",
                        describe(path)
                    ));
                }
            }
        }
        Ok(())
    }

    pub(crate) fn are_apart(&self) -> Result<()> {
        let identities: Vec<Option<Identity>> = self.paths.iter().map(|path| identity_of_output(path)).collect();
        for (place, &path) in self.paths.iter().enumerate() {
            if identities[place].is_some() && identities[..place].contains(&identities[place]) {
                refuse!("{} would get two of the outputs; give each a file of its own", describe(path));
            }
        }
        Ok(())
    }

    pub(crate) fn spare(&self, inputs: &[&Path]) -> Result<()> {
        let inputs: Vec<Identity> = inputs.iter().filter_map(|path| identity_of_input(path)).collect();
        for &path in &self.paths {
            if identity_of_output(path).is_some_and(|output| inputs.contains(&output)) {
                refuse!("{} is both an input and the output; write to another file", describe(path));
            }
        }
        Ok(())
    }

    /// Later stages never open the files that a case was made from, but a slip must not cost the user those either.
    /// The case holds its BH tables and not their names, so those are known by their content.
    pub(crate) fn spare_sources_of(&self, case: &Model) -> Result<()> {
        for file in case.geometry.files().chain(case.circuit.iter().flat_map(|circuit| &circuit.file)) {
            self.spare(&[Path::new(file)])?;
        }
        for (region, entry) in case.regions.iter().filter(|(_, entry)| !entry.bh_table.is_empty()) {
            for &path in &self.paths {
                let table = replaced_file(path).and_then(|file| bh_table::read(&file, &Reporter::quiet()).ok());
                if table.is_some_and(|points| points == entry.bh_table) {
                    refuse!("{} is the BH table of region `{region}`; write to another file", describe(path));
                }
            }
        }
        self.spare(&Vec::from_iter(case.caption.paths.iter().map(Path::new)))
    }
}

/// The existing file that an output would replace.
fn replaced_file(output: &Path) -> Option<PathBuf> {
    match Destination::of(output) {
        Destination::File(file) if !is_standard_stream(output) && file.is_file() => Some(file),
        _ => None,
    }
}
