//! The `wire` of the coils.

use super::compiler::Compiler;
use super::material::{self, Temperature};
use crate::materials::WireKeys;
use cotree_model::coil::{Coil, Wire, in_series};
use cotree_support::Result;
use cotree_support::text::percent;
use indexmap::IndexMap;

/// Round wires that touch in a honeycomb fill `π / √12`.
const DENSEST_FILL: f64 = 0.9069;
/// In metres. The finest wires have 8 µm, so less is a slip in the unit.
const LEAST_DIAMETER: f64 = 3e-6;
/// In S/m: from graphite to a superconductor's stand-in.
const VALID_CONDUCTIVITIES: std::ops::RangeInclusive<f64> = 1e3..=1e15;

fn conductivity(case: &Compiler<'_>, name: &str, keys: &WireKeys) -> Result<f64> {
    let path = ["coils", name, "wire"];
    let material =
        material::named(case, keys.material.as_deref().unwrap_or("copper"), &[&path[..], &["material"]].concat())?;
    let at_room = keys.conductivity.or(material.conductivity).unwrap_or(0.0);
    let advice = "the wire needs a `conductivity` in S/m, of which copper has 5.8e7, or a `material` that has one";
    case.require(VALID_CONDUCTIVITIES.contains(&at_room), &path, advice)?;
    let of_coil = case.keys.coils[name].temperature;
    case.require(of_coil.is_none() || keys.temperature.is_none(), &path, "the coil has a `temperature` already")?;
    let temperature = Temperature::new(case, ["coils", name], of_coil.or(keys.temperature), material)?;
    Ok(at_room / temperature.factor(material.temperature_coefficients.resistivity, "resistivity")?)
}

fn wire(case: &Compiler<'_>, copies: &[Coil], keys: &WireKeys) -> Result<Wire> {
    let Coil { name, turns, path: shape, .. } = &copies[0];
    let path = ["coils", name, "wire"];
    let Some([turn, window]) = shape.turn_and_window() else {
        return Err(
            case.refusal(&path, "a coil that follows regions has no known length of wire; give its `resistance`")
        );
    };
    let diameter = keys.diameter * case.unit();
    let strands = f64::from(keys.strands.unwrap_or(1));
    case.require(
        diameter >= LEAST_DIAMETER && strands >= 1.0,
        &path,
        "it needs a strand of at least 3 um; the diameter is in the case's unit",
    )?;
    let length = copies.len() as f64 * turns * turn;
    let wire = Wire { diameter, strands, conductivity: conductivity(case, name, keys)?, length };
    let fill = turns * wire.area() / window;
    // A single wire may be the whole section of a path.
    let most = if turns * strands > 1.0 { DENSEST_FILL } else { 1.0 + f64::EPSILON.sqrt() };
    let advice = format_args!(
        "the wire does not fit: its metal would fill {} % of the winding. Its diameter is in the case's unit",
        percent(fill)
    );
    case.require(fill <= most, &path, advice)?;
    Ok(wire)
}

pub(super) fn compile(case: &Compiler<'_>, coils: &[Coil]) -> Result<IndexMap<String, Wire>> {
    let mut wires = IndexMap::new();
    for copies in in_series(coils) {
        let name = &coils[copies.start].name;
        let keys = &case.keys.coils[name];
        let has_a_use = keys.temperature.is_none() || keys.wire.is_some();
        case.require(has_a_use, &["coils", name, "temperature"], "this is the temperature of a `wire`")?;
        if let Some(keys) = &keys.wire {
            wires.insert(name.clone(), wire(case, &coils[copies], keys)?);
        }
    }
    Ok(wires)
}
