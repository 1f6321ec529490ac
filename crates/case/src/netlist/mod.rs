//! SPICE's netlist, as people type it and as LTspice and KiCad save it.
//!
//! | Module | Job |
//! |---|---|
//! | [`statements`] | Lines, comments and commands |
//! | [`values`] | Numbers with suffixes, and formulas |
//! | [`elements`], [`sources`] | What one statement means |
//! | [`wiring`] | Whether the whole circuit has a solution |

mod context;
mod elements;
mod sources;
mod statements;
#[cfg(test)]
mod tests;
mod values;
pub(crate) mod wiring;

pub(crate) use context::{Context, Nodes};
use cotree_model::circuit::Branch;
use cotree_support::Error;
use cotree_support::text::excerpt;
use elements::{ElementReader, Models};
use statements::{Kind, Statement};
use values::Scope;

pub(crate) struct Fault {
    /// From 1.
    pub line: usize,
    pub message: String,
}

/// SPICE's first line is a title, but people leave that out. So it is one if neither word in the places of its nodes is a node.
fn is_a_title(first: &Statement, others: &[Statement], nodes: &Nodes) -> bool {
    let is_a_node = |word: &str| {
        nodes.find(word).is_some()
            || others.iter().flat_map(Statement::nodes).any(|node| node.eq_ignore_ascii_case(word))
    };
    first.is_first && !first.text.starts_with('.') && !first.nodes().any(is_a_node)
}

fn fault_in(statement: &Statement) -> impl Fn(Error) -> Fault {
    let may_be_a_title = statement.is_first && !statement.text.starts_with('.');
    let advice = if may_be_a_title { ". If this line is a title, begin it with `*`" } else { "" };
    move |error| Fault { line: statement.line, message: format!("in `{}`, {error}{advice}", excerpt(&statement.text)) }
}

/// The elements, each with its line. `nodes` has those of the coils, and gains the others.
pub(crate) fn read(text: &str, context: &Context<'_>, nodes: &mut Nodes) -> Result<Vec<(usize, Branch)>, Fault> {
    let mut statements = statements::all(text, context.reporter);
    if statements.split_first().is_some_and(|(first, others)| is_a_title(first, others, nodes)) {
        statements.remove(0);
    }
    let kinds: Vec<Kind> =
        statements.iter().map(|statement| statement.kind().map_err(fault_in(statement))).collect::<Result<_, _>>()?;
    let of_kind = |wanted: Kind| {
        statements.iter().zip(&kinds).filter(move |(_, kind)| **kind == wanted).map(|(statement, _)| statement)
    };
    if let Some(excess) = of_kind(Kind::Element).nth(context.most_elements) {
        let message = format!("these are more elements than the limit of {}", context.most_elements);
        return Err(Fault { line: excess.line, message });
    }

    let mut scope = Scope::new(context.parameters);
    for statement in of_kind(Kind::Parameters) {
        scope.define(statement.after(1)).map_err(fault_in(statement))?;
    }
    let mut models = Models::default();
    for statement in of_kind(Kind::Model) {
        models.add(statement.after(1)).map_err(fault_in(statement))?;
    }
    let reader = ElementReader { scope: &scope, models: &models, context };
    let element =
        |statement: &Statement| Ok((statement.line, reader.branch(statement, nodes).map_err(fault_in(statement))?));
    of_kind(Kind::Element).map(element).collect()
}
