//! Reads the sections of some files or of standard input, and passes them on as they go by.

use super::output::{Output, widen_pipe};
use super::section::{self, Digest, HEADER_BYTES, Header, Kind, MAGIC, Payload, Record, Section, damaged};
use crate::{Error, Result, refuse};
use std::fs::File;
use std::io::{self, BufReader, IsTerminal, Read, Seek};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use xxhash_rust::xxh3::Xxh3;

/// Small enough to stay in the cache between reading, checking and writing.
const CHUNK: usize = 1 << 17;

/// What a stage does with the sections of each kind.
#[derive(Clone, Copy, Default)]
pub struct Wanted<'a> {
    /// It will decode these.
    pub kept: &'a [Kind],
    /// It makes these anew, so it ignores older ones.
    pub replaced: &'a [Kind],
    /// It does not pass these on.
    pub consumed: &'a [Kind],
}

struct Stream {
    name: String,
    file: Arc<File>,
    reader: BufReader<Arc<File>>,
    /// The length of a regular file.
    length: Option<u64>,
    position: u64,
}

impl Stream {
    fn open(path: &Path) -> Result<Self> {
        let is_stdin = path == Path::new("-");
        let name = if is_stdin { "standard input".to_owned() } else { path.display().to_string() };
        let failed = |cause| Error::reading(&name, &cause);
        let file = if is_stdin { io::stdin().as_fd().try_clone_to_owned().map(File::from) } else { File::open(path) };
        let file = Arc::new(file.map_err(failed)?);
        if file.is_terminal() {
            refuse!("there is no input; name the files of the earlier stages, or pipe them in (see --help)");
        }
        widen_pipe(&file);
        let length = file.metadata().ok().filter(|found| found.is_file()).map(|found| found.len());
        let position = if length.is_some() { (&*file).stream_position().map_err(failed)? } else { 0 };
        Ok(Self { reader: BufReader::with_capacity(1 << 12, file.clone()), name, file, length, position })
    }

    fn cut_short(&self, what: &str) -> Error {
        Error::refused(format!(
            "{} is cut short within {what}; the stage that wrote it may have failed, so run it again",
            self.name
        ))
    }

    fn fill(&mut self, bytes: &mut [u8], kind: Kind) -> Result<()> {
        self.position += bytes.len() as u64;
        self.reader.read_exact(bytes).map_err(|cause| match cause.kind() {
            io::ErrorKind::UnexpectedEof => self.cut_short(&format!("its {kind} section")),
            _ => Error::reading(&self.name, &cause),
        })
    }

    fn words<const N: usize>(&mut self, kind: Kind, copy: &mut Option<&mut Output>) -> Result<[u64; N]> {
        let mut words = [0; N];
        self.fill(bytemuck::cast_slice_mut(&mut words), kind)?;
        pass_on(copy, bytemuck::cast_slice(&words)).map(|()| words)
    }

    /// The next header, unless the stream ends here.
    fn header(&mut self, is_first: bool) -> Result<Option<[u8; HEADER_BYTES]>> {
        let mut bytes = Vec::new();
        let read = (&mut self.reader).take(HEADER_BYTES as u64).read_to_end(&mut bytes);
        self.position += read.map_err(|cause| Error::reading(&self.name, &cause))? as u64;
        match (bytes.is_empty(), is_first, bytes.iter().zip(MAGIC).all(|(&byte, magic)| byte == magic)) {
            (true, true, _) => refuse!("{} is empty; an earlier stage may have failed", self.name),
            (true, ..) => Ok(None),
            (_, true, false) => {
                refuse!("{} is not a cotree stage file; a geometry or case file goes to mesh-gen first", self.name)
            }
            (_, _, false) => refuse!("{} goes on after a section with data that are no cotree stage file", self.name),
            _ => bytes.try_into().map(Some).map_err(|_| self.cut_short("a section header")),
        }
    }

    /// Reads a payload without keeping it, and returns its checksum.
    fn skim(
        &mut self,
        kind: Kind,
        index: usize,
        mut left: u64,
        chunk: &mut [u8],
        copy: &mut Option<&mut Output>,
    ) -> Result<u64> {
        let mut hash = Xxh3::with_seed(index as u64);
        while left > 0 {
            let part = &mut chunk[..left.min(CHUNK as u64) as usize];
            self.fill(part, kind)?;
            hash.update(part);
            pass_on(copy, part)?;
            left -= part.len() as u64;
        }
        Ok(hash.digest())
    }

