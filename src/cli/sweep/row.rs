//! What one point of a sweep gives, in each form that it may be written in. `--keep` stores it, for a sweep that resumes.

use cotree_analysis::refinement::{Goal, Outcome};
use cotree_model::Model;
use cotree_report::curves::Plotted;
use cotree_report::entry::Entry;
use cotree_report::tables::write_json;
use cotree_results::Report;
use cotree_results::answers::Number;
use cotree_results::report::setting_value;
use cotree_support::os::atomic::write_below;
use cotree_support::{Error, Result};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use std::path::Path;
use xxhash_rust::xxh3::xxh3_64;

const FILE: &str = "row.json";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Row {
    /// A hash of all that the row depends on.
    inputs: u64,
    pub json: Value,
    pub text: Vec<Entry>,
    pub columns: Vec<Entry>,
    pub plotted: Vec<Plotted>,
    pub is_accurate: bool,
    /// Why there are no results.
    pub error: Option<String>,
}

/// The hash by which a stored row is known to be that of this case and goal, and to have these pictures beside it.
pub(crate) fn inputs_of(case: &Model, goal: &Goal, pictures: &impl std::fmt::Debug) -> Result<u64> {
    let hash_of = |file: &String| Ok(xxh3_64(&case.origin.file(file)?));
    let geometry: Vec<u64> = case.geometry.files().map(hash_of).collect::<Result<_>>()?;
    let all = (env!("CARGO_PKG_VERSION"), case.origin.text(), &case.origin.settings(), geometry, goal, pictures);
    Ok(xxh3_64(format!("{all:?}").as_bytes()))
}

/// The size and the angle of each coil's own impedance `Z = R + j ω L`.
fn impedances(report: &Report) -> Vec<Plotted> {
    let omega = std::f64::consts::TAU * report.frequency.unwrap_or(0.0);
    let mut plotted = Vec::new();
    for (coil, name) in report.coils.iter().enumerate().take(report.resistance.len()) {
        let uncertainty_of = |key: &str| report.uncertainty[key][coil][coil].as_f64().unwrap_or(0.0);
        let uncertainty = uncertainty_of("resistance").hypot(omega * uncertainty_of("inductance"));
        let resistance = report.resistance[coil][coil];
        let reactance = omega * report.inductance[coil][coil];
        let size = resistance.hypot(reactance);
        let angle = if size > 0.0 {
            [reactance.atan2(resistance), uncertainty / size].map(f64::to_degrees)
        } else {
            [90.0, 0.0]
        };
        for (what, unit, [value, uncertainty]) in [("size", "ohm", [size, uncertainty]), ("angle", "deg", angle)] {
            plotted.push(Plotted {
                path: format!("impedance.{coil}.{what}"),
                label: format!("impedance{} of {name}", if what == "size" { "" } else { " angle" }),
                unit: unit.to_owned(),
                value: Number::Scalar(value),
                uncertainty,
                is_zero: false,
            });
        }
    }
    plotted
}

impl Row {
    pub(crate) fn solved(outcome: &Outcome, inputs: u64) -> Self {
        let report = &outcome.finest.report;
        let plotted = [impedances(report), Plotted::all_of(report)].concat();
        let is_accurate = outcome.is_accurate;
        Self {
            inputs,
            json: report.to_json(),
            text: cotree_report::rows::answer_rows(report),
            columns: cotree_report::tables::columns(report, true),
            plotted,
            is_accurate,
            error: None,
        }
    }

    pub(crate) fn add_warning(&mut self, warning: &str) {
        self.text.push(Entry::new("warning", warning));
        let Some(warnings) = self.json["warnings"].as_array_mut() else { return };
        warnings.push(warning.into());
        if let Some(count) = self.columns.iter_mut().find(|column| column.label == "warnings") {
            count.text = warnings.len().to_string();
        }
    }

    /// Each setting is `KEY=VALUE`.
    pub(crate) fn failed(settings: &[String], error: &Error) -> Self {
        let pairs = settings.iter().filter_map(|setting| setting.split_once('='));
        let latest: indexmap::IndexMap<&str, &str> = pairs.map(|(key, value)| (key.trim(), value.trim())).collect();
        let mut entries: Vec<Entry> = latest.into_iter().map(|(key, value)| Entry::new(key, value)).collect();
        let values: Map<String, Value> =
            entries.iter().map(|entry| (entry.label.clone(), setting_value(&entry.text))).collect();
        entries.push(Entry::new("error", &error.message));
        Self {
            inputs: 0,
            json: json!({ "settings": values, "error": error.message }),
            text: entries.clone(),
            columns: entries,
            plotted: Vec::new(),
            is_accurate: false,
            error: Some(error.message.clone()),
        }
    }

    pub(crate) fn store(&self, folder: &Path) -> Result<()> {
        write_below(folder, FILE, |out| write_json(out, self))
    }

    /// Nothing, if the folder has no row for just these inputs.
    pub(crate) fn stored(folder: &Path, inputs: u64) -> Option<Self> {
        let row: Self = serde_json::from_slice(&std::fs::read(folder.join(FILE)).ok()?).ok()?;
        (row.inputs == inputs).then_some(row)
    }
}
