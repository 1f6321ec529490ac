//! A case as TOML: where it comes from, and the files that it names.

mod changes;
mod material_files;
mod netlist_file;
mod places;

use cotree_model::{MAX_GEOMETRY_BYTES, Model, Origin, Shape};
use cotree_support::os::destination::Destination;
use cotree_support::text::{decode, excerpt, read_bytes, read_text, suggest};
use cotree_support::{Error, Reporter, Result, refuse};
use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;
use toml::{Table, Value};

/// Far more than any case needs, even with its BH tables written into it.
const MAX_BYTES: u64 = 16 << 20;

/// A larger file that is not called `.toml` is taken for a geometry without a look at it.
const MAX_UNMARKED_BYTES: u64 = 1 << 20;

/// A case as TOML, open to changes.
#[derive(Clone, Debug, Default)]
pub struct Document {
    table: Table,
    file: Option<CaseFile>,
    piped_geometry: Option<PipedGeometry>,
    changes: Vec<Change>,
    /// The file whose text has taken its place under `circuit.netlist`.
    netlist_file: Option<String>,
    /// The key and the value of every `--set KEY=VALUE` so far.
    pub settings: Vec<(String, String)>,
}

/// It is kept to find the line of a key.
#[derive(Clone, Debug)]
struct CaseFile {
    name: String,
    text: String,
}

#[derive(Clone, Debug)]
struct PipedGeometry {
    name: String,
    bytes: Arc<[u8]>,
}

/// A key that the command line changed.
#[derive(Clone, Debug)]
struct Change {
    path: Vec<String>,
    flag: String,
}

/// The line, from 1, in which a byte lies.
fn line_of(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

fn parse_table(text: &str, name: &str) -> Result<Table> {
    let error: toml::de::Error = match text.parse() {
        Ok(table) => return Ok(table),
        Err(error) => error,
    };
    let line = error.span().map_or(1, |span| line_of(text, span.start));
    let quoted = excerpt(text.lines().nth(line - 1).unwrap_or(""));
    let reason = error.message().trim().replace('\n', "; ");
    Err(Error::refused(format!("{name}, line {line}: `{quoted}` is not valid TOML ({reason})")))
}

/// What a source holds.
enum Content {
    Model(String),
    /// Its bytes, if it is a pipe and cannot be read again.
    Geometry(Option<Arc<[u8]>>),
}

/// A case is called `.toml`, or it begins like one.
fn content(source: &Path) -> Result<Content> {
    if source.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")) {
        return read_text(source, MAX_BYTES).map(Content::Model);
    }
    // A script for Gmsh may begin like TOML.
    if source.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("geo")) {
        return Ok(Content::Geometry(None));
    }
    let Ok(found) = source.metadata() else { return Ok(Content::Geometry(None)) };
    if found.is_file() && found.len() > MAX_UNMARKED_BYTES {
        return Ok(Content::Geometry(None));
    }
    let bytes = read_bytes(source, MAX_GEOMETRY_BYTES)?;
    let text = if bytes.len() as u64 <= MAX_BYTES { decode(&bytes) } else { String::new() };
    if begins_like_toml(&text) {
        return Ok(Content::Model(text));
    }
    Ok(Content::Geometry((!found.is_file()).then(|| bytes.into())))
}

/// Whether a regular file is a case, by its content.
pub fn is_a_case(file: &Path) -> bool {
    let Ok(Content::Model(text)) = content(file) else { return false };
    parse_table(&text, "").is_ok_and(|table| table.contains_key("geometry"))
}

/// The folder that a case's own paths start from. A pipe has none, and leaves them to the working folder.
fn home_of(source: &Path) -> &Path {
    match Destination::of(source) {
        Destination::File(_) => source.parent().unwrap_or(Path::new("")),
        Destination::Stream => Path::new(""),
    }
}

/// Whether the first line that is no comment opens a table or sets a key.
fn begins_like_toml(text: &str) -> bool {
    let mut lines = text.lines().map(str::trim);
    let Some(first) = lines.find(|line| !line.is_empty() && !line.starts_with('#')) else { return false };
    first.starts_with('[') || (first.starts_with(char::is_alphabetic) && first.contains('='))
}

/// A path as seen from the working folder. Backslashes part folders, unless a file has them in its name.
fn anchored(path: &str, folder: &Path) -> String {
    let as_written = folder.join(path);
    let full = if as_written.exists() { as_written } else { folder.join(path.replace('\\', "/")) };
    full.display().to_string()
}

impl Document {
    /// What `mesh-gen` is given: a built-in shape, a case file or a geometry file.
    pub fn from_source(source: &Path) -> Result<Self> {
        let source =
            if source == Path::new("-") { Path::new(cotree_support::os::streams::STANDARD_INPUT) } else { source };
        let name = source.display().to_string();
        let is_bare_word = source.extension().is_none() && source.components().count() == 1;
        let mut document = Self::default();
        if Shape::NAMES.contains(&name.as_str()) {
            document.flag("SOURCE", "geometry.shape", name.into())?;
        } else if is_bare_word && !source.exists() {
            refuse!("`{name}` is neither a file nor a built-in shape; {}", suggest(&name, Shape::NAMES));
        } else {
            match content(source)? {
                Content::Model(text) => {
                    document.table = parse_table(&text, &name)?;
                    document.anchor_paths(home_of(source));
                    document.file = Some(CaseFile { name, text });
                }
                Content::Geometry(piped) => {
                    document.flag("SOURCE", "geometry.file", name.clone().into())?;
                    document.piped_geometry = piped.map(|bytes| PipedGeometry { name, bytes });
                }
            }
        }
        Ok(document)
    }

