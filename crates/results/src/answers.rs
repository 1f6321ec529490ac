//! The numbers of a report that a designer asked for, as one flat list.
//!
//! The report's JSON nests them. Whatever treats them all alike goes by this list: their uncertainties, the rows for
//! people, and the plots of a sweep.

use cotree_support::Vec3;
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// The names of a vector's components.
pub const AXES: [&str; 3] = ["x", "y", "z"];

/// One step down into JSON.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    Key(&'static str),
    Name(String),
    Index(usize),
}

/// Where an answer stands in the report, and its uncertainty under `uncertainty`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Path(pub Vec<Step>);

impl Path {
    pub fn then(&self, step: Step) -> Self {
        Self(self.0.iter().cloned().chain([step]).collect())
    }

    pub fn find<'a>(&self, tree: &'a Value) -> Option<&'a Value> {
        self.0.iter().try_fold(tree, |branch, step| match step {
            Step::Key(key) => branch.get(key),
            Step::Name(name) => branch.get(name),
            Step::Index(index) => branch.get(index),
        })
    }

    /// Makes the objects and lists on the way.
    pub fn insert(&self, tree: &mut Value, leaf: Value) {
        let mut branch = tree;
        for step in &self.0 {
            branch = match step {
                Step::Key(key) => &mut branch[key],
                Step::Name(name) => &mut branch[name],
                &Step::Index(index) => {
                    if !branch.is_array() {
                        *branch = Value::Array(Vec::new());
                    }
                    let list = branch.as_array_mut().expect("it has just been made a list");
                    list.resize(list.len().max(index + 1), Value::Null);
                    &mut list[index]
                }
            };
        }
        *branch = leaf;
    }
}

impl std::fmt::Display for Path {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let word = |step: &Step| match step {
            Step::Key(key) => (*key).to_owned(),
            Step::Name(name) => name.clone(),
            Step::Index(index) => index.to_string(),
        };
        f.write_str(&self.0.iter().map(word).collect::<Vec<_>>().join("."))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Number {
    Scalar(f64),
    Vector(Vec3),
}

impl Number {
    pub fn components(&self) -> &[f64] {
        match self {
            Self::Scalar(value) => std::slice::from_ref(value),
            Self::Vector(vector) => &vector.0,
        }
    }

    pub fn size(self) -> f64 {
        self.components().iter().fold(0.0, |size, component| component.hypot(size))
    }

    /// A scalar lies along the first axis.
    pub(crate) fn as_vector(self) -> Vec3 {
        match self {
            Self::Scalar(value) => Vec3::axis(0) * value,
            Self::Vector(vector) => vector,
        }
    }
}

/// Why an answer has no relative accuracy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Remark {
    /// What would add up to it cancels, as by symmetry.
    Zero,
    /// It is the field on an edge of a part, or the energy of an applied field in open air.
    Infinite,
    /// It is a formula that has no finite value.
    Undefined,
}

/// How an answer approaches its limit as the mesh is refined, from best to worst.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Convergence {
    #[default]
    Regular,
    /// It is the field at a point, so the errors near that count for far more than they do in an integral.
    Pointwise,
    /// It rests on the field in a few elements, and so jumps about from mesh to mesh.
    Erratic,
    /// It holds the pressure on a face up to an edge of iron, where that is infinite.
    Slow,
}

/// What a function `f` of answers `x` changes by if each of those changes by all of its size.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sensitivity {
    /// `|Σ x ∂f/∂x|`: if all change alike. It is zero for a ratio.
    pub common: f64,
    /// `Σ |x ∂f/∂x|`: if nothing cancels.
    pub gross: f64,
}

#[derive(Clone, Debug)]
pub struct Answer {
    pub path: Path,
    /// For people. The single points of lines and circles have none.
    pub label: Option<String>,
    /// Of its column in CSV, if it has one.
    pub column: Option<String>,
    pub unit: &'static str,
    pub value: Number,
    /// What its accuracy is a share of: its own size, or the largest on its line.
    pub scale: f64,
    /// The size that it would have if nothing cancelled: the sum of the sizes of its terms, or the field nearby. An order
    /// of magnitude is enough, since it only tells noise from a value.
    pub gross: f64,
    /// The size of what it shares its error with, such as the force times the body's radius for a torque. It may be zero.
    pub(crate) natural_scale: f64,
    /// What its own quadrature may be off by, which no comparison of meshes would show.
    pub floor: f64,
    /// A bound on an error that falls with the mesh too slowly for a comparison to show it.
    pub unresolved: f64,
    /// An uncertainty that the user has called small enough.
    pub tolerance: f64,
    /// Of one that is [derived](crate::derived) from others.
    pub(crate) sensitivity: Option<Sensitivity>,
    /// Whether no integral over the sources has a part in it.
    pub(crate) is_of_the_mesh: bool,
    /// Whether it is of a kind that users ask for. A sweep plots those.
    pub is_asked_for: bool,
    /// Whether `cotree` [refines for its sake](crate::selection).
    pub is_refined_for: bool,
    /// Whether it is an integral over sources that are known, so that the mesh adds only a small correction.
    pub is_nearly_known: bool,
    pub convergence: Convergence,
    pub remark: Option<Remark>,
    /// Absolute.
    pub uncertainty: Option<f64>,
}

