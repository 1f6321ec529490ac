//! The settings of a report, and its keys that hold one number.

use crate::entry::Entry;
use cotree_results::Report;
use cotree_support::text::rounded;
use serde_json::Value;

/// Significant digits where no uncertainty is known. JSON and CSV have them all.
pub(crate) const DIGITS: usize = 6;

/// A value as JSON has it, but text without its quotes.
fn unquoted(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        _ => value.to_string(),
    }
}

/// A key of the report that holds one number.
pub(super) struct Scalar {
    pub key: &'static str,
    pub value: Value,
    unit: Option<&'static str>,
    /// The value that most runs have, and that people are therefore not shown.
    usual: Option<u64>,
}

impl Scalar {
    fn new(key: &'static str, value: impl Into<Value>) -> Self {
        Self { key, value: value.into(), unit: None, usual: None }
    }

    fn in_unit(self, unit: &'static str) -> Self {
        Self { unit: Some(unit), ..self }
    }

    fn usually(self, usual: u64) -> Self {
        Self { usual: Some(usual), ..self }
    }

    pub(crate) fn is_usual(&self) -> bool {
        self.usual.is_some() && self.value.as_u64() == self.usual
    }

    pub(crate) fn for_people(&self) -> String {
        let number = match self.value.as_f64() {
            Some(real) if self.value.is_f64() => rounded(real, DIGITS),
            _ => self.value.to_string(),
        };
        match self.unit {
            Some(unit) => format!("{number} {unit}"),
            None => number,
        }
    }
}

/// In the order of the JSON report. Those that are absent or not finite are left out.
pub(super) fn scalars(report: &Report) -> impl Iterator<Item = Scalar> + use<> {
    let all = [
        Scalar::new("patches", report.patches),
        Scalar::new("subdomains", report.subdomains),
        Scalar::new("degree", report.degree),
        Scalar::new("volume", report.volume).in_unit("m^3"),
        Scalar::new("edges", report.edges),
        Scalar::new("local_dofs", report.local_dofs),
        Scalar::new("remaining_dofs", report.remaining_dofs),
        Scalar::new("primal_dofs", report.primal_dofs),
        Scalar::new("multipliers", report.multipliers),
        Scalar::new("belts", report.belts),
        Scalar::new("adaptive_constraints", report.adaptive_constraints).usually(0),
        Scalar::new("ranks", report.ranks).usually(1),
        Scalar::new("iterations", report.iterations),
        Scalar::new("residual", report.residual),
        Scalar::new("newton_steps", report.newton_steps).usually(0),
        Scalar::new("solves", report.solves),
        Scalar::new("total_iterations", report.total_iterations),
        Scalar::new("time_steps", report.time_steps),
        Scalar::new("periods", report.periods),
        Scalar::new("condition", report.condition),
        Scalar::new("symmetry_factor", report.symmetry_factor).usually(1),
        Scalar::new("angle", report.angle).in_unit("deg"),
        Scalar::new("frequency", report.frequency).in_unit("Hz"),
        Scalar::new("time", report.time).in_unit("s"),
        Scalar::new("energy", report.energy).in_unit("J"),
        Scalar::new("error_b", report.error_b).in_unit("T m^1.5"),
    ];
    all.into_iter().filter(|scalar| scalar.value.is_number())
}

pub(super) fn setting_entries(report: &Report) -> Vec<Entry> {
    report.settings.iter().map(|(key, value)| Entry::new(key, unquoted(value))).collect()
}
