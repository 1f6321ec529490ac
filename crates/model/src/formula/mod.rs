//! Formulas in x, y and z, with the precedence of mathematics: `-x^2` is `-(x^2)`.
//!
//! The expression crates that suit our licence read it as `(-x)^2`, which would be a wrong field in silence.
//!
//! The `parser` turns text into a `program`, which a `sweep` runs at many points. Its `normal_form` proves a symmetry,
//! and its `subformula`s and `spots` tell the mesh where it has detail.

mod functions;
mod image;
mod interval;
mod normal_form;
mod of_results;
mod parser;
mod polynomial;
mod program;
mod spots;
mod subformula;
mod sweep;

use cotree_linalg::all_finite;
use cotree_linalg::lanes::VectorField;
use cotree_support::text::triple;
use cotree_support::{Result, Vec3, refuse};
pub use image::Motion;
pub use of_results::ResultFormula;
pub use parser::{Parameters, ResultName, TIME};
use program::{Builder, Program, Value};
pub use spots::Spot;
pub use subformula::{Subformula, Switch};

/// One component of a vector: a number, or a formula in x, y and z.
#[derive(Clone, Debug, PartialEq, serde::Deserialize)]
#[serde(untagged, expecting = "expected a number or a formula in quotes")]
pub enum Term {
    Number(f64),
    Formula(String),
}

impl Term {
    pub fn formula(&self) -> Option<&str> {
        match self {
            Self::Number(_) => None,
            Self::Formula(text) => Some(text),
        }
    }
}

/// The names in a formula, and the pieces of its numbers.
pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| !letter.is_alphanumeric() && letter != '_')
}

/// The value of a formula whose names are all among the parameters. To `branches` it adds which way each `step`,
/// `sign`, `abs`, `atan2`, `min`, `max` and `asin(sin(..))` in it went. While those stay, the formula is smooth.
pub(crate) fn with_branches(text: &str, parameters: &Parameters, branches: &mut Vec<bool>) -> Result<f64> {
    let mut builder = Builder::new(1.0);
    let value = parser::parse(text, parameters, &mut builder)?;
    branches.append(&mut builder.branches);
    Ok(value.constant().unwrap_or(f64::NAN))
}

/// Whether every formula knows this name, so that no parameter may take it.
pub fn is_reserved(name: &str) -> bool {
    functions::built_in(name).is_some()
}

/// The value of a formula, or nothing if it depends on position.
pub fn constant(text: &str, parameters: &Parameters) -> Result<Option<f64>> {
    let value = parser::parse(text, parameters, &mut Builder::new(1.0))?;
    Ok(value.constant())
}

/// A vector in SI units, as a function of the position in the case's unit of length.
#[derive(Clone, Debug)]
pub struct VectorFormula {
    program: Program,
    constant: Option<Vec3>,
    /// Metres per unit of length.
    unit: f64,
    /// Where the case gives it.
    place: String,
}

/// Two are equal if they compute the same, wherever they were given.
impl PartialEq for VectorFormula {
    fn eq(&self, other: &Self) -> bool {
        self.program == other.program
    }
}

impl VectorFormula {
    pub fn new(terms: &[Term; 3], parameters: &Parameters, unit: f64, place: String) -> Result<Self> {
        let mut builder = Builder::new(unit);
        let mut components = [Value::Constant(0.0); 3];
        for (component, term) in components.iter_mut().zip(terms) {
            *component = match term {
                Term::Number(number) => Value::Constant(*number),
                Term::Formula(text) => {
                    parser::parse(text, parameters, &mut builder).map_err(|error| error.at(&place))?
                }
            };
        }
        let constant = match components.map(Value::constant) {
            [Some(x), Some(y), Some(z)] => Some(Vec3([x, y, z])),
            _ => None,
        };
        Ok(Self { program: builder.finish(components), constant, unit, place })
    }

    /// A constant one, which counts as given in the same place.
    pub fn with_value(&self, value: Vec3) -> Result<Self> {
        self.compiled_like(&value.0.map(Term::Number), &Parameters::new())
    }

