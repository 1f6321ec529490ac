//! `[outputs]`

use super::compiler::Compiler;
use super::values;
use crate::keys::{CircleKeys, FluxRectangle, LineKeys};
use cotree_model::Rigid;
use cotree_model::outputs::{FluxSection, Outputs, ProbeCircle, ProbeLine};
use cotree_support::{Bounds, Result, Vec3};
use std::collections::HashSet;
use std::ops::RangeInclusive;

/// A hundred steps.
const DEFAULT_LINE_POINTS: usize = 101;
/// Bounds the time for a line, and the size of the report.
const MAX_LINE_POINTS: usize = 1_000_000;

/// Steps of two degrees.
const DEFAULT_CIRCLE_POINTS: usize = 180;
/// Its harmonics take the square of the count in time.
const CIRCLE_POINTS: RangeInclusive<usize> = 8..=10_000;

/// A section is flat along an axis if it extends by at most this share of its diagonal, which is rounding.
const FLAT: f64 = 1e-12;

fn line(case: &Compiler<'_>, number: &str, keys: &LineKeys) -> Result<ProbeLine> {
    let points = keys.points.unwrap_or(DEFAULT_LINE_POINTS);
    let advice = format_args!("a line has from 2 to {MAX_LINE_POINTS} points");
    case.require((2..=MAX_LINE_POINTS).contains(&points), &["outputs", "lines", number, "points"], advice)?;
    Ok(ProbeLine { name: keys.name.clone(), from: keys.from * case.unit(), to: keys.to * case.unit(), points })
}

fn circle(case: &Compiler<'_>, number: &str, keys: &CircleKeys) -> Result<ProbeCircle> {
    let points = keys.points.unwrap_or(DEFAULT_CIRCLE_POINTS);
    case.require(keys.radius > 0.0, &["outputs", "circles", number, "radius"], "the radius must be positive")?;
    let advice = "a circle has from 8 to 10000 points";
    case.require(CIRCLE_POINTS.contains(&points), &["outputs", "circles", number, "points"], advice)?;
    let axis = keys.axis.unwrap_or(Vec3::axis(2)).unit();
    case.require(axis.is_finite(), &["outputs", "circles", number, "axis"], "the axis must not be zero")?;
    let rises = keys.length.is_none_or(|[from, to]| from < to);
    case.require(
        rises,
        &["outputs", "circles", number, "length"],
        "`length` is [from, to] along the axis, and must rise",
    )?;
    Ok(ProbeCircle {
        name: keys.name.clone(),
        frame: Rigid::along(axis, keys.center * case.unit()),
        radius: keys.radius * case.unit(),
        points,
        length: keys.length.map(|ends| ends.map(|end| end * case.unit())),
    })
}

fn section(case: &Compiler<'_>, number: &str, keys: &FluxRectangle) -> Result<FluxSection> {
    let size = keys.max - keys.min;
    let is_a_rectangle_across = |normal: usize| {
        let is_flat = size[normal].abs() <= FLAT * size.norm();
        is_flat && size[(normal + 1) % 3] > 0.0 && size[(normal + 2) % 3] > 0.0
    };
    let advice = "`min` and `max` must be equal along one axis, and rise along the other two";
    case.require((0..3).any(is_a_rectangle_across), &["outputs", "sections", number], advice)?;
    Ok(FluxSection {
        name: keys.name.clone(),
        bounds: Bounds { min: keys.min * case.unit(), max: keys.max * case.unit() },
    })
}

/// Compiles each item of the list under `key`. No two may have the same name.
fn list<Written, Compiled>(
    case: &Compiler<'_>,
    key: &str,
    items: &[Written],
    name_of: fn(&Written) -> &String,
    compile: fn(&Compiler<'_>, &str, &Written) -> Result<Compiled>,
) -> Result<Vec<Compiled>> {
    let mut seen = HashSet::new();
    let mut compiled = Vec::new();
    for (number, item) in items.iter().enumerate() {
        let (number, name) = (number.to_string(), name_of(item));
        let path = ["outputs", key, &number, "name"];
        case.require(seen.insert(name), &path, format_args!("an earlier one is called `{name}` too"))?;
        compiled.push(compile(case, &number, item)?);
    }
    Ok(compiled)
}

pub(crate) fn compile(case: &Compiler<'_>) -> Result<Outputs> {
    let keys = &case.keys.outputs;
    case.require(!keys.inductance || !case.keys.coils.is_empty(), &["outputs", "inductance"], "the case has no coils")?;
    for (name, members) in &keys.groups {
        case.require(!members.is_empty(), &["outputs", "groups", name], "a group needs at least one region or coil")?;
    }
    let names_a_result = keys.refine_for.as_ref().is_none_or(|names| !names.is_empty());
    case.require(names_a_result, &["outputs", "refine_for"], "name at least one result, or leave the key out")?;
    Ok(Outputs {
        probes: keys.probes.iter().map(|&probe| probe * case.unit()).collect(),
        sections: list(case, "sections", &keys.sections, |keys| &keys.name, section)?,
        lines: list(case, "lines", &keys.lines, |keys| &keys.name, line)?,
        circles: list(case, "circles", &keys.circles, |keys| &keys.name, circle)?,
        peaks: keys.peaks.clone(),
        demagnetisation: keys.demagnetisation.clone(),
        forces: keys.forces.clone(),
        groups: keys.groups.clone(),
        torque_center: keys.torque_center.map(|center| center * case.unit()),
        refine_for: keys.refine_for.clone().unwrap_or_default(),
        inductance: keys.inductance,
        values: values::compile(case)?,
        exact_b: case.field_source(&keys.exact_b, &["outputs", "exact_b"])?,
    })
}
