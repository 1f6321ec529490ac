//! `[outputs.values]`: the user's formulas of results and parameters.

use crate::answers::Step::{Key, Name};
use crate::answers::{AXES, Answer, Number, Path, Remark};
use crate::derived::{self, Input};
use crate::{Report, dimensions};
use cotree_model::formula::{ResultName, TIME};
use cotree_model::outputs::DerivedValue;
use cotree_model::{Analysis, Model};
use cotree_support::text::{rounded, suggest};
use cotree_support::{Reporter, Result, refuse};
use std::collections::HashMap;

/// Of a number in a message.
const DIGITS: usize = 4;

/// The numbers of a report that are exact, with their units.
fn exact_numbers(report: &Report) -> impl Iterator<Item = (&'static str, f64, &'static str)> {
    let all = [("frequency", report.frequency, "Hz"), ("time", report.time, "s"), ("angle", report.angle, "deg")];
    all.into_iter().filter_map(|(name, number, unit)| Some((name, number?, unit)))
}

/// The answers of a report, by all their names.
struct Directory<'a> {
    report: &'a Report,
    places: &'a HashMap<String, usize>,
}

impl<'a> Directory<'a> {
    fn answer(&self, name: &str) -> Option<&'a Answer> {
        self.places.get(name).map(|&place| &self.report.answers[place])
    }

    /// All but the hundreds of harmonics that people are not shown.
    fn usual_names(&self) -> Vec<&'a str> {
        let is_usual = |answer: &&Answer| answer.label.is_some() || answer.is_a_volume();
        let columns = self.report.answers.iter().filter(is_usual).filter_map(|answer| answer.column.as_deref());
        columns.chain(exact_numbers(self.report).map(|(name, ..)| -> &'a str { name })).collect()
    }

    /// The last place of a list, if the name is right but for a place beyond that.
    fn last_place_for(&self, name: &str) -> Option<(String, usize)> {
        let steps: Vec<&str> = name.split('.').collect();
        let of_step = |step: usize| {
            let wanted: usize = steps[step].parse().ok()?;
            let list = steps[..step].join(".") + ".";
            let place_in = |known: &String| known.strip_prefix(&list)?.split('.').next()?.parse().ok();
            let last: usize = self.places.keys().filter_map(place_in).max()?;
            (wanted > last).then(|| (steps[..step].join("."), last))
        };
        (1..steps.len()).find_map(of_step)
    }

    /// What to write in place of a name that no result has.
    fn advice_on(&self, name: &str) -> String {
        let needs_the_matrix = ["inductance.", "coupling.", "resistance."].iter().any(|key| name.starts_with(key));
        if needs_the_matrix && self.report.inductance.is_empty() {
            "set `inductance = true` under `[outputs]`".to_owned()
        } else if self.answer(&format!("values.{name}")).is_some() {
            format!("write `values.{name}`")
        } else if let Some(parameter) = name.strip_prefix("parameters.") {
            format!("a parameter goes by its bare name, `{parameter}`")
        } else if name.ends_with("_phase") && name.contains(".harmonics.") {
            "a phase has no uncertainty; work it out from the `normal` and the `skew` part".to_owned()
        } else if let Some((list, last)) = self.last_place_for(name) {
            format!("`{list}` counts from 0 to {last}")
        } else {
            suggest(name, self.usual_names())
        }
    }

    fn input(&self, ResultName { name, is_size }: &ResultName) -> Result<(Input<'a>, &'static str)> {
        let signed = |number: f64| if *is_size { number.abs() } else { number };
        if let Some((_, number, unit)) = exact_numbers(self.report).find(|(known, ..)| known == name) {
            return Ok((Input { number: signed(number), answer: None }, unit));
        }
        let component = || {
            let (vector, letter) = name.rsplit_once('.')?;
            let answer = self.answer(vector).filter(|answer| matches!(answer.value, Number::Vector(_)))?;
            Some((answer, answer.value.components()[AXES.iter().position(|&axis| axis == letter)?]))
        };
        let (answer, number) = match self.answer(name) {
            Some(answer) => match answer.value {
                Number::Scalar(number) => (answer, number),
                Number::Vector(vector) if *is_size => (answer, vector.norm()),
                Number::Vector(_) => refuse!("`{name}` is a vector; write `{name}.x`, `.y` or `.z`, or `abs({name})`"),
            },
            None => match component() {
                Some(found) => found,
                None => refuse!("the case has no result `{name}`; {}", self.advice_on(name)),
            },
        };
        Ok((Input { number: signed(number), answer: Some(answer) }, answer.unit))
    }
}

fn why_undefined(value: &DerivedValue, inputs: &[Input<'_>], operation: &str) -> String {
    let named = || value.formula.inputs.iter().map(|input| &input.name).zip(inputs);
    let lacks_a_value = |input: &Input<'_>| {
        input.answer.is_some_and(|answer| matches!(answer.remark, Some(Remark::Infinite | Remark::Undefined)))
    };
    if let Some((name, _)) = named().find(|(_, input)| lacks_a_value(input)) {
        return format!("`{name}` has no finite value");
    }
    let numbers: Vec<String> =
        named().map(|(name, input)| format!("`{name}` is {}", rounded(input.number, DIGITS))).collect();
    format!(
        "its formula {operation}{}",
        if numbers.is_empty() { String::new() } else { format!(": {}", numbers.join(", ")) }
    )
}

