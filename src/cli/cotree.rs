//! `cotree`

use super::arguments::positive;
use super::command::{Command, Common};
use super::guard::Outputs;
use super::outputs::{OutputFlags, Solved};
use super::spice;
use crate::cli::keep;
use crate::cli::sweep::core_loss::{self, SweptCores};
use crate::cli::sweep::grid::Grid;
use crate::cli::sweep::page::{Page, Swept};
use crate::cli::sweep::row::{self, Row};
use crate::cli::sweep::table::Table;
use crate::cli::sweep::turning::{self, Curve};
use cotree_analysis::refinement::{Goal, RefinementLoop};
use cotree_analysis::settings::Device;
use cotree_analysis::solve;
use cotree_case::Document;
use cotree_ieti::comm::Communicator;
use cotree_model::Model;
use cotree_support::error::Kind;
use cotree_support::escape::printable;
use cotree_support::os::atomic::{self, print, write_file};
use cotree_support::os::signals;
use cotree_support::{Error, Reporter, Result, refuse};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// Solve a device on finer and finer meshes, and give each answer with its uncertainty
#[derive(clap::Parser, Debug)]
#[command(name = Self::NAME, version, allow_negative_numbers = true, after_help = "\
Examples:
  cotree device.toml --accuracy 0.002 --html out.html
  cotree device.toml --sweep parameters.gap=0.5:3:6 --sweep coils.main.current=1,2,4 --format csv")]
pub struct Cotree {
    /// A case file
    #[arg(required_unless_present = "materials", default_value = "-", hide_default_value = true)]
    case: PathBuf,
    /// List the built-in materials with their sources, and solve nothing
    #[arg(long, exclusive = true)]
    materials: bool,
    /// Refine until each answer's uncertainty is below this share of it
    #[arg(long, value_name = "SHARE", default_value_t = Goal::DEFAULT.accuracy, value_parser = positive)]
    accuracy: f64,
    /// Give the best answer so far after this long; in a sweep, for each point
    #[arg(long, value_name = "SECONDS", default_value_t = Goal::DEFAULT.time_limit.as_secs_f64(), value_parser = positive)]
    time_limit: f64,
    /// Exit with 3 if the accuracy is not reached
    #[arg(long)]
    strict: bool,
    /// Where the subdomains are solved
    #[arg(long, value_enum, default_value_t = Device::Auto)]
    device: Device,
    /// Change a key of the case
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Solve for each value of a key: FROM:TO:COUNT, or a list A,B,C; several sweeps form a grid
    #[arg(long, value_name = "KEY=VALUES")]
    sweep: Vec<String>,
    /// Leave the stage files in DIR, and the commands that remake them; a sweep resumes from it
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
    #[command(flatten)]
    outputs: OutputFlags,
    #[command(flatten)]
    common: Common,
}

/// What passes from each point of a sweep to the next.
struct Carried {
    refinement: RefinementLoop,
    page: Page,
    cores: SweptCores,
}

fn list_materials() -> Result<()> {
    let rows = cotree_case::listed_materials();
    let [names, kinds] = [0, 1].map(|column| rows.iter().map(|row| row[column].len()).max().unwrap_or(0));
    print(None, |out| {
        rows.iter().try_for_each(|[name, kind, figures, source]| {
            writeln!(out, "{name:names$}  {kind:kinds$}  {figures}. Source: {source}")
        })
    })
}

/// `field.vtu` becomes `field-07.vtu`.
fn numbered(path: &Option<PathBuf>, number: &str) -> Option<PathBuf> {
    let path = path.as_ref()?;
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(format!("-{number}"));
    if let Some(extension) = path.extension() {
        name.push(".");
        name.push(extension);
    }
    Some(path.with_file_name(name))
}

impl Cotree {
    fn goal(&self) -> Result<Goal> {
        if self.accuracy >= 1.0 {
            refuse!("--accuracy is a share and must be below 1; for 1 %, give 0.01");
        }
        let time_limit = Duration::try_from_secs_f64(self.time_limit).unwrap_or(Duration::MAX);
        Ok(Goal { accuracy: self.accuracy, time_limit })
    }

