//! The invariants of a run, each with a verdict and, where it fails, a place.

use super::invariants;
use super::run::Run;
use cotree_fem::Problem;
use cotree_mesh::gauge::{self, EdgeClass, Skeleton, Strategy, Tearing, Tree, primal, verify};
use cotree_mesh::graph::ControlGraph;
use cotree_support::escape::printable;
use cotree_support::{GlobalEdge, Reporter, Result, refuse};
use serde::Serialize;
use std::io::{self, Write};

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(into = "&str")]
enum CheckOutcome {
    Holds,
    Fails,
    Skipped,
}

impl From<CheckOutcome> for &str {
    fn from(outcome: CheckOutcome) -> Self {
        match outcome {
            CheckOutcome::Holds => "ok",
            CheckOutcome::Fails => "FAILED",
            CheckOutcome::Skipped => "skipped",
        }
    }
}

#[derive(Serialize)]
pub struct Verdict {
    invariant: &'static str,
    #[serde(rename = "verdict")]
    outcome: CheckOutcome,
    detail: String,
}

/// `finding` says how well the invariant holds, or where it does not.
fn judge(invariant: &'static str, finding: Result<String>) -> Verdict {
    match finding {
        Ok(detail) => Verdict { invariant, outcome: CheckOutcome::Holds, detail },
        Err(error) => Verdict { invariant, outcome: CheckOutcome::Fails, detail: error.message },
    }
}

fn without_detail(finding: Result<()>) -> Result<String> {
    finding.map(|()| String::new())
}

pub fn verdicts(run: &Run) -> Result<Vec<Verdict>> {
    let graph = ControlGraph::new(&run.mesh);
    let mut verdicts = vec![judge("the mesh is conforming", invariants::is_conforming(&graph, &run.mesh.case))];
    verdicts.extend(on_the_gauge(run, &Skeleton::new(&graph)));
    if let Some(system) = &run.system {
        verdicts.extend([
            judge("the matrices annihilate gradients", invariants::annihilates_gradients(&run.mesh, system)),
            judge("the load is compatible", invariants::is_compatible(&graph, system)),
            judge("the patches agree on the Dirichlet values", invariants::dirichlet_values_agree(&graph, system)),
        ]);
    }
    if let Some(solution) = &run.solution {
        verdicts.push(judge("the solution is continuous", invariants::all_are_continuous(&graph, solution)));
        if !run.mesh.gap().is_empty() {
            verdicts.push(judge("the flux crosses the gap", invariants::flux_crosses_the_gap(&graph, solution)));
        }
        let invariant = "the equations hold, the dropped ones too";
        if run.mesh.has_tetrahedra() {
            let detail = "the solution is that of the tetrahedra's equations, and not of the patches'".into();
            verdicts.push(Verdict { invariant, outcome: CheckOutcome::Skipped, detail });
        } else if let Some(system) = &run.system {
            let problem = Problem::new(&run.mesh, &system.head.model, system.head.manufactured, &Reporter::quiet())?;
            verdicts.push(judge(invariant, invariants::equations_hold(&graph, &problem, system, solution)));
        } else {
            verdicts.push(Verdict {
                invariant,
                outcome: CheckOutcome::Skipped,
                detail: "this needs the system".into(),
            });
        }
    }
    Ok(verdicts)
}

fn on_the_gauge(run: &Run, skeleton: &Skeleton<'_>) -> Vec<Verdict> {
    let graph = skeleton.graph;
    let mut verdicts = Vec::new();
    if let Some(tree) = &run.tree {
        let edges = format!("{} edges", tree.edges.len());
        let belts = format!("{} belts", tree.belts.len());
        verdicts.extend([
            judge("the tree spans and has no loop", verify::spans(graph, tree).map(|()| edges)),
            judge("the tree is Dirichlet-first", without_detail(verify::is_dirichlet_first(graph, tree))),
            judge("the kernel is gone", verify::kernel_is_gone(skeleton, tree).map(|()| belts)),
        ]);
    }

    let connectivity = |tearing: &Tearing| {
        let is_grouped = run.mesh.subdomains.are_grouped();
        let invariant = if is_grouped { "every subdomain is connected" } else { "every patch is connected" };
        judge(invariant, without_detail(verify::subdomains_are_connected(&run.mesh, tearing)))
    };
    if let Some(tearing) = &run.tearing {
        verdicts.push(connectivity(tearing));
        let finding = is_rightly_torn(skeleton, tearing, run.tree.as_ref());
        verdicts.push(judge("the primal section is a gauge, rightly torn", without_detail(finding)));
    } else if let Some(tree) = &run.tree {
        let classes = primal::choose(skeleton, tree, Strategy::Paper);
        verdicts.push(connectivity(&Tearing::new(skeleton, &classes, tree.belts.len())));
    }
    verdicts
}

/// The primal section is what its own classes, and the tree if there is one, call for.
fn is_rightly_torn(skeleton: &Skeleton<'_>, tearing: &Tearing, tree: Option<&Tree>) -> Result<()> {
    let graph = skeleton.graph;
    let classes = tearing.global_classes(graph);
    if let Some(tree) = tree {
        let gauged = tree.gauged(graph);
        let differs = |&edge: &GlobalEdge| match classes[edge] {
            EdgeClass::Dirichlet => false,
            class => gauged[edge] != (class == EdgeClass::Tree),
        };
        if let Some(edge) = classes.ids().find(differs) {
            refuse!("{} is gauged in only one of the tree and the primal section", graph.describe(edge));
        }
    }
    let expected = gauge::tear_by_classes(skeleton, &classes)?;
    for (subdomain, dofs) in tearing.subdomains.entries() {
        if *dofs != expected.subdomains[subdomain] {
            let place = graph.mesh.describe_subdomain(subdomain);
            refuse!("the jump operator or the primal numbering is wrong in {place}");
        }
    }
    Ok(())
}

pub fn write_text(out: &mut dyn Write, verdicts: &[Verdict]) -> io::Result<()> {
    for verdict in verdicts {
        let outcome: &str = verdict.outcome.into();
        let colon = if verdict.detail.is_empty() { "" } else { ": " };
        writeln!(out, "{outcome:8}{}{colon}{}", verdict.invariant, printable(&verdict.detail))?;
    }
    Ok(())
}

pub fn require_all(verdicts: &[Verdict]) -> Result<()> {
    let failed: Vec<&Verdict> = verdicts.iter().filter(|verdict| verdict.outcome == CheckOutcome::Fails).collect();
    if let Some(Verdict { invariant, detail, .. }) = failed.first() {
        refuse!("{} of {} invariants fail, first that {invariant}: {detail}", failed.len(), verdicts.len());
    }
    Ok(())
}
