//! The harmonic problem `(K + j ω M) u = f`, by solves with the real matrix `P = K + ω M`.
//!
//! `P` is positive definite, so the tearing and its solver are those of a static problem. And it is close to the complex
//! matrix: each eigenvalue of `P⁻¹ (K + j ω M)` is
//!
//! ```text
//! (k + j m) / (k + m)        with k, m ≥ 0
//! ```
//!
//! and lies on the straight line from 1 to j. On that line, a Krylov method gains the factor `√2 − 1` in each step,
//! whatever the mesh, the frequency and the materials.
//!
//! The method here keeps a real subspace `V`, and in each step
//!
//! 1. solves the small complex system `Vᵀ (K + j ω M) V y = Vᵀ f`, and takes `u = V y`;
//! 2. adds `P⁻¹ r` to `V`, where `r` is in turn the real and the imaginary part of the residual.
//!
//! For one real load, both parts give the same direction, so a step costs only one real solve. That solve may be inexact,
//! since the next residual shows what it has missed. Each part is held to its own size, so the small imaginary part at a
//! low frequency is as accurate as the real one. The coils' impedances use the same subspace again.

use crate::discretisation::{Discretisation, Equations, PatchValues, scale_values};
use cotree_fem::solution::Snapshot;
use cotree_linalg::dense::solve_complex;
use cotree_support::{Error, Result};
use faer::{Mat, c64};
use std::ops::Range;

/// Four times as many as 1e-16 should take.
const MOST_STEPS: usize = 160;
/// A direction with less than this share of the solution's energy is rounding.
const ROUNDING: f64 = 1e-26;
/// On thin elements, rounding reaches up to the first of these shares. So a part that is far smaller than the other is solved only until its
/// error is below that, and below the second share of its own energy.
const NEAR_ROUNDING: [f64; 2] = [1e-21, 1e-10];

pub(super) const REAL: usize = 0;
pub(super) const IMAGINARY: usize = 1;

/// The real and the imaginary part.
pub(super) type Phasor<T> = [T; 2];

pub(super) fn part_of(number: c64, part: usize) -> f64 {
    [number.re, number.im][part]
}

/// `uᵀ P v`, from `uᵀ (K + j ω M) v`.
fn under_p(coupling: c64) -> f64 {
    coupling.re + coupling.im
}

/// A real vector `v`, with its products.
struct Direction {
    values: PatchValues,
    /// `K v`
    stiffness: PatchValues,
    /// `ω M v`
    mass: PatchValues,
}

impl Direction {
    fn new(equations: &Equations<'_>, values: PatchValues) -> Self {
        Self { stiffness: equations.stiffness_product(&values), mass: equations.shifted_mass_product(&values), values }
    }

    /// `uᵀ (K + j ω M) v`
    fn coupling(&self, equations: &Equations<'_>, other: &PatchValues) -> c64 {
        c64::new(equations.dot(other, &self.stiffness), equations.dot(other, &self.mass))
    }

    fn scale(&mut self, factor: f64) {
        for vectors in [&mut self.values, &mut self.stiffness, &mut self.mass] {
            scale_values(vectors, factor);
        }
    }
}

/// The relative error of one part. A step shows the error that there was before it.
#[derive(Clone, Copy)]
struct PartError {
    left: f64,
    /// What the last step for this part showed.
    shown: f64,
    /// The factor on the error in each step, for either part.
    rate: f64,
}

impl PartError {
    const UNKNOWN: Self = Self { left: 1.0, shown: 1.0, rate: 1.0 };
    /// What the theory promises. A quicker fall is not relied on.
    const FASTEST_RATE: f64 = std::f64::consts::SQRT_2 - 1.0;

    /// The parts take turns, so two steps lie between two showings. The first is of no field at all, and gives no rate.
    fn after_showing(self, shown: f64) -> Self {
        let has_a_rate = 0.0 < self.shown && self.shown < 1.0;
        let rate = if has_a_rate { (shown / self.shown).sqrt().clamp(Self::FASTEST_RATE, 1.0) } else { 1.0 };
        Self { left: shown * rate, shown, rate }
    }

