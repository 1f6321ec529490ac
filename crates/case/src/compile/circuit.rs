//! `[circuit]`, and the `voltage`, `nodes` and `resistance` of the coils.

use super::compiler::Compiler;
use crate::netlist::{self, Context, Fault, Nodes, wiring};
use cotree_model::circuit::{Branch, Circuit, Element, Feed, GROUND};
use cotree_model::coil::{Coil, Wire, in_series};
use cotree_model::{Analysis, Model};
use cotree_support::{Error, Result};
use indexmap::IndexMap;

/// Of the netlist and the coils together. The equations of a circuit are solved as a dense matrix.
const MOST_BRANCHES: usize = 500;

fn branch_of(case: &Compiler<'_>, coil: &Coil, wire: Option<&Wire>, nodes: &mut Nodes) -> Result<Branch> {
    let name = &coil.name;
    let keys = &case.keys.coils[name];
    let feed = match (keys.voltage, &keys.nodes) {
        (Some(voltage), _) => Feed::Voltage(case.waveform_of_coil(name, "voltage", voltage)),
        (None, Some(_)) => Feed::Nodes,
        (None, None) => Feed::Current(coil.waveform.clone()),
    };
    let resistance = keys.resistance.unwrap_or(0.0) + wire.map_or(0.0, |wire| wire.resistance());
    let nodes = keys.nodes.as_ref().map_or([GROUND; 2], |names| names.each_ref().map(|name| nodes.number_of(name)));
    Ok(Branch { name: name.clone(), nodes, resistance, element: Element::Coil(feed) })
}

/// `losses` lists the coils that have a resistance and the regions that conduct, so their names must differ.
pub(super) fn check_names(case: &Compiler<'_>, model: &Model) -> Result<()> {
    for Branch { name, resistance, .. } in model.circuit.iter().flat_map(Circuit::coils) {
        let has_a_namesake = model.regions.get(name).is_some_and(|region| region.conductivity > 0.0);
        let advice = "a conducting region has this name too, and `losses` lists both; rename one";
        case.require(*resistance == 0.0 || !has_a_namesake, &["coils", name], advice)?;
    }
    Ok(())
}

/// Nothing, if the case says nothing of voltages or resistances.
pub(super) fn compile(
    case: &Compiler<'_>,
    coils: &[Coil],
    wires: &IndexMap<String, Wire>,
    analysis: &Analysis,
) -> Result<Option<Circuit>> {
    let keys = case.keys;
    let named = Vec::from_iter(in_series(coils).into_iter().map(|copies| &coils[copies.start]));
    let has_a_voltage = |coil: &&Coil| {
        let keys = &keys.coils[&coil.name];
        keys.current.is_none() || keys.resistance.is_some() || keys.wire.is_some() || coil.path.solid().is_some()
    };
    if keys.circuit.is_none() && !named.iter().any(has_a_voltage) {
        return Ok(None);
    }
    let is_used = keys.circuit.is_none() || keys.coils.values().any(|coil| coil.nodes.is_some());
    case.require(is_used, &["circuit"], "no coil is in this circuit; give one its `nodes`")?;
    let too_many = format!("a circuit may have at most {MOST_BRANCHES} coils and elements");
    case.require(named.len() <= MOST_BRANCHES, &["coils"], &too_many)?;

    let mut nodes = Nodes::default();
    let mut branches: Vec<Branch> =
        named.iter().map(|coil| branch_of(case, coil, wires.get(&coil.name), &mut nodes)).collect::<Result<_>>()?;
    let text = keys.circuit.as_ref().map_or("", |circuit| &circuit.netlist);
    let in_line = |line: usize, message: String| Error::refused(message).at(case.document.place_in_netlist(line));
    let context = Context {
        parameters: &keys.parameters,
        analysis,
        reporter: case.reporter,
        most_elements: MOST_BRANCHES - named.len(),
    };
    let elements =
        netlist::read(text, &context, &mut nodes).map_err(|Fault { line, message }| in_line(line, message))?;
    let (lines, elements): (Vec<usize>, Vec<Branch>) = elements.into_iter().unzip();
    branches.extend(elements);

    let circuit =
        Circuit { nodes: nodes.into_names(), branches, file: case.document.netlist_file().map(str::to_owned) };
    let is_solid = Vec::from_iter(named.iter().map(|coil| coil.path.solid().is_some()));
    wiring::check(&circuit, &is_solid, analysis).map_err(|(branch, message)| {
        match branch.checked_sub(named.len()) {
            Some(element) => in_line(lines[element], message),
            None => case.refusal(&circuit.branches[branch].path(), message),
        }
    })?;
    Ok(Some(circuit))
}
