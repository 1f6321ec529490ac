//! Loss tables as makers print them and spreadsheets save them: with a column for each frequency, or a row for each point.
//!
//! The *heading* of a column is all that stands above its numbers. The headings say what the columns are. A unit that they lack may stand in a title.

use crate::bh_table::dialect::Dialect;
use crate::bh_table::lines::Line;
use crate::materials::Per;
use cotree_support::text::{excerpt, read_text};
use cotree_support::{Result, refuse};
use std::path::Path;

const MAX_BYTES: u64 = 1 << 20;
/// Without blanks, in lower case, and with the factor that takes it to watts. One that ends in another comes before that.
const LOSS_UNITS: [(&str, f64, Per); 11] = [
    ("mw/kg", 1e-3, Per::Kilogram),
    ("kw/kg", 1e3, Per::Kilogram),
    ("w/kg", 1.0, Per::Kilogram),
    ("mw/g", 1.0, Per::Kilogram),
    ("w/lb", 1.0 / 0.453_592_37, Per::Kilogram),
    ("kw/m3", 1e3, Per::CubicMetre),
    ("w/m3", 1.0, Per::CubicMetre),
    ("mw/cm3", 1e3, Per::CubicMetre),
    ("w/cm3", 1e6, Per::CubicMetre),
    ("mw/cc", 1e3, Per::CubicMetre),
    ("w/cc", 1e6, Per::CubicMetre),
];
const FREQUENCY_UNITS: [(&str, f64); 3] = [("hz", 1.0), ("khz", 1e3), ("mhz", 1e6)];
const FLUX_UNITS: [(&str, f64); 7] =
    [("t", 1.0), ("tesla", 1.0), ("mt", 1e-3), ("g", 1e-4), ("gauss", 1e-4), ("kg", 0.1), ("kgauss", 0.1)];
const WORDS_FOR_FREQUENCY: [&str; 6] = ["f", "freq", "frequency", "hz", "khz", "mhz"];
const WORDS_FOR_FLUX: [&str; 13] =
    ["b", "j", "bm", "bmax", "bpk", "bpeak", "flux", "induction", "polarization", "polarisation", "t", "mt", "tesla"];
const WORDS_FOR_LOSS: [&str; 7] = ["p", "ps", "pv", "pcv", "pfe", "loss", "losses"];
/// Of the columns that makers print beside the losses: the field, the permeability, the apparent power, the temperature.
const WORDS_FOR_OTHERS: [&str; 8] = ["h", "oe", "mu", "permeability", "va", "ss", "temp", "temperature"];

#[derive(Debug, PartialEq)]
pub(crate) struct LossRows {
    /// Hz, T and watts.
    pub rows: Vec<[f64; 3]>,
    /// If the file says it.
    pub per: Option<Per>,
}

/// A heading or a title, in lower case.
struct Heading(String);

impl Heading {
    fn words(&self) -> impl Iterator<Item = &str> {
        self.0.split(|letter: char| !letter.is_alphabetic()).filter(|word| !word.is_empty())
    }

    fn has_one_of(&self, words: &[&str]) -> bool {
        self.words().any(|word| words.contains(&word))
    }

    /// The last, since a symbol comes before its unit.
    fn unit(&self, units: &[(&str, f64)]) -> Option<f64> {
        self.words().filter_map(|word| Some(units.iter().find(|(unit, _)| *unit == word)?.1)).last()
    }

    fn loss_unit(&self) -> Option<(f64, Per)> {
        let spelt = self.0.replace("watts", "w").replace("watt", "w").replace("per", "/").replace("w_", "w/");
        let spelt = spelt.replace("pound", "lb").replace("kilogram", "kg");
        let plain = spelt
            .replace('\u{b3}', "3")
            .replace('\u{b9}', "1")
            .replace('\u{207b}', "-")
            .replace([' ', '^', '_', '\u{b7}'], "");
        let as_ratio = [("kg-1", "/kg"), ("lb-1", "/lb"), ("cm-3", "/cm3"), ("m-3", "/m3"), ("//", "/")];
        let plain = as_ratio.into_iter().fold(plain, |text, (power, ratio)| text.replace(power, ratio));
        let has_no_other_prefix =
            |unit: &str| plain.find(unit).is_some_and(|start| !plain[..start].ends_with(['m', 'k', 'u', '\u{b5}']));
        LOSS_UNITS.into_iter().find(|(unit, ..)| has_no_other_prefix(unit)).map(|(_, factor, per)| (factor, per))
    }

