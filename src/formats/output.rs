//! Writes sections, to a file that appears whole or to standard output.

use super::section::{Digest, Header, Kind, Parent, checksum};
use crate::support::atomic::AtomicFile;
use crate::support::binary::encode;
use crate::{Error, Result, refuse};
use serde::Serialize;
use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::os::fd::AsFd;
use std::path::Path;

const STDOUT: &str = "standard output";

pub enum Output {
    File(AtomicFile),
    Stream(BufWriter<File>),
}

/// A wide pipe lets the stages on its two ends work for longer between switches.
pub(super) fn widen_pipe(_file: &File) {
    // It fails for anything but a pipe, and past the user's quota: neither matters.
    #[cfg(target_os = "linux")]
    let _ = rustix::pipe::fcntl_setpipe_size(_file, 1 << 20);
}

impl Output {
    pub fn open(path: Option<&Path>) -> Result<Self> {
        let terminal = match path.filter(|&path| path != Path::new("-")) {
            Some(path) => {
                let file = AtomicFile::create(path)?;
                if !file.is_terminal() {
                    return Ok(Self::File(file));
                }
                file.name().to_owned()
            }
            None if io::stdout().is_terminal() => STDOUT.to_owned(),
            None => {
                let file =
                    io::stdout().as_fd().try_clone_to_owned().map_err(|cause| Error::writing(STDOUT, &cause))?.into();
                widen_pipe(&file);
                return Ok(Self::Stream(BufWriter::with_capacity(1 << 16, file)));
            }
        };
        refuse!("the output is binary and {terminal} is a terminal; pipe it to the next stage, or give -o FILE")
    }

    /// Whether the sections that the stage was given go here too.
    pub fn passes_on(&self) -> bool {
        matches!(self, Self::Stream(_))
    }

    fn with_writer(&mut self, action: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        match self {
            Self::File(file) => action(file).map_err(|cause| Error::writing(file.name(), &cause)),
            Self::Stream(stream) => action(stream).map_err(|cause| Error::writing(STDOUT, &cause)),
        }
    }

    pub(super) fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.with_writer(|writer| writer.write_all(bytes))
    }

    pub(super) fn flush(&mut self) -> Result<()> {
        self.with_writer(|writer| writer.flush())
    }

    /// Starts the stage's own section, which is the last thing that it writes.
    pub fn begin(mut self, kind: Kind, parents: &[Parent], records: usize) -> Result<Writer> {
        let header = Header { kind, parents: parents.to_vec(), records: records as u64 }.to_bytes();
        self.write(&header)?;
        Ok(Writer { output: self, digest: Digest::new(&header), written: 0 })
    }
}

pub struct Writer {
    output: Output,
    digest: Digest,
    written: usize,
}

impl Writer {
    pub fn record(&mut self, payload: &[u8]) -> Result<()> {
        let (length, checksum) = (payload.len() as u64, checksum(self.written, payload));
        self.digest.add(length, checksum);
        self.written += 1;
        self.output.write(bytemuck::bytes_of(&[length, !length]))?;
        self.output.write(payload)?;
        self.output.write(&checksum.to_le_bytes())
    }

    pub fn value(&mut self, value: &impl Serialize) -> Result<()> {
        self.record(&encode(value))
    }

    pub fn finish(mut self) -> Result<()> {
        self.output.write(bytemuck::bytes_of(&self.digest.trailer()))?;
        match self.output {
            Output::File(file) => file.commit(),
            mut stream => {
                stream.flush()?;
                // The next stage waits for the end of the pipe, which would else come only after all memory is freed.
                let _ = File::open("/dev/null").map(rustix::stdio::dup2_stdout);
                Ok(())
            }
        }
    }
}
