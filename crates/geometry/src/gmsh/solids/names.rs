//! The regions of parts are known before they are meshed. So a slip in a name need not wait for Gmsh.

use crate::Group;
use crate::multipatch::find_groups;
use cotree_model::Model;
use cotree_support::{PatchId, Result};

/// Refuses a name that can mean nothing. What the names mean is checked in full once there is a mesh.
pub(super) fn check(regions: &[Group<PatchId>], model: &Model) -> Result<()> {
    // The case may name further regions by their patches.
    if !model.geometry.regions.is_empty() {
        return Ok(());
    }
    let require_region = |name: &str, path: &[&str]| {
        find_groups(regions, name, "region").map(drop).map_err(|error| model.refusal(path, error))
    };
    for name in model.regions.keys().filter(|&name| name != "default") {
        require_region(name, &["regions", name])?;
    }
    let outputs = &model.outputs;
    for name in &outputs.peaks {
        require_region(name, &["outputs", "peaks"])?;
    }
    let is_no_coil = |name: &&String| model.coil_named(name).is_none();
    for (group, members) in &outputs.groups {
        members.iter().filter(is_no_coil).try_for_each(|name| require_region(name, &["outputs", "groups", group]))?;
    }
    let mut bodies = outputs.forces.iter().filter(is_no_coil).filter(|&name| !outputs.groups.contains_key(name));
    bodies.try_for_each(|name| require_region(name, &["outputs", "forces"]))
}
