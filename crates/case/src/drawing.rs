//! The keys of `[[geometry.parts]]`, as written.

use crate::alternatives::ShortOr;
use cotree_model::{Section, Unit};
use cotree_support::Vec3;
use serde::Deserialize;

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct DrawnPart {
    pub region: String,
    /// Each corner is x and y, and perhaps the degrees by which the edge to the next one bends.
    pub polygon: Option<Vec<Vec<f64>>>,
    pub rectangle: Option<Rectangle>,
    pub circle: Option<Disc>,
    pub sector: Option<Sector>,
    pub dxf: Option<DxfKeys>,
    #[serde(rename = "box")]
    pub cuboid: Option<BoxKeys>,
    pub cylinder: Option<CylinderKeys>,
    pub cone: Option<ConeKeys>,
    pub sphere: Option<SphereKeys>,
    pub step: Option<StepKeys>,
    /// Of an outline, in place of the model's.
    pub section: Option<Section>,
    pub z: Option<[f64; 2]>,
    /// Of a revolved part.
    pub angle: Option<[f64; 2]>,
    pub fillet: Option<f64>,
    pub chamfer: Option<f64>,
    pub rotate: Option<ShortOr<f64, RotateKeys>>,
    #[serde(rename = "move")]
    pub shift: Option<Vec<f64>>,
    pub repeat: Option<RepeatKeys>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct BoxKeys {
    pub min: Vec3,
    pub max: Vec3,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct CylinderKeys {
    pub from: Vec3,
    pub to: Vec3,
    pub radius: f64,
    #[serde(default)]
    pub inner_radius: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ConeKeys {
    pub from: Vec3,
    pub to: Vec3,
    /// At `from` and at `to`.
    pub radius: [f64; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SphereKeys {
    #[serde(default)]
    pub center: Vec3,
    pub radius: f64,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct StepKeys {
    pub file: String,
    pub solid: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct RotateKeys {
    pub axis: Option<Vec3>,
    pub angle: f64,
    #[serde(default)]
    pub about: Vec3,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Rectangle {
    pub min: [f64; 2],
    pub max: [f64; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Disc {
    #[serde(default)]
    pub center: [f64; 2],
    pub radius: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Sector {
    pub radius: [f64; 2],
    pub angle: Option<[f64; 2]>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct DxfKeys {
    pub file: String,
    pub layer: Option<ShortOr<String, Vec<String>>>,
    /// The part is the faces of the drawing that hold these points.
    pub inside: Option<Points>,
    /// What the file's numbers are in, whatever its header says.
    pub unit: Option<Unit>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(untagged, expecting = "expected a point [x, y], or a list of points")]
pub(crate) enum Points {
    One([f64; 2]),
    Several(Vec<[f64; 2]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Axis {
    X,
    Y,
    Z,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct RepeatKeys {
    pub count: Option<usize>,
    pub turn: Option<f64>,
    pub axis: Option<Vec3>,
    #[serde(default)]
    pub about: Vec3,
    pub step: Option<Vec<f64>>,
    pub spin: Option<f64>,
    pub mirror: Option<Axis>,
}