    fn refinement_loop(&self) -> Result<RefinementLoop> {
        let refinement = RefinementLoop::new(self.goal()?, !self.sweep.is_empty(), signals::listen());
        Ok(refinement.on(self.device).always_meshing(self.keep.is_some()))
    }

    /// Refuses outputs that would cost the user a file, or that could not be written when the work is done.
    fn check_outputs(
        &self,
        flags: &OutputFlags,
        folder: Option<&Path>,
        case: &Model,
        reporter: &Reporter,
    ) -> Result<()> {
        flags.guard().check(&[&self.case], reporter)?;
        flags.check_against(case)?;
        if let Some(folder) = folder {
            let files = keep::files_in(folder);
            let kept = Outputs::of(&files);
            kept.spare(&[&self.case])?;
            kept.spare_sources_of(case)?;
            kept.and(flags.guard()).are_apart()?;
            std::fs::create_dir_all(folder).map_err(|cause| Error::writing(folder.display(), &cause))?;
        }
        flags.guard().paths().try_for_each(atomic::check_is_writable)
    }

    fn verdict(&self, inaccurate: usize) -> Result<()> {
        if self.strict && inaccurate > 0 {
            Err(Error::solve_failed("the accuracy is not reached, and --strict is given"))
        } else {
            Ok(())
        }
    }

    /// Pictures and kept files may take as long as the solve, and no limit may cost the user them.
    fn warn_if_files_are_late(&self, elapsed: Duration, goal: &Goal, reporter: &Reporter) {
        let OutputFlags { vtk, html, svg, .. } = &self.outputs;
        if [vtk, html, svg, &self.keep].iter().any(|path| path.is_some()) && elapsed > goal.time_limit / 2 {
            reporter
                .announce("the answers are written; the pictures and kept files follow, and may pass the --time-limit");
        }
    }

    fn solve_once(&self, document: Document, reporter: &Reporter) -> Result<()> {
        let goal = self.goal()?;
        let case = document.check(reporter)?;
        core_loss::warn_of_idle_speed(&case, reporter);
        self.check_outputs(&self.outputs, self.keep.as_deref(), &case, reporter)?;
        let start = Instant::now();
        let mut refinement = self.refinement_loop()?;
        let mut outcome = refinement.run(&case, &self.outputs.probes_in_metres(case.unit), reporter)?;
        outcome.pass_on_warnings(reporter);

        let finest = &outcome.finest;
        print(self.outputs.output.as_deref(), |out| {
            cotree_report::tables::write(&finest.report, out, self.outputs.format, reporter.is_verbose())
        })?;
        self.warn_if_files_are_late(start.elapsed(), &goal, reporter);
        self.outputs.write_files(Solved::of(&outcome, goal.accuracy), reporter)?;
        if let Some(folder) = &self.keep {
            keep::write_recipe(folder, &case, goal.accuracy, &self.outputs.probe, &outcome)?;
            keep::write_stage_files(folder, finest, reporter)?;
        }
        refinement.check_interrupt()?;
        self.verdict(usize::from(!outcome.is_accurate))
    }

