//! What each part of the compilation has at hand.

use crate::document::Document;
use crate::keys::Keys;
use cotree_model::formula::VectorFormula;
use cotree_model::time::names_the_time;
use cotree_model::{FieldSource, Term, Waveform};
use cotree_support::{Error, Reporter, Result};
use std::fmt::Display;

pub(crate) struct Compiler<'a> {
    pub keys: &'a Keys,
    pub document: &'a Document,
    /// Its warnings go into the model.
    pub reporter: &'a Reporter,
}

impl Compiler<'_> {
    /// Metres per unit of length.
    pub(crate) fn unit(&self) -> f64 {
        self.keys.geometry.unit.unwrap_or_default().metres()
    }

    pub(crate) fn refusal(&self, path: &[&str], message: impl Display) -> Error {
        Error::refused(message.to_string()).at(self.document.place(path))
    }

    /// Refuses the key at `path` unless `holds`.
    pub(crate) fn require(&self, holds: bool, path: &[&str], message: impl Display) -> Result<()> {
        if holds { Ok(()) } else { Err(self.refusal(path, message)) }
    }

    /// The field that the key at `path` gives, if it is there.
    pub(crate) fn field_source(&self, terms: &Option<[Term; 3]>, path: &[&str]) -> Result<Option<FieldSource>> {
        let Some(terms) = terms else { return Ok(None) };
        let nominal = VectorFormula::new(terms, &self.keys.parameters, self.unit(), self.document.place(path))?;
        let knows_the_time = self.keys.knows_the_time();
        Ok(Some(if knows_the_time {
            FieldSource::in_a_transient(nominal, terms)
        } else {
            FieldSource::steady(nominal)
        }))
    }

    /// Of the key at `path`, whose formula has been worked out to `nominal`.
    pub(crate) fn waveform(&self, path: &[&str], nominal: f64) -> Waveform {
        match self.document.text_at(path).filter(|text| self.keys.knows_the_time() && names_the_time(text)) {
            Some(text) => Waveform::Formula { text: text.to_owned(), nominal },
            None => Waveform::Constant(nominal),
        }
    }

    /// Of the `current` or the `voltage` of a coil, with its phase.
    pub(crate) fn waveform_of_coil(&self, name: &str, key: &str, nominal: f64) -> Waveform {
        match self.keys.coils[name].phase.filter(|&phase| phase != 0.0) {
            Some(phase) if self.keys.harmonic.is_some() => return Waveform::Sine { amplitude: nominal, phase },
            Some(_) => self.reporter.warn(format!("the `phase` of coil `{name}` does nothing without `[harmonic]`")),
            None => {}
        }
        self.waveform(&["coils", name, key], nominal)
    }
}
