//! The keys of a case file, as written: lengths are still in the file's unit.
//!
//! Each struct is one table of the file, and `docs/case.md` says what its keys mean. Only their types are checked here.

pub use super::alternatives::{Grouping, Permeability, ShortOr, Term};
use super::drawing::{self, DrawnPart, Frame};
use super::grades::{self, Grade};
use crate::Vec3;
use indexmap::IndexMap;
use serde::Deserialize;

/// The keys whose values are words or formulas in x, y and z. Under any other key, text stands for a number.
pub const TEXT_KEYS: &[&str] = &[
    "unit",
    "shape",
    "file",
    "region",
    "name",
    "revolve_axis",
    "kind",
    "material",
    "frame",
    "layer",
    "peaks",
    "bh_curve",
    "terminals",
    "mirrors",
    "forces",
    "periodic",
    "forward",
    "back",
    "ends",
    "potential",
    "field",
    "remanence",
    "current_density",
    "exact_b",
];

/// Those of the text keys that name something. A whole number under one of them is a name too.
pub const NAME_KEYS: &[&str] =
    &["region", "terminals", "mirrors", "forces", "peaks", "name", "layer", "periodic", "forward", "back", "ends"];

/// The whole file. Its tables keep the order in which they are written.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Keys {
    pub parameters: IndexMap<String, f64>,
    pub geometry: Geometry,
    pub mesh: Meshing,
    pub boundary: IndexMap<String, ShortOr<Kind, Condition>>,
    pub regions: IndexMap<String, Region>,
    pub coils: IndexMap<String, Coil>,
    pub sources: Sources,
    pub symmetry: Symmetry,
    pub motion: Option<Rotor>,
    pub harmonic: Option<Harmonic>,
    pub transient: Option<Transient>,
    pub outputs: Outputs,
}

impl Keys {
    /// How many sectors make the whole device.
    pub fn sectors(&self) -> usize {
        self.symmetry.sectors.unwrap_or(1)
    }

    /// Whether it has a rotor, sectors or slots.
    pub fn is_a_machine(&self) -> bool {
        let has_slots = self.coils.values().any(|coil| coil.shape == Some(CoilShape::Slots));
        self.motion.is_some() || self.sectors() > 1 || self.symmetry.periodic.is_some() || has_slots
    }

    /// The frame of the entry that gives a region its material.
    pub fn frame_of(&self, region: &str) -> Frame {
        self.entry_of(region).map_or(Frame::Model, |keys| keys.frame)
    }

    /// The entry that gives the region of this name its material.
    pub fn entry_of(&self, region: &str) -> Option<&Region> {
        let namesake =
            || self.regions.iter().find(|(name, _)| name.to_lowercase() == region.to_lowercase()).map(|(_, keys)| keys);
        self.regions.get(region).or_else(namesake).or(self.regions.get("default"))
    }
}

/// `[geometry]`, which has one of `shape`, `file` and `air`.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Geometry {
    pub unit: Unit,
    pub shape: Option<Shape>,
    /// Of the built-in shape.
    pub patches: Option<usize>,

    /// One file, or several that are put together.
    pub file: Option<ShortOr<String, Vec<String>>>,

    pub air: Option<ShortOr<Open, Air>>,
    pub boxes: Vec<Part>,
    pub rings: Vec<Ring>,
    pub parts: Vec<DrawnPart>,
    pub section: Option<drawing::Section>,

    pub scale: Option<f64>,
    pub extrude: Option<f64>,
    pub revolve: Option<f64>,
    pub revolve_axis: Option<PlanarAxis>,
    /// The widest gap that is welded, as a share of the thinner patch's thickness.
    pub tolerance: Option<f64>,
    pub regions: Vec<Selection>,
    pub boundaries: Vec<Selection>,
}

