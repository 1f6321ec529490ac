//! What was solved: the parts with their materials, the coils, the parameters and the files.

use super::markup::{entries, table_of_html};
use super::palette::{self, Colour};
use crate::entry::Entry;
use crate::rows::with_uncertainty;
use cotree_fem::Problem;
use cotree_model::coil::Wire;
use cotree_model::coil::{Coil, Path};
use cotree_model::formula::TIME;
use cotree_model::{Air, Analysis, Frame, Law, MU_0, Model, Region, Waveform};
use cotree_results::Report;
use cotree_results::answers::Number;
use cotree_support::Vec3;
use cotree_support::escape::xml;
use cotree_support::text::{percent, rounded, triple};

const DIGITS: usize = 4;

fn quantity(number: f64, unit: &str) -> String {
    with_uncertainty(Number::Scalar(rounded(number, DIGITS).parse().unwrap_or(number)), unit, None)
}

/// The case's own, or else the name of its file.
pub fn title(model: &Model) -> &str {
    let of_file = || model.caption.files.first().map(|file| file.strip_suffix(".toml").unwrap_or(file));
    model.caption.title.as_deref().or_else(of_file).unwrap_or("cotree report")
}

/// A few sentences on the kind of field, and on the `accuracy` that was asked for and whether it was reached.
pub fn summary(model: &Model, accuracy: Option<(f64, bool)>) -> String {
    let field = match model.analysis {
        Analysis::Static => "The static field",
        Analysis::Harmonic { .. } => "The alternating field",
        Analysis::Transient { is_periodic: true, .. } => "The field that repeats after each period",
        Analysis::Transient { .. } => "The field over time",
    };
    let meaning = "Each ± is the estimated error of the solution, in the unit before it. It leaves out any error in dimensions and materials.";
    let of_accuracy = match accuracy {
        Some((share, true)) => format!(" to an accuracy of {} %. {meaning}", percent(share)),
        Some((share, false)) => {
            format!(", short of the accuracy of {} % that was asked for. {meaning}", percent(share))
        }
        None => " on a mesh that was given.".to_owned(),
    };
    format!("{field}, solved by cotree {}{of_accuracy}", env!("CARGO_PKG_VERSION"))
}

fn material(region: &Region, model: &Model) -> String {
    let mu_r = region.law.initial_reluctivities().map(|reluctivity| 1.0 / (MU_0 * reluctivity));
    let mut facts = Vec::from_iter(region.grade.clone());
    facts.push(match region.law {
        Law::Linear { .. } => format!("mu_r {}", rounded(mu_r[0], DIGITS)),
        Law::Anisotropic { .. } => format!("mu_r {}", triple(Vec3(mu_r), DIGITS)),
        Law::Saturating(_) => format!("saturating steel, with mu_r {} at first", rounded(mu_r[0], DIGITS)),
        Law::Laminated(_) => "saturating steel".to_owned(),
    });
    facts.extend(region.stack.map(|stack| format!("stacking {} across {}", stack.fill, triple(stack.normal, DIGITS))));
    facts.extend(region.remanence.as_ref().map(|remanence| match remanence.nominal().constant() {
        Some(constant) => {
            let frame = if region.frame == Frame::Part { ", turning with each part" } else { "" };
            format!("remanence {} T{frame}", triple(constant.without_noise(1e-12), DIGITS))
        }
        None => "remanence by a formula".to_owned(),
    }));
    let conducts = region.conductivity > 0.0 && (model.analysis.varies() || model.circuit.is_some());
    facts.extend(conducts.then(|| format!("conductivity {} S/m", rounded(region.conductivity, DIGITS))));
    facts.extend(region.core_loss.as_ref().map(|_| "with a core loss".to_owned()));
    facts.extend(region.is_insulated.then(|| "insulated".to_owned()));
    facts.extend(region.current_density.as_ref().map(|_| "with a current density".to_owned()));
    facts.join(", ")
}

