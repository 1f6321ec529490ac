//! A `[coils.NAME]` table with `shape = "solid"`.

use super::compiler::Compiler;
use crate::alternatives::ShortOr;
use crate::keys::CoilKeys;
use cotree_model::Model;
use cotree_model::coil::{Route, Solid, Terminal};
use cotree_support::{Result, Vec3};
use std::collections::HashMap;

pub(super) fn compile(case: &Compiler<'_>, name: &str, keys: &CoilKeys, axis: Vec3) -> Result<Solid> {
    let regions = keys.regions.clone().unwrap_or_default();
    case.require(!regions.is_empty(), &["coils", name], "this coil needs the key `regions`, with at least one name")?;
    let terminal = |written: ShortOr<String, [f64; 3]>| match written {
        ShortOr::Short(boundary) => Terminal::Named(boundary),
        ShortOr::Long(point) => Terminal::At(Vec3(point) * case.unit()),
    };
    let route = keys.terminals.clone().map_or(Route::About(axis), |terminals| Route::Between(terminals.map(terminal)));
    Ok(Solid { regions, back: keys.back.clone().unwrap_or_default(), route })
}

/// The region of a solid conductor must conduct, and carry no other current.
pub(super) fn check_regions(case: &Compiler<'_>, model: &Model) -> Result<()> {
    let mut users: HashMap<String, usize> = HashMap::new();
    for region in model.coils.iter().flat_map(|coil| coil.path.regions()) {
        *users.entry(region.to_lowercase()).or_default() += 1;
    }
    for coil in model.coils.iter().filter(|coil| coil.path.solid().is_some()) {
        let path = ["coils", &coil.name, "regions"];
        for region in coil.path.regions() {
            case.require(
                users[&region.to_lowercase()] == 1,
                &path,
                format_args!("region `{region}` is named twice among the coils"),
            )?;
            let entry = model.entry_of(region).filter(|entry| entry.conductivity > 0.0);
            case.require(
                entry.is_some(),
                &path,
                format_args!("region `{region}` needs a `conductivity`, such as 5.8e7 for copper"),
            )?;
            let has_another_current = entry.is_some_and(|entry| entry.is_insulated || entry.current_density.is_some());
            let advice = format_args!(
                "this coil gives region `{region}` its current; remove its `insulated` or `current_density`"
            );
            case.require(!has_another_current, &path, advice)?;
        }
    }
    Ok(())
}
