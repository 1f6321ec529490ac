//! What the text around a BH table says: which columns hold B and H, and in which units.
//!
//! A unit counts only where it labels a quantity. One that is not understood, or is only mentioned, is refused.

use super::MU_0;
use crate::support::text::excerpt;
use crate::{Result, refuse};

pub const ADVICE: &str = "put a header such as `B [T], H [A/m]` above the numbers";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Quantity {
    B,
    H,
    /// `B − μ₀ H`
    Polarisation,
    /// `μ₀ H`
    VacuumB,
    /// Such as a permeability or a loss.
    Foreign,
}

fn quantity(word: &str) -> Option<Quantity> {
    let stem =
        ["peak", "max", "pk", "m"].iter().find_map(|suffix| word.strip_suffix(suffix).filter(|stem| stem.len() == 1));
    Some(match stem.unwrap_or(word) {
        "b" | "flux" | "induction" => Quantity::B,
        "h" | "strength" | "intensity" | "magnetizing" | "magnetising" => Quantity::H,
        "j" | "mu0m" | "polarization" | "polarisation" => Quantity::Polarisation,
        "mu0h" => Quantity::VacuumB,
        "mu" | "mur" | "nu" | "permeability" | "reluctivity" | "loss" | "magnetization" | "magnetisation" => {
            Quantity::Foreign
        }
        _ => return None,
    })
}

fn strip<'a>(text: &'a str, spellings: &[&str]) -> Option<&'a str> {
    spellings.iter().find_map(|spelling| text.strip_prefix(spelling))
}

/// Tesla in a unit of B, written without blanks.
fn tesla(unit: &str) -> Option<f64> {
    let base = |unit: &str| match unit {
        "t" | "tesla" | "teslas" | "wb/m2" | "wbm-2" | "vs/m2" => Some(1.0),
        "g" | "gs" | "gauss" | "gausses" => Some(1e-4),
        _ => None,
    };
    let prefixed = |prefixes, factor: f64| Some(factor * base(strip(unit, prefixes)?)?);
    base(unit).or_else(|| prefixed(&["milli", "m"], 1e-3)).or_else(|| prefixed(&["kilo", "k"], 1e3))
}

/// Amperes per metre in a unit of H, written without blanks.
fn amperes_per_metre(unit: &str) -> Option<f64> {
    let (unit, factor) = strip(unit, &["kilo", "k"]).map_or((unit, 1.0), |rest| (rest, 1e3));
    if ["oe", "oersted", "oersteds"].contains(&unit) {
        return Some(factor * 1e-4 / MU_0);
    }
    let optional = |text, spellings| strip(text, spellings).unwrap_or(text);
    let rest = strip(unit, &["amperes", "ampere", "amps", "amp", "a"])?;
    match optional(optional(optional(rest, &["-"]), &["turns", "turn", "t"]), &["/", "per", "p"]).trim_end_matches("-1")
    {
        "m" | "meter" | "metre" => Some(factor),
        "cm" => Some(factor * 1e2),
        "mm" => Some(factor * 1e3),
        "in" | "inch" => Some(factor / 0.0254),
        _ => None,
    }
}

/// The heading of one column, or a remark about one quantity.
#[derive(Default)]
struct Label {
    quantity: Option<Quantity>,
    /// The words after the name, and those in brackets.
    words: Vec<String>,
    bracketed: Vec<String>,
}

impl Label {
    fn factor(&self, unit: &str) -> Option<f64> {
        match self.quantity? {
            Quantity::H => amperes_per_metre(unit),
            Quantity::VacuumB => Some(tesla(unit)? / MU_0),
            _ => tesla(unit),
        }
    }