    fn after_other_step(self) -> Self {
        Self { left: self.left * self.rate, ..self }
    }
}

/// What drives a field.
pub(super) struct Excitation {
    loads: Phasor<PatchValues>,
    /// The factor on the Dirichlet values.
    boundary: f64,
}

impl Excitation {
    /// All sources, with these currents in the coils.
    pub(super) fn of_all(equations: &Equations<'_>, currents: &Phasor<Vec<f64>>) -> Self {
        Self { loads: [equations.load(&currents[REAL]), equations.coil_load(&currents[IMAGINARY])], boundary: 1.0 }
    }

    /// In each of some coils.
    pub(super) fn of_one_ampere(equations: &Equations<'_>, coils: Range<usize>) -> Self {
        Self { loads: [equations.unit_load(coils), equations.partition.zeros()], boundary: 0.0 }
    }
}

/// With `dA/dt = j ω A`.
pub(super) fn snapshots(equations: &Equations<'_>, [real, imaginary]: &Phasor<PatchValues>) -> Phasor<Snapshot> {
    let omega = equations.shift.rate;
    let mut rates = [imaginary.clone(), real.clone()];
    scale_values(&mut rates[REAL], -omega);
    scale_values(&mut rates[IMAGINARY], omega);
    [equations.snapshot(real, &rates[REAL]), equations.snapshot(imaginary, &rates[IMAGINARY])]
}

pub(super) struct Subspace<'e, 'a> {
    pub discretisation: &'e mut Discretisation<'a>,
    /// The first holds the Dirichlet values, and its coefficient is given. The others are `V`.
    directions: Vec<Direction>,
    /// `K + j ω M` between each two directions.
    couplings: Mat<c64>,
    inner_tolerance: f64,
}

impl<'e, 'a> Subspace<'e, 'a> {
    pub(super) fn new(discretisation: &'e mut Discretisation<'a>, inner_tolerance: f64) -> Self {
        let equations = &discretisation.equations;
        let boundary = Direction::new(equations, equations.boundary_change(&equations.partition.zeros()));
        let mut subspace = Self { discretisation, directions: Vec::new(), couplings: Mat::new(), inner_tolerance };
        subspace.add(boundary);
        subspace
    }

    fn add(&mut self, direction: Direction) {
        self.directions.push(direction);
        let last = self.directions.len() - 1;
        self.couplings.resize_with(last + 1, last + 1, |_, _| c64::ZERO);
        for (place, earlier) in self.directions.iter().enumerate() {
            let coupling = self.directions[last].coupling(&self.discretisation.equations, &earlier.values);
            self.couplings[(last, place)] = coupling;
            self.couplings[(place, last)] = coupling;
        }
    }

    /// `vᵀ f`
    fn work(&self, excitation: &Excitation, direction: &Direction) -> c64 {
        let [real, imaginary] =
            excitation.loads.each_ref().map(|loads| self.discretisation.equations.dot(loads, &direction.values));
        c64::new(real, imaginary)
    }

    /// The coefficient of each direction, from the work of the load on each.
    fn coefficients(&self, excitation: &Excitation, works: &[c64]) -> Vec<c64> {
        // The first row and column belong to the Dirichlet values, and move to the right side.
        let count = self.directions.len() - 1;
        let load = Vec::from_iter((1..=count).map(|row| works[row] - self.couplings[(row, 0)] * excitation.boundary));
        let solution = solve_complex(self.couplings.submatrix(1, 1, count, count), &load);
        std::iter::once(c64::from(excitation.boundary)).chain(solution).collect()
    }