    /// A case that is in no file. Messages call it by `name`.
    pub fn from_text(name: &str, text: &str) -> Result<Self> {
        let file = CaseFile { name: name.to_owned(), text: text.to_owned() };
        Ok(Self { table: parse_table(text, name)?, file: Some(file), ..Self::default() })
    }

    /// The case that a stage file carries.
    pub fn from_stored(text: &str, settings: Vec<(String, String)>) -> Result<Self> {
        Ok(Self { table: parse_table(text, "the stored case")?, settings, ..Self::default() })
    }

    /// The case of a model as a stage file would carry it, so that it can be changed and compiled again.
    pub fn of(model: &Model) -> Result<Self> {
        Self::from_stored(&model.origin.text(), model.origin.settings().to_vec())
    }

    /// A model after some `--set KEY=VALUE`.
    pub fn changed(model: &Model, settings: &[String], reporter: &Reporter) -> Result<Model> {
        if settings.is_empty() { Ok(model.clone()) } else { Self::of(model)?.with(settings)?.check(reporter) }
    }

    /// The value of a key, if it is written as text.
    pub(crate) fn text_at(&self, path: &[&str]) -> Option<&str> {
        let (first, further) = path.split_first()?;
        let mut value = self.table.get(*first)?;
        for step in further {
            value = value.get(step).or_else(|| value.get(step.parse::<usize>().ok()?))?;
        }
        value.as_str()
    }

    pub fn to_stored(&self) -> String {
        self.table.to_string()
    }

    pub(super) fn table(&self) -> &Table {
        &self.table
    }

    /// The case file, and those of its materials, tables and netlist.
    pub(crate) fn own_files(&self) -> Vec<String> {
        let case_file = self.file.iter().map(|file| file.name.clone()).filter(|name| Path::new(name).is_file());
        case_file.chain(self.material_files()).chain(self.named_netlist().map(str::to_owned)).collect()
    }

    /// Paths in a file are relative to it; those on the command line are relative to the working folder.
    fn anchor_paths(&mut self, folder: &Path) {
        let files = match self.table.get_mut("geometry").and_then(|geometry| geometry.get_mut("file")) {
            Some(Value::Array(files)) => files.as_mut_slice(),
            Some(file) => std::slice::from_mut(file),
            None => &mut [],
        };
        for file in files {
            if let Value::String(path) = file {
                *path = anchored(path, folder);
            }
        }
        let parts = self.table.get_mut("geometry").and_then(|geometry| geometry.get_mut("parts")?.as_array_mut());
        for part in parts.into_iter().flatten() {
            for key in ["dxf", "step"] {
                if let Some(Value::String(path)) = part.get_mut(key).and_then(|keys| keys.get_mut("file")) {
                    *path = anchored(path, folder);
                }
            }
        }
        material_files::anchor(&mut self.table, folder);
        if let Some(path) = self.named_netlist() {
            self.table["circuit"]["netlist"] = anchored(path, folder).into();
        }
    }
}

impl Origin for Document {
    fn place(&self, path: &[&str]) -> String {
        Self::place(self, path)
    }

    fn text(&self) -> String {
        self.to_stored()
    }

    fn settings(&self) -> &[(String, String)] {
        &self.settings
    }

    fn file(&self, name: &str) -> Result<Cow<'_, [u8]>> {
        match &self.piped_geometry {
            Some(piped) if piped.name == name => Ok(Cow::Borrowed(&piped.bytes)),
            _ => read_bytes(Path::new(name), MAX_GEOMETRY_BYTES).map(Cow::Owned),
        }
    }

    fn at_level(&self, level: usize) -> Result<Arc<dyn Origin>> {
        let mut document = self.clone();
        if self.table.get("mesh").and_then(|mesh| mesh.get("find_symmetry")).is_none() {
            document.flag("--find-symmetry", "mesh.find_symmetry", true.into())?;
        }
        document.flag("--level", "mesh.level", (level as i64).into())?;
        Ok(Arc::new(document))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_case_is_told_from_a_geometry_by_its_first_record() {
        for case in ["# remark\n\n[mesh]", "mesh.degree = 2"] {
            assert!(begins_like_toml(case), "{case}");
        }
        for geometry in ["# nurbs mesh v.2.1\n3 3 1", "<?xml version=\"1.0\"?>", "$MeshFormat", ""] {
            assert!(!begins_like_toml(geometry), "{geometry}");
        }
    }

    #[test]
    fn a_table_beside_the_case_is_embedded_in_it() {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("steel.csv"), "H,B\n100,0.5\n2500,1.5\n").unwrap();
        std::fs::write(folder.path().join("case.toml"), "regions.core.bh_curve = 'steel.csv'").unwrap();
        let mut document = Document::from_source(&folder.path().join("case.toml")).unwrap();
        document.embed_materials(&Reporter::quiet()).unwrap();
        assert_eq!(document.table, "regions.core.bh_curve = [[0.5, 100.0], [1.5, 2500.0]]".parse().unwrap());
    }
}
