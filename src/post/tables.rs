//! The report for people, as JSON, and as CSV.

use super::Report;
use crate::Vec3;
use crate::case::keys::Unit;
use crate::support::escape::{printable, write_csv};
use crate::support::text::{exact, rounded, triple};
use serde_json::Value;
use std::io::{self, Write};

const DIGITS: usize = 6;

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub enum Format {
    /// For people, with units
    Text,
    /// One object, in SI units
    Json,
    /// A header and one row, in SI units
    Csv,
}

fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

pub fn write_json(out: &mut dyn Write, value: &impl serde::Serialize) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *out, value)?;
    writeln!(out)
}

impl Report {
    /// The report's keys that hold one number.
    fn scalars(&self) -> Vec<(String, Value)> {
        let Ok(Value::Object(all)) = serde_json::to_value(self) else { return Vec::new() };
        all.into_iter().filter(|entry| entry.1.is_number()).collect()
    }

    fn inductances(&self) -> impl Iterator<Item = (&String, &String, f64)> {
        let rows = self.coils.iter().zip(&self.inductance);
        rows.flat_map(|(first, row)| self.coils.iter().zip(row).map(move |(second, &value)| (first, second, value)))
    }

    /// Labels, and values with their units.
    pub fn rows(&self, unit: Unit) -> Vec<(String, String)> {
        let mut rows: Vec<(String, String)> =
            self.settings.iter().map(|(key, value)| (key.clone(), plain(value))).collect();
        for (key, value) in self.scalars() {
            let unit = match (key.as_str(), value.as_u64()) {
                ("newton_steps" | "adaptive_constraints", Some(0)) | ("ranks" | "symmetry_factor", Some(1)) => continue,
                ("volume", _) => " m^3",
                ("energy", _) => " J",
                ("error_b", _) => " T m^1.5",
                _ => "",
            };
            let number = value
                .as_f64()
                .filter(|_| value.is_f64())
                .map_or_else(|| plain(&value), |number| rounded(number, DIGITS));
            rows.push((key, number + unit));
        }
        let vector = |vector: Vec3, unit: &str| format!("{} {unit}", triple(vector, DIGITS));
        for probe in &self.probes {
            let place = vector(probe.point / unit.metres(), unit.symbol());
            rows.extend([
                (format!("B at {place}"), vector(probe.b, "T")),
                (format!("H at {place}"), vector(probe.h, "A/m")),
            ]);
        }
        for line in &self.lines {
            let largest = line.points.iter().map(|probe| probe.b.norm()).fold(0.0, f64::max);
            rows.push((
                format!("line {}", line.name),
                format!("{} points, |B| up to {} T", line.points.len(), rounded(largest, DIGITS)),
            ));
        }
        for section in &self.sections {
            let [flux, mean] = [section.flux, section.mean_b].map(|value| rounded(value, DIGITS));
            rows.push((format!("flux through {}", section.name), format!("{flux} Wb, mean B {mean} T")));
        }
        for ((name, &force), &torque) in self.forces.iter().zip(self.torques.values()) {
            rows.extend([
                (format!("force on {name}"), vector(force, "N")),
                (format!("torque on {name}"), vector(torque, "N m")),
            ]);
        }
        rows.extend(
            self.coils
                .iter()
                .zip(&self.flux_linkage)
                .map(|(name, &value)| (format!("flux linkage of {name}"), rounded(value, DIGITS) + " Wb")),
        );
        let kind = if self.inductance_kind == Some("differential") { "differential " } else { "" };
        rows.extend(self.inductances().map(|(first, second, value)| {
            (format!("{kind}inductance {first}, {second}"), rounded(value, DIGITS) + " H")
        }));
        rows.extend(
            self.corrections
                .iter()
                .filter(|own| *own.1 > 1e-9)
                .map(|(source, &size)| (format!("correction of {source}"), rounded(100.0 * size, 2) + " %")),
        );
        rows.extend(self.warnings.iter().map(|warning| ("warning".to_owned(), warning.clone())));
        rows
    }

    /// The settings, the scalars, and each component of the other results.
    fn columns(&self) -> Vec<(String, String)> {
        let settings = self.settings.iter().map(|(key, value)| (key.clone(), value.clone()));
        let mut columns: Vec<(String, String)> =
            settings.chain(self.scalars()).map(|(key, value)| (key, plain(&value))).collect();
        let components = |name: String, vector: Vec3| {
            ["x", "y", "z"].into_iter().zip(vector.0).map(move |(axis, value)| (format!("{name}.{axis}"), value))
        };
        let mut numbers = Vec::new();
        for (number, probe) in self.probes.iter().enumerate() {
            numbers.extend(
                components(format!("probes.{number}.b"), probe.b)
                    .chain(components(format!("probes.{number}.h"), probe.h)),
            );
        }
        for section in &self.sections {
            numbers.extend(
                [("flux", section.flux), ("mean_b", section.mean_b)]
                    .map(|(key, value)| (format!("sections.{}.{key}", section.name), value)),
            );
        }
        for (key, vectors) in [("forces", &self.forces), ("torques", &self.torques)] {
            numbers.extend(vectors.iter().flat_map(|(name, &vector)| components(format!("{key}.{name}"), vector)));
        }
        numbers.extend(
            self.coils.iter().zip(&self.flux_linkage).map(|(name, &value)| (format!("flux_linkage.{name}"), value)),
        );
        numbers
            .extend(self.inductances().map(|(first, second, value)| (format!("inductance.{first}.{second}"), value)));
        columns.extend(numbers.into_iter().map(|(key, value)| (key, exact(value))));
        columns.push(("warnings".into(), self.warnings.len().to_string()));
        columns
    }

    pub fn write(&self, out: &mut dyn Write, format: Format, unit: Unit) -> io::Result<()> {
        match format {
            Format::Json => write_json(out, self),
            Format::Csv => {
                let (header, row) = self.columns().into_iter().unzip();
                write_csv(out, [header, row])
            }
            Format::Text => {
                let rows = self.rows(unit);
                let width = rows.iter().map(|row| row.0.chars().count()).max().unwrap_or(0).min(200);
                rows.iter()
                    .try_for_each(|(label, value)| writeln!(out, "{:width$}  {}", printable(label), printable(value)))
            }
        }
    }

    /// One row for each point of each line.
    pub fn write_lines(&self, out: &mut dyn Write) -> io::Result<()> {
        let header = [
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
        let rows = self.lines.iter().flat_map(|line| {
            line.points.iter().map(|probe| {
                let distance = (probe.point - line.points[0].point).norm();
                let numbers = [&[distance][..], &probe.point.0, &probe.b.0, &[probe.b.norm()], &probe.h.0].concat();
                [line.name.clone()].into_iter().chain(numbers.into_iter().map(exact)).collect()
            })
        });
        write_csv(out, [header.map(String::from).to_vec()].into_iter().chain(rows))
    }
}
