//! Data for the page's scripts. `packed.js` unpacks it.

use base64::Engine;
use serde_json::Value;

pub(super) const SCRIPT: &str = include_str!("packed.js");

/// Of zlib's, from 1 to 9.
const LEVEL: u8 = 6;
const BITS_OF_A_MANTISSA: u32 = 23;

/// Numbers of 32 bits, rounded to so many bits after their first. All first bytes come first, and so on, which deflate then finds alike.
pub(super) fn numbers(values: impl IntoIterator<Item = f64>, bits: u32) -> String {
    let step = 1_u32 << (BITS_OF_A_MANTISSA - bits);
    let rounded = |value: f64| ((value as f32).to_bits().saturating_add(step / 2) & !(step - 1)).to_le_bytes();
    let all: Vec<[u8; 4]> = values.into_iter().map(rounded).collect();
    let planes: Vec<u8> = (0..4).flat_map(|byte| all.iter().map(move |bytes| bytes[byte])).collect();
    base64::engine::general_purpose::STANDARD.encode(miniz_oxide::deflate::compress_to_vec_zlib(&planes, LEVEL))
}

/// Whole numbers that differ little from one to the next, as their differences.
pub(super) fn differences(values: impl IntoIterator<Item = f64>) -> String {
    let mut last = 0.0;
    numbers(values.into_iter().map(|value| value - std::mem::replace(&mut last, value)), BITS_OF_A_MANTISSA)
}

/// An element that holds data and is never run.
pub(super) fn element(data: &Value) -> String {
    // Within a script, `<` could begin its end.
    let text = data.to_string().replace('<', "\\u003c").replace('&', "\\u0026");
    format!("<script type=\"application/json\">{text}</script>")
}
