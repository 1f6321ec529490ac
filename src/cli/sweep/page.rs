//! The page of a sweep: each answer against one of the swept keys, the field at the first point, and a table of all points.

use super::grid::Grid;
use super::row::Row;
use crate::cli::outputs::OutputFlags;
use cotree_analysis::refinement::Outcome;
use cotree_model::Model;
use cotree_report::chart::{Axis, Series};
use cotree_report::curves::{self, Curves, Sample};
use cotree_report::entry::Entry;
use cotree_report::html::markup::{entries, folded, page, section, warning, wide_table};
use cotree_report::html::{self, Views};
use cotree_report::pictures::{self, WantedPictures};
use cotree_report::spectrum;
use cotree_support::escape::xml;
use cotree_support::{Reporter, Result};
use indexmap::IndexSet;

/// More would bury the plots.
const MOST_WARNINGS: usize = 5;

#[derive(Default)]
pub(crate) struct Page {
    /// Of the first point that this run has solved, with its number.
    views: Option<(usize, Views)>,
}

/// A sweep that has ended.
pub(crate) struct Swept<'a> {
    /// That of any point.
    pub model: &'a Model,
    pub grid: &'a Grid,
    pub rows: &'a [Row],
    pub accuracy: f64,
}

/// The sweep along the plots' x axis: the longest whose values are numbers.
fn abscissa(grid: &Grid) -> usize {
    let rank = |sweep: usize| (grid.sweeps[sweep].is_numeric(), grid.sweeps[sweep].values.len());
    (0..grid.sweeps.len()).rev().max_by_key(|&sweep| rank(sweep)).unwrap_or(0)
}

/// Whether a sweep is best seen on a logarithmic axis: one over frequencies, or one in which most values are crowded at the low end.
fn spans_decades(key: &str, values: &[String]) -> bool {
    const LEAST_RATIO: f64 = 50.0;
    const LOW_END: f64 = 0.2;
    let numbers = || values.iter().map(|value| value.parse().unwrap_or(0.0));
    let [lowest, highest] = [numbers().fold(f64::INFINITY, f64::min), numbers().fold(0.0, f64::max)];
    let is_crowded = 2 * numbers().filter(|&number| number < LOW_END * highest).count() > values.len();
    (key == "harmonic.frequency" || is_crowded) && lowest > 0.0 && highest >= LEAST_RATIO * lowest
}

/// What a key is called on an axis, and its unit if that is known.
fn name_and_unit<'a>(key: &'a str, model: &'a Model) -> (String, Option<&'a str>) {
    let steps: Vec<&str> = key.split(['.', '[', ']']).filter(|step| !step.is_empty()).collect();
    match steps[..] {
        ["parameters", name] => (name.to_owned(), model.caption.units.get(name).map(String::as_str)),
        ["motion", "angle"] => ("rotor angle".to_owned(), Some("degrees")),
        ["harmonic", "frequency"] => ("frequency".to_owned(), Some("Hz")),
        ["coils", coil, "current"] => (format!("current of {coil}"), Some("A")),
        ["regions", region, what] => (format!("{what} of {region}"), (what == "conductivity").then_some("S/m")),
        ["sources", ..] => (key.to_owned(), Some("T")),
        _ if steps.iter().any(|step| ["angle", "turn", "phase"].contains(step)) || steps.last() == Some(&"rotate") => {
            (key.to_owned(), Some("degrees"))
        }
        _ if steps.iter().any(|step| ["count", "turns", "axis", "direction", "regions"].contains(step)) => {
            (key.to_owned(), None)
        }
        ["geometry" | "coils", ..] => (key.to_owned(), Some(model.unit.symbol())),
        _ => (key.to_owned(), None),
    }
}

