//! What each section holds. No section needs another to be shown.

use crate::Result;
use crate::formats::gauge::{PrimalHead, StoredTree};
use crate::formats::solution::{SolutionHead, StateHead};
use crate::formats::system::{FirstRecord, SystemHead};
use crate::formats::{self, Kind, Section, section};
use crate::mesh::graph::ControlGraph;
use crate::post::tables::write_json;
use crate::support::atomic::print;
use crate::support::escape::printable;
use serde_json::{Map, Value, json};

fn object<K: ToString, V: Into<Value>>(entries: impl IntoIterator<Item = (K, V)>) -> Value {
    Value::Object(entries.into_iter().map(|(key, value)| (key.to_string(), value.into())).collect())
}

fn contents(section: &Section) -> Result<Value> {
    let after_first = section.header.records.saturating_sub(1);
    Ok(match section.header.kind {
        Kind::Mesh => {
            let mesh = formats::mesh::read(section)?;
            let graph = ControlGraph::new(&mesh);
            json!({
                "patches": mesh.patches.len(), "degree": mesh.degree(), "vertices": graph.vertex_count(),
                "edges": graph.edge_count(), "local_dofs": mesh.local_dofs(),
                "patches_by_region": object(mesh.regions.iter().map(|group| (&group.name, group.members.len()))),
                "faces_by_boundary": object(mesh.boundaries.iter().map(|group| (&group.name, group.members.len()))),
                "settings": object(mesh.case.document.settings.clone()), "warnings": mesh.warnings,
            })
        }
        Kind::System => {
            let FirstRecord { head: SystemHead { case, manufactured, corrections }, holders } = section.decode(0)?;
            let matrices = holders.iter().zip(0..).filter(|&(&holder, patch)| holder == patch).count();
            section.verify()?;
            json!({
                "patches": holders.len(), "matrices": matrices, "manufactured": manufactured, "corrections": object(corrections),
                "settings": object(case.settings), "warnings": case.warnings,
            })
        }
        Kind::Tree => {
            let StoredTree { edges, belts } = section.decode(0)?;
            json!({ "tree_edges": edges.len(), "belts": belts.len() })
        }
        Kind::Primal => json!(section.decode::<PrimalHead>(0)?),
        Kind::Solution => {
            let SolutionHead { system, statistics, .. } = section.decode(0)?;
            json!({
                "patches": after_first, "iterations": statistics.iterations(), "residual": statistics.residual,
                "newton_steps": statistics.newton_steps.len(), "ranks": statistics.ranks,
                "settings": object(system.case.settings), "warnings": system.case.warnings,
            })
        }
        Kind::State => json!({ "patches": after_first, "newton_steps": section.decode::<StateHead>(0)?.newton_steps }),
    })
}

fn describe(section: &Section) -> Result<Map<String, Value>> {
    let hex = |fingerprint: u64| format!("{fingerprint:016x}");
    let frame = json!({
        "kind": section.header.kind.name(), "file": section.source, "version": section::VERSION, "bytes": section.bytes,
        "fingerprint": hex(section.fingerprint),
        "made_from": object(section.header.parents.iter().map(|parent| (parent.kind, hex(parent.fingerprint)))),
    });
    Ok([frame, contents(section)?]
        .iter()
        .filter_map(Value::as_object)
        .flatten()
        .map(|(key, value)| (key.clone(), value.clone()))
        .collect())
}

fn in_words(value: &Value) -> String {
    match value {
        Value::String(text) => printable(text),
        Value::Array(items) => items.iter().map(in_words).collect::<Vec<_>>().join("; "),
        Value::Object(entries) => entries
            .iter()
            .map(|(key, value)| format!("{} {}", printable(key), in_words(value)))
            .collect::<Vec<_>>()
            .join(", "),
        other => other.to_string(),
    }
}

pub fn show(sections: &[Section], as_json: bool) -> Result<()> {
    let all: Vec<Map<String, Value>> = sections.iter().map(describe).collect::<Result<_>>()?;
    print(None, |out| {
        if as_json {
            return write_json(out, &all);
        }
        for entries in &all {
            writeln!(out, "{} in {}", in_words(&entries["kind"]), in_words(&entries["file"]))?;
            let rows = entries.iter().skip(2).map(|(key, value)| (key.replace('_', " "), in_words(value)));
            rows.filter(|row| !row.1.is_empty()).try_for_each(|(key, value)| writeln!(out, "  {key:18} {value}"))?;
        }
        Ok(())
    })
}
