//! The frame of a section: a header, records that each have a checksum, and a trailer with the fingerprint.

use crate::support::binary::decode;
use crate::support::memory;
use crate::{Error, Result};
use serde::de::DeserializeOwned;
use std::fmt;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::sync::{Arc, Mutex, PoisonError};
use xxhash_rust::xxh3::{Xxh3, xxh3_64, xxh3_64_with_seed};

pub const MAGIC: [u8; 8] = *b"\x89cotree\n";
pub const VERSION: u32 = 1;
pub const HEADER_BYTES: usize = 88;
const MOST_PARENTS: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Mesh,
    System,
    Tree,
    Primal,
    Solution,
    /// A checkpoint of Newton's method.
    State,
}

impl Kind {
    pub const ALL: [Self; 6] = [Self::Mesh, Self::System, Self::Tree, Self::Primal, Self::Solution, Self::State];

    pub fn name(self) -> &'static str {
        ["mesh", "system", "tree", "primal", "solution", "state"][self as usize]
    }

    pub fn maker(self) -> &'static str {
        ["mesh-gen", "assemble", "tree-gauge", "select-primal", "ieti-solve", "ieti-solve --checkpoint"][self as usize]
    }

    fn tag(self) -> u64 {
        self.name().bytes().rev().fold(0, |tag, letter| tag << 8 | u64::from(letter))
    }

    fn from_tag(tag: u64) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.tag() == tag)
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// A section that another was made from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Parent {
    pub kind: Kind,
    pub fingerprint: u64,
}

#[derive(Clone, Debug)]
pub struct Header {
    pub kind: Kind,
    pub parents: Vec<Parent>,
    pub records: u64,
}

impl Header {
    pub fn to_bytes(&self) -> [u8; HEADER_BYTES] {
        let mut words = [0; HEADER_BYTES / 8];
        let counts = u64::from(VERSION) | (self.parents.len() as u64) << 32;
        let fixed = [u64::from_le_bytes(MAGIC), self.kind.tag(), counts, self.records];
        let parents = self.parents.iter().flat_map(|parent| [parent.kind.tag(), parent.fingerprint]);
        words.iter_mut().zip(fixed.into_iter().chain(parents)).for_each(|(word, value)| *word = value);
        words[10] = xxh3_64(bytemuck::cast_slice(&words[..10]));
        std::array::from_fn(|k| words[k / 8].to_le_bytes()[k % 8])
    }

    /// The header, or what is wrong with it.
    pub fn from_bytes(bytes: [u8; HEADER_BYTES]) -> std::result::Result<Self, String> {
        let words: Vec<u64> = bytes.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word)).collect();
        let (version, count) = (words[2] as u32, (words[2] >> 32) as usize);
        if words[10] != xxh3_64(&bytes[..80]) {
            return Err("has a damaged section header; make the file again".into());
        }
        let parent = |pair: &[u64]| Some(Parent { kind: Kind::from_tag(pair[0])?, fingerprint: pair[1] });
        match (Kind::from_tag(words[1]), words[4..10].chunks(2).take(count).map(parent).collect()) {
            (Some(kind), Some(parents)) if version == VERSION && count <= MOST_PARENTS => {
                Ok(Self { kind, parents, records: words[3] })
            }
            _ => Err(format!(
                "holds a section of format version {version} that this cotree, which reads version {VERSION}, does not know; use a newer one"
            )),
        }
    }
}

/// Sums a section up as its parts go by.
pub struct Digest {
    whole: Xxh3,
    content: Xxh3,
    bytes: u64,
}

impl Digest {
    pub fn new(header: &[u8; HEADER_BYTES]) -> Self {
        let mut whole = Xxh3::new();
        whole.update(header);
        Self { whole, content: Xxh3::new(), bytes: HEADER_BYTES as u64 + 16 }
    }

    pub fn add(&mut self, length: u64, checksum: u64) {
        self.whole.update(&checksum.to_le_bytes());
        self.content.update(&checksum.to_le_bytes());
        self.bytes += length + 24;
    }

    /// The section's length and its fingerprint.
    pub fn trailer(&self) -> [u64; 2] {
        [self.bytes, self.whole.digest()]
    }

    /// A hash of the records alone, whatever they were made from.
    pub fn content(&self) -> u64 {
        self.content.digest()
    }
}

