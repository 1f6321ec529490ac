//! Whether the equations of a circuit have one solution.

use cotree_model::Analysis;
use cotree_model::circuit::{Branch, Circuit, Element, Feed, GROUND};
use petgraph::unionfind::UnionFind;

/// The place of the branch to name, and what is wrong.
type Fault = (usize, String);

/// Its own nodes, and those that control it. A coil with a source of its own has none.
fn nodes_of(branch: &Branch) -> Vec<usize> {
    match branch.element {
        Element::Coil(Feed::Current(_) | Feed::Voltage(_)) => Vec::new(),
        Element::Switch(switch) => [branch.nodes, switch.control].concat(),
        _ => branch.nodes.to_vec(),
    }
}

fn check_names(circuit: &Circuit) -> Result<(), Fault> {
    for (place, branch) in circuit.branches.iter().enumerate().skip(circuit.coils().len()) {
        if circuit.branches[..place].iter().any(|earlier| earlier.name.eq_ignore_ascii_case(&branch.name)) {
            return Err((place, format!("a coil or an element is called `{}` already", branch.name)));
        }
    }
    Ok(())
}

/// Each node must have a way to the ground that fixes its potential.
fn check_nodes(circuit: &Circuit, is_direct: bool) -> Result<(), Fault> {
    let mut joined = UnionFind::<usize>::new(circuit.nodes.len());
    let mut ends = vec![0; circuit.nodes.len()];
    for branch in &circuit.branches {
        let is_open =
            branch.given_current().is_some() || (is_direct && matches!(branch.element, Element::Capacitor { .. }));
        if !is_open {
            joined.union(branch.nodes[0], branch.nodes[1]);
        }
        nodes_of(branch).into_iter().for_each(|node| ends[node] += 1);
    }
    // A slip in a name is likelier in the netlist than in a coil.
    for (place, branch) in circuit.branches.iter().enumerate().rev() {
        let name = &branch.name;
        for node in nodes_of(branch).into_iter().filter(|&node| node != GROUND) {
            let reason = match (ends[node], joined.equiv(node, GROUND)) {
                (1, _) if branch.is_a_coil() => "nothing else is joined to it; for an open coil, give `current = 0`",
                (1, _) => "nothing else is joined to it",
                (_, false) if is_direct => {
                    "it has no way to node 0 but through capacitors or current sources; join one node of its part of the circuit to 0"
                }
                (_, false) => {
                    "it has no way to node 0 but through current sources; join one node of its part of the circuit to 0"
                }
                (_, true) => continue,
            };
            return Err((place, format!("node `{}` of `{name}` floats, as {reason}", circuit.nodes[node])));
        }
    }
    Ok(())
}

/// No loop may consist of branches that fix their voltage whatever their current.
fn check_loops(circuit: &Circuit, is_solid: &[bool], has_a_mean: bool) -> Result<(), Fault> {
    let mut joined = UnionFind::<usize>::new(circuit.nodes.len());
    let without_resistance = || circuit.branches.iter().enumerate().filter(|(_, branch)| branch.resistance == 0.0);
    for (place, branch) in without_resistance() {
        let is_a_source = matches!(branch.element, Element::VoltageSource(_) | Element::Resistor);
        if is_a_source && !joined.union(branch.nodes[0], branch.nodes[1]) {
            return Err((
                place,
                format!("`{}` closes a loop of voltage sources; put a resistor into that loop", branch.name),
            ));
        }
    }
    for (place, branch) in without_resistance().filter(|_| has_a_mean) {
        let is_inductive =
            matches!(branch.element, Element::Inductor { .. }) || (branch.is_solved_for() && !is_solid[place]);
        if is_inductive && !joined.union(branch.nodes[0], branch.nodes[1]) {
            let advice = if branch.is_a_coil() { "give it a `resistance`" } else { "put a resistor in series" };
            return Err((place, format!("no resistance limits the direct current in `{}`; {advice}", branch.name)));
        }
    }
    Ok(())
}

/// `is_solid` says of each coil whether it has a resistance of its own.
pub(crate) fn check(circuit: &Circuit, is_solid: &[bool], analysis: &Analysis) -> Result<(), Fault> {
    let is_direct = !analysis.induces();
    check_names(circuit)?;
    check_nodes(circuit, is_direct)?;
    check_loops(circuit, is_solid, is_direct || analysis.period().is_some())
}
