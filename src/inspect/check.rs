//! The invariants of a run, each with a verdict and, where it fails, a place.

use super::{Run, equations};
use crate::gauge::{EdgeClass, Strategy, Tearing, Tree, primal, verify};
use crate::mesh::graph::ControlGraph;
use crate::post::tables::write_json;
use crate::support::atomic::print;
use crate::support::escape::printable;
use crate::{GlobalEdge, Result, refuse};
use serde::Serialize;

#[derive(Serialize)]
pub struct Verdict {
    invariant: &'static str,
    /// `ok`, `FAILED` or `skipped`.
    verdict: &'static str,
    detail: String,
}

fn judged(invariant: &'static str, outcome: Result<String>) -> Verdict {
    match outcome {
        Ok(detail) => Verdict { invariant, verdict: "ok", detail },
        Err(error) => Verdict { invariant, verdict: "FAILED", detail: error.message },
    }
}

fn held(invariant: &'static str, outcome: Result<()>) -> Verdict {
    judged(invariant, outcome.map(|()| String::new()))
}

/// The primal section is what its own classes, and the tree if there is one, call for.
fn primal_is_consistent(graph: &ControlGraph<'_>, tearing: &Tearing, tree: Option<&Tree>) -> Result<()> {
    let classes = tearing.global_classes(graph);
    let gauged = tree.map(|tree| tree.gauged(graph));
    let differs = |&edge: &GlobalEdge| {
        classes[edge] != EdgeClass::Dirichlet
            && gauged.as_ref().is_some_and(|gauged| gauged[edge] != (classes[edge] == EdgeClass::Tree))
    };
    if let Some(edge) = GlobalEdge::all(classes.len()).find(differs) {
        refuse!("{} is gauged in only one of the tree and the primal section", graph.describe(edge));
    }
    let expected = primal::from_classes(graph, &classes)?;
    match graph.mesh.ids().find(|&patch| expected.patches[patch] != tearing.patches[patch]) {
        Some(patch) => refuse!("the jump operator or the primal numbering is wrong in {}", graph.mesh.describe(patch)),
        None => Ok(()),
    }
}

pub fn verdicts(run: &Run<'_>) -> Vec<Verdict> {
    let (graph, mesh) = (run.graph, run.graph.mesh);
    let mut all = vec![judged(
        "the mesh is conforming",
        Ok(format!("{} patches, {} edges", mesh.patches.len(), graph.edge_count())),
    )];
    if let Some(tree) = &run.tree {
        all.push(judged(
            "the tree spans and has no loop",
            verify::spanning(graph, tree).map(|()| format!("{} edges", tree.edges.len())),
        ));
        all.push(held("the tree is Dirichlet-first", verify::dirichlet_first(graph, tree)));
        all.push(judged(
            "the kernel is gone",
            verify::kernel_is_gone(graph, tree).map(|()| format!("{} belts", tree.belts.len())),
        ));
    }
    let connected = match (&run.tearing, &run.tree) {
        (Some(tearing), _) => Some(verify::all_connected(graph, &tearing.patches)),
        (None, tree) => {
            tree.as_ref().map(|tree| verify::all_connected(graph, &primal::torn_by(graph, tree, Strategy::Paper)))
        }
    };
    all.extend(connected.map(|outcome| held("every patch is connected", outcome)));
    if let Some(tearing) = &run.tearing {
        all.push(held(
            "the primal section is a gauge, rightly torn",
            primal_is_consistent(graph, tearing, run.tree.as_ref()),
        ));
    }
    if let Some(system) = &run.system {
        all.push(judged("the matrices are symmetric", Ok("each is stored as one triangle".into())));
        all.push(judged("the matrices annihilate gradients", equations::annihilates_gradients(mesh, &system.patches)));
        all.push(judged("the load is compatible", equations::is_compatible(graph, &system.patches)));
        all.push(judged(
            "the patches agree on the Dirichlet values",
            equations::dirichlet_values_agree(graph, &system.patches),
        ));
    }
    if let Some(solution) = &run.solution {
        all.push(judged("the solution is continuous", equations::is_continuous(graph, &solution.coefficients)));
        let invariant = "the equations hold, the dropped ones too";
        all.push(match &run.system {
            Some(system) => judged(invariant, equations::hold(graph, system, solution)),
            None => Verdict { invariant, verdict: "skipped", detail: "this needs the system".into() },
        });
    }
    all
}

/// Prints the verdicts, and fails if one did.
pub fn report(verdicts: &[Verdict], as_json: bool) -> Result<()> {
    let line = |Verdict { invariant, verdict, detail }: &Verdict| {
        format!("{verdict:8}{invariant}{}{}\n", if detail.is_empty() { "" } else { ": " }, printable(detail))
    };
    print(None, |out| {
        if as_json {
            write_json(out, &verdicts)
        } else {
            out.write_all(verdicts.iter().map(line).collect::<String>().as_bytes())
        }
    })?;
    let failed: Vec<&Verdict> = verdicts.iter().filter(|own| own.verdict == "FAILED").collect();
    match failed.first() {
        Some(first) => refuse!(
            "{} of {} invariants fail, first that {}: {}",
            failed.len(),
            verdicts.len(),
            first.invariant,
            first.detail
        ),
        None => Ok(()),
    }
}
