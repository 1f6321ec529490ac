//! Stage files as files that other programs read. Everything is numbered from 1.

use super::complex::ComplexSystem;
use super::export_graph;
use super::folder::{self, SystemSummary, solution_file, system_file, write_table};
use super::gauged::Gauged;
use super::market::{Entry, write_columns, write_complex_symmetric, write_complex_vector, write_sparse};
use super::run::Run;
use crate::formats;
use crate::formats::case::StoredSystemHead;
use cotree_fem::mortar::Mortar;
use cotree_fem::solution::Solution;
use cotree_fem::{HeldSystem, PatchSystem, Problem};
use cotree_ieti::comm::Alone;
use cotree_ieti::{JumpOperator, Layout};
use cotree_mesh::Mesh;
use cotree_mesh::gauge::Tearing;
use cotree_mesh::graph::ControlGraph;
use cotree_report::tables::write_json;
use cotree_support::os::atomic::write_below;
use cotree_support::text::exact;
use cotree_support::{LocalEdge, PatchId, Reporter, Result, Table, refuse};
use std::path::Path;

pub fn export(run: &Run, folder: &Path, with_whole_system: bool, reporter: &Reporter) -> Result<()> {
    let graph = ControlGraph::new(&run.mesh);
    if with_whole_system {
        export_whole_system(run, &graph, folder, reporter)?;
    }
    export_graph::export(run, &graph, folder)?;
    if let Some(tearing) = &run.tearing {
        export_jump(&run.mesh, tearing, folder)?;
    }
    if let Some(system) = &run.system {
        export_system(system, folder)?;
    }
    if let Some(solution) = &run.solution {
        export_solution(solution, folder)?;
    }
    Ok(())
}

/// Those that a circuit decides are the solution's.
fn currents_at_each_instant(problem: &Problem<'_>, solution: Option<&Solution>) -> Result<Vec<Vec<f64>>> {
    match solution.and_then(|solution| solution.circuit.as_ref()) {
        Some(circuit) => {
            Ok(circuit.readings.iter().map(|readings| problem.currents_from(&readings.currents)).collect())
        }
        None if problem.model.drives_a_coil() && !problem.manufactured => {
            refuse!("--whole: the load has the currents that the circuit was solved for; add the solution's file")
        }
        None if problem.varies() => {
            problem.model.analysis.instants().into_iter().map(|instant| problem.model.currents_at(instant)).collect()
        }
        None => Ok(vec![problem.currents()]),
    }
}

fn export_whole_system(run: &Run, graph: &ControlGraph<'_>, folder: &Path, reporter: &Reporter) -> Result<()> {
    let (Some(system), Some(tearing)) = (&run.system, &run.tearing) else {
        refuse!("--whole needs the system and the primal section; add their files");
    };
    let problem = Problem::new(&run.mesh, &system.head.model, system.head.manufactured, &Reporter::quiet())?;
    if problem.varies() && problem.model.analysis.is_transient() {
        refuse!("--whole: a transient is no one system; without this flag, each patch's matrices are exported");
    }
    if problem.is_nonlinear() {
        reporter.warn("the steel saturates, so the exported system is only that of the first Newton step");
    }
    let classes = tearing.global_classes(graph);
    let gauged = Gauged::new(graph, system, &classes);
    let complex = problem.varies().then(|| ComplexSystem::new(graph, &problem, system, &classes)).transpose()?;
    let currents = currents_at_each_instant(&problem, run.solution.as_ref())?;
    let size = complex.as_ref().map_or(gauged.size(), |complex| complex.size);
    if let Some(rotor) = system.head.model.rotor {
        let mortar = Mortar::new(graph)?;
        let entries = gauged.gap(&mortar, rotor.radians());
        write_below(folder, "gauged.gap.mtx", |out| write_sparse(out, [mortar.rows.count, size], false, &entries))?;
    }
    if let Some(complex) = complex {
        let [real, imaginary] = complex.load(&currents);
        write_table(
            folder,
            "gauged.vertices.csv",
            ["vertex"],
            complex.vertices.iter().map(|vertex| [vertex.to_string()]),
        )?;
        write_below(folder, "gauged.matrix.mtx", |out| write_complex_symmetric(out, size, &complex.matrix()))?;
        return write_below(folder, "gauged.load.mtx", |out| write_complex_vector(out, [&real, &imaginary]));
    }
    let entries: Vec<Entry> = gauged.matrix().triplets().collect();
    write_below(folder, "gauged.matrix.mtx", |out| write_sparse(out, [gauged.size(); 2], true, &entries))?;
    write_below(folder, "gauged.load.mtx", |out| write_columns(out, gauged.size(), &[gauged.load(&currents[0])]))
}

