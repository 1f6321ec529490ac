//! Replaces the formulas that stand for numbers by their values, before the keys of a case are typed.

use crate::alternatives::GROUPING_WORDS;
use crate::keys::{NAME_KEYS, TEXT_KEYS};
use cotree_model::formula::{self, Parameters};
use cotree_support::{Error, Result, refuse};
use std::borrow::Cow;
use toml::{Table, Value};

/// Below this size an `f64` holds every whole number exactly, so a whole result may serve as a count.
const LARGEST_WHOLE: f64 = 1e15;

/// A refusal that has yet to be given its place.
pub(crate) struct Fault {
    pub path: Vec<String>,
    pub error: Error,
}

/// Goes on after a fault, and leaves the faulty value as it is.
#[derive(Default)]
pub(crate) struct Evaluator {
    parameters: Parameters,
    /// The steps to the value at hand.
    path: Vec<String>,
    pub first_fault: Option<Fault>,
    /// The `t` at which the sources of a transient have their nominal values.
    pub time: Option<f64>,
}

/// The unit in a text such as `20 mm` or `1.2T`.
fn unit_after_number(text: &str) -> Option<&str> {
    const UNITS: [&str; 28] = [
        "Hz", "kHz", "s", "ms", "us", "S/m", "MS/m", "m", "cm", "mm", "um", "\u{b5}m", "\u{3bc}m", "in", "inch", "deg",
        "\u{b0}", "A", "mA", "kA", "T", "mT", "A/m", "kA/m", "H/m", "V", "ohm", "\u{3a9}",
    ];
    let follows_a_number =
        |unit: &&str| text.trim().strip_suffix(unit).is_some_and(|rest| rest.trim().parse::<f64>().is_ok());
    UNITS.into_iter().find(follows_a_number)
}

impl Evaluator {
    /// Goes through the parameters again and again, and each time defines those that need no other that is missing.
    pub(crate) fn define_all(&mut self, parameters: &mut Table) {
        /// Each round takes any chain that runs forwards, and one more step of those that run backwards.
        const MOST_ROUNDS: usize = 64;

        let mut waiting: Vec<(&String, &mut Value)> = parameters.iter_mut().collect();
        for _ in 0..MOST_ROUNDS {
            waiting.retain_mut(|(name, value)| {
                let is_ready = value.as_str().is_none_or(|text| self.number_from(text).is_ok());
                if is_ready {
                    self.define(name, value);
                }
                !is_ready
            });
        }
        // The fault of one that waits for none of the others is the cause of theirs.
        let names: Vec<&str> = waiting.iter().map(|(name, _)| name.as_str()).collect();
        let waits_for_another =
            |value: &Value| formula::words(value.as_str().unwrap_or("")).any(|word| names.contains(&word));
        if let Some((name, value)) = waiting.iter().find(|(_, value)| !waits_for_another(value)) {
            self.define(name, &mut (*value).clone());
        } else if let Some(&name) = names.first() {
            let error = Error::refused("the parameters depend on each other in a circle");
            self.first_fault.get_or_insert(Fault { path: vec!["parameters".to_owned(), name.to_owned()], error });
        }
    }

    /// Works out a parameter, which later formulas may then use.
    fn define(&mut self, name: &str, value: &mut Value) {
        self.path.push("parameters".to_owned());
        self.evaluate(name, value);
        self.path.pop();
        let number = match *value {
            Value::Float(number) => number,
            Value::Integer(whole) => whole as f64,
            _ => return,
        };
        self.parameters.insert(name.to_owned(), number);
    }

    /// Works out the value of a key or list item, and all within it.
    pub(crate) fn evaluate(&mut self, step: &str, value: &mut Value) {
        self.path.push(step.to_owned());
        match value {
            Value::Table(table) => {
                for (key, child) in table {
                    self.evaluate(key, child);
                }
            }
            Value::Array(list) => {
                for (place, child) in list.iter_mut().enumerate() {
                    self.evaluate(&place.to_string(), child);
                }
            }
            _ => {
                if let Err(error) = self.evaluate_single(value) {
                    self.first_fault.get_or_insert_with(|| Fault { path: self.path.clone(), error });
                }
            }
        }
        self.path.pop();
    }

    fn evaluate_single(&self, value: &mut Value) -> Result<()> {
        match value {
            Value::Float(number) if !number.is_finite() => refuse!("the number must be finite"),
            // Regions and boundaries may go by number.
            Value::Integer(number)
                if self.takes_text() && (NAME_KEYS.contains(&self.key()) || self.is_in_a_group()) =>
            {
                *value = number.to_string().into();
            }
            Value::String(text) if !self.takes_text() && !self.takes_word(text) => *value = self.number_from(text)?,
            _ => {}
        }
        Ok(())
    }

    /// The innermost step that is no place in a list.
    fn key(&self) -> &str {
        self.path.iter().rfind(|step| step.parse::<usize>().is_err()).map_or("", String::as_str)
    }

    fn is_in_a_group(&self) -> bool {
        self.path.len() > 2 && self.path[..2] == ["outputs", "groups"]
    }

    /// Whether the value at hand is a word or a formula in x, y and z.
    fn takes_text(&self) -> bool {
        // In these tables the user chooses the keys.
        match self.path[0].as_str() {
            "boundary" => true,
            "parameters" => false,
            "outputs" if self.is_in_a_group() || (self.path.len() == 3 && self.path[1] == "values") => true,
            // A terminal may be a point.
            "coils" if self.path.len() == 5 && self.path[2] == "terminals" => false,
            _ => TEXT_KEYS.contains(&self.key()),
        }
    }

    /// Whether the value at hand, which is otherwise a number, may also be this word.
    fn takes_word(&self, word: &str) -> bool {
        self.path == ["geometry", "air"]
            || (self.path[0] == "geometry" && self.key() == "section")
            || self.path.last().is_some_and(|key| key == "stacking_axis")
            || (self.path == ["mesh", "subdomains"] && GROUPING_WORDS.contains(&word))
    }

    /// The names that the value at hand may use. Only a source knows the time.
    fn names(&self) -> Cow<'_, Parameters> {
        let is_a_source = match &self.path[..] {
            [table, _, key] if table == "coils" => key == "current" || key == "voltage",
            [table, ..] => table == "sources",
            [] => false,
        };
        let mut names = Cow::Borrowed(&self.parameters);
        if let Some(time) = self.time.filter(|_| is_a_source) {
            names.to_mut().insert(formula::TIME.to_owned(), time);
        }
        names
    }

    fn number_from(&self, text: &str) -> Result<Value> {
        let value = formula::constant(text, &self.names()).map_err(|error| match unit_after_number(text) {
            Some(unit) => Error::refused(format!(
                "write the number without `{unit}`: lengths are in the case's `unit`, angles in degrees, and all else in SI"
            )),
            None => error,
        })?;
        let Some(number) = value.filter(|number| number.is_finite()) else {
            refuse!("this must be finite and cannot depend on x, y or z; a vector is written as [0, 0, 1]");
        };
        let is_whole = number.fract() == 0.0 && number.abs() < LARGEST_WHOLE;
        Ok(if is_whole { Value::Integer(number as i64) } else { Value::Float(number) })
    }
}