    /// The factor to SI if there is a unit, or the text of one that is not understood.
    fn unit(&self) -> Option<std::result::Result<f64, String>> {
        if let Some(last) = self.bracketed.last() {
            return Some(self.bracketed.iter().find_map(|unit| self.factor(unit)).ok_or_else(|| last.clone()));
        }
        let after_words =
            (0..self.words.len()).take_while(|&start| start == 0 || !self.words[start - 1].contains(char::is_numeric));
        let found = after_words.into_iter().find_map(|start| self.factor(&self.words[start..].concat()));
        let is_unit = |word: &String| word.contains('/') || self.factor(word).is_some();
        found.map(Ok).or_else(|| self.words.iter().any(is_unit).then(|| Err(self.words.join(" "))))
    }

    /// A cell with nothing but a unit names its quantity by it.
    fn named_by_unit(mut self) -> Self {
        let text = [self.words.concat(), self.bracketed.concat()].concat();
        let by_unit = tesla(&text).map(|_| Quantity::B).or(amperes_per_metre(&text).map(|_| Quantity::H));
        self.quantity = self.quantity.or(by_unit).or((self.words == ["m"]).then_some(Quantity::Foreign));
        self
    }
}

fn normalised(line: &str) -> String {
    let spellings = [
        ("\u{b5}", "mu"),
        ("\u{3bc}", "mu"),
        ("\u{2080}", "0"),
        ("\u{207b}", "-"),
        ("\u{2212}", "-"),
        ("\u{b9}", "1"),
        ("\u{b2}", "2"),
        ("^", ""),
        ("\u{b7}", " "),
        ("*", " "),
        ("mu_0", "mu0"),
        ("mu0 ", "mu0"),
        ("b(h)", ""),
        ("h(b)", ""),
        ("b/h", ""),
        ("h/b", ""),
        ("b/", "b "),
        ("h/", "h "),
        ("j/", "j "),
    ];
    spellings.iter().fold(line.to_lowercase(), |text, (from, to)| text.replace(from, to)).replace("  ", "\t")
}

fn labels(line: &str) -> Vec<Label> {
    let (mut all, mut label, text) = (Vec::new(), Label::default(), normalised(line));
    let mut finish = |label: &mut Label| {
        all.extend(
            Some(std::mem::take(label))
                .filter(|own| own.quantity.is_some() || !own.words.is_empty() || !own.bracketed.is_empty())
                .map(Label::named_by_unit),
        )
    };
    for (number, piece) in text.split(['(', ')', '[', ']']).enumerate() {
        if number % 2 == 1 {
            label.bracketed.push(piece.replace([' ', '_', '\t'], ""));
            continue;
        }
        for (number, cell) in piece.split([',', ';', '\t', '|', '"']).enumerate() {
            if number > 0 {
                finish(&mut label);
            }
            for word in cell
                .split([' ', '_'])
                .map(|word| word.trim_matches(['#', '%', '!', ':', '.', '=']))
                .filter(|word| !["", "//"].contains(word))
            {
                let Some(named) = quantity(word) else {
                    label.words.push(word.to_owned());
                    continue;
                };
                if label.quantity.is_some_and(|own| own != named) || !label.bracketed.is_empty() {
                    finish(&mut label);
                }
                (label.quantity, label.words) = (Some(named), Vec::new());
            }
        }
    }
    finish(&mut label);
    all
}

pub struct Header {
    /// Of B and H, if the text names them.
    pub columns: Option<[usize; 2]>,
    factors: [f64; 2],
    is_polarisation: bool,
}

impl Header {
    /// `[B, H]` in SI units.
    pub fn convert(&self, [b, h]: [f64; 2]) -> [f64; 2] {
        let h = h * self.factors[1];
        [b * self.factors[0] + if self.is_polarisation { MU_0 * h } else { 0.0 }, h]
    }
}

const KINDS: [[Quantity; 2]; 2] = [[Quantity::B, Quantity::Polarisation], [Quantity::H, Quantity::VacuumB]];

/// The places of the labels for B and for H.
fn places(labels: &[Label]) -> [Option<usize>; 2] {
    KINDS.map(|kinds| kinds.iter().find_map(|&kind| labels.iter().position(|label| label.quantity == Some(kind))))
}