    fn section(
        &mut self,
        head: [u8; HEADER_BYTES],
        header: Header,
        keep: bool,
        mut copy: Option<&mut Output>,
    ) -> Result<Section> {
        let (kind, mut digest, mut records) = (header.kind, Digest::new(&head), Vec::new());
        // Matrices stay in their file until they are needed, so that a process can read only its own.
        let defer = keep && kind == Kind::System && self.length.is_some() && copy.is_none();
        let mut chunk = vec![0; if keep { 0 } else { CHUNK }];
        pass_on(&mut copy, &head)?;
        for index in 0..header.records as usize {
            let [length, complement] = self.words(kind, &mut copy)?;
            if length != !complement {
                return Err(damaged(&self.name, kind, format!("the length of record {index}")));
            }
            if length > self.length.unwrap_or(1 << 60).saturating_sub(self.position) {
                return Err(self.cut_short(&format!("its {kind} section")));
            }
            let offset = self.position;
            let found = if defer {
                self.position += length;
                self.reader.seek_relative(length as i64).map_err(|cause| Error::reading(&self.name, &cause))?;
                None
            } else if keep {
                let mut payload = Payload::zeroed(length, &self.name)?;
                self.fill(payload.bytes_mut(), kind)?;
                pass_on(&mut copy, payload.bytes())?;
                let found = section::checksum(index, payload.bytes());
                records.push(Record::Held(payload.into()));
                Some(found)
            } else {
                Some(self.skim(kind, index, length, &mut chunk, &mut copy)?)
            };
            let [checksum] = self.words(kind, &mut copy)?;
            match found {
                None => records.push(Record::InFile { file: self.file.clone(), offset, length, checksum }),
                Some(found) if found != checksum => return Err(damaged(&self.name, kind, format!("record {index}"))),
                Some(_) => {}
            }
            digest.add(length, checksum);
        }
        let trailer @ [bytes, fingerprint] = self.words(kind, &mut copy)?;
        if trailer != digest.trailer() {
            return Err(damaged(&self.name, kind, "the checksums"));
        }
        copy.map_or(Ok(()), Output::flush)?;
        Ok(Section { header, source: self.name.clone(), bytes, fingerprint, content: digest.content(), records })
    }
}

fn pass_on(copy: &mut Option<&mut Output>, bytes: &[u8]) -> Result<()> {
    copy.as_mut().map_or(Ok(()), |output| output.write(bytes))
}

/// Every section of the inputs, whether or not they belong together. No file means standard input.
pub fn sections(files: &[PathBuf], wanted: Wanted<'_>, mut output: Option<&mut Output>) -> Result<Vec<Section>> {
    let stdin = files.is_empty().then_some(Path::new("-"));
    let mut sections = Vec::new();
    for path in files.iter().map(PathBuf::as_path).chain(stdin) {
        let (mut stream, mut is_first) = (Stream::open(path)?, true);
        while let Some(head) = stream.header(std::mem::take(&mut is_first))? {
            let header =
                Header::from_bytes(head).map_err(|fault| Error::refused(format!("{} {fault}", stream.name)))?;
            let [keep, replace, consume] =
                [wanted.kept, wanted.replaced, wanted.consumed].map(|kinds| kinds.contains(&header.kind));
            let copy = output.as_deref_mut().filter(|output| output.passes_on() && !replace && !consume);
            let section = stream.section(head, header, keep, copy)?;
            sections.extend((!replace).then_some(section));
        }
    }
    Ok(sections)
}

/// Sections that belong together, one of a kind.
pub struct Input(Vec<Section>);

impl Input {
    pub fn read(files: &[PathBuf], wanted: Wanted<'_>, output: Option<&mut Output>) -> Result<Self> {
        let mut input = Self(Vec::new());
        for section in sections(files, wanted, output)? {
            match input.find(section.header.kind) {
                None => input.0.push(section),
                Some(first) if first.fingerprint == section.fingerprint => {}
                Some(first) => refuse!(
                    "the input has two different {} sections, in {} and in {}; give only one",
                    section.header.kind,
                    first.source,
                    section.source
                ),
            }
        }
        for (section, parent) in
            input.0.iter().flat_map(|section| section.header.parents.iter().map(move |parent| (section, parent)))
        {
            if let Some(given) = input.find(parent.kind).filter(|given| given.fingerprint != parent.fingerprint) {
                let kind = section.header.kind;
                refuse!(
                    "the {kind} in {} was made from another {} than the one in {}; run {} again",
                    section.source,
                    parent.kind,
                    given.source,
                    kind.maker()
                );
            }
        }
        Ok(input)
    }

    pub fn find(&self, kind: Kind) -> Option<&Section> {
        self.0.iter().find(|section| section.header.kind == kind)
    }

    pub fn get(&self, kind: Kind) -> Result<&Section> {
        self.find(kind).ok_or_else(|| {
            let present: Vec<&str> = self.0.iter().map(|section| section.header.kind.name()).collect();
            let only = if present.is_empty() { String::new() } else { format!(", only {}", present.join(", ")) };
            Error::refused(format!(
                "the input has no {kind} section{only}; add the output of {}, or see whether an earlier stage failed",
                kind.maker()
            ))
        })
    }

    pub fn mesh(&self) -> Result<crate::mesh::Mesh> {
        super::mesh::read(self.get(Kind::Mesh)?)
    }

    /// The sections of these kinds, as the parents of a new one.
    pub fn parents(&self, kinds: &[Kind]) -> Vec<section::Parent> {
        kinds.iter().filter_map(|&kind| self.find(kind)).map(Section::as_parent).collect()
    }
}