pub fn checksum(index: usize, payload: &[u8]) -> u64 {
    xxh3_64_with_seed(payload, index as u64)
}

/// A record's bytes, held as numbers so that a matrix is read straight into its place.
#[derive(Default)]
pub struct Payload {
    words: Vec<f64>,
    length: usize,
}

impl Payload {
    pub fn zeroed(length: u64, source: &str) -> Result<Self> {
        if length > 1 << 28 {
            memory::require(
                length as f64,
                1,
                &format!("a record of {source}"),
                "use mesh-gen --split with fewer subdivisions",
            )?;
        }
        Ok(Self { words: vec![0.0; length.div_ceil(8) as usize], length: length as usize })
    }

    pub fn bytes(&self) -> &[u8] {
        &bytemuck::cast_slice(&self.words)[..self.length]
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        &mut bytemuck::cast_slice_mut(&mut self.words)[..self.length]
    }
}

pub enum Record {
    Held(Mutex<Payload>),
    /// Not yet read, nor checked against its checksum.
    InFile {
        file: Arc<File>,
        offset: u64,
        length: u64,
        checksum: u64,
    },
}

pub struct Section {
    pub header: Header,
    /// The file that it came from.
    pub source: String,
    pub bytes: u64,
    pub fingerprint: u64,
    pub content: u64,
    pub(super) records: Vec<Record>,
}

pub(super) fn damaged(source: &str, kind: Kind, place: impl fmt::Display) -> Error {
    Error::refused(format!("{source} is damaged in {place} of its {kind} section; run {} again", kind.maker()))
}

impl Section {
    pub fn as_parent(&self) -> Parent {
        Parent { kind: self.header.kind, fingerprint: self.fingerprint }
    }

    /// Gives a record away: each can be had once.
    fn take(&self, index: usize) -> Result<Payload> {
        match self.records.get(index) {
            None => Err(self.invalid("has too few records")),
            Some(Record::Held(payload)) => {
                Ok(std::mem::take(&mut payload.lock().unwrap_or_else(PoisonError::into_inner)))
            }
            Some(Record::InFile { file, offset, length, checksum: stated }) => {
                let mut payload = Payload::zeroed(*length, &self.source)?;
                file.read_exact_at(payload.bytes_mut(), *offset)
                    .map_err(|cause| Error::reading(&self.source, &cause))?;
                if checksum(index, payload.bytes()) != *stated {
                    return Err(damaged(&self.source, self.header.kind, format!("record {index}")));
                }
                Ok(payload)
            }
        }
    }

    /// Checks the records that were left in their file.
    pub fn verify(&self) -> Result<()> {
        (0..self.records.len())
            .filter(|&index| matches!(self.records[index], Record::InFile { .. }))
            .try_for_each(|index| self.take(index).map(drop))
    }

    pub fn decode<T: DeserializeOwned>(&self, index: usize) -> Result<T> {
        decode(self.take(index)?.bytes())
            .ok_or_else(|| self.invalid(format!("has a record {index} that cannot be decoded")))
    }

    /// A record that is `count` finite numbers and nothing else.
    pub fn numbers(&self, index: usize, count: usize) -> Result<Vec<f64>> {
        let Payload { words, length } = self.take(index)?;
        self.require(
            length == 8 * count && all_finite(&words),
            format_args!("needs {count} finite numbers in record {index}"),
        )?;
        Ok(words)
    }

    /// The refusal of a section whose checksums hold, but whose content is impossible.
    pub fn invalid(&self, fault: impl fmt::Display) -> Error {
        let kind = self.header.kind;
        Error::refused(format!("{}: the {kind} section {fault}; run {} again", self.source, kind.maker()))
    }

    pub fn require(&self, holds: bool, fault: impl fmt::Display) -> Result<()> {
        if holds { Ok(()) } else { Err(self.invalid(fault)) }
    }

    /// Refuses a section without one first record and then `each` for every patch.
    pub fn require_patches(&self, patches: usize, each: usize) -> Result<()> {
        self.require(
            self.records.len() == 1 + each * patches,
            format_args!("does not have the mesh's {patches} patches"),
        )
    }
}

pub fn all_finite(values: &[f64]) -> bool {
    values.iter().fold(true, |finite, value| finite & value.is_finite())
}
