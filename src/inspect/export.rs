//! Stage files as files that other programs read. Everything is numbered from 1.

use super::gauged::Gauged;
use super::market::{write_columns, write_sparse};
use super::{Run, System, export_graph};
use crate::formats::solution::Solution;
use crate::formats::system::SystemHead;
use crate::gauge::Tearing;
use crate::post::tables::write_json;
use crate::support::atomic::write_below;
use crate::support::escape::write_csv;
use crate::support::notes;
use crate::support::text::exact;
use crate::{PatchId, Result, refuse};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::path::Path;

/// What `system.json` holds.
#[derive(Serialize, Deserialize)]
pub struct SystemNotes {
    #[serde(flatten)]
    pub head: SystemHead,
    /// Per patch, the reluctivity by which the preconditioner is scaled.
    pub coefficients: Vec<f64>,
}

pub fn system_file(patch: PatchId, part: &str) -> String {
    format!("system/patch-{patch}.{part}.mtx")
}

pub fn solution_file(patch: PatchId) -> String {
    format!("solution/patch-{patch}.mtx")
}

pub fn table(folder: &Path, name: &str, header: &[&str], rows: impl Iterator<Item = Vec<String>>) -> Result<()> {
    write_below(folder, name, |out| {
        write_csv(out, [header.iter().map(|&cell| cell.to_owned()).collect()].into_iter().chain(rows))
    })
}

fn export_system(folder: &Path, system: &System<'_>) -> Result<()> {
    system.patches.par_iter().enumerate().try_for_each(|(index, patch)| {
        let (name, size) = (|part| system_file(PatchId::new(index), part), patch.matrix.size());
        write_below(folder, &name("matrix"), |out| {
            write_sparse(out, [size; 2], true, &patch.matrix.triplets().collect::<Vec<_>>())
        })?;
        write_below(folder, &name("loads"), |out| write_columns(out, size, &patch.sources.loads))?;
        write_below(folder, &name("dirichlet"), |out| {
            write_columns(out, size, std::slice::from_ref(&patch.sources.dirichlet))
        })
    })?;
    let notes = SystemNotes {
        head: system.head.clone(),
        coefficients: system.patches.iter().map(|patch| patch.sources.coefficient).collect(),
    };
    write_below(folder, "system.json", |out| write_json(out, &notes))
}

/// One row per multiplier, and one column per local DOF, patch after patch.
fn export_jump(folder: &Path, tearing: &Tearing) -> Result<()> {
    let mut starts = vec![0];
    tearing.patches.iter().for_each(|dofs| starts.push(starts[starts.len() - 1] + dofs.classes.len()));
    let mut entries = Vec::new();
    for (id, dofs) in PatchId::all(tearing.patches.len()).zip(&tearing.patches) {
        for own in dofs.interfaces.iter().filter(|interface| interface.neighbour > id) {
            let theirs = tearing.patches[own.neighbour].interfaces.iter().filter(|interface| interface.neighbour == id);
            for (here, there) in own.edges.iter().zip(theirs.flat_map(|interface| &interface.edges)) {
                let row = entries.len() / 2;
                entries.extend([
                    (row, starts[id] + here.edge.index(), here.sign()),
                    (row, starts[own.neighbour] + there.edge.index(), -there.sign()),
                ]);
            }
        }
    }
    write_below(folder, "jump.mtx", |out| {
        write_sparse(out, [entries.len() / 2, starts[tearing.patches.len()]], false, &entries)
    })
}

fn export_solution(folder: &Path, solution: &Solution) -> Result<()> {
    solution.coefficients.par_iter().enumerate().try_for_each(|(index, values)| {
        write_below(folder, &solution_file(PatchId::new(index)), |out| {
            write_columns(out, values.len(), std::slice::from_ref(values))
        })
    })?;
    let rows = (1..).zip(&solution.head.statistics.residuals).flat_map(|(solve, history): (usize, _)| {
        history
            .iter()
            .enumerate()
            .map(move |(iteration, &residual)| vec![solve.to_string(), iteration.to_string(), exact(residual)])
    });
    table(folder, "residuals.csv", &["solve", "iteration", "residual"], rows)?;
    write_below(folder, "solution.json", |out| write_json(out, &solution.head))
}

fn export_whole(folder: &Path, run: &Run<'_>) -> Result<()> {
    let (Some(system), Some(tearing)) = (&run.system, &run.tearing) else {
        refuse!("--whole needs the system and the primal section; add their files");
    };
    if system.problem.is_nonlinear() {
        notes::warn("the steel saturates, so the exported system is only that of the first Newton step".into());
    }
    let gauged = Gauged::new(run.graph, &tearing.global_classes(run.graph));
    write_below(folder, "gauged.matrix.mtx", |out| write_sparse(out, [gauged.size; 2], true, &gauged.matrix(system)))?;
    write_below(folder, "gauged.load.mtx", |out| write_columns(out, gauged.size, &[gauged.load(system)]))
}

pub fn export(run: &Run<'_>, folder: &Path, whole: bool) -> Result<()> {
    if whole {
        export_whole(folder, run)?;
    }
    export_graph::export(run, folder)?;
    run.tearing.iter().try_for_each(|tearing| export_jump(folder, tearing))?;
    run.system.iter().try_for_each(|system| export_system(folder, system))?;
    run.solution.iter().try_for_each(|solution| export_solution(folder, solution))
}
