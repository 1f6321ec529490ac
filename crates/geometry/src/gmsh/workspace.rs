//! Runs `gmsh` in a temporary folder, apart from the user's own options. Neither Gmsh nor the folder outlives us.
//!
//! No text of the user's is written into a script, or read by a shell.

use cotree_support::os::process::{kill_group, lead_a_group};
use cotree_support::os::watchdog::Watchdog;
use cotree_support::text::{decode, excerpt, read_bytes};
use cotree_support::{Error, Reporter, Result, refuse};
use std::ffi::OsStr;
use std::fs::File;
use std::io::ErrorKind;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::Duration;
use tempfile::TempDir;

pub(crate) const MAX_BYTES: u64 = 2 << 30;

/// Between two looks at Gmsh and at the deadline.
const POLL_INTERVAL: Duration = Duration::from_millis(2);

/// What Gmsh prints.
const LOG: &str = "gmsh.log";

/// These would change how many threads mesh, or how OpenCASCADE reads and repairs a STEP file.
const HIDDEN_VARIABLES: [&str; 3] = ["OMP_NUM_THREADS", "CSF_STEPDefaults", "CSF_STEPUserDefaults"];

pub(crate) struct Workspace {
    watchdog: Watchdog,
    folder: TempDir,
}

pub(crate) fn is_installed() -> bool {
    let folders = std::env::var_os("PATH").unwrap_or_default();
    std::env::split_paths(&folders).any(|folder| folder.join("gmsh").is_file())
}

fn cannot_write(cause: std::io::Error) -> Error {
    Error::writing("a temporary folder for gmsh", &cause)
}

fn cannot_run(cause: std::io::Error) -> Error {
    match cause.kind() {
        ErrorKind::NotFound => Error::refused(
            "this is meshed by `gmsh`, which is not on the PATH; install it, as with `apt install gmsh` or `pip install gmsh`",
        ),
        _ => Error::reading("gmsh", &cause),
    }
}

impl Workspace {
    pub(crate) fn new() -> Result<Self> {
        let folder = tempfile::tempdir().map_err(cannot_write)?;
        Ok(Self { watchdog: Watchdog::over(folder.path())?, folder })
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) -> Result<PathBuf> {
        std::fs::write(self.path(name), content).map_err(cannot_write)?;
        Ok(self.path(name))
    }

    /// A file that Gmsh has written, if it has.
    pub(crate) fn read(&self, name: &str) -> Result<Option<Vec<u8>>> {
        let path = self.path(name);
        path.exists().then(|| read_bytes(&path, MAX_BYTES)).transpose()
    }

    /// Runs the scripts one after another in one process. They can read the variables with `GetEnv`.
    pub(crate) fn run(&mut self, scripts: &[PathBuf], variables: &[(&str, &OsStr)], reporter: &Reporter) -> Result<()> {
        let log = File::create(self.path(LOG)).map_err(cannot_write)?;
        let mut command = Command::new("gmsh");
        command.args(scripts).args(["-parse_and_exit", "-v", "2"]).envs(variables.iter().copied());
        // Gmsh looks for `.gmshrc` and `.gmsh-options` in its home.
        command.env("GMSH_HOME", self.folder.path());
        for name in HIDDEN_VARIABLES {
            command.env_remove(name);
        }
        lead_a_group(&mut command).stdin(Stdio::null()).stdout(log.try_clone().map_err(cannot_write)?).stderr(log);

        let mut gmsh = command.spawn().map_err(cannot_run)?;
        self.watchdog.watch(Some(&gmsh));
        let status = reporter.timed("gmsh", || wait(&mut gmsh, reporter));
        if status.is_err() {
            // The whole group, since `gmsh` may be a wrapper of the real program, and a script may start others.
            kill_group(&mut gmsh);
        }
        self.watchdog.watch(None);
        check_outcome(status?, &self.log()?)
    }

    /// What the last run has printed.
    pub(crate) fn log(&self) -> Result<String> {
        Ok(decode(&self.read(LOG)?.unwrap_or_default()))
    }
}

fn wait(gmsh: &mut Child, reporter: &Reporter) -> Result<ExitStatus> {
    loop {
        if let Some(status) = gmsh.try_wait().map_err(cannot_run)? {
            return Ok(status);
        }
        reporter.check_deadline()?;
        std::thread::sleep(POLL_INTERVAL);
    }
}

fn check_outcome(status: ExitStatus, log: &str) -> Result<()> {
    match log.lines().find_map(|line| line.strip_prefix("Error")?.trim_start().strip_prefix(':')) {
        Some(complaint) => refuse!("gmsh says: {}", complaint.trim()),
        None if !status.success() => refuse!("gmsh ended with {status}: {}", excerpt(log)),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_line_that_begins_as_an_error_is_one() {
        let outcome = |log| check_outcome(ExitStatus::default(), log).map_err(|error| error.message);
        assert_eq!(outcome("Info    : Reading 'Errors/a.geo'...\nError estimate 3"), Ok(()));
        assert_eq!(outcome("Warning : a\nError   : no volume\n"), Err("gmsh says: no volume".into()));
    }
}
