//! Formulas in x, y and z, with the precedence of mathematics: `-x^2` is `-(x^2)`.
//!
//! The expression crates that suit our licence read it as `(-x)^2`, which would be a wrong field in silence.

use super::MU_0;
use super::keys::Term;
use crate::linalg::lanes::VectorField;
use crate::support::text::{excerpt, suggest, triple};
use crate::{Error, Result, Vec3, refuse};
use indexmap::IndexMap;

const MAX_DEPTH: usize = 64;

#[derive(Clone, Copy, Debug)]
enum Step {
    Number(f64),
    Coordinate(usize),
    Unary(fn(f64) -> f64),
    Binary(fn(f64, f64) -> f64),
}

/// The names that every formula knows.
const NAMES: &[(&str, Step)] = &[
    ("x", Step::Coordinate(0)),
    ("y", Step::Coordinate(1)),
    ("z", Step::Coordinate(2)),
    ("pi", Step::Number(std::f64::consts::PI)),
    ("mu0", Step::Number(MU_0)),
    ("sin", Step::Unary(f64::sin)),
    ("cos", Step::Unary(f64::cos)),
    ("tan", Step::Unary(f64::tan)),
    ("asin", Step::Unary(f64::asin)),
    ("acos", Step::Unary(f64::acos)),
    ("atan", Step::Unary(f64::atan)),
    ("sinh", Step::Unary(f64::sinh)),
    ("cosh", Step::Unary(f64::cosh)),
    ("tanh", Step::Unary(f64::tanh)),
    ("exp", Step::Unary(f64::exp)),
    ("ln", Step::Unary(f64::ln)),
    ("log", Step::Unary(f64::ln)),
    ("log10", Step::Unary(f64::log10)),
    ("sqrt", Step::Unary(f64::sqrt)),
    ("abs", Step::Unary(f64::abs)),
    ("sign", Step::Unary(|v| if v == 0.0 { 0.0 } else { v.signum() })),
    ("step", Step::Unary(|v| 0.5 + 0.5 * v.signum())),
    ("atan2", Step::Binary(f64::atan2)),
    ("hypot", Step::Binary(f64::hypot)),
    ("pow", Step::Binary(f64::powf)),
    ("min", Step::Binary(|a, b| if a < b || a.is_nan() { a } else { b })),
    ("max", Step::Binary(|a, b| if a > b || a.is_nan() { a } else { b })),
];

pub fn is_reserved(name: &str) -> bool {
    NAMES.iter().any(|known| known.0 == name)
}

/// A formula in postfix order.
#[derive(Clone, Debug)]
pub struct Formula(Vec<Step>);

struct Parser<'a> {
    rest: &'a str,
    parameters: &'a IndexMap<String, f64>,
    steps: Vec<Step>,
}

impl Parser<'_> {
    fn eat(&mut self, symbol: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(symbol).map(|rest| self.rest = rest).is_some()
    }

    fn missing(&self, what: &str) -> Error {
        match self.rest.trim() {
            "" => Error::refused(format!("{what} is missing at the end")),
            rest => Error::refused(format!("{what} is missing before `{}`", excerpt(rest))),
        }
    }

    fn expect(&mut self, symbol: &str) -> Result<()> {
        if self.eat(symbol) { Ok(()) } else { Err(self.missing(&format!("`{symbol}`"))) }
    }

    /// Reads operands joined by operators that bind at least as tightly as `level`.
    fn expression(&mut self, level: u8, depth: usize) -> Result<()> {
        type Operator = (&'static str, u8, u8, fn(f64, f64) -> f64);
        const OPERATORS: [Operator; 6] = [
            ("**", 3, 3, f64::powf),
            ("^", 3, 3, f64::powf),
            ("*", 2, 3, |a, b| a * b),
            ("/", 2, 3, |a, b| a / b),
            ("+", 1, 2, |a, b| a + b),
            ("-", 1, 2, |a, b| a - b),
        ];
        if depth > MAX_DEPTH {
            refuse!("it is nested more than {MAX_DEPTH} deep");
        }
        self.operand(depth)?;
        while let Some(&(_, _, right, function)) = OPERATORS.iter().find(|op| op.1 >= level && self.eat(op.0)) {
            self.expression(right, depth + 1)?;
            self.steps.push(Step::Binary(function));
        }
        Ok(())
    }

    fn operand(&mut self, depth: usize) -> Result<()> {
        if self.eat("(") {
            self.expression(0, depth + 1)?;
            return self.expect(")");
        }
        if self.eat("+") {
            return self.expression(3, depth + 1);
        }
        let step = if self.eat("-") || self.eat("\u{2212}") {
            self.expression(3, depth + 1)?;
            Step::Unary(|v| -v)
        } else if self.rest.starts_with(|c: char| c.is_alphabetic() || c == '_') {
            self.name(depth)?
        } else {
            let length =
                self.rest.find(|c: char| !c.is_ascii_digit() && !"eE.+-".contains(c)).unwrap_or(self.rest.len());
            let longest = (1..=length.min(64)).rev().find_map(|end| Some((end, self.rest[..end].parse().ok()?)));
            let (end, number) = longest.ok_or_else(|| self.missing("a number or a name"))?;
            self.rest = &self.rest[end..];
            Step::Number(number)
        };
        self.steps.push(step);
        Ok(())
    }

    fn name(&mut self, depth: usize) -> Result<Step> {
        let name;
        (name, self.rest) =
            self.rest.split_at(self.rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(self.rest.len()));
        let parameter = self.parameters.get(name).map(|&value| Step::Number(value));
        let Some(step) = parameter.or_else(|| NAMES.iter().find(|known| known.0 == name).map(|known| known.1)) else {
            let known = self.parameters.keys().map(String::as_str).chain(NAMES.iter().map(|known| known.0));
            refuse!("`{}` is unknown; {}", excerpt(name), suggest(name, known));
        };
        let openers: &[&str] = match step {
            Step::Unary(_) => &["("],
            Step::Binary(_) => &["(", ","],
            _ => return Ok(step),
        };
        for opener in openers {
            self.expect(opener)?;
            self.expression(0, depth + 1)?;
        }
        self.expect(")").map(|()| step)
    }
}

