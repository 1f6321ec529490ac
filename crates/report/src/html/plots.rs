//! The page's charts: the field along lines and circles, answers over time, the working points of steel, and the solver's convergence.

use crate::chart::{Axis, Chart, Series, Style};
use crate::curves::{Curves, Plotted, Sample};
use crate::prefixes::prefixed;
use cotree_fem::solution::Statistics;
use cotree_model::Model;
use cotree_model::material::bh_curve::BhCurve;
use cotree_results::answers::{AXES, Remark};
use cotree_results::circles::Harmonic;
use cotree_results::peaks::{self, Peak};
use cotree_results::report::{Circle, Probe};
use cotree_results::{Field, Report};
use cotree_support::{PatchId, Vec3};
use indexmap::IndexMap;

/// A chart has fewer pixels than this along its axis.
const MOST_POINTS: usize = 1000;

/// One point of a line or circle.
struct Station {
    place: f64,
    components: Vec3,
    uncertainty: Option<f64>,
}

/// A component that is zero throughout is left out.
fn chart_of_b(title: String, x_label: &str, names: [&str; 3], stations: Vec<Station>) -> String {
    /// As a share of the largest `|B|`.
    const VISIBLE: f64 = 1e-3;
    let shown = || stations.iter().step_by(stations.len().div_ceil(MOST_POINTS).max(1));
    let largest = shown().map(|station| station.components.norm()).fold(0.0, f64::max);
    let is_visible = |&axis: &usize| shown().any(|station| station.components[axis].abs() > VISIBLE * largest);
    let series = |axis: usize| {
        let points = shown().map(|station| [station.place, station.components[axis]]).collect();
        let errors = shown().filter_map(|station| station.uncertainty).collect();
        Series { errors, ..Series::new(names[axis], points, Style::Line, axis) }
    };
    let series: Vec<Series> = (0..3).filter(is_visible).map(series).collect();
    if series.is_empty() {
        return String::new();
    }
    Chart { title, x: Axis::linear(x_label), y: Axis::linear("B"), series }.in_unit("T").to_svg()
}

/// A line or a circle.
struct ProbedCurve<'a> {
    title: String,
    x_label: &'a str,
    names: [&'a str; 3],
    probes: &'a [Probe],
    /// From the number of a point and the field there, its place along the curve and the components that are shown.
    station: &'a dyn Fn(usize, Vec3) -> (f64, Vec3),
}

impl ProbedCurve<'_> {
    /// Points on edges, where the field may be infinite, are left out.
    fn to_svg(&self, report: &Report, key: &'static str, number: usize) -> String {
        let answers = self.probes.iter().zip(report.b_along(key, number)).enumerate();
        let finite = Vec::from_iter(answers.filter(|(_, (_, b))| b.remark != Some(Remark::Infinite)));
        let station = |step: usize, b: Vec3, uncertainty: Option<f64>| {
            let (place, components) = (self.station)(step, b);
            Station { place, components, uncertainty }
        };
        let real = finite.iter().map(|&(step, (probe, b))| station(step, probe.b, b.uncertainty));
        let imaginary = finite.iter().filter_map(|&(step, (probe, _))| Some(station(step, probe.b_imag?, None)));
        chart_of_b(self.title.clone(), self.x_label, self.names, real.collect())
            + &chart_of_b(format!("{}, imaginary part", self.title), self.x_label, self.names, imaginary.collect())
    }
}

/// The integrated ones but the main one, in units of 10⁻⁴ of that.
fn multipoles(circle: &Circle) -> String {
    const HIGHEST_ORDER: usize = 20;
    let parts = |harmonic: &Harmonic| [harmonic.normal, harmonic.skew];
    let size = |harmonic: &&Harmonic| harmonic.normal.hypot(harmonic.skew);
    let shown = || circle.harmonics.iter().filter(|harmonic| (1..=HIGHEST_ORDER).contains(&harmonic.order));
    let Some(main) = shown().max_by(|a, b| size(a).total_cmp(&size(b))).filter(|main| size(main).is_normal()) else {
        return String::new();
    };
    let series = |(part, name): (usize, &str)| {
        let others = shown().filter(|harmonic| harmonic.order != main.order);
        let points = others.map(|harmonic| [harmonic.order as f64, 1e4 * parts(harmonic)[part] / size(&main)]);
        Series::new(name, points.collect(), Style::Stems, part)
    };
    let chart = Chart {
        title: format!("integrated multipoles on {}", circle.name),
        x: Axis::linear("order"),
        y: Axis::linear(format!("units of 1e-4 of order {}", main.order)),
        series: ["normal", "skew"].into_iter().enumerate().map(series).collect(),
    };
    chart.to_svg()
}