    /// The row of one point, from its folder if that has it.
    fn solve_point(
        &self,
        document: &Document,
        grid: &Grid,
        point: usize,
        Carried { refinement, page, cores }: &mut Carried,
        reporter: &Reporter,
    ) -> Result<Row> {
        let goal = self.goal()?;
        let outer_reporter = reporter;
        let reporter = reporter.for_a_trial(None);
        let case = document.clone().with(&grid.settings_at(point))?.check(&reporter)?;
        let number = grid.number_of(point);
        let [lines, vtk, svg] =
            [&self.outputs.lines, &self.outputs.vtk, &self.outputs.svg].map(|path| numbered(path, &number));
        let flags = OutputFlags { lines, vtk, svg, html: None, spice: None, ..self.outputs.clone() };
        let folder = self.keep.as_ref().map(|keep| keep.join(format!("point-{number}")));
        self.check_outputs(&flags, folder.as_deref(), &case, &reporter)?;

        let inputs = row::inputs_of(
            &case,
            &goal,
            &(&flags.probe, &flags.lines, &flags.vtk, &flags.svg, flags.slice_at, flags.at_time, flags.vtk_full),
        )?;
        let has_its_files = [&flags.lines, &flags.vtk, &flags.svg].into_iter().flatten().all(|path| path.exists());
        if let Some(row) = folder
            .as_ref()
            .filter(|_| has_its_files && !core_loss::has_a_speed(&case))
            .and_then(|folder| Row::stored(folder, inputs))
        {
            outer_reporter.announce(&format!("point {} is kept from an earlier run", point + 1));
            return Ok(row);
        }
        let mut outcome = refinement.run(&case, &self.outputs.probes_in_metres(case.unit), outer_reporter)?;
        reporter.inherit(&outcome.finest.report.warnings);
        outcome.finest.report.warnings = reporter.warnings();
        flags.write_files(Solved::of(&outcome, goal.accuracy), &reporter)?;
        page.show_first(point, &outcome, &self.outputs, &reporter)?;
        cores.add(grid, point, &outcome)?;
        let row = Row::solved(&outcome, inputs);
        if let Some(folder) = folder.as_ref().filter(|_| !outcome.is_interrupted) {
            keep::write_recipe(folder, &case, goal.accuracy, &self.outputs.probe, &outcome)?;
            row.store(folder)?;
        }
        Ok(row)
    }

    /// A slip in a key spoils every point, and is told at once. A wrong value spoils only its own.
    fn first_valid_case(document: &Document, grid: &Grid, reporter: &Reporter) -> Result<Model> {
        const MOST_TRIED: usize = 100;
        let case_at =
            |point: usize| document.clone().with(&grid.settings_at(point))?.check(&reporter.for_a_trial(None));
        let stride = grid.points.div_ceil(MOST_TRIED);
        (0..grid.points).step_by(stride).map(case_at).find(Result::is_ok).unwrap_or_else(|| case_at(0))
    }

    /// Gives the rows the results of their curves over the rotor's angle, each of which is checked by one more solve.
    fn annotate_curves(
        &self,
        document: &Document,
        grid: &Grid,
        sweep: usize,
        rows: &mut [Row],
        Carried { refinement, cores, .. }: &mut Carried,
        reporter: &Reporter,
    ) {
        for curve in Curve::all(rows, grid, sweep) {
            let check = curve.settings_of_check(grid).and_then(|settings| {
                let reporter = reporter.for_a_trial(None);
                let case = document.clone().with(&settings).ok()?.check(&reporter).ok()?;
                Some(
                    refinement
                        .run(&case, &self.outputs.probes_in_metres(case.unit), &reporter)
                        .ok()?
                        .finest
                        .report
                        .to_json(),
                )
            });
            if refinement.check_interrupt().is_err() {
                return;
            }
            curve.annotate(rows, check.as_ref(), cores, reporter);
        }
    }

