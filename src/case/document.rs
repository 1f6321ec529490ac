//! From the text of a case file and the command line's changes to its checked keys.

use super::bh_table;
use super::formula::{self, Formula, VectorFormula};
use super::keys::{Keys, Shape, TEXT_KEYS, Term};
use crate::support::text::{excerpt, read_text, suggest};
use crate::{Error, Result, refuse};
use indexmap::IndexMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use toml::{Table, Value};

const MAX_BYTES: u64 = 16 << 20;

/// A case as TOML, open to changes.
#[derive(Clone, Debug, Default)]
pub struct Document {
    table: Table,
    /// The file's name and text, to find the line of a key.
    file: Option<(String, String)>,
    /// The keys that the command line changed, each with the words that did it.
    changes: Vec<(Vec<String>, String)>,
    /// Every `--set KEY=VALUE` so far.
    pub settings: Vec<(String, String)>,
}

/// A case whose keys are all known and well typed.
#[derive(Clone, Debug)]
pub struct Case {
    pub keys: Keys,
    pub document: Document,
}

/// Splits `a.b[0]."c d"` into its steps.
fn steps(key: &str) -> Vec<String> {
    let parts = key.split('"').enumerate().flat_map(|(number, part)| match number % 2 {
        0 => part.split(['.', '[', ']']).map(str::trim).filter(|step| !step.is_empty()).collect(),
        _ => vec![part],
    });
    parts.map(str::to_owned).collect()
}

fn parse_table(text: &str, name: &str) -> Result<Table> {
    text.parse().map_err(|error: toml::de::Error| {
        let line = error.span().map_or(1, |span| line_of(text, span.start));
        let quoted = excerpt(text.lines().nth(line - 1).unwrap_or(""));
        Error::refused(format!(
            "{name}, line {line}: `{quoted}` is not valid TOML ({})",
            error.message().trim().replace('\n', "; ")
        ))
    })
}