/// The unit that the header gives for B or H, or else the one that any other line gives.
fn factor(which: usize, own: Option<(usize, &Label)>, lines: &[(usize, Vec<Label>)]) -> Result<f64> {
    let all = || lines.iter().flat_map(|(number, labels)| labels.iter().map(move |label| (*number, label)));
    let others = all().filter(|(_, label)| label.quantity == Some(KINDS[which][0]));
    let mut stated = own.into_iter().chain(others).filter_map(|(number, label)| Some((number, label.unit()?)));
    let name = ["B", "H"][which];
    match stated.next() {
        Some((number, Err(unit))) => refuse!(
            "line {number}: the unit `{}` of {name} is unknown; give B in T, mT, G or kG, and H in A/m, kA/m, A/cm or Oe",
            excerpt(&unit)
        ),
        Some((_, Ok(factor))) if own.is_some_and(|own| own.1.unit().is_some()) => Ok(factor),
        Some((first, Ok(factor))) => match stated.find(|other| other.1 != Ok(factor)) {
            Some((second, _)) => refuse!("lines {first} and {second} give {name} in different units; {ADVICE}"),
            None => Ok(factor),
        },
        None => {
            // Short words, such as `kg` and `amp`, have other meanings.
            let is_other_unit = |word: &&String| {
                [tesla, amperes_per_metre][which](word).is_some_and(|factor| factor != 1.0)
                    && (word.len() > 3 || *word == "oe")
            };
            match all().find_map(|(number, label)| {
                Some((number, label.words.iter().chain(&label.bracketed).find(is_other_unit)?))
            }) {
                Some((number, word)) => {
                    refuse!("line {number}: `{word}` may or may not be the unit of {name}; {ADVICE}")
                }
                None if own.is_some_and(|own| own.1.quantity == Some(Quantity::VacuumB)) => Ok(1.0 / MU_0),
                None => Ok(1.0),
            }
        }
    }
}

/// Whether a line names both B and H.
pub fn is_header(line: &str) -> bool {
    places(&labels(line)).iter().all(Option::is_some)
}

/// Reads all lines that are no rows of a table with `width` columns.
pub fn read(text: &[(usize, &str)], width: usize, has_index: bool) -> Result<Header> {
    let lines: Vec<(usize, Vec<Label>)> = text.iter().map(|&(number, line)| (number, labels(line))).collect();
    // A header fits the columns, and has fewer words than a remark.
    let wordiness = |labels: &[Label]| {
        (
            labels.len().abs_diff(width),
            labels.iter().filter(|label| label.unit().is_none()).map(|label| label.words.len()).sum::<usize>(),
        )
    };
    let named = lines.iter().rev().filter_map(|(number, labels)| match places(labels) {
        [Some(b), Some(h)] => Some((*number, labels, [b, h])),
        _ => None,
    });
    let Some((number, labels, places)) = named.min_by_key(|own| wordiness(own.1)) else {
        let is_other_table = |labels: &[Label]| {
            labels.len() == width
                && labels.iter().any(|label| matches!(label.quantity, Some(Quantity::Foreign | Quantity::Polarisation)))
        };
        if let Some((number, _)) = lines.iter().find(|line| is_other_table(&line.1) && places(&line.1) != [None; 2]) {
            refuse!("line {number}: the table must have a column of B and one of H");
        }
        return Ok(Header {
            columns: None,
            factors: [factor(0, None, &lines)?, factor(1, None, &lines)?],
            is_polarisation: false,
        });
    };
    let columns = match labels.len() {
        count if count >= width && places.iter().all(|&place| place < width) => Some(places),
        count if count + 1 == width && has_index => Some(places.map(|place| place + 1)),
        _ if width == 2 && !has_index => Some(if places[0] < places[1] { [0, 1] } else { [1, 0] }),
        _ => None,
    };
    let [b, h] = [0, 1].map(|which| factor(which, Some((number, &labels[places[which]])), &lines));
    Ok(Header {
        columns,
        factors: [b?, h?],
        is_polarisation: labels[places[0]].quantity == Some(Quantity::Polarisation),
    })
}
