//! The linear equations of a circuit. Their unknowns are the potentials of the nodes and the currents of all branches.
//!
//! The currents at each node add up to zero, and each branch has one equation. In it, the rate of a stored quantity `q` is `s (q − Q)`.
//! For phasors, `s = j ω` and `Q = 0`. In a time step, `s` is the shift and `Q` the history. At DC, `s = 0`.
//!
//! | Branch | Equation |
//! |---|---|
//! | Resistor, voltage source, diode, switch | `v = R i + e` |
//! | Inductor | `v = R i + s (L i − Q)` |
//! | Capacitor | `i = s (C (v − R i) − Q)` |
//! | Coil | `v = R i + s (λ₀ + Σ L i − Q)`, where `v = e` if it has a voltage of its own |
//! | Current source, coil with a given current | `i = e` |

use cotree_linalg::dense::solve_complex;
use cotree_model::circuit::{Circuit, Element, Feed, GROUND};
use faer::{Mat, c64};

/// Each list has an entry for each branch.
pub(crate) struct Equations<'a> {
    pub circuit: &'a Circuit,
    /// `s`
    pub shift: c64,
    /// `R`
    pub resistances: Vec<f64>,
    /// `e`
    pub sources: Vec<c64>,
    /// `Q`
    pub history: &'a [f64],
    /// `λ₀`, for each coil.
    pub offsets: &'a [c64],
    /// `L`
    pub inductances: &'a Mat<c64>,
}

pub(crate) struct Solved {
    pub potentials: Vec<c64>,
    pub currents: Vec<c64>,
    pub voltages: Vec<c64>,
    pub stored: Vec<c64>,
}

/// `of_voltage · v − of_current · i = given`
struct Relation {
    of_voltage: c64,
    of_current: c64,
    given: c64,
}

impl Equations<'_> {
    /// Without the terms of a coil in `L`.
    fn relation(&self, branch: usize) -> Relation {
        let Self { shift, .. } = *self;
        let resistance = c64::from(self.resistances[branch]);
        let source = self.sources[branch];
        let history = self.history[branch];
        let (of_voltage, of_current, given) = match self.circuit.branches[branch].element {
            Element::Resistor | Element::VoltageSource(_) | Element::Diode(_) | Element::Switch(_) => {
                (c64::ONE, resistance, source)
            }
            Element::Inductor { henries, .. } => (c64::ONE, resistance + shift * henries, -shift * history),
            Element::Capacitor { farads, .. } => {
                (shift * farads, c64::ONE + shift * farads * resistance, shift * history)
            }
            Element::Coil(Feed::Voltage(_) | Feed::Nodes) => {
                (c64::ONE, resistance, shift * (self.offsets[branch] - history) - source)
            }
            Element::Coil(Feed::Current(_)) | Element::CurrentSource(_) => (c64::ZERO, -c64::ONE, source),
        };
        Relation { of_voltage, of_current, given }
    }

    /// The unknowns of the nodes come first.
    fn matrix_and_load(&self) -> (Mat<c64>, Vec<c64>) {
        let nodes = self.circuit.nodes.len();
        let size = nodes + self.circuit.branches.len();
        let mut matrix = Mat::<c64>::zeros(size, size);
        let mut load = vec![c64::ZERO; size];
        matrix[(GROUND, GROUND)] = c64::ONE;
        for (place, branch) in self.circuit.branches.iter().enumerate() {
            let row = nodes + place;
            let Relation { of_voltage, of_current, given } = self.relation(place);
            for (node, sign) in branch.nodes.into_iter().zip([1.0, -1.0]).filter(|&(node, _)| node != GROUND) {
                matrix[(node, row)] += c64::from(sign);
                matrix[(row, node)] += of_voltage * sign;
            }
            matrix[(row, row)] = -of_current;
            for coil in (0..self.offsets.len()).filter(|_| branch.is_solved_for()) {
                matrix[(row, nodes + coil)] -= self.shift * self.inductances[(place, coil)];
            }
            // An open switch has 1e12 ohms, which would mislead the choice of pivots.
            let largest = matrix.row(row).iter().map(|entry| entry.l1_norm()).fold(0.0, f64::max);
            matrix.row_mut(row).iter_mut().for_each(|entry| *entry /= largest);
            load[row] = given / largest;
        }
        (matrix, load)
    }

    /// Nothing, if they are singular.
    pub(crate) fn solve(&self) -> Option<Solved> {
        let (matrix, load) = self.matrix_and_load();
        let mut potentials =
            Some(solve_complex(matrix.as_ref(), &load)).filter(|all| all.iter().all(|value| value.is_finite()))?;
        let currents = potentials.split_off(self.circuit.nodes.len());
        let mut solved = Solved { potentials, currents, voltages: Vec::new(), stored: Vec::new() };
        for (place, branch) in self.circuit.branches.iter().enumerate() {
            let current = solved.currents[place];
            let ohmic = current * self.resistances[place];
            let between_nodes = solved.potentials[branch.nodes[0]] - solved.potentials[branch.nodes[1]];
            let stored = match branch.element {
                Element::Inductor { henries, .. } => current * henries,
                Element::Capacitor { farads, .. } => (between_nodes - ohmic) * farads,
                Element::Coil(_) => {
                    let terms = self.inductances.row(place).iter().zip(&solved.currents);
                    self.offsets[place] + terms.map(|(inductance, current)| inductance * current).sum::<c64>()
                }
                _ => c64::ZERO,
            };
            solved.stored.push(stored);
            solved.voltages.push(match branch.element {
                Element::Coil(Feed::Current(_)) => ohmic + self.shift * (stored - self.history[place]),
                Element::Coil(Feed::Voltage(_)) => self.sources[place],
                _ => between_nodes,
            });
        }
        Some(solved)
    }
}