fn line_of(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

impl Document {
    /// What `mesh-gen` is given: a built-in shape, a case file or a geometry file.
    pub fn from_source(source: &Path) -> Result<Self> {
        let (name, mut document) = (source.display().to_string(), Self::default());
        if Shape::NAMES.contains(&name.as_str()) {
            document.flag("SOURCE", "geometry.shape", name.into())?;
        } else if !source.exists() && source.extension().is_none() && source.components().count() == 1 {
            refuse!("`{name}` is neither a file nor a built-in shape; {}", suggest(&name, Shape::NAMES));
        } else if let Some(text) = Self::case_text(source)? {
            document.table = parse_table(&text, &name)?;
            document.anchor_paths(source.parent().unwrap_or(Path::new("")));
            document.file = Some((name, text));
        } else {
            document.flag("SOURCE", "geometry.file", name.into())?;
        }
        Ok(document)
    }

    /// The text, if the file is a case: it is called `.toml`, or its first record is a table or a key.
    fn case_text(source: &Path) -> Result<Option<String>> {
        if source.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")) {
            return read_text(source, MAX_BYTES).map(Some);
        }
        if !source.metadata().is_ok_and(|found| found.is_file() && found.len() <= 1 << 20) {
            return Ok(None);
        }
        let text = read_text(source, MAX_BYTES)?;
        let first = text.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with('#')).unwrap_or("");
        Ok((first.starts_with('[') || (first.starts_with(char::is_alphabetic) && first.contains('='))).then_some(text))
    }

    /// The case that a stage file carries.
    pub fn from_stored(text: &str, settings: Vec<(String, String)>) -> Result<Self> {
        Ok(Self { table: parse_table(text, "the stored case")?, settings, ..Self::default() })
    }

    pub fn to_stored(&self) -> String {
        self.table.to_string()
    }

    fn curve_files(&mut self) -> impl Iterator<Item = (&String, &mut Value)> {
        let regions = self.table.get_mut("regions").and_then(Value::as_table_mut).into_iter().flatten();
        regions
            .filter_map(|(name, region)| Some((name, region.get_mut("bh_curve")?)))
            .filter(|(_, curve)| curve.is_str())
    }

    /// Paths in a file are relative to it; those on the command line are relative to the working folder.
    fn anchor_paths(&mut self, folder: &Path) {
        let anchor = |value: &mut Value| {
            if let Value::String(path) = value {
                let written = folder.join(&path);
                let full = if written.exists() { written } else { folder.join(path.replace('\\', "/")) };
                *path = full.display().to_string();
            }
        };
        self.table.get_mut("geometry").and_then(|geometry| geometry.get_mut("file")).into_iter().for_each(anchor);
        self.curve_files().for_each(|(_, curve)| anchor(curve));
    }

    /// Applies each `--set KEY=VALUE`.
    pub fn with(mut self, settings: &[String]) -> Result<Self> {
        settings.iter().try_for_each(|setting| self.set(setting)).map(|()| self)
    }

    /// A value that is not TOML is taken as text.
    fn set(&mut self, setting: &str) -> Result<()> {
        let Some((key, text)) = setting.split_once('=').map(|(key, text)| (key.trim(), text.trim())) else {
            refuse!("--set {setting}: write KEY=VALUE, such as coils.main.current=2");
        };
        self.flag("--set", key, text.parse().unwrap_or_else(|_| text.into()))?;
        self.settings.retain(|earlier| earlier.0 != key);
        self.settings.push((key.to_owned(), text.to_owned()));
        Ok(())
    }

    /// Lets the flag `words` override a key.
    pub fn flag(&mut self, words: &str, key: &str, value: Value) -> Result<()> {
        let path = steps(key);
        if path.is_empty() || path.len() > 8 {
            refuse!("{words}: `{}` is not a key of the case file", excerpt(key));
        }
        if let [table, name] = &path[..]
            && table == "parameters"
        {
            let known = self.table.get(table).and_then(Value::as_table);
            if !known.is_some_and(|known| known.contains_key(name)) {
                refuse!(
                    "{words} {key}: the case has no such parameter; {}",
                    suggest(name, known.into_iter().flat_map(Table::keys).map(String::as_str))
                );
            }
        }
        let mut slot = self.table.entry(&path[0]).or_insert(Table::new().into());
        for (parent, step) in path.iter().zip(&path[1..]) {
            slot = match slot {
                Value::Table(table) => table.entry(step).or_insert(Table::new().into()),
                Value::Array(list) => match (list.len(), step.parse().ok().and_then(|at: usize| list.get_mut(at))) {
                    (_, Some(item)) => item,
                    (count, None) => refuse!("{words} {key}: `{parent}` is a list of {count} items, numbered from 0"),
                },
                _ => refuse!("{words} {key}: `{parent}` is a single value; set it as a whole"),
            };
        }
        *slot = value;
        self.changes.push((path, words.to_owned()));
        Ok(())
    }

    /// Applies `--dirichlet all|none|NAME,..`. An entry of the case that already has the right kind keeps its data.
    pub fn set_dirichlet(&mut self, list: &str) -> Result<()> {
        let names: Vec<&str> = list.split(',').map(str::trim).filter(|_| !["all", "none"].contains(&list)).collect();
        let wanted = |name: &str| if list == "all" || names.contains(&name) { "dirichlet" } else { "neumann" };
        let mut table = self.table.get("boundary").and_then(Value::as_table).cloned().unwrap_or_default();
        table.retain(|name, entry| {
            let keep = entry.get("kind").unwrap_or(entry).as_str() == Some(wanted(name));
            if !keep && entry.as_table().is_some_and(|entry| entry.len() > 1) {
                crate::support::notes::warn(format!(
                    "--dirichlet changes the kind of boundary `{name}`, so its data are dropped"
                ));
            }
            keep
        });
        for name in names.iter().copied().chain(["default"]) {
            table.entry(name).or_insert(wanted(name).into());
        }
        self.flag("--dirichlet", "boundary", table.into())
    }

    /// Names a key, with its line or the flag that set it.
    pub fn place(&self, path: &[impl AsRef<str>]) -> String {
        let path: Vec<&str> = path.iter().map(AsRef::as_ref).collect();
        let key = path.join(".");
        let touches = |changed: &[String]| changed.iter().zip(&path).all(|(a, b)| a == b);
        let change = self.changes.iter().rev().find(|change| touches(&change.0));
        match (change, self.line(&path)) {
            (Some((changed, words)), line) if changed.len() <= path.len() || line.is_none() => {
                format!("{words} ({key})")
            }
            (_, Some((name, line))) => format!("{name}, line {line}, {key}"),
            _ => self.file.as_ref().map_or(key.clone(), |(name, _)| format!("{name}, {key}")),
        }
    }

    fn line(&self, path: &[&str]) -> Option<(&str, usize)> {
        let (name, text) = self.file.as_ref()?;
        let root = toml::de::DeTable::parse(text).ok()?;
        let mut value = root.get_ref().get(*path.first()?)?;
        for &step in &path[1..] {
            let inner = value.get_ref();
            match inner.get(step).or_else(|| inner.get(step.parse::<usize>().ok()?)) {
                Some(next) => value = next,
                None => break,
            }
        }
        Some((name, line_of(text, value.span().start)))
    }

    /// Reads the BH tables into the case, works out the numbers, and checks keys and types.
    pub fn check(mut self) -> Result<Case> {
        let files: Vec<(String, PathBuf)> =
            self.curve_files().map(|(region, file)| (region.clone(), file.as_str().unwrap_or("").into())).collect();
        for (region, file) in files {
            let rows =
                bh_table::read(&file).map_err(|error| error.at(self.place(&["regions", &region, "bh_curve"])))?;
            self.table["regions"][&region]["bh_curve"] = rows.iter().map(|row| row.to_vec()).collect::<Vec<_>>().into();
        }
        let (mut numbers, mut parameters, mut faults) = (self.table.clone(), IndexMap::new(), Vec::new());
        for (name, value) in numbers.get_mut("parameters").and_then(Value::as_table_mut).into_iter().flatten() {
            let mut path = vec!["parameters".to_owned(), name.clone()];
            if formula::is_reserved(name) {
                refuse!("{}: formulas already know `{name}`; choose another name", self.place(&path));
            }
            evaluate(value, &mut path, &parameters, &mut faults);
            parameters.extend(
                value.as_float().or(value.as_integer().map(|whole| whole as f64)).map(|number| (name.clone(), number)),
            );
        }
        for (name, value) in &mut numbers {
            evaluate(value, &mut vec![name.clone()], &parameters, &mut faults);
        }
        let keys = serde_path_to_error::deserialize(Value::Table(numbers)).map_err(|error| {
            let step = |segment: &serde_path_to_error::Segment| segment.to_string().trim_matches(['[', ']']).to_owned();
            (error.path().iter().map(step).collect::<Vec<_>>(), error.inner().message().to_owned())
        });
        // A misspelt key is the better news about text that is no number, so it goes first.
        match (keys, faults.into_iter().next()) {
            (Ok(keys), None) => Ok(Case { keys, document: self }),
            (Err((path, message)), fault) if fault.is_none() || message.starts_with("unknown") => {
                refuse!("{}: {}", self.place(&path), reword(&message))
            }
            (_, fault) => {
                Err(fault.map_or(Error::refused("the case is unreadable"), |(path, error)| error.at(self.place(&path))))
            }
        }
    }
}

