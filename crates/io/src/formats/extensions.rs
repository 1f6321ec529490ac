//! Named parts that may follow the content of a section's first record, from version 3 on.
//!
//! They let a section carry more, such as the unknowns of a circuit, without another version of the format. A reader passes over
//! an optional extension that it does not know, and refuses a required one by its name.

use super::section::Section;
use cotree_support::binary::{decode, decode_first, encode};
use cotree_support::text::excerpt;
use cotree_support::{Error, Result};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

const FIRST_VERSION: u32 = 3;

#[derive(Serialize, Deserialize)]
struct Extension {
    name: String,
    /// Whether the section would be misread without it.
    is_required: bool,
    payload: Vec<u8>,
}

#[derive(Default)]
pub(crate) struct Extensions(Vec<Extension>);

impl Extensions {
    pub(crate) fn add_optional(&mut self, name: &str, value: &impl Serialize) {
        self.0.push(Extension { name: name.to_owned(), is_required: false, payload: encode(value) });
    }

    /// Nothing is added without a value.
    pub(crate) fn add_required(&mut self, name: &str, value: Option<&impl Serialize>) {
        self.0.extend(value.map(|value| Extension {
            name: name.to_owned(),
            is_required: true,
            payload: encode(value),
        }));
    }

    /// The payload of a first record. Without extensions it is the content alone, as in version 2.
    pub(crate) fn after(&self, content: &impl Serialize) -> Vec<u8> {
        let mut payload = encode(content);
        if !self.0.is_empty() {
            payload.append(&mut encode(&self.0));
        }
        payload
    }

    /// The content of a section's first record, and those of its extensions that have one of the `known` names.
    pub(crate) fn read<T: DeserializeOwned>(section: &Section, known: &[&str]) -> Result<(T, Self)> {
        let payload = section.take(0)?;
        let Some((content, mut all)) = split(payload.bytes(), section.header.version) else {
            return Err(section.invalid("has a record 0 that cannot be decoded"));
        };
        let is_known = |extension: &Extension| known.contains(&extension.name.as_str());
        if let Some(needed) = all.iter().find(|extension| extension.is_required && !is_known(extension)) {
            return Err(Error::refused(format!(
                "{}: the {} section needs the extension `{}`, which this cotree does not know; use a newer one",
                section.source,
                section.header.kind,
                excerpt(&needed.name)
            )));
        }
        all.retain(is_known);
        Ok((content, Self(all)))
    }

    /// Nothing, if the section lacks it.
    pub(crate) fn get<T: DeserializeOwned>(&self, name: &str, section: &Section) -> Result<Option<T>> {
        let Some(extension) = self.0.iter().find(|extension| extension.name == name) else { return Ok(None) };
        decode(&extension.payload)
            .map(Some)
            .ok_or_else(|| section.invalid(format!("has an extension `{name}` that cannot be decoded")))
    }
}

fn split<T: DeserializeOwned>(payload: &[u8], version: u32) -> Option<(T, Vec<Extension>)> {
    let (content, rest) = decode_first(payload)?;
    let extensions = if rest.is_empty() { Vec::new() } else { decode(rest).filter(|_| version >= FIRST_VERSION)? };
    Some((content, extensions))
}

/// The content of the first record of a section that has no extensions of its own yet.
pub(crate) fn first_record<T: DeserializeOwned>(section: &Section) -> Result<T> {
    Extensions::read(section, &[]).map(|(content, _)| content)
}
