//! The whole model.

use crate::boundary::BoundaryCondition;
use crate::circuit::Circuit;
use crate::coil::{Coil, Path, Route, Wire};
use crate::excitation::{FieldSource, Waveform};
use crate::formula::Parameters;
use crate::geometry::Geometry;
use crate::material::{Frame, Region};
use crate::memo::Memo;
use crate::meshing::Meshing;
use crate::motion::{ROTOR, Rotor, StatedSymmetry};
use crate::origin::{Origin, Unwritten};
use crate::outputs::Outputs;
use crate::time::{Analysis, Instant};
use crate::unit::Unit;
use cotree_support::{Error, Result, Vec3};
use indexmap::IndexMap;
use std::fmt::Display;
use std::sync::Arc;

/// A device with its materials, its excitations and the results that are wanted of it.
#[derive(Clone, Debug)]
pub struct Model {
    /// Of drawing coordinates, and of the lengths in messages.
    pub unit: Unit,
    pub parameters: Parameters,
    pub caption: Caption,
    pub geometry: Geometry,
    pub meshing: Meshing,
    /// By the name or the number of a region. The entry `default` holds for each region without one, but for the air.
    pub regions: IndexMap<String, Region>,
    pub coils: Vec<Coil>,
    /// By the name of a coil.
    pub wires: IndexMap<String, Wire>,
    /// Nothing, if all coils have given currents, and none has a resistance.
    pub circuit: Option<Circuit>,
    /// By the name or the number of a boundary. The entry `default` holds wherever no other does.
    pub boundaries: IndexMap<String, BoundaryCondition>,
    /// The components of the uniform `B` that there would be without the device.
    pub applied_field: Option<[Waveform; 3]>,
    pub symmetry: StatedSymmetry,
    pub rotor: Option<Rotor>,
    pub analysis: Analysis,
    pub outputs: Outputs,
    /// What the front end found doubtful.
    pub warnings: Vec<String>,
    /// A message about a length that is out of proportion to the others. It is the likeliest reason if meshing fails.
    pub suspect_length: Option<String>,
    pub origin: Arc<dyn Origin>,
    /// Of Gmsh.
    pub replies: Memo,
}

/// What a page says of a model. It serves no computation.
#[derive(Clone, Debug, Default)]
pub struct Caption {
    pub title: Option<String>,
    /// By the name of a parameter.
    pub units: IndexMap<String, String>,
    /// The case file and all that it names, without their folders.
    pub files: Vec<String>,
    /// Those that were read into the case, with their folders. No output may replace one.
    pub paths: Vec<String>,
}

impl Default for Model {
    fn default() -> Self {
        Self {
            unit: Unit::default(),
            parameters: Parameters::default(),
            caption: Caption::default(),
            geometry: Geometry::default(),
            meshing: Meshing::default(),
            regions: IndexMap::new(),
            coils: Vec::new(),
            wires: IndexMap::new(),
            circuit: None,
            boundaries: IndexMap::new(),
            applied_field: None,
            symmetry: StatedSymmetry::default(),
            rotor: None,
            analysis: Analysis::Static,
            outputs: Outputs::default(),
            warnings: Vec::new(),
            suspect_length: None,
            origin: Arc::new(Unwritten),
            replies: Memo::default(),
        }
    }
}

/// Messages. A `path` is the address of a part of the model, such as `["coils", "main", "turns"]`.
impl Model {
    /// Where the user gave that part, with its line.
    pub fn place(&self, path: &[&str]) -> String {
        self.origin.place(path)
    }

    pub fn refusal(&self, path: &[&str], message: impl Display) -> Error {
        Error::refused(message.to_string()).at(self.place(path))
    }

    /// Refuses the part at `path` unless `holds`.
    pub fn require(&self, holds: bool, path: &[&str], message: impl Display) -> Result<()> {
        if holds { Ok(()) } else { Err(self.refusal(path, message)) }
    }
}

impl Model {
    /// The same device on one level of the refinement loop, which looks for symmetry unless the user has said not to.
    pub fn at_level(&self, level: usize) -> Result<Self> {
        let mut model = self.clone();
        model.meshing.level = Some(level);
        model.meshing.find_symmetry.get_or_insert(true);
        model.coils.iter_mut().for_each(|coil| coil.round_bends_for(Some(level)));
        model.origin = self.origin.at_level(level)?;
        Ok(model)
    }

    /// How many sectors make the whole device.
    pub fn sectors(&self) -> usize {
        self.symmetry.sectors.count
    }

    /// Whether it has a rotor or sectors.
    pub fn turns_or_repeats(&self) -> bool {
        self.rotor.is_some() || self.sectors() > 1
    }

    /// Whether it has a rotor, sectors or slots.
    pub fn is_a_machine(&self) -> bool {
        self.turns_or_repeats() || self.coils.iter().any(|coil| matches!(coil.path, Path::Slots(_)))
    }

    /// Whether the name of a body stands for all that turns.
    pub fn is_the_rotor(&self, body: &str) -> bool {
        self.rotor.is_some() && body == ROTOR
    }

    pub fn saturates(&self) -> bool {
        self.regions.values().any(|region| region.law.nonlinear().is_some())
    }

    pub fn coil_named(&self, name: &str) -> Option<&Coil> {
        self.coils.iter().find(|coil| coil.name == name)
    }

