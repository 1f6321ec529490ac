//! `postproc`

use super::arguments::reads_a_pipe;
use super::command::{Command, Common};
use super::outputs::{OutputFlags, Solved};
use cotree_analysis::stages;
use cotree_case::Document;
use cotree_fem::solution::Solution;
use cotree_ieti::comm::Communicator;
use cotree_io::formats::{self, Input, Kind, Wanted};
use cotree_mesh::MeshedCase;
use cotree_results::{Reference, integrals};
use cotree_support::os::atomic::print;
use cotree_support::text::read_text;
use cotree_support::{Error, Reporter, Result, refuse};
use std::path::{Path, PathBuf};

/// A report with the most points on lines that a case may have is smaller.
const MAX_REPORT_BYTES: u64 = 2 << 30;

/// Report on a solution, and write its field and pictures of it
#[derive(clap::Parser, Debug)]
#[command(name = Self::NAME, version, after_help = "\
Example:
  postproc run.mesh run.solution --probe 0,0,1 --format json --vtk field.vtu")]
pub struct Postproc {
    /// Stage files, in any order [default: standard input]
    #[arg(value_name = "FILE")]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    outputs: OutputFlags,
    /// Change a key of the case's `[outputs]`, or a region's `core_loss`
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Estimate uncertainties from the JSON report of the same case on another mesh; two of them estimate better
    #[arg(long, value_name = "FILE")]
    against: Vec<PathBuf>,
    #[command(flatten)]
    common: Common,
}

/// Whether a `--set` changes only what is drawn from a solution.
fn needs_no_solve(setting: &str) -> bool {
    const KEYS_OF_A_REGION: [&str; 3] = ["core_loss", "density", "intrinsic_coercivity"];
    let key = setting.split('=').next().unwrap_or(setting);
    let is_of_a_region =
        key.starts_with("regions.") && key.split('.').skip(2).any(|step| KEYS_OF_A_REGION.contains(&step.trim()));
    is_of_a_region || (key.starts_with("outputs.") && !key.starts_with("outputs.inductance"))
}

fn read_json(path: &Path) -> Result<serde_json::Value> {
    let name = path.display().to_string();
    let json = serde_json::from_str(&read_text(path, MAX_REPORT_BYTES)?);
    json.map_err(|cause| Error::refused(format!("{name} is no report in JSON ({cause}); write one with --format json")))
}

/// What a report is made from.
struct Inputs {
    mesh: MeshedCase,
    solution: Solution,
    /// The reports of `--against`.
    others: Vec<serde_json::Value>,
}

impl Postproc {
    /// Only the first rank reads the whole solution.
    fn read(&self, comm: &dyn Communicator, reporter: &Reporter) -> Result<Inputs> {
        if comm.size() > 1 && reads_a_pipe(&self.inputs) {
            refuse!("ranks cannot share a pipe; name the input files");
        }
        let guard = self.outputs.guard();
        if comm.is_first() {
            guard.check(&formats::input::paths(&self.inputs), reporter)?;
            guard.spare(&self.against.iter().map(PathBuf::as_path).collect::<Vec<_>>())?;
        }
        if let Some(setting) = self.set.iter().find(|setting| !needs_no_solve(setting)) {
            refuse!("--set {setting}: this needs another solve; give it to assemble");
        }
        let input = Input::read(&self.inputs, Wanted::only(&[Kind::Mesh, Kind::Solution]), None)?;
        let mesh = formats::mesh::read(input.get(Kind::Mesh)?)?;
        let section = input.get(Kind::Solution)?;
        let mut solution = if comm.is_first() {
            formats::solution::read(section, &mesh)?
        } else {
            formats::solution::read_part(section, &mesh, integrals::patches_of(comm, &mesh))?
        };
        reporter.inherit(&solution.system.warnings);
        solution.system.model = Document::changed(&solution.system.model, &self.set, reporter)?;
        guard.spare_sources_of(&mesh.case)?;
        self.outputs.check_against(&solution.system.model)?;
        let compared = if comm.is_first() { &self.against[..] } else { &[] };
        let others = compared.iter().map(|path| read_json(path)).collect::<Result<_>>()?;
        Ok(Inputs { mesh, solution, others })
    }
}

impl Command for Postproc {
    const NAME: &'static str = "postproc";
    const DISTRIBUTED: bool = true;

    fn common(&self) -> &Common {
        &self.common
    }

    fn run(&self, comm: &dyn Communicator, reporter: &Reporter) -> Result<()> {
        let Inputs { mesh, solution, others } = comm.agree(self.read(comm, reporter))?;
        let Some(mut report) =
            stages::postproc_among(comm, &mesh, &solution, &self.outputs.probes_in_metres(mesh.unit), reporter)?
        else {
            return Ok(());
        };
        let references = self
            .against
            .iter()
            .zip(&others)
            .map(|(path, json)| Reference::read(path.display().to_string(), json, &report));
        report.compare_with(references.collect::<Result<_>>()?)?;
        let solved = Solved { mesh: &mesh, solution: &solution, report: &report, coarser: None, accuracy: None };
        self.outputs.write_files(solved, reporter)?;
        print(self.outputs.output.as_deref(), |out| {
            cotree_report::tables::write(&report, out, self.outputs.format, true)
        })
    }
}
