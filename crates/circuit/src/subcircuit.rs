//! Coils as a subcircuit for SPICE.
//!
//! Each coil is a chain from its first pin to its second: a resistor, an inductor that is coupled to the others, and one winding of each of some
//! ideal transformers. Behind each of those lies a resistor, and beside that an inductor if it stands for a pole of the [fit](crate::passive_fit).

use crate::passive_fit::{self, Kind, Sample, Term};
use cotree_linalg::dense::eigenpairs;
use cotree_support::escape::printable;
use faer::{Mat, c64};
use std::f64::consts::TAU;

/// A smaller eigenvalue of a matrix with ones on its diagonal is rounding.
const NOTHING: f64 = 1e-9;
/// SPICE refuses a coupling factor of 1.
const TIGHTEST_COUPLING: f64 = 1.0 - 1e-12;

/// The matrices of the coils at one frequency, in hertz. The resistances include those of the wires.
pub struct Impedances {
    pub frequency: f64,
    pub resistances: Vec<Vec<f64>>,
    pub inductances: Vec<Vec<f64>>,
}

pub struct Subcircuit {
    pub text: String,
    /// The largest relative error of a resistance or a reactance.
    pub error_of_fit: f64,
}

/// It adds `a aᵀ` times the function of its kind to the impedances.
struct Transformer {
    kind: Kind,
    /// `a`, for one ohm behind it.
    ratios: Vec<f64>,
}

fn symmetric(rows: &[Vec<f64>]) -> Mat<f64> {
    Mat::from_fn(rows.len(), rows.len(), |row, column| 0.5 * (rows[row][column] + rows[column][row]))
}

fn has_only_a_diagonal(matrix: &Mat<f64>) -> bool {
    (0..matrix.nrows()).all(|row| (0..row).all(|column| matrix[(row, column)] == 0.0))
}

/// One for each positive eigenvalue.
fn transformers(Term { kind, matrix }: &Term) -> Vec<Transformer> {
    let coils = matrix.nrows();
    let scales = Vec::from_iter((0..coils).map(|coil| matrix[(coil, coil)].max(0.0).sqrt()));
    let scaled = |row: usize, column: usize| {
        Some(matrix[(row, column)] / (scales[row] * scales[column])).filter(|entry| entry.is_finite())
    };
    let Ok(pairs) = eigenpairs(Mat::from_fn(coils, coils, |row, column| scaled(row, column).unwrap_or(0.0)).as_ref())
    else {
        return Vec::new();
    };
    let of_pair = |(place, value): (usize, &f64)| Transformer {
        kind: *kind,
        ratios: (0..coils).map(|coil| scales[coil] * pairs.vectors[(coil, place)] * value.sqrt()).collect(),
    };
    pairs.values.iter().enumerate().filter(|(_, value)| **value > NOTHING).map(of_pair).collect()
}

/// The parts of the subcircuit.
struct Parts {
    resistances: Vec<f64>,
    inductances: Mat<f64>,
    transformers: Vec<Transformer>,
}

impl Parts {
    fn of(terms: Vec<Term>, coils: usize) -> Self {
        let mut parts =
            Self { resistances: vec![0.0; coils], inductances: Mat::zeros(coils, coils), transformers: Vec::new() };
        for term in terms {
            match term.kind {
                Kind::Inductance => parts.inductances = term.matrix,
                Kind::Resistance if has_only_a_diagonal(&term.matrix) => {
                    parts.resistances = (0..coils).map(|coil| term.matrix[(coil, coil)]).collect();
                }
                Kind::Resistance | Kind::Pole(_) => parts.transformers.extend(transformers(&term)),
            }
        }
        parts
    }

    /// Its source of no voltage measures its current.
    fn chain(&self, coil: usize) -> Vec<String> {
        let number = coil + 1;
        let mut links = vec![(format!("V{number}"), "0".to_owned())];
        for (letter, value) in [('R', self.resistances[coil]), ('L', self.inductances[(coil, coil)])] {
            links.extend((value > 0.0).then(|| (format!("{letter}{number}"), format!("{value:.12e}"))));
        }
        for (place, transformer) in (1..).zip(&self.transformers) {
            links.push((format!("E{number}_{place}"), format!("t{place} 0 {:.12e}", transformer.ratios[coil])));
        }
        let node = |place: usize| match place {
            0 => format!("p{number}"),
            _ if place == links.len() => format!("n{number}"),
            _ => format!("c{number}_{place}"),
        };
        links
            .iter()
            .enumerate()
            .map(|(place, (name, value))| format!("{name} {} {} {value}", node(place), node(place + 1)))
            .collect()
    }

