//! BH tables as people have them: any separator, either column order, units in the header.

use super::MU_0;
use super::bh_curve::{first_fall, is_plausible};
use super::bh_labels::{self, ADVICE};
use crate::support::notes;
use crate::support::text::{excerpt, parse_number, read_text, rounded};
use crate::{Result, refuse};
use std::path::Path;

const MAX_BYTES: u64 = 16 << 20;

/// A line number, and `[B, H]` in SI units.
type Rows = Vec<(usize, [f64; 2])>;

#[derive(Clone, Copy)]
struct Dialect {
    /// A blank stands for any run of blanks.
    separator: char,
    decimal: char,
}

impl Dialect {
    fn cells(self, line: &str) -> Vec<String> {
        let (mut cells, mut quoted) = (vec![String::new()], false);
        for c in line.split(['#', '!', '%']).next().unwrap_or("").chars() {
            match cells.last_mut() {
                _ if c == '"' => quoted = !quoted,
                Some(cell) if quoted || !(c == self.separator || (self.separator == ' ' && c.is_whitespace())) => {
                    cell.push(c)
                }
                _ => cells.push(String::new()),
            }
        }
        let cells = cells.iter().map(|cell| cell.trim().to_owned()).skip_while(String::is_empty);
        cells.filter(|cell| self.separator != ' ' || !cell.is_empty()).collect()
    }

    /// A number, whose whole part may be grouped in threes.
    fn number(self, cell: &str) -> Option<f64> {
        let (whole, fraction) = cell.split_once(self.decimal).map_or((cell, None), |(whole, rest)| (whole, Some(rest)));
        let groups: Vec<&str> = whole.split(['.', ',', '\'', '\u{2019}', ' ', '\u{a0}', '\u{202f}']).collect();
        let leads = (1..=3).contains(&groups[0].len()) && !groups[0].starts_with('0');
        let grouped = groups.len() == 1 || (leads && groups[1..].iter().all(|group| group.len() == 3));
        grouped.then(|| {
            parse_number(&(groups.concat() + &fraction.map_or(String::new(), |digits| format!(".{digits}"))))
        })?
    }

    /// The numbers of a line. Remarks may follow in further cells, unless blanks part them: that would be a title.
    fn row(self, line: &str) -> Option<Vec<f64>> {
        let cells = self.cells(line);
        let row: Vec<f64> = cells.iter().map_while(|cell| self.number(cell)).collect();
        let is_remark =
            |cell: &String| self.separator != ' ' && (cell.is_empty() || cell.starts_with(char::is_alphabetic));
        (row.len() >= 2 && cells[row.len()..].iter().all(is_remark)).then_some(row)
    }

    /// The dialects that read the most lines.
    fn likeliest(lines: &[(usize, &str)]) -> Vec<Self> {
        let all = [' ', ';', '\t', '|', ',']
            .into_iter()
            .flat_map(|separator| ['.', ','].map(|decimal| Self { separator, decimal }));
        let possible = all.filter(|d| d.separator != d.decimal || lines.iter().any(|line| line.1.contains('"')));
        let score = |dialect: Self| lines.iter().take(500).filter(|line| dialect.row(line.1).is_some()).count();
        let scored: Vec<(Self, usize)> = possible.map(|dialect| (dialect, score(dialect))).collect();
        let best = scored.iter().map(|own| own.1).max();
        scored.into_iter().filter(|own| Some(own.1) == best).map(|own| own.0).collect()
    }
}

