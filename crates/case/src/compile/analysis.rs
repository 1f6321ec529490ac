//! `[harmonic]`, `[transient]` and `[periodic]`

use super::compiler::Compiler;
use crate::keys::Periodic;
use cotree_model::{Analysis, Model};
use cotree_support::Result;

/// Each time keeps a field, in memory and in the solution's file.
const MOST_TIMES: usize = 10_000;
/// In seconds. Within these, no product in the solver overflows.
const VALID_TIMES: std::ops::RangeInclusive<f64> = 1e-15..=1e12;
/// In hertz, likewise.
const VALID_FREQUENCIES: std::ops::RangeInclusive<f64> = 1e-12..=1e12;
/// In S/m, likewise. Copper has 6e7.
const VALID_CONDUCTIVITIES: std::ops::RangeInclusive<f64> = 1e-12..=1e15;

fn check_times(case: &Compiler<'_>, times: &[f64]) -> Result<()> {
    let path = ["transient", "times"];
    case.require(
        times.len() <= MOST_TIMES,
        &path,
        format_args!("these are more times than the limit of {MOST_TIMES}"),
    )?;
    for (number, &time) in times.iter().enumerate() {
        let path = ["transient", "times", &number.to_string()];
        case.require(time >= 0.0, &path, "a time must not be negative; all is at rest before 0")?;
        case.require(time == 0.0 || VALID_TIMES.contains(&time), &path, "a time must be from 1e-15 to 1e12 seconds")?;
        if let Some(earlier) = times[..number].last() {
            case.require(time > *earlier, &path, format_args!("the times must rise, but {time} follows {earlier}"))?;
        }
    }
    case.require(times.last().is_some_and(|&last| last > 0.0), &path, "give at least one time after 0, in seconds")
}

fn periodic(case: &Compiler<'_>, Periodic { frequency, points }: Periodic) -> Result<Analysis> {
    /// About as many as the time steps that a smooth wave needs anyway.
    const USUAL_POINTS: usize = 24;
    const FEWEST_POINTS: usize = 4;
    let points = points.unwrap_or(USUAL_POINTS);
    let is_valid = VALID_FREQUENCIES.contains(&frequency);
    case.require(is_valid, &["periodic", "frequency"], "the frequency must be from 1e-12 to 1e12 Hz")?;
    // Every second point checks the means.
    case.require(
        points % 2 == 0 && (FEWEST_POINTS..=MOST_TIMES).contains(&points),
        &["periodic", "points"],
        format_args!("the points must be an even number from {FEWEST_POINTS} to {MOST_TIMES}"),
    )?;
    let times = (1..=points).map(|point| point as f64 / points as f64 / frequency).collect();
    Ok(Analysis::Transient { times, is_periodic: true })
}

pub(crate) fn compile(case: &Compiler<'_>) -> Result<Analysis> {
    match (case.keys.harmonic, &case.keys.transient, case.keys.periodic) {
        (None, None, None) => Ok(Analysis::Static),
        (Some(harmonic), None, None) => {
            let frequency = harmonic.frequency;
            let path = ["harmonic", "frequency"];
            case.require(frequency >= 0.0, &path, "the frequency must not be negative")?;
            let is_valid = frequency == 0.0 || VALID_FREQUENCIES.contains(&frequency);
            case.require(is_valid, &path, "the frequency must be 0, or from 1e-12 to 1e12 Hz")?;
            Ok(Analysis::Harmonic { frequency })
        }
        (None, Some(transient), None) => {
            check_times(case, &transient.times)?;
            Ok(Analysis::Transient { times: transient.times.clone(), is_periodic: false })
        }
        (None, None, Some(keys)) => periodic(case, keys),
        (_, _, periodic) => Err(case.refusal(
            &[if periodic.is_some() { "periodic" } else { "transient" }],
            "give only one of `[harmonic]`, `[transient]` and `[periodic]`",
        )),
    }
}

/// Refuses materials and outputs that the analysis cannot take.
pub(crate) fn check_fits(case: &Compiler<'_>, model: &Model) -> Result<()> {
    for (name, region) in &model.regions {
        let conductivity = region.conductivity;
        let is_valid = conductivity == 0.0 || VALID_CONDUCTIVITIES.contains(&conductivity) || !model.analysis.varies();
        case.require(
            is_valid,
            &["regions", name, "conductivity"],
            "the conductivity must be 0, or from 1e-12 to 1e15 S/m",
        )?;

        let advice = "steel that saturates does not answer a sine with a sine; use `[periodic]` or `[transient]`, or give it a `mu_r`";
        let key = if region.bh_table.is_empty() { "material" } else { "bh_curve" };
        case.require(
            region.law.nonlinear().is_none() || !model.analysis.is_harmonic(),
            &["regions", name, key],
            advice,
        )?;
    }
    let has_magnets = !model.analysis.is_harmonic() || model.outputs.demagnetisation.is_empty();
    case.require(
        has_magnets,
        &["outputs", "demagnetisation"],
        "`[harmonic]` has no permanent magnets; use `[periodic]`",
    )?;
    let advice = "a transient has no one inductance; read `flux_linkage`, or use `[harmonic]`";
    case.require(!(model.outputs.inductance && model.analysis.is_transient()), &["outputs", "inductance"], advice)
}
