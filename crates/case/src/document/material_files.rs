//! The files of a case's materials: BH tables, loss tables, and a file of `[materials]`. Their content takes the place of their names,
//! so that later stages need no file.

use super::{Document, MAX_BYTES, anchored, home_of, parse_table};
use crate::materials::Per;
use crate::{bh_table, loss_table};
use cotree_support::text::read_text;
use cotree_support::{Reporter, Result, refuse};
use std::path::Path;
use toml::{Table, Value};

const MATERIALS: &str = "materials";
const CURVE: &[&str] = &["bh_curve"];
const LOSSES: &[&str] = &["core_loss", "table"];

/// The path of each key that names a table, with that name.
fn named_tables(case: &Table) -> Vec<(Vec<String>, String)> {
    let mut found = Vec::new();
    for section in [MATERIALS, "regions"] {
        for (name, entry) in case.get(section).and_then(Value::as_table).into_iter().flatten() {
            for steps in [CURVE, LOSSES] {
                if let Some(Value::String(file)) = steps.iter().try_fold(entry, |value, step| value.get(step)) {
                    let path = [&[section, name], steps].concat().into_iter().map(str::to_owned).collect();
                    found.push((path, file.clone()));
                }
            }
        }
    }
    found
}

fn value_at<'a>(case: &'a mut Table, path: &[String]) -> &'a mut Value {
    path[1..].iter().fold(&mut case[&path[0]], |value, step| &mut value[step])
}

/// Makes the names relative to the working folder.
pub(super) fn anchor(case: &mut Table, folder: &Path) {
    for (path, file) in named_tables(case) {
        *value_at(case, &path) = anchored(&file, folder).into();
    }
    if let Some(Value::String(file)) = case.get_mut(MATERIALS) {
        *file = anchored(file, folder);
    }
}

/// Its tables may be called `[NAME]`, or `[materials.NAME]` as in a case.
fn read_materials(file: &str) -> Result<Value> {
    let mut tables = parse_table(&read_text(Path::new(file), MAX_BYTES)?, file)?;
    if !(tables.len() == 1 && tables.get(MATERIALS).is_some_and(Value::is_table)) {
        tables = Table::from_iter([(MATERIALS.to_owned(), Value::Table(tables))]);
    }
    anchor(&mut tables, home_of(Path::new(file)));
    Ok(tables[MATERIALS].clone())
}

impl Document {
    pub(super) fn material_files(&self) -> Vec<String> {
        let tables = named_tables(&self.table).into_iter().map(|(_, file)| file);
        self.text_at(&[MATERIALS]).map(str::to_owned).into_iter().chain(tables).collect()
    }

    /// `path` leads to the key `table`. A unit that the file states goes into the key `per`.
    fn embed_losses(&mut self, path: &[String], file: &Path) -> Result<()> {
        let table = loss_table::read(file)?;
        let law = value_at(&mut self.table, &path[..path.len() - 1]);
        law["table"] = Vec::from_iter(table.rows.into_iter().map(Vec::from)).into();
        if let Some((keys, per)) = law.as_table_mut().zip(table.per) {
            let word = Value::from(if per == Per::Kilogram { "kg" } else { "m^3" });
            if keys.insert("per".to_owned(), word.clone()).is_some_and(|given| given != word) {
                refuse!("{} has its losses per {word}; remove the key `per`", file.display());
            }
        }
        Ok(())
    }

    pub(crate) fn embed_materials(&mut self, reporter: &Reporter) -> Result<()> {
        if let Some(file) = self.text_at(&[MATERIALS]) {
            self.table[MATERIALS] = read_materials(file).map_err(|error| error.at(self.place(&[MATERIALS])))?;
        }
        for (path, file) in named_tables(&self.table) {
            let outcome = if path[2..] == *CURVE {
                bh_table::read(Path::new(&file), reporter).map(|points| {
                    let rows = Vec::from_iter(points.iter().map(|point| vec![point.b, point.h]));
                    *value_at(&mut self.table, &path) = rows.into();
                })
            } else {
                self.embed_losses(&path, Path::new(&file))
            };
            outcome.map_err(|error| error.at(self.place(&path)))?;
        }
        Ok(())
    }
}
