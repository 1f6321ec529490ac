//! The electric circuit that the coils are part of.
//!
//! The current of a branch flows through it from its first node to its second. Its voltage is the potential of the first less that of the second.

use crate::excitation::Waveform;

/// The node whose potential is zero.
pub const GROUND: usize = 0;

#[derive(Clone, Debug, PartialEq)]
pub struct Circuit {
    /// Their names.
    pub nodes: Vec<String>,
    /// One for each [named coil](crate::coil::in_series) in the model's order, and then the elements of the netlist.
    pub branches: Vec<Branch>,
    /// From which the netlist was read.
    pub file: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Branch {
    pub name: String,
    pub nodes: [usize; 2],
    /// In ohms, in series with the element. That of a solid conductor itself comes from the mesh, and is not in it.
    pub resistance: f64,
    pub element: Element,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Element {
    Coil(Feed),
    Resistor,
    Inductor { henries: f64, initial_current: f64 },
    Capacitor { farads: f64, initial_voltage: f64 },
    VoltageSource(Waveform),
    CurrentSource(Waveform),
    Diode(Diode),
    Switch(Switch),
}

/// What drives a coil. With a current or a voltage of its own, both of its nodes are the ground.
#[derive(Clone, Debug, PartialEq)]
pub enum Feed {
    Current(Waveform),
    Voltage(Waveform),
    Nodes,
}

/// While it conducts, `v = threshold + thermal_voltage ln(1 + i / saturation_current)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Diode {
    pub saturation_current: f64,
    /// `N k T / q`. It is zero for a diode whose curve is two straight lines.
    pub thermal_voltage: f64,
    pub threshold: f64,
}

/// It closes when its control voltage rises above `threshold + hysteresis`, and opens when that falls below `threshold − hysteresis`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Switch {
    pub control: [usize; 2],
    pub threshold: f64,
    pub hysteresis: f64,
    pub closed_resistance: f64,
    pub open_resistance: f64,
    pub starts_closed: bool,
}

impl Branch {
    pub fn is_a_coil(&self) -> bool {
        matches!(self.element, Element::Coil(_))
    }

    /// Whether it is a coil whose current is not given.
    pub fn is_solved_for(&self) -> bool {
        matches!(self.element, Element::Coil(Feed::Voltage(_) | Feed::Nodes))
    }

    pub fn given_current(&self) -> Option<&Waveform> {
        match &self.element {
            Element::Coil(Feed::Current(waveform)) | Element::CurrentSource(waveform) => Some(waveform),
            _ => None,
        }
    }

    pub fn given_voltage(&self) -> Option<&Waveform> {
        match &self.element {
            Element::Coil(Feed::Voltage(waveform)) | Element::VoltageSource(waveform) => Some(waveform),
            _ => None,
        }
    }

    pub fn source(&self) -> Option<&Waveform> {
        self.given_current().or(self.given_voltage())
    }

    /// The key of the case that gives its source.
    pub fn path(&self) -> Vec<&str> {
        match self.element {
            Element::Coil(Feed::Current(_)) => vec!["coils", &self.name, "current"],
            Element::Coil(Feed::Voltage(_)) => vec!["coils", &self.name, "voltage"],
            Element::Coil(Feed::Nodes) => vec!["coils", &self.name, "nodes"],
            _ => vec!["circuit", "netlist"],
        }
    }
}

impl Circuit {
    pub fn coils(&self) -> &[Branch] {
        &self.branches[..self.branches.partition_point(Branch::is_a_coil)]
    }

    /// Whether the current of some coil is not given.
    pub fn drives_a_coil(&self) -> bool {
        self.branches.iter().any(Branch::is_solved_for)
    }
}