    /// Whether it has a unit of power or energy, known or not.
    fn has_a_unit_of_loss(&self) -> bool {
        self.has_one_of(&["w", "kw", "mw", "watt", "watts"]) || self.0.contains("j/")
    }

    fn is_of_another_quantity(&self) -> bool {
        self.has_one_of(&WORDS_FOR_OTHERS) || self.0.contains('\u{b0}') || self.0.contains("a/m")
    }

    fn is_of_a_loss(&self) -> bool {
        self.loss_unit().is_some() || self.has_a_unit_of_loss() || self.has_one_of(&WORDS_FOR_LOSS)
    }

    /// The factor that takes a flux density to its peak in tesla.
    fn to_peak_in_tesla(&self) -> f64 {
        let is_peak_to_peak = ["pk-pk", "pkpk", "p-p", "peak-to-peak", "peak to peak", "peak-peak"]
            .iter()
            .any(|words| self.0.contains(words))
            || self.has_one_of(&["pp", "bpp"]);
        let of_measure = match (is_peak_to_peak, self.has_one_of(&["rms", "brms"])) {
            (true, _) => 0.5,
            (false, true) => std::f64::consts::SQRT_2,
            (false, false) => 1.0,
        };
        of_measure * self.unit(&FLUX_UNITS).unwrap_or(1.0)
    }

    /// As in `Loss at 0.4 kHz`.
    fn stated_frequency(&self, dialect: Dialect) -> Option<f64> {
        let before = self.0[..self.0.rfind("hz")?].trim_end_matches(['k', 'm']).trim_end_matches([' ', '_', '(', '[']);
        let start = before.trim_end_matches(|letter: char| letter.is_ascii_digit() || ".,".contains(letter)).len();
        let digits = before[start..].trim_start_matches(['.', ',']);
        Some(dialect.number(digits).or_else(|| digits.parse().ok())? * self.unit(&FREQUENCY_UNITS)?)
    }
}

/// A table, cut into cells.
struct Sheet {
    dialect: Dialect,
    /// All the text above the numbers, and below them.
    title: Heading,
    headings: Vec<Heading>,
    /// Each with its line.
    rows: Vec<(usize, Vec<String>)>,
}

/// Where blanks part the cells, a unit belongs to the word before it.
fn heading_cells(line: &str, dialect: Dialect) -> Vec<String> {
    let mut cells: Vec<String> = Vec::new();
    for cell in dialect.all_cells(line.trim_start_matches(['#', '!', '%'])) {
        let is_a_unit = cell.starts_with(['(', '[']) || FREQUENCY_UNITS.iter().any(|(unit, _)| cell == *unit);
        match cells.last_mut().filter(|_| is_a_unit && !dialect.has_visible_separator()) {
            Some(last) => *last += &format!(" {cell}"),
            None => cells.push(cell),
        }
    }
    cells
}

