//! CSV files with a header, as programs and spreadsheets save them.

use crate::support::text::{excerpt, parse_number, read_text, suggest};
use crate::{Error, Result, refuse};
use std::path::Path;

const MAX_BYTES: u64 = 4 << 30;

const DELIMITERS: [u8; 4] = *b"|\t;,";

pub struct Table {
    name: String,
    pub header: Vec<String>,
    pub rows: Vec<csv::StringRecord>,
    decimal_comma: bool,
}

impl Table {
    /// The header is the first row that has the column `key`. Titles may stand above it.
    pub fn read(path: &Path, key: &str) -> Result<Self> {
        let is_stdin = path == Path::new("-");
        let name = if is_stdin { "standard input".to_owned() } else { path.display().to_string() };
        Self::parse(name, &read_text(if is_stdin { Path::new("/dev/stdin") } else { path }, MAX_BYTES)?, key)
    }

    /// Empty rows are skipped, and so are repeats of the header, which `cat` of several reports leaves.
    fn parse(name: String, text: &str, key: &str) -> Result<Self> {
        let key = key.to_lowercase();
        let is_key = |cell: &str| unguarded(cell.trim().trim_matches('"')).to_lowercase() == key;
        let telling = || text.lines().take(100).filter(|line| line.contains(char::is_alphanumeric));
        let first =
            telling().find(|line| line.split(DELIMITERS.map(char::from)).any(is_key)).or_else(|| telling().next());
        let unquoted: String = first.unwrap_or("").split('"').step_by(2).collect();
        let delimiter =
            DELIMITERS.into_iter().max_by_key(|&mark| unquoted.matches(char::from(mark)).count()).unwrap_or(b',');
        let mut builder = csv::ReaderBuilder::new();
        let reader = builder
            .has_headers(false)
            .flexible(true)
            .trim(csv::Trim::All)
            .delimiter(delimiter)
            .from_reader(text.as_bytes());
        let mut rows: Vec<csv::StringRecord> = reader
            .into_records()
            .collect::<csv::Result<_>>()
            .map_err(|error| Error::refused(format!("{name}: {error}")))?;
        rows.retain(|row| row.iter().any(|cell| !cell.is_empty()));
        rows.drain(..rows.iter().position(|row| row.iter().any(is_key)).unwrap_or(0));
        let Some(header) = rows.first().cloned() else { refuse!("{name} is empty; it needs a header and rows") };
        rows.retain(|row| *row != header);
        let table = Self {
            name,
            header: header.iter().map(|cell| unguarded(cell).to_owned()).collect(),
            rows,
            decimal_comma: delimiter != b',',
        };
        match table.rows.iter().find(|row| row.iter().skip(header.len()).any(|cell| !cell.is_empty())) {
            Some(row) => Err(table.fault(row, "the row has more cells than the header")),
            None => Ok(table),
        }
    }

    pub fn fault(&self, row: &csv::StringRecord, message: impl std::fmt::Display) -> Error {
        Error::refused(format!("{}, line {}: {message}", self.name, row.position().map_or(0, csv::Position::line)))
    }

    pub fn column(&self, name: &str) -> Result<usize> {
        let exact = self.header.iter().position(|own| own == name);
        match exact.or_else(|| self.header.iter().position(|own| own.to_lowercase() == name.to_lowercase())) {
            Some(column) => Ok(column),
            None => refuse!(
                "{} has no column `{name}`; {}",
                self.name,
                suggest(name, self.header.iter().map(String::as_str))
            ),
        }
    }

    pub fn text(row: &csv::StringRecord, column: usize) -> &str {
        unguarded(row.get(column).unwrap_or(""))
    }

    pub fn number(&self, row: &csv::StringRecord, column: usize) -> Result<f64> {
        let text = Self::text(row, column);
        let number =
            parse_number(text).or_else(|| parse_number(&text.replace(',', ".")).filter(|_| self.decimal_comma));
        number.ok_or_else(|| {
            self.fault(row, format!("`{}` in column `{}` is not a number", excerpt(text), self.header[column]))
        })
    }
}

/// Without the apostrophe that keeps a spreadsheet from running a cell.
fn unguarded(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| rest.starts_with(['=', '+', '-', '@'])).unwrap_or(cell)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_dialect_gives_the_same_table() {
        for text in [
            "x,y\n1,2.5\n",
            "\nsep=;\nX;Y\n;\n1;2,5",
            "\"x\"\t\"y\"\t\n1\t 2.5 \t\n\n",
            "x,y\n1,2.5\nx,y\n",
            "A title, with commas, even\nx;y\n1;2.5",
        ] {
            let table = Table::parse("t".into(), text, "x").unwrap();
            assert_eq!(table.rows.len(), 1, "{text}");
            assert_eq!(table.number(&table.rows[0], table.column("y").unwrap()).unwrap(), 2.5, "{text}");
        }
    }
}
