//! The harmonic problem `(K + j ω M) u = f + C i`, and the coils' impedances. All its fields come from one [`subspace`].

mod circuit;
mod subspace;

use super::solved_fields::SolvedFields;
use crate::discretisation::{Discretisation, Equations, PatchValues, add_values, scale_values};
use crate::settings::Settings;
use cotree_fem::solution::Varying;
use cotree_model::Instant;
use cotree_support::Result;
use faer::c64;
use subspace::{Excitation, IMAGINARY, Phasor, REAL, Subspace, part_of, snapshots};

/// The tolerance of each solve. A tighter one saves no steps.
const INNER_TOLERANCE: f64 = 1e-1;

/// Corrects `φ` so that the current of one part has no divergence: `x −= P⁻¹ (0, Gᵀ ω M x)`.
///
/// Where eddy currents are weak, `φ` holds too little of the energy for the steps to care for it.
fn remove_divergence(discretisation: &mut Discretisation<'_>, part: &mut PatchValues, tolerance: f64) -> Result<()> {
    /// What is corrected is a small share of the current already.
    const TIGHTEST: f64 = 1e-6;
    let partition = discretisation.partition;
    let mut divergence = partition.zeros();
    add_values(&mut divergence, 1.0, &discretisation.equations.shifted_mass_product(part));
    for (patch, load) in divergence.entries_mut() {
        load[..partition.edge_count(patch)].fill(0.0);
    }
    add_values(part, -1.0, &discretisation.solve_homogeneous(divergence, tolerance.max(TIGHTEST))?);
    Ok(())
}

/// Whether some conductor holds so little of one part's energy that its current may be less accurate than the field.
fn has_weak_currents(equations: &Equations<'_>, part: &PatchValues) -> bool {
    /// The error of its current can be that of the field over the root of its share.
    const LEAST_SHARE: f64 = 1e-3;
    let by_region = equations.shifted_mass_by_region(part);
    let whole = by_region.iter().sum::<f64>() + equations.dot(part, &equations.stiffness_product(part));
    by_region.iter().any(|&energy| energy > 0.0 && energy < LEAST_SHARE * whole)
}

/// `u / divisor`
fn divided(field: &Phasor<PatchValues>, divisor: c64) -> Phasor<PatchValues> {
    let factor = divisor.inv();
    [REAL, IMAGINARY].map(|part| {
        let mut quotient = field[REAL].clone();
        scale_values(&mut quotient, part_of(factor, part));
        add_values(&mut quotient, part_of(factor * c64::I, part), &field[IMAGINARY]);
        quotient
    })
}

/// Adds one row of `Z = j ω λ / I = R + j ω L`, from the field of one ampere in a coil.
fn add_impedances(discretisation: &mut Discretisation<'_>, response: &Phasor<PatchValues>, varying: &mut Varying) {
    let [real, imaginary] = snapshots(&discretisation.equations, response);
    let omega = discretisation.equations.shift.rate;
    varying.resistance.push(imaginary.flux_linkage.iter().map(|linkage| 0.0 - omega * linkage).collect());
    discretisation.statistics.inductance.push(real.flux_linkage.clone());
    if discretisation.partition.problem.has_only_wound_currents() {
        varying.responses.push(real);
    }
}

pub(crate) fn solve(discretisation: &mut Discretisation<'_>, settings: &Settings<'_>) -> Result<SolvedFields> {
    let problem = discretisation.partition.problem;
    let tolerance = settings.tolerance;
    let mut currents = [problem.model.currents_at(Instant::Real)?, problem.model.currents_at(Instant::Imaginary)?];
    let mut subspace = Subspace::new(discretisation, settings.inexact_tolerance(INNER_TOLERANCE));
    subspace.discretisation.statistics.residual =
        subspace.capture(&Excitation::of_all(&subspace.discretisation.equations, &currents), [tolerance; 2])?;
    let circuit = problem
        .network()?
        .map(|network| circuit::solve(&mut subspace, &network, &mut currents, settings))
        .transpose()?;

    let with_impedances = 0..if problem.model.outputs.inductance { problem.coils.len() } else { 0 };
    let amplitudes =
        Vec::from_iter(currents[REAL].iter().zip(&currents[IMAGINARY]).map(|(real, &imaginary)| real.hypot(imaginary)));
    let sole_source =
        with_impedances.clone().find(|&coil| subspace.discretisation.equations.is_sole_source(coil, &amplitudes));
    let one_ampere = |subspace: &Subspace<'_, '_>, coil: usize| {
        Excitation::of_one_ampere(&subspace.discretisation.equations, coil..coil + 1)
    };
    // In a subspace that holds the fields of two coils, the error of their impedance is the product of the errors of those fields.
    // So the imaginary parts need only the root of the tolerance, unless their eddy currents are integrated for the inductances.
    let of_imaginary_parts = if problem.can_integrate_linkages() { tolerance } else { tolerance.sqrt() };
    for coil in with_impedances.clone().filter(|&coil| Some(coil) != sole_source) {
        subspace.capture(&one_ampere(&subspace, coil), [tolerance, of_imaginary_parts])?;
    }

    let mut field = subspace.field_of(&Excitation::of_all(&subspace.discretisation.equations, &currents));
    for part in &mut field {
        if has_weak_currents(&subspace.discretisation.equations, part) {
            remove_divergence(subspace.discretisation, part, tolerance)?;
        }
    }
    let mut varying =
        Varying { snapshots: snapshots(&subspace.discretisation.equations, &field).into(), ..Varying::default() };
    for coil in with_impedances {
        let response = if Some(coil) == sole_source {
            divided(&field, c64::new(currents[REAL][coil], currents[IMAGINARY][coil]))
        } else {
            subspace.field_of(&one_ampere(&subspace, coil))
        };
        add_impedances(subspace.discretisation, &response, &mut varying);
    }
    Ok(SolvedFields::of_varying(discretisation, varying, circuit))
}