impl Swept<'_> {
    /// Such as `gap = 0.5 mm`, for each sweep but one.
    fn settings_at(&self, point: usize, except: Option<usize>) -> String {
        let setting = |(sweep, value): (usize, &&str)| {
            let (name, unit) = name_and_unit(&self.grid.sweeps[sweep].key, self.model);
            (Some(sweep) != except).then(|| format!("{name} = {value} {}", unit.unwrap_or("")).trim_end().to_owned())
        };
        Vec::from_iter(self.grid.values_at(point).iter().enumerate().filter_map(setting)).join(", ")
    }

    /// Whether the values of a sweep are the rotor's angles.
    fn is_the_angle(&self, sweep: usize) -> bool {
        let solved = self.rows.iter().enumerate().filter(|(_, row)| row.error.is_none());
        let mut pairs =
            solved.map(|(point, row)| (row.json["angle"].as_f64(), self.grid.values_at(point)[sweep].parse().ok()));
        self.model.rotor.is_some() && pairs.all(|(angle, value)| angle == value)
    }

    fn axis_and_samples(&self, along: usize) -> (Axis, Vec<Sample<'_>>) {
        let sweep = &self.grid.sweeps[along];
        let is_numeric = sweep.is_numeric();
        let label = match name_and_unit(&sweep.key, self.model) {
            (name, _) if !is_numeric => format!("{name}, by its place in the list"),
            _ if self.is_the_angle(along) => "rotor angle in degrees".to_owned(),
            (name, Some(unit)) => format!("{name} in {unit}"),
            (name, None) => name,
        };
        let mut samples = Vec::new();
        for (point, row) in self.rows.iter().enumerate() {
            let value = self.grid.values_at(point)[along];
            let place = || sweep.values.iter().position(|known| known == value).unwrap_or(0) as f64 + 1.0;
            let x = value.parse().ok().filter(|_| is_numeric).unwrap_or_else(place);
            let settings = self.settings_at(point, Some(along));
            samples.extend(row.plotted.iter().map(|answer| Sample { x, settings: settings.clone(), answer }));
        }
        (Axis { label, is_logarithmic: spans_decades(&sweep.key, &sweep.values) }, samples)
    }

    fn charts(&self) -> String {
        let along = abscissa(self.grid);
        let (x, samples) = self.axis_and_samples(along);
        let mut charts = String::new();
        for curves in Curves::of(&samples) {
            let spectrum = if self.is_the_angle(along) { spectrum_of(&curves) } else { String::new() };
            charts += &(curves.into_svg(&x) + &spectrum);
        }
        format!("<div class=\"charts\">{charts}</div>")
    }

    /// The results that have no curve, since they hardly change, and a table of all that change at all.
    fn tables(&self) -> (Vec<Entry>, String) {
        let is_a_result =
            |entry: &&Entry| entry.label != "warning" && self.grid.sweeps.iter().all(|sweep| sweep.key != entry.label);
        let labels: IndexSet<&str> =
            self.rows.iter().flat_map(|row| &row.text).filter(is_a_result).map(|entry| &*entry.label).collect();
        let cell = |row: usize, label: &str| {
            self.rows[row].text.iter().find(|entry| entry.label == label).map_or("", |entry| &entry.text)
        };
        let varies = |label: &&str| (0..self.rows.len()).any(|row| cell(row, label) != cell(0, label));
        let flat = curves::labels_without_a_curve(&self.axis_and_samples(abscissa(self.grid)).1);
        let is_constant = |label: &&str| !cell(0, label).is_empty() && (!varies(label) || flat.contains(label));
        let constant = labels.iter().copied().filter(is_constant);
        let varying = Vec::from_iter(labels.iter().copied().filter(varies));
        let settings: Vec<String> = (0..self.rows.len()).map(|point| self.settings_at(point, None)).collect();
        let cells = |row: usize| {
            Vec::from_iter([&*settings[row]].into_iter().chain(varying.iter().map(|label| cell(row, label))))
        };
        let table = wide_table(&[&["Point"], &varying[..]].concat(), &Vec::from_iter((0..self.rows.len()).map(cells)));
        (constant.map(|label| Entry::new(label, cell(0, label))).collect(), table)
    }

    /// Each text once, with the first point that has it.
    fn warnings(&self) -> String {
        let mut seen = IndexSet::new();
        let mut all = Vec::new();
        for (point, row) in self.rows.iter().enumerate() {
            let new = row
                .text
                .iter()
                .filter(|entry| ["warning", "error"].contains(&&*entry.label) && seen.insert(&entry.text));
            let failed = if row.error.is_some() { " failed" } else { "" };
            all.extend(new.map(|entry| warning(&format!("{}{failed}: {}", self.settings_at(point, None), entry.text))));
        }
        let further = all.split_off(all.len().min(MOST_WARNINGS));
        all.concat() + &folded("Further warnings", &further.concat())
    }
}

/// Of the rotor's torque about its axis, or of the back EMF of the first phase.
fn spectrum_of(curves: &Curves<'_>) -> String {
    let answer = curves.answer;
    let is_wanted = |series: &&Series| match answer.path.as_str() {
        "torques.rotor" => series.name.starts_with('z'),
        path => {
            path.starts_with("back_emf.") && series.name.split(", ").next() == curves.series[0].name.split(", ").next()
        }
    };
    let wanted: Vec<&Series> = curves.series.iter().filter(is_wanted).collect();
    match wanted.iter().map(|series| spectrum::of(series)).collect::<Option<Vec<Series>>>() {
        _ if wanted.is_empty() => String::new(),
        Some(series) => {
            let title = format!("spectrum of the {}", answer.label);
            Curves { answer, title, series }.into_svg(&Axis::linear("order, in cycles per turn"))
        }
        None => format!(
            "<p class=\"summary\">For the spectrum of the {}, sweep over a whole period of it in even steps.</p>\n",
            xml(&answer.label)
        ),
    }
}

impl Page {
    /// Draws the field of a point, unless no page is wanted or an earlier point has been drawn.
    pub(crate) fn show_first(
        &mut self,
        point: usize,
        outcome: &Outcome,
        flags: &OutputFlags,
        reporter: &Reporter,
    ) -> Result<()> {
        if self.views.is_some() {
            return Ok(());
        }
        let finest = &outcome.finest;
        let wanted = WantedPictures { grid: None, wants_slices: false, ..flags.wanted_pictures(finest.mesh.unit) };
        let pictures = pictures::draw(&finest.mesh, &finest.solution, &finest.report, &wanted, reporter)?;
        self.views = pictures.views.map(|views| (point, views));
        Ok(())
    }

    pub(crate) fn to_html(&self, swept: &Swept<'_>) -> String {
        let (constant, table) = swept.tables();
        let of_point = self.views.as_ref().map_or(String::new(), |(point, views)| {
            let heading =
                format!("<p class=\"summary\">All that follows is at {}.</p>\n", xml(&swept.settings_at(*point, None)));
            [heading.as_str(), &views.main, &views.further, &views.description].concat()
        });
        let body = [
            swept.warnings(),
            section("Results", &(entries(&constant) + &swept.charts())),
            folded("The results at each point", &table),
            of_point,
        ];
        let is_accurate = swept.rows.iter().all(|row| row.is_accurate);
        let summary = format!(
            "A sweep of {} points. {}",
            swept.rows.len(),
            html::summary(swept.model, Some((swept.accuracy, is_accurate)))
        );
        page(html::title(swept.model), &summary, &body.concat())
    }
}