fn with_swatch(name: &str, [red, green, blue]: Colour) -> String {
    format!(r#"<span class="swatch" style="background:rgb({red},{green},{blue})"></span>{}"#, xml(name))
}

fn parts(problem: &Problem<'_>, report: Option<&Report>) -> String {
    let has_masses = report.is_some_and(|report| !report.masses.is_empty());
    let row = |(name, colour): (&str, Colour)| {
        let id = problem.mesh.regions.ids_where(|region| region.name == name).next();
        let entry = id.and_then(|id| problem.entry_of(id)).filter(|_| !problem.manufactured);
        let mut cells =
            vec![with_swatch(name, colour), xml(&material(entry.unwrap_or(&Region::default()), problem.model))];
        let cell = |number: Option<&f64>, unit: &str| number.map_or(String::new(), |&number| quantity(number, unit));
        cells.extend(report.map(|report| cell(report.volumes.get(name), "m^3")));
        cells.extend(report.filter(|_| has_masses).map(|report| cell(report.masses.get(name), "kg")));
        cells
    };
    let headings =
        &["Part", "Material", "Volume", "Mass"][..2 + usize::from(report.is_some()) + usize::from(has_masses)];
    table_of_html(headings, &Vec::from_iter(palette::of_regions(problem).into_iter().map(row)))
}

fn drive(coil: &Coil, model: &Model) -> String {
    let source = |waveform: &Waveform, unit: &str| {
        waveform.formula().map_or_else(|| quantity(waveform.nominal(), unit), |formula| format!("{formula} {unit}"))
    };
    let Some(circuit) = &model.circuit else { return source(&coil.waveform, "A") };
    let Some(branch) = circuit.coils().iter().find(|branch| branch.name == coil.name) else { return String::new() };
    let drive = match (branch.given_current(), branch.given_voltage()) {
        (Some(current), _) => source(current, "A"),
        (None, Some(voltage)) => source(voltage, "V"),
        (None, None) => {
            format!("the circuit, from node {} to {}", circuit.nodes[branch.nodes[0]], circuit.nodes[branch.nodes[1]])
        }
    };
    if branch.resistance > 0.0 { format!("{drive}, with {}", quantity(branch.resistance, "ohm")) } else { drive }
}

fn coils(problem: &Problem<'_>) -> String {
    let row = |(name, colour): (&str, Colour)| {
        let copies = Vec::from_iter(problem.model.coils.iter().filter(|coil| coil.name == name));
        let coil = copies[0];
        let shape = match &coil.path {
            Path::Wound(winding) if winding.half_straight == [0.0; 2] => "circular".to_owned(),
            Path::Wound(_) => "racetrack".to_owned(),
            Path::Polygon(_) => "along a path".to_owned(),
            Path::Toroid(_) => "toroidal".to_owned(),
            path => format!("in {}", path.regions().iter().map(ToString::to_string).collect::<Vec<_>>().join(", ")),
        };
        let in_series = if copies.len() > 1 { format!(", {} in series", copies.len()) } else { String::new() };
        let turns = if coil.path.solid().is_some() {
            "one for each solid piece".to_owned()
        } else {
            rounded(coil.turns, DIGITS)
        };
        let of_wire =
            |wire: &Wire| format!(", of {} x {} mm of wire", wire.strands, rounded(1e3 * wire.diameter, DIGITS));
        let turns = turns + &problem.model.wires.get(name).map_or(String::new(), of_wire);
        let heading = if coil.path.regions().is_empty() { with_swatch(name, colour) } else { xml(name) };
        vec![heading, xml(&(shape + &in_series)), turns, xml(&drive(coil, problem.model))]
    };
    table_of_html(
        &["Coil", "Shape", "Turns", "Driven by"],
        &Vec::from_iter(palette::of_coils(problem).into_iter().map(row)),
    )
}

fn circumstances(model: &Model) -> Vec<Entry> {
    let parameter = |(name, &number): (&String, &f64)| {
        let unit = model.caption.units.get(name).map_or(String::new(), |unit| format!(" {unit}"));
        format!("{name} = {}{unit}", rounded(number, DIGITS))
    };
    let is_the_users = |(name, _): &(&String, &f64)| !(model.analysis.is_transient() && *name == TIME);
    let air = model.geometry.air().map(|air| if air == Air::Open { "open" } else { "within walls" });
    let rows = [
        ("Parameters", Vec::from_iter(model.parameters.iter().filter(is_the_users).map(parameter)).join(", ")),
        (
            "Applied field",
            model.nominal_applied_field().map_or(String::new(), |b| with_uncertainty(Number::Vector(b), "T", None)),
        ),
        ("Rotor", model.rotor.map_or(String::new(), |rotor| format!("at {} degrees", rounded(rotor.angle, DIGITS)))),
        ("Air", air.unwrap_or("").to_owned()),
        ("Mirrors", model.symmetry.mirrors.join(", ")),
        ("Files", model.caption.files.join(", ")),
    ];
    rows.into_iter().filter(|(_, text)| !text.is_empty()).map(|(label, text)| Entry::new(label, text)).collect()
}

/// As HTML. The `report` has the volumes and the masses.
pub(super) fn tables(problem: &Problem<'_>, report: Option<&Report>) -> String {
    parts(problem, report) + &coils(problem) + &entries(&circumstances(problem.model))
}
