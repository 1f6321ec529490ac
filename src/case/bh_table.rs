//! BH tables as people have them: any separator, either column order, units in the header.

use super::MU_0;
use super::bh_curve::first_fall;
use crate::support::notes;
use crate::support::text::{excerpt, parse_number, read_text, rounded};
use crate::{Result, refuse};
use std::path::Path;

const MAX_BYTES: u64 = 16 << 20;
const ADVICE: &str = "put a header such as `B [T], H [A/m]` above the numbers";
const OERSTED: f64 = 1e-4 / MU_0;

/// Tesla, or amperes per metre, in each unit. Longer spellings stand first.
const B_UNITS: &[(&str, f64)] = &[
    ("millitesla", 1e-3),
    ("tesla", 1.0),
    ("kilogauss", 0.1),
    ("kgauss", 0.1),
    ("gauss", 1e-4),
    ("mt", 1e-3),
    ("kg", 0.1),
    ("kgs", 0.1),
    ("gs", 1e-4),
    ("t", 1.0),
    ("g", 1e-4),
    ("wb/m2", 1.0),
    ("vs/m2", 1.0),
];
const H_UNITS: &[(&str, f64)] = &[
    ("ka/m", 1e3),
    ("a/m", 1.0),
    ("at/m", 1.0),
    ("a/cm", 1e2),
    ("a/mm", 1e3),
    ("a/in", 1.0 / 0.0254),
    ("koe", 1e3 * OERSTED),
    ("kilooersted", 1e3 * OERSTED),
    ("oersted", OERSTED),
    ("oersteds", OERSTED),
    ("oe", OERSTED),
];

#[derive(Clone, Copy)]
struct Dialect {
    /// A blank stands for any run of blanks.
    separator: char,
    decimal: char,
}

impl Dialect {
    fn cells(self, line: &str) -> Vec<String> {
        let (mut cells, mut quoted) = (vec![String::new()], false);
        for c in line.split(['#', '!']).next().unwrap_or("").chars() {
            match cells.last_mut() {
                _ if c == '"' => quoted = !quoted,
                Some(cell) if quoted || !(c == self.separator || (self.separator == ' ' && c.is_whitespace())) => {
                    cell.push(c)
                }
                _ => cells.push(String::new()),
            }
        }
        cells.iter().map(|cell| cell.trim().to_owned()).filter(|cell| !cell.is_empty()).collect()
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

    fn row(self, line: &str) -> Option<Vec<f64>> {
        self.cells(line).iter().map(|cell| self.number(cell)).collect::<Option<Vec<f64>>>().filter(|row| row.len() >= 2)
    }

    /// The dialect that reads the most lines. Blanks go first, or `0,1<tab>200` would have three columns.
    fn of(lines: &[(usize, &str)]) -> Self {
        let all = [' ', ';', '\t', '|', ',']
            .into_iter()
            .flat_map(|separator| ['.', ','].map(|decimal| Self { separator, decimal }));
        let score = |dialect: &Self| lines.iter().take(500).filter(|line| dialect.row(line.1).is_some()).count();
        all.filter(|d| d.separator != d.decimal || lines.iter().any(|line| line.1.contains('"')))
            .rev()
            .max_by_key(score)
            .unwrap_or(Self { separator: ',', decimal: '.' })
    }
}

/// The words of a header in lower case, with `A_per_meter` and its like spelt `a/m`.
fn words(line: &str) -> Vec<String> {
    let mut text = line
        .to_lowercase()
        .replace('_', " ")
        .replace(" per ", "/")
        .replace(" / ", "/")
        .replace(['²'], "2")
        .replace('^', "");
    let spellings = [
        ("meter", "m"),
        ("metre", "m"),
        ("amperes", "a"),
        ("ampere", "a"),
        ("amps", "a"),
        ("amp", "a"),
        ("kiloa", "ka"),
        ("a m-1", "a/m"),
        ("a·m-1", "a/m"),
    ];
    let titles = ["b-h", "h-b", "b/h ", "h/b ", "b(h)", "h(b)", "b vs h", "h vs b", "b vs. h", "h vs. b"]
        .map(|title| (title, " "));
    for (from, to) in spellings.into_iter().chain(titles).chain([("b/", "b "), ("h/", "h "), ("wb m", "wb/m")]) {
        text = text.replace(from, to);
    }
    text.split(|c: char| !c.is_alphanumeric() && c != '/').filter(|word| !word.is_empty()).map(str::to_owned).collect()
}

fn unit_of(word: &str, units: &[(&str, f64)]) -> Option<f64> {
    units.iter().find(|unit| unit.0 == word).map(|unit| unit.1)
}

/// Where a line first speaks of B and of H.
fn mentions(line: &str) -> [Option<usize>; 2] {
    let words = words(line);
    let find = |names: &[&str], units| {
        words
            .iter()
            .position(|word| names.contains(&word.as_str()))
            .or_else(|| words.iter().position(|word| unit_of(word, units).is_some()))
    };
    [find(&["b", "flux", "induction"], B_UNITS), find(&["h", "strength", "intensity"], H_UNITS)]
}

/// The columns of B and H, if a header names them, and the factors to SI.
fn read_header(above: &[(usize, &str)], dialect: Dialect, width: usize) -> Result<(Option<[usize; 2]>, [f64; 2])> {
    let named = above.iter().rposition(|line| matches!(mentions(line.1), [Some(_), Some(_)]));
    let spoken: Vec<String> = above[named.unwrap_or(0)..].iter().flat_map(|line| words(line.1)).collect();
    // A lone letter is a unit only in a header or below it, not in a title.
    let factor =
        |units| spoken.iter().filter(|word| named.is_some() || word.len() > 2).find_map(|word| unit_of(word, units));
    let factors = [factor(B_UNITS).unwrap_or(1.0), factor(H_UNITS).unwrap_or(1.0)];
    let Some((number, header)) = named.map(|at| above[at]) else { return Ok((None, factors)) };
    if let Some(word) = spoken.iter().find(|word| word.contains("a/") && unit_of(word, H_UNITS).is_none()) {
        refuse!("line {number}: the unit `{word}` is unknown; give H in A/m, kA/m, A/cm or Oe");
    }
    if width == 2 {
        let [b, h] = mentions(header);
        return Ok((Some(if b < h { [0, 1] } else { [1, 0] }), factors));
    }
    let cells = dialect.cells(header.trim_start_matches(['#', '%', '!', '/']));
    let column = |which: usize| {
        cells.iter().position(|cell| mentions(cell)[which].is_some() && mentions(cell)[1 - which].is_none())
    };
    Ok((column(0).zip(column(1)).filter(|_| cells.len() == width).map(Into::into), factors))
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
        [start] => lines[start + 1..].iter().copied().take_while(|line| !line.1.starts_with('<')).collect(),
        [first, second, ..] => refuse!(
            "lines {} and {} both begin a BH table; copy the one you mean to its own file",
            first + 1,
            second + 1
        ),
    };
    Ok(lines.into_iter().filter(|line| line.1.contains(char::is_alphanumeric)).collect())
}

