//! The keys of a case file, as written: lengths are still in the file's unit.
//!
//! Each struct is one table of the file, and `docs/case.md` says what its keys mean. Only their types are checked here.

use crate::alternatives::{Permeability, ShortOr, WrittenGrouping};
use crate::drawing::{DrawnPart, RepeatKeys};
use crate::materials::{AxisKey, CoreLossKeys, MaterialKeys, TemperatureCoefficients, WireKeys};
use cotree_model::{BoundaryKind, Cuboid, Frame, PlanarAxis, Ring, Section, Selection, Shape, Term, Unit};
use cotree_support::Vec3;
use indexmap::IndexMap;
use serde::Deserialize;

/// The keys whose values are words or formulas in x, y and z. Under any other key, text stands for a number.
pub(crate) const TEXT_KEYS: &[&str] = &[
    "title",
    "unit",
    "formula",
    "shape",
    "file",
    "region",
    "name",
    "revolve_axis",
    "kind",
    "material",
    "frame",
    "layer",
    "solid",
    "mirror",
    "peaks",
    "refine_for",
    "bh_curve",
    "terminals",
    "mirrors",
    "forces",
    "periodic",
    "forward",
    "back",
    "ends",
    "regions",
    "nodes",
    "netlist",
    "potential",
    "field",
    "remanence",
    "current_density",
    "exact_b",
    "source",
    "per",
    "demagnetisation",
];

/// Those of the text keys that name something. A whole number under one of them is a name too.
pub(crate) const NAME_KEYS: &[&str] = &[
    "region",
    "terminals",
    "mirrors",
    "forces",
    "peaks",
    "name",
    "layer",
    "solid",
    "periodic",
    "forward",
    "back",
    "ends",
    "regions",
    "nodes",
    "demagnetisation",
];

/// The whole file. Its tables keep the order in which they are written.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Keys {
    pub title: Option<String>,
    pub parameters: IndexMap<String, f64>,
    /// Of the parameters that are written as `{ value, unit }`.
    #[serde(skip)]
    pub units: IndexMap<String, String>,
    pub geometry: GeometryKeys,
    pub mesh: MeshingKeys,
    pub boundary: IndexMap<String, ShortOr<BoundaryKind, Condition>>,
    /// A file's name, which loading replaces by its tables.
    pub materials: IndexMap<String, MaterialKeys>,
    pub regions: IndexMap<String, RegionKeys>,
    pub coils: IndexMap<String, CoilKeys>,
    pub circuit: Option<CircuitKeys>,
    pub sources: SourcesKeys,
    pub symmetry: SymmetryKeys,
    pub motion: Option<RotorKeys>,
    pub harmonic: Option<Harmonic>,
    pub transient: Option<Transient>,
    pub periodic: Option<Periodic>,
    pub outputs: OutputsKeys,
}

impl Keys {
    /// Whether `t` is the time.
    pub(crate) fn knows_the_time(&self) -> bool {
        self.transient.is_some() || self.periodic.is_some()
    }
}

/// `[geometry]`, which has one of `shape`, `file` and `air`.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct GeometryKeys {
    pub unit: Option<Unit>,
    pub shape: Option<Shape>,
    /// Of the built-in shape.
    pub patches: Option<usize>,

    /// One file, or several that are put together.
    pub file: Option<ShortOr<String, Vec<String>>>,

    pub air: Option<ShortOr<Open, AirKeys>>,
    pub boxes: Vec<Cuboid>,
    pub rings: Vec<Ring>,
    pub parts: Vec<DrawnPart>,
    pub section: Option<Section>,

    pub scale: Option<f64>,
    pub extrude: Option<f64>,
    pub revolve: Option<f64>,
    pub revolve_axis: Option<PlanarAxis>,
    /// The widest gap that is welded, as a share of the thinner patch's thickness.
    pub tolerance: Option<f64>,
    pub regions: Vec<Selection>,
    pub boundaries: Vec<Selection>,
}