/// The solver's `B`, with a column for every local edge of every patch in place of one for each dual unknown.
fn export_jump(mesh: &Mesh, tearing: &Tearing, folder: &Path) -> Result<()> {
    let owners = tearing.subdomains.map(|_| 0);
    let layout =
        Layout::new(&Alone, owners, tearing.primal_dofs, |id| cotree_analysis::coupling(&tearing.subdomains[id]));
    let mut entries = JumpOperator::new(&layout).entries();
    entries.sort_by_key(|&(row, _, _)| row);
    let columns = columns_of_dual_unknowns(mesh, tearing);
    let entries: Vec<Entry> = entries.into_iter().map(|(row, dual, value)| (row, columns[dual], value)).collect();
    let shape = [layout.multiplier_count(), mesh.local_dofs()];
    write_below(folder, "jump.mtx", |out| write_sparse(out, shape, false, &entries))
}

/// A subdomain's edge stands in the column of the first of its patches that has it, where it runs the same way.
fn columns_of_dual_unknowns(mesh: &Mesh, tearing: &Tearing) -> Vec<usize> {
    let mut first_column: Table<PatchId, usize> = Table::new();
    let mut next_column = 0;
    for patch in &mesh.patches {
        first_column.push(next_column);
        next_column += patch.space.edge_count();
    }
    let mut columns = Vec::new();
    for (subdomain, dofs) in tearing.subdomains.entries() {
        let mut column_of = dofs.classes.map(|_| 0);
        for (member, &patch) in mesh.subdomains.members()[subdomain].iter().enumerate().rev() {
            for local in LocalEdge::all(mesh.patches[patch].space.edge_count()) {
                column_of[dofs.edge(member, local).id] = first_column[patch] + local.index();
            }
        }
        columns.extend(dofs.dual_edges().map(|edge| column_of[edge.id]));
    }
    columns
}

fn export_system(system: &HeldSystem, folder: &Path) -> Result<()> {
    system.patches.try_par_map(|id, patch| export_patch(id, patch, folder))?;
    let coefficients = system.patches.map(|patch| patch.sources.coefficient);
    let summary = SystemSummary { head: StoredSystemHead::new(&system.head), coefficients };
    write_below(folder, folder::SYSTEM, |out| write_json(out, &summary))
}

fn export_patch(id: PatchId, PatchSystem { matrix, mass, sources }: &PatchSystem, folder: &Path) -> Result<()> {
    let size = matrix.size();
    let entries: Vec<Entry> = matrix.triplets().collect();
    let loads: Vec<Vec<f64>> = sources.loads().map(|load| load.to_vec(size)).collect();
    write_below(folder, &system_file(id, "matrix"), |out| write_sparse(out, [size; 2], true, &entries))?;
    if let Some(mass) = mass {
        let entries: Vec<Entry> = mass.triplets().collect();
        write_below(folder, &system_file(id, "mass"), |out| write_sparse(out, [size; 2], true, &entries))?;
    }
    write_below(folder, &system_file(id, "loads"), |out| write_columns(out, size, &loads))?;
    write_below(folder, &system_file(id, "dirichlet"), |out| {
        write_columns(out, size, &[sources.dirichlet.to_vec(size)])
    })
}

fn export_solution(solution: &Solution, folder: &Path) -> Result<()> {
    if let Some(varying) = &solution.varying {
        super::snapshots::export(varying, solution.system.model.analysis.is_harmonic(), folder)?;
    } else {
        solution.coefficients.try_par_map(|id, values| {
            write_below(folder, &solution_file(id), |out| {
                write_columns(out, values.len(), std::slice::from_ref(values))
            })
        })?;
    }
    if let Some(circuit) = &solution.circuit {
        write_below(folder, folder::CIRCUIT, |out| write_json(out, circuit))?;
    }
    if let Some(means) = &solution.means {
        write_below(folder, folder::MEANS, |out| write_json(out, means))?;
    }
    let mut rows = Vec::new();
    for (solve, history) in (1_usize..).zip(&solution.statistics.residuals) {
        for (iteration, &residual) in history.iter().enumerate() {
            rows.push([solve.to_string(), iteration.to_string(), exact(residual)]);
        }
    }
    write_table(folder, "residuals.csv", ["solve", "iteration", "residual"], rows)?;
    write_below(folder, folder::SOLUTION, |out| write_json(out, &formats::solution::Head::new(solution)))
}
