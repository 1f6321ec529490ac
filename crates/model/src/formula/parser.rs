//! Reads a formula by precedence climbing, and hands its operations to a [`Builder`].
//!
//! ```text
//! expression = operand { operator operand }
//! operand    = number | name | name "(" expression [ "," expression ] ")" | "(" expression ")" | sign power
//! ```

use super::functions::{Binary, Meaning, Unary, built_in, built_in_names};
use super::program::{Builder, Value};
use cotree_support::text::{excerpt, suggest};
use cotree_support::{Error, Result, refuse};
use indexmap::IndexMap;

/// The numbers that a case has given names to.
pub type Parameters = IndexMap<String, f64>;

/// Keeps the parser's recursion far from the end of the stack.
const MAX_DEPTH: usize = 64;

/// More characters than any `f64` needs. It bounds the search for the end of a number.
const LONGEST_NUMBER: usize = 64;

const TYPOGRAPHIC_MINUS: &str = "\u{2212}";

/// How tightly an operator holds its operands.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Sum,
    Product,
    Power,
}

impl Binding {
    /// The loosest operator that belongs to the right operand: `a - b - c` groups to the left, `a^b^c` to the right.
    fn of_right_operand(self) -> Self {
        match self {
            Self::Sum => Self::Product,
            Self::Product | Self::Power => Self::Power,
        }
    }
}

#[derive(Clone, Copy)]
struct InfixOperator {
    symbol: &'static str,
    binding: Binding,
    function: Binary,
}

/// `**` stands before `*`, with which it begins.
const OPERATORS: [InfixOperator; 6] = [
    InfixOperator { symbol: "**", binding: Binding::Power, function: Binary::Power },
    InfixOperator { symbol: "^", binding: Binding::Power, function: Binary::Power },
    InfixOperator { symbol: "*", binding: Binding::Product, function: Binary::Multiply },
    InfixOperator { symbol: "/", binding: Binding::Product, function: Binary::Divide },
    InfixOperator { symbol: "+", binding: Binding::Sum, function: Binary::Add },
    InfixOperator { symbol: "-", binding: Binding::Sum, function: Binary::Subtract },
];

/// Gives the number of each result that a formula names.
pub(crate) type Results<'a> = &'a mut dyn FnMut(ResultName) -> f64;

/// A result, as a formula names it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ResultName {
    /// With dots between its steps, and without their quotes.
    pub name: String,
    /// Whether it stands alone within `abs(..)`, and so may be a vector.
    pub is_size: bool,
}

pub(crate) fn parse(text: &str, parameters: &Parameters, builder: &mut Builder) -> Result<Value> {
    Parser { rest: text, depth: 0, parameters, results: None, builder }.whole_text()
}

/// Any name that is neither a parameter nor built in is that of a result.
pub(crate) fn parse_with<'a>(
    results: Results<'a>,
    text: &'a str,
    parameters: &'a Parameters,
    builder: &'a mut Builder,
) -> Result<Value> {
    Parser { rest: text, depth: 0, parameters, results: Some(results), builder }.whole_text()
}

fn is_of_a_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// The name that a text begins with, and the text after it. A step after a dot may stand in quotes.
fn dotted_name(text: &str) -> (String, &str) {
    let split_word = |text: &str| text.find(|character| !is_of_a_word(character)).unwrap_or(text.len());
    let (first, mut rest) = text.split_at(split_word(text));
    let mut name = first.to_owned();
    while let Some(after_dot) = rest.strip_prefix('.') {
        let quoted = ['"', '\''].into_iter().find_map(|quote| after_dot.strip_prefix(quote)?.split_once(quote));
        let (step, after) = quoted.unwrap_or_else(|| after_dot.split_at(split_word(after_dot)));
        name = format!("{name}.{step}");
        rest = after;
    }
    (name, rest)
}

struct Parser<'a> {
    /// What is still to be read.
    rest: &'a str,
    /// How many expressions are open.
    depth: usize,
    parameters: &'a Parameters,
    results: Option<Results<'a>>,
    builder: &'a mut Builder,
}

impl<'a> Parser<'a> {
    /// Passes over blanks, and over the symbol if it comes next.
    fn accept(&mut self, symbol: &str) -> bool {
        self.rest = self.rest.trim_start();
        let Some(rest) = self.rest.strip_prefix(symbol) else { return false };
        self.rest = rest;
        true
    }

    fn expect(&mut self, symbol: &str) -> Result<()> {
        if self.accept(symbol) { Ok(()) } else { Err(self.missing(&format!("`{symbol}`"))) }
    }

    fn missing(&self, what: &str) -> Error {
        match self.rest.trim() {
            "" => Error::refused(format!("{what} is missing at the end")),
            rest => Error::refused(format!("{what} is missing before `{}`", excerpt(rest))),
        }
    }

