//! From one statement to its branch.

use super::context::{Context, Nodes};
use super::sources;
use super::statements::Statement;
use super::values::{Arguments, Scope};
use cotree_model::circuit::{Branch, Diode, Element, Switch};
use cotree_support::{Result, refuse};
use std::collections::HashMap;

/// Keys that describe a part, and take no part in its equations.
const RATINGS: [&str; 12] = ["tol", "pwr", "v", "irms", "ipk", "iave", "vpk", "mfg", "pn", "type", "diss", "level"];
/// Keys of an element that mean nothing if they are 0, as editors write them.
const IDLE_AT_ZERO: [&str; 6] = ["rpar", "cpar", "lser", "tc", "tc1", "tc2"];
/// `k T / q` at SPICE's 27 °C, in volts.
const THERMAL_VOLTAGE: f64 = 0.025_864_9;
/// Of ohms, henries and farads. Within these, no product in the solver overflows.
const VALID_VALUES: std::ops::RangeInclusive<f64> = 1e-18..=1e18;

/// The text of each `.model` after its name, by that name in lower case.
#[derive(Default)]
pub(super) struct Models<'a>(HashMap<String, &'a str>);

impl<'a> Models<'a> {
    pub(super) fn add(&mut self, text: &'a str) -> Result<()> {
        let Some((name, rest)) = text.split_once(char::is_whitespace) else {
            refuse!("write `.model NAME D(..)` or `.model NAME SW(..)`")
        };
        if self.0.insert(name.to_lowercase(), rest).is_some() {
            refuse!("there is a model of this name already");
        }
        Ok(())
    }

    /// The name of a kind stands for SPICE's default model of it.
    fn parameters(&self, name: &str, kind: &str) -> Result<Arguments<'a>> {
        let Some(text) = self.0.get(&name.to_lowercase()) else {
            if name.eq_ignore_ascii_case(kind) {
                return Ok(Arguments::default());
            }
            refuse!("the model `{name}` is not in the netlist; add a line `.model {name} {kind}(..)`");
        };
        let arguments = Arguments::of(text)?;
        if !matches!(arguments.plain[..], [found] if found.eq_ignore_ascii_case(kind)) {
            refuse!("its model must be written as `.model {name} {kind}(KEY=VALUE ..)`");
        }
        Ok(arguments)
    }
}

pub(super) struct ElementReader<'a> {
    pub scope: &'a Scope<'a>,
    pub models: &'a Models<'a>,
    pub context: &'a Context<'a>,
}

fn positive(value: f64, what: &str) -> Result<f64> {
    if !VALID_VALUES.contains(&value) {
        refuse!("{what} must be positive, from 1e-18 to 1e18");
    }
    Ok(value)
}

