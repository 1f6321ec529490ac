//! From a document to its checked keys, and refusals that name the key at fault.

use super::alternatives::ShortOr;
use super::document::Document;
use super::formula::{self, VectorFormula};
use super::keys::{Keys, Term};
use super::numbers::Evaluator;
use super::time::{self, Moment};
use crate::support::text::suggest;
use crate::{Error, Notes, Result, refuse};
use std::fmt::Display;
use toml::{Table, Value};

/// A case whose keys are all known and well typed.
#[derive(Clone, Debug)]
pub struct Case {
    pub keys: Keys,
    pub document: Document,
    /// If the sources vary in time, the one that their keys have been [set to](Case::at). Without it, those of a
    /// transient have the values of its first time, which says nothing of whether a source is ever on.
    pub moment: Option<Moment>,
}

/// Serde's complaint about a key.
type TypeError = serde_path_to_error::Error<toml::de::Error>;

impl Document {
    /// Reads the BH tables into the case, works out the numbers, and checks keys and types.
    pub fn check(mut self, notes: &Notes) -> Result<Case> {
        self.embed_curves(notes)?;
        let case = self.typed(None)?;
        time::check(&case)?;
        Ok(case)
    }

    /// The sources of a transient are those at the time given, or else at the first of its `times` after 0.
    pub(super) fn typed(self, time: Option<f64>) -> Result<Case> {
        // The document keeps its formulas, so that a later `--set` of a parameter still moves them.
        let mut table = self.table().clone();
        let mut evaluator = self.define_parameters(&mut table)?;
        if let Some(transient) = table.get_mut("transient") {
            evaluator.evaluate("transient", transient);
            evaluator.time = Some(time.unwrap_or_else(|| time::first_after_zero(transient)));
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
            refuse!("{}: beside `[transient]`, `t` is the time; choose another name", self.place(&["parameters", "t"]));
        }
        Ok(Case { keys, document: self, moment: None })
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

impl Case {
    /// Metres per unit of length.
    pub fn unit(&self) -> f64 {
        self.keys.geometry.unit.metres()
    }

    /// The case after some `--set KEY=VALUE`.
    pub fn with(&self, settings: &[String], notes: &Notes) -> Result<Self> {
        self.document.clone().with(settings)?.check(notes)
    }

    /// Such cases have the same mesh, and the same loads per ampere. They may also differ in parameters that no formula in
    /// x, y and z names.
    pub fn differs_only_in_currents_and_angle(&self, other: &Self) -> bool {
        let essentials = |case: &Self| {
            let mut keys = case.keys.clone();
            for coil in keys.coils.values_mut() {
                coil.current = 0.0;
            }
            if let Some(rotor) = &mut keys.motion {
                rotor.angle = 0.0;
            }
            keys.parameters.retain(|name, _| case.has_a_field_that_names(name));
            format!("{keys:?}")
        };
        // The keys hold the sources of a transient at one time only.
        self.keys.transient.is_none() && essentials(self) == essentials(other)
    }

    fn has_a_field_that_names(&self, parameter: &str) -> bool {
        let mut fields = Vec::new();
        for region in self.keys.regions.values() {
            fields.extend([&region.remanence, &region.current_density]);
        }
        for entry in self.keys.boundary.values() {
            if let ShortOr::Long(condition) = entry {
                fields.extend([&condition.potential, &condition.field]);
            }
        }
        fields
            .into_iter()
            .flatten()
            .flatten()
            .any(|term| matches!(term, Term::Formula(text) if text.contains(parameter)))
    }

    pub fn refusal(&self, path: &[&str], message: impl Display) -> Error {
        Error::refused(message.to_string()).at(self.document.place(path))
    }

    /// Refuses the key at `path` unless `holds`.
    pub fn require(&self, holds: bool, path: &[&str], message: impl Display) -> Result<()> {
        if holds { Ok(()) } else { Err(self.refusal(path, message)) }
    }

    /// The field that the key at `path` gives, if it is there.
    pub fn formula(&self, terms: &Option<[Term; 3]>, path: &[&str]) -> Result<Option<VectorFormula>> {
        let Some(terms) = terms else { return Ok(None) };
        VectorFormula::new(terms, &self.keys.parameters, self.unit(), self.document.place(path)).map(Some)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::case::keys::Grouping;

    fn keys(toml: &str) -> Result<Keys> {
        Ok(Document::from_stored(toml, Vec::new())?.check(&Notes::quiet())?.keys)
    }

    #[track_caller]
    fn assert_refused(toml: &str, words: &str) {
        let message = keys(toml).unwrap_err().message;
        assert!(message.contains(words), "{toml}: {message}");
    }

    #[test]
    fn a_formula_may_stand_for_a_number_or_a_count() {
        let keys = keys("mesh = { degree = 'name - 1', max_size = 'gap' }\nparameters = { gap = 0.5, name = '8*gap' }");
        let mesh = keys.unwrap().mesh;
        assert_eq!(mesh.degree, Some(3));
        assert_eq!(mesh.max_size, Some(0.5));
    }

    #[test]
    fn a_region_may_go_by_number() {
        assert_eq!(keys("outputs.forces = [2, 'lid']").unwrap().outputs.forces, ["2", "lid"]);
    }

    #[test]
    fn a_slip_is_refused_with_its_key() {
        assert_refused("mesh.degre = 2", "mesh.degre: unknown key `degre`; the nearest is `degree`");
        assert_refused("geometry.unt = 'mm'", "unknown key `unt`");
        assert_refused("geometry.unit = 'mmm'", "unknown value `mmm`; the nearest is `mm`");
        assert_refused("coils.a.turns = 2", "coils.a: the key `current` is missing");
        assert_refused("mesh.degree = -1", "a whole number, not negative");
        assert_refused("outputs.probes = [[0, 'x', 0]]", "outputs.probes.0.1: this must be finite");
        assert_refused("mesh.max_size = inf", "mesh.max_size: the number must be finite");
        assert_refused("parameters = { a = 'b', c = 1 }", "parameters.a: in the formula `b`");
        assert_refused("parameters.pi = 3", "formulas already know `pi`");
    }

    #[test]
    fn subdomains_are_a_word_or_a_count() {
        for (written, expected) in [
            ("'auto'", Grouping::Auto),
            ("'patches'", Grouping::Patches),
            ("12", Grouping::Count(12)),
            ("'cores'", Grouping::Count(4)),
            ("'2 * cores'", Grouping::Count(8)),
        ] {
            let keys = keys(&format!("parameters.cores = 4\nmesh.subdomains = {written}")).unwrap();
            assert_eq!(keys.mesh.subdomains, Some(expected));
        }
        assert_eq!(keys("").unwrap().mesh.subdomains, None);
        assert_refused("mesh.subdomains = 'patch'", "mesh.subdomains: unknown value `patch`; the nearest is `patches`");
        assert_refused("mesh.subdomains = '2 * cores'", "`cores` is unknown");
        for written in ["-1", "2.5", "'5/2'", "[2]"] {
            assert_refused(&format!("mesh.subdomains = {written}"), "`auto`, `patches` or a whole number");
        }
    }

    #[test]
    fn a_parameter_that_a_field_names_changes_the_loads() {
        let toml = "parameters = { br = 1, other = 1 }\nregions.a.remanence = [0, 0, \"x *\\nbr\"]";
        let case = Document::from_stored(toml, Vec::new()).unwrap().check(&Notes::quiet()).unwrap();
        let with = |setting: &str| case.with(&[setting.to_owned()], &Notes::quiet()).unwrap();
        assert!(case.differs_only_in_currents_and_angle(&with("parameters.other=2")));
        assert!(!case.differs_only_in_currents_and_angle(&with("parameters.br=2")));
    }
}
