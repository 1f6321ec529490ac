//! One self-contained page: the field, the results and the convergence.

use super::Report;
use super::chart::{Chart, Series};
use crate::formats::solution::Statistics;
use crate::mesh::Mesh;
use crate::support::escape::xml;
use std::io::{self, Write};

const STYLE: &str = "body{font:15px/1.45 sans-serif;max-width:1020px;margin:2em auto;padding:0 1em;color:#222;background:#fff}\
svg{max-width:100%;height:auto}table{border-collapse:collapse}\
th,td{padding:2px 2em 2px 0;text-align:left;vertical-align:top;border-bottom:1px solid #ddd}\
.warning{background:#fff3cd;padding:.5em 1em}";

fn history(title: &str, labels: [&str; 2], name: &str, first: usize, values: impl Iterator<Item = f64>) -> String {
    let points: Vec<[f64; 2]> =
        (first..).zip(values).filter(|point| point.1 > 0.0).map(|(step, value)| [step as f64, value]).collect();
    if points.len() < 2 {
        return String::new();
    }
    let series = vec![Series { name: name.into(), points, joined: true, colour: 0 }];
    Chart { title: title.into(), labels: labels.map(String::from), logarithmic: [false, true], series }.to_svg()
}

fn table(out: &mut dyn Write, title: &str, rows: impl Iterator<Item = (String, String)>) -> io::Result<()> {
    let rows: String =
        rows.map(|(label, value)| format!("<tr><th>{}</th><td>{}</td></tr>\n", xml(&label), xml(&value))).collect();
    writeln!(out, "<h2>{title}</h2>\n<table>\n{rows}</table>")
}

pub fn write(
    out: &mut dyn Write,
    mesh: &Mesh,
    report: &Report,
    statistics: &Statistics,
    slices: &str,
) -> io::Result<()> {
    writeln!(out, "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">")?;
    writeln!(out, "<meta name=\"viewport\" content=\"width=device-width\">\n<title>cotree report</title>")?;
    writeln!(out, "<style>{STYLE}</style>\n</head>\n<body>\n<h1>cotree report</h1>")?;
    report
        .warnings
        .iter()
        .try_for_each(|warning| writeln!(out, "<p class=\"warning\">Warning: {}</p>", xml(warning)))?;
    writeln!(out, "<h2>Flux density</h2>\n{slices}")?;
    table(out, "Results", report.rows(mesh.case.keys.geometry.unit).into_iter())?;
    table(
        out,
        "Patches by region",
        mesh.regions.iter().map(|region| (region.name.clone(), region.members.len().to_string())),
    )?;
    let residuals = statistics.residuals.iter().flatten().copied();
    let linear =
        history("Conjugate gradients", ["iteration, over all solves", "relative residual"], "residual", 0, residuals);
    let newton = history(
        "Newton's method",
        ["step", "relative size of the step"],
        "step",
        1,
        statistics.newton_steps.iter().copied(),
    );
    let charts = if linear.is_empty() && newton.is_empty() {
        "<p>The solve needed no iteration.</p>".to_owned()
    } else {
        linear + &newton
    };
    writeln!(out, "<h2>Convergence</h2>\n{charts}\n</body>\n</html>")
}