impl Sheet {
    fn new(lines: &[Line<'_>], dialect: Dialect) -> Result<Self> {
        let first_number = |line: &Line<'_>| {
            let cells = dialect.all_cells(line.text);
            let place = cells.iter().position(|cell| !cell.is_empty())?;
            let has_two = cells.iter().filter(|cell| dialect.number(cell).is_some()).count() >= 2;
            dialect.number(&cells[place]).filter(|_| has_two).map(|_| place)
        };
        // A line of bare frequencies begins further right than the rows do.
        let leftmost = lines.iter().filter_map(first_number).min();
        let Some(start) = lines.iter().position(|line| leftmost.is_some() && first_number(line) == leftmost) else {
            refuse!("the file has no rows of numbers");
        };
        // Below the headings that state the frequencies, a line with numbers is a row, however spoilt.
        let has_a_number = |line: &Line<'_>| {
            dialect.has_visible_separator()
                && dialect.all_cells(line.text).iter().any(|cell| dialect.number(cell).is_some())
        };
        let states_frequencies = |line: &Line<'_>| line.text.to_lowercase().matches("hz").count() > 1;
        let below_them = lines[..start].iter().rposition(states_frequencies).map_or(start, |place| place + 1);
        let start = (below_them..start).find(|&place| has_a_number(&lines[place])).unwrap_or(start);
        let mut rows = Vec::new();
        let mut below = String::new();
        for line in &lines[start..] {
            let cells = dialect.all_cells(line.text);
            let begins_with_a_number =
                cells.get(leftmost.unwrap_or(0)).is_some_and(|cell| dialect.number(cell).is_some());
            if begins_with_a_number {
                rows.push((line.number, cells));
            } else if has_a_number(line) || dialect.is_spoilt_row(line.text) {
                refuse!(
                    "line {}: `{}` does not begin with a number as the other rows do",
                    line.number,
                    excerpt(line.text)
                );
            } else if line.text.to_lowercase().contains("hz")
                && lines.last().is_some_and(|last| line.number < last.number)
            {
                refuse!(
                    "line {}: a second table begins here; give each frequency a column, or each row its frequency",
                    line.number
                );
            } else {
                below += &format!(" {}", line.text.to_lowercase());
            }
        }
        let width = rows.iter().map(|(_, cells)| cells.len()).max().unwrap_or(0);
        let above = Vec::from_iter(lines[..start].iter().map(|line| line.text.to_lowercase()));
        let cells = Vec::from_iter(above.iter().map(|line| heading_cells(line, dialect)));
        let is_of_headings = |cells: &&Vec<String>| {
            let count = cells.iter().filter(|cell| !cell.is_empty()).count();
            count >= 2 && if dialect.has_visible_separator() { cells.len() >= width } else { count == width }
        };
        let heading = |column: usize| {
            Heading(Vec::from_iter(cells.iter().filter(is_of_headings).map(|cells| cells[column].as_str())).join(" "))
        };
        Ok(Self {
            dialect,
            title: Heading(above.join(" ") + &below),
            headings: (0..width).map(heading).collect(),
            rows,
        })
    }

    /// The one column whose heading fits, if any does.
    fn column(&self, what: &str, fits: impl Fn(&Heading) -> bool) -> Result<Option<usize>> {
        let mut fitting = (0..self.headings.len()).filter(|&column| fits(&self.headings[column]));
        let first = fitting.next();
        if fitting.next().is_some() {
            refuse!(
                "several columns may be {what}; a table has one column of B, and one for each frequency or one of frequencies"
            );
        }
        Ok(first)
    }

    /// Nothing, if the cell is empty or a dash.
    fn number(&self, (line, cells): &(usize, Vec<String>), column: usize) -> Result<Option<f64>> {
        let Some(cell) = cells.get(column).filter(|cell| cell.contains(char::is_alphanumeric)) else { return Ok(None) };
        match self.dialect.number(cell) {
            None if !["n/a", "na", "nan"].contains(&cell.to_lowercase().as_str()) => {
                refuse!("line {line}: `{}` is no number", excerpt(cell))
            }
            number => Ok(number),
        }
    }

    /// That of a column of losses: in its heading with or without a unit, or else the only one of the title.
    fn frequency_of(&self, heading: &Heading) -> Option<f64> {
        let bare = || heading.0.split_whitespace().find_map(|word| self.dialect.number(word));
        let of_title = || self.title.stated_frequency(self.dialect).filter(|_| self.title.0.matches("hz").count() == 1);
        heading
            .stated_frequency(self.dialect)
            .or_else(|| Some(bare()? * self.title.unit(&FREQUENCY_UNITS).unwrap_or(1.0)))
            .or_else(|| of_title().filter(|_| heading.is_of_a_loss()))
    }

    fn losses(&self) -> Result<LossRows> {
        let is_plain = |heading: &Heading| !heading.is_of_another_quantity() && !heading.is_of_a_loss();
        let is_of_flux = |heading: &Heading| is_plain(heading) && heading.has_one_of(&WORDS_FOR_FLUX);
        let first = self.rows[0].1.iter().position(|cell| !cell.is_empty()).unwrap_or(0);
        let flux = self.column("the flux density", is_of_flux)?;
        let Some(flux) = flux.or(Some(first).filter(|&first| self.headings[first].0.trim().is_empty())) else {
            refuse!("no column is headed as the flux density, such as `B (T)`");
        };
        let is_of_frequencies = |heading: &Heading| {
            let is_named = is_plain(heading) && !is_of_flux(heading) && heading.has_one_of(&WORDS_FOR_FREQUENCY);
            is_named && !heading.0.contains(|letter: char| letter.is_ascii_digit())
        };
        let frequencies = self.column("the frequency", is_of_frequencies)?;
        let of_losses = |(column, heading): &(usize, &Heading)| match frequencies {
            _ if *column == flux || heading.is_of_another_quantity() => false,
            Some(_) => heading.is_of_a_loss(),
            None => self.frequency_of(heading).is_some(),
        };
        let columns = Vec::from_iter(self.headings.iter().enumerate().filter(of_losses));
        if columns.is_empty() || (frequencies.is_some() && columns.len() > 1) {
            refuse!(
                "head the columns as `B (T), 50 Hz, 100 Hz`, or as `f (Hz), B (T), loss (W/kg)` with one column of losses"
            );
        }
        let tesla = self.headings[flux].to_peak_in_tesla();
        let of_heading = frequencies.and_then(|column| self.headings[column].unit(&FREQUENCY_UNITS));
        let hertz = of_heading.or(self.title.unit(&FREQUENCY_UNITS)).unwrap_or(1.0);
        let mut table = LossRows { rows: Vec::new(), per: None };
        for (column, heading) in columns {
            let unit = heading.loss_unit().or(self.title.loss_unit());
            let is_unknown = |heading: &Heading| heading.loss_unit().is_none() && heading.has_a_unit_of_loss();
            let has_an_unknown_unit = is_unknown(heading) || is_unknown(&self.title);
            let per = unit.map(|(_, per)| per);
            if has_an_unknown_unit || (!table.rows.is_empty() && per != table.per) {
                refuse!(
                    "the losses under `{}` must be in W/kg, W/lb, kW/m^3 or mW/cm^3, as all are",
                    excerpt(&heading.0)
                );
            }
            table.per = per;
            for row in &self.rows {
                let Some(loss) = self.number(row, column)? else { continue };
                let in_column = |column: usize| Ok(self.number(row, column)?.map(|number| number * hertz));
                let frequency: Result<_> = frequencies.map_or(Ok(self.frequency_of(heading)), in_column);
                let (Some(frequency), Some(peak)) = (frequency?, self.number(row, flux)?) else {
                    refuse!("line {}: the frequency or the flux density is missing", row.0);
                };
                table.rows.push([frequency, tesla * peak, loss * unit.map_or(1.0, |(factor, _)| factor)]);
            }
        }
        Ok(table)
    }
}

