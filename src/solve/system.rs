//! Assembles the system and writes it patch by patch, on one rank or many.

use crate::assembly::{Assembler, Problem};
use crate::comm::partition::in_runs;
use crate::comm::{self, Communicator};
use crate::formats::output::Writer;
use crate::formats::section::all_finite;
use crate::formats::system::{self, PatchRecords, SystemHead};
use crate::formats::{Output, Parent, StoredCase};
use crate::mesh::Patch;
use crate::support::notes::{self, timed};
use crate::support::{memory, ordered};
use crate::{Error, PatchId, Result};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::Arc;

/// About how many matrix entries a rank assembles before it sends them to the first.
const BATCH: f64 = 4e6;

/// This rank's patches in each batch. Within a batch the ranks' runs follow each other, so the file's order is kept.
fn shares(comm: &dyn Communicator, entries: &[f64]) -> Vec<Range<usize>> {
    let per_rank = entries.iter().sum::<f64>() / comm.size() as f64;
    let largest = entries.iter().copied().fold(0.0, f64::max) * rayon::current_num_threads() as f64;
    let batches = if comm.size() == 1 { 1 } else { (per_rank / BATCH.max(largest)).ceil() as usize };
    let runs = in_runs(entries, batches * comm.size());
    let start = |run: usize| runs.partition_point(|&other| other < run);
    (0..batches).map(|batch| batch * comm.size() + comm.rank()).map(|run| start(run)..start(run + 1)).collect()
}

fn write_message(writer: &mut Writer, mut message: &[u8]) -> Result<()> {
    while let Some((length, rest)) = message.split_first_chunk() {
        let payload;
        (payload, message) = rest.split_at(usize::from_le_bytes(*length));
        writer.record(payload)?;
    }
    Ok(())
}

/// Only the first rank has an output.
pub fn assemble(
    comm: &dyn Communicator,
    problem: &Problem<'_>,
    output: Option<Output>,
    parents: &[Parent],
) -> Result<()> {
    let mesh = problem.mesh;
    let assembler = comm.agree(Assembler::new(problem))?;
    let holders = timed("congruence", || assembler.holders());
    let size = |(index, patch): (usize, &Patch)| if holders[index].index() == index { patch.space.matrix_entries() } else { 8 * patch.space.edge_count() } as f64;
    let entries: Vec<f64> = mesh.patches.par_iter().enumerate().map(size).collect();
    let at_once = entries.iter().copied().fold(0.0, f64::max) * rayon::current_num_threads().min(entries.len()) as f64;
    comm.agree(memory::require(
        16.0 * at_once,
        comm::ranks_here(),
        "assembly",
        "use mesh-gen --split with fewer subdivisions",
    ))?;
    let case = StoredCase::new(problem.case, &mesh.warnings);
    let head = SystemHead { case, manufactured: problem.manufactured, corrections: assembler.corrections.clone() };
    let mut writer = comm.agree(output.map(|output| system::begin(output, parents, head, &holders)).transpose())?;
    let shares = shares(comm, &entries);
    let bar = notes::progress("assembling", shares.iter().map(Range::len).sum());
    let make = |index: usize| {
        let id = PatchId::new(index);
        let (sources, matrix) = (assembler.sources(id)?, (holders[id] == id).then(|| Arc::new(assembler.matrix(id))));
        if !sources
            .loads
            .iter()
            .chain([&sources.dirichlet])
            .chain(matrix.iter().map(|matrix| &matrix.values))
            .all(|values| all_finite(values))
        {
            return Err(Error::refused(format!(
                "the equations of {} overflow; check the size of its sources and materials",
                mesh.describe(id)
            )));
        }
        bar.inc(1);
        Ok(PatchRecords::new(sources, matrix))
    };
    for own in shares {
        let mut message = Vec::new();
        let mut put = |payload: &[u8]| match &mut writer {
            Some(writer) => writer.record(payload),
            None => {
                [&payload.len().to_le_bytes(), payload].iter().for_each(|part| message.extend_from_slice(part));
                Ok(())
            }
        };
        let mut outcome = timed("matrices", || {
            ordered::stream(own, make, |records| records.payloads().into_iter().try_for_each(&mut put))
        });
        comm.gather_bytes(&message, &mut |message| {
            if let (Ok(()), Some(writer)) = (&outcome, &mut writer) {
                outcome = write_message(writer, message);
            }
        });
        comm.agree(outcome)?;
    }
    comm.agree(writer.map_or(Ok(()), Writer::finish))
}