/// Replaces formulas that stand for numbers by their values.
fn evaluate(
    value: &mut Value,
    path: &mut Vec<String>,
    parameters: &IndexMap<String, f64>,
    faults: &mut Vec<(Vec<String>, Error)>,
) {
    let key = path.iter().rev().find(|step| step.parse::<usize>().is_err()).map_or("", String::as_str);
    let is_text = path[0] == "boundary" || (path[0] != "parameters" && TEXT_KEYS.contains(&key));
    let children: Vec<(String, &mut Value)> = match value {
        Value::Table(table) => table.iter_mut().map(|(name, child)| (name.clone(), child)).collect(),
        Value::Array(list) => list.iter_mut().enumerate().map(|(at, child)| (at.to_string(), child)).collect(),
        Value::Float(number) if !number.is_finite() => {
            return faults.push((path.clone(), Error::refused("the number must be finite")));
        }
        Value::Integer(number) if is_text && ["region", "terminals", "mirrors", "forces", "name"].contains(&key) => {
            return *value = number.to_string().into();
        }
        Value::String(text) if !is_text => {
            let constant = |formula: Formula| formula.constant().filter(|number| number.is_finite());
            return match Formula::parse(text, parameters).map(constant) {
                Ok(Some(number)) if number.fract() == 0.0 && number.abs() < 1e15 => *value = (number as i64).into(),
                Ok(Some(number)) => *value = number.into(),
                Ok(None) => faults.push((
                    path.clone(),
                    Error::refused(
                        "this must be finite and cannot depend on x, y or z; a vector is written as [0, 0, 1]",
                    ),
                )),
                Err(error) => faults.push((path.clone(), error)),
            };
        }
        _ => return,
    };
    for (step, child) in children {
        path.push(step);
        evaluate(child, path, parameters, faults);
        path.pop();
    }
}

/// Serde's message in the words of a case file.
fn reword(message: &str) -> String {
    let quoted: Vec<&str> = message.split('`').skip(1).step_by(2).collect();
    match (message.split(' ').take(2).collect::<Vec<_>>().as_slice(), quoted.as_slice()) {
        (["unknown", what], [word, known @ ..]) => {
            let what = if *what == "field" { "key" } else { "value" };
            format!("unknown {what} `{word}`; {}", suggest(word, known.iter().copied()))
        }
        (["missing", "field"], [word]) => format!("the key `{word}` is missing"),
        _ => {
            let plain = [
                ("usize", "a whole number, not negative"),
                ("f64", "a number"),
                ("tuple struct Vec3", "[x, y, z]"),
                ("a sequence", "a list"),
            ];
            plain.iter().fold(message.trim().to_owned(), |text, (from, to)| text.replace(from, to))
        }
    }
}

impl Case {
    /// Metres per unit of length.
    pub fn unit(&self) -> f64 {
        self.keys.geometry.unit.metres()
    }

    pub fn refusal(&self, path: &[&str], message: impl Display) -> Error {
        Error::refused(format!("{}: {message}", self.document.place(path)))
    }

    /// Refuses the key at `path` unless `holds`.
    pub fn require(&self, holds: bool, path: &[&str], message: impl Display) -> Result<()> {
        if holds { Ok(()) } else { Err(self.refusal(path, message)) }
    }

    pub fn formula(&self, terms: &Option<[Term; 3]>, path: &[&str]) -> Result<Option<VectorFormula>> {
        let compile = |terms| VectorFormula::new(terms, &self.keys.parameters, self.unit(), self.document.place(path));
        terms.as_ref().map(compile).transpose()
    }
}