fn of_text(text: &str) -> Result<LossRows> {
    // A tab at the start of a line is an empty cell.
    let numbered = (1..).zip(text.lines()).map(|(number, text)| Line { number, text: text.trim_matches([' ', '\r']) });
    let lines = Vec::from_iter(numbered.filter(|line| line.text.contains(char::is_alphanumeric)));
    let dialects = Dialect::with_the_most_numbers(&lines);
    let mut readings = Vec::from_iter(dialects.into_iter().map(|dialect| Sheet::new(&lines, dialect)?.losses()));
    let table = readings.remove(readings.iter().position(Result::is_ok).unwrap_or(0))?;
    if readings.iter().flatten().any(|rival| *rival != table) {
        refuse!("the mark in a number may be a decimal one or group thousands; write the numbers without groups");
    }
    Ok(table)
}

pub(crate) fn read(path: &Path) -> Result<LossRows> {
    of_text(&read_text(path, MAX_BYTES)?).map_err(|error| error.at(path.display()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_layout_gives_the_same_rows() {
        let clean = [[50.0, 0.5, 0.4], [50.0, 1.5, 3.5], [400.0, 0.5, 9.0]];
        let pound = |loss: f64| loss * 0.453_592_37;
        for (text, factor) in [
            ("f,B,P\n50,0.5,0.4\n50,1.5,3.5\n400,0.5,9".to_owned(), 1.0),
            ("frequency_Hz,B_peak_T,loss_W_kg\n50,0.5,0.4\n50,1.5,3.5\n400,0.5,9".into(), 1.0),
            ("f in kHz\nf,B,Pv (kW m-3)\n0.05,0.5,0.4\n0.05,1.5,3.5\n0.4,0.5,9".into(), 1e3),
            ("B pk-pk (T),W/kg at 50 Hz,A/m at 50 Hz,400 Hz\n1,0.4,70,9\n3,3.5,900,\n".into(), 1.0),
            ("B,50 Hz,400 Hz\n0.5,0.4,9\n1.5,3.5\nLosses in watts per pound".into(), 1.0 / pound(1.0)),
            ("B (T),50 Hz,400 Hz\n0.5,0.4,9\n1.5,3.5,\n".into(), 1.0),
            ("M400-50A, loss in W/kg\n,50,400\n0.5,0.4,9\n1.5,3.5,-\nTypical values".into(), 1.0),
            ("J;W/kg;A/m;W/kg\nT;50 Hz;H at 50 Hz;0,4 kHz\n0,5;0,4;70;9\n1,5;3,5;1500;".into(), 1.0),
            ("B [mT]\tPv at 50 Hz [kW/m\u{b3}]\tPv at 400 Hz [mW/cm^3]\n500\t0.4\t9\n1500\t3.5\t\n".into(), 1e3),
            ("# B (T)  50 Hz  400 Hz\n0.5 0.4 9\n1.5 3.5".into(), 1.0),
            (
                format!("B (kG),Freq (kHz),W/lb\n5,0.05,{}\n15,0.05,{}\n5,0.4,{}", pound(0.4), pound(3.5), pound(9.0)),
                1.0,
            ),
        ] {
            let rows = of_text(&text).unwrap_or_else(|error| panic!("{text}: {error}")).rows;
            let expected = clean.map(|[frequency, peak, loss]| [frequency, peak, factor * loss]);
            assert_eq!(format!("{rows:.6?}"), format!("{expected:.6?}"), "{text}");
        }
    }

    #[test]
    fn a_doubtful_table_is_refused_with_the_cause() {
        for (text, words) in [
            ("0.5,0.4\n1.5,3.5", "head the columns"),
            ("B,50 Hz\n0.5,0.4\n1.0,1.2\n1.5,3.5x", "line 4: `3.5x` is no number"),
            ("B,50 Hz (J/kg)\n0.5,0.4\n1.5,3.5", "must be in W/kg"),
            ("B,50 Hz,60 Hz\nn/a,0.4,0.5\n1.5,3.5,4", "line 2: `n/a,0.4,0.5` does not begin with a number"),
            ("B,50 Hz (mW/lb)\n0.5,0.4\n1.5,3.5", "must be in W/kg"),
            ("B,50 Hz\n0.5,0.4\nB,400 Hz\n0.5,9", "line 3: a second table"),
            ("f,B,P 25 C,P 100 C\n50,0.5,0.4,0.3", "one column of losses"),
        ] {
            let message = of_text(text).unwrap_err().message;
            assert!(message.contains(words), "{text}: {message}");
        }
    }
}
