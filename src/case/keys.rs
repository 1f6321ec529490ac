//! The keys of a case file, as written: lengths are still in the file's unit.

use crate::Vec3;
use indexmap::IndexMap;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{self, IntoDeserializer, Visitor};
use serde::{Deserialize, Deserializer};
use std::fmt;
use std::marker::PhantomData;

/// The keys whose values are words or formulas in x, y and z. Under any other key, text stands for a number.
pub const TEXT_KEYS: &[&str] = &[
    "unit",
    "shape",
    "file",
    "region",
    "name",
    "revolve_axis",
    "kind",
    "bh_curve",
    "terminals",
    "mirrors",
    "forces",
    "potential",
    "field",
    "remanence",
    "current_density",
    "exact_b",
];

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
    pub outputs: Outputs,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Geometry {
    pub unit: Unit,
    pub shape: Option<Shape>,
    pub patches: Option<usize>,

    pub file: Option<String>,
    pub air: Option<Air>,
    pub boxes: Vec<Part>,
    pub rings: Vec<Ring>,
    pub scale: Option<f64>,
    pub extrude: Option<f64>,
    pub revolve: Option<f64>,
    pub revolve_axis: Option<PlanarAxis>,
    pub tolerance: Option<f64>,
    pub regions: Vec<Selection>,
    pub boundaries: Vec<Selection>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Unit {
    #[default]
    M,
    Cm,
    Mm,
    Um,
    In,
}

impl Unit {
    pub fn metres(self) -> f64 {
        [1.0, 1e-2, 1e-3, 1e-6, 0.0254][self as usize]
    }

    pub fn symbol(self) -> &'static str {
        ["m", "cm", "mm", "um", "in"][self as usize]
    }
}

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

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Part {
    pub region: String,
    pub min: Vec3,
    pub max: Vec3,
}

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
    pub faces: Option<Vec<[usize; 2]>>,
    pub min: Option<Vec3>,
    pub max: Option<Vec3>,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Meshing {
    pub degree: Option<usize>,
    pub subdivisions: Option<ShortOr<usize, [usize; 3]>>,
    pub max_size: Option<f64>,
    pub split: Option<usize>,
    pub grading: Option<f64>,
    pub corner_size: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Dirichlet,
    Neumann,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Condition {
    pub kind: Kind,
    pub potential: Option<[Term; 3]>,
    pub field: Option<[Term; 3]>,
}

impl ShortOr<Kind, Condition> {
    pub fn kind(&self) -> Kind {
        match self {
            Self::Short(kind) | Self::Long(Condition { kind, .. }) => *kind,
        }
    }
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Region {
    pub mu_r: Option<f64>,
    pub reluctivity: Option<f64>,
    /// A file's name, which loading replaces by its `[B, H]` rows.
    pub bh_curve: Option<ShortOr<String, Vec<[f64; 2]>>>,
    pub remanence: Option<[Term; 3]>,
    pub current_density: Option<[Term; 3]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CoilShape {
    Circular,
    Racetrack,
    Region,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Coil {
    pub shape: Option<CoilShape>,
    pub center: Option<Vec3>,
    pub axis: Option<Vec3>,
    pub inner_radius: Option<f64>,
    pub outer_radius: Option<f64>,
    pub height: Option<f64>,
    pub straight: Option<[f64; 2]>,
    pub direction: Option<Vec3>,
    pub region: Option<String>,
    pub terminals: Option<[String; 2]>,
    pub turns: Option<f64>,
    pub current: f64,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Sources {
    pub applied_field: Option<Vec3>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Symmetry {
    pub mirrors: Vec<String>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Outputs {
    pub probes: Vec<Vec3>,
    pub lines: Vec<Line>,
    pub sections: Vec<Section>,
    pub forces: Vec<String>,
    pub torque_center: Vec3,
    pub inductance: bool,
    pub exact_b: Option<[Term; 3]>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Line {
    pub name: String,
    pub from: Vec3,
    pub to: Vec3,
    pub points: Option<usize>,
}

impl Line {
    pub fn positions(&self) -> impl Iterator<Item = Vec3> + '_ {
        let count = self.points.unwrap_or(101);
        (0..count).map(move |k| self.from + (self.to - self.from) * (k as f64 / (count - 1) as f64))
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Section {
    pub name: String,
    pub min: Vec3,
    pub max: Vec3,
}

/// A key that takes one plain value or else a list or table. Unlike an untagged enum, it keeps the error.
#[derive(Clone, Debug, PartialEq)]
pub enum ShortOr<S, L> {
    Short(S),
    Long(L),
}

impl<'de, S: Deserialize<'de>, L: Deserialize<'de>> Deserialize<'de> for ShortOr<S, L> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Either<S, L>(PhantomData<(S, L)>);
        impl<'de, S: Deserialize<'de>, L: Deserialize<'de>> Visitor<'de> for Either<S, L> {
            type Value = ShortOr<S, L>;
            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a word, a whole number, a list or a table")
            }
            fn visit_str<E: de::Error>(self, word: &str) -> Result<Self::Value, E> {
                S::deserialize(word.into_deserializer()).map(ShortOr::Short)
            }
            fn visit_i64<E: de::Error>(self, number: i64) -> Result<Self::Value, E> {
                S::deserialize(number.into_deserializer()).map(ShortOr::Short)
            }
            fn visit_seq<A: de::SeqAccess<'de>>(self, list: A) -> Result<Self::Value, A::Error> {
                L::deserialize(SeqAccessDeserializer::new(list)).map(ShortOr::Long)
            }
            fn visit_map<A: de::MapAccess<'de>>(self, table: A) -> Result<Self::Value, A::Error> {
                L::deserialize(MapAccessDeserializer::new(table)).map(ShortOr::Long)
            }
        }
        deserializer.deserialize_any(Either(PhantomData))
    }
}

/// One component of a vector: a number, or a formula in x, y and z.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(untagged, expecting = "expected a number or a formula in quotes")]
pub enum Term {
    Number(f64),
    Formula(String),
}
