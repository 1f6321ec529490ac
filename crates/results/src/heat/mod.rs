//! The losses that are worked out from the field over a period, and are no part of the solve: in cores, and in the strands of wires.
//!
//! | Module | Job |
//! |---|---|
//! | [`course`], [`cycle`] | The field at one point over a period |
//! | [`core`] | The core loss of regions |
//! | [`strands`] | Skin and proximity effect in wires |
//! | [`resistance`] | Both as resistances of the coils |
//! | [`turning`] | The core loss over a sweep of a rotor's angle |

mod core;
mod course;
mod cycle;
mod resistance;
mod strands;
pub mod turning;

use crate::answers::Step::{Key, Name};
use crate::answers::{Answer, Path};
use crate::field::AtPoint;
use crate::{Field, Report};
use cotree_fem::Problem;
use cotree_fem::solution::{Snapshot, Solution, Waypoint};
use cotree_model::coil::in_series;
use cotree_support::text::percent;
use cotree_support::{PatchId, Reporter, Result, refuse};
use course::{Course, Node};
use cycle::Cycle;
use resistance::AddedHeat;
use strands::Strands;

/// A smaller share of a loss needs no warning.
const ROUGH: f64 = 0.01;

/// Of a loss, and the same from every second time. The error falls at least with the square of the steps, where a wave is smooth.
fn error_in_time([whole, of_fewer_times]: [f64; 2]) -> f64 {
    0.5 * (whole - of_fewer_times).abs()
}

fn warn_of_few_times(answer: &Answer, reporter: &Reporter) {
    if answer.floor > ROUGH * answer.value.size() {
        let (name, share) = (answer.name(), percent(answer.floor / answer.value.size()));
        reporter.warn(format!(
            "the times of the period give `{name}` only to {share} %; raise `periodic.points`, and give any jump of a current a time to rise"
        ));
    }
}

/// The fields of one period, each with its problem.
type Instants<'a> = Vec<(Problem<'a>, &'a Snapshot)>;

/// Nothing, if the solution does not repeat.
fn period_of<'a>(problem: &Problem<'a>, solution: &'a Solution) -> Result<Option<(Cycle, Instants<'a>)>> {
    if let (Some(frequency), Some(varying)) = (problem.model.analysis.frequency(), &solution.varying) {
        let part = |place: usize| Ok((solution.problem_at(problem, place)?, &varying.snapshots[place]));
        return Ok(
            Some((Cycle::Sine { frequency }, (0..2).map(part).collect::<Result<_>>()?)).filter(|_| frequency > 0.0)
        );
    }
    let Some(means) = &solution.means else { return Ok(None) };
    if means.course.is_empty() {
        refuse!(
            "the case was solved without a `core_loss` or a `wire`, so the course of its field was not kept; solve it again"
        );
    }
    let node =
        |(place, waypoint): (usize, &Waypoint)| Node { time: waypoint.time, place, is_a_kink: waypoint.is_a_kink };
    let course = Course::new(&Vec::from_iter(means.course.iter().enumerate().map(node)));
    let instant = |waypoint: &'a Waypoint| Ok((waypoint.problem(problem)?, &waypoint.snapshot));
    Ok(Some((Cycle::Sampled(course), means.course.iter().map(instant).collect::<Result<_>>()?)))
}

/// Adds the eddy currents' heat to the `losses` of a coil. Returns that of the skin effect, and that of the proximity effect.
fn add_winding(report: &mut Report, winding: &Strands<'_>, cycle: &Cycle, reporter: &Reporter) -> [f64; 2] {
    winding.warn_of_thick_strands(cycle, reporter);
    let [skin, proximity] = [winding.skin_loss(cycle), winding.proximity_loss(cycle)];
    let watts = skin + proximity;
    let of_fewer_times =
        cycle.halved().map_or(watts, |halved| winding.skin_loss(&halved) + winding.proximity_loss(&halved));
    let name = &winding.coil.name;
    *report.losses.get_or_insert_default().entry(name.clone()).or_default() += watts;
    let path = Path(vec![Key("losses"), Name(name.clone())]);
    if let Some(answer) = resistance::add_to_answer(&mut report.answers, &path, watts) {
        answer.floor += error_in_time([watts, of_fewer_times]);
        warn_of_few_times(answer, reporter);
    }
    [skin, proximity]
}

/// The solve has not seen these losses, so a current that it has found lacks their part.
fn warn_of_driven_coils(report: &Report, problem: &Problem<'_>, added: f64, reporter: &Reporter) {
    let all: f64 = report.losses.iter().flatten().chain(&report.core_losses).map(|(_, watts)| watts).sum();
    if problem.model.drives_a_coil() && added > ROUGH * all {
        reporter.warn(format!(
            "the losses in cores and strands, {} % of all, do not act back on the currents; that matters if they are a large part of a source's volt-amperes, or damp a resonance",
            percent(added / all)
        ));
    }
}

/// In W/m³ of the whole region. Nothing, if no region has a core loss.
pub(crate) fn core_loss_density<'a>(problem: &'a Problem<'a>, solution: &'a Solution) -> Result<Option<AtPoint<'a>>> {
    if core::lossy_regions(problem).is_empty() || problem.manufactured {
        return Ok(None);
    }
    let Some((cycle, instants)) = period_of(problem, solution)? else { return Ok(None) };
    let fields = Vec::from_iter(instants.into_iter().map(|(_, snapshot)| Field::new(problem, &snapshot.potential)));
    Ok(Some(Box::new(move |patch: PatchId, parameters: [f64; 3]| {
        let region = problem.entry_of(problem.mesh.patches[patch].region)?;
        let core = core::Core { region, law: region.core_loss.as_ref()?, cycle: &cycle, halved: None };
        Some(core.heat(1.0, fields.iter().map(|field| field.b_within(patch, parameters))).whole)
    })))
}

pub(crate) fn add_to(
    report: &mut Report,
    problem: &Problem<'_>,
    solution: &Solution,
    reporter: &Reporter,
) -> Result<()> {
    if !problem.model.has_core_or_wire_losses() || problem.manufactured {
        return Ok(());
    }
    let Some((cycle, instants)) = period_of(problem, solution)? else { return Ok(()) };
    let snapshots = Vec::from_iter(instants.iter().map(|&(_, snapshot)| snapshot));
    let in_cores = core::add_to(report, problem, &snapshots, &cycle, reporter)?;
    let mut heat = AddedHeat { in_cores, in_strands: Vec::new() };
    let mut added = in_cores;
    for copies in in_series(&problem.coils) {
        let has_a_wire = problem.model.wires.contains_key(&problem.coils[copies.start].name);
        let winding = has_a_wire.then(|| Strands::new(problem, copies, &instants, reporter)).transpose()?;
        let [skin, proximity] = winding.map_or([0.0; 2], |winding| add_winding(report, &winding, &cycle, reporter));
        heat.in_strands.push(proximity);
        added += skin + proximity;
    }
    warn_of_driven_coils(report, problem, added, reporter);
    if problem.model.analysis.is_harmonic() {
        resistance::add_to(report, [&instants[0].0, &instants[1].0], &heat, reporter);
    }
    Ok(())
}
