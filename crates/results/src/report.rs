//! The report: the values of a run's results, beside the sizes of its mesh and its solve.
//!
//! The fields' names are the keys of the JSON report, in its order. All is in SI units.

use crate::answers::{Answer, Remark, Step};
use crate::circles::Harmonic;
use crate::peaks::Peak;
use crate::probes::Reading;
use cotree_fem::Problem;
use cotree_fem::solution::Solution;
use cotree_mesh::graph::ControlGraph;
use cotree_model::coil::in_series;
use cotree_support::Vec3;
use indexmap::IndexMap;
use serde::{Serialize, Serializer};

#[derive(Clone, Debug, Default, Serialize)]
pub struct Probe {
    pub point: Vec3,
    pub b: Vec3,
    pub h: Vec3,
    /// Only in a conductor.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub j: Option<Vec3>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub b_imag: Option<Vec3>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub h_imag: Option<Vec3>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub j_imag: Option<Vec3>,
}

impl Probe {
    pub(crate) fn new(point: Vec3, Reading { b, h, current, .. }: Reading) -> Self {
        Self { point, b, h, j: current.map(|current| current.density), b_imag: None, h_imag: None, j_imag: None }
    }
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Line {
    pub name: String,
    /// `∫ B dl`
    pub b_integral: Vec3,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub b_integral_imag: Option<Vec3>,
    pub points: Vec<Probe>,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Circle {
    pub name: String,
    /// `∮ H · dl`, anticlockwise.
    pub h_integral: f64,
    pub harmonics: Vec<Harmonic>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub h_integral_imag: Option<f64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub harmonics_imag: Vec<Harmonic>,
    pub points: Vec<Probe>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Section {
    pub name: String,
    pub flux: f64,
    pub mean_b: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flux_imag: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mean_b_imag: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum InductanceKind {
    Linear,
    /// Steel saturates, so it is the change of linkage with current at this working point.
    Differential,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Report {
    /// The value of every `--set`.
    pub settings: IndexMap<String, serde_json::Value>,
    pub patches: usize,
    pub subdomains: usize,
    /// If they are the elements.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tetrahedra: Option<usize>,
    pub degree: usize,
    pub volume: f64,
    pub edges: usize,
    pub local_dofs: usize,
    pub remaining_dofs: u64,
    pub primal_dofs: u64,
    pub multipliers: u64,
    pub belts: u64,
    pub adaptive_constraints: u64,
    pub ranks: u64,
    pub iterations: usize,
    pub residual: f64,
    pub newton_steps: usize,
    /// If the sources vary in time: how many linear solves there were, and their iterations together.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub solves: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub total_iterations: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_steps: Option<u64>,
    /// How many it took to find a periodic state.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub periods: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub condition: Option<f64>,
    /// How many copies of the mesh make the whole device.
    pub symmetry_factor: usize,
    /// Of the rotor, in degrees.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub angle: Option<f64>,
    /// In hertz.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frequency: Option<f64>,
    /// Of the results, in seconds. Beside `series` it is the last.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time: Option<f64>,
    pub energy: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error_b: Option<f64>,
    /// Of each region, in the whole device.
    pub volumes: IndexMap<String, f64>,
    /// Of those that have a density.
    pub masses: IndexMap<String, f64>,
    pub probes: Vec<Probe>,
    pub lines: Vec<Line>,
    pub circles: Vec<Circle>,
    pub sections: Vec<Section>,
    pub peaks: IndexMap<String, Peak>,
    pub forces: IndexMap<String, Vec3>,
    pub torques: IndexMap<String, Vec3>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub losses: Option<IndexMap<String, f64>>,
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub core_losses: IndexMap<String, f64>,
    /// Of the regions whose core loss comes from a table.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub core_loss_fits: IndexMap<String, FitErrors>,
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub demagnetisation: IndexMap<String, Demagnetisation>,
    /// Of the coils and the elements of a circuit.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub currents: IndexMap<String, f64>,
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub currents_imag: IndexMap<String, f64>,
    /// Over a period.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub currents_rms: IndexMap<String, f64>,
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub voltages: IndexMap<String, f64>,
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub voltages_imag: IndexMap<String, f64>,
    /// Over a period, on resistors and capacitors.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub voltages_mean: IndexMap<String, f64>,
    /// The names that go with the entries of `flux_linkage`, and with the rows and columns of `inductance`.
    pub coils: Vec<String>,
    pub flux_linkage: Vec<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flux_linkage_imag: Option<Vec<f64>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub inductance: Vec<Vec<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inductance_kind: Option<InductanceKind>,
    /// `Lᵢⱼ / √(Lᵢᵢ Lⱼⱼ)`
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub coupling: Vec<Vec<f64>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub resistance: Vec<Vec<f64>>,
    /// Of `[outputs.values]`. One that is not finite is null.
    pub values: IndexMap<String, f64>,
    /// Of a transient: the results at each of its times.
    #[serde(skip_serializing_if = "Vec::is_empty", serialize_with = "results_only")]
    pub series: Vec<Report>,
    /// Per source, the relative size of the correction that made its load compatible.
    pub corrections: IndexMap<String, f64>,
    /// It mirrors the results, or is null if no other mesh was compared.
    pub uncertainty: serde_json::Value,
    /// By the path of a result.
    pub remarks: IndexMap<String, Remark>,
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub answers: Vec<Answer>,
    /// The share of an answer that the solve may be off by, which no comparison of meshes need show.
    #[serde(skip)]
    pub solver_error: f64,
    /// That of the mesh, which two levels may share.
    #[serde(skip)]
    pub shape_error: f64,
    /// Whether fronts of saturation run through a conductor. No mesh follows them, so the answers converge erratically.
    #[serde(skip)]
    pub has_fronts: bool,
    /// Whether there is iron, at whose edges the field is infinite. That bounds how fast the answers converge.
    #[serde(skip)]
    pub has_iron: bool,
    /// Whether the uncertainties come from a rule that is made for two meshes.
    #[serde(skip)]
    pub needs_no_rate: bool,
}

/// How far a fitted law is from the rows of its table, as shares.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct FitErrors {
    pub rms: f64,
    pub worst: f64,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Demagnetisation {
    /// The opposing field that 1 % of the volume exceeds, as a share of the intrinsic coercivity.
    pub worst: f64,
    /// Of the volume, that which is beyond the knee.
    pub share: f64,
}

/// The keys of each entry of `series`.
const RESULT_KEYS: [&str; 17] = [
    "time",
    "energy",
    "error_b",
    "probes",
    "lines",
    "circles",
    "sections",
    "peaks",
    "demagnetisation",
    "forces",
    "torques",
    "losses",
    "currents",
    "voltages",
    "coils",
    "flux_linkage",
    "values",
];

fn results_only<S: Serializer>(series: &[Report], serializer: S) -> std::result::Result<S::Ok, S::Error> {
    let of_time = |report: &Report| -> serde_json::Map<String, serde_json::Value> {
        let mut whole = report.to_json();
        RESULT_KEYS.into_iter().filter_map(|key| Some((key.to_owned(), whole.get_mut(key)?.take()))).collect()
    };
    serializer.collect_seq(series.iter().map(of_time))
}

/// A setting that reads as a number is one, so that a sweep can be plotted against it. Any other stays text.
pub fn setting_value(text: &str) -> serde_json::Value {
    match serde_json::from_str(text) {
        Ok(number @ serde_json::Value::Number(_)) => number,
        _ => text.into(),
    }
}

impl Report {
    pub(super) fn list_remarks(&mut self) {
        let is_listed = |answer: &&Answer| answer.label.is_some() || answer.remark == Some(Remark::Infinite);
        let remark = |answer: &Answer| Some((answer.path.to_string(), answer.remark?));
        self.remarks = self.answers.iter().filter(is_listed).filter_map(remark).collect();
    }

    /// The answers for `B` along one of the `lines` or `circles`.
    pub fn b_along(&self, curves: &'static str, curve: usize) -> impl Iterator<Item = &Answer> {
        self.answers.iter().filter(move |answer| {
            let steps = &answer.path.0;
            steps.starts_with(&[Step::Key(curves), Step::Index(curve), Step::Key("points")])
                && steps.ends_with(&[Step::Key("b")])
        })
    }

    /// Its column in CSV and its path in JSON. A point of a line or a circle also has that path with the curve's name in it.
    pub(crate) fn names_of(&self, answer: &Answer) -> Vec<String> {
        let mut names = Vec::from_iter(answer.column.clone());
        names.push(answer.path.to_string());
        let mut by_name = answer.path.clone();
        // An instant's path begins with `series` and its place.
        let first = if answer.instant().is_some() { 2 } else { 0 };
        let curve = match by_name.0[first..] {
            [Step::Key("lines"), Step::Index(line), Step::Key("points"), ..] => &self.lines[line].name,
            [Step::Key("circles"), Step::Index(circle), Step::Key("points"), ..] => &self.circles[circle].name,
            _ => return names,
        };
        by_name.0[first + 1] = Step::Name(curve.clone());
        names.push(by_name.to_string());
        names
    }

    /// The answer that has this column in CSV, or this path in JSON: `forces.plate`, `inductance.main.main` or `probes.0.b`.
    pub fn answer(&self, name: &str) -> Option<&Answer> {
        let by_column = self.answers.iter().find(|answer| answer.column.as_deref() == Some(name));
        by_column.or_else(|| self.answers.iter().find(|answer| answer.path.to_string() == name))
    }

    /// Those of a transient's times, or else itself.
    pub fn at_each_time(&self) -> &[Self] {
        if self.series.is_empty() { std::slice::from_ref(self) } else { &self.series }
    }

    pub fn to_json(&self) -> serde_json::Value {
        serde_json::to_value(self).expect("all keys of a report are text")
    }

    /// The sizes of the mesh and the solve.
    pub(crate) fn without_results(problem: &Problem<'_>, solution: &Solution) -> Self {
        let Problem { mesh, model, .. } = problem;
        let Solution { counts, statistics, varying, .. } = solution;
        let iterations = statistics.residuals.iter().map(|history| history.len().saturating_sub(1));
        let is_iterated = !statistics.newton_steps.is_empty() || varying.is_some();
        Self {
            settings: model.origin.settings().iter().map(|(key, text)| (key.clone(), setting_value(text))).collect(),
            patches: mesh.patches.len(),
            subdomains: mesh.subdomains.count(),
            tetrahedra: mesh.has_tetrahedra().then(|| mesh.subdomains.count()),
            degree: mesh.degree(),
            edges: ControlGraph::new(mesh).edge_count(),
            local_dofs: mesh.local_dofs(),
            remaining_dofs: counts.remaining_dofs,
            primal_dofs: counts.primal_dofs,
            multipliers: counts.multipliers,
            belts: counts.belts,
            adaptive_constraints: statistics.adaptive_constraints,
            ranks: statistics.ranks,
            iterations: statistics.iterations(),
            residual: statistics.residual,
            newton_steps: statistics.newton_steps.len(),
            solves: varying.as_ref().map(|_| statistics.residuals.len()),
            total_iterations: varying.as_ref().map(|_| iterations.sum()),
            time_steps: varying.as_ref().filter(|_| model.analysis.is_transient()).map(|varying| varying.time_steps),
            frequency: model.analysis.frequency().filter(|_| varying.is_some()),
            losses: varying.as_ref().map(|_| IndexMap::new()),
            // Most answers are at most quadratic in the field.
            solver_error: if is_iterated { 2.0 * statistics.residual } else { 0.0 }
                + varying.as_ref().map_or(0.0, |varying| varying.time_tolerance)
                + solution.circuit.as_ref().map_or(0.0, |circuit| 2.0 * circuit.inductance_error),
            shape_error: mesh.shape_error,
            has_iron: problem.has_iron(),
            condition: statistics.condition,
            symmetry_factor: problem.symmetry.images.len(),
            angle: model.rotor.map(|rotor| rotor.angle),
            coils: in_series(&problem.coils)
                .into_iter()
                .map(|copies| problem.coils[copies.start].name.clone())
                .collect(),
            corrections: solution.system.corrections.clone(),
            ..Self::default()
        }
    }
}
