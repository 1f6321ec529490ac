//! What all statements of a netlist share.

use cotree_model::Analysis;
use cotree_model::circuit::GROUND;
use cotree_model::formula::Parameters;
use cotree_support::Reporter;
use indexmap::IndexMap;

/// What a netlist is read for.
pub(crate) struct Context<'a> {
    pub parameters: &'a Parameters,
    pub analysis: &'a Analysis,
    pub reporter: &'a Reporter,
    pub most_elements: usize,
}

/// The names as they were first written, by those in lower case.
pub(crate) struct Nodes(IndexMap<String, String>);

impl Default for Nodes {
    fn default() -> Self {
        Self([("0".to_owned(), "0".to_owned())].into())
    }
}

impl Nodes {
    pub(super) fn find(&self, name: &str) -> Option<usize> {
        let key = name.trim().to_lowercase();
        if key == "gnd" { Some(GROUND) } else { self.0.get_index_of(&key) }
    }

    /// A new name gets the next number.
    pub(crate) fn number_of(&mut self, name: &str) -> usize {
        self.find(name).unwrap_or_else(|| self.0.insert_full(name.trim().to_lowercase(), name.to_owned()).0)
    }

    pub(crate) fn into_names(self) -> Vec<String> {
        self.0.into_values().collect()
    }
}