/// The lines of the one saturating material of a FEMM model, or else all lines.
fn table_lines(text: &str) -> Result<Vec<(usize, &str)>> {
    let lines: Vec<(usize, &str)> = (1..).zip(text.lines()).map(|(number, line)| (number, line.trim())).collect();
    let opens = |line: &str| {
        line.to_lowercase().starts_with("<bhpoints>")
            && line.rsplit('=').next().is_some_and(|count| count.trim() != "0")
    };
    let starts: Vec<usize> = (0..lines.len()).filter(|&at| opens(lines[at].1)).collect();
    let lines = match starts[..] {
        [] => lines,
        [start] => {
            let fill = lines[..start].iter().rev().find_map(|line| {
                parse_number(line.1.to_lowercase().strip_prefix("<lamfill>")?.trim_matches([' ', '=', '\t']))
            });
            if let Some(fill) = fill.filter(|&fill| fill != 1.0) {
                notes::warn(format!(
                    "the lamination fill factor {fill} of the FEMM material is not applied to its BH curve"
                ));
            }
            lines[start + 1..].iter().copied().take_while(|line| !line.1.starts_with('<')).collect()
        }
        [first, second, ..] => refuse!(
            "lines {} and {} both begin a BH table; copy the one you mean to its own file",
            first + 1,
            second + 1
        ),
    };
    Ok(lines.into_iter().filter(|line| line.1.contains(char::is_alphanumeric)).collect())
}

/// Whether a line that is no row is a spoilt one, rather than a title or a remark.
fn is_spoilt(line: &str, dialect: Dialect) -> bool {
    let lead = line.trim_start_matches(|c: char| !c.is_alphanumeric() && !"#%!/.".contains(c));
    let first = dialect.cells(lead).into_iter().next().unwrap_or_default();
    lead.starts_with(['0', '.'])
        || (lead.starts_with(char::is_numeric)
            && (dialect.separator != ' ' && dialect.number(&first).is_some() && first != lead
                || first.contains(dialect.decimal)))
}

fn parse(lines: &[(usize, &str)], dialect: Dialect) -> Result<Rows> {
    let numbers: Vec<Option<Vec<f64>>> = lines.iter().map(|line| dialect.row(line.1)).collect();
    let (Some(first), Some(last)) =
        (numbers.iter().position(Option::is_some), numbers.iter().rposition(Option::is_some))
    else {
        refuse!("no line holds a pair of numbers; a BH table has one row of B and H per line");
    };
    let (start, width) = (lines[first].0, numbers.iter().flatten().map(Vec::len).max().unwrap_or(2));
    let below_header = lines[..first].iter().rposition(|line| bh_labels::is_header(line.1)).map_or(0, |at| at + 1);
    let (mut rows, mut text) = (Vec::new(), Vec::new());
    let misfit = |(number, line): (usize, &str)| {
        refuse!("line {number}: `{}` is not a row of numbers like the others", excerpt(line))
    };
    for (at, (&line, row)) in lines.iter().zip(numbers).enumerate() {
        let is_text = match at {
            _ if at < first => at < below_header || !is_spoilt(line.1, dialect),
            _ if at > last => !is_spoilt(line.1, dialect) && !line.1.starts_with(char::is_numeric),
            _ => line.1.starts_with(['#', '%', '!', '/']) || lines[..first].iter().any(|header| header.1 == line.1),
        };
        match row {
            Some(row) => rows.push((line, row)),
            None if is_text => text.push(line),
            None => return misfit(line),
        }
    }
    let has_index = width > 2 && rows.windows(2).all(|pair| pair[1].1[0] == pair[0].1[0] + 1.0);
    let header = bh_labels::read(&text, width, has_index)?;
    // Only a separator shows that it is the last cells of a short row that are empty.
    let needed = header.columns.filter(|_| dialect.separator != ' ').map_or(width, |[b, h]| b.max(h) + 1);
    if let Some(short) = rows.iter().find(|row| row.1.len() < needed) {
        return misfit(short.0);
    }
    let in_order = |[b, h]: [usize; 2]| {
        rows.iter().map(|(line, row)| (line.0, header.convert([row[b], row[h]]))).collect::<Rows>()
    };
    let plausible = |order| is_plausible(&in_order(order).iter().map(|row| row.1).collect::<Vec<_>>());
    match (header.columns, plausible([0, 1]), plausible([1, 0])) {
        (Some(order), ..) if plausible(order) => Ok(in_order(order)),
        (Some(_), ..) => refuse!(
            "line {start}: read as the header says, the numbers fit no magnetic material; check its order and units"
        ),
        _ if width > 2 => refuse!("line {start}: of {width} columns, none is named as B and H; {ADVICE}"),
        (_, true, false) => Ok(in_order([0, 1])),
        (_, false, true) => Ok(in_order([1, 0])),
        (_, true, true) => refuse!("line {start}: the column order is ambiguous, as either could be B; {ADVICE}"),
        _ => {
            refuse!("line {start}: the column order and units are ambiguous, as neither column is B in tesla; {ADVICE}")
        }
    }
}

