//! Writes the report: as [rows](crate::rows) for people, as JSON, and as CSV.

use crate::entry::{Entry, write_rows};
use crate::rows::{answer_rows, solver_rows};
use crate::scalars::{scalars, setting_entries};
use cotree_results::Report;
use cotree_results::answers::{Answer, Number, Step};
use cotree_results::field::amplitude;
use cotree_results::report::Probe;
use cotree_support::Vec3;
use cotree_support::escape::write_csv;
use cotree_support::text::exact;
use std::io::{self, Write};

const LINE_COLUMNS: [&str; 12] = [
    "line",
    "distance_m",
    "x_m",
    "y_m",
    "z_m",
    "bx_T",
    "by_T",
    "bz_T",
    "b_T",
    "hx_A_per_m",
    "hy_A_per_m",
    "hz_A_per_m",
];

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub enum Format {
    /// For people, with units
    Text,
    /// One object, in SI units
    Json,
    /// A header and one row, or one for each time, in SI units
    Csv,
}

pub fn write_json(out: &mut dyn Write, value: &impl serde::Serialize) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *out, value)?;
    writeln!(out)
}

fn push_components(columns: &mut Vec<Entry>, key: &str, vector: Vec3) {
    for (direction, axis) in ["x", "y", "z"].into_iter().enumerate() {
        columns.push(Entry::new(format!("{key}.{axis}"), exact(vector[direction])));
    }
}

/// The cells under [`LINE_COLUMNS`].
fn line_row(name: &str, distance: f64, probe: &Probe) -> Vec<String> {
    let Probe { point, b, h, .. } = *probe;
    let numbers = [
        distance,
        point[0],
        point[1],
        point[2],
        b[0],
        b[1],
        b[2],
        amplitude([b].into_iter().chain(probe.b_imag)),
        h[0],
        h[1],
        h[2],
    ];
    let mut row = vec![name.to_owned()];
    row.extend(numbers.map(exact));
    row
}

/// The settings, the scalars, each component of the other results, and then their uncertainties.
pub fn columns(report: &Report, has_uncertainties: bool) -> Vec<Entry> {
    /// The order of the columns, by the first word of their names.
    const ORDER: [&str; 25] = [
        "probes",
        "sections",
        "forces",
        "torques",
        "losses",
        "flux_linkage",
        "flux_linkage_imag",
        "inductance",
        "resistance",
        "peaks",
        "circles",
        "series",
        "volumes",
        "masses",
        "coupling",
        "lines",
        "values",
        "currents",
        "currents_imag",
        "currents_rms",
        "voltages",
        "voltages_imag",
        "voltages_mean",
        "core_losses",
        "demagnetisation",
    ];

    let mut columns = setting_entries(report);
    columns.extend(scalars(report).map(|scalar| Entry::new(scalar.key, scalar.value.to_string())));
    let mut uncertainties = Vec::new();
    for key in ORDER.into_iter().chain(["energy"]) {
        for answer in report.answers.iter().filter(|answer| answer.path.0[0] == Step::Key(key)) {
            let Some(column) = &answer.column else { continue };
            match answer.value {
                _ if key == "energy" => {}
                Number::Scalar(value) if !value.is_finite() => columns.push(Entry::new(column, "")),
                Number::Scalar(value) => columns.push(Entry::new(column, exact(value))),
                Number::Vector(vector) => push_components(&mut columns, column, vector),
            }
            uncertainties
                .push(Entry::new(format!("uncertainty.{column}"), answer.uncertainty.map(exact).unwrap_or_default()));
        }
    }
    columns.push(Entry::new("warnings", report.warnings.len().to_string()));
    columns.extend(uncertainties.into_iter().filter(|_| has_uncertainties));
    columns
}

/// Of a periodic state. Each row has them after the results of its own time.
fn columns_of_means(report: &Report) -> Vec<Entry> {
    let is_of_the_period = |answer: &&Answer| {
        report.periods.is_some() && answer.label.is_some() && answer.path.0[0] != Step::Key("series")
    };
    let mut columns = Vec::new();
    for answer in report.answers.iter().filter(is_of_the_period) {
        let column = format!("period.{}", answer.path);
        match answer.value {
            Number::Scalar(value) => {
                columns.push(Entry::new(&column, if value.is_finite() { exact(value) } else { String::new() }))
            }
            Number::Vector(vector) => push_components(&mut columns, &column, vector),
        }
        columns.extend(
            answer.uncertainty.map(|uncertainty| Entry::new(format!("uncertainty.{column}"), exact(uncertainty))),
        );
    }
    columns
}

/// Text has the solver's counts only `with_counts`.
pub fn write(report: &Report, out: &mut dyn Write, format: Format, with_counts: bool) -> io::Result<()> {
    match format {
        Format::Text => {
            let counts = if with_counts { solver_rows(report) } else { Vec::new() };
            write_rows(out, &[answer_rows(report), counts].concat())
        }
        Format::Json => write_json(out, report),
        Format::Csv => {
            let mut lines = Vec::new();
            let means = columns_of_means(report);
            for report in report.at_each_time() {
                let mut columns = columns(report, !report.uncertainty.is_null());
                columns.extend(means.iter().cloned());
                if let Some(count) = columns.iter_mut().find(|column| column.label == "warnings") {
                    count.text = report.warnings.len().to_string();
                }
                if lines.is_empty() {
                    lines.push(columns.iter().map(|column| column.label.clone()).collect());
                }
                lines.push(columns.into_iter().map(|column| column.text).collect());
            }
            write_csv(out, lines)
        }
    }
}

