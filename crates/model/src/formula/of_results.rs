//! A formula of results and parameters, such as `inductance.p.s / sqrt(inductance.p.p * inductance.s.s)`.

use super::parser::{self, Parameters, ResultName};
use super::program::Builder;
use cotree_support::{Result, refuse};
use indexmap::IndexSet;

#[derive(Clone, Debug, PartialEq)]
pub struct ResultFormula {
    pub text: String,
    /// The results that it names, each once.
    pub inputs: IndexSet<ResultName>,
}

impl ResultFormula {
    /// Checks all but whether the results exist.
    pub fn new(text: &str, parameters: &Parameters) -> Result<Self> {
        let mut inputs = IndexSet::new();
        let mut note = |name: ResultName| {
            inputs.insert(name);
            1.0
        };
        if parser::parse_with(&mut note, text, parameters, &mut Builder::new(1.0))?.constant().is_none() {
            refuse!("a value cannot depend on x, y or z; a component of a result is written as `forces.plate.z`");
        }
        Ok(Self { text: text.to_owned(), inputs })
    }

    /// From a number for each of its inputs. The error tells of the operation that has no finite result.
    pub fn evaluate(&self, numbers: &[f64], parameters: &Parameters) -> std::result::Result<f64, String> {
        let mut look_up = |name: ResultName| self.inputs.get_index_of(&name).map_or(f64::NAN, |place| numbers[place]);
        let mut builder = Builder::new(1.0);
        let value =
            parser::parse_with(&mut look_up, &self.text, parameters, &mut builder).map_err(|error| error.message)?;
        let finite = value.constant().filter(|number| number.is_finite());
        finite.ok_or_else(|| builder.first_undefined.unwrap_or_else(|| "holds a number that is not finite".to_owned()))
    }

    /// Whether it has nothing but results, functions and exponents. Any other number may hide a unit.
    pub fn has_no_constant(&self, parameters: &Parameters) -> bool {
        let unquoted: String = self.text.split(['"', '\'']).step_by(2).collect();
        let text = String::from_iter(unquoted.split_whitespace()).replace("**", "^").replace("^-", "^");
        let mut terms = text.split(['+', '-', '*', '/', '(', ')', ',']).flat_map(|term| term.split('^').next());
        let is_a_number = |term: &str| term.starts_with(|first: char| first.is_ascii_digit() || first == '.');
        let is_a_constant = |term: &str| term == "mu0" || parameters.contains_key(term);
        !terms.any(|term| is_a_number(term) || is_a_constant(term))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parameters() -> Parameters {
        Parameters::from([("gap".to_owned(), 0.5)])
    }

    #[test]
    fn results_are_told_from_numbers_parameters_and_functions() {
        let text = r#"1e-3 * abs(forces."a-b c") + abs(gap) - abs(-energy)^2 / probes.0.b.z"#;
        let formula = ResultFormula::new(text, &parameters()).unwrap();
        let names: Vec<(&str, bool)> = formula.inputs.iter().map(|input| (&*input.name, input.is_size)).collect();
        assert_eq!(names, [("forces.a-b c", true), ("energy", false), ("probes.0.b.z", false)]);
        assert_eq!(formula.evaluate(&[2000.0, 3.0, 4.0], &parameters()), Ok(0.25));
    }

    #[test]
    fn the_operation_that_fails_is_told() {
        let formula = ResultFormula::new("1 + sqrt(a.b) / c.d", &parameters()).unwrap();
        assert_eq!(formula.evaluate(&[-4.0, 1.0], &parameters()).unwrap_err(), "takes `sqrt` of -4");
        assert_eq!(formula.evaluate(&[4.0, 0.0], &parameters()).unwrap_err(), "divides 2 by 0");
        assert!(ResultFormula::new("sqr(a.b)", &parameters()).unwrap_err().message.contains("`sqrt`"));
    }

    #[test]
    fn a_factor_is_a_constant_but_an_exponent_or_an_index_is_not() {
        for (text, expected) in [("a.0 - b.c^2 / d", true), ("a.b / 2", false), ("a.b * gap", false), ("a ** 2", true)]
        {
            assert_eq!(
                ResultFormula::new(text, &parameters()).unwrap().has_no_constant(&parameters()),
                expected,
                "{text}"
            );
        }
    }
}