fn rising(mut rows: Rows) -> Result<Rows> {
    rows.dedup_by_key(|row| row.1);
    if rows.windows(2).all(|pair| pair[1].1 < pair[0].1) {
        rows.reverse();
    }
    if let Some((line, _)) = rows.iter().find(|(_, [b, h])| *b < 0.0 || *h < 0.0) {
        refuse!(
            "line {line}: B and H must not be negative; for a magnet, give `remanence` and `mu_r` in place of its demagnetisation curve"
        );
    }
    if let Some(at) = first_fall(&rows.iter().map(|row| row.1).collect::<Vec<_>>()) {
        let (line, [b, h]) = rows[at];
        refuse!(
            "line {line}: the curve falls or stalls at B = {} T, H = {} A/m; both must rise from row to row, starting at zero",
            rounded(b, 6),
            rounded(h, 6)
        );
    }
    Ok(rows)
}

/// The one reading that gives a magnetic material's curve.
fn rising_rows(text: &str) -> Result<Rows> {
    let lines = table_lines(text)?;
    let mut readings: Vec<Result<Rows>> =
        Dialect::likeliest(&lines).into_iter().map(|dialect| rising(parse(&lines, dialect)?)).collect();
    readings.sort_by_key(Result::is_err);
    let rows = readings.remove(0)?;
    match readings.iter().flatten().flat_map(|other| rows.iter().zip(other)).find(|(own, other)| own != other) {
        Some(((line, _), _)) => refuse!(
            "line {line}: the mark in a number may be a decimal one or group thousands; write the numbers without groups"
        ),
        None => Ok(rows),
    }
}

