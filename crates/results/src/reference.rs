//! The answers of the same case on another mesh, to compare a report with.

use crate::Report;
use crate::answers::{Answer, Number, Path};
use cotree_support::{Result, refuse};
use serde::Deserialize;
use serde_json::Value;
use std::collections::HashMap;

pub struct Reference {
    /// For messages.
    pub(crate) name: String,
    pub(crate) edges: usize,
    pub(crate) degree: usize,
    pub(crate) tetrahedra: Option<usize>,
    pub(crate) values: HashMap<Path, Number>,
}

impl Reference {
    pub fn of(name: String, report: &Report) -> Self {
        let finite = report.answers.iter().filter(|answer| answer.value.size().is_finite());
        let values = finite.map(|answer| (answer.path.clone(), answer.value)).collect();
        Self { name, edges: report.edges, degree: report.degree, tetrahedra: report.tetrahedra, values }
    }

    /// Reads the answers that `ours` has from a report in JSON. It refuses a report of another case.
    pub fn read(name: String, json: &Value, ours: &Report) -> Result<Self> {
        let Some(edges) = json["edges"].as_u64() else {
            refuse!("{name} is no report; write one with `postproc --format json`");
        };
        if let Some(difference) = difference_of_cases(json, ours) {
            refuse!("{name} {difference}; it must be a report of the same case");
        }
        let value_of = |answer: &Answer| {
            let found = Number::deserialize(answer.path.find(json)?).ok()?;
            (found.components().len() == answer.value.components().len()).then(|| (answer.path.clone(), found))
        };
        let degree = json["degree"].as_u64().unwrap_or(0) as usize;
        let tetrahedra = json["tetrahedra"].as_u64().map(|count| count as usize);
        Ok(Self {
            name,
            edges: edges as usize,
            degree,
            tetrahedra,
            values: ours.answers.iter().filter_map(value_of).collect(),
        })
    }

    pub(crate) fn value_of(&self, answer: &Answer) -> Result<Number> {
        match self.values.get(&answer.path) {
            Some(&found) => Ok(found),
            None => refuse!("{} has no `{}`; it must be a report of the same case", self.name, answer.path),
        }
    }
}

/// What shows that a report in JSON is of another case, if anything does.
fn difference_of_cases(json: &Value, ours: &Report) -> Option<String> {
    let their_keys = json["settings"].as_object().into_iter().flat_map(|settings| settings.keys());
    let is_the_same = |key: &str| key.starts_with("mesh.") || ours.settings.get(key) == json["settings"].get(key);
    if let Some(key) = ours.settings.keys().chain(their_keys).find(|key| !is_the_same(key)) {
        return Some(format!("was solved with another `{key}`"));
    }
    let their_times = json["series"].as_array().into_iter().flatten().map(|results| results["time"].as_f64());
    if !ours.series.iter().map(|results| results.time).eq(their_times) || json["frequency"].as_f64() != ours.frequency {
        return Some("has another frequency or other times".into());
    }
    let mut probes = json["probes"].as_array().into_iter().flatten().zip(&ours.probes);
    probes
        .any(|(theirs, probe)| theirs["point"] != serde_json::json!(probe.point))
        .then(|| "has its probes elsewhere".into())
}
