//! Materials that a case may call by name: the built-in ones of `data/materials.toml`, and its own.

use crate::alternatives::ShortOr;
use indexmap::IndexMap;
use serde::Deserialize;
use std::sync::LazyLock;

/// `[materials.NAME]`. Its figures hold at 20 °C.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct MaterialKeys {
    pub kind: String,
    pub source: String,
    pub mu_r: Option<f64>,
    /// The polarisation in T at which a material with `mu_r` saturates.
    pub saturation: Option<f64>,
    /// A file's name, which loading replaces by its `[B, H]` rows.
    pub bh_curve: Option<Vec<[f64; 2]>>,
    pub remanence: Option<f64>,
    pub intrinsic_coercivity: Option<f64>,
    pub conductivity: Option<f64>,
    pub density: Option<f64>,
    pub core_loss: Option<CoreLossKeys>,
    pub temperature_coefficients: TemperatureCoefficients,
    /// The lowest and the highest at which the figures hold.
    pub temperatures: Option<[f64; 2]>,
}

/// The relative changes per kelvin.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct TemperatureCoefficients {
    pub remanence: Option<f64>,
    pub coercivity: Option<f64>,
    pub resistivity: Option<f64>,
    pub permeability: Option<f64>,
    pub saturation: Option<f64>,
}

/// One law, or one for each range of frequencies.
pub(crate) type CoreLossKeys = crate::alternatives::OneOrList<LossLawKeys>;

/// What a loss is given for.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub(crate) enum Per {
    #[serde(rename = "kg")]
    Kilogram,
    #[serde(rename = "m^3")]
    CubicMetre,
}

/// It has the keys of Steinmetz's law, those of Bertotti's, or a table.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct LossLawKeys {
    pub k: Option<f64>,
    pub alpha: Option<f64>,
    pub beta: Option<f64>,
    pub hysteresis: Option<f64>,
    pub eddy: Option<f64>,
    pub excess: Option<f64>,
    /// A file's name, which loading replaces by its rows of Hz, T and watts.
    pub table: Option<Vec<[f64; 3]>>,
    pub per: Option<Per>,
    pub frequencies: Option<[f64; 2]>,
    /// The loss is multiplied by `c₀ + c₁ T + c₂ T²`, with `T` in °C.
    pub temperature_factor: Option<[f64; 3]>,
}

/// `wire` of a coil.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct WireKeys {
    pub diameter: f64,
    pub strands: Option<u32>,
    pub material: Option<String>,
    pub conductivity: Option<f64>,
    pub temperature: Option<f64>,
}

/// `"x"`, `"y"`, `"z"` or a vector.
pub(crate) type AxisKey = ShortOr<String, [f64; 3]>;

pub(crate) static BUILT_IN: LazyLock<IndexMap<String, MaterialKeys>> =
    LazyLock::new(|| toml::from_str(include_str!("../data/materials.toml")).expect("a test reads the table"));

/// For `cotree --materials`: the name of each built-in one, its kind, its main figures and their source.
pub fn listed_materials() -> Vec<[String; 4]> {
    let figures = |keys: &MaterialKeys| {
        let facts = [
            keys.bh_curve.as_ref().and_then(|rows| rows.last()).map(|[b, _]| format!("BH curve to {b:.2} T")),
            keys.remanence.map(|tesla| format!("Br {tesla} T")),
            keys.intrinsic_coercivity.map(|field| format!("HcJ {} kA/m", 1e-3 * field)),
            keys.mu_r.map(|mu_r| format!("mu_r {}", cotree_support::text::rounded(mu_r, 4))),
            keys.saturation.map(|tesla| format!("saturates at {tesla:.2} T")),
            keys.conductivity
                .map(|conductivity| format!("{} MS/m", cotree_support::text::rounded(1e-6 * conductivity, 4))),
            keys.core_loss.as_ref().map(|_| "core loss".to_owned()),
            keys.temperatures.map(|[_, highest]| format!("up to {highest} C")),
        ];
        Vec::from_iter(facts.into_iter().flatten()).join(", ")
    };
    BUILT_IN.iter().map(|(name, keys)| [name.clone(), keys.kind.clone(), figures(keys), keys.source.clone()]).collect()
}