/// Each point of each line and circle, with the curve's name and the distance along it.
fn stations(report: &Report) -> Vec<(&str, f64, &Probe)> {
    let mut stations = Vec::new();
    for line in &report.lines {
        stations.extend(
            line.points.iter().map(|probe| (line.name.as_str(), (probe.point - line.points[0].point).norm(), probe)),
        );
    }
    for circle in &report.circles {
        let count = circle.points.len() as f64;
        let center = circle.points.iter().map(|probe| probe.point).sum::<Vec3>() / count;
        let arc = |step: usize| (circle.points[0].point - center).norm() * std::f64::consts::TAU * step as f64 / count;
        stations.extend(circle.points.iter().enumerate().map(|(step, probe)| (circle.name.as_str(), arc(step), probe)));
    }
    stations
}

/// The columns that a point has if the sources vary in time. Outside the conductors, `J` is zero.
fn varying_columns(report: &Report, probe: &Probe) -> Vec<Entry> {
    let mut vectors = Vec::new();
    if report.losses.is_some() {
        vectors.push(("j", "A_per_m2", probe.j));
    }
    if report.frequency.is_some() {
        vectors.extend([
            ("b", "imag_T", probe.b_imag),
            ("h", "imag_A_per_m", probe.h_imag),
            ("j", "imag_A_per_m2", probe.j_imag),
        ]);
    }
    let mut columns = Vec::from_iter(report.time.map(|time| Entry::new("time_s", exact(time))));
    for (symbol, unit, vector) in vectors {
        for (axis, component) in ["x", "y", "z"].into_iter().zip(vector.unwrap_or(Vec3::ZERO).0) {
            columns.push(Entry::new(format!("{symbol}{axis}_{unit}"), exact(component)));
        }
    }
    columns
}

/// CSV with one row for each point of each line and circle, at each time.
pub fn write_lines(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let mut header = LINE_COLUMNS.map(String::from).to_vec();
    let mut rows = Vec::new();
    for report in report.at_each_time() {
        let on_lines = (0..report.lines.len()).flat_map(|line| report.b_along("lines", line));
        let on_circles = (0..report.circles.len()).flat_map(|circle| report.b_along("circles", circle));
        let mut answers = on_lines.chain(on_circles);
        for (name, distance, probe) in stations(report) {
            let mut more = varying_columns(report, probe);
            more.extend(
                answers
                    .next()
                    .and_then(|answer| answer.uncertainty)
                    .map(|uncertainty| Entry::new("b_uncertainty_T", exact(uncertainty))),
            );
            if rows.is_empty() {
                header.extend(more.iter().map(|column| column.label.clone()));
            }
            let mut row = line_row(name, distance, probe);
            row.extend(more.into_iter().map(|column| column.text));
            rows.push(row);
        }
    }
    write_csv(out, std::iter::once(header).chain(rows))
}

#[cfg(test)]
mod tests {
    use super::*;
    use cotree_results::answers::{Answer, Path};
    use cotree_results::report::Line;
    use serde_json::Value;

    fn written(report: &Report, format: Format) -> String {
        let mut bytes = Vec::new();
        write(report, &mut bytes, format, true).unwrap();
        String::from_utf8(bytes).unwrap()
    }

    #[test]
    fn csv_has_every_number_of_the_json_report_in_its_order() {
        let report = Report { condition: Some(2.5), error_b: Some(0.125), subdomains: 3, ..Report::default() };
        let Value::Object(json) = serde_json::to_value(&report).unwrap() else { panic!() };
        let mut numbers: Vec<(String, String)> = json
            .into_iter()
            .filter(|(_, value)| value.is_number())
            .map(|(key, value)| (key, value.to_string()))
            .collect();
        numbers.push(("warnings".into(), "0".into()));
        let (keys, values): (Vec<String>, Vec<String>) = numbers.into_iter().unzip();
        assert_eq!(written(&report, Format::Csv), format!("{}\n{}\n", keys.join(","), values.join(",")));
    }

    #[test]
    fn people_see_answers_first_and_then_counts_but_not_what_is_usual() {
        let energy =
            Answer::new(Path(vec![Step::Key("energy")]), Number::Scalar(1.0 / 3.0), "J").labelled("energy".into());
        let report = Report { patches: 8, subdomains: 3, ranks: 1, answers: vec![energy], ..Report::default() };
        let text = written(&report, Format::Text);
        let words = text.split_whitespace().collect::<Vec<_>>().join(" ");
        assert!(words.starts_with("energy 0.333333 J uncertainty not estimated"), "{text}");
        assert!(words.contains("patches 8 subdomains 3 degree 0 volume 0 m^3"), "{text}");
        assert!(!words.contains("ranks") && !words.contains("condition"), "{text}");
    }

    #[test]
    fn a_line_gives_the_distance_from_its_start_and_the_size_of_b() {
        let probe = |point: [f64; 3]| Probe { point: Vec3(point), b: Vec3([0.0, 5.0, 12.0]), ..Probe::default() };
        let line = Line {
            name: "path".into(),
            points: vec![probe([1.0, 1.0, 1.0]), probe([4.0, 5.0, 1.0])],
            ..Line::default()
        };
        let mut bytes = Vec::new();
        write_lines(&Report { lines: vec![line], ..Report::default() }, &mut bytes).unwrap();
        let text = String::from_utf8(bytes).unwrap();
        assert_eq!(text.lines().last(), Some("path,5.0,4.0,5.0,1.0,0.0,5.0,12.0,13.0,0.0,0.0,0.0"));
    }
}
