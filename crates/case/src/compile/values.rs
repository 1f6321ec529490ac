//! `[outputs.values]`

use super::compiler::Compiler;
use crate::alternatives::ShortOr;
use crate::keys::ValueKeys;
use cotree_model::formula::ResultFormula;
use cotree_model::outputs::DerivedValue;
use cotree_support::Result;
use indexmap::IndexMap;

/// Each is worked out again for each of its inputs, at each time and level.
const MAX_VALUES: usize = 1000;
const MAX_INPUTS: usize = 1000;

fn value(case: &Compiler<'_>, name: &str, keys: &ShortOr<String, ValueKeys>) -> Result<DerivedValue> {
    let path = ["outputs", "values", name];
    let ValueKeys { formula, unit, tolerance } = match keys {
        ShortOr::Short(formula) => ValueKeys { formula: formula.clone(), unit: None, tolerance: None },
        ShortOr::Long(keys) => keys.clone(),
    };
    case.require(tolerance.is_none_or(|tolerance| tolerance > 0.0), &path, "the `tolerance` must be positive")?;
    let formula = ResultFormula::new(&formula, &case.keys.parameters).map_err(|error| case.refusal(&path, error))?;
    let too_many = format_args!("a value may name at most {MAX_INPUTS} results");
    case.require(formula.inputs.len() <= MAX_INPUTS, &path, too_many)?;
    Ok(DerivedValue { name: name.to_owned(), formula, unit, tolerance: tolerance.unwrap_or(0.0) })
}

/// In the order of the file, but that each comes after those that it names.
pub(crate) fn compile(case: &Compiler<'_>) -> Result<Vec<DerivedValue>> {
    let written = &case.keys.outputs.values;
    case.require(
        written.len() <= MAX_VALUES,
        &["outputs", "values"],
        format_args!("the limit is {MAX_VALUES} values"),
    )?;
    let mut waiting: IndexMap<&str, DerivedValue> =
        written.iter().map(|(name, keys)| Ok((name.as_str(), value(case, name, keys)?))).collect::<Result<_>>()?;
    let mut ordered = Vec::new();
    while !waiting.is_empty() {
        let needed_by = |place: usize| {
            let mut names = waiting[place].formula.inputs.iter().filter_map(|input| input.name.strip_prefix("values."));
            names.find_map(|name| waiting.get_index_of(name))
        };
        let Some(next) = (0..waiting.len()).find(|&place| needed_by(place).is_none()) else {
            // So many steps along what each needs end within the circle.
            let in_circle = (0..waiting.len()).fold(0, |place, _| needed_by(place).unwrap_or(place));
            return Err(case.refusal(
                &["outputs", "values", &waiting[in_circle].name],
                "the values depend on each other in a circle",
            ));
        };
        ordered.extend(waiting.shift_remove_index(next).map(|(_, value)| value));
    }
    Ok(ordered)
}