impl Geometry {
    /// Those of the key `file`.
    pub fn patch_files(&self) -> &[String] {
        match &self.file {
            Some(ShortOr::Short(file)) => std::slice::from_ref(file),
            Some(ShortOr::Long(files)) => files,
            None => &[],
        }
    }

    /// The files that the model is made from.
    pub fn files(&self) -> impl Iterator<Item = &String> {
        self.patch_files().iter().chain(self.parts.iter().filter_map(|part| Some(&part.dxf.as_ref()?.file)))
    }

    /// The air of a drawn model, unless that is open.
    pub fn walled_air(&self) -> Option<&Air> {
        match &self.air {
            Some(ShortOr::Long(air)) => Some(air),
            Some(ShortOr::Short(Open::Open)) | None => None,
        }
    }

    pub fn is_open(&self) -> bool {
        matches!(self.air, Some(ShortOr::Short(Open::Open)))
    }
}

/// Air without a wall.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Open {
    Open,
}

/// The unit of length.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Unit {
    #[default]
    M,
    Cm,
    Mm,
    #[serde(alias = "\u{b5}m", alias = "\u{3bc}m")]
    Um,
    In,
}

impl Unit {
    pub fn metres(self) -> f64 {
        match self {
            Self::M => 1.0,
            Self::Cm => 1e-2,
            Self::Mm => 1e-3,
            Self::Um => 1e-6,
            Self::In => 0.0254,
        }
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Self::M => "m",
            Self::Cm => "cm",
            Self::Mm => "mm",
            Self::Um => "um",
            Self::In => "in",
        }
    }
}

/// A built-in geometry.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Shape {
    Cube,
    Ball,
    HollowCylinder,
}

impl Shape {
    pub const NAMES: [&str; 3] = ["cube", "ball", "hollow-cylinder"];
}

/// The axis about which a planar geometry is revolved.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum PlanarAxis {
    X,
    Y,
}

/// A box by `min` and `max`, or a cylinder about the z axis by `radius`, `z` and `angle`.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Air {
    pub min: Option<Vec3>,
    pub max: Option<Vec3>,
    pub radius: Option<f64>,
    pub z: Option<[f64; 2]>,
    pub angle: Option<[f64; 2]>,
}

/// A box of one region, within a box of air.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Part {
    pub region: String,
    pub min: Vec3,
    pub max: Vec3,
}

/// A ring of one region, within a cylinder of air.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Ring {
    pub region: String,
    pub radius: [f64; 2],
    pub z: [f64; 2],
    pub angle: Option<[f64; 2]>,
}

/// Patches or faces, chosen by number or by position.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Selection {
    pub name: String,
    pub patches: Option<Vec<usize>>,
    /// Each is a patch and its side.
    pub faces: Option<Vec<[usize; 2]>>,
    pub min: Option<Vec3>,
    pub max: Option<Vec3>,
}

/// `[mesh]`
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Meshing {
    /// A step of the ladder that `cotree` climbs. It takes the place of the keys from `degree` to `corner_size`.
    pub level: Option<usize>,
    pub degree: Option<usize>,
    /// Elements per knot span: one count, or one for each direction.
    pub subdivisions: Option<ShortOr<usize, [usize; 3]>>,
    pub max_size: Option<f64>,
    /// Pieces per patch and direction.
    pub split: Option<usize>,
    pub grading: Option<f64>,
    pub corner_size: Option<f64>,
    pub subdomains: Option<Grouping>,
    /// Whether to mesh only what the device's own symmetry does not repeat.
    pub find_symmetry: Option<bool>,
}

/// What is given on a boundary: `n × A`, or `n × H`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Dirichlet,
    Neumann,
}

/// An entry of `[boundary]` in its long form, which may have data.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Condition {
    pub kind: Kind,
    /// `A`, for a Dirichlet boundary.
    pub potential: Option<[Term; 3]>,
    /// `H`, for a Neumann boundary.
    pub field: Option<[Term; 3]>,
}