/// The rising rows of a file as `[B, H]`, in tesla and amperes per metre.
pub fn read(path: &Path) -> Result<Vec<[f64; 2]>> {
    let rows = rising_rows(&read_text(path, MAX_BYTES)?).map_err(|error| error.at(path.display()))?;
    let too_flat =
        |pair: &&[(usize, [f64; 2])]| pair[1].1[0] - pair[0].1[0] < 0.9 * MU_0 * (pair[1].1[1] - pair[0].1[1]);
    if let Some(pair) = rows.windows(2).find(too_flat) {
        notes::warn(format!(
            "{}, line {}: above {} T the curve is flatter than that of vacuum, which no material is",
            path.display(),
            pair[1].0,
            rounded(pair[0].1[0], 4)
        ));
    }
    if let Some((line, [b, h])) = rows.iter().find(|(_, [b, h])| *b > 1.5e6 * MU_0 * h) {
        notes::warn(format!(
            "{}, line {line}: the relative permeability is {}; check the units",
            path.display(),
            rounded(b / (MU_0 * h), 2)
        ));
    }
    Ok(rows.into_iter().map(|row| row.1).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_layout_gives_the_same_curve() {
        let oersted = |h: f64| h * 4.0 * std::f64::consts::PI / 1000.0;
        for text in [
            "0.5,100\n1.5,2500\n".to_owned(),
            "100 0.5\n2500\t1.5".into(),
            "H-B Curve\n2\n0.5\t100\t\n\n1.5\t2500\nEnd".into(),
            "B-H curve of 1010 steel\nH (kA/m);B (T)\n0,1;0,5\n2,5;1,5\n".into(),
            "0,5\t100\n1,5\t2.500\n".into(),
            "\"H (A_per_meter)\" \t\"B (tesla)\"\n100 \t0.5\n2500 \t1.5\n".into(),
            "B_mT,H_A_per_m\n500,100\n1500,\"2,500\"\n".into(),
            "\"0,5\",100\n\"1,5\",2500\n".into(),
            "H;B;note\n100;0,5;knee\n2500;1,5;\n".into(),
            "B (T),H (kA\u{b7}m\u{207b}\u{b9})\n0.5,0.1\n1.5,2.5".into(),
            "B_T,H_kApm\n0.5,0.1\n1.5,2.5".into(),
            "B (kilogausses),H (AT/cm)\n5,1\n15,25".into(),
            "# Units: H in kA/m, B in T\nH,B\n0.1,0.5\n2.5,1.5".into(),
            "B,H\n# a sample of 0.5 kg, with H and B measured at 20 C\n0.5,0.1\n1.5,2.5\nNote: H in kA/m".into(),
            "H (A/m),J (T),B (T)\n100,0.4999,0.5\n2500,1.497,1.5".into(),
            format!("H;J\n100;{}\n2500;{}", 0.5 - 100.0 * MU_0, 1.5 - 2500.0 * MU_0),
            "H (A/m)\tB (T)\tmu_r\n100\t0,5\t#DIV/0!\n2 500\t1,5\t477".into(),
            "0.35 mm M270\n,B,H\n0,.5,100 % knee\n1,1.5,2500".into(),
            "no,H,mu_r,B\n1,100,3979,0.5\n2,2500,477,1.5\n".into(),
            "B,H\nT,A/cm\n1.5, 25\n0.5, 1\n".into(),
            "<BHPoints> = 0\n<EndBlock>\n<BHPoints> = 2\n 0.5\t100\n 1.5\t2500\n<EndBlock>\n1 2 3".into(),
            format!("# H [Oe], B [gauss]\n{}, 5000\n{}, 15000\n", oersted(100.0), oersted(2500.0)),
        ] {
            let rows = rising_rows(&text).unwrap_or_else(|error| panic!("{text}: {error}"));
            let close = |row: [f64; 2], b: f64, h: f64| (row[0] / b - 1.0).abs() + (row[1] / h - 1.0).abs() < 1e-12;
            assert!(
                rows.len() == 2 && close(rows[0].1, 0.5, 100.0) && close(rows[1].1, 1.5, 2500.0),
                "{text}: {rows:?}"
            );
        }
    }

    #[test]
    fn a_doubtful_table_is_refused_with_its_line() {
        for (text, words) in [
            ("title\n0.5,0.1\n1.5,2.5\n", "line 2: the column order is ambiguous"),
            ("0.5,100\n1.5,2500\n1.4,3000\n", "line 3: the curve falls"),
            ("0.5,100\n1.0,n/a\n1.5,2500\n", "line 2"),
            ("0.5,100\n1.0,200\n1.5\n", "line 3"),
            ("H,B\n-900000,0\n0,1.2\n", "line 2: B and H must not be negative"),
            ("H,B\n0.5,100\n1.5,2500\n", "line 2: read as the header says"),
            ("B (T),H (10^3 A/m)\n0.5,0.1\n1.5,2.5", "line 1: the unit"),
            ("# converted from oersted\n0.5,100\n1.5,2500", "line 1: `oersted` may or may not"),
            ("B (T),mu_r\n0.1,1000\n0.3,2500", "line 1: the table must have"),
            ("B,H\n0.5,100\n1.5,2500\n*2.0,40000", "line 4"),
            ("B;H\n1;2.500\n2;40.000", "line 2: the mark"),
            ("B [T],H [A/ft]\n0.5,100\n", "line 1: the unit"),
        ] {
            let message = rising_rows(text).unwrap_err().message;
            assert!(message.contains(words), "{text}: {message}");
        }
    }
}