fn answer_of(value: &DerivedValue, directory: &Directory<'_>, model: &Model, reporter: &Reporter) -> Result<Answer> {
    let DerivedValue { name, formula, unit, tolerance } = value;
    let report = directory.report;
    let found: Result<Vec<_>> = formula.inputs.iter().map(|input| directory.input(input)).collect();
    let found = found.map_err(|error| model.refusal(&["outputs", "values", name], error))?;
    let inputs: Vec<Input<'_>> = found.iter().map(|&(input, _)| input).collect();
    let mut parameters = model.parameters.clone();
    parameters.extend(report.time.map(|time| (TIME.to_owned(), time)));
    let function = |numbers: &[f64]| formula.evaluate(numbers, &parameters).ok();

    let path = Path(vec![Key("values"), Name(name.clone())]);
    let is_infinite = |input: &Input<'_>| input.answer.is_some_and(|answer| answer.remark == Some(Remark::Infinite));
    let numbers = inputs.iter().map(|input| if is_infinite(input) { f64::NAN } else { input.number });
    let evaluated = formula.evaluate(&Vec::from_iter(numbers), &parameters);
    // A division by what is left of a cancellation is one by zero.
    let without_noise: Vec<Input<'_>> = inputs.iter().map(Input::without_noise).collect();
    let when_exact = formula.evaluate(&Vec::from_iter(without_noise.iter().map(|input| input.number)), &parameters);
    let answer = match evaluated.and_then(|number| when_exact.map(|_| number)) {
        Ok(number) => derived::answer(path, number, &inputs, report.residual, &function),
        Err(operation) => {
            let when = report.time.map_or(String::new(), |time| format!(" at t = {} s", rounded(time, DIGITS)));
            reporter.warn(format!(
                "the value `{name}` is not finite{when}, as {}",
                why_undefined(value, &without_noise, &operation)
            ));
            Answer { remark: Some(Remark::Undefined), scale: 0.0, ..Answer::new(path, Number::Scalar(f64::NAN), "") }
        }
    };

    // Another value without a unit may have one that is not known.
    let is_in_doubt = |answer: &Answer| answer.unit.is_empty() && answer.is_a_value();
    let has_known_units =
        formula.has_no_constant(&parameters) && !inputs.iter().filter_map(|input| input.answer).any(is_in_doubt);
    let with_units: Vec<(f64, &str)> = found.iter().map(|&(input, unit)| (input.number, unit)).collect();
    // A value that happens to be zero shows no exponent.
    let stand_ins: Vec<(f64, &str)> =
        with_units.iter().zip(2..).map(|(&(_, unit), place)| (f64::from(place).sqrt(), unit)).collect();
    let inferred = || {
        [&with_units, &stand_ins]
            .into_iter()
            .find_map(|inputs| dimensions::unit_of(inputs, &function))
            .filter(|_| has_known_units)
    };
    let (unit, label) = match unit.as_deref().map(|word| (word, dimensions::known_unit(word))) {
        Some((word, None)) => {
            if let Some(found) = inferred().filter(|found| !found.is_empty() && word.ends_with(found)) {
                reporter.warn(format!(
                    "the value `{name}` is in {found}, and its `unit` converts no number to {word}; leave the `unit` out"
                ));
            }
            ("", format!("{name}, in {word}"))
        }
        Some((_, known)) => (known.unwrap_or(""), name.clone()),
        None => (inferred().unwrap_or(""), name.clone()),
    };
    Ok(Answer { unit, tolerance: *tolerance, ..answer.labelled(label) })
}

/// The values that name one of a transient's times, directly or through another value. Each has one number for the whole run.
fn spans_times(values: &[DerivedValue]) -> Vec<&str> {
    let mut spanning: Vec<&str> = Vec::new();
    for value in values {
        let is_spanning = |name: &str| {
            name.starts_with("series.") || name.strip_prefix("values.").is_some_and(|name| spanning.contains(&name))
        };
        if value.formula.inputs.iter().any(|input| is_spanning(&input.name)) {
            spanning.push(&value.name);
        }
    }
    spanning
}

/// Adds the values of one field, or to a transient's whole report those that span its times.
pub(crate) fn add_to(report: &mut Report, model: &Model, reporter: &Reporter) -> Result<()> {
    let values = &model.outputs.values;
    let spanning = match model.analysis {
        // They are formulas of its means.
        Analysis::Transient { is_periodic: true, .. } => values.iter().map(|value| value.name.as_str()).collect(),
        Analysis::Transient { .. } => spans_times(values),
        Analysis::Static | Analysis::Harmonic { .. } => Vec::new(),
    };
    let is_whole_run = !report.series.is_empty();
    let mut due = values.iter().filter(|value| spanning.contains(&&*value.name) == is_whole_run).peekable();
    if due.peek().is_none() {
        return Ok(());
    }
    let energy = report.answers.len() - 1;
    let mut places = HashMap::new();
    for (place, answer) in report.answers.iter().enumerate() {
        places.extend(report.names_of(answer).into_iter().map(|name| (name, place)));
    }
    // A coil may be called `1`. Its column then wins over the path of the second coil.
    places
        .extend(report.answers.iter().enumerate().filter_map(|(place, answer)| Some((answer.column.clone()?, place))));
    for value in due {
        let answer = answer_of(value, &Directory { report, places: &places }, model, reporter)?;
        report.values.insert(value.name.clone(), answer.value.components()[0]);
        places.insert(answer.path.to_string(), report.answers.len());
        report.answers.push(answer);
    }
    // The energy stays the last answer.
    report.answers[energy..].rotate_left(1);
    Ok(())
}
