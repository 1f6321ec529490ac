//! Real matrices and vectors in the Matrix Market format, as SciPy and Octave read and write it.
//!
//! No count in a file is trusted for an allocation: the caller says what shape it needs.

use crate::support::text::{excerpt, parse_number, read_text};
use crate::{Result, refuse};
use std::io::{self, Write};
use std::path::Path;

const MAX_BYTES: u64 = 16 << 30;

pub type Entry = (usize, usize, f64);

/// `entries` of a symmetric matrix must lie in its lower triangle.
pub fn write_sparse(out: &mut dyn Write, shape: [usize; 2], symmetric: bool, entries: &[Entry]) -> io::Result<()> {
    writeln!(out, "%%MatrixMarket matrix coordinate real {}", if symmetric { "symmetric" } else { "general" })?;
    writeln!(out, "{} {} {}", shape[0], shape[1], entries.len())?;
    entries.iter().try_for_each(|(row, column, value)| writeln!(out, "{} {} {value:e}", row + 1, column + 1))
}

/// An empty column stands for zeros.
pub fn write_columns(out: &mut dyn Write, rows: usize, columns: &[Vec<f64>]) -> io::Result<()> {
    writeln!(out, "%%MatrixMarket matrix array real general\n{rows} {}", columns.len())?;
    columns
        .iter()
        .try_for_each(|column| (0..rows).try_for_each(|row| writeln!(out, "{:e}", column.get(row).unwrap_or(&0.0))))
}

/// The entries, with both triangles of a symmetric matrix. A vector may come as a row.
fn parse(text: &str, shape: [usize; 2]) -> Result<Vec<Entry>> {
    let mut lines = (1..).zip(text.lines().map(str::trim)).filter(|line| !line.1.is_empty());
    let banner = lines.next().map_or(String::new(), |line| line.1.to_lowercase());
    let (sparse, symmetric) = match banner.split_whitespace().collect::<Vec<_>>()[..] {
        [
            "%%matrixmarket",
            "matrix",
            layout @ ("coordinate" | "array"),
            "real" | "integer" | "double",
            kind @ ("general" | "symmetric"),
        ] => (layout == "coordinate", kind == "symmetric"),
        _ => refuse!(
            "line 1: `{}` must announce a real matrix in Matrix Market format, general or symmetric",
            excerpt(&banner)
        ),
    };
    let mut records = lines.filter(|line| !line.1.starts_with('%'));
    let numbers = |(number, line): (usize, &str), count: usize| match line
        .split_whitespace()
        .map(parse_number)
        .collect::<Option<Vec<f64>>>()
    {
        Some(row) if row.len() == count => Ok((number, row)),
        _ => refuse!("line {number}: `{}` must be {count} finite number(s)", excerpt(line)),
    };
    let Some(head) = records.next() else { refuse!("the file ends before the size of the matrix") };
    let (number, size) = numbers(head, 2 + usize::from(sparse))?;
    let is_row = shape[1] == 1 && size[..2] == [1.0, shape[0] as f64];
    if (size[..2] != shape.map(|count| count as f64) && !is_row) || (symmetric && shape[0] != shape[1]) {
        refuse!(
            "line {number}: the size is {} x {}, but this mesh needs {} x {}",
            size[0],
            size[1],
            shape[0],
            shape[1]
        );
    }
    let mut places =
        (0..shape[1]).flat_map(|column| (if symmetric { column } else { 0 }..shape[0]).map(move |row| (row, column)));
    let (mut entries, mut count) = (Vec::new(), 0.0);
    for record in records {
        let (number, row) = numbers(record, if sparse { 3 } else { 1 })?;
        let index = |k: usize| {
            Some(row[k ^ usize::from(is_row)])
                .filter(|&at| at.fract() == 0.0 && at >= 1.0 && at <= shape[k] as f64)
                .map(|at| at as usize - 1)
        };
        let Some((i, j)) = (if sparse { index(0).zip(index(1)) } else { places.next() }) else {
            refuse!("line {number}: this entry lies outside the matrix; rows and columns count from 1");
        };
        entries.extend(
            [(i, j), (j, i)]
                .into_iter()
                .take(1 + usize::from(symmetric && i != j))
                .map(|(i, j)| (i, j, row[row.len() - 1])),
        );
        count += 1.0;
    }
    if if sparse { count != size[2] } else { places.next().is_some() } {
        refuse!("line {number}: the file has {count} entries, not as many as this line says; it may be cut short");
    }
    Ok(entries)
}

pub fn read(path: &Path, shape: [usize; 2]) -> Result<Vec<Entry>> {
    parse(&read_text(path, MAX_BYTES)?, shape).map_err(|error| error.at(path.display()))
}

pub fn read_columns(path: &Path, rows: usize, count: usize) -> Result<Vec<Vec<f64>>> {
    let mut columns = vec![vec![0.0; rows]; count];
    read(path, [rows, count])?.into_iter().for_each(|(row, column, value)| columns[column][row] += value);
    Ok(columns)
}

pub fn read_vector(path: &Path, rows: usize) -> Result<Vec<f64>> {
    Ok(read_columns(path, rows, 1)?.concat())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_layout_gives_the_same_matrix() {
        for body in [
            "array real general\n2 2\n1\n2\n2\n3",
            "array integer symmetric\n% note\n2 2\n1\n2\n3\n",
            "COORDINATE real symmetric\n\n2 2 3\n1 1 1\n2 1 2\n2\t2 3e0",
            "coordinate real general\n2 2 4\n2 2 3\n1 2 2\n2 1 2\n1 1 1",
        ] {
            let mut entries = parse(&format!("%%MatrixMarket matrix {body}"), [2, 2]).unwrap();
            entries.sort_by_key(|entry| (entry.0, entry.1));
            assert_eq!(entries, [(0, 0, 1.0), (0, 1, 2.0), (1, 0, 2.0), (1, 1, 3.0)], "{body}");
        }
    }

    #[test]
    fn a_wrong_file_is_refused_with_its_line() {
        for (body, words) in [
            ("array complex general\n2 2", "line 1"),
            ("array real general\n2 3", "line 2: the size is 2 x 3"),
            ("array real general\n2 2\n1\n2\n3", "cut short"),
            ("array real general\n2 2\n1\nnan", "line 4"),
            ("coordinate real general\n2 2 1\n0 1 5", "line 3: this entry lies outside"),
            ("coordinate real general\n2 2 99999999999999\n1 1 5", "has 1 entries"),
        ] {
            let message = parse(&format!("%%MatrixMarket matrix {body}"), [2, 2]).unwrap_err().message;
            assert!(message.contains(words), "{message}");
        }
    }
}