impl Formula {
    pub fn parse(text: &str, parameters: &IndexMap<String, f64>) -> Result<Self> {
        let mut parser = Parser { rest: text, parameters, steps: Vec::new() };
        let whole = parser.expression(0, 0).and_then(|()| match parser.rest.trim() {
            "" => Ok(()),
            _ => Err(parser.missing("an operator")),
        });
        whole.map(|()| Self(parser.steps)).map_err(|error| error.at(format!("in the formula `{}`", excerpt(text))))
    }

    /// The value, if it does not depend on position.
    pub fn constant(&self) -> Option<f64> {
        (!self.0.iter().any(|step| matches!(step, Step::Coordinate(_)))).then(|| self.at(Vec3::ZERO, &mut Vec::new()))
    }

    fn at(&self, point: Vec3, stack: &mut Vec<f64>) -> f64 {
        let mut top = 0.0;
        stack.clear();
        for step in &self.0 {
            match *step {
                Step::Number(number) => stack.push(std::mem::replace(&mut top, number)),
                Step::Coordinate(d) => stack.push(std::mem::replace(&mut top, point[d])),
                Step::Unary(function) => top = function(top),
                Step::Binary(function) => top = function(stack.pop().unwrap_or(f64::NAN), top),
            }
        }
        top
    }
}

/// A vector in SI units, as a function of the position in the case's unit of length.
#[derive(Clone, Debug)]
pub struct VectorFormula {
    components: [Formula; 3],
    unit: f64,
    /// Where the case gives it.
    place: String,
}

impl VectorFormula {
    pub fn new(terms: &[Term; 3], parameters: &IndexMap<String, f64>, unit: f64, place: String) -> Result<Self> {
        let [x, y, z] = terms.each_ref().map(|term| match term {
            Term::Number(number) => Ok(Formula(vec![Step::Number(*number)])),
            Term::Formula(text) => Formula::parse(text, parameters).map_err(|error| error.at(&place)),
        });
        Ok(Self { components: [x?, y?, z?], unit, place })
    }

    /// The value, if it does not depend on position.
    pub fn constant(&self) -> Option<Vec3> {
        let [x, y, z] = self.components.each_ref().map(Formula::constant);
        Some(Vec3([x?, y?, z?]))
    }

    pub fn is_zero(&self) -> bool {
        self.constant() == Some(Vec3::ZERO)
    }

    /// The values at positions in metres.
    pub fn on(&self, positions: &VectorField) -> Result<VectorField> {
        let (mut stack, mut undefined) = (Vec::new(), None);
        let values = VectorField::from_fn(positions.0[0].len(), |point| {
            let position = positions.at(point) / self.unit;
            let value = Vec3::from_fn(|d| self.components[d].at(position, &mut stack));
            if !value.is_finite() {
                undefined.get_or_insert(position);
            }
            value
        });
        match undefined {
            Some(position) => refuse!("{}: the formula has no finite value at {}", self.place, triple(position, 4)),
            None => Ok(values),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn value(text: &str) -> Result<f64> {
        let parameters = IndexMap::from([("gap".to_owned(), 0.5)]);
        Ok(Formula::parse(text, &parameters)?.at(Vec3([3.0, 4.0, 5.0]), &mut Vec::new()))
    }

    #[test]
    fn precedence_is_that_of_mathematics() {
        let cases =
            [("-x^2", -9.0), ("2^3^2", 512.0), ("2**-1", 0.5), ("12/x/2", 2.0), ("z-y-1", 0.0), ("12/-2^2*2", -6.0)];
        for (text, expected) in cases.into_iter().chain([("1e3-2.5E-1+gap", 1000.25), ("hypot(x, y) * cos(pi)", -5.0)])
        {
            assert_eq!(value(text).unwrap(), expected, "{text}");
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
}
