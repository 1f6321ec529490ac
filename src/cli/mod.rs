//! The command line: shared options, and the one place that turns errors into exit statuses.

mod allocator;
pub mod assemble;
pub mod ieti_inspect;
pub mod ieti_solve;
mod manuals;
pub mod mesh_gen;
pub mod postproc;
pub mod select_primal;
pub mod tree_gauge;

use crate::comm::{self, Communicator};
use crate::formats::input::Wanted;
use crate::formats::{Input, Output};
use crate::support::error::Kind;
use crate::support::notes::{self, Level};
use crate::support::text::parse_number;
use crate::support::{escape, memory};
use crate::{Error, Result, refuse};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

#[derive(clap::Args, Debug)]
pub struct Common {
    /// Print errors only
    #[arg(short, long, global = true, conflicts_with = "verbose")]
    quiet: bool,
    /// Print counts, and the time of each phase
    #[arg(short, long, global = true)]
    verbose: bool,
    /// How many threads to use [default: one per core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
}

/// The inputs and the output of a stage within the pipeline.
#[derive(clap::Args, Debug)]
pub struct Files {
    /// Stage files, in any order [default: standard input]
    #[arg(value_name = "FILE")]
    inputs: Vec<PathBuf>,
    /// Write this stage's section alone to FILE [default: all sections, to standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Files {
    fn open(&self, wanted: Wanted<'_>) -> Result<(Input, Output)> {
        refuse_overwriting(&self.inputs, [&self.output])?;
        let mut output = Output::open(self.output.as_deref())?;
        Ok((Input::read(&self.inputs, wanted, Some(&mut output))?, output))
    }

    /// Every rank reads the inputs, and the first gets the output.
    fn open_among(&self, comm: &dyn Communicator, wanted: Wanted<'_>) -> Result<(Input, Option<Output>)> {
        let is_file = |path: &PathBuf| path != Path::new("-") && path.metadata().map_or(true, |found| found.is_file());
        let open = || {
            if comm.size() > 1
                && (self.inputs.is_empty()
                    || !self.inputs.iter().all(is_file)
                    || self.output.as_ref().is_none_or(|path| path == Path::new("-")))
            {
                refuse!("ranks cannot share a pipe; name the input files, and give -o FILE");
            }
            match comm.is_first() {
                true => self.open(wanted).map(|(input, output)| (input, Some(output))),
                false => Ok((Input::read(&self.inputs, wanted, None)?, None)),
            }
        };
        comm.agree(open())
    }
}

fn refuse_overwriting<'a>(inputs: &[PathBuf], outputs: impl IntoIterator<Item = &'a Option<PathBuf>>) -> Result<()> {
    let real = |path: &PathBuf| path.canonicalize().ok().filter(|path| path.is_file());
    match outputs
        .into_iter()
        .flatten()
        .find(|output| real(output).is_some() && inputs.iter().any(|input| real(input) == real(output)))
    {
        Some(output) => refuse!("{} is both an input and the output; write to another file", output.display()),
        None => Ok(()),
    }
}

fn positive(text: &str) -> std::result::Result<f64, String> {
    parse_number(text).filter(|&number| number > 0.0).ok_or_else(|| "it must be a positive number".to_owned())
}

pub trait Command: clap::Parser {
    const NAME: &'static str;
    /// Whether it can share its work among the ranks of mpirun.
    const DISTRIBUTED: bool = false;

    fn common(&self) -> &Common;
    fn run(&self, comm: &dyn Communicator) -> Result<()>;
}

/// Ranks that are not bound to cores of their own share those of the machine.
fn default_threads() -> usize {
    let allowed = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
    // SAFETY: sysconf has no preconditions.
    let online = usize::try_from(unsafe { libc::sysconf(libc::_SC_NPROCESSORS_ONLN) }).unwrap_or(allowed);
    allowed.min(online / comm::ranks_here()).max(1)
}

/// Only the first rank speaks and fails, so that mpirun gives one message and its status.
fn conclude(result: Result<()>, is_first: bool) -> ExitCode {
    if notes::is_verbose() {
        memory::peak().into_iter().for_each(|peak| notes::say(&format!("peak memory: {}", memory::describe(peak))));
    }
    let Some(Error { kind, message }) = result.err().filter(|_| is_first) else { return ExitCode::SUCCESS };
    let status = match kind {
        Kind::ClosedPipe => return ExitCode::SUCCESS,
        Kind::Io => 1,
        Kind::Refused => 2,
        Kind::SolveFailed => 3,
    };
    notes::say(&escape::printable(&message));
    ExitCode::from(status)
}

pub fn main<C: Command>() -> ExitCode {
    let (command, (rank, ranks)) = (C::parse(), comm::launched());
    let &Common { quiet, verbose, threads } = command.common();
    notes::start(
        C::NAME,
        if quiet || rank > 0 {
            Level::Quiet
        } else if verbose {
            Level::Verbose
        } else {
            Level::Normal
        },
    );
    // SAFETY: no other thread runs yet. Past `ulimit -f`, a write then fails instead of killing the process.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
    let threads = threads.map_or_else(default_threads, usize::from);
    let run = |comm: &dyn Communicator| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread().build_global();
        let pool =
            pool.map_err(|cause| Error::refused(format!("cannot start {threads} threads ({cause}); lower --threads")));
        conclude(comm.agree(pool).and_then(|()| notes::timed("in all", || command.run(comm))), comm.is_first())
    };
    (C::DISTRIBUTED || ranks == 1).then(|| comm::with_world(run)).flatten().unwrap_or_else(|| {
        let cause = match C::DISTRIBUTED {
            true => "this build has no MPI; install it with `--features mpi`",
            false => "only assemble and ieti-solve can use several; run it without mpirun",
        };
        let message = format!(
            "started as {ranks} ranks, but {cause}, or set COTREE_ALONE=1 if each rank has a problem of its own"
        );
        conclude(Err(Error::refused(message)), rank == 0)
    })
}
