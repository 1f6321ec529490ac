//! Units with the prefix that suits a number, such as mT and uH.

use cotree_results::dimensions::known_unit;
use std::ops::Range;

/// From 10⁻¹² on. The micro sign is written `u`, which every terminal has.
const PREFIXES: [&str; 8] = ["p", "n", "u", "m", "", "k", "M", "G"];
const WITHOUT_PREFIX: i32 = 4;
/// The sizes that read well as they are.
const PLAIN: Range<f64> = 0.1..1e3;

pub(crate) struct Prefixed {
    pub symbol: String,
    /// How many of the SI unit it is.
    pub size: f64,
}

/// Any unit that is not one of ours stays as it is.
pub(crate) fn prefixed(unit: &str, number: f64) -> Prefixed {
    let as_given = |symbol: &str, size: f64| Prefixed { symbol: symbol.to_owned(), size };
    let stays = unit.is_empty() || known_unit(unit).is_none() || !number.is_normal() || PLAIN.contains(&number);
    match unit {
        _ if stays => as_given(unit, 1.0),
        "m^3" | "m^2" | "kg" if number > PLAIN.start => as_given(unit, 1.0),
        "m^3" if number < 1e-6 => as_given("mm^3", 1e-9),
        "m^3" => as_given("cm^3", 1e-6),
        "m^2" => as_given("mm^2", 1e-6),
        "kg" => prefixed_plainly("g", 1e-3, number),
        _ => prefixed_plainly(unit, 1.0, number),
    }
}

fn prefixed_plainly(unit: &str, size: f64, number: f64) -> Prefixed {
    let thousands = ((number / size).log10() / 3.0).floor() as i32;
    let prefix = usize::try_from(thousands + WITHOUT_PREFIX).ok().and_then(|place| PREFIXES.get(place));
    match prefix {
        Some(prefix) => Prefixed { symbol: format!("{prefix}{unit}"), size: size * 1e3_f64.powi(thousands) },
        None => Prefixed { symbol: unit.to_owned(), size },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_prefix_leaves_a_number_that_reads_well() {
        for (number, unit, digits, symbol) in [
            (1.35e-6, "H", 1.35, "uH"),
            (0.61, "T", 0.61, "T"),
            (0.061, "N m", 61.0, "mN m"),
            (8e5, "A/m", 800.0, "kA/m"),
            (0.004, "kg", 4.0, "g"),
            (4e-7, "m^3", 400.0, "mm^3"),
            (3e-20, "T", 3e-20, "T"),
            (2e-4, "", 2e-4, ""),
        ] {
            let found = prefixed(unit, number);
            assert!(found.symbol == symbol && (number / found.size / digits - 1.0).abs() < 1e-12, "{}", found.symbol);
        }
    }
}