impl ShortOr<Kind, Condition> {
    pub fn has_data(&self) -> bool {
        matches!(self, Self::Long(condition) if condition.potential.is_some() || condition.field.is_some())
    }

    pub fn kind(&self) -> Kind {
        match self {
            Self::Short(kind) => *kind,
            Self::Long(condition) => condition.kind,
        }
    }
}

/// `[regions.NAME]`
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Region {
    /// One of the built-in [grades](super::grades).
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
    /// The share of a stack of sheets across z that is filled.
    pub stacking: Option<f64>,
    pub current_density: Option<[Term; 3]>,
    /// In S/m.
    pub conductivity: Option<f64>,
}

impl Region {
    pub fn saturates(&self) -> bool {
        self.bh_curve.is_some() || matches!(self.material.as_deref().and_then(grades::named), Some(Grade::Steel(_)))
    }
}

/// Only the last two kinds need patches of their own: they follow meshed regions.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CoilShape {
    Circular,
    Racetrack,
    Path,
    Toroidal,
    Region,
    Slots,
}

/// `[coils.NAME]`. Which keys apply depends on the shape.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Coil {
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
    /// The boundaries at which the current enters and leaves.
    pub terminals: Option<[String; 2]>,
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
    pub turns: Option<f64>,
    pub current: f64,
    /// In degrees.
    pub phase: Option<f64>,
}

/// `[sources]`
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Sources {
    /// The uniform `B` that there would be without the device.
    pub applied_field: Option<Vec3>,
}

/// `[symmetry]`
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Symmetry {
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
pub struct Rotor {
    /// Of the cylinder about z within which all turns.
    pub radius: f64,
    /// In degrees, anticlockwise.
    #[serde(default)]
    pub angle: f64,
}

/// `[harmonic]`
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Harmonic {
    /// In hertz.
    pub frequency: f64,
}

/// `[transient]`
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Transient {
    /// When to report, in seconds.
    pub times: Vec<f64>,
}

/// `[outputs]`
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Outputs {
    pub probes: Vec<Vec3>,
    pub lines: Vec<Line>,
    pub sections: Vec<Section>,
    pub circles: Vec<Circle>,
    /// Regions.
    pub peaks: Vec<String>,
    pub forces: Vec<String>,
    /// Regions and coils that count as one body in `forces`.
    pub groups: IndexMap<String, Vec<String>>,
    pub torque_center: Vec3,
    pub inductance: bool,
    pub exact_b: Option<[Term; 3]>,
}

/// Evenly spaced probes, both ends included.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Line {
    pub name: String,
    pub from: Vec3,
    pub to: Vec3,
    pub points: Option<usize>,
}

impl Line {
    /// A hundred steps.
    const DEFAULT_POINTS: usize = 101;

    pub fn positions(&self) -> impl Iterator<Item = Vec3> + '_ {
        let count = self.points.unwrap_or(Self::DEFAULT_POINTS);
        let steps = count.saturating_sub(1) as f64;
        (0..count).map(move |step| self.from + (self.to - self.from) * (step as f64 / steps))
    }
}

/// A circle in a plane across z.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Circle {
    pub name: String,
    #[serde(default)]
    pub center: Vec3,
    pub radius: f64,
    pub points: Option<usize>,
}

impl Circle {
    /// Steps of two degrees.
    const DEFAULT_POINTS: usize = 180;

    /// Anticlockwise from the x axis, without coming back to it.
    pub fn positions(&self) -> impl Iterator<Item = Vec3> + '_ {
        let count = self.points.unwrap_or(Self::DEFAULT_POINTS);
        (0..count).map(move |step| {
            let (sin, cos) = (std::f64::consts::TAU * step as f64 / count as f64).sin_cos();
            self.center + Vec3([cos, sin, 0.0]) * self.radius
        })
    }
}

/// A rectangle across an axis, for the flux through it.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Section {
    pub name: String,
    pub min: Vec3,
    pub max: Vec3,
}