impl Answer {
    pub fn new(path: Path, value: Number, unit: &'static str) -> Self {
        let size = value.size();
        Self {
            path,
            label: None,
            column: None,
            unit,
            value,
            scale: size,
            gross: size,
            natural_scale: 0.0,
            floor: 0.0,
            unresolved: 0.0,
            tolerance: 0.0,
            sensitivity: None,
            is_of_the_mesh: false,
            is_asked_for: true,
            is_refined_for: true,
            is_nearly_known: false,
            convergence: Convergence::Regular,
            remark: None,
            uncertainty: None,
        }
    }

    /// With a row for people, and a column that is named by its path.
    pub fn labelled(self, label: String) -> Self {
        Self { label: Some(label), column: Some(self.path.to_string()), ..self }
    }

    pub(crate) fn in_column(self, column: String) -> Self {
        Self { column: Some(column), ..self }
    }

    pub(crate) fn with_gross(self, gross: f64) -> Self {
        Self { gross: gross.max(self.gross), ..self }
    }

    /// It gets an uncertainty, but no say in the mesh.
    pub(crate) fn incidental(self) -> Self {
        Self { is_asked_for: false, is_refined_for: false, ..self }
    }

    /// Its uncertainty as a share of its scale. Nothing, unless an accuracy applies to it.
    pub fn relative_uncertainty(&self) -> Option<f64> {
        let applies = self.is_refined_for && self.remark.is_none();
        applies.then(|| self.uncertainty.map_or(f64::INFINITY, |uncertainty| uncertainty / self.scale))
    }

    pub fn may_be_zero(&self) -> bool {
        self.uncertainty.is_some_and(|uncertainty| self.scale <= uncertainty)
    }

    /// A volume or a mass tells of the model and not of its field, so it is the same at all times.
    pub(crate) fn is_a_volume(&self) -> bool {
        matches!(self.path.0[0], Step::Key("volumes" | "masses"))
    }

    /// Whether it is one of the user's formulas.
    pub fn is_a_value(&self) -> bool {
        self.path.0.contains(&Step::Key("values"))
    }

    /// The size that has the relative errors of the whole field.
    pub(crate) fn exposed_size(&self) -> f64 {
        self.sensitivity.map_or(self.value.size(), |sensitivity| sensitivity.common)
    }

    /// The same, once it has been seen to change as an answer of the size `seen` would. Errors that have not cancelled in a derived
    /// answer so far need not cancel later.
    pub(crate) fn exposed_size_after(&self, seen: f64) -> f64 {
        /// For errors that have cancelled by chance.
        const MARGIN: f64 = 3.0;
        self.exposed_size().max(self.sensitivity.map_or(0.0, |sensitivity| sensitivity.gross.min(MARGIN * seen)))
    }

    /// Its place in a transient's `series`, if it lies there.
    pub(crate) fn instant(&self) -> Option<usize> {
        if let [Step::Key("series"), Step::Index(place), ..] = self.path.0[..] { Some(place) } else { None }
    }

    pub fn name(&self) -> String {
        self.label.clone().unwrap_or_else(|| self.path.to_string())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    #[test]
    fn what_is_put_at_a_path_is_found_there_even_under_a_name_like_a_number() {
        let in_list = Path(vec![Step::Key("probes"), Step::Index(1), Step::Key("b")]);
        let by_name = Path(vec![Step::Key("forces"), Step::Name("1".into())]);
        let mut tree = Value::Null;
        in_list.insert(&mut tree, json!(0.5));
        by_name.insert(&mut tree, json!(2.0));
        assert_eq!(tree, json!({"probes": [null, {"b": 0.5}], "forces": {"1": 2.0}}));
        assert_eq!(in_list.find(&tree), Some(&json!(0.5)));
        assert_eq!(in_list.then(Step::Index(0)).find(&tree), None);
    }
}