    /// The entry that gives the region of this name its material.
    pub fn entry_of(&self, region: &str) -> Option<&Region> {
        let namesake = || self.regions.iter().find(|(name, _)| name.to_lowercase() == region.to_lowercase());
        self.regions.get(region).or_else(|| namesake().map(|(_, entry)| entry)).or(self.regions.get("default"))
    }

    pub fn frame_of(&self, region: &str) -> Frame {
        self.entry_of(region).map_or(Frame::Model, |entry| entry.frame)
    }
}

/// Excitations.
impl Model {
    pub fn has_iron(&self) -> bool {
        self.regions.values().any(|region| region.law.is_iron())
    }

    /// Whether a field comes in from outside.
    pub fn has_outer_field(&self) -> bool {
        self.applied_field.is_some() || self.boundaries.values().any(|condition| condition.data.is_some())
    }

    /// Whether a solid conductor ends in open air. The field of such a current falls only as `1 / r²`.
    pub fn has_an_open_current(&self) -> bool {
        let mut solids = self.coils.iter().filter_map(|coil| coil.path.solid());
        self.geometry.is_open() && solids.any(|solid| matches!(solid.route, Route::Between(_)))
    }

    /// Whether some loss is worked out from the course of the field, and is not part of the solve.
    pub fn has_core_or_wire_losses(&self) -> bool {
        !self.wires.is_empty() || self.regions.values().any(|region| region.core_loss.is_some())
    }

    /// Whether the current of some coil is solved for.
    pub fn drives_a_coil(&self) -> bool {
        self.circuit.as_ref().is_some_and(Circuit::drives_a_coil)
    }

    /// The given current in each coil.
    pub fn currents_at(&self, instant: Instant) -> Result<Vec<f64>> {
        let current = |coil: &Coil| {
            let value = coil.waveform.at(instant, &self.parameters);
            value.map_err(|error| self.refusal(&["coils", &coil.name, "current"], error))
        };
        self.coils.iter().map(current).collect()
    }

    pub fn nominal_applied_field(&self) -> Option<Vec3> {
        self.applied_field.as_ref().map(|components| Vec3(components.each_ref().map(Waveform::nominal)))
    }

    pub fn applied_field_at(&self, instant: Instant) -> Result<Option<Vec3>> {
        let Some(components) = &self.applied_field else { return Ok(None) };
        let mut field = Vec3::ZERO;
        for (axis, component) in components.iter().enumerate() {
            let value = component.at(instant, &self.parameters);
            field[axis] = value.map_err(|error| self.refusal(&["sources", "applied_field"], error))?;
        }
        Ok(Some(field))
    }

    /// Uniform fields of which the applied one is a combination at any time. The last is its steady part.
    pub fn applied_fields(&self) -> Vec<Vec3> {
        let (Some(components), Some(mut steady)) = (&self.applied_field, self.nominal_applied_field()) else {
            return Vec::new();
        };
        let mut fields = Vec::new();
        for axis in (0..3).filter(|&axis| components[axis].formula().is_some()) {
            steady[axis] = 0.0;
            fields.push(Vec3::axis(axis));
        }
        fields.push(steady);
        fields
    }

    /// The sources that are formulas in x, y and z, each with its path.
    pub(crate) fn field_sources(&self) -> Vec<(&FieldSource, [&str; 3])> {
        let mut sources = Vec::new();
        for (name, region) in &self.regions {
            sources.extend(region.remanence.iter().map(|source| (source, ["regions", name, "remanence"])));
            sources.extend(region.current_density.iter().map(|source| (source, ["regions", name, "current_density"])));
        }
        for (name, condition) in &self.boundaries {
            sources
                .extend(condition.data.iter().map(|source| (source, ["boundary", name, condition.kind.data_name()])));
        }
        sources
    }
}

/// Comparisons, which tell what a later solve can take over from an earlier one.
impl Model {
    /// Whether both have the same materials and sources, but for the currents in their coils.
    fn has_sources_per_ampere_of(&self, other: &Self) -> bool {
        let is_wound_alike = |(ours, theirs): (&Coil, &Coil)| {
            (&ours.name, ours.turns, &ours.path) == (&theirs.name, theirs.turns, &theirs.path)
        };
        self.regions.iter().eq(&other.regions)
            && self.boundaries.iter().eq(&other.boundaries)
            && self.applied_field == other.applied_field
            && self.analysis == other.analysis
            && self.coils.len() == other.coils.len()
            && self.coils.iter().zip(&other.coils).all(is_wound_alike)
    }

    /// Whether both have the same materials and the same sources at all times.
    pub fn has_sources_of(&self, other: &Self) -> bool {
        self.has_sources_per_ampere_of(other)
            && self.parameters == other.parameters
            && self.circuit.iter().map(|ours| &ours.branches).eq(other.circuit.iter().map(|theirs| &theirs.branches))
            && self.coils.iter().zip(&other.coils).all(|(ours, theirs)| ours.waveform == theirs.waveform)
    }

    /// Such models have the same mesh, and the same loads per ampere. Two transients never count as such, since their meshes
    /// follow how fast the currents change.
    pub fn differs_only_in_currents_and_angle(&self, other: &Self) -> bool {
        !self.analysis.is_transient()
            && (self.unit, &self.geometry, &self.meshing) == (other.unit, &other.geometry, &other.meshing)
            && (&self.symmetry, &self.outputs) == (&other.symmetry, &other.outputs)
            && self.has_sources_per_ampere_of(other)
    }
}