/// Air without a wall.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Open {
    Open,
}

/// A box by `min` and `max`, or a cylinder about the z axis by `radius`, `z` and `angle`.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct AirKeys {
    pub min: Option<Vec3>,
    pub max: Option<Vec3>,
    pub radius: Option<f64>,
    pub z: Option<[f64; 2]>,
    pub angle: Option<[f64; 2]>,
}

/// `[mesh]`
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct MeshingKeys {
    /// A level of the refinement loop. It takes the place of the keys from `degree` to `corner_size`.
    pub level: Option<usize>,
    pub degree: Option<usize>,
    /// Elements per knot span: one count, or one for each direction.
    pub subdivisions: Option<ShortOr<usize, [usize; 3]>>,
    pub max_size: Option<f64>,
    /// Pieces per patch and direction.
    pub split: Option<usize>,
    pub grading: Option<f64>,
    pub corner_size: Option<f64>,
    pub subdomains: Option<WrittenGrouping>,
    /// Whether to mesh only what the device's own symmetry does not repeat.
    pub find_symmetry: Option<bool>,
}

/// An entry of `[boundary]` in its long form, which may have data.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Condition {
    pub kind: BoundaryKind,
    /// `A`, for a Dirichlet boundary.
    pub potential: Option<[Term; 3]>,
    /// `H`, for a Neumann boundary.
    pub field: Option<[Term; 3]>,
}

/// `[regions.NAME]`
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct RegionKeys {
    /// One of the [materials](crate::materials).
    pub material: Option<String>,
    pub mu_r: Option<Permeability>,
    pub reluctivity: Option<f64>,
    /// A file's name, which loading replaces by its `[B, H]` rows.
    pub bh_curve: Option<ShortOr<String, Vec<[f64; 2]>>>,
    pub remanence: Option<[Term; 3]>,
    pub frame: Frame,
    /// H_cB, in A/m.
    pub coercivity: Option<f64>,
    /// Of a magnet that is given by its grade or its coercivity.
    pub direction: Option<Vec3>,
    /// H_cJ at 20 °C, in A/m.
    pub intrinsic_coercivity: Option<f64>,
    /// The share of a stack of sheets that is filled.
    pub stacking: Option<f64>,
    /// Across the sheets.
    pub stacking_axis: Option<AxisKey>,
    pub core_loss: Option<CoreLossKeys>,
    /// In °C.
    pub temperature: Option<f64>,
    pub temperature_coefficients: TemperatureCoefficients,
    pub current_density: Option<[Term; 3]>,
    /// In S/m.
    pub conductivity: Option<f64>,
    pub insulated: bool,
    /// In kg/m³.
    pub density: Option<f64>,
}

/// Only the last three kinds need patches of their own: they follow meshed regions.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum CoilShape {
    Circular,
    Racetrack,
    Path,
    Spiral,
    Toroidal,
    Region,
    Slots,
    Solid,
}