/// The rows of a table as `[B, H]` in SI units, each with its line.
fn parse(text: &str) -> Result<Vec<(usize, [f64; 2])>> {
    let lines = table_lines(text)?;
    let dialect = Dialect::of(&lines);
    let numbers: Vec<Option<Vec<f64>>> = lines.iter().map(|line| dialect.row(line.1)).collect();
    let (Some(first), Some(last)) =
        (numbers.iter().position(Option::is_some), numbers.iter().rposition(Option::is_some))
    else {
        refuse!("no line holds a pair of numbers; a BH table has one row of B and H per line");
    };
    let (mut rows, start) = (Vec::new(), lines[first].0);
    let width = numbers[first].as_ref().map_or(2, Vec::len);
    for (at, (&(number, line), row)) in lines.iter().zip(numbers).enumerate() {
        let lead = line.trim_start_matches(['"', '-']);
        let broken = match at {
            _ if at < first => {
                lead.starts_with("0")
                    || (lead.starts_with(char::is_numeric) && lead.chars().nth(1) == Some(dialect.decimal))
            }
            _ if at > last => lead.starts_with(char::is_numeric),
            _ => !line.starts_with(['#', '%', '!', '/']) && !lines[..first].iter().any(|header| header.1 == line),
        };
        match row {
            Some(row) if row.len() == width => rows.push((number, row)),
            None if !broken => {}
            _ => refuse!("line {number}: `{}` is not a row of {width} numbers like line {start}", excerpt(line)),
        }
    }
    let (named, factors) = read_header(&lines[..first], dialect, width)?;
    let in_order = |[b, h]: [usize; 2]| {
        rows.iter().map(|(line, row)| (*line, [row[b] * factors[0], row[h] * factors[1]])).collect::<Vec<_>>()
    };
    // No steel holds more than a few tesla, and none starts out below vacuum.
    let plausible = |order| {
        let rows = in_order(order);
        rows.iter().all(|(_, [b, _])| b.abs() <= 20.0)
            && rows.iter().any(|(_, [b, h])| *b != 0.0 && b.abs() >= 0.9 * MU_0 * h.abs())
    };
    match (named, plausible([0, 1]), plausible([1, 0])) {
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

fn rising_rows(text: &str) -> Result<Vec<(usize, [f64; 2])>> {
    let mut rows = parse(text)?;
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
            ("B [T],H [A/ft]\n0.5,100\n", "line 1: the unit"),
        ] {
            let message = rising_rows(text).unwrap_err().message;
            assert!(message.contains(words), "{text}: {message}");
        }
    }
}
