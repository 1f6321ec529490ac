//! Users' files as people save them, and the wording of messages about them.

use super::vec3::Vec3;
use crate::{Error, Result, refuse};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::{fs::File, io::Read, path::Path};

/// Reads a whole file, unless it is longer than `limit` bytes.
pub fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let failed = |cause| Error::reading(path.display(), &cause);
    let file = File::open(path).map_err(failed)?;
    let stated = file.metadata().map_err(failed)?.len();
    let mut bytes = Vec::new();
    if stated <= limit {
        file.take(limit + 1).read_to_end(&mut bytes).map_err(failed)?;
    }
    if stated.max(bytes.len() as u64) > limit {
        refuse!("{} is larger than {} MiB, the limit for this kind of file", path.display(), limit >> 20);
    }
    Ok(bytes)
}

pub fn read_text(path: &Path, limit: u64) -> Result<String> {
    Ok(decode(&read_bytes(path, limit)?))
}

/// Decodes UTF-8, UTF-16 or Windows-1252, and ends every line with a line feed.
pub fn decode(bytes: &[u8]) -> String {
    let text = match Encoding::for_bom(bytes).map(|found| found.0).or_else(|| unmarked_utf16(bytes)) {
        Some(encoding) => encoding.decode(bytes).0,
        None => std::str::from_utf8(bytes).map_or_else(|_| WINDOWS_1252.decode(bytes).0, Into::into),
    };
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
    if text.contains('\r') {
        text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.to_owned()
    }
}

/// Mostly Latin text in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = &bytes[..bytes.len().min(256)];
    let zeros = |offset| head.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    match (zeros(0), zeros(1)) {
        (0, odd) if odd * 3 > head.len() => Some(UTF_16LE),
        (even, 0) if even * 3 > head.len() => Some(UTF_16BE),
        _ => None,
    }
}

/// A finite number, also with Fortran's exponent letter or a typographic minus.
pub fn parse_number(word: &str) -> Option<f64> {
    let plain = word.parse().ok();
    let value: f64 = plain.or_else(|| word.replace(['d', 'D'], "e").replace('\u{2212}', "-").parse().ok())?;
    value.is_finite().then_some(value)
}

/// The end of a sentence about an unknown word: the nearest known one, or else the list.
pub fn suggest<'a>(unknown: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    let likeness = |word: &str| strsim::normalized_damerau_levenshtein(&unknown.to_lowercase(), &word.to_lowercase());
    let nearest = known.iter().rev().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    let mut list = known.iter().take(16).map(|word| format!("`{word}`")).collect::<Vec<_>>().join(", ");
    if known.len() > 16 {
        list += &format!(" and {} more", known.len() - 16);
    }
    match nearest {
        None => "there are none".into(),
        Some(word) if likeness(word) >= 0.4 && known.len() > 1 => format!("the nearest is `{word}`, of {list}"),
        Some(_) => format!("choose from {list}"),
    }
}

/// The start of a user's line or word, short and printable enough to quote.
pub fn excerpt(text: &str) -> String {
    let start: String = text.trim().chars().take(40).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.trim().chars().count() > 40 { start + "..." } else { start }
}

/// A number with at most `digits` significant digits and no trailing zeros.
pub fn rounded(value: f64, digits: usize) -> String {
    let short: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if short == 0.0 || (1e-4..1e7).contains(&short.abs()) { format!("{}", short + 0.0) } else { format!("{short:e}") }
}

/// The shortest text that reads back as the same number.
pub fn exact(value: f64) -> String {
    format!("{:?}", value + 0.0)
}

/// A vector for people: components that are rounding noise beside the largest read as zero.
pub fn triple(vector: Vec3, digits: usize) -> String {
    let noise = 1e-10 * vector.norm();
    let [x, y, z] = vector.0.map(|c| rounded(if c.abs() < noise { 0.0 } else { c }, digits));
    format!("({x}, {y}, {z})")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let clean = "# Schöps\n1 2\n";
        let windows = clean.replace('\n', "\r\n");
        let utf16 = |order: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(order).collect::<Vec<u8>>();
        for bytes in [
            format!("\u{feff}{windows}").into_bytes(),
            clean.replace('\n', "\r").into_bytes(),
            b"# Sch\xf6ps\n1 2\n".to_vec(),
            utf16(u16::to_le_bytes, &format!("\u{feff}{windows}")),
            utf16(u16::to_be_bytes, clean),
            utf16(u16::to_le_bytes, clean),
        ] {
            assert_eq!(decode(&bytes), clean);
        }
    }

    #[test]
    fn only_finite_numbers_are_numbers() {
        assert_eq!(parse_number("1.5D-3"), Some(1.5e-3));
        assert_eq!(["nan", "inf", "1e999", "d"].map(parse_number), [None; 4]);
    }
}