/// `[coils.NAME]`. Which keys apply depends on the shape.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct CoilKeys {
    pub shape: Option<CoilShape>,
    pub center: Option<Vec3>,
    pub axis: Option<Vec3>,
    pub inner_radius: Option<f64>,
    pub outer_radius: Option<f64>,
    pub height: Option<f64>,
    /// The lengths of a racetrack's straight parts.
    pub straight: Option<[f64; 2]>,
    /// Of the first straight.
    pub direction: Option<Vec3>,
    pub region: Option<String>,
    /// Of a solid conductor.
    pub regions: Option<Vec<String>>,
    /// The boundaries at which the current enters and leaves, or points on two faces of a solid conductor.
    pub terminals: Option<[ShortOr<String, [f64; 3]>; 2]>,
    /// The corners of a path.
    pub points: Option<Vec<Vec3>>,
    /// The width and height of a path's winding.
    pub section: Option<[f64; 2]>,
    pub wire_radius: Option<f64>,
    pub corner_radius: Option<f64>,
    /// Of the ring that a toroid is wound round.
    pub radius: Option<[f64; 2]>,
    pub z: Option<[f64; 2]>,
    pub thickness: Option<f64>,
    /// The regions in which the current of slots runs along +z, and along −z.
    pub forward: Option<Vec<String>>,
    pub back: Option<Vec<String>>,
    /// The regions through which it passes from the ones to the others.
    pub ends: Option<Vec<String>>,
    pub repeat: Option<RepeatKeys>,
    pub turns: Option<f64>,
    /// It has one of these three.
    pub current: Option<f64>,
    pub voltage: Option<f64>,
    pub nodes: Option<[String; 2]>,
    /// In degrees.
    pub phase: Option<f64>,
    /// In ohms.
    pub resistance: Option<f64>,
    pub wire: Option<WireKeys>,
    /// Of the wire, in °C.
    pub temperature: Option<f64>,
}

/// `[circuit]`
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct CircuitKeys {
    /// Its text, or a file's name, which loading replaces by the text.
    pub netlist: String,
}

/// `[sources]`
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct SourcesKeys {
    /// The uniform `B` that there would be without the device.
    pub applied_field: Option<Vec3>,
}

/// `[symmetry]`
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct SymmetryKeys {
    pub mirrors: Vec<String>,
    /// How many times the device repeats round z.
    pub sectors: Option<usize>,
    /// Whether the field has the opposite sign in the next sector.
    pub antiperiodic: bool,
    /// The two cuts of a geometry file that holds one sector.
    pub periodic: Option<[String; 2]>,
}

/// `[motion]`
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct RotorKeys {
    /// Of the cylinder about z within which all turns.
    pub radius: f64,
    /// In degrees, anticlockwise.
    #[serde(default)]
    pub angle: f64,
    /// In rad/s. It has at most one of these two.
    pub speed: Option<f64>,
    pub rpm: Option<f64>,
}

/// `[harmonic]`
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Harmonic {
    /// In hertz.
    pub frequency: f64,
}

/// `[transient]`
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Transient {
    /// When to report, in seconds.
    pub times: Vec<f64>,
}

/// `[periodic]`
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Periodic {
    /// In hertz.
    pub frequency: f64,
    /// How many times of the period to report.
    pub points: Option<usize>,
}

/// `[outputs]`
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct OutputsKeys {
    pub probes: Vec<Vec3>,
    pub lines: Vec<LineKeys>,
    pub sections: Vec<FluxRectangle>,
    pub circles: Vec<CircleKeys>,
    /// Regions.
    pub peaks: Vec<String>,
    pub demagnetisation: Vec<String>,
    pub forces: Vec<String>,
    /// Regions and coils that count as one body in `forces`.
    pub groups: IndexMap<String, Vec<String>>,
    pub torque_center: Option<Vec3>,
    pub refine_for: Option<Vec<String>>,
    pub inductance: bool,
    pub values: IndexMap<String, ShortOr<String, ValueKeys>>,
    pub exact_b: Option<[Term; 3]>,
}

/// An entry of `[outputs.values]` in its long form.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ValueKeys {
    pub formula: String,
    pub unit: Option<String>,
    pub tolerance: Option<f64>,
}

/// Evenly spaced probes, both ends included.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct LineKeys {
    pub name: String,
    pub from: Vec3,
    pub to: Vec3,
    pub points: Option<usize>,
}

/// A circle about an axis, which is z by default.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct CircleKeys {
    pub name: String,
    #[serde(default)]
    pub center: Vec3,
    pub axis: Option<Vec3>,
    pub radius: f64,
    pub length: Option<[f64; 2]>,
    pub points: Option<usize>,
}

/// A rectangle across an axis, for the flux through it.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct FluxRectangle {
    pub name: String,
    pub min: Vec3,
    pub max: Vec3,
}
