//! From a document to its typed keys, with refusals that name the key at fault.

use crate::document::Document;
use crate::keys::Keys;
use crate::numbers::Evaluator;
use cotree_model::formula;
use cotree_support::text::suggest;
use cotree_support::{Error, Result, refuse};
use indexmap::IndexMap;
use toml::{Table, Value};

/// Serde's complaint about a key.
type TypeError = serde_path_to_error::Error<toml::de::Error>;

fn number_in(value: &Value) -> Option<f64> {
    value.as_float().or(value.as_integer().map(|whole| whole as f64))
}

/// Of the `times` in a `[transient]` table that is not yet checked.
fn first_after_zero(transient: &Value) -> f64 {
    let listed = transient.get("times").and_then(Value::as_array).into_iter().flatten();
    listed.filter_map(number_in).find(|&time| time > 0.0).unwrap_or(1.0)
}

/// A time within the period of a `[periodic]` table that is not yet checked. Few sources are zero just there.
fn within_the_period(periodic: &Value) -> f64 {
    const SHARE: f64 = 0.2;
    let frequency = periodic.get("frequency").and_then(number_in).filter(|&frequency| frequency > 0.0);
    SHARE / frequency.unwrap_or(1.0)
}

impl Document {
    /// The sources of a transient have their values at the first of its `times` after 0, which is then the parameter `t`.
    pub(crate) fn keys(&self) -> Result<Keys> {
        // The document keeps its formulas, so that a later `--set` of a parameter still moves them.
        let mut table = self.table().clone();
        let units = self.take_units(&mut table)?;
        let mut evaluator = self.define_parameters(&mut table)?;
        if let Some(transient) = table.get_mut("transient") {
            evaluator.evaluate("transient", transient);
            evaluator.time = Some(first_after_zero(transient));
        }
        if let Some(periodic) = table.get_mut("periodic") {
            evaluator.evaluate("periodic", &mut *periodic);
            evaluator.time = Some(within_the_period(periodic));
        }
        for (key, value) in &mut table {
            evaluator.evaluate(key, value);
        }
        let typed: std::result::Result<Keys, TypeError> = serde_path_to_error::deserialize(Value::Table(table));

        // Text under a misspelt key is taken for a formula, so the spelling is the better news.
        if let Err(error) = &typed
            && error.inner().message().starts_with("unknown")
        {
            return Err(self.refusal_of_type(error));
        }
        if let Some(fault) = evaluator.first_fault {
            return Err(fault.error.at(self.place(&fault.path)));
        }
        let mut keys = typed.map_err(|error| self.refusal_of_type(&error))?;
        if let Some(time) = evaluator.time
            && keys.parameters.insert(formula::TIME.to_owned(), time).is_some()
        {
            refuse!(
                "{}: beside `[transient]` or `[periodic]`, `t` is the time; choose another name",
                self.place(&["parameters", "t"])
            );
        }
        Ok(Keys { units, ..keys })
    }

    /// Replaces each parameter that is written as `{ value, unit }` by its value.
    fn take_units(&self, table: &mut Table) -> Result<IndexMap<String, String>> {
        #[derive(serde::Deserialize)]
        #[serde(deny_unknown_fields)]
        struct WithUnit {
            value: Value,
            unit: Option<String>,
        }

        let mut units = IndexMap::new();
        let parameters = table.get_mut("parameters").and_then(Value::as_table_mut).into_iter().flatten();
        for (name, entry) in parameters.filter(|(_, entry)| entry.is_table()) {
            let refusal =
                |error: toml::de::Error| Error::refused(reword(error.message())).at(self.place(&["parameters", name]));
            let WithUnit { value, unit } = entry.clone().try_into().map_err(refusal)?;
            *entry = value;
            units.extend(unit.map(|unit| (name.clone(), unit)));
        }
        Ok(units)
    }

    /// Parameters may use each other, in any order.
    fn define_parameters(&self, table: &mut Table) -> Result<Evaluator> {
        let mut evaluator = Evaluator::default();
        let Some(Value::Table(parameters)) = table.get_mut("parameters") else { return Ok(evaluator) };
        for name in parameters.keys() {
            let place = self.place(&["parameters", name]);
            if formula::is_reserved(name) {
                refuse!("{place}: formulas already know `{name}`; choose another name");
            }
            if !is_one_word(name) {
                refuse!("{place}: a formula would not read `{name}` as one name; use letters, digits and `_`");
            }
        }
        evaluator.define_all(parameters);
        Ok(evaluator)
    }

    fn refusal_of_type(&self, error: &TypeError) -> Error {
        let path: Vec<String> =
            error.path().iter().map(|step| step.to_string().trim_matches(['[', ']']).to_owned()).collect();
        Error::refused(reword(error.inner().message())).at(self.place(&path))
    }
}

fn is_one_word(name: &str) -> bool {
    let is_word = name.chars().all(|letter| letter.is_alphanumeric() || letter == '_');
    is_word && name.starts_with(|first: char| !first.is_numeric())
}

/// Serde's message in the words of a case file.
fn reword(message: &str) -> String {
    const PLAIN_WORDS: [(&str, &str); 4] = [
        ("usize", "a whole number, not negative"),
        ("f64", "a number"),
        ("tuple struct Vec3", "[x, y, z]"),
        ("a sequence", "a list"),
    ];

    // Serde quotes the offending word, and then those that it would take.
    let quoted: Vec<&str> = message.split('`').skip(1).step_by(2).collect();
    if let Some((word, known)) = quoted.split_first() {
        if message.starts_with("unknown ") {
            let what = if message.starts_with("unknown field ") { "key" } else { "value" };
            if *word == "resistivity" {
                return "unknown key `resistivity`; give its inverse as `conductivity`, in S/m".to_owned();
            }
            return format!("unknown {what} `{word}`; {}", suggest(word, known.iter().copied()));
        }
        if message.starts_with("missing field ") {
            return format!("the key `{word}` is missing");
        }
    }
    let mut reworded = message.trim().to_owned();
    for (jargon, plain) in PLAIN_WORDS {
        reworded = reworded.replace(jargon, plain);
    }
    reworded
}
