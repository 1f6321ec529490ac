//! `ieti-inspect`

use super::{Command, Common, Files, manuals, refuse_overwriting};
use crate::Result;
use crate::comm::Communicator;
use crate::formats::input::{self, Wanted};
use crate::formats::{Input, Kind};
use crate::inspect::import::Importable;
use crate::inspect::plot::Request;
use crate::inspect::{Run, check, export, import, plot, show};
use crate::support::atomic::print;
use std::path::PathBuf;

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

#[derive(clap::Args, Debug)]
struct Listing {
    /// Stage files, in any order [default: standard input]
    #[arg(value_name = "FILE")]
    inputs: Vec<PathBuf>,
    /// The format of the listing
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
}

#[derive(clap::Subcommand, Debug)]
enum Action {
    /// Say what each section holds, and what it was made from
    #[command(after_help = "Example:\n  ieti-inspect show run.mesh run.tree --format json")]
    Show(Listing),
    /// Test the invariants of the sections given, and exit with 2 if one fails
    #[command(after_help = "Example:\n  ieti-inspect check run.mesh run.system run.tree run.primal run.solution")]
    Check(Listing),
    /// Write the sections as Matrix Market, CSV, DOT and VTK files
    #[command(after_help = "Example:\n  ieti-inspect export run.mesh run.system run.primal --whole --to exported")]
    Export {
        /// Stage files, in any order [default: standard input]
        #[arg(value_name = "FILE")]
        inputs: Vec<PathBuf>,
        /// The folder to write to
        #[arg(long, value_name = "DIR")]
        to: PathBuf,
        /// Add the whole gauged system, which needs the system and the primal section
        #[arg(long)]
        whole: bool,
    },
    /// Turn exported files back into a section of the mesh given, and check it
    #[command(after_help = "Example:\n  ieti-inspect import run.mesh --from exported -o run.tree")]
    Import {
        #[command(flatten)]
        files: Files,
        /// The folder to read from
        #[arg(long, value_name = "DIR")]
        from: PathBuf,
        /// Which section to make [default: the output's extension, or the only kind in DIR]
        #[arg(long, value_enum)]
        kind: Option<Importable>,
    },
    /// Draw columns of a CSV file as SVG
    #[command(
        after_help = "Example:\n  ieti-inspect plot errors.csv --x edges --y error_b --group degree --log xy -o errors.svg"
    )]
    Plot {
        #[command(flatten)]
        request: Request,
        /// Write the SVG to FILE [default: standard output]
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
    },
    /// Write the manual pages and shell completions of all commands
    #[command(after_help = "Example:\n  ieti-inspect manuals --to ~/.local/share")]
    Manuals {
        /// The `share` folder to write below
        #[arg(long, value_name = "DIR")]
        to: PathBuf,
    },
}

/// Look inside stage files, export and import them, and plot results
#[derive(clap::Parser, Debug)]
#[command(name = Self::NAME, version, after_help = "\
Example:
  ieti-inspect check run.mesh run.system run.tree run.primal run.solution")]
pub struct IetiInspect {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    common: Common,
}

impl Command for IetiInspect {
    const NAME: &'static str = "ieti-inspect";

    fn common(&self) -> &Common {
        &self.common
    }

    fn run(&self, _: &dyn Communicator) -> Result<()> {
        let everything = Wanted { kept: &Kind::ALL, ..Wanted::default() };
        match &self.action {
            Action::Show(Listing { inputs, format }) => {
                show::show(&input::sections(inputs, everything, None)?, *format == Format::Json)
            }
            Action::Check(Listing { inputs, format }) => Run::with(&Input::read(inputs, everything, None)?, |run| {
                check::report(&check::verdicts(run), *format == Format::Json)
            }),
            Action::Export { inputs, to, whole } => {
                Run::with(&Input::read(inputs, everything, None)?, |run| export::export(run, to, *whole))
            }
            Action::Import { files, from, kind } => {
                let kind = kind.map_or_else(|| Importable::guess(from, files.output.as_deref()), Ok)?;
                let (input, output) =
                    files.open(Wanted { kept: &[Kind::Mesh], replaced: &[kind.section()], consumed: &[] })?;
                import::import(&input, from, kind, output)
            }
            Action::Plot { request, output } => {
                refuse_overwriting(&request.files, [output])?;
                let svg = plot::chart(request)?.to_svg();
                print(output.as_deref(), |out| out.write_all(svg.as_bytes()))
            }
            Action::Manuals { to } => manuals::write(to),
        }
    }
}
