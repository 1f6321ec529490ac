//! Sections that have a first record, and then sets of one vector for each patch: the solution and the state.

use super::{Kind, Output, Parent, Section};
use cotree_mesh::{Mesh, PatchVectors};
use cotree_support::Result;

pub(crate) fn write(
    output: Output,
    kind: Kind,
    parents: &[Parent],
    first_record: &[u8],
    sets: &[&PatchVectors],
) -> Result<()> {
    let records = 1 + sets.iter().map(|set| set.len()).sum::<usize>();
    let mut writer = output.begin(kind, parents, records)?;
    writer.record(first_record)?;
    for values in sets.iter().copied().flatten() {
        writer.record(bytemuck::cast_slice(values))?;
    }
    writer.finish()
}

/// All the sets of a section that must have so many.
pub(crate) fn read(section: &Section, mesh: &Mesh, sets: usize) -> Result<Vec<PatchVectors>> {
    let patches = mesh.patches.len();
    section.require_patches(patches, sets)?;
    let read_set = |set: usize| {
        let first = 1 + set * patches;
        mesh.patches
            .entries()
            .map(|(id, patch)| section.numbers(first + id.index(), patch.space.edge_count()))
            .collect()
    };
    (0..sets).map(read_set).collect()
}
