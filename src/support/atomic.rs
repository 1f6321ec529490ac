//! Output files appear whole or not at all.

use crate::{Error, Result};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use tempfile::TempPath;

/// Where the bytes wait until they are complete.
enum Draft {
    /// A file with no name yet: even `kill -9` leaves nothing behind.
    #[cfg(target_os = "linux")]
    Unnamed,
    Hidden(TempPath),
    /// A device or a pipe, which cannot be replaced and is written directly.
    Direct,
}

/// A file that replaces `path` only when it is committed.
pub struct AtomicFile {
    file: BufWriter<File>,
    draft: Draft,
    path: PathBuf,
    name: String,
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn hidden() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".cotree-").permissions(fs::Permissions::from_mode(0o666));
    builder
}

fn open_draft(path: &Path) -> io::Result<(File, Draft)> {
    if fs::metadata(path).is_ok_and(|found| !found.is_file()) {
        return Ok((File::options().write(true).open(path)?, Draft::Direct));
    }
    #[cfg(target_os = "linux")]
    if Path::new("/proc/self/fd").is_dir() {
        use rustix::fs::{Mode, OFlags};
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        if let Ok(file) = rustix::fs::open(folder_of(path), flags, Mode::from_raw_mode(0o666)) {
            return Ok((file.into(), Draft::Unnamed));
        }
    }
    let (file, name) = hidden().tempfile_in(folder_of(path))?.into_parts();
    Ok((file, Draft::Hidden(name)))
}

impl AtomicFile {
    pub fn create(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        // Through a symbolic link it is the target that gets replaced.
        let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let (file, draft) = open_draft(&path).map_err(|cause| Error::writing(&name, &cause))?;
        Ok(Self { file: BufWriter::with_capacity(1 << 16, file), draft, path, name })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn is_terminal(&self) -> bool {
        io::IsTerminal::is_terminal(self.file.get_ref())
    }

    pub fn commit(self) -> Result<()> {
        let Self { file, draft, path, name } = self;
        let finish = || -> io::Result<()> {
            let file = file.into_inner().map_err(io::IntoInnerError::into_error)?;
            let complete = match draft {
                Draft::Direct => return Ok(()),
                Draft::Hidden(complete) => complete,
                #[cfg(target_os = "linux")]
                Draft::Unnamed => {
                    use rustix::fs::{AtFlags, CWD, linkat};
                    let open = format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(&file));
                    let link = |name: &Path| Ok(linkat(CWD, &open, CWD, name, AtFlags::SYMLINK_FOLLOW)?);
                    hidden().make_in(folder_of(&path), link)?.into_temp_path()
                }
            };
            if let Ok(older) = fs::metadata(&path) {
                file.set_permissions(older.permissions())?;
            }
            complete.persist(&path).map_err(|failed| failed.error)
        };
        finish().map_err(|cause| Error::writing(name, &cause))
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// Writes a whole file atomically.
pub fn write_file(path: &Path, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut file = AtomicFile::create(path)?;
    content(&mut file).map_err(|cause| Error::writing(file.name(), &cause))?;
    file.commit()
}

/// The same below a folder, which is made if need be.
pub fn write_below(folder: &Path, name: &str, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let path = folder.join(name);
    fs::create_dir_all(folder_of(&path)).map_err(|cause| Error::writing(folder_of(&path).display(), &cause))?;
    write_file(&path, content)
}

/// Writes results to a file, or else to standard output.
pub fn print(path: Option<&Path>, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    if let Some(path) = path.filter(|&path| path != Path::new("-")) {
        return write_file(path, content);
    }
    let mut out = BufWriter::new(io::stdout().lock());
    content(&mut out).and_then(|()| out.flush()).map_err(|cause| Error::writing("standard output", &cause))
}