    fn couplings(&self) -> impl Iterator<Item = String> {
        let pairs = (0..self.resistances.len()).flat_map(|second| (0..second).map(move |first| [first, second]));
        pairs.filter_map(|[first, second]| {
            let factor = self.inductances[(first, second)]
                / (self.inductances[(first, first)] * self.inductances[(second, second)]).sqrt();
            let [first, second] = [first + 1, second + 1];
            let clamped = factor.clamp(-TIGHTEST_COUPLING, TIGHTEST_COUPLING);
            factor.is_normal().then(|| format!("K{first}_{second} L{first} L{second} {clamped:.12e}"))
        })
    }

    /// What lies behind the transformers.
    fn loads(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for (place, Transformer { kind, ratios }) in (1..).zip(&self.transformers) {
            lines.extend(
                (1..).zip(ratios).map(|(coil, ratio)| format!("F{coil}_{place} 0 t{place} V{coil} {ratio:.12e}")),
            );
            lines.push(format!("Rt{place} t{place} 0 1"));
            if let Kind::Pole(pole) = kind {
                lines.push(format!("Lt{place} t{place} 0 {:.12e}", pole.recip()));
            }
        }
        lines
    }
}

/// The terms, the error of their fit, and words for where they hold.
fn terms(points: &[Impedances]) -> (Vec<Term>, f64, String) {
    let alternating = Vec::from_iter(points.iter().filter(|point| point.frequency > 0.0));
    if alternating.len() < 2 {
        let point = alternating.first().copied().unwrap_or(&points[0]);
        let term = |kind: Kind, rows: &[Vec<f64>]| Term { kind, matrix: symmetric(rows) };
        let terms = vec![term(Kind::Resistance, &point.resistances), term(Kind::Inductance, &point.inductances)];
        return (terms, 0.0, format!("at {} Hz", point.frequency));
    }
    let sample = |point: &&Impedances| {
        let omega = TAU * point.frequency;
        let [resistances, inductances] = [&point.resistances, &point.inductances].map(|rows| symmetric(rows));
        let entry =
            |row: usize, column: usize| c64::new(resistances[(row, column)], omega * inductances[(row, column)]);
        Sample { omega, impedances: Mat::from_fn(inductances.nrows(), inductances.nrows(), entry) }
    };
    let (terms, error) = passive_fit::fit(&Vec::from_iter(alternating.iter().map(sample)));
    let frequencies = || alternating.iter().map(|point| point.frequency);
    let [lowest, highest] = [frequencies().fold(f64::INFINITY, f64::min), frequencies().fold(0.0, f64::max)];
    (terms, error, format!("from {lowest} to {highest} Hz, fitted to {:.2} %", 100.0 * error))
}

/// There is at least one point. No name of the user's becomes code, but the letters and digits of the subcircuit's own.
pub fn write(name: &str, coils: &[String], points: &[Impedances]) -> Subcircuit {
    let (terms, error_of_fit, range) = terms(points);
    let parts = Parts::of(terms, coils.len());
    let name: String = name.chars().map(|letter| if letter.is_ascii_alphanumeric() { letter } else { '_' }).collect();
    let mut lines = vec![format!("* The coils' impedances {range}, from cotree")];
    lines.extend((1..).zip(coils).map(|(number, coil)| format!("* p{number} to n{number}: {}", printable(coil))));
    lines.push(format!(
        ".subckt {name}{}",
        String::from_iter((1..=coils.len()).map(|number| format!(" p{number} n{number}")))
    ));
    lines.extend((0..coils.len()).flat_map(|coil| parts.chain(coil)));
    lines.extend(parts.couplings());
    lines.extend(parts.loads());
    Subcircuit { text: lines.join("\n") + "\n.ends\n", error_of_fit }
}