    /// One part of `f − (K + j ω M) u`.
    fn residual(&self, excitation: &Excitation, coefficients: &[c64], part: usize) -> PatchValues {
        let mut terms = vec![(1.0, &excitation.loads[part])];
        for (direction, &coefficient) in self.directions.iter().zip(coefficients) {
            terms.push((-part_of(coefficient, part), &direction.stiffness));
            terms.push((-part_of(coefficient * c64::I, part), &direction.mass));
        }
        self.discretisation.partition.combination(&terms)
    }

    /// `xᵀ P x`, for one part `x` of `u`.
    fn energy(&self, coefficients: &[c64], part: usize) -> f64 {
        let mut energy = 0.0;
        for (row, &first) in coefficients.iter().enumerate() {
            for (column, &second) in coefficients.iter().enumerate() {
                energy += part_of(first, part) * under_p(self.couplings[(row, column)]) * part_of(second, part);
            }
        }
        energy
    }

    /// Adds the direction that one part of the residual gives. Returns the relative error that this shows.
    fn widen(&mut self, excitation: &Excitation, coefficients: &[c64], part: usize) -> Result<f64> {
        let residual = self.residual(excitation, coefficients, part);
        let values = self.discretisation.solve_homogeneous(residual, self.inner_tolerance)?;
        let mut direction = Direction::new(&self.discretisation.equations, values);
        let error_energy = under_p(direction.coupling(&self.discretisation.equations, &direction.values));

        let energies = [REAL, IMAGINARY].map(|part| self.energy(coefficients, part));
        let whole = energies[REAL] + energies[IMAGINARY];
        if error_energy <= f64::min(NEAR_ROUNDING[0] * whole, NEAR_ROUNDING[1] * energies[part]).max(ROUNDING * whole) {
            return Ok(0.0);
        }
        direction.scale(error_energy.sqrt().recip());
        self.add(direction);
        Ok((error_energy / energies[part].max(error_energy)).sqrt())
    }

    /// Widens the subspace until it holds each part of the field to its tolerance. Returns the larger relative error.
    pub(super) fn capture(&mut self, excitation: &Excitation, tolerances: Phasor<f64>) -> Result<f64> {
        let bar = self.discretisation.reporter.convergence("eddy currents", tolerances[REAL]);
        let mut works = Vec::new();
        let mut errors = [PartError::UNKNOWN; 2];
        for step in 0..MOST_STEPS {
            let error = errors[REAL].left.max(errors[IMAGINARY].left);
            bar.show(error);
            if errors[REAL].left <= tolerances[REAL] && errors[IMAGINARY].left <= tolerances[IMAGINARY] {
                return Ok(error);
            }
            works.extend(self.directions[works.len()..].iter().map(|direction| self.work(excitation, direction)));
            let part = step % 2;
            let shown = self.widen(excitation, &self.coefficients(excitation, &works), part)?;
            errors[part] = errors[part].after_showing(shown);
            errors[1 - part] = errors[1 - part].after_other_step();
            self.discretisation.reporter.detail(format!("harmonic step {}: error {shown:.2e}", step + 1));
        }
        Err(Error::solve_failed(format!(
            "no convergence: the error of the eddy currents is {:.2e} after {MOST_STEPS} steps; raise --tol",
            errors[REAL].left.max(errors[IMAGINARY].left)
        )))
    }

    /// The best within the subspace as it stands.
    pub(super) fn field_of(&self, excitation: &Excitation) -> Phasor<PatchValues> {
        let works: Vec<c64> = self.directions.iter().map(|direction| self.work(excitation, direction)).collect();
        let coefficients = self.coefficients(excitation, &works);
        [REAL, IMAGINARY].map(|part| self.combination(&coefficients, part))
    }

    fn combination(&self, coefficients: &[c64], part: usize) -> PatchValues {
        let terms = coefficients.iter().zip(&self.directions);
        let terms = terms.map(|(&coefficient, direction)| (part_of(coefficient, part), &direction.values));
        self.discretisation.partition.combination(&Vec::from_iter(terms))
    }
}