    /// The characters that come next and pass a test.
    fn upcoming(&self, belongs: impl Fn(char) -> bool) -> &'a str {
        let end = self.rest.find(|character| !belongs(character)).unwrap_or(self.rest.len());
        &self.rest[..end]
    }

    fn whole_text(&mut self) -> Result<Value> {
        let text = self.rest;
        let value = self.expression(Binding::Sum);
        let whole = value
            .and_then(|value| if self.rest.trim().is_empty() { Ok(value) } else { Err(self.missing("an operator")) });
        whole.map_err(|error| error.at(format!("in the formula `{}`", excerpt(text))))
    }

    /// Reads operands that are joined by operators which bind at least as tightly as `loosest`.
    fn expression(&mut self, loosest: Binding) -> Result<Value> {
        if self.depth > MAX_DEPTH {
            refuse!("it is nested more than {MAX_DEPTH} deep");
        }
        self.depth += 1;
        let mut value = self.operand()?;
        while let Some(operator) = self.operator(loosest) {
            let right = self.expression(operator.binding.of_right_operand())?;
            value = self.builder.binary(operator.function, value, right);
        }
        self.depth -= 1;
        Ok(value)
    }

    fn operator(&mut self, loosest: Binding) -> Option<InfixOperator> {
        OPERATORS.into_iter().find(|operator| operator.binding >= loosest && self.accept(operator.symbol))
    }

    fn operand(&mut self) -> Result<Value> {
        if self.accept("(") {
            let value = self.expression(Binding::Sum)?;
            self.expect(")")?;
            Ok(value)
        } else if self.accept("+") {
            self.expression(Binding::Power)
        } else if self.accept("-") || self.accept(TYPOGRAPHIC_MINUS) {
            let value = self.expression(Binding::Power)?;
            Ok(self.builder.unary(Unary::Negate, value))
        } else if self.rest.starts_with(|first: char| first.is_alphabetic() || first == '_') {
            self.name_or_call()
        } else {
            self.number()
        }
    }

    /// Reads the longest text that is a number, so that `1e-3-2` is `1e-3` and then `-2`.
    fn number(&mut self) -> Result<Value> {
        let candidate = self.upcoming(|character| character.is_ascii_digit() || "eE.+-".contains(character));
        for end in (1..=candidate.len().min(LONGEST_NUMBER)).rev() {
            if let Ok(number) = candidate[..end].parse() {
                self.rest = &self.rest[end..];
                return Ok(Value::Constant(number));
            }
        }
        Err(self.missing("a number or a name"))
    }

    /// Reads a result or its size, if one comes next.
    fn result(&mut self) -> Option<Value> {
        let results = self.results.as_mut()?;
        let within_abs = self.rest.strip_prefix("abs").and_then(|rest| rest.trim_start().strip_prefix('('));
        let (name, after) = dotted_name(within_abs.unwrap_or(self.rest).trim_start());
        let rest = if within_abs.is_some() { after.trim_start().strip_prefix(')')? } else { after };
        let is_a_result = name.starts_with(|first: char| first.is_alphabetic() || first == '_')
            && !self.parameters.contains_key(&name)
            && built_in(&name).is_none()
            && !after.trim_start().starts_with('(');
        is_a_result.then(|| {
            self.rest = rest;
            Value::Constant(results(ResultName { name, is_size: within_abs.is_some() }))
        })
    }

    fn name_or_call(&mut self) -> Result<Value> {
        if let Some(result) = self.result() {
            return Ok(result);
        }
        let name = self.upcoming(is_of_a_word);
        self.rest = &self.rest[name.len()..];
        match self.meaning_of(name)? {
            Meaning::Number(number) => Ok(Value::Constant(number)),
            Meaning::Coordinate(direction) => Ok(self.builder.coordinate(direction)),
            Meaning::Unary(function) => {
                let argument = self.argument_after("(")?;
                self.expect(")")?;
                Ok(self.builder.unary(function, argument))
            }
            Meaning::Binary(function) => {
                let left = self.argument_after("(")?;
                let right = self.argument_after(",")?;
                self.expect(")")?;
                Ok(self.builder.binary(function, left, right))
            }
        }
    }

    fn argument_after(&mut self, symbol: &str) -> Result<Value> {
        self.expect(symbol)?;
        self.expression(Binding::Sum)
    }

    fn meaning_of(&self, name: &str) -> Result<Meaning> {
        if let Some(&number) = self.parameters.get(name) {
            return Ok(Meaning::Number(number));
        }
        if let Some(meaning) = built_in(name) {
            return Ok(meaning);
        }
        if name == super::parser::TIME {
            refuse!("`t` is unknown; it is the time only in the sources of a case with `[transient]`");
        }
        let known = self.parameters.keys().map(String::as_str).chain(built_in_names());
        refuse!("`{}` is unknown; {}", excerpt(name), suggest(name, known))
    }
}

/// The name of the time in seconds. To the formulas of a transient, it is one more parameter.
pub const TIME: &str = "t";
