//! `--spice`: the coils' impedances in some reports, as a subcircuit.

use cotree_circuit::subcircuit::{self, Impedances};
use cotree_model::Model;
use cotree_support::os::atomic::write_file;
use cotree_support::text::percent;
use cotree_support::{Error, Reporter, Result, refuse};
use serde::Deserialize;
use serde_json::Value;
use std::path::Path;

/// A larger error of the fit gets a warning.
const GOOD_FIT: f64 = 0.01;

/// Those keys of a report.
#[derive(Deserialize)]
struct Matrices {
    coils: Vec<String>,
    frequency: Option<f64>,
    inductance: Vec<Vec<f64>>,
    #[serde(default)]
    resistance: Vec<Vec<f64>>,
}

pub(crate) fn check(case: &Model) -> Result<()> {
    if case.coils.is_empty() || !case.outputs.inductance {
        refuse!("--spice needs the inductances of coils; give `assemble` --set outputs.inductance=true");
    }
    Ok(())
}

/// The points of a sweep must be one device at several frequencies.
pub(crate) fn check_sweep(cases: &[Model]) -> Result<()> {
    let wires = |case: &Model| {
        Vec::from_iter(case.circuit.iter().flat_map(|circuit| circuit.coils()).map(|coil| coil.resistance))
    };
    let differs_only_in_frequency = |pair: &[Model]| {
        let at_the_same = Model { analysis: pair[0].analysis.clone(), ..pair[1].clone() };
        pair[0].analysis != pair[1].analysis
            && pair[0].differs_only_in_currents_and_angle(&at_the_same)
            && pair[0].rotor == pair[1].rotor
            && wires(&pair[0]) == wires(&pair[1])
    };
    if !cases.windows(2).all(differs_only_in_frequency) {
        refuse!("--spice writes one device, so a sweep may change only `harmonic.frequency`");
    }
    Ok(())
}

/// The subcircuit is named as its file.
pub(crate) fn write(path: &Path, case: &Model, reports: &[&Value], reporter: &Reporter) -> Result<()> {
    let of_report = |report: &&Value| {
        Matrices::deserialize(*report).map_err(|_| Error::refused("--spice: the solution has no inductances"))
    };
    let all: Vec<Matrices> = reports.iter().map(of_report).collect::<Result<_>>()?;
    let coils = &all[0].coils;
    let of_wire = |coil: usize| {
        // The matrix of a harmonic case has that of a `wire` already.
        let counted = case.wires.get(&coils[coil]).filter(|_| case.analysis.is_harmonic());
        let whole = case.circuit.as_ref().map_or(0.0, |circuit| circuit.coils()[coil].resistance);
        whole - counted.map_or(0.0, |wire| wire.resistance())
    };
    let impedances = |matrices: &Matrices| {
        let mut resistances = matrices.resistance.clone();
        resistances.resize(coils.len(), vec![0.0; coils.len()]);
        resistances.iter_mut().enumerate().for_each(|(coil, row)| row[coil] += of_wire(coil));
        Impedances {
            frequency: matrices.frequency.unwrap_or(0.0),
            resistances,
            inductances: matrices.inductance.clone(),
        }
    };
    let name = path.file_stem().map_or("coils".into(), |stem| stem.to_string_lossy());
    let written = subcircuit::write(&name, coils, &Vec::from_iter(all.iter().map(impedances)));
    if written.error_of_fit > GOOD_FIT {
        let share = percent(written.error_of_fit);
        reporter.warn_in_passing(&format!(
            "the subcircuit misses a resistance or a reactance by {share} %; lower --accuracy"
        ));
    }
    write_file(path, |out| out.write_all(written.text.as_bytes()))
}
