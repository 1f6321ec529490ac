//! A vector formula as a list of instructions, each of which fills a register of its own from earlier ones.
//!
//! The three components share one list, and an instruction that is asked for twice is listed once. Whatever does not
//! depend on position is worked out at once, and takes no instruction.

use super::functions::{Binary, Unary};
use cotree_support::Vec3;
use indexmap::IndexMap;

/// The place of one intermediate result. The first three hold the position in metres.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Register(pub usize);

pub(crate) const COORDINATE_REGISTERS: usize = 3;

/// What a part of a formula comes to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Value {
    Constant(f64),
    Varying(Register),
}

impl Value {
    pub(crate) fn constant(self) -> Option<f64> {
        match self {
            Self::Constant(number) => Some(number),
            Self::Varying(_) => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Instruction {
    /// A number is kept as its bits, which can be hashed.
    Constant {
        bits: u64,
    },
    Unary(Unary, Register),
    Binary(Binary, Register, Register),
    /// Fills two registers, since the two functions share much of their work.
    SineAndCosine(Register),
}

impl Instruction {
    #[inline(always)]
    pub(crate) fn results(self) -> usize {
        if matches!(self, Self::SineAndCosine(_)) { 2 } else { 1 }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Program {
    /// They fill the registers after the coordinates, in order.
    pub instructions: Vec<Instruction>,
    pub components: [Register; 3],
}

impl Program {
    /// The value at one position in metres, by the functions of the standard library.
    pub(crate) fn at(&self, position: Vec3) -> Vec3 {
        let mut registers = position.0.to_vec();
        for &instruction in &self.instructions {
            match instruction {
                Instruction::Constant { bits } => registers.push(f64::from_bits(bits)),
                Instruction::Unary(function, Register(argument)) => registers.push(function.apply(registers[argument])),
                Instruction::Binary(function, Register(left), Register(right)) => {
                    registers.push(function.apply(registers[left], registers[right]));
                }
                Instruction::SineAndCosine(Register(angle)) => {
                    registers.extend([registers[angle].sin(), registers[angle].cos()]);
                }
            }
        }
        Vec3(self.components.map(|Register(place)| registers[place]))
    }
}

/// Up to this whole exponent, a power is a product: far quicker than `powf`, and within two roundings of it.
const HIGHEST_PRODUCT: f64 = 4.0;

pub(crate) struct Builder {
    /// Metres per unit of `x`, `y` and `z`.
    unit: f64,
    /// Each instruction so far, with the first register that it fills.
    listed: IndexMap<Instruction, Register>,
    register_count: usize,
    /// Which way each function with a kink went, of those that were worked out at once.
    pub branches: Vec<bool>,
    /// The last sine or cosine that was worked out, and whether it rises there. `asin(sin(..))` has its kinks where that changes.
    last_wave: Option<(f64, bool)>,
    /// The first of those operations that had no finite result, in words.
    pub first_undefined: Option<String>,
}

impl Builder {
    pub(crate) fn new(unit: f64) -> Self {
        Self {
            unit,
            listed: IndexMap::new(),
            register_count: COORDINATE_REGISTERS,
            branches: Vec::new(),
            last_wave: None,
            first_undefined: None,
        }
    }

    fn worked_out(&mut self, result: f64, operation: impl FnOnce() -> String) -> Value {
        if !result.is_finite() {
            self.first_undefined.get_or_insert_with(operation);
        }
        Value::Constant(result)
    }

    /// The register of an instruction's result. The instruction is listed unless it already is.
    fn result_of(&mut self, instruction: Instruction) -> Register {
        if let Some(&register) = self.listed.get(&instruction) {
            return register;
        }
        let register = Register(self.register_count);
        self.register_count += instruction.results();
        self.listed.insert(instruction, register);
        register
    }

    fn register_of(&mut self, value: Value) -> Register {
        match value {
            Value::Constant(number) => self.result_of(Instruction::Constant { bits: number.to_bits() }),
            Value::Varying(register) => register,
        }
    }

    pub(crate) fn coordinate(&mut self, direction: usize) -> Value {
        let metres = Value::Varying(Register(direction));
        if self.unit == 1.0 { metres } else { self.binary(Binary::Divide, metres, Value::Constant(self.unit)) }
    }

    pub(crate) fn unary(&mut self, function: Unary, argument: Value) -> Value {
        let argument = match argument {
            Value::Constant(number) => {
                match function {
                    Unary::Step | Unary::Sign | Unary::Abs => self.branches.push(number.is_sign_negative()),
                    Unary::Sin => self.last_wave = Some((function.apply(number), number.cos() > 0.0)),
                    Unary::Cos => self.last_wave = Some((function.apply(number), number.sin() < 0.0)),
                    Unary::Asin | Unary::Acos => {
                        self.branches
                            .push(self.last_wave.is_some_and(|(wave, rises)| rises && wave.abs() == number.abs()));
                    }
                    _ => {}
                }
                return self.worked_out(function.apply(number), || function.describe(number));
            }
            Value::Varying(register) => register,
        };
        Value::Varying(match function {
            Unary::Sin => self.result_of(Instruction::SineAndCosine(argument)),
            Unary::Cos => {
                let Register(sine) = self.result_of(Instruction::SineAndCosine(argument));
                Register(sine + 1)
            }
            _ => self.result_of(Instruction::Unary(function, argument)),
        })
    }

    pub(crate) fn binary(&mut self, function: Binary, left: Value, right: Value) -> Value {
        if let (Value::Constant(left), Value::Constant(right)) = (left, right) {
            if matches!(function, Binary::Min | Binary::Max) {
                self.branches.push(left < right);
            }
            if function == Binary::Atan2 {
                self.branches.push(left.is_sign_negative());
            }
            return self.worked_out(function.apply(left, right), || function.describe(left, right));
        }
        if function == Binary::Power
            && let Value::Constant(exponent) = right
            && exponent.fract() == 0.0
            && (1.0..=HIGHEST_PRODUCT).contains(&exponent)
        {
            return self.whole_power(left, exponent as usize);
        }
        let left = self.register_of(left);
        let right = self.register_of(right);
        Value::Varying(self.result_of(Instruction::Binary(function, left, right)))
    }

    fn whole_power(&mut self, base: Value, exponent: usize) -> Value {
        let mut product = base;
        for _ in 1..exponent {
            product = self.binary(Binary::Multiply, product, base);
        }
        product
    }

    pub(crate) fn finish(mut self, components: [Value; 3]) -> Program {
        let components = components.map(|value| self.register_of(value));
        Program { instructions: self.listed.into_keys().collect(), components }
    }
}
