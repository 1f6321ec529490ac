//! The SI unit of a formula, from those of its inputs.
//!
//! If the metre is halved, a quantity in `mᵃ` grows by `2ᵃ`. So each exponent of the formula shows in how it answers such a change.

/// The exponents of kg, m, s and A.
type Dimension = [i32; 4];

const UNITS: [(&str, Dimension); 26] = [
    ("", [0, 0, 0, 0]),
    ("T", [1, 0, -2, -1]),
    ("T m", [1, 1, -2, -1]),
    ("T/m", [1, -1, -2, -1]),
    ("Wb", [1, 2, -2, -1]),
    ("H", [1, 2, -2, -2]),
    ("ohm", [1, 2, -3, -2]),
    ("N", [1, 1, -2, 0]),
    ("N/kg", [0, 1, -2, 0]),
    ("J", [1, 2, -2, 0]),
    ("N m", [1, 2, -2, 0]),
    ("W", [1, 2, -3, 0]),
    ("W/kg", [0, 2, -3, 0]),
    ("W/m^3", [1, -1, -3, 0]),
    ("Pa", [1, -1, -2, 0]),
    ("V", [1, 2, -3, -1]),
    ("V s/rad", [1, 2, -2, -1]),
    ("A", [0, 0, 0, 1]),
    ("A/m", [0, -1, 0, 1]),
    ("A/m^2", [0, -2, 0, 1]),
    ("kg", [1, 0, 0, 0]),
    ("m", [0, 1, 0, 0]),
    ("m^2", [0, 2, 0, 0]),
    ("m^3", [0, 3, 0, 0]),
    ("s", [0, 0, 1, 0]),
    ("Hz", [0, 0, -1, 0]),
];

/// The unit that a user's word is, if it is one of ours.
pub fn known_unit(word: &str) -> Option<&'static str> {
    UNITS.iter().map(|&(unit, _)| unit).find(|&unit| unit == word)
}

/// `inputs` are numbers with their units. Nothing, if the formula mixes units or has none that is listed.
pub(crate) fn unit_of(inputs: &[(f64, &str)], function: &dyn Fn(&[f64]) -> Option<f64>) -> Option<&'static str> {
    const ROUNDING: f64 = 1e-6;
    let dimension_of = |wanted: &str| UNITS.iter().find(|(unit, _)| *unit == wanted).map(|&(_, dimension)| dimension);
    let dimensions: Vec<Dimension> = inputs.iter().map(|(_, unit)| dimension_of(unit)).collect::<Option<_>>()?;
    let value = function(&Vec::from_iter(inputs.iter().map(|&(number, _)| number)))?;
    let mut found = [0; 4];
    for (base, exponent) in found.iter_mut().enumerate() {
        let scaled =
            inputs.iter().zip(&dimensions).map(|(&(number, _), dimension)| number * 2_f64.powi(dimension[base]));
        let measured = (function(&Vec::from_iter(scaled))? / value).log2();
        *exponent = ((measured - measured.round()).abs() < ROUNDING).then_some(measured.round() as i32)?;
    }
    // A formula of torques is a torque, and not an energy.
    let fitting = || UNITS.iter().filter(|(_, dimension)| *dimension == found).map(|&(unit, _)| unit);
    fitting().find(|unit| inputs.iter().any(|(_, given)| given == unit)).or_else(|| fitting().next())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_formula_has_the_unit_that_its_inputs_give_it() {
        assert_eq!(unit_of(&[(3.0, "H"), (2.0, "H")], &|x| Some(x[0] - x[1] * x[1] / x[0])), Some("H"));
        assert_eq!(unit_of(&[(3.0, "T m"), (2.0, "T")], &|x| Some(x[0] / x[1])), Some("m"));
        assert_eq!(unit_of(&[(3.0, "N m"), (2.0, "N m")], &|x| Some(x[0] + x[1])), Some("N m"));
        assert_eq!(unit_of(&[(3.0, "N"), (2.0, "T")], &|x| Some(x[0] + x[1])), None);
    }
}
