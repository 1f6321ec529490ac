//! From typed keys to a model: one module for each table of the file.

mod analysis;
mod boundary;
mod circuit;
mod coil;
mod compiler;
mod core_loss;
mod geometry;
mod machine;
mod material;
mod meshing;
mod outputs;
mod part;
mod placement;
mod primitive;
mod region;
mod solid;
#[cfg(test)]
mod tests;
mod values;
mod wire;

use crate::document::Document;
use crate::proportions::Proportions;
use compiler::Compiler;
use cotree_model::{Caption, Model, Waveform};
use cotree_support::{Reporter, Result};
use indexmap::{IndexMap, IndexSet};
use std::path::Path;
use std::sync::Arc;

impl Document {
    /// Reads the files of the materials and the netlist into the case, checks it, and compiles it.
    pub fn check(mut self, reporter: &Reporter) -> Result<Model> {
        let own_files = self.own_files();
        self.embed_materials(reporter)?;
        self.embed_netlist()?;
        let keys = self.keys()?;
        let model = compile(&Compiler { keys: &keys, document: &self, reporter: &Reporter::quiet() })?;
        let without_folder = |file: &String| Some(Path::new(file).file_name()?.to_string_lossy().into_owned());
        let files: IndexSet<String> =
            own_files.iter().chain(model.geometry.files()).filter_map(without_folder).collect();
        let caption = Caption {
            title: keys.title,
            units: keys.units,
            files: files.into_iter().collect(),
            paths: own_files.clone(),
        };
        Ok(Model { caption, origin: Arc::new(self), ..model })
    }
}

fn applied_field(case: &Compiler<'_>) -> Option<[Waveform; 3]> {
    let nominal = case.keys.sources.applied_field?;
    Some([0, 1, 2].map(|axis| case.waveform(&["sources", "applied_field", &axis.to_string()], nominal[axis])))
}

/// The model, except for its origin.
fn compile(case: &Compiler<'_>) -> Result<Model> {
    let keys = case.keys;
    let analysis = analysis::compile(case)?;
    let geometry = geometry::compile(case)?;
    let suspect_length = Proportions::of(keys).check(case.document, case.reporter)?;
    let mut regions = IndexMap::new();
    for (name, entry) in &keys.regions {
        regions.insert(name.clone(), region::compile(case, name, entry)?);
    }
    let mut coils = Vec::new();
    for (name, entry) in &keys.coils {
        coils.extend(coil::compile(case, name, entry)?);
    }
    let wires = wire::compile(case, &coils)?;
    let model = Model {
        unit: keys.geometry.unit.unwrap_or_default(),
        parameters: keys.parameters.clone(),
        circuit: circuit::compile(case, &coils, &wires, &analysis)?,
        meshing: meshing::compile(case, &geometry)?,
        geometry,
        regions,
        coils,
        wires,
        boundaries: boundary::compile(case)?,
        applied_field: applied_field(case),
        symmetry: machine::symmetry(case)?,
        rotor: machine::rotor(case)?,
        analysis,
        outputs: outputs::compile(case)?,
        suspect_length,
        ..Model::default()
    };
    analysis::check_fits(case, &model)?;
    machine::check_fits(case, &model)?;
    circuit::check_names(case, &model)?;
    solid::check_regions(case, &model)?;
    Ok(Model { warnings: case.reporter.warnings(), ..model })
}
