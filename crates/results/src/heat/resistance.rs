//! The losses of cores and strands as resistances of the coils, in a harmonic case. Their matrix `R` has `Iᴴ R I / 2` equal to the heat.
//!
//! The heat of a wire goes to its own coil. That of the cores is shared by the coils as they link the flux: `Rᵢⱼ ∝ Re(λᵢ λⱼ*)`. So is the
//! heat of a winding that carries next to no current, since others cause it.

use crate::answers::Number::Scalar;
use crate::answers::Step::{Index, Key, Name};
use crate::answers::{Answer, Path};
use crate::report::Report;
use cotree_fem::Problem;
use cotree_model::coil::in_series;
use cotree_support::Reporter;
use faer::{Mat, c64};

/// Of the largest ampere-turns. With less, a winding lies in the field of others.
const LEAST_SHARE_OF_DRIVE: f64 = 0.2;

/// In watts.
pub(super) struct AddedHeat {
    pub in_cores: f64,
    /// The proximity loss of each named coil.
    pub in_strands: Vec<f64>,
}

/// Adds to the value of an answer, if the report has it.
pub(super) fn add_to_answer<'a>(answers: &'a mut [Answer], path: &Path, more: f64) -> Option<&'a mut Answer> {
    let answer = answers.iter_mut().find(|answer| answer.path == *path)?;
    answer.value = Scalar(answer.value.components()[0] + more);
    answer.scale = answer.scale.max(answer.value.size());
    answer.gross = answer.gross.max(answer.value.size());
    Some(answer)
}

/// Beyond the resistances at DC.
fn matrix(report: &Report, problem: &Problem<'_>, currents: &[c64], heat: &AddedHeat, reporter: &Reporter) -> Mat<f64> {
    let count = currents.len();
    let coils = Vec::from_iter(in_series(&problem.coils).into_iter().map(|copies| &problem.coils[copies.start]));
    let drive = |coil: usize| coils[coil].turns * currents[coil].norm();
    let least = LEAST_SHARE_OF_DRIVE * (0..count).map(drive).fold(0.0, f64::max);
    let omega = std::f64::consts::TAU * report.frequency.unwrap_or(0.0);
    // A field from outside brings its own power.
    let is_of_the_coils = !problem.model.has_outer_field();
    let mut shared = heat.in_cores;
    let mut own = Vec::new();
    for (place, coil) in coils.iter().enumerate() {
        let skin = problem.model.wires.get(&coil.name).map_or(0.0, |wire| wire.skin_resistance(omega));
        let is_driving = is_of_the_coils && drive(place) > least;
        own.push(skin + if is_driving { 2.0 * heat.in_strands[place] / currents[place].norm_sqr() } else { 0.0 });
        let lacks_a_loss =
            problem.model.wires.contains_key(&coil.name) || (least == 0.0 && !report.core_losses.is_empty());
        if lacks_a_loss && !is_driving && !report.resistance.is_empty() {
            reporter.warn(format!(
                "coil `{}` drives little of this field, so its `resistance` lacks the losses that its own field would cause; for those, let it carry the only current",
                coil.name
            ));
        }
        shared += if is_driving { 0.0 } else { heat.in_strands[place] };
    }
    let imaginary = report.flux_linkage_imag.as_deref().unwrap_or_default();
    let overlap = |i: usize, j: usize| report.flux_linkage[i] * report.flux_linkage[j] + imaginary[i] * imaginary[j];
    let pairs = (0..count).flat_map(|i| (0..count).map(move |j| (i, j)));
    let of_overlaps: f64 = pairs.map(|(i, j)| overlap(i, j) * (currents[i].conj() * currents[j]).re).sum();
    let factor = if is_of_the_coils && of_overlaps > 0.0 { 2.0 * shared / of_overlaps } else { 0.0 };
    Mat::from_fn(count, count, |i, j| factor * overlap(i, j) + if i == j { own[i] } else { 0.0 })
}

/// Adds them to `resistance`, and to the voltages of the coils whose currents are given. `parts` are the problems of the two parts.
pub(super) fn add_to(report: &mut Report, parts: [&Problem<'_>; 2], heat: &AddedHeat, reporter: &Reporter) {
    let model = parts[0].model;
    let phasor = |first: usize| c64::new(parts[0].coils[first].current, parts[1].coils[first].current);
    let currents = Vec::from_iter(in_series(&parts[0].coils).into_iter().map(|copies| phasor(copies.start)));
    if report.flux_linkage.len() != currents.len() {
        return;
    }
    let added = matrix(report, parts[0], &currents, heat, reporter);
    for (i, row) in report.resistance.iter_mut().enumerate() {
        let at_dc = model.wires.get(&report.coils[i]).map_or(0.0, |wire| wire.resistance());
        for (j, entry) in row.iter_mut().enumerate() {
            let ohms = added[(i, j)] + if i == j { at_dc } else { 0.0 };
            *entry += ohms;
            add_to_answer(&mut report.answers, &Path(vec![Key("resistance"), Index(i), Index(j)]), ohms);
        }
    }
    let branches = model.circuit.iter().flat_map(|circuit| circuit.coils()).enumerate();
    for (i, branch) in branches.filter(|(_, branch)| branch.given_current().is_some()) {
        let volts: c64 = currents.iter().enumerate().map(|(j, current)| current * added[(i, j)]).sum();
        for (key, voltages, part) in
            [("voltages", &mut report.voltages, volts.re), ("voltages_imag", &mut report.voltages_imag, volts.im)]
        {
            voltages.entry(branch.name.clone()).and_modify(|voltage| *voltage += part);
            add_to_answer(&mut report.answers, &Path(vec![Key(key), Name(branch.name.clone())]), part);
        }
    }
}
