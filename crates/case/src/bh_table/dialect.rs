//! The ways of writing numbers in columns: what parts the cells, and what the decimal mark is.

use super::lines::Line;
use cotree_support::text::parse_number;

/// As a separator, it stands for any run of blanks.
const BLANK: char = ' ';
const SEPARATORS: [char; 5] = [BLANK, ';', '\t', '|', ','];
const DECIMAL_MARKS: [char; 2] = ['.', ','];

/// What may stand between groups of three digits: also apostrophes, and blanks that do not break.
const GROUP_MARKS: [char; 7] = ['.', ',', '\'', '\u{2019}', ' ', '\u{a0}', '\u{202f}'];

/// Each starts a remark that runs to the end of its line.
const REMARK_MARKS: [char; 3] = ['#', '!', '%'];

/// Dialects are judged by this many lines, which reaches well past any preamble.
const SAMPLED_LINES: usize = 500;

#[derive(Clone, Copy)]
pub(crate) struct Dialect {
    separator: char,
    decimal_mark: char,
}

/// The digits of a whole number, without the marks that group them in threes.
fn ungrouped(whole: &str) -> Option<String> {
    let groups: Vec<&str> = whole.split(GROUP_MARKS).collect();
    let (leading, further) = groups.split_first()?;
    let can_lead = (1..=3).contains(&leading.len()) && !leading.starts_with('0');
    let is_valid = further.is_empty() || (can_lead && further.iter().all(|group| group.len() == 3));
    is_valid.then(|| groups.concat())
}

impl Dialect {
    /// The dialects that read the most lines as rows. There is at least one.
    pub(crate) fn likeliest(lines: &[Line<'_>]) -> Vec<Self> {
        let has_quotes = lines.iter().any(|line| line.text.contains('"'));
        let mut likeliest = Vec::new();
        let mut most_rows = 0;
        for separator in SEPARATORS {
            for decimal_mark in DECIMAL_MARKS {
                // Only quotes can tell a decimal comma from one between cells.
                if separator == decimal_mark && !has_quotes {
                    continue;
                }
                let dialect = Self { separator, decimal_mark };
                let rows = lines.iter().take(SAMPLED_LINES).filter(|line| dialect.row(line.text).is_some()).count();
                if rows > most_rows {
                    most_rows = rows;
                    likeliest.clear();
                }
                if rows == most_rows {
                    likeliest.push(dialect);
                }
            }
        }
        likeliest
    }

    /// Those that read the most cells as numbers, for a table that may have gaps. Blanks part the cells only if nothing else does.
    pub(crate) fn with_the_most_numbers(lines: &[Line<'_>]) -> Vec<Self> {
        let numbers_in = |dialect: Self| {
            let of_line =
                |line: &Line<'_>| dialect.cells(line.text).iter().filter_map(|cell| dialect.number(cell)).count();
            lines.iter().take(SAMPLED_LINES).map(of_line).filter(|&count| count >= 2).sum::<usize>()
        };
        let has_quotes = lines.iter().any(|line| line.text.contains('"'));
        let pairs = SEPARATORS
            .into_iter()
            .flat_map(|separator| DECIMAL_MARKS.map(|decimal_mark| Self { separator, decimal_mark }));
        let mut all = Vec::from_iter(pairs.filter(|dialect| has_quotes || dialect.separator != dialect.decimal_mark));
        let has_a_visible_one = all
            .iter()
            .any(|&dialect| dialect.has_visible_separator() && dialect.separator != ',' && numbers_in(dialect) > 0);
        all.retain(|dialect| !has_a_visible_one || ![BLANK, ','].contains(&dialect.separator));
        let most = all.iter().map(|&dialect| numbers_in(dialect)).max();
        all.retain(|&dialect| Some(numbers_in(dialect)) == most);
        all
    }

    /// With blanks for a separator no cell can be empty, and a title's words look like cells.
    pub(crate) fn has_visible_separator(self) -> bool {
        self.separator != BLANK
    }

    fn parts_cells(self, character: char) -> bool {
        if self.has_visible_separator() { character == self.separator } else { character.is_whitespace() }
    }

    /// The cells of a line before any remark, from the first that is not empty.
    fn cells(self, line: &str) -> Vec<String> {
        let before_remark = line.split(REMARK_MARKS).next().unwrap_or(line);
        self.all_cells(before_remark).into_iter().skip_while(String::is_empty).collect()
    }

    pub(crate) fn all_cells(self, line: &str) -> Vec<String> {
        let mut cells = Vec::new();
        let mut cell = String::new();
        let mut is_quoted = false;
        for character in line.chars() {
            if character == '"' {
                is_quoted = !is_quoted;
            } else if self.parts_cells(character) && !is_quoted {
                self.end_cell(&cell, &mut cells);
                cell.clear();
            } else {
                cell.push(character);
            }
        }
        self.end_cell(&cell, &mut cells);
        cells
    }

    fn end_cell(self, cell: &str, cells: &mut Vec<String>) {
        let cell = cell.trim();
        if self.has_visible_separator() || !cell.is_empty() {
            cells.push(cell.to_owned());
        }
    }

    pub(crate) fn number(self, cell: &str) -> Option<f64> {
        let plain = match cell.split_once(self.decimal_mark) {
            Some((whole, fraction)) => format!("{}.{fraction}", ungrouped(whole)?),
            None => ungrouped(cell)?,
        };
        parse_number(&plain)
    }

    /// The numbers of a line, if it has at least two. Remarks may follow in further cells.
    pub(crate) fn row(self, line: &str) -> Option<Vec<f64>> {
        let cells = self.cells(line);
        let numbers: Vec<f64> = cells.iter().map_while(|cell| self.number(cell)).collect();
        let rest_is_remarks = cells[numbers.len()..].iter().all(|cell| self.is_remark(cell));
        (numbers.len() >= 2 && rest_is_remarks).then_some(numbers)
    }

    fn is_remark(self, cell: &str) -> bool {
        self.has_visible_separator() && (cell.is_empty() || cell.starts_with(char::is_alphabetic))
    }

    /// Whether a line that is no row is a spoilt one, rather than a title, a remark or a count of the rows.
    pub(crate) fn is_spoilt_row(self, line: &str) -> bool {
        let is_stray_mark = |character: char| !character.is_alphanumeric() && !"#%!/.".contains(character);
        let content = line.trim_start_matches(is_stray_mark);
        if content.starts_with(['0', '.']) {
            return true;
        }
        if !content.starts_with(char::is_numeric) {
            return false;
        }
        let first_cell = self.cells(content).into_iter().next().unwrap_or_default();
        let is_number_before_more =
            self.has_visible_separator() && self.number(&first_cell).is_some() && first_cell != content;
        is_number_before_more || first_cell.contains(self.decimal_mark)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_threes_are_groups() {
        let german = Dialect { separator: ';', decimal_mark: ',' };
        assert_eq!(german.row("1.234.567,5; 12'000; 0,25; knee"), Some(vec![1_234_567.5, 12_000.0, 0.25]));
        assert_eq!(["1.5", "0.500", "1234.567", ""].map(|cell| german.number(cell)), [None; 4]);
    }
}
