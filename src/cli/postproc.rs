//! `postproc`

use super::{Command, Common, refuse_overwriting};
use crate::assembly::Problem;
use crate::comm::Communicator;
use crate::formats::input::Wanted;
use crate::formats::{Input, Kind, solution};
use crate::post::tables::Format;
use crate::post::{Field, Report, grids, html, slices};
use crate::support::atomic::{print, write_file};
use crate::support::notes::timed;
use crate::support::text::parse_number;
use crate::{Result, Vec3, refuse};
use std::cell::LazyCell;
use std::path::PathBuf;

fn point(text: &str) -> std::result::Result<Vec3, String> {
    let numbers: Option<Vec<f64>> = text.split(',').map(|word| parse_number(word.trim())).collect();
    numbers
        .and_then(|numbers| numbers.try_into().ok())
        .map(Vec3)
        .ok_or_else(|| "it must be three numbers, such as 0,0,1.5".to_owned())
}

/// Report on a solution, and write its field and pictures of it
#[derive(clap::Parser, Debug)]
#[command(name = Self::NAME, version, after_help = "\
Example:
  postproc run.mesh run.solution --probe 0,0,1 --format json --vtk field.vtu")]
pub struct Postproc {
    /// Stage files, in any order [default: standard input]
    #[arg(value_name = "FILE")]
    inputs: Vec<PathBuf>,
    /// Write the report to FILE [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The format of the report
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
    /// Report B and H at a point, in the case's unit
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true, value_parser = point)]
    probe: Vec<Vec3>,
    /// Change a key of the case's [outputs]
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Write B and H along the case's lines, as CSV
    #[arg(long, value_name = "FILE")]
    lines: Option<PathBuf>,
    /// Write B and H on curved cells, for ParaView (.vtu)
    #[arg(long, value_name = "FILE")]
    vtk: Option<PathBuf>,
    /// Write one page with slices of |B|, the results and the convergence
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Write the slices of |B| alone
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// Where the three slices meet, in the case's unit [default: the middle of the device]
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true, value_parser = point)]
    slice_at: Option<Vec3>,
    #[command(flatten)]
    common: Common,
}

impl Command for Postproc {
    const NAME: &'static str = "postproc";

    fn common(&self) -> &Common {
        &self.common
    }

    fn run(&self, _: &dyn Communicator) -> Result<()> {
        refuse_overwriting(&self.inputs, [&self.output, &self.lines, &self.vtk, &self.html, &self.svg])?;
        if let Some(setting) = self
            .set
            .iter()
            .find(|setting| !setting.starts_with("outputs.") || setting.starts_with("outputs.inductance"))
        {
            refuse!("--set {setting}: this needs another solve; give it to assemble");
        }
        let input =
            Input::read(&self.inputs, Wanted { kept: &[Kind::Mesh, Kind::Solution], ..Wanted::default() }, None)?;
        let mesh = input.mesh()?;
        let solution::Solution { head, coefficients } = solution::read(input.get(Kind::Solution)?, &mesh)?;
        let case = head.system.case.open(&self.set)?;
        if self.lines.is_some() && case.keys.outputs.lines.is_empty() {
            refuse!("--lines needs `lines` in the case's [outputs]; add them there, or with --set");
        }
        let problem = Problem::new(&mesh, &case, head.system.manufactured)?;
        let field = Field::new(&problem, &coefficients);
        let report = Report::new(&field, &head, &self.probe)?;
        let slices =
            LazyCell::new(|| timed("slices", || slices::draw(&field, self.slice_at.map(|point| point * case.unit()))));
        self.lines.iter().try_for_each(|path| write_file(path, |out| report.write_lines(out)))?;
        self.vtk.iter().try_for_each(|path| timed("VTK", || grids::of_field(&field)?.save(path)))?;
        self.svg.iter().try_for_each(|path| write_file(path, |out| out.write_all(slices.as_bytes())))?;
        self.html
            .iter()
            .try_for_each(|path| write_file(path, |out| html::write(out, &mesh, &report, &head.statistics, &slices)))?;
        print(self.output.as_deref(), |out| report.write(out, self.format, case.keys.geometry.unit))
    }
}
