//! A passive network that has the impedances of some coils over a range of frequencies.
//!
//! Eddy currents store only magnetic energy, so the matrix of impedances has Foster's form:
//!
//! ```text
//! Z(s) = R₀ + s L + Σₖ Rₖ s / (s + pₖ)        with pₖ > 0, and no negative eigenvalue in any matrix
//! ```
//!
//! The poles `pₖ` are fixed on a grid. Each matrix is a sum of *atoms* `w a aᵀ` with `w ≥ 0`, so the fit is passive whatever the data. Each round adds
//! the atom that lowers the error most steeply, and then finds all weights by Lawson and Hanson's non-negative least squares.

use cotree_linalg::dense::{eigenpairs, least_squares};
use cotree_linalg::{add_scaled, dot, norm};
use faer::{Mat, c64};

/// A true pole between two of the grid is met to about a sixteenth of their logarithmic distance squared, which is then 0.1 %.
const POLES_PER_DECADE: f64 = 20.0;
/// The poles reach beyond the frequencies by this factor.
const REACH: f64 = 10.0;
/// Of the largest error. The data are no better.
const GOOD_ENOUGH: f64 = 3e-4;
const MOST_ROUNDS: usize = 400;
/// A resistance is fitted as if it were at least this share of the reactance.
const LEAST_RESISTANCE: f64 = 1e-4;
/// Keeps the columns of the least squares independent.
const RIDGE: f64 = 1e-6;

/// The impedances at one angular frequency above zero.
pub(crate) struct Sample {
    pub omega: f64,
    pub impedances: Mat<c64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    /// 1
    Resistance,
    /// `s`
    Inductance,
    /// `s / (s + p)`
    Pole(f64),
}

impl Kind {
    fn at(self, omega: f64) -> c64 {
        let s = c64::I * omega;
        match self {
            Self::Resistance => c64::ONE,
            Self::Inductance => s,
            Self::Pole(pole) => s / (s + pole),
        }
    }
}

/// A symmetric matrix times the function of its kind.
pub(crate) struct Term {
    pub kind: Kind,
    pub matrix: Mat<f64>,
}

struct Atom {
    kind: Kind,
    /// `a`, scaled so that the column has the length 1.
    vector: Vec<f64>,
    column: Vec<f64>,
    weight: f64,
}

/// One real number of the data.
struct Datum {
    omega: f64,
    entry: [usize; 2],
    is_imaginary: bool,
    /// Its error is a share of this.
    size: f64,
}

impl Datum {
    fn of(&self, impedance: c64) -> f64 {
        (if self.is_imaginary { impedance.im } else { impedance.re }) / self.size
    }
}

/// Resistances and reactances are held apart, each entry against the geometric mean of its two on the diagonal.
fn data(samples: &[Sample]) -> (Vec<Datum>, Vec<f64>) {
    let mut data = (Vec::new(), Vec::new());
    for Sample { omega, impedances } in samples {
        for (row, column) in (0..impedances.nrows()).flat_map(|row| (0..=row).map(move |column| (row, column))) {
            for is_imaginary in [false, true] {
                let size_of =
                    |own: c64| if is_imaginary { own.im.abs() } else { own.re.max(LEAST_RESISTANCE * own.im.abs()) };
                let size = (size_of(impedances[(row, row)]) * size_of(impedances[(column, column)])).sqrt();
                let datum = Datum { omega: *omega, entry: [row, column], is_imaginary, size };
                data.1.push(datum.of(impedances[(row, column)]));
                data.0.push(datum);
            }
        }
    }
    data
}

fn poles(samples: &[Sample]) -> impl Iterator<Item = Kind> {
    let omegas = || samples.iter().map(|sample| sample.omega);
    let lowest = omegas().fold(f64::INFINITY, f64::min) / REACH;
    let decades = (omegas().fold(0.0, f64::max) * REACH / lowest).log10();
    (0..=(decades * POLES_PER_DECADE).ceil() as u32)
        .map(move |step| Kind::Pole(lowest * 10_f64.powf(f64::from(step) / POLES_PER_DECADE)))
}

struct Fit {
    coils: usize,
    data: Vec<Datum>,
    wanted: Vec<f64>,
    atoms: Vec<Atom>,
}

impl Fit {
    fn residual(&self) -> Vec<f64> {
        let mut residual = self.wanted.clone();
        self.atoms.iter().for_each(|atom| add_scaled(&mut residual, -atom.weight, &atom.column));
        residual
    }

    fn atom(&self, kind: Kind, mut vector: Vec<f64>) -> Atom {
        let entry_of = |datum: &Datum| datum.of(kind.at(datum.omega)) * vector[datum.entry[0]] * vector[datum.entry[1]];
        let mut column: Vec<f64> = self.data.iter().map(entry_of).collect();
        let length = norm(&column);
        column.iter_mut().for_each(|entry| *entry /= length);
        vector.iter_mut().for_each(|entry| *entry /= length.sqrt());
        Atom { kind, vector, column, weight: 0.0 }
    }