impl ElementReader<'_> {
    fn named(&self, arguments: &mut Arguments<'_>, key: &str, default: f64) -> Result<f64> {
        arguments.take(key).map_or(Ok(default), |value| self.scope.number(value))
    }

    fn not_negative(&self, arguments: &mut Arguments<'_>, key: &str) -> Result<f64> {
        let value = self.named(arguments, key, 0.0)?;
        if value == 0.0 { Ok(value) } else { positive(value, &key.to_uppercase()) }
    }

    /// The keys that are left, and would change the circuit. `is_idle` is told a key, and whether its value is 0.
    fn unread(&self, arguments: &Arguments<'_>, is_idle: impl Fn(&str, bool) -> bool) -> Option<String> {
        let matters = |(key, value): &&(String, &str)| !is_idle(key, self.scope.number(value).ok() == Some(0.0));
        let keys = Vec::from_iter(arguments.named.iter().filter(matters).map(|(key, _)| key.to_uppercase()));
        (!keys.is_empty()).then(|| keys.join(", "))
    }

    fn only_value(&self, arguments: &Arguments<'_>) -> Result<f64> {
        let [value] = arguments.plain[..] else { refuse!("give two nodes and then one value, as in `R1 a b 4.7k`") };
        self.scope.number(value)
    }

    fn initial_value(&self, arguments: &mut Arguments<'_>, name: &str) -> Result<f64> {
        let value = self.named(arguments, "ic", 0.0)?;
        if value != 0.0 && !self.context.analysis.is_transient() {
            self.context.reporter.warn(format!("the IC of `{name}` does nothing without `[transient]`"));
        }
        Ok(value)
    }

    fn warn_of_unread(&self, parameters: &Arguments<'_>, model: &str) {
        if let Some(keys) = self.unread(parameters, |key, is_zero| is_zero || RATINGS.contains(&key)) {
            self.context.reporter.warn(format!("the model `{model}` is solved without its {keys}"));
        }
    }

    /// With its series resistance. LTspice's `Ron` and `Vfwd` give a curve of two straight lines.
    fn diode(&self, arguments: &Arguments<'_>) -> Result<(Element, f64)> {
        let model = match arguments.plain[..] {
            [] => "D",
            [model] => model,
            _ => refuse!("give the anode, the cathode and a model, as in `D1 a k fast`"),
        };
        let mut parameters = self.models.parameters(model, "D")?;
        let is_straight = parameters.named.iter().any(|(key, _)| key == "ron" || key == "vfwd");
        let (diode, resistance) = if is_straight {
            let threshold = self.not_negative(&mut parameters, "vfwd")?;
            let resistance = positive(self.named(&mut parameters, "ron", 1.0)?, "RON")?;
            (Diode { saturation_current: 1.0, thermal_voltage: 0.0, threshold }, resistance)
        } else {
            let saturation_current = self.named(&mut parameters, "is", 1e-14)?;
            if !(1e-40..=1.0).contains(&saturation_current) {
                refuse!("IS must be from 1e-40 to 1 A");
            }
            let thermal_voltage = THERMAL_VOLTAGE * positive(self.named(&mut parameters, "n", 1.0)?, "N")?;
            (Diode { saturation_current, thermal_voltage, threshold: 0.0 }, self.not_negative(&mut parameters, "rs")?)
        };
        self.warn_of_unread(&parameters, model);
        Ok((Element::Diode(diode), resistance))
    }

    fn switch(&self, arguments: &Arguments<'_>, control: [usize; 2]) -> Result<Element> {
        let (model, starts_closed) = match arguments.plain[..] {
            [model] => (model, false),
            [model, state] if state.eq_ignore_ascii_case("on") || state.eq_ignore_ascii_case("off") => {
                (model, state.len() == 2)
            }
            _ => refuse!("give two nodes, two control nodes and a model, as in `S1 a b gate 0 relay`"),
        };
        let mut parameters = self.models.parameters(model, "SW")?;
        let switch = Switch {
            control,
            threshold: self.named(&mut parameters, "vt", 0.0)?,
            // In LTspice a negative one spreads the change over that range of the control.
            hysteresis: self.named(&mut parameters, "vh", 0.0)?.max(0.0),
            closed_resistance: positive(self.named(&mut parameters, "ron", 1.0)?, "RON")?,
            open_resistance: positive(self.named(&mut parameters, "roff", 1e12)?, "ROFF")?,
            starts_closed,
        };
        self.warn_of_unread(&parameters, model);
        Ok(Element::Switch(switch))
    }

    pub(super) fn branch(&self, statement: &Statement, nodes: &mut Nodes) -> Result<Branch> {
        let name = statement.words().next().unwrap_or("");
        let letter = name.chars().next().unwrap_or(' ').to_ascii_uppercase();
        if !"RLCVIDS".contains(letter) {
            let advice = match letter {
                'K' => "the field couples the coils, so give them `nodes` in place of these inductors",
                'M' | 'Q' | 'J' | 'Z' => "write a transistor as a switch, as in `S1 drain source gate 0 model`",
                _ => "names begin with R, L, C, V, I, D for a diode or S for a switch",
            };
            refuse!("the element `{name}` is unknown; {advice}");
        }
        if "DS".contains(letter) && self.context.analysis.is_harmonic() {
            refuse!("`{name}` does not answer a sine with a sine; use `[periodic]` or `[transient]`");
        }
        let node_count = if letter == 'S' { 4 } else { 2 };
        let ends = Vec::from_iter(statement.words().skip(1).take(node_count).map(|node| nodes.number_of(node)));
        if ends.len() < node_count {
            refuse!("`{name}` needs {node_count} nodes");
        }
        let mut arguments = Arguments::of(statement.after(1 + node_count))?;
        let in_series = self.not_negative(&mut arguments, "rser")?;
        let (element, resistance) = match letter {
            'R' => match self.only_value(&arguments)? {
                0.0 => (Element::Resistor, 0.0),
                ohms => (Element::Resistor, positive(ohms, "the resistance")?),
            },
            'L' => {
                let henries = positive(self.only_value(&arguments)?, "the inductance")?;
                (Element::Inductor { henries, initial_current: self.initial_value(&mut arguments, name)? }, 0.0)
            }
            'C' => {
                let farads = positive(self.only_value(&arguments)?, "the capacitance")?;
                (Element::Capacitor { farads, initial_voltage: self.initial_value(&mut arguments, name)? }, 0.0)
            }
            'V' => (Element::VoltageSource(sources::waveform(name, &arguments.plain, self.scope, self.context)?), 0.0),
            'I' => (Element::CurrentSource(sources::waveform(name, &arguments.plain, self.scope, self.context)?), 0.0),
            'D' => self.diode(&arguments)?,
            _ => (self.switch(&arguments, [ends[2], ends[3]])?, 0.0),
        };
        let has_ratings = !"VI".contains(letter);
        let is_idle = |key: &str, is_zero: bool| {
            (has_ratings && RATINGS.contains(&key)) || (is_zero && IDLE_AT_ZERO.contains(&key))
        };
        if let Some(keys) = self.unread(&arguments, is_idle) {
            refuse!(
                "{keys} is unknown; an element may have IC and RSER, and anything else must be an element of its own"
            );
        }
        Ok(Branch { name: name.to_owned(), nodes: [ends[0], ends[1]], resistance: resistance + in_series, element })
    }
}