    fn sweep(&self, document: &Document, grid: &Grid, reporter: &Reporter) -> Result<()> {
        let whole_sweep = OutputFlags { lines: None, vtk: None, svg: None, ..self.outputs.clone() };
        if let Some(sweep) =
            grid.sweeps.iter().find(|sweep| sweep.key.starts_with("mesh.") && sweep.key != "mesh.subdomains")
        {
            refuse!(
                "--sweep {}: cotree chooses the mesh itself; to compare meshes, run the pipeline for each",
                sweep.key
            );
        }
        // Any value may be the name of a file that a later point will read.
        let values = grid.sweeps.iter().flat_map(|sweep| &sweep.values).flat_map(|value| value.split(['"', '\'']));
        self.outputs.guard().spare(&values.filter(|value| *value != "-").map(Path::new).collect::<Vec<&Path>>())?;
        let valid_case = Self::first_valid_case(document, grid, reporter)?;
        self.outputs.check_against(&valid_case)?;
        if self.outputs.spice.is_some() {
            let case_at =
                |point: usize| document.clone().with(&grid.settings_at(point))?.check(&reporter.for_a_trial(None));
            spice::check_sweep(&(0..grid.points).map(case_at).collect::<Result<Vec<Model>>>()?)?;
        }
        if let Some(folder) = &self.keep {
            std::fs::create_dir_all(folder).map_err(|cause| Error::writing(folder.display(), &cause))?;
        }
        self.check_outputs(&whole_sweep, None, &valid_case, reporter)?;

        let turning_sweep = turning::find_sweep(document, grid, reporter);
        let mut refinement = self.refinement_loop()?;
        if turning_sweep.is_some() && grid.sweeps.len() == 1 {
            refinement.follow_a_curve();
        }
        let mut table = Table::new(self.outputs.format, self.outputs.output.as_deref())?;
        if turning_sweep.is_none() {
            core_loss::warn_of_idle_speed(&valid_case, reporter);
        }
        let cores = SweptCores::new(turning_sweep);
        let mut carried = Carried { refinement, page: Page::default(), cores };
        let mut rows = Vec::new();
        let mut failed = 0;
        let mut inaccurate = 0;
        for point in 0..grid.points {
            if carried.refinement.check_interrupt().is_err() {
                break;
            }
            let settings = grid.settings_at(point);
            let place = printable(&format!("point {} of {}, {}", point + 1, grid.points, settings.join(" ")));
            reporter.announce(&place);
            let row = match self.solve_point(document, grid, point, &mut carried, reporter) {
                Err(error) if error.kind == Kind::Io => return table.finish().and(Err(error)),
                Err(Error { kind: Kind::Interrupted(_), .. }) => break,
                outcome => outcome.unwrap_or_else(|error| Row::failed(&[&self.set[..], &settings].concat(), &error)),
            };
            for entry in row.text.iter().filter(|entry| entry.label == "warning" || entry.label == "error") {
                reporter.warn_in_passing(&format!("{place}: {}", printable(&entry.text)));
            }
            failed += usize::from(row.error.is_some());
            inaccurate += usize::from(!row.is_accurate);
            // The rows of a curve are whole only at its end. Until then a file holds them as they are.
            if turning_sweep.is_none() || table.is_a_file() {
                table.add(&row)?;
            }
            rows.extend(
                (self.outputs.html.is_some() || self.outputs.spice.is_some() || turning_sweep.is_some()).then_some(row),
            );
        }
        if let Some(sweep) = turning_sweep {
            // A curve that lacks its later points has no mean or ripple.
            if rows.len() == grid.points {
                self.annotate_curves(document, grid, sweep, &mut rows, &mut carried, reporter);
            }
            table.start_again();
            rows.iter().try_for_each(|row| table.add(row))?;
        }
        table.finish()?;
        if let Some(path) = &self.outputs.html {
            let text = carried.page.to_html(&Swept { model: &valid_case, grid, rows: &rows, accuracy: self.accuracy });
            write_file(path, |out| out.write_all(text.as_bytes()))?;
        }
        carried.refinement.check_interrupt()?;
        if failed > 0 {
            return Err(Error::solve_failed(format!("{failed} of {} points failed; their rows say why", grid.points)));
        }
        if let Some(path) = &self.outputs.spice {
            spice::write(path, &valid_case, &Vec::from_iter(rows.iter().map(|row| &row.json)), reporter)?;
        }
        self.verdict(inaccurate)
    }
}

impl Command for Cotree {
    const NAME: &'static str = "cotree";
    const MEMORY_ADVICE: &'static str = "under `ulimit`, try --threads 1; else use mirrors, or a larger machine";

    fn common(&self) -> &Common {
        &self.common
    }

    fn run(&self, _: &dyn Communicator, reporter: &Reporter) -> Result<()> {
        if self.materials {
            return list_materials();
        }
        super::allocator::keep_freed_pages();
        solve::wake(self.device, 0);
        let grid = Grid::parse(&self.sweep)?;
        let mut document = Document::from_source(&self.case)?.with(&self.set)?;
        if self.outputs.spice.is_some() {
            document.flag("--spice", "outputs.inductance", true.into())?;
        }
        if self.sweep.is_empty() { self.solve_once(document, reporter) } else { self.sweep(&document, &grid, reporter) }
    }
}