    /// Its vector is the leading eigenvector of the error's slope by the matrix of this kind, once the coils are scaled alike.
    fn steepest_atom(&self, kind: Kind, residual: &[f64]) -> Option<Atom> {
        let mut slope = Mat::<f64>::zeros(self.coils, self.coils);
        let mut squares = vec![0.0; self.coils];
        for (datum, error) in self.data.iter().zip(residual) {
            let [row, column] = datum.entry;
            let effect = datum.of(kind.at(datum.omega));
            slope[(row, column)] += error * effect * if row == column { 1.0 } else { 0.5 };
            squares[row] += if row == column { effect * effect } else { 0.0 };
        }
        let scales: Vec<f64> = squares.iter().map(|square| square.powf(-0.25)).collect();
        // The shift leaves no negative eigenvalue.
        let shift = 2.0 * norm(residual) * self.coils as f64;
        let scaled = |row: usize, column: usize| {
            scales[row] * slope[(row, column)] * scales[column] + shift * f64::from(row == column)
        };
        let vectors = eigenpairs(Mat::from_fn(self.coils, self.coils, scaled).as_ref()).ok()?.vectors;
        Some(self.atom(kind, (0..self.coils).map(|coil| scales[coil] * vectors[(coil, self.coils - 1)]).collect()))
    }

    fn unconstrained_weights(&self) -> Vec<f64> {
        let rows = self.wanted.len();
        let entry = |row: usize, atom: usize| {
            self.atoms[atom].column.get(row).copied().unwrap_or(RIDGE * f64::from(row == rows + atom))
        };
        let matrix = Mat::from_fn(rows + self.atoms.len(), self.atoms.len(), entry);
        let load = Mat::from_fn(matrix.nrows(), 1, |row, _| self.wanted.get(row).copied().unwrap_or(0.0));
        least_squares(matrix.as_ref(), load.as_ref()).col(0).iter().copied().collect()
    }

    /// Moves the weights towards the best ones, and drops the first atom whose weight reaches zero on the way, until none does.
    fn find_weights(&mut self) {
        while !self.atoms.is_empty() {
            let best = self.unconstrained_weights();
            let ways = self.atoms.iter().zip(&best).enumerate().filter(|(_, (_, best))| **best < 0.0);
            let first_at_zero = ways
                .map(|(place, (atom, best))| (place, atom.weight / (atom.weight - best)))
                .min_by(|a, b| a.1.total_cmp(&b.1));
            let share = first_at_zero.map_or(1.0, |(_, share)| share);
            self.atoms.iter_mut().zip(best).for_each(|(atom, best)| atom.weight += share * (best - atom.weight));
            let Some((place, _)) = first_at_zero else { return };
            self.atoms.remove(place);
        }
    }

    fn term(&self, kind: Kind) -> Term {
        let atoms = || self.atoms.iter().filter(|atom| atom.kind == kind);
        let entry =
            |row: usize, column: usize| atoms().map(|atom| atom.weight * atom.vector[row] * atom.vector[column]).sum();
        Term { kind, matrix: Mat::from_fn(self.coils, self.coils, entry) }
    }
}

/// The terms, and the largest relative error of a resistance or a reactance. At DC, coils have no mutual resistance.
pub(crate) fn fit(samples: &[Sample]) -> (Vec<Term>, f64) {
    let coils = samples[0].impedances.nrows();
    let (data, wanted) = data(samples);
    let mut fit = Fit { coils, data, wanted, atoms: Vec::new() };
    let coupled = Vec::from_iter(poles(samples).chain([Kind::Inductance]));
    let largest = |errors: &[f64]| errors.iter().map(|error| error.abs()).fold(0.0, f64::max);
    for _ in 0..MOST_ROUNDS {
        let residual = fit.residual();
        let of_one_coil =
            |coil: usize| fit.atom(Kind::Resistance, (0..coils).map(|other| f64::from(other == coil)).collect());
        let candidates =
            coupled.iter().filter_map(|&kind| fit.steepest_atom(kind, &residual)).chain((0..coils).map(of_one_coil));
        let gain = |atom: &Atom| dot(&atom.column, &residual);
        let steepest =
            candidates.filter(|atom| gain(atom) > RIDGE * norm(&residual)).max_by(|a, b| gain(a).total_cmp(&gain(b)));
        let Some(atom) = steepest.filter(|_| largest(&residual) > GOOD_ENOUGH) else { break };
        fit.atoms.push(atom);
        fit.find_weights();
    }
    let kinds = [Kind::Resistance].into_iter().chain(coupled);
    (kinds.map(|kind| fit.term(kind)).collect(), largest(&fit.residual()))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two coils of unlike size, on a core whose permeability falls as that of a lamination: `tanh(x) / x` with `x = √(j ω)`.
    fn on_a_laminated_core(omega: f64) -> Mat<c64> {
        let s = c64::I * omega;
        let of_core = s * s.sqrt().tanh() / s.sqrt();
        let turns = [1.0, 30.0];
        Mat::from_fn(2, 2, |row, column| {
            (of_core + (s * 0.01 + 0.002) * f64::from(row == column)) * (turns[row] * turns[column])
        })
    }

    #[test]
    fn the_fit_holds_between_its_samples() {
        let sample = |step: i32| 10_f64.powf(f64::from(step) / 3.0);
        let samples =
            Vec::from_iter((-3..=9).map(sample).map(|omega| Sample { omega, impedances: on_a_laminated_core(omega) }));
        let (terms, error) = fit(&samples);
        assert!(error < 3e-3, "{error}");
        for omega in [0.15, 3.3, 70.0, 700.0] {
            for entry in [(0, 0), (1, 0), (1, 1)] {
                let fitted: c64 = terms.iter().map(|term| term.kind.at(omega) * term.matrix[entry]).sum();
                let exact = on_a_laminated_core(omega)[entry];
                assert!(
                    (fitted.re / exact.re - 1.0).abs().max((fitted.im / exact.im - 1.0).abs()) < 0.01,
                    "{omega} {entry:?}"
                );
            }
        }
    }
}