pub(crate) fn lines_and_circles(report: &Report, model: &Model) -> String {
    let mut charts = String::new();
    for (number, (line, given)) in report.lines.iter().zip(&model.outputs.lines).enumerate() {
        let run = given.to - given.from;
        // A line along an axis is plotted against that coordinate.
        let axis = (0..3).find(|&axis| run[axis].abs() == run.norm());
        let x_label = &format!("{} in {}", axis.map_or("distance", |axis| AXES[axis]), model.unit.symbol());
        let place = |point: Vec3| axis.map_or((point - given.from).norm(), |axis| point[axis]);
        let station = &|step: usize, b: Vec3| (place(line.points[step].point) / model.unit.metres(), b);
        let curve =
            ProbedCurve { title: format!("line {}", line.name), x_label, names: AXES, probes: &line.points, station };
        charts += &curve.to_svg(report, "lines", number);
    }
    for (number, (circle, given)) in report.circles.iter().zip(&model.outputs.circles).enumerate() {
        let angles: Vec<f64> = given.angles().collect();
        let curve = ProbedCurve {
            title: format!("circle {}", circle.name),
            x_label: "angle in degrees",
            names: ["radial", "tangential", "axial"],
            probes: &circle.points,
            station: &|step, b| (angles[step].to_degrees(), given.polar_components(b, angles[step])),
        };
        charts += &curve.to_svg(report, "circles", number);
        charts += &given.length.map_or(String::new(), |_| multipoles(circle));
    }
    charts
}

/// The answers of a transient.
pub(crate) fn over_time(report: &Report) -> String {
    let at_each_time: Vec<(f64, Vec<Plotted>)> =
        report.series.iter().map(|report| (report.time.unwrap_or(0.0), Plotted::all_of(report))).collect();
    let unit = prefixed("s", report.time.unwrap_or(0.0));
    let samples = at_each_time.iter().flat_map(|(time, answers)| {
        answers.iter().map(move |answer| Sample { x: time / unit.size, settings: String::new(), answer })
    });
    let x = Axis::linear(format!("time in {}", unit.symbol));
    Curves::of(&Vec::from_iter(samples)).into_iter().map(|curves| curves.into_svg(&x)).collect()
}

fn working_point(region: &str, curve: &BhCurve, peak: Peak) -> String {
    const STEPS: usize = 100;
    /// The curve is drawn this far beyond the highest point on it.
    const BEYOND: f64 = 1.1;
    /// `H` spans many decades. Its axis is logarithmic, so the curve starts a little above zero.
    const START: f64 = 0.05;

    let on_curve = |b: f64| [b * curve.at(b).reluctivity, b];
    let top = BEYOND * peak.peak_b.max(curve.table_end().b);
    let bottom = peak.mean_b.min(START * top);
    let points = (0..=STEPS).map(|step| on_curve(bottom + (top - bottom) * step as f64 / STEPS as f64));
    let series = vec![
        Series::new("BH curve", points.collect(), Style::Line, 0),
        Series::new("mean |B|", vec![on_curve(peak.mean_b)], Style::Rings, 2),
        Series::new("1 % lies above", vec![on_curve(peak.peak_b)], Style::Rings, 1),
    ];
    let x = Axis { label: "H in A/m".into(), is_logarithmic: true };
    Chart { title: format!("steel of {region}"), x, y: Axis::linear("B in T"), series }.to_svg()
}

/// One chart for each region of saturating steel that has a field.
pub(crate) fn working_points(field: &Field<'_>) -> String {
    let mut by_name: IndexMap<&str, (&BhCurve, Vec<PatchId>)> = IndexMap::new();
    for (id, region) in field.mesh.regions.entries() {
        let Some(curve) = field.problem.materials[id].curve() else { continue };
        by_name.entry(&region.name).or_insert((curve, Vec::new())).1.extend(&region.members);
    }
    let mut charts = String::new();
    for (name, (curve, patches)) in by_name {
        let peak = peaks::of(&[field], &patches);
        if peak.mean_b.is_normal() && peak.peak_b.is_normal() {
            charts += &working_point(name, curve, peak);
        }
    }
    charts
}

/// How something fell over the steps of an iteration.
struct Descent<'a> {
    title: &'a str,
    step_label: &'a str,
    value_label: &'a str,
    name: &'a str,
    first_step: usize,
    values: &'a [f64],
}

impl Descent<'_> {
    /// Nothing, if there is no line to draw.
    fn to_svg(&self) -> Option<String> {
        let mut points = Vec::new();
        for (step, &value) in (self.first_step..).zip(self.values) {
            // A logarithmic axis has no place for anything else.
            if value > 0.0 && value.is_finite() {
                points.push([step as f64, value]);
            }
        }
        if points.len() < 2 {
            return None;
        }
        let chart = Chart {
            title: self.title.into(),
            x: Axis { label: self.step_label.into(), is_logarithmic: false },
            y: Axis { label: self.value_label.into(), is_logarithmic: true },
            series: vec![Series::new(self.name, points, Style::Line, 0)],
        };
        Some(chart.to_svg())
    }
}

pub(crate) fn convergence(statistics: &Statistics) -> String {
    let linear = Descent {
        title: "Conjugate gradients",
        step_label: "iteration, over all solves",
        value_label: "relative residual",
        name: "residual",
        first_step: 0,
        values: &statistics.residuals.iter().flatten().copied().take(MOST_POINTS * 5).collect::<Vec<f64>>(),
    };
    let newton = Descent {
        title: "Newton's method",
        step_label: "step",
        value_label: "relative size of the step",
        name: "step",
        first_step: 1,
        values: &statistics.newton_steps,
    };
    [linear, newton].iter().filter_map(Descent::to_svg).collect()
}
