//! The flags that say what to write of a solution. `postproc` and `cotree` share them.

use super::arguments::point;
use super::guard::Outputs;
use super::spice;
use cotree_analysis::refinement::Outcome;
use cotree_fem::solution::Solution;
use cotree_mesh::Mesh;
use cotree_model::{Model, Unit};
use cotree_report::grids::Detail;
use cotree_report::html;
use cotree_report::pictures::WantedPictures;
use cotree_report::tables::Format;
use cotree_results::{Report, instants};
use cotree_support::os::atomic::write_file;
use cotree_support::{Reporter, Result, Vec3, refuse};
use std::path::PathBuf;

#[derive(clap::Args, Clone, Debug)]
pub(crate) struct OutputFlags {
    /// Write the report to FILE [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// The format of the report
    #[arg(long, value_enum, default_value_t = Format::Text)]
    pub format: Format,
    /// Report B and H at a point, in the case's unit
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true, value_parser = point)]
    pub probe: Vec<Vec3>,
    /// Write B and H along the case's lines and circles, as CSV
    #[arg(long, value_name = "FILE")]
    pub lines: Option<PathBuf>,
    /// Write B and H in the device and the air near it, for ParaView (.vtu)
    #[arg(long, value_name = "FILE")]
    pub vtk: Option<PathBuf>,
    /// Let --vtk write every element and all the air, in double precision
    #[arg(long, requires = "vtk")]
    pub vtk_full: bool,
    /// Write one page with the results, the field, the model and plots
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    /// Write the slices of the field alone
    #[arg(long, value_name = "FILE")]
    pub svg: Option<PathBuf>,
    /// Write the coils as a SPICE subcircuit; after a sweep over the frequency, one that is fitted to it
    #[arg(long, value_name = "FILE")]
    pub spice: Option<PathBuf>,
    /// Show the three slices through this point, in the case's unit [default: those that show most]
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true, value_parser = point)]
    pub slice_at: Option<Vec3>,
    /// Which of a transient's times the pictures and the VTK file show [default: the last]
    #[arg(long, value_name = "SECONDS")]
    pub at_time: Option<f64>,
}

impl OutputFlags {
    pub(crate) fn guard(&self) -> Outputs<'_> {
        Outputs::new(&self.output, &[&self.lines, &self.vtk, &self.html, &self.svg, &self.spice])
    }

    pub(crate) fn probes_in_metres(&self, unit: Unit) -> Vec<Vec3> {
        self.probe.iter().map(|&probe| probe * unit.metres()).collect()
    }

    /// Refuses flags that do not suit the case, before any work is done.
    pub(crate) fn check_against(&self, case: &Model) -> Result<()> {
        self.guard().spare_sources_of(case)?;
        if let Some(time) = self.at_time {
            instants::place_of_time(case, time)?;
        }
        if self.spice.is_some() {
            spice::check(case)?;
        }
        if self.lines.is_some() && case.outputs.lines.is_empty() && case.outputs.circles.is_empty() {
            refuse!("--lines needs `lines` in the case's [outputs]; add them there, or with --set");
        }
        Ok(())
    }

    /// Those that its files need.
    pub(crate) fn wanted_pictures(&self, unit: Unit) -> WantedPictures<'static> {
        WantedPictures {
            grid: self.vtk.as_ref().map(|_| if self.vtk_full { Detail::Full } else { Detail::ForTheEye }),
            wants_slices: self.svg.is_some(),
            wants_views: self.html.is_some(),
            slice_center: self.slice_at.map(|point| point * unit.metres()),
            time: self.at_time,
            coarser: None,
        }
    }

    /// Writes all but the report itself.
    pub(crate) fn write_files(&self, solved: Solved<'_>, reporter: &Reporter) -> Result<()> {
        let Solved { mesh, solution, report, coarser, accuracy } = solved;
        let wanted = WantedPictures { coarser, ..self.wanted_pictures(mesh.unit) };
        let pictures = cotree_report::pictures::draw(mesh, solution, report, &wanted, reporter)?;
        if let Some(path) = &self.lines {
            write_file(path, |out| cotree_report::tables::write_lines(report, out))?;
        }
        if let Some(path) = &self.spice {
            spice::write(path, &solution.system.model, &[&report.to_json()], reporter)?;
        }
        if let (Some(path), Some(grid)) = (&self.vtk, &pictures.grid) {
            grid.save(path, reporter)?;
        }
        if let (Some(path), Some(slices)) = (&self.svg, &pictures.slices) {
            write_file(path, |out| out.write_all(slices.as_bytes()))?;
        }
        if let (Some(path), Some(views)) = (&self.html, &pictures.views) {
            let page = html::of_solution(&solution.system.model, report, &solution.statistics, views, accuracy);
            write_file(path, |out| out.write_all(page.as_bytes()))?;
        }
        Ok(())
    }
}

/// What the files are made from.
pub(crate) struct Solved<'a> {
    pub mesh: &'a Mesh,
    pub solution: &'a Solution,
    pub report: &'a Report,
    /// The level before, which the page compares the field with.
    pub coarser: Option<(&'a Mesh, &'a Solution)>,
    /// The one that was asked for, and whether it was reached.
    pub accuracy: Option<(f64, bool)>,
}

impl<'a> Solved<'a> {
    pub(crate) fn of(outcome: &'a Outcome, accuracy: f64) -> Self {
        let finest = &outcome.finest;
        Self {
            mesh: &finest.mesh,
            solution: &finest.solution,
            report: &finest.report,
            coarser: outcome.coarser.as_ref().map(|(mesh, solution)| (&mesh.mesh, solution)),
            accuracy: Some((accuracy, outcome.is_accurate)),
        }
    }
}
