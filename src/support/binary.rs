//! Values as bytes, for files and messages: bincode with fixed widths, little-endian.

use serde::Serialize;
use serde::de::DeserializeOwned;

#[cfg(target_endian = "big")]
compile_error!("arrays of numbers are written as they lie in memory, which must be little-endian");

fn config<const LIMIT: usize>() -> impl bincode::config::Config {
    bincode::config::standard().with_fixed_int_encoding().with_limit::<LIMIT>()
}

pub fn encode(value: &impl Serialize) -> Vec<u8> {
    bincode::serde::encode_to_vec(value, config::<{ usize::MAX }>()).expect("plain data can always be encoded")
}

/// The value, if the bytes are exactly one. Text is allocated by its stated length, so small input gets a small limit.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    const SMALL: usize = 1 << 26;
    let (value, used) = match bytes.len() {
        ..SMALL => bincode::serde::decode_from_slice(bytes, config::<SMALL>()).ok()?,
        _ => bincode::serde::decode_from_slice(bytes, config::<{ 1 << 36 }>()).ok()?,
    };
    (used == bytes.len()).then_some(value)
}
