//! The one error type: a sentence for the user, and whose fault it is.

use std::{fmt, io};

/// Why a command ends early. The command line maps each kind to an exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Kind {
    /// The reader of our output went away.
    ClosedPipe,
    /// Reading or writing failed.
    Io,
    /// The input is wrong.
    Refused,
    /// The input is sound, but no trustworthy solution came of it.
    SolveFailed,
}

#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Error {
    pub kind: Kind,
    pub message: String,
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub fn refused(message: impl Into<String>) -> Self {
        Self { kind: Kind::Refused, message: message.into() }
    }

    pub fn solve_failed(message: impl Into<String>) -> Self {
        Self { kind: Kind::SolveFailed, message: message.into() }
    }

    /// A file that is absent or is a folder is the user's slip; anything else is the system's.
    pub fn reading(name: impl fmt::Display, cause: &io::Error) -> Self {
        use io::ErrorKind::{IsADirectory, NotADirectory, NotFound};
        match cause.kind() {
            NotFound | NotADirectory => Self::refused(format!("{name} does not exist; check the path")),
            IsADirectory => Self::refused(format!("{name} is a folder; name a file")),
            _ => Self { kind: Kind::Io, message: format!("cannot read {name}: {cause}") },
        }
    }

    pub fn writing(name: impl fmt::Display, cause: &io::Error) -> Self {
        let kind = if cause.kind() == io::ErrorKind::BrokenPipe { Kind::ClosedPipe } else { Kind::Io };
        Self { kind, message: format!("cannot write {name}: {cause}") }
    }

    /// Puts the place of a refusal in front of it.
    pub fn at(mut self, place: impl fmt::Display) -> Self {
        self.message = format!("{place}: {}", self.message);
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// Returns from the function with a refusal of the input.
#[macro_export]
macro_rules! refuse {
    ($($message:tt)*) => { return Err($crate::Error::refused(format!($($message)*))) };
}
