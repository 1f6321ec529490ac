//! The operations and the names that every formula knows.

use crate::MU_0;
use cotree_support::text::rounded;

/// Of a number in a message.
const DIGITS: usize = 4;

/// A function of one number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Unary {
    Negate,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Exp,
    Ln,
    Log10,
    Sqrt,
    Abs,
    Sign,
    Step,
}

impl Unary {
    pub(crate) fn describe(self, value: f64) -> String {
        format!("takes `{}` of {}", format!("{self:?}").to_lowercase(), rounded(value, DIGITS))
    }

    #[inline(always)]
    pub(crate) fn apply(self, value: f64) -> f64 {
        match self {
            Self::Negate => -value,
            Self::Sin => value.sin(),
            Self::Cos => value.cos(),
            Self::Tan => value.tan(),
            Self::Asin => value.asin(),
            Self::Acos => value.acos(),
            Self::Atan => value.atan(),
            Self::Sinh => value.sinh(),
            Self::Cosh => value.cosh(),
            Self::Tanh => value.tanh(),
            Self::Exp => value.exp(),
            Self::Ln => value.ln(),
            Self::Log10 => value.log10(),
            Self::Sqrt => value.sqrt(),
            Self::Abs => value.abs(),
            Self::Sign if value == 0.0 => 0.0,
            Self::Sign => value.signum(),
            Self::Step => 0.5 + 0.5 * value.signum(),
        }
    }
}

/// A function of two numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Atan2,
    Hypot,
    Min,
    Max,
}

impl Binary {
    pub(crate) fn describe(self, left: f64, right: f64) -> String {
        let [left, right] = [left, right].map(|number| rounded(number, DIGITS));
        match self {
            Self::Divide => format!("divides {left} by {right}"),
            Self::Power => format!("raises {left} to the power {right}"),
            _ => format!("overflows with {left} and {right}"),
        }
    }

    #[inline(always)]
    pub(crate) fn apply(self, left: f64, right: f64) -> f64 {
        match self {
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::Multiply => left * right,
            Self::Divide => left / right,
            Self::Power => left.powf(right),
            Self::Atan2 => left.atan2(right),
            Self::Hypot => left.hypot(right),
            // The standard library's minimum and maximum would hide an undefined argument.
            Self::Min if left < right || left.is_nan() => left,
            Self::Max if left > right || left.is_nan() => left,
            Self::Min | Self::Max => right,
        }
    }
}

/// What a name stands for.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Meaning {
    Number(f64),
    Coordinate(usize),
    Unary(Unary),
    Binary(Binary),
}

const BUILT_IN: &[(&str, Meaning)] = &[
    ("x", Meaning::Coordinate(0)),
    ("y", Meaning::Coordinate(1)),
    ("z", Meaning::Coordinate(2)),
    ("pi", Meaning::Number(std::f64::consts::PI)),
    ("mu0", Meaning::Number(MU_0)),
    ("sin", Meaning::Unary(Unary::Sin)),
    ("cos", Meaning::Unary(Unary::Cos)),
    ("tan", Meaning::Unary(Unary::Tan)),
    ("asin", Meaning::Unary(Unary::Asin)),
    ("acos", Meaning::Unary(Unary::Acos)),
    ("atan", Meaning::Unary(Unary::Atan)),
    ("sinh", Meaning::Unary(Unary::Sinh)),
    ("cosh", Meaning::Unary(Unary::Cosh)),
    ("tanh", Meaning::Unary(Unary::Tanh)),
    ("exp", Meaning::Unary(Unary::Exp)),
    ("ln", Meaning::Unary(Unary::Ln)),
    ("log", Meaning::Unary(Unary::Ln)),
    ("log10", Meaning::Unary(Unary::Log10)),
    ("sqrt", Meaning::Unary(Unary::Sqrt)),
    ("abs", Meaning::Unary(Unary::Abs)),
    ("sign", Meaning::Unary(Unary::Sign)),
    ("step", Meaning::Unary(Unary::Step)),
    ("atan2", Meaning::Binary(Binary::Atan2)),
    ("hypot", Meaning::Binary(Binary::Hypot)),
    ("pow", Meaning::Binary(Binary::Power)),
    ("min", Meaning::Binary(Binary::Min)),
    ("max", Meaning::Binary(Binary::Max)),
];

pub(crate) fn built_in_names<'a>() -> impl Iterator<Item = &'a str> {
    BUILT_IN.iter().map(|&(name, _)| name)
}

pub(crate) fn built_in(name: &str) -> Option<Meaning> {
    BUILT_IN.iter().find(|&&(known, _)| known == name).map(|&(_, meaning)| meaning)
}
