//! The results of a run, in SI units. The field names are the keys of the JSON report.

use super::{Field, forces, integrals, sections};
use crate::formats::solution::SolutionHead;
use crate::mesh::graph::ControlGraph;
use crate::support::notes::{self, timed};
use crate::{Error, Result, Vec3, refuse};
use indexmap::IndexMap;
use rayon::prelude::*;
use serde::Serialize;

#[derive(Serialize)]
pub struct Probe {
    pub point: Vec3,
    pub b: Vec3,
    pub h: Vec3,
}

#[derive(Serialize)]
pub struct Line {
    pub name: String,
    pub points: Vec<Probe>,
}

#[derive(Serialize)]
pub struct Section {
    pub name: String,
    pub flux: f64,
    pub mean_b: f64,
}

#[derive(Serialize)]
pub struct Report {
    pub settings: IndexMap<String, serde_json::Value>,
    pub patches: usize,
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
    #[serde(skip_serializing_if = "Option::is_none")]
    pub condition: Option<f64>,
    /// How many copies of the mesh make the whole device.
    pub symmetry_factor: usize,
    pub energy: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error_b: Option<f64>,
    pub probes: Vec<Probe>,
    pub lines: Vec<Line>,
    pub sections: Vec<Section>,
    pub forces: IndexMap<String, Vec3>,
    pub torques: IndexMap<String, Vec3>,
    pub coils: Vec<String>,
    pub flux_linkage: Vec<f64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub inductance: Vec<Vec<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inductance_kind: Option<&'static str>,
    pub corrections: IndexMap<String, f64>,
    pub warnings: Vec<String>,
}

/// The point is in the case's unit.
fn probe(field: &Field<'_>, point: Vec3, warn: bool) -> Result<Probe> {
    let (mesh, point) = (field.mesh, point * field.problem.case.unit());
    let Some(sample) = field.sample(point)? else {
        refuse!("the probe at {} lies outside the mesh", mesh.position(point))
    };
    let own = mesh.patches[sample.patch].region;
    if let Some(other) = sample
        .beyond
        .filter(|&other| warn && ![own, other].iter().all(|&region| field.problem.materials[region].is_air()))
    {
        let [own, other] = [own, other].map(|region| &mesh.regions[region].name);
        notes::warn(format!(
            "the probe at {} lies between `{own}` and `{other}`, where the field jumps; its values are those in `{own}`",
            mesh.position(point)
        ));
    }
    Ok(Probe { point, b: sample.b, h: sample.h })
}

impl Report {
    /// `probes` come after those of the case.
    pub fn new(field: &Field<'_>, head: &SolutionHead, probes: &[Vec3]) -> Result<Self> {
        let (problem, mesh, statistics) = (field.problem, field.mesh, &head.statistics);
        let (outputs, copies) = (&problem.case.keys.outputs, problem.symmetry.images.len());
        let whole = |values: &Vec<f64>| values.iter().map(|value| value * copies as f64).collect();
        let setting = |(key, text): &(String, String)| {
            let number = serde_json::from_str(text).ok().filter(serde_json::Value::is_number);
            (key.clone(), number.unwrap_or_else(|| text.as_str().into()))
        };
        let line = |line: &crate::case::keys::Line| {
            let points =
                line.positions().collect::<Vec<Vec3>>().into_par_iter().map(|point| probe(field, point, false));
            Ok(Line { name: line.name.clone(), points: points.collect::<Result<_>>()? })
        };
        let section = |section: &crate::case::keys::Section| {
            sections::flux(field, section).map(|(flux, area)| Section {
                name: section.name.clone(),
                flux,
                mean_b: flux / area,
            })
        };
        let wrenches: Vec<[Vec3; 2]> = timed("forces", || {
            outputs.forces.iter().map(|name| forces::force_and_torque(field, name)).collect::<Result<_>>()
        })?;
        let [forces, torques] =
            [0, 1].map(|k| outputs.forces.iter().cloned().zip(wrenches.iter().map(|wrench| wrench[k])).collect());
        let integrals = timed("integrals", || integrals::integrate(field))?;
        if !integrals.energy.is_finite() {
            return Err(Error::solve_failed("the field overflows; check the size of the sources and materials"));
        }
        Ok(Self {
            settings: problem.case.document.settings.iter().map(setting).collect(),
            patches: mesh.patches.len(),
            degree: mesh.degree(),
            volume: integrals.volume,
            edges: ControlGraph::new(mesh).edge_count(),
            local_dofs: mesh.local_dofs(),
            remaining_dofs: head.counts.remaining_dofs,
            primal_dofs: head.counts.primal_dofs,
            multipliers: head.counts.multipliers,
            belts: head.counts.belts,
            adaptive_constraints: statistics.adaptive_constraints,
            ranks: statistics.ranks,
            iterations: statistics.iterations(),
            residual: statistics.residual,
            newton_steps: statistics.newton_steps.len(),
            condition: statistics.condition,
            symmetry_factor: copies,
            energy: integrals.energy * copies as f64,
            error_b: integrals.error,
            probes: outputs
                .probes
                .iter()
                .chain(probes)
                .map(|&point| probe(field, point, true))
                .collect::<Result<_>>()?,
            lines: outputs.lines.iter().map(line).collect::<Result<_>>()?,
            sections: timed("sections", || outputs.sections.iter().map(section).collect::<Result<_>>())?,
            forces,
            torques,
            coils: problem.coils.iter().map(|coil| coil.name.clone()).collect(),
            flux_linkage: whole(&statistics.flux_linkage),
            inductance: statistics.inductance.iter().map(whole).collect(),
            inductance_kind: (!statistics.inductance.is_empty())
                .then(|| if problem.is_nonlinear() { "differential" } else { "linear" }),
            corrections: head.system.corrections.iter().cloned().collect(),
            warnings: notes::warnings_after(&head.system.case.warnings),
        })
    }
}