    /// Other terms, in the same unit and from the same place.
    pub(crate) fn compiled_like(&self, terms: &[Term; 3], parameters: &Parameters) -> Result<Self> {
        Self::new(terms, parameters, self.unit, self.place.clone())
    }

    /// The value, if it does not depend on position.
    pub fn constant(&self) -> Option<Vec3> {
        self.constant
    }

    pub fn is_zero(&self) -> bool {
        self.constant == Some(Vec3::ZERO)
    }

    /// The values at positions in metres. A position without a finite value is refused.
    pub fn on(&self, positions: &VectorField) -> Result<VectorField> {
        let mut values = self.unchecked_on(positions);
        if !values.0.iter().all(|component| all_finite(component)) {
            self.retry_undefined(positions, &mut values)?;
        }
        Ok(values)
    }

    /// Like [`Self::on`], for a formula that is known to be finite everywhere.
    pub fn unchecked_on(&self, positions: &VectorField) -> VectorField {
        self.program.on(positions)
    }

    /// The sine and cosine of a lane may lie a rounding beyond 1, or on the wrong side of 0. That must not get a
    /// formula such as `sqrt(1 - sin(x)^2)` refused, so the standard library has the last word.
    fn retry_undefined(&self, positions: &VectorField, values: &mut VectorField) -> Result<()> {
        /// Enough to find the place.
        const DIGITS: usize = 4;

        for point in 0..positions.0[0].len() {
            if values.at(point).is_finite() {
                continue;
            }
            let position = positions.at(point);
            let value = self.program.at(position);
            if !value.is_finite() {
                refuse!("{}: the formula has no finite value at {}", self.place, triple(position / self.unit, DIGITS));
            }
            for direction in 0..3 {
                values.0[direction][point] = value[direction];
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::{E, FRAC_PI_2, PI};

    pub(crate) fn vector(texts: [&str; 3], unit: f64) -> Result<VectorFormula> {
        let parameters = Parameters::from([("gap".to_owned(), 0.5)]);
        VectorFormula::new(&texts.map(|text| Term::Formula(text.to_owned())), &parameters, unit, "the key".to_owned())
    }

    fn field_of(points: &[Vec3]) -> VectorField {
        VectorField::from_fn(points.len(), |point| points[point])
    }

    /// At (3, 4, 5).
    fn value(text: &str) -> Result<f64> {
        let values = vector([text, "0", "0"], 1.0)?.on(&field_of(&[Vec3([3.0, 4.0, 5.0])]))?;
        Ok(values.at(0)[0])
    }

    #[test]
    fn precedence_is_that_of_mathematics() {
        for (text, expected) in [
            ("-x^2", -9.0),
            ("2^3^2", 512.0),
            ("2**-1", 0.5),
            ("12/x/2", 2.0),
            ("z-y-1", 0.0),
            ("12/-2^2*2", -6.0),
            ("1e3-2.5E-1+gap", 1000.25),
            ("hypot(x, y) * cos(pi)", -5.0),
        ] {
            assert_eq!(value(text).unwrap(), expected, "{text}");
        }
    }

    #[test]
    fn every_function_has_its_textbook_value() {
        for (text, expected) in [
            ("sin(pi/2/x)", 0.5),
            ("cos(pi/x)", 0.5),
            ("tan(pi/y)", 1.0),
            ("asin(x/6)", PI / 6.0),
            ("acos(x/6)", PI / 3.0),
            ("atan(y-x)", PI / 4.0),
            ("atan2(x, -x)", 0.75 * PI),
            ("sinh(ln(x))", 4.0 / 3.0),
            ("cosh(log(x))", 5.0 / 3.0),
            ("tanh(ln(x))", 0.8),
            ("exp(y-x)", E),
            ("log10(20*z)", 2.0),
            ("sqrt(y) + abs(x-z)", 4.0),
            ("sign(x-y) + 2*sign(x-3) + 4*sign(x)", 3.0),
            ("step(x-y) + 2*step(y-x)", 2.0),
            ("min(x, y) + 10*max(x, y)", 43.0),
            ("x^1 + x^3 + pow(x, 4) + x^5 + x^0 + y^-1 + y^1.5", 363.25),
        ] {
            assert!((value(text).unwrap() / expected - 1.0).abs() < 1e-14, "{text}");
        }
    }

    #[test]
    fn a_broken_formula_says_what_is_wrong() {
        let deep = "(".repeat(100_000);
        for (text, words) in
            [("2x", "operator"), ("sinn(x)", "`sin`"), ("(x", "`)`"), ("", "a number"), (&deep, "nested")]
        {
            assert!(value(text).unwrap_err().message.contains(words), "{text}");
        }
    }

    #[test]
    fn any_number_of_points_gets_the_values_of_the_standard_library() {
        let formula = vector(["2*sin(x)*cos(y) - z", "y", "7"], 1e-3).unwrap();
        let mut random = fastrand::Rng::with_seed(1);
        for count in [0, 1, 7, 8, 9, 500, 2001] {
            let points: Vec<Vec3> = (0..count).map(|_| Vec3::from_fn(|_| 0.01 * random.f64())).collect();
            let values = formula.on(&field_of(&points)).unwrap();
            for (point, &position) in points.iter().enumerate() {
                let Vec3([x, y, z]) = position / 1e-3;
                let expected = Vec3([2.0 * x.sin() * y.cos() - z, y, 7.0]);
                assert!((values.at(point) - expected).norm() < 1e-14);
            }
        }
    }

    #[test]
    fn sine_and_cosine_hold_for_angles_of_any_size() {
        let points: Vec<Vec3> = (-300..300).map(|power| Vec3([(-3.7_f64).powi(power), 0.0, 0.0])).collect();
        let values = vector(["sin(x)", "cos(x)", "0"], 1.0).unwrap().on(&field_of(&points)).unwrap();
        for (point, Vec3([angle, _, _])) in points.iter().enumerate() {
            assert!((values.at(point) - Vec3([angle.sin(), angle.cos(), 0.0])).norm() < 1e-15, "{angle}");
        }
    }

    #[test]
    fn rounding_in_a_sine_does_not_make_a_formula_undefined() {
        let points: Vec<Vec3> = (0..2000).map(|step| Vec3([FRAC_PI_2 - 1e-11 * f64::from(step), 0.0, 0.0])).collect();
        let formula = vector(["sqrt(1 - sin(x)^2)", "sqrt(cos(x))", "1/cos(x)"], 1.0).unwrap();
        assert!(formula.on(&field_of(&points)).is_ok());
    }

    #[test]
    fn the_first_point_without_a_value_is_named_in_the_unit_of_the_case() {
        let points = [1.0, -2.0, -3.0].map(|x| Vec3([1e-3 * x, 0.0, 0.0]));
        for text in ["sqrt(x)", "min(ln(x), 1)", "max(1, ln(x))", "sin(1/step(x))"] {
            let error = vector(["0", text, "0"], 1e-3).unwrap().on(&field_of(&points)).unwrap_err();
            assert_eq!(error.message, "the key: the formula has no finite value at (-2, 0, 0)");
        }
    }

    #[test]
    fn what_the_components_share_is_worked_out_once() {
        let formula = vector(["sin(x*y)", "cos(x*y)", "sin(x*y) + cos(x*y)"], 1.0).unwrap();
        // One product, one sine with its cosine, and one sum.
        assert_eq!(formula.program.instructions.len(), 3);
    }

    #[test]
    fn a_sum_of_many_terms_is_not_too_deep() {
        let terms: Vec<String> = (1..=5000).map(|factor| format!("{factor}*x")).collect();
        assert_eq!(value(&terms.join("+")).unwrap(), 3.0 * 2500.0 * 5001.0);
    }

    #[test]
    fn only_a_formula_without_coordinates_is_constant() {
        assert_eq!(vector(["2*gap", "cos(0)", "-1"], 1e-3).unwrap().constant(), Some(Vec3([1.0, 1.0, -1.0])));
        assert_eq!(vector(["0", "0*x", "0"], 1.0).unwrap().constant(), None);
    }
}
